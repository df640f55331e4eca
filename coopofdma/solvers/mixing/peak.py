"""A limit on peak power: each state raises its own two prices until its limits hold.

The limit on user k has a multiplier nu_k >= 0 in each state, so Theorem 1 gives the powers at the
price 1 + nu_k, in priced units. The best nu minimises the state's own dual function,

    the greatest profit at those prices + nu_1 cap_1 + nu_2 cap_2,

which bounds the profit of all powers within the caps. Newton's method settles most states. It fails
where the best response jumps, as on a tie in S4. A search on nu_1 then goes around one on nu_2, and
each mixes the responses at its two ends.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ..._compiled import accumulate, dtype_of, formula, kernel
from ..._types import Floats, Pair
from ...rates import links_at, powers_at
from .. import bracket
from ..bracket import Search, Tangent
from ..sums import FLAT, NO_SUMS, Sums, share_of
from ..theorem1 import Weights, scaled, six_powers

_OUTER_TOLERANCE, _INNER_TOLERANCE = 1e-12, 1e-13  # an inner search must be the sharper
_NEAR = 1e-6  # powers this near their cap are scaled to it, which loses only the square of that
_NEWTON_STEPS = 8
_OUTER, _INNER, _UNUSED = range(3)  # a search that is never used serves to reset the other two
_LOW, _HIGH = range(2)  # the ends of a search
_FREE = 1e150  # stands for a cap of infinity, which a multiplier of zero could not multiply


class State(NamedTuple):
    """One mode of one state, with all that its profit depends on."""

    links: Floats  # the priced gains of the whole block, shaped (4, modes, pairs)
    mode: int
    first: int  # the state's pairs run from here
    end: int
    weights: Weights
    coherent: bool
    cap1: float
    cap2: float


class Part(Protocol):
    """One of the responses that a state mixes: its multipliers, and its share of the mix."""

    nu1: float
    nu2: float
    share: float


_PART = dtype_of(Part.__annotations__)


class Scratch(NamedTuple):
    """The records that a state's searches work in. Compiled code cannot make its own."""

    searches: np.ndarray  # at `_OUTER`, `_INNER` and `_UNUSED`
    parts: np.ndarray  # a `Part` for each end of the inner search, at each end of the outer one


def hold(
    links: Floats, six: Floats, weights: Weights, coherent: bool, caps: Floats, bounds: Floats
) -> None:
    """Replace the responses `six` of every mode and state that passes a cap.

    Each one that is replaced gets a bound on its profit in `bounds`, shaped (modes, states).
    """
    scratch = Scratch(bracket.new_searches(3), np.zeros((2, 2), _PART))
    cap1, cap2 = np.minimum(caps, _FREE)
    _hold(links, six, weights, coherent, cap1, cap2, scratch, bounds)


@kernel
def _hold(
    links: Floats,
    six: Floats,
    weights: Weights,
    coherent: bool,
    cap1: float,
    cap2: float,
    scratch: Scratch,
    bounds: Floats,
) -> None:
    width = six.shape[2] // bounds.shape[1]
    for mode in range(bounds.shape[0]):
        for k in range(bounds.shape[1]):
            state = State(links, mode, k * width, (k + 1) * width, weights, coherent, cap1, cap2)
            sent1, sent2 = _sent(state, six)
            if not (sent1 <= cap1 and sent2 <= cap2):
                nu1, nu2 = _first_guess(state)
                nu1, nu2 = (0.0 if sent1 <= cap1 else nu1), (0.0 if sent2 <= cap2 else nu2)
                nu1, nu2, bound = _newton(state, nu1, nu2)
                for part in scratch.parts.flat:
                    part.share = 0.0
                if math.isnan(bound):
                    bound = _search(state, nu1, nu2, scratch)
                else:
                    only = scratch.parts[_LOW, _LOW]
                    only.nu1, only.nu2, only.share = nu1, nu2, 1.0
                bounds[mode, k] = bound
                _write(state, scratch.parts, six)


@formula
def _sent(state: State, six: Floats) -> Pair:
    """What each user sends, over all codewords and subchannels."""
    sent1 = sent2 = 0.0
    for k in range(state.first, state.end):
        p10, p12, pu1, p20, p21, pu2 = powers_at(six, state.mode, k)
        sent1, sent2 = sent1 + (p10 + p12 + pu1), sent2 + (p20 + p21 + pu2)
    return sent1, sent2


@formula
def _first_guess(state: State) -> Pair:
    """The multipliers of waterfilling on a flat channel. A slack budget's price is no guide."""
    w1, w2, beta = state.weights
    gain1 = gain2 = 0.0
    for k in range(state.first, state.end):
        s10, s20, s12, s21 = links_at(state.links, state.mode, k)
        gain1 = max(gain1, w1 * max(s10, s12) + beta * s10)
        gain2 = max(gain2, w2 * max(s20, s21) + beta * s20)
    width = state.end - state.first
    price1 = gain1 / (1 + gain1 * state.cap1 / (width * (w1 + beta)))
    price2 = gain2 / (1 + gain2 * state.cap2 / (width * (w2 + beta)))
    return max(price1 - 1, 0.0), (price2 - 1 if price2 > 1 else 0.0)


@formula
def _newton(state: State, nu1: float, nu2: float) -> tuple[float, float, float]:
    """Better multipliers, and the dual's value there if they are the best. Otherwise that is NaN.

    The steps are in the water levels, 1 / price, in which the powers are nearly linear.
    """
    for _ in range(_NEWTON_STEPS):
        sums = _sums(state, nu1, nu2)
        cap1, cap2 = state.cap1 * (1 + nu1), state.cap2 * (1 + nu2)  # at the raised prices
        room1, room2 = cap1 - sums.fresh1 - sums.common1, cap2 - sums.fresh2 - sums.common2
        binds1, binds2 = nu1 > 0 or room1 < 0, nu2 > 0 or room2 < 0
        if max(binds1 * abs(room1) / cap1, binds2 * abs(room2) / cap2) < _NEAR:
            return nu1, nu2, sums.surplus + nu1 * state.cap1 + nu2 * state.cap2
        rise1, rise2 = room1 / sums.h11, room2 / sums.h22
        determinant = sums.h11 * sums.h22 - sums.h12 * sums.h12
        if binds1 and binds2 and determinant > 0:
            rise1 = (sums.h22 * room1 - sums.h12 * room2) / determinant
            rise2 = (sums.h11 * room2 - sums.h12 * room1) / determinant
        nu1 = _after_rise(nu1, rise1) if binds1 else 0.0
        nu2 = _after_rise(nu2, rise2) if binds2 else 0.0
    return nu1, nu2, math.nan


@formula
def _after_rise(nu: float, rise: float) -> float:
    """The multiplier after its water level has risen by this fraction, or by a safe part of it."""
    return max((1 + nu) / (1 + min(max(rise, -0.5), 0.5)) - 1, 0.0)


@formula
def _search(state: State, nu1: float, nu2: float, scratch: Scratch) -> float:
    """Minimise the state's dual function from these multipliers, and return its least value.

    The responses to be mixed are left in `scratch.parts`.
    """
    searches, parts = scratch
    outer, inner = searches[_OUTER], searches[_INNER]
    searches[_OUTER], bound = searches[_UNUSED], math.inf
    while True:
        searches[_INNER], low, high = searches[_UNUSED], NO_SUMS, NO_SUMS
        while True:
            sums = _sums(state, nu1, nu2)
            value = sums.surplus + nu1 * state.cap1 + nu2 * state.cap2
            slope = state.cap2 - (sums.fresh2 + sums.common2) / (1 + nu2)
            low, high = (sums, high) if slope < 0 else (low, sums)
            bound = min(bound, value)
            new = _advance(inner, nu2, value, slope, sums.h22, state.cap2, _INNER_TOLERANCE)
            if math.isnan(new):
                break
            nu2 = new

        sums = accumulate(accumulate(NO_SUMS, inner.low.share, low), inner.high.share, high)
        slope = state.cap1 - (sums.fresh1 + sums.common1) / (1 + nu1)
        value, outer_end = 0.0, _HIGH if slope >= 0 else _LOW
        for inner_end, each in enumerate((inner.low, inner.high)):
            part = parts[outer_end, inner_end]
            part.nu1, part.nu2, part.share = nu1, each.x, each.share
            if each.share > 0:
                value += each.share * (each.value + each.slope * (nu2 - each.x))
        # A jump lies at a certain ratio of the prices, so a raised second one follows the first.
        bend = sums.h11 + (2 * sums.h12 + sums.h22 if nu2 > 0 else 0.0)
        new = _advance(outer, nu1, value, slope, bend, state.cap1, _OUTER_TOLERANCE)
        if math.isnan(new):
            break
        nu1, nu2 = new, max((1 + nu2) * (1 + new) / (1 + nu1) - 1, 0.0) if nu2 > 0 else 0.0

    for inner_end in (_LOW, _HIGH):
        parts[_LOW, inner_end].share *= outer.low.share
        parts[_HIGH, inner_end].share *= outer.high.share
    return bound


@formula
def _advance(
    search: Search, nu: float, value: float, slope: float, bend: float, cap: float, tolerance: float
) -> float:
    """The next multiplier to try. `bend` is the curvature in the price's relative change."""
    # Powers are nearly linear in the water level, 1 / price. The slope's part in this curvature
    # makes Newton's step the one in that level.
    curvature = max((bend / (1 + nu) + slope) / (1 + nu), 0.0)
    # The dual is at least nu * cap, so its minimum lies below this.
    top = nu + 2 * abs(value) / cap
    return bracket.advance(search, Tangent(nu, value, slope, curvature), tolerance, top, math.nan)


@formula
def _sums(state: State, nu1: float, nu2: float) -> Sums:
    """The state's best response at these multipliers, summed over its subchannels."""
    total = NO_SUMS
    for k in range(state.first, state.end):
        links = scaled(links_at(state.links, state.mode, k), 1 / (1 + nu1), 1 / (1 + nu2))
        powers = six_powers(links, state.weights, state.coherent)
        total = accumulate(total, 1.0, share_of(links, state.weights, powers, True, FLAT))
    return total


@formula
def _write(state: State, parts: np.ndarray, six: Floats) -> None:
    """Write the mix of responses, scaled to a cap that it passes or all but reaches."""
    powers = six[:, state.mode, state.first : state.end]
    powers[:] = 0.0
    for part in parts.flat:
        nu1, nu2, share = part.nu1, part.nu2, part.share
        for k in range(state.first, state.end if share > 0 else 0):
            links = scaled(links_at(state.links, state.mode, k), 1 / (1 + nu1), 1 / (1 + nu2))
            for n, power in enumerate(six_powers(links, state.weights, state.coherent)):
                six[n, state.mode, k] += share * power / (1 + (nu1 if n < 3 else nu2))
    sent1, sent2 = _sent(state, six)
    for n in range(6):
        used = sent1 / state.cap1 if n < 3 else sent2 / state.cap2
        for k in range(state.first, state.end if used > 1 - 2 * _NEAR else 0):
            six[n, state.mode, k] /= used
