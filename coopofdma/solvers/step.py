"""What Newton's method works out from the sums of one sweep.

`newton_step` gives the next multipliers, and `repair` gives a policy that meets the constraints.
"""

import math
from typing import NamedTuple

import numpy as np

from .._compiled import Records, formula, kernel
from .._types import Floats, Mask, Pair
from ..rates import BITS
from .problem import MARGIN, Point
from .sums import Sums, beta_slope

# A step divides a price by 1 - d. These limits on d let it fall five times, or rise ten times.
_LEAST_CHANGE, _MOST_CHANGE = -4.0, 0.9
_RIDGE = 1e-9  # curvature for a user who spends nothing, relative to its price
_ROUNDING = 1e-12  # a curvature below this fraction of the others is none
_MOST_SOLVES = 4  # of the Newton system in one step; each holds more betas at their limits
_MOST_FURTHER = 0.1  # the most by which `repair` scales the common powers to balance the bounds


class Step(NamedTuple):
    prices: Floats  # the relative changes d
    beta: Floats

    def taken_from(
        self, prices: Floats, beta: Floats, mu2: float, length: float
    ) -> tuple[Floats, Floats]:
        """The prices and betas after the fraction `length` of this step."""
        beta = np.minimum(np.maximum(beta + length * self.beta, 0.0), 1.0)
        beta[np.abs(beta - mu2) < 1e-14 * mu2] = mu2  # a step to mu2 must end exactly there
        # Spent power is linear in 1 / lambda, the water level, so the step is taken there.
        return prices / (1 - length * self.prices), beta


def newton_step(point: Point) -> Step:
    """The step to the minimum of the dual's quadratic model at `point`, as far as that holds."""
    change, held = np.zeros(len(point.beta)), np.zeros(len(point.beta), bool)
    prices = _solve(point.prices, point.beta, point.sums, point.mu2, change, held)
    return Step(np.array(prices), change)


@formula
def is_balanced(slope: float, beta: float, mu2: float) -> bool:
    """Whether beta rests in one of the dual's two corners, where small changes leave it."""
    return slope == 0 and (beta == 1 or beta == mu2)


@formula
def allowed_range(beta: float, mu2: float) -> tuple[float, float]:
    """Where one step may take beta.

    The dual bends sharply at mu2, where user 2's fresh power sets in, so a step stops there, and
    the next one goes only a little lower. At 0 and 1 a power loses all its curvature, so a step
    goes nine tenths of the way, unless 1 is very near.
    """
    lowest, highest = 0.1 * beta, 1.0 if beta > 0.98 else 0.9 + 0.1 * beta
    if beta > mu2:
        lowest = mu2
    elif beta == mu2:
        lowest = 0.997 * mu2
    elif mu2 < 1:
        highest = mu2
    return lowest, highest


@formula
def _limited(change: float) -> float:
    return min(max(change, _LEAST_CHANGE), _MOST_CHANGE)


@formula
def _price_changes(g1: float, g2: float, h11: float, h12: float, h22: float) -> tuple[float, float]:
    """Solve H d = -g. Where one change meets its limit, the other makes the best of that."""
    d1 = _limited((h12 * g2 - h22 * g1) / (h11 * h22 - h12 * h12))
    free = (-g2 - h12 * d1) / h22
    d2 = _limited(free)
    return (d1, d2) if d2 == free else (_limited((-g1 - h12 * d2) / h11), d2)


@kernel
def _solve(
    prices: Floats, beta: Floats, sums: Records[Sums], mu2: float, change: Floats, held: Mask
) -> tuple[float, float]:
    """Return the prices' relative changes, and fill in each beta's `change`.

    Each beta couples to the prices alone, so eliminating the betas leaves a 2 x 2 system. A beta
    that would leave its allowed range is `held` at the limit, and the rest is solved again.
    """
    d1 = d2 = 0.0
    for _ in range(_MOST_SOLVES):
        g1, g2 = prices[0], prices[1]
        h11, h12, h22 = _RIDGE * g1, 0.0, _RIDGE * g2
        for i in range(len(beta)):
            row = sums[i]
            slope = beta_slope(row.a1, row.b, row.c, mu2, beta[i])
            if is_balanced(slope, beta[i], mu2) or not row.hbb > _ROUNDING * (row.h11 + row.h22):
                held[i] = True
            inverse = 0.0 if held[i] else 1 / row.hbb
            if not held[i]:
                change[i] = -slope * inverse  # if the prices stay
            g1 += row.h1b * change[i] - row.fresh1 - row.common1
            g2 += row.h2b * change[i] - row.fresh2 - row.common2
            h11 += row.h11 * (1 + _ROUNDING) - row.h1b * row.h1b * inverse
            h12 += row.h12 - row.h1b * row.h2b * inverse
            h22 += row.h22 * (1 + _ROUNDING) - row.h2b * row.h2b * inverse
        d1, d2 = _price_changes(g1, g2, h11, h12, h22)

        all_free = True
        for i in range(len(beta)):
            if not held[i]:
                row = sums[i]
                free = change[i] - (row.h1b * d1 + row.h2b * d2) / row.hbb
                lowest, highest = allowed_range(beta[i], mu2)
                change[i] = min(max(free, lowest - beta[i]), highest - beta[i])
                if change[i] != free:
                    held[i], all_free = True, False
        if all_free:
            break
    return d1, d2


class Repair(NamedTuple):
    factors: Floats  # shaped (6, betas)
    rates: Pair  # in bits. The scaled powers support at least these.
    gap: float  # between their value and the bound; 1 if no scaling helps


def repair(point: Point) -> Repair:
    """Scale the best responses near the dual's minimum into a policy that meets the constraints.

    Each user's powers are scaled by 1 + e, and each beta's common powers by a further t, so that
    the budgets hold exactly and the two bounds on the sum rate meet to first order. Positive powers
    are stationary, so the loss is of second order. That lets Newton's method stop early, and step
    over the small kinks of a large sample.

    The rates need no further sweep. With one fresh codeword for each user, a rate term is the
    logarithm of a sum of products of powers. That is convex in the powers' logarithms, and so never
    falls below its tangent there.
    """
    factors = np.empty((6, len(point.beta)))
    r1, total = _repair(point.prices, point.beta, point.sums, point.mu2, factors)
    gap = 1 - (r1 + point.mu2 * (total - r1)) / np.float64(point.bound)
    return Repair(factors, (r1 * BITS, (total - r1) * BITS), gap if gap < 1 else 1.0)


@formula
def _further(row: Sums, beta: float, mu2: float) -> tuple[float, float, float]:
    """(t0, t1, t2) such that t = t0 + t1 e1 + t2 e2 makes the slope in beta zero.

    By (26) and (27), the slope of c in the logarithm of a common power is that power over beta.
    """
    slope, common = beta_slope(row.a1, row.b, row.c, mu2, beta), row.common1 + row.common2
    if is_balanced(slope, beta, mu2) or not abs(beta * slope) < _MOST_FURTHER * common:
        return 0.0, 0.0, 0.0
    tilt1, tilt2 = row.c_by_fresh1 - row.a1_by_fresh1, row.c_by_fresh2
    if beta <= mu2:
        tilt1, tilt2 = row.c_by_fresh1 - row.b_by_fresh1, row.c_by_fresh2 - row.b_by_fresh2
    return (
        -beta * slope / common,
        -(beta * tilt1 + row.common1) / common,
        -(beta * tilt2 + row.common2) / common,
    )


@kernel
def _repair(prices: Floats, beta: Floats, sums: Records[Sums], mu2: float, factors: Floats) -> Pair:
    """Fill in `factors`. Return R1 and R1 + R2, which are NaN if a factor is negative."""
    # The budgets hold where M e = slack.
    slack1, slack2 = prices[0], prices[1]
    m11 = m12 = m21 = m22 = 0.0
    for i in range(len(beta)):
        row = sums[i]
        t0, t1, t2 = _further(row, beta[i], mu2)
        slack1 -= row.fresh1 + row.common1 * (1 + t0)
        slack2 -= row.fresh2 + row.common2 * (1 + t0)
        m11 += row.fresh1 + row.common1 * (1 + t1)
        m22 += row.fresh2 + row.common2 * (1 + t2)
        m12 += row.common1 * t2
        m21 += row.common2 * t1
    if m11 == 0 and slack1 == prices[0]:  # a silent user has nothing to scale
        m11, slack1 = 1.0, 0.0
    if m22 == 0 and slack2 == prices[1]:
        m22, slack2 = 1.0, 0.0
    determinant = m11 * m22 - m12 * m21
    e1 = (m22 * slack1 - m12 * slack2) / determinant
    e2 = (m11 * slack2 - m21 * slack1) / determinant

    r1 = total = 0.0
    fresh1, fresh2 = MARGIN * (1 + e1), MARGIN * (1 + e2)
    log1, log2 = np.log(fresh1), np.log(fresh2)
    for i in range(len(beta)):
        row = sums[i]
        t0, t1, t2 = _further(row, beta[i], mu2)
        further = MARGIN * (t0 + t1 * e1 + t2 * e2)
        common1, common2 = fresh1 + further, fresh2 + further
        for n, factor in enumerate((fresh1, fresh1, common1, fresh2, fresh2, common2)):
            factors[n, i] = factor

        a1 = row.a1 + row.a1_by_fresh1 * log1
        b = row.b + row.b_by_fresh1 * log1 + row.b_by_fresh2 * log2
        c = row.c + row.c_by_fresh1 * log1 + row.c_by_fresh2 * log2
        if beta[i] > 0:
            c += (row.common1 * np.log(common1) + row.common2 * np.log(common2)) / beta[i]
        if math.isnan(c):
            return math.nan, math.nan
        r1 += min(a1, min(b, c))
        total += min(b, c)
    return r1, total
