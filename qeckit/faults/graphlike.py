"""Graphlike decomposition: faults as sums of edges, which flip at most two detectors each."""

from __future__ import annotations

import bisect
import itertools
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.components import join_rows
from qeckit.algebra.sparse import SparseRows
from qeckit.faults.fault_arrays import FaultArrays, outcome_locations
from qeckit.faults.independent import mechanisms
from qeckit.support.compilation import Array

# The search for a partition grows factorially with the number of detectors.
_MOST_DETECTORS = 12


class Decomposition(NamedTuple):
    """Row s of `parts` lists the `rows`, each an edge, that add up to symptom s.

    `rows` are the symptoms, and after them the *remnants*: edges that are left over from a
    hyperedge, and that no fault flips alone. `undecomposed` lists hyperedges that leave more than
    an edge. `forced` lists those that need a remnant, or decompose into edges that are linked
    anyway, unlike the X and Z halves of a Y error.
    """

    rows: SparseRows
    parts: SparseRows
    undecomposed: list[int]
    forced: list[int]


def _edges(model: FaultArrays, detectors: SparseRows) -> Array:
    """The symptoms with one or two detectors, but for pairs that always arise as two singles."""
    sizes, symptoms = detectors.weights, model.outcome_symptoms
    firsts = detectors.starts[symptoms]
    keys = outcome_locations(model) * (model.num_detectors + 1)
    single, pair = sizes[symptoms] == 1, sizes[symptoms] == 2
    singles = keys[single] + detectors.indices[firsts[single]]
    ends = [np.isin(keys[pair] + detectors.indices[firsts[pair] + end], singles) for end in (0, 1)]
    return np.union1d(symptoms[single], symptoms[pair][~(ends[0] & ends[1])])


class _Decomposer:
    """Edges are the numbers of rows. Of parallel ones, the likeliest is tried first."""

    def __init__(self, model: FaultArrays, edges: Array) -> None:
        self._model = model
        self._edges: dict[tuple[int, ...], list[int]] = {}
        self._observables: dict[int, frozenset[int]] = {}
        self.remnants: dict[tuple[int, ...], int] = {}
        for edge, row in zip(
            edges.tolist(), model.symptoms.take_rows(edges).to_lists(), strict=True
        ):
            detectors, self._observables[edge] = self._halves(row)
            self._edges.setdefault(tuple(detectors), []).append(edge)

    def _halves(self, row: list[int]) -> tuple[list[int], frozenset[int]]:
        count = bisect.bisect_left(row, self._model.num_detectors)
        return row[:count], frozenset(row[count:])

    def _partition(
        self, detectors: list[int], observables: frozenset[int], most: int
    ) -> list[int] | None:
        """At most this many edges that partition the detectors and add up to the observables."""
        if not detectors:
            return None if observables else []
        if len(detectors) > 2 * most:
            return None
        first, *others = detectors
        for partner in [*others, None]:
            for edge in self._edges.get((first,) if partner is None else (first, partner), ()):
                rest = [other for other in others if other != partner]
                found = self._partition(rest, observables ^ self._observables[edge], most - 1)
                if found is not None:
                    return [edge, *found]
        return None

    def fewest_edges(self, row: list[int]) -> list[int] | None:
        """A partition of a symptom into as few edges as possible."""
        detectors, observables = self._halves(row)
        if len(detectors) <= _MOST_DETECTORS:
            for most in range((len(detectors) + 1) // 2, len(detectors) + 1):
                if found := self._partition(detectors, observables, most):
                    return found
        return None

    def with_remnant(self, row: list[int]) -> list[int] | None:
        """Known edges taken greedily, pairs first as Stim does, and one edge for what is left."""
        detectors, observables = self._halves(row)
        left, found = set(detectors), []
        for ends in (*itertools.combinations(detectors, 2), *zip(detectors)):
            if ends in self._edges and left.issuperset(ends):
                found.append(self._edges[ends][0])
                left.difference_update(ends)
                observables ^= self._observables[found[-1]]
        if len(left) > 2:
            return None
        if left:
            number = self._model.symptoms.height + len(self.remnants)
            found.append(self.remnants.setdefault((*sorted(left), *sorted(observables)), number))
        return found


_KNOWN: WeakKeyDictionary[FaultArrays, Decomposition] = WeakKeyDictionary()


def decompose(model: FaultArrays) -> Decomposition:
    """The graphlike decomposition. It stops at the first hyperedge that has none."""
    if model not in _KNOWN:
        _KNOWN[model] = _as_hinted(model) or _decompose(model)
    return _KNOWN[model]


def _as_hinted(model: FaultArrays) -> Decomposition | None:
    """The decomposition that a detector error model states, if it leaves no hyperedge whole."""
    if model.written is None:
        return None
    parts, hints = model.written.parts, model.written.hints
    edges = parts.take_columns(np.arange(model.num_detectors))
    if edges.weights[hints.indices].max(initial=0) > 2:
        return None
    # A part that is an error by itself has that symptom's row, and any other is a remnant.
    is_alone = hints.weights[hints.owners] == 1
    numbers = np.full(parts.height, -1)
    numbers[hints.indices[is_alone]] = hints.owners[is_alone]
    remnants = np.intersect1d(np.flatnonzero(numbers < 0), hints.indices)
    numbers[remnants] = model.symptoms.height + np.arange(len(remnants))
    rows = model.symptoms.above(parts.take_rows(remnants))
    split = SparseRows.from_coordinates(
        np.append(0, hints.owners),
        np.append(0, numbers[hints.indices]),
        (hints.height, rows.height),
    )
    seen = edges.weights[hints.indices] > 0
    owners, used = hints.owners[seen], edges.take_rows(hints.indices[seen])
    components = join_rows(np.arange(edges.width), used)[used.indices[used.starts[:-1]]]
    pairs, counts = np.unique(owners * max(edges.width, 1) + components, return_counts=True)
    linked = pairs[counts > 1] // max(edges.width, 1)
    is_hyperedge = np.bincount(owners, used.weights, hints.height) > 2
    return Decomposition(rows, split, [], np.unique(linked[is_hyperedge[linked]]).tolist())


def _decompose(model: FaultArrays) -> Decomposition:
    symptoms, (detectors, _, probabilities) = model.symptoms, mechanisms(model)
    edges, sizes = _edges(model, detectors), detectors.weights
    decomposer = _Decomposer(model, edges[np.argsort(-probabilities[edges], kind="stable")])
    component = join_rows(np.arange(detectors.width), detectors.take_rows(edges))
    component_of = dict(
        zip(
            edges.tolist(),
            component[detectors.indices[detectors.starts[edges]]].tolist(),
            strict=True,
        )
    )
    others = gf2.complement(edges, symptoms.height)
    parts: dict[int, list[int]] = {}
    forced = []
    # The largest go first, since in an LDPC code they end the work at once.
    for symptom in others[np.argsort(-sizes[others], kind="stable")].tolist():
        row, is_hyperedge = symptoms.row(symptom).tolist(), sizes[symptom] > 2
        if (found := decomposer.fewest_edges(row)) is not None:
            parts[symptom] = found
            if is_hyperedge and len({component_of[edge] for edge in found}) < len(found):
                forced.append(symptom)
        elif is_hyperedge:
            if (found := decomposer.with_remnant(row)) is None:
                return Decomposition(symptoms, SparseRows.identity(symptoms.height), [symptom], [])
            parts[symptom] = found
            forced.append(symptom)
    rows = symptoms.above(SparseRows.from_lists(list(decomposer.remnants), symptoms.width))
    lists = [parts.get(symptom, [symptom]) for symptom in range(symptoms.height)]
    return Decomposition(rows, SparseRows.from_lists(lists, rows.height), [], sorted(forced))


def by_location(model: FaultArrays, decomposition: Decomposition) -> tuple[SparseRows, Array]:
    """Decompositions that differ from place to place, and the one of each outcome.

    Where one location can flip each end of an edge alone, both at once are two faults of it that
    correlated matching should know as such. Stim decomposes so too. Row s stays that of symptom s.
    """
    parts, symptoms = decomposition.parts, model.outcome_symptoms
    detectors = decomposition.rows.take_columns(np.arange(model.num_detectors))
    is_single = detectors.weights[symptoms] == 1
    singles = np.bincount(outcome_locations(model)[is_single], minlength=model.num_locations)
    kinds, numbers = symptoms.astype(np.int64), dict[tuple[int, ...], int]()
    for location in np.flatnonzero(singles > 1):
        outcomes = range(model.location_starts[location], model.location_starts[location + 1])
        alone = {detectors.row(symptoms[it])[0]: symptoms[it] for it in outcomes if is_single[it]}
        for outcome in outcomes:
            edges = parts.row(symptoms[outcome]).tolist()
            pieces = sorted(
                piece
                for edge in edges
                for piece in _as_singles(decomposition.rows, detectors, edge, alone)
            )
            if len(pieces) > len(edges):
                kinds[outcome] = numbers.setdefault(tuple(pieces), parts.height + len(numbers))
    return parts.above(SparseRows.from_lists(list(numbers), parts.width)), kinds


def _as_singles(
    rows: SparseRows, detectors: SparseRows, edge: int, alone: dict[int, int]
) -> list[int]:
    """The two symptoms of `alone` that add up to an edge, or else the edge."""
    ends = [alone.get(detector) for detector in detectors.row(edge)]
    singles = [int(single) for single in ends if single is not None]
    if len(singles) == 2 and set(rows.row(singles[0])) ^ set(rows.row(singles[1])) == set(
        rows.row(edge)
    ):
        return singles
    return [edge]
