"""Compile the kernels with numba, cache them, and run them over blocks of states."""

import hashlib
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

Array = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])

_BLOCK_PAIRS = 2**15
# Kernels pass pairs from one loop to the next in a *tile*: one flat array with rows of this length.
# At fixed offsets the compiler can see that rows do not overlap, and uses vector instructions.
TILE = 264


def _cache_folder() -> str:
    """A folder outside the package, named after the source of all kernels.

    numba notices a change to a kernel's own file, but not to a kernel that it calls.
    """
    package = Path(__file__).parent
    files = sorted([*package.glob("*.py"), *package.glob("solvers/*.py")])
    sources = b"".join(text for file in files if b"kernel" in (text := file.read_bytes()))
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = os.environ.get("NUMBA_CACHE_DIR") or home
    return os.path.join(root, "coopofdma", hashlib.sha256(sources).hexdigest()[:16])


_CACHE = _cache_folder()


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It releases the GIL and divides by zero as numpy does."""
    return _compile(function, fastmath=False)


def summing_kernel(function: Function) -> Function:
    """A `kernel` whose own sums may be regrouped, so that its loops can use vector instructions."""
    return _compile(function, fastmath={"reassoc", "nsz"})


def _compile(function: Function, fastmath: Any) -> Function:
    options: Any = {"nogil": True, "error_model": "numpy", "forceinline": True}
    compiled = numba.njit(fastmath=fastmath, **options)(function)
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, _CACHE
    # With nowhere to write, or with NUMBA_DISABLE_JIT, run without a cache.
    with suppress(RuntimeError, AttributeError):
        compiled.enable_caching()
    config.CACHE_DIR = usual
    return compiled  # type: ignore[return-value]


class _Announcer(event.Listener):
    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and str(started.data["dispatcher"].__module__).startswith("coopofdma."):
            self.said = True
            print("coopofdma: compiling the solver; later runs reuse it.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def _threads() -> int:
    setting = os.environ.get("COOPOFDMA_THREADS")
    if not setting:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if not setting.isdecimal() or int(setting) < 1:
        raise ValueError(f"COOPOFDMA_THREADS is {setting!r}. Give a whole number, at least 1.")
    return int(setting)


def sum_blocks(work: Callable[[int, int], Array], shape: tuple[int, ...]) -> Array:
    """Add up `work(first_state, end_state)` over blocks of states, on several threads.

    The blocks and the order of the sum depend on `shape` alone, so the result does not depend on
    the number of threads. No thread outlives the call, which keeps `fork` safe.
    """
    states, subchannels = shape
    rows = max(_BLOCK_PAIRS // subchannels, 32)
    if states <= rows:
        return work(0, states)
    starts = range(0, states, rows)
    ends = [*starts[1:], states]
    with ThreadPoolExecutor(_threads()) as pool:
        return reduce(np.add, pool.map(work, starts, ends))
