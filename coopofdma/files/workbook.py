"""Read the table in an Excel workbook."""

import io
import re
import zipfile

import numpy as np

from ..channel import LINKS, Channel
from . import header, limits
from .table import Table


def read(source: str, data: bytes) -> Channel:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    _check_extent(source, limits.open_zip(source, data))
    tables = {}
    with limits.unpacking(source):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for sheet in (s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet):
            rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
            top = [[str(cell) for cell in row] for row in rows[: header.SEARCHED_ROWS]]
            if (index := header.find(top)) is not None:
                tables[sheet] = index, top[index], rows[index + 1 :]
    if not tables:
        raise header.not_found(source)
    whole = [s for s in tables if len(header.link_positions(tables[s][1])) >= len(LINKS)]
    if len(whole) > 1:
        raise ValueError(
            f"{source}: the sheets {whole[0]!r} and {whole[1]!r} both hold gains. "
            "Save the one you mean in a file of its own."
        )
    sheet = (whole or list(tables))[0]
    index, names, body = tables[sheet]
    source = f"{source}, sheet {sheet!r}"
    columns = {
        name: np.array([_cell(row[i]) for row in body], dtype=object)
        for name, i in header.select(f"{source}, row {index + 1}", names).items()
    }
    return Table(source, columns, np.arange(len(body)) + index + 2).to_channel()


def _cell(value: object) -> float | str:
    return value if isinstance(value, float) else str(value).strip()


def _check_extent(source: str, archive: zipfile.ZipFile) -> None:
    """A sheet is read as a full rectangle, so one stray cell far away could fill the memory."""
    for member in archive.namelist():
        with limits.unpacking(source):
            xml = archive.read(member) if "worksheets/" in member else b""
        letters = set(re.findall(rb' r="([A-Z]{2,3})\d', xml)) or {b"Z"}
        width = max(sum((c - 64) * 26**k for k, c in enumerate(name[::-1])) for name in letters)
        height = max(map(int, re.findall(rb'row r="(\d{1,9})"', xml)), default=0)
        if width * height > limits.MAX_CELLS:
            raise ValueError(
                f"{source}: a sheet spans {height:,} rows and {width:,} columns; the limit is "
                f"{limits.MAX_CELLS:,} cells. Copy the table alone into a new workbook."
            )
