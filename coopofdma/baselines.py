"""The baseline without power control: six constant powers on each subchannel."""

from itertools import product

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from . import _arguments as check
from ._arguments import PairLike
from ._compiled import Array
from .channel import Channel
from .rates import BITS, Powers, gains_of, rate_bounds, rate_terms

_MOST_SUBCHANNELS = 64  # the search takes time cubic in their number


@threadpool_limits.wrap(limits=1, user_api="blas")  # on matrices this small, threads only wait
def constant_powers(
    channel: Channel, mu: PairLike = (1, 1), power: PairLike = (1, 1), scheme: str = "inter"
) -> Powers:
    """The best powers that do not follow the fading, still chosen per subchannel and codeword.

    Lemma 1 does not apply, because one choice must serve states of every class, and the problem is
    not concave. This is the best of several local searches, so it carries no certificate.
    The arguments are those of `solve`, for at most 64 subchannels.

    Returns:
        Powers shaped (1, subchannels). `rate_bounds` gives their rates.
    """
    mu, budgets = check.priorities(mu), np.repeat(check.pair("power", power), 3)[:, None]
    check.choice("scheme", scheme, check.SCHEMES)
    n = gains_of(channel)[0].shape[1]
    if n > _MOST_SUBCHANNELS:
        raise ValueError(f"constant_powers takes up to {_MOST_SUBCHANNELS} subchannels, not {n}.")
    groups = np.eye(n) if scheme == "intra" else np.ones((1, n))
    weights = np.repeat(np.maximum(mu, 1e-4 * max(mu)), len(groups)) / max(mu)  # no dominated end

    def powers_of(x: Array) -> Powers:
        """The unknowns are amplitudes, in which (20) is smooth, and then each group's R1 and R2."""
        return Powers(*(budgets * x[: 6 * n].reshape(6, n) ** 2)[:, None])

    def score(powers: Powers) -> float:
        return float(
            np.dot(weights[:: len(groups)], rate_bounds(channel, powers, scheme).corner(mu))
        )

    starts = _starts(channel)
    unit = max(score(powers_of(x)) for x in starts) / len(groups) or 1.0
    users = np.kron(np.eye(2), np.ones(3 * n))
    counted = np.kron([[1, 0], [0, 1], [1, 1], [1, 1]], np.eye(len(groups)))  # against a1, a2, b, c

    def slack(x: Array) -> Array:
        terms = np.array(list(vars(rate_terms(channel, powers_of(x))).values()))
        rates = (terms @ groups.T).ravel() / unit - counted @ x[6 * n :]
        return np.concatenate([rates, 1 - users @ x[: 6 * n] ** 2])

    def slack_slopes(x: Array) -> Array:
        roots = np.sqrt(budgets)
        slopes = _slopes(channel, roots * x[: 6 * n].reshape(6, n)) * roots / unit
        rates = np.einsum("tpi,gi->tgpi", slopes, groups).reshape(len(counted), 6 * n)
        return np.block([[rates, -counted], [-2 * users * x[: 6 * n], np.zeros((2, len(weights)))]])

    cost = np.concatenate(
        [np.zeros(6 * n), -weights * 10 / len(groups)]
    )  # a scale that suits SLSQP
    candidates = []
    for start in starts:
        result = minimize(  # type: ignore[call-overload]
            lambda x: (cost @ x, cost),
            np.concatenate([start, np.zeros(len(weights))]),
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * (6 * n) + [(0, None)] * len(weights),
            constraints={"type": "ineq", "fun": slack, "jac": slack_slopes},
            options={"ftol": 1e-10, "maxiter": 300},
        )
        for x in (start, np.nan_to_num(result.x[: 6 * n])):
            spent = np.repeat(users @ x**2, 3 * n)
            candidates.append(powers_of(x / np.sqrt(np.maximum(spent, 1))))
    return max(candidates, key=score)


def _starts(channel: Channel) -> list[Array]:
    """Amplitudes for each user mostly direct, mostly relaying, or as the mean gains suggest."""
    n = channel.shape[1]
    s10, s20, s12, s21 = (channel.probability @ gain for gain in gains_of(channel))
    patterns = [(np.full(n, a), np.full(n, b)) for a, b in product((False, True), repeat=2)]
    starts = []
    for relaying in [*patterns, (s12 > s10, s21 > s20)]:
        shares = [
            np.where(relays, [[0.02], [0.7], [0.28]], [[0.9], [0.05], [0.05]])
            for relays in relaying
        ]
        starts.append(np.sqrt(np.ravel(shares) / n))
    return starts


def _slopes(channel: Channel, amplitudes: Array) -> Array:
    """The derivatives of a1, a2, b and c in the six amplitudes, shaped (4, 6, subchannels)."""
    s10, s20, s12, s21 = gains_of(channel)
    p10, p12, _, p20, p21, _ = amplitudes**2
    slopes = np.zeros((4, *amplitudes.shape))
    mean = channel.probability.__matmul__
    both = 1 + s10 * p10 + s20 * p20
    beam = np.sqrt(s10) * amplitudes[2] + np.sqrt(s20) * amplitudes[5]
    coherent = both + s10 * p12 + s20 * p21 + beam**2  # (20)
    for user, (direct, partner, own, relayed) in enumerate(
        [(s10, s12, p10, p12), (s20, s21, p20, p21)]
    ):
        k = 3 * user
        heard = mean(partner / (1 + partner * (own + relayed)))
        hindrance = heard - mean(partner / (1 + partner * own))
        slopes[user, k : k + 2] = hindrance + mean(direct / (1 + direct * own)), heard
        slopes[2, k : k + 2] = hindrance + mean(direct / both), heard
        slopes[3, k : k + 2] = mean(direct / coherent)
        slopes[:, k : k + 2] *= amplitudes[k : k + 2]
        slopes[3, k + 2] = mean(np.sqrt(direct) * beam / coherent)
    return 2 * BITS * slopes
