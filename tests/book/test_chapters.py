"""What every chapter must have, checked without running it."""

import ast
import re

import nbformat
import papermill
import pytest
from tiny_book import ROOT

from coopofdma.builder.source import contents

every_chapter = pytest.mark.parametrize(
    "path", sorted(ROOT.glob("chapters/*.ipynb")), ids=lambda path: path.stem
)


def code_cells(path):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


def is_prose(cell):
    return cell.source.startswith(("%%prose\n", "%%caption "))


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
        if "solution" in cell.metadata.get("tags", []):
            assert folds == {"source_hidden": True, "outputs_hidden": True}
            assert cell.source.startswith("# Solution\n"), "a folded cell shows its first line"
        assert "hide-input" not in cell.metadata.get("tags", []), "Jupyter ignores that tag"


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
