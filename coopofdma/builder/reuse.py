"""Keep the chapters' runs, and tell whether one can be reused.

A run is reused only if the chapter's code is ours, unedited, and its parameters, scenario, channel
file and software are as they were. A test shows that our chapters read nothing else. jupyter-cache
would not serve, as it looks a run up by its code alone.
"""

import contextlib
import gzip
import hashlib
import json
import os
import sys
import zlib
from collections.abc import Collection
from importlib import metadata
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from .source import DIGESTS, INSTALLED, Chapter, code_cells

FOLDER = ".coopofdma-runs"
PACKAGE = Path(__file__).parents[1]
#: How the environment variables start by which Python, this package and its libraries are set up.
VARIABLES = ("COOPOFDMA_", "MKL_", "MPL", "NPY_", "NUMBA_", "OMP_", "OPENBLAS_", "PYTHON", "SYMPY_")
_KEPT = 4  # settings to a chapter, so that a draft or a trial does not cost the full run


class Store:
    """The runs in an output folder: a file for each chapter and setting.

    A *setting* is what a run is about: its parameters, the files that they name, and whether it is
    a draft. Beside the run, the file holds a digest of the code and software that made it.
    """

    def __init__(self, out: Path, chapters: dict[str, Chapter], scenario: Collection[Path]) -> None:
        self.folder, self.chapters, self.scenario = out / FOLDER, chapters, scenario
        self.paths = {name: self._path(name) for name in chapters}
        software = _software()
        self.makers = {n: _hash([c.digest, c.ours, software]) for n, c in chapters.items()}

    def current(self, name: str) -> NotebookNode | None:
        """The run that the chapter would repeat, under its Markdown as it is now."""
        maker, run = self._load(name)
        if run and self.chapters[name].ours and maker == self.makers[name]:
            return _with_outputs(self.chapters[name], run)
        return None

    def last(self, name: str) -> NotebookNode | None:
        """The chapter's last run in this setting, whatever code and software made it."""
        return self._load(name)[1]

    def save(self, name: str, run: NotebookNode) -> None:
        """Keep a run, unless one of its files changed meanwhile, or the disk does not allow it."""
        path = self.paths[name]
        if path != self._path(name):
            return
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(gzip.compress(json.dumps([self.makers[name], run]).encode(), 1))
            for old in sorted(path.parent.glob("*.json.gz"), key=os.path.getmtime)[:-_KEPT]:
                old.unlink()

    def _path(self, name: str) -> Path:
        chapter = self.chapters[name]
        files = [os.path.expanduser(str(value)) for value in chapter.parameters.values()]
        files += map(str, self.scenario if "scenario" in chapter.parameters else ())
        setting = _hash([chapter.parameters, chapter.draft, [_digest(file) for file in files]])
        return self.folder / name / f"{setting[:16]}.json.gz"

    def _load(self, name: str) -> tuple[str | None, NotebookNode | None]:
        """gzip's checksum shows a file that was damaged or cut off, which then counts as none."""
        try:
            maker, run = json.loads(gzip.decompress(self.paths[name].read_bytes()))
            self.paths[name].touch()  # the runs in use are the last to go
            return maker, nbformat.from_dict(run)
        except (OSError, EOFError, zlib.error, ValueError):
            return None, None


def _software() -> list[object]:
    """Python, this package, the libraries, and the settings that they read as they start."""
    own = [
        path
        for path in sorted(PACKAGE.rglob("*"))
        if "__pycache__" not in path.parts and INSTALLED not in path.parents and path != DIGESTS
    ]
    # A module that lies loose on Python's path, such as sitecustomize.py, has no version.
    loose = [path for folder in sys.path for path in sorted(Path(folder).glob("*.py"))]
    libraries = (library.metadata for library in metadata.distributions())
    return [
        sys.version,
        [(path.name, _digest(path)) for path in (*own, *loose) if path.is_file()],
        sorted(f"{library['Name']} {library['Version']}" for library in libraries),
        {name: value for name, value in os.environ.items() if name.startswith(VARIABLES)},
    ]


def _with_outputs(chapter: Chapter, run: NotebookNode) -> NotebookNode:
    """Give a chapter the outputs of a run that had the same code, and perhaps other Markdown."""
    notebook = chapter.prepared()
    notebook.metadata.update({key: run.metadata[key] for key in ("language_info", "papermill")})
    for cell, ran in zip(code_cells(notebook), code_cells(run), strict=True):
        cell.update(outputs=ran.outputs, execution_count=ran.execution_count)
    return notebook


def _digest(path: str | Path) -> str | None:
    """A digest of a file's contents, or None if `path` is no file that can be read."""
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return None
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _hash(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=repr).encode()).hexdigest()
