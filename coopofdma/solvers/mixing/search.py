"""Answer a question by mixing policies, a method known as column generation.

1. A small linear programme finds the best mixture of the policies tried so far. It is achievable.
2. The programme's prices give a new policy, by Theorem 1, and a bound on every policy.
3. The search ends when the mixture meets the bound.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from ..._types import Floats, Pair
from ...rates import Numbers, RateBounds
from ..problem import LEAST_PRICE, MARGIN, SolverRun
from .radio import SILENCE, Prices, Trial
from .simplex import Simplex

_FIRST_OF_ALL = 1e100  # the reward for carrying a question's starting rates outweighs any other
_RECALLED = 12  # the number of earlier trials that a new question starts from
_STEEP = 1e-3  # see `Mixture.is_settled`
_NOISE = 1e-13  # a relative gap this small is rounding


class Source(Protocol):
    """All that the search needs from a radio. It serves any model that can supply these two.

    The model's policies must mix: an average of some must be a policy too, whose rates are at
    least the average of theirs. So every limit on a policy must be convex.
    """

    def first_guess(self) -> Prices:
        """Prices of about the right size. Both prices of power must be above zero."""

    def trial(self, prices: Prices) -> Trial:
        """A policy that is best, or nearly, at these prices, and a bound on the profit of all."""


@dataclass(frozen=True, eq=False)
class Question:
    """How much can be earned by moving the point (R1, R2, P1, P2) while it stays achievable?

    The point leaves `start` along each of the `moves`, by any amount that is not negative, and
    earns that move's reward for each unit, on top of `at_start`. P1 and P2 are measured in budgets.
    """

    start: Floats
    moves: Floats
    rewards: Floats
    at_start: float = 0.0

    @classmethod
    def weighted_sum(cls, mu: Pair) -> "Question":
        return cls(np.array([0.0, 0, 1, 1]), np.eye(2, 4), np.array(mu))

    @classmethod
    def farthest(cls, at_least: Floats, along: Floats, budgets: Pair = (1, 1)) -> "Question":
        return cls(np.array([*at_least, *budgets]), np.array([[*along, 0, 0]]), np.ones(1))

    @classmethod
    def least_power(cls, rates: Floats, given: Floats, along: Floats) -> "Question":
        return cls(np.array([*rates, *given]), np.array([[0, 0, *along]]), -np.ones(1))

    @classmethod
    def least_total(cls, rates: Floats, most: Floats, budgets: Floats) -> "Question":
        """Each user starts from the `most` that it may spend. The reward is minus the total."""
        saves = np.array([[0.0, 0, -1, 0], [0, 0, 0, -1]])
        return cls(np.array([*rates, *most]), saves, budgets, at_start=-float(budgets @ most))

    def exchange_rate(self, prices: Prices) -> float:
        """The most reward that one unit of profit at these prices can buy."""
        worth = self.moves @ _worth(prices)
        return max(r / w if w else math.inf for r, w in zip(self.rewards, worth, strict=True) if r)

    def further_moves(self, prices: Prices) -> list[tuple[Floats, float]]:
        """Moves, with their rewards, that are worth adding to the first ones at these prices."""
        return []

    def bound(self, trial: Trial) -> float:
        """No achievable point is worth more than the trial's profit, which bounds the reward."""
        room = trial.profit - _worth(trial.prices) @ self.start
        return float(self.at_start + room * self.exchange_rate(trial.prices))


class FairQuestion(Question):
    """How great can sqrt(R1 R2) be? Each direction (r, 1 / r) is a move, with a reward of 1."""

    def exchange_rate(self, prices: Prices) -> float:
        return 1 / (2 * math.sqrt(prices.mu1 * prices.mu2))

    def further_moves(self, prices: Prices) -> list[tuple[Floats, float]]:
        ratio = math.sqrt(prices.mu2 / prices.mu1)  # the direction that costs least
        return [(np.array([ratio, 1 / ratio, 0, 0]), 1.0)]


def _worth(prices: Prices) -> Floats:
    """What one unit of each of R1, R2, P1 and P2 adds to the profit."""
    return np.array([prices.mu1, prices.mu2, -prices.price1, -prices.price2])


class Mixture(NamedTuple):
    """The best answer so far, and the trial that bounds all answers most closely."""

    question: Question
    trials: list[Trial]
    weights: list[float]
    point: Floats
    carried: float  # the fraction of the starting rates that the point keeps
    reward: float
    witness: Trial

    @property
    def bound(self) -> float:
        """The most that the reward can be."""
        return self.question.bound(self.witness)

    @property
    def rates(self) -> Floats:
        return self.point[:2]

    @property
    def powers(self) -> Floats:
        return self.point[2:]

    @property
    def numbers(self) -> Numbers[float]:
        """The average of the policies' numbers."""
        return Numbers(*np.dot(self.weights, [trial.numbers for trial in self.trials]).tolist())

    @property
    def pentagon(self) -> RateBounds:
        """Rates that the average of the policies is sure to support."""
        mean = self.numbers
        return RateBounds(mean.a1, mean.a2, min(mean.b, mean.c))

    @property
    def upper_bound(self) -> float:
        """The greatest mu1 R1 + mu2 R2, for the witness's priorities and the point's power."""
        return self.witness.profit + float(np.dot(self.witness.prices.of_power, self.powers))

    def is_settled(self, tolerance: float) -> bool:
        """Whether both the reward and the weighted rate are within `tolerance` of their bounds.

        Where the boundary is steep, a last digit of the weighted rate moves the reward by much
        more. A far closer weighted rate then has to do.
        """
        whole = self.upper_bound * abs(self.question.exchange_rate(self.witness.prices))
        allowed = tolerance * min(abs(self.bound), whole)
        least = max(_STEEP * tolerance, _NOISE) * whole
        return self.carried == 1 and self.bound - self.reward <= max(allowed, least)


FAIR = FairQuestion.farthest(np.zeros(2), np.ones(2))
NOTHING = Mixture(Question.weighted_sum((1, 1)), [SILENCE], [1.0], np.zeros(4), 1.0, 0.0, SILENCE)


@dataclass(eq=False)
class Mixer:
    """Answers questions about one radio. The policies tried for one question serve the next."""

    radio: Source
    tried: list[Trial] = field(default_factory=list)
    in_use: list[Trial] = field(default_factory=list)  # those of the last answer

    def answer(
        self, question: Question, run: SolverRun, until: Callable[[Mixture], bool]
    ) -> Mixture:
        """Try policies until the mixture is good enough, or the search can go no further."""
        if not self.tried:
            self._try(self.radio.first_guess(), run)
        trials = [*sorted(self.tried, key=question.bound)[:_RECALLED], *self.in_use]
        programme, witness, last = _Programme(question, trials), trials[0], None
        while True:
            mixture, proposed = programme.solve(witness)
            # Where more rate would earn nothing, or rounding stops the prices, no policy can help.
            prices = _halfway(witness.prices, proposed) if any(proposed.mu) else None
            is_over = until(mixture) or prices is None or prices == last
            if prices is None or is_over or run.exhausted:
                run.was_cut |= not is_over
                self.in_use = [trial for trial in mixture.trials if trial is not SILENCE]
                return mixture
            bound = mixture.bound
            run.gap = min(abs(1 - mixture.reward / bound), 1.0) if bound else 1.0
            trial, last = self._try(prices, run), prices
            programme.add(trial)
            if question.bound(trial) <= bound + _NOISE * abs(bound):
                witness = trial

    def _try(self, prices: Prices, run: SolverRun) -> Trial:
        self.tried.append(self.radio.trial(prices))
        run.count()
        return self.tried[-1]


def _halfway(best: Prices, proposed: Prices) -> Prices:
    """The programme's prices swing widely, and may make power free. Go half the way to them.

    The policy found there either improves the programme or lowers the bound.
    """
    both = Prices(*np.divide(best, max(best.mu)) + np.divide(proposed, max(proposed.mu)))
    least = LEAST_PRICE * max(both.of_power)
    both = both._replace(price1=max(both.price1, least), price2=max(both.price2, least))
    return Prices(*np.divide(both, max(both.mu)).tolist())


class _Programme:
    """The linear programme for the best mixture of some trials. It has eight limits:

    - R1, R2, R1 + R2 and again R1 + R2 are at most the mixture's a1, a2, b and c;
    - the mixture spends at most P1 and P2;
    - its weights add up to at most 1;
    - at most all of the starting rates are carried. Until enough policies are known, less is.
    """

    def __init__(self, question: Question, trials: list[Trial]) -> None:
        self.question = question
        self.trials: list[Trial] = []
        self.moves: list[Floats] = []
        self.rewards: list[float] = []
        self.is_move: list[bool] = []  # for each column after the first
        r1, r2, p1, p2 = question.start
        self.simplex = Simplex([0, 0, 0, 0, p1, p2, 1, 1])
        r1, r2 = r1 / MARGIN**2, r2 / MARGIN**2  # the final powers are a shade less than planned
        self.simplex.add([r1, r2, r1 + r2, r1 + r2, 0, 0, 0, 1], _FIRST_OF_ALL)
        for move, reward in zip(question.moves, question.rewards, strict=True):
            self._add_move(move, reward)
        for trial in trials:
            self.add(trial)

    def add(self, trial: Trial) -> None:
        self.trials.append(trial)
        self.is_move.append(False)
        a1, a2, b, c, spent1, spent2 = trial.numbers
        self.simplex.add([-a1, -a2, -b, -c, spent1, spent2, 1, 0])
        for move, reward in self.question.further_moves(trial.prices):
            self._add_move(move, reward)

    def _add_move(self, move: Floats, reward: float) -> None:
        r1, r2, p1, p2 = move
        self.moves.append(move)
        self.rewards.append(reward)
        self.is_move.append(True)
        self.simplex.add([r1, r2, r1 + r2, r1 + r2, -p1, -p2, 0, 0], reward)

    def solve(self, witness: Trial) -> tuple[Mixture, Prices]:
        """The best mixture, and the prices at which a policy would have to beat it."""
        x, (on_a1, on_a2, on_b, on_c, price1, price2, _, _) = self.simplex.solve()
        carried, is_move = x[0], np.array(self.is_move)
        amounts, weights = x[1:][is_move], x[1:][~is_move]
        used = np.flatnonzero(weights)
        mixture = Mixture(
            question=self.question,
            trials=[self.trials[j] for j in used] or [SILENCE],
            weights=weights[used].tolist() or [1.0],
            point=self.question.start * (carried, carried, 1, 1) + amounts @ self.moves,
            carried=float(carried),
            reward=float(self.question.at_start + amounts @ self.rewards),
            witness=witness,
        )
        return mixture, Prices(on_a1 + on_b + on_c, on_a2 + on_b + on_c, on_c, price1, price2)
