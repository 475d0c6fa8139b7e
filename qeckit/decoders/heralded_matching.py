"""Matching with the weights that each shot's heralds give the edges.

PyMatching fixes its weights when it builds a graph, so a shot needs a graph of its own. Two kinds
of shot do without: those with no herald, and those that edges of weight 0 explain, since no
matching weighs less.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from qeckit.algebra.components import join_rows
from qeckit.decoders.erasure_solver import ErasureSolver
from qeckit.decoders.protocol import checkpoint
from qeckit.faults.graphlike import Decomposition
from qeckit.faults.heralds import Heralds, discounts_of
from qeckit.faults.independent import Mechanisms
from qeckit.support.compilation import Array

# Measured on surface-code circuits: building one graph, and each of its edges.
_SECONDS_PER_GRAPH, _SECONDS_PER_EDGE = 5e-5, 5e-7
_NEAR_ONE = 1 - 1e-15


class HeraldedMatching:
    """`edges` are the rows of the blind model's decomposition, as likely as without a herald."""

    def __init__(self, heralds: Heralds, decomposition: Decomposition, edges: Mechanisms) -> None:
        self._heralds = heralds
        used = np.flatnonzero((edges.detectors.weights > 0) & (edges.probabilities > 0))
        rows = edges.detectors.take_rows(used)
        labels = join_rows(np.arange(rows.width), rows)
        sectors = np.full(edges.detectors.height, rows.width)
        sectors[used] = labels[rows.indices[rows.starts[:-1]]]
        # A graph that holds no observable cannot change the answer.
        needed = sectors[used[edges.observables.weights[used] > 0]]
        used = used[np.isin(sectors[used], needed)]
        self._watched = np.flatnonzero(np.isin(labels, needed))
        parts = decomposition.parts.take_rows(heralds.blind.outcome_symptoms[heralds.outcomes])
        targets = np.full(edges.detectors.height, -1)
        targets[used] = np.arange(len(used))
        self._discounts = discounts_of(heralds, parts, sectors).renumbered(targets)
        self._checks = edges.detectors.take_rows(used).take_columns(self._watched).to_scipy().T
        self._observables = edges.observables.take_rows(used).to_scipy().T
        probabilities = np.minimum(edges.probabilities[used], _NEAR_ONE)
        self._weights = np.log1p(-probabilities) - np.log(probabilities)
        is_free = self._discounts.weights == 0
        free = decomposition.rows.take_rows(used[self._discounts.parts[is_free]])
        self._solver = ErasureSolver(heralds, self._discounts.heralds[is_free], free, self._watched)
        self._plain = self._graph(self._weights) if len(used) else None
        self.seconds = _SECONDS_PER_GRAPH + _SECONDS_PER_EDGE * len(used)

    def _graph(self, weights: Array) -> Any:
        import pymatching

        return pymatching.Matching.from_check_matrix(
            self._checks, weights, faults_matrix=self._observables, use_virtual_boundary_node=True
        )

    def _match(self, shot: Array) -> Array:
        fired, events = (bits[0] for bits in self._heralds.split(shot[np.newaxis]))
        graph, own = self._plain, np.flatnonzero(fired[self._discounts.heralds])
        assert graph is not None
        if len(own):
            weights = self._weights.copy()
            np.minimum.at(weights, self._discounts.parts[own], self._discounts.weights[own])
            graph = self._graph(weights)
        return np.packbits(graph.decode(events[self._watched]), bitorder="little")

    def decode(self, shots: Array) -> Array:
        """The observables of each shot's minimum-weight matching."""
        flips, is_explained = self._solver.solve(shots)
        if self._weights.min(initial=0) < 0:
            is_explained[:] = False
        for shot in np.flatnonzero(~is_explained):
            checkpoint()
            flips[shot] = self._match(shots[shot])
        return np.ascontiguousarray(flips)
