"""The map from the paper to the book is complete, and all that it points to exists."""

import pkgutil
import re
from pathlib import Path

import pytest

import coopofdma as co

CHAPTERS = Path(__file__).parents[2] / "chapters"
LINES = (CHAPTERS / "paper-map.md").read_text(encoding="utf-8").splitlines()
BOOK = "".join(path.read_text(encoding="utf-8") for path in CHAPTERS.glob("*.ipynb"))
ROWS = [line.strip("| ").split(" | ") for line in LINES if line.startswith("| ")]
ROWS = [row for row in ROWS if row[-1] != "Code"]


def labels(item):
    """The labels in a row's first cell, with a range spelt out."""
    found = re.findall(r"<(\w+)>", item)
    if "–" in item:
        first, last = (int(label.removeprefix("eq")) for label in found)
        return [f"eq{number}" for number in range(first, last + 1)]
    return found


def test_every_numbered_item_of_the_paper_appears_once():
    parts = {number: "ab" for number in (29, 30, 32, 33)}
    expected = [f"eq{n}{part}" for n in range(1, 50) for part in parts.get(n, [""])]
    expected += [f"fig{n}" for n in range(1, 8)]
    expected += ["lemma1", "lemma2", "theorem1", "algorithm1", "footnote1"]
    found = [label for item, *_ in ROWS for label in labels(item)]
    assert sorted(found) == sorted(expected)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: labels(row[0])[0])
def test_a_row_names_anchors_and_code_that_exist(row):
    item, _, code = row
    for label in labels(item):
        assert BOOK.count(f'<a id=\\"{label}\\">') + BOOK.count(f"%%caption {label}") == 1
    for name in code.split(", "):
        name = name.strip("`")
        separator = ":" if name.split(".")[0] in co.__all__ else "."
        assert callable(pkgutil.resolve_name(f"coopofdma{separator}{name}"))
