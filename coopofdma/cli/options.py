"""The options of the commands that solve problems on a channel file."""

import argparse
from collections.abc import Callable

AddParser = Callable[..., argparse.ArgumentParser]  # the `add_parser` of argparse's subparsers

FORMAT = """\
A channel file has the columns or arrays s10 s20 s12 s21 (linear power gains
over the noise; s10_db and so on for decibels, h10 for coefficients) and
optionally state, subchannel and probability. Node 0 is the receiver:

  state,subchannel,s10,s20,s12,s21
  1,1,0.2,0.4,0.9,0.7
  1,2,0.5,0.1,0.3,1.2

docs/channels.md describes more layouts, and shows how to convert the others.

Exit status: 0 done, 1 no convergence or a failed build, 2 a mistake in the input."""

# Each option's flag, its choices with the default first, and its help.
_DUPLEX = "--duplex", ("full", "half"), "whether a radio can listen while it sends"
_METHODS = (
    ("--scheme", ("inter", "intra"), "cooperate across subchannels, or within each"),
    ("--s4", ("direct", "optimal"), "the rule where both direct links beat overhearing"),
    ("--method", ("newton", "iterative", "subgradient"), "the last two are the paper's"),
)


def new_command(
    add_parser: AddParser, name: str, purpose: str, examples: str, all_methods: bool = True
) -> argparse.ArgumentParser:
    """Add a command that reads a channel file and solves problems on it."""
    parser = add_parser(
        name,
        help=purpose,
        description=f"{purpose.capitalize()}.",
        epilog=f"examples:\n{examples}\n\n{FORMAT}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "file", metavar="FILE", help="a text table, or .xlsx, .npz, .mat, .h5 or .nc"
    )
    _add_reading(parser)
    _add_solving(parser, all_methods)
    return parser


def add_pair(
    parser: argparse.ArgumentParser, flag: str, symbol: str, default: str | None, meaning: str
) -> None:
    """Add an option that takes a number for each user. Without a `default` it is required."""
    parser.add_argument(
        flag,
        type=float,
        nargs=2,
        default=default and tuple(map(float, default.split())),
        required=not default,
        metavar=(f"{symbol}1", f"{symbol}2"),
        help=f"{meaning} (default: {default})" if default else meaning,
    )


def _add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file")
    group.add_argument(
        "--name",
        type=_name,
        action="append",
        default=[],
        metavar="OURS=THEIRS",
        help="the file's own name for a column or array, as in h10=sim.H_a; may be repeated. "
        "ignore=a,b leaves a and b unread, with no warning",
    )
    group.add_argument(
        "--noise",
        help="divide the gains by this noise power on one subchannel: a number, a power such as "
        "-94dBm, or the name of a column or array",
    )
    group.add_argument("--transpose", action="store_true", help="the arrays have subchannels first")


def _add_solving(parser: argparse.ArgumentParser, all_methods: bool) -> None:
    group = parser.add_argument_group("the problem and the solver")
    group.add_argument(
        "--power",
        nargs=2,
        default=("1", "1"),
        metavar=("P1", "P2"),
        help="average power budgets, over all subchannels: linear, or in dBm, dBW, W or mW if the "
        "noise has a unit too (default: 1 1)",
    )
    for flag, choices, meaning in (_DUPLEX, *(_METHODS if all_methods else ())):
        text = f"{meaning} (default: {choices[0]})"
        group.add_argument(flag, choices=choices, default=choices[0], help=text)
    group.add_argument("--tolerance", type=float, metavar="GAP", help="relative gap to stop at")
    group.add_argument("--max-iterations", type=int, metavar="N", help="give up after this many")


def _name(text: str) -> tuple[str, str]:
    ours, equals, theirs = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write OURS=THEIRS, as in h10=H_a, not {text!r}")
    return ours, theirs
