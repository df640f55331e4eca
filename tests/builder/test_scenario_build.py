"""A build about a user's scenario."""

import html

import pytest
from tiny_book import adopt, plan, write_book, write_chapter

from coopofdma.builder.build import build
from coopofdma.builder.check import accept
from coopofdma.cli import main

CHAPTER = """
from coopofdma import book

book.setup(scenario=book.ScenarioFile())
print("power", *scenario.power)
"""


@pytest.fixture
def book(tmp_path, monkeypatch):
    write_book(tmp_path, ["system", "plain"])
    write_chapter(tmp_path / "chapters/system.ipynb", "scenario = None", CHAPTER)
    write_chapter(tmp_path / "chapters/plain.ipynb", "x = 1")
    adopt(tmp_path, monkeypatch)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_page_says_so_and_the_book_follows_the_file(book):
    name = "<b>{{ mine }} & $x$.yml"
    (book / name).write_text("power: [3, 2]\nchannel_file: gains.csv")
    (book / "gains.csv").write_text("s10,s20,s12,s21\n1,1,2,2\n")
    build(book, book / "_build", scenario=name)
    assert "power 3.0 2.0" in (book / "_build/html/chapters/system.html").read_text()
    for page in ("index", "chapters/system", "chapters/plain"):
        text = (book / f"_build/html/{page}.html").read_text()
        assert f"about your scenario, <code>{html.escape(name)}</code>" in text
        assert "<b>{{" not in text
    with pytest.raises(ValueError, match="--scenario"):
        accept(book / "_build", book / "chapters/reference.json")

    # The same scenario under -p is the same book, until its channel file changes.
    assert plan(book, parameters={"scenario": name})[1].reused == ["system", "plain"]
    (book / "gains.csv").write_text("s10,s20,s12,s21\n3,1,2,2\n")
    assert plan(book, scenario=name, only=["plain"])[1].skipped == ["system"]
    _, facts = plan(book, parameters={"scenario": name})
    assert (facts.reused, facts.scenario, facts.changed) == (["plain"], name, True)
    assert plan(book, only=["plain"])[1].skipped == ["system"]


@pytest.mark.parametrize("option", [["--scenario"], ["-p", "scenario"]])
@pytest.mark.parametrize(("text", "message"), [("powr: [1, 1]", "power"), (None, "Check the path")])
def test_a_bad_scenario_gets_one_message_before_any_work(book, capsys, option, text, message):
    if text:
        (book / "mine.yml").write_text(text)
    assert main(["build", *option, "mine.yml"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "mine.yml" in line and message in line
    assert not (book / "_build").exists()
