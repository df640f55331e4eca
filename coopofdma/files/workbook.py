"""Read the table in an Excel workbook.

calamine gives the cells. A survey of the XML adds what calamine does not tell: a sheet's size, its
faulty cells and its merged ones.
"""

import io
import os
import posixpath
import threading
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from xml.etree import ElementTree

import numpy as np

from ..channel import LINKS, Channel
from . import cells, header, limits, names
from .names import Request
from .table import Table

Rows = Sequence[Sequence[object]]
Cell = tuple[int, int]
"""A row and a column, both counted from 0."""

_UNSAVED = (
    "the formula has no saved value. Open the workbook in a spreadsheet program, recalculate all "
    "cells (in LibreOffice, with Ctrl+Shift+F9), and save it again."
)
_STDERR = threading.Lock()


@dataclass
class Survey:
    """The rectangle that a sheet's values span, what is wrong with which cells, and the merges."""

    height: int = 0
    width: int = 0
    faults: dict[Cell, str] = field(default_factory=dict)
    merges: list[tuple[Cell, Cell]] = field(default_factory=list)


def read(request: Request, data: bytes) -> tuple[Channel, str]:
    surveys = _survey(request.source, limits.open_zip(request.source, data))
    sheet, top, rows = _table(request, data)
    source, survey = f"{request.source}, sheet {sheet!r}", surveys[sheet]
    selection = names.select(request, f"{source}, row {top.index + 1}", top.cells)
    header.doubt_rows_above(request, source, [_as_text(row) for row in rows[: top.index]])

    # calamine gives these cells as empty, and a whole row of them would vanish.
    for (row, column), fault in sorted(survey.faults.items()):
        if row > top.index and column in selection.used.values():
            raise ValueError(f"{source}, row {row + 1}, {top.cells[column]}: {fault}")

    start = top.index + 1
    columns = [cells.as_column(row[i] for row in rows[start:]) for i in range(len(top.cells))]
    links = [selection.used[ours] for ours in selection.links]
    for (first, column), (last, _) in survey.merges:
        if start <= first < len(rows) and column < len(columns) and column not in links:
            columns[column][first - start : last - start + 1] = columns[column][first - start]
    table = Table(request, source, selection, columns, np.arange(start, len(rows)) + 1)
    channel, origin = table.to_channel()
    return channel, f"the sheet {sheet!r}, {origin}"


def _table(request: Request, data: bytes) -> tuple[str, header.Header, Rows]:
    """The one sheet that holds gains: its name, its header and all its rows."""
    tables = []
    for sheet, rows in _sheets(request.source, data):
        if top := header.find(request, map(_as_text, rows[: header.SEARCHED_ROWS])):
            tables.append((sheet, top, rows))
        elif rows and header.data_in(_as_text(rows[-1])) >= len(LINKS):
            request.doubts.append(
                f"{request.source}: the sheet {sheet!r} has numbers under no header, and was not "
                "read. If they are more rows of the table, move them there."
            )
    if not tables:
        raise header.not_found(request.source)
    whole = [sheet for sheet, top, _ in tables if top.whole]
    if len(whole) > 1:
        raise ValueError(
            f"{request.source}: the sheets {whole[0]!r} and {whole[1]!r} both hold gains. "
            "Save the one you mean in a file of its own."
        )
    return max(tables, key=lambda table: table[1].links)


def _sheets(source: str, data: bytes) -> Iterator[tuple[str, Rows]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    with limits.unpacking(source):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for sheet in (s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet):
        try:
            with _without_stderr(), limits.unpacking(source):
                rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        except BaseException as error:
            # A panic in calamine's Rust is no Exception, and its class cannot be imported.
            if type(error).__name__ != "PanicException":
                raise
            raise ValueError(
                f"{source}, sheet {sheet!r} has a cell that cannot be read, such as a date out of "
                f"range ({error}). Format such cells as numbers, or save the table as .csv."
            ) from None
        yield sheet, rows


@contextmanager
def _without_stderr() -> Iterator[None]:
    """Keep Rust from printing a panic's backtrace, which it does past `sys.stderr`."""
    with _STDERR, open(os.devnull, "wb") as nowhere:
        original = os.dup(2)
        os.dup2(nowhere.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(original, 2)
            os.close(original)


def _as_text(row: Sequence[object]) -> list[str]:
    return [str(cell) for cell in row]


def _survey(source: str, archive: zipfile.ZipFile) -> dict[str, Survey]:
    """Survey each sheet, and refuse one that is too large to read."""
    with limits.unpacking(source):
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        members = {name.lower(): name for name in archive.namelist()}
        stale = any(c.get("fullCalcOnLoad") in ("1", "true") for c in book.iterfind("{*}calcPr"))
        surveys = {}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            target = next(targets.get(v, "") for k, v in sheet.items() if k.endswith("}id"))
            path = posixpath.normpath(posixpath.join("/xl", target.removeprefix("xl/")))[1:]
            xml = archive.read(members[path.lower()]) if path.lower() in members else b""
            surveys[sheet.get("name", "")] = _walk(xml, stale) if xml else Survey()
    for name, found in surveys.items():
        # A sheet is read as a full rectangle, so one stray value far away could fill the memory.
        if found.height * found.width > limits.MAX_CELLS:
            raise limits.TooLarge(
                f"{source}: the sheet {name!r} spans {found.height:,} rows and {found.width:,} "
                f"columns; the limit is {limits.MAX_CELLS:,} cells. "
                "Copy the table alone into a new workbook."
            )
    return surveys


def _walk(xml: bytes, stale: bool) -> Survey:
    """Look at every cell. `stale` says that the workbook asks to be recalculated when opened.

    Such a workbook's writer, XlsxWriter for one, saves 0 for a formula whose value it lacks.
    """
    placeholders = (None, "0", "0.0") if stale else (None,)
    found, row = Survey(), -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        tag = element.tag.rpartition("}")[2]
        if tag == "mergeCell":
            first, _, last = element.get("ref", "").partition(":")
            found.merges.append((_cell(first), _cell(last or first)))
        elif tag == "row":
            # A row or a cell that does not say where it is follows the one before.
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                row, column = _cell(cell.attrib["r"]) if "r" in cell.attrib else (row, column + 1)
                parts = {part.tag.rpartition("}")[2]: part.text for part in cell}
                if parts:
                    found.height = max(found.height, row + 1)
                    found.width = max(found.width, column + 1)
                is_text = cell.get("t") == "str" and "v" in parts  # Such a value may be empty.
                if cell.get("t") == "e":
                    error = parts.get("v") or "an error"
                    found.faults[row, column] = f"it holds {error}. Correct it, or remove the row."
                elif "f" in parts and parts.get("v") in placeholders and not is_text:
                    found.faults[row, column] = _UNSAVED
            element.clear()
    return found


def _cell(reference: str) -> Cell:
    """C2 is (1, 2)."""
    letters = reference.rstrip("0123456789")
    column = sum((ord(letter) - 64) * 26**k for k, letter in enumerate(letters.upper()[::-1]))
    return int(reference[len(letters) :]) - 1, column - 1
