"""The book's source: where it is, which pages it lists, and its chapters."""

import hashlib
import json
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import papermill
import yaml
from nbformat import NotebookNode
from sphinx.util.matching import get_matching_files
from sphinx_external_toc.api import FileItem, GlobItem
from sphinx_external_toc.parsing import MalformedError, parse_toc_yaml

PARTS = ("_config.yml", "_toc.yml", "index.md", "references.bib", "chapters", "scenarios")
INSTALLED = Path(__file__).parent / "installed"  # where the wheel carries the parts
DIGESTS = Path(__file__).parent / "digests.txt"  # of our chapters' code; `make digests` writes it
_SUFFIXES = (".md", ".rst", ".ipynb")
_SCRATCH = ("_build", ".ipynb_checkpoints")


@dataclass(frozen=True)
class Chapter:
    """A notebook as it was written, and what this build asks of it."""

    notebook: NotebookNode
    parameters: dict[str, object] = field(default_factory=dict)
    draft: bool = False

    def prepared(self) -> NotebookNode:
        """A copy of the notebook, into which papermill has put the parameters."""
        return papermill.execute_notebook(
            self.notebook, None, self.parameters, kernel_name="python3", prepare_only=True
        )

    @property
    def digest(self) -> str:
        """A digest of its code cells and their tags, which an edit to Markdown leaves as it is."""
        code = [(cell.source, cell.metadata.get("tags", [])) for cell in code_cells(self.notebook)]
        return hashlib.sha256(json.dumps(code).encode()).hexdigest()

    @property
    def ours(self) -> bool:
        """Whether its code is that of a chapter which came with this package, unedited."""
        return self.digest in DIGESTS.read_text("utf-8").split()

    @property
    def timed(self) -> bool:
        """Whether it measures time, so that nothing may run beside it."""
        return any("timed" in cell.metadata.get("tags", []) for cell in self.notebook.cells)


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def chapter_name(page: str) -> str:
    """What commands and messages call a page: its path, less "chapters/" and ".ipynb"."""
    return Path(page).as_posix().removeprefix("chapters/").removesuffix(".ipynb")


def find_source() -> Path:
    """The copy of the book that the user is in, or else the one that came with the package."""
    for folder in (Path.cwd(), *Path.cwd().parents):
        config = folder / "_config.yml"
        if config.is_file() and b"coopofdma.book.extension" in config.read_bytes():
            return folder
    return INSTALLED if INSTALLED.is_dir() else Path(__file__).parents[2]


def copy_source(source: Path, target: Path) -> None:
    """Copy the book into `target`, with every folder that holds a page, and overwrite nothing."""
    parts = {*PARTS, *(page.relative_to(source).parts[0] for page in contents(source))}
    paths = [path for part in parts for path in (source / part, *(source / part).rglob("*"))]
    files = sorted(path.relative_to(source) for path in paths if path.is_file())
    files = [file for file in files if set(file.parts).isdisjoint(_SCRATCH)]
    for file in files:
        if (target / file).exists():
            raise ValueError(f"{target / file} exists already. Choose a new or empty folder.")
    for file in files:
        (target / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / file, target / file)


def stage_source(source: Path, stage: Path) -> None:
    """Copy the book, and link whatever else its folder holds, as a page may use any of it."""
    copy_source(source, stage)
    for path in source.glob("[!.]*"):
        link = stage / path.name
        if not (link.exists() or path.name in _SCRATCH or stage.is_relative_to(path.resolve())):
            try:
                link.symlink_to(path.absolute())
            except OSError:  # on Windows, few users may make links
                (shutil.copytree if path.is_dir() else shutil.copy)(path, link)


def repository(source: Path) -> str:
    """The address that `_config.yml` gives, or "". Jupyter Book would default to its own."""
    config = yaml.safe_load((source / "_config.yml").read_text("utf-8"))
    return (config.get("repository") or {}).get("url") or ""


def contents(source: Path) -> list[Path]:
    """Every page in the table of contents, in reading order, as Jupyter Book finds them."""
    try:
        toc = parse_toc_yaml(source / "_toc.yml")
        config = yaml.safe_load((source / "_config.yml").read_text("utf-8"))
    except (MalformedError, yaml.YAMLError) as error:
        raise ValueError(f"_toc.yml or _config.yml in {source} has a mistake: {error}") from None
    excluded = [*config.get("exclude_patterns", []), *(f"**{name}" for name in _SCRATCH)]

    def pages(entry: str) -> Iterator[Path]:
        yield _page(source, entry)
        for item in (item for tree in toc[entry].subtrees for item in tree.items):
            if isinstance(item, FileItem):
                yield from pages(item)
            elif isinstance(item, GlobItem):
                found = get_matching_files(source, [item + end for end in _SUFFIXES], excluded)
                yield from (source / file for file in sorted(found))

    return list(dict.fromkeys(pages(toc.root.docname)))


def _page(source: Path, entry: str) -> Path:
    """The file that an entry names, with or without its suffix."""
    for name in [entry] if entry.endswith(_SUFFIXES) else [entry + end for end in _SUFFIXES]:
        if (source / name).is_file() and not Path(name).anchor and ".." not in Path(name).parts:
            return source / name
    raise ValueError(f"{entry}, which _toc.yml lists, is missing from {source}.")
