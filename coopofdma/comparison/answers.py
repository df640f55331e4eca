"""The solves behind `compare`: each of its questions, put to each radio."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._types import Floats, Pair
from ..channel import Channel
from ..rates import BITS, rate_bounds
from ..sampling import contributions
from ..solution import Solution
from ..solvers.driver import solver_for
from ..solvers.mixing.solver import MixingSolver, fair_point
from ..solvers.request import Request

RADIOS = "alone", "forwarding", "half", "full"
QUESTIONS = "sum_rate", "fair", "equal_rates", "weaker_rate", "fair_power", "power"
_SHARP = 1e-9  # the sum is flat near its top, so the rates there need a far smaller gap


class Answer(NamedTuple):
    """Each user's rate and mean power, and the one number by which the question judges them.

    All are NaN if the solve could not be certified, or one that it starts from could not.
    """

    rates: Pair
    spent: Pair
    measure: float

    @property
    def is_certified(self) -> bool:
        return not math.isnan(self.measure)


NOT_CERTIFIED = Answer((math.nan, math.nan), (math.nan, math.nan), math.nan)


class Answerer:
    """Answers each question about each radio once, when it is first asked.

    The solves always see the weaker user second, so that the users' numbering cannot matter.

    Attributes:
        scatter: By radio and question, a number for each state. From sample to sample, the
            measure's logarithm scatters as their mean does. `"weaker_rate"` and `"fair_power"` have
            none. They start from a point that slides along the baseline's boundary, and the
            Lagrangians only tell how that boundary moves in and out.
    """

    def __init__(self, request: Request, weaker: int) -> None:
        self.is_turned = weaker == 1
        self.request = _renumbered(request) if self.is_turned else request
        self.apart = replace(
            self.request, channel=self.request.channel.without_cooperation(), coherent=True
        )
        self.solvers = {
            "alone": MixingSolver(self.apart),
            "forwarding": MixingSolver(self.request, "forwarding"),
            "half": MixingSolver(self.request, "half"),
            "full": MixingSolver(self.request, "full"),
        }
        self.found: dict[tuple[str, str], Answer] = {}
        self.scatter: dict[tuple[str, str], Floats] = {}

    def answer(self, radio: str, question: str) -> Answer:
        """The answer, with the users numbered as in the caller's request."""
        rates, spent, measure = self._known(radio, question)
        if self.is_turned:
            return Answer(rates[::-1], spent[::-1], measure)
        return Answer(rates, spent, measure)

    def _known(self, radio: str, question: str) -> Answer:
        if (radio, question) not in self.found:
            find = {
                "sum_rate": self._sum_rate,
                "fair": self._fair,
                "equal_rates": self._equal_rates,
                "weaker_rate": self._weaker_rate,
                "fair_power": self._fair_power,
                "power": self._power,
            }[question]
            self.found[radio, question] = find(radio)
        return self.found[radio, question]

    def _sum_rate(self, radio: str) -> Answer:
        solver = self.solvers[radio]
        sharp = solver_for(replace(self.apart, tolerance=_SHARP)) if radio == "alone" else solver
        best = sharp.solve((1.0, 1.0))
        self.scatter[radio, "sum_rate"] = _relative(best)
        # A corner serves user 1 first, so the most even point with the same sum takes its place.
        channel = solver.request.channel
        used = best.schedule.apply(channel) if best.schedule else channel
        rates = fair_point(rate_bounds(used, best.powers))
        return _judged(replace(best, rates=rates), sum(rates))

    def _fair(self, radio: str) -> Answer:
        best = self.solvers[radio].fair_rates()
        self.scatter[radio, "fair"] = _relative(best)
        return _judged(best, math.sqrt(math.prod(best.rates)))

    def _equal_rates(self, radio: str) -> Answer:
        solver = self.solvers[radio]
        equal = solver.best_rates((0, 0), (1, 1))
        self.scatter[radio, "equal_rates"] = _relative(equal)
        best = solver.without_waste(equal)
        return _judged(best, min(best.rates))

    def _weaker_rate(self, radio: str) -> Answer:
        baseline = self._known("alone", "sum_rate")
        stronger, weaker = baseline.rates
        if radio == "alone" or not baseline.is_certified:
            return baseline._replace(measure=weaker)
        solver = self.solvers[radio]
        best = solver.without_waste(solver.best_rates((stronger, 0), (0, 1)))
        return _judged(best, best.rates[1])

    def _fair_power(self, radio: str) -> Answer:
        """The baseline's total is minimised too, so that none of the saving is its waste."""
        baseline = self._known("alone", "fair")
        if not baseline.is_certified:
            return NOT_CERTIFIED
        least = self.solvers[radio].least_total(baseline.rates)
        return _judged(least, sum(least.spent))

    def _power(self, radio: str) -> Answer:
        baseline = self._known("alone", "equal_rates")
        if radio == "alone" or not baseline.is_certified:
            self.scatter[radio, "power"] = np.zeros(self.request.channel.states)
            return baseline._replace(measure=float(np.sign(baseline.measure)))
        least = self.solvers[radio].least_power((baseline.measure, baseline.measure))
        # The power must make up for what the baseline gains from a sample, beyond this radio.
        behind = self.scatter["alone", "equal_rates"] - _relative(least)
        self.scatter[radio, "power"] = behind * _elasticity(least)
        each_user = zip(least.spent, self.request.power, strict=True)
        factor = max((spent / budget for spent, budget in each_user if budget), default=0.0)
        return _judged(least, factor)


def _judged(solution: Solution, measure: float) -> Answer:
    return Answer(solution.rates, solution.spent, measure) if solution.converged else NOT_CERTIFIED


def _relative(solution: Solution) -> Floats:
    """Each state's Lagrangian, over the optimum."""
    return contributions(solution) / (solution.value or 1)


def _elasticity(solution: Solution) -> float:
    """By how many per cent the power must grow, for the value to grow by one."""
    prices = solution.multipliers.lambda1, solution.multipliers.lambda2
    worth = sum(price * spent for price, spent in zip(prices, solution.spent, strict=True) if spent)
    return solution.value / (BITS * worth) if worth else 0.0


def _renumbered(request: Request) -> Request:
    """The same request with users 1 and 2 exchanged."""
    old, peak = request.channel, request.peak and request.peak[::-1]
    channel = Channel(old.s20, old.s10, old.s21, old.s12, old.probability)
    return replace(request, channel=channel, power=request.power[::-1], peak=peak)
