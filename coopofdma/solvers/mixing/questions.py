"""`best_rates`, `fair_rates` and `least_power`: the questions that only mixing answers."""

import numpy as np

from ... import _arguments as check
from ..._types import Callback, Duplex, PairLike
from ...channel import Channel
from ...solution import Solution
from ..request import Request
from .solver import MixingSolver


def best_rates(
    channel: Channel,
    at_least: PairLike = (0, 0),
    along: PairLike = (1, 1),
    power: PairLike = (1, 1),
    *,
    peak: PairLike | None = None,
    duplex: Duplex = "full",
    tolerance: float | None = None,
    max_iterations: int | None = None,
    callback: Callback = None,
) -> Solution:
    """Find the rates `at_least + t * along` with the greatest t >= 0 that the budgets allow.

    The defaults give the greatest equal rates, and `along=(2, 1)` gives user 1 twice user 2's rate.
    `at_least=(0.5, 0), along=(0, 1)` promises user 1 half a bit, and gives the rest to user 2. A
    promise on the very edge of the region is kept to within 1e-7 of itself, or `tolerance` if that
    is smaller. One beyond it raises a `ValueError`, which says what can be reached.

    The result's `mu` are the priorities for which its rates are optimal, so `value` and
    `upper_bound` certify them as usual. The scheme is InterSCE with `s4="direct"`. The other
    arguments are those of `solve`, and `tolerance` is 1e-7 by default.

    Example:
        >>> r1, r2 = best_rates(Channel(s10=1, s20=2, s12=0, s21=0)).rates
        >>> round(r1, 6), round(r2, 6)  # each has half of log2(1 + 1 + 2) / 2
        (0.5, 0.5)
    """
    promise, direction = check.pair("at_least", at_least), check.pair("along", along)
    if not any(direction):
        raise ValueError("along is (0, 0). Give at least one user a share of what is left.")
    limits = {"tolerance": tolerance, "max_iterations": max_iterations}
    solver = MixingSolver(Request.of(channel, power, peak, duplex=duplex, **limits))
    unit = np.divide(direction, max(direction))
    return solver.checked(solver.best_rates(np.array(promise), unit, callback))


def fair_rates(
    channel: Channel,
    power: PairLike = (1, 1),
    *,
    peak: PairLike | None = None,
    duplex: Duplex = "full",
    tolerance: float | None = None,
    max_iterations: int | None = None,
    callback: Callback = None,
) -> Solution:
    """Find the proportionally fair rates: those with the greatest log R1 + log R2.

    They are unique, and neither user could have more at no cost to the other. If one user can have
    no rate at all, the other gets its greatest. The arguments are those of `best_rates`, and the
    tolerance is that of sqrt(R1 R2).

    Example:
        >>> r1, r2 = fair_rates(Channel(s10=14, s20=1, s12=0, s21=0)).rates
        >>> round(r1, 3), round(r2, 3)  # user 2 is decoded last, and the sum is log2(16) / 2
        (1.5, 0.5)
    """
    limits = {"tolerance": tolerance, "max_iterations": max_iterations}
    solver = MixingSolver(Request.of(channel, power, peak, duplex=duplex, **limits))
    return solver.checked(solver.fair_rates(callback))


def least_power(
    channel: Channel,
    rates: PairLike,
    power: PairLike = (1, 1),
    *,
    peak: PairLike | None = None,
    duplex: Duplex = "full",
    tolerance: float | None = None,
    max_iterations: int | None = None,
    callback: Callback = None,
) -> Solution:
    """Find the least factor on both budgets with which the users can have `rates`, in bits.

    The result's `power` holds the scaled budgets, and the factor may be above 1. A user who does
    not need all of its own spends the least that it can, as `powers.spent` shows. `peak` is not
    scaled, and rates that no power within it carries raise a `ValueError`, which says what can be
    carried. The scheme, the result's `mu` and the other arguments are those of `best_rates`.

    Example:
        >>> channel = Channel(s10=1, s20=1, s12=0, s21=0)
        >>> round(least_power(channel, rates=(0.5, 0.5)).power[0], 6)  # 1 + 2 P = 4
        1.5
    """
    wanted = np.array(check.pair("rates", rates))
    limits = {"tolerance": tolerance, "max_iterations": max_iterations}
    solver = MixingSolver(Request.of(channel, power, peak, duplex=duplex, **limits))
    return solver.checked(solver.least_power(wanted, callback))
