"""Fair reports: no waste, both users, and the gain that the paper's footnote hides."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import coopofdma as co
from coopofdma.solvers.mixing.solver import MixingSolver


def write(*gains):
    Path("g.csv").write_text("s10,s20,s12,s21\n" + ",".join(map(str, gains)))


def row_of(name, report):
    return [float(cell) for cell in report.split(f"  {name}")[1].splitlines()[0].split()]


@pytest.mark.parametrize("near", [1, 2])
def test_the_baseline_wastes_nothing_and_the_loser_is_named(run, near):
    # The far user has C(3) = 1 bit at most, which leaves the near one C(252 + 3) - 1 = 3.
    order = 1 if near == 1 else -1
    write(*[252, 3][::order], 30, 30)
    report, result = run("best-rates g.csv")[1], json.loads(run("best-rates g.csv --json")[1])
    assert row_of("no cooperation", report) == pytest.approx([*[3, 1][::order], 1])
    assert result["no_cooperation"]["rates"] == pytest.approx([1, 1])
    assert result["no_cooperation"]["rates_without_waste"] == pytest.approx([3, 1][::order])
    loss = 100 * (1 - result["rates"][0] / 3)
    assert re.findall(r"user (\d) loses (\S+) %", report) == [(str(near), f"{loss:.1f}")]


def test_nobody_loses_if_cooperation_changes_nothing(run):
    write(252, 3, 0, 0)
    report = run("best-rates g.csv --powers p.csv")[1]
    assert row_of("with cooperation", report) == pytest.approx([3, 1, 1]) and "loses" not in report
    powers = pd.read_csv("p.csv").iloc[0]  # They carry the rates that were printed.
    assert 252 * powers["p10"] + 3 * powers["p20"] == pytest.approx(255, rel=1e-5)


@pytest.mark.parametrize(("gap", "status"), [(1e-5, 0), (1e-2, 1)])
def test_what_is_free_need_not_be_certified_to_the_last_digit(run, monkeypatch, gap, status):
    def stop_short(_, found):
        return replace(found, converged=False, upper_bound=found.value * (1 + gap))

    monkeypatch.setattr(MixingSolver, "without_waste", stop_short)
    assert run("best-rates g.csv")[0] == status


def test_the_saving_is_on_the_factor_and_says_who_spends_more(run):
    # Alone, user 2 needs 3 P = 3, and user 1 then 252 P = 15 - 3.
    write(252, 3, 30, 30)
    command = "least-power g.csv --rates 1 1"
    report, result = run(command)[1], json.loads(run(f"{command} --json")[1])
    alone = 12 / 252
    assert row_of("no cooperation", report) == pytest.approx([1, alone, 1], rel=1e-4)
    saving = 10 * np.log10(1 / result["factor"])
    assert result["saving_db"] == pytest.approx(saving) and saving > 1
    assert f"on the common factor: {saving:.2f} dB" in report
    assert "add --total" in report and "radiated power" in report
    more = [("1", f"{result['spent'][0] / alone:.3g}")] * (result["spent"][0] > alone)
    assert re.findall(r"user (\d) spends (\S+) times", report) == more


def test_the_total_saving_of_a_relay_solved_by_hand(run):
    # One bit needs an SNR of 3. Alone that takes user 2 a power of 3. Relayed without phase lock,
    # it takes 3 / 30 to reach user 1, who adds 2.9 / 29 to the 0.1 that the receiver has heard.
    write(29, 1, 0, 30)
    command = "least-power g.csv --rates 0 1 --power 5 5 --total --non-coherent"
    report, result = run(command)[1], json.loads(run(f"{command} --json")[1])
    assert row_of("with cooperation", report) == pytest.approx([0.1, 0.1, 0.2], rel=1e-4)
    assert row_of("no cooperation", report) == pytest.approx([0, 3, 3], abs=1e-4)
    assert result["total_saving_db"] == pytest.approx(10 * np.log10(15), rel=1e-5)
    assert "on the total power: 11.76 dB" in report and "radiated power" in report
    assert re.findall(r"user (\d) spends", report) == ["1"] and "add --total" not in report


@pytest.mark.filterwarnings("ignore::coopofdma.ConvergenceWarning")
@pytest.mark.parametrize(
    ("flags", "says"), [("", "hides a gain"), ("--peak 1 1", "Without the peak")]
)
def test_solve_gives_the_gain_that_the_footnote_hides(run, flags, says):
    write(10, 10, 5, 5)
    gain = co.solve(co.Channel(10, 10, 5, 5), s4="optimal").value / (np.log2(21) / 2) - 1
    status, report, err = run(f"solve g.csv {flags}")
    assert (status, err) == (0, "") and gain > 0.1
    assert re.search(rf"{says}.* --s4 optimal .* from 0.00 % to {100 * gain:.2f} %", report)
    by_rule = json.loads(run(f"solve g.csv {flags} --json")[1])["gain_by_s4"]
    assert by_rule == pytest.approx({"direct": 0, "optimal": gain}, abs=1e-4)


def test_the_footnote_is_not_mentioned_where_it_costs_nothing(run):
    assert "--s4" not in run("solve g.csv")[1]
    write(10, 10, 5, 5)
    assert "--s4" not in run("solve g.csv --duplex half")[1]
    assert json.loads(run("solve g.csv --duplex half --json")[1])["gain_by_s4"] is None


def test_a_pure_relay_sends_no_fresh_data(run):
    write(0, 4, 8, 8)
    report = run("solve g.csv --mu 1 0")[1]
    assert re.search(r"p20 +0.0 % +p21 +0.0 % +pu2 +100.0 %", report)
    assert "not defined, as the value without it is 0" in report


@pytest.mark.parametrize("relay", [1, 2])
def test_the_user_who_listens_is_the_relay(run, relay):
    # The only path has two equal hops, so each takes half of the time.
    write(*((4, 0, 0, 4) if relay == 1 else (0, 4, 4, 0)))
    report = run(f"solve g.csv --duplex half --mu {relay - 1} {2 - relay}")[1]
    listens = re.search(r"User 1 listens (\S+) % of the time, and user 2 (\S+) %", report)
    assert (listens[relay], listens[3 - relay]) == ("50.0", "0.0")


@pytest.mark.parametrize(
    "command",
    ["solve", "best-rates", "least-power --rates 0.3 0.3", "least-power --rates 0.3 0.3 --total"],
)
def test_no_gain_is_quoted_over_a_baseline_that_is_not_certified(run, monkeypatch, command):
    build = co.Solution.__init__

    def doubt_the_baseline(solution, *args, **fields):
        build(solution, *args, **fields)
        if not (solution.powers.p12.any() or solution.powers.p21.any()):
            vars(solution).update(converged=False)

    monkeypatch.setattr(co.Solution, "__init__", doubt_the_baseline)
    write(1, 1, 3, 3)
    status, report, err = run(f"{command} g.csv --powers p.csv")
    assert status == 1 and "the baseline without cooperation did not converge" in err
    assert "over no cooperation: not known" in report and "NOT converged" in report
    assert not Path("p.csv").exists()
    result = json.loads(run(f"{command} g.csv --json")[1])
    assert result["converged"] is False and result.get("total_saving_db") is None


def test_a_solve_that_stops_short_gives_only_the_least_that_the_gain_can_be(run):
    status, report, _ = run("solve g.csv --method subgradient --max-iterations 50")
    least = float(re.search(r"no cooperation: at least (\S+) %", report)[1])
    assert (
        status == 1 and 0 < least <= 100 * json.loads(run("solve g.csv --json")[1])["gain"] + 0.005
    )
