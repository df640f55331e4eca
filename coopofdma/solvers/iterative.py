"""Algorithm 1: one user at a time on the closed forms (28)-(33b), inside a search on beta.

Two things are added to the printed algorithm. The users' updates repeat until they agree, and
beta = gamma2 mu2 may run past mu2, up to mu1, which keeps R2 >= 0. Powers are measured in budgets.
"""

import math
import time
from functools import cache

import numpy as np
from scipy.optimize import brentq

from .._compiled import Array, summing_kernel
from . import bracket
from . import sweep as s
from .problem import MARGIN, Outcome, Problem, Run, priced_rate
from .subgradient import mean_terms
from .theorem1 import user_update


@summing_kernel
def _update(
    first: bool, gains: Array, chance: Array, prices: Array, mu2: float, beta: float,
    other: Array, fresh: Array, common: Array,
) -> float:  # fmt: skip
    """Recompute one user's powers in every state, and return their mean."""
    multipliers, spent = (prices[0], prices[1], 1 - beta, max(mu2 - beta, 0.0), beta), 0.0
    for k in range(len(chance)):
        links = gains[0, k], gains[1, k], gains[2, k], gains[3, k]
        q, pu = user_update(first, *links, *multipliers, other[k])
        fresh[k], common[k] = q, pu
        spent += chance[k] * (q + pu)
    return spent


class _Users:
    """Both users' powers and prices, as the rounds change them."""

    def __init__(self, problem: Problem, prices: Array) -> None:
        self.mu2, self.prices = problem.mu2, prices
        self.gains, self.chance = problem.flattened()
        self.four = np.zeros_like(self.gains)  # q1, pU1, q2, pU2
        self.reach = [0.5, 0.5]  # how far each log-price is expected to move
        self.lowest = math.log(1e-30 * prices.max())

    def update(self, user: int, beta: float) -> None:
        """Find the price at which `user` spends its budget: the loop on (17) or (18)."""
        other, own = self.four[2 - 2 * user], self.four[2 * user : 2 * user + 2]

        def used(log_price: float) -> float:
            self.prices[user] = math.exp(log_price)
            given = self.gains, self.chance, self.prices, self.mu2, beta
            return _update(user == 0, *given, other, own[0], own[1])

        excess = cache(lambda log_price: used(log_price) - 1)
        start = near = math.log(self.prices[user])
        step = math.copysign(self.reach[user], excess(start))
        while excess(near + step) * step > 0 and near + step > self.lowest:
            near, step = near + step, 4 * step
        found = max(near + step, self.lowest)  # there, the user has no use for all its power
        if excess(near) * excess(near + step) <= 0:
            found = brentq(excess, near, near + step, xtol=1e-14, rtol=1e-15, disp=False)
        self.reach[user] = max(1.5 * abs(found - start), 1e-12)
        own *= MARGIN / max(used(found), 1)


def solve(problem: Problem, run: Run) -> Outcome:
    """One iteration is one round: user 1's update, then user 2's."""
    started, mu2 = time.perf_counter(), problem.mu2
    prices, betas = problem.first_guess()
    users, beta = _Users(problem, prices), float(betas[0])
    search, ends, laxity = bracket.new_searches(1)[0], {}, 1e-3
    certificate, best, value = problem.dual(prices.copy(), betas), users.four.copy(), 0.0

    def consider(four: Array) -> tuple[float, float, float]:
        nonlocal best, value
        a1, b, c = mean_terms(users.gains, users.chance, four)
        if (reached := (1 - mu2) * min(a1, c) + mu2 * min(b, c)) > value:
            best, value = four.copy(), reached
        run.gap = 1 - value / certificate.bound
        if run.history and run.history[-1][0] == run.iterations:
            run.history.pop()
        run.history.append(
            (run.iterations, time.perf_counter() - started, value, certificate.bound)
        )
        return a1, b, c

    run.gap = 1.0
    while laxity > 1e-16 and not run.exhausted and run.gap > run.tolerance:
        while True:
            users.update(0, beta)
            users.update(1, beta)
            run.count()
            point = problem.dual(prices.copy(), np.array([beta]))
            certificate = min(certificate, point, key=lambda point: point.bound)
            lagrangian, slope = priced_rate(*consider(users.four), mu2, beta)
            # The users agree well enough once what they could still gain cannot turn the slope.
            harmless = laxity * slope**2 / max(point.sums[0, s.HBB], point.bound)
            enough = max(harmless, (run.tolerance / 8 + 1 - MARGIN) * point.bound)
            if not point.bound - lagrangian > enough or run.exhausted:
                break
        ends[slope < 0] = users.four.copy()
        guess = point.sums[0, s.HBB] if search[bracket.TRIED] == 0 else -1.0
        slack = run.tolerance * lagrangian / 4
        new = bracket.advance(search, beta, lagrangian, slope, guess, slack, 1.0, mu2)
        if len(ends) == 2:
            consider(search[bracket.SHARE] * ends[True] + (1 - search[bracket.SHARE]) * ends[False])
        if math.isnan(new):  # if the gap is still open, loose rounds misled the search
            search, ends, laxity = bracket.new_searches(1)[0], {}, laxity / 100
        else:
            beta = new
    return problem.outcome(problem.spread(best), certificate)
