"""The same problem as a cone programme in CVXPY. It shares no code with the package's solvers."""

import cvxpy as cp
import numpy as np


def cone_programme(channel, mu=(1, 1), power=(1, 1), scheme="inter"):
    """Problem (14) with R2 >= 0, and a function that reads the six powers off its solution.

    Powers are in units of a subchannel's even share, and the expectations are scaled to sums over
    states, so that variables and coefficients are near 1. The value times `unit` is in bits.
    """
    states, n = channel.shape
    share = np.array(power) / n
    s10, s12 = channel.s10 * share[0], channel.s12 * share[0]
    s20, s21 = channel.s20 * share[1], channel.s21 * share[1]
    weight, times = channel.probability * states, cp.multiply
    q1, q2, u1, u2, z = (cp.Variable(channel.shape, nonneg=True) for _ in range(5))
    in_s4 = (s12 <= s10) & (s21 <= s20)
    x1, x2 = times(np.maximum(s10, s12), q1), times(np.maximum(s20, s21), q2)
    snr = times(s10, q1 + u1) + times(s20, q2 + u2) + times(2 * np.sqrt(s10 * s20), z)
    flat = [cp.vec(x, order="C") for x in (u1 + u2, 2 * z, u1 - u2)]
    constraints = [
        cp.SOC(flat[0], cp.vstack(flat[1:])),  # z^2 <= u1 u2
        cp.sum(weight @ (q1 + u1)) <= states * n,
        cp.sum(weight @ (q2 + u2)) <= states * n,
    ]
    # Only the corner that favours the higher priority matters, which saves one cone in four.
    lead, other = (x1, x2) if mu[0] >= mu[1] else (x2, x1)
    first = cp.log(1 + lead)
    a = weight @ first
    b = weight @ (times(~in_s4, first) + cp.log(1 + other + times(in_s4, lead)))
    c = weight @ cp.log(1 + snr)
    if scheme == "inter":
        a, b, c = cp.sum(a), cp.sum(b), cp.sum(c)
    value = (max(mu) - min(mu)) * cp.minimum(a, c) + min(mu) * cp.minimum(b, c)
    problem = cp.Problem(cp.Maximize(cp.sum(value)), constraints)

    def powers():
        f1, f2, c1, c2 = (np.maximum(x.value, 0) for x in (q1, q2, u1, u2))
        user1 = [f1 * (s12 <= s10), f1 * (s12 > s10), c1]
        user2 = [f2 * (s21 <= s20), f2 * (s21 > s20), c2]
        return [p * share[0] for p in user1] + [p * share[1] for p in user2]

    return problem, 0.5 / np.log(2) / states, powers


def optimum(channel, **arguments):
    """The optimal value in bits, by Clarabel."""
    problem, unit, _ = cone_programme(channel, **arguments)
    problem.solve(solver="CLARABEL", max_step_fraction=0.8)
    return problem.value * unit
