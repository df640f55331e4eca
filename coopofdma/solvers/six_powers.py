"""Our `s4="optimal"`: all six powers in S4, without the choice that the paper's footnote makes.

Each state in S4 takes one of the modes of `modes.py`. The problem is not concave, so responses in
different modes cannot be mixed. The dual over all modes gives the bound. Locking every state in a
mode that the dual picks leaves a concave problem, whose solution gives the powers. Any gap that
remains is what sharing a state's time between modes could add.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from .._blocks import Block, sum_blocks
from .._compiled import accumulate, formula, kernel
from .._types import Floats, Ints, Mask
from ..rates import Links, Six, links_at, put_powers, terms_of
from . import nested, newton, sweep
from .modes import ANY_MODE, DIRECT, MODES, Ranking, best_mode
from .problem import Outcome, Point, Problem, SolverRun, lower
from .sums import FLAT, SUMS, Hessian, Vector, plus_outer
from .sweep import Awake
from .theorem1 import in_s4, weights_of

_FEW = 3  # pairs for which every choice of modes is tried


class _Responses(NamedTuple):
    six: Floats
    modes: Ints  # shaped (subchannels, states), as a block is
    kinks: Floats  # one row of `Hessian` for each subchannel


@dataclass(frozen=True, eq=False)
class SixPowerProblem(Problem):
    """A `Problem` in which each pair in S4 takes its best mode, or one that it is locked in."""

    locks: Ints | None = None  # each pair's mode. With locks the problem is concave.

    def only(self, subchannels: Mask) -> Problem:
        locked = self if self.locks is None else replace(self, locks=self.locks[:, subchannels])
        return Problem.only(locked, subchannels)

    def sweep_block(self, block: Block, awake: Awake, band: float) -> tuple[Floats, Floats]:
        six, _, kinks = self._responses(block, awake, band)
        sums = sweep.add_up(awake, six, self.mu2, 0.0)
        for name, column in zip(Hessian._fields, kinks.T, strict=True):
            sums.ravel().view(SUMS)[name] += column
        return six, sums

    def modes(self, prices: Floats, beta: Floats) -> Ints:
        """The mode that each pair takes at these multipliers."""
        modes = np.empty(self.shape, np.int8)

        def work(block: Block) -> Floats:
            responses = self._responses(block, self.awake(block, prices, beta), 0.0)
            modes[block] = responses.modes.T
            return responses.kinks

        sum_blocks(work, self.shape)
        return modes

    def _responses(self, block: Block, awake: Awake, band: float) -> _Responses:
        locks = np.empty(block.shape, np.int8)
        locks[:] = ANY_MODE if self.locks is None else self.locks[block].T
        responses = _Responses(
            six=sweep.respond(awake.links, awake.counts, self.mu2, awake.beta),
            modes=np.full(block.shape, DIRECT, np.int8),
            kinks=np.empty((len(awake.beta), len(FLAT))),
        )
        _choose(awake, locks, self.mu2, band, responses)
        return responses


@kernel
def _choose(awake: Awake, locks: Ints, mu2: float, band: float, responses: _Responses) -> None:
    """Replace the footnote's responses in S4 by the best."""
    links, chance, states, counts, beta = awake
    six, modes, kinks = responses
    for i in range(len(beta)):
        weights, total = weights_of(mu2, beta[i]), FLAT
        for k in range(counts[i]):
            gains = links_at(links, i, k)
            if in_s4(gains):
                ranking = best_mode(gains, weights, int(locks[i, states[i, k]]))
                put_powers(six, i, k, ranking.powers)
                modes[i, states[i, k]] = ranking.mode
                total = accumulate(total, chance[i, k], _kink(gains, ranking, beta[i] <= mu2, band))
        for n in range(len(total)):
            kinks[i, n] = total[n]


@formula
def _kink(links: Links[float], ranking: Ranking, b_binds: bool, band: float) -> Hessian:
    """The jump from the best mode to the next as curvature, if it is near. See `sweep.add_up`."""
    p10, p12, pu1, p20, p21, pu2 = ranking.powers
    width = band * (p10 + p12 + pu1 + p20 + p21 + pu2)
    if not ranking.lead < width:
        return FLAT
    here, there = _slope(links, ranking.powers, b_binds), _slope(links, ranking.runner_up, b_binds)
    jump = Vector(here.price1 - there.price1, here.price2 - there.price2, here.beta - there.beta)
    return plus_outer(FLAT, 0.5 / width, jump)


@formula
def _slope(links: Links[float], powers: Six[float], b_binds: bool) -> Vector:
    p10, p12, pu1, p20, p21, pu2 = powers
    a1, _, b, c = terms_of(links, powers)
    return Vector(-(p10 + p12 + pu1), -(p20 + p21 + pu2), c - (b if b_binds else a1))


def solve(problem: SixPowerProblem, run: SolverRun, start: newton.Start | None = None) -> Outcome:
    point, closed = newton.descend(problem, run, start)
    if closed:
        return closed

    first = problem.modes(point.prices, point.beta)
    best, tried = _solve_locked(problem, run, first, point), {first.tobytes()}
    if best.gap <= run.aim:
        return best

    mix = nested.minimise(problem, run, best.point)
    best = _with_bound(best, lower(best.point, mix.point))
    for locks in _roundings(problem, mix):
        if best.gap <= run.aim:
            break
        if locks.tobytes() not in tried:
            tried.add(locks.tobytes())
            outcome = _solve_locked(problem, run, locks, best.point)
            best = outcome if outcome.value > best.value else _with_bound(best, outcome.point)
    return best


def _solve_locked(problem: SixPowerProblem, run: SolverRun, locks: Ints, point: Point) -> Outcome:
    """The best powers in these modes, with the better bound of their multipliers and of `point`."""
    start = newton.Start(point.prices, point.beta)
    outcome = newton.solve(replace(problem, locks=locks), run, start)
    unlocked = problem.dual(outcome.point.prices, outcome.point.beta)
    return _with_bound(outcome, lower(unlocked, point, nested.SAME_BOUND))


def _with_bound(outcome: Outcome, point: Point) -> Outcome:
    return replace(outcome, point=point, bound=point.bound)


def _roundings(problem: SixPowerProblem, mix: nested.Mix) -> Iterator[Ints]:
    """Choices of modes near `mix`, the likeliest first."""
    each = np.array([problem.modes(prices, beta) for prices, beta, _ in mix.ingredients])
    states, subchannels = np.nonzero((each != each[0]).any(axis=0))

    # The pairs in doubt, dealt out among the ingredients in their shares
    shares = np.array([problem.each_subchannel(share) for _, _, share in mix.ingredients])
    places = (np.arange(len(states)) + 0.5) / max(len(states), 1)
    picks = (shares.cumsum(axis=0)[:-1, subchannels] < places).sum(axis=0)
    dealt = each[0].copy()
    dealt[states, subchannels] = each[picks, states, subchannels]
    yield dealt
    yield from each

    # Every choice, if few pairs are in S4 or in doubt
    s10, s20, s12, s21 = problem.gains
    is_s4 = (s12 <= s10) & (s21 <= s20)
    if is_s4.sum() <= _FEW:
        states, subchannels = np.nonzero(is_s4)
    if len(states) <= _FEW:
        for choice in product(MODES, repeat=len(states)):
            locks = dealt.copy()
            locks[states, subchannels] = choice
            yield locks

    yield np.full(problem.shape, DIRECT, np.int8)  # never do worse than the footnote
