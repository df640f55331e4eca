"""The baseline without power control: six constant powers on each subchannel.

A local search finds them, in time linear in the number of subchannels.

With mu1 = 1 >= mu2, the value is (1 - mu2) min(a1, c) + mu2 min(b, c), summed over *groups*: the
subchannels in IntraSCE, and their sum in InterSCE. The exponential method of multipliers rounds off
each minimum, and damped Newton steps climb the result. A subchannel meets the others only in the
two budgets and InterSCE's two minima, so a step is a 6 x 6 problem for each, and one 4 x 4 at most.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import expit

from .. import _arguments as check
from .._types import Floats, PairLike, Scheme
from ..channel import Channel, check_channel
from ..rates import Powers
from ..solvers.problem import Problem
from .terms import S10, S12, S20, S21, Expansion, scaled_gains

_LEAST_PRIORITY = 1e-4  # in place of zero, so that the other user gets the rate that is free
_ROUGH_ROUNDS, _ALL_ROUNDS = 4, 12  # for every start, and for the one that leads after that

# A search runs in *rounds*. Each climbs with the multipliers fixed, and then updates them.
_STEPS_IN_A_ROUND = 20
_FIRST_WIDTH = 0.1  # of a rounded corner, relative to a group's rate
_FIRST_SEED = 0.03  # the least amplitude at the start of a round, relative to an even spread
_NARROWING = 0.4  # of the width and the seed, from round to round
_FIRST_TOLERANCE, _LAST_TOLERANCE = 1e-4, 1e-10  # on a step's gain, relative to the rate
_ACCURACY = 1e-8  # at which the search ends
_LONGEST_ODDS = 10  # a side of a minimum that has lost its weight must be able to win it back
_LEAST_DAMPING, _DAMPING_AFTER_A_MISS, _LIGHT_DAMPING = 1e-6, 1e-3, 0.1
_LEAST_PRICE = 1e-6  # relative to the other user's: power that is worth nothing still needs a scale
_STIFF = 1e6  # makes a budget, which is a constraint, out of a penalty

_OWNER = np.repeat(np.eye(2), 3, axis=1)  # the user of each amplitude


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


def _sum_by_user(entries: Floats) -> Floats:
    """For each of the six amplitudes, the sum of `entries` over all that share its budget."""
    return np.asarray(entries.sum(axis=0) @ _OWNER.T @ _OWNER)


@dataclass(frozen=True, eq=False)
class Objective:
    """The value that is climbed, as a function of the amplitudes."""

    gains: Floats  # from `scaled_gains`
    probability: Floats
    weights: Floats  # of the two minima: 1 - mu2 and mu2
    intra: bool

    def terms(self, amplitudes: Floats) -> Expansion:
        """The terms at `amplitudes`, scaled to spend both budgets: more power never lowers one."""
        spending = np.abs(amplitudes) / np.sqrt(_sum_by_user(amplitudes**2))
        return Expansion.at(spending, self.gains, self.probability)

    def sides(self, terms: Expansion) -> tuple[Floats, Floats]:
        """The two sides of the minima: (a1, b) shaped (groups, 2), and c shaped (groups, 1)."""
        sums = terms.values if self.intra else terms.values.sum(axis=0, keepdims=True)
        return sums[:, :2], sums[:, 2:]

    def value(self, terms: Expansion) -> float:
        return float(np.minimum(*self.sides(terms)).sum(axis=0) @ self.weights)


class Climb:
    """One local search, from one start.

    Attributes:
        terms, best: The present point, and that of the greatest value so far.
        odds: The multipliers: each minimum's weight on its fresh side against c, as a logarithm.
        height: The value with the corners rounded off. It shows sooner how well a climb will end.
    """

    def __init__(self, objective: Objective, start: Floats) -> None:
        self.objective = objective
        self.damping, self.rounds = 1.0, 0
        self.terms = self.best = self._seeded(start)
        self.odds = np.zeros_like(objective.sides(self.terms)[0])
        self.height = objective.value(self.terms)
        self.finished = not self.height > 0  # no link can carry anything

    def run(self, rounds: int) -> None:
        """Climb until the search has ended, or has made `rounds` rounds in all."""
        while self.rounds < rounds and not self.finished:
            value = self.objective.value(self.best)
            scale = value / (1 + value / len(self.terms.values))  # at high SNR, a nat a subchannel
            width = _FIRST_WIDTH * _NARROWING**self.rounds * scale / len(self.odds)
            tolerance = max(_FIRST_TOLERANCE * 0.1**self.rounds, _LAST_TOLERANCE)
            self.terms = self._seeded(self.terms.amplitudes)
            promised = self._climb(width, tolerance * scale)
            _, odds = self._rounded(self.terms, width)
            self.odds = np.clip(odds, -_LONGEST_ODDS, _LONGEST_ODDS)
            error = promised + abs(self.height - self.objective.value(self.terms))
            self.finished = error < _ACCURACY * scale
            self.rounds += 1

    def _seeded(self, amplitudes: Floats) -> Expansion:
        """Lift the least amplitudes. Zero is stationary, even where power has become worthwhile."""
        seed = _FIRST_SEED * _NARROWING**self.rounds / np.sqrt(len(amplitudes))
        return self.objective.terms(np.maximum(amplitudes, seed))

    def _rounded(self, terms: Expansion, width: float) -> tuple[float, Floats]:
        """The height at `terms`, and the odds there. Where two sides are equal it is exact."""
        fresh, coherent = self.objective.sides(terms)
        odds = self.odds + (coherent - fresh) / width
        minima = coherent - width * (np.logaddexp(0, odds) - np.logaddexp(0, self.odds))
        return float(minima.sum(axis=0) @ self.objective.weights), odds

    def _climb(self, width: float, tolerance: float) -> float:
        """Take Levenberg-Marquardt steps. Return the gain that the last one promised."""
        self.height, odds = self._rounded(self.terms, width)
        step_for = self._newton(odds, width)
        for _ in range(_STEPS_IN_A_ROUND):
            step, promised = step_for(self.damping)
            trial = self.objective.terms(self.terms.amplitudes + step)
            height, odds = self._rounded(trial, width)
            gained = height - self.height
            if gained > 0:
                self.terms, self.height = trial, height
                self.best = max(self.best, trial, key=self.objective.value)
            if promised < tolerance * min(1, _LIGHT_DAMPING / self.damping):  # not just held back
                break
            if gained > 0:
                step_for = self._newton(odds, width)
            if gained > promised / 2:
                self.damping = max(self.damping / 5, _LEAST_DAMPING)
            elif gained < promised / 10:
                self.damping = max(self.damping * 4, _DAMPING_AFTER_A_MISS)
        return promised

    def lagrangian(self, odds: Floats) -> tuple[Floats, Floats]:
        """The weights of a1, b and c in each group at these odds, and each amplitude's price."""
        weights = self.objective.weights
        on_terms = np.column_stack([expit(odds) * weights, expit(-odds) @ weights])
        gradient = (on_terms[:, None] @ self.terms.gradients())[:, 0]
        return on_terms, _sum_by_user(gradient * self.terms.amplitudes) / 2

    def _newton(self, odds: Floats, width: float) -> Callable[[float], tuple[Floats, float]]:
        """A function that gives, for a damping, the step and the gain that it promises."""
        x, gradients = self.terms.amplitudes, self.terms.gradients()
        on_terms, prices = self.lagrangian(odds)
        slope = (on_terms[:, None] @ gradients)[:, 0] - 2 * prices * x
        curvature = 2 * np.diag(prices) - self.terms.hessian(on_terms)
        # In these units both users' curvatures are near 1, so one damping suits both.
        units = 1 / np.sqrt(2 * np.maximum(prices, _LEAST_PRICE * prices.max()))

        # A rounded corner, or a budget, charges a step for its squared component along a row.
        sharpness = self.objective.weights * expit(odds) * expit(-odds) / width
        corners = (gradients[:, 2:] - gradients[:, :2]) * np.sqrt(sharpness)[..., None]
        shared = _STIFF * x[:, None] * _OWNER / units
        if self.objective.intra:
            curvature += corners.swapaxes(1, 2) @ corners
        else:
            shared = np.concatenate([shared, corners], axis=1)

        # Along each subchannel's own axes of curvature, the matrix is diagonal but for `shared`.
        bends, axes = np.linalg.eigh(curvature * np.outer(units, units))
        axes *= units[:, None]
        rise = (slope[:, None] @ axes).ravel()
        rows = (shared @ axes).swapaxes(0, 1).reshape(-1, x.size)

        def step_for(damping: float) -> tuple[Floats, float]:
            give = 1 / (np.abs(bends.ravel()) + damping)  # uphill even where it is not concave
            pull = np.linalg.solve(np.eye(len(rows)) + rows * give @ rows.T, rows @ (give * rise))
            step = give * (rise - pull @ rows)  # Woodbury's identity
            promised = float(step @ (rise + damping * step)) / 2
            return (axes @ step.reshape(-1, 6, 1))[..., 0], promised

        return step_for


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
