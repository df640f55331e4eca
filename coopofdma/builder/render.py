"""Turn the executed chapters into pages with Jupyter Book."""

import glob
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import nbformat
import yaml

from .pages import Book
from .pdf import print_pdf
from .run import BuildError
from .source import chapter_name, contents

# At Python's usual threshold, collecting garbage takes a third of Sphinx's time.
_MAIN = "import gc; gc.set_threshold(100_000); from jupyter_book.cli.main import main; main()"


def render(
    stage: Path, notebooks: Mapping[Path, nbformat.NotebookNode], book: Book, chromium: str | None
) -> Path:
    """Write the pages and, given a browser, the PDF. Return the folder that has them.

    `stage` is a copy of the source, in which `notebooks` take the places of the chapters.
    """
    print("Writing the pages", file=sys.stderr)
    built = stage / "_build"
    left_out = [p for p in notebooks if chapter_name(str(p.relative_to(stage))) in book.skipped]
    as_written = {page: page.read_bytes() for page in left_out}  # to download, for want of results
    for page, notebook in notebooks.items():
        nbformat.write(notebook, page)
    _configure(stage, book)
    _run_sphinx(stage, "html")
    for page, download in as_written.items():
        (built / "html/_sources" / page.relative_to(stage)).write_bytes(download)
    if chromium:
        print("Printing the PDF", file=sys.stderr)
        _run_sphinx(stage, "singlehtml")
        print_pdf(chromium, built / "singlehtml/index.html", built / "book.pdf")
    for scratch in (".doctrees", ".jupyter_cache", "jupyter_execute", "singlehtml"):
        shutil.rmtree(built / scratch, ignore_errors=True)
    return built


def _configure(stage: Path, book: Book) -> None:
    """Tell Jupyter Book and the extension about this build."""
    config = yaml.safe_load((stage / "_config.yml").read_text("utf-8"))
    # These have run. A notebook that is written as Markdown is left for Jupyter Book to run.
    config.setdefault("execute", {}).setdefault("exclude_patterns", []).append("*.ipynb")
    sphinx = config["sphinx"].setdefault("config", {})
    sphinx["coopofdma_build"] = asdict(book) | {"source": str(book.source)}
    if config.get("only_build_toc_files"):  # which has no effect if the path holds a bracket
        listed = (page.relative_to(stage).as_posix() for page in contents(stage))
        sphinx["include_patterns"] = [glob.escape(page) for page in listed]
    if book.skipped:  # a page may quote a value from a chapter that was left out
        sphinx.setdefault("suppress_warnings", []).append("mystnb.glue_ref")
    (stage / "_config.yml").write_text(yaml.safe_dump(config), "utf-8")


def _run_sphinx(stage: Path, builder: str) -> None:
    """Run Jupyter Book with warnings as errors, in a process of its own, as Sphinx keeps state."""
    options = ["--builder", builder, "--warningiserror", "--keep-going", "--quiet"]
    done = subprocess.run(
        [sys.executable, "-P", "-c", _MAIN, "build", str(stage), *options],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        env=os.environ | {"NO_COLOR": "1", "PYTHONIOENCODING": "utf-8"},
        check=False,
    )
    if done.returncode:
        messages = _cause(done.stderr).replace(f"{stage}{os.sep}", "")
        if not messages:
            raise BuildError(f"Sphinx ended with status {done.returncode}, and gave no reason.")
        raise BuildError(f"{messages}\nThe pages have the warnings or errors above.")


def _cause(stderr: str) -> str:
    """Drop Jupyter Book's last traceback if it only points to the messages before it."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", stderr)
    before, _, last = text.rpartition("Traceback (most recent call last):")
    if "Look above for the cause" in last and before.strip():
        text = before.strip().removesuffix(
            "The above exception was the direct cause of the following exception:"
        )
    return text.strip()
