"""Stim's formats for shots: how each is cut into whole shots, parsed and written.

Stim reads and writes only named files, and does not notice a short write, so this is done here.
Parsed shots have a row each, with a byte for each bit.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, shorten

# The format ptb64 transposes this many shots at a time.
GROUP_SHOTS = 64
# In r8, this byte is a run of zeros that no one ends.
_LONGEST_RUN = 255
_SEPARATORS = b" \t,;"
# A line takes at most this many characters for each bit, and for its start.
_CHARACTERS_PER_BIT = 32


class Width(NamedTuple):
    """Each shot has this many detectors, and then this many observables.

    With a `kind`, such as "sweep bits", those stand in the place of the detectors.
    """

    detectors: int
    observables: int
    kind: str = ""

    @property
    def bits(self) -> int:
        """The bits of one shot."""
        return self.detectors + self.observables

    def __str__(self) -> str:
        if self.kind:
            return f"{self.detectors:,} {self.kind}"
        return f"{self.detectors:,} detectors and {self.observables:,} observables"


class Chunk(NamedTuple):
    """Some whole shots, as they stand in a file, after `first` earlier ones.

    In a text format they are lines, which may be blank, and the first has the number `line`.
    """

    first: int
    shots: int
    data: bytes
    line: int = 0


class WidthError(QecKitError):
    """The shots are in the format, but of another width. Whoever knows the model adds a remedy."""


class Encoding(Protocol):
    """One format. Text comes in ASCII, with its lines ended by a line feed."""

    is_text: bool

    def chunks(self, blocks: Iterable[bytes], width: Width, shots: int) -> Iterator[Chunk]:
        """Pieces of this many shots, a multiple of 64, and a last one that may have fewer."""
        ...

    def parse(self, chunk: Chunk, width: Width) -> Array:
        """The bits of a chunk."""
        ...

    def write(self, bits: Array) -> bytes:
        """Shots of observables alone, as they stand in a file."""
        ...


def unpacked_rows(chunk: Chunk, width: Width) -> Array:
    """The bits of a chunk that has a byte for each."""
    return np.frombuffer(chunk.data, np.uint8).reshape(chunk.shots, width.bits)


class _Records:
    """A binary format in which each `group` of shots takes the same number of bytes."""

    is_text, group = False, 1

    def count(self, size: int, width: Width) -> int:
        """The number of shots in this many bytes."""
        record = -(-width.bits * self.group // 8)
        if not record or size % record:
            what = "a shot" if self.group == 1 else f"a group of {self.group} shots"
            raise WidthError(
                f"It has {size:,} bytes, but {what} of {width} takes {record:,} bytes, which do "
                "not divide that."
            )
        return size // record * self.group

    def chunks(self, blocks: Iterable[bytes], width: Width, shots: int) -> Iterator[Chunk]:
        size = -(-width.bits * self.group // 8) * (shots // self.group)
        pending, done, first = bytearray(), 0, 0
        for block in blocks:
            pending += block
            while 0 < size <= len(pending):
                yield Chunk(first, shots, bytes(pending[:size]))
                del pending[:size]
                done, first = done + size, first + shots
        if rest := self.count(done + len(pending), width) - first:
            yield Chunk(first, rest, bytes(pending))


class _B8(_Records):
    """Each shot in whole bytes, lowest bit first."""

    def parse(self, chunk: Chunk, width: Width) -> Array:
        rows = np.frombuffer(chunk.data, np.uint8).reshape(chunk.shots, -1)
        return np.unpackbits(rows, 1, width.bits, "little")

    def write(self, bits: Array) -> bytes:
        return np.packbits(bits, axis=1, bitorder="little").tobytes()


class _Ptb64(_Records):
    """For each group of 64 shots, eight bytes for each bit in turn."""

    group = GROUP_SHOTS

    def parse(self, chunk: Chunk, width: Width) -> Array:
        words = np.frombuffer(chunk.data, np.uint8).reshape(-1, width.bits, 8)
        bits = np.unpackbits(words, axis=2, bitorder="little")
        return bits.transpose(0, 2, 1).reshape(chunk.shots, width.bits)

    def write(self, bits: Array) -> bytes:
        if len(bits) % GROUP_SHOTS:
            raise QecKitError(
                f"The format ptb64 holds whole groups of {GROUP_SHOTS} shots, and "
                f"{len(bits) % GROUP_SHOTS} would be left over. Write another, such as b8."
            )
        groups = bits.reshape(-1, GROUP_SHOTS, bits.shape[1]).transpose(0, 2, 1)
        return np.packbits(groups, axis=2, bitorder="little").tobytes()


def _run_ends(runs: Array) -> Array:
    """The number of bits up to the end of each run, with the one that ends it."""
    return np.cumsum(runs.astype(np.int64) + (runs != _LONGEST_RUN))


class _R8:
    """Each byte is the number of zeros before the next one. An extra one ends each shot."""

    is_text = False

    def chunks(self, blocks: Iterable[bytes], width: Width, shots: int) -> Iterator[Chunk]:
        span, pending, first = width.bits + 1, b"", 0
        for block in blocks:
            pending += block
            ends, start = _run_ends(np.frombuffer(pending, np.uint8)), 0
            for bits in range(span * shots, int(ends[-1]) + 1, span * shots):
                stop = int(np.searchsorted(ends, bits)) + 1
                yield Chunk(first, shots, pending[start:stop])
                start, first = stop, first + shots
            pending = pending[start:]
        if pending:
            bits = int(_run_ends(np.frombuffer(pending, np.uint8))[-1])
            yield Chunk(first, -(-bits // span), pending)

    def parse(self, chunk: Chunk, width: Width) -> Array:
        runs = np.frombuffer(chunk.data, np.uint8)
        ones = _run_ends(runs)[runs != _LONGEST_RUN] - 1
        bits = np.zeros((chunk.shots, width.bits + 1), np.uint8)
        bits.ravel()[ones[ones < bits.size]] = 1
        if not bits[:, -1].all():
            shot = chunk.first + int(bits[:, -1].argmin()) + 1
            raise WidthError(f"The runs of shot {shot:,} do not add up to {width}.")
        return bits[:, :-1]

    def write(self, bits: Array) -> bytes:
        ones = np.flatnonzero(np.hstack([bits, np.ones((len(bits), 1), np.uint8)]))
        full_runs, rests = np.divmod(np.diff(ones, prepend=-1) - 1, _LONGEST_RUN)
        places = np.cumsum(full_runs + 1) - 1
        runs = np.full(places[-1] + 1, _LONGEST_RUN, np.uint8)
        runs[places] = rests
        return runs.tobytes()


def _lines(blocks: Iterable[bytes], width: Width) -> Iterator[bytes]:
    longest, pending, count = _CHARACTERS_PER_BIT * (width.bits + 64), b"", 0
    for block in blocks:
        *lines, pending = (pending + block).split(b"\n")
        yield from map(bytes.strip, lines)
        count += len(lines)
        if len(pending) > longest:
            raise WidthError(f"Line {count + 1:,} is far too long for a shot of {width}.")
    if pending.strip():
        yield pending.strip()


def _without_empty_rows(lines: Iterator[bytes]) -> Iterator[bytes]:
    """A spreadsheet's empty row has only separators, and becomes a blank line."""
    return map(bytes.strip, lines, itertools.repeat(_SEPARATORS))


class _Lines:
    """A text format with a line for each shot."""

    is_text, has_blank_shots = True, False

    def chunks(self, blocks: Iterable[bytes], width: Width, shots: int) -> Iterator[Chunk]:
        return self._cut(_lines(blocks, width), shots)

    def _cut(self, lines: Iterator[bytes], shots: int) -> Iterator[Chunk]:
        first, number = 0, 1
        while True:
            taken: list[bytes] = []
            count = 0
            while more := list(itertools.islice(lines, shots - count)):
                taken += more
                count += len(more) if self.has_blank_shots else len(more) - more.count(b"")
            if not count:
                return
            yield Chunk(first, count, b"\n".join(taken), number)
            first, number = first + count, number + len(taken)

    def numbered(self, chunk: Chunk) -> Iterator[tuple[int, bytes]]:
        """The line of each shot, with its number."""
        for number, line in enumerate(chunk.data.split(b"\n"), chunk.line):
            if line or self.has_blank_shots:
                yield number, line


def _not_in_format(number: int, line: bytes, name: str, example: str) -> QecKitError:
    text = shorten(line.decode(errors="replace"))
    return QecKitError(
        f"Line {number:,} is {text!r}, which is not in the format {name}, as '{example}' is. "
        "Check the file and its format."
    )


class _Digits(_Lines):
    """A 0 or a 1 for each bit. Spreadsheets and numpy put separators between them."""

    # The two numbers that numpy and spreadsheets write with decimals, such as 1.000e+00.
    _DECIMALS = re.compile(rb"(?<![0-9.])([01])\.0+(?:[eE][+-]?0+)?(?![0-9.eE])")

    def chunks(self, blocks: Iterable[bytes], width: Width, shots: int) -> Iterator[Chunk]:
        return self._cut(_without_empty_rows(_lines(blocks, width)), shots)

    def _digits(self, number: int, line: bytes) -> bytes:
        """Longer numbers between commas are no bits, but the places that the format hits lists."""
        whole = self._DECIMALS.sub(rb"\1", line) if b"." in line else line
        digits = whole.translate(None, _SEPARATORS)
        if digits.strip(b"01") or (b"," in whole and re.search(rb"[01]{2}", whole)):
            raise _not_in_format(number, line, "01", "0100")
        return digits

    def parse(self, chunk: Chunk, width: Width) -> Array:
        lines = list(filter(None, chunk.data.split(b"\n")))
        bits = np.frombuffer(b"".join(lines), np.uint8) - ord("0")
        if set(map(len, lines)) == {width.bits} and bits.max() <= 1:
            return bits.reshape(chunk.shots, width.bits)
        lines = []
        for number, line in self.numbered(chunk):
            lines.append(digits := self._digits(number, line))
            if len(digits) != width.bits:
                raise WidthError(
                    f"Line {number:,} has {len(digits):,} bits, but a shot of {width} takes "
                    f"{width.bits:,}."
                )
        bits = np.frombuffer(b"".join(lines), np.uint8) - ord("0")
        return bits.reshape(chunk.shots, width.bits)

    def write(self, bits: Array) -> bytes:
        line_ends = np.full((len(bits), 1), ord("\n"), np.uint8)
        return np.hstack([bits + ord("0"), line_ends]).tobytes()


class _Hits(_Lines):
    """The numbers of the bits that are 1, with commas between them."""

    has_blank_shots = True
    _LINE = re.compile(rb"(?:[0-9]{1,18}(?:\s*,\s*[0-9]{1,18})*)?")

    def parse(self, chunk: Chunk, width: Width) -> Array:
        bits = bytearray(chunk.shots * width.bits)
        for shot, (number, line) in enumerate(self.numbered(chunk)):
            if not self._LINE.fullmatch(line):
                raise _not_in_format(number, line, "hits", "3,17")
            for bit in map(int, filter(None, line.split(b","))):
                if bit >= width.bits:
                    raise WidthError(f"Line {number:,} has bit {bit}, past a shot of {width}.")
                bits[shot * width.bits + bit] ^= 1
        return np.frombuffer(bits, np.uint8).reshape(chunk.shots, width.bits)

    def write(self, bits: Array) -> bytes:
        lines = (",".join(map(str, np.flatnonzero(row).tolist())) + "\n" for row in bits)
        return "".join(lines).encode()


class _Dets(_Lines):
    """The word `shot`, and the names of the detectors and observables that are 1."""

    _LINE = re.compile(rb"shot(?:\s+[DLM][0-9]{1,18})*")

    def parse(self, chunk: Chunk, width: Width) -> Array:
        bits = bytearray(chunk.shots * width.bits)
        first = b"M" if width.kind else b"D"
        places = {first: range(width.detectors), b"L": range(width.detectors, width.bits)}
        for shot, (number, line) in enumerate(self.numbered(chunk)):
            if not self._LINE.fullmatch(line):
                raise _not_in_format(number, line, "dets", "shot D3 D17 L0")
            for name in line.split()[1:]:
                own, index = places.get(name[:1], range(0)), int(name[1:])
                if index >= len(own):
                    raise WidthError(
                        f"Line {number:,} has {name.decode()}, and a shot has {width}."
                    )
                bits[shot * width.bits + own[index]] = 1
        return np.frombuffer(bits, np.uint8).reshape(chunk.shots, width.bits)

    def write(self, bits: Array) -> bytes:
        names = ("".join(f" L{bit}" for bit in np.flatnonzero(row).tolist()) for row in bits)
        return "".join(f"shot{it}\n" for it in names).encode()


ENCODINGS: dict[str, Encoding] = {
    "01": _Digits(),
    "b8": _B8(),
    "r8": _R8(),
    "ptb64": _Ptb64(),
    "hits": _Hits(),
    "dets": _Dets(),
}


def shots_in_bytes(name: str, size: int, width: Width) -> int | None:
    """The number of shots, if a file's size tells it. A size that cannot be is refused."""
    encoding = ENCODINGS[name]
    return encoding.count(size, width) if isinstance(encoding, _Records) else None


def has_padding_set(name: str, chunk: Chunk, width: Width) -> bool:
    """Whether some shot has a 1 past its last bit, as if it were wider. Only b8 has padding."""
    if name != "b8" or not width.bits % 8:
        return False
    last_bytes = np.frombuffer(chunk.data, np.uint8).reshape(chunk.shots, -1)[:, -1]
    return bool((last_bytes >> width.bits % 8).any())
