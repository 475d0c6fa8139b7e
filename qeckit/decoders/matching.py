"""Minimum-weight perfect matching, by PyMatching."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from qeckit.algebra.sparse import SparseRows, ranges
from qeckit.decoders.heralded_matching import HeraldedMatching
from qeckit.decoders.protocol import (
    Cost,
    Options,
    UnsuitableDecoderError,
    checked_shots,
    warn_of_ignored_heralds,
)
from qeckit.faults.detector_error_models import decomposed_error_model
from qeckit.faults.fault_arrays import outcome_locations
from qeckit.faults.fault_model import FaultModel, shot_bytes
from qeckit.faults.graphlike import by_location, decompose
from qeckit.faults.heralds import Heralds, heralds_of
from qeckit.faults.independent import Mechanisms, mechanisms, merge_duplicates, merged_probabilities
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitWarning, shorten

# Measured on surface-code circuits. An entry is one detector or observable of one symptom.
_SECONDS_PER_ENTRY, _BYTES_PER_ENTRY = 5e-6, 170
_BLOCKING_SECONDS_PER_ENTRY = 5e-7
# One shot at p = 0.001, and how much longer the two passes of correlated matching take.
_SECONDS_PER_SHOT, _SECONDS_PER_DETECTOR, _CORRELATED_SLOWDOWN = 1e-6, 4e-9, 3
# Past this share of its single faults, the graph does not represent a model.
_MOST_MISCORRECTED_SHARE = 0.12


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


def _edges(model: FaultModel, rows: SparseRows, parts: SparseRows, kinds: Array) -> Mechanisms:
    """Each row with the probability that it is flipped, if outcome i has the parts of kinds[i]."""
    lengths = parts.weights[kinds]
    probabilities = merged_probabilities(
        np.repeat(outcome_locations(model), lengths),
        parts.indices[ranges(parts.starts[kinds], lengths)],
        np.repeat(model.probabilities, lengths),
        rows.height,
    )
    detectors, observables = np.split(np.arange(rows.width), [model.num_detectors])
    return Mechanisms(rows.take_columns(detectors), rows.take_columns(observables), probabilities)


def _correlated_graph(model: FaultModel, edges: Mechanisms, parts: SparseRows, kinds: Array) -> Any:
    import pymatching

    if (likeliest := edges.probabilities[edges.detectors.weights > 0].max()) > 0.5:
        raise UnsuitableDecoderError(
            f"Correlated matching needs every edge to have p ≤ 0.5, and one has "
            f"probability {likeliest:.3g}. Use the decoder 'matching'."
        )
    # PyMatching gives parallel edges the first one's observables, so all become the likeliest.
    # Faults with no detector become symptom 0, which is empty.
    order = np.append(0, 1 + np.argsort(-edges.probabilities[1:], kind="stable"))
    firsts, groups = edges.detectors.take_rows(order).distinct_rows()
    standing_for = order[firsts[groups]][np.argsort(order)]
    errors = decomposed_error_model(
        model,
        edges.detectors.beside(edges.observables),
        parts._replace(indices=standing_for[parts.indices]),
        merged_probabilities(outcome_locations(model), kinds, model.probabilities, parts.height),
    )
    return pymatching.Matching.from_detector_error_model(errors, enable_correlations=True)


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
        decomposition = decompose(model)
        self._refuse(decomposition.undecomposed)
        parts, kinds = decomposition.parts, model.outcome_symptoms
        if self._is_correlated:
            parts, kinds = by_location(model, decomposition)
        self.revision = 2 if parts.height > decomposition.parts.height else 1
        edges = _edges(model, decomposition.rows, parts, kinds)
        self._matching = None
        if (edges.probabilities[edges.detectors.weights > 0] > 0).any():
            if self._is_correlated:
                self._matching = _correlated_graph(model, edges, parts, kinds)
            else:
                self._matching = _graph(edges)
        self._check_single_faults(np.array(decomposition.forced, np.int64))

    def _check_single_faults(self, forced: Array) -> None:
        """A decomposition that miscorrects many single faults, as for Steane's code, is none."""
        if not len(forced):
            return
        detectors, observables, probabilities = mechanisms(self._model)
        kinds = detectors.distinct_rows()[1]
        # No decoder corrects both of two faults with one syndrome.
        forced = forced[np.bincount(kinds)[kinds[forced]] == 1]
        shots, actual = (
            rows.take_rows(forced).to_packed().view(np.uint8)[:, :width]
            for rows, width in zip((detectors, observables), shot_bytes(self._model), strict=True)
        )
        wrong = forced[(self.decode(shots) != actual).any(axis=1)]
        share = probabilities[wrong].sum() / max(probabilities[1:].sum(), np.finfo(float).tiny)
        if share > _MOST_MISCORRECTED_SHARE:
            self._refuse(wrong.tolist())
        if share > 0:
            message = (
                f"Matching miscorrects {100 * share:.2g}% of the single faults of this experiment, "
                "since it splits their hyperedges. The decoder 'relay' keeps them whole."
            )
            warnings.warn(message, QecKitWarning, stacklevel=2)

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


class MatchingWithHeralds:
    """`matching` weighs the edges anew for each shot. Correlated matching cannot, and says so."""

    def __init__(self, heralds: Heralds, name: str) -> None:
        self.name, self.options, self._heralds = name, Options(), heralds
        # Building it also refuses a model that has no graph.
        self._blind = MatchingDecoder(heralds.blind, name)
        self._weighted = None
        if name == "matching-correlated":
            warn_of_ignored_heralds(f"The decoder '{name}'")
            self.seconds, self.revision = self._blind.seconds, 3
            return
        graph = decompose(heralds.blind)
        model = replace(heralds.blind, probabilities=heralds.background)
        edges = _edges(model, graph.rows, graph.parts, model.outcome_symptoms)
        self._weighted = HeraldedMatching(heralds, graph, edges)
        self.seconds, self.revision = self._weighted.seconds, 2

    def decode(self, detectors: Array) -> Array:
        """The observables of each shot's minimum-weight matching."""
        shots = checked_shots(detectors, len(self._heralds.detectors) + len(self._heralds.others))
        if self._weighted is not None:
            return self._weighted.decode(shots)
        events = self._heralds.split(shots)[1]
        return self._blind.decode(np.packbits(events, axis=1, bitorder="little"))


def matching_decoder(model: FaultModel, name: str) -> MatchingDecoder | MatchingWithHeralds:
    """`matching` or `matching-correlated`."""
    heralds = heralds_of(model)
    return MatchingDecoder(model, name) if heralds is None else MatchingWithHeralds(heralds, name)
