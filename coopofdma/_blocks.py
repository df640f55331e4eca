"""Work through the states and subchannels in blocks, on several threads.

Kernels see a block as one array shaped (quantities, subchannels, states). A subchannel's states lie
side by side, so that a loop over them can use vector instructions.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from ._compiled import kernel
from ._processors import threads
from ._types import Floats

# A block is small enough for the processor's cache, and large enough to outweigh Python's calls.
_MOST_PAIRS = 24_000
_LEAST_STATES = 500  # a shorter loop gains little from vector instructions

Part = TypeVar("Part")
Result = TypeVar("Result")


class Block(NamedTuple):
    states: slice
    subchannels: slice

    @property
    def shape(self) -> tuple[int, int]:
        """(subchannels, states)."""
        return self.subchannels.stop - self.subchannels.start, self.states.stop - self.states.start

    def load(self, arrays: Sequence[Floats] | Floats) -> Floats:
        """This block of some read-only arrays, each shaped (states, subchannels)."""
        values = np.empty((len(arrays), *self.shape))
        for array, row in zip(arrays, values, strict=True):
            _load(array, self.states.start, self.subchannels.start, row)
        return values

    def store(self, values: Floats, arrays: Floats) -> None:
        """The reverse of `load`."""
        _store(values, self.states.start, self.subchannels.start, arrays)


@kernel
def _load(array: Floats, state: int, subchannel: int, values: Floats) -> None:
    for i in range(values.shape[0]):
        for k in range(values.shape[1]):
            # An unsigned index needs no test for counting from the end.
            values[i, k] = array[np.uint64(state + k), np.uint64(subchannel + i)]


@kernel
def _store(values: Floats, state: int, subchannel: int, arrays: Floats) -> None:
    for n in range(values.shape[0]):
        for i in range(values.shape[1]):
            for k in range(values.shape[2]):
                arrays[n, np.uint64(state + k), np.uint64(subchannel + i)] = values[n, i, k]


def sum_blocks(work: Callable[[Block], Floats], shape: tuple[int, ...]) -> Floats:
    """Add up `work(block)`, which has a row for each subchannel of its block, over the states.

    The blocks and the order of the sum depend on `shape` alone, so the result does not depend on
    the number of threads.
    """
    states, subchannels = shape
    if states * subchannels <= _MOST_PAIRS:
        return work(Block(slice(0, states), slice(0, subchannels)))
    height = min(max(_MOST_PAIRS // subchannels, _LEAST_STATES), states)
    rows, columns = _cut(states, height), _cut(subchannels, _MOST_PAIRS // height)
    blocks = [Block(row, column) for row in rows for column in columns]
    for block, sums in zip(blocks, _on_threads(work, blocks), strict=True):
        if block is blocks[0]:
            total = np.zeros((subchannels, sums.shape[1]))
        total[block.subchannels] += sums
    return total


def map_states(work: Callable[[slice], Result], states: int, pairs: int) -> list[Result]:
    """`work` on runs of whole states, in order. Each state is as much work as so many `pairs`."""
    runs = _cut(states, max(_MOST_PAIRS // pairs, 1))
    return list(_on_threads(work, runs)) if len(runs) > 1 else [work(runs[0])]


def _on_threads(work: Callable[[Part], Result], parts: Sequence[Part]) -> Iterator[Result]:
    """`map` on several threads. No thread outlives it, which keeps `fork` safe."""
    as_the_caller_would = np.errstate(**np.geterr())  # a new thread starts from numpy's defaults
    with ThreadPoolExecutor(threads()) as pool:
        yield from pool.map(as_the_caller_would(work), parts)


def _cut(length: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]
