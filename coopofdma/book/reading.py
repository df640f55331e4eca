"""The parameters by which a chapter takes a user's file, as the command line does."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ..files import units
from .parameters import Number, Numbers, Rule
from .scenario import Scenario


class Names(Rule):
    """A file's own names for ours, as a mapping or written as `h10=sim.H_a,h20=sim.H_b`."""

    def _convert(self, value: object) -> dict[str, str]:
        if isinstance(value, Mapping):
            return dict(value)
        # The file's name may hold commas and spaces, so only a following `ours=` ends it.
        pairs = [pair.split("=", 1) for pair in re.split(r"[,\s]+(?=\w+ *=)", str(value).strip())]
        names = {ours.strip(): theirs.strip() for ours, theirs in pairs}
        if len(names) < len(pairs):
            raise ValueError
        return names

    def _wanted(self) -> str:
        return "pairs such as h10=sim.H_a,h20=sim.H_b, with each of our names once"


class Budgets(Rule):
    """Two power budgets, not both zero: numbers as for `Numbers`, or as in `23dBm,200mW`."""

    def _convert(self, value: object) -> tuple[float | str, ...]:
        if isinstance(value, str):  # without quotes, and with each unit joined to its number
            value = re.sub(r"""['"]|(?<=[\d.]) +(?=dB|m?W)""", "", value, flags=re.IGNORECASE)
        return Numbers(_Budget(0), length=2, nonzero=True)._convert(value)

    def _wanted(self) -> str:
        return "two budgets, neither negative and not both zero, such as 2,1 or 23dBm,200mW"


class _Budget(Number):
    def _convert(self, value: object) -> float | str:
        try:
            return super()._convert(value)
        except ValueError:  # The unit stays, for `units.budgets` to hold against the noise's.
            return str(value) if units.parse("power", str(value)) else 0.0


def with_parameters(
    scenario: Scenario,
    channel_file: Path | None,
    *,
    names: Mapping[str, str] | None = None,
    noise: float | str | None = None,
    transpose: bool = False,
    power: Sequence[float | str] | None = None,
) -> Scenario:
    """The scenario with a chapter's `channel_file` and `power` in place of its own, if given.

    `names`, `noise` and `transpose` are those of `read_channel`, and describe `channel_file`.
    """
    if channel_file:
        scenario = replace(scenario, power=units.budgets(power or scenario.power, noise))
        return scenario.with_file(channel_file, names=names, noise=noise, transpose=transpose)
    if names or noise is not None or transpose:
        raise ValueError(
            "Parameters names, noise and transpose describe the parameter channel_file. "
            "Give that too. For a scenario's channel_file, set them in the scenario."
        )
    return replace(scenario, power=units.budgets(power, scenario.noise)) if power else scenario
