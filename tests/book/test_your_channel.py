"""The report on a user's channel: its parameters, its answer and its sampling error."""

import json
import re
from pathlib import Path

import numpy as np
import papermill
import pytest

import coopofdma as co
from coopofdma.book import figure_numbers
from coopofdma.book.reading import Budgets, Names, with_parameters
from coopofdma.book.scenario import Scenario, load

ROOT = Path(__file__).parents[2]
CHAPTER = ROOT / "chapters" / "your-channel.ipynb"
CASES = ROOT / "tests" / "cases"


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def report(**parameters):
    """Run the chapter in the current folder, and return all the text that the run wrote."""
    parameters = {"points": 5, **parameters}
    notebook = papermill.execute_notebook(CHAPTER, "out.ipynb", parameters, progress_bar=False)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 5
    text = "\n".join(o.get("text") or o.data.get("text/markdown", "") for o in outputs)
    assert not re.search(r"\b(nan|inf)\b", text)
    return text


def cells_of(row, text):
    return re.search(rf"(?m)^\| {row} \| (.*) \|", text)[1].split(" | ")


def test_a_file_and_parameters_win_over_the_scenario_and_give_the_known_optimum():
    row = next(
        row
        for row in json.loads((CASES / "expected.json").read_text())
        if (row["scheme"], row["s4"]) == ("inter", "direct")
        and row["mu"] != [1, 1]
        and row["power"] != [1, 1]
    )
    text = report(
        scenario=str(ROOT / "scenarios" / "unequal.yml"),
        channel_file=str(CASES / row["file"]),
        mu=str(row["mu"]),
        power=str(row["power"]),
    )
    assert cells_of("With cooperation", text)[2] == f"{row['value']:.4g}"

    channel = co.read_channel(CASES / row["file"])
    headroom = 100 * (co.capacity_bound(channel, row["mu"], row["power"]) / row["value"] - 1)
    assert headroom <= float(re.search(r"more than (.*)% better", text)[1]) < headroom + 0.011


def test_a_file_with_its_own_names_units_and_orientation():
    # Over a noise of 1e-12 W, each of two subchannels has a gain of 30 for a watt from user 1.
    direct, dead = np.full((2, 1), np.sqrt(30e-12)), np.zeros((2, 1))
    np.savez("*mine*.npz", a=direct, b=dead, c=dead, d=dead)
    text = report(
        channel_file="*mine*.npz",
        names="h10=a,h20=b,h12=c,h21=d",
        noise="-90dBm",
        transpose="true",
        power="200mW,0",
    )
    words = " ".join(text.split())
    assert "budgets, 200 mW and 0 W, are averages" in words
    assert cells_of("With cooperation", text)[2] == "2"  # C(3) is one bit.
    assert cells_of("Greatest sum", text)[0] == "2.00, 0"
    assert "| 30 | 4.8 dB |" in text and text.count("no signal") == 3
    assert "`*mine*.npz`" in text and "one fading state" in text and "states are too few" in text


def test_warnings_odd_labels_and_a_user_who_is_heard_only_through_its_partner():
    Path("mine.csv").write_text(
        "state,subchannel,s10,s20,s12,s21,noise\n$\\oops$,$_^$ 子,3,0,1,1,2\n", "utf-8"
    )
    text = report(channel_file="mine.csv", mu="0,1")
    assert re.search(r"\*\*Warning\*\*\n>\n> `.*noise", text)
    assert "no rate without cooperation" in text and "is zero, so the gain has no" in text
    assert "state `$\\oops$`" in text


def test_a_link_budget_with_the_peak_of_a_scenario_and_a_width():
    # Over -90 dBm, 100 mW give user 1 an SNR of 3 or 15: 2 or 4 Mbit/s on 1 MHz. User 2 is far off.
    Path("mine.csv").write_text("state,s10,s20,s12,s21\n1,3e-11,1e-20,0,0\n2,15e-11,1e-20,0,0\n")
    Path("mine.yml").write_text(
        "channel_file: mine.csv\nnoise: -150dBm/Hz\nsubchannel_width: 1MHz\npeak: [20dBm, 10mW]"
    )
    text = report(scenario="mine.yml")
    words = " ".join(text.split())
    assert "ignores the scenario's" not in words and "bound, which ignores the limit" in words
    assert "Users 1 and 2 have 3.00 and 0 Mbit/s" in words
    assert "peak powers reach 20 dBm and 10 mW. The limits on them are 20 dBm and 10 mW" in words
    assert cells_of("No cooperation", text)[-3:-1] == ["3", "20 dBm and 10 mW"]
    region = figure_numbers("out.ipynb", "your-region")
    assert region["R1"].max() == pytest.approx(3) and set(region["R1_unit"]) == {"Mbit/s"}


@pytest.mark.filterwarnings("ignore::coopofdma.ConvergenceWarning")
def test_the_opening_answer_gives_the_gain_that_the_footnote_hides():
    # The users are alike, so the fair rates gain as much as their sum does.
    Path("mine.csv").write_text("s10,s20,s12,s21\n10,10,5,5\n")
    gain = co.solve(co.Channel(10, 10, 5, 5), s4="optimal").value / (np.log2(21) / 2) - 1
    text = report(channel_file="mine.csv", peak="2,inf", subchannel_width="180kHz")
    opening = " ".join(text.split("Other questions")[0].split())
    assert "adds 0.0% to the fair rates" in opening and "are 2 and none" in opening
    assert opening.count(f"from 0.0% to **{gain:.1%}**") == 2 and "without the limit" in opening
    assert f"have {90 * np.log2(21):.0f} and" in opening and "kbit/s" in opening


@pytest.mark.parametrize(
    ("written", "watts"),
    [
        ("30dBm,200mW", (1, 0.2)),
        ("30 dBm 200 mW", (1, 0.2)),
        ("['-10dBW', '2 W']", (0.1, 2)),
        (["1e2mW", 0], (0.1, 0)),
    ],
)
def test_budgets_with_units_suit_the_noise_of_a_scenario(written, watts):
    file = CASES / "files" / "path-gains.csv"
    Path("mine.yml").write_text(f"channel_file: {file}\nnoise: -94dBm\npower: [1W, 1W]")
    system = with_parameters(load("mine.yml"), None, power=Budgets().read("power", written))
    assert system.power == pytest.approx(watts)


@pytest.mark.parametrize(
    "written",
    ["2,0", "2 0", "[2, 0]", (2, 0), "(np.float64(2.0), np.float64(0.0))", "array([2., 0.])"],
)
def test_plain_budgets(written):
    assert with_parameters(Scenario(), None, power=Budgets().read("power", written)).power == (2, 0)


@pytest.mark.parametrize("written", ["1", "1,2,3", "-1,1", "0,0", "0W,0mW", "1,3dB", "1,nan"])
def test_bad_budgets(written):
    with pytest.raises(ValueError, match="Parameter power must be two budgets"):
        Budgets().read("power", written)


def test_names():
    names = {"h10": "sim.a", "state": "run, in order"}
    for written in (names, "h10=sim.a,state=run, in order", "h10 = sim.a state=run, in order"):
        assert Names().read("names", written) == names
    for written in ("h10", "h10=a,h10=b"):
        with pytest.raises(ValueError, match="Parameter names must be pairs"):
            Names().read("names", written)


def test_an_option_that_would_have_no_effect_or_no_meaning_is_refused():
    with pytest.raises(ValueError, match="describe the parameter channel_file"):
        with_parameters(Scenario(), None, transpose=True)
    with pytest.raises(ValueError, match="the noise needs one too"):
        with_parameters(Scenario(), None, power=("1W", "1W"))
    with pytest.raises(ValueError, match="both powers need one too"):
        with_parameters(Scenario(), CASES / "rayleigh.csv", noise="-94dBm")


def test_a_drifting_sample_its_intervals_and_what_is_left_without_phase_lock():
    drawn = co.Channel.rayleigh(3, 0.3, 8, 8, subchannels=1, states=12)
    gains = {link: getattr(drawn, link).repeat(5, axis=0) for link in ("s10", "s20", "s12", "s21")}
    np.savez("mine.npz", **gains)  # Each state lasts for five measurements.
    words, channel = " ".join(report(channel_file="mine.npz").split()), co.Channel(**gains)

    def fair_gain(**radio):
        new, old = co.fair_rates(channel, **radio), co.fair_rates(channel.without_cooperation())
        return np.sqrt(np.prod(new.rates) / np.prod(old.rates)) - 1

    left = re.search(r"Without phase lock, the gain is (\S+) .*? full duplex and (\S+) ", words)
    expected = [100 * fair_gain(coherent=False, duplex=duplex) for duplex in ("full", "half")]
    assert [float(left[1]), float(left[2])] == pytest.approx(expected, abs=0.06)
    for name, coherent in (("your-answer", True), ("your-answer-non-coherent", False)):
        table = figure_numbers("out.ipynb", name).set_index(["radio", "question"])
        assert table["gain"]["full", "fair"] == pytest.approx(
            fair_gain(coherent=coherent), abs=1e-5
        )

    error = co.compare(channel, (1, 1)).error("full", "sum_rate")
    margin = float(re.search(r"± (\S+)% to the sum rate", words)[1])
    assert margin == pytest.approx(196 * error, abs=0.01) and "a 95% interval" in words
    assert 0.6 < float(re.search(r"The correlation is (\S+)\. ", words)[1]) < 0.95  # about 4/5
