"""Run chapters through papermill, side by side, each in a kernel of its own."""

import asyncio
import logging
import os
import re
import socket
import sys
import tempfile
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, as_completed, wait
from contextlib import closing

from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec
from jupyter_core.utils import ensure_event_loop
from nbformat import NotebookNode
from papermill.engines import NBClientEngine
from tqdm import tqdm

from .._processors import processors
from ..book.records import MODE
from .source import Chapter, code_cells

_MOST_KERNELS = 8
_LESS = "give it fewer states, or run it alone with --only."


class BuildError(Exception):
    """A chapter failed, or the book could not be made from the chapters."""


def run_chapters(
    chapters: Mapping[str, Chapter], finished: Callable[[str, NotebookNode], None]
) -> dict[str, NotebookNode]:
    """Run the chapters, and tell `finished` of each as it ends. The first failure stops all."""
    timed = [name for name in chapters if chapters[name].timed]
    others = [name for name in chapters if name not in timed][::-1]  # long chapters come late
    others.sort(key=lambda name: not chapters[name].parameters)  # a bad parameter fails at once
    logging.getLogger("papermill").disabled = True  # it would report each kernel that we stop
    runs: dict[str, NotebookNode] = {}
    kernels: list[AsyncKernelManager] = []
    with tqdm(total=len(chapters), desc="Chapters", unit="chapter", disable=None) as bar:
        for names, workers in ((others, min(processors(), _MOST_KERNELS)), (timed, 1)):
            pool = ThreadPoolExecutor(workers)
            jobs = {pool.submit(_run, name, chapters[name], kernels): name for name in names}
            try:
                for job in as_completed(jobs):
                    name = jobs[job]
                    runs[name] = job.result()
                    finished(name, runs[name])
                    count = f"[{len(runs)}/{len(chapters)}]"
                    bar.write(f"{count} {name}, {seconds(runs[name]):.1f} s", file=sys.stderr)
                    bar.update()
            finally:
                pool.shutdown(wait=False, cancel_futures=True)
                _stop(kernels, jobs)
    return runs


def seconds(run: NotebookNode) -> float:
    """How long a chapter took, with the start of its kernel."""
    return run.metadata.papermill.duration


def _stop(kernels: list[AsyncKernelManager], jobs: Collection[Future]) -> None:
    """Kill kernels until no job is running, since one may be just about to start its own."""
    while running := [job for job in jobs if job.running()]:
        for kernel in kernels:
            if kernel.provisioner:
                asyncio.run(kernel.provisioner.kill())
        wait(running, timeout=0.2)


def _run(name: str, chapter: Chapter, kernels: list[AsyncKernelManager]) -> NotebookNode:
    """Run one chapter, and add its kernel to `kernels`."""
    with (
        # Jupyter talks to the kernel through this thread's event loop, and would leave it open.
        closing(ensure_event_loop(prefer_selector_loop=True)),
        tempfile.TemporaryDirectory(prefix="coopofdma-", ignore_cleanup_errors=True) as empty,
    ):

        class Manager(AsyncKernelManager):
            kernel_spec = _kernel(chapter, empty)

            def __init__(self, **options: object) -> None:
                super().__init__(**options, **_address(empty))
                kernels.append(self)

        try:
            # `papermill.execute_notebook` lets `sys.exit()` pass, and refuses an intended error.
            run = NBClientEngine.execute_notebook(
                chapter.prepared(),
                "python3",
                progress_bar=False,
                kernel_manager_class=Manager,
                shutdown_kernel="immediate",
            )
        except RuntimeError as why:  # the kernel died, or never started
            raise BuildError(f"Chapter {name} failed: {why}. If memory ran out, {_LESS}") from None
    for cell in code_cells(run):
        _refuse_error(name, cell)
    return run


def _address(folder: str) -> dict[str, str]:
    """Where a kernel listens: on sockets in a folder of its own, or failing that on TCP ports.

    Jupyter picks free ports before the kernel opens them, so another build may pick the same.
    """
    path = os.path.join(folder, "kernel")
    try:
        with socket.socket(socket.AF_UNIX) as trial:
            trial.bind(f"{path}-0")  # Jupyter's five sockets are numbered from 1
    except (AttributeError, OSError):  # Windows has no such sockets, and a path can be too long
        return {}
    return {"transport": "ipc", "ip": path}


def _kernel(chapter: Chapter, empty_folder: str) -> KernelSpec:
    """A kernel of this Python, whatever kernels the user has installed.

    It starts in the user's folder, so that a relative path means what they meant. Their chapters
    can import from there, after all libraries. Ours can be reused, so they see neither that
    folder's modules nor IPython's start-up files, which could do anything.
    """
    python = [sys.executable, "-P", "-Xfrozen_modules=off"]  # or the debugger prints a warning
    options = ["--log-level=ERROR", "--InteractiveShellApp.ignore_cwd=True"]
    variables = {
        MODE: "draft" if chapter.draft else "full",
        # Idle BLAS threads spin, at the cost of the chapter next door.
        "OPENBLAS_NUM_THREADS": os.environ.get("OPENBLAS_NUM_THREADS", "1"),
    }
    # At Python's usual threshold, collecting garbage takes a third of the time of the imports.
    first_line = "__import__('gc').set_threshold(100_000)"
    if chapter.ours:
        variables["IPYTHONDIR"] = empty_folder
    else:
        first_line += "; __import__('sys').path.append(__import__('os').getcwd())"
    command = [*python, "-m", "ipykernel", "-f", "{connection_file}", *options, "-c", first_line]
    return KernelSpec(argv=command, env=variables)


def _refuse_error(name: str, cell: NotebookNode) -> None:
    """Raise if a cell failed or shows an error, unless it has Jupyter Book's tag for that."""
    error: dict = next((output for output in cell.outputs if output.output_type == "error"), {})
    if "raises-exception" in cell.metadata.tags or not (error or cell.metadata.papermill.exception):
        return
    kind, text = error.get("ename", "Error"), error.get("evalue", "")
    if text.startswith("Parameter "):  # the user's mistake needs no traceback
        raise ValueError(f"Chapter {name}: {text}")
    if kind == "MemoryError":
        raise BuildError(f"Chapter {name} ran out of memory, so {_LESS}")
    trace = re.sub(r"\x1b\[[0-9;]*m", "", "\n".join(error.get("traceback", [])))
    cause = f"Chapter {name} failed in cell {cell.execution_count}: {kind}: {text}"
    raise BuildError(f"{trace}\n{cause}")
