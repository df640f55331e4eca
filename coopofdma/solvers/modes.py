"""One state in S4 without the footnote's choice, in the priced units of `theorem1`.

For given fresh totals the best p20 is none or all of user 2's. That leaves Lemma 1's three modes,
each a concave problem, and a fourth in which user 1 sends to its partner and to the receiver.
docs/solver.md derives the fourth.
"""

import math
from typing import NamedTuple

from .._compiled import formula, kernel
from ..rates import Links, Six, terms_of
from . import theorem1
from .theorem1 import Weights

# The fourth mode belongs to USER1_RELAYS, which it continues from p10 = 0.
MODES = DIRECT, USER1_RELAYS, USER2_RELAYS = 0, 1, 2
ANY_MODE = 3

_SCAN_POINTS = 8
_BISECTIONS = 44  # of the logarithm, which leaves 13 digits
_SAME_SURPLUS = 1e-13  # two modes meet where a power is zero, and then differ by rounding
_SILENCE = Six(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class Ranking(NamedTuple):
    """A state's best mode with its powers, and how far it leads the second best."""

    mode: int
    powers: Six[float]
    runner_up: Six[float]
    lead: float  # in surplus


@formula
def surplus(links: Links[float], weights: Weights, powers: Six[float]) -> float:
    """The state's share of the Lagrangian."""
    a1, _, b, c = terms_of(links, powers)
    p10, p12, pu1, p20, p21, pu2 = powers
    return theorem1.weighted_rate(weights, a1, b, c) - (p10 + p12 + pu1 + p20 + p21 + pu2)


@formula
def _stationary(links: Links[float], weights: Weights, snr: float) -> tuple[Six[float], float]:
    """The fresh powers that make 1 + s10 p10 = `snr` stationary, and the excess beta - A nu there.

    Stationarity in p10 fixes omega = w2 / (1 + s10 p10 + s20 p20). That in p20 then fixes
    nu = 1 / s20 - omega, which stands for beta / A, and that in p12 fixes p12.
    """
    s10, s20, s12, _ = links
    w1, w2, beta = weights
    omega = w1 / (snr + s10 / s12 - 1) - (w1 - w2) / snr
    nu = min(1 / s20 - omega, 1 / (s10 + s20))  # by (36), common power caps nu
    omega = 1 / s20 - nu
    p10, p20 = (snr - 1) / s10, (w2 / omega - snr) / s20
    p12 = w1 / (1 - nu * s10) - 1 / s12 - p10
    return Six(p10, p12, 0.0, p20, 0.0, 0.0), beta - nu * max(w2 / omega + s10 * p12, 0.0)


@formula
def _better(links: Links[float], weights: Weights, best: Six[float], new: Six[float]) -> Six[float]:
    feasible = new.p10 > 0 and new.p12 > 0 and new.p20 > 0
    wins = feasible and surplus(links, weights, new) > surplus(links, weights, best)
    return new if wins else best


@formula
def _fourth_mode(links: Links[float], weights: Weights, best: Six[float]) -> Six[float]:
    """`best`, or a local maximum with p10, p12, p20 > 0 that beats it."""
    s10, s20, s12, _ = links
    w1, w2, _ = weights
    extra, n = w1 - w2, s10 / s12 - 1
    if not (extra > 0 and w2 > 0 and s12 * s20 > 0 and n > 0):
        return best
    omega = s10 / (s20 * (s10 + s20))  # its least value, and its value wherever pU > 0
    half = (w2 - omega * n) / 2
    discriminant = half * half - omega * extra * n
    if half <= 0 or discriminant <= 0:
        return best
    snr = extra * n / (half + math.sqrt(discriminant))
    fresh, excess = _stationary(links, weights, snr)
    if fresh.p12 <= 0 or fresh.p20 <= 0:  # both only fall as p10 grows
        return best
    if excess <= 0:
        return _scan(links, weights, best, max(snr, 1.0))
    pu1, pu2 = theorem1.common_powers(s10, s20, excess)  # (28)
    return _better(links, weights, best, Six(fresh.p10, fresh.p12, pu1, fresh.p20, 0.0, pu2))


@formula
def _scan(links: Links[float], weights: Weights, best: Six[float], low: float) -> Six[float]:
    """The fourth mode without common power, for 1 + s10 p10 from `low` on.

    The surplus rises with p10 while the excess is negative. It has at most one maximum up to the
    peak of omega, and any other lies in a short window past the peak.
    """
    w1, w2, _ = weights
    n, excess = links.s10 / links.s12 - 1, _stationary(links, weights, low)[1]
    peak, end = math.sqrt(w1 / (w1 - w2)), w1 / math.sqrt((w1 - w2) * (w1 + w2))
    for point in range(_SCAN_POINTS + 1):
        high = n / (peak + (end - peak) * point / _SCAN_POINTS - 1)
        if not high > low:
            continue
        last, excess = excess, _stationary(links, weights, high)[1]
        if last < 0 <= excess:
            left, right = low, high
            for _ in range(_BISECTIONS):
                middle = math.sqrt(left * right)
                below = _stationary(links, weights, middle)[1] < 0
                left, right = (middle, right) if below else (left, middle)
            best = _better(links, weights, best, _stationary(links, weights, left)[0])
        low = high
    return best


@formula
def mode_response(links: Links[float], weights: Weights, mode: int) -> Six[float]:
    """The best response within one mode."""
    s10, s20, s12, s21 = links
    if mode == DIRECT:
        response = theorem1.inside_s4(s10, s20, weights)
    else:
        s1m, s2n = (s12, s20) if mode == USER1_RELAYS else (s10, s21)
        response = theorem1.outside_s4(s10, s20, s1m, s2n, weights)
        if theorem1.is_coupled(s10, s20, response):
            response = theorem1.coupled_response(s10, s20, s1m, s2n, weights, response)
    q1, q2, common = response
    pu1, pu2 = theorem1.common_powers(s10, s20, common)
    if mode == USER1_RELAYS:
        return _fourth_mode(links, weights, Six(0.0, q1, pu1, q2, 0.0, pu2))
    if mode == USER2_RELAYS:
        return Six(q1, 0.0, pu1, 0.0, q2, pu2)
    return Six(q1, 0.0, pu1, q2, 0.0, pu2)


@kernel
def best_mode(links: Links[float], weights: Weights, lock: int) -> Ranking:
    """The best mode, or the mode `lock` unless that is `ANY_MODE`."""
    ranking, top = Ranking(DIRECT, _SILENCE, _SILENCE, math.inf), -math.inf
    for mode in range(len(MODES)):
        if lock not in (ANY_MODE, mode):
            continue
        powers = mode_response(links, weights, mode)
        reached = surplus(links, weights, powers)
        if abs(reached - top) <= _SAME_SURPLUS * abs(top) < math.inf:
            continue
        if reached > top:
            ranking, top = Ranking(mode, powers, ranking.powers, reached - top), reached
        elif top - reached < ranking.lead:
            ranking = Ranking(ranking.mode, ranking.powers, powers, top - reached)
    return ranking
