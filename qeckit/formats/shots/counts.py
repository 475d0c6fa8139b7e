"""Qiskit's counts: how often each string of classical bits came up, as JSON.

A key has the last bit first and spaces between registers, or is the same number in hexadecimal. The
file is read entry by entry, since a large experiment has about as many keys as shots.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

import numpy as np

from qeckit.formats.shots.encodings import Chunk, Width, WidthError, unpacked_rows
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, shorten

_KEY = rb"""["'](0x[0-9a-fA-F]+|[01][01 _]*)["']\s*:"""
_OPENING = re.compile(rb"\{(?=\s*" + _KEY + rb"\s*[^\s{\[])")
_ENTRY = re.compile(rb"\s*" + _KEY + rb"""\s*["']?([^\s,}"']+)["']?\s*([,}])""")
_CLOSING = re.compile(rb"\s*\}")
# An entry is at most this much longer than twice its bits.
_SPARE_BYTES = 4096


def looks_like_counts(text: bytes) -> bool:
    """Whether text starts as JSON does, or as Python prints a dictionary."""
    return bool(re.match(rb"""\s*(?:\w+\()?(?:\[\s*)*(?:\{\s*|\[\s*)["']""", text))


class _Window:
    """Text from `place` on, of which at least `reach` bytes are there unless the file ends."""

    def __init__(self, blocks: Iterable[bytes], reach: int) -> None:
        self._blocks, self._reach = iter(blocks), reach
        self.text, self.place, self._lines = b"", 0, 1
        self.move_to(0)

    def move_to(self, place: int) -> None:
        self.place = place
        while len(self.text) - self.place < self._reach:
            if (block := next(self._blocks, None)) is None:
                return
            self._lines = self.line
            self.text, self.place = self.text[self.place :] + block, 0

    @property
    def line(self) -> int:
        return self._lines + self.text.count(b"\n", 0, self.place)

    def skip_to_counts(self) -> bool:
        """Past the brace of the next object that holds counts, if there is one."""
        while not (found := _OPENING.search(self.text, self.place)):
            if len(self.text) - self.place < self._reach:
                return False
            self.move_to(len(self.text) - self._reach + 1)
        self.move_to(found.end())
        return True

    def refusal(self, requirement: str) -> str:
        self.move_to(len(self.text) - len(self.text[self.place :].lstrip()))
        entry = re.split(rb"[,\n]", self.text[self.place :], maxsplit=1)[0].decode(errors="replace")
        return f"Line {self.line:,}: {shorten(entry) or 'The end'} {requirement}"


def _digits(window: _Window, key: bytes, width: Width) -> bytes:
    """A key's bits, with the first one first."""
    digits = key.translate(None, b" _")
    if key.startswith(b"0x"):
        digits = f"{int(key, 16):0{width.bits}b}".encode()
    if len(digits) != width.bits:
        raise WidthError(window.refusal(f"has {len(digits):,} bits, but a shot has {width}."))
    return digits[::-1]


def _entries(blocks: Iterable[bytes], width: Width) -> Iterator[tuple[bytes, int]]:
    window = _Window(blocks, 2 * width.bits + _SPARE_BYTES)
    if not window.skip_to_counts():
        raise QecKitError(
            'It holds no counts, such as {"01 101": 12}. Save them with json.dump(counts, file). '
            "Save a list of shots with one on each line, and its first result first."
        )
    is_open = True
    while is_open and not _CLOSING.match(window.text, window.place):
        if not (entry := _ENTRY.match(window.text, window.place)):
            raise QecKitError(
                window.refusal('is no entry such as "01 101": 12. Check that it was saved whole.')
            )
        if not (count := re.fullmatch(rb"([0-9]{1,15})(?:\.0*)?", entry[2])):
            raise QecKitError(
                window.refusal("is no whole number of shots. Save counts, and not probabilities.")
            )
        yield _digits(window, entry[1], width), int(count[1])
        window.move_to(entry.end())
        is_open = entry[3] == b","
    if window.skip_to_counts():
        raise QecKitError(
            f"Line {window.line:,} starts the counts of a second circuit. Save each circuit's in a "
            "file of its own."
        )


class Counts:
    """Each key stands for as many shots as its count, in the order of the file."""

    is_text = True

    def chunks(self, blocks: Iterable[bytes], width: Width, shots: int) -> Iterator[Chunk]:
        rows, first = list[bytes](), 0
        for digits, count in _entries(blocks, width):
            while taken := min(count, shots - len(rows)):
                rows += [digits] * taken
                count -= taken
                if len(rows) == shots:
                    yield _chunk(first, rows)
                    rows, first = [], first + shots
        if rows:
            yield _chunk(first, rows)

    def parse(self, chunk: Chunk, width: Width) -> Array:
        return unpacked_rows(chunk, width)

    def write(self, bits: Array) -> bytes:
        raise QecKitError("Counts keep no order of shots. Write another format, such as 01.")


def _chunk(first: int, rows: list[bytes]) -> Chunk:
    bits = np.frombuffer(b"".join(rows), np.uint8) - ord("0")
    return Chunk(first, len(rows), bits.tobytes())
