"""Power levels designed for rate: Lloyd's alternation, with the Lagrangian as the distortion.

A table is shaped (4, subchannels, levels): user 1's fresh and common power, then user 2's.
A choice holds an index into it for each of the four, each state and each subchannel.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Pair
from .._compiled import Array, kernel
from ..channel import Channel
from ..rates import BITS, Powers, gains_of, log1p, rate_bounds, rate_terms, received_snr
from ..solution import Solution
from . import sweep as s
from .newton import direction
from .problem import MARGIN, Point, Problem
from .subgradient import objective_terms, slopes
from .theorem1 import common_total

Choice = NDArray[np.int64]
Choose = Callable[[Channel], Choice]

_ROUNDS = 60


def look_up(table: Array, choice: Choice) -> Array:
    return table[np.arange(4)[:, None, None], np.arange(table.shape[1]), choice]


def powers_of(channel: Channel, table: Array, choice: Choice) -> Powers:
    """The chosen levels, with each fresh one on the codeword that Lemma 1 names."""
    q1, pu1, q2, pu2 = look_up(table, choice)
    relays1, relays2 = channel.s12 > channel.s10, channel.s21 > channel.s20
    return Powers(q1 * ~relays1, q1 * relays1, pu1, q2 * ~relays2, q2 * relays2, pu2)


def _spent(table: Array, choice: Choice, probability: Array) -> Array:
    return (look_up(table, choice).sum(axis=2) * probability).sum(axis=1)


def within_budget(table: Array, choice: Choice, probability: Array, power: Pair) -> Array:
    """`table`, scaled so that `choice` spends each budget."""
    spent = _spent(table, choice, probability).reshape(2, 2).sum(axis=1)
    factors = MARGIN * np.divide(power, spent, where=spent > 0, out=np.zeros(2))
    return table * np.repeat(factors, 2)[:, None, None]


@kernel
def _choose(gains: Any, scales: Array, weights: Any, table: Array) -> Choice:
    """The combination of (priced) levels with the greatest Lagrangian, in every state."""
    w1, w2, beta = weights
    choice = np.zeros((4, *gains[0].shape), np.int64)
    for state, i in np.ndindex(gains[0].shape):
        k, best = (state, i), -np.inf
        s10, s20 = gains[0][k] * scales[0], gains[1][k] * scales[1]
        links = s10, s20, gains[2][k] * scales[0], gains[3][k] * scales[1]
        for f1, f2 in np.ndindex(table.shape[2], table.shape[2]):
            q1, q2 = table[0, i, f1], table[2, i, f2]
            a1, b, _ = objective_terms(links, q1, q2, 0.0, 0.0)
            fresh = (w1 - w2) * a1 + w2 * b - q1 - q2
            ideal = max(common_total(s10, s20, beta, q1, q2), 0.0)
            if fresh + beta * log1p(s10 * (q1 + ideal) + s20 * (q2 + ideal)) - ideal <= best:
                continue  # not even unquantised common power would win
            for c1, c2 in np.ndindex(table.shape[2], table.shape[2]):
                pu1, pu2 = table[1, i, c1], table[3, i, c2]
                value = fresh + beta * log1p(received_snr(s10, s20, q1, q2, pu1, pu2)) - pu1 - pu2
                if value > best:
                    best = value
                    for kind, level in enumerate((f1, c1, f2, c2)):
                        choice[kind, state, i] = level
    return choice


@kernel
def _improve(
    gains: Any, probability: Array, scales: Array, weights: Any, table: Array, choice: Choice
) -> Array:
    """Scale each (priced) level by its mean slope over its states, which (22)-(27) want at 1."""
    slope, mass = np.zeros_like(table), np.zeros_like(table)
    for state, i in np.ndindex(gains[0].shape):
        k, picks = (state, i), choice[:, state, i]
        links = (gains[0][k] * scales[0], gains[1][k] * scales[1],
                 gains[2][k] * scales[0], gains[3][k] * scales[1])  # fmt: skip
        q1, pu1 = table[0, i, picks[0]], table[1, i, picks[1]]
        q2, pu2 = table[2, i, picks[2]], table[3, i, picks[3]]
        for kind, value in enumerate(slopes(links, weights, q1, q2, pu1, pu2, 1e-30)):
            slope[kind, i, picks[kind]] += probability[state] * value
            mass[kind, i, picks[kind]] += probability[state]
    better = table.copy()
    for place in np.ndindex(table.shape):
        if mass[place] > 0:
            better[place] *= min(max(float(slope[place] / mass[place]), 0.2), 2.0)
    return better


def _picker(swap: bool, scales: Array, weights: Any, priced: Array, channel: Channel) -> Choice:
    s10, s20, s12, s21 = gains_of(channel)
    gains = (s20, s10, s21, s12) if swap else (s10, s20, s12, s21)
    return np.roll(_choose(gains, scales, weights, priced), 2 * swap, axis=0)


def design(
    channel: Channel, solution: Solution, table: Array, choose: Choose
) -> tuple[Array, Choose]:
    """Improve on the codebook (`table`, `choose`), and return the best one met.

    Each round picks every state's levels, moves the levels to their states' optimum, and moves the
    multipliers toward meeting the constraints. That step uses the Hessian of the unquantised dual.
    """

    def value(table: Array, choice: Choice) -> float:
        bounds = rate_bounds(channel, powers_of(channel, table, choice))
        return float(np.dot(solution.mu, bounds.corner(solution.mu)))

    best = value(table, choose(channel)), table, choose
    if solution.value == 0:
        return table, choose
    policy: Any = solution._policy
    swap, point = policy.swap, policy.point
    problem: Problem = policy.on(channel)
    prices, beta, mu2 = point.prices, point.beta, point.mu2
    table = np.roll(table, 2 * swap, axis=0)
    # A level at exactly zero could never grow again.
    table = np.maximum(table, 1e-3 * table.max(axis=(1, 2), keepdims=True))
    for done in range(_ROUNDS):
        scales = problem.budgets / prices
        units = np.repeat(np.where(scales > 0, scales, 1), 2)[:, None, None]
        weights = 1 - beta[0], max(mu2 - beta[0], 0.0), beta[0]
        priced = table / units
        choose = partial(_picker, swap, scales, weights, priced)
        choice = _choose(problem.gains, scales, weights, priced)
        for _ in range(3):
            priced = _improve(problem.gains, problem.probability, scales, weights, priced, choice)
        table = priced * units

        given, picks = np.roll(table, 2 * swap, axis=0), np.roll(choice, 2 * swap, axis=0)
        feasible = within_budget(given, picks, channel.probability, solution.power)
        if (score := value(feasible, picks)) > best[0]:
            best = score, feasible, choose

        terms, sums = rate_terms(channel, powers_of(channel, given, picks)), point.sums.copy()
        sums[0, [s.FRESH1, s.COMMON1, s.FRESH2, s.COMMON2]] = _spent(
            priced, choice, problem.probability
        )
        sums[0, s.A1 : s.C + 1] = (
            np.sum([terms.a2 if swap else terms.a1, terms.b, terms.c], axis=1) / BITS
        )
        relative, change = direction(
            prices, beta, sums, Point.of(prices, beta, sums, mu2).slope, mu2
        )
        damping = 0.7 if done < _ROUNDS * 2 // 3 else 0.3
        prices = prices / (1 - damping * np.nan_to_num(relative).clip(-0.3, 0.3))
        beta = (beta + damping * np.nan_to_num(change)).clip(0, 1)
    return best[1], best[2]
