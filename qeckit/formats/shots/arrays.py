"""Shots in a .npy file, with one row for each."""

from __future__ import annotations

import io
import itertools
import math
import tokenize
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from qeckit.formats.shots.encodings import Chunk, Width, WidthError, unpacked_rows
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError
from qeckit.support.files import FilePath

MAGIC = b"\x93NUMPY"
_BLOCK_ITEMS, _LONGEST_HEADER = 2**20, 2**14


class Header(NamedTuple):
    """The array starts after so many bytes."""

    shape: tuple[int, ...]
    is_by_column: bool
    dtype: np.dtype[Any]
    size: int


def header_of(head: bytes) -> Header:
    """From the first bytes of a file."""
    stream = io.BytesIO(head)
    try:
        is_old = npy.read_magic(stream) == (1, 0)
        read = npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0
        shape, is_by_column, dtype = read(stream)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
        raise QecKitError("It is not a .npy file. Save the array with numpy.save.") from None
    if dtype.kind not in "biuf" or not shape or min(shape) < 0:
        raise QecKitError(
            f"Its array has the type {dtype} and the shape {shape}. Save one of 0 and 1, with a "
            "row for each shot."
        )
    return Header(shape, is_by_column, dtype, stream.tell())


def _header_bytes(shape: tuple[int, ...], dtype: np.dtype[Any]) -> bytes:
    """numpy leaves room in it, so its length does not change with the number of rows."""
    stream = io.BytesIO()
    fields = {"descr": npy.dtype_to_descr(dtype), "fortran_order": False, "shape": shape}
    npy.write_array_header_1_0(stream, fields)
    return stream.getvalue()


def row_by_row(path: FilePath, header: Header) -> Iterator[bytes]:
    """A file that numpy saved by columns, as it does a transpose, as if it were saved by rows."""
    yield _header_bytes(header.shape, header.dtype)
    shots, columns = header.shape[0], math.prod(header.shape[1:])
    rows, size = max(4096, _BLOCK_ITEMS // max(columns, 1)), header.dtype.itemsize
    try:
        with open(path, "rb") as file:
            for first in range(0, shots, rows):
                count, parts = min(rows, shots - first), []
                for column in range(columns):
                    file.seek(header.size + size * (column * shots + first))
                    parts.append(np.frombuffer(file.read(size * count), header.dtype, count))
                yield np.array(parts, header.dtype).reshape(*header.shape[:0:-1], count).T.tobytes()
    except (OSError, ValueError):
        raise QecKitError(
            "Its array is saved by columns, so it must be a whole file and no pipe. Save it again "
            "after numpy.ascontiguousarray."
        ) from None


class NumpyArrays:
    """Numbers of any type that are 0 or 1, or else bytes that are packed as Stim packs them."""

    is_text = False

    def _is_packed(self, header: Header, width: Width) -> bool:
        columns = math.prod(header.shape[1:])
        if columns == width.bits and columns:
            return False
        if header.dtype == np.uint8 and columns == (width.bits + 7) // 8 and columns:
            return True
        advice = " Transpose it." if header.shape[0] == width.bits else ""
        raise WidthError(
            f"Its array has the shape {header.shape}, but must have a row of {width} for each "
            f"shot.{advice}"
        )

    def count(self, head: bytes, width: Width) -> int:
        """The number of shots."""
        self._is_packed(header := header_of(head), width)
        return header.shape[0]

    def chunks(self, blocks: Iterable[bytes], width: Width, shots: int) -> Iterator[Chunk]:
        rest, pending = iter(blocks), bytearray()
        while len(pending) < _LONGEST_HEADER and (block := next(rest, b"")):
            pending += block
        header = header_of(bytes(pending))
        is_packed, total = self._is_packed(header, width), header.shape[0]
        row_bytes = math.prod(header.shape[1:]) * header.dtype.itemsize
        del pending[: header.size]
        for first in range(0, total, shots):
            count = min(shots, total - first)
            while len(pending) < count * row_bytes:
                if not (block := next(rest, b"")):
                    raise QecKitError(f"It ends before its {total:,} shots. Save it again.")
                pending += block
            rows = np.frombuffer(pending[: count * row_bytes], header.dtype).reshape(count, -1)
            del pending[: count * row_bytes]
            bits = _unpacked(rows, width, first) if is_packed else _checked(rows, first)
            yield Chunk(first, count, bits.tobytes())
        if MAGIC in b"".join(itertools.chain([pending], itertools.islice(rest, 1))):
            raise QecKitError(
                "It holds several arrays. Join them with numpy.vstack, and save that."
            )

    def parse(self, chunk: Chunk, width: Width) -> Array:
        return unpacked_rows(chunk, width)

    def write(self, bits: Array) -> bytes:
        return bits.astype(bool).tobytes()

    def header(self, shots: int, bits: int) -> bytes:
        """What must stand before the shots that `write` gives."""
        return _header_bytes((shots, bits), np.dtype(bool))


def _checked(rows: Array, first: int) -> Array:
    is_bit = (rows == 0) | (rows == 1)
    if not is_bit.all():
        shot, column = np.argwhere(~is_bit)[0]
        raise QecKitError(
            f"Row {first + shot:,}, column {column:,} is {rows[shot, column]}. Make every entry 0 "
            "or 1: an eigenvalue of −1 is 1, and a leaked state must be given one of the two."
        )
    return rows.astype(np.uint8)


def _unpacked(rows: Array, width: Width, first: int) -> Array:
    bits = np.unpackbits(rows, axis=1, bitorder="little")
    for shot in np.flatnonzero(bits[:, width.bits :].any(axis=1))[:1]:
        raise WidthError(
            f"Row {first + shot:,} has bits set past the {width} of a packed shot. Pack with "
            "bitorder='little', or save a column for each bit."
        )
    return bits[:, : width.bits]
