"""Adapt a chapter, written for Jupyter, to the site: its Markdown, folds and prose cells."""

import json

from docutils import nodes
from sphinx.application import Sphinx

from ..book.myst import to_myst

_PROSE = ("%%prose", "%%caption")
# For a cell with one of these tags: what is folded, and what its label calls that.
_FOLDS = {
    "solution": ("hide-cell", "the solution"),
    "parameters": ("hide-input", "the parameters that you can change"),
    "injected-parameters": ("hide-input", "the parameters that this build set"),
}


def prepare_notebook(app: Sphinx, doc: str, source: list[str]) -> None:
    """Rewrite a notebook as Sphinx reads it, whether it has run yet or not."""
    if not str(app.env.doc2path(doc)).endswith(".ipynb"):
        return
    notebook = json.loads(source[0])
    for cell in notebook["cells"]:
        text, metadata = "".join(cell["source"]), cell["metadata"]
        tags = metadata.get("tags", [])
        if cell["cell_type"] == "markdown":
            cell["source"] = to_myst(text)
        elif text.startswith(_PROSE):
            tags = [*tags, "remove-input", "prose"]
        elif folds := [_FOLDS[tag] for tag in tags if tag in _FOLDS]:
            fold, what = folds[0]
            tags = [*tags, fold]
            labels = {"code_prompt_show": f"Show {what}", "code_prompt_hide": f"Hide {what}"}
            metadata["mystnb"] = labels | metadata.get("mystnb", {})
        elif metadata.get("jupyter", {}).get("source_hidden") or "book.setup(" in text:
            tags = [*tags, "hide-input"]
        metadata["tags"] = list(dict.fromkeys(tags))
    source[0] = json.dumps(notebook)


def unwrap_prose(app: Sphinx, doctree: nodes.document) -> None:
    """Take what a prose cell wrote out of its boxes, so that it is text like any other."""
    for cell in list(doctree.findall(nodes.container)):
        if "tag_prose" in cell["classes"]:
            text = [part for output in cell.children for part in output.children]
            place = cell.parent.index(cell)
            cell.parent[place : place + 1] = text
