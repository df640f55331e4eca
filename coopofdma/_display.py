"""How results are shown: the unit of their rates, and their short tables in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

UNIT = "bits per real channel use"
_STYLE = "padding: 0.2em 0.6em; text-align: left"


def html_table(caption: str, rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    """A table of plain text, in which the first cell of each row names the row."""

    def cells(tag: str, texts: Sequence[str]) -> str:
        return "".join(f'<{tag} style="{_STYLE}">{escape(text)}</{tag}>' for text in texts)

    lines = [cells("th", header)] if header else []
    lines += [cells("th", row[:1]) + cells("td", row[1:]) for row in rows]
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f'<table class="dataframe"><caption>{escape(caption)}</caption>{body}</table>'


def text_table(title: str, rows: Iterable[tuple[str, str]]) -> str:
    """The same for a terminal: a title, and under it each row's name and text."""
    return "\n".join([title, *(f"  {name:8}{text}" for name, text in rows)])


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table in Markdown. A float gets four digits."""

    def line(cells: Sequence[object]) -> str:
        texts = (f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells)
        return "| " + " | ".join(t.replace("|", r"\|").replace("\n", " ") for t in texts) + " |"

    return "\n".join(map(line, [header, ["---"] * len(header), *rows]))


def bits_per_second(subchannel_width: float) -> float:
    """What one bit per real channel use carries: a subchannel of W hertz has 2 W uses a second."""
    return 2 * subchannel_width


class RateUnit(NamedTuple):
    """The unit in which rates are shown. A rate in bits times `factor` is in that unit."""

    name: str = UNIT
    factor: float = 1.0

    @classmethod
    def of(cls, subchannel_width: float | None, typical: float) -> "RateUnit":
        """Without a width, bits. With one, kbit/s or Mbit/s, whichever suits the rate `typical`."""
        if subchannel_width is None:
            return cls()
        speed = bits_per_second(subchannel_width)
        return cls("Mbit/s", speed / 1e6) if typical * speed >= 1e6 else cls("kbit/s", speed / 1e3)
