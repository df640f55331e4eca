"""The book's explanatory drawings. Each returns a matplotlib figure."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch, Rectangle

from .style import CODEWORDS, COLOURS

_DIRECT, _PARTNER, _COMMON = CODEWORDS["direct"], CODEWORDS["partner"], CODEWORDS["common"]
_INK = COLOURS["black"]  # of all text, since orange letters are hard to read on white
_HAIRLINE = 0.3  # points; gains can differ a thousandfold, and the weakest must still show

_Point = tuple[float, float]


def channel_diagram(means: Mapping[str, np.ndarray]) -> Figure:
    """Fig. 1. Each link is one strand per subchannel, as wide as its entry in `means`.

    A gain of zero has no strand.
    """
    figure, ax = _canvas(10, 5.6)
    _three_nodes(ax)
    _text(ax, (0.7, 4.6), "sends $X_1^{(i)}$\nhears $Y_1^{(i)}$")
    _text(ax, (0.7, 1.0), "sends $X_2^{(i)}$\nhears $Y_2^{(i)}$")
    _text(ax, (9.15, 2.8), "hears $Y_0^{(i)}$")
    strongest = max(gains.max() for gains in means.values())
    for link, start, end, label, colour in [
        ("s10", (3.05, 4.45), (6.8, 3.25), (5.1, 4.45), _DIRECT),
        ("s20", (3.05, 1.15), (6.8, 2.35), (5.1, 1.15), _DIRECT),
        ("s12", (1.72, 3.85), (1.72, 1.75), (0.95, 2.8), _PARTNER),
        ("s21", (2.68, 1.75), (2.68, 3.85), (3.45, 2.8), _PARTNER),
    ]:
        count = len(means[link])
        # Subchannel 1 is the top strand of a direct link and the left strand of the others.
        across = np.array([0.0, -1.0] if colour == _DIRECT else [1.0, 0.0]) * 0.72 / count
        for i, gain in enumerate(means[link]):
            shift = (i - (count - 1) / 2) * across
            if gain > 0:
                width = 15 / max(count, 3) * gain / strongest
                _arrow(ax, start + shift, end + shift, colour, max(width, _HAIRLINE))
        _text(ax, label, f"$s_{{{link[1:]}}}^{{(i)}}$", fontsize=14)
    return figure


def powers_diagram() -> Figure:
    """The nodes of Fig. 1, with an arrow for each power towards the node that it is meant for.

    It also opens the book, so it names its arrows in words that stay legible on a phone.
    """
    figure, ax = _canvas(8.5, 5.6)
    _three_nodes(ax, radius=0.8, fontsize=12.5)
    for power, start, end, label, colour in [
        ("10", (3.1, 4.75), (7.05, 3.5), (5.75, 4.25), _DIRECT),
        ("20", (3.1, 0.85), (7.05, 2.1), (5.75, 1.3), _DIRECT),
        ("12", (1.95, 3.75), (1.95, 1.85), (1.5, 3.45), _PARTNER),
        ("21", (2.45, 1.85), (2.45, 3.75), (2.9, 2.3), _PARTNER),
        ("U_1", (2.95, 4.15), (4.6, 2.9), (4.2, 3.7), _COMMON),
        ("U_2", (2.95, 1.45), (4.6, 2.7), (4.2, 1.85), _COMMON),
    ]:
        _arrow(ax, start, end, colour, 3)
        _text(ax, label, f"$p_{{{power}}}$", fontsize=17)
    _arrow(ax, (4.6, 2.8), (6.75, 2.8), _COMMON, 6)
    for words, at in [
        ("direct", (4.6, 4.75)),
        ("direct", (4.6, 0.85)),
        ("to the\npartner", (1.05, 2.6)),
        ("in unison", (5.6, 3.15)),
    ]:
        _text(ax, at, words, fontsize=14)
    ax.set_xlim(0.2, 8.7)
    return figure


def block_markov_diagram() -> Figure:
    """Which message each of user 1's three codewords carries, and what picks their codebooks."""
    blocks = 4
    figure, ax = _canvas(10.1, 4.8)
    for y, name in [(3.5, "direct\n$X_{10}$"), (2.6, "to partner\n$X_{12}$"), (0.5, "common\n$U$")]:
        _text(ax, (0.75, y), name)
    for b in range(1, blocks + 1):
        x = 0.55 + 2.1 * b
        _text(ax, (x, 4.4), f"block {b}", weight="bold")
        _box(ax, (x, 3.5), f"$M_{{10}}[{b}]$", _DIRECT)
        _box(ax, (x, 2.6), f"$M_{{12}}[{b}]$" if b < blocks else "", _PARTNER)
        _box(ax, (x, 0.5), _pair(b - 1) if b > 1 else "", _COMMON)
        if b > 1:
            _arrow(ax, (x - 1.35, 2.25), (x - 0.8, 0.87), _INK)
            ax.add_patch(Rectangle((x - 1, 2.15), 2, 1.8, fill=False, color=_COMMON, linewidth=2))
            _arrow(ax, (x - 0.55, 0.85), (x - 0.55, 2.15), _COMMON, 2.5)
            _text(ax, (x + 0.15, 1.45), "picks the\ncodebooks", style="italic", fontsize=9)
    _text(ax, (2.8, 1.45), "user 2\ndecodes it", style="italic", fontsize=9)
    return figure


def backward_decoding_diagram() -> Figure:
    """What the receiver knows and what it learns, from the last of four blocks to the first."""
    blocks = 4
    figure, ax = _canvas(10, 3.9)
    _text(ax, (0.75, 2.6), "already\nknown")
    _text(ax, (0.75, 0.8), "decoded\nhere")
    for b in range(1, blocks + 1):
        x = 0.55 + 2.1 * b
        _text(ax, (x, 3.45), f"block {b}", weight="bold")
        _box(ax, (x, 2.6), _pair(b) if b < blocks else "", _PARTNER)
        _box(ax, (x, 1.2), _pair(b - 1) if b > 1 else "", _COMMON)
        _box(ax, (x, 0.4), f"$M_{{10}}[{b}],\\ M_{{20}}[{b}]$", _DIRECT)
        if b > 1:
            _arrow(ax, (x - 0.5, 1.58), (x - 1.6, 2.22), _INK)
    _text(ax, (9.1, 1.9), "start here", style="italic", fontsize=9)
    return figure


def scheme_diagram() -> Figure:
    """Where common information may travel from one block to the next, under each scheme."""
    figure, ax = _canvas(10, 4.2)
    rows = [2.5, 1.5, 0.5]
    for left, name in [(1.0, "IntraSCE"), (6.2, "InterSCE")]:
        _text(ax, (left + 1.4, 3.95), name, weight="bold", fontsize=12)
        _text(ax, (left, 3.3), "exchanged\nin one block")
        _text(ax, (left + 2.8, 3.3), "sent together\nin the next")
        for i, y in enumerate(rows, start=1):
            _box(ax, (left, y), f"subchannel {i}", _PARTNER)
            _box(ax, (left + 2.8, y), f"subchannel {i}", _COMMON)
            for target in [y] if name == "IntraSCE" else rows:
                _arrow(ax, (left + 0.95, y), (left + 1.85, target + 0.14 * (y - target)), _INK, 1)
    return figure


def _pair(block: int) -> str:
    return f"$M_{{12}}[{block}],\\ M_{{21}}[{block}]$"


def _three_nodes(ax: Axes, radius: float = 0.72, fontsize: float = 10.5) -> None:
    """Draw the users and the receiver, with nothing between them yet."""
    for centre, name in [((2.2, 4.6), "User 1"), ((2.2, 1.0), "User 2"), ((7.6, 2.8), "Receiver")]:
        ax.add_patch(Circle(centre, radius, facecolor="#F2F2F2", edgecolor=_INK))
        _text(ax, centre, name, weight="bold", fontsize=fontsize)


def _canvas(width: float, height: float) -> tuple[Figure, Axes]:
    figure, ax = plt.subplots(figsize=(0.7 * width, 0.7 * height), layout="constrained")
    ax.set(xlim=(0, width), ylim=(0, height), aspect="equal")
    ax.set_axis_off()
    return figure, ax


def _text(ax: Axes, at: _Point, text: str, **style: object) -> None:
    ax.text(*at, text, {"ha": "center", "va": "center", "fontsize": 10.5, **style})


def _box(ax: Axes, centre: _Point, text: str, colour: str) -> None:
    """A labelled box, or a dashed outline where there is no message."""
    corner = (centre[0] - 0.93, centre[1] - 0.35)
    fill, line = to_rgba(colour, 0.18 if text else 0), "-" if text else "--"
    ax.add_patch(Rectangle(corner, 1.86, 0.7, facecolor=fill, edgecolor=colour, linestyle=line))
    _text(ax, centre, text or "nothing")


def _arrow(ax: Axes, start: _Point, end: _Point, colour: str, width: float = 1.4) -> None:
    shape = f"simple,tail_width={width},head_width={width + 4.5},head_length=7"
    ax.add_patch(FancyArrowPatch(start, end, arrowstyle=shape, color=colour, linewidth=0))
