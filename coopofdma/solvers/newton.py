"""Our method: Newton's, on the multipliers lambda1, lambda2, and one beta or one per subchannel.

Start reading at `descend`, which docs/solver.md describes in words. `step.py` holds its two pieces
of algebra, and `nested.py` takes over where it stalls.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._arrays import read_only
from .._types import Floats
from ..rates import Links
from . import nested
from .problem import UNWRITTEN, Outcome, Point, Problem, SolverRun
from .step import Repair, Step, newton_step, repair

_MOST_STEPS = 40  # where the dual is smooth, ten are plenty
_MOST_REFUSALS = 10  # more than these mean a kink, which the nested searches handle better
_REFUSALS_FOR_ONE_BETA = 3  # after these, even a single beta is settled before a step is judged
_ROUNDING = 1e-14  # a bound that rises by less than this fraction has not risen
_WIDEST_BAND = 0.03  # kinks farther away than this are never counted as curvature
_COSTLY = 100_000  # with more pairs than this, no extra sweep is made to sharpen the powers

_SAMPLE_FROM = 8000  # pairs from which a start from a sample saves more than it costs
_LEAST_RATIO, _MOST_RATIO = 12, 48  # states of the channel for each state of a sample
_AMPLE = 20_000  # once a sample has this many states, the ratio grows and not the sample


class Start(NamedTuple):
    """The multipliers from which a descent sets out."""

    prices: Floats
    beta: Floats
    is_near: bool = False  # whether it comes from the solutions of neighbouring problems


def solve(problem: Problem, run: SolverRun, start: Start | None = None) -> Outcome:
    """Solve a concave problem: by Newton steps, and by nested searches where those stall."""
    best, outcome = descend(problem, run, start)
    return outcome or nested.solve(problem, run, best)


def descend(problem: Problem, run: SolverRun, start: Start | None) -> tuple[Point, Outcome | None]:
    """Take damped Newton steps. Return the best point, and an outcome if its gap is closed."""
    prices, beta, is_near = start or _start_from_a_sample(problem, run)
    best, band, damping = None, _WIDEST_BAND, _Damping(problem.betas)
    if is_near:  # the first sweep may well be the last
        band, run.gap = 0.0, run.aim
    for _ in range(_MOST_STEPS):
        # Sweep: the dual's value, gradient and Hessian.
        powers = np.empty((6, *problem.shape)) if _expects_to_finish(problem, run) else None
        trial = problem.dual(prices, beta, band, into=powers)
        run.count()
        if damping.settles_betas:
            trial, powers = _settle_betas(problem, run, trial, band), None

        # Test: scale the responses into a policy, and see how close it comes to the bound.
        repaired = repair(trial)
        if repaired.gap <= run.aim and _is_sharp_enough(problem, run):
            outcome = _finish(problem, run, trial, repaired, powers)
            if outcome.gap <= run.aim:
                return trial, outcome

        # Judge: keep the point if it lowers the bound, and otherwise step back.
        if best is None or trial.bound <= best.bound * (1 + _ROUNDING):
            best, step, run.gap = trial, newton_step(trial), repaired.gap
            damping.accept()
        else:
            damping.refuse()
        if run.exhausted or damping.has_stalled(step):
            break

        # Step.
        prices, beta = step.taken_from(best.prices, best.beta, problem.mu2, damping.length)
        band = damping.band(step)
    assert best is not None
    return best, None


@dataclass
class _Damping:
    """What to do when a step raises the bound."""

    betas: int
    length: float = 1.0  # the fraction of the step that is taken
    refusals: int = 0
    settles_betas: bool = False  # whether every beta is minimised over before a step is judged

    def accept(self) -> None:
        self.length = 1.0

    def refuse(self) -> None:
        """Shorten the step. Among many betas, first suspect a few bad ones and mend those."""
        self.refusals += 1
        if self.betas == 1 or self.settles_betas:
            self.length /= 3
        self.settles_betas = self.betas > 1 or self.refusals > _REFUSALS_FOR_ONE_BETA

    def has_stalled(self, step: Step) -> bool:
        return self.refusals > _MOST_REFUSALS or not np.isfinite(step.prices).all()

    def band(self, step: Step) -> float:
        """Kinks count as curvature over a third of the distance that the prices move."""
        return min(self.length * max(abs(step.prices[0]), abs(step.prices[1])) / 3, _WIDEST_BAND)


def _settle_betas(problem: Problem, run: SolverRun, point: Point, band: float) -> Point:
    """Minimise over every beta, far more closely than the prices are known."""
    return nested.balance(problem, run, point, max(run.gap * 1e-3, run.aim / 64), band).point


def _is_sharp_enough(problem: Problem, run: SolverRun) -> bool:
    """Whether the powers are accurate enough to stop, once the gap is closed.

    A gap of g leaves the powers uncertain by about the square root of g. So where sweeps are cheap,
    the search goes on until the point before the last has nearly closed the gap too.
    """
    return not run.needs_powers or problem.gains.s10.size > _COSTLY or run.gap <= 100 * run.aim


def _expects_to_finish(problem: Problem, run: SolverRun) -> bool:
    """Whether the next sweep should keep its powers. A step about squares the gap."""
    return run.needs_powers and run.gap <= run.aim**0.4 and _is_sharp_enough(problem, run)


def _finish(
    problem: Problem, run: SolverRun, point: Point, repaired: Repair, powers: Floats | None
) -> Outcome:
    """The repaired policy at `point`, whose best responses are `powers` if the sweep kept them."""
    if not run.needs_powers:
        return Outcome(UNWRITTEN, repaired.rates, problem.mu2, point, point.bound)
    if powers is None:
        powers = problem.responses(point.prices, point.beta)
    return problem.outcome(powers, point, repaired.factors)


def _start_from_a_sample(problem: Problem, run: SolverRun) -> Start:
    """The multipliers of a fixed random sample of the states, or a rough guess for few states."""
    sample = _sample(problem)
    if sample is None:
        return Start(*problem.first_guess())
    # The sample's own error is about one over its size, so it needs no more accuracy.
    rough = SolverRun(max(0.1 / sample.gains.s10.size, run.aim), _MOST_STEPS, needs_powers=False)
    point, _ = descend(sample, rough, None)
    return Start(point.prices, point.beta)


def _sample(problem: Problem) -> Problem | None:
    states, subchannels = problem.shape
    if states * subchannels < _SAMPLE_FROM or states < _MOST_RATIO:
        return None
    ratio = min(max(_LEAST_RATIO, states // _AMPLE), _MOST_RATIO)
    size = states // ratio
    rows = np.arange(size) * ratio + np.random.default_rng(0).integers(ratio, size=size)
    weights = problem.probability[rows]
    if not 0.5 < weights.sum() * ratio < 2:  # a few states carry most of the probability
        return None
    gains = Links(*(read_only(gain.take(rows, axis=0)) for gain in problem.gains))
    return replace(problem, gains=gains, probability=read_only(weights / weights.sum()))
