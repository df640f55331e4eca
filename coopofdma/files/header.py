"""Recognise the names of columns and arrays, and find the header among titles and comments."""

import difflib
import re
import unicodedata
from collections.abc import Sequence

from ..channel import LINKS

LABELS = ("state", "subchannel")
SEARCHED_ROWS = 1_000
_GAIN = re.compile(rf"({'|'.join(LINKS)})(?:in)?(?:(db)|lin|linear)?")
_INDEX = "(s|id|idx|index|no|number|name|label)?"
_OPTIONAL = {
    "state": re.compile(f"(fading)?state{_INDEX}"),
    "subchannel": re.compile(f"sub(channel|carrier){_INDEX}"),
    "probability": re.compile("(state)?prob(s|ability|abilities)?"),
}


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def link_positions(names: Sequence[str]) -> list[int]:
    """Where in a row the names of gains stand."""
    return [i for i, name in enumerate(names) if _GAIN.fullmatch(_key(name))]


def find(rows: Sequence[Sequence[str]]) -> int | None:
    """The index of the header: the last row above the data that names the most gains."""
    best, positions = None, list[int]()
    for index, row in enumerate(rows):
        found = link_positions(row)
        if found and min(len(found), len(LINKS)) >= min(len(positions), len(LINKS)):
            best, positions = index, found
        elif len(positions) >= len(LINKS):
            cells = [row[i] for i in positions if i < len(row)]
            if sum(bool(re.match(r"\W*\d", cell)) for cell in cells) >= len(LINKS):
                break
    return best


def not_found(source: str) -> ValueError:
    return ValueError(
        f"{source} has no header. Above the numbers, add a row that names the columns "
        "s10, s20, s12 and s21 (or s10_db and so on, for decibels)."
    )


def select(place: str, names: Sequence[str], noun: str = "column") -> dict[str, int]:
    """Map our names (``s10`` or ``s10_db``, ``state``, ...) to positions among a file's `names`."""
    keys = [_key(name) for name in names]
    matches: dict[str, list[int]] = {
        link: [i for i in link_positions(names) if keys[i].startswith(link)] for link in LINKS
    }
    for name, pattern in _OPTIONAL.items():
        exact = [i for i, key in enumerate(keys) if key == name]
        matches[name] = exact or [i for i, key in enumerate(keys) if pattern.fullmatch(key)]
    selected = {}
    for name, found in matches.items():
        if len(found) > 1:
            both = " and ".join(repr(names[i]) for i in found[:2])
            raise ValueError(f"{place}: {name} is given twice, as {both}. Remove one.")
        if found:
            in_db = name in LINKS and keys[found[0]].endswith("db")
            selected[f"{name}_db" if in_db else name] = found[0]
        elif name in LINKS:
            raise ValueError(
                f"{place}: no {noun} is named {name} or {name}_db. Found: "
                f"{', '.join(map(repr, names[:12]))}. Add it, or rename the {noun} that holds it."
            )
        elif close := difflib.get_close_matches(name, keys, n=1, cutoff=0.87):
            # Ignoring a misspelt probability or subchannel would silently change the channel.
            raise ValueError(
                f"{place}: is {names[keys.index(close[0])]!r} meant to be {name}? "
                "Name it so, or give it a name less like it."
            )
    return selected
