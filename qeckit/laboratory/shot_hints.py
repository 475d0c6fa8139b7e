"""What a file's shots are, when they may not be what they were said to be.

Raw measurement results can have just the width of detection events with their observables, and
decoding them gives a wrong rate. So a remedy is tried on the file before it is advised.
"""

from __future__ import annotations

import math

import numpy as np

from qeckit.circuits.circuit import Circuit
from qeckit.faults.model import FaultModel
from qeckit.formats.shots.encodings import Width
from qeckit.formats.shots.files import ShotReader
from qeckit.support.compilation import Array

# Counts differ if they are this many standard deviations apart.
_SIGMAS = 3
# A device's detectors fire about as often as its model says, within this factor.
_MOST_RATE_FACTOR = 1.5
_MODEL_SHOTS = 4096


def _exceeds(count: float, other: float) -> bool:
    return count - other > _SIGMAS * math.sqrt(count + other)


class ShotHints:
    """Judges the first shots of a file of detection events against their circuit or model."""

    def __init__(self, reader: ShotReader, source: Circuit | FaultModel) -> None:
        self._reader, self._source = reader, source
        self._bare = Width(source.num_detectors, 0)
        self._appended = Width(source.num_detectors, source.num_observables)

    def _converted_events(self) -> Array | None:
        """The detection events, if the shots can be the circuit's measurement results."""
        if not isinstance(self._source, Circuit) or not self._source.num_measurements:
            return None
        results = self._reader.first_shots(Width(self._source.num_measurements, 0))
        if results is None:
            return None
        converter = self._source.to_stim().compile_m2d_converter()
        events = converter.convert(measurements=results.astype(bool), append_observables=False)
        return np.asarray(events)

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
            return self._reader.format != "b8" or _exceeds(converted.size / 3, converted.sum())
        shots = min(map(len, [converted, *readings]))
        return all(_exceeds(it[:shots].sum(), converted[:shots].sum()) for it in readings)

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
        return not any(_exceeds(max(pair), _MOST_RATE_FACTOR * min(pair)) for pair in pairs)

    def _can_be_events(self, width: Width) -> bool:
        events = self._events(width)
        if events is None:
            return False
        converted = self._converted_events()
        if converted is None:
            return self._fire_as_expected(events)
        shots = min(len(converted), len(events))
        return _exceeds(converted[:shots].sum(), events[:shots].sum())

    def remedy(self, has_appended_observables: bool) -> str:
        """Sentences that say what to do about shots that do not fit."""
        if self.are_measurements():
            return (
                "These are measurement results, and not detection events. Convert them with "
                f"`stim m2d --circuit CIRCUIT --in FILE --in_format {self._reader.format} --out "
                "events.01 --obs_out observables.01`."
            )
        if has_appended_observables and self._can_be_events(self._bare):
            return "The shots fit without their observables: leave out `appended_observables`."
        if not has_appended_observables and self._can_be_events(self._appended):
            return "The shots fit if each ends with its observables: give `appended_observables`."
        return (
            "Check the file's format, that the model is that of these shots, and that they are "
            "detection events and not measurement results."
        )
