"""Requests at the edge of the problem: a zero priority, users who cannot send, absurd SNRs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arguments import Pair
from .._compiled import Array, kernel, sum_blocks
from ..channel import Channel
from ..rates import gains_of
from .problem import FINEST, Outcome, Problem, Run

# Beyond these mean SNRs the kernels' products would overflow or vanish.
_LOWEST_SNR, _HIGHEST_SNR = 1e-60, 1e60


@dataclass(frozen=True)
class Survey:
    can_send: list[bool]  # whether each user can reach any positive rate
    in_range: bool


@kernel
def _mean_gains(gains: Any, probability: Array, first: int, end: int) -> Array:
    s10, s20, s12, s21 = gains
    means = np.zeros((4, s10.shape[1]))
    for state in range(first, end):
        chance = probability[state]
        for i in range(s10.shape[1]):
            means[0, i] += chance * s10[state, i]
            means[1, i] += chance * s20[state, i]
            means[2, i] += chance * s12[state, i]
            means[3, i] += chance * s21[state, i]
    return means


def survey(channel: Channel, power: Pair, scheme: str) -> Survey:
    given = gains_of(channel), channel.probability
    means = sum_blocks(lambda *rows: _mean_gains(*given, *rows), channel.shape)
    budgets = np.array(power * 2)[:, None]
    alive: Any = (means > 0) & (budgets > 0)
    if scheme == "inter":  # what is overheard on one subchannel can be sent on another
        alive = alive.any(axis=1)
    can_send = ((alive[:2] | alive[2:]) & (alive[0] | alive[1])).reshape(2, -1).any(axis=1)
    with np.errstate(over="ignore"):
        snr = means * budgets
    return Survey(can_send.tolist(), bool(snr[:2].max() > _LOWEST_SNR and snr.max() < _HIGHEST_SNR))


def silence(problem: Problem, bound: float) -> Outcome:
    point = problem.dual(np.full(2, np.inf), np.zeros(problem.betas))
    return Outcome(np.zeros((6, *problem.shape)), (0.0, 0.0), problem.mu2, point, bound)


def crude_bound(problem: Problem) -> float:
    """Jensen's inequality on c, with (20) at most 1 + 2 s10 p1 + 2 s20 p2. It cannot overflow."""
    peaks = np.log(2) + np.log([gain.max() for gain in problem.gains[:2]]) + np.log(problem.budgets)
    return max(float(problem.shape[1] * np.logaddexp(0, np.logaddexp(*peaks))), 1e-300)


def end_of_boundary(
    problem: Problem, run: Run, solve: Callable[..., Outcome], exact: bool
) -> Outcome:
    """With mu2 = 0, many points share the best R1. Find the top one through a tiny mu2.

    An `exact` method, one that is cheap at any tolerance, approaches it from mu2 = 0.01.
    """
    tolerance, start = run.tolerance, None
    if exact:
        run.tolerance, run.sharpness = FINEST, 0.01  # to resolve mu2 R2
    for mu2 in 10.0 ** np.arange(-2 if exact else -5, -18, -3):
        run.history.clear()
        outcome = solve(replace(problem, mu2=mu2), run, start)
        prices, beta = outcome.point.prices, outcome.point.beta
        bound = min(
            problem.dual(prices, beta).bound,
            problem.dual(prices * (1, 1e-12), 0 * beta).bound,  # if user 2 is not needed
        )
        closed = outcome.gap <= tolerance
        outcome = replace(outcome, mu2=0.0, bound=bound)
        if outcome.gap <= tolerance or run.exhausted or not (closed or mu2 > 1e-3):
            break
        shrink = np.where(beta <= mu2, 1e-3, 1)  # a beta below mu2 goes down with it
        start = prices * (1, shrink.max()), beta * shrink
    return outcome
