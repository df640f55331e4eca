"""The problem in the form that all methods share, and its dual function.

User 1 has the higher priority, mu1 = 1, and rates are in nats without the 1/2. `prices` are the
prices of the whole budgets, lambda_k times budget k, so that no unit of power appears.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._arguments import Pair
from .._compiled import Array, kernel, sum_blocks
from ..rates import BITS, bounds_of, terms_of
from . import sweep as s

NO_MODES = np.empty((0, 0), np.int8)
_NO_POWERS, _NO_SHARES = np.empty((0, 0, 0)), np.empty(0)

# Powers aim this far inside the budgets, so that rounding cannot carry them over.
MARGIN = 1 - 2e-12
FINEST = 1e-11  # the least gap that this margin allows


@dataclass(frozen=True, eq=False)
class Point:
    """The dual function at one set of multipliers, with one entry or row for each beta."""

    prices: Array
    beta: Array
    sums: Array  # the columns of `sweep`
    mu2: float
    surplus: Array  # the most that the Lagrangian's terms reach
    slope: Array  # the subgradient in beta that is nearest to zero
    spent: Array  # each user's priced power
    bound: float  # no policy does better

    @classmethod
    def of(cls, prices: Array, beta: Array, sums: Array, mu2: float) -> "Point":
        surplus, slope, spent = _summarise(beta, sums, mu2)
        return cls(
            prices,
            beta,
            sums,
            mu2,
            surplus,
            slope,
            spent,
            float(surplus.sum() + prices[0] + prices[1]),
        )


@kernel
def _summarise(betas: Array, sums: Array, mu2: float) -> tuple[Array, Array, Array]:
    surplus, slope, spent = np.empty(len(betas)), np.empty(len(betas)), np.zeros(2)
    for i, beta in enumerate(betas):
        row = sums[i]
        value, slope[i] = priced_rate(row[s.A1], row[s.B], row[s.C], mu2, beta)
        first, second = row[s.FRESH1] + row[s.COMMON1], row[s.FRESH2] + row[s.COMMON2]
        surplus[i] = value - first - second
        spent[0], spent[1] = spent[0] + first, spent[1] + second
    return surplus, slope, spent


@kernel
def priced_rate(a1: float, b: float, c: float, mu2: float, beta: float) -> Pair:
    """The Lagrangian's rate terms, and their slope in beta: of the valid ones, that nearest 0."""
    w2 = max(mu2 - beta, 0.0)
    slope = c - (b if beta < mu2 else a1 if beta > mu2 else min(max(c, a1), b))
    return (1 - beta - w2) * a1 + w2 * b + beta * c, max(slope, 0.0) if beta == 1 else slope


@dataclass(eq=False)
class Run:
    """The limits and the progress of one solve."""

    tolerance: float
    limit: int
    callback: Callable[[int, float], object] | None = None
    iterations: int = 0
    sharpness: float = 1.0  # the nested searches aim at this fraction of the tolerance
    gap: float = 1.0  # the latest estimate, for the callback
    history: list[tuple[int, float, float, float]] = field(default_factory=list)

    @property
    def exhausted(self) -> bool:
        return self.iterations >= self.limit

    def count(self, iterations: int = 1) -> None:
        self.iterations += iterations
        if self.callback:
            self.callback(self.iterations, self.gap)


@dataclass(frozen=True, eq=False)
class Problem:
    gains: tuple[Array, ...]  # s10, s20, s12, s21
    probability: Array
    mu2: float
    budgets: Pair
    scheme: str = "inter"
    locks: Any = None  # the modes in S4: see `sweep`

    @property
    def shape(self) -> tuple[int, ...]:
        return self.gains[0].shape

    @property
    def betas(self) -> int:
        return self.shape[1] if self.scheme == "intra" else 1

    def flattened(self) -> tuple[Array, Array]:
        """The gains times the budgets, shaped (4, pairs), and each pair's probability."""
        gains = np.array([gain.ravel() * self.budgets[n % 2] for n, gain in enumerate(self.gains)])
        return gains, np.repeat(self.probability, self.shape[1])

    def dual(
        self, prices: Array, beta: Array, *, band: float = 0.0, wanted: Any = None,
        powers: Array = _NO_POWERS, shares: Array = _NO_SHARES, modes: Any = NO_MODES,
    ) -> Point:  # fmt: skip
        """Sweep the states. `sweep.sweep` explains the options."""
        scales = self.budgets[0] / prices[0], self.budgets[1] / prices[1]
        wanted = np.ones(len(beta), bool) if wanted is None else wanted
        given = (self.gains, self.probability, self.mu2, *scales, beta, wanted, band, self.locks)
        sums = sum_blocks(lambda *rows: s.sweep(*given, modes, powers, shares, *rows), self.shape)
        return Point.of(prices, beta, sums, self.mu2)

    def rates(self, powers: Array) -> Pair:
        """The rates, in bits, that `powers` (6, states, subchannels) support."""
        terms = terms_of(self.gains, self.probability, tuple(powers))
        return bounds_of(terms, self.scheme).corner((1, self.mu2))

    def outcome(self, powers: Array, point: Point) -> "Outcome":
        return Outcome(powers, self.rates(powers), self.mu2, point, point.bound)

    def spread(self, four: Array) -> Array:
        """The six powers that Lemma 1 makes of q1, pU1, q2 and pU2, given flat and in budgets."""
        powers = np.empty((2, 3, *self.shape))
        for user, (fresh, common) in enumerate(four.reshape(2, 2, *self.shape)):
            relays = self.gains[2 + user] > self.gains[user]
            powers[user] = fresh * ~relays, fresh * relays, common
            powers[user] *= self.budgets[user]
        return powers.reshape(6, *self.shape)

    def first_guess(self) -> tuple[Array, Array]:
        """Multipliers of the right size: waterfilling on a flat channel with each user's gain.

        The factors give the fewest steps over a range of Rayleigh channels.
        """
        prices, lesser = np.empty(2), max(self.mu2, 0.4)  # a partner's help has its price too
        for user, priority in enumerate((1.0, lesser)):
            direct, partner = self.gains[user], self.gains[2 + user]
            snr = (direct + np.maximum(direct, partner)) * (self.budgets[user] / 2)
            typical = np.sqrt((np.square(snr).mean(axis=1) * self.probability).sum())
            prices[user] = 0.65 * priority * typical / (1 + typical / self.shape[1])
        return np.maximum(prices, 1e-30 * prices.max() or 1e-100), np.full(self.betas, lesser * 0.7)


@dataclass(frozen=True, eq=False)
class Outcome:
    """Powers within budget, the rates that they support, and the certificate."""

    powers: Array  # (6, states, subchannels)
    rates: Pair  # in bits
    mu2: float
    point: Point
    bound: float

    @property
    def value(self) -> float:
        return (self.rates[0] + self.mu2 * self.rates[1]) / BITS

    @property
    def gap(self) -> float:
        return (self.bound - self.value) / self.bound if self.bound else 0.0
