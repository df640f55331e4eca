import re
import shlex
import shutil
from pathlib import Path

import pytest

from coopofdma.cli import main

CASES = Path(__file__).parents[1] / "cases"
COMPILING = r"coopofdma: compiling the solver.*\n"  # Said on a machine's first run only.


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copyfile(CASES / "three-states.csv", "g.csv")

    def run(command):
        try:
            status = main(shlex.split(command))
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return status, out, re.sub(COMPILING, "", err)

    return run
