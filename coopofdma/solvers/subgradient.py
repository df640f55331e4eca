"""The projected subgradient method of Section IV-A.

It maximises (14) with min(a1, c) in place of a1, which keeps R2 >= 0. Powers are measured in
budgets and distances are weighted by the states' probabilities, so that one step size suits any
units and any number of states.
"""

import math
import time
from typing import Any

import numpy as np

from .._compiled import Array, kernel, summing_kernel
from ..rates import fresh_rates, log1p, received_snr
from .problem import MARGIN, Outcome, Problem, Run

DEFAULT_STEP = 1.0
# The slope of sqrt(pU1 pU2) is unbounded at zero, and would take up the whole of a normalised step.
# This much power, as a fraction of a subchannel's even share, is added to both in that slope.
_SOFTENING = 3e-4


@kernel
def objective_terms(links: Any, q1: float, q2: float, pu1: float, pu2: float) -> Any:
    """(a1, b, c) of one state and subchannel under Lemma 1."""
    s10, s20, s12, s21 = links
    p12, p21 = (q1 if s12 > s10 else 0.0), (q2 if s21 > s20 else 0.0)
    a1, _, b = fresh_rates(s10, s20, s12, s21, q1 - p12, p12, q2 - p21, p21)
    return a1, b, log1p(received_snr(s10, s20, q1, q2, pu1, pu2))


@kernel
def slopes(
    links: Any, weights: Any, q1: float, q2: float, pu1: float, pu2: float, soft: float
) -> Any:
    """The left-hand sides of (22)-(27): the slopes in q1, pU1, q2 and pU2."""
    s10, s20, s12, s21 = links
    w1, w2, beta = weights
    if s12 <= s10 and s21 <= s20:
        shared = w2 / (1 + s10 * q1 + s20 * q2)
        own1, own2 = (w1 - w2) * s10 / (1 + s10 * q1) + shared * s10, shared * s20
    else:
        s1m, s2n = max(s10, s12), max(s20, s21)
        own1, own2 = w1 * s1m / (1 + s1m * q1), w2 * s2n / (1 + s2n * q2)
    nu = beta / (1 + received_snr(s10, s20, q1, q2, pu1, pu2))
    coherent = math.sqrt(s10 * s20 / ((pu1 + soft) * (pu2 + soft)))
    common1, common2 = s10 + coherent * (pu2 + soft), s20 + coherent * (pu1 + soft)
    return own1 + nu * s10, nu * common1, own2 + nu * s20, nu * common2


@summing_kernel
def mean_terms(gains: Array, chance: Array, four: Array) -> tuple[float, float, float]:
    """(a1, b, c) of a policy. `gains` and `four` (q1, pU1, q2, pU2) are shaped (4, pairs)."""
    a1 = b = c = 0.0
    for k in range(len(chance)):
        links = gains[0, k], gains[1, k], gains[2, k], gains[3, k]
        x = objective_terms(links, four[0, k], four[2, k], four[1, k], four[3, k])
        a1, b, c = a1 + chance[k] * x[0], b + chance[k] * x[1], c + chance[k] * x[2]
    return a1, b, c


@summing_kernel
def _subgradient(
    gains: Array, chance: Array, four: Array, weights: Any, soft: float, slope: Array
) -> float:
    """Fill `slope`, and return its squared length."""
    norm = 0.0
    for k in range(len(chance)):
        links = gains[0, k], gains[1, k], gains[2, k], gains[3, k]
        x = slopes(links, weights, four[0, k], four[2, k], four[1, k], four[3, k], soft)
        slope[0, k], slope[1, k], slope[2, k], slope[3, k] = x
        norm += chance[k] * (x[0] ** 2 + x[1] ** 2 + x[2] ** 2 + x[3] ** 2)
    return norm


@summing_kernel
def project(powers: Array, chance: Array, shift: float) -> float:
    """Project one user's (2, pairs) powers onto its unit budget, and return the shift.

    The projection is max(powers - shift, 0). The power spent is convex and piecewise linear in the
    shift, so Newton's method from the guess `shift` ends on the exact one after a few steps.
    """
    for _ in range(200):
        total = weight = 0.0
        for k in range(len(chance)):
            q, pu = powers[0, k], powers[1, k]
            total += chance[k] * ((q if q > shift else 0.0) + (pu if pu > shift else 0.0))
            weight += chance[k] * ((1.0 if q > shift else 0.0) + (1.0 if pu > shift else 0.0))
        last, shift = shift, max((total - MARGIN) / weight, 0.0) if weight > 0 else 0.0
        if abs(shift - last) * weight <= 1e-14 and (weight > 0 or last == 0):
            break
    for kind in range(2):
        for k in range(len(chance)):
            powers[kind, k] = max(powers[kind, k] - shift, 0.0)
    return shift


@kernel
def _iterate(
    gains: Array, chance: Array, mu2: float, step: float, soft: float, four: Array, best: Array,
    tally: Array, first: int, last: int,
) -> None:  # fmt: skip
    """Iterations `first` to `last`.

    `tally` holds the best value, then sums that estimate the multipliers: the step lengths, each
    user's shifts, and the step lengths times beta.
    """
    slope, shifts = np.empty_like(four), np.zeros(2)
    flat, flat_slope, flat_best = four.ravel(), slope.ravel(), best.ravel()
    for iteration in range(first, last + 1):
        a1, b, c = mean_terms(gains, chance, four)
        value = (1 - mu2) * min(a1, c) + mu2 * min(b, c)
        if value > tally[0]:
            tally[0] = value
            for n in range(flat.size):
                flat_best[n] = flat[n]
        beta = 0.0 if b <= c else mu2 if a1 <= c else 1.0  # the side of each minimum that binds
        norm = _subgradient(
            gains, chance, four, (1 - beta, max(mu2 - beta, 0.0), beta), soft, slope
        )
        if not norm > 0:
            return
        length = step / math.sqrt(iteration * norm)
        for n in range(flat.size):
            flat[n] += length * flat_slope[n]
        for user in range(2):
            shifts[user] = project(four[2 * user : 2 * user + 2], chance, shifts[user])
            tally[2 + user] += shifts[user]
        tally[1] += length
        tally[4] += length * beta


def solve(problem: Problem, run: Run, step: float = DEFAULT_STEP) -> Outcome:
    """Start from even powers, and return the best iterate.

    The method has no multipliers of its own. Those for the bound are averages over the latest
    iterations, of the projections' shifts and of the side of the minimum that binds.
    """
    (gains, chance), n = problem.flattened(), problem.shape[1]
    given = gains, chance, problem.mu2, step / math.sqrt(n), _SOFTENING / n
    four = np.full(gains.shape, MARGIN / (2 * n))
    best, tally, seconds = four.copy(), np.zeros(5), 0.0
    certificate, before = problem.dual(*problem.first_guess()), run.iterations
    while not run.exhausted:
        done = run.iterations - before
        batch = min(max(done // 8, 1), 500, run.limit - run.iterations)
        started = time.perf_counter()
        _iterate(*given, four, best, tally, done + 1, done + batch)
        seconds += time.perf_counter() - started
        if tally[1] > 0:
            prices = np.maximum(tally[2:4] / tally[1], 1e-30 * certificate.bound)
            point = problem.dual(prices, np.minimum(tally[4:] / tally[1], 1))
            certificate = min(certificate, point, key=lambda point: point.bound)
        tally[1:] /= 2
        run.gap = 1 - tally[0] / certificate.bound
        run.count(batch)
        run.history.append((run.iterations, seconds, tally[0], certificate.bound))
        if 0 < run.tolerance >= run.gap:
            break
    return problem.outcome(problem.spread(best), certificate)
