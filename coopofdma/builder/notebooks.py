"""Adapt a chapter, written for Jupyter, to the site: its Markdown, folds and prose cells."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from ..book.myst import to_myst

Cell = dict[str, Any]

_PROSE = ("%%prose", "%%caption")
_HEADING = re.compile(r"^##+ (.+)", re.MULTILINE)
_EXERCISE = re.compile(r"(?:^> \*\*|\{admonition\} )(Exercise \d+)", re.MULTILINE)
_FIGURE = re.compile(r"""book\.figure\(\s*["'](?:fig(\d+)["'])?""")
_MARKUP = re.compile(r"\\math[a-z]+|[$\\{}_^*`]")  # the name of a fold is plain text


def prepare_notebook(app: Sphinx, doc: str, source: list[str]) -> None:
    """Rewrite a notebook as Sphinx reads it, whether it has run yet or not."""
    if not str(app.env.doc2path(doc)).endswith(".ipynb"):
        return
    notebook = json.loads(source[0])
    for cell in notebook["cells"]:
        cell["source"] = "".join(cell["source"])
        cell["metadata"]["tags"] = list(dict.fromkeys(_tags(cell)))
    _name_folds(notebook["cells"])
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            cell["source"] = to_myst(cell["source"])
    source[0] = json.dumps(notebook)


def _tags(cell: Cell) -> list[str]:
    """A cell's tags, with those that tell Jupyter Book what to fold or leave out."""
    tags = cell["metadata"].get("tags", [])
    if cell["cell_type"] != "code":
        return tags
    if cell["source"].startswith(_PROSE):
        return [*tags, "remove-input", "prose"]
    if "solution" in tags:
        return [*tags, "hide-cell"]
    opens_chapter = {"parameters", "injected-parameters"} & {*tags} or _is_setup(cell)
    if opens_chapter or cell["metadata"].get("jupyter", {}).get("source_hidden"):
        return [*tags, "hide-input"]
    return tags


def _is_setup(cell: Cell) -> bool:
    return "book.setup(" in cell["source"]


def _name_folds(cells: list[Cell]) -> None:
    """Give each fold a name that no other on the page has, unless its author has named it."""
    folds = list(_folds(cells))
    total = Counter(name for _, name in folds)
    seen: Counter[str] = Counter()
    for cell, name in folds:
        seen[name] += 1
        place = f" ({seen[name]} of {total[name]})" if total[name] > 1 else ""
        labels = {
            "code_prompt_show": f"Show {name}{place}",
            "code_prompt_hide": f"Hide {name}{place}",
        }
        cell["metadata"]["mystnb"] = labels | cell["metadata"].get("mystnb", {})


def _folds(cells: list[Cell]) -> Iterator[tuple[Cell, str]]:
    """Each cell whose code is folded, and words for what it holds."""
    section, exercise = "the opening", "the exercise"
    for cell in cells:
        text, tags = cell["source"], {*cell["metadata"]["tags"]}
        if cell["cell_type"] == "markdown" or "prose" in tags:
            for heading in _HEADING.findall(text):
                section = f"“{_MARKUP.sub('', heading).strip()}”"
            for title in _EXERCISE.findall(text):
                exercise = title
        elif {"hide-input", "hide-cell"} & tags and "remove-input" not in tags:
            yield cell, _contents(cell, section, exercise)


def _contents(cell: Cell, section: str, exercise: str) -> str:
    """What a folded cell holds. `section` and `exercise` name the last ones above it."""
    tags = cell["metadata"]["tags"]
    if "solution" in tags:
        return f"the solution to {exercise}"
    if "parameters" in tags:
        return "the parameters that you can change"
    if "injected-parameters" in tags:
        return "the parameters that this build set"
    if _is_setup(cell):
        return "the set-up, which the code below needs"
    if figure := _FIGURE.search(cell["source"]):
        return f"the code of Fig. {figure[1]}" if figure[1] else f"the figure’s code in {section}"
    return f"the code in {section}"


def let_folds_speak(app: Sphinx, page: str, template: str, context: dict, doctree: object) -> None:
    """Drop the one label that myst-nb gives every fold, so that a screen reader says its name."""
    if "body" in context:
        context["body"] = context["body"].replace(
            '<summary aria-label="Toggle hidden content">', "<summary>"
        )


def unwrap_prose(app: Sphinx, doctree: nodes.document) -> None:
    """Take what a prose cell wrote out of its boxes, so that it is text like any other."""
    for cell in list(doctree.findall(nodes.container)):
        if "tag_prose" in cell["classes"]:
            anchors = [nodes.target(ids=cell["ids"])] if cell["ids"] else []
            text = [part for output in cell.children for part in output.children]
            place = cell.parent.index(cell)
            cell.parent[place : place + 1] = [*anchors, *text]
