"""What reuse rests on: the list names our chapters, and they read only what a build compares."""

import ast
import json
import os
import re
import shutil
import site
import sys
import zoneinfo
from pathlib import Path

import matplotlib
import nbformat
import papermill
import pytest
from digests import listing
from tiny_book import ROOT, printed

from coopofdma.builder.reuse import PACKAGE, VARIABLES
from coopofdma.builder.run import run_chapters
from coopofdma.builder.source import DIGESTS, Chapter, code_cells

PAGES = sorted(ROOT.glob("chapters/*.ipynb"))

# A first cell that notes each file, program and address that Python is asked for, and each variable
# that our own code asks for. What importlib reads is the software itself.
SPY = """
def spy():
    import os, sys, traceback
    seen = set()
    quiet = ("numba", "ctypes", "platform", "matplotlib.font_manager")
    def callers():
        frames = traceback.walk_stack(sys._getframe(2))
        return [frame.f_globals.get("__name__") or "" for frame, _ in frames]
    def hook(event, arguments):
        if event in ("open", "os.listdir", "os.scandir") and not isinstance(arguments[0], int):
            if "importlib" not in callers()[0]:
                seen.add(("file", os.path.abspath(os.fsdecode(arguments[0] or "."))))
        elif event in ("subprocess.Popen", "os.system", "os.fork", "socket.getaddrinfo"):
            if not any(name.startswith(quiet) for name in callers()):
                seen.add(("outside", event))
    def look_up(self, name, usual=type(os.environ).__getitem__):
        asker = next(n for n in callers() if n not in ("os", "collections.abc", "_collections_abc"))
        if asker.partition(".")[0] in ("__main__", "coopofdma"):
            seen.add(("variable", name))
        return usual(self, name)
    type(os.environ).__getitem__ = look_up
    sys.addaudithook(hook)
    return seen
spied = spy()
"""
# The spy cannot see a read by compiled code, a test for a file, or the date. These could make one.
UNSEEN = {"ctypes", "datetime", "glob", "h5py", "os", "pathlib", "sqlite3", "subprocess"}
READERS = {"File", "exists", "fromfile", "is_file", "load", "loadmat", "loadtxt", "open"}


def test_the_list_of_our_chapters_is_up_to_date():
    assert DIGESTS.read_text("utf-8") == listing(ROOT), "A chapter changed. Run `make digests`."


@pytest.fixture
def other_inputs(tmp_path, monkeypatch):
    """Run a draft about a channel file, and return all that it reads and a build ignores."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "tests/cases/rayleigh.csv", "gains.csv")
    Path("mine.yml").write_text("channel_file: gains.csv")
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    known = [
        *(tmp_path / "gains.csv", tmp_path / "mine.yml", PACKAGE, matplotlib.matplotlib_fname()),
        *(sys.prefix, sys.base_prefix, site.getusersitepackages(), "/proc", "/sys", "/dev"),
        *(os.environ.get("NUMBA_CACHE_DIR") or home, matplotlib.get_cachedir()),  # only caches
        *(matplotlib.get_configdir(), *zoneinfo.TZPATH),  # pandas loads UTC as it is imported
    ]
    places = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")

    def run(notebook):
        takes = "scenario" in papermill.inspect_notebook(notebook)
        report = "import json; print(); print(json.dumps(sorted(spied)))"
        notebook.cells = [nbformat.v4.new_code_cell(SPY), *notebook.cells]
        notebook.cells.append(nbformat.v4.new_code_cell(report))
        chapter = Chapter(notebook, {"scenario": "mine.yml"} if takes else {}, draft=True)
        monkeypatch.setattr(Chapter, "ours", True)
        (done,) = run_chapters({"chapter": chapter}, lambda name, run: None).values()
        return {
            name
            for kind, name in json.loads(printed(done).splitlines()[-1])
            if not (kind == "file" and any(Path(name).is_relative_to(place) for place in known))
            and not (kind == "variable" and name.startswith((*VARIABLES, *places)))
        }

    return run


def test_the_spy_sees_a_file_a_variable_and_a_program(other_inputs, tmp_path):
    code = "import os, numpy; os.getenv('GAIN'); os.system('exit'); open('other.csv', 'a').close()"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "3", "language": "python"}
    assert other_inputs(notebook) == {"GAIN", "os.system", str(tmp_path / "other.csv")}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_chapter_reads_nothing_else(page, other_inputs):
    assert other_inputs(nbformat.read(page, 4)) == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_chapter_has_no_way_round_the_spy(page):
    cells = [cell.source for cell in code_cells(nbformat.read(page, 4))]
    code = ast.parse("\n".join(cell for cell in cells if not re.match("%%(prose|caption)", cell)))
    assert any("book.setup(" in cell for cell in cells)  # which sets any matplotlibrc aside
    for node in ast.walk(code):
        if isinstance(node, ast.Import | ast.ImportFrom):
            modules = [getattr(node, "module", None) or alias.name for alias in node.names]
            assert UNSEEN.isdisjoint(module.partition(".")[0] for module in modules)
        elif isinstance(node, ast.Call) and (called := ast.unparse(node.func)) != "book.File":
            assert called.rpartition(".")[2] not in READERS
