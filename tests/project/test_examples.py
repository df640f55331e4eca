"""The examples in the docstrings and in the pages on figures, run as they are written."""

import ast
import doctest
import re
import shutil
from importlib import import_module

import matplotlib.pyplot as plt
import papermill
import pytest
from matplotlib.text import Text
from tiny_book import ROOT

import coopofdma as co
from coopofdma.book.scenario import load

# doctest's own search goes by a module's objects, and so can miss compiled and inner functions.
DOCSTRINGS = [
    pytest.param(file, node.value.value, id=f"{file.stem}:{node.lineno}")
    for file in sorted(ROOT.glob("coopofdma/**/*.py"))
    for node in ast.walk(ast.parse(file.read_bytes()))
    if isinstance(node, ast.Expr)
    and isinstance(node.value, ast.Constant)
    and ">>>" in str(node.value.value)
]


def failures(file, docstring):
    name = ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    names = dict(vars(import_module(name)))
    test = doctest.DocTestParser().get_doctest(docstring, names, name, str(file), 0)
    return doctest.DocTestRunner(verbose=False).run(test).failed


def test_no_example_is_missed():
    prompts = sum(file.read_text("utf-8").count(">>>") for file in ROOT.glob("coopofdma/**/*.py"))
    assert prompts == sum(each.values[1].count(">>>") for each in DOCSTRINGS) > 0


@pytest.mark.parametrize(("file", "docstring"), DOCSTRINGS)
def test_a_docstrings_examples_give_what_they_show(file, docstring):
    assert failures(file, docstring) == 0


@pytest.mark.parametrize(("file", "docstring"), DOCSTRINGS)
def test_a_falsified_example_fails(file, docstring):
    last = doctest.DocTestParser().get_examples(docstring)[-1]
    assert last.want, "A docstring's examples should end by showing a result."
    before, shown, after = docstring.rpartition(last.want.splitlines()[-1])
    assert failures(file, f"{before}{shown}1{after}") == 1


@pytest.fixture(scope="module")
def run_page(tmp_path_factory):
    """Run a page's Python beside a chapter. Runs with equal parameters are made only once."""
    folder, runs, execute = tmp_path_factory.mktemp("pages"), {}, papermill.execute_notebook
    (folder / "chapters").mkdir()
    for place in folder, folder / "chapters":
        shutil.copy(ROOT / "chapters/rate-regions.ipynb", place)

    def execute_once(chapter, out, parameters):
        key = (folder / chapter).read_bytes(), repr(parameters)
        if key not in runs:
            execute(chapter, out, parameters)
            runs[key] = (folder / out).read_bytes()
        (folder / out).write_bytes(runs[key])

    def run(page):
        names = {}
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(folder)
            patch.setattr(papermill, "execute_notebook", execute_once)
            for code in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S):
                exec(code, names)
        plt.close("all")
        return names, folder

    return run


def sum_rates(budgets):
    channel = load(ROOT / "scenarios/paper.yml").channel(200, 0)
    return pytest.approx([co.solve(channel, power=(p, p)).value for p in budgets], rel=1e-5)


def test_the_sweep_and_the_journals_figure(run_page):
    names, folder = run_page("docs/figures.md")
    assert list(names["best"].max(axis=1)) == sum_rates([0.5, 1, 2, 4])
    assert (folder / "sweep.png").read_bytes().startswith(b"\x89PNG")
    assert b"/MediaBox [ 0 0 252 " in (folder / "fig2-column.pdf").read_bytes()  # 3.5 in, in points
    texts = [text for text in names["fig"].findobj(Text) if text.get_text()]
    assert {text.get_fontsize() for text in texts} == {8}
    assert len(names["ax"].lines) == 6  # the example has that many kinds of dashes


def test_the_sites_sweep(run_page):
    names, _ = run_page("chapters/running.md")
    assert list(names["best"].values()) == sum_rates([0.5, 1, 2])
