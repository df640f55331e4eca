"""A run is reused only if its code is ours and its inputs are as they were."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import h5py
import nbformat
import pytest
from tiny_book import adopt, plan, printed, write_book, write_chapter

from coopofdma.builder.build import build
from coopofdma.builder.reuse import FOLDER, Store
from coopofdma.builder.run import run_chapters
from coopofdma.builder.source import Chapter

CODE = "print(x, open(channel_file).read())"
GIVEN = {"x": 2, "scenario": "scenario.yml", "channel_file": "gains.csv"}


@pytest.fixture
def book(tmp_path, monkeypatch):
    write_book(tmp_path, ["one"])
    monkeypatch.chdir(tmp_path)
    return tmp_path


def write(book, *cells):
    write_chapter(book / "chapters/one.ipynb", "x = 1\nscenario = channel_file = None", *cells)


def store(book, draft=False, **parameters):
    chapter = Chapter(nbformat.read(book / "chapters/one.ipynb", 4), GIVEN | parameters, draft)
    return Store(book / "out", {"one": chapter}, [Path("scenario.yml"), Path("its-gains.csv")])


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    write(folder, CODE)
    (folder / "gains.csv").write_text("1")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        return run_chapters(store(folder).chapters, lambda name, run: None)["one"]


@pytest.fixture
def stored(book, run, monkeypatch):
    """A book with one chapter of ours, which has run, and a small package in place of ours."""
    for name in ("gains.csv", "scenario.yml", "its-gains.csv", "package/solver.py"):
        (book / name).parent.mkdir(exist_ok=True)
        (book / name).write_text("1")
    (book / "site").mkdir()
    monkeypatch.syspath_prepend(book / "site")
    monkeypatch.setattr("coopofdma.builder.reuse.PACKAGE", book / "package")
    write(book, CODE)
    adopt(book, monkeypatch)
    store(book).save("one", run)
    assert store(book).current("one")
    return book


def test_new_markdown_gets_the_old_outputs(stored, monkeypatch):
    monkeypatch.setenv("UNRELATED", "1")
    (stored / "unrelated.py").touch()
    (stored / "gains.csv").write_text("1")  # written again, with the same contents
    write(stored, "md:New words.", CODE)
    again = store(stored).current("one")
    assert again.cells[-2].source == "New words." and printed(again) == "2 1"


@pytest.mark.parametrize("name", ["gains.csv", "scenario.yml", "its-gains.csv"])
def test_other_contents_of_a_file_are_another_setting(stored, name):
    times = (stored / name).stat()
    (stored / name).write_text("2")
    os.utime(stored / name, ns=(times.st_atime_ns, times.st_mtime_ns))  # only the contents tell
    assert not store(stored).last("one")
    (stored / name).unlink()
    assert not store(stored).last("one")


def test_other_parameters_and_a_draft_are_another_setting(stored):
    assert not store(stored, x=3).last("one") and not store(stored, draft=True).last("one")


def test_a_run_whose_file_changed_meanwhile_is_not_kept(stored, run):
    runs = store(stored, x=3)
    (stored / "gains.csv").write_text("2")
    runs.save("one", run)
    (stored / "gains.csv").write_text("1")
    assert not store(stored, x=3).last("one")


def test_edited_code_is_never_reused_nor_its_run_once_it_has_become_ours(stored, run, monkeypatch):
    write(stored, CODE + "  # an edit")
    assert not store(stored).current("one")
    store(stored).save("one", run)
    assert store(stored).last("one") and not store(stored).current("one")
    adopt(stored, monkeypatch)
    assert not store(stored).current("one")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("package/solver.py", "2"),
        ("site/sitecustomize.py", "pass"),
        ("site/numpy-9.0.dist-info/METADATA", "Name: numpy\nVersion: 9.0\n"),
    ],
)
def test_other_software(stored, name, text):
    (stored / name).parent.mkdir(exist_ok=True)
    (stored / name).write_text(text)
    assert store(stored).last("one") and not store(stored).current("one")


@pytest.mark.parametrize("name", ["NUMBA_DISABLE_JIT", "COOPOFDMA_THREADS"])
def test_a_variable_that_sets_up_the_software(stored, monkeypatch, name):
    monkeypatch.setenv(name, "7")
    assert not store(stored).current("one")


def test_another_python(stored, monkeypatch):
    monkeypatch.setattr(sys, "version", f"{sys.version} again")
    assert not store(stored).current("one")


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-20],
        lambda data: data[:200] + bytes([data[200] ^ 1]) + data[201:],
        lambda data: b"no gzip",
    ],
)
def test_a_damaged_run_is_none(stored, damage):
    (file,) = (stored / "out" / FOLDER).rglob("*.gz")
    file.write_bytes(damage(file.read_bytes()))
    assert not store(stored).last("one")


def test_a_store_that_cannot_be_written_is_no_failure(stored, run):
    shutil.rmtree(stored / "out" / FOLDER)
    (stored / "out" / FOLDER).write_text("a file in the folder's place")
    store(stored).save("one", run)
    assert not store(stored).last("one")


def test_runs_do_not_pile_up(stored, run):
    for x in range(6):
        store(stored, x=x).save("one", run)
    assert len(list((stored / "out" / FOLDER).rglob("*.gz"))) == 4


def shown(book):
    return printed(plan(book)[0]["one"])


def hdf5(number, monkeypatch):
    with h5py.File("lab.h5", "w") as file:
        file["gain"] = number
    return "import h5py\ndef gain(): return h5py.File('lab.h5')['gain'][()]"


def variable(number, monkeypatch):
    monkeypatch.setenv("LAB_GAIN", str(number))
    return "import os\ndef gain(): return os.environ['LAB_GAIN']"


def spawn_pool(number, monkeypatch):
    Path("gain.txt").write_text(str(number))
    return (
        "import multiprocessing\ndef read(): return open('gain.txt').read()\ndef gain():\n"
        "    with multiprocessing.get_context('spawn').Pool(1) as pool: return pool.apply(read)"
    )


def c_extension(number, monkeypatch):
    headers = sysconfig.get_path("include")
    if sys.platform != "linux" or not (shutil.which("cc") and Path(headers, "Python.h").exists()):
        pytest.skip("no way to compile an extension")
    Path("fast.c").write_text(
        '#include <Python.h>\nstatic PyModuleDef fast = {PyModuleDef_HEAD_INIT, "fast"};\n'
        "PyMODINIT_FUNC PyInit_fast(void) { PyObject *module = PyModule_Create(&fast);\n"
        f'PyModule_AddIntConstant(module, "GAIN", {number}); return module; }}'
    )
    subprocess.run(["cc", "-shared", "-fPIC", "-I", headers, "fast.c", "-ofast.so"], check=True)
    return "import fast\ndef gain(): return fast.GAIN"


def new_file(number, monkeypatch):
    if number == 2:
        Path("calibration").touch()
    return "import os\ndef gain(): return 1 + os.path.exists('calibration')"


def new_matplotlibrc(number, monkeypatch):
    if number == 2:
        Path("matplotlibrc").write_text("lines.markeredgewidth: 2")
    return "from matplotlib import rcParams\ngain = lambda: int(rcParams['lines.markeredgewidth'])"


@pytest.mark.parametrize(
    "source", [hdf5, variable, spawn_pool, c_extension, new_file, new_matplotlibrc]
)
def test_a_readers_chapter_follows_whatever_their_module_reads(book, monkeypatch, source):
    write(book, "import lab\nprint(lab.gain())")
    (book / "lab.py").write_text(source(1, monkeypatch))
    assert shown(book) == "1"
    source(2, monkeypatch)
    assert shown(book) == "2"


def test_our_chapter_sees_no_module_or_start_up_file_of_the_readers(book, monkeypatch):
    (book / "lab.py").touch()
    (book / "ipython/profile_default/startup").mkdir(parents=True)
    (book / "ipython/profile_default/startup/mine.py").write_text("by_ipython = 1")
    (book / "start.py").write_text("by_python = 1")
    monkeypatch.setenv("IPYTHONDIR", str(book / "ipython"))
    monkeypatch.setenv("PYTHONSTARTUP", str(book / "start.py"))
    seen = "bool(find_spec('lab')), 'by_ipython' in dir(), 'by_python' in dir()"
    write(book, f"from importlib.util import find_spec\nprint({seen})")
    assert shown(book) == "True True False"
    adopt(book, monkeypatch)
    assert shown(book) == "False False False"


def test_our_chapter_finds_a_library_in_the_readers_folder_if_python_does(book, monkeypatch):
    """As in a checkout, which is both the current folder and the package's home."""
    (book / "library.py").write_text("print('found')")
    monkeypatch.setenv("PYTHONPATH", str(book), prepend=os.pathsep)
    write(book, "import library")
    adopt(book, monkeypatch)
    assert shown(book) == "found"


def kept(book, **options):
    _, facts = plan(book, **options)
    return [facts.reused, facts.outdated, facts.skipped]


def test_what_each_option_reuses(book, monkeypatch):
    write_book(book, ["a", "b"])
    (book / "chapters/reference.json").write_text("{}")
    for name in "ab":
        write_chapter(book / f"chapters/{name}.ipynb", f"seed = 1\n{name} = 1")
    adopt(book, monkeypatch)
    assert kept(book) == [[], [], []]
    assert kept(book) == [["a", "b"], [], []]  # although the first build did not end
    assert kept(book, fresh=True) == kept(book, check=True) == [[], [], []]
    assert kept(book, parameters={"a": 2}) == [["b"], [], []]
    assert kept(book, only=["a"]) == [["b"], [], []]
    assert kept(book, only=["a"], parameters={"seed": 2}) == [[], [], ["b"]]
    assert kept(book, only=["a"], quick=True) == [[], [], ["b"]]

    write_chapter(book / "chapters/b.ipynb", "seed = 5")
    build(book, book / "_build", only=["a"])
    page = (book / "_build/html/chapters/b.html").read_text()
    assert "may be out of date: b." in page and "left the chapter out" not in page
    assert kept(book) == kept(book) == [["a"], [], []]
