"""The problem that the shared options describe: a channel, the budgets and how to solve."""

import argparse
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import files, units
from .._arguments import usable_power
from .._types import Pair
from ..channel import Channel
from ..files import gains
from . import output

_SETTINGS = "scheme", "s4", "method", "duplex", "coherent", "tolerance", "max_iterations"


@dataclass(frozen=True)
class Task:
    """What a command was asked to solve."""

    file: str
    channel: Channel
    origin: str
    power: Pair
    peak: Pair | None
    power_units: tuple[str, str]  # as typed, such as "dBm"
    width: float | None  # of a subchannel, in hertz
    settings: dict[str, Any]  # the solver's keywords, of those that the command has

    @property
    def scheme_name(self) -> str:
        name = f"{self.settings.get('scheme', 'inter').capitalize()}SCE"
        if self.settings["duplex"] == "half":
            name += ", half duplex"
        return name if self.is_coherent else f"{name}, no phase lock"

    @property
    def is_coherent(self) -> bool:
        return bool(self.settings.get("coherent", True))

    @property
    def limits(self) -> dict[str, Any]:
        return {"power": self.power, "peak": self.peak}

    @property
    def usable(self) -> Pair:
        """The budgets, less what the peaks forbid. A solve that ignores the peaks takes these."""
        return usable_power(self.power, self.peak)

    def powers_text(self, powers: Pair) -> str:
        """Each user's finite power, in the unit that was typed."""
        each = enumerate(zip(powers, units.power_text(powers, self.power_units), strict=True), 1)
        return " and ".join(f"{text} for user {k}" for k, (power, text) in each if power < math.inf)

    @property
    def snr_db(self) -> dict[str, float]:
        return gains.mean_snr_db(self.channel, self.power)

    def heading(self) -> str:
        """What was read, and what is asked."""
        states, subchannels = self.channel.shape
        means = ", ".join(f"{link} {db:z.1f}" for link, db in self.snr_db.items())
        width = f" of {units.hertz_text(self.width)}" if self.width else ""
        how = self.scheme_name
        is_papers_radio = self.settings["duplex"] == "full" and self.is_coherent and not self.peak
        if is_papers_radio and "method" in self.settings:
            how += f", S4 rule {self.settings['s4']}, method {self.settings['method']}"
        return (
            f"{self.file}: {states:,} state{'s' * (states != 1)}, "
            f"{subchannels:,} subchannel{'s' * (subchannels != 1)}{width}\n"
            f"Read from {self.origin}\n"
            f"Mean SNR in dB, with the budgets spread evenly: {means}\n"
            f"{how}\nPower budgets, as averages over the fading: {self.powers_text(self.power)}\n"
            f"Limit on peak power: {self.powers_text(self.peak) if self.peak else 'none'}"
        )


def read(args: argparse.Namespace) -> Task:
    names = dict[str, str]()
    for ours, theirs in args.name:
        if names.setdefault(ours, theirs) != theirs:
            raise ValueError(f"--name gives {ours} twice, as {names[ours]} and {theirs}.")
    allowed = units.allowance(args.power, args.peak, args.noise)
    width = units.hertz(args.subchannel_width)
    with output.working() as show:
        show("Reading the channel")
        reading = files.read(
            args.file,
            names=names,
            noise=args.noise,
            transpose=args.transpose,
            subchannel_width=width,
            power=allowed.power,
        )
    for doubt in reading.doubts:
        output.tell(f"warning: {doubt}")
    settings = {name: value for name, value in vars(args).items() if name in _SETTINGS}
    # Ask for the least memory that the solves need. It stays unused, and a refusal saves the wait.
    # The 200 MB are for loading the compiled solver, which aborts or hangs if they are lacking.
    per_pair = 90 if args.question == "region" else 140
    np.empty(reading.channel.s10.size * per_pair + 200_000_000, np.uint8)
    return Task(
        file=args.file,
        channel=reading.channel,
        origin=reading.origin,
        power=allowed.power,
        peak=allowed.peak,
        power_units=allowed.power_units,
        width=width,
        settings=settings,
    )
