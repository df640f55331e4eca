"""What a report on a user's channel works out. The commands and `your-channel` put it in words."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ._arguments import usable_power
from ._types import Callback, Floats, Pair, S4Rule, Scheme
from .capacity import capacity_bound
from .channel import Channel
from .rates import Six
from .solution import LEEWAY, ConvergenceWarning, Solution
from .solvers import fair_rates, solve

Progress = Callable[[str], Callback]  # is told the name of a stage, and gives its solve's callback
_ROUGH = 1e-5  # the tolerance for a gain that is only quoted to a tenth of a point
_LEAST_LOSS = 5e-4  # a smaller loss would be shown as 0.0 %
_LEAST_HIDDEN = 0.005  # half a point is not worth a sentence


@dataclass(frozen=True)
class Findings:
    """The greatest mu1 R1 + mu2 R2 on a channel, between no cooperation and the best of any code.

    Attributes:
        best, alone: The solutions with and without cooperation.
        capacity_bound: A value that no code exceeds, even without a limit on peak power.
    """

    channel: Channel
    best: Solution
    alone: Solution
    capacity_bound: float

    @classmethod
    def of(
        cls,
        channel: Channel,
        mu: Pair,
        power: Pair,
        peak: Pair | None = None,
        progress: Progress | None = None,
        **options: Any,
    ) -> Self:
        """Solve. The `options` of `solve` affect neither the baseline nor the bound."""
        progress = progress or (lambda stage: None)
        best = solve(channel, mu, power, peak=peak, callback=progress("Solving"), **options)
        progress("Bounding the capacity")
        bound = capacity_bound(channel, mu, usable_power(power, peak))
        callback = progress("Solving without cooperation")
        alone = solve(channel.without_cooperation(), mu, power, peak=peak, callback=callback)
        return cls(channel=channel, best=best, alone=alone, capacity_bound=bound)

    @property
    def gain(self) -> float:
        """The fraction that cooperation adds. NaN if the value without it is 0."""
        return _gain(self.best.value, self.alone.value)

    @property
    def headroom(self) -> float:
        """The most that another code could add, as a fraction. NaN if there is no such figure.

        It is rounded up to a hundredth of a per cent, so that a sentence with it stays true.
        """
        room = _gain(self.capacity_bound, self.best.value)
        return math.ceil(1e4 * max(room, 0)) / 1e4 if math.isfinite(room) else math.nan

    def gain_with(self, factor: float) -> float:
        """`gain` for the paper's radios, with `factor` times the budgets and the peaks."""
        mu, power, peak = self.best.mu, self.best.power, self.best.peak
        power = factor * power[0], factor * power[1]
        peak = peak and (factor * peak[0], factor * peak[1])
        best = solve(self.channel, mu, power, peak=peak)
        alone = solve(self.channel.without_cooperation(), mu, power, peak=peak)
        return _gain(best.value, alone.value)

    def uses(self) -> dict[str, Floats]:
        """The share of time that each subchannel gives each mix of codewords, in full duplex."""
        powers = self.best.powers
        budgets = usable_power(self.best.power, self.best.peak)
        trace1, trace2 = (LEEWAY * budget / self.channel.subchannels for budget in budgets)
        fresh1 = powers.p10 + powers.p12 > trace1
        fresh2 = powers.p20 + powers.p21 > trace2
        common = (powers.pu1 > trace1) | (powers.pu2 > trace2)
        senders = {
            "user 1": fresh1 & ~fresh2,
            "user 2": fresh2 & ~fresh1,
            "both users": fresh1 & fresh2,
        }
        uses = {}
        for name, fresh in senders.items():
            uses[f"fresh from {name}"] = fresh & ~common
            uses[f"fresh from {name}, and common"] = fresh & common
        uses["common only"] = common & ~fresh1 & ~fresh2
        uses["nothing"] = ~(fresh1 | fresh2 | common)
        return {name: self.channel.probability @ used for name, used in uses.items()}


class GainsByRule(NamedTuple):
    """The fraction that cooperation adds under each rule for the class S4."""

    direct: float
    optimal: float

    @property
    def differ(self) -> bool:
        """Whether the paper's rule, `direct`, hides a gain that is worth a mention."""
        return self.optimal - self.direct > _LEAST_HIDDEN


def gains_by_rule(
    channel: Channel, mu: Pair, power: Pair, scheme: Scheme = "inter", callback: Callback = None
) -> GainsByRule | None:
    """The gains in mu1 R1 + mu2 R2, or None if that is 0 without cooperation.

    They are for full duplex, with phase lock and without a peak, as `s4="optimal"` is.
    """
    alone = _rough_value(channel.without_cooperation(), mu, power, "direct", callback=callback)
    if not alone:
        return None
    direct = _rough_value(channel, mu, power, "direct", scheme, callback)
    optimal = _rough_value(channel, mu, power, "optimal", scheme, callback)
    return GainsByRule(_gain(direct, alone), _gain(optimal, alone))


def fair_gains_by_rule(channel: Channel, power: Pair) -> GainsByRule | None:
    """Like `gains_by_rule`, for sqrt(R1 R2) at the proportionally fair rates."""
    from scipy.optimize import minimize_scalar  # it takes long to load

    def geometric_mean(each: Channel) -> float:
        return math.sqrt(math.prod(fair_rates(each, power, tolerance=_ROUGH).rates))

    def above_geometric_mean(log_t: float) -> float:
        # (t R1 + R2 / t) / 2 is at least sqrt(R1 R2), and some t makes them equal at the optimum.
        return _rough_value(channel, (math.exp(log_t), math.exp(-log_t)), power, "optimal") / 2

    alone = geometric_mean(channel.without_cooperation())
    if not alone:
        return None
    optimal = minimize_scalar(above_geometric_mean, bounds=(-12, 12)).fun
    return GainsByRule(_gain(geometric_mean(channel), alone), _gain(optimal, alone))


def losses(rates: Sequence[float], rates_alone: Sequence[float]) -> dict[int, float]:
    """The users, 1 or 2, who pay for cooperation, and the fraction of its rate that each loses."""
    return {
        user: 1 - new / old
        for user, (new, old) in enumerate(zip(rates, rates_alone, strict=True), 1)
        if old - new > _LEAST_LOSS * old + LEEWAY * sum(rates_alone)
    }


def saving_db(new: float, old: float) -> float | None:
    """By how many decibels the power `new` is below `old`, or None if either is 0."""
    return 10 * math.log10(old / new) if old and new else None


def mean_powers(solution: Solution) -> dict[str, float]:
    """Each of the six powers, averaged over the states and summed over the subchannels."""
    return {
        name: float(np.dot(solution._chance, getattr(solution.powers, name)).sum())
        for name in Six._fields
    }


def budget_shares(solution: Solution) -> dict[int, dict[str, float]]:
    """For users 1 and 2, the fraction of the budget that goes to each of its three powers."""
    means = mean_powers(solution)
    own_powers = {1: ("p10", "p12", "pu1"), 2: ("p20", "p21", "pu2")}
    return {
        user: {name: means[name] / budget if budget else 0.0 for name in names}
        for (user, names), budget in zip(own_powers.items(), solution.power, strict=True)
    }


def listening_time(solution: Solution) -> dict[int, float]:
    """For users 1 and 2, the fraction of the time that each listens. Empty for full duplex."""
    if solution.schedule is None:
        return {}
    listener = solution.schedule.listener
    return {user: float(np.sum(solution._chance * (listener == user))) for user in (1, 2)}


def _rough_value(
    channel: Channel,
    mu: Pair,
    power: Pair,
    s4: S4Rule,
    scheme: Scheme = "inter",
    callback: Callback = None,
) -> float:
    # With few states the optimal rule can leave a gap, but its rates can still be reached.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return solve(channel, mu, power, scheme, s4, tolerance=_ROUGH, callback=callback).value


def _gain(new: float, old: float) -> float:
    return new / old - 1 if old > 0 else math.nan
