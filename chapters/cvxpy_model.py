"""The paper's problem in CVXPY: slow, but easy to change. It shares no code with our solvers.

Install CVXPY, and then call `optimum(channel, mu=(1, 0.5))` on a `coopofdma.Channel`.
"""

import cvxpy as cp
import numpy as np

# Each kind of radio has modes. A mode says which of s10, s20, s12 and s21 are in use.
MODES = {"full": [(1, 1, 1, 1)], "half": [(1, 1, 0, 0), (0, 1, 0, 1), (1, 0, 1, 0)]}


def model(channel, power=(1, 1), peak=(np.inf, np.inf), duplex="full", scheme="inter", factor=1):
    """The bounds on R1, R2 and R1 + R2, in bits, and the constraints for budgets `factor * power`.

    The variables are energies, which are powers times their mode's share of the time. Their unit
    is a budget spread evenly over the subchannels, so that they are near 1.
    """
    (states, n), times = channel.shape, cp.multiply
    gains = np.array([channel.s10, channel.s20, channel.s12, channel.s21])
    gains = gains * np.tile(power, 2)[:, None, None] / n
    weight = states * channel.probability  # sums suit the solver better than means
    modes, constraints, terms, spent = MODES[duplex], [], [], 0
    shares = np.ones((states, 1))
    if len(modes) > 1:
        shares = cp.Variable((states, len(modes)), nonneg=True)
        constraints.append(cp.sum(shares, axis=1) == 1)

    for m, in_use in enumerate(modes):
        s10, s20, s12, s21 = gains * np.array(in_use)[:, None, None]
        # Lemma 1 leaves each user one fresh codeword, q, and the common one, u.
        q1, q2, u1, u2, z = (cp.Variable(channel.shape, nonneg=True) for _ in range(5))
        cone = [cp.vec(x, order="C") for x in (u1 + u2, 2 * z, u1 - u2)]
        constraints.append(cp.SOC(cone[0], cp.vstack(cone[1:])))  # z <= sqrt(u1 u2)

        # The summands of (11)-(13), in nats. In a share t of the time, x carries t log(1 + x / t).
        x1, x2 = times(np.maximum(s10, s12), q1), times(np.maximum(s20, s21), q2)
        received = times(s10, q1 + u1) + times(s20, q2 + u2) + times(2 * np.sqrt(s10 * s20), z)
        in_s4 = (s12 <= s10) & (s21 <= s20)  # there the fresh codewords interfere
        t = shares[:, [m]] @ np.ones((1, n))
        a1, a2, b, c = (-cp.rel_entr(t, t + x) for x in (x1, x2, x2 + times(in_s4, x1), received))
        terms.append([weight @ x for x in (a1, a2, b + times(~in_s4, a1), c)])

        for user, energy in enumerate([cp.sum(q1 + u1, axis=1), cp.sum(q2 + u2, axis=1)]):
            spent += np.eye(2)[user] * (weight @ energy)
            # An added constraint, as an example: a limit on what a user sends at any moment.
            if peak[user] < np.inf:
                constraints.append(energy <= n * peak[user] / power[user] * shares[:, m])

    # InterSCE pools the subchannels before it takes the smaller bound, and IntraSCE after.
    a1, a2, b, c = (sum(each_mode) for each_mode in zip(*terms, strict=True))
    if scheme == "inter":
        a1, a2, b, c = cp.sum(a1), cp.sum(a2), cp.sum(b), cp.sum(c)
    bounds = [cp.sum(cp.minimum(x, c)) / (states * np.log(4)) for x in (a1, a2, b)]
    return bounds, [*constraints, spent <= factor * states * n]  # (7)


def optimum(channel, mu=(1, 1), power=(1, 1), settings=None, **options):
    """The greatest mu1 R1 + mu2 R2, in bits: (14). `options` go to `model`, `settings` to CVXPY."""
    (r1, r2, total), constraints = model(channel, power, **options)
    value = abs(mu[0] - mu[1]) * (r1 if mu[0] >= mu[1] else r2) + min(mu) * total
    problem = cp.Problem(cp.Maximize(channel.states * value), constraints)
    settings = settings or {"solver": "CLARABEL", "max_step_fraction": 0.8}
    return problem.solve(**settings) / channel.states
