"""Heralds: detectors that say where a fault struck, and not what it did.

They are recognised from the fault model alone, in two forms. In a circuit's model, every outcome
of a location flips the herald, and no location that does otherwise can flip it. Pauli channels
never look so, since the product of two errors that flip a detector leaves it alone.

A detector error model has lost the locations, and there each outcome is an error of its own. What
these errors flip besides the herald is then a group, or most of a small one. An ordinary detector
can look the same, but the probabilities below are then as true of it as of a herald. So no decoder
loses by the mistake, provided that none ignores a herald.

`heralds_of` finds them, and `discounts_of` gives the lower weights that faults have once one fires.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.faults.arrays import once_per_model, outcome_locations
from qeckit.faults.mechanisms import distinct_mechanisms
from qeckit.faults.model import FaultModel
from qeckit.min_weight.problem import Problem
from qeckit.min_weight.sectors import check_classes
from qeckit.support.compilation import Array

# The Paulis on three qubits. The limit spares a look at the faults of most other detectors.
_MOST_OUTCOMES = 64
# Decoders keep a fault that always has its herald, as one that is this likely without it.
_NEARLY_NEVER = 1e-12


@dataclass(frozen=True, eq=False)
class Heralds:
    """The `detectors` that are heralds, the `others`, and the `blind` model that has only those.

    Both models number their outcomes alike. Outcome j flips the herald detectors[owners[j]], or
    none if that is −1. It has the probability given[j] if that herald fired, and unheralded[j] if
    it did not, which for its own outcomes takes a second location that flips the herald back.
    """

    detectors: Array
    others: Array
    blind: FaultModel
    owners: Array
    given: Array
    unheralded: Array

    @property
    def outcomes(self) -> Array:
        """The outcomes that flip a herald."""
        return np.flatnonzero(self.owners >= 0)

    @cached_property
    def unheralded_model(self) -> FaultModel:
        """`blind` as it is when no herald fires, but with no outcome quite impossible."""
        least = np.where(self.owners >= 0, _NEARLY_NEVER, 0)
        return replace(self.blind, probabilities=np.maximum(self.unheralded, least))

    def split(self, shots: Array) -> tuple[Array, Array]:
        """The heralds and the other detectors of packed shots, with a byte for each."""
        bits = np.unpackbits(shots, axis=1, bitorder="little")
        return bits.take(self.detectors, axis=1), bits.take(self.others, axis=1)


class _Flips(NamedTuple):
    """Each pair of a location and a detector that it can flip.

    `always` says that all its outcomes do, `alone` that one flips nothing else, and `varies` that
    they differ in their symptoms.
    """

    locations: Array
    detectors: Array
    always: Array
    alone: Array
    varies: Array


def _flips(model: FaultModel, is_live: Array, candidates: Array) -> _Flips:
    rows, locations = model.symptoms.take_columns(candidates), outcome_locations(model)
    outcomes = np.flatnonzero(is_live & (rows.weights > 0)[model.outcome_symptoms])
    rows = rows.take_rows(model.outcome_symptoms[outcomes])
    outcomes = outcomes[rows.owners]
    keys = locations[outcomes] * model.num_detectors + candidates[rows.indices]
    keys, firsts, pairs = np.unique(keys, return_index=True, return_inverse=True)
    own, detectors = np.divmod(keys, model.num_detectors)
    symptoms = model.outcome_symptoms[outcomes]
    return _Flips(
        own,
        detectors,
        np.bincount(pairs) == np.bincount(locations, is_live)[own],
        np.bincount(pairs, model.symptoms.weights[symptoms] == 1) > 0,
        np.bincount(pairs, symptoms != symptoms[firsts][pairs]) > 0,
    )


def _one_per_location(model: FaultModel, flips: _Flips, is_herald: Array, counts: Array) -> Array:
    """A location has one herald at most: the one that the fewest outcomes flip."""
    held = is_herald[flips.detectors]
    locations, detectors = flips.locations[held], flips.detectors[held]
    order = np.lexsort((detectors, counts[detectors], locations))
    surplus = detectors[order][np.diff(locations[order], prepend=-1) == 0]
    return np.asarray(is_herald & ~np.isin(np.arange(model.num_detectors), surplus))


def _heralds_of_locations(model: FaultModel, is_live: Array) -> Array:
    symptoms, size = model.symptoms, model.num_detectors
    uses = np.bincount(model.outcome_symptoms, is_live, symptoms.height)
    counts = np.bincount(symptoms.indices, np.repeat(uses, symptoms.weights), size)[:size]
    candidates = np.flatnonzero((counts > 0) & (counts <= _MOST_OUTCOMES))
    if not len(candidates):
        return candidates
    flips = _flips(model, is_live, candidates)
    locations, always, alone, varies = (
        np.bincount(flips.detectors, marks, size)
        for marks in (None, flips.always, flips.alone, flips.varies)
    )
    is_possible = (locations > 0) & (always == locations)
    is_herald = is_possible & ((alone == locations) | ((locations == 1) & (varies > 0)))
    if not (is_herald & (varies > 0)).any():
        return candidates[:0]
    return np.flatnonzero(_one_per_location(model, flips, is_herald, counts))


def _span(members: set[int], most: int) -> set[int]:
    """All sums of the members, or some of them if there are more than `most`."""
    span = {0}
    for member in members:
        if member not in span and len(span) <= most:
            span |= {member ^ other for other in span}
    return span


def _looks_heralded(rests: set[int], known: set[int]) -> bool:
    """`rests` has hashes of what a detector's errors flip besides it, and `known` of all errors."""
    if 0 in rests and len(_span(rests, len(rests))) == len(rests):
        return True
    # A heralded channel on one qubit need not have all four Paulis. Those that it has must then
    # happen without it too, or to take it for a herald would lose what its parity says.
    return len(_span(rests, 4)) == 4 and rests <= known


def _on_a_graph(detectors: SparseRows, observables: SparseRows) -> Array:
    """Whether each detector is a node like any other: it has edges, and no hyperedge of its own."""
    labels = check_classes(Problem(detectors, observables))
    pieces = detectors.pieces(labels)[0]
    largest = np.zeros(detectors.width, np.int64)
    np.maximum.at(largest, pieces.indices, pieces.weights[pieces.owners])
    is_alone = np.bincount(labels, minlength=len(labels))[labels] == 1
    hyperedges = np.bincount(
        detectors.indices, detectors.weights[detectors.owners] > 2, len(labels)
    )
    return np.asarray((largest <= 2) & ~(is_alone & (hyperedges > 0)))


def _heralds_of_errors(model: FaultModel) -> Array:
    detectors, observables, _ = distinct_mechanisms(model)
    errors_of = detectors.transposed()
    hashes = detectors.beside(observables).hashes()
    known, own_hashes = set(hashes.tolist()), SparseRows.identity(detectors.width).hashes()
    rests = {}
    has_few_errors = (errors_of.weights > 1) & (errors_of.weights <= _MOST_OUTCOMES)
    for detector in np.flatnonzero(has_few_errors).tolist():
        rest = set((hashes[errors_of.row(detector)] ^ own_hashes[detector]).tolist())
        if _looks_heralded(rest, known):
            rests[detector] = rest
    # An error has one herald at most. Prefer one that can fire alone, then one with few errors.
    found, is_taken = [], np.zeros(detectors.height, bool)
    for detector in sorted(rests, key=lambda it: (0 not in rests[it], len(rests[it]))):
        if not is_taken[errors_of.row(detector)].any():
            is_taken[errors_of.row(detector)] = True
            found.append(detector)
    # The boundary of a surface code looks heralded, and is quicker to decode as it is.
    if found and _on_a_graph(detectors, observables)[found].all():
        found = []
    return np.sort(np.array(found, np.int64))


@once_per_model
def heralds_of(model: FaultModel) -> Heralds | None:
    """The model's heralds, or None if it has none."""
    is_live = (model.probabilities > 0) & (model.outcome_symptoms > 0)
    if model.written is None:
        detectors = _heralds_of_locations(model, is_live)
    else:
        detectors = _heralds_of_errors(model)
    if not len(detectors):
        return None
    columns = np.setdiff1d(np.arange(model.symptoms.width), detectors)
    rest = model.symptoms.take_columns(columns)
    firsts, kinds = rest.distinct_rows()
    blind = FaultModel(
        model.num_detectors - len(detectors),
        model.num_observables,
        model.location_starts,
        model.probabilities,
        kinds[model.outcome_symptoms].astype(np.int32),
        rest.take_rows(firsts),
    )
    flipped, of_symptom = model.symptoms.take_columns(detectors), np.full(rest.height, -1)
    of_symptom[flipped.owners] = flipped.indices
    owners = np.where(is_live, of_symptom[model.outcome_symptoms], -1)
    own = np.flatnonzero(owners >= 0)
    probabilities, locations = model.probabilities[own], outcome_locations(model)[own]
    totals = np.bincount(owners[own], probabilities)[owners[own]]
    given, unheralded = np.zeros(len(owners)), model.probabilities * is_live
    given[own] = probabilities / totals
    unheralded[own] *= np.clip(totals - np.bincount(locations, probabilities)[locations], 0, 1)
    return Heralds(detectors, columns[: blind.num_detectors], blind, owners, given, unheralded)


class Discounts(NamedTuple):
    """Once heralds[i] has fired, parts[i] weighs no more than weights[i]. The heralds rise.

    A negative weight says that the part is then likelier than not.
    """

    heralds: Array
    parts: Array
    weights: Array

    def renumbered(self, targets: Array) -> Discounts:
        """Part i becomes part targets[i], or is dropped if that is −1."""
        kept = targets[self.parts] >= 0
        return Discounts(self.heralds[kept], targets[self.parts[kept]], self.weights[kept])


NO_DISCOUNTS = Discounts(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


def discounts_of(heralds: Heralds, parts: SparseRows, sectors: Array) -> Discounts:
    """Row i of `parts` lists those of heralds.outcomes[i], and `sectors` has the sector of each.

    A weight is the log-odds of no part in that sector against this one. So all that an erasure can
    do weighs nothing.
    """
    outcomes, width = heralds.outcomes, max(parts.width, 1)
    entries = outcomes[parts.owners]
    keys, merged = np.unique(heralds.owners[entries] * width + parts.indices, return_inverse=True)
    owners, own = np.divmod(keys, width)
    probabilities = np.bincount(merged, heralds.given[entries], len(keys))
    groups = np.unique(owners * (sectors.max(initial=0) + 1) + sectors[own], return_inverse=True)[1]
    untouched = 1 - np.bincount(groups, probabilities)[groups]
    odds = np.maximum(untouched / probabilities, 1)
    is_likely = probabilities > 0.5
    odds[is_likely] = np.maximum(1 / probabilities[is_likely] - 1, _NEARLY_NEVER)
    return Discounts(owners, own, np.log(odds).round(9))


def spanning_rows(owners: Array, rows: SparseRows, weights: Array) -> Array:
    """For each herald in turn, its lightest rows that span all of its own."""
    order, chosen = np.lexsort((weights, owners)), []
    triples = zip(
        order.tolist(), owners[order].tolist(), rows.hashes()[order].tolist(), strict=True
    )
    for _, own in itertools.groupby(triples, key=lambda triple: triple[1]):
        basis: list[int] = []
        for row, _, digest in own:
            for earlier in basis:
                digest = min(digest, digest ^ earlier)
            if digest:
                basis.append(digest)
                chosen.append(row)
    return np.array(chosen, np.int64)
