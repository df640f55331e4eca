"""The projected subgradient method of Section IV-A.

It maximises (14) with min(a1, c) in place of a1, which keeps R2 >= 0. Powers are measured in
budgets and distances are weighted by the states' probabilities, so that one step size suits any
units and any number of states. `gains` and `four` (q1, pU1, q2, pU2) are shaped (4, pairs).
"""

import math
import time

import numpy as np

from .._compiled import formula, kernel, summing_kernel
from .._types import Floats
from ..rates import Links, Terms, received_snr, terms_of
from .problem import LEAST_PRICE, MARGIN, Outcome, Problem, SolverRun, lower, value_of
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


@kernel
def _iterate(
    gains: Floats,
    chance: Floats,
    mu2: float,
    step: float,
    soft: float,
    four: Floats,
    best: Floats,
    best_value: float,
    tally: Floats,
    first: int,
    last: int,
) -> float:
    """Iterations `first` to `last`. They move `four`, keep the `best` one, and return its value.

    `tally` adds up the steps' lengths, the two projections' shifts, and beta times the length.
    """
    slope, shift1, shift2 = np.empty_like(four), 0.0, 0.0
    flat, flat_slope, flat_best = four.ravel(), slope.ravel(), best.ravel()
    for iteration in range(first, last + 1):
        a1, b, c = policy_terms(gains, chance, four)
        value = value_of(a1, b, c, mu2)
        if value > best_value:
            best_value = value
            for n in range(flat.size):
                flat_best[n] = flat[n]

        beta = 0.0 if b <= c else mu2 if a1 <= c else 1.0  # the side of each minimum that binds
        norm = _subgradient(gains, chance, four, weights_of(mu2, beta), soft, slope)
        if not norm > 0:
            break
        length = step / math.sqrt(iteration * norm)
        for n in range(flat.size):
            flat[n] += length * flat_slope[n]
        shift1, shift2 = project(four[:2], chance, shift1), project(four[2:], chance, shift2)
        for n, term in enumerate((length, shift1, shift2, length * beta)):
            tally[n] += term
    return best_value


def solve(problem: Problem, run: SolverRun, step: float) -> Outcome:
    """Start from even powers, and return the best iterate.

    The method has no multipliers of its own. Those for the bound are averages over the latest
    iterations, of the projections' shifts and of the side of the minimum that binds.
    """
    (gains, chance), n = problem.flattened(), problem.shape[1]
    given = gains, chance, problem.mu2, step / math.sqrt(n), _SOFTENING / n
    four = np.full(gains.shape, MARGIN / (2 * n))
    best, value, tally, seconds = four.copy(), 0.0, np.zeros(4), 0.0
    certificate, before = problem.dual(*problem.first_guess()), run.iterations
    while not run.exhausted:
        done = run.iterations - before
        batch = min(max(done // 8, 1), _LONGEST_BATCH, run.limit - run.iterations)
        started = time.perf_counter()
        value = _iterate(*given, four, best, value, tally, done + 1, done + batch)
        seconds += time.perf_counter() - started
        lengths, shifts1, shifts2, betas = tally
        if lengths > 0:
            prices = (np.array([shifts1, shifts2]) / lengths).clip(LEAST_PRICE * certificate.bound)
            beta = np.array([min(betas / lengths, 1.0)])
            certificate = lower(certificate, problem.dual(prices, beta))
        tally /= 2  # it fades, so that later iterations lead
        run.gap = 1 - value / certificate.bound
        run.count(batch)
        run.history[run.iterations] = seconds, value, certificate.bound
        if run.tolerance > 0 and run.gap <= run.tolerance:
            break
    return problem.outcome_of_flat(best, certificate)
