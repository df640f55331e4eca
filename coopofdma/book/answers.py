"""The solves behind `compare`: each of its questions, put to each radio."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arguments import Pair
from ..channel import Channel
from ..rates import rate_bounds
from ..solution import Solution
from ..solvers.driver import solver_for
from ..solvers.mixing.solver import MixingSolver, fair_point
from ..solvers.request import Request


class Answer(NamedTuple):
    """Each user's rate and mean power, and the one number by which the question judges them.

    All are NaN if a solve could not be certified.
    """

    rates: Pair = (math.nan, math.nan)
    spent: Pair = (math.nan, math.nan)
    measure: float = math.nan


def answers_of(
    request: Request, weaker: int, with_equal_power: bool = False
) -> dict[str, dict[str, Answer]]:
    """Every answer, by radio and question. `"power"` is the one that is only added on request."""
    if weaker == 1:  # The solves always see the weaker user second, so numbering cannot matter.
        channel, peak = request.channel, request.peak and request.peak[::-1]
        channel = Channel(channel.s20, channel.s10, channel.s21, channel.s12, channel.probability)
        turned = replace(request, channel=channel, power=request.power[::-1], peak=peak)
        return {
            radio: {
                q: a._replace(rates=a.rates[::-1], spent=a.spent[::-1]) for q, a in each.items()
            }
            for radio, each in answers_of(turned, 2, with_equal_power).items()
        }

    apart = replace(request, channel=request.channel.without_cooperation())
    alone = _free_answers(MixingSolver(apart))
    # The sum is flat near its top, so the rates there need a far smaller gap than the sum does.
    usual = solver_for(replace(apart, tolerance=1e-9)).solve((1.0, 1.0))
    alone["sum_rate"] = _answer(apart.channel, usual, sum, is_corner=True)
    fair, equal = alone["fair"], alone["equal_rates"].measure
    alone["weaker_rate"] = alone["sum_rate"]._replace(measure=alone["sum_rate"].rates[1])
    alone["fair_power"] = fair._replace(measure=sum(fair.spent))
    alone["power"] = alone["equal_rates"]._replace(measure=float(np.sign(equal)))

    answers = {"alone": alone}
    for radio in ("forwarding", "half", "full"):
        solver = MixingSolver(request, radio)
        answers[radio] = each = _free_answers(solver)
        each["sum_rate"] = _answer(request.channel, solver.solve((1.0, 1.0)), sum, is_corner=True)
        each["weaker_rate"] = _no_cost(solver, alone["sum_rate"].rates[0])
        each["fair_power"] = _least_power(solver, fair.rates)
        if with_equal_power and radio != "forwarding":
            least = _least_power(solver, (equal, equal))
            shares = (s / b for s, b in zip(least.spent, request.power, strict=True) if b)
            each["power"] = least._replace(measure=max(shares, default=0.0))
    return answers


def _free_answers(solver: MixingSolver) -> dict[str, Answer]:
    """The answers that owe nothing to the baseline."""
    channel = solver.request.channel
    fair = _answer(channel, solver.fair_rates(), lambda rates: math.sqrt(rates[0] * rates[1]))
    equal = solver.without_waste(solver.best_rates(np.zeros(2), np.ones(2)))
    return {"fair": fair, "equal_rates": _answer(channel, equal, min)}


def _no_cost(solver: MixingSolver, kept: float) -> Answer:
    if math.isnan(kept):
        return Answer()
    best = solver.without_waste(solver.best_rates(np.array([kept, 0]), np.array([0.0, 1])))
    return _answer(solver.request.channel, best, lambda rates: rates[1])


def _least_power(solver: MixingSolver, rates: Pair) -> Answer:
    if math.isnan(sum(rates)):
        return Answer()
    answer = _answer(solver.request.channel, solver.least_power(np.array(rates)), sum)
    return answer._replace(measure=sum(answer.spent))


def _answer(
    channel: Channel, solution: Solution, measure: Callable[[Pair], float], is_corner: bool = False
) -> Answer:
    """A corner serves user 1 first, so the most even point with the same sum takes its place."""
    if not solution.converged:
        return Answer()
    used = solution.schedule.apply(channel) if solution.schedule else channel
    rates = fair_point(rate_bounds(used, solution.powers)) if is_corner else solution.rates
    return Answer(rates, solution.powers.spent(used), measure(rates))
