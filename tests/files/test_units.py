"""Widths, rates, peaks, and a noise that is a density or differs from node to node."""

import json
import math
import re

import h5py
import numpy as np
import pytest
from channel_files import CASES, LINKS, hdf5, read
from numpy.testing import assert_allclose

import coopofdma as co
from coopofdma import files, units
from coopofdma.files import ChannelWarning

KEYWORDS = {"--noise": "noise", "--subchannel-width": "subchannel_width"}
ROWS = json.loads((CASES / "units/expected.json").read_text())
ONES = "s10,s20,s12,s21\n1,1,1,1"


@pytest.mark.parametrize("row", ROWS, ids=lambda row: " ".join([row["file"], *row["options"]]))
def test_the_shared_cases(row):
    given, file = row["options"], CASES / "units" / row["file"]
    options = {key: given[given.index(flag) + 1] for flag, key in KEYWORDS.items() if flag in given}
    if "value" in row:
        power = units.allowance(given[3:5], None, options["noise"]).power
        value = co.solve(co.read_channel(file, **options), power=power).value
        assert value == pytest.approx(row["value"], abs=1e-6)
    else:
        with pytest.raises(ValueError, match=row["message_names"]) as refusal:
            co.read_channel(file, **options)
        assert "noise_dbm=" not in str(refusal.value)


@pytest.mark.parametrize("width", ["180kHz", "180 khz", "0.18 MHz", "1.8e-4GHz", "180000", 180e3])
def test_a_width(width):
    assert units.hertz(width) == pytest.approx(180e3)
    assert units.hertz_text(units.hertz(width)) == "180 kHz"


@pytest.mark.parametrize("width", [0, "-1kHz", "inf", "nan", "180k", "1,4MHz", "", True, "1e999Hz"])
def test_a_bad_width(width):
    with pytest.raises(ValueError, match="subchannel_width must be above 0"):
        read(ONES, subchannel_width=width)


@pytest.mark.parametrize("rate", ["1Mbit/s", "1000 kbit/s", "1e6bit/s", "1 Mbps", "0.001Gb/s", 2])
def test_a_rate(rate):
    assert units.rate(rate, 250e3) == pytest.approx(2)  # 250 kHz has 500,000 real uses a second.


@pytest.mark.parametrize(
    ("rate", "said"),
    [("1Mbit/s", "--subchannel-width"), *((r, "A rate must") for r in ("1MB/s", -1, "inf", "1k"))],
)
def test_a_bad_rate(rate, said):
    with pytest.raises(ValueError, match=said):
        units.rate(rate, None)


@pytest.mark.parametrize(
    "noise",
    [
        "-170dBm/Hz",
        "\u2212170 dBm / Hz",
        "1e-20W/Hz",
        "1e-17 mW/Hz",
        "-200dBW/Hz",
        "-110dBm/MHz",
        "-130 dBm/10 kHz",
        "-130 dBm per 10 kHz",
        "1e-20/Hz",
    ],
)
def test_a_typed_density(noise):
    assert_allclose(read(ONES, noise=noise, subchannel_width="100kHz").s10, 1e15)
    with pytest.raises(ValueError, match="density.*--subchannel-width.*subchannel_width"):
        read(ONES, noise=noise)


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *((name, -170) for name in ("noise_dbm_hz", "N0 [dBm/Hz]", "noise_dbm_per_hz", "n0_dBmHz")),
        *((name, -170) for name in ("noise_psd_dbm", "Noise density (dBm)")),
        *((name, 1e-20) for name in ("N0 (W Hz-1)", "noise, W·Hz⁻¹", "noise_w_hz", "noise_psd")),
        ("noise (dBm/MHz)", -110),
    ],
)
def test_a_density_in_a_columns_name(name, cell):
    table = f's10,s20,s12,s21,"{name}"\n1,1,1,1,{cell}'
    assert_allclose(read(table, noise=name, subchannel_width=1e5).s10, 1e15)
    ours = "noise_dbm" if cell < 0 else "noise_w"
    for options in ({"noise": name}, {"noise": ours, "names": {ours: name}}):
        with pytest.raises(ValueError, match="--subchannel-width"):
            read(table, **options)


@pytest.mark.parametrize("name", ["noise_180khz_dbm", "noise in 1 MHz (dBm)", "noise_dbm"])
def test_a_power_is_not_multiplied_by_the_width(name):
    table = f"s10,s20,s12,s21,{name}\n1,1,1,1,-90"
    assert_allclose(read(table, noise=name, subchannel_width=1e5).s10, 1e12)


def test_the_advice_for_a_negative_density_keeps_it_a_density():
    table = "s10,s20,s12,s21,psd\n1,1,1,1,-170"
    with pytest.raises(ValueError, match="--noise noise_dbm_hz with --name noise_dbm_hz=psd"):
        read(table, noise="psd", subchannel_width=1e5)
    options = {"noise": "noise_dbm_hz", "names": {"noise_dbm_hz": "psd"}, "subchannel_width": 1e5}
    assert_allclose(read(table, **options).s10, 1e15)
    assert files.read("g.csv", **options).origin.endswith("'psd' over 100 kHz")


@pytest.mark.parametrize(
    ("unit", "value"),
    [("W/Hz", 1e-20), ("dBm/Hz", -170), ("mW Hz-1", 1e-17), ("W/hertz", 1e-20)],
)
def test_a_density_in_an_attribute(unit, value, tmp_path):
    file = tmp_path / "g.h5"
    file.write_bytes(hdf5(dict.fromkeys(("h10", "h20", "h12", "h21"), 1e-7j) | {"noise": value}))
    with h5py.File(file, "r+") as root:
        root["noise"].attrs["units"] = unit
    for options in ({}, {"noise": "noise_dbm", "names": {"noise_dbm": "noise"}}):
        with pytest.raises(ValueError, match="--subchannel-width"):
            co.read_channel(file, **options)
    with pytest.warns(ChannelWarning, match="budgets must be in watts") as caught:
        assert_allclose(co.read_channel(file, subchannel_width=1e5).s10, 10)
    ours = re.search(r"--noise (\w+)", str(caught[0].message))[1]
    channel = co.read_channel(file, noise=ours, names={ours: "noise"}, subchannel_width=1e5)
    assert_allclose(channel.s10, 10)


@pytest.mark.parametrize("unit", ["watt/hertz", "V^2/Hz"])
def test_a_density_in_an_unknown_unit_is_still_a_density(unit, tmp_path):
    file = tmp_path / "g.h5"
    file.write_bytes(hdf5(dict.fromkeys(("h10", "h20", "h12", "h21"), 1e-7j) | {"noise": 1e-20}))
    with h5py.File(file, "r+") as root:
        root["noise"].attrs["units"] = unit
    with pytest.raises(ValueError, match="--subchannel-width"):
        co.read_channel(file)
    with pytest.warns(ChannelWarning, match="Check that the noise and the budgets match"):
        assert_allclose(co.read_channel(file, subchannel_width=1e5).s10, 10)


@pytest.mark.parametrize(
    "noise",
    [(1, 2, 4), np.array([1, 2, 4]), "1,2,4", "[1, 2, 4]", "1 W 2 W 4 W", ["30dBm", "2W", "2W/Hz"]],
)
@pytest.mark.parametrize("table", [ONES, "link,gain\n21,1\n10,1\n12,1\n20,1"])
def test_each_link_is_divided_by_the_noise_of_its_listener(noise, table):
    channel = read(table, noise=noise, subchannel_width=2)
    assert_allclose([getattr(channel, link).item() for link in LINKS], [1, 1, 1 / 4, 1 / 2])


@pytest.mark.parametrize(
    ("noise", "said"),
    [
        ((1, 2), "or three"),
        ("1,5e-12", "or three"),
        (("1W", 1, 1), "all three"),
        ((1, 0, 1), "zero"),
        ("1e-10 V/sqrt(Hz)", "root of a density"),
    ],
)
def test_bad_noises(noise, said):
    with pytest.raises(ValueError, match=said):
        read(ONES, noise=noise)


@pytest.mark.parametrize(
    ("power", "peak", "noise", "budgets", "peaks", "texts"),
    [
        (None, None, None, (1, 1), None, ["1", "1"]),
        (None, (2, "inf"), 1e-3, (1, 1), (2, math.inf), ["1", "1"]),
        ((2, 1), ("inf", "inf"), None, (2, 1), None, ["2", "1"]),
        (None, ("30dBm", "200mW"), "-169dBm/Hz", (1, 0.2), (1, 0.2), ["30 dBm", "200 mW"]),
        (("-10dBW", 0), ("1W", ".inf"), "N0 (W/Hz)", (0.1, 0), (1, math.inf), ["-10 dBW", "0 W"]),
    ],
)
def test_budgets_and_peaks(power, peak, noise, budgets, peaks, texts):
    allowed = units.allowance(power, peak, noise)
    assert allowed.power == pytest.approx(budgets) and allowed.peak == pytest.approx(peaks)
    assert units.power_text(allowed.power, allowed.power_units) == texts


@pytest.mark.parametrize(
    ("power", "peak", "noise", "said"),
    [
        (None, None, "-94dBm", "neither a budget nor a peak.*--peak"),
        (None, ("1W", "inf"), "-94dBm", "neither a budget nor a peak"),
        (("1W", "1W"), (2, 2), "-94dBm", "a peak is 2"),
        (None, ("1W", "1W"), None, "The peak 1W has a unit, so the noise needs one"),
        (None, (1, -1), None, "peak of user 2"),
        (None, 2, None, "peak must be two"),
        (("inf", 1), None, None, "power of user 1 must be finite"),
        (("1W/Hz", "1W"), None, "1W", "power of user 1 must be a number"),
    ],
)
def test_budgets_and_peaks_that_are_refused(power, peak, noise, said):
    with pytest.raises(ValueError, match=said):
        units.allowance(power, peak, noise)


@pytest.mark.parametrize("name", ["noise (V/sqrt(Hz))", "noise (nV/√Hz)"])
def test_the_root_of_a_density_is_no_power_either(name):
    with pytest.raises(ValueError, match="root of a density"):
        read(f"s10,s20,s12,s21,{name}\n1,1,1,1,2", noise=name, subchannel_width=1e5)


@pytest.mark.parametrize("row", [",,,,W/Hz", "V,V,V,V,W/Hz"])
def test_a_row_of_units_is_not_just_to_be_removed(row):
    with pytest.raises(ValueError, match="row 2.*Units go in the header"):
        read(f"h10,h20,h12,h21,noise\n{row}\n1,1,1,1,1e-20")
