"""Pictures that move with a slider, and need no server: the output holds every stop's numbers."""

import json
from collections.abc import Mapping
from importlib.resources import files

import numpy as np
from IPython.display import HTML


def with_sliders(name: str, data: Mapping[str, object], still: str = "", style: str = "") -> HTML:
    """The picture that the script `name`.js draws from `data`, with the means of sliders.html.

    `still` is HTML that shows where no script may run, as in a notebook that Jupyter does not
    trust. `style` is CSS that only this picture needs.
    """
    folder = files("coopofdma.book")
    page = folder.joinpath("sliders.html").read_text(encoding="utf-8")
    for blank, filling in {
        "__SCRIPT__": folder.joinpath(f"{name}.js").read_text(encoding="utf-8"),
        "__NAME__": name,
        "__STYLE__": style,
        "__STILL__": still,
        "__DATA__": json.dumps(data, separators=(",", ":")),
    }.items():
        page = page.replace(blank, filling)
    return HTML(page)


def rounded(values: np.ndarray, size: float) -> list:
    """Keep four digits of a value of this size, which is all that a picture shows, in any unit."""
    return values.round(3 - int(np.floor(np.log10(size or 1)))).tolist()
