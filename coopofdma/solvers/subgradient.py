"""The projected subgradient method of Section IV-A.

It maximises (14) with min(a1, c) in place of a1, which keeps R2 >= 0. Powers are measured in
budgets and distances are weighted by the states' probabilities, so that one step size suits any
units and any number of states.
"""

import math
import time
from typing import Any

import numpy as np

from .._compiled import Array, kernel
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
    if beta == 0:
        return own1, 0.0, own2, 0.0
    nu = beta / (1 + received_snr(s10, s20, q1, q2, pu1, pu2))
    coherent = math.sqrt(s10 * s20 / ((pu1 + soft) * (pu2 + soft)))
    common1, common2 = s10 + coherent * (pu2 + soft), s20 + coherent * (pu1 + soft)
    return own1 + nu * s10, nu * common1, own2 + nu * s20, nu * common2


@kernel
def project(powers: Array, probability: Array, shift: float) -> float:
    """Project one user's (2, states, subchannels) powers onto its unit budget. Returns the shift.

    The projection is max(powers - shift, 0). The power spent is convex and piecewise linear in the
    shift, so Newton's method from the guess `shift` ends on the exact one after a few steps.
    """
    for _ in range(200):
        total = weight = 0.0
        for kind in range(2):
            for state in range(powers.shape[1]):
                for i in range(powers.shape[2]):
                    above = probability[state] * (powers[kind, state, i] > shift)
                    total += above * powers[kind, state, i]
                    weight += above
        last, shift = shift, max((total - MARGIN) / weight, 0.0) if weight > 0 else 0.0
        if abs(shift - last) * weight <= 1e-14 and (weight > 0 or last == 0):
            break
    flat = powers.reshape(-1)
    for n in range(flat.size):
        flat[n] = max(flat[n] - shift, 0.0)
    return shift


@kernel
def _iterate(
    gains: Any, probability: Array, mu2: float, step: float, powers: Array, best: Array,
    tally: Array, first: int, last: int,
) -> None:  # fmt: skip
    """Iterations `first` to `last`. `powers` is (user, fresh or common, states, subchannels).

    `tally` holds the best value, then sums that estimate the multipliers: the step lengths, each
    user's shifts, and the step lengths times beta.
    """
    s10, s20, s12, s21 = gains
    states, subchannels = s10.shape
    slope, shifts, soft = np.empty_like(powers), np.zeros(2), _SOFTENING / subchannels
    q1, pu1, q2, pu2 = powers[0, 0], powers[0, 1], powers[1, 0], powers[1, 1]
    for iteration in range(first, last + 1):
        a1 = b = c = norm = 0.0
        for state in range(states):
            for i in range(subchannels):
                k, chance = (state, i), probability[state]
                x = objective_terms((s10[k], s20[k], s12[k], s21[k]), q1[k], q2[k], pu1[k], pu2[k])
                a1, b, c = a1 + chance * x[0], b + chance * x[1], c + chance * x[2]
        value = (1 - mu2) * min(a1, c) + mu2 * min(b, c)
        if value > tally[0]:
            tally[0] = value
            source, target = powers.reshape(-1), best.reshape(-1)
            for n in range(source.size):
                target[n] = source[n]
        beta = 0.0 if b <= c else mu2 if a1 <= c else 1.0  # the side of each minimum that binds
        weights = 1 - beta, max(mu2 - beta, 0.0), beta
        for state in range(states):
            for i in range(subchannels):
                k = state, i
                links = s10[k], s20[k], s12[k], s21[k]
                four = slopes(links, weights, q1[k], q2[k], pu1[k], pu2[k], soft)
                for n in range(4):
                    slope[n // 2, n % 2, state, i] = four[n]
                    norm += probability[state] * four[n] ** 2
        if not norm > 0:
            return
        length = step / math.sqrt(subchannels * iteration * norm)
        source, target = slope.reshape(-1), powers.reshape(-1)
        for n in range(source.size):
            target[n] += length * source[n]
        for user in range(2):
            shifts[user] = project(powers[user], probability, shifts[user])
            tally[2 + user] += shifts[user]
        tally[1] += length
        tally[4] += length * beta


def solve(problem: Problem, run: Run, step: float = DEFAULT_STEP) -> Outcome:
    """Start from even powers, and return the best iterate.

    The method has no multipliers of its own. Those for the bound are averages over the latest
    iterations, of the projections' shifts and of the side of the minimum that binds.
    """
    gains = tuple(gain * problem.budgets[n % 2] for n, gain in enumerate(problem.gains))
    powers = np.full((2, 2, *problem.shape), MARGIN / (2 * problem.shape[1]))
    best, tally, seconds = powers.copy(), np.zeros(5), 0.0
    certificate, before = problem.dual(*problem.first_guess()), run.iterations
    while not run.exhausted:
        done = run.iterations - before
        batch = min(max(done // 8, 1), 500, run.limit - run.iterations)
        started = time.perf_counter()
        _iterate(
            gains,
            problem.probability,
            problem.mu2,
            step,
            powers,
            best,
            tally,
            done + 1,
            done + batch,
        )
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
    best *= np.reshape(problem.budgets, (2, 1, 1, 1))
    return problem.outcome(problem.spread(best[:, 0], best[:, 1]), certificate, certificate.bound)
