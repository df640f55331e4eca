"""Requests at the edge of the problem: a zero priority, users who cannot send, absurd SNRs."""

from collections.abc import Callable
from dataclasses import astuple, replace
from typing import NamedTuple

import numpy as np

from .._arrays import read_only
from .._blocks import Block, sum_blocks
from .._types import Floats, Pair, Scheme
from ..channel import Channel
from ..rates import Powers, Six, gains_of, rate_bounds
from ..solution import LEEWAY
from . import newton
from .newton import Start
from .problem import FINEST, Outcome, Point, Problem, SolverRun

# Beyond these mean SNRs the kernels' products would overflow or vanish.
LOWEST_SNR, HIGHEST_SNR = 1e-60, 1e60
OUT_OF_RANGE = "Gain times power is outside 1e-60 to 1e60. Check the units."

# Tiny priorities that are tried in turn in place of zero. An inexact method skips the first.
_STAND_INS = [0.1, 1e-5, 1e-8, 1e-11, 1e-14, 1e-17]
_INEXACT_FROM = 1e-5
_TRACE = 100  # a relay keeps this many times as much of its fresh power as it has of the rate

Solve = Callable[[Problem, SolverRun, Start | None], Outcome]


class Survey(NamedTuple):
    """What the mean gains tell about a request before it is solved."""

    can_send: tuple[bool, bool]  # whether each user can reach any positive rate
    direct_snr: float  # the best mean gain times budget of a direct link
    in_range: bool  # whether the mean SNRs lie between `LOWEST_SNR` and `HIGHEST_SNR`


def survey(channel: Channel, power: Pair, scheme: Scheme) -> Survey:
    gains = gains_of(channel)

    def mean_gains(block: Block) -> Floats:
        return np.einsum("nik,k->in", block.load(gains), channel.probability[block.states])

    means, budgets = sum_blocks(mean_gains, channel.shape), np.array(power * 2)
    alive = (means > 0) & (budgets > 0)  # shaped (subchannels, links)
    if scheme == "inter":  # what is overheard on one subchannel can be sent on another
        alive = np.atleast_2d(alive.any(axis=0))
    direct, overheard = alive[:, :2], alive[:, 2:]
    can_send = (direct | overheard) & direct.any(axis=1, keepdims=True)
    with np.errstate(over="ignore"):
        snr = means * budgets
    direct_snr = float(snr[:, :2].max())
    return Survey(
        can_send=(bool(can_send[:, 0].any()), bool(can_send[:, 1].any())),
        direct_snr=direct_snr,
        in_range=direct_snr > LOWEST_SNR and snr.max() < HIGHEST_SNR,
    )


def silence(problem: Problem, bound: float) -> Outcome:
    """The outcome in which nobody sends."""
    point = problem.dual(np.full(2, np.inf), np.zeros(problem.betas))
    return Outcome(np.zeros((6, *problem.shape)), (0.0, 0.0), problem.mu2, point, bound)


def crude_bound(problem: Problem) -> float:
    """An overflow-safe bound: Jensen's inequality on c, with A <= 1 + 2 s10 p1 + 2 s20 p2."""
    peaks = np.log(2) + np.log([gain.max() for gain in problem.gains[:2]]) + np.log(problem.budgets)
    return max(float(problem.shape[1] * np.logaddexp(0, np.logaddexp(*peaks))), 1e-300)


def with_relay_named(channel: Channel, powers: Powers, rates: Pair, scheme: Scheme) -> Powers:
    """The same signals, with the power of a user who only relays listed as common power.

    Where its partner's direct link is dead, a user's fresh and common powers do the same for the
    receiver, and Theorem 1 calls it all fresh. A user with next to no rate keeps a trace of that.
    """
    user = int(rates[1] < rates[0])
    if not rates[user] < LEEWAY * rates[1 - user]:
        return powers
    moved = (gains_of(channel)[1 - user] == 0) * (1 - _TRACE * rates[user] / rates[1 - user])
    if not moved.any():
        return powers
    direct, partner, common = Six._fields[3 * user : 3 * user + 3]
    six = vars(powers)
    changed = {name: six[name] * (1 - moved) for name in (direct, partner)}
    changed[common] = six[common] + moved * (six[direct] + six[partner])
    named = replace(powers, **changed)
    limits = np.multiply(astuple(rate_bounds(channel, named, scheme)), 1 + 1e-14)
    return named if np.all((*rates, sum(rates)) <= limits) else powers


def at_least_no_cooperation(problem: Problem, run: SolverRun, outcome: Outcome) -> Outcome:
    """`outcome`, or the optimum without cooperation under the same bound if that does better."""
    deaf = read_only(np.zeros(problem.shape))
    gains = problem.gains._replace(s12=deaf, s21=deaf)
    alone = Problem(gains, problem.probability, outcome.point.mu2, problem.budgets)
    powers = newton.solve(alone, SolverRun(run.aim, run.limit)).powers
    other = replace(problem.outcome(powers, outcome.point), bound=outcome.bound)
    return other if other.value > outcome.value else outcome


def end_of_boundary(problem: Problem, run: SolverRun, solve: Solve, is_exact: bool) -> Outcome:
    """With mu2 = 0, many points share the best R1. Find the top one, as the limit of a small mu2.

    A method `is_exact` if it is cheap at any tolerance. Such a method starts from a larger mu2,
    where the dual is smoother. It also solves as closely as it can, since R2 counts for so little.
    """
    aim, last = run.aim if is_exact else run.tolerance, None
    if is_exact:
        run.tolerance = FINEST / 100
    for mu2 in (mu2 for mu2 in _STAND_INS if is_exact or mu2 <= _INEXACT_FROM):
        run.history.clear()
        stand_in = solve(replace(problem, mu2=mu2), run, _shrunk(last, mu2) if last else None)
        last = stand_in.point
        outcome = replace(stand_in, mu2=0.0, bound=problem.dual(last.prices, last.beta).bound)
        if outcome.gap > aim:  # if user 2 is not needed, its power is free
            unaided = problem.dual(last.prices * (1, 1e-12), 0 * last.beta)
            if unaided.bound < outcome.bound:
                outcome = replace(outcome, bound=unaided.bound, witness=unaided)
        is_stuck = stand_in.gap > aim and mu2 <= _INEXACT_FROM
        if outcome.gap <= aim or run.exhausted or is_stuck:
            break
    return outcome


def _shrunk(point: Point, mu2: float) -> Start:
    """A start for a smaller `mu2`. A beta below it, and user 2's price, go down with it."""
    shrink = np.where(point.beta <= point.mu2, mu2 / point.mu2, 1)
    return Start(point.prices * (1, shrink.max()), point.beta * shrink)
