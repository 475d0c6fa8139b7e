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

from qeckit.formats.shots.encodings import (
    ENCODINGS,
    GROUP_SHOTS,
    Chunk,
    Width,
    WidthError,
    has_padding_set,
    shots_in_bytes,
)
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, check_choice
from qeckit.support.files import FilePath, named_message, text_encoding

SHOT_FORMATS = tuple(ENCODINGS)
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
            return ENCODINGS[self.format].parse(chunk, self.width)

    def has_padding_set(self, chunk: Chunk) -> bool:
        """Whether some shot has a 1 past its last bit."""
        return has_padding_set(self.format, chunk, self.width)

    @contextlib.contextmanager
    def naming(self) -> Iterator[None]:
        """Put the file's name in front of a refusal. Only detection events get a `WidthError`."""
        try:
            yield
        except WidthError as error:
            if self.width.detectors:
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


def _text_format(head: bytes) -> str | None:
    """The format of a file that starts so, if it is text."""
    text = b"".join(_as_text([head], head))
    if re.fullmatch(rb"\s*shot\b[\sshotDLM0-9]*", text):
        return "dets"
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
    return ending if ending in ENCODINGS else None


def _is_named_text(path: FilePath) -> bool:
    return Path(path).suffix.lower() == ".txt"


def _default_for(path: FilePath, default: str) -> str:
    return "01" if _is_named_text(path) and not ENCODINGS[default].is_text else default


def output_format(path: FilePath, given: str | None, default: str) -> str:
    """The named format, or else the default. A .txt file is never binary."""
    return named_format(path, given) or _default_for(path, default)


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
        found = _text_format(self._head)
        is_telling = found in ("01", "dets") and len(self._head) >= _FEWEST_TELLING_BYTES
        if named is not None and is_telling and not ENCODINGS[named].is_text:
            raise QecKitError(
                f"{self.path} is text in the format {found}, and not {named}. Give "
                f"`{self._keyword}='{found}'`, or change its ending."
            )
        if named is not None:
            return named
        has_lines = b"\n" in self._head or b"\r" in self._head
        if found is not None and (has_lines or _is_named_text(self.path)):
            return found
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
        encoding = ENCODINGS[self.format]
        if encoding.is_text:
            blocks = _as_text(blocks, self._head)
        with self.layout(width).naming():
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
