"""The parameters `power` and `peak` mean the same in every chapter, and the page's box says so."""

import warnings

import pytest
from IPython.core.interactiveshell import InteractiveShell
from tiny_book import ROOT

from coopofdma import book
from coopofdma.book import chapter, parameters
from coopofdma.book.reading import Budgets, Peaks, with_parameters

UPLINK = str(ROOT / "scenarios/uplink.yml")
PLAIN = book.Numbers(book.Number(above=0), length=2, optional=True)
RULES = {"peak": Peaks(optional=True), "channel_file": book.File(), "noise": book.Text()}
either_rule = pytest.mark.parametrize("rule", [PLAIN, Budgets(optional=True)])


@pytest.fixture
def set_up(monkeypatch, tmp_path):
    """Run `book.setup`, and return the chapter's variables and the text of its page."""
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    shell, page = InteractiveShell(), []
    monkeypatch.setattr(shell, "run_line_magic", lambda *_: None)
    monkeypatch.setattr(chapter, "get_ipython", lambda: shell)
    monkeypatch.setattr(chapter, "use_style", lambda: None)
    for module in (chapter, parameters):
        monkeypatch.setattr(module, "say", page.append)

    def run(rule, scenario=UPLINK, power=None, **others):
        shell.user_ns.update(scenario=scenario, power=power, **others)
        with warnings.catch_warnings():
            book.setup(scenario=book.ScenarioFile(), power=rule, **{n: RULES[n] for n in others})
        return shell.user_ns, "\n".join(page)

    return run


def budgets(names):
    """What each kind of chapter goes on to solve with."""
    own = names["scenario"].but(power=names["power"]).power
    assert with_parameters(names["scenario"], None, power=names["power"]).power == own
    return own


@either_rule
def test_budgets_in_dbm(set_up, rule):
    names, page = set_up(rule, power="20dBm,50 mW")
    assert budgets(names) == pytest.approx((0.1, 0.05))
    assert "`power` sets average power budgets of 20 dBm and 50 mW" in page
    assert "budgets of 23" not in page and "Warning" not in page


@either_rule
def test_plain_numbers_are_watts_with_a_warning(set_up, rule, capfd):
    names, page = set_up(rule, power="20,20")
    assert budgets(names) == (20, 20)
    assert "read in watts" in page and "budgets of 43.01 dBm and 43.01 dBm" in page
    assert capfd.readouterr().err.count("read in watts") == 1


@either_rule
def test_without_units_a_plain_number_is_right_and_a_unit_is_refused(set_up, rule):
    names, page = set_up(rule, scenario="", power="2,1")
    assert budgets(names) == (2, 1) and not page
    with pytest.raises(ValueError, match="the noise needs one too"):
        set_up(rule, scenario="", power="20dBm,20dBm")


def test_a_chapters_own_rule_still_holds(set_up):
    with pytest.raises(ValueError, match="Parameter power .*above 0"):
        set_up(PLAIN, power="20dBm,0")


def test_the_box_says_when_the_budgets_follow_a_new_peak(set_up):
    _, page = set_up(PLAIN, peak="26dBm,26dBm")
    assert "`peak` sets average power budgets of 26 dBm" in page and "23 dBm" not in page


def test_the_powers_go_with_the_noise_of_a_file_that_is_a_parameter(set_up):
    file = ROOT / "tests/cases/files/path-gains.csv"
    _, page = set_up(PLAIN, scenario="", power="20,20dBm", channel_file=file, noise="-94dBm")
    assert "read in watts" in page
