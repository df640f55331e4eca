"""The problem that the shared options describe: a channel, the budgets and how to solve."""

import argparse
import math
import re
import warnings
from dataclasses import dataclass
from typing import Any

from .. import files
from .._arguments import Pair
from ..channel import Channel
from ..files import gains, units
from . import output

_SETTINGS = "scheme", "s4", "method", "duplex", "tolerance", "max_iterations"


@dataclass(frozen=True)
class Task:
    """What a command was asked to solve."""

    file: str
    channel: Channel
    origin: str
    power: Pair
    in_watts: bool
    typed_power: list[str]  # such as "23dBm"
    settings: dict[str, Any]  # the solver's keywords, of those that the command has

    @property
    def scheme_name(self) -> str:
        name = f"{self.settings.get('scheme', 'inter').capitalize()}SCE"
        return f"{name}, half duplex" if self.settings["duplex"] == "half" else name

    def powers_as_typed(self, powers: Pair) -> list[str]:
        """A power for each user, in the unit in which its budget was given."""
        texts = []
        for power, typed in zip(powers, self.typed_power, strict=True):
            unit = "".join(re.findall(r"(?i)(dbm|dbw|mw|w) *$", typed))
            number = power / units.UNITS.get(unit.lower(), 1.0)
            if unit.lower().startswith("db"):
                number = round(10 * math.log10(number), 2) if number else -math.inf
            texts.append(f"{number:zg} {unit}".strip())
        return texts

    @property
    def snr_db(self) -> dict[str, float]:
        return gains.mean_snr_db(self.channel, self.power)

    def heading(self) -> str:
        """What was read, and what is asked."""
        states, subchannels = self.channel.shape
        means = ", ".join(f"{link} {db:z.1f}" for link, db in self.snr_db.items())
        first, second = (f"{budget:g}{' W' * self.in_watts}" for budget in self.power)
        how = self.scheme_name
        if self.settings["duplex"] == "full" and "method" in self.settings:
            how += f", S4 rule {self.settings['s4']}, method {self.settings['method']}"
        return (
            f"{self.file}: {states:,} state{'s' * (states != 1)}, "
            f"{subchannels:,} subchannel{'s' * (subchannels != 1)}\n"
            f"Read from {self.origin}\n"
            f"Mean SNR in dB, with the budgets spread evenly: {means}\n"
            f"{how}, power budgets {first} and {second}"
        )


def read(args: argparse.Namespace) -> Task:
    names = dict[str, str]()
    for ours, theirs in args.name:
        if names.setdefault(ours, theirs) != theirs:
            raise ValueError(f"--name gives {ours} twice, as {names[ours]} and {theirs}.")
    power = units.budgets(args.power, args.noise)
    # The warnings wait until the line of progress is gone.
    with output.working() as show, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", files.ChannelWarning)
        show("Reading the channel")
        reading = files.read(
            args.file, names=names, noise=args.noise, transpose=args.transpose, power=power
        )
    for warning in caught:
        output.tell(f"warning: {warning.message}")
    settings = {name: value for name, value in vars(args).items() if name in _SETTINGS}
    in_watts = units.has_unit(args.noise)
    return Task(args.file, reading.channel, reading.origin, power, in_watts, args.power, settings)
