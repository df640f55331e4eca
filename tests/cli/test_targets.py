"""`--duplex half`, `--non-coherent`, `best-rates` and `least-power` on the command line."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import coopofdma as co

CASES = Path(__file__).parents[1] / "cases"
ROWS = [
    row
    for row in json.loads((CASES / "targets.json").read_text())
    if row["file"] == "three-states.csv"
]
NON_COHERENT = json.loads((CASES / "non-coherent.json").read_text())
LEAST_TOTAL = json.loads((CASES / "least-total.json").read_text())
SWITCHES = {"coherent": "--non-coherent", "total": "--total"}  # a row names one only if it is used
ANSWER = {"solve": "value", "best_rates": "t", "least_power": "factor"}


def flags(row):
    options = (key for key in row if key not in ("file", "call", "value"))
    words = (
        SWITCHES.get(key) or f"--{key} {' '.join(map(str, np.atleast_1d(row[key])))}"
        for key in options
    )
    return f"{row['call']} g.csv {' '.join(words)}".replace("_", "-")


@pytest.mark.parametrize("row", ROWS, ids=flags)
def test_the_json_and_the_powers_file_hold_the_stored_answer(run, row):
    status, out, err = run(f"{flags(row)} --json --powers p.csv")
    result = json.loads(out)
    assert (status, err, result["duplex"]) == (0, "", row["duplex"])
    assert result[ANSWER[row["call"]]] == pytest.approx(row["value"], rel=1e-5)

    # The file alone must be enough to check the rates and the budgets.
    table, gains = pd.read_csv("p.csv"), pd.read_csv("g.csv").drop(columns="probability")
    assert ("share" in table) == ("listener" in table) == (row["duplex"] == "half")
    table = table.merge(gains, on=["state", "subchannel"])
    weights = table["probability"] * table.get("share", 1)
    channel = co.Channel(*(table[link] for link in ("s10", "s20", "s12", "s21")), weights / 2)
    powers = co.Powers(*(table[name].to_numpy() for name in result["mean_powers"]))
    bounds = co.rate_bounds(channel, powers)  # for one of the two subchannels
    r1, r2 = np.array(result["rates"]) * (1 - 1e-9) / 2
    assert r1 <= bounds.r1 and r2 <= bounds.r2 and r1 + r2 <= bounds.total
    assert np.all(2 * np.array(powers.spent(channel)) <= result["power"])
    for name, mean in result["mean_powers"].items():
        assert weights @ table[name] == pytest.approx(mean)


def test_least_power_answers_in_the_users_units(run):
    # User 2 reaches the receiver only through user 1.
    Path("relay.csv").write_text("s10,s20,s12,s21\n1e-9,0,0,1e-9\n")
    options = "relay.csv --noise -90dBm --power 10dBm 5mW --rates"
    status, out, _ = run(f"least-power {options} 1 0")  # 1 + 1000 P = 4
    assert status == 0 and "on the common factor: 0.00 dB" in out
    assert out.split("with cooperation")[1].split()[:5] == ["0.3", "4.77", "dBm", "0", "mW"]
    status, out, _ = run(f"least-power {options} 0 2")
    assert status == 0 and "no power carries these rates" in out and "too small" in out
    assert json.loads(run(f"least-power {options} 0 2 --json")[1])["saving_db"] is None


def test_best_rates_compares_with_no_cooperation(run):
    channel = co.read_channel("g.csv")
    both = [co.best_rates(each).rates[0] for each in (channel, channel.without_cooperation())]
    assert f"no cooperation: {100 * (both[0] / both[1] - 1):.2f} %" in run("best-rates g.csv")[1]
    status, out, _ = run("best-rates g.csv --at-least 1 0 --along 0 1")
    assert status == 0 and "Without cooperation, the promise cannot be kept." in out


def test_the_half_duplex_region(run):
    assert run("region g.csv --duplex half --power 3 1 --csv r.csv --plot r.png")[0] == 0
    sum_rate = pd.read_csv("r.csv")[["R1", "R2"]].sum(axis=1).max()
    assert sum_rate == pytest.approx(ROWS[0]["value"], rel=1e-6)


@pytest.mark.parametrize(
    ("command", "status", "says"),
    [
        ("best-rates g.csv --at-least 9 0", 2, "the users can have"),
        ("best-rates g.csv --along 0 0", 2, "along is (0, 0)"),
        ("best-rates g.csv --scheme intra", 2, "--scheme"),
        ("least-power g.csv", 2, "--rates"),
        ("solve g.csv --duplex half --s4 optimal", 2, "--duplex half does not cover --s4 optimal"),
        ("least-power g.csv --rates 1 1 --max-iterations 1", 1, "No file was written"),
        ("best-rates g.csv --at-least 0.5 0.2 --max-iterations 2", 1, "No file was written"),
    ],
)
def test_a_failed_run_names_the_cause_and_keeps_the_old_file(run, command, status, says):
    Path("p.csv").write_text("old")
    result = run(f"{command} --powers p.csv")
    assert result[0] == status and says in result[2]
    assert Path("p.csv").read_text() == "old"


@pytest.mark.parametrize("row", NON_COHERENT, ids=flags)
def test_the_stored_answers_without_phase_lock(run, row):
    shutil.copyfile(CASES / row["file"], "g.csv")
    status, out, err = run(f"{flags(row)} --json --powers p.csv")
    result, powers = json.loads(out), pd.read_csv("p.csv")
    assert (status, err, result["coherent"]) == (0, "", False)
    assert result[ANSWER[row["call"]]] == pytest.approx(row["value"], rel=1e-5)
    assert not (powers["pu1"] * powers["pu2"]).any()


def test_the_report_says_nothing_that_needs_phase_lock(run):
    Path("g.csv").write_text("s10,s20,s12,s21\n10,10,5,5")  # the rule for S4 matters here
    status, report, err = run("solve g.csv --non-coherent")
    assert (status, err) == (0, "") and "\nInterSCE, no phase lock\n" in report
    assert "no cooperation: 0.00 %" in report and "cannot raise the greatest sum" in report
    assert "Capacity bound, which allows phase lock" in report and "s4" not in report.lower()
    assert "cannot raise" not in run("solve g.csv --non-coherent --mu 1 0.5")[1]
    assert "phase lock" not in run("solve g.csv")[1]
    assert json.loads(run("solve g.csv --json")[1])["coherent"] is True


def test_without_phase_lock_the_region_has_the_greatest_sum_of_no_cooperation(run):
    Path("g.csv").write_text("s10,s20,s12,s21\n1,2,8,8")
    status, out, _ = run("region g.csv --non-coherent --points 7 --csv r.csv")
    rates = pd.read_csv("r.csv")[["R1", "R2"]]
    assert status == 0 and "no phase lock" in out
    assert rates.sum(axis=1).max() == pytest.approx(1)  # C(1 + 2)
    assert rates["R1"].max() == pytest.approx(1)  # relayed, where user 1 alone has C(1)


@pytest.mark.parametrize("row", LEAST_TOTAL, ids=flags)
def test_the_stored_least_totals(run, row):
    shutil.copyfile(CASES / row["file"], "g.csv")
    status, out, err = run(f"{flags(row)} --json")
    result = json.loads(out)
    assert (status, err, result["total"]) == (0, "", True)
    assert sum(result["spent"]) == pytest.approx(row["value"], rel=1e-5)
    assert result["factor"] is result["saving_db"] is None


def test_slack_budgets_do_not_move_the_total_saving(run):
    command, savings = "least-power g.csv --rates 0.5 0.05", []
    for budgets in ("", "--power 3 1"):
        assert "total power" not in run(f"{command} {budgets}")[1]
        for question in ("", "--total"):
            savings.append(
                json.loads(run(f"{command} {budgets} {question} --json")[1])["total_saving_db"]
            )
        text = re.search(r"on the total power: (\S+) dB", run(f"{command} {budgets} --total")[1])[1]
        assert text == f"{savings[-1]:.2f}"
    assert savings == pytest.approx([savings[0]] * 4, abs=1e-4) and savings[0] > 0


def test_there_is_no_total_saving_if_the_budgets_are_too_small_for_the_baseline(run):
    command = "least-power g.csv --rates 0.1 0.5"
    assert "no power within the budgets carries" in run(f"{command} --total")[1]
    result = json.loads(run(f"{command} --json")[1])
    assert result["no_cooperation"]["factor"] > 1 and result["total_saving_db"] is None
