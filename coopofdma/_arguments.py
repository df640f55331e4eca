"""Checks of the arguments that several public functions share."""

import math
from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import get_args

from . import units
from ._types import Pair, PairLike, Scheme

SCHEMES = get_args(Scheme)


def number(name: str, value: object) -> float:
    """A finite number that is not negative."""
    _refuse_text(name, value)
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise ValueError(f"{name} must be finite and not negative, not {value!r}.")
    return float(value)


def _refuse_text(name: str, value: object) -> None:
    """Commands and scenarios take "23dBm", so people try it in Python. Say which number it is."""
    if isinstance(value, str):
        fault = f"{name} must be a number, not the text {value!r}."
        raise ValueError(f"{fault} {units.as_a_number(value)}".strip())


def pair(name: str, value: PairLike, read: Callable[[str, object], float] = number) -> Pair:
    """One number per user, by default finite and not negative."""
    try:
        first, second = value
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be two numbers, one per user, not {value!r}.") from None
    return read(f"{name} of user 1", first), read(f"{name} of user 2", second)


def peaks(peak: PairLike | None) -> Pair | None:
    """The limits on peak power, or None if neither user has one."""

    def limit(name: str, value: object) -> float:
        _refuse_text(name, value)
        if isinstance(value, bool) or not isinstance(value, Real) or not float(value) >= 0:
            raise ValueError(f"{name} must be 0 or more, or math.inf for no limit, not {value!r}.")
        return float(value)

    limits = (math.inf, math.inf) if peak is None else pair("peak", peak, limit)
    return limits if min(limits) < math.inf else None


def usable_power(power: Pair, peak: Pair | None) -> Pair:
    """The budgets, capped by the peaks: no user's average can pass the most that it may send."""
    first, second = map(min, power, peak or power)
    return first, second


def priorities(mu: PairLike) -> Pair:
    checked = pair("mu", mu)
    if not any(checked):
        raise ValueError("mu is (0, 0). Give at least one user a positive priority.")
    return checked


def count(name: str, value: object, least: int, most: float = math.inf) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        span = f"at least {least}" if most == math.inf else f"from {least} to {most}"
        raise ValueError(f"{name} must be a whole number, {span}, not {value!r}.")
    return int(value)


def choice(name: str, value: object, allowed: Sequence[str]) -> None:
    if value not in allowed:
        raise ValueError(f"{name} must be {' or '.join(map(repr, allowed))}, not {value!r}.")
