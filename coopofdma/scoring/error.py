"""The standard error of a policy's share of the optimum.

A policy's value is (mu1 - mu2) min(a1, c) + mu2 min(b, c), for mu1 >= mu2. Each of the three terms
is a mean over the states, and so is the optimum, by `sampling`. So we know how the four scatter
together. Where b is near c, the smaller of them changes from sample to sample, so we do not pick
one: we draw the four from their normal law, and take the scatter of the shares that they give.

No policy meets an equation exactly by chance. One that spends just its budget, or has b equal to c,
was fitted to this sample and would be fitted to another, and that takes some of the scatter out.
"""

import numpy as np

from .._arrays import read_only
from .._types import Floats
from ..by_state import by_state, numbers_by_row
from ..rates import Numbers, Six, times
from ..sampling import contributions
from ..solution import LEEWAY, Solution
from ..solvers.problem import Order
from .policy import Policy

_EXACT = 1e-5  # two means this close, relative to their size, were made equal
_NUDGE = 1e-4  # the fraction by which powers are raised to find the rates' slopes
_DRAWS = 20_000  # they leave the error uncertain by half a per cent of itself


def share_error(policy: Policy, optimum: Solution) -> float:
    """The standard error of the policy's value over the optimum's, on a sample of states."""
    terms = Numbers(*(by_state(x, policy.schedule) for x in _kept_to_budgets(policy, optimum)))
    order = Order.of(optimum.mu)
    (mu1, mu2), (a1, _), b, c = order(optimum.mu), order((terms.a1, terms.a2)), terms.b, terms.c

    # The optimum's beta is the weight of c. It falls on the second minimum first.
    beta = float((optimum._witness or optimum.multipliers).beta)
    first = _two_bounds(a1, c, (beta - mu2) / (mu1 - mu2) if mu1 > mu2 else 0.0)
    second = _two_bounds(b, c, beta / mu2 if mu2 else 0.0)

    states = np.array([*first, *second, contributions(optimum)])
    means, covariance = states.mean(axis=1), np.cov(states) / policy.channel.states
    rng = np.random.default_rng(0)
    draws = rng.multivariate_normal(means, covariance, _DRAWS, check_valid="ignore", method="eigh")
    a1, c_first, b, c_second, best = draws.T

    def value(a1: Floats, c_first: Floats, b: Floats, c_second: Floats) -> Floats:
        return (mu1 - mu2) * np.minimum(a1, c_first) + mu2 * np.minimum(b, c_second)

    share = value(*means[:-1]) / optimum.value
    return float(np.std(value(a1, c_first, b, c_second) - share * best) / optimum.value)


def _two_bounds(fresh: Floats, c: Floats, weight_of_c: float) -> tuple[Floats, Floats]:
    """Two bounds on a rate, state by state. If they were made equal, they move as one.

    We cannot know how the policy trades one for the other, and take the optimum's exchange rate.
    """
    if abs(fresh.mean() - c.mean()) > _EXACT * c.mean():
        return fresh, c
    both = fresh + min(max(weight_of_c, 0.0), 1.0) * (c - fresh)
    return both, both


def _kept_to_budgets(policy: Policy, optimum: Solution) -> Floats:
    """Each row's `Numbers`, less what its extra power costs the others once all are scaled back.

    That applies to each user who spends just its budget. Rows at the peak are not scaled.
    """
    rows = numbers = np.array(policy.rows)
    for user, (sent, spent) in enumerate(zip(policy.sent, policy.spent, strict=True)):
        is_free = sent < (optimum.peak[user] if optimum.peak else np.inf) * (1 - LEEWAY)
        added = _NUDGE * (sent * is_free) @ policy.used.probability
        if abs(spent - optimum.power[user]) > _EXACT * spent or not added:
            continue
        nudge = 1 + _NUDGE * is_free
        raised = times(policy.powers, *((nudge, 1.0) if user == 0 else (1.0, nudge)))
        raised = Six(*map(read_only, raised))
        slopes = (numbers_by_row(policy.used, raised) - rows) @ policy.used.probability / added
        numbers = numbers - np.outer(slopes, sent - spent)
    return numbers
