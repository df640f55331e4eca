"""The paper's problem in CVXPY: slow, but easy to change. It shares no code with our solvers.

Install CVXPY, and then call `solve(channel, mu=(1, 0.5))` on a `coopofdma.Channel`. The result's
`powers` and `schedule` are what `coopofdma.score` takes. `optimum` gives the value alone.
"""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from coopofdma import Powers, Schedule  # only to hold the result

# Each kind of radio has modes. A mode says which of s10, s20, s12 and s21 are in use.
MODES = {"full": [(1, 1, 1, 1)], "half": [(1, 1, 0, 0), (0, 1, 0, 1), (1, 0, 1, 0)]}


class Model(NamedTuple):
    bounds: list  # on R1, R2 and R1 + R2, in bits
    constraints: list
    shares: object  # of each state's time, shaped (states, modes)
    energies: list  # q1, u1, q2 and u2 of each mode


class Result(NamedTuple):
    value: float  # mu1 R1 + mu2 R2, in bits
    rates: tuple
    powers: Powers
    schedule: Schedule | None  # None for full duplex


def build(channel, power=(1, 1), peak=None, duplex="full", scheme="inter", factor=1, coherent=True):
    """The problem's variables, bounds and constraints, for the budgets `factor * power`.

    The variables are energies, which are powers times their mode's share of the time. Their unit
    is a budget spread evenly over the subchannels, so that they are near 1.
    """
    (states, n), times = channel.shape, cp.multiply
    gains = np.array([channel.s10, channel.s20, channel.s12, channel.s21])
    gains = gains * np.tile(power, 2)[:, None, None] / n
    weight = states * channel.probability  # sums suit the solver better than means
    modes, constraints, terms, energies, spent = MODES[duplex], [], [], [], 0
    shares = cp.Constant(np.ones((states, 1)))
    if len(modes) > 1:
        shares = cp.Variable((states, len(modes)), nonneg=True)
        constraints.append(cp.sum(shares, axis=1) == 1)

    for m, in_use in enumerate(modes):
        s10, s20, s12, s21 = gains * np.array(in_use)[:, None, None]
        # Lemma 1 leaves each user one fresh codeword, q, and the common one, u.
        q1, q2, u1, u2, z = (cp.Variable(channel.shape, nonneg=True) for _ in range(5))
        energies.append((q1, u1, q2, u2))
        if coherent:
            cone = [cp.vec(x, order="C") for x in (u1 + u2, 2 * z, u1 - u2)]
            constraints.append(cp.SOC(cone[0], cp.vstack(cone[1:])))  # z <= sqrt(u1 u2)
        else:  # without phase lock, nothing is sent in unison
            constraints += [z == 0, u1 == 0, u2 == 0]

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
            if peak is not None and peak[user] < np.inf and power[user] > 0:
                constraints.append(energy <= n * peak[user] / power[user] * shares[:, m])

    # InterSCE pools the subchannels before it takes the smaller bound, and IntraSCE after.
    a1, a2, b, c = (sum(each_mode) for each_mode in zip(*terms, strict=True))
    if scheme == "inter":
        a1, a2, b, c = cp.sum(a1), cp.sum(a2), cp.sum(b), cp.sum(c)
    bounds = [cp.sum(cp.minimum(x, c)) / (states * np.log(4)) for x in (a1, a2, b)]
    constraints.append(spent <= factor * states * n)  # (7)
    return Model(bounds, constraints, shares, energies)


def model(*arguments, **options):
    """The bounds and the constraints of `build`, for a question of your own."""
    return build(*arguments, **options)[:2]


def solve(channel, mu=(1, 1), power=(1, 1), settings=None, **options):
    """The policy with the greatest mu1 R1 + mu2 R2: (14).

    `options` go to `build`, and `settings` to CVXPY.
    """
    built = build(channel, power, **options)
    r1, r2, total = built.bounds
    value = abs(mu[0] - mu[1]) * (r1 if mu[0] >= mu[1] else r2) + min(mu) * total
    problem = cp.Problem(cp.Maximize(channel.states * value), built.constraints)
    problem.solve(**settings or {"solver": "CLARABEL", "max_step_fraction": 0.8})
    if problem.status not in cp.settings.SOLUTION_PRESENT:
        raise ValueError(f"CVXPY found no policy. The problem is {problem.status}.")

    # The user with the higher priority gets all that it can, and the other what is left.
    r1, r2, total = (float(bound.value) for bound in built.bounds)
    rates = (r1, total - r1) if mu[0] >= mu[1] else (total - r2, r2)
    powers, schedule = policy(channel, built, power, options.get("peak"))
    return Result(problem.value / channel.states, rates, powers, schedule)


def optimum(channel, mu=(1, 1), power=(1, 1), settings=None, **options):
    """The value that `solve` finds."""
    return solve(channel, mu, power, settings, **options).value


def policy(channel, built, power, peak=None):
    """The powers and the schedule of a model that has been solved."""
    shares = np.where(built.shares.value > 1e-9, built.shares.value, 0)  # less is CVXPY's rounding
    state, listener = np.nonzero(shares)
    share = (shares / shares.sum(axis=1, keepdims=True))[state, listener]
    energies = np.array([[x.value for x in each_mode] for each_mode in built.energies])
    rows = energies[listener, :, state].clip(0) / share[:, None, None]
    q1, u1, q2, u2 = rows.transpose(1, 0, 2)

    # Turn the model's unit into that of the budgets. A listener is silent, and CVXPY's rounding may
    # not carry a user over its peak.
    for user, (fresh, common) in enumerate([(q1, u1), (q2, u2)]):
        unit = (listener != user + 1) * power[user] / channel.subchannels
        if peak is not None:
            unit = np.minimum(unit, peak[user] / (fresh + common).sum(axis=1).clip(1e-300))
        fresh *= unit[:, None]
        common *= unit[:, None]

    # Lemma 1 puts the fresh power on the stronger link, of those that the row's mode uses.
    is_full = shares.shape[1] == 1
    schedule = None if is_full else Schedule(state, listener, share)
    used = channel if is_full else schedule.apply(channel)
    p12, p21 = q1 * (used.s12 > used.s10), q2 * (used.s21 > used.s20)
    return Powers(q1 - p12, p12, u1, q2 - p21, p21, u2), schedule
