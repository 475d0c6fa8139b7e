"""Matching with the weights that each shot's heralds give the edges.

PyMatching fixes its weights when it builds a graph, so a shot with a herald needs a graph of its
own. One that edges of weight 0 explain does without, since no matching weighs less.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from qeckit.algebra.components import join_rows
from qeckit.algebra.sparse import SparseRows
from qeckit.decoders.erasure_solver import ErasureSolver
from qeckit.decoders.protocol import Decoder, checkpoint
from qeckit.faults.fault_arrays import outcome_locations
from qeckit.faults.graphlike import Decomposition
from qeckit.faults.heralds import NO_DISCOUNTS, Discounts, Heralds, discounts_of
from qeckit.faults.independent import Mechanisms, merged_probabilities
from qeckit.support.compilation import Array

# Measured on surface-code circuits: building one graph, and each of its edges.
_SECONDS_PER_GRAPH, _SECONDS_PER_EDGE = 5e-5, 5e-7
_NEAR_ONE = 1 - 1e-15


def _correlations(
    heralds: Heralds, decomposition: Decomposition, edges: Mechanisms, targets: Array
) -> Discounts:
    """An edge that was matched acts as a herald of those that share an unheralded fault with it."""
    parts, kinds = decomposition.parts, heralds.blind.outcome_symptoms
    locations = outcome_locations(heralds.blind)
    shares = merged_probabilities(locations, kinds, heralds.unheralded, parts.height)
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


class HeraldedMatching:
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
        self.seconds = graphs * (_SECONDS_PER_GRAPH + _SECONDS_PER_EDGE * len(used))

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
