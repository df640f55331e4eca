"""The problem in the form that all methods share, and what they report.

User 1 has the higher priority, mu1 = 1, and values are in nats without the 1/2. `prices` are the
prices of the whole budgets, lambda_k times budget k, so that no unit of power appears.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self, TypeVar, cast

import numpy as np

from .._arrays import read_only
from .._blocks import Block, sum_blocks
from .._compiled import Records, formula
from .._types import Callback, Floats, Mask, Pair, Scheme
from ..channel import Channel
from ..rates import BITS, Links, Powers, RateTerms, bounds_of, gains_of, mean_terms
from . import sweep
from .sums import SUMS, Sums
from .sweep import Awake
from .theorem1 import lemma1_powers, scaled

MARGIN = 1 - 2e-12  # powers aim this far inside the budgets, so rounding cannot carry them over
FINEST = 1e-11  # the least gap that this margin allows
LEAST_PRICE = 1e-30  # relative to the other price. It stands for 0, which cannot divide a gain.
UNWRITTEN = read_only(np.full((6, 1, 1), np.nan))  # the powers of a run that needs only the rates

ByUser = TypeVar("ByUser", bound=tuple | np.ndarray)


@dataclass(frozen=True)
class Order:
    """Puts the user with the higher priority first. Applying it twice changes nothing."""

    swap: bool = False

    @classmethod
    def of(cls, mu: Pair) -> Self:
        return cls(swap=mu[1] > mu[0])

    def __call__(self, both: ByUser) -> ByUser:
        """Reorder values whose first half belongs to one user, and second half to the other."""
        half = len(both) // 2 if self.swap else 0
        if isinstance(both, tuple):
            return cast(ByUser, both[half:] + both[:half])
        return cast(ByUser, np.roll(both, half, axis=0))

    def links(self, links: Links[Floats]) -> Links[Floats]:
        s10, s20, s12, s21 = links
        return Links(*self((s10, s20)), *self((s12, s21)))

    def powers(self, six: Floats) -> Powers:
        return Powers(*self(tuple(six)))


def despite_rounding(bound: float, value: float) -> float:
    """`bound`, or `value` if it passes the bound by no more than rounding can explain."""
    return value if value * (1 - 1e-12) <= bound < value else bound


@formula
def value_of(a1: float, b: float, c: float, mu2: float) -> float:
    """R1 + mu2 R2 at the pentagon's best corner: (14), with min(a1, c) to keep R2 >= 0."""
    return (1 - mu2) * min(a1, c) + mu2 * min(b, c)


@dataclass(frozen=True, eq=False)
class Point:
    """The dual function at one set of multipliers."""

    prices: Floats
    beta: Floats  # one, or one for each subchannel
    sums: Records[Sums]  # one for each beta
    mu2: float
    bound: float  # no policy does better

    @classmethod
    def of(cls, prices: Floats, beta: Floats, sums: Records[Sums], mu2: float) -> "Point":
        return cls(prices, beta, sums, mu2, float(sums["surplus"].sum() + prices[0] + prices[1]))


def lower(point: Point, other: Point, slack: float = 0.0) -> Point:
    """The point with the lower bound. `other` must win by more than the fraction `slack`."""
    return other if other.bound * (1 + slack) < point.bound else point


@dataclass(frozen=True, eq=False)
class Outcome:
    """Powers within budget, the rates that they support, and the certificate."""

    powers: Floats  # shaped (6, states, subchannels), or `UNWRITTEN`
    rates: Pair  # in bits
    mu2: float
    point: Point
    bound: float
    witness: Point | None = None  # the point that gives `bound`, if `point` does not

    @property
    def value(self) -> float:
        return (self.rates[0] + self.mu2 * self.rates[1]) / BITS

    @property
    def gap(self) -> float:
        return (self.bound - self.value) / self.bound if self.bound else 0.0


class Progress(NamedTuple):
    """One row of `History`: the best value and the best bound so far."""

    iteration: int
    seconds: float
    value: float
    bound: float


@dataclass(eq=False)
class SolverRun:
    """The aims, the limits and the progress of one solve."""

    tolerance: float
    limit: int
    callback: Callback = None
    needs_powers: bool = True
    iterations: int = 0
    gap: float = 1.0  # the latest estimate
    was_cut: bool = False  # whether `limit` ended a search that had more to do
    history: list[Progress] = field(default_factory=list)

    @property
    def exhausted(self) -> bool:
        return self.iterations >= self.limit

    @property
    def aim(self) -> float:
        """The tolerance, as far as a certificate can show it."""
        return max(self.tolerance, FINEST)

    def count(self, iterations: int = 1) -> None:
        self.iterations += iterations
        if self.callback:
            self.callback(self.iterations, self.gap)

    def record(self, seconds: float, value: float, bound: float) -> None:
        """Note the progress so far. It replaces an earlier note of the same iteration."""
        if self.history and self.history[-1].iteration == self.iterations:
            self.history.pop()
        self.history.append(Progress(self.iterations, seconds, value, bound))


@dataclass(frozen=True, eq=False)
class Problem:
    """Maximise R1 + mu2 R2 within the budgets, with the footnote's choice in S4."""

    gains: Links[Floats]
    probability: Floats
    mu2: float
    budgets: Pair
    scheme: Scheme = "inter"
    order: Order = Order()  # between the caller's numbering of the users and this problem's

    @classmethod
    def of(cls, channel: Channel, mu: Pair, power: Pair, scheme: Scheme) -> Self:
        """A caller's request in this form."""
        order = Order.of(mu)
        gains, mu2 = order.links(gains_of(channel)), min(mu) / max(mu)
        return cls(gains, channel.probability, mu2, order(power), scheme, order)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.gains.s10.shape

    @property
    def betas(self) -> int:
        return self.shape[1] if self.scheme == "intra" else 1

    def only(self, subchannels: Mask) -> "Problem":
        """The same budgets and priorities on some of the subchannels."""
        gains = (read_only(gain.compress(subchannels, axis=1)) for gain in self.gains)
        return replace(self, gains=Links(*gains))

    def first_guess(self) -> tuple[Floats, Floats]:
        """Prices and betas of about the right size, from waterfilling on a flat channel.

        The constant factors were tuned to give the fewest steps over a range of Rayleigh channels.
        """
        prices, lesser = np.empty(2), max(self.mu2, 0.4)  # a partner's help has its price too
        for user, priority in enumerate((1.0, lesser)):
            direct, partner = self.gains[user], self.gains[2 + user]
            snr = (direct + np.maximum(direct, partner)) * (self.budgets[user] / 2)
            typical = np.sqrt((np.square(snr).mean(axis=1) * self.probability).sum())
            prices[user] = 0.65 * priority * typical / (1 + typical / self.shape[1])
        least = LEAST_PRICE * prices.max() or 1e-100
        return np.maximum(prices, least), np.full(self.betas, lesser * 0.7)

    # The dual function

    def dual(
        self, prices: Floats, beta: Floats, band: float = 0.0, into: Floats | None = None
    ) -> Point:
        """Sweep the states once, and write the best responses `into` an array if there is one.

        `sweep.add_up` explains `band`.
        """

        def work(block: Block) -> Floats:
            awake = self.awake(block, prices, beta)
            six, sums = self.sweep_block(block, awake, band)
            if into is not None:
                block.store(sweep.scatter(awake, six, self.budgets / prices), into)
            return sums

        sums = sum_blocks(work, self.shape)
        if self.scheme == "inter":
            sums = sums.sum(axis=0)
        return Point.of(prices, beta, cast(Records[Sums], sums.ravel().view(SUMS)), self.mu2)

    def each_subchannel(self, values: Floats) -> Floats:
        """Values for each beta, along the last axis, as values for each subchannel."""
        return values.repeat(self.shape[1] // self.betas, axis=-1)

    def awake(self, block: Block, prices: Floats, beta: Floats) -> Awake:
        scales = self.budgets[0] / prices[0], self.budgets[1] / prices[1]
        beta = self.each_subchannel(beta)[block.subchannels]
        return sweep.gather(block, self.gains, self.probability, scales, self.mu2, beta)

    def sweep_block(self, block: Block, awake: Awake, band: float) -> tuple[Floats, Floats]:
        """The awake pairs' best responses, and a row of `Sums` for each subchannel."""
        six = sweep.respond(awake.links, awake.counts, self.mu2, awake.beta)
        return six, sweep.add_up(awake, six, self.mu2, band)

    # Policies and their rates

    def responses(self, prices: Floats, beta: Floats) -> Floats:
        """The best responses, shaped (6, states, subchannels)."""
        powers = np.empty((6, *self.shape))
        self.dual(prices, beta, into=powers)
        return powers

    def outcome(self, powers: Floats, point: Point, factors: Floats | None = None) -> Outcome:
        """Put `powers` into the rate expressions, after scaling them by `factors` (6, betas)."""
        readable = read_only(powers.view())

        def work(block: Block) -> Floats:
            six = block.load(readable)
            if factors is not None:
                six *= self.each_subchannel(factors)[:, block.subchannels, None]
                block.store(six, powers)
            return mean_terms(block.load(self.gains), six, self.probability[block.states])

        terms = RateTerms(*(BITS * sum_blocks(work, self.shape).T))
        rates = bounds_of(terms, self.scheme).corner((1.0, self.mu2))
        return Outcome(powers, rates, self.mu2, point, point.bound)

    # The paper's methods keep every power: q1, pU1, q2 and pU2, flat and measured in budgets.

    def flattened(self) -> tuple[Floats, Floats]:
        """The gains times the budgets, shaped (4, pairs), and each pair's probability."""
        gains = np.reshape(scaled(self.gains, *self.budgets), (4, -1))
        return gains, np.repeat(self.probability, self.shape[1])

    def outcome_of_flat(self, four: Floats, point: Point) -> Outcome:
        q1, pu1, q2, pu2 = four.reshape(4, *self.shape) * np.repeat(self.budgets, 2)[:, None, None]
        return self.outcome(np.array(lemma1_powers(self.gains, q1, pu1, q2, pu2)), point)


@dataclass(frozen=True, eq=False)
class Policy:
    """A solution's multipliers as a rule for any states. `Solution.policy` calls it."""

    problem: Problem
    point: Point

    @classmethod
    def of(cls, problem: Problem, point: Point) -> Self:
        """The policy that `point` gives. It keeps no state of the channel that was solved."""
        none = np.empty((0, 0))
        gains = Links(none, none, none, none)
        return cls(replace(problem, gains=gains, probability=none, mu2=point.mu2), point)

    def on(self, other: Channel) -> Problem:
        gains = self.problem.order.links(gains_of(other))
        return replace(self.problem, gains=gains, probability=other.probability)

    def __call__(self, other: Channel) -> Powers:
        problem, point = self.on(other), self.point
        if problem.betas != len(point.beta):
            raise ValueError(
                f"This IntraSCE policy has one multiplier for each of {len(point.beta)} "
                f"subchannels, but the channel has {problem.betas}."
            )
        return problem.order.powers(problem.responses(point.prices, point.beta))
