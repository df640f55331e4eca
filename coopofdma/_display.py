"""The short tables that results show in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape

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
