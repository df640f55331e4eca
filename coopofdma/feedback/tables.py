"""Tables of power levels, each state's choice among them, and the paper's quantiser.

A table is shaped (4, subchannels, levels): user 1's fresh and common power, then user 2's.
A choice holds an index into the table for each of the four, each state and each subchannel.
"""

from collections.abc import Callable

import numpy as np

from .._types import Floats, Ints, Pair
from ..channel import Channel
from ..rates import Powers, gains_of
from ..solvers.problem import MARGIN
from ..solvers.theorem1 import lemma1_powers

Choose = Callable[[Channel], Ints]

_MOST_ROUNDS = 2000  # of Lloyd's alternation


def look_up(table: Floats, choice: Ints) -> Floats:
    return table[np.arange(4)[:, None, None], np.arange(table.shape[1]), choice]


def powers_of(channel: Channel, table: Floats, choice: Ints) -> Powers:
    """The chosen levels, with each fresh one on the codeword that Lemma 1 names."""
    return Powers(*lemma1_powers(gains_of(channel), *look_up(table, choice)))


def mean_powers(table: Floats, choice: Ints, probability: Floats) -> Floats:
    """What `choice` spends on each of the four."""
    return (look_up(table, choice).sum(axis=2) * probability).sum(axis=1)


def within_budget(table: Floats, choice: Ints, probability: Floats, power: Pair) -> Floats:
    """`table`, scaled so that `choice` spends each budget."""
    spent = mean_powers(table, choice, probability).reshape(2, 2).sum(axis=1)
    factors = MARGIN * np.divide(power, spent, where=spent > 0, out=np.zeros(2))
    return table * np.repeat(factors, 2)[:, None, None]


def nearest(table: Floats, values: Floats) -> Ints:
    """The index of the level nearest to each of `values`, shaped (4, states, subchannels)."""
    choice = np.empty(values.shape, np.int64)
    for kind, i in np.ndindex(table.shape[:2]):
        edges = (table[kind, i, 1:] + table[kind, i, :-1]) / 2
        choice[kind, :, i] = np.searchsorted(edges, values[kind, :, i])
    return choice


def quantisers(values: Floats, probability: Floats, bits: int) -> Floats:
    """The table of least squared error for `values`, shaped (4, states, subchannels)."""
    return np.array([[lloyd_max(x, probability, 2**bits) for x in kind.T] for kind in values])


def lloyd_max(samples: Floats, probability: Floats, size: int) -> Floats:
    """`size` levels that are each the mean of the samples nearest to it. It tries two starts."""
    x, where = np.unique(samples[probability > 0], return_inverse=True)
    if len(x) <= size:
        return np.pad(x, (0, size - len(x)), mode="edge")
    weight = np.bincount(where, probability[probability > 0])
    mass, moment = (np.concatenate([[0], np.cumsum(y)]) for y in (weight, weight * x))

    def settle(centroids: Floats) -> tuple[float, Floats]:
        for _ in range(_MOST_ROUNDS):
            inner = np.searchsorted(x, (centroids[1:] + centroids[:-1]) / 2, side="right")
            edges, last = np.concatenate([[0], inner, [len(x)]]), centroids
            cells = np.diff(mass[edges])
            means = np.divide(np.diff(moment[edges]), cells, where=cells > 0, out=last.copy())
            centroids = np.sort(means)
            if np.array_equal(centroids, last):
                break
        return float(cells @ centroids**2), centroids  # the more of this, the less squared error

    places = (np.arange(size) + 0.5) / size
    starts = x[0] + places * (x[-1] - x[0]), x[(places * len(x)).astype(int)]
    return max(map(settle, starts), key=lambda result: result[0])[1]
