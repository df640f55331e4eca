"""The safe way to the optimum: a search on lambda1, around one on lambda2, around one on beta.

Where the dual has a kink at its minimum, no single best response meets the constraints. Each level
then mixes the two responses that enclose its minimum. The problem is concave, so the mix of their
powers is worth at least the mix of their values.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from .._compiled import Records, kernel
from .._types import Floats, Mask
from . import bracket
from .problem import LEAST_PRICE, MARGIN, Outcome, Point, Problem, SolverRun, lower
from .sums import SUMS, Sums, beta_slope

# Each level's part of the tolerance. An inner search must be sharper than the one that it serves.
_PRICE_SHARES, _BETA_SHARE = (1 / 4, 1 / 16), 1 / 64
# With fewer than this share of the searches open, a sweep takes a copy of their subchannels alone.
_WORTH_A_COPY = 0.7
_TINY = 500  # pairs that are swept sooner than copied
SAME_BOUND = 1e-13  # bounds this close differ by rounding


class Ingredient(NamedTuple):
    """The best responses at these multipliers, and their share in a `Mix`."""

    prices: Floats
    beta: Floats
    share: Floats  # one for each beta


class Mix(NamedTuple):
    """A weighted mean of best responses."""

    ingredients: list[Ingredient]
    value: float  # the Lagrangian, at the prices of the levels that are still open
    used: Floats  # the fraction of each budget that is spent
    point: Point  # the least bound met on the way


def solve(problem: Problem, run: SolverRun, start: Point) -> Outcome:
    mix = minimise(problem, run, start)
    powers = np.zeros((6, *problem.shape))
    for prices, beta, share in mix.ingredients:
        responses = problem.responses(prices, beta)
        responses *= share
        powers += responses
    powers *= (MARGIN / np.maximum(mix.used, 1)).repeat(3)[:, None, None]
    # Where rounding hides which bound is least, the mean multipliers give the mix's powers best.
    mean = problem.dual(
        np.sum([prices * share.mean() for prices, _, share in mix.ingredients], axis=0),
        np.sum([beta * share for _, beta, share in mix.ingredients], axis=0).clip(0, 1),
    )
    return problem.outcome(powers, lower(mean, mix.point, SAME_BOUND))


def minimise(problem: Problem, run: SolverRun, start: Point) -> Mix:
    """The dual's minimum, and a mix of at most eight responses that reaches it."""
    latest = start

    def over_beta(price1: float, price2: float) -> Mix:
        nonlocal latest
        point = problem.dual(np.array([price1, price2]), latest.beta)
        run.count()
        mix = balance(problem, run, point, run.tolerance * _BETA_SHARE)
        latest = mix.point
        return mix

    def over_price2(price1: float) -> Mix:
        nonlocal latest
        ratio = max(latest.prices[1] / latest.prices[0], LEAST_PRICE)  # kinks follow rays
        mix = _search_price(run, 1, price1 * ratio, lambda price2: over_beta(price1, price2))
        latest = mix.point
        return mix

    return _search_price(run, 0, start.prices[0], over_price2)


def _search_price(run: SolverRun, user: int, price: float, inner: Callable[[float], Mix]) -> Mix:
    """Minimise over one user's price, where `inner` minimises over the levels below."""
    search, ends = bracket.new_search(), {}
    mix = inner(price)
    best, curvature = mix.point, _curvature(mix.point, user)
    while True:
        tried = bracket.Tangent(price, mix.value, 1 - mix.used[user], curvature)
        ends[bool(tried.slope < 0)] = mix
        tolerance = run.tolerance * _PRICE_SHARES[user]
        new = bracket.advance(search, tried, tolerance, math.inf, math.nan)
        if user == 0:
            run.gap = min(search.gap / best.bound, run.gap)
        if math.isnan(new) or run.exhausted:
            break
        price, mix, curvature = new, inner(new), bracket.UNKNOWN
        best = lower(best, mix.point)

    ingredients, value, used = [], 0.0, np.zeros(2)
    for is_low, mix in ends.items():
        end = search.low if is_low else search.high
        if (share := end.share) > 0:
            ingredients += [each._replace(share=share * each.share) for each in mix.ingredients]
            value += share * (end.value + end.slope * (price - end.x))
            used += share * mix.used
    return Mix(ingredients, value, used, best)


def _curvature(point: Point, user: int) -> float:
    """The dual's curvature in one price, when the multipliers of the levels below follow it."""
    sums = point.sums
    free = (sums["hbb"] > 0) & (point.beta < 1) & (point.beta != point.mu2)
    h1b, h2b, hbb = sums["h1b"][free], sums["h2b"][free], sums["hbb"][free]
    curvature = h22 = sums["h22"].sum() - (h2b * h2b / hbb).sum()
    if user == 0:
        h12 = sums["h12"].sum() - (h1b * h2b / hbb).sum()
        curvature = sums["h11"].sum() - (h1b * h1b / hbb).sum() - (h12**2 / h22 if h22 > 0 else 0.0)
    return max(curvature, 0.0) / point.prices[user] ** 2


def balance(
    problem: Problem, run: SolverRun, point: Point, tolerance: float, band: float = 0.0
) -> Mix:
    """Minimise over every beta at the prices of `point`. The searches share their sweeps."""
    count, prices = len(point.beta), point.prices
    searches, is_open = bracket.new_searches(count), np.ones(count, bool)
    low_sums, high_sums = np.zeros((2, count), SUMS)
    beta, sums = point.beta.copy(), np.array(point.sums)
    floor = float(prices.sum()) / count  # each beta's part of the dual's other terms
    while True:
        _advance_betas(
            searches, is_open, beta, sums, low_sums, high_sums, problem.mu2, tolerance, floor
        )
        still_open = np.count_nonzero(is_open)
        if run.exhausted or not still_open:
            break
        if still_open < _WORTH_A_COPY * count and problem.gains.s10.size > _TINY:
            sums[is_open] = problem.only(is_open).dual(prices, beta[is_open], band).sums
        else:
            sums[:] = problem.dual(prices, beta, band).sums
        run.count()

    low, high = searches["low"], searches["high"]
    low_is_better = ~np.isnan(low["value"]) & ~(high["value"] < low["value"])
    beta = np.where(low_is_better, low["x"], high["x"])
    ingredients, value, spent = [], 0.0, np.zeros(2)
    for end, sums in (low, low_sums), (high, high_sums):
        share = end["share"]
        if (counts := share > 0).any():
            ingredients.append(Ingredient(prices, np.where(counts, end["x"], beta), share))
            value += (share * (end["value"] + end["slope"] * (beta - end["x"])))[counts].sum()
            spent[0] += (share * (sums["fresh1"] + sums["common1"])).sum()
            spent[1] += (share * (sums["fresh2"] + sums["common2"])).sum()
    best = cast(Records[Sums], np.where(low_is_better, low_sums, high_sums))
    return Mix(ingredients, value, spent / prices, Point.of(prices, beta, best, problem.mu2))


@kernel
def _advance_betas(
    searches: np.ndarray,
    is_open: Mask,
    beta: Floats,
    sums: np.ndarray,
    low_sums: np.ndarray,
    high_sums: np.ndarray,
    mu2: float,
    tolerance: float,
    floor: float,
) -> None:
    """Move each `beta` whose search `is_open`, or close it. Keep the sums of its two ends."""
    for i in range(len(beta)):
        if is_open[i]:
            row = sums[i]
            slope = beta_slope(row.a1, row.b, row.c, mu2, beta[i])
            (low_sums if slope < 0 else high_sums)[i] = row
            tried = bracket.Tangent(beta[i], row.surplus + floor, slope, row.hbb)
            new = bracket.advance(searches[i], tried, tolerance, 1.0, mu2)
            is_open[i] = not math.isnan(new)
            if is_open[i]:
                beta[i] = new
