"""The commands build, accept and copy, on tiny books."""

import csv
import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from bs4 import BeautifulSoup
from tiny_book import ROOT, coopofdma, snapshot, write_book, write_chapter

import coopofdma as co
from coopofdma.builder.build import build
from coopofdma.builder.run import BuildError
from coopofdma.builder.source import contents, copy_source

REGION = """
import matplotlib.pyplot as plt
import coopofdma as co
from coopofdma import book

book.setup(gain=book.Number(above=0), points=book.Integer(3, quick=4))
region = co.rate_region(co.Channel([0.3, 1.0], [0.5, 0.2], [gain] * 2, [gain] * 2), points=points)
book.figure("fig2", plt.figure(), {"optimal": region})
"""
LINE = """
import time
import matplotlib.pyplot as plt
from coopofdma import book

book.setup(slope=book.Number(quick=1), size=book.Integer(1, quick=3))
line = {"y": [slope * x for x in range(size)], "seconds": time.time()}
book.figure("line", plt.figure(), {"ramp": line}, unchecked=["seconds"])
book.glue(slope=slope)
book.claim("rises", "It rises.", where="Section V", criterion="A slope $> 0$.",
           measured=f"A slope of {slope}.", verdict=book.verdict(slope > 0))
book.robustness("rises", seeds={1: "holds"}, settings={"downhill": "does not hold"})
"""
PLAIN = "from coopofdma import book\nbook.setup(x=book.Integer(0))\n"
SUMMARIES = "```{book-verdicts}\n```\n```{book-claims}\n```\n```{book-record}\n```\n"


def placed(name, caption="A caption."):
    return f"```{{book-figure}} {name}\n:alt: What it shows.\n\n{caption}\n```"


def write_line(folder):
    figure = placed("line", "Its slope is {glue:text}`slope:.1f`.")
    parameters = "slope = 2.0\nsize = 5"
    cells = (LINE, f"md:{figure}", "# solution\nprint(6 * 7)")
    write_chapter(folder / "chapters/line.ipynb", parameters, *cells)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A book that was built and accepted."""
    folder = tmp_path_factory.mktemp("built") / "my book"
    write_book(folder, ["region", "line"], SUMMARIES + placed("fig2"))
    region = folder / "chapters/region.ipynb"
    write_chapter(region, "gain = 2.0\npoints = 9", REGION, "md:" + placed("fig2"))
    write_line(folder)
    source = snapshot(folder)
    done = coopofdma(folder, "build")
    assert done.returncode == 0, done.stderr
    assert {k: v for k, v in snapshot(folder).items() if k.parts[0] != "_build"} == source
    assert coopofdma(folder, "accept").returncode == 0
    return folder


@pytest.fixture
def book(built, tmp_path):
    return shutil.copytree(built, tmp_path / "book")


def test_a_figure_comes_with_the_numbers_it_plots(built):
    figures = built / "_build/figures"
    assert (figures / "fig2.png").read_bytes().startswith(b"\x89PNG")
    assert (figures / "fig2.pdf").read_bytes().startswith(b"%PDF")
    rows = list(csv.DictReader((figures / "fig2.csv").read_text().splitlines()))
    region = co.rate_region(co.Channel([0.3, 1.0], [0.5, 0.2], [2, 2], [2, 2]), points=9)
    np.testing.assert_allclose([[float(r["R1"]), float(r["R2"])] for r in rows], region.boundary)


def test_the_pages_show_what_the_chapters_recorded(built):
    (claim,) = json.loads((built / "_build/claims.json").read_text())
    assert (claim["claim"], claim["measured"]) == ("It rises.", "A slope of 2.0.")
    assert claim["verdict"] == "holds"
    front = (built / "_build/html/index.html").read_text()
    assert "holds: 1" in front and "slope=2.0" in front
    assert "other seeds:</em> holds in 1 of 1." in front
    assert "other settings:</em> does not hold in 1 of 1." in front
    assert claim["robustness"]["settings"] == {"downhill": "does not hold"}
    assert "fig2.png" in front and "fig2.csv" in front and "Draft" not in front
    chapter = (built / "_build/html/chapters/line.html").read_text()
    assert ">2.0</span>" in chapter and "Show the solution" in chapter and ">42" in chapter


def test_a_chapters_parameters_and_their_checks_are_folded_on_the_site(built):
    page = BeautifulSoup((built / "_build/html/chapters/line.html").read_text(), "html.parser")
    assert "Show the parameters" in page.select_one(".tag_parameters details summary").text
    assert [code.find_parent("details") is not None for code in page.select(".cell_input")] == [
        True
    ] * 3


def test_the_check_catches_a_solver_error_of_half_a_per_cent(book, tmp_path):
    # Every kernel runs this first. It makes the region that the solver reports 0.5 % too large.
    startup = tmp_path / "ipython/profile_default/startup"
    startup.mkdir(parents=True)
    (startup / "fault.py").write_text(
        "from dataclasses import replace\n"
        "import coopofdma\n"
        "def wrong(*args, right=coopofdma.rate_region, **options):\n"
        "    region = right(*args, **options)\n"
        "    return replace(region, boundary=1.005 * region.boundary)\n"
        "coopofdma.rate_region = wrong\n"
    )
    environment = os.environ | {"IPYTHONDIR": str(tmp_path / "ipython")}
    done = coopofdma(book, "build", "--check", env=environment)
    assert done.returncode == 1 and "differs from the reference" in done.stderr, done.stderr
    # The other figure, whose times differ from build to build, and the verdict do agree.
    (drift,) = [line for line in done.stderr.splitlines() if line.startswith("  ")]
    assert "figure fig2, curve 'optimal'" in drift and "0.5 %" in drift


def test_a_stale_figure_fails_the_check_and_only_the_builds_own_files_go(book):
    write_book(book, ["line"])
    mine = [book / "_build" / name for name in ("notes.txt", "html/CNAME", "figures/mine.png")]
    for path in mine:
        path.write_text("mine")
    assert build(book, book / "_build", check=True, parameters={"slope": "-2"}) == [
        "figure fig2: missing, as this build did not make it",
        "figure line, curve 'ramp', y: moved by 16, 200 % of its largest value (tolerance 0.01 %)",
        "claim rises: the verdict was 'holds' and is now 'does not hold'",
    ]
    assert not (book / "_build/figures/fig2.csv").exists()
    assert [path.read_text() for path in mine] == ["mine"] * 3


def test_a_draft_of_one_chapter_is_marked_and_cannot_be_accepted(book):
    build(book, book / "_build", quick=True, only=["line"], parameters={"slope": "7"})
    rows = list(csv.DictReader((book / "_build/figures/line.csv").read_text().splitlines()))
    assert [float(row["y"]) for row in rows] == [0, 7, 14]  # the draft's size, the user's slope
    chapter = (book / "_build/html/chapters/line.html").read_text()
    assert "Draft" in chapter and "Partial build" in chapter
    assert "left the chapter out" in (book / "_build/html/chapters/region.html").read_text()
    reference = (book / "chapters/reference.json").read_bytes()
    done = coopofdma(book, "accept")
    assert done.returncode == 2 and "Only a full build" in done.stderr
    assert (book / "chapters/reference.json").read_bytes() == reference


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("import warnings; warnings.warn('short')", "Chapter bad failed in cell 3: UserWarning"),
        ("md:See {ref}`nowhere`.", "bad.ipynb.*undefined label: 'nowhere'"),
    ],
)
def test_a_failed_build_names_the_chapter_and_leaves_the_last_book(book, cell, message):
    write_book(book, ["bad"])
    write_chapter(book / "chapters/bad.ipynb", "x = 1", PLAIN, cell)
    before = snapshot(book)
    with pytest.raises(BuildError, match=message):
        build(book, book / "_build")
    assert snapshot(book) == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": {"slop": 1}}, "Did you mean slope?"),
        ({"parameters": {"gain": 1}, "only": ["line"]}, "no parameter 'gain'"),
        ({"only": ["regoin"]}, "Did you mean region?"),
        ({"quick": True, "check": True}, "leave out --quick"),
        ({"pdf": True}, "needs Chromium"),
        ({"scenario": "a.yml", "check": True}, "Leave out --check or the scenario"),
        ({"parameters": {"scenario": "a.yml"}, "check": True}, "Leave out --check or the scenario"),
        ({"parameters": {"scenario": "a.yml"}, "scenario": "b.yml"}, "Give one scenario"),
        ({"scenario": "a.yml"}, "No chapter of this book takes a scenario"),
    ],
)
def test_a_mistake_is_refused_before_any_work(built, tmp_path, monkeypatch, options, message):
    monkeypatch.setenv("CHROMIUM", "no-such-browser")
    with pytest.raises(ValueError, match=message):
        build(built, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("text", "message"), [(None, "is missing"), ("{", "is no notebook")])
def test_a_chapter_that_cannot_be_read_is_named(tmp_path, text, message):
    write_book(tmp_path, ["lost"])
    if text:
        (tmp_path / "chapters/lost.ipynb").write_text(text)
    with pytest.raises(ValueError, match=f"lost.*, which _toc.yml lists, {message}"):
        build(tmp_path, tmp_path / "_build")


def test_every_kind_of_entry_in_the_contents_gets_its_own_outputs(tmp_path):
    write_book(tmp_path, [])
    (tmp_path / "_toc.yml").write_text(
        "format: jb-book\nroot: index.md\nchapters:\n"
        "- file: chapters/mine.ipynb\n  sections:\n  - glob: chapters/more/*\n"
        "- url: https://example.org\n- file: notes/mine\n- file: chapters/v1.2\n- file: notes/text"
    )
    names = [
        "chapters/mine",
        "chapters/more/a",
        "chapters/more/mine",
        "notes/mine",
        "chapters/v1.2",
    ]
    for number, name in enumerate(names):
        write_chapter(tmp_path / f"{name}.ipynb", "x = 1", f"print('answer', 7 * {number})")
    write_chapter(tmp_path / "chapters/more/.ipynb_checkpoints/a.ipynb", "1 / 0")
    (tmp_path / "notes/text.md").write_text(
        "---\nfile_format: mystnb\nkernelspec: {name: python3}\n---\n# Text\n\n"
        "```{code-cell}\nprint('answer', 7 * 5)\n```"
    )
    pages = ["index.md", *(f"{name}.ipynb" for name in names), "notes/text.md"]
    assert contents(tmp_path) == [tmp_path / page for page in pages]

    def answers():
        texts = [(tmp_path / f"_build/html/{n}.html").read_text() for n in [*names, "notes/text"]]
        return [f"answer {7 * number}\n" in text for number, text in enumerate(texts)]

    build(tmp_path, tmp_path / "_build", only=["chapters/more/mine.ipynb", "a"])
    assert answers() == [False, True, True, False, False, True]
    build(tmp_path, tmp_path / "_build")
    assert all(answers())


def test_a_mistake_in_the_contents_is_named(tmp_path):
    write_book(tmp_path, [])
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: index\nchaptres: []")
    with pytest.raises(ValueError, match="_toc.yml.*chaptres"):
        build(tmp_path, tmp_path / "_build")


def test_a_page_may_quote_a_chapter_that_was_left_out(tmp_path):
    write_book(tmp_path, ["line", "other"], "It is {glue:text}`chapters/line.ipynb::slope:.1f`.")
    write_line(tmp_path)
    write_chapter(tmp_path / "chapters/other.ipynb", "x = 1")
    build(tmp_path, tmp_path / "_build", only=["other"])
    front = (tmp_path / "_build/html/index.html").read_text()
    assert "Partial build" in front and "It is <em>(not computed)</em>." in front


def test_a_quoted_value_stays_if_only_a_chapter_of_the_same_stem_was_left_out(tmp_path):
    quote = "It is {glue:text}`chapters/mine/line.ipynb::slope:.1f`."
    write_book(tmp_path, ["line", "mine/line"], quote)
    (tmp_path / "chapters/mine").mkdir(parents=True)
    write_chapter(tmp_path / "chapters/line.ipynb", "x = 1")
    glued = "from coopofdma import book\nbook.glue(slope=slope)"
    write_chapter(tmp_path / "chapters/mine/line.ipynb", "slope = 2.0", glued)
    build(tmp_path, tmp_path / "_build", only=["mine/line"])
    front = (tmp_path / "_build/html/index.html").read_text()
    assert "Partial build" in front and ">2.0</span>" in front


def test_the_module_form_of_the_command_ignores_the_users_folder(tmp_path):
    (tmp_path / "random.py").write_text("raise SystemExit('random.py was imported')")
    command = [sys.executable, "-m", "coopofdma", "--version"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_nothing_is_imported_from_the_users_folder(tmp_path):
    write_book(tmp_path, ["line"])
    write_line(tmp_path)
    for name in ("random", "json", "numpy", "yaml", "sphinx", "ipykernel", "coopofdma", "black"):
        (tmp_path / f"{name}.py").write_text(f"raise SystemExit('{name}.py was imported')")
    done = coopofdma(tmp_path, "build")
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("extension", "cause"),
    [
        ("def setup(app): app.connect('builder-inited', lambda app: 1 / 0)", "division by zero"),
        ("import os; os._exit(3)", "Sphinx ended with status 3"),
    ],
)
def test_the_cause_is_shown_when_sphinx_dies(tmp_path, extension, cause):
    write_book(tmp_path, ["page"])
    (tmp_path / "chapters/page.md").write_text("# A page")
    (tmp_path / "faulty.py").write_text(extension)
    (tmp_path / "_config.yml").write_text(f"sphinx:\n  local_extensions: {{faulty: '{tmp_path}'}}")
    with pytest.raises(BuildError, match=cause) as failure:
        build(tmp_path, tmp_path / "_build")
    assert "Look above" not in str(failure.value)


def test_copy_gives_the_chapters_and_keeps_edits(tmp_path):
    assert coopofdma(tmp_path, "copy", "mine").returncode == 0
    chapter = tmp_path / "mine/chapters/your-channel.ipynb"
    assert chapter.read_bytes() == (ROOT / "chapters/your-channel.ipynb").read_bytes()
    assert (tmp_path / "mine/scenarios/unequal.yml").is_file()
    chapter.write_text("edited")
    with pytest.raises(ValueError, match="exists already"):
        copy_source(ROOT, tmp_path / "mine")
    assert chapter.read_text() == "edited"
