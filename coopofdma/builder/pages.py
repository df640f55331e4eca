"""What the book writes about itself: its banner, figures' links, source, citation and record."""

import html
import json
import os
import platform
import shlex
import subprocess
from collections.abc import Collection
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

from .. import __version__
from .._display import markdown_table
from ..book.prose import literal
from ..book.records import numbered
from .source import chapter_name

_PACKAGES = ("numpy", "scipy", "numba", "sympy", "matplotlib", "papermill", "jupyter-book")


@dataclass(frozen=True)
class Book:
    """What one build knows. The defaults describe one by plain Jupyter Book.

    Attributes:
        records: What each page recorded, by "kind/name", in the order of the book.
        seconds: How long each chapter ran.
        skipped: The chapters that were left out.
        files: The full paths of the scenario's files, and of any that a parameter names.
        repository: The address of the book's source, if it has one.
        reused: The chapters whose runs come from an earlier build.
        outdated: Those of them that would have run, but for `--only`.
        changed: Whether an option changed the book, so that it cannot become the reference.
    """

    records: dict[str, dict[str, Any]] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    skipped: Collection[str] = ()
    draft: bool = False
    source: Path = Path()
    scenario: str | None = None
    files: Collection[str] = ()
    repository: str = ""
    reused: Collection[str] = ()
    outdated: Collection[str] = ()
    changed: bool = False

    def find(self, kind: str) -> dict[str, tuple[str, Any]]:
        """The page and the record of every figure, claim or robustness, by name."""
        return {
            key.removeprefix(f"{kind}/"): (doc, record)
            for doc, records in self.records.items()
            for key, record in records.items()
            if key.startswith(f"{kind}/")
        }


def banner(book: Book) -> str:
    """The HTML that tells a reader, on every page, what is unusual in this build."""
    notes = []
    if book.scenario:
        name = html.escape(Path(book.scenario).name)  # in <code>, which MathJax leaves alone
        notes.append(f"This book is about your scenario, <code>{name}</code>.")
    if book.draft:
        notes.append("Draft: this book uses small samples. Do not quote its numbers or verdicts.")
    if book.skipped:
        notes.append("Partial build: some chapters were left out.")
    if book.outdated:
        names = html.escape(", ".join(book.outdated))
        notes.append(f"These chapters come from an earlier build, and may be out of date: {names}.")
    return " ".join(notes)


def command(doc: str, parameters: dict[str, Any] | None) -> str:
    """The papermill command that runs a chapter as this build did."""
    words = ["papermill", f"{doc}.ipynb", "out.ipynb"]
    if parameters:
        for name in parameters["changed"]:
            words += ["-p", name, _plain(parameters["values"][name])]
    return shlex.join(words)


def figure(
    name: str, stem: str, kinds: Collection[str], alt: str, caption: str, command: str, label: bool
) -> str:
    """A figure whose files are `stem`.png and so on. The paper's figures keep their numbers."""
    titles = {"csv": "Numbers (CSV)", "pdf": "PDF"}
    links = [f"{{download}}`{titles[kind]} <{stem}.{kind}>`" for kind in titles if kind in kinds]
    return "\n".join(
        [
            f"``````{{figure}} {stem}.png",
            f":alt: {json.dumps(' '.join(alt.split()), ensure_ascii=False)}",
            ":figclass: book-figure",
            *([f":name: {name}"] if label else []),
            "",
            numbered(name) + caption.strip(),
            "",
            f'<span class="downloads">{" · ".join(links)} · </span>Remake it: {literal(command)}',
            "``````",
        ]
    )


def getting_the_source(book: Book) -> str:
    """How a reader gets the project's files. It names no address unless the book was given one."""
    if not book.repository:
        return (
            "This copy of the book names no address for that source. If you did not build the "
            "book yourself, ask whoever gave it to you."
        )
    clone = shlex.join(["git", "clone", book.repository, "coopofdma"])
    return f"It is at <{book.repository}>:\n\n```sh\n{clone}\ncd coopofdma\n```"


def citation(book: Book) -> str:
    """The BibTeX entry of the book and its package, which says what CITATION.cff says."""
    fields = {
        "author": "{The coopofdma developers}",
        "title": "coopofdma: a companion book and solver for two-user cooperative {OFDMA} "
        "power control",
        "year": "2026",
        "note": f"Version {__version__}",
        "url": book.repository,
    }
    lines = "".join(f"  {name:7} = {{{text}}},\n" for name, text in fields.items() if text)
    return f"```bibtex\n@misc{{coopofdma,\n{lines}}}\n```"


def build_record(book: Book) -> str:
    """Versions, parameters and run times."""
    facts = [
        ("coopofdma", __version__),
        ("Commit", _commit(book.source)),
        ("Scenario", f"yours, {literal(book.scenario)}" if book.scenario else "the default"),
        ("Sizes", "draft" if book.draft else "full"),
        ("Python", platform.python_version()),
        ("Machine", f"{platform.system()} {platform.machine()}, {os.cpu_count()} processors"),
        *((package, metadata.version(package)) for package in _PACKAGES),
    ]
    chapters = []
    for doc, records in book.records.items():
        values = records.get("parameters/", {}).get("values", {})
        given = {name: value for name, value in values.items() if value not in (None, "")}
        settings = ", ".join(literal(f"{name}={_plain(value)}") for name, value in given.items())
        name = chapter_name(doc)
        seconds = f"{book.seconds.get(name, 0):.1f}" + (", reused" if name in book.reused else "")
        chapters.append((f"{{doc}}`/{doc}`", settings, seconds))
    tables = [markdown_table(["Item", "This build"], facts)]
    if book.scenario:
        said = (records.get("parameters/", {}).get("system") for records in book.records.values())
        tables += list(filter(None, said))[:1]
    if chapters:
        tables.append(markdown_table(["Chapter", "Parameters and seeds", "Seconds"], chapters))
    return "\n\n".join(tables)


def _plain(value: object) -> str:
    if isinstance(value, dict):
        return json.dumps(value)
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _commit(source: Path) -> str:
    if not (source / ".git").exists():
        return "none, as the source is not a Git checkout"
    git = ["git", "--no-optional-locks", "-C", str(source)]
    try:
        commit = subprocess.check_output([*git, "rev-parse", "--short=12", "HEAD"], text=True)
        changes = subprocess.check_output([*git, "status", "--porcelain", "-uno"], text=True)
    except (OSError, subprocess.CalledProcessError):
        return "unknown"
    return f"`{commit.strip()}`" + (", with uncommitted changes" if changes else "")
