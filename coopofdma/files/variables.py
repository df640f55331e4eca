"""A named array that has not been loaded yet, and the arrays of an .npz file or a mapping."""

import math
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.lib import format as npy

from .. import _arrays
from .._arrays import Place
from . import attributes, limits, names
from .attributes import Attributes, text

Shape = tuple[int, ...]
DEEPEST = 20  # Structs and mappings are opened to this depth.
_PARTS = re.compile(f"{names.REAL},{names.IMAGINARY}|r,i")


@dataclass(frozen=True)
class Variable:
    """An array in a file, or something that stands among arrays.

    Attributes:
        group: The struct or HDF5 group that holds it, with a last separator: ``sim.`` or "".
        name: Its name within that group.
        shape: Its shape, as the program that saved it shows it.
        load: Reads it. Call it only when the shape has been checked.
        numeric: Whether it holds numbers.
        axes: The names of its axes that are longer than 1, if it has any.
        attributes: What the file says about it, such as its ``units``.
        obstacle: Why it cannot be read, with the way out, if it cannot.
    """

    group: str
    name: str
    shape: Shape = ()
    load: Callable[[], np.ndarray] = lambda: np.empty(0)
    numeric: bool = False
    axes: tuple[str, ...] = ()
    attributes: Attributes = field(default_factory=dict)
    obstacle: str = ""

    @property
    def path(self) -> str:
        return self.group + self.name

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def unit(self) -> str:
        found = (name for name in self.attributes if text(name).lower() in ("units", "unit"))
        return next((text(self.attributes[name]) for name in found), "")

    def read(self, source: str) -> np.ndarray:
        """Load it, within the limits, and unpack it by the conventions of netCDF."""
        name, said = f"{source}, {self.path}", self.attributes
        if self.obstacle:
            raise ValueError(f"{name} {self.obstacle}")
        limits.check_pairs(name, self.size, "entries")
        with limits.unpacking(source):
            values = self.load()
        _arrays.require_unmasked(name, values)
        if values.dtype.kind not in "iufc":
            return values
        with limits.unpacking(source):
            marked = [(mark, m.argmax()) for mark, m in attributes.missing(values, said) if m.any()]
            values = attributes.unpacked(values, said)
        for mark, first in marked:
            raise ValueError(
                f"{place_in(name, values.shape)(int(first))}: {mark} marks it as missing. Fill it "
                "in (a dead link is 0, or -inf dB), or drop its state. If it is a true value, "
                "remove that mark."
            )
        return np.asarray(values)

    def fields(self, dtype: np.dtype) -> Iterator["Variable"]:
        """Itself or, if it holds records other than complex numbers, each of its fields."""
        load, parts = cache(self.load), dtype.names or ()
        if _PARTS.fullmatch(",".join(parts).lower()):
            yield replace(self, load=lambda: load()[parts[0]] + 1j * load()[parts[1]], numeric=True)
        elif not parts:
            yield replace(self, numeric=dtype.kind in "biufc")
        else:
            for name in parts:
                part, shape = partial(lambda n: load()[n], name), self.shape + dtype[name].shape
                inner = replace(self, group=f"{self.path}.", name=name, shape=shape, load=part)
                yield from inner.fields(dtype[name].base)


def place_in(name: str, shape: Shape) -> Place:
    """Name an array's entries by row and column, counted from 1."""
    width = shape[-1] if len(shape) > 1 else 1
    return lambda flat: f"{name}, row {flat // width + 1}, column {flat % width + 1}"


def in_npz(source: str, data: bytes) -> list[Variable]:
    """The arrays in a NumPy .npz file. Nothing is unpickled."""
    archive = limits.open_zip(source, data)
    with limits.unpacking(source):
        return [v for member in archive.namelist() for v in _in_member(archive, member)]


def _in_member(archive: zipfile.ZipFile, member: str) -> list[Variable]:
    name = member.removesuffix(".npy")
    with archive.open(member) as stream:
        try:
            old = npy.read_magic(stream) == (1, 0)
            read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
            shape, _, dtype = read_header(stream)
        except ValueError:
            return [Variable("", name, obstacle="is not a NumPy array. Save it with numpy.savez.")]
    if dtype.hasobject:
        obstacle = "holds pickled objects, which are never loaded. Save it as numbers, or as str."
        return [Variable("", name, shape, obstacle=obstacle)]

    def load() -> np.ndarray:
        with archive.open(member) as stream:
            return npy.read_array(stream, allow_pickle=False)

    return list(Variable("", name, shape, load).fields(dtype))


def in_mapping(mapping: Mapping[Any, Any], group: str = "") -> Iterator[Variable]:
    """The arrays in a mapping, such as a dict or an xarray Dataset, and in those within it."""
    entries = {str(name): mapping[name] for name in (*mapping, *getattr(mapping, "coords", ()))}
    is_aligned = hasattr(mapping, "coords")  # In a Dataset, only a matrix can run the wrong way.
    _arrays.require_same_order({n: v for n, v in entries.items() if not is_aligned or v.ndim > 1})
    for name, values in entries.items():
        if isinstance(values, Mapping) and group.count(".") < DEEPEST:
            yield from in_mapping(values, f"{group}{name}.")
            continue
        try:
            is_array = isinstance(getattr(values, "dtype", None), np.dtype)
            array = values if is_array else _arrays.with_masks(values)
        except ValueError:
            yield Variable(group, name, obstacle="must have rows of equal length.")
            continue
        named = zip(_arrays.labelled_axes(values), array.shape, strict=False)
        axes = tuple(str(axis or "") for (axis, _), length in named if length > 1)
        load, said = partial(np.asanyarray, array), attributes.of(values)
        variable = Variable(group, name, array.shape, load, axes=axes, attributes=said)
        # An array of objects may well hold numbers.
        yield from variable.fields(np.dtype(float) if array.dtype == object else array.dtype)
