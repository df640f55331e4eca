"""`coopofdma solve`: the best powers for one pair of priorities."""

import argparse
from collections.abc import Callable
from pathlib import Path

from . import options, output

EXAMPLES = """\
  coopofdma solve gains.csv
  coopofdma solve gains.xlsx --mu 1 0.5 --power 2 1 --powers powers.csv
  coopofdma solve rays.npz --noise -94dBm --power 23dBm 200mW"""


def add_command(add_parser: options.AddParser) -> None:
    parser = options.new_command(
        add_parser, "solve", "find the best powers for a channel", EXAMPLES
    )
    parser.add_argument(
        "--mu",
        type=float,
        nargs=2,
        default=(1.0, 1.0),
        metavar=("MU1", "MU2"),
        help="the users' priorities: maximise MU1 R1 + MU2 R2 (default: 1 1)",
    )
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    parser.add_argument("--powers", type=Path, metavar="OUT.csv", help="write every state's powers")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from ..capacity import capacity_bound
    from ..solvers import solve
    from .problem import read
    from .report import Report, write_powers

    output.check_output(args.powers, args.file, (".csv",))
    task = read(args)
    channel, mu, power = task.channel, args.mu, task.power
    with output.working() as show:

        def progress(stage: str) -> Callable[[int, float], None]:
            show(stage)
            return lambda iteration, gap: show(f"{stage}: iteration {iteration:,}, gap {gap:.1e}")

        best = solve(channel, mu, power, **task.settings, callback=progress("Solving"))
        show("Bounding the capacity")
        bound = capacity_bound(channel, mu, power)
        callback = progress("Solving without cooperation")
        alone = solve(channel.without_cooperation(), mu, power, callback=callback)
        report = Report(task, mu, best, alone, bound)
        if report.converged:
            output.write_whole({args.powers: lambda p: write_powers(p, channel, best.powers, show)})
    print(report.as_json() if args.json else report.as_text())
    if not report.converged:
        what = "the solver" if alone.converged else "the baseline without cooperation"
        return output.stopped_short(what, args.powers is not None)
    if report.looks_worse:
        output.tell(
            "warning: the solver did not converge far enough to pass the rates without "
            "cooperation, which are never the better ones. Lower --tolerance."
        )
    return 0
