"""The solves behind `compare`: each of its questions, put to each radio."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._types import Pair
from ..channel import Channel
from ..rates import rate_bounds
from ..solution import Solution
from ..solvers.driver import solver_for
from ..solvers.mixing.solver import MixingSolver, fair_point
from ..solvers.request import Request


class Answer(NamedTuple):
    """Each user's rate and mean power, and the number by which the question judges them."""

    rates: Pair
    spent: Pair
    measure: float  # NaN if the solve could not be certified

    def renumbered(self) -> "Answer":
        return Answer(self.rates[::-1], self.spent[::-1], self.measure)


Answers = dict[str, dict[str, Answer]]  # by radio and question


def answers_of(request: Request, weaker: int) -> Answers:
    """Every answer. The solves always see the weaker user second, so numbering cannot matter."""
    if weaker == 1:
        channel, peak = request.channel, request.peak and request.peak[::-1]
        channel = Channel(channel.s20, channel.s10, channel.s21, channel.s12, channel.probability)
        turned = replace(request, channel=channel, power=request.power[::-1], peak=peak)
        radios = answers_of(turned, 2).items()
        return {radio: {q: a.renumbered() for q, a in each.items()} for radio, each in radios}

    apart = replace(request, channel=request.channel.without_cooperation())
    # The sum is flat near its top, so the rates there need a far smaller gap than the sum does.
    usual = solver_for(replace(apart, tolerance=1e-9)).solve((1.0, 1.0))
    alone = _free_answers(MixingSolver(apart), usual)
    kept, fair, equal = alone["sum_rate"].rates, alone["fair"], alone["equal_rates"]
    alone["weaker_rate"] = _answer(apart, usual, lambda rates, _: rates[1], is_corner=True)
    alone["fair_power"] = fair._replace(measure=sum(fair.spent))
    alone["power"] = equal._replace(measure=float(np.sign(equal.measure)))

    def factor(_: Pair, spent: Pair) -> float:
        return max((s / b for s, b in zip(spent, request.power, strict=True) if b), default=0.0)

    answers = {"alone": alone}
    for radio in ("forwarding", "half", "full"):
        solver = MixingSolver(request, radio)
        answers[radio] = each = _free_answers(solver, solver.solve((1.0, 1.0)))
        rest = solver.without_waste(solver.best_rates(np.array([kept[0], 0]), np.array([0.0, 1])))
        each["weaker_rate"] = _answer(request, rest, lambda rates, _: rates[1])
        least = solver.least_power(np.array(fair.rates))
        each["fair_power"] = _answer(request, least, lambda _, spent: sum(spent))
        each["power"] = _answer(request, solver.least_power(np.full(2, min(equal.rates))), factor)
    return answers


def _free_answers(solver: MixingSolver, best_sum: Solution) -> dict[str, Answer]:
    """The answers that owe nothing to the baseline."""
    request, fair = solver.request, solver.fair_rates()
    equal = solver.without_waste(solver.best_rates(np.zeros(2), np.ones(2)))
    return {
        "fair": _answer(request, fair, lambda rates, _: math.sqrt(math.prod(rates))),
        "sum_rate": _answer(request, best_sum, lambda rates, _: sum(rates), is_corner=True),
        "equal_rates": _answer(request, equal, lambda rates, _: min(rates)),
    }


def _answer(
    request: Request, found: Solution, judge: Callable[[Pair, Pair], float], is_corner: bool = False
) -> Answer:
    """A corner serves user 1 first, so the most even point with the same sum takes its place."""
    used = found.schedule.apply(request.channel) if found.schedule else request.channel
    rates = fair_point(rate_bounds(used, found.powers)) if is_corner else found.rates
    spent = found.powers.spent(used)
    return Answer(rates, spent, judge(rates, spent) if found.converged else math.nan)
