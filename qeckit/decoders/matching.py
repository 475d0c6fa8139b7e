"""Minimum-weight perfect matching, by PyMatching."""

from __future__ import annotations

import numpy as np

from qeckit.algebra.sparse import ranges
from qeckit.compilation import Array
from qeckit.decoders.decomposition import decompose
from qeckit.decoders.independent import merge_duplicates
from qeckit.decoders.protocol import UnsuitableDecoderError, checked_shots
from qeckit.errors import shorten
from qeckit.simulators.fault_model import (
    FaultModel,
    Mechanisms,
    merged_probabilities,
    outcome_locations,
    shot_bytes,
    split_symptoms,
)


class MatchingDecoder:
    """Matching on the graph whose edges are the parts of the model's faults."""

    name = "matching"

    def __init__(self, model: FaultModel) -> None:
        import pymatching

        self._model = model
        parts, unsplit, forced = decompose(model)
        self._refuse(unsplit)
        lengths = parts.weights[model.outcome_symptoms]
        probabilities = merged_probabilities(
            np.repeat(outcome_locations(model), lengths),
            parts.indices[ranges(parts.starts[model.outcome_symptoms], lengths)],
            np.repeat(model.probabilities, lengths),
            parts.height,
        )
        detectors, observables = split_symptoms(model)
        edges = merge_duplicates(Mechanisms(detectors, observables, probabilities))
        self._matching = None
        if len(edges.probabilities):
            self._matching = pymatching.Matching.from_check_matrix(
                edges.detectors.to_scipy().T,
                weights=np.log1p(-edges.probabilities) - np.log(edges.probabilities),
                faults_matrix=edges.observables.to_scipy().T,
                use_virtual_boundary_node=True,
            )
        # A split that matching then gets wrong, as for Steane's code, does not represent the fault.
        rows = np.array(forced, np.int64)
        split, extra = shot_bytes(model)
        predicted = self.decode(detectors.take_rows(rows).to_packed().view(np.uint8)[:, :split])
        actual = observables.take_rows(rows).to_packed().view(np.uint8)[:, :extra]
        self._refuse(rows[(predicted != actual).any(axis=1)].tolist())

    def _refuse(self, symptoms: list[int]) -> None:
        for symptom in symptoms[:1]:
            flipped = self._model.symptoms.row(symptom)
            detectors = flipped[flipped < self._model.num_detectors].tolist()
            raise UnsuitableDecoderError(
                f"Matching cannot represent this experiment: one fault flips {len(detectors)} "
                f"detectors, {shorten(detectors)}, and does not split into faults that flip at "
                "most two. Use the decoder 'bposd', or 'auto' to have one chosen."
            )

    def decode(self, detectors: Array) -> Array:
        """The observables of each shot's lightest matching."""
        shots = checked_shots(detectors, self._model.num_detectors)
        if self._matching is None or not len(shots):
            return np.zeros((len(shots), shot_bytes(self._model)[1]), np.uint8)
        return np.asarray(
            self._matching.decode_batch(shots, bit_packed_shots=True, bit_packed_predictions=True)
        )
