"""`coopofdma solve`, `best-rates` and `least-power`: one optimum, beside no cooperation."""

import math
import re
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from .. import solvers, units
from .._display import RateUnit
from .._types import Callback
from ..channel import Channel
from ..findings import Findings, gains_by_rule
from ..solution import Solution
from ..solvers.mixing.solver import MixingSolver
from ..solvers.request import Request
from . import output, powers
from .problem import Task, read
from .report import PowerReport, RatesReport, SolveReport, _both

Show = Callable[[str], None]
_PAIR = rf"\({units.NUMBER}, {units.NUMBER}\)"


def run(args: Namespace) -> int:
    ask = {"solve": _solve, "best-rates": _best_rates, "least-power": _least_power}[args.question]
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


def _solve(args: Namespace, task: Task, show: Show) -> SolveReport:
    progress = partial(_progress, show)
    found = Findings.of(task.channel, args.mu, **task.limits, progress=progress, **task.settings)
    if found.best.upper_bound == math.inf and max(args.mu) > 1:
        raise ValueError("--mu is so large that the value overflows. Only its ratio matters.")
    by_rule = None
    # A half-duplex user is silent while it listens, so the paper's rule costs it nothing.
    if args.s4 == "direct" and args.duplex == "full":
        callback = progress("Comparing the rules for S4")
        by_rule = gains_by_rule(task.channel, args.mu, task.usable, args.scheme, callback)
    return SolveReport(task, found.best, found.alone, found, by_rule)


def _best_rates(args: Namespace, task: Task, show: Show) -> RatesReport:
    at_least, most = [units.rate(typed, task.width) for typed in args.at_least], []

    def call(channel: Channel, callback: Callback, **given: Any) -> Solution:
        """The answer, with powers that also carry what one user can have for free."""
        found = solvers.best_rates(channel, at_least, args.along, callback=callback, **given)
        full = MixingSolver(Request.of(channel, **given)).without_waste(found)
        most.append(full.rates)
        kept = {name: getattr(found, name) for name in ("mu", "value", "upper_bound", "iterations")}
        first, second = map(min, found.rates, full.rates)
        # What is free was not asked for, and rounding can hide its last digits.
        is_close = full.gap < 1e-4 and first + second >= (1 - 1e-6) * sum(found.rates)
        is_done = full.converged or (found.converged and is_close)
        return replace(full, rates=(first, second), converged=is_done, **kept)

    best, alone = _with_and_without(call, task, show, args.at_least)
    return RatesReport(task, best, alone, at_least, args.along, most[0], most[1] if alone else None)


def _least_power(args: Namespace, task: Task, show: Show) -> PowerReport:
    call = partial(solvers.least_power, rates=[units.rate(r, task.width) for r in args.rates])
    return PowerReport(task, *_with_and_without(call, task, show, args.rates))


def _with_and_without(
    call: Callable[..., Solution], task: Task, show: Show, typed: list[str]
) -> tuple[Solution, Solution | None]:
    """The answers with and without cooperation. Without it, the rates may be out of reach."""
    channel, call = task.channel, partial(call, **task.limits)
    try:
        best = call(channel, **task.settings, callback=_progress(show, "Solving"))
    except ValueError as error:
        is_per_second = any(rate.strip().endswith("s") for rate in typed)  # as in bit/s or bps
        if not (is_per_second and str(error).startswith(("rates=", "at_least="))):
            raise
        # The solver says in bits what cannot be reached and what can, each as a pair.
        name, factor = RateUnit.of(task.width, max(units.rate(r, task.width) for r in typed))
        text = str(error).removesuffix(" Rates are in bits per channel use.")
        text = re.sub(_PAIR, lambda m: f"{_both([float(m[1]), float(m[2])], factor)} {name}", text)
        raise ValueError(text) from error
    callback = _progress(show, "Solving without cooperation")
    try:
        return best, call(channel.without_cooperation(), callback=callback)
    except ValueError:  # the first call has passed every check of the arguments
        return best, None


def _progress(show: Show, stage: str) -> Callback:
    show(stage)
    return lambda iteration, gap: show(f"{stage}: iteration {iteration:,}, gap {gap:.1e}")
