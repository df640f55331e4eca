"""Powers as people write them: 0.2, "200mW", "23 dBm"."""

import math
import re
from collections.abc import Sequence

# Each unit's reference. Plain dB, which only a column's name may have, is relative to no watt.
UNITS = {"dbm": 1e-3, "dbw": 1.0, "mw": 1e-3, "w": 1.0, "db": 1.0}
_OF_WATTS = ("dbm", "dbw", "mw", "w")
_WRITTEN = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[-+]?inf|nan) *([^\W\d_]*)", re.I)
_IN_A_NAME = re.compile(r".*(?:(db[mw]?)|[\W_](mw|w))\W*", re.I)


def parse(what: str, given: float | str) -> float:
    """Read a number, or text that holds one. With a unit, the result is in watts."""
    match = _WRITTEN.fullmatch(_plain(given))
    if match is None or match[2].lower() not in (*_OF_WATTS, "") or match[2] == "MW":
        raise ValueError(
            f"{what} must be a number, alone or with dBm, dBW, W or mW, not {given!r}."
        )
    value, unit = float(match[1]), match[2].lower()
    if unit.startswith("db"):
        value = math.inf if value > 3000 else 10 ** (value / 10)
    if not 0 <= value < math.inf:
        advice = "" if unit or not value < 0 else f" If it is in dBm, write {match[1]}dBm."
        raise ValueError(f"{what} must be finite and not negative, not {given!r}.{advice}")
    return value * UNITS.get(unit, 1.0)


def is_name(noise: float | str) -> bool:
    """Whether `noise` names a column or variable, rather than giving a value."""
    return isinstance(noise, str) and not re.match(r"[-+]?(\.?\d|inf$|nan$)", _plain(noise), re.I)


def unit_in(name: str) -> str:
    """The key of `UNITS` that a name such as ``noise_dbm`` or ``Noise (mW)`` ends in, or ""."""
    match = _IN_A_NAME.fullmatch(name)
    return (match[1] or match[2]).lower() if match else ""


def budgets(power: Sequence[float | str], noise: float | str | None) -> tuple[float, float]:
    """Both users' linear power budgets, in the unit of the noise.

    A gain over the noise is the SNR for one unit of power. So if the noise has a unit, the budgets
    need one, and the other way round. Both are then in watts.
    """
    if isinstance(power, str) or not hasattr(power, "__len__") or len(power) != 2:
        raise ValueError(f"power must be two budgets, one per user, not {power!r}.")
    first, second = (parse(f"power of user {user}", p) for user, p in enumerate(power, 1))
    noise_in_watts = has_unit(noise)
    for given, budget in zip(power, (first, second), strict=True):
        if has_unit(given) and not noise_in_watts:
            raise ValueError(
                f"The power {given} has a unit, so the noise needs one too: a value such as "
                "--noise -94dBm, or a column with the unit in its name, such as --noise noise_dbm. "
                "If the gains are already over the noise, give the powers as plain numbers."
            )
        if noise_in_watts and not has_unit(given) and budget:  # 0 is 0 in any unit.
            raise ValueError(
                f"The noise {noise} has a unit, so both powers need one too, but one is {given}. "
                "Write them as in --power 23dBm 200mW, or power: [23dBm, 200mW]."
            )
    return first, second


def has_unit(power: float | str | None) -> bool:
    """Whether a power, be it a value or the name of a noise, says how many watts it is."""
    if power is None or is_name(power):
        return unit_in(str(power)) in _OF_WATTS
    parse("noise", power)  # An unknown unit is refused, not taken for none.
    return _plain(power).lower().endswith(_OF_WATTS)


def _plain(given: float | str) -> str:
    return str(given).strip().replace("\u2212", "-")
