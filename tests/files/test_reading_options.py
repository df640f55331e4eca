"""The user's own names, noise and orientation, and powers with units."""

from pathlib import Path

import numpy as np
import pytest
from channel_files import ARRAYS, CLEAN, LINKS, assert_clean, read, saved
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from coopofdma import files, units
from coopofdma.files import ChannelWarning

H = dict.fromkeys(("h10", "h20", "h12", "h21"), np.full((4, 2), 2j))
OWN = CLEAN.replace("s10,s20,s12,s21", "SNR 1-0,snr_20,snr_12,snr_21")


@pytest.mark.parametrize(
    "cell",
    ["0.3-0.4i", "0.3 - 0.4i", "(0.3-0.4j)", " (3e-01+-4e-01j)", "-0.3 + 0.4*I", "0.5j", "-0.5"],
)
@pytest.mark.parametrize("separator", [",", ";", " ", "\t"])
def test_complex_numbers_as_programs_write_them(cell, separator):
    if separator == " " and "*" in cell:
        cell = cell.replace(" ", "")
    rows = [["h10", "h20", "h12", "h21", "noise"], [cell, "1", cell, "0", "0.125"]]
    channel = read("\n".join(separator.join(row) for row in rows))
    assert_allclose([getattr(channel, link).item() for link in LINKS], [2, 8, 2, 0])


def test_gains_win_over_coefficients_beside_them():
    with pytest.warns(ChannelWarning, match="'h10', 'h20', 'h12', 'h21' were not used"):
        assert read("h10,h20,h12,h21,s10,s20,s12,s21\n9,9,9,9,1,2,3,4").s10 == 1


def test_a_refusal_lists_the_names_and_says_what_ours_mean_without_a_guess():
    with pytest.raises(ValueError, match="'SNR 1-0', 'snr_20'.*amplitude.*path loss") as refusal:
        read(OWN)
    assert "=snr_20" not in str(refusal.value)
    names = dict(zip(LINKS, ("SNR 1-0", "snr_20", "snr_12", "snr_21"), strict=True))
    assert_clean(read(OWN, names=names))


def test_names_may_swap_links_or_use_one_column_twice():
    assert_array_equal(read(CLEAN, names={"s10": "s20", "s20": "s10"}).s20, ARRAYS["s10"])
    assert read("s10,s20,s12\n1,2,3", names={"s21": "s12"}).s21 == 3
    assert read("up,side\n1,2", names=dict(s10="up", s20="up", s12="side", s21="side")).s21 == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"names": {"snr": "s10"}}, "'snr' is not one of our names"),
        ({"names": ["s10"]}, "names must map"),
        ({"names": {"s10": "gain"}}, "nothing is named 'gain'.*Found: 'state'"),
        ({"names": {"s10": "s10", "s10_db": "s20"}}, "one link twice"),
        ({"names": {"h10": "s10", "h10_im": "s20"}}, "one link twice"),
        ({"names": {"s10": "s10", "h20": "s20"}}, "mix gains and coefficients"),
        ({"names": {"s10": "x_db"}}, "is in decibels.*s10_db.*path loss"),
        ({"names": {"noise_dbm": "floor"}}, "needs --noise noise_dbm"),
        ({"names": {"noise": "floor_dbm"}}, "has a unit"),
        ({"noise": "floor"}, "row 2, floor: -90 is negative.*--name noise_dbm=floor"),
        ({"noise": "s21"}, "row 2, s21: the noise is 0"),
        ({"noise": "nose"}, "nothing is named 'nose'"),
        ({"noise": 0}, "above zero"),
        ({"noise": -94}, "write -94dBm"),
        ({"noise": "-94dB"}, "dBm, dBW, W or mW"),
        ({"noise": ""}, "must be a number"),
        ({"noise": 1e-320}, "too large"),
        ({"transpose": True}, "is a table"),
        ({"transpose": "no"}, "True or False"),
    ],
)
def test_a_wrong_option_is_refused(options, message):
    top, *rows = CLEAN.splitlines()
    with pytest.raises(ValueError, match=message):
        read("\n".join([f"{top},x_db,floor", *(f"{row},1,-90" for row in rows)]), **options)


@pytest.mark.parametrize(
    ("column", "cell", "options"),
    [
        ("Noise (dBm)", -90, {"noise": "noise_dbm"}),
        ("noise_mw", 1e-9, {"noise": "noise_mw"}),
        ("noise_db", -120, {"noise": "noise_db"}),
        ("floor", -90, {"noise": "noise_dbm", "names": {"noise_dbm": "floor"}}),
        ("floor", 1e-12, {"names": {"noise": "floor"}}),
        ("note", "calm", {"noise": "\u221290 dBm"}),
    ],
)
def test_a_noise_in_any_unit(column, cell, options):
    assert_allclose(read(f"s10,s20,s12,s21,{column}\n2e-12,0,0,0,{cell}", **options).s10, 2)


@pytest.mark.parametrize("noise", [[1, 2], [[1], [2], [4], [8]], np.arange(1, 9).reshape(4, 2)])
def test_a_noise_for_each_subchannel_state_or_gain(noise):
    expected = 4 / np.broadcast_to(noise, (4, 2))
    assert_allclose(read(saved(np.savez, **H, noise=noise), "g.npz").s10, expected)
    turned = {name: np.transpose(values) for name, values in (H | {"noise": noise}).items()}
    assert_allclose(read(saved(savemat, turned), "g.mat", transpose=True).s10, expected)


def test_a_noise_that_could_run_two_ways():
    square = dict.fromkeys(H, np.ones((2, 2), complex))
    with pytest.raises(ValueError, match="could run over"):
        read(saved(np.savez, **square, noise=[1, 2]), "g.npz")
    assert read(saved(np.savez, **square, noise=[[1], [2]]), "g.npz").s10[1, 0] == 0.5
    with pytest.raises(ValueError, match="5 entries, for 4 states"):
        read(saved(np.savez, **H, noise=np.ones(5)), "g.npz")
    with pytest.warns(ChannelWarning, match="three nodes"):
        read(saved(np.savez, **dict.fromkeys(H, np.ones((4, 3))), noise=[1, 2, 3]), "g.npz")


def test_a_reading_says_what_was_read():
    Path("g.mat").write_bytes(saved(savemat, {"sim": {"A": H["h10"].T, "N": 2} | H}))
    names = dict.fromkeys(H, "sim.A") | {"ignore": "*"}
    origin = files.read("g.mat", names=names, noise="sim.N", transpose=True).origin
    for part in ("sim.A as h21", "transposed", "squared", "noise in 'sim.N'"):
        assert part in origin


@pytest.mark.parametrize(
    ("power", "noise", "expected"),
    [
        ((2, "1e-1"), None, (2, 0.1)),
        ((2, 1), "noise_db", (2, 1)),
        (("20dBm", "200 mW"), "-94dBm", (0.1, 0.2)),
        (("-10dBW", "3W"), "Noise (mW)", (0.1, 3)),
        (("30dbm", 0), "1e-13W", (1, 0)),
    ],
)
def test_budgets(power, noise, expected):
    assert units.allowance(power, None, noise).power == pytest.approx(expected)


@pytest.mark.parametrize(
    ("power", "noise", "message"),
    [
        (("20dBm", "20dBm"), None, "the noise needs one too"),
        (("20dBm", "20dBm"), 1e-12, "the noise needs one too"),
        (("20dBm", "20dBm"), "raw", "the noise needs one too"),
        (("20dBm", 1), "-94dBm", "both powers need one too"),
        ((1, 1), "noise_dbm", "both powers need one too"),
        (("1MW", "1W"), "1W", "not '1MW'"),
        ((-3, 1), None, "user 1 .* not negative"),
        (("1W", "9999dBm"), "1W", "user 2 must be finite"),
        ((1, True), None, "must be a number"),
        ("12", None, "two values"),
        (1, None, "two values"),
    ],
)
def test_budgets_that_are_refused(power, noise, message):
    with pytest.raises(ValueError, match=message):
        units.allowance(power, None, noise)
