"""The longer plots of `your-channel`. Each hands its figure, with its numbers, to the book."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from .._types import Floats
from ..channel import Channel
from ..rates import Powers
from .figures import figure
from .style import CODEWORDS, COLOURS

_MOST_BARS = 128  # any more would be too thin to see
_POSITION = {"position": "subchannel number"}
_CODEWORDS = {
    "fresh, to the receiver": CODEWORDS["direct"],
    "fresh, to the partner": CODEWORDS["partner"],
    "common": CODEWORDS["common"],
}


class ChannelPlots:
    """Plots against the subchannel, of a channel of any size and with any labels.

    Attributes:
        state: The index of the state that is drawn. Its direct links are nearest to their average.
        group: How many neighbouring subchannels share a bar.
    """

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        strength = np.column_stack([channel.s10.mean(axis=1), channel.s20.mean(axis=1)])
        distance = np.abs(strength - channel.probability @ strength).sum(axis=1)
        self.state = int(np.where(channel.probability > 0, distance, np.inf).argmin())
        self.group = math.ceil(channel.subchannels / _MOST_BARS)
        self._edges = np.arange(channel.subchannels + 1) - 0.5
        self._state_name = f"state {_printable(channel.state_labels[self.state])}"

    def gains(self, name: str, links: Mapping[str, str]) -> bool:
        """Plot each link's gain in one state, over the band from its 10th to its 90th percentile.

        `links` says what each of the four links joins. The result is whether a gain of zero had to
        be drawn, which is done at the foot of its panel.
        """
        levels = {link: self._levels(getattr(self.channel, link)) for link in links}
        drawn = np.array(list(levels.values()))
        floor = drawn[drawn > 0].min() / 2 if drawn.any() else 1e-3

        fig, axes = plt.subplots(2, 2, sharex=True, sharey=True, figsize=(7.4, 5))
        steps, position = self._edges.repeat(2)[1:-1], self._edges[1:] + 0.5
        band = {"color": "#c3dff0", "lw": 0, "label": "10th to 90th percentile"}
        curves = {}
        for ax, (link, ends) in zip(axes.flat, links.items(), strict=True):
            low, high, one = 10 * np.log10(np.maximum(levels[link], floor))
            ax.fill_between(steps, low.repeat(2), high.repeat(2), **band)
            ax.plot(steps, one.repeat(2), lw=1.2, label=self._state_name)
            self._label_subchannels(ax)
            ax.set(title=f"$s_{{{link[1:]}}}$: {ends}", ylabel="Gain (dB)")
            ax.label_outer()
            curves[link] = {"position": position, "low_db": low, "high_db": high, "state_db": one}
        ax.set_ylim(bottom=10 * np.log10(floor) - 0.5)
        fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
        decibels = dict.fromkeys(("low_db", "high_db", "state_db"), "dB")
        figure(name, fig, curves, units=_POSITION | decibels)
        return not drawn.all()

    def powers(self, name: str, powers: Powers, unit: str) -> None:
        """Plot each user's three powers in one state, as stacked bars."""
        users = {
            "User 1": (powers.p10, powers.p12, powers.pu1),
            "User 2": (powers.p20, powers.p21, powers.pu2),
        }
        fig, axes = plt.subplots(2, sharex=True, figsize=(7.4, 4.6))
        curves = {}
        for ax, (user, parts) in zip(axes, users.items(), strict=True):
            layers = {word: part[self.state] for word, part in zip(_CODEWORDS, parts, strict=True)}
            curves[user] = self._stack(ax, layers, list(_CODEWORDS.values()))
            ax.set(title=f"{user}, {self._state_name}", ylabel=f"Power ({unit})")
            ax.label_outer()
        fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
        figure(name, fig, curves, units=_POSITION | dict.fromkeys(_CODEWORDS, unit))

    def uses(self, name: str, uses: Mapping[str, Floats]) -> None:
        """Plot the shares of time of `Findings.uses`, as stacked bars."""
        # Each sender has two uses, without and with the common codeword, and no codeword's colour.
        senders = [COLOURS[colour] for colour in ("sky", "purple", "red") for _ in range(2)]
        fig, ax = plt.subplots(figsize=(7.4, 4.6))
        plotted = self._stack(ax, uses, [*senders, CODEWORDS["common"], "#dddddd"])
        ax.set(ylim=(0, 1), ylabel="Share of the time")
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        fig.legend(loc="outside lower center", ncols=2)
        units = _POSITION | dict.fromkeys(uses, "fraction")
        figure(name, fig, {"uses": plotted}, units=units, tolerance=0.05)

    def _levels(self, gains: Floats) -> Floats:
        """Three rows: the 10th percentile, the 90th, and the state that is drawn."""
        weights = self.channel.probability
        band = np.quantile(gains, [0.1, 0.9], 0, weights=weights, method="inverted_cdf")
        return np.vstack([band, gains[self.state]])

    def _stack(
        self, ax: Axes, layers: Mapping[str, Floats], colours: Sequence[str]
    ) -> dict[str, np.ndarray]:
        """Stack a bar for each subchannel, or group of neighbours, and return their numbers."""
        starts = np.arange(0, self.channel.subchannels, self.group)
        edges = np.append(self._edges[starts], self._edges[-1])
        bottom = np.zeros(len(starts))
        plotted: dict[str, np.ndarray] = {"position": starts + 1}
        for (name, values), colour in zip(layers.items(), colours, strict=True):
            plotted[name] = np.add.reduceat(values, starts) / np.diff(edges)
            top = bottom + plotted[name]
            hatch = "////" if "common" in name else None
            style: dict[str, Any] = {
                "facecolor": colour,
                "edgecolor": "white",
                "lw": 0,
                "hatch": hatch,
            }
            ax.stairs(top, edges, baseline=bottom, fill=True, label=name, **style)
            bottom = top
        self._label_subchannels(ax)
        ax.set_ylim(bottom=0)
        return plotted

    def _label_subchannels(self, ax: Axes) -> None:
        labels = self.channel.subchannel_labels
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        ax.xaxis.set_major_formatter(
            lambda x, _: _printable(labels[int(x)]) if 0 <= x < len(labels) else ""
        )
        ax.set(xlim=self._edges[[0, -1]], xlabel="Subchannel")


def _printable(label: object) -> str:
    """A user's label, cut short, with no maths and no letter that the font lacks."""
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    letters = (letter if font.get_char_index(ord(letter)) else "?" for letter in str(label)[:16])
    return "".join(letters).replace("$", r"\$")
