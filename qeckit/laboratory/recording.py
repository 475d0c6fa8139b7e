"""The open files of one run, as a stream of detection events and observable flips."""

from __future__ import annotations

import contextlib
import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from qeckit.circuits.circuit import Circuit
from qeckit.circuits.classical_bits import classical_bits
from qeckit.faults.model import FaultModel, byte_count
from qeckit.formats.shots.encodings import GROUP_SHOTS, Chunk, Width, WidthError
from qeckit.formats.shots.files import ShotLayout, ShotReader
from qeckit.laboratory.conversion import Converter, Shots
from qeckit.laboratory.misreadings import EventHints, ResultHints
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError

# A chunk is small even as text.
_MOST_CHUNK_BITS = 2**20


class Piece(NamedTuple):
    """The same shots of the main file, and of the one that goes with it."""

    main: Chunk
    other: Chunk | None


class Parser(Protocol):
    """What a worker needs to read a piece."""

    def shots(self, piece: Piece) -> Shots:
        """Observables that were not recorded are 0."""
        ...


class _EventParser(NamedTuple):
    events: ShotLayout
    observables: ShotLayout | None
    num_observables: int

    def shots(self, piece: Piece) -> Shots:
        flips = np.zeros((piece.main.shots, byte_count(self.num_observables)), np.uint8)
        if self.events.width.observables:
            parts = np.hsplit(self.events.parse(piece.main), [self.events.width.detectors])
            events, flips = (np.packbits(it, axis=1, bitorder="little") for it in parts)
        else:
            events = self.events.packed(piece.main)
        if self.observables is not None and piece.other is not None:
            flips = self.observables.packed(piece.other)
        return Shots(events, flips)


class _ResultParser(NamedTuple):
    results: ShotLayout
    sweep: ShotLayout | None
    converter: Converter

    def shots(self, piece: Piece) -> Shots:
        sweep = None
        if self.sweep is not None and piece.other is not None:
            sweep = self.sweep.packed(piece.other)
        return self.converter.convert(self.results.packed(piece.main), sweep)


class Recording(ABC):
    """A `main` file, and perhaps another with more of each shot. It can be read once.

    It `is_scored` if it says what each shot's observables were.
    """

    parser: Parser
    is_scored: bool

    def __init__(
        self, main: ShotReader, width: Width, other: ShotReader | None, other_width: Width
    ) -> None:
        self.main, self.width = main, width
        self._other, self._other_width = other, other_width
        self._has_padding = self._other_has_padding = False

    @abstractmethod
    def remedy(self) -> str:
        """What to do about shots of another width."""

    @abstractmethod
    def misreading(self) -> str | None:
        """The cause, if the first shots fire far fewer detectors when read in another way."""

    @abstractmethod
    def disorder(self) -> str:
        """The likeliest cause of detectors that fire at random."""

    @contextlib.contextmanager
    def advising(self) -> Iterator[None]:
        """Add a remedy to the refusal of shots that have another width."""
        try:
            yield
        except WidthError as error:
            raise QecKitError(f"{error} {self.remedy()}") from None

    def _unequal(self, own: int, others: int) -> QecKitError:
        assert self._other is not None
        remedy = self.misreading() or "Give the two files of one run, each in its format."
        return QecKitError(
            f"{self.main.path} has {own:,} shots, and {self._other.path} has {others:,}. {remedy}"
        )

    def count(self) -> int | None:
        """The number of shots, if the sizes of the files tell it."""
        total = self.main.count(self.width)
        if self._other is not None:
            others = self._other.count(self._other_width)
            if total is not None and others is not None and others != total:
                raise self._unequal(total, others)
        return total

    def _pairs(self, shots: int) -> Iterator[Piece]:
        own = self.main.chunks(self.width, shots)
        if self._other is None:
            yield from (Piece(chunk, None) for chunk in own)
            return
        others, done = self._other.chunks(self._other_width, shots), 0
        for pair in itertools.zip_longest(own, others):
            counts = [0 if chunk is None else chunk.shots for chunk in pair]
            if counts[0] != counts[1]:
                raise self._unequal(
                    done + counts[0] + sum(chunk.shots for chunk in own),
                    done + counts[1] + sum(chunk.shots for chunk in others),
                )
            done += counts[0]
            yield Piece(*pair)

    def pieces(self, most_shots: int) -> Iterator[Piece]:
        """All the shots. A file with none is refused."""
        shots = min(most_shots, _MOST_CHUNK_BITS // (self.width.bits + 8))
        is_empty = True
        for piece in self._pairs(GROUP_SHOTS * max(1, shots // GROUP_SHOTS)):
            is_empty = False
            self._has_padding |= self.main.layout(self.width).has_padding_set(piece.main)
            if self._other is not None and piece.other is not None:
                layout = self._other.layout(self._other_width)
                self._other_has_padding |= layout.has_padding_set(piece.other)
            yield piece
        if is_empty:
            raise QecKitError(f"{self.main.path} holds no shots. Check that it was saved whole.")

    def warnings(self) -> Iterator[str]:
        """Once it is read, what shows that a file is not what it was said to be."""
        if self._has_padding:
            bits = self.width.bits
            yield f"{self.main.path} has bits set past the {bits:,} of a shot. {self.remedy()}"
        elif cause := self.misreading():
            yield f"The counts for {self.main.path} mean nothing. {cause}"
        if self._other_has_padding and self._other is not None:
            what = self._other_width.kind or "observables"
            yield (
                f"{self._other.path} has bits set past the {self._other_width.bits:,} {what} of a "
                "shot. Check the model, and the file's format."
            )


class RecordedEvents(Recording):
    """Detection events, whose observables are `appended`, in a file of their own, or unknown."""

    def __init__(
        self,
        source: Circuit | FaultModel,
        events: ShotReader,
        appended: bool,
        observables: ShotReader | None,
    ) -> None:
        if observables is not None and "counts" in (events.format, observables.format):
            raise QecKitError(
                "Counts keep no order of shots, so no other file can go with them. Put the "
                "observables into the keys, and give `appended_observables`."
            )
        # A line of `dets` names its bits, so observables there cannot be taken for detectors.
        has_observables = appended or events.format == "dets"
        width = Width(source.num_detectors, source.num_observables if has_observables else 0)
        flips = Width(0, source.num_observables)
        super().__init__(events, width, observables, flips)
        self._hints, self._is_appended = EventHints(events, source), appended
        self.is_scored = appended or observables is not None
        other = None if observables is None else observables.layout(flips)
        self.parser = _EventParser(events.layout(width), other, source.num_observables)

    def remedy(self) -> str:
        return self._hints.remedy(self._is_appended)

    def misreading(self) -> str | None:
        return self.remedy() if self._hints.are_measurements() else None

    def disorder(self) -> str:
        return self.remedy()


def _only_shot(sweep: ShotReader, width: Width) -> Array:
    chunks = list(itertools.islice(sweep.chunks(width, GROUP_SHOTS), 2))
    if [chunk.shots for chunk in chunks] != [1]:
        raise QecKitError(
            f"Counts keep no order of shots, so {sweep.path} must have one shot of sweep bits, "
            "which holds for all. Decode the counts of each setting apart."
        )
    return sweep.layout(width).packed(chunks[0])


class RecordedResults(Recording):
    """Raw measurement results of a circuit, perhaps with each shot's sweep bits."""

    is_scored = True

    def __init__(self, circuit: Circuit, results: ShotReader, sweep: ShotReader | None) -> None:
        converter = Converter.of(circuit)
        sweep_width = Width(converter.sweep_bits.width, 0, "sweep bits")
        if sweep is not None and not sweep_width.bits:
            raise QecKitError("The circuit reads no sweep bits. Leave out `sweep`.")
        self.lacks_sweep = sweep is None and len(converter.sweep_bits.indices) > 0
        if results.format == "counts":
            converter = converter.reading(*classical_bits(circuit))
        if results.format == "counts" and sweep is not None:
            zeros = np.zeros((1, byte_count(converter.results.width)), np.uint8)
            detectors, observables = converter.convert(zeros, _only_shot(sweep, sweep_width))
            bits = [
                np.unpackbits(detectors, count=circuit.num_detectors, bitorder="little"),
                np.unpackbits(observables, count=circuit.num_observables, bitorder="little"),
            ]
            converter, sweep = converter._replace(reference=np.concatenate(bits) > 0), None
        width = Width(converter.results.width, 0, "measurement results")
        super().__init__(results, width, sweep, sweep_width)
        self._hints = ResultHints(results, sweep, circuit, converter)
        other = None if sweep is None else sweep.layout(sweep_width)
        self.parser = _ResultParser(results.layout(width), other, converter)

    def remedy(self) -> str:
        return self._hints.remedy()

    def misreading(self) -> str | None:
        return self._hints.misreading()

    def disorder(self) -> str:
        if self.lacks_sweep:
            return "The likely cause is the sweep bits: give them with `sweep`."
        return (
            "The likely cause is the bit order. Results must stand in the order that the circuit "
            "measures them, and only Qiskit's counts have the last classical bit first."
        )

    def warnings(self) -> Iterator[str]:
        if self.lacks_sweep:
            yield "The circuit reads sweep bits, which were taken as 0. Give them with `sweep`."
        yield from super().warnings()
