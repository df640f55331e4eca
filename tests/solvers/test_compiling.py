"""The compile cache: what its key covers, and that no damage to it stops a run."""

import copy
import os
import pickle
import re
import resource
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import coopofdma as co
from coopofdma import _compiled
from coopofdma._compiled import formula, kernel

PACKAGE = Path(co.__file__).parent
MONTH = 31 * 24 * 3600


def double(x):
    return 2 * x


def scale(x):
    return 0.4874 * x


@pytest.fixture
def store(tmp_path, monkeypatch):
    """An empty folder in place of the user's cache."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    _compiled._folder.cache_clear()
    yield tmp_path / "coopofdma"
    _compiled._folder.cache_clear()


def is_loaded():
    """Whether a new process would find `double` compiled. Either way, it must work."""
    compiled = kernel(double)
    assert compiled(2.0) == 4
    return bool(compiled.stats.cache_hits)


def test_numba_still_uses_the_cache_that_a_kernel_is_given(store):
    assert not is_loaded()
    assert is_loaded()
    assert Path(kernel(double).stats.cache_path).is_relative_to(store)


def test_recompiling_compiles_that_kernel_afresh_and_leaves_the_others(store):
    assert not is_loaded()
    compiled = kernel(scale)
    compiled(1.0)
    compiled.recompile()
    assert compiled(2.0) == scale(2.0)
    assert not compiled.stats.cache_hits
    assert is_loaded()


def test_numba_still_finds_a_formula_by_its_numba_type():
    inner = formula(lambda x: 3 * x)
    assert not numba.extending.is_jitted(inner)
    assert numba.njit(lambda x: inner(x) + 1)(2.0) == 7


def test_the_key_covers_every_file_with_compiled_code(tmp_path):
    package = shutil.copytree(PACKAGE, tmp_path / "copy", ignore=shutil.ignore_patterns("*.pyc"))
    new = package / "new" / "deeper" / "place.py"
    new.parent.mkdir(parents=True)
    new.write_text("from ..._compiled import kernel\n\n@kernel\ndef f(): ...\n")
    decorator = re.compile(rb"^@(\w*kernel|formula|extending\.\w+)", re.MULTILINE)
    files = [file for file in package.rglob("*.py") if decorator.search(file.read_bytes())]
    assert {"theorem1.py", "modes.py", "for_rate.py", "place.py"} <= {file.name for file in files}
    keys = {_compiled.source_key(package)}
    for file in files:
        file.write_bytes(file.read_bytes() + b"# an edit\n")
        keys.add(_compiled.source_key(package))
    assert len(keys) == len(files) + 1
    (package / "region.py").write_text("# no compiled code\n")
    assert _compiled.source_key(package) in keys


@pytest.mark.parametrize("kept", [0, 5, 100])
def test_a_file_that_is_cut_off_costs_one_compilation(store, kept):
    assert not is_loaded()
    for file in store.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:kept])
    assert not is_loaded()
    assert is_loaded()


def test_code_for_integers_is_never_run_on_floats(store):
    """numba's own cache does that after a damaged index and then a full disk."""
    assert kernel(double)(1) == 2
    (for_integers,) = store.rglob("*.nbc")
    assert kernel(double)(0.75) == 1.5
    (for_floats,) = {*store.rglob("*.nbc")} - {for_integers}
    shutil.copyfile(for_integers, for_floats)
    assert kernel(double)(0.75) == 1.5
    assert is_loaded()


def test_a_changed_byte_in_the_machine_code_is_noticed(store):
    assert kernel(scale)(1.0) == 0.4874
    (file,) = store.rglob("*.nbc")
    right, wrong = struct.pack("d", 0.4874), struct.pack("d", 0.5667)
    if right not in file.read_bytes():
        pytest.skip("this processor's code holds a constant in pieces")
    file.write_bytes(file.read_bytes().replace(right, wrong))
    assert kernel(scale)(1.0) == 0.4874


def test_another_numbas_code_is_not_loaded(store, monkeypatch):
    assert not is_loaded()
    monkeypatch.setattr(numba, "__version__", "0.1")
    assert not is_loaded()


@pytest.mark.parametrize("room", [0, 1000])
def test_a_full_disk_only_means_compiling_again(store, room):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        loaded = is_loaded(), is_loaded()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (*loaded, is_loaded(), is_loaded()) == (False, False, False, True)


def test_a_folder_that_is_taken_away_during_a_run_is_not_missed(store):
    compiled = kernel(double)
    shutil.rmtree(store)
    store.touch()
    assert compiled(2.0) == 4


@pytest.mark.parametrize("can_be_written", [True, False])
def test_an_edit_to_a_formula_reaches_the_kernel_that_calls_it(tmp_path, can_be_written):
    ignore = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(PACKAGE, tmp_path / "coopofdma", ignore=ignore)
    (package / "outer.py").write_text(
        "from ._compiled import kernel\nfrom .inner import g\n@kernel\ndef f(): return g()\n"
    )
    if not can_be_written:
        (tmp_path / "cache").touch()  # not even root can make a folder inside a file
    command = [sys.executable, "-B", "-c", "from coopofdma.outer import f; print(f())"]
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}
    for number in 1, 2:
        inner = f"from ._compiled import formula\n@formula\ndef g(): return {number}\n"
        (package / "inner.py").write_text(inner)
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.stdout == f"{number}\n", done.stderr
    assert ("cannot be written" in done.stderr) != can_be_written
    assert not list(package.rglob("*.nbc"))


def test_folders_go_after_a_month_without_use(store):
    current = _compiled.source_key(PACKAGE)
    ages = {current: MONTH, "0" * 16: MONTH, "1" * 16: 3600, "not-ours": MONTH}
    for name, age in ages.items():
        (store / name).mkdir(parents=True)
        then = (store / name).stat().st_mtime - age
        os.utime(store / name, (then, then))
    kernel(double)
    assert {folder.name for folder in store.iterdir()} == {current, "1" * 16, "not-ours"}


def test_the_first_compile_speaks_and_is_cached_outside_the_package(tmp_path):
    code = "import coopofdma as co; co.rate_terms(co.Channel(1, 1, 1, 1), co.Powers(*[1] * 6))"
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(
            [sys.executable, "-c", code], env=env, capture_output=True, text=True, check=True
        )
        for _ in range(2)
    )
    assert "compiling" in first.stderr
    assert not second.stderr
    assert list(tmp_path.rglob("*.nbc"))


def test_the_solver_runs_as_plain_python_for_a_debugger():
    code = "import coopofdma as co; print(co.solve(co.Channel(1, 1, 4, 4), (1, 0.8)).value)"
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    value = float(subprocess.check_output([sys.executable, "-c", code], env=env))
    assert value == pytest.approx(co.solve(co.Channel(1, 1, 4, 4), (1, 0.8)).value, rel=1e-9)


@pytest.mark.parametrize("protocol", [None, 2, 4, 5])
def test_a_copied_channel_is_read_only_and_compiles_nothing(protocol):
    channel = co.Channel.rayleigh(states=20)
    copied = pickle.loads(pickle.dumps(channel, protocol)) if protocol else copy.deepcopy(channel)
    value = co.solve(channel).value
    with numba.core.event.install_recorder("numba:compile") as compilations:
        assert co.solve(copied).value == value
    assert not compilations.buffer
    arrays = copied.s10, copied.s20, copied.s12, copied.s21, copied.probability
    assert not any(array.flags.writeable for array in arrays)
