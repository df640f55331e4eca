"""Compile the numerical code with numba, and keep the result on disk.

A *kernel* is called from Python, and is compiled on first use. A *formula* is compiled into the
kernels that call it, and runs as plain Python elsewhere. Compiled code releases the GIL, and
divides by zero as numpy does.

This is the only file that uses numba's private names: in `_known_to_numba` and in the cache.
tests/solvers/test_compiling.py fails if numba changes them.
"""

import functools
import hashlib
import os
import pickle
import shutil
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol, TypeVar, cast, overload

import numba
import numpy as np
from numba import extending
from numba.core import event, serialize
from numba.core.caching import FunctionCache
from numpy.typing import DTypeLike

from ._types import Floats

Function = TypeVar("Function", bound=Callable[..., object])
Numbers = TypeVar("Numbers", bound=tuple[float, ...])
Record = TypeVar("Record", covariant=True)

_KEPT_FOR = 30 * 24 * 3600  # seconds for which another version's compiled code may lie unused


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and keep the result on disk."""
    return _cached(function, fastmath=False)


def summing_kernel(function: Function) -> Function:
    """A `kernel` whose own sums may be regrouped, so that its loops can use vector instructions."""
    return _cached(function, fastmath={"reassoc", "nsz"})


def quiet_kernel(function: Function) -> Function:
    """A `kernel` that readers can pass to `np.vectorize` without getting false warnings.

    A formula may compute a NaN and discard it. That sets a flag in the processor, which numpy would
    report, so the flag is cleared after each call.
    """
    compiled = kernel(function)

    @functools.wraps(function)
    def call(*args: object, **kwargs: object) -> object:
        result = compiled(*args, **kwargs)
        np.add(0.0, 0.0)  # a ufunc starts by clearing the processor's error flags
        return result

    return _known_to_numba(cast(Function, call), compiled)


def formula(function: Function) -> Function:
    """Let compiled code call `function`. A formula compiles far quicker than a kernel."""
    return _inlined(function, fastmath=False)


def fused_formula(function: Function) -> Function:
    """A `formula` that may round a * b + c once, not twice. That is quicker, but breaks ties."""
    return _inlined(function, fastmath={"contract"})


def _inlined(function: Function, fastmath: bool | set[str]) -> Function:
    return _known_to_numba(function, _compile(function, fastmath=fastmath, no_cpython_wrapper=True))


def _known_to_numba(function: Function, compiled: Function) -> Function:
    """Have compiled code call `compiled` in place of `function`.

    numba reads an object's type from its private `_numba_type_`. Its public `register_jitable`
    makes a compiled version of its own, and cannot be given one that exists.
    """
    if extending.is_jitted(compiled):  # false under NUMBA_DISABLE_JIT
        # The type alone would not keep `compiled` alive.
        vars(function).update(_numba_type_=numba.typeof(compiled), compiled=compiled)
    return function


def _compile(function: Function, **options: Any) -> Any:
    # A loop uses vector instructions only if all that it calls is inlined.
    options.update(nogil=True, error_model="numpy", forceinline=True, no_cfunc_wrapper=True)
    return numba.njit(**options)(function)


def accumulate(total: Numbers, weight: float, terms: Numbers) -> Numbers:
    """`total + weight * terms` for named tuples. A weight of zero adds nothing, not even a NaN."""
    if not weight > 0:
        return total
    return tuple.__new__(type(total), np.add(total, np.multiply(weight, terms)))


@extending.overload(accumulate, strict=False, jit_options={"forceinline": True})
def _compile_accumulate(total: object, weight: object, terms: object) -> Any:
    return lambda total, weight, terms: _accumulate(total, weight, terms)  # type: ignore[call-arg]


@extending.intrinsic
def _accumulate(_context: Any, total: Any, weight: object, terms: object) -> object:
    """numba has no arithmetic on tuples. These sums may be regrouped, as in a `summing_kernel`."""

    def emit(_context: object, builder: Any, _signature: Any, arguments: Any) -> object:
        sums, factor, new = arguments
        zero = factor.type(0.0)
        counts = builder.fcmp_ordered(">", factor, zero)
        for n in range(len(total)):
            term = builder.select(counts, builder.fmul(factor, builder.extract_value(new, n)), zero)
            added = builder.fadd(builder.extract_value(sums, n), term, flags=["reassoc", "nsz"])
            sums = builder.insert_value(sums, added, n)
        return sums

    return total(total, weight, terms), emit


class Records(Protocol[Record]):
    """A structured array. `records[i].field` is one number, and `records["field"]` all."""

    def __len__(self) -> int: ...
    @overload
    def __getitem__(self, key: int) -> Record: ...
    @overload
    def __getitem__(self, key: str) -> Floats: ...


def dtype_of(fields: Iterable[str], **others: DTypeLike) -> np.dtype:
    """The type of a record with these `fields` of floats, and with `others` of the types given."""
    return np.dtype((np.record, [*((name, float) for name in fields), *others.items()]))


# Keeping compiled code on disk. Whatever is wrong with the cache only costs a compilation.


def _cached(function: Function, fastmath: bool | set[str]) -> Function:
    """Compile `function` with a cache in `_folder()`, or with none if that cannot be written.

    numba's public `cache=True` has no argument for the folder, and raises on a damaged file. So
    this sets the private `_cache`, which numba's own `enable_caching` sets.
    """
    compiled, settings = _compile(function, fastmath=fastmath), vars(numba.config)
    usual, settings["CACHE_DIR"] = settings["CACHE_DIR"], str(_folder())
    try:
        cache = _SealedCache(function)
    except (RuntimeError, OSError):  # there is nowhere to write
        return compiled
    finally:
        settings["CACHE_DIR"] = usual
    # numba falls back to folders that lack `source_key`, and so may hold code from older sources.
    if Path(cache.cache_path).is_relative_to(_folder()):
        compiled._cache = cache
    return compiled


def source_key(package: Path) -> str:
    """A digest of every file under `package` that holds compiled code.

    numba notices a change to a kernel's own file, but not to a formula in another file. A file
    cannot compile anything without naming numba or `_compiled`, so those words pick the files.
    """
    sources = (file.read_bytes() for file in sorted(package.rglob("*.py")))
    return _digest(b"".join(text for text in sources if b"_compiled" in text or b"numba" in text))


@functools.cache
def _folder() -> Path:
    """The cache of these sources. It lies outside the package, which may be read-only."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or home, "coopofdma")
    folder = root / source_key(Path(__file__).parent)
    with suppress(OSError):
        os.utime(folder)  # still in use
    with suppress(OSError):
        for other in root.glob("[0-9a-f]" * len(folder.name)):
            if other.stat().st_mtime < time.time() - _KEPT_FOR:
                shutil.rmtree(other, ignore_errors=True)
    return folder


class _SealedCache(FunctionCache):
    """Keeps each signature's code in a file that starts with a digest of its origin and contents.

    numba's own files are found through an index, which a failed write can leave pointing at code
    for other types. Here a file that does not fit its digest counts as missing, whatever befell it.
    """

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        self._cache_file = self  # numba calls its `load`, `save` and `flush`
        versions = sys.version, numba.__version__, np.__version__
        self.kernel = function.__module__, function.__name__, function.__code__.co_firstlineno
        self.prefix = _digest(f"{self.kernel}{sys.version}".encode())  # of its files' names
        self.origin = f"{self.kernel}{versions}{os.path.getmtime(function.__code__.co_filename)}"

    def load(self, key: object) -> object:
        with suppress(OSError):
            seal, _, code = self._path(key).read_bytes().partition(b" ")
            if seal == self._seal(code):
                return pickle.loads(code).get(key)
        return None

    def save(self, key: object, data: object) -> None:
        code = serialize.dumps({key: data})
        self._path(key).write_bytes(self._seal(code) + b" " + code)

    def save_overload(self, sig: object, data: object) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)

    def flush(self) -> None:
        """Forget this kernel's code for every signature, as `recompile` asks."""
        for file in Path(self.cache_path).glob(f"{self.prefix}-*.nbc"):
            with suppress(OSError):
                file.unlink()

    def _path(self, key: object) -> Path:
        return Path(self.cache_path, f"{self.prefix}-{_digest(str(key).encode())}.nbc")

    def _seal(self, code: bytes) -> bytes:
        return _digest(self.origin.encode() + code).encode()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


class _Announcer(event.Listener):
    """Explains the wait, once. It is silent in a notebook, which would keep the note for good."""

    said = "ipykernel" in sys.modules

    def on_start(self, started: event.Event) -> None:
        compiled = started.data["dispatcher"]
        if self.said or not str(compiled.__module__).startswith("coopofdma."):
            return
        self.said, outlook = True, "later runs reuse it."
        if compiled.stats.cache_path is None:
            outlook = f"{_folder()} cannot be written. To keep the result, set NUMBA_CACHE_DIR."
        print(f"coopofdma: compiling the solver; {outlook}", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())
