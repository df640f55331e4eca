"""Chapter parameters: each rule alone, then through the real papermill command."""

import json
import re
import subprocess
import sys

import pytest
from tiny_book import ROOT, write_chapter

from coopofdma import book
from coopofdma.book.reading import Names, Peaks, Width

MU = book.Numbers(book.Number(0), length=2, nonzero=True)
MEANS = book.Numbers(book.Number(0))


@pytest.mark.parametrize(
    ("rule", "given", "meant"),
    [
        *(
            (MU, text, (1.0, 0.5))
            for text in ("[1, 0.5]", "1,0.5", "(1, .5)", "1 0.5", [1, "5e-1"])
        ),
        *(
            (MU, text, (1.0, 0.5))
            for text in (
                "(np.float64(1.0), np.float64(0.5))",
                "[np.int64(1), numpy.float32(0.5)]",
                "array([1. , 0.5], dtype=float32)",
                "[1.  0.5]",
            )
        ),
        (book.Integer(), "np.int64(3)", 3),
        (book.Numbers(book.Integer()), 3, (3,)),
        (book.Number(above=0), "1e-6", 1e-6),
        (book.Integer(1), "1e4", 10_000),
        (book.Integer(0), "12345678901234567891", 12345678901234567891),
        (book.Integer(optional=True), "None", None),
        (book.Flag(), "false", False),
        (book.Flag(), "Yes", True),
        (book.Choice(["inter", "intra"]), "intra", "intra"),
        (book.File(), "", None),
        (Names(), "ignore=a,b,h10_re=x", {"ignore": "a,b", "h10_re": "x"}),
        *(
            (Names(), text, {"s10": "a_ap", "state": None})
            for text in (
                '{"s10":"a_ap","state":null}',
                "{'s10': 'a_ap', 'state': None}",
                " {s10: a_ap, state: }",
            )
        ),
        (Peaks(), "[23 dBm, inf]", ("23dBm", "inf")),
        (Width(), "1.4 MHz", 1.4e6),
    ],
)
def test_a_value_means_what_it_says(rule, given, meant):
    assert repr(rule.read("x", given)) == repr(meant)


@pytest.mark.parametrize(
    ("rule", "given"),
    [
        *((MU, text) for text in (1, "1,0,5", "1,,2", "0,0", "-1,1", "[]", "a,b", {1: 2, 3: 4})),
        *((book.Integer(1, 9), text) for text in (0, 10, 2.5, True, None, "1,000", [2])),
        *((book.Number(above=0), text) for text in (0, "nan", "inf", "")),
        (book.Flag(), "maybe"),
        (Names(), '{"s10": "a"'),
        (Peaks(), "1,-1"),
        (Width(), "180k"),
        (book.Choice(["inter", "intra"]), "int"),
        (book.File(), "no-such-file.csv"),
    ],
)
def test_a_bad_value_is_refused_by_name(rule, given):
    with pytest.raises(ValueError, match=f"Parameter x must be .*, not {re.escape(repr(given))}"):
        rule.read("x", given)


@pytest.mark.parametrize(
    ("rule", "given", "is_doubted"),
    [
        *((MEANS, text, True) for text in ("0,3", " 1,5e-2", "0,45 0,3", "0,45, 0,3")),
        *((MEANS, text, False) for text in ("[0,3]", "0, 3", "0.3,1", "1,2,3", "0.3", (0, 3))),
        (MU, "2,1", False),
        (book.Numbers(book.Integer()), "2,1", False),
    ],
)
def test_what_may_be_a_decimal_comma_is_warned_of(rule, given, is_doubted, capfd):
    rule.read("x", given)
    assert ("decimal comma" in capfd.readouterr().err) == is_doubted


@pytest.mark.parametrize("rule", [book.Number(), book.Numbers(book.Number(above=0))])
def test_a_refusal_names_the_decimal_comma(rule):
    with pytest.raises(ValueError, match="not '0,3'. A decimal comma must be written as a point"):
        rule.read("x", "0,3")


def papermill(folder, *arguments):
    chapter = folder / "elsewhere/chapter.ipynb"
    write_chapter(
        chapter,
        "seed = 0\nmu = (1, 1)\npower = (1, 1)\ntolerance = 0.1\nplot = True\nchannel_file = ''\n"
        "means = 1",
        "from coopofdma import book\n"
        "pair = book.Numbers(book.Number(0), length=2)\n"
        "book.setup(seed=book.Integer(0, quick=9), mu=pair, power=pair, plot=book.Flag(),\n"
        "           tolerance=book.Number(above=0), channel_file=book.File(),\n"
        "           means=book.Numbers(book.Number(0)))",
        "print((seed, mu, power, tolerance, plot, channel_file.read_text()))",
        "import matplotlib.pyplot as plt\nbook.figure('f', plt.figure(), {'c': {'y': [1]}})",
    )
    command = [sys.executable, "-m", "papermill", chapter, "out.ipynb", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_papermill_gives_a_chapter_what_the_user_meant(tmp_path):
    (tmp_path / "gains.csv").write_text("here")
    given = ["-p", "mu", "1,0.5", "-p", "plot", "false", "-p", "channel_file", "gains.csv"]
    given.append("--inject-paths")
    done = papermill(
        tmp_path, *given, "-p", "means", "0,3", "-y", "{tolerance: 1e-6, power: [2, 3]}"
    )
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("decimal comma") == 1  # for the means, and not for the pair
    *_, setup, values, figure = json.loads((tmp_path / "out.ipynb").read_text())["cells"]
    assert "decimal comma" in str([output.get("data") for output in setup["outputs"]])
    assert values["outputs"][0]["text"] == ["(0, (1.0, 0.5), (2.0, 3.0), 1e-06, False, 'here')\n"]
    _numbers, picture, links = (output["data"] for output in figure["outputs"])
    assert "image/png" in picture and 'download="f.csv"' in "".join(links["text/html"])


def test_papermill_fails_on_a_misspelt_name(tmp_path):
    done = papermill(tmp_path, "-p", "sede", "4")
    assert done.returncode != 0
    assert "There is no parameter 'sede'. Did you mean seed?" in done.stderr


@pytest.mark.parametrize("honours_peak", [False, True])
def test_a_page_says_if_it_ignores_the_scenarios_peak(tmp_path, honours_peak):
    write_chapter(
        tmp_path / "chapter.ipynb",
        f"scenario = {str(ROOT / 'scenarios/uplink.yml')!r}",
        f"from coopofdma import book\nbook.setup(scenario=book.ScenarioFile({honours_peak=}))",
    )
    command = [sys.executable, "-m", "papermill", "chapter.ipynb", "out.ipynb"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    page = (tmp_path / "out.ipynb").read_text("utf-8")
    assert "limited to 23 dBm for user 1" in page
    assert ("ignores the scenario's limit on peak power" in page) != honours_peak
