"""Types reach the user, and every name that is typed also loads."""

import ast
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from tiny_book import ROOT

import coopofdma as co

SCRIPT = """\
from typing import assert_type

import numpy as np

import coopofdma as co

channel = co.Channel.rayleigh()
assert_type(co.solve(channel, np.ones(2), [1, 2], scheme="intra"), co.Solution)
assert_type(co.rate_region(channel).support((1, 1)), float)
co.solve(channel, scheme="intre")  # arg-type
co.solve(channel, s4="best")  # arg-type
co.solve(channel, mu=1)  # arg-type
co.rate_region(channel, method="Newton")  # arg-type
co.design_codebook(channel, design="lloyd")  # arg-type
co.slove(channel)  # attr-defined
"""


def test_mypy_finds_a_users_slips_and_nothing_else(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", script]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    found = re.findall(r"script\.py:(\d+): error: .*\[(.+)\]", report)
    lines = enumerate(SCRIPT.splitlines(), 1)
    assert found == [(str(n), line.split("# ")[1]) for n, line in lines if "# " in line], report
    assert (ROOT / "coopofdma" / "py.typed").is_file()


def test_every_public_name_loads_and_no_other():
    assert all(getattr(co, name).__name__ == name for name in co.__all__)
    assert {*co.__all__, "__version__"} <= set(dir(co))
    with pytest.raises(AttributeError, match="slove"):
        _ = co.slove


@pytest.mark.parametrize("name", ["coopofdma", "coopofdma.book"])
def test_type_checkers_see_the_names_that_load(name):
    package = import_module(name)
    tree = ast.parse(Path(package.__file__).read_bytes())
    (for_checkers,) = [node.body for node in tree.body if isinstance(node, ast.If)]
    seen = {
        alias.name: getattr(import_module("." * line.level + line.module, name), alias.name)
        for line in for_checkers
        for alias in line.names
    }
    assert seen == {each: getattr(package, each) for each in package.__all__}
    assert set(seen) == {each for each in dir(package) if not each.startswith("__")}
