"""Quantities as people write them: 0.2, "23 dBm", "-169dBm/Hz", "180kHz", "1Mbit/s"."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from . import _display
from ._types import Pair

Typed = float | str
Noise = Typed | Sequence[Typed] | None  # one value, one for each node, or a name in a file

# Each unit's reference. Plain dB, which only a column's name may have, is relative to no watt.
UNITS = {"dbm": 1e-3, "dbw": 1.0, "mw": 1e-3, "w": 1.0, "db": 1.0}
_OF_WATTS = {"dbm": "dBm", "dbw": "dBW", "mw": "mW", "w": "W"}
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[-+]?inf|nan) *"
_IN_A_NAME = re.compile(r".*(?:(db[mw]?)|[\W_](mw|w))[\W_]*", re.I)
# What makes a power a density: "/Hz", "per 15 kHz", the end of "W Hz-1" or "dbm_hz", or a word.
_PER_BAND = re.compile(
    r"(?: *(?:/|per)[\W_]*([1-9]\d*\.?\d*)? ?|(?:(?<=w)|(?<=dbm)|(?<=db)(?!m))[\W_]*)"
    r"([kmg]?)h(?:ert)?z(?:\W*1)?|psd|density",
    re.I,
)
_DASH = re.compile("[\u2010-\u2014\u2212]")  # hyphens, dashes and the minus sign
_GROUPING = re.compile(r"(?<=\d)_(?=\d{3}(?!\d))")  # as in 180_000
_EXPONENT = re.compile(r"(?<=\d)(?=[⁰¹²³⁴-⁹])")
_QUOTES = re.compile("['\"\u2018\u2019\u201c\u201d]")
# Something is added to a noise. The sign of a list's next power does not count.
_PLUS_A_FIGURE = re.compile(r"(dbm|dbw|hz)\s*\+(?![\d.]+ *db[mw])", re.I)
USE_A_POINT = "A decimal comma must be written as a point."
ADD_THE_FIGURE = (
    "Add the noise figure to the density yourself, and give the sum as the noise: -174dBm/Hz with "
    "a figure of 5 dB is -169dBm/Hz."
)
_NEED_UNITS = (
    "The noise has a unit, so both powers need one too, but {}. Give the most that each user may "
    "send, as in --peak 23dBm 23dBm or peak: [23dBm, 23dBm], or the averages, as in --power 10dBm "
    "50mW or power: [10dBm, 50mW], or both."
)


def parse(what: str, given: Typed) -> float:
    """Read a power. With a unit, the result is in watts."""
    match = re.fullmatch(rf"{NUMBER}(dbm|dbw|(?-i:mW|mw|Mw)|w|)", plain(given), re.I)
    if match is None:
        raise ValueError(
            f"{what} must be a number, alone or with dBm, dBW, W or mW, not {given!r}."
        )
    value, unit = float(match[1]), match[2].lower()
    if unit.startswith("db"):
        value = math.inf if value > 3000 else 10 ** (value / 10)
    if not 0 <= value < math.inf:
        ways = f"{match[1]}dBm" + f", or {match[1]}dBm/Hz for a density" * (what == "noise")
        advice = "" if unit or not value < 0 else f" If it is in dBm, write {ways}."
        raise ValueError(f"{what} must be finite and not negative, not {given!r}.{advice}")
    return value * UNITS.get(unit, 1.0)


def hertz(width: Typed | None) -> float | None:
    """Read a subchannel's width, if there is one."""
    if width is None:
        return None
    match = re.fullmatch(rf"{NUMBER}(?:([kmg]?)hz)?", plain(width).lower())
    if match and 0 < (value := float(match[1]) * _PREFIXES[match[2] or ""]) < math.inf:
        return value
    raise ValueError(
        f"subchannel_width must be above 0, as in 180kHz or 1.4MHz, not {width!r}."
        f"{_if_decimal_comma(width)}"
    )


def hertz_text(width: float) -> str:
    return f"{width / 1e6:g} MHz" if width >= 1e6 else f"{width / 1e3:g} kHz"


def rate(given: Typed, width: float | None) -> float:
    """Read a rate, and return it in bits per real channel use. `width` is in hertz."""
    # A capital B would be bytes.
    match = re.fullmatch(rf"{NUMBER}(?:([kmg]?)(?-i:bits?/s|b/s|bps))?", plain(given), re.I)
    if match is None or not 0 <= float(match[1]) < math.inf:
        raise ValueError(
            "A rate must be a finite number, not negative, alone or with bit/s, kbit/s, Mbit/s or "
            f"Gbit/s, not {given!r}."
        )
    if match[2] is None:
        return float(match[1])
    per_second = _display.bits_per_second(_needed(f"The rate {given} is per second", width))
    return float(match[1]) * _PREFIXES[match[2].lower()] / per_second


def as_a_number(text: str) -> str:
    """How to give a quantity such as "23dBm" where only a number will do, or "" if it is none."""
    match = re.fullmatch(rf"{NUMBER}(.*)", plain(text), re.I)
    number, unit = (float(match[1]), match[2].lower()) if match else (math.nan, "")
    with suppress(ValueError, OverflowError):
        if unit in _OF_WATTS:
            return (
                f"With gains that are per watt, give it in watts: {text} is {parse('', text):.6g}."
            )
        if unit == "db":
            return f"Give it as a linear ratio: {text} is {10 ** (number / 10):.6g}."
        if unit.endswith("hz"):
            return f"Give it in hertz: {text} is {hertz(text):.10g}."
        if unit:
            return (
                f"Give it in bits per real channel use: {text} is {rate(text, 1.0):.10g} divided "
                "by the width of a subchannel in hertz."
            )
    return ""


class NoiseFloor(NamedTuple):
    """What is known of the noise: its values, or how to read those that a file holds."""

    unit: str  # a key of `UNITS`, or ""
    bands: float | None  # what turns a density into the power on one subchannel
    powers: tuple[float, ...] = ()  # on one subchannel, at the receiver, user 1 and user 2
    text: str = ""  # those values as they were typed

    @property
    def in_watts(self) -> bool:
        """Whether the unit says how many watts the noise is."""
        return self.unit in _OF_WATTS


def noise_floor(noise: Noise, width: float | None) -> NoiseFloor:
    """Read the option `noise`: a value, one for each node, a name in a file, or None."""
    if noise is None or is_name(noise):
        return NoiseFloor(unit_in(str(noise)), bands(repr(noise), str(noise), width))
    if _PLUS_A_FIGURE.search(plain(noise)):
        raise ValueError(f"noise must be a value, not the sum {noise!r}. {ADD_THE_FIGURE}")
    given = entries(noise)
    if len(given) not in (1, 3):
        raise ValueError(
            f"noise must be one value, or three: at the receiver, user 1 and user 2, not {noise!r}."
            f"{_if_decimal_comma(noise)}"
        )
    spans = [bands(f"noise {noise}", value, width) for value in given]
    powers = [parse("noise", of_power(v)) * (n or 1) for v, n in zip(given, spans, strict=True)]
    if not all(0 < power < math.inf for power in powers):
        raise ValueError(f"noise must be finite and above zero, not {noise!r}.")
    written = [_unit_of(of_power(value)).lower() for value in given]
    if any(written) and not all(written):
        raise ValueError(f"Give a unit to all three noises or to none, not as in {noise!r}.")
    return NoiseFloor(written[0], spans[0], tuple(powers * 3)[:3], ", ".join(given))


def bands(what: str, text: Typed, width: float | None) -> float | None:
    """What turns a density into the power on one subchannel, if `text` shows a density."""
    if re.search(r"(?i)(sqrt|√|rt)\W*hz", plain(text)):
        raise ValueError(f"{what} is the root of a density. Square it, and give it per hertz.")
    if not (found := _PER_BAND.findall(plain(text))):
        return None
    count, prefix = max(found)
    band = float(count or 1) * _PREFIXES[prefix.lower()]
    return _needed(f"{what} is a density, not a power", width) / band


def is_name(noise: Noise) -> bool:
    """Whether `noise` names a column or variable, rather than giving values."""
    value = r"""[\[('" ]*[-+]?(\.?\d|inf$|nan$)|$"""
    return isinstance(noise, str) and not re.match(value, plain(noise), re.I)


def unit_in(name: str) -> str:
    """The key of `UNITS` that a name such as ``noise_dbm`` or ``N0 (mW/Hz)`` ends in, or ""."""
    match = _IN_A_NAME.fullmatch(of_power(name))
    return (match[1] or match[2]).lower() if match else ""


def has_unit(noise: Noise) -> bool:
    """Whether a noise, be it values or a name, says how many watts it is."""
    return noise_floor(noise, 1.0).in_watts


class Allowance(NamedTuple):
    """Both users' linear budgets and peaks, and the unit in which each user's were typed."""

    power: Pair
    peak: Pair | None
    power_units: tuple[str, str]


class PerUser(NamedTuple):
    """A linear power for each user, and the unit in which it was typed, such as "dBm", or ""."""

    values: Pair
    units: tuple[str, str]

    @property
    def bare(self) -> list[float]:
        """The values that have no unit. Zero and infinity, which need none, are left out."""
        each = zip(self.values, self.units, strict=True)
        return [value for value, unit in each if not unit and 0 < value < math.inf]


def allowance(power: object, peak: object, noise: Noise) -> Allowance:
    """Turn the typed budgets and peaks, either of which may be None, into the unit of the noise.

    A gain over the noise is the SNR for one unit of power. So if the noise has a unit, the powers
    need one, and the other way round. All are then in watts, and the budgets default to the peaks.
    """
    in_watts = has_unit(noise)
    peaks, budgets = per_user("peak", peak, in_watts), per_user("power", power, in_watts)
    for name, given in (("peak", peaks), ("power", budgets)):
        if in_watts and given and given.bare:
            raise ValueError(_NEED_UNITS.format(f"a {name} is {given.bare[0]:g}"))
    return with_defaults(budgets, peaks, in_watts)


def with_defaults(budgets: PerUser | None, peaks: PerUser | None, in_watts: bool) -> Allowance:
    """The allowance of these limits. Absent budgets are the peaks if `in_watts`, or else 1."""
    peaks = peaks or PerUser((math.inf, math.inf), ("", ""))
    if budgets is None:
        if in_watts and math.inf in peaks.values:
            raise ValueError(_NEED_UNITS.format("a user has neither a budget nor a peak"))
        budgets = peaks if in_watts else PerUser((1.0, 1.0), ("", ""))
    first, second = (
        of_budget or of_peak or ("W" if in_watts else "")
        for of_budget, of_peak in zip(budgets.units, peaks.units, strict=True)
    )
    is_limited = min(peaks.values) < math.inf
    return Allowance(budgets.values, peaks.values if is_limited else None, (first, second))


def power_text(powers: Iterable[float], power_units: Sequence[str]) -> list[str]:
    """A linear power for each user, written in that user's unit of `Allowance.power_units`."""
    texts = []
    for power, unit in zip(powers, power_units, strict=True):
        number = power / UNITS.get(unit.lower(), 1.0)
        if unit.startswith("dB"):
            number = round(10 * math.log10(number), 2) if number > 0 else -math.inf
        texts.append(f"{number:zg} {unit}".strip())
    return texts


def entries(given: object) -> list[str]:
    """The entries of a list, which may be written as `[1, 2]`, `1,2` or `23 dBm 200 mW`."""
    if isinstance(given, str):
        text = _QUOTES.sub("", plain(given)).strip("[]()").strip().removesuffix(",")
        return re.split(r"\s*,\s*|(?<!/)(?<!per)\s+(?=[-+.\d]|(?i:inf))", text)
    values = given.tolist() if hasattr(given, "tolist") else given  # from NumPy or pandas
    listed = values if isinstance(values, Sequence) else [values]
    return [_QUOTES.sub("", plain(entry)) for entry in listed]


def per_user(name: str, given: object, in_watts: bool) -> PerUser | None:
    """Read both users' `power` or `peak`, if it is given. `in_watts` says if the noise is."""
    if given is None:
        return None
    if len(pair := entries(given)) != 2:
        raise ValueError(
            f"{name} must be two values, one per user, not {given!r}.{_if_decimal_comma(given)}"
        )
    values = []
    for user, typed in enumerate(pair, 1):
        is_free = name == "peak" and typed.lower() in ("inf", ".inf")  # YAML writes .inf
        values.append(math.inf if is_free else parse(f"{name} of user {user}", typed))
        if _unit_of(typed) and not in_watts:
            raise ValueError(
                f"The {name} {typed} has a unit, so the noise needs one too: a value such as "
                "--noise -94dBm or -169dBm/Hz, or a name with the unit in it, such as --noise "
                "noise_dbm or noise_w_hz (with --name noise_w_hz=THEIRS if the file has another). "
                "If the gains are already over the noise, give the powers as plain numbers."
            )
    return PerUser((values[0], values[1]), (_unit_of(pair[0]), _unit_of(pair[1])))


def _if_decimal_comma(given: object) -> str:
    """The end of a refusal, if the cause may be a number such as 312,5."""
    return f" {USE_A_POINT}" if re.search(r"\d,\d", str(given)) else ""


def _needed(reason: str, width: float | None) -> float:
    if width is None:
        raise ValueError(
            f"{reason}, so it needs the width of a subchannel. Give it as in --subchannel-width "
            "180kHz (or subchannel_width, in Python, a scenario or a chapter)."
        )
    return width


def _unit_of(power: Typed) -> str:
    return _OF_WATTS.get(re.sub(NUMBER, "", plain(power).lower()), "")


def of_power(text: Typed) -> str:
    """A noise or its name, without what makes it a density."""
    return _PER_BAND.sub("", plain(text)).strip()


def plain(given: object) -> str:
    """A value as a keyboard would have typed it, though it was pasted from a paper or from code."""
    text = _EXPONENT.sub("^", str(given))  # or the next line would turn 10³ into 103
    text = _DASH.sub("-", unicodedata.normalize("NFKC", text))
    return _GROUPING.sub("", text).strip()
