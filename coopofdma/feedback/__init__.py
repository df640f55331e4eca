"""Limited feedback: what the users can do when the receiver sends them only a few bits."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

import numpy as np

from .. import _arguments as check
from .._types import Floats, Ints, PairLike
from ..channel import Channel
from ..rates import Powers, gains_of
from ..solvers import solve
from . import for_rate, tables
from .tables import nearest, quantisers

PowerRule = Callable[[Channel], Powers]
Design = Literal["lloyd-max", "channel", "rate"]

_MOST_BITS = {"lloyd-max": 16, "channel": 16, "rate": 4}


@dataclass(frozen=True, eq=False)
class Codebook:
    """A power policy that needs only a few bits of feedback for each state.

    Attributes:
        design, bits: The arguments of `design_codebook`.
        feedback_bits: Bits to each user for each state: (2Q + 1) N, or 4 N Q for `"channel"`.
        levels: The quantisers' levels, shaped (4, subchannels, 2 ** bits). The four are user 1's
            fresh and common power and then user 2's, or s10, s20, s12 and s21 for `"channel"`.
    """

    design: Design
    bits: int
    feedback_bits: int
    levels: Floats = field(repr=False)
    _policy: PowerRule = field(repr=False)

    def policy(self, other: Channel) -> Powers:
        """The powers in the states of `other`. On the design's own states they keep the budgets."""
        subchannels = gains_of(other)[0].shape[1]
        if subchannels != (designed := self.levels.shape[1]):
            raise ValueError(f"The codebook is for {designed} subchannels, not {subchannels}.")
        return self._policy(other)


def design_codebook(
    channel: Channel,
    mu: PairLike = (1, 1),
    power: PairLike = (1, 1),
    bits: int = 1,
    design: Design = "lloyd-max",
) -> Codebook:
    """Design limited feedback for InterSCE on the states of `channel`.

    Args:
        channel, mu, power: As in `solve`.
        bits: Q, the bits for each quantised number: up to 16, or up to 4 for `"rate"`.
        design: `"lloyd-max"` quantises the optimal powers for the least squared error, as the
            paper does. `"channel"` quantises the four gains so, and uses the powers that are
            optimal for the quantised gains. `"rate"` uses the bits of `"lloyd-max"`, but chooses
            the levels, and each state's level, for the greatest mu1 R1 + mu2 R2 that it can find.

    Returns:
        A `Codebook`. `rate_bounds(other, codebook.policy(other))` gives its rates on any states.
    """
    check.choice("design", design, tuple(_MOST_BITS))
    bits = check.count(f"bits for design={design!r}", bits, 0, _MOST_BITS[design])
    n = gains_of(channel)[0].shape[1]
    if design == "channel":
        table = quantisers(np.array(gains_of(channel)), channel.probability, bits)
        return Codebook(design, bits, 4 * n * bits, table, _quantised(channel, table, mu, power))

    solution = solve(channel, mu, power)
    optimal = _four(solution.policy(channel))
    table = quantisers(optimal, channel.probability, bits)
    choose: tables.Choose = partial(_by_distance, solution._policy, table)
    choice = nearest(table, optimal)
    table = tables.within_budget(table, choice, channel.probability, solution.power)
    if design == "rate":
        table, choose = for_rate.design(channel, solution, table, choose)
    return Codebook(design, bits, (2 * bits + 1) * n, table, partial(_chosen, table, choose))


def _chosen(table: Floats, choose: tables.Choose, other: Channel) -> Powers:
    return tables.powers_of(other, table, choose(other))


def _four(powers: Powers) -> Floats:
    return np.array([powers.p10 + powers.p12, powers.pu1, powers.p20 + powers.p21, powers.pu2])


def _by_distance(optimal: PowerRule, table: Floats, other: Channel) -> Ints:
    return nearest(table, _four(optimal(other)))


def _rounded(table: Floats, channel: Channel) -> Channel:
    s10, s20, s12, s21 = tables.look_up(table, nearest(table, np.array(gains_of(channel))))
    return Channel(s10, s20, s12, s21, channel.probability)


def _quantised(channel: Channel, table: Floats, mu: PairLike, power: PairLike) -> PowerRule:
    known = _rounded(table, channel)
    solution = solve(known, mu, power)
    # A table gives a tied state wholly to one user, which moves the spending off the budgets.
    spent = np.array(solution.policy(known).spent(known))
    factors = np.divide(solution.power, spent, where=spent > 0, out=np.ones(2))
    return partial(_looked_up, solution._policy, table, factors)


def _looked_up(optimal: PowerRule, table: Floats, factors: Floats, other: Channel) -> Powers:
    six = vars(optimal(_rounded(table, other))).values()
    return Powers(*(p * factors[k // 3] for k, p in enumerate(six)))
