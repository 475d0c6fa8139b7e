"""Minimum-weight perfect matching, by PyMatching. `matching_decoder` makes the decoder.

With heralds, each shot gives the edges its own weights. PyMatching fixes its weights when it builds
a graph, so a shot with a herald needs a graph of its own. A shot that edges of weight 0 explain
needs none, since no matching weighs less.
"""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qeckit.algebra.components import join_rows
from qeckit.algebra.sparse import SparseRows
from qeckit.decoders import costs
from qeckit.decoders.elimination import ErasureSolver
from qeckit.decoders.protocol import (
    Decoder,
    Entry,
    Options,
    UnsuitableDecoderError,
    checked_shots,
    checkpoint,
)
from qeckit.faults.arrays import split_symptoms
from qeckit.faults.error_models import decomposed_error_model
from qeckit.faults.graphlike import (
    Decomposition,
    decompose,
    has_no_locations,
    with_parts,
    without_bare_observables,
)
from qeckit.faults.heralds import NO_DISCOUNTS, Discounts, Heralds, discounts_of, heralds_of
from qeckit.faults.mechanisms import (
    Mechanisms,
    flip_probabilities,
    mechanisms,
    merge_duplicates,
    outcome_blocks,
)
from qeckit.faults.model import FaultModel, shot_bytes
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, shorten

_NEAR_ONE = 1 - 1e-15


def _correlations(
    heralds: Heralds, decomposition: Decomposition, edges: Mechanisms, targets: Array
) -> Discounts:
    """An edge that was matched acts as a herald of those that share an unheralded fault with it."""
    parts = decomposition.parts
    shares = mechanisms(
        replace(heralds.blind, probabilities=heralds.unheralded.view())
    ).probabilities
    together: dict[tuple[int, int], float] = {}
    for kind in np.flatnonzero((shares > 0) & (parts.weights > 1)).tolist():
        own = [edge for edge in parts.row(kind).tolist() if targets[edge] >= 0]
        for first, second in itertools.permutations(own, 2):
            together[first, second] = together.get((first, second), 0.0) + shares[kind]
    if not together:
        return NO_DISCOUNTS
    matched, partners = np.array(list(together)).T
    given = np.minimum(np.array(list(together.values())) / edges.probabilities[matched], 0.5)
    return Discounts(targets[matched], targets[partners], np.log(1 / given - 1))


def _lowered(weights: Array, discounts: Discounts, fired: Array) -> Array:
    own, lowered = np.flatnonzero(fired[discounts.heralds]), weights.copy()
    np.minimum.at(lowered, discounts.parts[own], discounts.weights[own])
    return lowered


class _HeraldedMatching:
    """`edges` are the rows of the blind model's decomposition, as likely as without a herald.

    `unheralded` decodes the shots in which none fires.
    """

    def __init__(
        self,
        heralds: Heralds,
        decomposition: Decomposition,
        edges: Mechanisms,
        unheralded: Decoder,
        is_correlated: bool,
    ) -> None:
        self._heralds, self._unheralded = heralds, unheralded
        used = np.flatnonzero((edges.detectors.weights > 0) & (edges.probabilities > 0))
        rows = edges.detectors.take_rows(used)
        labels = join_rows(np.arange(rows.width), rows)
        sectors = np.full(edges.detectors.height, rows.width)
        sectors[used] = labels[rows.indices[rows.starts[:-1]]]
        targets = np.full(edges.detectors.height, -1)
        targets[used] = np.arange(len(used))
        self._correlations = NO_DISCOUNTS
        if is_correlated:
            self._correlations = _correlations(heralds, decomposition, edges, targets)
        if not len(self._correlations.parts):
            # A graph that holds no observable cannot change the answer.
            used = used[np.isin(sectors[used], sectors[used[edges.observables.weights[used] > 0]])]
            targets[:] = -1
            targets[used] = np.arange(len(used))
        self._watched = np.flatnonzero(np.isin(labels, sectors[used]))
        parts = decomposition.parts.take_rows(heralds.blind.outcome_symptoms[heralds.outcomes])
        self._discounts = discounts_of(heralds, parts, sectors).renumbered(targets)
        self._checks = edges.detectors.take_rows(used).take_columns(self._watched).to_scipy().T
        self._observables = edges.observables.take_rows(used).to_scipy().T
        self._each_edge = SparseRows.identity(len(used)).to_scipy().T
        probabilities = np.minimum(edges.probabilities[used], _NEAR_ONE)
        self._weights = np.log1p(-probabilities) - np.log(probabilities)
        is_free = self._discounts.weights == 0
        owners = self._discounts.heralds[is_free]
        free = decomposition.rows.take_rows(used[self._discounts.parts[is_free]])
        self._solver = ErasureSolver(heralds.detectors, heralds.others, owners, free, self._watched)
        graphs = 2 if len(self._correlations.parts) else 1
        self.seconds = graphs * (costs.MATCHING_GRAPH + costs.MATCHING_GRAPH_EDGE * len(used))

    def _matched(self, weights: Array, effects: Any, events: Array) -> Array:
        """The sum of the matched edges' columns of `effects`."""
        import pymatching

        graph = pymatching.Matching.from_check_matrix(
            self._checks, weights, faults_matrix=effects, use_virtual_boundary_node=True
        )
        return np.asarray(graph.decode(events))

    def _match(self, fired: Array, events: Array) -> Array:
        weights = _lowered(self._weights, self._discounts, fired)
        if len(self._correlations.parts):
            first = self._matched(weights, self._each_edge, events) > 0
            # An edge that a herald accounts for says nothing of the unheralded faults.
            weights = _lowered(weights, self._correlations, first & (weights == self._weights))
        return np.packbits(self._matched(weights, self._observables, events), bitorder="little")

    def decode(self, shots: Array) -> Array:
        """The observables of each shot's minimum-weight matching."""
        flips, is_explained = self._solver.solve(shots)
        has_negative_weights = (self._weights < 0).any() or (self._discounts.weights < 0).any()
        left = np.flatnonzero(has_negative_weights | ~is_explained)
        fired, events = self._heralds.split(shots[left])
        has_herald = fired[:, self._discounts.heralds].any(axis=1)
        if not has_herald.all():
            plain = np.packbits(events[~has_herald], axis=1, bitorder="little")
            flips[left[~has_herald]] = self._unheralded.decode(plain)
        for shot in np.flatnonzero(has_herald):
            checkpoint()
            flips[left[shot]] = self._match(fired[shot], events[shot, self._watched])
        return np.ascontiguousarray(flips)


MATCHING_REVISION = 4


def _graph(faults: Mechanisms) -> Any:
    import pymatching

    edges = merge_duplicates(faults)
    return pymatching.Matching.from_check_matrix(
        edges.detectors.to_scipy().T,
        weights=np.log1p(-edges.probabilities) - np.log(edges.probabilities),
        faults_matrix=edges.observables.to_scipy().T,
        use_virtual_boundary_node=True,
    )


def _edges(model: FaultModel, decomposition: Decomposition) -> Mechanisms:
    """Each row of the decomposition, with the probability that it is flipped."""
    rows, boundary = decomposition.rows, model.num_detectors
    return Mechanisms(
        rows.columns_between(0, boundary),
        rows.columns_between(boundary, rows.width),
        flip_probabilities(model, decomposition.parts),
    )


def _correlated_errors(model: FaultModel, edges: Mechanisms, parts: SparseRows) -> Any:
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
    return decomposed_error_model(
        model,
        edges.detectors.beside(edges.observables),
        parts._replace(indices=standing_for[parts.indices]),
        mechanisms(model).probabilities,
    )


def _correlated_graph(model: FaultModel, edges: Mechanisms, parts: SparseRows) -> Any:
    import pymatching

    errors = _correlated_errors(model, edges, parts)
    return pymatching.Matching.from_detector_error_model(errors, enable_correlations=True)


def _required(model: FaultModel, decomposition: Decomposition) -> Decomposition:
    for symptom in decomposition.undecomposed[:1]:
        flipped = model.symptoms.row(symptom)
        detectors = flipped[flipped < model.num_detectors].tolist()
        raise UnsuitableDecoderError(
            f"Matching cannot represent this experiment: one fault flips {len(detectors)} "
            f"detectors, {shorten(detectors)}, and this hyperedge has no graphlike "
            "decomposition into faults that flip at most two. "
            "Use the decoder 'relay', or 'auto' to have one chosen."
        )
    return decomposition


class MatchingDecoder:
    """Matching on the graph whose edges are the parts of the model's faults.

    `matching-correlated` matches twice, the second time with the edges that share a fault with
    those of the first answer made likelier. `miscorrected` is the share of the single faults that
    it gets wrong, because their hyperedges are split.
    """

    def __init__(
        self, model: FaultModel, name: str = "matching", given: Decomposition | None = None
    ) -> None:
        self.name, self._model, self.options = name, model, Options()
        self._is_correlated = name == "matching-correlated"
        self.seconds = costs.MATCHING_SHOT + costs.MATCHING_SHOT_DETECTOR * model.num_detectors
        if self._is_correlated:
            self.seconds *= costs.CORRELATED_SLOWDOWN
        exact = given or _required(model, decompose(model))
        self.decomposition = decomposition = without_bare_observables(model, exact)
        self.revision = 1
        if decomposition is not exact or _is_split_by_sectors(model, exact):
            self.revision = MATCHING_REVISION
        if self._is_correlated and _has_singles_at_one_location(model):
            self.revision = MATCHING_REVISION
        edges = _edges(model, decomposition)
        self._matching = None
        if (edges.probabilities[edges.detectors.weights > 0] > 0).any():
            if self._is_correlated:
                self._matching = _correlated_graph(model, edges, decomposition.parts)
            else:
                self._matching = _graph(edges)
        self.miscorrected = self._miscorrected_share(_suspects(model, exact, decomposition))

    def _miscorrected_share(self, suspects: Array) -> float:
        if not len(suspects):
            return 0.0
        detectors, observables, probabilities = mechanisms(self._model)
        kinds = detectors.distinct_rows()[1]
        # No decoder corrects both of two faults with one syndrome and different observables.
        classes = np.bincount(kinds[self._model.symptoms.distinct_rows()[0]])
        suspects = suspects[classes[kinds[suspects]] == 1]
        shots, actual = (
            rows.take_rows(suspects).to_packed().view(np.uint8)[:, :width]
            for rows, width in zip((detectors, observables), shot_bytes(self._model), strict=True)
        )
        wrong = suspects[(self.decode(shots) != actual).any(axis=1)]
        total = max(probabilities[1:].sum(), np.finfo(float).tiny)
        return float(probabilities[wrong].sum() / total)

    def decode(self, detectors: Array) -> Array:
        """The observables of each shot's minimum-weight matching."""
        shots = checked_shots(detectors, self._model.num_detectors)
        if self._matching is None or not len(shots):
            return np.zeros((len(shots), shot_bytes(self._model)[1]), np.uint8)
        with _shots_explained():
            predicted = self._matching.decode_batch(
                shots,
                bit_packed_shots=True,
                bit_packed_predictions=True,
                enable_correlations=self._is_correlated,
            )
        return np.asarray(predicted)


def _suspects(model: FaultModel, exact: Decomposition, used: Decomposition) -> Array:
    """The symptoms that matching may miscorrect.

    An edge that was given a bare observable can outweigh the fault that it is by itself, so then
    the neighbours of the split faults are suspects too.
    """
    forced = np.array(used.forced, np.int64)
    if used is exact:
        return forced
    detectors = split_symptoms(model)[0]
    is_near = np.isin(detectors.indices, detectors.take_rows(forced).indices)
    return np.union1d(forced, detectors.owners[is_near])


def _has_singles_at_one_location(model: FaultModel) -> bool:
    """Whether a location has two outcomes of one detector each, which revision 2 told apart."""
    is_single = split_symptoms(model)[0].weights == 1
    return any(
        (np.diff(locations[is_single[model.outcome_symptoms[outcomes]]]) == 0).any()
        for outcomes, locations in outcome_blocks(model)
    )


def _is_split_by_sectors(model: FaultModel, decomposition: Decomposition) -> bool:
    """Whether the sectors, and not a file's hints or the locations, have split some symptom."""
    hints = None if model.written is None else model.written.hints
    if hints is not None and np.array_equal(decomposition.parts.weights[1:], hints.weights[1:]):
        return False
    return has_no_locations(model) and bool((decomposition.parts.weights > 1).any())


@contextlib.contextmanager
def _shots_explained() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if "perfect matching" not in str(error):
            raise
        raise QecKitError(
            "A shot has detection events that no faults of the model explain, so it has no "
            "matching. Check that the model is that of these shots. decode_file counts such shots."
        ) from None


def _blind_decomposition(model: FaultModel, heralds: Heralds) -> Decomposition:
    """Decompose the faults without their heralds, or else with them and drop them after."""
    own = decompose(heralds.blind)
    if not own.undecomposed:
        return own
    whole = _required(model, decompose(model))
    columns = np.setdiff1d(np.arange(model.symptoms.width), heralds.detectors)
    symptoms = np.zeros(heralds.blind.symptoms.height, np.int64)
    symptoms[heralds.blind.outcome_symptoms] = model.outcome_symptoms
    parts, hints = whole.rows.take_columns(columns), whole.parts.take_rows(symptoms)
    found = with_parts(heralds.blind, parts, hints)
    assert found is not None
    return found


class _MatchingWithHeralds:
    """Either kind of matching, with the edges weighed anew for each shot."""

    revision = MATCHING_REVISION

    def __init__(self, model: FaultModel, heralds: Heralds, name: str) -> None:
        self.name, self.options, self._num_detectors = name, Options(), model.num_detectors
        background = heralds.unheralded_model
        plain = MatchingDecoder(background, name, _blind_decomposition(model, heralds))
        graph = plain.decomposition
        edges = _edges(background, graph)
        is_correlated = name == "matching-correlated"
        self._weighted = _HeraldedMatching(heralds, graph, edges, plain, is_correlated)
        self.seconds, self.miscorrected = self._weighted.seconds, plain.miscorrected

    def decode(self, detectors: Array) -> Array:
        """The observables of each shot's minimum-weight matching."""
        shots = checked_shots(detectors, self._num_detectors)
        with _shots_explained():
            return self._weighted.decode(shots)


def _build(name: str, model: FaultModel, _: Options) -> MatchingDecoder | _MatchingWithHeralds:
    """`matching` or `matching-correlated`."""
    heralds = heralds_of(model)
    if heralds is None:
        return MatchingDecoder(model, name)
    return _MatchingWithHeralds(model, heralds, name)


ENTRIES = [
    Entry(
        "matching",
        partial(_build, "matching"),
        ignores_correlations=lambda _: True,
        revision=MATCHING_REVISION,
    ),
    Entry(
        "matching-correlated", partial(_build, "matching-correlated"), revision=MATCHING_REVISION
    ),
]
