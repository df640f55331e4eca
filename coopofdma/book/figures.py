"""A chapter's figures: their files, their numbers and their captions."""

import base64
import csv
import html
import io
import json
import re
from collections.abc import Collection, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from IPython.display import DisplayHandle, display
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .._display import UNIT
from ..region import Region
from .parameters import refuse_unknown
from .prose import say
from .records import TOLERANCE, check_name, fingerprint, hidden_in, hide, in_build, numbered, record
from .style import save

if TYPE_CHECKING:
    import pandas as pd

Curve = Region | Mapping[str, ArrayLike]
NUMBERS = "numbers/"  # how the key of a hidden table for `figure_numbers` starts
_WIDTH = 680  # pixels of a figure in Jupyter
_shown: dict[str, tuple[DisplayHandle, str]] = {}  # in Jupyter, each figure's output and its PNG


def figure(
    name: str,
    fig: Figure,
    curves: Mapping[str, Curve] | None = None,
    *,
    units: Mapping[str, str] | None = None,
    tolerance: float | Mapping[str, float] = TOLERANCE,
    unchecked: Collection[str] = (),
) -> None:
    """Hand a figure and its numbers to the book. The next cell, `%%caption NAME`, describes it.

    `curves` maps each curve's name to a `Region`, or to a mapping from column names to arrays that
    broadcast together. A sketch may have none. `units` gives each column's unit, which the CSV
    holds in a column beside the numbers, such as `rate_unit`. A `Region` knows its own.

    `tolerance` is how far `build --check` lets a number move, as a fraction of the largest in its
    column: one value, or one for each curve that differs from the default. Columns named in
    `unchecked`, such as times, are not compared.
    """
    check_name("figure", name)
    curves = curves or {}
    if not isinstance(tolerance, Mapping):
        tolerance = dict.fromkeys(curves, tolerance)
    refuse_unknown("curve", tolerance, curves)
    columns = {label: _columns(curve) for label, curve in curves.items()}
    units = dict(units or {})
    refuse_unknown("column", [*unchecked, *units], {c for curve in columns.values() for c in curve})
    if any(isinstance(curve, Region) for curve in curves.values()):
        units = {"R1": UNIT, "R2": UNIT} | units
    files = {"png": _saved(fig, "png", dpi=170), "pdf": _saved(fig, "pdf", dpi=200)}
    if curves:
        table, text = _table(columns, units), io.StringIO()
        _hide_numbers(name, table)
        csv.writer(text, lineterminator="\n").writerows(table)
        files["csv"] = base64.b64encode(text.getvalue().encode()).decode()
    plt.close(fig)
    if in_build():
        numbers = {
            label: {
                "tolerance": tolerance.get(label, TOLERANCE),
                "columns": fingerprint(columns[label], isinstance(curve, Region), unchecked),
            }
            for label, curve in curves.items()
        }
        record("figure", name, files=files, curves=numbers)
        return
    _shown[name] = output, png = DisplayHandle(), files.pop("png")
    output.display(**picture(png, alt=f"The figure {name}"))
    links = [
        f'<a download="{name}.{kind}" href="data:application/octet-stream;base64,{data}">'
        f"{name}.{kind}</a>"
        for kind, data in files.items()
    ]
    note = f"<small>Once Jupyter trusts this notebook, you can save {' · '.join(links)}</small>"
    display({"text/html": note}, raw=True)


def keep_numbers(name: str, table: "pd.DataFrame") -> None:
    """Keep the numbers behind a table that a chapter shows, so that `figure_numbers` reads them."""
    check_name("table", name)
    parts = table.to_dict(orient="split")
    _hide_numbers(name, [parts["columns"], *parts["data"]])


def figure_numbers(notebook: str | PathLike[str], name: str) -> "pd.DataFrame":
    """Read the numbers of figure `name`, at full precision, from a chapter that has been run.

    `notebook` is the file that papermill or Jupyter saved. The table is the figure's CSV: it has a
    row for each point, and its column `curve` names the curve that the point is on. The main
    table of the chapter `your-channel` can be read likewise, under the name `"your-answer"`.
    """
    import nbformat  # a running chapter should not wait for these two
    import pandas as pd

    texts = hidden_in(nbformat.read(notebook, 4))
    tables = {key.removeprefix(NUMBERS): texts[key] for key in texts if key.startswith(NUMBERS)}
    if not tables:
        raise ValueError(f"{notebook} holds no figure's numbers. Run it, and read the saved copy.")
    refuse_unknown("figure", [name], tables)
    header, *rows = json.loads(tables[name])
    return pd.DataFrame(rows, columns=header)


def caption(name: str, text: str) -> None:
    """Describe figure `name`. `text` is its caption, then a paragraph that starts with "Alt:"."""
    check_name("figure", name)
    parts = re.split(r"\n\s*\nAlt:", text)
    if len(parts) != 2:
        raise ValueError(f"The caption of {name} must end with one paragraph that starts 'Alt:'.")
    words, alt = parts[0].strip(), " ".join(parts[1].split())
    if in_build():
        say(f"```````{{book-figure}} {name}\n:alt: {alt}\n\n{words}\n```````")
        return
    if name in _shown:
        output, png = _shown[name]
        output.update(**picture(png, alt))
    say(f'<a id="{name}"></a>{numbered(name) or "**Figure.** "}{words}')


def picture(png: str, alt: str) -> dict[str, Any]:
    """The arguments that display a PNG. JupyterLab gives alt text only to an image in HTML."""
    image = f'<img src="data:image/png;base64,{png}" alt="{html.escape(alt)}" width="{_WIDTH}">'
    forms = {"text/html": image, "image/png": png, "text/plain": alt}
    return {"obj": forms, "raw": True, "metadata": {"image/png": {"width": _WIDTH, "alt": alt}}}


def _columns(curve: Curve) -> dict[str, np.ndarray]:
    if isinstance(curve, Region):
        return {"R1": curve.boundary[:, 0], "R2": curve.boundary[:, 1]}
    arrays = np.broadcast_arrays(*(np.asarray(curve[column]) for column in curve))
    return {column: array.ravel() for column, array in zip(curve, arrays, strict=True)}


def _table(curves: Mapping[str, Mapping[str, np.ndarray]], units: Mapping[str, str]) -> list[list]:
    """A header, and then a row for each point of each curve."""
    names = dict.fromkeys(column for curve in curves.values() for column in curve)
    table: list[list] = [["curve", *names, *(f"{name}_unit" for name in names if name in units)]]
    for label, curve in curves.items():
        fixed = {"curve": label} | {f"{c}_unit": units[c] for c in curve if c in units}
        for row in zip(*(array.tolist() for array in curve.values()), strict=True):
            point = fixed | dict(zip(curve, row, strict=True))
            table.append([point.get(name) for name in table[0]])
    return table


def _hide_numbers(name: str, header_and_rows: list[list]) -> None:
    hide(NUMBERS + name, json.dumps(header_and_rows, default=str))


def _saved(fig: Figure, kind: str, dpi: int) -> str:
    file = io.BytesIO()
    save(fig, file, kind, dpi)
    return base64.b64encode(file.getvalue()).decode()
