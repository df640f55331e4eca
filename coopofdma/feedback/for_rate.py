"""Power levels designed for rate: Lloyd's alternation, with the Lagrangian as the distortion.

The search works in the solvers' common form, with the higher priority first and in priced units.
Its kernels take the priced gains as one array, shaped (4, states, subchannels).
"""

from functools import partial
from typing import cast

import numpy as np

from .._compiled import Records, kernel
from .._types import Floats, Ints, Pair
from ..channel import Channel
from ..rates import BITS, RateTerms, bounds_of, gains_of, links_at, log1p, rate_terms, received_snr
from ..solution import Solution
from ..solvers.problem import Order, Point, Policy
from ..solvers.step import Step, newton_step
from ..solvers.subgradient import lemma1_terms, slopes
from ..solvers.sums import Sums
from ..solvers.theorem1 import Weights, common_total, scaled, weighted_rate, weights_of
from .tables import Choose, mean_powers, powers_of, within_budget

# The length of each round's step on the multipliers. Choices jump, so full steps would not settle.
_STEP_LENGTHS = [0.7] * 40 + [0.3] * 20
_MOST_PRICE_CHANGE = 0.3
_LEVEL_MOVES = 3  # in a round
_LEAST_FACTOR, _MOST_FACTOR = 0.2, 2.0  # by which one move multiplies a level
_LEAST_LEVEL = 1e-3  # of the highest, at the start. A level at exactly zero could never grow.


def design(
    channel: Channel, solution: Solution, table: Floats, choose: Choose
) -> tuple[Floats, Choose]:
    """Improve on the codebook (`table`, `choose`), and return the best one met.

    Each round picks every state's levels, moves the levels to their states' optimum, and moves the
    multipliers toward meeting the constraints.
    """
    if solution.value == 0:
        return table, choose

    def value_of(table: Floats, choice: Ints) -> float:
        bounds = bounds_of(rate_terms(channel, powers_of(channel, table, choice)), "inter")
        return float(np.dot(solution.mu, bounds.corner(solution.mu)))

    best, best_value = (table, choose), value_of(table, choose(channel))
    policy = cast(Policy, solution._policy)
    problem, order = policy.on(channel), policy.problem.order
    prices, beta = policy.point.prices, policy.point.beta
    table = np.maximum(table, _LEAST_LEVEL * table.max(axis=(1, 2), keepdims=True))
    for length in _STEP_LENGTHS:
        scales = scale1, scale2 = tuple((problem.budgets / prices).tolist())
        units = np.repeat([scale1 or 1.0, scale2 or 1.0], 2)[:, None, None]
        weights = weights_of(problem.mu2, float(beta[0]))
        links, priced = np.array(scaled(problem.gains, *scales)), order(table) / units
        chooser = partial(_best, order, scales, weights, priced)
        picks = _choose(links, weights, priced)
        choice = order(picks)

        for _ in range(_LEVEL_MOVES):
            priced = _moved(links, channel.probability, weights, priced, picks)
        table = order(priced * units)
        feasible = within_budget(table, choice, channel.probability, solution.power)
        if (value := value_of(feasible, choice)) > best_value:
            best, best_value = (feasible, chooser), value

        terms = rate_terms(channel, powers_of(channel, table, choice))
        step = _step(policy, prices, beta, mean_powers(priced, picks, channel.probability), terms)
        prices, beta = step.taken_from(prices, beta, problem.mu2, length)
    return best


def _step(policy: Policy, prices: Floats, beta: Floats, spent: Floats, terms: RateTerms) -> Step:
    """A Newton step for the codebook's powers and rates, with the unquantised dual's Hessian."""
    sums = np.array(policy.point.sums)
    sums["fresh1"], sums["common1"], sums["fresh2"], sums["common2"] = spent
    a1, _ = policy.problem.order((terms.a1, terms.a2))
    for name, term in ("a1", a1), ("b", terms.b), ("c", terms.c):
        sums[name] = term.sum() / BITS
    step = newton_step(Point.of(prices, beta, cast(Records[Sums], sums), policy.point.mu2))
    changes = np.nan_to_num(step.prices).clip(-_MOST_PRICE_CHANGE, _MOST_PRICE_CHANGE)
    return Step(changes, np.nan_to_num(step.beta))


def _best(order: Order, scales: Pair, weights: Weights, priced: Floats, other: Channel) -> Ints:
    """For every state, the levels with the greatest Lagrangian. `scales` are 1 / lambda."""
    links = np.array(scaled(order.links(gains_of(other)), *scales))
    return order(_choose(links, weights, priced))


@kernel
def _choose(gains: Floats, weights: Weights, table: Floats) -> Ints:
    beta, size = weights.beta, table.shape[2]
    choice = np.zeros(gains.shape, np.int64)
    for state, i in np.ndindex(gains.shape[1:]):
        links = s10, s20, _, _ = links_at(gains, state, i)
        best = -np.inf
        for fresh1, fresh2 in np.ndindex(size, size):
            q1, q2 = table[0, i, fresh1], table[2, i, fresh2]
            terms = lemma1_terms(links, q1, 0.0, q2, 0.0)
            fresh = weighted_rate(weights, terms.a1, terms.b, 0.0) - q1 - q2
            ideal = max(common_total(s10, s20, beta, q1, q2), 0.0)
            if fresh + beta * log1p(s10 * (q1 + ideal) + s20 * (q2 + ideal)) - ideal <= best:
                continue  # not even unquantised common power would win
            for common1, common2 in np.ndindex(size, size):
                pu1, pu2 = table[1, i, common1], table[3, i, common2]
                value = fresh + beta * log1p(received_snr(s10, s20, q1, q2, pu1, pu2)) - pu1 - pu2
                if value > best:
                    best = value
                    for kind, level in enumerate((fresh1, common1, fresh2, common2)):
                        choice[kind, state, i] = level
    return choice


@kernel
def _moved(
    gains: Floats, probability: Floats, weights: Weights, table: Floats, choice: Ints
) -> Floats:
    """Scale each level by its states' mean slope. By (22)-(27) that slope is 1 at the optimum."""
    slope, mass = np.zeros_like(table), np.zeros_like(table)
    for state, i in np.ndindex(gains.shape[1:]):
        links, picks = links_at(gains, state, i), choice[:, state, i]
        q1, pu1 = table[0, i, picks[0]], table[1, i, picks[1]]
        q2, pu2 = table[2, i, picks[2]], table[3, i, picks[3]]
        for kind, value in enumerate(slopes(links, weights, q1, pu1, q2, pu2, 1e-30)):
            slope[kind, i, picks[kind]] += probability[state] * value
            mass[kind, i, picks[kind]] += probability[state]
    better = table.copy()
    for place in np.ndindex(table.shape):
        if mass[place] > 0:
            mean = float(slope[place] / mass[place])
            better[place] *= min(max(mean, _LEAST_FACTOR), _MOST_FACTOR)
    return better
