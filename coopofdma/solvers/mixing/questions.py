"""`best_rates`, `least_power`, and `solve` for half duplex: from a request to a `Solution`."""

import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import get_args

import numpy as np

from ... import _arguments as check
from ..._arguments import Duplex, Pair, PairLike
from ..._arrays import Floats
from ...channel import Channel, check_channel
from ...rates import Powers, RateBounds, rate_bounds
from ...solution import ConvergenceWarning, History, Multipliers, Solution
from .. import edges
from ..problem import FINEST, UNWRITTEN, SolverRun, despite_rounding
from .radio import Prices, Radio
from .search import NOTHING, Mixer, Mixture, Question

Callback = Callable[[int, float], object] | None
_TOLERANCE, _MAX_ITERATIONS = 1e-7, 1_000
_SPARE = 1e-4  # a budget with less than this fraction of the other's price may not be needed whole


def best_rates(
    channel: Channel,
    at_least: PairLike = (0, 0),
    along: PairLike = (1, 1),
    power: PairLike = (1, 1),
    *,
    duplex: Duplex = "full",
    tolerance: float | None = None,
    max_iterations: int | None = None,
    callback: Callback = None,
) -> Solution:
    """Find the rates `at_least + t * along` with the greatest t >= 0 that the budgets allow.

    The defaults give the greatest equal rates, and `along=(2, 1)` gives user 1 twice user 2's rate.
    `at_least=(0.5, 0), along=(0, 1)` promises user 1 half a bit, and gives the rest to user 2. The
    scheme is InterSCE with `s4="direct"`. The arguments not listed here are those of `solve`.

    Args:
        at_least: The rates that are promised, in bits. A promise on the very edge of the region is
            kept to within 1e-7 of itself, or `tolerance` if that is smaller.
        along: The ratio in which the users share what is left.
        tolerance: The relative gap at which to stop, 1e-7 by default.

    Returns:
        A `Solution` with those `rates`. Its `mu` are the priorities for which they are optimal, so
        `value` and `upper_bound` certify them as usual.

    Raises:
        ValueError: If `at_least` cannot be reached. The message says what can.

    Example:
        >>> import coopofdma as co
        >>> r1, r2 = co.best_rates(co.Channel(s10=1, s20=2, s12=0, s21=0)).rates
        >>> round(r1, 6), round(r2, 6)  # each has half of log2(1 + 1 + 2) / 2
        (0.5, 0.5)
    """
    promise, direction = check.pair("at_least", at_least), check.pair("along", along)
    if not any(direction):
        raise ValueError("along is (0, 0). Give at least one user a share of what is left.")
    solver = MixingSolver(channel, power, duplex, tolerance, max_iterations)
    unit = np.divide(direction, max(direction))
    return solver.checked(solver.best_rates(np.array(promise), unit, callback))


def least_power(
    channel: Channel,
    rates: PairLike,
    power: PairLike = (1, 1),
    *,
    duplex: Duplex = "full",
    tolerance: float | None = None,
    max_iterations: int | None = None,
    callback: Callback = None,
) -> Solution:
    """Find the least factor on both budgets with which the users can have `rates`.

    The scheme, and the arguments not listed here, are those of `best_rates`.

    Args:
        rates: The rates to carry, in bits.
        power: The budgets that are scaled. The factor may be above 1.

    Returns:
        A `Solution` whose `power` holds the scaled budgets. A user who does not need all of its
        own spends the least that it can, as `powers.spent` shows.
        `mu` are the priorities for which the rates are optimal.

    Raises:
        ValueError: If no power carries the rates. The message says what can be carried.

    Example:
        >>> import coopofdma as co
        >>> channel = co.Channel(s10=1, s20=1, s12=0, s21=0)
        >>> round(co.least_power(channel, rates=(0.5, 0.5)).power[0], 6)  # 1 + 2 P = 4
        1.5
    """
    wanted = np.array(check.pair("rates", rates))
    solver = MixingSolver(channel, power, duplex, tolerance, max_iterations)
    return solver.checked(solver.least_power(wanted, callback))


class MixingSolver:
    """One checked request, to be answered by mixing policies."""

    def __init__(
        self,
        channel: Channel,
        power: PairLike,
        duplex: Duplex,
        tolerance: float | None,
        max_iterations: int | None,
    ) -> None:
        check.choice("duplex", duplex, get_args(Duplex))
        self.tolerance, self.limit = _TOLERANCE, _MAX_ITERATIONS
        if tolerance is not None:
            self.tolerance = check.number("tolerance", tolerance)
        if max_iterations is not None:
            self.limit = check.count("max_iterations", max_iterations, 1)
        radio = Radio(channel, check.pair("power", power), duplex)
        survey = edges.survey(channel, radio.power, "inter")
        if any(survey.can_send) and not survey.in_range:
            raise ValueError(edges.OUT_OF_RANGE)
        self.can_send, self.mixer = np.array(survey.can_send), Mixer(radio)
        # What a promise on the edge of the region gives up, to leave the search some room.
        self.leeway = max(min(self.tolerance, _TOLERANCE), FINEST) / 2

    def solve(
        self, mu: Pair, callback: Callback = None, near: object = None, rates_only: bool = False
    ) -> Solution:
        """The greatest mu1 R1 + mu2 R2, as `driver.Solver.solve` gives it for full duplex."""
        run, mixture, bound = self._run(callback), NOTHING, 0.0
        counts = np.greater(mu, 0)
        if (counts & self.can_send).any():
            question = Question.weighted_sum((mu[0] / max(mu), mu[1] / max(mu)))
            mixture = self.mixer.answer(question, run, lambda m: m.is_settled(run.aim / 4))
            bound = mixture.bound * max(mu)
        if (~counts & self.can_send).any():  # a user without priority gets what is left
            mixture = self._farthest(mixture.point[:2] * counts * (1 - self.leeway), ~counts, run)
        run.needs_powers = not rates_only
        return self._solution(mixture, run, lambda pentagon: pentagon.corner(mu), mu, bound)

    def best_rates(self, at_least: Floats, along: Floats, callback: Callback) -> Solution:
        run, mixture, promise = self._run(callback), NOTHING, at_least
        if at_least.any():
            mixture, promise = self._keep(at_least, run)
        unable = (along > 0) & ~self.can_send
        if unable.any():  # t is 0, and the proof is that such a user has no rate at all
            mu, bound = _pair(unable), 0.0
        else:
            mixture = self._farthest(promise, along, run)
            mu, bound = mixture.witness.prices.mu, mixture.upper_bound
        choose = partial(_last_point, at_least, along)
        return self._keeping(at_least, self._solution(mixture, run, choose, mu, bound))

    def least_power(self, rates: Floats, callback: Callback) -> Solution:
        run, choose = self._run(callback), partial(_last_point, rates, np.zeros(2))
        if not rates.any():
            return replace(self._solution(NOTHING, run, choose, (1.0, 1.0), 0.0), power=(0.0, 0.0))
        self._require_senders("rates", rates)
        radio = self.mixer.radio  # budgets that give an SNR of 1 take the units out
        self.mixer = Mixer(replace(radio, power=_pair(radio.power / radio.mean_snr().max())))
        least = mixture = self.mixer.answer(
            Question.least_power(rates, np.zeros(2), np.ones(2)),
            run,
            until=lambda m: m.is_settled(run.aim / 4) or -m.bound > edges.HIGHEST_SNR,
        )
        if -least.bound > edges.HIGHEST_SNR:
            raise ValueError(
                f"rates={_text(rates)} need a mean SNR above 600 dB. Near that limit the users "
                f"reach {_text(least.point[:2], 0.99)}. Rates are in bits per channel use."
            )
        least = least._replace(point=least.point * (1 + self.leeway))
        budgets, prices = least.point[2:], least.witness.prices
        is_spare = np.less(prices[3:], _SPARE * max(prices[3:]))
        if is_spare.any() and least.carried == 1:  # that user should not waste what it has to spare
            question = Question.least_power(rates, budgets * ~is_spare, is_spare)
            mixture = self.mixer.answer(question, run, until=lambda m: m.is_settled(run.aim))
        solution = self._solution(mixture, run, choose, prices.mu, least.upper_bound)
        return self._keeping(
            rates, replace(solution, power=_pair(budgets * self.mixer.radio.power))
        )

    def shortfall(self, solution: Solution) -> str:
        """Why `solution` has not converged."""
        cause = "Rounding allows no more accuracy on this channel."
        if solution.iterations >= self.limit:
            cause = "Raise max_iterations for more accuracy."
        return (
            f"The search stopped after {solution.iterations} iterations, at the rates "
            f"{_text(solution.rates)} and a gap of {solution.gap:.1e}. That is short of the "
            f"request, but the powers are within budget and the bound holds. {cause}"
        )

    def checked(self, solution: Solution) -> Solution:
        """`solution`, after a warning to the caller's caller if it has not converged."""
        if not solution.converged:
            warnings.warn(self.shortfall(solution), ConvergenceWarning, stacklevel=3)
        return solution

    def _run(self, callback: Callback) -> SolverRun:
        self.started = time.perf_counter()
        return SolverRun(self.tolerance, self.limit, callback)

    def _farthest(self, at_least: Floats, along: Floats, run: SolverRun) -> Mixture:
        question = Question.farthest(at_least, along)
        return self.mixer.answer(question, run, until=lambda m: m.is_settled(run.aim))

    def _keep(self, at_least: Floats, run: SolverRun) -> tuple[Mixture, Floats]:
        """A mixture that carries the promise, and the promise, lowered if it is on the edge."""
        self._require_senders("at_least", at_least)
        size = at_least.max()
        mixture = self.mixer.answer(
            Question.farthest(np.zeros(2), at_least / size),
            run,
            until=lambda m: m.reward * (1 - self.leeway) >= size or m.is_settled(self.leeway),
        )
        if despite_rounding(mixture.bound, size) < size:
            raise ValueError(
                f"at_least={_text(at_least)} cannot be reached with these budgets. In that ratio "
                f"the users can have {_text(mixture.point[:2], 1 - 1e-5)}. least_power finds the "
                "budgets that given rates need."
            )
        return mixture, np.minimum(at_least, mixture.point[:2] * (1 - self.leeway))

    def _require_senders(self, name: str, rates: Floats) -> None:
        for user in np.flatnonzero((rates > 0) & ~self.can_send):
            raise ValueError(
                f"{name}={_text(rates)} cannot be reached: user {user + 1} can only have a rate of "
                "0, since it has no budget or no path to the receiver."
            )

    def _solution(
        self,
        mixture: Mixture,
        run: SolverRun,
        choose: Callable[[RateBounds], Pair],
        mu: Pair,
        bound: float,
    ) -> Solution:
        """Average the mixture's policies, and `choose` rates that (11)-(13) allow those powers."""
        radio, prices = self.mixer.radio, mixture.witness.prices
        powers, schedule, pentagon = Powers(*UNWRITTEN), None, mixture.pentagon
        if run.needs_powers:
            powers, schedule = radio.average([t.prices for t in mixture.trials], mixture.weights)
            used = schedule.apply(radio.channel) if schedule else radio.channel
            pentagon = rate_bounds(used, powers)
        rates = choose(pentagon)
        value = mu[0] * rates[0] + mu[1] * rates[1]
        bound = despite_rounding(bound, value)
        with np.errstate(divide="ignore"):  # a budget of zero has an infinite price
            lambda1, lambda2 = _pair(max(mu) / (prices.units * radio.power))
        end = run.iterations, time.perf_counter() - self.started, value, bound
        return Solution(
            rates=rates,
            value=value,
            upper_bound=bound,
            converged=bool(0 <= bound - value <= self.tolerance * bound),
            iterations=run.iterations,
            powers=powers,
            multipliers=Multipliers(lambda1, lambda2, max(mu) * prices.beta),
            history=History(*(np.array([entry]) for entry in end)),
            mu=mu,
            power=radio.power,
            scheme="inter",
            s4="direct",
            method="mixing",
            _policy=partial(_policy, radio.power, radio.duplex, prices),
            schedule=schedule,
        )

    def _keeping(self, promise: Floats, solution: Solution) -> Solution:
        """`solution`, which has not converged unless it keeps the promise."""
        is_kept = np.all(solution.rates >= promise * (1 - 2 * self.leeway))
        return solution if is_kept else replace(solution, converged=False)


def _policy(power: Pair, duplex: Duplex, prices: Prices, other: Channel) -> Powers:
    check_channel(other)
    return Radio(other, power, duplex).average([prices], [1.0])[0]


def _last_point(at_least: Floats, along: Floats, pentagon: RateBounds) -> Pair:
    """As much of `at_least` as the pentagon holds, and from there `along` to its edge."""
    sides = np.array([[1, 0], [0, 1], [1, 1]])
    limits = np.array([pentagon.r1, pentagon.r2, pentagon.total])

    def reach(start: Floats, direction: Floats) -> float:
        steps = zip(limits - sides @ start, sides @ direction, strict=True)
        return min((max(room, 0) / step for room, step in steps if step), default=0.0)

    kept = at_least * min(reach(np.zeros(2), at_least), 1)
    return _pair(kept + along * reach(kept, along))


def _pair(values: Floats) -> Pair:
    return float(values[0]), float(values[1])


def _text(rates: Floats | Pair, share: float = 1.0) -> str:
    """Two rates for a message. A `share` below 1 keeps rounding from overstating them."""
    return f"({share * rates[0]:.6g}, {share * rates[1]:.6g})"
