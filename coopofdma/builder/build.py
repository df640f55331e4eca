"""Build the book: copy its source aside, run the chapters, write the pages, publish the result."""

import json
import os
import re
import sys
import tempfile
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook

from ..book.parameters import refuse_unknown
from ..book.scenario import load
from .check import REFERENCE, RESULTS, drift
from .pages import Book
from .pdf import find_chromium
from .publish import publish, recover, refuse_foreign
from .render import render
from .reuse import Store
from .run import run_chapters, seconds
from .source import Chapter, chapter_name, contents, stage_source


def build(
    source: Path,
    out: Path,
    *,
    quick: bool = False,
    only: Collection[str] = (),
    parameters: Mapping[str, Any] | None = None,
    scenario: str | None = None,
    fresh: bool = False,
    check: bool = False,
    pdf: bool = False,
) -> list[str]:
    """Build the book in `source` into `out`, and with `check` return how it has drifted.

    The book in `out` does not change until the whole build has succeeded.
    """
    parameters = _with_scenario(parameters or {}, scenario)
    scenario = parameters.get("scenario")
    if check:
        _refuse_uncheckable(source, quick, scenario)
    chromium = find_chromium() if pdf else None
    recover(out)
    refuse_foreign(out, ["html/index.html", "figures/fig1.png", "claims.json", RESULTS])

    with tempfile.TemporaryDirectory(prefix="coopofdma-") as folder:
        stage = Path(folder).resolve() / "book"
        stage_source(source, stage)
        pages = {chapter_name(str(page.relative_to(stage))): page for page in contents(stage)}
        only = [name for given in only for name in _meant(given, pages)]
        pages = {name: page for name, page in pages.items() if page.suffix == ".ipynb"}
        chapters = _read(pages, parameters, only, quick)
        # Loading the scenario refuses a bad one before any chapter runs.
        scenario_files = load(scenario).files if scenario else ()
        store = Store(out, chapters, scenario_files)
        runs, reused, outdated = _run_or_reuse(store, only, fresh or check)
        book = Book(
            seconds={name: seconds(run) for name, run in runs.items()},
            skipped=[name for name in chapters if name not in runs],
            draft=quick,
            source=source,
            scenario=scenario,
            files=_full_paths([*scenario_files, *parameters.values()]),
            reused=reused,
            outdated=outdated,
            changed=bool(quick or parameters or only),
        )
        notebooks = {page: runs.get(n) or _left_out(n, chapters[n]) for n, page in pages.items()}
        built = render(stage, notebooks, book, chromium)
        results = json.loads((built / RESULTS).read_text("utf-8"))
        publish(built, out)
    if not check:
        return []
    return drift(json.loads((source / REFERENCE).read_text("utf-8")), results, only)


def _with_scenario(parameters: Mapping[str, Any], scenario: str | None) -> dict[str, Any]:
    """`--scenario FILE` is `-p scenario FILE`, where an empty value or "none" asks for no file."""
    others = dict(parameters)
    named = str(others.pop("scenario", None))
    files = set() if named.strip().lower() in ("", "none", "null") else {named}
    if scenario is not None:
        files.add(str(scenario))
    if len(files) > 1:
        raise ValueError(f"--scenario names {scenario} and -p names {named}. Give one scenario.")
    return others | {"scenario": files.pop()} if files else others


def _full_paths(values: Collection[object]) -> list[str]:
    """The paths of those values that name a file, both through any links and not."""
    files = [file for value in values if os.path.isfile(file := os.path.expanduser(str(value)))]
    return [full(file) for file in files for full in (os.path.abspath, os.path.realpath)]


def _refuse_uncheckable(source: Path, quick: bool, scenario: str | None) -> None:
    if quick:
        raise ValueError("--check compares with a full-size reference, so leave out --quick.")
    if scenario:
        raise ValueError(
            "--check compares with the reference, which is about the default scenario and not "
            f"{scenario}. Leave out --check or the scenario."
        )
    if not (source / REFERENCE).is_file():
        raise ValueError(f"There is no {REFERENCE}. Build, then run `coopofdma accept`.")


def _meant(given: str, pages: Collection[str]) -> list[str]:
    """The page that `--only` names, or else every page whose file has that name."""
    if chapter_name(given) in pages:
        return [chapter_name(given)]
    namesakes = [name for name in pages if Path(name).stem == Path(given).stem]
    refuse_unknown("chapter", namesakes or [Path(given).stem], pages)
    return namesakes


def _read(
    pages: Mapping[str, Path], parameters: Mapping[str, Any], only: Collection[str], draft: bool
) -> dict[str, Chapter]:
    """Read the chapters, and give each parameter to those that have it."""
    chapters, known = {}, {}
    for name, page in pages.items():
        try:
            notebook = nbformat.read(page, 4)
        except (ValueError, nbformat.ValidationError) as error:
            raise ValueError(
                f"{name}.ipynb, which _toc.yml lists, is no notebook: {error}"
            ) from None
        known[name] = papermill.inspect_notebook(notebook) if parameters else {}
        own = {key: value for key, value in parameters.items() if key in known[name]}
        chapters[name] = Chapter(notebook, own, draft)
    if "scenario" in parameters and not any("scenario" in names for names in known.values()):
        raise ValueError(
            "No chapter of this book takes a scenario. If it is a copy of release 1.0, build in a "
            "folder outside it, or run `coopofdma copy DIR` there to get the present chapters."
        )
    wanted = {n for name, names in known.items() if name in (only or known) for n in names}
    refuse_unknown("parameter", [name for name in parameters if name != "scenario"], wanted)
    return chapters


def _run_or_reuse(
    store: Store, only: Collection[str], fresh: bool
) -> tuple[dict[str, NotebookNode], list[str], list[str]]:
    """Return the runs for the book, the names of those reused, and which of these are outdated."""
    due, kept, outdated = {}, {}, []
    for name, chapter in store.chapters.items():
        if name in only or (fresh and not only):
            due[name] = chapter
        elif run := store.current(name):
            kept[name] = run
        elif not only:
            due[name] = chapter
        elif run := store.last(name):
            kept[name] = run
            outdated.append(name)
    if kept:
        print(f"Reusing the runs of {len(kept)} of {len(store.chapters)} chapters", file=sys.stderr)
    if outdated:
        print(f"These may be out of date, as the book says: {', '.join(outdated)}", file=sys.stderr)
    return kept | run_chapters(due, store.save), list(kept), outdated


def _left_out(name: str, chapter: Chapter) -> NotebookNode:
    """A page with a chapter's title alone, so that the contents and links to it still work."""
    cells = [cell.source for cell in chapter.notebook.cells if cell.cell_type == "markdown"]
    title = re.search(r"^# (.*)", "\n".join(cells), re.MULTILINE)
    text = f"# {title[1] if title else name}\n\nThis build left the chapter out."
    return new_notebook(cells=[new_markdown_cell(text)])
