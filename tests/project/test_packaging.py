"""The files that describe the project agree with each other and with their schemas."""

import ast
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from tiny_book import ROOT

import coopofdma as co
from coopofdma.builder import source

PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
PROJECT = PYPROJECT["project"]


def test_conda_installs_what_pip_does():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text("utf-8"))["dependencies"]
    assert python.startswith("python" + PROJECT["requires-python"])
    assert pip["pip"] == ["--constraint constraints.txt", "--editable .", *PROJECT["dependencies"]]


def test_every_dependency_is_pinned_within_its_range_and_without_a_url():
    pins = [Requirement(line) for line in (ROOT / "constraints.txt").read_text().splitlines()]
    assert all(pin.url is None and str(pin.specifier).startswith("==") for pin in pins)
    for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()):
        for wanted in map(Requirement, group):
            versions = [str(pin.specifier)[2:] for pin in pins if pin.name == wanted.name]
            assert versions and all(version in wanted.specifier for version in versions)


@pytest.mark.parametrize(
    ("system", "machine"),
    [("darwin", "x86_64"), ("darwin", "arm64"), ("win32", "ARM64"), ("win32", "AMD64")],
)
def test_each_system_has_one_pin_that_keeps_its_limits(system, machine):
    def here(lines):
        where = {"sys_platform": system, "platform_machine": machine}
        return [r for r in map(Requirement, lines) if not r.marker or r.marker.evaluate(where)]

    pins = here((ROOT / "constraints.txt").read_text().splitlines())
    versions = {pin.name: str(pin.specifier)[2:] for pin in pins}
    assert len(versions) == len(pins)
    for limit in here(PYPROJECT["tool"]["uv"]["constraint-dependencies"]):
        assert versions[limit.name] in limit.specifier


def test_the_solver_needs_only_numpy_scipy_and_numba():
    others = {canonicalize_name(Requirement(line).name) for line in PROJECT["dependencies"]}
    others -= {"numpy", "scipy", "numba"}
    homes = packages_distributions()
    absent = [module for module in homes if canonicalize_name(homes[module][0]) in others]
    assert {"pandas", "matplotlib", "yaml"} <= set(absent)
    code = (
        f"import sys; sys.modules.update(dict.fromkeys({absent}))\n"
        "from coopofdma import *\n"
        "assert rate_region(Channel(1, 1, 4, 4), points=5).converged"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_every_library_that_the_package_imports_is_declared():
    modules = set()
    for file in ROOT.glob("coopofdma/**/*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                modules |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module.partition(".")[0])
    homes = packages_distributions()
    libraries = modules - sys.stdlib_module_names - {"coopofdma"}
    imported = {canonicalize_name(homes[module][0]) for module in libraries}
    assert "numpy" in imported
    assert imported <= {Requirement(line).name for line in PROJECT["dependencies"]}


def test_the_test_tools_include_the_lab():
    extras = PROJECT["optional-dependencies"]
    assert set(extras["lab"]) <= set(extras["dev"])


def test_the_wheel_carries_every_part_of_the_book():
    carried = PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    assert carried == {
        part: (source.INSTALLED / part).relative_to(ROOT).as_posix() for part in source.PARTS
    }


def test_there_is_one_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert co.__version__ == PROJECT["version"] == citation["version"]


@pytest.mark.parametrize(
    ("file", "schema"),
    [(".github/workflows/book.yml", "github-workflows"), ("CITATION.cff", "citation-file-format")],
)
def test_a_file_obeys_its_schema(file, schema):
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", schema, ROOT / file]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_books_commands_load_nothing_heavy():
    code = "import sys, coopofdma.cli.book; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "matplotlib", "IPython", "sphinx", "papermill"} & set(loaded)
