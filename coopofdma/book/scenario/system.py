"""A scenario: the budgets and the fading, and the channels that chapters take from them."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ... import files, units
from ..._arguments import usable_power
from ...channel import LINKS, Channel
from ...files.names import Names
from ..prose import counted, literal


class Means(NamedTuple):
    """Each link's mean gain on each subchannel."""

    s10: tuple[float, ...]
    s20: tuple[float, ...]
    s12: tuple[float, ...]
    s21: tuple[float, ...]


_DIRECT, _INTER_USER = (0.45, 0.3, 0.15), (0.3, 0.6, 0.9)
_RECONSTRUCTED = Means(_DIRECT, _DIRECT, _INTER_USER, _INTER_USER)


@dataclass(frozen=True, eq=False)
class Scenario:
    """The system that a chapter is about. The defaults are our reconstruction of the paper's.

    Attributes:
        power: The average budgets of users 1 and 2. They are in watts if `noise` has a unit.
        means: `s10`, `s20`, `s12` and `s21`, each a mean SNR per unit of power on each subchannel.
        measured: The channel file's gains, or None for Rayleigh fading. `means` are then its means.
        direct_range, inter_user_range, levels: The uniform fading of Figs. 4 to 7.
        path: The scenario's file, or None for the default.
        channel_file, origin: The file that `measured` came from, and what was read from it.
        noise: What divided the gains, as it was typed.
        doubts: The warnings about the scenario's file and the channel file, as plain text.
        peak: The most that each user may send at any moment, or None for no limit.
        subchannel_width: In hertz, or None if it is not known.
        power_units: The unit in which each user's power was typed, such as "dBm", or "".
        budgets_follow_peak: Whether the budgets are the peaks only because none were given.
    """

    power: tuple[float, float] = (1.0, 1.0)
    means: Means = _RECONSTRUCTED
    measured: Channel | None = None
    direct_range: tuple[float, float] = (0.025, 0.25)
    inter_user_range: tuple[float, float] = (0.26, 0.35)
    levels: int = 10
    path: Path | None = None
    channel_file: Path | None = None
    noise: units.Noise = None
    origin: str = ""
    doubts: tuple[str, ...] = ()
    peak: tuple[float, float] | None = None
    subchannel_width: float | None = None
    power_units: tuple[str, str] = ("", "")
    budgets_follow_peak: bool = False

    def __str__(self) -> str:
        return str(self.path or "")

    @property
    def files(self) -> tuple[Path, ...]:
        """The files that were read."""
        return tuple(path for path in (self.path, self.channel_file) if path)

    @property
    def usable_power(self) -> tuple[float, float]:
        """The budgets, capped by the peaks. A solve that cannot honour a peak takes these."""
        return usable_power(self.power, self.peak)

    @property
    def subchannels(self) -> int:
        """The paper's N."""
        return len(self.means.s10)

    @property
    def grid_subchannels(self) -> int:
        """N in uniform fading. A measured channel says nothing of it, so then it is the paper's."""
        return len(_DIRECT) if self.channel_file else self.subchannels

    @property
    def reconstructed(self) -> bool:
        """Whether `channel` draws our reconstruction of the paper's Rayleigh fading."""
        return self.measured is None and self.means == _RECONSTRUCTED

    def power_text(self, user_powers: Iterable[float]) -> list[str]:
        """A power for each user as text, in the unit that the scenario used, such as "23 dBm"."""
        return units.power_text(user_powers, self.power_units)

    def but(
        self,
        *,
        direct_means: Sequence[float] | None = None,
        inter_user_means: Sequence[float] | None = None,
        **fields: object,
    ) -> "Scenario":
        """The scenario with a chapter's own parameters in place of its values, unless None.

        Means, which are for both users, replace a channel file by Rayleigh fading. If the noise
        has a unit, `power` and `peak` are in watts, or are written with a unit, as in "20dBm".
        """
        given: dict = {name: value for name, value in fields.items() if value is not None}
        in_watts = units.has_unit(given.get("noise", self.noise))
        for name in ("power", "peak"):
            if typed := units.per_user(name, given.get(name), in_watts):
                given[name] = typed.values
        if "power" in given:
            given["budgets_follow_peak"] = False
        if direct_means is not None or inter_user_means is not None:
            direct = self.means[:2] if direct_means is None else [direct_means] * 2
            inter_user = self.means[2:] if inter_user_means is None else [inter_user_means] * 2
            lengths = len(direct[0]), len(inter_user[0])
            if len(set(lengths) - {1}) > 1:
                raise ValueError(
                    "Parameter inter_user_means must have as many entries as direct_means, but "
                    f"they have {lengths[1]} and {lengths[0]}. Give both."
                )
            means = [tuple(np.resize(m, max(lengths)).tolist()) for m in (*direct, *inter_user)]
            given |= {"means": Means(*means), "measured": None, "channel_file": None}
        return replace(self, **given)

    def with_file(
        self,
        file: Path,
        *,
        names: Names | None = None,
        noise: units.Noise = None,
        transpose: bool = False,
    ) -> "Scenario":
        """The scenario with a file's gains. The options are those of `read_channel`."""
        reading = files.read(
            file,
            names=names,
            noise=noise,
            transpose=transpose,
            subchannel_width=self.subchannel_width,
            power=self.power,
        )
        channel = reading.channel
        means = (tuple((channel.probability @ getattr(channel, link)).tolist()) for link in LINKS)
        return replace(
            self,
            means=Means(*means),
            measured=channel,
            channel_file=file,
            noise=noise,
            origin=reading.origin,
            doubts=reading.doubts,
        )

    def scaled(self, direct: float = 1, inter_user: float = 1) -> "Scenario":
        """The scenario with its direct gains and its inter-user gains multiplied by these."""
        factors = dict(zip(LINKS, (direct, direct, inter_user, inter_user), strict=True))
        means = (tuple(x * m for m in getattr(self.means, link)) for link, x in factors.items())
        measured = self.measured
        if measured is not None:
            s10, s20, s12, s21 = (x * getattr(measured, link) for link, x in factors.items())
            measured = Channel(s10, s20, s12, s21, measured.probability)
        return replace(self, means=Means(*means), measured=measured)

    def rayleigh(self, states: int, seed: int, subchannels: int | None = None) -> Channel:
        """Rayleigh fading with these means, even beside a file. More `subchannels` repeat them."""
        count = subchannels or self.subchannels
        s10, s20, s12, s21 = (np.resize(mean, count) for mean in self.means)
        return Channel.rayleigh(s10, s20, s12, s21, count, states, seed)

    def channel(self, states: int, seed: int) -> Channel:
        """The book's channel: a Rayleigh draw, or the file's states, at most `states` of them."""
        if self.measured is None:
            return self.rayleigh(states, seed)
        if self.measured.states <= states:
            return self.measured
        return _subset(self.measured, np.sort(_shuffled(self.measured, seed)[:states]))

    def resample(self, states: int, seed: int) -> Channel:
        """Another sample of the fading: a fresh draw, or the file's states with replacement."""
        if self.measured is None:
            return self.rayleigh(states, seed)
        rng = np.random.default_rng(seed)
        rows = rng.choice(self.measured.states, states, p=self.measured.probability)
        return Channel(*(getattr(self.measured, link)[rows] for link in LINKS))

    def split(self, seen: int, unseen: int, seed: int) -> tuple[Channel, Channel]:
        """States to design on, and others to score on.

        They are two Rayleigh draws, or at most so many from each of two random halves of the file.
        A file of one state gives that state twice.
        """
        if self.measured is None:
            return self.rayleigh(seen, seed), self.rayleigh(unseen, seed + 1)
        rows = _shuffled(self.measured, seed)
        first, second = rows[::2], rows[1::2] if len(rows) > 1 else rows
        return _subset(self.measured, first[:seen]), _subset(self.measured, second[:unseen])

    def grid(self, subchannels: int | None = None) -> Channel:
        """The uniform fading of Figs. 4 to 7, by default on `grid_subchannels`."""
        direct = np.linspace(*self.direct_range, self.levels)
        inter_user = np.linspace(*self.inter_user_range, self.levels)
        return Channel.uniform_grid(direct, inter_user, subchannels or self.grid_subchannels)

    def shown(self, most: int) -> list[int]:
        """The indices of at most `most` subchannels, evenly spread, for a picture or a table."""
        spread = np.linspace(0, self.subchannels - 1, min(most, self.subchannels))
        return [round(index) for index in spread]

    def describe(self, channel: Channel) -> str:
        """A phrase in Markdown that says what a result of the method `channel` holds."""
        states, width = counted(channel.states, "state"), counted(self.subchannels, "subchannel")
        if self.measured is None:
            whose = "our reconstructed" if self.reconstructed else "your"
            return f"{states} of Rayleigh fading on {width}, with {whose} mean gains"
        name = literal(self.channel_file.name if self.channel_file else "your file")
        if channel.states < self.measured.states:
            return f"{states} on {width}, picked at random from the file {name}"
        return f"the {states} on {width} of the file {name}"

    def summary(self, *, replaced: Collection[str] = ()) -> str:
        """One paragraph of Markdown that says what the scenario's file sets.

        `replaced` names those of `power` and `peak` that a chapter's parameters have set instead.
        """
        noise = units.noise_floor(self.noise, self.subchannel_width)
        fading = self.describe(self.measured) if self.measured else self._rayleigh_text(noise)
        budgets = " and ".join(self.power_text(self.power))
        sentences = [f"{literal(self)} gives average power budgets of {budgets}, and {fading}."]
        if "power" in replaced or ("peak" in replaced and self.budgets_follow_peak):
            name = "power" if "power" in replaced else "peak"
            sentences = [
                f"{literal(self)} gives {fading}.",
                f"The parameter `{name}` sets average power budgets of {budgets}.",
            ]
        if self.peak:
            each = enumerate(zip(self.peak, self.power_text(self.peak), strict=True), 1)
            limits = (f"{text} for user {user}" for user, (peak, text) in each if peak < math.inf)
            how = (
                "The parameter `peak` limits peak power"
                if "peak" in replaced
                else "Peak power is limited"
            )
            sentences.append(f"{how} to {' and '.join(limits)}.")
        if self.subchannel_width:
            sentences.append(f"Each subchannel is {units.hertz_text(self.subchannel_width)} wide.")
        if noise.text:
            nodes = " at the receiver, user 1 and user 2" * ("," in noise.text)
            sentences.append(f"The noise{nodes} is {literal(noise.text)}.")
        return " ".join([*sentences, *(f"**Warning:** {literal(doubt)}" for doubt in self.doubts)])

    def _rayleigh_text(self, noise: units.NoiseFloor) -> str:
        """The mean gains as they were given: in dB and before the noise, if there is one."""
        texts = []
        for link, mean in zip(LINKS, np.mean(self.means, axis=1), strict=True):
            gain = mean * noise.powers[int(link[2])] if noise.powers else 0
            text = f"{10 * math.log10(gain):z.1f} dB" if gain else f"{mean:.3g}"
            texts.append(f"$s_{{{link[1:]}}}$ = {text}")
        return (
            f"Rayleigh fading on {counted(self.subchannels, 'subchannel')}, over which the mean "
            f"gains average {', '.join(texts)}{', before the noise' * bool(noise.powers)}"
        )


def _shuffled(channel: Channel, seed: int) -> np.ndarray:
    """The states that can occur, in random order."""
    return np.random.default_rng(seed).permutation(np.flatnonzero(channel.probability))


def _subset(channel: Channel, rows: np.ndarray) -> Channel:
    s10, s20, s12, s21 = (getattr(channel, link)[rows] for link in LINKS)
    return Channel(
        s10,
        s20,
        s12,
        s21,
        probability=channel.probability[rows] / channel.probability[rows].sum(),
        state_labels=[str(channel.state_labels[row]) for row in rows],
        subchannel_labels=channel.subchannel_labels,
    )
