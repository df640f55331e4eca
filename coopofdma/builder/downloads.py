"""The notebook that a reader downloads: a chapter as it was written, with this build's results.

In a build, a chapter writes its text as MyST and hands its figures over unseen. Jupyter could show
neither, so each output is put back into the form that a run in Jupyter gives it.
"""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_output

from ..book.figures import NUMBERS, picture
from ..book.records import AS_WRITTEN, hidden, numbered
from .source import code_cells

_CAPTION = re.compile(
    r"(`+)\{book-figure\} (?P<name>\S+)\n:alt: (?P<alt>.*)\n\n(?P<words>(?s:.*))\n\1"
)
_DIRECTIVE = re.compile(r"`{3,}\{[\w-]+\}")
_LABEL = re.compile(r"\A\([\w-]+\)=\n")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_OF_THE_RUN = ("papermill", "execution")  # metadata that holds times and paths


def download(
    written: Path, run: Path, glued: Mapping[str, str], notice: str, folders: Collection[Path]
) -> str:
    """Return the text of a chapter's download.

    Args:
        written: The chapter, with any parameters that the build set.
        run: The same cells with their outputs, as the site read them.
        glued: The text of each hidden output, by its key.
        notice: Markdown to show above the results until the reader runs the chapter, or "".
        folders: Folders of this machine, which are cut from the paths in the results.
    """
    notebook, results = nbformat.read(written, 4), nbformat.read(run, 4)
    if "language_info" in results.metadata:
        notebook.metadata.language_info = results.metadata.language_info
    for part in (notebook, *notebook.cells):
        for key in _OF_THE_RUN:
            part.metadata.pop(key, None)
        if not part.metadata.get("tags"):  # papermill gives every cell a list of them
            part.metadata.pop("tags", None)

    paths = _paths_in(folders)
    cells = code_cells(notebook)
    for cell, ran in zip(cells, code_cells(results), strict=True):
        outputs = [shown for output in ran.outputs for shown in _in_jupyter(output, glued)]
        cell.outputs = nbformat.from_dict(_without(paths, outputs))
        cell.execution_count = ran.execution_count
        if "injected-parameters" in cell.metadata.get("tags", []):
            cell.source = _without(paths, cell.source)
    if cells:
        # These go in the first cell, so that a new run clears them before it makes its own.
        cells[0].outputs += [_markdown(f"> {notice}")] if notice else []
        for key, table in glued.items():
            if key.startswith(NUMBERS):
                cells[0].outputs.append(_display(hidden(key, table)))
    return nbformat.writes(notebook) + "\n"


def _in_jupyter(output: NotebookNode, glued: Mapping[str, str]) -> Iterator[NotebookNode]:
    """What Jupyter should show for one of the build's outputs."""
    text = output.get("metadata", {}).get(AS_WRITTEN)
    if text is None:
        if output.get("name") != "stderr":  # the site leaves out notes on progress too
            yield output
    elif (caption := _CAPTION.fullmatch(text)) and f"record/figure/{caption['name']}" in glued:
        name = caption["name"]
        png = json.loads(glued[f"record/figure/{name}"])["files"]["png"]
        yield _display(picture(png, caption["alt"]))
        yield _markdown(f'<a id="{name}"></a>{numbered(name) or "**Figure.** "}{caption["words"]}')
    elif not _DIRECTIVE.match(text):  # any other directive is for the site alone
        yield _markdown(_LABEL.sub("", text))


def _markdown(text: str) -> NotebookNode:
    return new_output("display_data", {"text/markdown": text})


def _display(arguments: Mapping[str, Any]) -> NotebookNode:
    """The output that IPython shows for the arguments from `picture` or `hidden`."""
    return new_output("display_data", arguments["obj"], metadata=arguments["metadata"])


def _paths_in(folders: Collection[Path]) -> re.Pattern[str]:
    """A pattern for the start of a path in any of `folders`, also as a Python string spells it."""
    starts = {str(folder / "x")[:-1] for folder in folders if folder != folder.parent}
    starts |= {start.encode("unicode_escape").decode() for start in starts}
    longest_first = sorted(starts, key=len, reverse=True)
    # After a letter or a slash, the same text is a part of something else, such as an image.
    return re.compile(rf"(?<![\w+/.])(?:{'|'.join(map(re.escape, longest_first))})")


def _without(paths: re.Pattern[str], value: Any) -> Any:
    """`value` with `paths` cut from each text in it. A traceback's colours would hide them."""
    if isinstance(value, dict):
        return {key: _without(paths, item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without(paths, item) for item in value]
    return paths.sub("", _COLOUR.sub("", value)) if isinstance(value, str) else value
