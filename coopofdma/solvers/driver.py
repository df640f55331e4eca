"""`solve`: check the request, bring it into the methods' common form, and report the result."""

import math
import time
import warnings
from dataclasses import replace

import numpy as np

from .. import _arguments as check
from .._types import Callback, Duplex, Method, Pair, PairLike, S4Rule, Scheme
from ..channel import Channel
from ..rates import BITS
from ..solution import ConvergenceWarning, History, Multipliers, Solution
from . import edges, newton, six_powers, subgradient
from .mixing.solver import MixingSolver
from .problem import FINEST, Outcome, Point, Policy, Problem, Progress, SolverRun, despite_rounding
from .request import Request

_DEFAULTS = {  # each method's tolerance and max_iterations
    "newton": (1e-9, 50_000),
    "iterative": (1e-9, 20_000),
    "subgradient": (1e-3, 10_000),
}
_SIX_POWER_TOLERANCE = 1e-7
_FAINT = 1e-6  # a mean SNR below this is more likely a slip in the units than a real channel


def solve(
    channel: Channel,
    mu: PairLike = (1, 1),
    power: PairLike = (1, 1),
    scheme: Scheme = "inter",
    s4: S4Rule = "direct",
    method: Method = "newton",
    *,
    peak: PairLike | None = None,
    duplex: Duplex = "full",
    coherent: bool = True,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    step: float | None = None,
    callback: Callback = None,
) -> Solution:
    """Find the power policy with the greatest mu1 R1 + mu2 R2.

    A policy gives each user k three powers, of (6), in every fading state and subchannel i: p_k0
    for the receiver, p_kj for its partner j, and p_Uk for the common codeword. With p_k their sum
    and C(x) = log2(1 + x) / 2, InterSCE's rates are limited by (11)-(13) and its powers by (7)::

        R1      <= sum_i E[ C(s12 p12 / (1 + s12 p10)) + C(s10 p10) ],  and R2 likewise
        R1 + R2 <= sum_i E[ C(s12 p12 / (1 + s12 p10)) + C(s21 p21 / (1 + s21 p20))
                            + C(s10 p10 + s20 p20) ]
        R1 + R2 <= sum_i E[ C(s10 p1 + s20 p2 + 2 sqrt(s10 s20 pU1 pU2)) ]
        sum_i E[ p_k ] <= power[k],  and  sum_i p_k <= peak[k] in every state

    No rate or power is negative.

    Args:
        channel: The gains, linear and relative to the noise.
        mu: The users' priorities. With a priority of zero, that user still gets all the rate that
            costs the other nothing.
        power: Each user's budget: its mean power, summed over subchannels.
        peak: The most that each user may send at any moment, summed over subchannels, in the unit
            of `power`. `math.inf` leaves one user free.
        scheme: `"inter"` for InterSCE, (11)-(13), or `"intra"` for IntraSCE, (8)-(10).
        s4: `"direct"` has both users send direct in S4, as the paper's footnote does. `"optimal"`
            optimises all six powers. With few states that can leave a gap.
        method: `"newton"`, `"iterative"` (Algorithm 1) or `"subgradient"` (Section IV-A). The last
            two cover `scheme="inter"` with `s4="direct"` only.
        duplex: `"full"` for the paper's radios, which hear while they send. With `"half"`, a user
            who listens is silent on the whole band, and the best schedule is found too.
        coherent: Whether the radios can lock their phases. If not, the square root above is lost,
            and they never send common power together. Half duplex, `coherent=False` and `peak`
            have a method of their own, mixing, so leave `scheme`, `s4` and `method` out.
        tolerance: The relative gap between value and upper bound at which to stop. By default
            1e-9, but 1e-7 for mixing and `s4="optimal"`, and 1e-3 for the subgradient method,
            where 0 means that all iterations are run. Rounding allows no less than 1e-11.
        max_iterations: By default 50,000 for `"newton"`, 20,000 for `"iterative"`, 10,000 for
            `"subgradient"` and 1,000 for mixing.
        step: The length of the subgradient method's first step, relative to the length of a policy
            that spreads one budget evenly. Step k is 1 / sqrt(k) times as long.
        callback: Called with the iterations so far and an estimate of the gap.

    Returns:
        A `Solution`. If it has not converged, a `ConvergenceWarning` says so.

    Raises:
        ValueError: If an argument is out of range, or two options do not combine.

    Example:
        >>> import coopofdma as co
        >>> round(co.solve(co.Channel(s10=1, s20=2, s12=0, s21=0)).value, 6)  # log2(1 + 1 + 2) / 2
        1.0
    """
    request = Request.of(
        channel,
        power,
        peak,
        duplex=duplex,
        coherent=coherent,
        scheme=scheme,
        s4=s4,
        method=method,
        tolerance=tolerance,
        max_iterations=max_iterations,
        step=step,
    )
    solver = solver_for(request)
    solution = solver.solve(check.priorities(mu), callback)
    if not solution.converged:
        warnings.warn(solver.shortfall(solution), ConvergenceWarning, stacklevel=2)
    return solution


def solver_for(request: Request) -> "Solver | MixingSolver":
    """The solver that covers the request."""
    return MixingSolver(request) if request.needs_mixing else Solver(request)


class Solver:
    """One request that needs no mixing, to be solved for any priorities."""

    def __init__(self, request: Request) -> None:
        tolerance, limit = _DEFAULTS[request.method]
        if request.s4 == "optimal":
            tolerance = _SIX_POWER_TOLERANCE
        self.tolerance, self.limit = request.limits(tolerance, limit)
        self.is_limited = request.max_iterations is not None
        self.step = float(request.step or subgradient.DEFAULT_STEP)
        self.channel, self.power = request.channel, request.power
        self.scheme, self.s4, self.method = request.scheme, request.s4, request.method
        self.survey = edges.survey(self.channel, self.power, self.scheme)

    def solve(
        self,
        mu: Pair,
        callback: Callback = None,
        near: Multipliers | None = None,
        rates_only: bool = False,
    ) -> Solution:
        """Solve without a warning, from the multipliers `near` if the method can use them.

        With `rates_only`, the method may save the time of writing the powers, and leave them NaN.
        """
        started = time.perf_counter()
        kind = six_powers.SixPowerProblem if self.s4 == "optimal" else Problem
        problem, start = kind.of(self.channel, mu, self.power, self.scheme), None
        if near is not None:
            prices = np.multiply(problem.order((near.lambda1, near.lambda2)), problem.budgets)
            beta = np.minimum(np.atleast_1d(near.beta) / max(mu), 1.0)
            start = newton.Start(prices / max(mu), beta, is_near=True)
        tolerance = self.tolerance if self.method == "subgradient" else max(self.tolerance, FINEST)
        # With six powers, the rates are only an estimate until the powers are written.
        needs_powers = not rates_only or self.s4 == "optimal"
        run = SolverRun(tolerance, self.limit, callback, needs_powers)
        outcome = self._outcome(problem, run, start)
        return self._in_users_terms(mu, problem, outcome, run, time.perf_counter() - started)

    def shortfall(self, solution: Solution) -> str:
        """Why `solution` has not converged."""
        gap, iterations = solution.gap, solution.iterations
        if gap < 0:
            return (
                f"method={self.method!r} reached a value above its own bound, by a fraction "
                f"{-gap:.1e}. That is a fault in the solver: the bound does not hold."
            )
        cause = "More accuracy is beyond this method on this channel."
        if not self.survey.in_range:
            cause = edges.OUT_OF_RANGE
        elif iterations >= self.limit:
            cause = "Raise max_iterations for more accuracy."
        elif gap <= FINEST:
            cause = f"Rounding allows no tolerance below {FINEST:g}."
        elif self.s4 == "optimal":
            cause = "With few states, sharing a state's time between two modes can do better."
        if self.survey.in_range and self.survey.direct_snr < _FAINT:
            decibels = 10 * math.log10(self.survey.direct_snr)
            cause += f" The mean SNR is only {decibels:.0f} dB. Are the gains divided by the noise?"
        return (
            f"method={self.method!r} stopped after {iterations} iterations with a gap of "
            f"{gap:.1e}, above the tolerance {self.tolerance:g}. The powers are within "
            f"budget and the bound holds. {cause}"
        )

    def _in_users_terms(
        self, mu: Pair, problem: Problem, outcome: Outcome, run: SolverRun, seconds: float
    ) -> Solution:
        """Undo the common form: the caller's order of the users, its priorities, and bits."""
        order, top = problem.order, max(mu)
        rates, unit = order(outcome.rates), top * BITS
        value, bound = mu[0] * rates[0] + mu[1] * rates[1], outcome.bound * top * BITS
        bound = despite_rounding(bound, value)
        rows = [row._replace(value=row.value * unit, bound=row.bound * unit) for row in run.history]
        rows = rows or [Progress(run.iterations, seconds, value, bound)]
        powers = order.powers(outcome.powers)
        if run.needs_powers:
            powers = edges.with_relay_named(self.channel, powers, rates, self.scheme)
        return Solution(
            rates=rates,
            value=value,
            upper_bound=bound,
            converged=bool(0 <= bound - value <= self.tolerance * bound),
            iterations=run.iterations,
            powers=powers,
            multipliers=_multipliers(problem, outcome.point, top),
            history=History(*map(np.array, zip(*rows, strict=True))),
            mu=mu,
            power=self.power,
            scheme=self.scheme,
            s4=self.s4,
            method=self.method,
            _policy=Policy.of(problem, outcome.point),
            _chance=self.channel.probability,
            _channel=self.channel,
            _witness=_multipliers(problem, outcome.witness, top) if outcome.witness else None,
        )

    @np.errstate(all="ignore")
    def _outcome(self, problem: Problem, run: SolverRun, start: newton.Start | None) -> Outcome:
        """Run the method, with the help of `edges` where the request is degenerate."""
        if not any(self.survey.can_send):
            return edges.silence(problem, 0.0)
        if not self.survey.in_range:
            return edges.silence(problem, edges.crude_bound(problem))

        if problem.mu2 > 0:
            outcome = self._method(problem, run, start)
        elif problem.order(self.survey.can_send)[0]:
            outcome = edges.end_of_boundary(problem, run, self._method, self.method == "newton")
        else:  # the only user who counts cannot send, so serve the other
            outcome = self._method(replace(problem, mu2=1.0), run, None)
            outcome = replace(outcome, mu2=0.0, bound=0.0)
            run.history.clear()
        if not math.isfinite(outcome.value + outcome.bound):
            return edges.silence(problem, edges.crude_bound(problem))

        # A second solve would pass the caller's own limit, or flatter one of the paper's methods.
        is_open = outcome.gap > max(self.tolerance, FINEST)
        if is_open and self.method == "newton" and not self.is_limited:
            return edges.at_least_no_cooperation(problem, run, outcome)
        return outcome

    def _method(self, problem: Problem, run: SolverRun, start: newton.Start | None) -> Outcome:
        if self.method == "subgradient":
            return subgradient.solve(problem, run, self.step)
        if self.method == "iterative":
            from . import iterative  # scipy.optimize takes long to load

            return iterative.solve(problem, run)
        if isinstance(problem, six_powers.SixPowerProblem):
            return six_powers.solve(problem, run, start)
        return newton.solve(problem, run, start)


def _multipliers(problem: Problem, point: Point, top: float) -> Multipliers:
    """A point's multipliers in the caller's terms, where the higher priority is `top`."""
    with np.errstate(all="ignore"):  # a budget of zero has an infinite price
        lambda1, lambda2 = problem.order(tuple((point.prices * top / problem.budgets).tolist()))
    betas = point.beta * top
    return Multipliers(lambda1, lambda2, betas if problem.scheme == "intra" else float(betas[0]))
