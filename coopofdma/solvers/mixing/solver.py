"""From a request to a `Solution`: which questions the search is asked, and in which order."""

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ... import _arguments as check
from ..._types import Callback, Floats, Pair, PairLike
from ...channel import Channel, check_channel
from ...rates import Powers, RateBounds, rate_bounds
from ...solution import LEEWAY, ConvergenceWarning, History, Multipliers, Solution
from .. import edges
from ..problem import FINEST, UNWRITTEN, Progress, SolverRun, despite_rounding
from ..request import Request
from .errors import UnreachableRates
from .radio import Kind, Prices, Radio
from .search import FAIR, NOTHING, Mixer, Mixture, Question

Choose = Callable[[RateBounds], Pair]  # picks the rates in a pentagon
_TOLERANCE, _MAX_ITERATIONS = 1e-7, 1_000
_SPARE = 1e-4  # a budget with less than this fraction of the other's price may not be needed whole
_FREE_GAP = 1e-4  # a rate that is free counts as found within this gap
_FAR_BELOW = 0.1  # see `least_total`
_ABSURD = 1e9  # bits. No power carries this rate, and sums of greater ones could overflow.
_NO_CHANNEL = Channel(0, 0, 0, 0)  # so that a policy does not keep the solved channel alive


class _Proof(NamedTuple):
    """No policy has an mu1 R1 + mu2 R2 above `bound`, as the dual function at `prices` shows."""

    mu: Pair
    bound: float
    prices: Prices

    @classmethod
    def of(cls, mixture: Mixture) -> "_Proof":
        prices = mixture.witness.prices
        return cls(prices.mu, mixture.upper_bound, prices)


class MixingSolver:
    """One request, to be answered by mixing policies. Each answer helps to find the next."""

    def __init__(self, request: Request, kind: Kind | None = None) -> None:
        self.request = request
        self.tolerance, self.limit = request.limits(_TOLERANCE, _MAX_ITERATIONS)
        self.radio = Radio(
            channel=request.channel,
            power=request.usable,
            peak=request.peak or (math.inf, math.inf),
            kind=kind or request.duplex,
            coherent=bool(request.coherent) and kind != "forwarding",
        )
        survey = edges.survey(request.channel, request.usable, "inter")
        if any(survey.can_send) and not survey.in_range:
            raise ValueError(edges.OUT_OF_RANGE)
        self.can_send, self.mixer = np.array(survey.can_send), Mixer(self.radio)
        # What a promise on the edge of the region gives up, to leave the search some room.
        self.leeway = max(min(self.tolerance, _TOLERANCE), FINEST) / 2

    def solve(
        self, mu: Pair, callback: Callback = None, near: object = None, rates_only: bool = False
    ) -> Solution:
        """The greatest mu1 R1 + mu2 R2, as `driver.Solver.solve` gives it without mixing."""
        run, mixture, bound = self._run(callback), NOTHING, 0.0
        counts = np.greater(mu, 0)
        if (counts & self.can_send).any():
            question = Question.weighted_sum((mu[0] / max(mu), mu[1] / max(mu)))
            mixture = self.mixer.answer(question, run, lambda m: m.is_settled(run.aim / 4))
            bound = mixture.bound * max(mu)
        proof = _Proof(mu, bound, mixture.witness.prices)
        if (~counts & self.can_send).any():  # a user without priority gets what is left
            mixture = self._farthest(mixture.rates * counts * (1 - self.leeway), ~counts, run)
        run.needs_powers = not rates_only
        corner = partial(RateBounds.corner, mu=mu)
        return self._solution(self.radio, mixture, run, corner, proof)

    def best_rates(
        self, at_least: PairLike, along: PairLike, callback: Callback = None
    ) -> Solution:
        """The rates at_least + t along with the greatest t."""
        start, direction = np.array(check.pair("at_least", at_least)), _direction(along)
        run, mixture, promise = self._run(callback), NOTHING, start
        if start.any():
            limit = "with these budgets (least_power finds the budgets that given rates need)"
            mixture, promise = self._keep("at_least", start, self.mixer, (1, 1), run, limit)
        unable = (direction > 0) & ~self.can_send
        if unable.any():  # t is 0, and the proof is that such a user has no rate at all
            proof = _Proof(_pair(unable), 0.0, mixture.witness.prices)
        else:
            mixture = self._farthest(promise, direction, run)
            proof = _Proof.of(mixture)
        choose = partial(_last_point, start, direction)
        return self._keeping(start, self._solution(self.radio, mixture, run, choose, proof))

    def fair_rates(self, callback: Callback = None) -> Solution:
        """The rates with the greatest product."""
        if not self.can_send.all():
            return self.solve((1.0, 1.0), callback)
        run = self._run(callback)
        mixture = self.mixer.answer(FAIR, run, lambda m: m.is_settled(run.aim / 4))
        return self._solution(self.radio, mixture, run, fair_point, _Proof.of(mixture))

    def least_power(self, rates: PairLike, callback: Callback = None) -> Solution:
        """The least factor on both budgets that carries `rates`."""
        wanted, run = np.array(check.pair("rates", rates)), self._run(callback)
        if not wanted.any():
            return self._no_power(run)
        self._require_senders("rates", wanted)
        radio = replace(self.radio, power=_pair(np.sign(self.radio.power) * self.request.power))
        unit = 1 / radio.mean_snr().max()  # budgets that give an SNR of 1 take the units out
        radio = replace(radio, power=_pair(np.multiply(radio.power, unit)))
        mixer, promise = Mixer(radio), wanted * min(_ABSURD / wanted.max(), 1)
        if self.request.peak:
            with np.errstate(divide="ignore", invalid="ignore"):
                most = _pair(np.fmin(np.divide(radio.peak, radio.power), edges.HIGHEST_SNR))
            _, promise = self._keep("rates", wanted, mixer, most, run, "within these peaks")
        least = mixture = mixer.answer(
            Question.least_power(promise, np.zeros(2), np.ones(2)),
            run,
            until=lambda m: m.is_settled(run.aim / 4) or -m.bound > edges.HIGHEST_SNR,
        )
        if -least.bound > edges.HIGHEST_SNR:
            reason = "need a mean SNR above 600 dB, which is the solver's limit"
            raise UnreachableRates("rates", _pair(wanted), reason, _pair(0.99 * least.rates))
        least = least._replace(point=least.point * (1 + self.leeway))
        budgets, prices = least.powers, least.witness.prices
        is_spare = np.less(prices.of_power, _SPARE * max(prices.of_power))
        if is_spare.any() and least.carried == 1:  # that user should not waste what it has to spare
            question = Question.least_power(promise, budgets * ~is_spare, is_spare)
            mixture = mixer.answer(question, run, until=lambda m: m.is_settled(run.aim))
        choose = partial(_last_point, wanted, np.zeros(2))
        solution = self._solution(radio, mixture, run, choose, _Proof.of(least))
        power = _pair(budgets * np.multiply(self.request.power, unit))
        return self._keeping(wanted, replace(solution, power=power))

    def least_total(self, rates: PairLike, callback: Callback = None) -> Solution:
        """The least sum of the two mean powers that carries `rates` within the budgets."""
        wanted, run = np.array(check.pair("rates", rates)), self._run(callback)
        if not wanted.any():
            return self._no_power(run)
        limit = "with these budgets and peaks" if self.request.peak else "with these budgets"
        _, promise = self._keep("rates", wanted, self.mixer, (1, 1), run, limit)
        budgets, most = np.divide(self.radio.power, max(self.radio.power)), np.ones(2)

        def is_far_below_start(mixture: Mixture) -> bool:
            return mixture.carried == 1 and mixture.reward > _FAR_BELOW * mixture.question.at_start

        while True:
            mixture = self.mixer.answer(
                Question.least_total(promise, most, budgets),
                run,
                until=lambda m: m.is_settled(run.aim / 4) or is_far_below_start(m),
            )
            spent = np.array([mixture.numbers.spent1, mixture.numbers.spent2])
            if not is_far_below_start(mixture) or not spent.any():
                break
            # A small total would be lost in the rounding of what is saved. So start again from
            # limits near it, which cannot bind: neither user needs more than both now spend.
            most = np.divide(2 * budgets @ spent, budgets, out=np.ones(2), where=budgets > 0)
            most = most.clip(max=1)
        mixture = mixture._replace(point=np.append(mixture.rates, spent))
        choose = partial(_last_point, wanted, np.zeros(2))
        solution = self._solution(self.radio, mixture, run, choose, _Proof.of(mixture))
        power = _pair(spent.clip(max=1) * self.radio.power)
        return self._keeping(wanted, replace(solution, power=power))

    def without_waste(self, solution: Solution) -> Solution:
        """An answer of `best_rates`, with whatever more one user can have at no cost to the other.

        Only the user with the lower priority can have any: the other's rate is what limits.
        """
        more = np.eye(2)[int(solution.mu[1] < solution.mu[0])]
        if min(solution.mu) > _SPARE * max(solution.mu) or not solution.converged:
            return solution
        return self.best_rates(solution.rates, more)

    def best_rates_and_more(
        self, at_least: PairLike, along: PairLike, callback: Callback = None
    ) -> tuple[Solution, Pair]:
        """`best_rates` with powers that also carry what is free, and the rates including that."""
        asked = self.best_rates(at_least, along, callback)
        full = self.without_waste(asked)
        rates = _pair(np.minimum(asked.rates, full.rates))
        # What is free was not asked for, and rounding can hide its last digits.
        is_close = full.gap < _FREE_GAP and sum(rates) >= (1 - LEEWAY) * sum(asked.rates)
        solution = replace(
            full,
            rates=rates,
            converged=full.converged or (asked.converged and is_close),
            mu=asked.mu,
            value=asked.value,
            upper_bound=asked.upper_bound,
            iterations=asked.iterations,
            _witness=asked._witness,
        )
        return solution, full.rates

    def shortfall(self, solution: Solution) -> str:
        """Why `solution` has not converged."""
        cause = "Rounding allows no more accuracy on this channel."
        if solution.iterations >= self.limit:
            cause = "Raise max_iterations for more accuracy."
        r1, r2 = solution.rates
        return (
            f"The search stopped after {solution.iterations} iterations, at the rates "
            f"({r1:.6g}, {r2:.6g}) and a gap of {solution.gap:.1e}. That is short of the "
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

    def _no_power(self, run: SolverRun) -> Solution:
        """The answer for rates of zero."""
        proof = _Proof((1.0, 1.0), 0.0, NOTHING.witness.prices)
        silence = self._solution(self.radio, NOTHING, run, lambda _: (0.0, 0.0), proof)
        return replace(silence, power=(0.0, 0.0))

    def _farthest(self, at_least: Floats, along: Floats, run: SolverRun) -> Mixture:
        question = Question.farthest(at_least, along)
        return self.mixer.answer(question, run, until=lambda m: m.is_settled(run.aim))

    def _keep(
        self, name: str, rates: Floats, mixer: Mixer, budgets: Pair, run: SolverRun, limit: str
    ) -> tuple[Mixture, Floats]:
        """A mixture that carries `rates`, and those rates, lowered if they are on the edge."""
        self._require_senders(name, rates)
        size = rates.max()
        mixture = mixer.answer(
            Question.farthest(np.zeros(2), rates / size, budgets),
            run,
            until=lambda m: m.reward * (1 - self.leeway) >= size or m.is_settled(self.leeway),
        )
        if despite_rounding(mixture.bound, size) < size:
            reachable = _pair(mixture.rates * (1 - 1e-5))  # so that six digits cannot overstate it
            raise UnreachableRates(name, _pair(rates), f"cannot be reached {limit}", reachable)
        return mixture, np.minimum(rates, mixture.rates * (1 - self.leeway))

    def _require_senders(self, name: str, rates: Floats) -> None:
        for user in np.flatnonzero((rates > 0) & ~self.can_send):
            reason = (
                f"cannot be reached: user {user + 1} can only have a rate of 0, since it has no "
                "budget or no path to the receiver"
            )
            raise UnreachableRates(name, _pair(rates), reason)

    def _solution(
        self, radio: Radio, mixture: Mixture, run: SolverRun, choose: Choose, proof: _Proof
    ) -> Solution:
        """Average the mixture's policies, and `choose` rates that (11)-(13) allow those powers."""
        prices, used = mixture.witness.prices, radio.channel
        mu = proof.mu
        powers, schedule, pentagon = Powers(*UNWRITTEN), None, mixture.pentagon
        if run.needs_powers:
            powers, schedule = radio.average([t.prices for t in mixture.trials], mixture.weights)
            used = schedule.apply(radio.channel) if schedule else radio.channel
            pentagon = rate_bounds(used, powers)
        rates = choose(pentagon)
        if run.needs_powers:
            powers = edges.with_relay_named(used, powers, rates, "inter")
        value = mu[0] * rates[0] + mu[1] * rates[1]
        bound = despite_rounding(proof.bound, value)
        end = Progress(run.iterations, time.perf_counter() - self.started, value, bound)
        return Solution(
            rates=rates,
            value=value,
            upper_bound=bound,
            converged=bool(0 <= bound - value <= self.tolerance * bound) and not run.was_cut,
            iterations=run.iterations,
            powers=powers,
            multipliers=_multipliers(radio, prices, mu),
            history=History(*(np.array([entry]) for entry in end)),
            mu=mu,
            power=self.request.power,
            scheme="inter",
            s4="direct",
            method="mixing",
            _policy=partial(_policy, replace(radio, channel=_NO_CHANNEL), prices),
            schedule=schedule,
            peak=self.request.peak,
            _chance=used.probability,
            coherent=radio.coherent,
            _channel=radio.channel,
            _witness=_multipliers(radio, proof.prices, mu),
        )

    def _keeping(self, promise: Floats, solution: Solution) -> Solution:
        """`solution`, which has not converged unless it keeps the promise."""
        is_kept = np.all(solution.rates >= promise * (1 - 2 * self.leeway))
        return solution if is_kept else replace(solution, converged=False)


def _multipliers(radio: Radio, prices: Prices, mu: Pair) -> Multipliers:
    """`prices` in the units of (22)-(27), for the priorities `mu`."""
    with np.errstate(divide="ignore"):  # a budget of zero has an infinite price
        lambda1, lambda2 = _pair(max(mu) / (prices.units * radio.power))
    return Multipliers(lambda1, lambda2, max(mu) * prices.beta)


def _direction(along: PairLike) -> Floats:
    """`along`, checked and scaled so that its larger part is 1."""
    direction = check.pair("along", along)
    if not any(direction):
        raise ValueError("along is (0, 0). Give at least one user a share of what is left.")
    return np.divide(direction, max(direction))


def _policy(radio: Radio, prices: Prices, other: Channel) -> Powers:
    check_channel(other)
    return replace(radio, channel=other).average([prices], [1.0])[0]


def fair_point(pentagon: RateBounds) -> Pair:
    """The rates with the greatest product: of those with the greatest sum, the nearest to equal."""
    (least, _), (most, rest) = pentagon.corner((0, 1)), pentagon.corner((1, 0))
    first = min(max((most + rest) / 2, least), most)
    return first, min(pentagon.r2, pentagon.total - first)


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
