"""Shots whose detection events are no sum of a model's faults.

Sampling never gives one. Recorded data do, wherever the model lacks a fault that happens. A decoder
would guess, raise or never return, so it is not shown them.
"""

from __future__ import annotations

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.algebra.sparse_null_space import null_space
from qeckit.decoders.erasure_solver import ErasureSolver
from qeckit.decoders.protocol import UNEXPLAINED, Answers, Decoder, answers_except, checked_shots
from qeckit.faults.fault_arrays import split_symptoms
from qeckit.faults.fault_model import FaultModel, shot_bytes
from qeckit.faults.heralds import Heralds, heralds_of, spanning_rows
from qeckit.faults.independent import mechanisms, without_likely_faults
from qeckit.support.compilation import Array


class FixedParities:
    """The parities of detectors that none of these faults flips."""

    def __init__(self, faults: SparseRows) -> None:
        self.matrix = null_space(faults)
        self._transposed = self.matrix.to_scipy().T

    def of(self, events: Array) -> Array:
        """Their values in each shot. Both have a byte for each bit."""
        return np.asarray((self._transposed @ events.T).T & 1)


class _HeraldedParities:
    """Parities that only heralded faults flip, and so only those whose heralds fired."""

    def __init__(self, heralds: Heralds) -> None:
        detectors, symptoms = split_symptoms(heralds.blind)[0], heralds.blind.outcome_symptoms
        self._heralds = heralds
        self.parities = FixedParities(
            detectors.take_rows(np.unique(symptoms[heralds.unheralded > 0]))
        )
        faults = detectors.times(self.parities.matrix).take_rows(symptoms[heralds.outcomes])
        owners, count = heralds.owners[heralds.outcomes], len(heralds.detectors)
        chosen, numbers = spanning_rows(owners, faults, faults.weights), np.arange(faults.width)
        # The solver wants an observable, and gets one that nothing flips.
        faults = faults.take_rows(chosen)._replace(width=faults.width + 1)
        self._solver = ErasureSolver(
            np.arange(count), count + numbers, owners[chosen], faults, numbers
        )

    def are_unexplained(self, shots: Array) -> Array:
        fired, events = self._heralds.split(shots)
        bits = np.hstack([fired, self.parities.of(events)])
        return ~self._solver.solve(np.packbits(bits, axis=1, bitorder="little"))[1]


class ScreenedDecoder:
    """Another decoder, which sees only the shots that some faults explain."""

    def __init__(self, model: FaultModel, inner: Decoder) -> None:
        self._model, self._inner = model, inner
        self.name, self.options = inner.name, inner.options
        self.seconds, self.revision = inner.seconds, inner.revision
        faults, self._usual_events, _ = without_likely_faults(mechanisms(model))
        possible = faults.detectors.take_rows(np.flatnonzero(faults.probabilities))
        self._parities, self._heralded = FixedParities(possible), None
        heralds = heralds_of(model)
        if heralds is not None and (found := _HeraldedParities(heralds)).parities.matrix.width:
            self._heralded = found

    def _are_unexplained(self, shots: Array) -> Array:
        found = np.zeros(len(shots), bool)
        if self._parities.matrix.width:
            events = np.unpackbits(shots, 1, self._model.num_detectors, "little")
            found |= self._parities.of(events ^ self._usual_events).any(axis=1)
        if self._heralded is not None:
            found |= self._heralded.are_unexplained(shots)
        return found

    def answer(self, detectors: Array) -> Answers:
        """A shot that is unexplained predicts no flip."""
        shots, width = (
            checked_shots(detectors, self._model.num_detectors),
            shot_bytes(self._model)[1],
        )
        return answers_except(self._inner, shots, self._are_unexplained(shots), UNEXPLAINED, width)

    def decode(self, detectors: Array) -> Array:
        """The observables of `answer`."""
        return self.answer(detectors).observables
