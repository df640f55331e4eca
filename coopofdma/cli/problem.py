"""The problem that the shared options describe: a channel, the budgets and how to solve."""

import argparse
import warnings
from dataclasses import dataclass
from typing import TypedDict

from .. import files
from .._arguments import Method, Pair, S4Rule, Scheme
from ..channel import Channel
from ..files import gains, units
from . import output

UNIT = "bits per real channel use"


class Settings(TypedDict):
    """The keywords that `solve` and `rate_region` have in common."""

    scheme: Scheme
    s4: S4Rule
    method: Method
    tolerance: float | None
    max_iterations: int | None


@dataclass(frozen=True)
class Problem:
    file: str
    channel: Channel
    origin: str
    power: Pair
    in_watts: bool
    settings: Settings

    @property
    def scheme_name(self) -> str:
        return f"{self.settings['scheme'].capitalize()}SCE"

    @property
    def snr_db(self) -> dict[str, float]:
        return gains.mean_snr_db(self.channel, self.power)

    def heading(self) -> str:
        """What was read, and what is asked."""
        states, subchannels = self.channel.shape
        means = ", ".join(f"{link} {db:z.1f}" for link, db in self.snr_db.items())
        first, second = (f"{budget:g}{' W' * self.in_watts}" for budget in self.power)
        return (
            f"{self.file}: {states:,} state{'s' * (states != 1)}, "
            f"{subchannels:,} subchannel{'s' * (subchannels != 1)}\n"
            f"Read from {self.origin}\n"
            f"Mean SNR in dB, with the budgets spread evenly: {means}\n"
            f"{self.scheme_name}, S4 rule {self.settings['s4']}, "
            f"method {self.settings['method']}, power budgets {first} and {second}"
        )


def read(args: argparse.Namespace) -> Problem:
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
    settings = Settings(
        scheme=args.scheme,
        s4=args.s4,
        method=args.method,
        tolerance=args.tolerance,
        max_iterations=args.max_iterations,
    )
    in_watts = units.has_unit(args.noise)
    return Problem(args.file, reading.channel, reading.origin, power, in_watts, settings)
