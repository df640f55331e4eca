"""One look for every figure."""

from pathlib import Path
from typing import BinaryIO

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

#: Okabe and Ito's palette, which colour-blind readers can tell apart, in the order lines take it.
COLOURS = {
    "blue": "#0072B2",
    "red": "#D55E00",
    "green": "#009E73",
    "purple": "#CC79A7",
    "orange": "#E69F00",
    "sky": "#56B4E9",
    "black": "#000000",
    "grey": "#777777",
}
#: Each codeword has one colour in every figure: to the receiver, to the partner, and in unison.
CODEWORDS = {"direct": COLOURS["blue"], "partner": COLOURS["orange"], "common": COLOURS["green"]}
_DASHES = ["-", "--", "-.", ":", (0, (7, 2)), (0, (4, 1, 1, 1, 1, 1)), (0, (2, 2)), (0, (1, 3))]


def use_style() -> None:
    """Replace the user's style by the book's. Each colour has its own dashes, for grey print."""
    settings: dict = {
        "axes.prop_cycle": cycler(color=list(COLOURS.values()), linestyle=_DASHES),
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": "medium",
        "figure.constrained_layout.use": True,
        "figure.figsize": (6.8, 4.2),
        "font.size": 10.5,
        "grid.color": "#e4e4e4",
        "legend.edgecolor": "#cccccc",
        "legend.fontsize": "small",
        "legend.handlelength": 3,
        "lines.linewidth": 1.8,
        "pdf.fonttype": 42,
    }
    mpl.rcdefaults()
    mpl.rcParams.update(settings)


def save(figure: Figure, file: Path | BinaryIO, kind: str, dpi: int = 200) -> None:
    """Write a "png", "pdf" or "svg" that has no date and no random names, so its bytes repeat."""
    no_date = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    with mpl.rc_context({"svg.hashsalt": "coopofdma"}):
        figure.savefig(file, format=kind, dpi=dpi, metadata=no_date.get(kind))
