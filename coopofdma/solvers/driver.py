"""`solve`: check the request, bring it into the methods' common form, and report the result."""

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _arguments as check
from .._arguments import Pair, PairLike
from .._compiled import Array, kernel, sum_blocks
from ..channel import Channel
from ..rates import BITS, Powers, gains_of
from ..solution import ConvergenceWarning, History, Multipliers, Solution
from . import modes, newton, subgradient
from .problem import NO_MODES, Outcome, Point, Problem, Run

# Each method's default tolerance and limit on iterations.
_METHODS = {"newton": (1e-9, 50_000), "iterative": (1e-9, 20_000), "subgradient": (1e-3, 10_000)}
_OPTIMAL_TOLERANCE = 1e-7
# Beyond these mean SNRs the kernels' products would overflow or vanish.
_LOWEST_SNR, _HIGHEST_SNR = 1e-60, 1e60


def solve(
    channel: Channel,
    mu: PairLike = (1, 1),
    power: PairLike = (1, 1),
    scheme: str = "inter",
    s4: str = "direct",
    method: str = "newton",
    *,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    step: float | None = None,
    callback: Callable[[int, float], object] | None = None,
) -> Solution:
    """Maximise mu1 R1 + mu2 R2 over all power policies within the budgets (7).

    Args:
        channel: The gains, linear and relative to the noise.
        mu: The users' priorities. With a priority of zero, that user still gets all the rate that
            costs the other nothing.
        power: Each user's budget: its mean power, summed over subchannels.
        scheme: `"inter"` for InterSCE, (11)-(13), or `"intra"` for IntraSCE, (8)-(10).
        s4: `"direct"` has both users send direct in S4, as the paper's footnote does. `"optimal"`
            optimises all six powers. With few states that can leave a gap.
        method: `"newton"`, `"iterative"` (Algorithm 1) or `"subgradient"` (Section IV-A). The last
            two cover `scheme="inter"` with `s4="direct"` only.
        tolerance: The relative gap between value and upper bound at which to stop. By default
            1e-9, but 1e-7 for `s4="optimal"` and 1e-3 for the subgradient method, where 0 means
            that all iterations are run.
        max_iterations: By default 50,000, 20,000 and 10,000 for the three methods.
        step: The length of the subgradient method's first step, relative to the length of a policy
            that spreads one budget evenly. Step k is 1 / sqrt(k) times as long.
        callback: Called with the iterations so far and an estimate of the gap.

    Returns:
        A `Solution`. If it has not converged, a `ConvergenceWarning` says so.

    Example:
        >>> import coopofdma as co
        >>> round(co.solve(co.Channel(s10=1, s20=2, s12=0, s21=0)).value, 6)  # log2(1 + 1 + 2) / 2
        1.0
    """
    solver = Solver(channel, power, scheme, s4, method, tolerance, max_iterations, step)
    solution = solver.solve(check.priorities(mu), callback)
    if not solution.converged:
        warnings.warn(solver.shortfall(solution), ConvergenceWarning, stacklevel=2)
    return solution


@kernel
def _mean_gains(gains: Any, probability: Array, first: int, end: int) -> Array:
    means = np.zeros((gains[0].shape[1], 4))
    for link in range(4):
        gain = gains[link]
        for state in range(first, end):
            for i in range(gain.shape[1]):
                means[i, link] += probability[state] * gain[state, i]
    return means


def _oriented(channel: Channel, swap: bool) -> tuple[Array, ...]:
    s10, s20, s12, s21 = gains_of(channel)
    return (s20, s10, s21, s12) if swap else (s10, s20, s12, s21)


def _powers(six: Array, swap: bool) -> Powers:
    return Powers(*six[3:], *six[:3]) if swap else Powers(*six)


@dataclass(frozen=True, eq=False)
class _Policy:
    """`Solution.policy`. It keeps no state of the channel that was solved."""

    problem: Problem
    point: Point
    swap: bool

    def on(self, other: Channel) -> Problem:
        gains = _oriented(other, self.swap)
        return replace(self.problem, gains=gains, probability=other.probability)

    def __call__(self, other: Channel) -> Powers:
        problem = self.on(other)
        if problem.betas != len(self.point.beta):
            raise ValueError(
                f"This IntraSCE policy has one multiplier for each of {len(self.point.beta)} "
                f"subchannels, but the channel has {problem.betas}."
            )
        six = np.empty((6, *problem.shape))
        problem.dual(self.point.prices, self.point.beta, powers=six)
        return _powers(six, self.swap)


class Solver:
    """One checked request, to be solved for any priorities."""

    def __init__(
        self, channel: Channel, power: PairLike, scheme: str, s4: str, method: str,
        tolerance: float | None, max_iterations: int | None, step: float | None,
    ) -> None:  # fmt: skip
        check.choice("scheme", scheme, check.SCHEMES)
        check.choice("s4", s4, ("direct", "optimal"))
        check.choice("method", method, tuple(_METHODS))
        for name, value, covered in (("scheme", scheme, "inter"), ("s4", s4, "direct")):
            if method != "newton" and value != covered:
                raise ValueError(
                    f"method={method!r} does not cover {name}={value!r}. Use method='newton'."
                )
        if step is not None and method != "subgradient":
            raise ValueError(f"step belongs to method='subgradient', not to method={method!r}.")
        if step is not None and check.number("step", step) == 0:
            raise ValueError("step must be positive, not 0.")
        self.tolerance, self.limit = _METHODS[method]
        if s4 == "optimal":
            self.tolerance = _OPTIMAL_TOLERANCE
        if tolerance is not None:
            self.tolerance = check.number("tolerance", tolerance)
        if max_iterations is not None:
            self.limit = check.count("max_iterations", max_iterations, 1)
        self.step = float(step or subgradient.DEFAULT_STEP)
        self.channel, self.power = channel, check.pair("power", power)
        self.scheme, self.s4, self.method = scheme, s4, method

        given = gains_of(channel), channel.probability
        self.means = sum_blocks(lambda *rows: _mean_gains(*given, *rows), channel.shape)
        alive = (self.means > 0) & (np.tile(self.power, 2) > 0)
        alive = alive if scheme == "intra" else alive.any(axis=0, keepdims=True)
        heard = alive[:, 0] | alive[:, 1]
        self.can_send = [bool(((alive[:, k] | alive[:, 2 + k]) & heard).any()) for k in range(2)]
        with np.errstate(over="ignore"):
            snr = self.means.max(axis=0) * np.tile(self.power, 2)
        self.in_range = bool(_LOWEST_SNR < snr[:2].max() and snr.max() < _HIGHEST_SNR)

    def solve(self, mu: Pair, callback: Any = None, start: Multipliers | None = None) -> Solution:
        """Solve without a warning, from the multipliers `start` if the method can use them."""
        started, swap, top = time.perf_counter(), mu[1] > mu[0], max(mu)
        order = slice(None, None, -1 if swap else 1)
        problem = Problem(
            _oriented(self.channel, swap), self.channel.probability, min(mu) / top,
            self.power[order], self.scheme, NO_MODES if self.s4 == "optimal" else None,
        )  # fmt: skip
        run, guess = Run(self.tolerance, self.limit, callback), None
        if start is not None:
            prices = np.array([start.lambda1, start.lambda2])[order] * problem.budgets / top
            guess = prices, np.clip(np.atleast_1d(start.beta) / top, 0, 1)
        with np.errstate(all="ignore"):
            outcome = self._outcome(problem, run, self.can_send[order][0], guess)
            lambdas = (outcome.point.prices * top / problem.budgets)[order]

        rates = outcome.rates[order]
        value = mu[0] * rates[0] + mu[1] * rates[1]
        bound = outcome.bound * top * BITS
        if value * (1 - 1e-12) <= bound < value:  # rounding, where the gap is closed
            bound = value
        rows = [(k, t, v * top * BITS, b * top * BITS) for k, t, v, b in run.history]
        rows = rows or [(run.iterations, time.perf_counter() - started, value, bound)]
        beta = outcome.point.beta * top
        blank = replace(problem, gains=(), probability=np.empty(0), mu2=outcome.point.mu2)
        return Solution(
            rates, value, bound, bool(0 <= bound - value <= self.tolerance * bound), run.iterations,
            _powers(outcome.powers, swap),
            Multipliers(*lambdas.tolist(), beta if self.scheme == "intra" else float(beta[0])),
            History(*map(np.array, zip(*rows, strict=True))), mu, self.power, self.scheme, self.s4,
            self.method, _Policy(blank, outcome.point, swap),
        )  # fmt: skip

    def shortfall(self, solution: Solution) -> str:
        """Why `solution` has not converged."""
        cause = "More accuracy is beyond this method on this channel."
        if not self.in_range:
            cause = "Gain times power is outside 1e-60 to 1e60. Check the units."
        elif solution.iterations >= self.limit:
            cause = "Raise max_iterations for more accuracy."
        elif self.s4 == "optimal":
            cause = "With few states, sharing a state's time between two modes can do better."
        return (
            f"method={self.method!r} stopped after {solution.iterations} iterations with a gap of "
            f"{solution.gap:.1e}, above the tolerance {self.tolerance:g}. The powers are within "
            f"budget and the bound holds. {cause}"
        )

    def _outcome(self, problem: Problem, run: Run, first_sends: bool, start: Any) -> Outcome:
        if not any(self.can_send):
            return self._silence(problem, 0.0)
        if self.in_range:
            if problem.mu2 == 0 and not first_sends:  # nothing counts, so serve the other user
                outcome = self._run(replace(problem, mu2=1.0), run)
                run.history.clear()
                outcome = replace(outcome, mu2=0.0, bound=0.0)
            elif problem.mu2 == 0:
                outcome = self._end_of_boundary(problem, run)
            else:
                outcome = self._run(problem, run, start)
            if math.isfinite(outcome.value + outcome.bound):
                return outcome
        # Jensen's inequality on c, with (20) at most 1 + 2 s10 p1 + 2 s20 p2.
        peaks = [
            np.log(2.0) + np.log(problem.gains[k].max()) + np.log(problem.budgets[k])
            for k in range(2)
        ]
        nats = problem.shape[1] * np.logaddexp(0, np.logaddexp(*peaks))
        return self._silence(problem, max(float(nats), 1e-300))

    @staticmethod
    def _silence(problem: Problem, bound: float) -> Outcome:
        point = problem.dual(np.full(2, np.inf), np.zeros(problem.betas))
        return Outcome(np.zeros((6, *problem.shape)), (0.0, 0.0), problem.mu2, point, bound)

    def _end_of_boundary(self, problem: Problem, run: Run) -> Outcome:
        """With mu2 = 0, many points share the best R1. Find the top one through a tiny mu2."""
        tolerance = run.tolerance
        if self.method == "newton" and self.s4 == "direct":
            run.tolerance = min(tolerance, 1e-11)  # to resolve mu2 R2
        for mu2 in (1e-5, 1e-7, 1e-9, 1e-11, 1e-13, 1e-15):
            run.history.clear()
            outcome = self._run(replace(problem, mu2=mu2), run)
            point, least = outcome.point, np.array([1, 1e-12])
            bound = min(
                problem.dual(point.prices, point.beta).bound,
                problem.dual(point.prices * least, 0 * point.beta).bound,  # user 2 is not needed
            )
            closed = outcome.gap <= tolerance
            outcome = replace(outcome, mu2=0.0, bound=bound)
            if outcome.gap <= tolerance or run.exhausted or not closed:
                break
        return outcome

    def _run(self, problem: Problem, run: Run, start: Any = None) -> Outcome:
        if self.method == "subgradient":
            return subgradient.solve(problem, run, self.step)
        if self.method == "iterative":
            from . import iterative  # scipy.optimize takes long to load

            return iterative.solve(problem, run)
        method = modes if self.s4 == "optimal" else newton
        return method.solve(problem, run, start, close=start is not None)
