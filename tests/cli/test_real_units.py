"""Peaks, widths and noise densities on the command line."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

CASES = Path(__file__).parents[1] / "cases" / "units"
# Over -90 dBm, which is -150 dBm/Hz on 1 MHz, user 1 has an SNR of 0.03 or 0.15 for each milliwatt.
LINK = "link.csv --noise -150dBm/Hz --subchannel-width 1MHz"
AT_100_MW = (np.log2(1 + 3) + np.log2(1 + 15)) / 2  # 3 Mbit/s


@pytest.fixture(autouse=True)
def _link(run):
    Path("link.csv").write_text("state,s10,s20,s12,s21\n1,3e-11,0,0,0\n2,15e-11,0,0,0\n")


def row_of(name, report):
    return report.split(f"  {name}")[1].splitlines()[0].split()


@pytest.mark.parametrize("row", json.loads((CASES / "expected.json").read_text()), ids=str)
def test_densities_and_missing_values(run, row):
    status, out, err = run(
        shlex.join(["solve", str(CASES / row["file"]), "--json", *row["options"]])
    )
    if "value" in row:
        assert (status, err) == (0, "")
        assert json.loads(out)["value"] == pytest.approx(row["value"], rel=1e-6)
    else:
        assert (status, out) == (2, "") and row["message_names"] in err
        assert "never_says" not in row or row["never_says"] not in err


@pytest.mark.parametrize("command", ["solve", "best-rates --along 1 0"])
def test_a_peak_alone_sets_the_budgets_and_holds_for_the_baseline(run, command):
    result = json.loads(run(f"{command} {LINK} --peak 20dBm 50mW --json")[1])
    assert result["power"] == result["peak"] == pytest.approx([0.1, 0.05])
    assert result["peak_used"][0] == pytest.approx(0.1) and result["subchannel_width"] == 1e6
    assert result["rates_bps"] == pytest.approx([AT_100_MW * 1e6, 0])
    for rates in (result["rates"], result["no_cooperation"]["rates"]):
        assert rates == pytest.approx([AT_100_MW / 2, 0])
    report = run(f"{command} {LINK} --peak 20dBm 50mW")[1]
    assert "in Mbit/s" in report and float(row_of("no cooperation", report)[0]) == AT_100_MW
    assert "Limit on peak power: 20 dBm for user 1 and 50 mW for user 2" in report


def test_without_a_limit_the_report_gives_the_peak_that_waterfilling_reaches(run):
    peak = 100 + (1 / 0.03 - 1 / 0.15) / 2
    for command in ("solve", "best-rates --along 1 0", "region"):
        report = run(f"{command} {LINK} --power 100mW 0")[1]
        assert "as averages" in report and "Limit on peak power: none" in report
        assert float(re.search(r"reached.*: (\S+) mW", report)[1]) == pytest.approx(peak, rel=1e-3)


def test_what_is_absent_or_infinite_is_null(run):
    def result(command):
        return json.loads(run(f"{command} --json")[1], parse_constant=pytest.fail)

    plain = result("solve g.csv")
    assert plain["peak"] is plain["subchannel_width"] is plain["rates_bps"] is None
    assert result("solve g.csv --peak 2 inf")["peak"] == [2, None]
    tiny = result("best-rates g.csv --along 1e-320 1e-320")
    assert tiny["t"] is None and tiny["gain"] == pytest.approx(result("best-rates g.csv")["gain"])


def test_three_noises_are_those_of_the_receiver_and_the_users(run):
    Path("g.csv").write_text("s10_db,s20_db,s12_db,s21_db\n-100,-100,-100,-100")
    result = json.loads(run("solve --noise -90dBm,-80dBm,-70dBm g.csv --peak 1W 1W --json")[1])
    assert result["mean_snr_db"] == pytest.approx({"s10": 20, "s20": 20, "s12": 0, "s21": 10})


def test_the_bound_says_that_it_ignores_the_peak_and_takes_the_budget_that_can_be_spent(run):
    report = run(f"solve {LINK} --power 1W 0 --peak 100mW 0")[1]
    level = 100 + (1 / 0.03 + 1 / 0.15) / 2
    bound = float(re.search(r"Capacity bound, which ignores the peak: (\S+),", report)[1])
    assert bound == pytest.approx(np.log2([0.03 * level, 0.15 * level]).mean(), rel=1e-5)


def test_rates_may_be_typed_per_second(run):
    # Waterfilling to a level L gives log2(0.03 L 0.15 L) / 2 Mbit/s.
    needed = 8 / np.sqrt(0.03 * 0.15) - (1 / 0.03 + 1 / 0.15) / 2
    for rate in ("3Mbit/s", "3000kbit/s", "1.5"):
        report = run(f"least-power {LINK} --power 1mW 1mW --rates {rate} 0")[1]
        assert float(row_of("with cooperation", report)[1]) == pytest.approx(needed, rel=1e-5)
        assert "(3, 0) in Mbit/s" in report


@pytest.mark.parametrize("command", ["best-rates --at-least", "least-power --rates"])
def test_rates_out_of_reach_are_refused_in_the_unit_that_was_typed(run, command):
    for typed, asked, most, unit in (("4Mbit/s", 4, 3, " Mbit/s"), ("2", 2, 1.5, "")):
        status, _, err = run(f"{command} {typed} 0 {LINK} --peak 100mW 100mW")
        assert status == 2 and f"({asked}, 0){unit} cannot be reached" in err
        assert 0.9999 * most < float(re.search(rf"can have \((\S+), 0\){unit}\.", err)[1]) <= most


def test_the_region_with_a_peak_and_a_width(run, monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda f, path, **_: (figures.append(f), path.touch()))
    status, out, _ = run(f"region {LINK} --peak 100mW 100mW --csv r.csv --plot r.png")
    assert status == 0 and "Boundary in Mbit/s" in out
    table, axes = pd.read_csv("r.csv"), figures[0].axes[0]
    assert list(table) == ["R1", "R2", "mu1", "mu2", "R1_bps", "R2_bps"]
    assert table[["R1", "R1_bps"]].max().tolist() == pytest.approx([1.5, 3e6])
    ends = {line.get_label(): max(line.get_xdata()) for line in axes.lines}
    assert ends.pop("Outer bound on every code, ignoring the peak") > AT_100_MW
    assert ends == pytest.approx({"InterSCE": AT_100_MW, "No cooperation": AT_100_MW})
    assert axes.get_xlabel() == "$R_1$ (Mbit/s)"
