"""The safe way to the optimum: a search on lambda1, around one on lambda2, around one on beta.

Where the dual has a kink at its minimum, no single best response meets the constraints. Each level
then mixes the two responses that enclose its minimum. The problem is concave, so the mix of their
powers is worth at least the mix of their values.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._compiled import Array
from . import bracket
from . import sweep as s
from .problem import MARGIN, Outcome, Point, Problem, Run


@dataclass(frozen=True, eq=False)
class Mix:
    parts: list[tuple[Array, Array, Array]]  # prices, beta, and a share for each beta
    value: float  # the Lagrangian, at the prices of the level that is still open
    used: Array  # the fraction of each budget that is spent
    point: Point  # the least bound met on the way


def balance(problem: Problem, run: Run, point: Point, tolerance: float, band: float = 0.0) -> Mix:
    """Minimise over every beta at the prices of `point`."""
    count, prices = len(point.beta), point.prices
    searches, wanted = bracket.new_searches(count), np.ones(count, bool)
    ends = np.zeros((2, count, s.COLUMNS))
    beta, floor = point.beta, float(prices.sum()) / count
    while True:
        ends[(point.slope[wanted] >= 0).astype(int), wanted] = point.sums[wanted]
        curvature = point.sums[:, s.HBB].copy()
        new = bracket.advance_betas(
            searches, wanted, beta, point.surplus, point.slope, curvature, tolerance, floor,
            problem.mu2,
        )  # fmt: skip
        if run.exhausted or not wanted.any():
            break
        beta = new
        point = problem.dual(prices, beta, band=band, wanted=wanted)
        run.count()
    values = np.nan_to_num(searches[:, [bracket.LOW + 1, bracket.HIGH + 1]], nan=np.inf)
    better = values.argmin(axis=1)
    beta = np.where(better, searches[:, bracket.HIGH], searches[:, bracket.LOW])
    sums, low = ends[better, np.arange(count)], searches[:, bracket.SHARE]
    parts, value, spent = [], float(prices.sum()), np.zeros(2)
    for end, (place, share) in enumerate(((bracket.LOW, low), (bracket.HIGH, 1 - low))):
        if share.any():
            x, surplus, slope = np.where(share > 0, searches[:, place : place + 3].T, 0.0)
            parts.append((prices, x.copy(), share))
            value += (share * (surplus + slope * (beta - x))).sum()
            spent += (share[:, None] * (ends[end, :, :2] + ends[end, :, 2:4])).sum(axis=0)
    return Mix(parts, value, spent / prices, Point.of(prices, beta, sums, problem.mu2))


def reduced_hessian(point: Point) -> Array:
    """The Hessian in the two relative prices, when each free beta follows them."""
    sums = point.sums
    free = (sums[:, s.HBB] > 0) & (point.beta < 1) & (point.beta != point.mu2)
    coupling = sums[free, s.H1B : s.HBB]
    h11, h12, h22 = sums[:, s.H11 : s.H1B].sum(axis=0)
    following = np.einsum("ij,ik->jk", coupling / sums[free, s.HBB, None], coupling)
    return np.array([[h11, h12], [h12, h22]]) - following


def _search_price(
    run: Run, user: int, price: float, inner: Callable[[float], Mix], tolerance: float
) -> Mix:
    search, ends, best = bracket.new_searches(1)[0], {}, None
    while True:
        mix, curvature = inner(price), -1.0
        if best is None:
            best, h = mix.point, reduced_hessian(mix.point)
            other = h[0, 1] ** 2 / h[1, 1] if user == 0 and h[1, 1] > 0 else 0.0
            curvature = max(h[user, user] - other, 0.0) / price**2
        best = min(best, mix.point, key=lambda point: point.bound)
        slope = 1 - mix.used[user]
        ends[bool(slope < 0)] = price, mix
        slack = tolerance * abs(mix.value)
        new = bracket.advance(search, price, mix.value, slope, curvature, slack, np.inf, np.nan)
        if user == 0:
            run.gap = min(search[bracket.GAP] / best.bound, run.gap)
        if np.isnan(new) or run.exhausted:
            break
        price = new
    parts, value, used = [], 0.0, np.zeros(2)
    for is_low, (x, mix) in ends.items():
        share = search[bracket.SHARE] if is_low else 1 - search[bracket.SHARE]
        if share > 0:
            parts += [(prices, beta, share * inside) for prices, beta, inside in mix.parts]
            value += share * (mix.value + (1 - mix.used[user]) * (price - x))
            used += share * mix.used
    return Mix(parts, value, used, best)


def minimise(problem: Problem, run: Run, start: Point) -> Mix:
    """The dual's minimum, and a mix of at most eight responses that reaches it."""
    latest, tolerance = start, run.tolerance * run.sharpness

    def over_beta(price1: float, price2: float) -> Mix:
        nonlocal latest
        point = problem.dual(np.array([price1, price2]), latest.beta)
        run.count()
        mix = balance(problem, run, point, tolerance / 64)
        latest = mix.point
        return mix

    def over_price2(price1: float) -> Mix:
        nonlocal latest
        guess = price1 * latest.prices[1] / latest.prices[0]  # kinks follow rays of the prices
        guess = max(guess, 1e-30 * price1)
        mix = _search_price(run, 1, guess, lambda x: over_beta(price1, x), tolerance / 16)
        latest = mix.point
        return mix

    return _search_price(run, 0, start.prices[0], over_price2, tolerance / 4)


def realise(problem: Problem, mix: Mix, powers: Array) -> Outcome:
    """Write the powers of `mix` into `powers`."""
    powers[:] = 0
    for prices, beta, shares in mix.parts:
        problem.dual(prices, beta, wanted=shares > 0, powers=powers, shares=shares)
    powers[:3] *= MARGIN / max(mix.used[0], 1)
    powers[3:] *= MARGIN / max(mix.used[1], 1)
    # Where rounding hides which bound is least, the mean multipliers give the mix's powers best.
    mean = problem.dual(
        sum((prices * shares.mean() for prices, _, shares in mix.parts), np.zeros(2)),
        np.sum([beta * shares for _, beta, shares in mix.parts], axis=0).clip(0, 1),
    )
    point = mean if mean.bound <= mix.point.bound * (1 + 1e-13) else mix.point
    return problem.outcome(powers, point)
