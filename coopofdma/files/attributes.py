"""How netCDF, HDF5 and xarray pack numbers, and mark those that are missing."""

import re
from collections import ChainMap
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..units import NUMBER

Attributes = Mapping[str, Any]

_FILL = "the fill value of unwritten entries"
_MARKS = ("_FillValue", "missing_value")
_UNPACKED = "unpacked by xarray"
# What netCDF leaves in unwritten entries. A byte has no such value, since all 256 may be data.
# Each has its own type, so that `_Unsigned` changes it as it changes the data.
_NETCDF_FILLS = {
    "i2": np.int16(1 - 2**15),
    "i4": np.int32(1 - 2**31),
    "i8": np.int64(2 - 2**63),
    "u2": np.uint16(2**16 - 1),
    "u4": np.uint32(2**32 - 1),
    "u8": np.uint64(2**64 - 2),
    "f4": 9.96921e36,
    "f8": 9.96921e36,
}


def of(array: Any) -> Attributes:
    """What an HDF5 dataset or an xarray variable says about its numbers."""
    own, more = getattr(array, "attrs", {}), dict[str, Any]()
    fill = np.asarray(getattr(array, "fillvalue", 0))
    if fill.dtype.kind in "iufc" and fill != 0 and not (fill.itemsize == 1 and is_netcdf(own)):
        more[_FILL] = fill
    if "dtype" in (encoding := getattr(array, "encoding", {})):
        more[_UNPACKED] = encoding
        more |= {name: encoding[name] for name in (*_MARKS, "_Unsigned") if name in encoding}
        if "_FillValue" not in (*own, *more):
            more[_FILL] = _NETCDF_FILLS.get(np.dtype(encoding["dtype"]).str[1:], ())
    return ChainMap(own, more)


def is_netcdf(attributes: Attributes) -> bool:
    return "_Netcdf4Coordinates" in attributes or "DIMENSION_LIST" in attributes


def unpacked(values: np.ndarray, attributes: Attributes) -> np.ndarray:
    """The numbers that the stored ones stand for."""
    values, (scale, offset) = _signed_as_meant(values, attributes), _packing(attributes)
    return values if (scale, offset) == (1, 0) else values * np.float64(scale) + offset


def missing(values: np.ndarray, attributes: Attributes) -> Iterator[tuple[str, np.ndarray]]:
    """Each attribute that can mark entries as missing, and the entries that it marks."""
    stored = _signed_as_meant(values, attributes)
    if (packing := _packing(attributes.get(_UNPACKED, {}))) != (1, 0):
        stored = (stored - packing[1]) / packing[0]  # The marks are still in the file's terms.
        stored = stored.round() if np.dtype(attributes[_UNPACKED]["dtype"]).kind in "iu" else stored
    # A mark and its data may each have been rounded to another precision.
    is_float = stored.dtype.kind in "fc"
    blur = float(max(np.finfo(stored.dtype).eps, np.finfo("f4").eps)) if is_float else 0.0
    for name in (*_MARKS, _FILL, "valid_min", "valid_max", "valid_range"):
        marks = _signed_as_meant(np.ravel(attributes.get(name, ())), attributes)
        if marks.dtype.kind not in "iufc":  # Text counts if it holds a number.
            marks = np.array([float(m) for m in marks if re.fullmatch(NUMBER, text(m))])
        for end, mark in enumerate(marks.tolist()):
            is_mark = np.isclose(stored, np.asarray(mark), rtol=blur, atol=0, equal_nan=True)
            if name.startswith("valid"):
                is_upper = end == 1 or name == "valid_max"
                yield name, (stored > mark if is_upper else stored < mark) & ~is_mark
            else:
                yield name, is_mark | np.isnan(stored)


def text(value: object) -> str:
    """A name or an attribute as text. HDF5 keeps bytes, which need not be UTF-8."""
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    try:
        return value.decode() if isinstance(value, bytes) else str(value)
    except UnicodeDecodeError as error:
        return error.object.decode("latin-1")


def _signed_as_meant(numbers: np.ndarray, attributes: Attributes) -> np.ndarray:
    is_unsigned = numbers.dtype.kind == "i" and text(attributes.get("_Unsigned")).lower() == "true"
    return numbers.astype(f"u{numbers.itemsize}") if is_unsigned else numbers


def _packing(attributes: Attributes) -> tuple[float, float]:
    scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
    return np.asarray(scale, float).item(), np.asarray(offset, float).item()
