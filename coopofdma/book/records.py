"""What a chapter leaves for the builder.

A chapter writes no files. Whatever the book needs travels as a hidden output of the notebook, so
papermill and Jupyter Book's own execution give the same book.
"""

import json
import os
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

MODE = "COOPOFDMA_BOOK"  # environment variable that tells a chapter its build: "full" or "draft"
VERDICTS = ("holds", "holds in part", "does not hold")
TOLERANCE = 1e-4  # how far `build --check` lets a number move, unless its chapter says otherwise
AS_WRITTEN = "as_written"  # in an output's metadata: its Markdown before it became MyST
_BLOCKS = 100
_HIDDEN = "application/papermill.record/"  # before a MIME type, this keeps Jupyter from showing it


def in_build() -> bool:
    """Whether the chapter is being run for the site, rather than by hand or by plain papermill."""
    return bool(os.environ.get(MODE))


def check_name(kind: str, name: str) -> None:
    if not re.fullmatch(r"[a-z][a-z0-9_-]*", name):
        raise ValueError(f"The {kind} name {name!r} may hold only a-z, 0-9, - and _.")


def record(kind: str, name: str, /, **fields: object) -> None:
    hide(f"record/{kind}/{name}", json.dumps(fields, default=str))


def hide(key: str, text: str) -> None:
    """Emit what `myst_nb.glue(..., display=False)` does, without importing Sphinx in the kernel."""
    from IPython.display import display  # the builder reads this module's constants without it

    output = hidden(key, text)
    display(output["obj"], raw=True, metadata=output["metadata"])


def hidden(key: str, text: str) -> dict[str, Any]:
    """An output that holds `text` and shows nothing, in the form that `figures.picture` has."""
    # nbconvert warns of an output that has no form that it can show, so this one has an empty text.
    forms = {f"{_HIDDEN}text/plain": text, "text/plain": ""}
    metadata = {"scrapbook": {"name": key, "mime_prefix": _HIDDEN}}
    return {"obj": forms, "raw": True, "metadata": metadata}


def hidden_in(notebook: Mapping[str, Any]) -> dict[str, str]:
    """Each text that `hide` left in a notebook that has been run, by its key."""
    return {
        output["metadata"]["scrapbook"]["name"]: output["data"][f"{_HIDDEN}text/plain"]
        for cell in notebook["cells"]
        for output in cell.get("outputs", [])
        if f"{_HIDDEN}text/plain" in output.get("data", {})
    }


def fingerprint(
    columns: Mapping[str, np.ndarray], region: bool, unchecked: Collection[str]
) -> dict[str, Any]:
    """Reduce a curve to the numbers that are compared: at most 100 a column.

    A region is reduced to its support function, since rounding can change where on the boundary
    its points are placed. A long column is reduced to the means of consecutive blocks.
    """
    if region:
        angle = np.linspace(0, np.pi / 2, 13)[:, None]
        support = np.cos(angle) * columns["R1"] + np.sin(angle) * columns["R2"]
        columns = {"weighted rate": support.max(axis=1)}
    reduced = {}
    for name, column in columns.items():
        if name not in unchecked and column.dtype.kind in "biuf":
            blocks = np.array_split(column, min(_BLOCKS, column.size)) if column.size else []
            means = [float(f"{block.mean():.8g}") for block in blocks]
            # JSON has no NaN or infinity, so those are kept as text.
            values = [mean if np.isfinite(mean) else str(mean) for mean in means]
            reduced[name] = {"count": column.size, "values": values}
    return reduced


def numbered(figure: str) -> str:
    """How a caption starts. The paper's figures keep their numbers, and ours have none."""
    number = re.fullmatch(r"fig(\d+)", figure)
    return f"**Fig. {number[1]}.** " if number else ""
