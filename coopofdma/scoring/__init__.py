"""`score`: what a user's own policy carries, whether it keeps the limits, and how good it is."""

import math
import warnings
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .. import _arguments as check
from .._display import html_table, text_table
from .._types import Pair, PairLike
from ..by_state import is_sample
from ..channel import Channel
from ..rates import Powers
from ..sampling import margin
from ..schedule import Schedule
from ..solution import LEEWAY, Solution
from ..solvers import solve
from ..solvers.request import Request
from .error import share_error
from .policy import Policy


@dataclass(frozen=True, eq=False, repr=False)
class Score:
    """A policy beside the optimum for the same states, priorities and limits.

    Attributes:
        rates: The (R1, R2) that the policy carries, in bits, at its best corner for the priorities.
        value: mu1 R1 + mu2 R2.
        spent: Each user's mean power, summed over subchannels.
        peak_used: The most that each user sends in any state that can occur.
        optimum: The `Solution` of the same problem.
    """

    rates: Pair
    value: float
    spent: Pair
    peak_used: Pair
    optimum: Solution
    _broken: tuple[str, ...] = field(kw_only=True)  # a sentence for each limit that does not hold
    _policy: Policy = field(kw_only=True)

    @property
    def feasible(self) -> bool:
        """Whether the policy keeps every limit, to within a millionth of it."""
        return not self._broken

    @property
    def share(self) -> float:
        """`value` as a fraction of the optimum's. It is NaN if the optimum is 0."""
        return self.value / self.optimum.value if self.optimum.value else math.nan

    @cached_property
    def error(self) -> float:
        """The standard error of `share`, paired by state. The ± that is printed is 1.96 times it.

        It is NaN unless the states are a sample: at least 16, all equally likely. They must be
        independent. A policy that spends just its budget is taken to be scaled to each sample.
        Any other is taken to be fixed, so the error is too large if it was tuned on these states.
        """
        if not is_sample(self._policy.channel) or math.isnan(self.share):
            return math.nan
        return share_error(self._policy, self.optimum)

    def _share_text(self) -> str:
        if math.isnan(self.share):
            return "not defined, as the optimum is 0"
        if math.isnan(self.error):
            return f"{self.share:.2%} of the optimum"
        width = 100 * margin(self.error)
        places = 1 if width >= 0.1 else 2 if width >= 0.01 else 3
        return f"{100 * self.share:.{places}f} ± {width:.{places}f}% of the optimum (95% interval)"

    def _rows(self) -> list[tuple[str, str]]:
        best = self.optimum
        spent, budgets, peaks = (
            "({:.6g}, {:.6g})".format(*pair) for pair in (self.spent, best.power, self.peak_used)
        )
        rows = [
            ("problem", best._problem_text()),
            ("rates", f"R1 = {self.rates[0]:.6g}, R2 = {self.rates[1]:.6g} bit per channel use"),
            ("power", f"spends {spent} of {budgets}, and at most {peaks} at once"),
            ("limits", "all are kept" if self.feasible else f"BROKEN. {' '.join(self._broken)}"),
            ("value", f"{self.value:.6g}, where the optimum is {best.value:.6g}"),
            ("share", self._share_text()),
        ]
        is_above = self.value > best.upper_bound * (1 + LEEWAY)
        if self.feasible and is_above and self._policy.relays_in_s4():
            note = (
                "The policy passes the optimum because it relays in S4, where the paper's footnote "
                "does not. solve(s4='optimal') does without that rule."
            )
            rows.append(("note", note))
        return rows

    def __repr__(self) -> str:
        return text_table("Score", self._rows())

    def _repr_html_(self) -> str:
        return html_table("Score", self._rows())


def score(
    channel: Channel,
    powers: Powers,
    mu: PairLike = (1, 1),
    power: PairLike = (1, 1),
    *,
    peak: PairLike | None = None,
    schedule: Schedule | None = None,
    coherent: bool = True,
) -> Score:
    """Judge your own policy against the optimum of InterSCE on the same states.

    The radios are half duplex if you give a `schedule`, and full duplex if you do not.

    Args:
        channel: The states to judge it on. For a fair figure, do not design the policy on them.
        powers: The policy's six powers, each shaped (states, subchannels) or broadcastable to that.
        mu, power, peak, coherent: The priorities and the limits, as in `solve`.
        schedule: Who listens when. `powers` then have a row for each of its entries.

    Returns:
        A `Score`. If the policy breaks a limit, a `UserWarning` names each one, and by how much. A
        listener who sends breaks a limit, and so does common power from both without phase lock.

    Raises:
        ValueError: If a power is negative or not finite, or if a shape does not fit the channel.

    Example:
        >>> import coopofdma as co
        >>> channel = co.Channel(s10=1, s20=2, s12=0, s21=0)
        >>> half_idle = co.Powers(p10=1, p12=0, pu1=0, p20=0, p21=0, pu2=0)
        >>> round(co.score(channel, half_idle).share, 6)  # log(1 + 1) / log(1 + 1 + 2)
        0.5
    """
    request, priorities = Request.of(channel, power, peak, coherent=coherent), check.priorities(mu)
    policy = Policy.of(channel, powers, schedule)
    broken = tuple(policy.broken_limits(request))
    if broken:
        message = f"The policy breaks a limit, so its share is not a fair one. {' '.join(broken)}"
        warnings.warn(message, stacklevel=2)
    rates = policy.pentagon.corner(priorities)
    optimum = solve(
        channel, mu, power, peak=peak, duplex="half" if schedule else "full", coherent=coherent
    )
    return Score(
        rates=rates,
        value=float(np.dot(priorities, rates)),
        spent=policy.spent,
        peak_used=policy.peak_used,
        optimum=optimum,
        _broken=broken,
        _policy=policy,
    )
