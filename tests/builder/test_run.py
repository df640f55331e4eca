"""Each chapter has a kernel of its own, and no kernel outlives its build."""

import gc
import os
import signal
import subprocess
import sys
import time
import warnings
from contextlib import nullcontext
from pathlib import Path

import nbformat
import pytest
from tiny_book import COOPOFDMA, printed, snapshot, write_book, write_chapter

from coopofdma.builder.publish import publish
from coopofdma.builder.run import BuildError, run_chapters
from coopofdma.builder.source import Chapter

WAIT = "import os, time; os.symlink(str(os.getpid()), 'pid'); time.sleep(600)"
TRANSPORT = "import ipykernel; print(ipykernel.get_connection_info(unpack=True)['transport'])"


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(folder, *cells, timed=None):
    chapters = {}
    for number, cell in enumerate(cells):
        write_chapter(folder / "chapter.ipynb", "x = 1", cell, tags=["timed"] * (number == timed))
        chapters[str(number)] = Chapter(nbformat.read(folder / "chapter.ipynb", 4))
    return [printed(run) for run in run_chapters(chapters, lambda name, run: None).values()]


def running(pid):
    """An orphan that has ended may stay as a zombie, which only Linux lets us tell here."""
    try:
        os.kill(int(pid), 0)
        return sys.platform != "linux" or ") Z " not in Path(f"/proc/{pid}/stat").read_text()
    except (ProcessLookupError, FileNotFoundError):
        return False


def test_chapters_share_no_random_state(tmp_path):
    assert len(set(run(tmp_path, *["import numpy; print(numpy.random.random())"] * 4))) == 4


def test_a_sitecustomize_may_print(tmp_path, monkeypatch):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text("print('Welcome', flush=True)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)
    assert run(tmp_path, *["import sys; print('sitecustomize' in sys.modules)"] * 4) == ["True"] * 4


def test_a_readers_chapter_imports_from_their_folder_but_a_library_wins(tmp_path):
    (tmp_path / "mytools.py").write_text("from myvalues import answer")
    (tmp_path / "myvalues.py").write_text("answer = 42")
    (tmp_path / "fractions.py").write_text("raise SystemExit")
    assert run(tmp_path, "import fractions, mytools; print(mytools.answer)") == ["42"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has only ports")
def test_a_kernel_takes_no_port_that_another_build_could_pick(tmp_path):
    assert run(tmp_path, TRANSPORT) == ["ipc"]


def test_a_temporary_folder_whose_path_is_too_long_for_a_socket_will_do(tmp_path, monkeypatch):
    (folder := tmp_path / ("long" * 30)).mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    assert run(tmp_path, TRANSPORT) == ["tcp"]


def test_nothing_runs_beside_a_timed_chapter(tmp_path):
    note = "print({0}, file=open('log', 'a'), flush=True)"
    run(tmp_path, *map(f"import time\n{note}\ntime.sleep(0.5)\n{note}".format, range(3)), timed=1)
    assert (tmp_path / "log").read_text().split()[-2:] == ["1", "1"]


def test_a_kernel_that_dies_fails_the_build_and_stops_the_others(tmp_path, monkeypatch):
    monkeypatch.setattr("coopofdma.builder.run.processors", lambda: 2)
    die = "import os, time\nwhile not os.path.islink('pid'): time.sleep(0.05)\nos._exit(1)"
    with pytest.raises(BuildError, match="Chapter 1 failed"):
        run(tmp_path, WAIT, die)
    assert not running(os.readlink("pid"))


@pytest.mark.parametrize("last", ["pass", "1 / 0", "import os; os._exit(1)"])
def test_a_build_closes_what_it_opened_however_it_ends(tmp_path, last):
    gc.collect()
    with warnings.catch_warnings(record=True) as unclosed:
        warnings.simplefilter("always", ResourceWarning)
        with nullcontext() if last == "pass" else pytest.raises(BuildError):
            run(tmp_path, "pass", last)
        while gc.collect():
            pass
    assert [str(w.message) for w in unclosed if w.category is ResourceWarning] == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_a_build_that_is_stopped_leaves_the_last_book_and_no_kernel(tmp_path, number):
    write_book(tmp_path, ["slow"])
    write_chapter(tmp_path / "chapters/slow.ipynb", "x = 1", WAIT)
    publish(tmp_path / "chapters", tmp_path / "_build")  # any files will do for a last book
    before = snapshot(tmp_path / "_build")
    options = {"start_new_session": True, "env": os.environ | {"TMPDIR": str(tmp_path)}}
    # A shell's background job ignores Ctrl-C, and so would a build that it starts.
    listen = "from signal import *; signal(SIGINT, default_int_handler); signal(SIGHUP, SIG_DFL)"
    *python, program = COOPOFDMA
    with subprocess.Popen([*python, f"{listen}; {program}", "build"], **options) as build:
        while not (tmp_path / "pid").is_symlink() and build.poll() is None:
            time.sleep(0.05)
        assert running(os.readlink("pid"))
        os.killpg(build.pid, number)  # to the whole group, as a terminal does
        if number == signal.SIGHUP:  # first from the shell, and then from the system
            time.sleep(0.05)
            os.killpg(build.pid, number)
        assert build.wait(120) == (-number if number == signal.SIGKILL else 130)
    give_up = time.monotonic() + 120
    while running(os.readlink("pid")):
        assert time.monotonic() < give_up
        time.sleep(0.05)
    assert snapshot(tmp_path / "_build") == before
    assert number == signal.SIGKILL or not list(tmp_path.glob("coopofdma-*"))


def test_a_build_under_nohup_outlives_its_terminal(tmp_path):
    write_book(tmp_path, ["one"])
    hang_up = "import os, signal; os.kill(os.getppid(), signal.SIGHUP)"
    write_chapter(tmp_path / "chapters/one.ipynb", "x = 1", hang_up)
    done = subprocess.run(["nohup", *COOPOFDMA, "build"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("cell", ["import sys; sys.exit()", "raise SystemExit(0)"])
def test_a_chapter_that_exits_half_way_fails(tmp_path, cell):
    with pytest.raises(BuildError, match="Chapter 0 failed in cell 2: SystemExit"):
        run(tmp_path, cell)


def test_an_error_that_is_shown_but_not_raised_fails_too(tmp_path):
    with pytest.raises(BuildError, match="ZeroDivisionError"):
        run(tmp_path, "try: 1 / 0\nexcept Exception: get_ipython().showtraceback()")


def test_a_chapter_that_runs_out_of_memory_says_so_without_a_traceback(tmp_path):
    with pytest.raises(BuildError, match=r"\AChapter 0 ran out of memory.* fewer states.*\Z"):
        run(tmp_path, "import numpy; numpy.empty(2**59)")
