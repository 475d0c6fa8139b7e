"""Graphlike decomposition: faults as sums of edges, which flip at most two detectors each."""

from __future__ import annotations

import bisect
import itertools
from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.components import join_rows
from qeckit.algebra.sparse import SparseRows
from qeckit.faults.arrays import FaultArrays, once_per_model, outcome_locations
from qeckit.faults.error_models import read_errors, stims_decomposed_model
from qeckit.faults.mechanisms import mechanisms
from qeckit.faults.sectors import sectors_of
from qeckit.support.compilation import Array

# The search for a partition grows factorially with the number of detectors.
_MOST_DETECTORS = 12


class Decomposition(NamedTuple):
    """Row s of `parts` lists the `rows`, each an edge, that add up to symptom s.

    `rows` are the symptoms, and after them the *remnants*: what is left over from a hyperedge, and
    no fault flips alone. A remnant may have observables and no detector. `undecomposed` lists
    hyperedges that leave more than an edge. `forced` lists those that need a remnant, or decompose
    into edges that are linked anyway, unlike the X and Z halves of a Y error.
    """

    rows: SparseRows
    parts: SparseRows
    undecomposed: list[int]
    forced: list[int]


def has_no_locations(model: FaultArrays) -> bool:
    """Whether each outcome stands alone, as in a detector error model."""
    return model.num_locations == len(model.outcome_symptoms)


def _edges(model: FaultArrays, detectors: SparseRows) -> Array:
    """The symptoms with one or two detectors, but for Y errors that flip one in each sector.

    Where there are locations, those are the pairs that always arise as two singles.
    """
    sizes, symptoms = detectors.weights, model.outcome_symptoms
    single, pair = sizes[symptoms] == 1, sizes[symptoms] == 2
    if has_no_locations(model) and sizes.max() > 2:
        pieces = np.bincount(sectors_of(model).owners, minlength=len(sizes))
        is_mixed = pieces[symptoms[pair]] > 1
    else:
        firsts = detectors.starts[symptoms]
        keys = outcome_locations(model) * (model.num_detectors + 1)
        singles = keys[single] + detectors.indices[firsts[single]]
        ends = (keys[pair] + detectors.indices[firsts[pair] + end] for end in (0, 1))
        is_mixed = np.all([np.isin(end, singles) for end in ends], axis=0)
    return np.union1d(symptoms[single], symptoms[pair][~is_mixed])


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
        if left or observables:
            number = self._model.symptoms.height + len(self.remnants)
            found.append(self.remnants.setdefault((*sorted(left), *sorted(observables)), number))
        return found


@once_per_model
def decompose(model: FaultArrays) -> Decomposition:
    """The graphlike decomposition: a file's own, or else ours, or else Stim's of the circuit."""
    written = model.written
    if written is not None and (hinted := _as_hinted(model, written.parts, written.hints)):
        return hinted
    found = _decompose(model)
    if found.undecomposed:
        return _as_stim_does(model) or found
    return found


def _as_stim_does(model: FaultArrays) -> Decomposition | None:
    """Stim knows the X and Z parts of a Y error even where neither can happen alone."""
    errors = None if model.circuit is None else stims_decomposed_model(model.circuit)
    if errors is None:
        return None
    _, _, symptoms, written = read_errors(errors)
    if symptoms.width != model.symptoms.width:
        return None
    firsts, kinds = symptoms.above(model.symptoms).distinct_rows()
    # A symptom that Stim does not have is its own only part.
    parts = written.parts.above(model.symptoms)
    whole = SparseRows.identity(parts.height).take_rows(
        np.arange(written.parts.height, parts.height)
    )
    hints = written.hints._replace(width=parts.height).above(whole)
    return with_parts(model, parts, hints.take_rows(firsts[kinds[symptoms.height :]]))


def with_parts(model: FaultArrays, parts: SparseRows, hints: SparseRows) -> Decomposition | None:
    """Symptom s as the `parts` that row s of `hints` lists, if all of them are edges."""
    firsts, kinds = parts.distinct_rows()
    is_real = parts.weights[hints.indices] > 0
    shape = hints.height, len(firsts)
    hints = SparseRows.from_coordinates(hints.owners[is_real], kinds[hints.indices[is_real]], shape)
    return _as_hinted(model, parts.take_rows(firsts), hints)


def _as_hinted(model: FaultArrays, parts: SparseRows, hints: SparseRows) -> Decomposition | None:
    """As `with_parts`, for parts that are distinct."""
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


def without_bare_observables(model: FaultArrays, decomposition: Decomposition) -> Decomposition:
    """For a graph, which has no place for a part with no detector.

    Its observables go to the part of the same fault that is the least likely to happen alone.
    """
    rows, parts = decomposition.rows, decomposition.parts
    has_detectors = rows.take_columns(np.arange(model.num_detectors)).weights > 0
    seen = np.bincount(parts.owners, has_detectors[parts.indices], parts.height)
    affected = np.flatnonzero((seen > 0) & (seen < parts.weights)).tolist()
    if not affected:
        return decomposition
    alone = np.zeros(rows.height)
    alone[: model.symptoms.height] = mechanisms(model).probabilities
    lists, columns = parts.to_lists(), rows.to_lists()
    numbers = {tuple(row): number for number, row in enumerate(columns)}
    for symptom in affected:
        edges = [part for part in lists[symptom] if has_detectors[part]]
        bare = [part for part in lists[symptom] if not has_detectors[part]]
        carrier = min(edges, key=lambda edge: alone[edge])
        flipped = set(columns[carrier])
        for part in bare:
            flipped ^= set(columns[part])
        number = numbers.setdefault(tuple(sorted(flipped)), len(columns))
        if number == len(columns):
            columns.append(sorted(flipped))
        lists[symptom] = [number if edge == carrier else edge for edge in edges]
    return Decomposition(
        SparseRows.from_lists(columns, rows.width),
        SparseRows.from_lists(lists, len(columns)),
        decomposition.undecomposed,
        sorted({*decomposition.forced, *affected}),
    )
