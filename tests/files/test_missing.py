"""A missing value is never a gain, and valid netCDF is not taken for a missing one."""

from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from channel_files import CLEAN, LINKS, read
from numpy.testing import assert_allclose

from coopofdma import read_channel
from coopofdma.files import limits

NETCDF = {"_Netcdf4Coordinates": [0, 1]}


def stored(values, attributes=(), name="s10", **settings):
    """A file of one subchannel in which this link has these values."""
    with h5py.File("g.h5", "w") as root:
        root.update({link: np.ones((len(values), 1)) for link in LINKS[1:]})
        root.create_dataset(name, data=np.reshape(values, (-1, 1)), **settings)
        root[name].attrs.update(attributes)
    return "g.h5"


@pytest.mark.parametrize("attribute", ["_FillValue", "missing_value"])
@pytest.mark.parametrize("mark", [1e20, -999.9])
@pytest.mark.parametrize(
    ("as_data", "as_mark"),
    [
        (np.float32, np.float64),
        (np.float64, np.float32),
        (lambda values: np.float32(values).astype(float), np.float64),
        (np.float32, str),
    ],
)
def test_a_mark_in_another_precision(attribute, mark, as_data, as_mark):
    file = stored(as_data([3, mark]), {attribute: as_mark(mark)}, "s10_db")
    with pytest.raises(ValueError, match=f"row 2, column 1: {attribute} marks it as missing"):
        read_channel(file)


@pytest.mark.parametrize("values", [np.float32([3, 7.5]), np.uint8([3, 255]), np.int16([3, 1])])
def test_hdf5s_own_fill_value(values):
    file = stored(values, fillvalue=values[1])
    with h5py.File(file) as opened:
        for source in (file, opened):
            with pytest.raises(ValueError, match="row 2, column 1: the fill value"):
                read_channel(source)


@pytest.mark.parametrize(
    ("values", "attributes", "settings", "gains"),
    [
        (np.uint8([0, 255]), NETCDF, {"fillvalue": 255}, [0, 255]),
        (np.int8([1, -6]), {"_Unsigned": "true", "valid_range": np.int8([0, -6])}, {}, [1, 250]),
        (np.int8([1, -6]), {"_Unsigned": "true", "valid_max": np.int16(250)}, {}, [1, 250]),
        (np.float32([0.1, 0.7]), {"valid_range": [0.1, 0.7]}, {}, [0.1, 0.7]),
        (np.float32([1, 999.89]), {"missing_value": 999.9}, {}, [1, 999.89]),
        (np.float32([0, 2]), {"missing_value": "NA"}, {"fillvalue": 0}, [0, 2]),
    ],
)
def test_what_is_not_missing(values, attributes, settings, gains):
    assert_allclose(read_channel(stored(values, attributes, **settings)).s10[:, 0], gains)


def test_an_unsigned_range_still_marks():
    file = stored(np.int8([1, -5]), {"_Unsigned": "true", "valid_range": np.int8([0, -6])})
    with pytest.raises(ValueError, match="row 2, column 1: valid_range"):
        read_channel(file)


class Decoded(np.ndarray):
    """What xarray makes of a packed variable: it unpacks the values, but not their range."""

    attrs = {"valid_range": np.int16([100, 600])}  # noqa: RUF012
    encoding = {"dtype": "int16", "scale_factor": 0.01, "add_offset": 0.3}  # noqa: RUF012


def test_the_range_of_packed_data_that_xarray_has_unpacked():
    def channel(*gains):
        return read_channel(dict.fromkeys(LINKS, np.float32(gains)[:, None].view(Decoded)))

    assert_allclose(channel(1.3, 6.3).s10[:, 0], [1.3, 6.3])
    with pytest.raises(ValueError, match="row 2, column 1: valid_range"):
        channel(1.3, 6.31)


def test_the_classic_models_text_labels():
    with h5py.File(stored([1.0, 2.0]), "r+") as root:
        root["state"] = np.array([b"dry", b"foggy"]).view("S1").reshape(2, 5)
        root["state"].attrs.update(NETCDF)
    assert read_channel("g.h5").state_labels == ("dry", "foggy")


@pytest.mark.parametrize("axes", [("state", "subchannel"), ("subchannel", "state")])
@pytest.mark.parametrize(("along", "shape"), [("state", (3, 1)), ("subchannel", (1, 3))])
def test_a_named_axis_says_how_a_noise_runs_beside_square_gains(axes, along, shape):
    with h5py.File("g.h5", "w") as root:
        root["noise"] = [1, 2, 4]
        root["noise"].dims[0].label = along
        for link in ("h10", "h20", "h12", "h21"):
            root[link] = np.ones((3, 3))
            root[link].dims[0].label, root[link].dims[1].label = axes
    expected = np.broadcast_to(np.reshape([1, 0.5, 0.25], shape), (3, 3))
    assert_allclose(read_channel("g.h5").s10, expected)


def test_the_same_through_xarray_and_netcdf4():
    xr = pytest.importorskip("xarray")
    pytest.importorskip("netCDF4")
    square = ("state", "subchannel"), np.full((2, 2), 2.0)
    data = xr.Dataset(dict.fromkeys(LINKS, square) | {"noise": ("subchannel", [1.0, 4.0])})
    data = data.assign_coords(state=["dry", "foggy"])
    data.s10.attrs["valid_range"] = np.int16([100, 200])
    packed = {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -1}
    data.to_netcdf("g.nc", format="NETCDF4_CLASSIC", encoding={"s10": packed})
    for source in ("g.nc", xr.load_dataset("g.nc")):
        channel = read_channel(source, noise="noise")
        assert_allclose(channel.s10, [[2, 0.5], [2, 0.5]])
        assert channel.state_labels == ("dry", "foggy")


@pytest.mark.parametrize("end", ["", "\n"])
def test_the_limit_on_rows_is_exact(monkeypatch, end):
    monkeypatch.setattr(limits, "MAX_PAIRS", 3)
    table = "A title\ns10,s20,s12,s21" + "\n1,1,1,1" * 3
    assert read(table + end).states == 3
    with pytest.raises(ValueError, match="has 4 rows; the limit is 3"):
        read(f"{table}\n1,1,1,1{end}")


@pytest.mark.parametrize(
    "error", [MemoryError(), pd.errors.ParserError("Error tokenizing data. C error: out of memory")]
)
def test_a_lack_of_memory_is_not_blamed_on_the_file(monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(pd, "read_csv", fail)
    Path("g.csv").write_text(CLEAN)
    with pytest.raises(MemoryError, match="not enough memory to read g.csv. Use fewer states"):
        read_channel("g.csv")
