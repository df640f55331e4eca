"""`--duplex half`, `best-rates` and `least-power` on the command line."""

import json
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
ANSWER = {"solve": "value", "best_rates": "t", "least_power": "factor"}


def flags(row):
    options = (key for key in row if key not in ("file", "call", "value"))
    words = (f"--{key} {' '.join(map(str, np.atleast_1d(row[key])))}" for key in options)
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
    assert status == 0 and "on the total power: 0.00 dB" in out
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
        ("solve g.csv --duplex half --s4 optimal", 2, "does not cover s4='optimal'"),
        ("least-power g.csv --rates 1 1 --max-iterations 1", 1, "No file was written"),
        ("best-rates g.csv --at-least 0.5 0.2 --max-iterations 2", 1, "No file was written"),
    ],
)
def test_a_failed_run_names_the_cause_and_keeps_the_old_file(run, command, status, says):
    Path("p.csv").write_text("old")
    result = run(f"{command} --powers p.csv")
    assert result[0] == status and says in result[2]
    assert Path("p.csv").read_text() == "old"
