"""Recorded shots in Stim's formats, a chunk at a time. Stim parses and writes each chunk."""

from __future__ import annotations

import codecs
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from qeckit.faults.fault_model import byte_count
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, shorten
from qeckit.support.files import FilePath, naming

SHOT_FORMATS = ("b8", "01", "dets")
# A line of `dets` takes at most this many characters for each bit, and for its start.
_CHARACTERS_PER_BIT = 16


class Chunk(NamedTuple):
    """Some whole shots, as they stand in a file, after `first` earlier ones."""

    first: int
    shots: int
    data: bytes


class ShotFile(NamedTuple):
    """Each shot has this many detectors, and then this many observables."""

    path: FilePath
    format: str
    detectors: int
    observables: int

    @property
    def bits(self) -> int:
        """The bits of one shot."""
        return self.detectors + self.observables

    def _misfit(self, found: str, needed: str) -> QecKitError:
        remedy = "Check the model, and the file's format."
        if self.detectors and self.observables:
            remedy = "Check the model, or leave out --appended-observables."
        elif self.detectors:
            remedy = "Check the model, or give --appended-observables if each shot ends with them."
        return QecKitError(
            f"{found}, but a shot of {self.detectors:,} detectors and {self.observables:,} "
            f"observables takes {needed}. {remedy}"
        )

    def _check_length(self, size: int) -> None:
        width = byte_count(self.bits)
        if not width or size % width:
            raise self._misfit(
                f"It has {size:,} bytes", f"{width:,} bytes, which do not divide that"
            )

    def counted_shots(self) -> int | None:
        """The number of shots, if the file's size tells it. A size that cannot be is refused."""
        if self.format != "b8" or not os.path.isfile(self.path):
            return None
        with naming(self.path):
            self._check_length(size := os.path.getsize(self.path))
        return size // byte_count(self.bits)

    def _lines(self, file: BinaryIO) -> Iterator[bytes]:
        longest, number = _CHARACTERS_PER_BIT * (self.bits + 4), 0
        while line := file.readline(longest):
            number += 1
            text = line.removeprefix(codecs.BOM_UTF8).strip()
            if self.format == "01" and text and len(text) != self.bits:
                more = " or more" if len(line) == longest else ""
                raise self._misfit(
                    f"Line {number:,} has {len(text):,}{more} bits", f"{self.bits:,}"
                )
            if text:
                yield text + b"\n"

    def _chunks(self, file: BinaryIO, shots: int) -> Iterator[Chunk]:
        first, width, lines = 0, byte_count(self.bits), self._lines(file)
        while True:
            if self.format == "b8":
                data = file.read(shots * width)
                self._check_length(first * width + len(data))
                count = len(data) // width
            else:
                some = [line for _, line in zip(range(shots), lines, strict=False)]
                data, count = b"".join(some), len(some)
            if not count:
                return
            yield Chunk(first, count, data)
            first += count

    def chunks(self, shots: int) -> Iterator[Chunk]:
        """The file in pieces of this many shots, and a last one that may have fewer."""
        try:
            with open(self.path, "rb") as file, naming(self.path):
                yield from self._chunks(file, shots)
        except OSError as error:
            raise QecKitError(
                f"Cannot read {self.path}: {error.strerror}. Check the file's name."
            ) from None

    def has_spare_bits(self, chunk: Chunk) -> bool:
        """Whether some b8 shot has padding that is not zero, as if it had more bits."""
        if self.format != "b8" or not self.bits % 8:
            return False
        last_bytes = np.frombuffer(chunk.data, np.uint8).reshape(chunk.shots, -1)[:, -1]
        return bool((last_bytes >> self.bits % 8).any())

    def parse(self, chunk: Chunk) -> tuple[Array, Array]:
        """The packed detectors and observables of each shot."""
        import stim

        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "shots")).write_bytes(chunk.data)
            try:
                detectors, observables = stim.read_shot_data_file(
                    path=str(path),
                    format=self.format,
                    num_detectors=self.detectors,
                    num_observables=self.observables,
                    bit_packed=True,
                    separate_observables=True,
                )
            except (ValueError, IndexError, RuntimeError) as error:
                reason = shorten(" ".join(str(error).split()), 200).rstrip(".")
                raise QecKitError(
                    f"{self.path}: shots {chunk.first + 1:,} to {chunk.first + chunk.shots:,} are "
                    f"not in the format {self.format}, with {self.detectors:,} detectors and "
                    f"{self.observables:,} observables: {reason}. Check the format and the model."
                ) from None
        return detectors, observables

    def formatted(self, observables: Array) -> bytes:
        """Packed observables as they would stand in the file, which has no detectors."""
        import stim

        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "shots")
            stim.write_shot_data_file(
                data=observables, path=str(path), format=self.format, num_observables=self.bits
            )
            return path.read_bytes()
