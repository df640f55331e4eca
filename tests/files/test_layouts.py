"""The layouts that people ordinarily have, in files and in memory, and the recipes for the rest."""

import io
import json
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from channel_files import ARRAYS, CASES, CLEAN, LINKS, assert_clean, hdf5, mat73, read, saved, xlsx
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from coopofdma import read_channel
from coopofdma.cli import main
from coopofdma.files import ChannelWarning, limits

LAYOUTS = CASES / "layouts"
FRAME = pd.read_csv(io.StringIO(CLEAN))
LONG = FRAME.melt(["state", "subchannel", "probability"], var_name="link", value_name="gain")
H = {
    f"h{link[1:]}": np.sqrt(ARRAYS[link]) * np.exp(1j * np.array([[1, 2], [3, 4]]))
    for link in LINKS
}
RUNS = [
    pytest.param(CASES / folder / row["file"], row, id=f"{row['file']} {len(row['options'])}")
    for folder in ("layouts", "files")
    for row in json.loads((CASES / folder / "expected.json").read_text())
]


def assert_gains(channel, expected=ARRAYS, rtol=1e-12):
    for link in LINKS:
        assert_allclose(getattr(channel, link), expected[link], rtol=rtol)


@pytest.mark.parametrize(("file", "row"), RUNS)
def test_a_file_gives_the_right_rate_or_a_message_that_names_the_cause(file, row, capsys):
    shutil.copyfile(file, name := f"g{file.suffix}")  # The file's own name must not do the naming.
    status = main(["solve", name, "--json", *row["options"]])
    out, err = capsys.readouterr()
    is_right = status == 0 and json.loads(out)["value"] == pytest.approx(
        row.get("value", np.nan), rel=1e-5
    )
    is_named = row.get("message_names", "\0").lower() in err.lower()
    assert is_right or is_named, err
    assert "message_names" in row or "warning" not in err
    assert row.get("never_says", "\0") not in err


@pytest.mark.parametrize(
    "spelling", ["{}_re {}_im", "real({}) imag({})", "{}_I {}_Q", "Re_{} Im_{}", "{}.real {}.imag"]
)
def test_real_and_imaginary_parts(spelling):
    real, imaginary = spelling.split()
    parts = {real.format(h): v.real for h, v in H.items()}
    parts |= {imaginary.format(h): v.imag for h, v in H.items()}
    table = FRAME[["state", "subchannel"]].assign(**{n: v.ravel() for n, v in parts.items()})
    assert_gains(read(table.to_csv(index=False), noise=1))
    assert_gains(read(table.assign(noise=1).to_csv(index=False, sep=" ")))
    assert_gains(read(saved(np.savez, **parts), "g.npz", noise=1))


def test_parts_as_fields_and_under_the_users_names():
    structs = {h: {"re": v.real, "im": v.imag} for h, v in H.items()}
    assert_gains(read(saved(savemat, {"sim": structs}), "g.mat", noise=1))
    groups = {f"{h}/{part}": v for h, parts in structs.items() for part, v in parts.items()}
    assert_gains(read(hdf5(groups), "g.h5", noise=1))
    assert_gains(read(mat73(groups), "g.mat", noise=1))
    records = {h: np.rec.fromarrays([v.real, v.imag], names="I,Q") for h, v in H.items()}
    assert_gains(read(saved(np.savez, **records), "g.npz", noise=1))
    own = H | {"x": H["h10"].real, "y": H["h10"].imag, "h10": 0}
    assert_gains(read_channel(own, names={"h10_re": "x", "h10_im": "y"}, noise=1))


def test_one_part_alone_is_refused():
    with pytest.raises(ValueError, match="nothing is named h10_im"):
        read("h10_re,h20,h12,h21\n1,2,3,4", noise=1)


@pytest.mark.parametrize("spelling", ["|h{}|^2", "|H_{}|²", "abs(h{}).^2"])
@pytest.mark.parametrize("separator", [",", ";", " ", "\t"])
def test_a_squared_magnitude_is_not_squared_again(spelling, separator):
    text = re.sub(r"s(\d\d)", spelling.format(r"\1"), CLEAN).replace(",", separator)
    assert_clean(read(text, noise=1))
    with pytest.warns(ChannelWarning, match="noise power was taken as 1"):
        assert_clean(read(text))


def test_a_header_with_bars_that_is_not_ours_is_listed():
    with pytest.raises(ValueError, match=r"Found: '\|h10\|\^3'"):
        read("|h10|^3,|h20|^3,|h12|^3,|h21|^3\n1,2,3,4")


@pytest.mark.parametrize(
    "table",
    [
        LONG,
        LONG.sample(frac=1, random_state=0),
        LONG.drop(columns="state"),
        LONG.assign(link=LONG.link.str.replace("s", "h")).rename(columns={"gain": "SNR"}),
        LONG.assign(link=LONG.link.str[1:].astype(int)),
        LONG.assign(tx=LONG.link.str[1].astype(int), rx=LONG.link.str[2].astype(float)).drop(
            columns="link"
        ),
    ],
)
def test_a_row_for_each_link(table):
    assert_clean(read_channel(table))
    assert_clean(read(table.to_csv(index=False)))
    assert_clean(read(2 * "# My capture\n" + table.to_csv(index=False, sep="\t")))
    assert_clean(read(xlsx(a=[list(table), *table.to_numpy().tolist()]), "g.xlsx"))
    columns = {name: np.array(column.tolist()) for name, column in table.items()}
    assert_clean(read(saved(np.savez, **columns), "g.npz"))


def test_a_row_for_each_link_in_other_forms():
    bare = LONG.drop(columns="gain")
    with np.errstate(divide="ignore"):
        assert_gains(read_channel(bare.assign(snr_db=10 * np.log10(LONG.gain))))
    noise = np.where(LONG.link.str[2] == "0", 4.0, 9.0)  # Each node has its own.
    table = bare.assign(h=1j * np.sqrt(LONG.gain * noise), noise=noise)
    assert_gains(read(table.to_csv(index=False)))
    own = LONG.rename(columns={"link": "variable", "gain": "value"}).to_csv(index=False)
    assert_clean(read(own, names={"link": "variable", "gain": "value"}))
    assert read("link,gain\n10,1\n20,2\n12,3\n21,4").s12 == 3


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (LONG[:-1], "state 2, subchannel 2, link s21 is missing"),
        (pd.concat([LONG, LONG[:1]]), "link s10 is repeated"),
        (LONG.replace("s21", "s23"), "'s23' is not a link.*Other layouts"),
        (LONG.assign(link=LONG.link + "_db"), "'s10_db' is not a link"),
        (LONG.assign(snr=1), "gain is given twice"),
        (LONG.assign(probability=np.arange(16) / 16), "differs from"),
    ],
)
def test_faulty_rows_of_links_are_refused(table, message):
    with pytest.raises(ValueError, match=message):
        read(table.to_csv(index=False))


def test_rows_of_other_links_among_the_three_nodes_are_named():
    with pytest.warns(ChannelWarning, match="links in rows 2, 7 were not used"):
        assert read("tx,rx,gain\n0,1,9\n1,0,1\n2,0,2\n1,2,3\n2,1,4\n1,1,0").s10 == 1


def test_row_names_are_doubted_unless_r_wrote_them():
    top = "s10,s20,s12,s21\n"
    assert read(top + '"7",1,2,3,4\n\n"7.1",5,6,7,8\n').s10.tolist() == [[1], [5]]
    with pytest.warns(ChannelWarning, match="first cell was read as the row's name"):
        assert read(top + "1,1,2,3,4\n2,5,6,7,8").s10.tolist() == [[1], [5]]
    for rows in ("0,5,2,3,4\n0,7,6,7,8", "0.5,2,3,4,9\n0.7,6,7,8,9", '"a",1,2,3,4\n5,6,7,8'):
        with pytest.raises(ValueError, match="row 2 has more cells"):
            read(top + rows)


def netcdf(attributes=(), axes=("state", "subchannel"), **arrays):
    """The gains with named axes, as netCDF-4 keeps them. `s10` gets these attributes."""
    with h5py.File("g.nc", "w") as root:
        for axis in axes:
            root.create_dataset(axis, (2,), "f4").make_scale(
                "This is a netCDF dimension but not a netCDF variable.         2"
            )
        for name, values in (ARRAYS | arrays).items():
            root[name] = values
            for dimension, axis in zip(root[name].dims, axes, strict=False):
                dimension.attach_scale(root[axis])
        root["s10"].attrs.update(attributes)
    return "g.nc"


@pytest.mark.parametrize(
    ("attributes", "stored"),
    [
        ({"scale_factor": 0.25, "_FillValue": np.int16(-1)}, np.int16([[2, 1], [6, 10]])),
        ({"scale_factor": [0.25], "add_offset": [1.5]}, np.int8([[-4, -5], [0, 4]])),
        ({"scale_factor": 0.0125, "_Unsigned": "true"}, np.int8([[40, 20], [120, -56]])),
        ({"units": np.bytes_("dB")}, 10 * np.log10(ARRAYS["s10"])),
        ({"units": "1", "valid_range": [0, 9], "long_name": "gain"}, ARRAYS["s10"]),
    ],
)
def test_attributes_are_obeyed(attributes, stored):
    channel = read_channel(netcdf(attributes, s10=stored))
    assert_gains(channel)
    assert channel.state_labels == range(1, 3)  # A bare dimension is no label.


@pytest.mark.parametrize(
    ("attributes", "names", "message"),
    [
        ({"_FillValue": 1.5}, {}, "s10, row 2, column 1: _FillValue marks it as missing"),
        ({"missing_value": [9, 0.25]}, {}, "row 1, column 2: missing_value"),
        ({"valid_max": 2}, {}, "row 2, column 2: valid_max"),
        ({"valid_range": [0.3, 9]}, {}, "row 1, column 2: valid_range"),
        ({"scale_factor": "a half"}, {}, "a half"),
        ({"units": "linear"}, {"s10_db": "s10"}, "units = 'linear', which does not suit s10_db"),
        ({"units": "0.1 dB"}, {}, "does not suit s10"),
        ({"units": "dBm"}, {}, "received power"),
        ({"units": "mV"}, {}, "units = 'mV', and was read as it stands"),
    ],
)
def test_attributes_that_cannot_be_obeyed_are_named(attributes, names, message):
    with pytest.raises((ValueError, ChannelWarning), match=message):
        read_channel(netcdf(attributes), names=names)


def test_a_noise_with_a_unit_in_an_attribute_has_a_way_in():
    with h5py.File(netcdf(noise=33.0), "r+") as root:
        root["noise"].attrs["units"] = "dBm"
    with pytest.raises(ValueError, match="--noise noise_dbm with --name noise_dbm=noise"):
        read_channel("g.nc", noise="noise")
    channel = read_channel("g.nc", noise="noise_dbm", names={"noise_dbm": "noise"})
    assert_allclose(channel.s10 * 10**0.3, ARRAYS["s10"])


def test_named_axes_decide_which_way_each_array_runs():
    turned = {link: np.transpose(ARRAYS[link]) for link in LINKS}
    for transpose in (False, True):
        assert_clean(
            read_channel(netcdf(axes=("subchannel", "state"), **turned), transpose=transpose)
        )
    with h5py.File(netcdf(), "r+") as root:
        root["s12"][...] = turned["s12"]
        root["s12"].dims[0].label, root["s12"].dims[1].label = "subchannel", "state"
    assert_clean(read_channel("g.nc"))


def test_one_named_axis_says_which_way_a_vector_runs():
    for axis, shape in (("state", (3, 1)), ("subchannel", (1, 3))):
        gains = pd.Series([1.0, 2, 3]).rename_axis(axis)
        assert read_channel(dict.fromkeys(LINKS, gains)).shape == shape


def test_what_netcdf_never_had_written_is_no_gain():
    with h5py.File("g.nc", "w") as root:
        for link in LINKS:
            root.create_dataset(link, (3, 2), "f4", fillvalue=9.96921e36)[:2] = 1
            root[link].attrs["_Netcdf4Coordinates"] = [0, 1]
    with pytest.raises(ValueError, match="s10, row 3, column 1: the fill value"):
        read_channel("g.nc")


def test_what_xarray_holds_and_writes():
    xr = pytest.importorskip("xarray")
    pytest.importorskip("netCDF4")
    data = xr.Dataset({link: (("state", "subchannel"), ARRAYS[link]) for link in LINKS})
    data = data.assign_coords(state=["dry", "wet"]).transpose()
    assert read_channel(data).state_labels == ("dry", "wet")
    assert_gains(read_channel(data))
    data["s12"] = data.s12.T
    packed = {"dtype": "int16", "scale_factor": 0.125, "_FillValue": -1}
    data.to_netcdf("g.nc", encoding={"s10": packed})
    assert_gains(read_channel("g.nc"))
    with pytest.raises(ValueError, match="s12 has the axes or the labels of s10 in another order"):
        read_channel(data)


@pytest.mark.parametrize(
    "data",
    [
        FRAME,
        FRAME[::-1].convert_dtypes(),
        FRAME.astype(str),
        FRAME.set_index(["state", "subchannel"]),
        FRAME.set_index("state", drop=False),
        FRAME.astype({"state": "category"}),
        dict(FRAME.items()),
        FRAME.to_dict("list"),
        {"trace": FRAME.to_records(index=False)},
        ARRAYS,
        {"sim": ARRAYS, "title": "mine", "ragged": [[1], [2, 3]], 3: None},
        ARRAYS | {link: FRAME.pivot(index="state", columns="subchannel")[link] for link in LINKS},
        ARRAYS | {link: FRAME.pivot(index="subchannel", columns="state")[link] for link in LINKS},
    ],
)
def test_data_in_memory(data):
    assert_clean(read_channel(data))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FRAME.replace(5, -5), "The DataFrame, row 2, s12: -5 is negative"),
        (FRAME.replace(5, np.nan), "row 2, s12: the cell is empty"),
        (FRAME.convert_dtypes().replace(5, pd.NA), "row 2, s12: the cell is empty"),
        (FRAME.assign(s12=1j), "s12 is complex"),
        (FRAME.assign(s12=True), "'True' is not a number"),
        (FRAME[1:], "is missing"),
        (FRAME[:0], "has no data"),
        (FRAME.assign(snr=1), "'snr' was not used"),
        (FRAME[list(LINKS)].reindex(range(5)), "no gains in row 4"),
        (FRAME.pivot(index="state", columns="subchannel"), "Other layouts"),
        (ARRAYS | {"s12": [[1, 2], [3]]}, "s12 must have rows of equal length"),
        (ARRAYS | {"s12": [np.ma.array([1, 2], mask=[0, 1])] * 2}, "s12 has masked entries"),
        (ARRAYS | {"s12": [["a", "b"]] * 2}, "s12 must hold numbers"),
        (ARRAYS | {"s12": None}, "s12.*not a finite number"),
        (dict(FRAME.items()) | {"s12": FRAME.s12[::-1]}, "in another order"),
        ({}, "The dict: nothing is named s10"),
        (np.ones((3, 4)), "The ndarray is not a path"),
    ],
)
def test_data_in_memory_gets_the_checks_of_a_file(data, message):
    with pytest.raises((ValueError, TypeError, ChannelWarning), match=message):
        read_channel(data)


def test_data_in_memory_has_the_options_and_the_limits_of_a_file(monkeypatch):
    before = FRAME.copy()
    assert_array_equal(
        read_channel(FRAME, names={"s10": "s20"} | {"s20": "s10"}, noise=2).s10,
        np.divide(ARRAYS["s20"], 2),
    )
    assert FRAME.equals(before)
    assert_gains(read_channel({h: v.T for h, v in H.items()}, noise=1, transpose=True))
    monkeypatch.setattr(limits, "MAX_PAIRS", 3)
    for data in (FRAME, ARRAYS, LONG):
        with pytest.raises(ValueError, match="the limit is 3"):
            read_channel(data)


def recipe(title):
    """Run the Python under a heading of "Other layouts", after the section's imports."""
    page = (Path(__file__).parents[2] / "docs" / "channels.md").read_text("utf-8")
    start, *parts = page.split("\n## Other layouts")[1].split("\n## ")[0].split("\n### ")
    assert [part.partition("\n")[0] for part in parts] == [*RECIPES, TRACE]
    (text,) = (part for part in parts if part.startswith(title))
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", start + text, re.DOTALL)), names)
    return names["channel"]


TRACE = "Three nodes of a network trace"
RECIPES = {
    "A wide table": ("pivot.csv", "wide.csv"),
    "A MATLAB table": ("writetable-wide.csv", "gains.csv"),
    "One array for all four links": ("one-array.mat", "sim.mat"),
    "A pandas HDF5 store": ("pandas-fixed.h5", "store.h5"),
    "Path losses": ("path-loss.csv", "losses.csv"),
}


@pytest.mark.parametrize("title", RECIPES)
def test_a_recipe_gives_the_channel(title):
    if "pandas" in title:
        pytest.importorskip("tables")
    case, name = RECIPES[title]
    shutil.copyfile(LAYOUTS / case, name)
    table = np.loadtxt(LAYOUTS / "abs-h-squared.csv", delimiter=",", skiprows=1)
    watts = 0.1 if title == "Path losses" else 1  # That file's gains are per watt, for 20 dBm.
    expected = dict(zip(LINKS, table[:, 2:].T.reshape(4, 12, 4) / watts, strict=True))
    assert_gains(recipe(title), expected, rtol=1e-9)


def test_the_recipe_for_a_trace_gives_the_measured_channel(shared):
    shutil.copyfile(shared / "data" / "grenoble.k7.gz", "grenoble.k7.gz")
    table = np.loadtxt(shared / "data" / "grenoble.csv", delimiter=",", skiprows=1)
    expected = dict(zip(LINKS, 10 ** (table[:, 2:].T.reshape(4, 19, 16) / 10), strict=True))
    assert_gains(recipe(TRACE), expected, rtol=1e-9)
