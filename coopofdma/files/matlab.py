"""List the arrays in a MATLAB file of version 4 to 7, with SciPy. Version 7.3 is HDF5."""

import inspect
import io
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ..channel import Channel
from . import arrays, limits
from .attributes import text
from .names import Request
from .variables import DEEPEST, Variable

File: TypeAlias = Any  # An io.BytesIO, which SciPy reads but its type stubs do not allow.

_HEADER_BYTES = 128
_TAG_BYTES = 8
_COMPRESSED = 15
_TEXT_BYTES = 116  # The header starts with free text, and ends with the version and the byte order.
_VERSIONS = {b"\x00\x01IM": 5, b"\x01\x00MI": 5, b"\x00\x02IM": 7.3, b"\x02\x00MI": 7.3}
_WAYS_OUT = {
    "table": 'Save it with writetable, as "Other layouts" in docs/channels.md shows.',
    "string": "Save it as cellstr(...).",
    "struct array": "Stack each of its fields in one matrix, as with vertcat(s.field).",
}


def version(data: bytes) -> float | None:
    """The version of the format, if this can be a MATLAB file. Files of 6 and 7 have that of 5."""
    # Version 4 has no header. It starts with a type code below 5000, in either byte order.
    code = min(int.from_bytes(data[:4], end) for end in ("little", "big"))
    fourth = 4 if len(data) > 20 and code < 5000 else None
    return _VERSIONS.get(data[_HEADER_BYTES - 4 : _HEADER_BYTES], fourth)


def read(request: Request, data: bytes) -> tuple[Channel, str]:
    variables, structs = [], {}
    with limits.unpacking(request.source):
        for file in _one_by_one(data):
            for name, shape, kind in _contents(request.source, file):
                if kind == "struct" and shape == (1, 1):
                    structs[name] = file
                elif shape is None or kind in ("struct", "object", "function", "opaque"):
                    variables.append(unread("", name, "struct array" if kind == "struct" else kind))
                elif name != "__function_workspace__":
                    load = partial(_load_array, f"{request.source}, {name}", file, name, kind)
                    variables.append(Variable("", name, shape, load, kind not in ("char", "cell")))
    wanted = {theirs.partition(".")[0] for theirs in request.names.values()}
    order = sorted(structs, key=lambda name: name not in wanted)
    variables += _open_structs({name: structs[name] for name in order})
    return arrays.read(request, variables, matlab=True)


def unread(group: str, name: str, kind: str) -> Variable:
    """A MATLAB value of a class that holds no plain array."""
    way = _WAYS_OUT.get(kind, "Save its numbers as a plain matrix.")
    return Variable(group, name, obstacle=f"is a MATLAB {kind}. {way}")


def dense(value: Any) -> np.ndarray:
    if not hasattr(value, "toarray"):
        return np.asarray(value)
    matrix = value.tocsc()
    matrix.check_format(full_check=True)  # `toarray` trusts the indices.
    return np.asarray(matrix.toarray())


def _one_by_one(data: bytes) -> Iterator[File]:
    """Each variable as a file of its own, so that one that SciPy cannot list hides no other."""
    if version(data) == 4:
        yield io.BytesIO(data)
        return
    start, header = _HEADER_BYTES, b"MATLAB".ljust(_TEXT_BYTES) + data[_TEXT_BYTES:_HEADER_BYTES]
    while start < len(data):
        end = start + _TAG_BYTES + _tag(data, start)[1]
        if end > len(data):
            raise EOFError("it ends in the middle of a variable")
        yield io.BytesIO(header + data[start:end])
        start = end


def _contents(source: str, file: File) -> list[tuple[str, tuple[int, ...] | None, str]]:
    """The name, shape and class of each variable. A string, table or datetime has no shape."""
    from scipy.io import whosmat

    try:
        return list(whosmat(file))
    except TypeError:  # SciPy cannot list these, but loads a stub that ends in a class and data.
        limits.check_bytes(source, _unpacked_size(file), "unpacks to")
        name, stub = _loaded(file).popitem()
        *front, kind, _ = stub.item()
        # Before SciPy 1.18 the stub is filed under "None", and starts with the variable's name.
        return [(text(front[0]) if name == "None" else name, None, text(kind))]


def _loaded(file: File, **options: Any) -> dict[str, Any]:
    from scipy.io import loadmat

    if "spmatrix" in inspect.signature(loadmat).parameters:  # SciPy 1.18 warns if it is not given.
        options["spmatrix"] = False
    return {name: v for name, v in loadmat(file, **options).items() if not name.startswith("__")}


def _load_array(place: str, file: File, name: str, kind: str) -> np.ndarray:
    if kind == "cell":  # Its shape does not say how much each cell holds.
        limits.check_bytes(place, _unpacked_size(file), "unpacks to")
    return dense(_loaded(file, variable_names=[name])[name])


def _open_structs(structs: dict[str, File]) -> Iterator[Variable]:
    """The fields of as many structs as fit, together, in the limit. SciPy loads a struct whole."""
    room = limits.MAX_BYTES
    for name, file in structs.items():
        try:
            if (size := _unpacked_size(file)) > room:
                raise ValueError(f"it unpacks past the limit of {limits.MAX_BYTES:,} bytes")
            room -= size
            yield from _members("", name, _loaded(file)[name])
        except Exception as error:  # Of any type, and no harm unless the gains are in this struct.
            way = f"Save the fields alone: save('gains.mat', '-struct', '{name}', ...)."
            yield Variable("", name, obstacle=f"is a struct that cannot be read ({error}). {way}")


def _members(group: str, name: str, value: Any) -> Iterator[Variable]:
    """A loaded value as one variable or, if it is a struct, as those of its fields."""
    from scipy.io.matlab import MatlabFunction, MatlabObject, MatlabOpaque

    if isinstance(value, MatlabFunction | MatlabObject | MatlabOpaque):
        yield unread(group, name, "object")
    elif not value.dtype.names:
        yield Variable(group, name, value.shape, partial(dense, value), value.dtype.kind in "biufc")
    elif value.size != 1 or group.count(".") >= DEEPEST:
        yield unread(group, name, "struct array")
    else:
        for field, member in zip(value.dtype.names, value.item(), strict=True):
            yield from _members(f"{group}{name}.", field, member)


def _tag(data: bytes, start: int) -> tuple[int, int]:
    """The type and the length in bytes of the variable at `start`."""
    order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    kind, length = struct.unpack_from(f"{order}II", data, start)
    return kind, length


def _unpacked_size(file: File) -> int:
    """The bytes that a variable unpacks to, counted in small pieces and no further than needed."""
    data = file.getvalue()
    payload = memoryview(data)[_HEADER_BYTES + _TAG_BYTES :]
    if _tag(data, _HEADER_BYTES)[0] != _COMPRESSED:
        return len(payload)
    stream, size, step = zlib.decompressobj(), 0, 2**14
    for start in range(0, len(payload), step):
        size += len(stream.decompress(payload[start : start + step]))
        if size > limits.MAX_BYTES:
            break
    return size
