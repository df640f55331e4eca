"""Find a table's header among titles and comments."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..channel import LINKS
from . import names
from .names import LINK_OF, Request

SEARCHED_ROWS = 1_000
# What stands in a row of data: a number of any kind, or a sign that one is missing.
_DATUM = re.compile(r"\W*(\d|\u221e|(inf|infinity|nan|n/?a)\W*$)", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """A header's index among the rows, its cells, and how many of them name links."""

    index: int
    cells: Sequence[str]
    links: int

    @property
    def whole(self) -> bool:
        return self.links >= len(LINKS)


def link_positions(request: Request, row: Sequence[str]) -> list[int]:
    """Where in a row the names of the four links stand, be they ours or the user's."""
    own = {names.key(name) for ours, name in request.links.items() if LINK_OF[ours] in LINKS} - {""}
    ours = (LINK_OF.get(names.recognise(cell)) in LINKS or names.key(cell) in own for cell in row)
    return [i for i, is_link in enumerate(ours) if is_link]


def links_in(request: Request, row: Sequence[str]) -> int:
    """How many links a row would provide for, if it were the header."""
    return len(LINKS) if names.have_link_rows(request, row) else len(link_positions(request, row))


def find(request: Request, rows: Iterable[Sequence[str]]) -> Header | None:
    """The last row above the data that names the most links.

    Failing all four, it is the first that heads a row for each link. If no row names any link, it
    is the row of words on top of the numbers, so that a message can list them.
    """
    # One column may stand for two links, as when s21 is said to be s12.
    enough = len(LINKS) - len(request.links) + len(set(request.links.values()) - set(LINKS))
    best = by_rows = words = unknown = None
    positions = list[int]()
    for index, row in enumerate(rows):
        found = link_positions(request, row)
        count = len(LINKS) if len(found) >= max(enough, 1) else len(found)
        if by_rows is None and names.have_link_rows(request, row):
            by_rows = Header(index, row, len(LINKS))
        if found and (best is None or count >= best.links):
            best, positions = Header(index, row, count), found
        elif best and best.whole and _is_data(row, positions):
            break
        elif best is None and unknown is None:
            if data_in(row) >= len(LINKS):
                unknown = words
            elif sum(bool(cell.strip()) for cell in row) - data_in(row) >= len(LINKS):
                words = Header(index, row, 0)
    return best if best and best.whole else by_rows or best or unknown


def _is_data(row: Sequence[str], positions: list[int]) -> bool:
    """Whether a row under the links' names is one of data, perhaps with gaps or a faulty cell."""
    if len(row) <= max(positions):
        return False
    numbers = data_in(row[i] for i in positions)
    return numbers >= 3 or 0 < numbers == sum(bool(row[i].strip()) for i in positions)


def data_in(cells: Iterable[str]) -> int:
    """How many of these cells hold data."""
    return sum(bool(_DATUM.match(cell)) for cell in cells)


def doubt_rows_above(request: Request, source: str, rows: Sequence[Sequence[str]]) -> None:
    """Name the rows that look like data, though they come before the header."""
    skipped = [n for n, row in enumerate(rows, 1) if data_in(row) >= len(LINKS)]
    if skipped:
        request.doubts.append(
            f"{source}: the numbers in {listed(skipped)} stand above the header, and were not "
            "read. If they are data, move the header to the top."
        )


def listed(rows: Sequence[int]) -> str:
    """Row numbers for a message."""
    more = f" and {len(rows) - 5:,} more" * (len(rows) > 5)
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:5]))}{more}"


def not_found(source: str) -> ValueError:
    return ValueError(
        f"{source} has no header that names the links, such as s10,s20,s12,s21. {names.LAYOUT}"
    )


def changed(source: str, row: int) -> ValueError:
    return ValueError(
        f"{source}, row {row} is another header, whose columns differ from the first one's. "
        "Give all parts of the table the same columns, in the same order and units."
    )
