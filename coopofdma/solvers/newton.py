"""Newton's method on the multipliers: lambda1, lambda2, and one beta or one per subchannel."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._compiled import Array, kernel, sum_blocks
from . import nested
from . import sweep as s
from .problem import MARGIN, Outcome, Point, Problem, Run, priced_rate

Start = tuple[Array, Array]  # prices and beta

_MOST_STEPS = 40
_SAMPLE_RATIO = 12  # a problem starts from the solution for this many times fewer states
_SAMPLE_STATES = 20_000  # or for fewer still, if this many remain
_SAMPLE_FROM = 8000  # pairs
_COSTLY = 100_000  # pairs
_WIDEST_BAND = 0.03


@kernel
def direction(prices: Array, beta: Array, sums: Array, slope: Array, mu2: float) -> Any:
    """The Newton step: the relative change of both prices, and the change of each beta.

    Each beta couples to the prices alone, so eliminating them leaves a 2 x 2 system. A beta that
    would cross mu2 or come near an end of its range stops there, and the rest is solved again.
    """
    change, held = np.zeros(len(beta)), np.zeros(len(beta), np.bool_)
    d1 = d2 = 0.0
    for _ in range(4):
        h11, h12, h22, g1, g2 = 1e-9 * prices[0], 0.0, 1e-9 * prices[1], prices[0], prices[1]
        for i in range(len(beta)):
            row = sums[i]
            stays = slope[i] == 0 and (beta[i] == 1 or beta[i] == mu2)
            held[i] |= stays or not row[s.HBB] > 1e-12 * (row[s.H11] + row[s.H22])
            inverse = 0.0 if held[i] else 1 / row[s.HBB]
            move = change[i] if held[i] else -slope[i] * inverse
            g1 += row[s.H1B] * move - row[s.FRESH1] - row[s.COMMON1]
            g2 += row[s.H2B] * move - row[s.FRESH2] - row[s.COMMON2]
            h11 += row[s.H11] * (1 + 1e-12) - row[s.H1B] ** 2 * inverse
            h12 += row[s.H12] - row[s.H1B] * row[s.H2B] * inverse
            h22 += row[s.H22] * (1 + 1e-12) - row[s.H2B] ** 2 * inverse
        d1 = min(max((h12 * g2 - h22 * g1) / (h11 * h22 - h12 * h12), -4.0), 0.9)
        d2 = min(max((-g2 - h12 * d1) / h22, -4.0), 0.9)
        if d2 in (-4.0, 0.9):
            d1 = min(max((-g1 - h12 * d2) / h11, -4.0), 0.9)
        again = False
        for i in range(len(beta)):
            if not held[i]:
                row, now = sums[i], beta[i]
                free = -(slope[i] + row[s.H1B] * d1 + row[s.H2B] * d2) / row[s.HBB]
                top = mu2 if now < mu2 < 1 else 1.0 if now > 0.98 else 0.9 + 0.1 * now
                # Just below mu2, user 2's fresh power sets in, and the dual bends far more sharply.
                bottom = mu2 if now > mu2 else 0.997 * now if now == mu2 else 0.1 * now
                change[i] = min(max(free, bottom - now), top - now)
                held[i] = change[i] != free
                again |= held[i]
        if not again:
            break
    return np.array([d1, d2]), change


@kernel
def _repair(prices: Array, beta: Array, sums: Array, slope: Array, mu2: float) -> Any:
    """Factors on the six powers, for each beta, that meet the constraints; and the likely loss.

    Each user's powers are scaled by 1 + e, and each beta's common powers by a further t, so that
    the budgets hold exactly and the sum-rate constraint to first order. Positive powers are
    stationary, so the loss is of second order: that is what lets Newton's method stop early, and
    step over the small kinks of a large sample.
    """
    common = sums[:, s.COMMON1] + sums[:, s.COMMON2]
    t = np.zeros((len(beta), 3))  # t = t0 + t1 e1 + t2 e2
    m, slack = np.zeros((2, 2)), prices.copy()
    for i in range(len(beta)):
        row, balanced = sums[i], slope[i] == 0 and (beta[i] == 1 or beta[i] == mu2)
        if common[i] > abs(beta[i] * slope[i]) * 10 and not balanced:
            t[i, 0] = -beta[i] * slope[i] / common[i]
            for k in range(2):
                t[i, 1 + k] = -(beta[i] * row[s.TILT1 + k] + row[s.COMMON1 + k]) / common[i]
        for k in range(2):
            slack[k] -= row[k] + row[s.COMMON1 + k] * (1 + t[i, 0])
            m[k, k] += row[k] + row[s.COMMON1 + k]
            for j in range(2):
                m[k, j] += row[s.COMMON1 + k] * t[i, 1 + j]
    loss = 0.0
    for k in range(2):
        if slack[k] == prices[k] and m[k, k] == 0:  # a silent user has nothing to scale
            loss, m[k, k], slack[k] = loss + prices[k], 1.0, 0.0
    det = m[0, 0] * m[1, 1] - m[0, 1] * m[1, 0]
    e = (m[1, 1] * slack[0] - m[0, 1] * slack[1], m[0, 0] * slack[1] - m[1, 0] * slack[0])
    e = (e[0] / det, e[1] / det)
    factors = np.empty((len(beta), 6))
    for i in range(len(beta)):
        row, further = sums[i], t[i, 0] + t[i, 1] * e[0] + t[i, 2] * e[1]
        for k in range(2):
            factors[i, 3 * k] = factors[i, 3 * k + 1] = MARGIN * (1 + e[k])
            factors[i, 3 * k + 2] = MARGIN * (1 + e[k] + further)
            loss += row[k] * e[k] ** 2 + row[s.COMMON1 + k] * (e[k] + further) ** 2
            if not (e[k] >= -1 and e[k] + further >= -1):
                loss = np.inf
        if not common[i] > abs(beta[i] * slope[i]) * 10:
            a1, b, c = row[s.A1], row[s.B], row[s.C]
            loss += (
                priced_rate(a1, b, c, mu2, beta[i])[0] - (1 - mu2) * min(a1, c) - mu2 * min(b, c)
            )
    return factors, loss


@kernel
def _scale(powers: Array, factors: Array, first: int, end: int) -> Array:
    stride = 1 if len(factors) > 1 else 0
    for state in range(first, end):
        for i in range(powers.shape[2]):
            for n in range(6):
                powers[n, state, i] *= factors[i * stride, n]
    return np.zeros(1)


def _finish(problem: Problem, point: Point, factors: Array, powers: Array) -> Outcome:
    sum_blocks(lambda *rows: _scale(powers, factors, *rows), problem.shape)
    return problem.outcome(powers, point)


def descend(
    problem: Problem, run: Run, start: Start, powers: Array | None, close: bool = False
) -> tuple[Point, Outcome | None]:
    """Take damped Newton steps. Return the best point, and an outcome if its gap is closed.

    Without `powers` to write into, stop when the gap is likely to be closed. With `close`, the
    start is expected to be good enough as it is.
    """
    point, (prices, beta) = None, start
    band, length, refusals = 0.0 if close else _WIDEST_BAND, 1.0, 0
    careful = False  # whether to settle every beta before a step is judged
    # A step about squares the gap. Where sweeps are cheap, take one more, to sharpen the powers.
    last_step = run.tolerance**0.4 if problem.gains[0].size > _COSTLY else 100 * run.tolerance
    for _ in range(_MOST_STEPS):
        into: dict[str, Any] = {"powers": powers} if close and powers is not None else {}
        trial = problem.dual(prices, beta, band=band, **into)
        run.count()
        if careful and not close:
            accuracy = max(run.gap * 1e-3, run.tolerance / 64)
            trial = nested.balance(problem, run, trial, accuracy, band).point
        parts = trial.prices, trial.beta, trial.sums, trial.slope, problem.mu2
        factors, loss = _repair(*parts)
        likely = loss / trial.bound
        if likely <= run.tolerance and powers is None:
            return trial, None
        if likely <= run.tolerance and powers is not None and close:
            outcome = _finish(problem, trial, factors, powers)
            if outcome.gap <= run.tolerance:
                return trial, outcome
        if point is None or trial.bound <= point.bound * (1 + 1e-14):
            point, length, run.gap = trial, 1.0, likely if likely < 1 else 1.0
            relative, change = direction(*parts)
        else:
            refusals += 1
            length /= 1 if not careful and problem.betas > 1 else 3
            careful = problem.betas > 1 or refusals > 3
        close = run.gap <= last_step
        if run.exhausted or refusals > 10 or not np.isfinite(relative).all():
            break
        # Spent power is linear in 1 / lambda, the water level, so the step is taken there.
        prices = point.prices / (1 - length * relative)
        beta = (point.beta + length * change).clip(0, 1)
        beta[np.abs(beta - problem.mu2) < 1e-14 * problem.mu2] = problem.mu2
        moved = length * max(abs(relative[0]), abs(relative[1]))
        band = min(moved / 3, _WIDEST_BAND)
    assert point is not None
    return point, None


def warm_start(problem: Problem, run: Run) -> Start:
    """The multipliers of a fixed random sample of the states, or a rough guess for few states."""
    states, subchannels = problem.shape
    if states * subchannels < _SAMPLE_FROM or states < 4 * _SAMPLE_RATIO:
        return problem.first_guess()
    ratio = min(max(_SAMPLE_RATIO, states // _SAMPLE_STATES), 4 * _SAMPLE_RATIO)
    size = states // ratio
    rows = np.arange(size) * ratio + np.random.default_rng(0).integers(ratio, size=size)
    weights = problem.probability[rows]
    if not 0.5 < weights.sum() * ratio < 2:  # a few states carry most of the probability
        return problem.first_guess()
    arrays = [*(gain.take(rows, axis=0) for gain in problem.gains), weights / weights.sum()]
    for array in arrays:
        array.flags.writeable = False
    sample = replace(problem, gains=tuple(arrays[:4]), probability=arrays[4])
    rough = Run(tolerance=max(0.1 / arrays[0].size, run.tolerance), limit=_MOST_STEPS)
    point, _ = descend(sample, rough, warm_start(sample, rough), None)
    return point.prices, point.beta


def solve(problem: Problem, run: Run, start: Start | None = None, close: bool = False) -> Outcome:
    """Solve a concave problem: by Newton steps, and by nested searches where those stall."""
    powers = np.empty((6, *problem.shape))
    point, outcome = descend(problem, run, start or warm_start(problem, run), powers, close)
    return outcome or nested.realise(problem, nested.minimise(problem, run, point), powers)
