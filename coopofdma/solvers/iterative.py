"""Algorithm 1: one user at a time on the closed forms (28)-(33b), inside a search on beta.

Two things are added to the printed algorithm. The users' updates repeat until they agree, and
beta = gamma2 mu2 may run past mu2, up to mu1, which keeps R2 >= 0.
"""

import math
import time
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq

from .._compiled import Array, kernel
from ..rates import BITS, terms_of
from . import bracket
from . import sweep as s
from .problem import MARGIN, Outcome, Problem, Run
from .theorem1 import user_update


@kernel
def _update(
    user: int, gains: Any, probability: Array, lam: Array, mu2: float, beta: float,
    fresh: Array, common: Array,
) -> float:  # fmt: skip
    """Recompute one user's powers in every state, and return their mean."""
    s10, s20, s12, s21 = gains
    spent = 0.0
    for state in range(s10.shape[0]):
        for i in range(s10.shape[1]):
            k = state, i
            q, pu = user_update(
                user == 0, s10[k], s20[k], s12[k], s21[k], lam[0], lam[1],
                1 - beta, max(mu2 - beta, 0.0), beta, fresh[1 - user, state, i],
            )  # fmt: skip
            fresh[user, state, i], common[user, state, i] = q, pu
            spent += probability[state] * (q + pu)
    return spent


class _Users:
    """Both users' powers and prices, as the rounds change them."""

    def __init__(self, problem: Problem, prices: Array) -> None:
        self.problem, self.prices = problem, prices
        self.fresh, self.common = np.zeros((2, 2, *problem.shape))
        self.reach = [0.5, 0.5]  # how far each log-price is expected to move
        self.lowest = math.log(1e-30 * prices.max())

    def update(self, user: int, beta: float) -> None:
        """Find the price at which `user` spends its budget: the loop on (17) or (18)."""
        problem = self.problem
        if problem.budgets[user] == 0:
            return
        budgets = np.maximum(problem.budgets, 1e-100 * max(problem.budgets))

        def used(log_price: float) -> float:
            self.prices[user] = math.exp(log_price)
            lam = np.where(np.array(problem.budgets) > 0, self.prices / budgets, 1e300)
            given = problem.gains, problem.probability, lam, problem.mu2, beta
            return _update(user, *given, self.fresh, self.common) / budgets[user]

        excess = cache(lambda log_price: used(log_price) - 1)
        start = near = math.log(self.prices[user])
        step = math.copysign(self.reach[user], excess(start))
        while excess(near + step) * step > 0 and near + step > self.lowest:
            near, step = near + step, 4 * step
        found = max(near + step, self.lowest)  # there, the user has no use for all its power
        if excess(near) * excess(near + step) <= 0:
            found = brentq(excess, near, near + step, xtol=1e-14, rtol=1e-15, disp=False)
        self.reach[user] = max(1.5 * abs(found - start), 1e-12)
        factor = MARGIN / max(used(found), 1)
        self.fresh[user] *= factor
        self.common[user] *= factor


def solve(problem: Problem, run: Run) -> Outcome:
    """One iteration is one round: user 1's update, then user 2's."""
    started, mu2 = time.perf_counter(), problem.mu2
    prices, betas = problem.first_guess()
    users, beta = _Users(problem, prices), float(betas[0])
    search, ends = bracket.new_searches(1)[0], {}
    certificate = problem.dual(prices.copy(), betas)
    best = problem.outcome(np.zeros((6, *problem.shape)), certificate, certificate.bound)

    laxity = 1e-3
    while laxity > 1e-16 and not run.exhausted and best.gap > run.tolerance:
        while True:
            users.update(0, beta)
            users.update(1, beta)
            powers = problem.spread(users.fresh, users.common)
            terms = terms_of(problem.gains, problem.probability, tuple(powers))
            a1, b, c = (float(term.sum()) / BITS for term in (terms.a1, terms.b, terms.c))
            w2 = max(mu2 - beta, 0.0)
            lagrangian = (1 - beta - w2) * a1 + w2 * b + beta * c
            slope = c - (b if beta < mu2 else a1 if beta > mu2 else min(max(c, a1), b))
            point = problem.dual(prices.copy(), np.array([beta]))
            certificate = min(certificate, point, key=lambda point: point.bound)
            rates = BITS * min(a1, c), BITS * (min(b, c) - min(a1, c))
            latest = Outcome(powers, rates, mu2, certificate, certificate.bound)
            best = _better(best, latest)
            run.gap = best.gap
            run.count()
            run.history.append(
                (run.iterations, time.perf_counter() - started, best.value, best.bound)
            )
            # The users agree well enough once what they could still gain cannot turn the slope.
            harmless = laxity * slope**2 / max(point.sums[0, s.HBB], point.bound)
            enough = max(harmless, (run.tolerance / 8 + 1 - MARGIN) * point.bound)
            if point.bound - lagrangian <= enough or run.exhausted:
                break
        ends[slope < 0] = powers
        guess = point.sums[0, s.HBB] / 2 if search[bracket.TRIED] == 0 else -1.0
        slack = run.tolerance * lagrangian / 4
        new = bracket.advance(search, beta, lagrangian, slope, guess, slack, 1.0, mu2)
        if len(ends) == 2:
            share = search[bracket.SHARE]
            mixed = share * ends[True] + (1 - share) * ends[False]
            best = _better(best, problem.outcome(mixed, certificate, certificate.bound))
            run.history[-1] = run.iterations, time.perf_counter() - started, best.value, best.bound
        if math.isnan(new):  # if the gap is still open, loose rounds misled the search
            search, ends, laxity = bracket.new_searches(1)[0], {}, laxity / 100
        else:
            beta = new
    return problem.outcome(best.powers, certificate, certificate.bound)


def _better(old: Outcome, new: Outcome) -> Outcome:
    if new.value > old.value:
        return new
    return Outcome(old.powers, old.rates, old.mu2, new.point, new.bound)
