"""Read numbers as people write them, and refuse those that can be read two ways."""

import re
from collections.abc import Callable

import numpy as np

from .._arrays import NOT_A_GAIN, Floats, Place
from ..channel import LINKS

_SIGNS = {
    "\u2212": "-",
    "\u2013": "-",
    "\u2011": "-",
    "\uff0d": "-",
    "\uff0e": ".",
    "\u221e": "inf",
}
_SPACES = "\u00a0\u202f\u2009"
# A column is handled as one string with a cell on each line, which is many times faster.
_GROUPED = re.compile(
    r"^[+-]?[1-9]\d{0,2}(?:([., '\u2019])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+"
    r"|([., '\u2019])\d{3}(?:\2\d{3})+|[ '\u2019]\d{3})$",
    re.MULTILINE,
)
_TWO_WAYS = re.compile(r"^\+?[1-9]\d{0,2}([.,])\d{3}$", re.MULTILINE)
_COMPLEX = re.compile(r"\(?[-+\d.,eE ]*\d *\*?[ijIJ]\)?")


def parse(
    columns: dict[str, np.ndarray], place: Callable[[str], Place], usual_mark: str
) -> dict[str, Floats]:
    """Turn columns of floats and stripped text into floats.

    A linear gain such as ``1,234`` is a decimal only if the other cells show that the comma is the
    decimal mark. Where they show no mark, `usual_mark` counts as one.
    """
    is_text = {n: np.array([isinstance(c, str) for c in v]) for n, v in columns.items()}
    texts = {name: _tidy(name, columns[name][is_text[name]]) for name in columns}
    plain = [_TWO_WAYS.sub("", t) if name in LINKS else t for name, t in texts.items()]
    marks = {mark for mark in ".," if any(mark in t for t in plain)} or {usual_mark}
    numbers = {}
    for name, text in texts.items():
        cells, rows = columns[name].copy(), np.flatnonzero(is_text[name])
        for match in _TWO_WAYS.finditer(text) if name in LINKS else ():
            if marks != {match[1]}:
                where = place(name)(rows[text.count("\n", 0, match.start())])
                decimal, whole = match[0].replace(",", "."), match[0].replace(match[1], "")
                raise ValueError(
                    f"{where}: {match[0]} could be {decimal} or {whole}. "
                    f"Write {match[0]}0 or {whole}, and use one decimal mark throughout."
                )
        if rows.size:
            cells[rows] = text.replace(",", ".").split("\n")
        try:
            numbers[name] = cells.astype(float)
        except ValueError:
            first = next(i for i, cell in enumerate(cells) if not _is_number(cell))
            raise ValueError(f"{place(name)(first)}: {_fault(columns[name][first])}") from None
    return numbers


def _tidy(name: str, cells: np.ndarray) -> str:
    text = "\0".join(cells.tolist()).replace("\n", " ").replace("\0", "\n")
    for old, new in (_SIGNS | dict.fromkeys(_SPACES, " ")).items():
        text = text.replace(old, new)
    if name.endswith("_db") and "b" in text.lower():
        text = re.sub(r"(?im) *db$", "", text)
    if name == "probability":
        text = text.replace(" %", "%").replace("%", "e-2")
    return _GROUPED.sub(_ungroup, text)


def _ungroup(match: re.Match[str]) -> str:
    return re.sub(f"[{match[1] or match[2] or ''} '\u2019]", "", match[0])


def _is_number(cell: str | float) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True


def _fault(cell: str) -> str:
    if _COMPLEX.fullmatch(cell.replace("\u2212", "-")):
        return f"{cell} is complex. {NOT_A_GAIN}"
    if re.search(r"(?i)db\W*$", cell):
        return f"{cell!r} is not a number. Put the unit in the column's name, as in s10_db."
    return f"{cell[:40]!r} is not a number. Correct it, or remove the row."
