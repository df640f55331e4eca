"""Each of the solvers' questions, put to the book's CVXPY model."""

import cvxpy as cp
import numpy as np
from cvxpy_model import model


def cvxpy_answer(
    channel, call, mu=None, at_least=None, along=None, rates=None, total=False, **options
):
    """What `call` optimises: mu . R, t, sqrt(R1 R2), the factor on the budgets or the total."""
    x, carried = cp.Variable(nonneg=True), cp.Variable(2, nonneg=True)
    if call == "solve":
        goal = cp.Maximize(np.array(mu) @ carried)
    elif call == "fair_rates":
        goal = cp.Maximize(cp.geo_mean(carried))
    elif call == "best_rates":
        goal, carried = cp.Maximize(x), np.array(at_least) + x * np.array(along)
    elif total:
        options["factor"] = shares = cp.Variable(2, bounds=[0, 1])
        goal, carried = cp.Minimize(shares @ np.array(options["power"])), rates
    else:
        goal, carried, options["factor"] = cp.Minimize(x), rates, x
    (r1, r2, both), constraints = model(channel, **options)
    pentagon = [carried[0] <= r1, carried[1] <= r2, carried[0] + carried[1] <= both]
    return cp.Problem(goal, [*constraints, *pentagon]).solve("CLARABEL", max_step_fraction=0.8)
