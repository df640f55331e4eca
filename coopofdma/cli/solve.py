"""`coopofdma solve`, `best-rates` and `least-power`: one optimum, beside no cooperation."""

import math
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import TypeVar

from .. import findings, units
from .._display import RateUnit
from .._types import Callback
from ..findings import Findings
from ..solution import Solution
from ..solvers.mixing.errors import UnreachableRates
from ..solvers.mixing.solver import MixingSolver
from ..solvers.request import Request
from . import clashes, output, powers
from .problem import Task, read
from .report import PowerReport, RatesReport, SolveReport

Show = Callable[[str], None]
Answer = TypeVar("Answer")


def run(args: Namespace) -> int:
    ask = {"solve": _solve, "best-rates": _best_rates, "least-power": _least_power}[args.question]
    output.check_output(args.powers, args.file, (".csv",))
    task = read(args)
    clashes.check(task)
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


def _solve(args: Namespace, task: Task, show: Show) -> SolveReport:
    progress = partial(_progress, show)
    found = Findings.of(task.channel, args.mu, **task.limits, progress=progress, **task.settings)
    if found.best.upper_bound == math.inf and max(args.mu) > 1:
        raise ValueError("--mu is so large that the value overflows. Only its ratio matters.")
    by_rule = None
    # A half-duplex user is silent while it listens, so the paper's rule costs it nothing.
    # Without phase lock the other rule cannot be solved, and its gain with it would mislead.
    if args.s4 == "direct" and args.duplex == "full" and args.coherent:
        callback = progress("Comparing the rules for S4")
        by_rule = findings.gains_by_rule(task.channel, args.mu, task.usable, args.scheme, callback)
    return SolveReport(task, found.best, found.alone, found, by_rule)


def _best_rates(args: Namespace, task: Task, show: Show) -> RatesReport:
    at_least = [units.rate(typed, task.width) for typed in args.at_least]
    ask = partial(MixingSolver.best_rates_and_more, at_least=at_least, along=args.along)
    with _refusing_as_typed(args.at_least, task):
        (best, most), baseline = _with_and_without(ask, task, show)
    alone, most_alone = baseline or (None, None)
    return RatesReport(
        task, best, alone, at_least=at_least, along=args.along, most=most, most_alone=most_alone
    )


def _least_power(args: Namespace, task: Task, show: Show) -> PowerReport:
    rates = [units.rate(typed, task.width) for typed in args.rates]
    least_factor = partial(MixingSolver.least_power, rates=rates)
    least_total = partial(MixingSolver.least_total, rates=rates)
    with _refusing_as_typed(args.rates, task):
        best, alone = _with_and_without(least_total if args.total else least_factor, task, show)
    saving = None
    if args.total:
        saving = _total_saving_db(best, alone)
    elif args.json and alone:
        # The least factor does not give the least total, so this key needs solves of its own.
        with suppress(UnreachableRates):  # the budgets may be too small
            saving = _total_saving_db(*_with_and_without(least_total, task, show))
    return PowerReport(task, best, alone, total=args.total, total_saving_db=saving)


def _total_saving_db(best: Solution, alone: Solution | None) -> float | None:
    """The saving between two least totals, or None unless both are certified."""
    if not (alone and alone.converged and best.converged):
        return None
    return findings.saving_db(sum(best.spent), sum(alone.spent))


def _with_and_without(
    ask: Callable[..., Answer], task: Task, show: Show
) -> tuple[Answer, Answer | None]:
    """The answers to a method of `MixingSolver` with and without cooperation.

    The second is None if the rates are out of reach without it.
    """
    request = Request.of(task.channel, **task.limits, **task.settings)
    best = ask(MixingSolver(request), callback=_progress(show, "Solving"))
    apart = Request.of(task.channel.without_cooperation(), **task.limits)
    try:
        return best, ask(
            MixingSolver(apart), callback=_progress(show, "Solving without cooperation")
        )
    except ValueError:  # the first call has passed every check of the arguments
        return best, None


@contextmanager
def _refusing_as_typed(typed_rates: list[str], task: Task) -> Iterator[None]:
    """If the rates were typed per second, say in that unit what can and cannot be reached."""
    try:
        yield
    except UnreachableRates as error:
        if not any(rate.strip().endswith("s") for rate in typed_rates):  # as in bit/s or bps
            raise
        raise ValueError(error.text(RateUnit.of(task.width, max(error.asked)))) from error


def _progress(show: Show, stage: str) -> Callback:
    show(stage)
    return lambda iteration, gap: show(f"{stage}: iteration {iteration:,}, gap {gap:.1e}")
