"""Algorithm 1: one user at a time on the closed forms (28)-(33b), inside a search on beta.

Two things are added to the printed algorithm. The users' updates repeat until they agree, and
beta = gamma2 mu2 may run past mu2, up to mu1, which keeps R2 >= 0. Powers are measured in budgets.
`Problem.dual` never moves a power here: it only tells how far a policy can be from the best.
"""

import math
import time
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from .._compiled import summing_kernel
from .._types import Floats
from . import bracket
from .problem import LEAST_PRICE, MARGIN, Outcome, Problem, SolverRun, lower, value_of
from .subgradient import policy_terms
from .sums import beta_slope
from .theorem1 import Weights, user_update, weighted_rate, weights_of

# The users stop taking turns once the gain that is left is only this fraction of what could turn
# the slope in beta. If that misleads the search, it starts again with a stricter fraction.
_LAXITIES = 1e-3, 1e-5, 1e-7, 1e-9, 1e-11, 1e-13, 1e-15


class _Sent(NamedTuple):
    """One user's two powers, in every state and subchannel."""

    fresh: Floats
    common: Floats


@summing_kernel
def _update(
    is_user1: bool,
    gains: Floats,
    chance: Floats,
    prices: Floats,
    weights: Weights,
    own: _Sent,
    partner: _Sent,
) -> float:
    """Recompute one user's `own` powers in every state, and return their mean."""
    multipliers, spent = (prices[0], prices[1], weights.w1, weights.w2, weights.beta), 0.0
    for k in range(len(chance)):
        links = gains[0, k], gains[1, k], gains[2, k], gains[3, k]
        q, pu = user_update(is_user1, *links, *multipliers, partner.fresh[k])
        own.fresh[k], own.common[k] = q, pu
        spent += chance[k] * (q + pu)
    return spent


class _Users:
    """Both users' powers and prices, as the rounds change them."""

    def __init__(self, problem: Problem, prices: Floats) -> None:
        self.mu2, self.prices = problem.mu2, prices
        self.gains, self.chance = problem.flattened()
        self.four = np.zeros_like(self.gains)
        q1, pu1, q2, pu2 = self.four
        self.sent = _Sent(q1, pu1), _Sent(q2, pu2)  # the same arrays, by user
        self.reach = [0.5, 0.5]  # how far each log-price is expected to move
        self.lowest = math.log(LEAST_PRICE * prices.max())

    def update(self, user: int, beta: float) -> None:
        """Find the price at which `user` spends its budget: the loop on (17) or (18)."""
        weights = weights_of(self.mu2, beta)
        own, partner = self.sent[user], self.sent[1 - user]

        def used(log_price: float) -> float:
            self.prices[user] = math.exp(log_price)
            return _update(user == 0, self.gains, self.chance, self.prices, weights, own, partner)

        excess = cache(lambda log_price: used(log_price) - 1)
        start = near = math.log(self.prices[user])
        step = math.copysign(self.reach[user], excess(start))
        while excess(near + step) * step > 0 and near + step > self.lowest:
            near, step = near + step, 4 * step
        found = max(near + step, self.lowest)  # there, the user has no use for all its power
        if excess(near) * excess(near + step) <= 0:
            found = brentq(excess, near, near + step, xtol=1e-14, rtol=1e-15, disp=False)
        self.reach[user] = max(1.5 * abs(found - start), 1e-12)
        within_budget = MARGIN / max(used(found), 1)
        own.fresh[:] *= within_budget
        own.common[:] *= within_budget


class _Algorithm:
    """One run, with the best policy and the best bound that it has met."""

    def __init__(self, problem: Problem, run: SolverRun) -> None:
        self.problem, self.run, self.started = problem, run, time.perf_counter()
        prices, betas = problem.first_guess()
        self.users, self.beta = _Users(problem, prices), float(betas[0])
        self.certificate = problem.dual(prices.copy(), betas)
        self.best, self.value = self.users.four.copy(), 0.0
        run.gap = 1.0

    def search_beta(self, laxity: float) -> None:
        """The outer loop: move beta until the two bounds on the sum rate, (15) and (16), meet."""
        run, search, ends = self.run, bracket.new_search(), {}
        while not run.exhausted and run.gap > run.aim:
            tried = self.take_turns(laxity)
            ends[tried.slope < 0] = self.users.four.copy()
            if search.tries:
                tried = tried._replace(curvature=bracket.UNKNOWN)
            beta = bracket.advance(search, tried, run.aim / 4, 1.0, self.problem.mu2)
            if len(ends) == 2:
                self.consider(search.low.share * ends[True] + search.high.share * ends[False])
            if math.isnan(beta):
                return
            self.beta = beta

    def take_turns(self, laxity: float) -> bracket.Tangent:
        """The inner loop: update each user in turn until they agree. Return their Lagrangian."""
        run, users, mu2, beta = self.run, self.users, self.problem.mu2, self.beta
        while True:
            users.update(0, beta)
            users.update(1, beta)
            run.count()
            point = self.problem.dual(users.prices.copy(), np.array([beta]))
            self.certificate = lower(self.certificate, point)
            a1, b, c = self.consider(users.four)
            lagrangian = weighted_rate(weights_of(mu2, beta), a1, b, c)
            slope, curvature = beta_slope(a1, b, c, mu2, beta), float(point.sums["hbb"][0])
            harmless = laxity * slope**2 / max(curvature, point.bound)
            enough = max(harmless, (run.aim / 8 + 1 - MARGIN) * point.bound)
            if not point.bound - lagrangian > enough or run.exhausted:
                return bracket.Tangent(beta, lagrangian, slope, curvature)

    def consider(self, four: Floats) -> tuple[float, float, float]:
        """Keep the policy `four` if it is the best so far, and return its (a1, b, c)."""
        run, bound = self.run, self.certificate.bound
        a1, b, c = policy_terms(self.users.gains, self.users.chance, four)
        if (value := value_of(a1, b, c, self.problem.mu2)) > self.value:
            self.best, self.value = four.copy(), value
        run.gap = 1 - self.value / bound
        run.record(time.perf_counter() - self.started, self.value, bound)
        return a1, b, c


def solve(problem: Problem, run: SolverRun) -> Outcome:
    """One iteration is one round: user 1's update, then user 2's."""
    algorithm = _Algorithm(problem, run)
    for laxity in _LAXITIES:
        algorithm.search_beta(laxity)
    return problem.outcome_of_flat(algorithm.best, algorithm.certificate)
