"""One small channel, and ways to save it."""

import io
from pathlib import Path

import h5py
import numpy as np
import openpyxl
from numpy.testing import assert_array_equal

from coopofdma import read_channel

CASES = Path(__file__).parents[1] / "cases"
LINKS = ("s10", "s20", "s12", "s21")
CLEAN = """\
state,subchannel,s10,s20,s12,s21,probability
1,1,0.5,1.125,3,0,0.75
1,2,0.25,1234.5,4,1e-3,0.75
2,1,1.5,7,5,0.1,0.25
2,2,2.5,8,6,0.2,0.25
"""
HEADER, *ROWS = CLEAN.splitlines()
ARRAYS = {
    "s10": [[0.5, 0.25], [1.5, 2.5]],
    "s20": [[1.125, 1234.5], [7, 8]],
    "s12": [[3, 4], [5, 6]],
    "s21": [[0, 1e-3], [0.1, 0.2]],
    "probability": [0.75, 0.25],
}


def read(content, name="g.csv", **options):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_channel(name, **options)


def assert_clean(channel):
    for name, expected in ARRAYS.items():
        assert_array_equal(getattr(channel, name), expected)


def saved(save, *args, **options):
    file = io.BytesIO()
    save(file, *args, **options)
    return file.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def cells():
    return [HEADER.split(","), *([float(cell) for cell in row.split(",")] for row in ROWS)]


def hdf5(arrays):
    file = io.BytesIO()
    with h5py.File(file, "w") as root:
        root.update(arrays)
    return file.getvalue()


def mat73(arrays):
    """Matrices in the layout of MATLAB's -v7.3. A name with a slash is a struct's field."""
    file = io.BytesIO()
    with h5py.File(file, "w", userblock_size=512) as root:
        for name, values in arrays.items():
            stored = np.atleast_2d(values).T
            if np.iscomplexobj(stored):
                stored = np.rec.fromarrays([stored.real, stored.imag], names="real,imag")
            root[name] = stored
            root[name].attrs["MATLAB_class"] = np.bytes_("double")
    return (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM").ljust(512) + file.getvalue()[512:]
