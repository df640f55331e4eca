"""Imports point one way, as docs/architecture.md says."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

import pytest
from tiny_book import ROOT

LAYERS = [
    {"channel", "rates", "schedule", "by_state", "solution", "sampling", "units"},
    {"files"},
    {"solvers"},
    {"region", "capacity", "baselines", "feedback", "comparison", "scoring", "findings"},
    {"symbolic"},
    {"book"},
    {"builder"},
    {"cli"},
]
HEIGHT = {part: height for height, layer in enumerate(LAYERS) for part in layer}


def all_imported_by(file, top):
    """The dotted names that a file imports, anywhere in its code."""
    package = ".".join(file.relative_to(top).parts[:-1])
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def imported_by(file):
    """What a file imports from the package, each as the parts of its name after `coopofdma`."""
    names = all_imported_by(file, ROOT)
    return [name.split(".")[1:] for name in names if name.startswith("coopofdma.")]


def test_no_part_imports_a_later_one():
    package = ROOT / "coopofdma"
    wrong = set()
    for file in package.rglob("*.py"):
        path = file.relative_to(package)
        part = path.parts[0].removesuffix(".py")
        if part.startswith("__"):  # the package's two entries
            continue
        height = 0 if part.startswith("_") else HEIGHT[part]
        if any(HEIGHT.get(name[0], 0) > height for name in imported_by(file)):
            wrong.add(path.as_posix())
    assert wrong == {"book/extension.py"}  # the name that released books load


def imports_among(top, files):
    """For each module, those of `files` that it imports. Their names start in the folder `top`."""
    modules = {
        ".".join(file.relative_to(top).with_suffix("").parts).removesuffix(".__init__"): file
        for file in files
    }

    def home(name):
        return name if name in modules or not name else home(name.rpartition(".")[0])

    return {
        module: {home(name) for name in all_imported_by(file, top)} - {""}
        for module, file in modules.items()
    }


@pytest.mark.parametrize("top, pattern", [("", "coopofdma/**/*.py"), ("benchmarks", "*.py")])
def test_no_modules_import_each_other(top, pattern):
    graph = imports_among(ROOT / top, (ROOT / top).glob(pattern))
    assert any(graph.values())
    graph.pop("coopofdma", None)  # it imports nothing until one of its names is used
    TopologicalSorter(graph).prepare()  # a CycleError names the modules


def test_a_cycle_is_seen_even_inside_a_function(tmp_path):
    (tmp_path / "p").mkdir()
    (tmp_path / "p/a.py").write_text("from . import b")
    (tmp_path / "p/b.py").write_text("def f():\n    from .a import b")
    with pytest.raises(CycleError):
        TopologicalSorter(imports_among(tmp_path, tmp_path.rglob("*.py"))).prepare()


@pytest.mark.parametrize("name", ["theorem1", "subgradient", "iterative", "problem"])
def test_the_papers_methods_need_none_of_ours(name):
    words = {word for each in imported_by(ROOT / f"coopofdma/solvers/{name}.py") for word in each}
    assert "rates" in words or "problem" in words
    assert not words & {"newton", "step", "nested", "six_powers", "modes", "driver"}
