"""The best policy at given prices, for either kind of radio, and averages of such policies.

A half-duplex radio shares each state's time among three modes. A mode is the paper's channel with
some links dead, so Theorem 1 gives its powers. Each state then takes its most profitable mode.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..._blocks import map_states
from ..._compiled import kernel
from ..._types import Floats, Ints, Pair
from ...channel import Channel
from ...rates import BITS, Links, Powers, gains_of, links_at, powers_at, terms_of
from ...solution import LINKS_IN_USE, Schedule
from ..bracket import new_searches
from ..problem import LEAST_PRICE, MARGIN, Order
from ..sweep import respond
from ..theorem1 import scaled, weighted_rate, weights_of
from . import peak

_TIE = 1e-13  # listening must gain more than this fraction of the weighted rate, or it is rounding

Kind = Literal["full", "half", "forwarding"]
#: The modes of each kind of radio. A row says which of s10, s20, s12 and s21 are in use.
_MODES = {
    "full": np.ones((1, 4)),
    "half": LINKS_IN_USE,
    # Plain forwarding is half duplex with no hop heard by the receiver, and nothing sent in unison.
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
    def order(self) -> Order:
        return Order.of(self.mu)

    @property
    def relative(self) -> Pair:
        """The smaller priority and beta, relative to the larger priority."""
        return min(self.mu) / max(self.mu), self.beta / max(self.mu)

    @property
    def units(self) -> Floats:
        """The share of each user's budget that makes one priced unit of Theorem 1."""
        return max(self.mu) * BITS / np.array([self.price1, self.price2])


class Trial(NamedTuple):
    """The best policy at some prices, summed up by six numbers."""

    prices: Prices
    numbers: Floats  # a1, a2, b and c of (11)-(13) in bits, and the share of each budget spent
    profit: float  # no policy earns more at these prices


SILENCE = Trial(Prices(1.0, 1.0, 0.0, np.inf, np.inf), np.zeros(6), 0.0)


class _Responses(NamedTuple):
    """What some states do, in nats and priced units, with the user of the higher priority first."""

    mode: Ints  # each state's best
    numbers: Floats  # the six of `Trial`, shaped (6, modes, states)
    powers: Floats  # shaped (6, modes, states, subchannels)
    doubt: Floats  # how much more profit each state might make within its limits


@dataclass(frozen=True, eq=False)
class Radio:
    """Two users on a channel, with their budgets, their limits and their kind of radio."""

    channel: Channel
    power: Pair
    peak: Pair
    kind: Kind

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

        def work(states: slice) -> Floats:
            mode, numbers, _, doubt = self._respond(prices, states)
            chance = (mode == np.c_[: len(self.modes)]) * self.channel.probability[states]
            return np.append(np.einsum("nmk,mk->n", numbers, chance), np.sum(doubt * chance))

        sums, (doubt,) = np.split(np.sum(map_states(work, *self._size), axis=0), [6])
        order, profit = prices.order, max(prices.mu) * BITS * (_profit(prices, sums) + doubt)
        rates, spent = np.append(order(sums[:2]), sums[2:4]), order(sums[4:])
        return Trial(prices, np.append(BITS * rates, prices.units * spent), float(profit))

    def average(
        self, prices: Sequence[Prices], weights: Sequence[float]
    ) -> tuple[Powers, Schedule | None]:
        """One policy that is at least as good as the weighted sum of those at `prices`.

        The rates are concave in a mode's share of the time and its energy (share times power), so
        those are averaged, which keeps any peak limit. The weights may add up to less than 1.
        """

        def work(states: slice) -> tuple[Floats, Floats]:
            rows = np.arange(states.stop - states.start)
            shares = np.zeros((len(rows), len(self.modes)))
            energy = np.zeros((6, *shares.shape, self.channel.subchannels))
            for each, weight in zip(prices, weights, strict=True):
                mode, _, six, _ = self._respond(each, states)
                scales = np.repeat(weight * MARGIN * each.units * self.power, 3)
                energy[:, rows, mode] += scales[:, None, None] * each.order(six[:, mode, rows])
                shares[rows, mode] += weight
            shares /= sum(weights)  # the same energy does no worse in a longer time
            return shares, energy[:, shares > 0] / shares[shares > 0, None]

        all_shares, all_powers = zip(*map_states(work, *self._size), strict=True)
        shares, powers = np.concatenate(all_shares), Powers(*np.concatenate(all_powers, axis=1))
        state, listener = np.nonzero(shares)
        schedule = Schedule(state, listener, shares[state, listener], self.modes)
        return powers, schedule if len(self.modes) > 1 else None

    def _respond(self, prices: Prices, states: slice) -> _Responses:
        order, (mu2, beta), modes = prices.order, prices.relative, len(self.modes)
        gains = order.links(Links(*(gain[states].ravel() for gain in gains_of(self.channel))))
        in_use = np.array(order.links(Links(*self.modes.T)))
        links = np.empty((4, modes, gains.s10.size))
        scales = order(prices.units * self.power)
        _price(gains, in_use, scales, links)
        caps = np.divide(order(self.peak), scales, out=np.full(2, np.inf), where=scales > 0)
        six, bounds = self._powers(links, mu2, beta, caps)
        if self.kind == "forwarding":  # without common power c is b, so beta's weight goes to b
            six[:, :1], bounds[:1] = self._powers(links[:, :1].copy(), max(mu2, beta), 0.0, caps)

        numbers = np.zeros((6, modes, states.stop - states.start))
        _score(links, six, np.empty((6, gains.s10.size)), numbers)
        profit = _profit(prices, numbers)
        doubt = np.maximum(bounds - profit, 0).max(axis=0)
        profit[0] += _TIE * (profit[0] + numbers[4, 0] + numbers[5, 0])
        return _Responses(profit.argmax(axis=0), numbers, six.reshape(*numbers.shape, -1), doubt)

    def _powers(
        self, links: Floats, mu2: float, beta: float, caps: Floats
    ) -> tuple[Floats, Floats]:
        """Theorem 1 within the caps, and a bound on the profit of each state that they changed."""
        _, modes, pairs = links.shape
        six = respond(links, np.full(modes, pairs), mu2, np.full(modes, beta))
        bounds = np.full((modes, pairs // self.channel.subchannels), -np.inf)
        if caps.min() < np.inf:
            peak.hold(links, six, weights_of(mu2, beta), caps, new_searches(3), bounds)
        return six, bounds


def _profit(prices: Prices, numbers: Floats) -> Floats:
    """The Lagrangian of Theorem 1, from six numbers in its terms."""
    a1, _, b, c, spent1, spent2 = numbers
    return np.asarray(weighted_rate(weights_of(*prices.relative), a1, b, c) - spent1 - spent2)


@kernel
def _price(gains: Links[Floats], in_use: Floats, scales: Floats, out: Floats) -> None:
    """Write the priced gains of each mode, shaped (4, modes, pairs)."""
    scale1, scale2 = scales[0], scales[1]
    for m in range(out.shape[1]):
        on10, on20, on12, on21 = in_use[0, m], in_use[1, m], in_use[2, m], in_use[3, m]
        for k in range(out.shape[2]):
            links = Links(gains.s10[k], gains.s20[k], gains.s12[k], gains.s21[k])
            s10, s20, s12, s21 = scaled(links, scale1, scale2)
            out[0, m, k], out[1, m, k] = on10 * s10, on20 * s20
            out[2, m, k], out[3, m, k] = on12 * s12, on21 * s21


@kernel
def _score(links: Floats, six: Floats, pairs: Floats, states: Floats) -> None:
    """Work out the six numbers of each mode's `pairs`, and add them up into its `states`."""
    subchannels = pairs.shape[1] // states.shape[2]
    for m in range(links.shape[1]):
        for k in range(pairs.shape[1]):
            p10, p12, pu1, p20, p21, pu2 = powers = powers_at(six, m, k)
            terms = terms_of(links_at(links, m, k), powers)
            pairs[0, k], pairs[1, k], pairs[2, k], pairs[3, k] = terms
            pairs[4, k], pairs[5, k] = p10 + p12 + pu1, p20 + p21 + pu2
        for n in range(6):
            for i in range(subchannels):
                for k in range(states.shape[2]):
                    states[n, m, k] += pairs[n, np.uint64(k * subchannels + i)]
