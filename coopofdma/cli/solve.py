"""`coopofdma solve`, `best-rates` and `least-power`: one optimum, beside no cooperation."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from . import options, output

if TYPE_CHECKING:
    from ..solution import Solution
    from .problem import Task
    from .report import Report

Show = Callable[[str], None]

_SOLVE = """\
  coopofdma solve gains.csv
  coopofdma solve gains.xlsx --mu 1 0.5 --power 2 1 --duplex half --powers powers.csv
  coopofdma solve rays.npz --noise -94dBm --power 23dBm 200mW"""
_BEST_RATES = """\
  coopofdma best-rates gains.csv
  coopofdma best-rates gains.csv --at-least 0.5 0 --along 0 1"""
_LEAST_POWER = "  coopofdma least-power gains.csv --rates 0.3 0.3"
EXAMPLES = "\n".join([_SOLVE, _BEST_RATES, _LEAST_POWER])


def add_commands(add_parser: options.AddParser) -> None:
    new = partial(options.new_command, add_parser)
    solve = new("solve", "find the powers for the greatest weighted sum of rates", _SOLVE)
    options.add_pair(solve, "--mu", "MU", "1 1", "the users' priorities: maximise MU1 R1 + MU2 R2")

    purpose = "find the greatest equal rates, or what is left after a promise"
    rates = new("best-rates", purpose, _BEST_RATES, all_methods=False)
    options.add_pair(rates, "--at-least", "R", "0 0", "the rates that are promised, in bits")
    options.add_pair(rates, "--along", "D", "1 1", "the ratio in which to share what is left")

    purpose = "find the least factor on both budgets that carries given rates"
    power = new("least-power", purpose, _LEAST_POWER, all_methods=False)
    options.add_pair(power, "--rates", "R", None, "the rates to carry, in bits")

    for parser, ask in ((solve, _solve), (rates, _best_rates), (power, _least_power)):
        parser.add_argument("--json", action="store_true", help="print the result as JSON")
        parser.add_argument("--powers", type=Path, metavar="OUT.csv", help="write all the powers")
        parser.set_defaults(run=partial(_run, ask))


def _run(
    ask: Callable[[argparse.Namespace, "Task", Show], "Report"], args: argparse.Namespace
) -> int:
    from . import powers
    from .problem import read
    from .report import SolveReport

    output.check_output(args.powers, args.file, (".csv",))
    task = read(args)
    with output.working() as show:
        report = ask(args, task, show)
        if report.converged:
            write = partial(powers.write, channel=task.channel, solution=report.best, show=show)
            output.write_whole({args.powers: write})
    print(report.as_json() if args.json else report.as_text())
    if not report.converged:
        is_baseline = report.alone and not report.alone.converged
        what = "the baseline without cooperation" if is_baseline else "the solver"
        return output.stopped_short(what, args.powers is not None)
    if isinstance(report, SolveReport) and report.looks_worse:
        output.tell(
            "warning: the solver did not converge far enough to pass the rates without "
            "cooperation, which are never the better ones. Lower --tolerance."
        )
    return 0


def _solve(args: argparse.Namespace, task: "Task", show: Show) -> "Report":
    from ..capacity import capacity_bound
    from ..solvers import solve
    from .report import SolveReport

    channel, mu, power = task.channel, args.mu, task.power
    best = solve(channel, mu, power, **task.settings, callback=_progress(show, "Solving"))
    show("Bounding the capacity")
    bound = capacity_bound(channel, mu, power)
    callback = _progress(show, "Solving without cooperation")
    alone = solve(channel.without_cooperation(), mu, power, callback=callback)
    return SolveReport(task, best, alone, bound)


def _best_rates(args: argparse.Namespace, task: "Task", show: Show) -> "Report":
    from ..solvers import best_rates
    from .report import RatesReport

    call = partial(best_rates, at_least=args.at_least, along=args.along)
    return RatesReport(task, *_with_and_without(call, task, show), args.at_least, args.along)


def _least_power(args: argparse.Namespace, task: "Task", show: Show) -> "Report":
    from ..solvers import least_power
    from .report import PowerReport

    return PowerReport(task, *_with_and_without(partial(least_power, rates=args.rates), task, show))


def _with_and_without(
    call: Callable[..., "Solution"], task: "Task", show: Show
) -> tuple["Solution", "Solution | None"]:
    """The answers with and without cooperation. Without it, the rates may be out of reach."""
    channel, call = task.channel, partial(call, power=task.power)
    best = call(channel, **task.settings, callback=_progress(show, "Solving"))
    callback = _progress(show, "Solving without cooperation")
    try:
        return best, call(channel.without_cooperation(), callback=callback)
    except ValueError:  # the first call has passed every check of the arguments
        return best, None


def _progress(show: Show, stage: str) -> Callable[[int, float], None]:
    show(stage)
    return lambda iteration, gap: show(f"{stage}: iteration {iteration:,}, gap {gap:.1e}")
