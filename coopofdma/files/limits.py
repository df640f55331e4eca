"""How much a channel file may hold. Each limit is checked before the memory is spent."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

MAX_BYTES = 1_000_000_000
MAX_PAIRS = 20_000_000
MAX_CELLS = 50_000_000
WAY_OUT = "Use fewer states, or load the arrays yourself and pass them to coopofdma.Channel."


class TooLarge(ValueError):
    """A file, or a part of one, is past a limit."""


def check_bytes(source: str, size: int, verb: str = "holds") -> None:
    if size > MAX_BYTES:
        raise TooLarge(f"{source} {verb} more than the limit of {MAX_BYTES:,} bytes. {WAY_OUT}")


def check_pairs(source: str, count: int, noun: str) -> None:
    if count > MAX_PAIRS:
        raise TooLarge(f"{source} has {count:,} {noun}; the limit is {MAX_PAIRS:,}. {WAY_OUT}")


def open_zip(source: str, data: bytes) -> zipfile.ZipFile:
    """Open an archive, unless it unpacks to more than the limit."""
    with unpacking(source):
        archive = zipfile.ZipFile(io.BytesIO(data))
    check_bytes(source, sum(member.file_size for member in archive.infolist()), "unpacks to")
    return archive


def raise_if_out_of_memory(error: Exception) -> None:
    """pandas, HDF5 and zlib each report a lack of memory as if the file were at fault."""
    if re.search("out of memory|allocation failed|to allocate", str(error), re.IGNORECASE):
        raise MemoryError from error


@contextmanager
def unpacking(source: str) -> Iterator[None]:
    """Report a library's failure on a binary file, which can be of any type, as a ValueError."""
    try:
        yield
    except (TooLarge, MemoryError):
        raise
    except Exception as error:
        raise_if_out_of_memory(error)
        fault = f"{source} is damaged, or not what its name says ({error}). Save it again."
        raise ValueError(fault) from error
