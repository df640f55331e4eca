"""Read a channel from a table or from named arrays, in a file or in memory.

`text` and `workbook` find a table's columns, and `table` makes the channel of them. `variables`,
`matlab` and `hdf5` list named arrays, which `attributes` unpacks, and `arrays` makes the channel
of those. For both kinds, `names` chooses what to read and warns of the rest, and `gains` converts
the numbers.
"""

import os
import shlex
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import units
from .._types import Pair
from ..channel import Channel
from ..channel import ChannelWarning as ChannelWarning
from . import arrays, gains, limits, matlab, table, text, variables, workbook
from .names import LAYOUT, Names, Request, checked

if TYPE_CHECKING:
    from pandas import DataFrame

_ZIP = b"PK\x03\x04"
_HDF5 = b"\x89HDF\r\n\x1a\n"
_MISNAMED: dict[bytes | tuple[bytes, ...], str] = {
    _ZIP: "a zip archive. If it is a workbook or NumPy file, name it .xlsx or .npz.",
    b"MATLAB 5.0 MAT": "a MATLAB file. It must be named .mat, and be whole.",
    b"# Created by Octave": "in Octave's text format. Save it again with save -v7.",
    b"\x93NUMPY": f"a single NumPy array. {LAYOUT}",
    (b"CDF\x01", b"CDF\x02", b"CDF\x05"): "in netCDF's classic format. Save it as netCDF-4.",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file. Save it as a plain .xlsx.",
    b"\x1f\x8b": "compressed with gzip. Unpack it first.",
    b"%PDF-": "a PDF. Save the table as .csv or .xlsx.",
}


@dataclass(frozen=True)
class Reading:
    """A channel, a phrase that says where in the file it came from, and what may be misread."""

    channel: Channel
    origin: str
    doubts: tuple[str, ...]


def read_channel(
    path: "str | os.PathLike[str] | DataFrame | Mapping[str, Any]",
    *,
    names: Names | None = None,
    noise: units.Noise = None,
    transpose: bool = False,
    subchannel_width: float | str | None = None,
) -> Channel:
    """Read a `Channel` from a file, a pandas DataFrame or a mapping of names to arrays.

    A table has the columns ``s10 s20 s12 s21`` (linear power gains over the noise), or ``s10_db``
    and so on, or the real or complex coefficients ``h10 h20 h12 h21``. It may have ``state``,
    ``subchannel``, ``probability`` and ``noise``. Arrays have the same names, with the links shaped
    (states, subchannels). Whatever had to be guessed, or was left unread and may matter, gets a
    warning. The page docs/channels.md describes more layouts.

    Args:
        path: A text table, an .xlsx, .npz, .mat, HDF5 or netCDF-4 file, or the data in memory.
        names: The file's own name for any of ours, as in ``{"h10": "sim.H_a"}``. ``a.b`` is a
            struct's field and ``a/b`` an HDF5 path. An empty name says that there is none.
            ``{"ignore": ["time", "note"]}`` leaves those unread, with no warning.
        noise: The noise power on one subchannel, which divides the gains: a number, three (at the
            receiver, user 1 and user 2), or the name of a column or array. With a unit, as in
            ``"-94dBm"``, ``"-169dBm/Hz"`` or ``"noise_dbm"``, it is turned into watts, and the
            power budgets must be in watts too.
        transpose: Whether the arrays have subchannels first.
        subchannel_width: In hertz, or as in ``"180kHz"``. It multiplies a noise that is a density.

    Returns:
        The channel, with linear gains over the noise.

    Raises:
        ValueError: The content is wrong or could be read two ways. The message names the place.
        OSError: The file cannot be opened.
    """
    reading = read(
        path, names=names, noise=noise, transpose=transpose, subchannel_width=subchannel_width
    )
    for doubt in reading.doubts:
        warnings.warn(doubt, ChannelWarning, stacklevel=2)
    return reading.channel


def read(
    data: object,
    *,
    names: Names | None = None,
    noise: units.Noise = None,
    transpose: bool = False,
    subchannel_width: float | str | None = None,
    power: Pair | None = None,
) -> Reading:
    """Do what `read_channel` does, but hand back the warnings and say what was read.

    `power` holds the linear budgets, if they are known, by which to judge the SNRs.
    """
    path = os.fspath(data) if isinstance(data, str | os.PathLike) else None
    source = f"The {type(data).__name__}" if path is None else path
    request = checked(source, names, noise, transpose, units.hertz(subchannel_width))
    try:
        channel, origin = _read_memory(request, data) if path is None else _read_file(request)
    except MemoryError:
        fault = f"There is not enough memory to read {source}. {limits.WAY_OUT}"
        raise MemoryError(fault) from None
    doubts = request.doubts + gains.doubt_snr(source, channel, power, request.has_noise)
    return Reading(channel, origin, tuple(doubts))


def _read_memory(request: Request, data: object) -> tuple[Channel, str]:
    if isinstance(data, Mapping):
        return arrays.read(request, variables.in_mapping(data))
    from pandas import DataFrame

    if isinstance(data, DataFrame):
        return table.read_frame(request, data)
    raise TypeError(f"{request.source} is not a path, a DataFrame or a mapping. {LAYOUT}")


def _read_file(request: Request) -> tuple[Channel, str]:
    source, file = request.source, Path(request.source).expanduser()
    with file.open("rb") as stream:
        size = os.fstat(stream.fileno()).st_size
        limits.check_bytes(source, size)
        data = stream.read(size or limits.MAX_BYTES + 1)  # A pipe reports no size.
    limits.check_bytes(source, len(data))
    if not data:
        raise ValueError(f"{source} is empty. Save or copy it again.")
    # HDF5 lets a file start with a block of its writer's own, of any power of two from 512 bytes.
    starts = (0, *(2**power for power in range(9, len(data).bit_length())))
    if data.startswith(b"MATLAB 7.3 MAT") or any(data.startswith(_HDF5, at) for at in starts):
        from . import hdf5  # Only such a file waits for h5py to load.

        return hdf5.read(request, data)
    suffix = file.suffix.lower()
    if suffix == ".mat" and matlab.version(data) in (4, 5):
        return matlab.read(request, data)
    if suffix == ".xlsx" and data.startswith(_ZIP):
        return workbook.read(request, data)
    if suffix == ".npz" and data.startswith(_ZIP):
        return arrays.read(request, variables.in_npz(source, data))
    for signature, kind in _MISNAMED.items():
        if data.startswith(signature):
            raise ValueError(f"{source} is {kind}")
    if suffix in (".xlsx", ".npz", ".mat"):
        raise ValueError(f"{source} is not a {suffix} file. If it is a text table, name it .csv.")
    try:
        return text.read(request, data)
    except ValueError:
        if suffix not in (".yml", ".yaml"):
            raise
    quoted = shlex.quote(source)
    raise ValueError(
        f"{source} is a scenario, not a channel file. For a report on it, run: papermill "
        f"chapters/your-channel.ipynb out.ipynb -p scenario {quoted}. For the whole book, run: "
        f"coopofdma build --scenario {quoted} --out my-book. A channel file holds gains, in "
        "columns such as s10,s20,s12,s21."
    )
