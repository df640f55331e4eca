"""The best policy at given prices, for either kind of radio, and averages of such policies.

A half-duplex radio shares each state's time among three modes. A mode is the paper's channel with
some links dead, so Theorem 1 gives its powers. Each state then takes its most profitable mode.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..._blocks import map_states
from ..._compiled import formula, kernel
from ..._types import Floats, Ints, Pair
from ...channel import Channel
from ...rates import (
    BITS,
    Links,
    Numbers,
    Powers,
    gains_of,
    links_at,
    numbers_of,
    powers_at,
    put_numbers,
)
from ...schedule import LINKS_IN_USE, Schedule
from ..problem import LEAST_PRICE, MARGIN, Order
from ..sweep import respond
from ..theorem1 import Weights, scaled, weighted_rate, weights_of
from . import peak

_TIE = 1e-13  # listening must gain more than this fraction of the weighted rate, or it is rounding

Kind = Literal["full", "half", "forwarding"]
#: The modes of each kind of radio. A row says which of s10, s20, s12 and s21 are in use.
_MODES = {
    "full": np.ones((1, 4)),
    "half": LINKS_IN_USE,
    # Plain forwarding is half duplex in which the receiver ignores a hop. It has no phase lock.
    "forwarding": np.array([[1.0, 1, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]]),
}


class Prices(NamedTuple):
    """What a bit of each rate and of the coherent bound c earns, and what each budget costs."""

    mu1: float
    mu2: float
    beta: float  # at most the smaller priority
    price1: float
    price2: float

    @property
    def mu(self) -> Pair:
        return self.mu1, self.mu2

    @property
    def of_power(self) -> Pair:
        return self.price1, self.price2

    @property
    def order(self) -> Order:
        return Order.of(self.mu)

    @property
    def relative(self) -> Pair:
        """The smaller priority and beta, relative to the larger priority."""
        return min(self.mu) / max(self.mu), self.beta / max(self.mu)

    @property
    def units(self) -> Floats:
        """The share of each user's budget that makes one priced unit of Theorem 1."""
        return max(self.mu) * BITS / np.array(self.of_power)


class Trial(NamedTuple):
    """The best policy at some prices, summed up by six numbers."""

    prices: Prices
    numbers: Numbers[float]  # the rate terms in bits, and the share of each budget that is spent
    profit: float  # no policy earns more at these prices


SILENCE = Trial(Prices(1.0, 1.0, 0.0, np.inf, np.inf), Numbers(*[0.0] * 6), 0.0)


class _Market(NamedTuple):
    """Some prices as Theorem 1 takes them, with the user of the higher priority first."""

    order: Order
    mu2: float
    beta: float
    scales: Floats  # each user's power that makes one priced unit
    caps: Floats  # each user's peak, in priced units
    in_use: Floats  # 1 for each link that a mode uses, shaped (4, modes)


class _Responses(NamedTuple):
    """What some states do, in nats and priced units, with the user of the higher priority first."""

    mode: Ints  # each state's best
    numbers: Floats  # the `Numbers` of that mode, shaped (6, states)
    doubt: Floats  # how much more profit each state might make within its limits
    powers: Floats  # shaped (6, modes, states, subchannels)


@dataclass(frozen=True, eq=False)
class Radio:
    """Two users on a channel, with their budgets, their limits and their kind of radio."""

    channel: Channel
    power: Pair
    peak: Pair
    kind: Kind
    coherent: bool  # whether the two can lock their phases, and so send in unison

    @property
    def modes(self) -> Floats:
        return _MODES[self.kind]

    @property
    def _size(self) -> tuple[int, int]:
        """The states, and the uses of Theorem 1 in each."""
        return self.channel.states, self.channel.subchannels * len(self.modes)

    def mean_snr(self) -> Floats:
        """Each user's mean gain on its better link, times its budget."""
        means = [self.channel.probability @ gain.mean(axis=1) for gain in gains_of(self.channel)]
        return np.maximum(means[:2], means[2:]) * self.power

    def first_guess(self) -> Prices:
        """Prices of the right size: those of waterfilling on a flat channel."""
        snr = self.mean_snr()
        prices = BITS * snr / (1 + snr / self.channel.subchannels)
        least = LEAST_PRICE * prices.max()
        prices[np.less_equal(self.peak, self.power)] = 0  # such a budget cannot be overspent
        return Prices(1.0, 1.0, 0.5, *np.maximum(prices, least))

    def trial(self, prices: Prices) -> Trial:
        """Sweep the states once."""
        market = self._market(prices)

        def work(states: slice) -> tuple[Floats, float]:
            found, chance = self._respond(market, states), self.channel.probability[states]
            return np.einsum("nk,k->n", found.numbers, chance), (found.doubt * chance).sum()

        sums, doubts = zip(*map_states(work, *self._size), strict=True)
        mean = Numbers(*np.sum(sums, axis=0).tolist())
        profit = _profit(weights_of(market.mu2, market.beta), mean) + sum(doubts)
        a1, a2 = market.order((mean.a1, mean.a2))
        spent1, spent2 = prices.units * market.order((mean.spent1, mean.spent2))
        numbers = Numbers(BITS * a1, BITS * a2, BITS * mean.b, BITS * mean.c, spent1, spent2)
        return Trial(prices, numbers, float(max(prices.mu) * BITS * profit))

    def average(
        self, prices: Sequence[Prices], weights: Sequence[float]
    ) -> tuple[Powers, Schedule | None]:
        """One policy that is at least as good as the weighted sum of those at `prices`.

        The rates are concave in a mode's share of the time and its energy, which is share times
        power, so those two are averaged. That keeps any limit which each policy keeps.
        The weights may add up to less than 1.
        """
        markets = [self._market(each) for each in prices]

        def work(states: slice) -> tuple[Floats, Floats]:
            rows = np.arange(states.stop - states.start)
            shares = np.zeros((len(rows), len(self.modes)))
            energy = np.zeros((6, *shares.shape, self.channel.subchannels))
            for market, weight in zip(markets, weights, strict=True):
                found = self._respond(market, states)
                scales = np.repeat(weight * MARGIN * market.scales, 3)
                sent = scales[:, None, None] * found.powers[:, found.mode, rows]
                energy[:, rows, found.mode] += market.order(sent)
                shares[rows, found.mode] += weight
            shares /= sum(weights)  # the same energy does no worse in a longer time
            return shares, energy[:, shares > 0] / shares[shares > 0, None]

        all_shares, all_powers = zip(*map_states(work, *self._size), strict=True)
        shares, powers = np.concatenate(all_shares), Powers(*np.concatenate(all_powers, axis=1))
        if len(self.modes) == 1:
            return powers, None
        state, listener = np.nonzero(shares)
        return powers, Schedule(state, listener, shares[state, listener], self.modes)

    def _market(self, prices: Prices) -> _Market:
        """What all runs of states share. Python's work in each run would hold up the threads."""
        order, (mu2, beta) = prices.order, prices.relative
        scales = order(prices.units * self.power)
        caps = np.divide(order(self.peak), scales, out=np.full(2, np.inf), where=scales > 0)
        in_use = np.array(order.links(Links(*self.modes.T)))
        return _Market(order, mu2, beta, scales, caps, in_use)

    def _respond(self, market: _Market, states: slice) -> _Responses:
        """Theorem 1 in each mode, within the caps, and then each state's best mode."""
        gains = Links(*(gain[states].ravel() for gain in gains_of(self.channel)))
        modes, count, pairs = len(self.modes), states.stop - states.start, gains.s10.size
        links = np.empty((4, modes, pairs))
        _price(market.order.links(gains), market.in_use, market.scales, links)

        weights, betas = weights_of(market.mu2, market.beta), np.full(modes, market.beta)
        six = respond(links, np.full(modes, pairs), market.mu2, betas, self.coherent)
        bounds = np.full((modes, count), -np.inf)  # on the profit, where the caps change the powers
        if min(market.caps) < np.inf:
            peak.hold(links, six, weights, self.coherent, market.caps, bounds)

        numbers = np.zeros((6, modes, count))
        _score(links, six, np.empty((6, pairs)), numbers)
        best = _Responses(
            mode=np.empty(count, np.intp),
            numbers=np.empty((6, count)),
            doubt=np.empty(count),
            powers=six.reshape(6, modes, count, -1),
        )
        _choose(numbers, bounds, weights, best)
        return best


@formula
def _profit(weights: Weights, numbers: Numbers[float]) -> float:
    """The Lagrangian of Theorem 1."""
    earned = weighted_rate(weights, numbers.a1, numbers.b, numbers.c)
    return earned - numbers.spent1 - numbers.spent2


@kernel
def _price(gains: Links[Floats], in_use: Floats, scales: Floats, out: Floats) -> None:
    """Write the priced `Links` of each mode, shaped (4, modes, pairs)."""
    scale1, scale2 = scales[0], scales[1]
    for m in range(out.shape[1]):
        on = Links(in_use[0, m], in_use[1, m], in_use[2, m], in_use[3, m])
        for k in range(out.shape[2]):
            links = Links(gains.s10[k], gains.s20[k], gains.s12[k], gains.s21[k])
            s10, s20, s12, s21 = scaled(links, scale1, scale2)
            out[0, m, k], out[1, m, k] = on.s10 * s10, on.s20 * s20
            out[2, m, k], out[3, m, k] = on.s12 * s12, on.s21 * s21


@kernel
def _score(links: Floats, six: Floats, pairs: Floats, states: Floats) -> None:
    """Work out the `Numbers` of each mode's `pairs`, and add them up into its `states`."""
    subchannels = pairs.shape[1] // states.shape[2]
    for m in range(links.shape[1]):
        for k in range(pairs.shape[1]):
            put_numbers(pairs, k, numbers_of(links_at(links, m, k), powers_at(six, m, k)))
        for n in range(6):
            for i in range(subchannels):
                for k in range(states.shape[2]):
                    states[n, m, k] += pairs[n, np.uint64(k * subchannels + i)]


@formula
def _numbers_at(x: Floats, m: int, k: int) -> Numbers[float]:
    return Numbers(x[0, m, k], x[1, m, k], x[2, m, k], x[3, m, k], x[4, m, k], x[5, m, k])


@kernel
def _choose(numbers: Floats, bounds: Floats, weights: Weights, best: _Responses) -> None:
    """Give each state its most profitable mode. The first, in which nobody listens, wins a tie."""
    for k in range(numbers.shape[2]):
        mode, most, doubt = 0, -np.inf, 0.0
        for m in range(numbers.shape[1]):
            each = _numbers_at(numbers, m, k)
            profit = _profit(weights, each)
            doubt = max(doubt, bounds[m, k] - profit)
            if m == 0:
                profit += _TIE * (profit + each.spent1 + each.spent2)
            mode, most = (m, profit) if profit > most else (mode, most)
        best.mode[k], best.doubt[k] = mode, doubt
        for n in range(6):
            best.numbers[n, k] = numbers[n, mode, k]
