"""What every chapter must have, checked without running it."""

import ast
import builtins
import dis
import inspect
import re

import nbformat
import papermill
import pytest
from IPython.core.inputtransformer2 import TransformerManager
from tiny_book import ROOT

from coopofdma.builder.source import contents

every_chapter = pytest.mark.parametrize(
    "path", sorted(ROOT.glob("chapters/*.ipynb")), ids=lambda path: path.stem
)


def code_cells(path):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


def is_prose(cell):
    return cell.source.startswith(("%%prose\n", "%%caption "))


def is_solution(cell):
    return "solution" in cell.metadata.get("tags", [])


def globals_of(code):
    """The global names that compiled code reads before it sets them, and those that it sets."""
    read, written = set(), set()
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_NAME", "LOAD_GLOBAL") and step.argval not in written:
            read.add(step.argval)
        elif step.opname in ("STORE_NAME", "STORE_GLOBAL"):
            written.add(step.argval)
    for function in filter(inspect.iscode, code.co_consts):
        read |= globals_of(function)[0] - written
    return read, written


def hidden_names(cells):
    """For each cell that a reader may paste, by its id, the names that only a fold gives it."""
    in_view, found = {*vars(builtins), "__annotations__", "display", "get_ipython"}, {}
    for place, cell in enumerate(cells):
        python = TransformerManager().transform_cell(cell.source)
        read, written = globals_of(compile(python, cell.id, "exec"))
        is_folded = place >= 2 and cell.metadata.get("jupyter", {}).get("source_hidden")
        if (is_solution(cell) or not is_folded) and read - in_view:
            found[cell.id] = sorted(read - in_view)
        # A fold that sets a name again hides it, since pasted code would get the older value.
        in_view = in_view - written if is_folded else in_view | written
    return found


def test_the_contents_list_every_page_once():
    files = [ROOT / "index.md", *ROOT.glob("chapters/*.md"), *ROOT.glob("chapters/*.ipynb")]
    assert sorted(contents(ROOT)) == sorted(files)


@every_chapter
def test_a_chapter_is_a_clean_notebook(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    assert not any(cell.outputs or cell.execution_count for cell in code_cells(path))


@every_chapter
def test_each_parameter_is_described_checked_and_used(path):
    first, second, *rest = code_cells(path)
    assert "parameters" in first.metadata.tags
    assert "jupyter" not in first.metadata, "in Jupyter the parameters stay in view"
    assert not first.source.startswith("# Parameters\n"), "that marks the cell papermill injects"
    names = {ast.unparse(line.target) for line in ast.parse(first.source).body}
    described = {name for name, p in papermill.inspect_notebook(path).items() if p["help"]}
    assert names and described == names

    calls = [node for node in ast.walk(ast.parse(second.source)) if isinstance(node, ast.Call)]
    (setup,) = [call for call in calls if ast.unparse(call.func) == "book.setup"]
    assert {rule.arg for rule in setup.keywords} == names

    code = ast.parse("\n".join(cell.source for cell in (second, *rest) if not is_prose(cell)))
    assert names <= {node.id for node in ast.walk(code) if isinstance(node, ast.Name)}


@every_chapter
def test_a_chapter_holds_no_myst(path):
    myst = r"\{[a-z:]+\}`|^(?:`{3,}|:{3,})\{|^\([\w-]+\)="
    for cell in nbformat.read(path, 4).cells:
        assert re.findall(myst, cell.source, re.MULTILINE) == []
        assert cell.cell_type == "code" or "{{" not in cell.source, "only a prose cell is filled"


@every_chapter
def test_prose_and_solutions_are_folded_in_jupyter(path):
    for cell in code_cells(path):
        folds = cell.metadata.get("jupyter", {})
        if is_prose(cell):
            assert folds == {"source_hidden": True}
            assert not re.search("^#+ ", cell.source, re.MULTILINE), "the contents would miss it"
        if is_solution(cell):
            assert folds == {"source_hidden": True, "outputs_hidden": True}
            assert cell.source.startswith("# Solution\n"), "a folded cell shows its first line"
        assert "hide-input" not in cell.metadata.get("tags", []), "Jupyter ignores that tag"


@every_chapter
def test_visible_code_runs_when_pasted(path):
    """The first two cells are the set-up, which the site says that the rest needs."""
    hidden = hidden_names(code_cells(path))
    assert not hidden, f"These cells use names that only a fold sets: {hidden}"


@pytest.mark.parametrize(
    ("cells", "hidden"),
    [
        ([("shown", "x = np.ones(n)"), ("solution", "y = x; print(y)")], []),
        ([("folded", "x = 1"), ("shown", "print([x for x in range(n)])")], []),
        ([("folded", "x = 1"), ("shown", "x = x + 1")], ["x"]),
        ([("folded", "x = 1"), ("shown", "def f(y):\n    return x + y")], ["x"]),
        ([("folded", "x = 1"), ("solution", "print(x)")], ["x"]),
        ([("solution", "x = 1"), ("solution", "print(x)")], ["x"]),
        ([("shown", "x = 1"), ("folded", "x = 2"), ("shown", "print(x)")], ["x"]),
    ],
)
def test_a_name_from_a_fold_is_noticed(cells, hidden):
    folded = {"jupyter": {"source_hidden": True}}
    metadata = {"shown": {}, "folded": folded, "solution": folded | {"tags": ["solution"]}}
    cells = [("shown", "n: int = 3"), ("folded", "import numpy as np"), *cells]
    made = [nbformat.v4.new_code_cell(source, metadata=metadata[kind]) for kind, source in cells]
    assert hidden_names(made) == ({made[-1].id: hidden} if hidden else {})


@every_chapter
def test_a_link_leads_to_a_page_and_a_place_in_it(path):
    text = "\n".join(cell.source for cell in nbformat.read(path, 4).cells)
    for page, label in re.findall(r"\]\(([\w-]+\.(?:ipynb|md))?(?:#([\w-]+))?\)", text):
        target = path.with_name(page or path.name)
        if page == "references.md":
            target = ROOT / "references.bib"
        source = target.read_text("utf-8")
        places = f'<a id=\\"{label}\\">', f"%%caption {label}\\n", f"{{{label},"
        if label.startswith("claim-"):  # these come from a run, and the build checks links to them
            continue
        assert not label or any(place in source for place in places), f"{page}#{label}"


@every_chapter
def test_the_default_fading_is_typed_in_no_chapter(path):
    assert not re.search(r"0\.45, 0\.3|0\.3, 0\.6, 0\.9|0\.26, 0\.35", path.read_text("utf-8"))
