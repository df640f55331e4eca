"""Print the one-page form of the book with Chromium."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from .run import BuildError

_NAMES = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
)
#: A headless browser that calls nobody.
FLAGS = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
)


def find_chromium() -> str:
    """The browser named by the variable CHROMIUM, or else the first one on the PATH."""
    for name in [os.environ["CHROMIUM"]] if os.environ.get("CHROMIUM") else _NAMES:
        if path := shutil.which(name):
            return os.path.abspath(path)
    raise ValueError(
        "The PDF needs Chromium or Chrome, and none was found. Install one (on Debian, "
        "`apt install chromium`), or set CHROMIUM to its path."
    )


def print_pdf(chromium: str, page: Path, pdf: Path) -> None:
    """Print `page` to `pdf`, once its maths is typeset."""
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0  # root cannot start the sandbox
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [
            chromium,
            "--headless",
            *FLAGS,
            *(["--no-sandbox"] if as_root else []),
            f"--user-data-dir={profile}",
            "--virtual-time-budget=120000",
            "--no-pdf-header-footer",
            "--generate-pdf-document-outline",
            f"--print-to-pdf={pdf}",
            page.as_uri(),
        ]
        # Chromium puts a socket under TMPDIR, and gives up if that path is long.
        near: dict = {"cwd": profile, "env": os.environ | {"TMPDIR": "."}}
        try:
            done = subprocess.run(command, capture_output=True, text=True, timeout=900, **near)
        except subprocess.TimeoutExpired:
            raise BuildError("Chromium did not finish the PDF in 15 minutes.") from None
    if done.returncode or not pdf.is_file():
        raise BuildError(f"{done.stderr[-2000:]}\nChromium could not print the PDF.")
