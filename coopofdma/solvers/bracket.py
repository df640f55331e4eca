"""Minimise a convex function of one multiplier, kinks and all.

Every point tried comes from a policy, and its tangent is that policy's Lagrangian. Two policies
whose slopes have opposite signs mix into one with slope zero, which meets the constraint and is
worth the height at which their tangents cross. The search ends when that height is close to the
least value seen. Its state is a record, so that a kernel can run many searches side by side.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from .._compiled import dtype_of, formula, kernel

UNKNOWN = -1.0  # a curvature that is to be estimated from the last two slopes

_MOST_TRIES = 200
_BRISK = 0.2  # a step that leaves more of the gap than this is slow, and another kind is tried
_STEEP = 100.0  # a wall's slope is this many times the other end's, and the function's own scale
_SHORT_OF_THE_FOOT = 0.999  # see `_is_on_a_wall`; a point past the foot tells nothing of the wall


class Tangent(NamedTuple):
    x: float
    value: float
    slope: float
    curvature: float


class End(Protocol):
    """A `Tangent`, which is NaN until there is one, and its policy's share in the mix."""

    x: float
    value: float
    slope: float
    curvature: float
    share: float


class Search(Protocol):
    """The state of one search."""

    low: End  # the latest point with a negative slope
    high: End  # the latest of the others
    last: End
    least: float  # the least value seen
    gap: float  # how far the mix may fall short
    tries: int
    slow_tries: int  # in a row


_END = dtype_of([*Tangent._fields, "share"])
_SEARCH = dtype_of(["least", "gap"], low=_END, high=_END, last=_END, tries=int, slow_tries=int)
_NO_END = (*[math.nan] * len(Tangent._fields), 0.0)
_FRESH = np.array((math.inf, math.inf, _NO_END, _NO_END, _NO_END, 0, 0), _SEARCH)


def new_searches(count: int) -> np.ndarray:
    return _FRESH.repeat(count)


def new_search() -> Search:
    return new_searches(1)[0]


@kernel
def advance(search: Search, tried: Tangent, tolerance: float, top: float, corner: float) -> float:
    """Record a point. Return the next x in [0, `top`] to try, or NaN when the search is over.

    `tolerance` is relative to the least value seen: at a low SNR, others are vastly larger.
    `corner` is a likely kink, which is tried before any step across it.
    """
    x, slope = tried.x, tried.slope
    _record(search, tried)
    slack = tolerance * abs(search.least)
    # What the policy of this point loses if it is not mixed with another:
    unmixed = 0.0 if slope == 0 else slope * x if slope > 0 else -slope * (top - x)
    if not unmixed > slack:
        return math.nan
    if math.isnan(search.low.x + search.high.x):
        new = _overshoot(search, top)
    else:
        gap = _mix(search.low, search.high)
        if not gap > slack:
            return math.nan
        search.slow_tries = search.slow_tries + 1 if gap > _BRISK * search.gap else 0
        search.gap = gap
        new = _between(search)
    if search.tries >= _MOST_TRIES:
        return math.nan
    return corner if min(x, new) < corner < max(x, new) else new


@formula
def _record(search: Search, tried: Tangent) -> None:
    """Make `tried` the last point, one of the two ends, and the whole of the mix."""
    x, value, slope, curvature = tried
    if curvature == UNKNOWN:
        curvature = (slope - search.last.slope) / (x - search.last.x)
    search.low.share = search.high.share = 0.0
    for end in (search.last, search.low if slope < 0 else search.high):
        end.x, end.value, end.slope, end.curvature, end.share = x, value, slope, curvature, 1.0
    search.least = min(search.least, value)
    search.tries += 1


@formula
def _newton_step(end: End) -> float:
    return -end.slope / end.curvature if end.curvature > 0 else -math.copysign(math.inf, end.slope)


@formula
def _overshoot(search: Search, top: float) -> float:
    """Step past the minimum, ever more boldly, to find the other end."""
    x, tries = search.last.x, float(search.tries)
    noticeable = x * 1e-15 * 8**tries
    size = max(abs(_newton_step(search.last)) * (1 + 0.1 * 4 ** (tries - 1)), noticeable)
    reach = 2.0 ** min(tries * tries, 20.0)  # the most by which x is multiplied or divided
    if search.last.slope < 0:
        return min(x + size, x * reach if x > 0 else top, top)
    return max(x - size, x / reach)


@formula
def _mix(low: End, high: End) -> float:
    """Set the shares that cancel the slopes, and return how far that mix may fall short."""
    # Either share may be too small to survive as one minus the other.
    low.share = high.slope / (high.slope - low.slope)
    high.share = -low.slope / (high.slope - low.slope)
    crossing = low.share * (low.value + low.slope * (high.x - low.x)) + high.share * high.value
    return min(low.value, high.value) - crossing


@formula
def _is_on_a_wall(search: Search) -> bool:
    """At a low SNR the dual is flat until a price falls enough to wake a state, and then soars.

    That wall is a parabola, so its foot is twice as far away as the tangents' crossing.
    """
    low, high = search.low, search.high
    scale = max(high.slope, abs(search.least) / high.x)
    return search.last.x == low.x and -low.slope > _STEEP * scale


@formula
def _between(search: Search) -> float:
    """The next x between the ends, or NaN if rounding leaves none.

    Newton's step suits a smooth function, the tangents' crossing a kink, and bisection anything.
    While progress is slow they take turns.
    """
    low, high, turn = search.low, search.high, search.slow_tries % 3
    width = high.x - low.x
    crossing = low.x + (low.value - high.value + high.slope * width) / (high.slope - low.slope)
    foot = low.x + 2 * (crossing - low.x) * _SHORT_OF_THE_FOOT
    if _is_on_a_wall(search) and low.x < foot < high.x:
        return foot
    new = search.last.x + _newton_step(search.last)
    if turn == 1 or not low.x < new < high.x:
        new = crossing
    if turn == 2 or not low.x < new < high.x:
        new = math.sqrt(low.x * high.x) if high.x > 4 * low.x > 0 else low.x + width / 2
    return new if low.x < new < high.x else math.nan
