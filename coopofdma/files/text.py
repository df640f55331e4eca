"""Read CSV, TSV and whitespace tables, in whatever encoding they were saved."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..channel import LINKS, Channel
from . import header, limits, names
from .header import Header
from .names import COMPLEX, LABELS, Request
from .table import Table, is_empty

_WHITESPACE = r"\s+"
_SEPARATORS = ("\t", ";", ",", "|", _WHITESPACE)
_MARKS = {  # UTF-32 comes first: its little-endian mark starts with UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_COMMENT = re.compile(rb"^[#%]+(?:[ \t].*)?$", re.MULTILINE)
_SPACED_COMPLEX = re.compile(rb"(?<=[\d.]) +([-+]) +([\d.]+(?:[eE][-+]?\d+)?[ij])")


def read(request: Request, data: bytes) -> tuple[Channel, str]:
    source = request.source
    data, guessed = _as_utf8(source, data)
    *lines, _ = (data[:1_000_000] + b"\n").split(b"\n", header.SEARCHED_ROWS)
    top, separator = _find_header(request, [line.decode(errors="replace") for line in lines])
    rows = data.count(b"\n") + (not data.endswith(b"\n")) - (top.index + 1)
    limits.check_pairs(source, rows, "rows")
    body, first_row = data[sum(len(line) + 1 for line in lines[: top.index + 1]) :], top.index + 2
    if b"#" in body or b"%" in body:
        body = _without_comments(request, body, top, separator)
    table = _table(request, top.cells, body, separator, first_row)
    # A row is too long if it has a cell in the spare column. R makes them all so, with their names.
    long = table.columns[-1] != ""
    if long.any() and (long | is_empty(table.columns[0])).all():
        table = _table(request, ["", *top.cells], body, separator, first_row)
        _check_row_names(table, body)
    _check_widths(table, separator)
    if len(table.rows) < rows:
        _check_quoted_lines(table, separator)
    channel, origin = table.to_channel(usual_mark="" if separator == ";" else ".")
    labels = (*channel.state_labels, *channel.subchannel_labels) if guessed else ()
    if doubtful := next((label for label in labels if not str(label).isascii()), None):
        request.doubts.append(
            f"{source} is not UTF-8, so labels such as {doubtful!r} may be misspelt. "
            "The gains are right. Save the file as UTF-8 to be sure of the labels."
        )
    return channel, f"the {origin}"


def _as_utf8(source: str, data: bytes) -> tuple[bytes, bool]:
    """The file in UTF-8 with plain line ends, and whether its encoding had to be guessed."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:400].count(0) > len(data[:400]) / 4:  # UTF-16 with no mark.
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        text, guessed = data.decode(encoding), False
    except UnicodeDecodeError:
        # Digits are alike in all code pages, so a wrong guess can only misspell a label.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "backslashreplace")
        guessed = True
    if "\0" in text:
        raise ValueError(f"{source} is not text. Save it as .csv, .xlsx, .npz, .mat or .h5.")
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").rstrip("\x1a")
    if not text or text.isspace():
        raise ValueError(f"{source} is empty. Save or copy it again.")
    return text.replace("\r\n", "\n").replace("\r", "\n").encode(), guessed


def _find_header(request: Request, lines: list[str]) -> tuple[Header, str]:
    """The header, and the separator that brings out most links in it."""
    separators = list[str]()
    # The bars of |h10|^2 stand in the header alone, and separate nothing.
    has_bars = any("|" in line and "|h" not in line.lower() for line in lines)
    candidates = [separator for separator in _SEPARATORS if has_bars or separator != "|"]

    def merit(cells: list[str]) -> tuple[int, bool]:
        return header.links_in(request, cells), len(cells) >= len(LINKS)

    def split_lines() -> Iterator[list[str]]:
        latest = None  # The separator of the last line that named links holds for those below it.
        for line in lines:
            merits = {separator: merit(_split(line, separator)) for separator in candidates}
            best = max(merits, key=merits.__getitem__)
            latest = best if merits[best][0] else latest
            separators.append(latest or best)
            yield _split(line, separators[-1])

    top = header.find(request, split_lines())
    if top is None:
        raise header.not_found(request.source)
    separator = separators[top.index]
    above = [[] if _COMMENT.match(x.encode()) else _split(x, separator) for x in lines[: top.index]]
    header.doubt_rows_above(request, request.source, above)
    return top, separator


def _without_comments(request: Request, body: bytes, top: Header, separator: str) -> bytes:
    """Blank the comments. An appended log's header may be one, and must match the first."""
    first = [names.key(cell) for cell in top.cells]

    def blank(comment: re.Match[bytes]) -> bytes:
        cells = _split(comment[0].decode(), separator)
        is_header = len(cells) == len(first) and header.links_in(request, cells) > 3
        if is_header and [names.key(cell) for cell in cells] != first:
            row = top.index + 2 + body.count(b"\n", 0, comment.start())
            raise header.changed(request.source, row)
        return b""

    return _COMMENT.sub(blank, body)


def _split(line: str, separator: str) -> list[str]:
    line = line[:100_000].lstrip("#%")  # numpy.savetxt writes its header as a comment.
    if separator == _WHITESPACE:
        cells = re.findall(r'(?i)"[^"]*"|\S+(?: +(?:in +)?(?:db\b|[(\[][^)\]]*[)\]]))?', line)
        return [cell.strip('"') for cell in cells]
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _table(
    request: Request, top: Sequence[str], body: bytes, separator: str, first_row: int
) -> Table:
    """The table under the header `top`, with a spare column that should be empty."""
    source = request.source
    selection = names.select(request, f"{source}, row {first_row - 1}", top)
    if separator == _WHITESPACE and not COMPLEX.isdisjoint(selection.used):
        body = _SPACED_COMPLEX.sub(rb"\1\2", body)
    # Semicolons go with decimal commas, where a point may group thousands: read those as text.
    numeric = [i for ours, i in selection.used.items() if ours not in LABELS and separator != ";"]
    columns = _columns(source, body, separator, len(top), numeric, first_row)
    return Table(request, source, selection, columns, np.arange(len(columns[0])) + first_row)


def _columns(
    source: str, body: bytes, separator: str, width: int, numeric: list[int], first_row: int
) -> list[np.ndarray]:
    """The header's `width` columns and one more: floats where `numeric` allows, else text."""
    import pandas as pd

    types = {i: float if i in numeric else object for i in range(width + 1)}
    blanks: dict[Any, list[str]] = {i: [""] for i in numeric}
    # A first row of the full width makes pandas refuse longer rows rather than cut them.
    ruler = (" " if separator == _WHITESPACE else separator).join("0" * (width + 1)) + "\n"
    # Before 3.1, pandas' quick parser keeps 17 digits and counts a fraction's leading zeros.
    # It also forgets the width of a row after each 131,072 lines, unless it reads all at once.
    old = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2])) < (3, 1)
    exact: dict[str, Any] = {"float_precision": "round_trip", "low_memory": False} if old else {}
    try:
        frame: Any = pd.read_csv(
            io.BytesIO(ruler.encode() + body),
            sep=separator,
            header=None,
            dtype=types,
            keep_default_na=False,
            na_values=blanks,
            skip_blank_lines=False,
            skipinitialspace=True,
            **exact,
        )[1:]
    except pd.errors.ParserError as error:
        limits.raise_if_out_of_memory(error)
        if long := re.search(r"fields in line (\d+)", str(error)):
            raise _too_long(source, first_row + int(long[1]) - 2) from None
        quote = re.search(r"starting at row (\d+)", str(error))
        place = f"{source}, row {first_row + int(quote[1]) - 1}" if quote else source
        fault = "a quotation mark is never closed" if quote else str(error).strip()
        raise ValueError(f"{place}: {fault}. Correct it, or save the table again.") from None
    except ValueError:
        if not numeric:
            raise
        return _columns(source, body, separator, width, [], first_row)
    columns = [frame[i].to_numpy() for i in range(width + 1)]
    strip = np.frompyfunc(str.strip, 1, 1)
    return [c if i in numeric else strip(c) for i, c in enumerate(columns)]


def _check_row_names(table: Table, body: bytes) -> None:
    """Make sure that the first cells are the rows' names, and not the first column's values."""
    filled = (table.columns[0] != "") | ~is_empty(table.columns[-2])
    found = table.columns[0][filled].tolist()
    # R puts quotation marks around the names, and around no number.
    as_r_does = re.match(rb'\s*("[^"]*"[ \t,;]+)+-?\d', body)
    if len(set(found)) < len(found) or not (as_r_does or "".join(found).replace("_", "").isalnum()):
        raise _too_long(table.source, table.rows[filled][0])
    if not as_r_does:
        table.request.doubts.append(
            f"{table.source}: every row has one cell more than the header, so its first cell was "
            "read as the row's name. To be sure of that, give every column a heading."
        )


def _check_widths(table: Table, separator: str) -> None:
    """Refuse rows whose cells may have slipped into the wrong columns."""
    if (long := table.rows[table.columns[-1] != ""]).size:
        raise _too_long(table.source, long[0])
    short = table.rows[~is_empty(table.columns[0]) & is_empty(table.columns[-2])]
    if separator == _WHITESPACE and short.size:
        place = f"{table.source}, row {short[0]}"
        raise ValueError(f"{place} has fewer cells than the header. Fill in the empty cell.")


def _check_quoted_lines(table: Table, separator: str) -> None:
    """Refuse a quoted cell that runs over several lines, if one of them is a row of data."""
    for column in (column for column in table.columns if column.dtype == object):
        for row, cell in zip(table.rows, column, strict=True):
            below = (_split(line, separator) for line in cell.split("\n")[1:])
            if any(header.data_in(cells) >= len(LINKS) for cells in below):
                raise ValueError(
                    f"{table.source}, row {row}: a quotation mark opens here and takes in the rows "
                    "below. Close it, or remove it."
                )


def _too_long(source: str, row: int) -> ValueError:
    return ValueError(
        f"{source}, row {row} has more cells than the header. Name every column. If the numbers "
        "have decimal commas or the labels have spaces, separate the cells with semicolons."
    )
