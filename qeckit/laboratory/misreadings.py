"""What a file's shots are, when they may not be what they were said to be.

Raw results can have just the width of detection events with their observables, and results in the
wrong order have the right width. Decoding either gives a wrong rate. So each other reading is tried
on the first shots, and is advised only if far fewer detectors then fire.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from qeckit.circuits.circuit import Circuit
from qeckit.circuits.classical_bits import classical_bits
from qeckit.faults.model import FaultModel
from qeckit.formats.shots.encodings import Width
from qeckit.formats.shots.files import ShotReader
from qeckit.laboratory.conversion import Converter
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError

# Counts differ if they are this many standard deviations apart.
_SIGMAS = 3
# A device's detectors fire about as often as its model says, within this factor.
_MOST_RATE_FACTOR = 1.5
_MODEL_SHOTS = 4096
# The right reading of some shots fires at most this share of the detectors that a wrong one does.
_MOST_SHARE = 0.75


def _packed(bits: Array) -> Array:
    return np.packbits(bits, axis=1, bitorder="little")


def exceeds(count: float, other: float) -> bool:
    """Whether one count of events is larger than another by more than chance."""
    return float(count) - float(other) > _SIGMAS * math.sqrt(count + other)


class EventHints:
    """Judges the first shots of a file of detection events against their circuit or model."""

    def __init__(self, reader: ShotReader, source: Circuit | FaultModel) -> None:
        self._reader, self._source = reader, source
        self._bare = Width(source.num_detectors, 0)
        self._appended = Width(source.num_detectors, source.num_observables)

    def _converted_events(self) -> Array | None:
        """The detection events, if the shots can be the circuit's measurement results."""
        if not isinstance(self._source, Circuit) or not self._source.num_measurements:
            return None
        results = self._reader.first_shots(Width(self._source.num_measurements, 0, "results"))
        if results is None:
            return None
        try:
            events = Converter.of(self._source).convert(_packed(results)).detectors
        except QecKitError:
            return None
        return np.unpackbits(events, 1, self._source.num_detectors, "little")

    def _events(self, width: Width) -> Array | None:
        shots = self._reader.first_shots(width)
        return None if shots is None else shots[:, : width.detectors]

    def are_measurements(self) -> bool:
        """Whether they fire far fewer detectors as measurement results than as anything else."""
        converted = self._converted_events()
        if converted is None:
            return False
        readings = [it for it in map(self._events, (self._bare, self._appended)) if it is not None]
        if not readings:
            # Bits that mean something else would fire half the detectors.
            return self._reader.format != "b8" or exceeds(converted.size / 3, converted.sum())
        shots = min(map(len, [converted, *readings]))
        return all(exceeds(it[:shots].sum(), converted[:shots].sum()) for it in readings)

    def _fire_as_expected(self, events: Array) -> bool:
        model = self._source
        if isinstance(model, Circuit):
            model = FaultModel.from_circuit(model, allow_gauge_detectors=True)
        packed = model.sample(_MODEL_SHOTS, seed=0)[0]
        expected = np.unpackbits(packed, 1, model.num_detectors, "little").mean(axis=0) * len(
            events
        )
        observed = events.sum(axis=0, dtype=float)
        pairs = [(observed.sum(), expected.sum()), *zip(observed, expected, strict=True)]
        return not any(exceeds(max(pair), _MOST_RATE_FACTOR * min(pair)) for pair in pairs)

    def _can_be_events(self, width: Width) -> bool:
        events = self._events(width)
        if events is None:
            return False
        converted = self._converted_events()
        if converted is None:
            return self._fire_as_expected(events)
        shots = min(len(converted), len(events))
        return exceeds(converted[:shots].sum(), events[:shots].sum())

    def remedy(self, has_appended_observables: bool) -> str:
        """Sentences that say what to do about shots that do not fit."""
        if self.are_measurements():
            return (
                "These are measurement results, and not detection events. Give them with "
                "`measurements`."
            )
        if has_appended_observables and self._can_be_events(self._bare):
            return "The shots fit without their observables: leave out `appended_observables`."
        if not has_appended_observables and self._can_be_events(self._appended):
            return "The shots fit if each ends with its observables: give `appended_observables`."
        return (
            "Check the file's format, that the model is that of these shots, and that they are "
            "detection events and not measurement results."
        )


class ResultHints:
    """Judges the first shots of a file of measurement results, which the converter reads."""

    def __init__(
        self, reader: ShotReader, sweep: ShotReader | None, circuit: Circuit, converter: Converter
    ) -> None:
        self._reader, self._sweep = reader, sweep
        self._circuit, self._converter = circuit, converter

    def _other_readings(self, bits: Array) -> Iterator[tuple[str, Array]]:
        if self._reader.format == "counts":
            yield (
                "Its keys fit with the first bit first, unlike Qiskit's. Reverse them.",
                bits[:, ::-1],
            )
        else:
            yield (
                "Its bit order is reversed: the shots fit with the last result first, as Qiskit "
                "writes them. Reverse each shot, or give Qiskit's counts as JSON.",
                bits[:, ::-1],
            )
            yield from self._by_classical_bits(bits)
        yield "The shots fit with every bit inverted. Write 0 for the state |0>.", 1 - bits
        in_bytes = np.unpackbits(_packed(bits), axis=1, count=bits.shape[1])
        yield "Its bit order is reversed within each byte. Pack with bitorder='little'.", in_bytes

    def _by_classical_bits(self, bits: Array) -> Iterator[tuple[str, Array]]:
        with contextlib.suppress(QecKitError):
            numbers, declared = classical_bits(self._circuit)
            cause = (
                "Its bit order is that of the program's classical bits, and must be that of the "
                "measurements. Reorder each shot, or give Qiskit's counts as JSON."
            )
            if declared == bits.shape[1]:
                yield from ((cause, it[:, numbers]) for it in (bits, bits[:, ::-1]))

    @cached_property
    def _first_shots(self) -> tuple[Array, Array | None] | None:
        """Without repeats, since counts list equal shots together."""
        results = self._reader.first_shots(Width(self._converter.results.width, 0, "results"))
        if results is None:
            return None
        if self._sweep is None:
            return results[np.unique(_packed(results), axis=0, return_index=True)[1]], None
        sweep = self._sweep.first_shots(Width(self._converter.sweep_bits.width, 0, "sweep bits"))
        if sweep is None:
            return None
        return results[: len(sweep)], _packed(sweep[: len(results)])

    def misreading(self) -> str | None:
        """The cause, if there is a better reading."""
        if self._first_shots is None:
            return None
        bits, sweep = self._first_shots

        def events(results: Array) -> int:
            shots = self._converter.convert(_packed(results), sweep)
            return int(np.bitwise_count(shots.detectors).sum())

        readings = [(events(other), cause) for cause, other in self._other_readings(bits)]
        fewest, cause = min(readings)
        if exceeds(_MOST_SHARE * events(bits), fewest):
            return cause
        return None

    def remedy(self) -> str:
        """Sentences that say what to do about shots of another width."""
        return (
            "Check the file's format, and that the circuit is the one that ran. Detection events "
            "go with `shots`, and not with `measurements`."
        )
