"""The parameters by which a chapter takes a user's file and powers, as the command line does."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import yaml

from .. import units
from .parameters import Number, Numbers, Rule, warn
from .scenario import Scenario


class Names(Rule):
    """A file's own names for ours, as a mapping, its text, or `h10=sim.H_a,h20=sim.H_b`."""

    _noun = "pairs such as h10=sim.H_a,h20=sim.H_b, with each of our names once"

    def _convert(self, value: object) -> dict[str, str]:
        if isinstance(value, str) and value.lstrip().startswith("{"):
            try:  # YAML reads JSON too, and Python's mappings but for None.
                value = yaml.safe_load(re.sub(r"(?<=:) *None\b", " null", value))
            except yaml.YAMLError:
                raise ValueError from None
        if isinstance(value, Mapping):
            return dict(value)
        # The file's name may hold commas and spaces, so only a following `ours=` ends it.
        pairs = [pair.split("=", 1) for pair in re.split(r"[,\s]+(?=\w+ *=)", str(value).strip())]
        names = {ours.strip(): theirs.strip() for ours, theirs in pairs}
        if len(names) < len(pairs):
            raise ValueError
        return names


class Budgets(Rule):
    """Two power budgets, not both zero: numbers as for `Numbers`, or as in `10dBm,50mW`."""

    _noun = "two budgets, neither negative and not both zero, such as 2,1 or 10dBm,50mW"

    def _convert(self, value: object) -> tuple[float | str, ...]:
        budgets = Peaks()._convert(value)
        if "inf" in budgets:
            raise ValueError
        return budgets


class Peaks(Rule):
    """Two limits on peak power, written as `Budgets` are. `inf` leaves a user free."""

    _noun = "two limits, neither negative and not both zero, such as 2,inf or 23dBm,200mW"

    def _convert(self, value: object) -> tuple[float | str, ...]:
        return Numbers(_Power(0), length=2, nonzero=True)._convert(value)


class Width(Rule):
    """A subchannel's width, which gives hertz."""

    _noun = "a width above 0, such as 180kHz, 1.4MHz or a number of hertz"

    def _convert(self, value: object) -> float | None:
        return units.hertz(str(value))


class _Power(Number):
    def _convert(self, value: object) -> float | str:
        try:
            return super()._convert(value)
        except ValueError:  # The unit stays, for `units.allowance` to hold against the noise's.
            text = units.plain(value).replace(" ", "")
            if text.lower() == "inf":
                return "inf"
            return text if units.parse("power", text) else 0.0


def rules_for_powers(rules: Mapping[str, Rule]) -> dict[str, Rule]:
    """The rules that take units, for a chapter's `power` and `peak` if it has them as pairs."""
    found = dict[str, Rule]()
    for name, with_units in (("power", Budgets), ("peak", Peaks)):
        rule = rules.get(name)
        if isinstance(rule, Budgets | Peaks) or (isinstance(rule, Numbers) and rule.length == 2):
            found[name] = with_units(optional=rule.optional)
    return found


def with_typed_powers(
    scenario: Scenario, powers: Mapping[str, object], noise: units.Noise
) -> Scenario:
    """The scenario with the parameters `power` and `peak`, which go with this `noise`.

    Beside a noise with a unit, a plain number is in watts. It gets a warning, since 20 is more
    often meant as 20 dBm.
    """
    for name, given in powers.items() if units.has_unit(noise) else ():
        typed = units.per_user(name, given, in_watts=True)
        if typed and typed.bare:
            number = typed.bare[0]
            (in_dbm,) = units.power_text([number], ["dBm"])
            warn(
                f"Parameter {name} has no unit, so it was read in watts: {number:g} is {in_dbm}. "
                f"To say what you mean, write {number:g}W or {number:g}dBm."
            )
    return _with_powers(scenario, powers.get("power"), powers.get("peak"), noise)


def with_parameters(
    scenario: Scenario,
    channel_file: Path | None,
    *,
    names: Mapping[str, str] | None = None,
    noise: units.Noise = None,
    transpose: bool = False,
    power: Sequence[float | str] | None = None,
    peak: Sequence[float | str] | None = None,
    subchannel_width: float | str | None = None,
) -> Scenario:
    """The scenario with a chapter's own parameters in place of its values, where they are given.

    `names`, `noise` and `transpose` are those of `read_channel`, and describe `channel_file`.
    """
    width = units.hertz(subchannel_width) or scenario.subchannel_width
    if not channel_file:
        if names or noise is not None or transpose:
            raise ValueError(
                "Parameters names, noise and transpose describe the parameter channel_file. "
                "Give that too. For a scenario's channel_file, set them in the scenario."
            )
        noise = scenario.noise
        if noise is not None and scenario.subchannel_width not in (None, width):
            raise ValueError(
                "The scenario's noise goes with its subchannel_width, so change the width in the "
                "scenario and not by a parameter."
            )
    scenario = replace(_with_powers(scenario, power, peak, noise), subchannel_width=width)
    if channel_file:
        return scenario.with_file(channel_file, names=names, noise=noise, transpose=transpose)
    return scenario


def _with_powers(scenario: Scenario, power: object, peak: object, noise: units.Noise) -> Scenario:
    """The scenario with the typed `power` and `peak`. Its own fill in for one that is None."""
    in_watts = units.has_unit(noise)
    budgets = units.per_user("power", power, in_watts)
    peaks = units.per_user("peak", peak, in_watts)
    # Beside a noise in watts, the powers of a scenario that has no units would mean nothing.
    if units.has_unit(scenario.noise) or not in_watts:
        own_units = scenario.power_units if in_watts else ("", "")
        follow_new_peaks = in_watts and peaks is not None and scenario.budgets_follow_peak
        if budgets is None and not follow_new_peaks:
            budgets = units.PerUser(scenario.power, own_units)
        if peaks is None and scenario.peak:
            peaks = units.PerUser(scenario.peak, own_units)
    allowed = units.with_defaults(budgets, peaks, in_watts)
    follow_peak = in_watts and power is None and (budgets is None or scenario.budgets_follow_peak)
    return replace(
        scenario,
        power=allowed.power,
        peak=allowed.peak,
        power_units=allowed.power_units,
        budgets_follow_peak=follow_peak,
    )
