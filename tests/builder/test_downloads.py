"""The notebook behind a chapter's download button."""

import base64
import json
import re
import sys
import warnings

import nbformat
import papermill
import pytest
from nbconvert import HTMLExporter, ScriptExporter
from tiny_book import ROOT, write_book, write_chapter

from coopofdma import book
from coopofdma.builder.build import build
from coopofdma.builder.source import code_cells

PARAMETERS = 'scenario: str = ""\nsize: int = 5'
CELLS = [
    """import sys
import matplotlib.pyplot as plt
from coopofdma import book
book.setup(scenario=book.ScenarioFile(), size=book.Integer(1, quick=3))""",
    'book.figure("fig2", plt.figure(), {"ramp": {"y": range(size)}})',
    "%%caption fig2\nIt has {{size}} points.\n\nAlt: An empty frame.",
    "%%prose\n> **Note**\n>\n> See [the figure](#fig2), and [the other chapter](other.ipynb).",
    'book.claim("rises", "It rises.", where="V", criterion="Up.", measured="Up.", verdict="holds")',
    'print(plt.__file__, scenario.channel_file)\nprint("Progress", file=sys.stderr)',
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A draft of one chapter, about a scenario that lies outside the book."""
    folder = tmp_path_factory.mktemp("private") / "my böok"
    write_book(folder, ["line", "other"])
    write_chapter(folder / "chapters/line.ipynb", PARAMETERS, *CELLS)
    write_chapter(folder / "chapters/other.ipynb", "x = 1")
    (system := folder.with_name("my sýstem")).mkdir()
    (system / "gains.csv").write_bytes((ROOT / "tests/cases/three-states.csv").read_bytes())
    (system / "mine.yml").write_text("channel_file: gains.csv")
    build(folder, folder / "_build", quick=True, only=["line"], scenario=str(system / "mine.yml"))
    return folder


@pytest.fixture
def download(folder):
    return folder / "_build/html/_sources/chapters/line.ipynb"


def shown(notebook, form):
    outputs = [output for cell in code_cells(notebook) for output in cell.outputs]
    return [output.data[form] for output in outputs if form in output.get("data", {})]


def test_a_download_has_the_cells_as_written_and_the_results_of_the_site(folder, download):
    notebook = nbformat.read(download, 4)
    nbformat.validate(notebook)
    title, parameters, _, *rest = (cell.source for cell in notebook.cells)
    assert [title, parameters, *rest] == ["# Chapter line", PARAMETERS, *CELLS]
    (png,) = shown(notebook, "image/png")
    assert base64.b64decode(png) == (folder / "_build/figures/fig2.png").read_bytes()
    assert 'alt="An empty frame."' in shown(notebook, "text/html")[0]
    assert list(book.figure_numbers(download, "fig2")["y"]) == [0, 1, 2]
    notice = shown(notebook, "text/markdown")[0]
    assert "Draft" in notice and "mine.yml" in notice and "Partial" not in notice
    assert "Progress" not in json.dumps(notebook.cells[-1].outputs)


def test_a_download_runs_again_and_then_says_the_same(folder, download, tmp_path, monkeypatch):
    monkeypatch.setenv("COOPOFDMA_BOOK", "")
    system = folder.with_name("my sýstem")
    again = papermill.execute_notebook(download, tmp_path / "out.ipynb", cwd=system)
    before = shown(nbformat.read(download, 4), "text/markdown")
    at_full_size = [
        text.replace("has 3", "has 5") for text in before if "draft" not in text.lower()
    ]
    assert shown(again, "text/markdown") == at_full_size and len(at_full_size) == 4


def test_a_download_holds_no_path_of_this_machine(folder, download):
    text = download.read_text("utf-8")
    assert folder.parent.name not in text and sys.prefix not in text
    assert "coopofdma-" not in text, "that is how the build names its temporary folders"
    assert re.search(r"matplotlib.pyplot.py gains.csv", text)
    assert 'scenario = "mine.yml"' in nbformat.read(download, 4).cells[2].source


def test_a_chapter_that_was_left_out_is_downloaded_as_written(folder, download):
    written = folder / "chapters/other.ipynb"
    assert download.with_name("other.ipynb").read_bytes() == written.read_bytes()


def test_nbconvert_takes_a_download_without_a_warning(download):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        page, _ = HTMLExporter().from_filename(download)
        _, script = ScriptExporter().from_filename(download)
    assert "It has 3 points." in page and script["output_extension"] == ".py"


def test_nbconvert_makes_a_python_script_of_each_of_our_chapters():
    exporter = ScriptExporter()
    endings = {
        chapter.stem: exporter.from_filename(chapter)[1]["output_extension"]
        for chapter in ROOT.glob("chapters/*.ipynb")
    }
    assert endings and {name for name, ending in endings.items() if ending != ".py"} == set()
