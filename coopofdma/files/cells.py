"""Read numbers as people write them, and refuse those that can be read two ways."""

import re
import unicodedata
from collections.abc import Callable, Iterable

import numpy as np

from .._arrays import Place
from . import gains
from .names import COMPLEX, LINK_OF

# Dashes, full-width signs, infinity and narrow spaces, and the plain text for each.
_SIGNS = dict.fromkeys("\u2212\u2013\u2011\uff0d", "-") | dict.fromkeys("\u00a0\u202f\u2009", " ")
_SIGNS |= {"\uff0e": ".", "\u221e": "inf"}
# A column is handled as one string with a cell on each line, which is many times faster.
_GROUPED = re.compile(
    r"^[+-]?[1-9]\d{0,2}(?:([., '\u2019])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+"
    r"|([., '\u2019])\d{3}(?:\2\d{3})+|[ '\u2019]\d{3})$",
    re.MULTILINE,
)
_TWO_WAYS = re.compile(r"^[+-]?[1-9]\d{0,2}([.,])\d{3}$", re.MULTILINE)
_LOOKS_COMPLEX = re.compile(r"\(?[-+\d.,eE ]*\d *\*?[ijIJ]\)?")
_LINEAR = [ours for ours in LINK_OF if not ours.endswith("_db")]


def as_column(cells: Iterable[object]) -> np.ndarray:
    """Cells of any type as a column of floats and stripped text."""
    return np.array([c if isinstance(c, float) else str(c).strip() for c in cells], dtype=object)


def label(cell: object) -> str:
    """A label as text. Workbooks and MATLAB store the label 3 as 3.0."""
    text = str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()
    return unicodedata.normalize("NFC", text)


def parse(
    columns: dict[str, np.ndarray], place: Callable[[str], Place], usual_mark: str
) -> dict[str, np.ndarray]:
    """Turn columns of floats and stripped text into floats, or complex numbers for coefficients.

    A linear gain such as ``1,234`` is a decimal only if the other cells show that the comma is the
    decimal mark. Where they show no mark, `usual_mark` counts as one.
    """
    is_text = {n: np.array([isinstance(c, str) for c in v]) for n, v in columns.items()}
    texts = {name: _tidy(name, columns[name][is_text[name]]) for name in columns}
    plain = [_TWO_WAYS.sub("", t) if name in _LINEAR else t for name, t in texts.items()]
    marks = {mark for mark in ".," if any(mark in t for t in plain)} or {usual_mark}
    numbers = {}
    for name, text in texts.items():
        cells, rows = columns[name].copy(), np.flatnonzero(is_text[name])
        for match in _TWO_WAYS.finditer(text) if name in _LINEAR else ():
            if marks != {match[1]}:
                where = place(name)(rows[text.count("\n", 0, match.start())])
                decimal, whole = match[0].replace(",", "."), match[0].replace(match[1], "")
                raise ValueError(
                    f"{where}: {match[0]} could be {decimal} or {whole}. "
                    f"Write {match[0]}0 or {whole}, and use one decimal mark throughout."
                )
        if rows.size:
            cells[rows] = text.replace(",", ".").split("\n")
        kind = complex if name in COMPLEX else float
        try:
            numbers[name] = cells.astype(kind)
        except ValueError:
            first = next(i for i, cell in enumerate(cells) if not _is_number(cell, kind))
            fault = _fault(name, columns[name][first])
            raise ValueError(f"{place(name)(first)}: {fault}") from None
    return numbers


def _tidy(name: str, cells: np.ndarray) -> str:
    text = "\0".join(cells.tolist()).replace("\n", " ").replace("\0", "\n")
    for old, new in _SIGNS.items():
        text = text.replace(old, new)
    if name.endswith("_db") and "b" in text.lower():
        text = re.sub(r"(?im) *db$", "", text)
    if name == "probability":
        text = text.replace(" %", "%").replace("%", "e-2")
    if name in COMPLEX:  # Python reads neither MATLAB's 0.3 - 0.1i nor 0.3+-0.1j.
        text = re.sub(r" *([-+]) *", r"\1", text).replace("+-", "-")
        text = re.sub(r"(?im)(?<=[\d.]) *\*?[ij](\)?)$", r"j\1", text)
    return _GROUPED.sub(_ungroup, text)


def _ungroup(match: re.Match[str]) -> str:
    return re.sub(f"[{match[1] or match[2] or ''} '\u2019]", "", match[0])


def _is_number(cell: str | float, kind: type[float] | type[complex]) -> bool:
    try:
        kind(cell)
    except ValueError:
        return False
    return True


def _fault(name: str, cell: str) -> str:
    if name not in COMPLEX and _LOOKS_COMPLEX.fullmatch(cell.replace("\u2212", "-")):
        return f"{cell} is complex. {gains.IF_COMPLEX}"
    if re.search(r"(?i)db\W*$", cell):
        return f"{cell!r} is not a number. Put the unit in the column's name, as in s10_db."
    return f"{cell[:40]!r} is not a number. Correct it or remove the row. Units go in the header."
