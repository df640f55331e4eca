"""`s4="optimal"`: choose each S4 state's mode, and bound the six-power problem from above.

The problem is not concave, so responses in different modes cannot be mixed. The dual over all
modes gives the bound. Locking every state in a mode that the dual picks leaves a concave problem,
whose solution gives the powers. What gap remains is what sharing a state's time could add.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from .._compiled import Array
from . import nested, newton
from .footnote import BEST
from .problem import Outcome, Point, Problem, Run

_FEW = 3


def _modes(problem: Problem, prices: Array, beta: Array) -> Any:
    modes = np.zeros(problem.shape, np.int8)
    problem.dual(prices, beta, modes=modes)
    return modes


def _roundings(problem: Problem, mix: nested.Mix) -> Iterator[Any]:
    """Choices of modes near `mix`: its states dealt out in its shares, then each of its parts.

    If few pairs are in S4, or the parts differ in few, every choice for those follows.
    """
    parts = np.array([_modes(problem, prices, beta) for prices, beta, _ in mix.parts])
    states, subchannels = np.nonzero((parts != parts[0]).any(axis=0))
    shares = np.array([np.broadcast_to(part[2], problem.shape[1]) for part in mix.parts])
    places = (np.arange(len(states)) + 0.5) / max(len(states), 1)
    picks = (shares.cumsum(axis=0)[:-1, subchannels] < places).sum(axis=0)
    dealt = parts[0].copy()
    dealt[states, subchannels] = parts[picks, states, subchannels]
    yield dealt
    yield from parts
    in_s4 = (problem.gains[2] <= problem.gains[0]) & (problem.gains[3] <= problem.gains[1])
    if in_s4.sum() <= _FEW:
        states, subchannels = np.nonzero(in_s4)
    if len(states) <= _FEW:
        for choice in product(range(BEST), repeat=len(states)):
            locks = dealt.copy()
            locks[states, subchannels] = choice
            yield locks


def solve(
    problem: Problem, run: Run, start: newton.Start | None = None, close: bool = False
) -> Outcome:
    powers = np.empty((6, *problem.shape))
    start = start or newton.warm_start(problem, run)
    point, closed = newton.descend(problem, run, start, powers, close)
    if closed:
        return closed
    del powers
    best: Outcome | None = None
    tried = set()

    def candidates() -> Iterator[Any]:
        nonlocal point
        yield _modes(problem, point.prices, point.beta)
        mix = nested.minimise(problem, run, point)
        point = min(point, mix.point, key=_bound)
        yield from _roundings(problem, mix)
        yield np.zeros(problem.shape, np.int8)  # never do worse than the footnote

    for locks in candidates():
        if (key := locks.tobytes()) not in tried:
            tried.add(key)
            outcome = newton.solve(replace(problem, locks=locks), run, (point.prices, point.beta))
            free = problem.dual(outcome.point.prices, outcome.point.beta)
            point = free if free.bound <= point.bound * (1 + 1e-13) else point
            best = outcome if best is None or outcome.value > best.value else best
        assert best is not None
        best = replace(best, point=point, bound=point.bound)
        if best.gap <= run.tolerance:
            break
    assert best is not None
    return best


def _bound(point: Point) -> float:
    return point.bound
