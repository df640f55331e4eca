"""What the site adds to its pages: names for folds, the source's address and the citation."""

import os
import subprocess

import nbformat
import pytest
import yaml
from bs4 import BeautifulSoup
from pybtex.database import parse_string
from tiny_book import ROOT, write_book, write_chapter

from coopofdma.builder import pages
from coopofdma.builder.build import build
from coopofdma.builder.source import repository

ADDRESS = "https://example.org/reader/book"
FOLDED = {"jupyter": {"source_hidden": True}}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    write_book(folder, ["folds"], "```{book-source}\n```\n\n```{book-citation}\n```")
    config = yaml.safe_load((folder / "_config.yml").read_text())
    config["repository"]["url"] = ""  # the workflow may have filled it in
    (folder / "_config.yml").write_text(yaml.safe_dump(config))
    path = folder / "chapters/folds.ipynb"
    cells = [
        "from coopofdma import book\nbook.setup(x=book.Integer(0))",
        "md:## Which $\\gamma$?",
        "a = 1",
        "b = 2",
        "if False:\n    book.figure('fig6', None)",
        'md:[Down](#result)\n\n<a id="result"></a>',
        "%%prose\nIt is {{a + b}}.",
        "md:> **Exercise 1**\n>\n> One.",
        "# solution\n1",
        "md:> **Exercise 2**\n>\n> Two.",
        "# solution\n2",
    ]
    write_chapter(path, "x = 1", *cells)
    notebook = nbformat.read(path, 4)
    for cell in notebook.cells[4:7]:
        cell.metadata.update(FOLDED)
    nbformat.write(notebook, path)
    build(folder, folder / "_build")
    return lambda name: BeautifulSoup((folder / "_build/html" / name).read_bytes(), "html.parser")


def test_each_fold_has_its_own_name_and_no_label_hides_it(site):
    folds = site("chapters/folds.html").select("article summary")
    assert [fold.select_one(".collapsed").text for fold in folds] == [
        "Show the parameters that you can change",
        "Show the set-up, which the code below needs",
        "Show the code in “Which gamma?” (1 of 2)",
        "Show the code in “Which gamma?” (2 of 2)",
        "Show the code of Fig. 6",
        "Show the solution to Exercise 1",
        "Show the solution to Exercise 2",
    ]
    assert not any(fold.has_attr("aria-label") for fold in folds)


def test_an_anchor_before_a_prose_cell_stays_on_the_page(site):
    assert "It is 3." in site("chapters/folds.html").select_one("#result").parent.text


def test_a_book_without_a_repository_names_none(site):
    front = site("index.html").select_one("article").text
    assert "names no address" in front and "http" not in front


def test_jupyter_books_own_repository_is_not_taken_for_ours(tmp_path):
    (tmp_path / "_config.yml").write_text("title: A copy of an earlier release")
    assert repository(tmp_path) == ""


def test_the_workflow_gives_the_book_its_address(tmp_path):
    steps = yaml.safe_load((ROOT / ".github/workflows/book.yml").read_text())["jobs"]["check"]
    (script,) = [step["run"] for step in steps["steps"] if "_config.yml" in step.get("run", "")]
    config = (ROOT / "_config.yml").read_text()
    (tmp_path / "_config.yml").write_text(config.replace(f"url: {repository(ROOT)}\n", 'url: ""\n'))
    github = {"GITHUB_SERVER_URL": "https://example.org", "GITHUB_REPOSITORY": "reader/book"}
    script = f"git init --quiet\ngit add _config.yml\n{script}"
    subprocess.run(["bash", "-ec", script], cwd=tmp_path, env=os.environ | github, check=True)
    assert repository(tmp_path) == ADDRESS
    assert f"git clone {ADDRESS} " in pages.getting_the_source(pages.Book(repository=ADDRESS))


def test_the_citation_is_bibtex_and_agrees_with_the_citation_file():
    bibtex = pages.citation(pages.Book(repository=ADDRESS)).strip("`").removeprefix("bibtex")
    entry = parse_string(bibtex, "bibtex").entries["coopofdma"]
    stated = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert entry.fields["title"].replace("{OFDMA}", "OFDMA") == stated["title"]
    assert entry.fields["note"] == f"Version {stated['version']}"
    assert entry.fields["year"] == yaml.safe_load((ROOT / "_config.yml").read_text())["copyright"]
    assert entry.fields["url"] == ADDRESS
    assert [str(x).strip("{}") for x in entry.persons["author"]] == [stated["authors"][0]["name"]]


def test_an_api_page_of_any_release_lists_a_name_of_two_modules_once(tmp_path):
    modules = "".join(
        f".. automodule:: {name}\n   :members:\n   :imported-members:\n\n"
        for name in ("coopofdma", "coopofdma.book")
    )
    write_book(tmp_path, ["api"])
    (tmp_path / "chapters/api.md").write_text(f"# API\n\n```{{eval-rst}}\n{modules}```\n")
    build(tmp_path, tmp_path / "_build")
    page = BeautifulSoup((tmp_path / "_build/html/chapters/api.html").read_bytes(), "html.parser")
    listed = {entry.get("id") for entry in page.select("dt.sig")}
    assert {"coopofdma.Comparison", "coopofdma.book.figure"} <= listed
    assert "coopofdma.book.Comparison" not in listed
