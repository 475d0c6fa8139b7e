"""Opening a file of shots, and telling its format. It is read once, so it may be a pipe."""

from __future__ import annotations

import codecs
import contextlib
import io
import itertools
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from qeckit.formats.shots.arrays import MAGIC, NumpyArrays, header_of, row_by_row
from qeckit.formats.shots.counts import Counts, looks_like_counts
from qeckit.formats.shots.encodings import (
    ENCODINGS,
    GROUP_SHOTS,
    Chunk,
    Encoding,
    Width,
    WidthError,
    has_padding_set,
    shots_in_bytes,
)
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, check_choice
from qeckit.support.files import FilePath, named_message, text_encoding

_NUMPY = NumpyArrays()
_FORMATS: dict[str, Encoding] = {**ENCODINGS, "npy": _NUMPY, "counts": Counts()}
SHOT_FORMATS = tuple(_FORMATS)
_ENDINGS = {name: name for name in SHOT_FORMATS} | {"json": "counts"}
_BLOCK_BYTES = 2**17
# The format, and what the shots are, is judged from the start of a file.
_HEAD_BYTES, _SAMPLE_SHOTS = 2**18, 64 * GROUP_SHOTS
# Fewer bytes of a binary format can look like text by chance.
_FEWEST_TELLING_BYTES = 32
# Editors leave these in: the old end-of-file mark, and spaces with no width.
_INVISIBLE = dict.fromkeys((0x1A, 0x200B, 0xFEFF))


class ShotLayout(NamedTuple):
    """What a worker needs to parse a file's chunks."""

    path: FilePath
    format: str
    width: Width

    def parse(self, chunk: Chunk) -> Array:
        """A row for each shot, with a byte for each bit."""
        with self.naming():
            return _FORMATS[self.format].parse(chunk, self.width)

    def packed(self, chunk: Chunk) -> Array:
        """A row for each shot, with eight bits in a byte."""
        if self.format != "b8":
            return np.packbits(self.parse(chunk), axis=1, bitorder="little")
        rows = np.frombuffer(chunk.data, np.uint8).reshape(chunk.shots, -1).copy()
        rows[:, -1] &= 0xFF >> -self.width.bits % 8
        return rows

    def has_padding_set(self, chunk: Chunk) -> bool:
        """Whether some shot has a 1 past its last bit."""
        return has_padding_set(self.format, chunk, self.width)

    @contextlib.contextmanager
    def naming(self) -> Iterator[None]:
        """Put the file's name in front of a refusal. Only a main file gets a `WidthError`."""
        try:
            yield
        except WidthError as error:
            if self.width.detectors and self.width.kind != "sweep bits":
                raise WidthError(named_message(self.path, error)) from None
            remedy = "Check the model, and the file's format."
            raise QecKitError(f"{named_message(self.path, error)} {remedy}") from None
        except QecKitError as error:
            raise QecKitError(named_message(self.path, error)) from None


def _as_text(blocks: Iterable[bytes], head: bytes) -> Iterator[bytes]:
    """In UTF-8 with plain line ends, however it was saved."""
    decoder = codecs.getincrementaldecoder(text_encoding(head) or "utf-8")(errors="replace")
    lines = io.IncrementalNewlineDecoder(decoder, translate=True)
    for block in itertools.chain(blocks, [b""]):
        text = lines.decode(block, final=not block)
        yield (text if text.isascii() else text.translate(_INVISIBLE)).rstrip("\x1a").encode()


def _has_blank_shots(text: bytes) -> bool:
    """Whether blank lines stand among single digits, and not just between every two of them."""
    lengths = [len(line.strip()) for line in text.rstrip().split(b"\n")]
    is_double_spaced = all(lengths[::2]) and not any(lengths[1::2])
    return set(lengths) == {0, 1} and not is_double_spaced


def _has_separated_bits(text: bytes) -> bool:
    """Whether it is a table of 0 and 1. A line of the format hits has no number twice."""
    lines = text.splitlines()[:-1] or [text]  # the last one may be cut short
    rows = [re.split(rb"[\s,;]+", line.strip(b" \t,;")) for line in lines[:_SAMPLE_SHOTS]]
    cells = {cell for row in rows for cell in row if cell}
    are_bits = all(re.fullmatch(rb"[01](\.0+([eE][+-]?0+)?)?", cell) for cell in cells)
    return are_bits and any(len(set(row)) < len(row) for row in rows)


def _text_format(head: bytes) -> str | None:
    """The format of a file that starts so, if it is text."""
    text = b"".join(_as_text([head], head))
    if looks_like_counts(text):
        return "counts"
    if re.fullmatch(rb"\s*shot\b[\sshotDLM0-9]*", text):
        return "dets"
    if _has_separated_bits(text):
        return "01"
    if not text.strip() or not re.fullmatch(rb"[0-9,\s]*", text):
        return None
    if re.fullmatch(rb"[01\s]*", text) and not _has_blank_shots(text):
        return "01"
    return "hits"


def named_format(path: FilePath, given: str | None) -> str | None:
    """The format that was given, or else the one that the ending names."""
    if given is not None:
        return check_choice("format of shots", given, SHOT_FORMATS)
    ending = Path(path).suffix.lower()[1:]
    return _ENDINGS.get(ending)


def _is_named_text(path: FilePath) -> bool:
    return Path(path).suffix.lower() == ".txt"


def _default_for(path: FilePath, default: str) -> str:
    return "01" if _is_named_text(path) and not _FORMATS[default].is_text else default


def output_format(path: FilePath, given: str | None, default: str) -> str:
    """The named format, or else the default. A .txt file is never binary."""
    named = named_format(path, given)
    if named == "counts":
        raise QecKitError(
            f"Counts keep no order of shots, so {path} cannot hold predictions. End it in .01."
        )
    return named or _default_for(path, "01" if default == "counts" else default)


class ShotWriter:
    """Writes shots of so many observables to an open file."""

    def __init__(self, file: BinaryIO, format: str, bits: int) -> None:
        self._file, self.format, self._bits, self._shots = file, format, bits, 0
        if format == "npy" and not file.seekable():
            raise QecKitError("A .npy file cannot go to a pipe. Write another format, such as 01.")
        self._start = file.tell() if format == "npy" else 0
        self.finish()

    def write(self, data: bytes, shots: int) -> None:
        """Add what `encode_shots` made of so many."""
        self._file.write(data)
        self._shots += shots

    def finish(self) -> None:
        """A .npy file says at its start how many shots it has."""
        if self.format == "npy":
            self._file.seek(self._start)
            self._file.write(_NUMPY.header(self._shots, self._bits))


def encode_shots(format: str, bits: Array) -> bytes:
    """Shots of observables, as they stand in a file."""
    return _FORMATS[format].write(bits)


class ShotReader:
    """An open file of shots. Its format is the named one, or else its text's, or the default."""

    def __init__(
        self, path: FilePath, file: BinaryIO, given: str | None, default: str | None, keyword: str
    ) -> None:
        self.path, self._file, self._keyword = path, file, keyword
        self._head = self._read(_HEAD_BYTES)
        self._size = os.path.getsize(path) if os.path.isfile(path) else None
        self.format = self._format(named_format(path, given), default)

    def _format(self, named: str | None, default: str | None) -> str:
        if self._head.startswith(MAGIC):
            return "npy"
        found = _text_format(self._head)
        is_telling = found in ("01", "dets") and len(self._head) >= _FEWEST_TELLING_BYTES
        if named is not None and is_telling and not _FORMATS[named].is_text:
            raise QecKitError(
                f"{self.path} is text in the format {found}, and not {named}. Give "
                f"`{self._keyword}='{found}'`, or change its ending."
            )
        if named is not None:
            return named
        is_json = found == "counts" and b":" in self._head and self._head.isascii()
        has_lines = b"\n" in self._head or b"\r" in self._head
        if found is not None and (has_lines or _is_named_text(self.path) or is_json):
            return found
        if default is None and Path(self.path).suffix.lower() in (".csv", ".tsv"):
            return "01"  # whose parser then names the line that is not a row of bits
        if default is None:
            raise QecKitError(
                f"Cannot tell the format of {self.path}. Give `{self._keyword}`, one of "
                f"{', '.join(SHOT_FORMATS)}."
            )
        return _default_for(self.path, default)

    def _read(self, size: int) -> bytes:
        try:
            return self._file.read(size)
        except OSError as error:
            raise _unreadable(self.path, error) from None

    def _cut(self, blocks: Iterable[bytes], width: Width, shots: int) -> Iterator[Chunk]:
        encoding = _FORMATS[self.format]
        if encoding.is_text:
            blocks = _as_text(blocks, self._head)
        with self.layout(width).naming():
            if self.format == "npy" and (header := header_of(self._head)).is_by_column:
                blocks = row_by_row(self.path, header)
            yield from encoding.chunks(blocks, width, shots)

    def _head_blocks(self) -> list[bytes]:
        return [
            self._head[it : it + _BLOCK_BYTES] for it in range(0, len(self._head), _BLOCK_BYTES)
        ]

    def layout(self, width: Width) -> ShotLayout:
        """The file, if its shots have this width."""
        return ShotLayout(self.path, self.format, width)

    def count(self, width: Width) -> int | None:
        """The number of shots, if the file's size tells it. A size that cannot be is refused."""
        with self.layout(width).naming():
            if self.format == "npy":
                return _NUMPY.count(self._head, width)
            if self.format == "counts":
                return None
            return None if self._size is None else shots_in_bytes(self.format, self._size, width)

    def chunks(self, width: Width, shots: int) -> Iterator[Chunk]:
        """The file in pieces of this many shots, a multiple of 64. It can be done once."""
        rest = iter(lambda: self._read(_BLOCK_BYTES), b"")
        return self._cut(itertools.chain(self._head_blocks(), rest), width, shots)

    def _first_chunks(self, width: Width) -> list[Chunk]:
        shots = GROUP_SHOTS if self.format == "ptb64" else 8
        chunks = itertools.islice(
            self._cut(self._head_blocks(), width, shots), _SAMPLE_SHOTS // shots
        )
        if len(self._head) < _HEAD_BYTES:
            return list(chunks)
        # The head may end within a shot, which spoils its last chunk.
        found = []
        with contextlib.suppress(QecKitError):
            for chunk in chunks:
                found.append(chunk)
        return found[:-1]

    def first_shots(self, width: Width) -> Array | None:
        """Some shots from the start, if they have this width and no 1 in their padding."""
        layout = self.layout(width)
        try:
            self.count(width)
            chunks = self._first_chunks(width)
            if not chunks or any(map(layout.has_padding_set, chunks)):
                return None
            return np.vstack([layout.parse(chunk) for chunk in chunks])
        except QecKitError:
            return None


def _unreadable(path: FilePath, error: OSError | ValueError) -> QecKitError:
    reason = getattr(error, "strerror", None) or error
    return QecKitError(f"Cannot read {path}: {reason}. Check the file's name.")


@contextlib.contextmanager
def open_shots(
    path: FilePath, given: str | None, default: str | None, keyword: str
) -> Iterator[ShotReader]:
    """`keyword` is the one by which the user can give the format."""
    with contextlib.ExitStack() as stack:
        try:
            file = stack.enter_context(open(path, "rb"))
        except (OSError, ValueError) as error:
            raise _unreadable(path, error) from None
        yield ShotReader(path, file, given, default, keyword)
