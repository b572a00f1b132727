"""A checked `.npz` file of plain arrays, which never holds or runs a pickle."""

import math
import os
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from tokenize import TokenError
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from .errors import FormatError

_HEADERS = {(1, 0): npy.read_array_header_1_0, (2, 0): npy.read_array_header_2_0}
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OSError, OverflowError,
    RuntimeError, SyntaxError, TokenError, TypeError, ValueError,
)  # fmt: skip


class Blocks(NamedTuple):
    """An array that is written piece by piece, and so is never in memory whole."""

    shape: tuple[int, ...]
    dtype: str
    pieces: Iterable[Any]


def write_archive(file: BinaryIO, arrays: Mapping[str, Blocks]) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        for name, (shape, dtype, pieces) in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                header: Any = {"descr": dtype, "fortran_order": False, "shape": shape}
                npy.write_array_header_1_0(entry, header)
                for piece in pieces:
                    entry.write(np.ascontiguousarray(piece, dtype).reshape(-1).view(np.uint8).data)


def read_archive(path: str | os.PathLike[str], most_bytes: int) -> dict[str, NDArray[Any]]:
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                entries = archive.infolist()
                if (size := sum(entry.file_size for entry in entries)) > most_bytes:
                    raise FormatError(
                        f"{path} holds {size:,} bytes, and there are {most_bytes:,} of memory"
                    )
                return {e.filename.removesuffix(".npy"): _array(archive, e) for e in entries}
        except FormatError:
            raise
        except _DAMAGE as error:
            raise FormatError(f"{path} is damaged, or is no stored result: {error}") from None


def _array(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> NDArray[Any]:
    with archive.open(info) as entry:
        read_header = _HEADERS.get(npy.read_magic(entry))
        if read_header is None:
            raise ValueError(f"{info.filename} is no plain array")
        shape, _, dtype = read_header(entry)
        if dtype.hasobject:
            raise ValueError(f"{info.filename} holds a pickle")
        if math.prod(shape) * dtype.itemsize != info.file_size - entry.tell():
            raise ValueError(f"{info.filename} does not have the size that it declares")
        entry.seek(0)
        # Reading to the last byte checks the entry's checksum.
        return npy.read_array(entry, allow_pickle=False)
