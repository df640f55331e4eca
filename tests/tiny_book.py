"""Small books for testing the build, with the real configuration."""

import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from coopofdma.builder.build import build
from coopofdma.builder.source import Chapter

ROOT = Path(__file__).parents[1]
COOPOFDMA = [sys.executable, "-P", "-c", "from coopofdma.cli import main; raise SystemExit(main())"]


def coopofdma(folder, *arguments, **options):
    command = [*COOPOFDMA, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, **options)


def write_chapter(path, parameters, *cells, tags=()):
    """A cell that starts with "md:" is Markdown, and one with "# solution" is tagged so."""
    notebook = new_notebook()
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "3", "language": "python"}
    notebook.cells = [
        new_markdown_cell(f"# Chapter {path.stem}"),
        new_code_cell(parameters, metadata={"tags": ["parameters", *tags]}),
    ]
    for text in cells:
        solution = {"tags": ["solution"]} if text.startswith("# solution") else {}
        markdown = text.startswith("md:")
        notebook.cells.append(
            new_markdown_cell(text[3:]) if markdown else new_code_cell(text, metadata=solution)
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, path)


def write_book(folder, chapters, index=""):
    """Everything but the chapters themselves."""
    (folder / "chapters").mkdir(parents=True, exist_ok=True)
    shutil.copy(ROOT / "_config.yml", folder)
    entries = "".join(f"  - file: chapters/{name}\n" for name in chapters)
    (folder / "_toc.yml").write_text(f"format: jb-book\nroot: index\nchapters:\n{entries}")
    (folder / "index.md").write_text(f"# A tiny book\n\n{index}\n")
    (folder / "references.bib").touch()


class Planned(Exception):
    pass


def plan(book, **options):
    """Run the chapters that a build would, and return their runs and what it knows of them."""

    def stop(stage, notebooks, facts, chromium):
        raise Planned({page.stem: notebook for page, notebook in notebooks.items()}, facts)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(Planned) as planned:
        patch.setattr("coopofdma.builder.build.render", stop)
        build(book, book / "_build", **options)
    return planned.value.args


def printed(run):
    outputs = [output for cell in run.cells for output in cell.get("outputs", [])]
    return "".join(output.text for output in outputs if output.get("name") == "stdout").strip()


def adopt(book, monkeypatch):
    """Have a build take this book's chapters, as they are now, for ours."""
    chapters = [Chapter(nbformat.read(page, 4)) for page in book.glob("chapters/*.ipynb")]
    (book / "digests.txt").write_text("\n".join(chapter.digest for chapter in chapters))
    monkeypatch.setattr("coopofdma.builder.source.DIGESTS", book / "digests.txt")


def snapshot(folder):
    """The contents of every file, but for the stored runs and the lock, which no reader sees."""
    hidden = {".coopofdma-runs", ".coopofdma-lock"}
    files = [path for path in folder.rglob("*") if path.is_file() and not hidden & {*path.parts}]
    return {path.relative_to(folder): path.read_bytes() for path in files}
