"""Minimum-weight perfect matching, by PyMatching."""

from __future__ import annotations

from typing import Any

import numpy as np

from qeckit.algebra.sparse import ranges
from qeckit.decoders.protocol import Cost, Options, UnsuitableDecoderError, checked_shots
from qeckit.faults.detector_error_models import to_error_model
from qeckit.faults.fault_model import FaultModel, outcome_locations, shot_bytes, split_symptoms
from qeckit.faults.graphlike import decompose
from qeckit.faults.independent import Mechanisms, merge_duplicates, merged_probabilities
from qeckit.support.compilation import Array
from qeckit.support.errors import shorten

# Measured on surface-code circuits. An entry is one detector or observable of one symptom.
_SECONDS_PER_ENTRY, _BYTES_PER_ENTRY = 5e-6, 170
_BLOCKING_SECONDS_PER_ENTRY = 5e-7
# One shot at p = 0.001, and how much longer the two passes of correlated matching take.
_SECONDS_PER_SHOT, _SECONDS_PER_DETECTOR, _CORRELATED_SLOWDOWN = 1e-6, 4e-9, 3


def matching_cost(model: FaultModel, _: Options) -> Cost:
    """Most of it is the graphlike decomposition."""
    entries = len(model.symptoms.indices)
    return Cost(
        _SECONDS_PER_ENTRY * entries,
        _BYTES_PER_ENTRY * entries,
        _BLOCKING_SECONDS_PER_ENTRY * entries,
    )


def _graph(faults: Mechanisms) -> Any:
    import pymatching

    edges = merge_duplicates(faults)
    return pymatching.Matching.from_check_matrix(
        edges.detectors.to_scipy().T,
        weights=np.log1p(-edges.probabilities) - np.log(edges.probabilities),
        faults_matrix=edges.observables.to_scipy().T,
        use_virtual_boundary_node=True,
    )


class MatchingDecoder:
    """Matching on the graph whose edges are the parts of the model's faults.

    `matching-correlated` matches twice, the second time with the edges that share a fault with
    those of the first answer made likelier.
    """

    def __init__(self, model: FaultModel, name: str = "matching") -> None:
        self.name, self._model, self.options = name, model, Options()
        self._is_correlated = name == "matching-correlated"
        self.seconds = _SECONDS_PER_SHOT + _SECONDS_PER_DETECTOR * model.num_detectors
        if self._is_correlated:
            self.seconds *= _CORRELATED_SLOWDOWN
        self.parts, unsplit, forced = decompose(model)
        self._refuse(unsplit)
        detectors, observables = split_symptoms(model)
        faults = Mechanisms(detectors, observables, self._edge_probabilities())
        self._matching = None
        if (faults.probabilities[detectors.weights > 0] > 0).any():
            self._matching = (
                self._correlated_graph(faults) if self._is_correlated else _graph(faults)
            )
        # A split that matching then gets wrong, as for Steane's code, does not represent the fault.
        rows = np.array(forced, np.int64)
        split, extra = shot_bytes(model)
        predicted = self.decode(detectors.take_rows(rows).to_packed().view(np.uint8)[:, :split])
        actual = observables.take_rows(rows).to_packed().view(np.uint8)[:, :extra]
        self._refuse(rows[(predicted != actual).any(axis=1)].tolist())

    def _edge_probabilities(self) -> Array:
        model, parts = self._model, self.parts
        lengths = parts.weights[model.outcome_symptoms]
        return merged_probabilities(
            np.repeat(outcome_locations(model), lengths),
            parts.indices[ranges(parts.starts[model.outcome_symptoms], lengths)],
            np.repeat(model.probabilities, lengths),
            parts.height,
        )

    def _correlated_graph(self, faults: Mechanisms) -> Any:
        import pymatching

        if (likeliest := faults.probabilities[faults.detectors.weights > 0].max()) > 0.5:
            raise UnsuitableDecoderError(
                f"Correlated matching needs every edge to have p ≤ 0.5, and one has "
                f"probability {likeliest:.3g}. Use the decoder 'matching'."
            )
        # PyMatching gives parallel edges the first one's observables, so all become the likeliest.
        # Faults with no detector become symptom 0, which is empty.
        order = np.append(0, 1 + np.argsort(-faults.probabilities[1:], kind="stable"))
        firsts, kinds = faults.detectors.take_rows(order).distinct_rows()
        standing_for = order[firsts[kinds]][np.argsort(order)]
        parts = self.parts._replace(indices=standing_for[self.parts.indices])
        errors = to_error_model(self._model, parts)
        return pymatching.Matching.from_detector_error_model(errors, enable_correlations=True)

    def _refuse(self, symptoms: list[int]) -> None:
        for symptom in symptoms[:1]:
            flipped = self._model.symptoms.row(symptom)
            detectors = flipped[flipped < self._model.num_detectors].tolist()
            raise UnsuitableDecoderError(
                f"Matching cannot represent this experiment: one fault flips {len(detectors)} "
                f"detectors, {shorten(detectors)}, and this hyperedge has no graphlike "
                "decomposition into faults that flip at most two. "
                "Use the decoder 'relay', or 'auto' to have one chosen."
            )

    def decode(self, detectors: Array) -> Array:
        """The observables of each shot's minimum-weight matching."""
        shots = checked_shots(detectors, self._model.num_detectors)
        if self._matching is None or not len(shots):
            return np.zeros((len(shots), shot_bytes(self._model)[1]), np.uint8)
        return np.asarray(
            self._matching.decode_batch(
                shots,
                bit_packed_shots=True,
                bit_packed_predictions=True,
                enable_correlations=self._is_correlated,
            )
        )
