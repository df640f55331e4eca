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


def perspective_programme(channel, duplex, question, power=(1, 1), **asked):
    """A cone programme for half duplex or for given rates, with `question` as the call's name.

    A mode's rate is t log(1 + e / t) for its share t and received energy e, which is the
    perspective of the logarithm. The objective is mu . R in bits, or t, or the factor on `power`.
    """
    n, times = channel.subchannels, cp.multiply
    masks = [(1, 1, 0, 0), (0, 1, 0, 1), (1, 0, 1, 0)] if duplex == "half" else [(1, 1, 1, 1)]
    gains = np.array([channel.s10, channel.s20, channel.s12, channel.s21])
    gains = gains * np.tile(power, 2)[:, None, None] / n
    shares = cp.Variable((channel.states, len(masks)), nonneg=True)
    constraints, bounds, spent = [cp.sum(shares, axis=1) == 1], 0, 0
    for m, mask in enumerate(masks):
        s10, s20, s12, s21 = gains * np.array(mask)[:, None, None]
        q1, q2, u1, u2, z = (cp.Variable(channel.shape, nonneg=True) for _ in range(5))
        flat = [cp.vec(x, order="C") for x in (u1 + u2, 2 * z, u1 - u2)]
        constraints.append(cp.SOC(flat[0], cp.vstack(flat[1:])))  # z^2 <= u1 u2
        t, in_s4 = shares[:, [m]] @ np.ones((1, n)), (s12 <= s10) & (s21 <= s20)
        x1, x2 = times(np.maximum(s10, s12), q1), times(np.maximum(s20, s21), q2)
        snr = times(s10, q1 + u1) + times(s20, q2 + u2) + times(2 * np.sqrt(s10 * s20), z)
        a1, a2, both, c = (-cp.rel_entr(t, t + x) for x in (x1, x2, x1 + x2, snr))
        b = times(in_s4, both) + times(~in_s4, a1 + a2)
        bounds += cp.hstack([cp.sum(channel.probability @ x) for x in (a1, a2, b, c)])
        spent += cp.hstack([cp.sum(channel.probability @ x) / n for x in (q1 + u1, q2 + u2)])

    x, rates, factor = cp.Variable(nonneg=True), cp.Variable(2, nonneg=True), 1
    if question == "solve":
        goal = cp.Maximize(np.array(asked["mu"]) @ rates)
    elif question == "best_rates":
        goal, rates = cp.Maximize(x), np.array(asked["at_least"]) + x * np.array(asked["along"])
    else:
        goal, rates, factor = cp.Minimize(x), np.array(asked["rates"]), x
    needs = cp.hstack([rates[0], rates[1], rates[0] + rates[1], rates[0] + rates[1]])
    return cp.Problem(goal, [*constraints, needs * np.log(4) <= bounds, spent <= factor])
