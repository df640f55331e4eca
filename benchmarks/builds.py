"""Time a full build against another version's, and a rebuild against the full build.

    python benchmarks/builds.py OTHER

OTHER is another checkout, or a commit of this one. Both are built from copies, with the libraries
of this environment. Run it on a quiet machine.
"""

import argparse
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from statistics import median

import nbformat

from coopofdma.builder.source import copy_source

ROOT = Path(__file__).parents[1]
LIGHT = "chapters/system-model.ipynb"
ROUNDS = 3  # of full builds, in turn, since a machine's speed drifts


def copy(version, folder):
    """Put the book and the package of a checkout or a commit into `folder`."""
    if Path(version).is_dir():
        copy_source(Path(version), folder)
        shutil.copytree(Path(version, "coopofdma"), folder / "coopofdma")
        return folder
    archive = subprocess.run(["git", "-C", ROOT, "archive", version], capture_output=True)
    if archive.returncode:
        sys.exit(f"{version} is no folder, and no commit here. Try `git fetch --unshallow`.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def build(folder, *options):
    """The seconds that `coopofdma build` takes in `folder`, with the package that is there."""
    environment = os.environ | {
        "PYTHONPATH": str(folder),
        "NUMBA_CACHE_DIR": str(folder.with_name(f"{folder.name}-compiled")),
    }
    command = [sys.executable, "-P", "-m", "coopofdma", "build", *options]
    start = time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - start


def edit(chapter, kind, text):
    """Add `text` to a chapter's first cell of that kind."""
    notebook = nbformat.read(chapter, 4)
    [cell for cell in notebook.cells if cell.cell_type == kind][0].source += text
    nbformat.write(notebook, chapter)


def report(measure, over, under, target):
    print(f"| {measure} | {over:.1f} s / {under:.1f} s | {over / under:.2f} | ≤ {target} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", metavar="OTHER", help="another checkout, or a commit of this one")
    with tempfile.TemporaryDirectory() as scratch:
        other = copy(parser.parse_args().other, Path(scratch, "other"))
        this = copy(ROOT, Path(scratch, "this"))
        for folder in (other, this):
            build(folder, "--quick", "--out", "draft")  # not counted: it compiles the solver
        rounds = [(build(other, "--fresh"), build(this, "--fresh")) for _ in range(ROUNDS)]
        theirs, full = map(median, zip(*rounds, strict=True))
        # Prose first, since a chapter whose code was edited runs in every later build.
        edit(this / LIGHT, "markdown", "\n\nAn edit.")
        prose = build(this)
        edit(this / LIGHT, "code", "\n# An edit.")
        code = build(this)
    print(
        "\nFull builds, this / the other:", *(f"{new:.0f} s / {old:.0f} s." for old, new in rounds)
    )
    print("\n| Measure | Times | Ratio | Target |\n|---|---|---|---|")
    report("A full fresh build / the other version's", full, theirs, 1.33)
    report("A rebuild after an edit to a light chapter's code / a full build", code, full, 0.3)
    report("A rebuild after an edit to its prose / a full build", prose, full, 0.3)


if __name__ == "__main__":
    main()
