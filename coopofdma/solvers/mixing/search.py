"""Answer a question by mixing policies, a method known as column generation.

1. A small linear programme finds the best mixture of the policies tried so far. It is achievable.
2. The programme's prices give a new policy, by Theorem 1, and a bound on every policy.
3. The search ends when the mixture meets the bound.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..._arguments import Pair
from ..._arrays import Floats
from ...rates import RateBounds
from ..problem import LEAST_PRICE, MARGIN, SolverRun
from .radio import SILENCE, Prices, Radio, Trial
from .simplex import Simplex

_FIRST_OF_ALL = 1e100  # the reward for carrying a question's starting rates outweighs any other
_RECALLED = 12  # the number of earlier trials that a new question starts from
_STEEP = 1e-3  # see `Mixture.is_settled`
_NOISE = 1e-13  # a relative gap this small is rounding


class Question(NamedTuple):
    """How much can be earned by moving the point (R1, R2, P1, P2) while it stays achievable?

    The point leaves `start` along each of the `moves`, by any amount that is not negative, and
    earns that move's reward for each unit. P1 and P2 are measured in budgets.
    """

    start: Floats
    moves: Floats
    rewards: Floats

    @classmethod
    def weighted_sum(cls, mu: Pair) -> "Question":
        return cls(np.array([0.0, 0, 1, 1]), np.eye(2, 4), np.array(mu))

    @classmethod
    def farthest(cls, at_least: Floats, along: Floats) -> "Question":
        return cls(np.array([*at_least, 1, 1]), np.array([[*along, 0, 0]]), np.ones(1))

    @classmethod
    def least_power(cls, rates: Floats, given: Floats, along: Floats) -> "Question":
        return cls(np.array([*rates, *given]), np.array([[0, 0, *along]]), -np.ones(1))

    def exchange_rate(self, prices: Prices) -> float:
        """The most reward that one unit of profit at these prices can buy."""
        worth = self.moves @ _worth(prices)
        return max(r / w if w else math.inf for r, w in zip(self.rewards, worth, strict=True) if r)

    def bound(self, trial: Trial) -> float:
        """No achievable point is worth more than the trial's profit, which bounds the reward."""
        room = trial.profit - _worth(trial.prices) @ self.start
        return float(room * self.exchange_rate(trial.prices))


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
    def pentagon(self) -> RateBounds:
        """Rates that the average of the policies is sure to support."""
        a1, a2, b, c, _, _ = np.dot(self.weights, [trial.numbers for trial in self.trials])
        return RateBounds(float(a1), float(a2), float(min(b, c)))

    @property
    def upper_bound(self) -> float:
        """The greatest mu1 R1 + mu2 R2, for the witness's priorities and the point's power."""
        return self.witness.profit + float(np.dot(self.witness.prices[3:], self.point[2:]))

    def is_settled(self, tolerance: float) -> bool:
        """Whether both the reward and the weighted rate are within `tolerance` of their bounds.

        Where the boundary is steep, a last digit of the weighted rate moves the reward by much
        more. A far closer weighted rate then has to do.
        """
        whole = self.upper_bound * abs(self.question.exchange_rate(self.witness.prices))
        allowed = tolerance * min(abs(self.bound), whole)
        least = max(_STEEP * tolerance, _NOISE) * whole
        return self.carried == 1 and self.bound - self.reward <= max(allowed, least)


NOTHING = Mixture(Question.weighted_sum((1, 1)), [SILENCE], [1.0], np.zeros(4), 1.0, 0.0, SILENCE)


@dataclass(eq=False)
class Mixer:
    """Answers questions about one radio. The policies tried for one question serve the next."""

    radio: Radio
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
            if until(mixture) or run.exhausted or prices is None or prices == last:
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
    middle = np.divide(best, max(best.mu)) + np.divide(proposed, max(proposed.mu))
    middle[3:] = np.maximum(middle[3:], LEAST_PRICE * middle[3:].max())
    return Prices(*(middle / middle[:2].max()).tolist())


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
        r1, r2, p1, p2 = question.start
        self.simplex = Simplex([0, 0, 0, 0, p1, p2, 1, 1])
        r1, r2 = r1 / MARGIN**2, r2 / MARGIN**2  # the final powers are a shade less than planned
        self.simplex.add([r1, r2, r1 + r2, r1 + r2, 0, 0, 0, 1], _FIRST_OF_ALL)
        for (r1, r2, p1, p2), reward in zip(question.moves, question.rewards, strict=True):
            self.simplex.add([r1, r2, r1 + r2, r1 + r2, -p1, -p2, 0, 0], reward)
        for trial in trials:
            self.add(trial)

    def add(self, trial: Trial) -> None:
        self.trials.append(trial)
        self.simplex.add([*-trial.numbers[:4], *trial.numbers[4:], 1, 0])

    def solve(self, witness: Trial) -> tuple[Mixture, Prices]:
        """The best mixture, and the prices at which a policy would have to beat it."""
        start, moves, rewards = self.question
        x, (on_a1, on_a2, on_b, on_c, price1, price2, _, _) = self.simplex.solve()
        carried, amounts, weights = x[0], x[1 : 1 + len(moves)], x[1 + len(moves) :]
        used = np.flatnonzero(weights)
        mixture = Mixture(
            question=self.question,
            trials=[self.trials[j] for j in used] or [SILENCE],
            weights=weights[used].tolist() or [1.0],
            point=start * (carried, carried, 1, 1) + amounts @ moves,
            carried=float(carried),
            reward=float(amounts @ rewards),
            witness=witness,
        )
        return mixture, Prices(on_a1 + on_b + on_c, on_a2 + on_b + on_c, on_c, price1, price2)
