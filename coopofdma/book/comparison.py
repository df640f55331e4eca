"""What cooperation is worth on a channel, by four measures and for both kinds of radio."""

import math
import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arguments import Duplex, PairLike
from ..channel import Channel
from ..solution import ConvergenceWarning, Solution
from ..solvers import best_rates, least_power, solve
from .prose import markdown_table

_TOLERANCE = 1e-6  # ample for a gain that is shown to a tenth of a per cent


class Measures(NamedTuple):
    """One number for each of the four questions of `compare`."""

    sum_rate: float
    equal_rates: float
    weaker_rate: float
    power: float


@dataclass(frozen=True)
class Comparison:
    """The answers to four questions, without cooperation and with it. `compare` makes one.

    Attributes:
        weaker: The user, 1 or 2, whose direct link has the lower mean SNR.
        alone, half, full: The answers without cooperation, with half duplex and with full duplex.
            Each has the fields `sum_rate`, `equal_rates` and `weaker_rate`, in bits, and `power`,
            a factor on both budgets. An answer that could not be certified is NaN.
    """

    weaker: int
    alone: Measures
    half: Measures
    full: Measures

    def gains(self, duplex: Duplex) -> Measures:
        """The fraction that cooperation adds to each rate, and the power that it saves in dB.

        A gain over nothing is NaN.
        """
        both = zip(getattr(self, duplex), self.alone, strict=True)
        total, equal, weaker, power = (new / old if old else math.nan for new, old in both)
        return Measures(total - 1, equal - 1, weaker - 1, -10 * math.log10(power))

    def table(self) -> str:
        """The answers and the gains, as a table in Markdown."""
        questions = (
            "Greatest sum of the rates (bits)",
            "Greatest rate that both can have (bits)",
            f"Rate of user {self.weaker}, at no cost to user {3 - self.weaker} (bits)",
            "Share of the budgets needed for the equal rates of no cooperation",
        )
        forms = ["{:+z.1%}"] * 3 + ["saves {:z.1f} dB"]
        columns = [list(map(_cell, self.alone))]
        for duplex in ("half", "full"):
            columns.append(list(map(_cell, getattr(self, duplex), self.gains(duplex), forms)))
        header = "", "No cooperation", "Half duplex", "Full duplex"
        return markdown_table(header, zip(questions, *columns, strict=True))


def compare(channel: Channel, power: PairLike) -> Comparison:
    """Answer four questions without cooperation, and with it for both kinds of radio.

    1. What is the greatest sum of the rates?
    2. What is the greatest rate that both users can have?
    3. What rate can the weaker user have, if the other keeps the rate that it has at the greatest
       sum without cooperation?
    4. What share of the budgets carries the equal rates that no cooperation reaches?
    """
    snr = np.array([(channel.probability @ s).mean() for s in (channel.s10, channel.s20)]) * power
    weaker = int(snr[1] <= snr[0])
    along, apart = np.eye(2)[weaker], channel.without_cooperation()

    def certified(solution: Solution, number: float) -> float:
        return number if solution.converged else math.nan

    def answers(duplex: Duplex) -> Measures:
        options: dict = {"power": power, "duplex": duplex, "tolerance": _TOLERANCE}
        total, equal = solve(channel, **options), best_rates(channel, **options)
        rest = best_rates(channel, (1 - along) * usual.rates, along, **options)
        least = least_power(channel, fair.rates, **options)
        return Measures(
            sum_rate=certified(total, total.value),
            equal_rates=certified(equal, equal.rates[0]),
            weaker_rate=certified(rest, rest.rates[weaker]),
            power=certified(least, max(least.power) / max(power) if any(fair.rates) else 0.0),
        )

    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        usual, fair = solve(apart, power=power), best_rates(apart, power=power)
        alone = Measures(
            sum_rate=certified(usual, usual.value),
            equal_rates=certified(fair, fair.rates[0]),
            weaker_rate=certified(usual, usual.rates[weaker]),
            power=certified(fair, float(any(fair.rates))),
        )
        return Comparison(weaker + 1, alone, half=answers("half"), full=answers("full"))


def _cell(answer: float, gain: float = math.nan, form: str = "") -> str:
    if math.isnan(answer):
        return "not certified"
    return f"{answer:.3g}" if math.isnan(gain) else f"{answer:.3g} (**{form.format(gain)}**)"
