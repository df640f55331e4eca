"""Channels that cannot exist, however they are given. A warning that no test expects fails it."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from channel_files import LINKS, read
from numpy.testing import assert_allclose

import coopofdma as co
from coopofdma import files, units
from coopofdma.files import ChannelWarning

BUDGET = {"s10_db": -124, "s20_db": -136, "s12_db": -118, "s21_db": -118}


def doubts(noise="-169dBm/Hz", width=180e3, **changed):
    reading = files.read(BUDGET | changed, noise=noise, subchannel_width=width, power=(0.2, 0.2))
    return " ".join(reading.doubts)


@pytest.mark.parametrize("link", BUDGET)
@pytest.mark.parametrize("loss", [40, 122])
def test_a_loss_for_a_gain_on_any_one_link(link, loss):
    assert "change their sign" in doubts(**{link: loss})


def test_partners_may_stand_a_step_apart_on_a_narrow_band():
    assert not doubts(width=15e3, s12_db=-30, s21_db=-30)


def test_read_channel_sees_the_sign_without_the_budgets():
    with pytest.warns(ChannelWarning, match="between the partners.*sign"):
        co.read_channel(BUDGET | {"s21_db": 118}, noise="-116dBm")


@pytest.mark.parametrize(
    ("options", "is_slip"),
    [
        ({"noise": "-169dBm", "width": None}, True),
        ({"noise": "-169dBm/Hz, -165dBm, -165dBm/Hz"}, True),
        ({"noise": "-146dBm"}, True),
        ({"noise": "noise_w", "noise_w": 1.3e-20}, True),
        ({"noise": "noise_w_hz", "noise_w_hz": 1.3e-20}, False),
        ({"noise": "-199dBW/Hz"}, False),
        ({"noise": "-154dBm", "width": 100}, False),
        ({"noise": "-154dBm", "width": None}, False),
        ({"noise": 1e-20}, False),
    ],
    ids=str,
)
def test_a_noise_below_thermal(options, is_slip):
    assert ("thermal" in doubts(**options)) == is_slip


def with_the_attribute(values, suffix=""):
    with h5py.File("g.h5", "w") as file:
        for link, value in zip(LINKS, values, strict=True):
            file.create_dataset(link + suffix, data=value).attrs["units"] = "dB"
    return "g.h5"


def test_decibels_that_only_an_attribute_claims():
    with pytest.warns(ChannelWarning, match="only the attribute.*no value is negative"):
        assert_allclose(co.read_channel(with_the_attribute([10, 0.3, 0.6, 0.6])).s10, 10)
    co.read_channel(with_the_attribute([10, -3, 6, 6]))
    co.read_channel(with_the_attribute([10, 3, 6, 6], "_db"))
    co.read_channel(with_the_attribute([10, 3, 6, 6]), names={f"{s}_db": s for s in LINKS})


class Decoded(np.ndarray):
    """Stands in for a variable of xarray, which keeps the file's type in `encoding`."""


@pytest.mark.parametrize(
    ("stored", "unsigned", "fill"),
    [
        ("i2", True, 32769),
        ("i4", True, 2147483649),
        ("i8", True, 9223372036854775810),
        ("i8", False, -9223372036854775806),
        ("u8", False, 18446744073709551614),
    ],
)
def test_unwritten_integers_through_xarray(stored, unsigned, fill):
    gains = np.array([[5], [fill]], stored.replace("i", "u") if unsigned else stored).view(Decoded)
    gains.encoding = {"dtype": np.dtype(stored)} | ({"_Unsigned": "true"} if unsigned else {})
    with pytest.raises(ValueError, match="row 2, column 1: the fill value of unwritten"):
        co.read_channel(dict.fromkeys(LINKS, gains))
    gains[1] = 7
    assert_allclose(co.read_channel(dict.fromkeys(LINKS, gains)).s10, [[5], [7]])


@pytest.mark.parametrize("scale", [None, 0.01])
@pytest.mark.parametrize(
    ("stored", "unsigned"), [("i2", 1), ("i4", 1), ("i8", 1), ("i8", 0), ("u8", 0)]
)
def test_the_same_with_the_real_libraries(stored, unsigned, scale):
    xr, netcdf = pytest.importorskip("xarray"), pytest.importorskip("netCDF4")
    with netcdf.Dataset("g.nc", "w") as file:
        file.createDimension("state", 2)
        for link in LINKS:
            variable = file.createVariable(link, stored, "state")
            variable[0] = 5
            variable.setncatts({"_Unsigned": "true"} if unsigned else {})
            variable.setncatts({"scale_factor": scale} if scale else {})
    with xr.open_dataset("g.nc") as data:
        for source in ("g.nc", data):
            with pytest.raises(ValueError, match="row 2, column 1: .*missing"):
                co.read_channel(source)


@pytest.mark.parametrize("dash", "\u2010\u2011\u2012\u2013\u2014\u2212")
def test_a_pasted_dash_is_a_minus(dash):
    floor = units.noise_floor(f"{dash}170\u00a0dBm/Hz", units.hertz("100_000"))
    assert floor.powers == pytest.approx([1e-15] * 3, abs=0)


def test_a_raised_digit_is_not_read_as_a_plain_one():
    with pytest.raises(ValueError, match="subchannel_width must be"):
        units.hertz("10³ Hz")


def test_a_table_is_still_read_under_a_scenarios_suffix():
    channel = read("s10,s20,s12,s21\n1,2,3,4")
    assert_allclose(co.read_channel(Path("g.csv").rename("g.yml")).s20, channel.s20)


def test_a_misspelt_label_is_named_as_a_cause_of_a_missing_row():
    rows = (f"{labels},1,1,1,1" for labels in ("DRY,1", "dry,2", "wet,1", "wet,2"))
    with pytest.raises(ValueError, match="state DRY.*labels are spelt"):
        read("\n".join(["state,subchannel,s10,s20,s12,s21", *rows]))
