"""Graphlike decomposition: faults as sums of edges, which flip at most two detectors each."""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.components import join_rows
from qeckit.algebra.sparse import SparseRows
from qeckit.faults.fault_model import FaultModel, outcome_locations
from qeckit.faults.independent import mechanisms
from qeckit.support.compilation import Array

# The search for a partition grows factorially with the number of detectors.
_MOST_DETECTORS = 12


class Decomposition(NamedTuple):
    """Row s of `parts` lists the symptoms, each an edge, that add up to symptom s.

    `undecomposed` lists hyperedges that are no such sum. `forced` lists those that decompose only
    into edges that are linked anyway, unlike the X and Z halves of a Y error.
    """

    parts: SparseRows
    undecomposed: list[int]
    forced: list[int]


def _edges(model: FaultModel, detectors: SparseRows) -> Array:
    """The symptoms with one or two detectors, but for pairs that always arise as two singles."""
    sizes, symptoms = detectors.weights, model.outcome_symptoms
    firsts = detectors.starts[symptoms]
    keys = outcome_locations(model) * (model.num_detectors + 1)
    single, pair = sizes[symptoms] == 1, sizes[symptoms] == 2
    singles = keys[single] + detectors.indices[firsts[single]]
    ends = [np.isin(keys[pair] + detectors.indices[firsts[pair] + end], singles) for end in (0, 1)]
    return np.union1d(symptoms[single], symptoms[pair][~(ends[0] & ends[1])])


class _Decomposer:
    def __init__(
        self, detectors: list[list[int]], observables: list[int], edges: list[int]
    ) -> None:
        self.detectors, self.observables = detectors, observables
        self.edges: dict[tuple[int, ...], list[int]] = {}
        for edge in edges:
            self.edges.setdefault(tuple(detectors[edge]), []).append(edge)

    def partition(self, detectors: list[int], observables: int, most: int) -> list[int] | None:
        """At most this many edges that partition the detectors and add up to the observables."""
        if not detectors:
            return None if observables else []
        if len(detectors) > 2 * most:
            return None
        first, *others = detectors
        for partner in [*others, None]:
            for edge in self.edges.get((first,) if partner is None else (first, partner), ()):
                rest = [other for other in others if other != partner]
                found = self.partition(rest, observables ^ self.observables[edge], most - 1)
                if found is not None:
                    return [edge, *found]
        return None

    def fewest_edges(self, symptom: int) -> list[int] | None:
        """A partition of a symptom into as few edges as possible."""
        detectors = self.detectors[symptom]
        if len(detectors) <= _MOST_DETECTORS:
            for most in range((len(detectors) + 1) // 2, len(detectors) + 1):
                if found := self.partition(detectors, self.observables[symptom], most):
                    return found
        return None


_KNOWN: WeakKeyDictionary[FaultModel, Decomposition] = WeakKeyDictionary()


def decompose(model: FaultModel) -> Decomposition:
    """The graphlike decomposition. It stops at the first hyperedge that has none."""
    if model not in _KNOWN:
        _KNOWN[model] = _decompose(model)
    return _KNOWN[model]


def _plainly_undecomposable(detectors: SparseRows, edges: Array) -> list[int]:
    """One hyperedge that is too large, or has a detector on no edge, as in LDPC codes."""
    is_on_edge = np.zeros(detectors.width, bool)
    is_on_edge[detectors.take_rows(edges).indices] = True
    is_hopeless = detectors.weights > _MOST_DETECTORS
    is_hopeless[detectors.owners[~is_on_edge[detectors.indices]]] = True
    return list(np.flatnonzero(is_hopeless & (detectors.weights > 2))[:1].tolist())


def _decompose(model: FaultModel) -> Decomposition:
    detectors, observables, probabilities = mechanisms(model)
    edges = _edges(model, detectors)
    if hyperedges := _plainly_undecomposable(detectors, edges):
        return Decomposition(SparseRows.identity(detectors.height), hyperedges, [])
    lists = detectors.to_lists()
    likeliest_first = edges[np.argsort(-probabilities[edges], kind="stable")].tolist()
    decomposer = _Decomposer(lists, gf2.to_integers(observables.to_packed()), likeliest_first)
    component = join_rows(np.arange(detectors.width), detectors.take_rows(edges)).tolist()
    parts: list[list[int]] = [[symptom] for symptom in range(len(lists))]
    undecomposed, forced = [], []
    for symptom in gf2.complement(edges, len(lists)).tolist():
        found = decomposer.fewest_edges(symptom)
        if found is not None:
            parts[symptom] = found
            linked = len({component[lists[edge][0]] for edge in found}) < len(found)
            if linked and len(lists[symptom]) > 2:
                forced.append(symptom)
        elif len(lists[symptom]) > 2:
            undecomposed.append(symptom)
            break
    return Decomposition(SparseRows.from_lists(parts, len(lists)), undecomposed, forced)
