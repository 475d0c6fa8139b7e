"""Graphlike decomposition: faults as sums of edges, which flip at most two detectors each."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.components import join_rows
from qeckit.algebra.sparse import SparseRows, starts_of
from qeckit.faults.arrays import FaultArrays, once_per_model
from qeckit.faults.error_models import read_errors, stims_decomposed_model
from qeckit.faults.mechanisms import Mechanisms, mechanisms, outcome_blocks
from qeckit.faults.sectors import sectors_of
from qeckit.support.compilation import Array, inlined, int64, kernel, lowest_bit, popcount

# The search for a partition grows factorially with the number of detectors.
_MOST_DETECTORS = 12
# A kernel returns to Python after this many symptoms, so that a signal is handled.
_SYMPTOMS_PER_CALL = 2**12
_BOUNDARY = _NO_EDGE = -1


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
    sizes, is_edge = detectors.weights, np.zeros(detectors.height, bool)
    pieces = None
    if has_no_locations(model) and sizes.max() > 2:
        pieces = np.bincount(sectors_of(model).owners, minlength=len(sizes))
    for outcomes, locations in outcome_blocks(model):
        symptoms = model.outcome_symptoms[outcomes]
        single, pair = sizes[symptoms] == 1, sizes[symptoms] == 2
        if pieces is not None:
            is_mixed = pieces[symptoms[pair]] > 1
        else:
            firsts, keys = detectors.starts[symptoms], locations * (model.num_detectors + 1)
            singles = keys[single] + detectors.indices[firsts[single]]
            ends = (keys[pair] + detectors.indices[firsts[pair] + end] for end in (0, 1))
            is_mixed = np.all([np.isin(end, singles) for end in ends], axis=0)
        is_edge[symptoms[single]] = is_edge[symptoms[pair][~is_mixed]] = True
    return np.flatnonzero(is_edge)


class _EdgeTable(NamedTuple):
    """Detector d is the lower end of edges[starts[d]:starts[d + 1]], which lead to `partners`.

    Partners rise, with the boundary last, and the likeliest of parallel edges is first. `classes`
    has a hash of each symptom's observables. Hashes add up as those do.
    """

    starts: Array
    edges: Array
    partners: Array
    classes: Array


def _edge_table(faults: Mechanisms, edges: Array) -> _EdgeTable:
    detectors = faults.detectors
    lower = detectors.indices[detectors.starts[edges]]
    upper = detectors.indices[detectors.starts[edges + 1] - 1]
    order = np.lexsort((-faults.probabilities[edges], upper, upper == lower, lower))
    return _EdgeTable(
        starts_of(np.bincount(lower, minlength=detectors.width)),
        edges[order],
        np.where(upper == lower, _BOUNDARY, upper)[order].astype(np.int64),
        faults.observables.hashes(),
    )


@inlined
def _uncovered(detectors: Array, left: int, partner: int) -> int:
    """The set `left` without its lowest detector and this partner, or −1 if that is not in it."""
    left &= left - 1
    if partner == _BOUNDARY:
        return left
    for position in range(len(detectors)):
        if detectors[position] == partner and left >> position & 1:
            return left ^ (1 << position)
    return -1


@inlined
def _partition(
    table: _EdgeTable, detectors: Array, symptom: int, most: int, stack: Array, found: Array
) -> int:
    """Write at most this many edges that add up to a symptom and share no detector, and count them.

    The search is depth first. Row i of the stack has the set of the detectors that the first i
    edges leave, and how many edges of the lowest of them have been tried.
    """
    depth, stack[0, 0], stack[0, 1] = 0, (1 << len(detectors)) - 1, 0
    while depth >= 0:
        left = stack[depth, 0]
        lowest = detectors[lowest_bit(np.uint64(left))]
        entry = table.starts[lowest] + stack[depth, 1]
        if entry == table.starts[lowest + 1]:
            depth -= 1
            continue
        stack[depth, 1] += 1
        left = _uncovered(detectors, left, table.partners[entry])
        found[depth] = table.edges[entry]
        if left == 0:
            total = table.classes[symptom]
            for edge in found[: depth + 1]:
                total ^= table.classes[edge]
            if not total:
                return depth + 1
        elif left > 0 and popcount(np.uint64(left)) <= 2 * (most - depth - 1):
            depth += 1
            stack[depth, 0], stack[depth, 1] = left, 0
    return 0


@kernel
def _split_into_fewest(
    table: _EdgeTable, starts: Array, indices: Array, symptoms: Array, stack: Array, found: Array
) -> int:
    """Split symptoms until a hyperedge has no partition, and return how many came before that.

    `found` runs parallel to `indices`: a symptom's edges stand where its first detectors do.
    """
    for done in range(len(symptoms)):
        symptom, count = symptoms[done], int64(0)
        detectors = indices[starts[symptom] : starts[symptom + 1]]
        own, most = found[starts[symptom] : starts[symptom + 1]], (len(detectors) + 1) // 2
        while not count and 0 < most <= len(detectors) <= _MOST_DETECTORS:
            count = _partition(table, detectors, symptom, most, stack, own)
            most += 1
        own[count:] = _NO_EDGE
        if not count and len(detectors) > 2:
            return done
    return len(symptoms)


def _with_remnant(
    table: _EdgeTable, faults: Mechanisms, symptom: int
) -> tuple[list[int], tuple[int, ...]] | None:
    """Known edges taken greedily, pairs first as Stim does, and the columns of the remnant."""
    detectors = faults.detectors.row(symptom).tolist()
    left, observables = set(detectors), set(faults.observables.row(symptom).tolist())
    found = []
    for to_boundary, first in itertools.product((False, True), detectors):
        own = slice(table.starts[first], table.starts[first + 1])
        for edge, partner in zip(
            table.edges[own].tolist(), table.partners[own].tolist(), strict=True
        ):
            if first in left and (partner == _BOUNDARY if to_boundary else partner in left):
                found.append(edge)
                left -= {first, partner}
                observables ^= set(faults.observables.row(edge).tolist())
    if len(left) > 2:
        return None
    return found, (*sorted(left), *sorted(faults.detectors.width + it for it in observables))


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


def _linked(detectors: SparseRows, edges: Array, parts: SparseRows) -> Array:
    """The hyperedges that have two parts in one component of the graph of these edges."""
    labels = join_rows(np.arange(detectors.width), detectors.take_rows(edges))
    components = labels[detectors.indices[detectors.starts[parts.indices]]]
    keys = np.sort(parts.owners * detectors.width + components)
    linked = np.unique(keys[1:][keys[1:] == keys[:-1]] // max(detectors.width, 1))
    return np.asarray(linked[detectors.weights[linked] > 2])


def _decompose(model: FaultArrays) -> Decomposition:
    symptoms, faults = model.symptoms, mechanisms(model)
    detectors, edges = faults.detectors, _edges(model, faults.detectors)
    table, others = _edge_table(faults, edges), gf2.complement(edges, symptoms.height)
    # The largest go first, since in an LDPC code they end the work at once.
    others = others[np.argsort(-detectors.weights[others], kind="stable")]
    found = np.full(len(detectors.indices), _NO_EDGE, np.int32)
    stack = np.zeros((_MOST_DETECTORS, 2), np.int64)
    remnants: dict[tuple[int, ...], int] = {}
    greedy: list[tuple[int, int]] = []
    while len(others):
        block = others[:_SYMPTOMS_PER_CALL]
        done = _split_into_fewest(table, detectors.starts, detectors.indices, block, stack, found)
        for symptom in block[done : done + 1].tolist():
            if (split := _with_remnant(table, faults, symptom)) is None:
                return Decomposition(symptoms, SparseRows.identity(symptoms.height), [symptom], [])
            known, remnant = split
            if remnant:
                known.append(remnants.setdefault(remnant, symptoms.height + len(remnants)))
            greedy += [(symptom, part) for part in known]
        others = others[min(done + 1, len(block)) :]
    rows = symptoms.above(SparseRows.from_lists(list(remnants), symptoms.width))
    is_edge = found != _NO_EDGE
    exact = SparseRows(starts_of(is_edge)[detectors.starts], found[is_edge], rows.height)
    forced, pieces = np.array(greedy, np.int64).reshape(-1, 2).T
    whole = gf2.complement(np.append(np.flatnonzero(exact.weights), forced), symptoms.height)
    parts = SparseRows.from_coordinates(
        np.concatenate([exact.owners, forced, whole]),
        np.concatenate([exact.indices, pieces, whole]),
        (symptoms.height, rows.height),
    )
    forced = np.union1d(forced, _linked(detectors, edges, exact))
    return Decomposition(rows, parts, [], forced.tolist())


def without_bare_observables(model: FaultArrays, decomposition: Decomposition) -> Decomposition:
    """For a graph, which has no place for a part with no detector.

    Its observables go to the part of the same fault that is the least likely to happen alone.
    """
    rows, parts = decomposition.rows, decomposition.parts
    has_detectors = rows.columns_between(0, model.num_detectors).weights > 0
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
