"""The baseline without power control: six constant powers on each subchannel."""

from itertools import product

import numpy as np

from .. import _arguments as check
from .._arguments import PairLike, Scheme
from .._arrays import Floats
from ..channel import Channel, check_channel
from ..rates import Powers
from ..solvers.problem import Problem
from .search import Climb, Objective
from .terms import S10, S12, S20, S21, scaled_gains

_LEAST_PRIORITY = 1e-4  # in place of zero, so that the other user gets the rate that is free
_ROUGH_ROUNDS, _ALL_ROUNDS = 4, 12  # for every start, and for the one that leads after that


def constant_powers(
    channel: Channel, mu: PairLike = (1, 1), power: PairLike = (1, 1), scheme: Scheme = "inter"
) -> Powers:
    """The best powers that do not follow the fading, still chosen per subchannel and codeword.

    Lemma 1 does not apply, because one choice must serve states of every class, and the problem is
    not concave. This is the best of several local searches, so it carries no certificate. Its time
    is linear in the numbers of states and subchannels. The arguments are those of `solve`.

    Returns:
        Powers shaped (1, subchannels). `rate_bounds` gives their rates.
    """
    check_channel(channel)
    mu, power = check.priorities(mu), check.pair("power", power)
    check.choice("scheme", scheme, check.SCHEMES)
    problem = Problem.of(channel, mu, power, scheme)
    lesser = max(problem.mu2, _LEAST_PRIORITY)
    objective = Objective(
        gains=scaled_gains(problem),
        probability=problem.probability,
        weights=np.array([1 - lesser, lesser]),
        intra=scheme == "intra",
    )

    climbs = [Climb(objective, start) for start in _starts(objective)]
    for climb in climbs:
        climb.run(_ROUGH_ROUNDS)
    climbs.append(Climb(objective, _best_of_each(climbs)))
    climbs[-1].run(_ROUGH_ROUNDS)
    _leader(climbs).run(_ALL_ROUNDS)

    best = max((climb.best for climb in climbs), key=objective.value)
    return problem.order.powers((best.amplitudes**2 * np.repeat(problem.budgets, 3)).T[:, None])


def _starts(objective: Objective) -> list[Floats]:
    """Amplitudes for each user mostly direct, mostly relaying, or as the mean gains suggest."""
    means = objective.gains @ objective.probability
    suggested = means[:, [S12, S21]] > means[:, [S10, S20]]
    alike = [np.broadcast_to(both, suggested.shape) for both in product((False, True), repeat=2)]
    direct, relaying = np.sqrt([0.9, 0.05, 0.05]), np.sqrt([0.02, 0.7, 0.28])
    return [
        np.where(relays[..., None], relaying, direct).reshape(-1, 6)
        for relays in [*alike, suggested]
    ]


def _leader(climbs: list[Climb]) -> Climb:
    return max(climbs, key=lambda climb: climb.height)


def _best_of_each(climbs: list[Climb]) -> Floats:
    """On each subchannel, the amplitudes of whichever climb earns most at the leader's prices."""
    leader = _leader(climbs)
    weights, prices = leader.lagrangian(leader.odds)
    values = np.array([climb.terms.values for climb in climbs])
    amplitudes = np.array([climb.terms.amplitudes for climb in climbs])
    if leader.objective.intra:
        earned = np.minimum(values[..., :2], values[..., 2:]) @ leader.objective.weights
    else:
        earned = values @ weights[0]
    winners = np.argmax(earned - amplitudes**2 @ prices, axis=0)
    return np.asarray(amplitudes[winners, np.arange(len(winners))])
