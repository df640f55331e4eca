"""Minimise a convex function of one multiplier, kinks and all.

Every point tried comes from a policy, and its tangent is that policy's Lagrangian. Two policies
whose slopes have opposite signs mix into one with slope zero, which meets the constraint and is
worth the height at which their tangents cross. The search ends when that height is close to the
least value seen. Its state is a row of numbers, so that many searches can run side by side.
"""

import math
from typing import Any

import numpy as np

from .._compiled import Array, kernel

# A search's row holds (x, value, slope) of the LOW end, the HIGH end and the LAST point. Then come
# the low end's SHARE in the mix, the GAP, the steps TRIED, and those in a row that were SLOW.
LOW, HIGH, LAST, SHARE, GAP, TRIED, SLOW = 0, 3, 6, 9, 10, 11, 12


def new_searches(count: int) -> Array:
    searches = np.zeros((count, 13))
    searches[:, :SHARE] = np.nan
    searches[:, GAP] = np.inf
    return searches


@kernel
def advance(
    search: Array, x: float, value: float, slope: float, curvature: float,
    tolerance: float, top: float, corner: float,
) -> float:  # fmt: skip
    """Record a point. Return the next x in [0, `top`] to try, or NaN when the search is over.

    A negative `curvature` means that it is unknown. `corner` is a likely kink, tried before any
    step across it.
    """
    if curvature < 0:
        curvature = (slope - search[LAST + 2]) / (x - search[LAST])
    for place in (LAST, LOW if slope < 0 else HIGH):
        search[place], search[place + 1], search[place + 2] = x, value, slope
    search[TRIED] += 1
    low, low_value, low_slope = search[LOW], search[LOW + 1], search[LOW + 2]
    high, high_value, high_slope = search[HIGH], search[HIGH + 1], search[HIGH + 2]
    step = -slope / curvature if curvature > 0 else -math.copysign(math.inf, slope)

    alone = 0.0 if slope == 0 else slope * x if slope > 0 else -slope * (top - x)
    search[SHARE] = 1.0 if slope < 0 else 0.0
    if not alone > tolerance:
        return math.nan
    if math.isnan(low + high):  # overshoot, ever more boldly, to find the other end
        tried = search[TRIED]
        reach = 2.0 ** min(tried * tried, 20.0)
        size = max(abs(step) * (1 + 0.1 * 4 ** (tried - 1)), x * 1e-15 * 8**tried)
        new = (
            min(x + size, x * reach if x > 0 else top, top)
            if slope < 0
            else max(x - size, x / reach)
        )
    else:
        width = high - low
        share = search[SHARE] = high_slope / (high_slope - low_slope)
        crossing = share * (low_value + low_slope * width) + (1 - share) * high_value
        gap = min(low_value, high_value) - crossing
        if not gap > tolerance:
            return math.nan
        search[SLOW] = search[SLOW] + 1 if gap > 0.2 * search[GAP] else 0
        search[GAP] = gap
        new = x + step
        if search[SLOW] % 3 == 1 or not low < new < high:  # at a kink the tangents meet there
            new = low + (low_value - high_value + high_slope * width) / (high_slope - low_slope)
        if search[SLOW] % 3 == 2 or not low < new < high:
            new = math.sqrt(low * high) if high > 4 * low > 0 else low + width / 2
        if not low < new < high:
            return math.nan
    if search[TRIED] >= 200:
        return math.nan
    return corner if min(x, new) < corner < max(x, new) else new


@kernel
def advance_betas(
    searches: Array, wanted: Any, beta: Array, surplus: Array, slope: Array, curvature: Array,
    tolerance: float, floor: float, mu2: float,
) -> Array:  # fmt: skip
    """`advance` for every beta that is still `wanted`. Clears `wanted` for those that are done."""
    new = beta.copy()
    for i in range(len(beta)):
        if wanted[i]:
            slack = tolerance * (floor + abs(surplus[i]))
            x = advance(searches[i], beta[i], surplus[i], slope[i], curvature[i], slack, 1.0, mu2)
            if math.isnan(x):
                wanted[i] = False
            else:
                new[i] = x
    return new
