"""The projected subgradient method of Section IV-A.

It maximises (14) with min(a1, c) in place of a1, which keeps R2 >= 0. Powers are measured in
budgets and distances are weighted by the states' probabilities, so that one step size suits any
units and any number of states. `gains` and `four` (q1, pU1, q2, pU2) are shaped (4, pairs).
"""

import math
import time
from typing import Protocol

import numpy as np

from .._compiled import dtype_of, formula, kernel, summing_kernel
from .._types import Floats
from ..rates import Links, Terms, received_snr, terms_of
from .problem import LEAST_PRICE, MARGIN, Outcome, Point, Problem, SolverRun, lower, value_of
from .theorem1 import Weights, in_s4, lemma1_powers, weights_of

DEFAULT_STEP = 1.0
# The slope of sqrt(pU1 pU2) is unbounded at zero, and would take up the whole of a normalised step.
# This much power, as a fraction of a subchannel's even share, is added to both in that slope.
_SOFTENING = 3e-4
_LONGEST_BATCH = 500  # iterations between two looks at the bound


@formula
def lemma1_terms(links: Links[float], q1: float, pu1: float, q2: float, pu2: float) -> Terms:
    """The rate terms of one state and subchannel."""
    return terms_of(links, lemma1_powers(links, q1, pu1, q2, pu2))


@formula
def slopes(
    links: Links[float], weights: Weights, q1: float, pu1: float, q2: float, pu2: float, soft: float
) -> tuple[float, float, float, float]:
    """The left-hand sides of (22)-(27): the slopes in q1, pU1, q2 and pU2."""
    s10, s20, s12, s21 = links
    w1, w2, beta = weights
    if in_s4(links):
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
def policy_terms(gains: Floats, chance: Floats, four: Floats) -> tuple[float, float, float]:
    """(a1, b, c) of a policy."""
    a1 = b = c = 0.0
    for k in range(len(chance)):
        links = Links(gains[0, k], gains[1, k], gains[2, k], gains[3, k])
        terms = lemma1_terms(links, four[0, k], four[1, k], four[2, k], four[3, k])
        a1, b, c = a1 + chance[k] * terms.a1, b + chance[k] * terms.b, c + chance[k] * terms.c
    return a1, b, c


@summing_kernel
def _subgradient(
    gains: Floats, chance: Floats, four: Floats, weights: Weights, soft: float, slope: Floats
) -> float:
    """Fill `slope`, and return its squared length."""
    norm = 0.0
    for k in range(len(chance)):
        links = Links(gains[0, k], gains[1, k], gains[2, k], gains[3, k])
        x = slopes(links, weights, four[0, k], four[1, k], four[2, k], four[3, k], soft)
        slope[0, k], slope[1, k], slope[2, k], slope[3, k] = x
        norm += chance[k] * (x[0] ** 2 + x[1] ** 2 + x[2] ** 2 + x[3] ** 2)
    return norm


@summing_kernel
def project(powers: Floats, chance: Floats, shift: float) -> float:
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


class _Tally(Protocol):
    """The best value so far, and sums over the iterations that estimate the multipliers."""

    best_value: float
    lengths: float  # of the steps
    shifts1: float  # of the projections. Over `lengths`, they estimate the prices.
    shifts2: float
    betas: float  # each times its step's length


@kernel
def _iterate(
    gains: Floats,
    chance: Floats,
    mu2: float,
    step: float,
    soft: float,
    four: Floats,
    best: Floats,
    tally: _Tally,
    first: int,
    last: int,
) -> None:
    """Iterations `first` to `last`. They move `four`, and keep the best iterate in `best`."""
    slope, shift1, shift2 = np.empty_like(four), 0.0, 0.0
    flat, flat_slope, flat_best = four.ravel(), slope.ravel(), best.ravel()
    user1, user2 = four[:2], four[2:]
    for iteration in range(first, last + 1):
        a1, b, c = policy_terms(gains, chance, four)
        value = value_of(a1, b, c, mu2)
        if value > tally.best_value:
            tally.best_value = value
            for n in range(flat.size):
                flat_best[n] = flat[n]

        beta = 0.0 if b <= c else mu2 if a1 <= c else 1.0  # the side of each minimum that binds
        norm = _subgradient(gains, chance, four, weights_of(mu2, beta), soft, slope)
        if not norm > 0:
            return
        length = step / math.sqrt(iteration * norm)
        for n in range(flat.size):
            flat[n] += length * flat_slope[n]
        shift1, shift2 = project(user1, chance, shift1), project(user2, chance, shift2)

        tally.lengths += length
        tally.shifts1 += shift1
        tally.shifts2 += shift2
        tally.betas += length * beta


def solve(problem: Problem, run: SolverRun, step: float) -> Outcome:
    """Start from even powers, and return the best iterate.

    The method has no multipliers of its own. Those for the bound are averages over the latest
    iterations, of the projections' shifts and of the side of the minimum that binds.
    """
    (gains, chance), n = problem.flattened(), problem.shape[1]
    step, soft = step / math.sqrt(n), _SOFTENING / n
    four = np.full(gains.shape, MARGIN / (2 * n))
    best, seconds = four.copy(), 0.0
    tally: _Tally = np.zeros(1, dtype_of(_Tally.__annotations__))[0]
    certificate, before = problem.dual(*problem.first_guess()), run.iterations
    while not run.exhausted:
        done = run.iterations - before
        batch = min(max(done // 8, 1), _LONGEST_BATCH, run.limit - run.iterations)
        started = time.perf_counter()
        _iterate(gains, chance, problem.mu2, step, soft, four, best, tally, done + 1, done + batch)
        seconds += time.perf_counter() - started
        if tally.lengths > 0:
            certificate = lower(certificate, _estimate(problem, tally, certificate.bound))
            _fade(tally)
        run.gap = 1 - tally.best_value / certificate.bound
        run.count(batch)
        run.record(seconds, tally.best_value, certificate.bound)
        if run.tolerance > 0 and run.gap <= run.tolerance:
            break
    return problem.outcome_of_flat(best, certificate)


def _estimate(problem: Problem, tally: _Tally, bound: float) -> Point:
    """The dual function at the tally's mean multipliers."""
    prices = np.array([tally.shifts1, tally.shifts2]) / tally.lengths
    beta = np.array([min(tally.betas / tally.lengths, 1.0)])
    return problem.dual(np.maximum(prices, LEAST_PRICE * bound), beta)


def _fade(tally: _Tally) -> None:
    """Halve the sums, so that later iterations count for more."""
    tally.lengths /= 2
    tally.shifts1 /= 2
    tally.shifts2 /= 2
    tally.betas /= 2
