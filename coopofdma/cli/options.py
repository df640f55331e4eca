"""The commands that solve problems on a channel file, and their options."""

import argparse
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

AddParser = Callable[..., argparse.ArgumentParser]  # the `add_parser` of argparse's subparsers

EXAMPLES = """\
  coopofdma solve gains.csv
  coopofdma solve gains.xlsx --mu 1 0.5 --power 2 1 --duplex half --powers powers.csv
  coopofdma solve rays.npz --noise -169dBm/Hz --subchannel-width 180kHz --peak 23dBm 23dBm
  coopofdma best-rates gains.csv
  coopofdma best-rates gains.csv --duplex half --non-coherent --peak 1 1
  coopofdma best-rates gains.csv --at-least 0.5 0 --along 0 1
  coopofdma least-power gains.csv --rates 0.3 0.3
  coopofdma least-power gains.csv --rates 0.3 0.3 --total
  coopofdma least-power gains.csv --rates 1Mbit/s 500kbit/s --subchannel-width 180kHz
  coopofdma region gains.mat --plot region.png --csv region.csv"""
FORMAT = """\
A channel file has the columns or arrays s10 s20 s12 s21 (linear power gains
over the noise; s10_db and so on for decibels, h10 for coefficients) and
optionally state, subchannel and probability. Node 0 is the receiver:

  state,subchannel,s10,s20,s12,s21
  1,1,0.2,0.4,0.9,0.7
  1,2,0.5,0.1,0.3,1.2

docs/channels.md describes more layouts, and shows how to convert the others.

Exit status: 0 done, 1 no convergence or a failed build, 2 a mistake in the input."""

_POWERS = {
    "--power": "budgets of average power, over all subchannels: linear, and 1 1 by default. "
    "If the noise has a unit, they are in dBm, dBW, W or mW, and are the peaks by default",
    "--peak": "the most that each user may send at any moment, over all subchannels, such as a "
    "handset's 23dBm. It is written as --power is, and inf leaves a user free",
}
_RATE_UNITS = "in bits per real channel use, or as in 500kbit/s or 1Mbit/s with --subchannel-width"


class _Choice(NamedTuple):
    """An option that takes one of a few words."""

    flag: str
    words: tuple[str, ...]  # the first is the default
    meaning: str


_DUPLEX = _Choice("--duplex", ("full", "half"), "whether a radio can listen while it sends")
_METHODS = (
    _Choice("--scheme", ("inter", "intra"), "cooperate across subchannels, or within each"),
    _Choice("--s4", ("direct", "optimal"), "the rule where both direct links beat overhearing"),
    _Choice("--method", ("newton", "iterative", "subgradient"), "the last two are the paper's"),
)


def add_commands(add_parser: AddParser) -> None:
    """Add `solve`, `best-rates`, `least-power` and `region`."""
    for add in (_add_solve, _add_best_rates, _add_least_power):
        parser = add(add_parser)
        parser.add_argument("--json", action="store_true", help="print the result as JSON")
        parser.add_argument("--powers", type=Path, metavar="OUT.csv", help="write all the powers")
        parser.set_defaults(run=partial(_run, "solve"))
    _add_region(add_parser).set_defaults(run=partial(_run, "region"))


def _add_solve(add_parser: AddParser) -> argparse.ArgumentParser:
    purpose = "find the powers for the greatest weighted sum of rates"
    parser = _new_command(add_parser, "solve", purpose, _METHODS)
    parser.add_argument(
        "--mu",
        **_pair("MU"),
        type=float,
        default=(1.0, 1.0),
        help="the users' priorities: maximise MU1 R1 + MU2 R2 (default: 1 1)",
    )
    return parser


def _add_best_rates(add_parser: AddParser) -> argparse.ArgumentParser:
    purpose = "find the greatest equal rates, or what is left after a promise"
    parser = _new_command(add_parser, "best-rates", purpose)
    parser.add_argument(
        "--at-least",
        **_pair("R"),
        default=("0", "0"),
        help=f"the rates that are promised, {_RATE_UNITS} (default: 0 0)",
    )
    parser.add_argument(
        "--along",
        **_pair("D"),
        type=float,
        default=(1.0, 1.0),
        help="the ratio in which to share what is left (default: 1 1)",
    )
    return parser


def _add_least_power(add_parser: AddParser) -> argparse.ArgumentParser:
    purpose = "find the least factor on both budgets, or total power, for given rates"
    parser = _new_command(add_parser, "least-power", purpose)
    parser.add_argument(
        "--rates", **_pair("R"), required=True, help=f"the rates to carry, {_RATE_UNITS}"
    )
    parser.add_argument(
        "--total",
        action="store_true",
        help="find the least sum of the two average powers, with each user within its budget",
    )
    return parser


def _add_region(add_parser: AddParser) -> argparse.ArgumentParser:
    parser = _new_command(add_parser, "region", "trace a channel's rate region", _METHODS)
    parser.add_argument(
        "--points", type=int, default=33, metavar="N", help="most boundary points (default: 33)"
    )
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="OUT.png",
        help="draw it between no cooperation and the bound on every code; or .pdf, .svg",
    )
    parser.add_argument("--csv", type=Path, metavar="OUT.csv", help="write the boundary's points")
    return parser


def _run(module: str, args: argparse.Namespace) -> int:
    """Load a command's module, and numpy with it, only now, so that help appears at once."""
    return int(import_module(f"{__package__}.{module}").run(args))


def _new_command(
    add_parser: AddParser, name: str, purpose: str, methods: tuple[_Choice, ...] = ()
) -> argparse.ArgumentParser:
    """Add a command that reads a channel file and solves problems on it."""
    examples = "\n".join(line for line in EXAMPLES.splitlines() if line.split()[1] == name)
    parser = add_parser(
        name,
        help=purpose,
        description=f"{purpose.capitalize()}.",
        epilog=f"examples:\n{examples}\n\n{FORMAT}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(question=name)
    parser.add_argument(
        "file", metavar="FILE", help="a text table, or .xlsx, .npz, .mat, .h5 or .nc"
    )
    _add_reading(parser)
    _add_solving(parser, methods)
    return parser


def _pair(symbol: str) -> dict[str, Any]:
    """The settings of an option that takes a value for each user."""
    return {"nargs": 2, "metavar": (f"{symbol}1", f"{symbol}2")}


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
        help="divide the gains by this noise on one subchannel: a number, a power such as -94dBm, "
        "a density such as -169dBm/Hz, or the name of a column or array. Three values, joined by "
        "commas, are for the receiver, user 1 and user 2",
    )
    group.add_argument(
        "--subchannel-width",
        metavar="WIDTH",
        help="as in 180kHz. It multiplies a noise density, and gives rates in kbit/s or Mbit/s",
    )
    group.add_argument("--transpose", action="store_true", help="the arrays have subchannels first")


def _add_solving(parser: argparse.ArgumentParser, methods: tuple[_Choice, ...]) -> None:
    group = parser.add_argument_group("the problem and the solver")
    for flag, meaning in _POWERS.items():
        group.add_argument(flag, **_pair("P"), help=meaning)
    group.add_argument(
        "--non-coherent",
        dest="coherent",
        action="store_false",
        help="the radios have no phase lock, so they can relay but cannot send in unison",
    )
    for flag, words, meaning in (_DUPLEX, *methods):
        default = words[0]
        group.add_argument(
            flag, choices=words, default=default, help=f"{meaning} (default: {default})"
        )
    group.add_argument("--tolerance", type=float, metavar="GAP", help="relative gap to stop at")
    group.add_argument("--max-iterations", type=int, metavar="N", help="give up after this many")


def _name(text: str) -> tuple[str, str]:
    ours, equals, theirs = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write OURS=THEIRS, as in h10=H_a, not {text!r}")
    return ours, theirs
