"""Turn gains, decibels or coefficients into linear gains over the noise, and judge them."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .. import _arrays, units
from .._arrays import Place
from .._types import Floats
from ..channel import LINKS, Channel
from . import names
from .names import COEFFICIENTS, COMPLEX, LINK_OF, Request, Selection, naming

IF_COMPLEX = f"{_arrays.NOT_A_GAIN} Only coefficients, named h10 and so on, may be complex."
_WEIGHTS = re.compile(r".*weights?|w|wt|p|pmf|counts?|occurrences?|fraction")
_RATIOS = ("1", "linear", "ratio", "none", "dimensionless", "unitless")
_RECEIVED = (
    "looks like a received power, and was read as a path gain. That is right if 0 dBm was sent. If "
    "not, add the transmit power to the noise: for 20 dBm and -94 dBm, give --noise -74dBm."
)
# Beyond these, the better direct link more likely has the wrong unit or sign than such an SNR.
_LOWEST_DB = -40.0
_HIGHEST_DB = 90.0
_HIGHEST_DB_PER_WATT = 170.0  # Even a path with no loss stays below it, over a noise of -140 dBm.
# Partners a step apart reach 120 dB. A loss of 40 dB or more with the wrong sign gives over 130.
_HIGHEST_PARTNER_DB = 130.0
_THERMAL_DBM = -174.0  # in one hertz, at room temperature
_COOLING_DB = 15.0  # A receiver that far below it would be at 9 kelvin.
_NARROWEST = 1e3  # the width in hertz by which a noise is judged, if none is given
_IF_NOT_OVER_NOISE = (
    "If the gains are not yet over the noise, give it: --noise -94dBm --peak 23dBm 23dBm."
)
_IF_LOSSES = (
    "If the values are path losses, change their sign: a path loss of 80 dB is a gain of -80 dB. "
    "If not, check the units of the gains, of --noise and of --power."
)


def with_noise_unit(request: Request, theirs: str, stated: str) -> Request:
    """The request, given the unit that the file has `stated` for its noise, which may be per Hz."""
    density = f"{request.source}, {theirs} is in {stated!r}"
    if bands := units.bands(f"{density}, so it", stated, request.width):
        asked, name = request.noise.unit, f"noise {stated}"
        unit = units.unit_in(name) if units.has_unit(name) else ""
        request = replace(request, noise=units.NoiseFloor(asked or unit, bands))
        if unit and not asked:
            request.doubts.append(
                f"{density}, so the budgets must be in watts. To type them with units, give "
                f"{_asking(request, unit, theirs)}."
            )
    unit, expected = _spelt(units.of_power(stated)), request.noise.unit
    if unit not in ("", expected):
        fact = _attribute(request, theirs, stated)
        if unit in units.UNITS and (expected or "db" in unit):
            way = _asking(request, unit, theirs)
            raise ValueError(f"{fact}. To read it in that unit, give {way}.")
        _doubt_unit(request, fact, "noise", unit, expected)
    return request


def by_unit(request: Request, ours: str, theirs: str, stated: str) -> str:
    """Our name for a link, given the unit that the file has `stated` for it."""
    unit, expected = _spelt(stated), units.unit_in(ours)
    if unit in ("", expected):
        return ours
    fact = _attribute(request, theirs, stated)
    if ours not in COEFFICIENTS and unit in ("db", "dbm"):
        if unit == "dbm":
            request.doubts.append(f"{fact}, so it {_RECEIVED}")
        return f"{LINK_OF[ours]}_db"
    _doubt_unit(request, fact, ours, unit, expected)
    return ours


def doubt_decibels(request: Request, by_attribute: Mapping[str, np.ndarray]) -> None:
    """Warn if the arrays that only an attribute calls decibels could well be linear."""
    if by_attribute and all(values.real.min() >= 0 for values in by_attribute.values()):
        request.doubts.append(
            f"{request.source}: only the attribute units says that {', '.join(by_attribute)} "
            f"{'are' if len(by_attribute) > 1 else 'is'} in dB, and no value is negative. The "
            "values were read as decibels, but xarray keeps that attribute through 10 ** (x / 10). "
            "If they are linear, remove it. If not, use names such as s10_db."
        )


def _spelt(unit: str) -> str:
    """A unit as `units.UNITS` spells it: "Decibels" is "db"."""
    return re.sub("watts?", "w", re.sub("decibels?", "db", names.key(unit)))


def _attribute(request: Request, theirs: str, stated: str) -> str:
    return f"{request.source}, {theirs} has the attribute units = {stated!r}"


def _doubt_unit(request: Request, fact: str, ours: str, unit: str, expected: str) -> None:
    """Refuse or warn of a `unit` that was not understood."""
    if "db" in unit or "db" in expected:
        raise ValueError(f"{fact}, which does not suit {ours}. Correct the name or the attribute.")
    if unit not in _RATIOS:
        request.doubts.append(
            f"{fact}, and was read as it stands. Check that the noise and the budgets match it."
        )


def _asking(request: Request, unit: str, theirs: str) -> str:
    """The options that read the file's noise in this unit. A density stays one."""
    ours = f"noise_{unit}{'_hz' * bool(request.noise.bands)}"
    return f"--noise {ours} with {naming(**{ours: theirs})}"


def linear(request: Request, ours: str, values: np.ndarray, place: Place) -> Floats:
    """Check what a file holds under one of our names, and turn it into powers or probabilities."""
    if ours not in COMPLEX:
        values = _arrays.reals(place(int(np.argmax(values.imag != 0))), values, IF_COMPLEX)
    unit = request.noise.unit if ours == "noise" else units.unit_in(ours)
    if unit.startswith("db"):
        values = _arrays.from_decibels(values, place)
    elif ours in COEFFICIENTS and ours.startswith("h"):
        values = _arrays.squared(values)
    advice = ""
    if ours == "noise":
        way = _asking(request, "dbm", request.names.get(ours, ours))
        advice = f"If it is in dBm, use {way}. For dBm/Hz, that name is noise_dbm_hz."
    elif ours in LINK_OF:
        advice = f"If the values are gains in dB, name them {LINK_OF[ours]}_db."
    _arrays.require_non_negative(values, place, advice)
    if ours == "noise" and values.min() == 0:
        raise ValueError(f"{place(int(values.argmin()))}: the noise is 0. It must be above zero.")
    return values * units.UNITS[unit] if unit else values


def over_noise(
    request: Request,
    selection: Selection,
    powers: dict[str, Floats],
    listeners: np.ndarray | None = None,
) -> list[Floats]:
    """Each link's gain: its `powers`, which may come in two parts, divided by the noise.

    If the links take turns in one column, `listeners` holds the node that listens in each row.
    """
    noise = request.noise
    if selection.links[0] in COEFFICIENTS and not (request.has_noise or "noise" in powers):
        request.doubts.append(
            f"{request.source} has coefficients and no noise, so the noise power was taken as 1. "
            "Give it with --noise, as in --noise 1e-12 or --noise -94dBm."
        )
    for theirs in (selection.theirs(ours) for ours in selection.links if ours.endswith("_db")):
        if units.unit_in(theirs) == "dbm" or "rssi" in names.key(theirs):
            request.doubts.append(f"{request.source}: {theirs!r} {_RECEIVED}")
            break
    if noise.in_watts and (noise.powers or "noise" in powers):
        least = (
            powers["noise"].min() * (noise.bands or 1) if "noise" in powers else min(noise.powers)
        )
        request.doubts.extend(doubt_noise(request.source, least, request.width))
    gains = dict[str, Floats]()
    with np.errstate(over="ignore"):
        for ours in selection.links:
            link = LINK_OF[ours]
            gains[link] = gains[link] + powers[ours] if link in gains else powers[ours]
        for link, gain in gains.items():
            if "noise" in powers:
                gains[link] = gain / (powers["noise"] * (noise.bands or 1))
            elif noise.powers:
                listener = int(link[2]) if listeners is None else listeners
                gains[link] = gain / np.take(noise.powers, listener)
    for link, gain in gains.items():
        if np.isinf(gain.max()):
            raise ValueError(f"{request.source}: {link} is too large. Check its unit, and --noise.")
    return list(gains.values())


def rescaled(request: Request, probability: Floats) -> Floats:
    """The states' probabilities, if the user named weights or counts that need not sum to 1."""
    theirs = names.key(re.split("[./]", request.names.get("probability", ""))[-1])
    are_weights = _WEIGHTS.fullmatch(theirs) and "prob" not in theirs
    return probability / probability.sum() if are_weights and probability.any() else probability


def steps(request: Request, selection: Selection) -> str:
    """What was done to the file's numbers, as the end of a phrase."""
    done = ["squared in magnitude"] if selection.links[0].startswith("h") else []
    if "noise" in selection.used:
        done.append(f"divided by the noise in {selection.theirs('noise')!r}")
    elif request.noise.powers:
        done.append(f"divided by the noise {request.noise.text}")
    if request.width and request.noise.bands:
        done[-1] += f" over {units.hertz_text(request.width)}"
    return f"; {' and '.join(done)}" if done else ""


def mean_snr_db(channel: Channel, power: tuple[float, float]) -> dict[str, float]:
    """Each link's mean SNR in dB, if its sender spreads its budget evenly over the subchannels."""
    means = {}
    for link in LINKS:
        gain = float((channel.probability @ getattr(channel, link)).mean())
        each = power[int(link[1]) - 1] / channel.subchannels
        means[link] = 10 * (math.log10(gain) + math.log10(each)) if gain and each else -math.inf
    return means


def doubt_snr(
    source: str, channel: Channel, power: tuple[float, float] | None, has_noise: bool = False
) -> list[str]:
    """A warning, if the SNRs are implausible. Unknown budgets are taken as 1 and 1."""
    lowest, highest, highest_partner = _LOWEST_DB, _HIGHEST_DB, _HIGHEST_PARTNER_DB
    if power is None and has_noise:
        # Whoever gave a noise has thought of units, and may have budgets far from 1.
        lowest, highest, highest_partner = -math.inf, _HIGHEST_DB_PER_WATT, _HIGHEST_DB_PER_WATT
    first, second = power or (1.0, 1.0)
    means = mean_snr_db(channel, (first, second))
    direct, partner = max(means["s10"], means["s20"]), max(means["s12"], means["s21"])
    if -math.inf < direct < lowest:
        link, snr, advice = "direct link", direct, _IF_NOT_OVER_NOISE
    elif direct > highest:
        link, snr, advice = "direct link", direct, _IF_LOSSES
    elif partner > highest_partner:
        link, snr, advice = "link between the partners", partner, _IF_LOSSES
    else:
        return []
    return [
        f"{source}: with budgets of {first:g} and {second:g}, the better {link} has a "
        f"mean SNR of {snr:.0f} dB, which is implausible. {advice}"
    ]


def doubt_noise(source: str, watts: float, width: float | None) -> list[str]:
    """A warning, if a noise of so many `watts` on one subchannel is less than any receiver has."""
    dbm = 10 * math.log10(watts) + 30
    thermal = _THERMAL_DBM + 10 * math.log10(width or _NARROWEST)
    if dbm >= thermal - _COOLING_DB:
        return []
    band = units.hertz_text(width) if width else f"even {units.hertz_text(_NARROWEST)}"
    return [
        f"{source}: the noise on one subchannel is {dbm:.0f} dBm, far below the thermal noise of "
        f"{thermal:.0f} dBm in {band}. If it is a density, write /Hz, as in -169dBm/Hz, or name "
        "its column noise_dbm_hz. If it is in dBW, write that, or add 30 dB."
    ]
