"""List the arrays in an HDF5 file, or in MATLAB's version 7.3. No other file is ever opened."""

import io
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import h5py
import numpy as np

from ..channel import Channel
from . import arrays, attributes, limits, matlab
from .attributes import text
from .names import Request
from .variables import Variable

_OUTSIDE = "Only what the file itself holds is read: copy the array into it."
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


def read(request: Request, data: bytes) -> tuple[Channel, str]:
    by_matlab = data.startswith(b"MATLAB") or matlab.version(data) == 7.3
    with limits.unpacking(request.source):
        file = h5py.File(io.BytesIO(data), "r")
    with file:
        with limits.unpacking(request.source):
            variables = list(_variables(request.source, file, by_matlab))
        return arrays.read(request, variables, by_matlab)


def _variables(source: str, file: h5py.File, by_matlab: bool) -> Iterator[Variable]:
    groups, seen = [("", file["/"])], {file["/"].id}
    for prefix, group in groups:  # The list grows as groups are found.
        for stored in group.id:  # These names are bytes, which need not be UTF-8.
            name = text(stored)
            if by_matlab and name in ("#refs#", "#subsystem#"):  # The insides of cells and objects.
                continue
            if not _is_own(group, stored):  # Even a soft link could lead through another file.
                obstacle = f"is a link, and links are not followed. {_OUTSIDE}"
                yield Variable(prefix, name, obstacle=obstacle)
            elif isinstance(item := group[stored], h5py.Dataset):
                yield from _dataset(source, Variable(prefix, name), item, by_matlab)
            elif "MATLAB_sparse" in item.attrs:
                shape = int(item.attrs["MATLAB_sparse"]), len(_part(item, "jc")) - 1
                yield Variable(prefix, name, shape, partial(_sparse, source, item, shape), True)
            elif isinstance(item, h5py.Group) and item.id not in seen:
                seen.add(item.id)
                groups.append((f"{prefix}{name}{'.' if by_matlab else '/'}", item))


def _is_own(group: h5py.Group, name: bytes) -> bool:
    return bool(group.id.links.get_info(name).type == h5py.h5l.TYPE_HARD)


def _dataset(source: str, named: Variable, data: h5py.Dataset, by_matlab: bool) -> list[Variable]:
    """The variables in a dataset: one, or one for each field, or none for a bare dimension."""
    if obstacle := _obstacle(data):
        return [replace(named, obstacle=obstacle)]
    if data.shape is None or "MATLAB_empty" in data.attrs:
        return [replace(named, shape=(0, 0))]
    place, kind = f"{source}, {named.path}", text(data.attrs.get("MATLAB_class", ""))
    if by_matlab:
        if "MATLAB_object_decode" in data.attrs or not kind and h5py.check_ref_dtype(data.dtype):
            return [matlab.unread(named.group, named.name, kind or "struct array")]
        shape = data.shape[-1:] if kind == "char" else data.shape[::-1]  # Text counts by rows.
        named = replace(named, shape=shape, load=partial(_load_matlab, place, data))
        return [named] if kind == "char" else list(named.fields(data.dtype))
    if text(data.attrs.get("NAME", "")).startswith(_BARE_DIMENSION):
        return []
    long = (axis for axis, length in zip(data.dims, data.shape, strict=True) if length > 1)
    scales = (axis.label or (axis[0].name if len(axis) else "") for axis in long)
    axes = tuple(text(scale or "").rpartition("/")[2] for scale in scales)
    named = replace(named, shape=data.shape, load=partial(_load, place, data))
    if data.dtype == "S1" and data.ndim == 2 and attributes.is_netcdf(data.attrs):
        return [replace(named, shape=data.shape[:1], load=partial(_load_words, place, data))]
    return list(replace(named, axes=axes, attributes=attributes.of(data)).fields(data.dtype))


def _obstacle(dataset: h5py.Dataset) -> str:
    """Why a dataset is not read, if it is not. Ask first: even its shape may lie in other files."""
    if dataset.is_virtual or dataset.external:
        return f"keeps its numbers in other files. {_OUTSIDE}"
    settings = dataset.id.get_create_plist()
    filters = {settings.get_filter(i)[0] for i in range(settings.get_nfilters())}
    if not all(code < 256 or code == h5py.h5z.FILTER_LZF for code in filters):
        return "is compressed by a plug-in. Save it with gzip, or without compression."
    return ""


def _load(place: str, dataset: h5py.Dataset) -> np.ndarray:
    # A chunk is unpacked whole, and may be larger than its dataset.
    entries = max(dataset.size, math.prod(dataset.chunks or ()))
    limits.check_bytes(place, entries * dataset.dtype.itemsize, "unpacks to")
    return np.asarray(dataset[()])


def _load_words(place: str, dataset: h5py.Dataset) -> np.ndarray:
    """netCDF's classic model has no strings, so a text's letters lie along the last axis."""
    return np.array([row.tobytes().strip(b"\0 ") for row in _load(place, dataset)])


def _load_matlab(place: str, dataset: h5py.Dataset) -> np.ndarray:
    """MATLAB stores arrays transposed, text as UTF-16 codes and a cell array as references."""
    values, kind = _load(place, dataset).T, text(dataset.attrs.get("MATLAB_class", ""))
    if kind == "char":
        return np.array([row.astype("<u2").tobytes().decode("utf-16-le") for row in values])
    if kind != "cell":
        return values
    cells, total = np.empty(values.shape, dtype=object), 0
    for index, reference in np.ndenumerate(values):
        item = dataset.file[reference]
        if not isinstance(item, h5py.Dataset) or _obstacle(item) or item.dtype == object:
            cells[index] = None
            continue
        total += item.size
        limits.check_pairs(place, total, "or more entries")
        cells[index] = "" if "MATLAB_empty" in item.attrs else _load_matlab(place, item)
    return cells


def _sparse(source: str, group: h5py.Group, shape: tuple[int, int]) -> np.ndarray:
    from scipy.sparse import csc_array

    if "data" not in list(group):  # All its entries are zero.
        return np.zeros(shape)
    values, rows, starts = (_load(source, _part(group, name)) for name in ("data", "ir", "jc"))
    values = values["real"] + 1j * values["imag"] if values.dtype.names else values
    return matlab.dense(csc_array((values, rows.astype(int), starts.astype(int)), shape=shape))


def _part(group: h5py.Group, name: str) -> h5py.Dataset:
    if not _is_own(group, name.encode()) or _obstacle(group[name]):
        raise ValueError(f"the sparse array {group.name} does not hold its own part {name}")
    return group[name]
