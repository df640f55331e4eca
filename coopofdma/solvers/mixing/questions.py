"""`best_rates`, `fair_rates` and `least_power`: the questions that only mixing answers."""

from ..._types import Callback, Duplex, PairLike
from ...channel import Channel
from ...solution import Solution
from ..request import Request, check_flag
from .solver import MixingSolver


def best_rates(
    channel: Channel,
    at_least: PairLike = (0, 0),
    along: PairLike = (1, 1),
    power: PairLike = (1, 1),
    *,
    peak: PairLike | None = None,
    duplex: Duplex = "full",
    coherent: bool = True,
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
    options = {"duplex": duplex, "coherent": coherent}
    limits = {"tolerance": tolerance, "max_iterations": max_iterations}
    solver = MixingSolver(Request.of(channel, power, peak, **options, **limits))
    return solver.checked(solver.best_rates(at_least, along, callback))


def fair_rates(
    channel: Channel,
    power: PairLike = (1, 1),
    *,
    peak: PairLike | None = None,
    duplex: Duplex = "full",
    coherent: bool = True,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    callback: Callback = None,
) -> Solution:
    """Find the proportionally fair rates: those with the greatest log R1 + log R2.

    They are unique, and neither user could have more at no cost to the other. If one user can have
    no rate at all, the other gets its greatest. The arguments are those of `best_rates`, and the
    tolerance is that of sqrt(R1 R2).

    Returns:
        A `Solution` with those `rates`. Its `mu` are the priorities for which they are optimal.

    Example:
        >>> import coopofdma as co
        >>> r1, r2 = co.fair_rates(co.Channel(s10=14, s20=1, s12=0, s21=0)).rates
        >>> round(r1, 3), round(r2, 3)  # user 2 is decoded last, and the sum is log2(16) / 2
        (1.5, 0.5)
    """
    options = {"duplex": duplex, "coherent": coherent}
    limits = {"tolerance": tolerance, "max_iterations": max_iterations}
    solver = MixingSolver(Request.of(channel, power, peak, **options, **limits))
    return solver.checked(solver.fair_rates(callback))


def least_power(
    channel: Channel,
    rates: PairLike,
    power: PairLike = (1, 1),
    *,
    total: bool = False,
    peak: PairLike | None = None,
    duplex: Duplex = "full",
    coherent: bool = True,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    callback: Callback = None,
) -> Solution:
    """Find the least factor on both budgets, or the least total power, that carries `rates`.

    This is the power that is radiated, and not what a battery supplies. The scheme, and the
    arguments not listed here, are those of `best_rates`.

    Args:
        rates: The rates to carry, in bits.
        power: The budgets. The factor scales both, and may be above 1. `peak` is not scaled.
        total: Whether to find the least sum of the two mean powers, with each user within its
            budget, in place of the factor.

    Returns:
        A `Solution` whose `power` holds the scaled budgets or, with `total`, the power that each
        user needs. A user who does not need all of its own spends the least that it can, as
        `spent` shows. `mu` are the priorities for which the rates are optimal.

    Raises:
        ValueError: If no power within `peak` carries the rates or, with `total`, none within the
            budgets. The message says what can be carried.

    Example:
        >>> import coopofdma as co
        >>> channel = co.Channel(s10=1, s20=1, s12=0, s21=0)
        >>> round(co.least_power(channel, rates=(0.5, 0.5)).power[0], 6)  # 1 + 2 P = 4
        1.5
        >>> round(sum(co.least_power(channel, (0.5, 0.5), power=(9, 2), total=True).spent), 5)
        3.0
    """
    check_flag("total", total)
    options = {"duplex": duplex, "coherent": coherent}
    limits = {"tolerance": tolerance, "max_iterations": max_iterations}
    solver = MixingSolver(Request.of(channel, power, peak, **options, **limits))
    find = solver.least_total if total else solver.least_power
    return solver.checked(find(rates, callback))
