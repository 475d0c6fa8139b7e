"""Heralds: detectors that say where a fault struck, and not what it did.

They are recognised from the fault model alone, in two forms. In a circuit's model, every outcome
of a location flips the herald, and no location that does otherwise can flip it. Pauli channels
never look so, since the product of two errors that flip a detector leaves it alone. A detector
error model has lost the locations, and there each outcome is an error of its own. The end of a
repetition code looks the same, so such heralds count only if they are most of the detectors.
"""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.faults.fault_arrays import outcome_locations, split_symptoms
from qeckit.faults.fault_model import FaultModel
from qeckit.support.compilation import Array

# The Paulis on three qubits. The limit spares a look at the faults of most other detectors.
_MOST_OUTCOMES = 64
# Decoders keep a fault that always has its herald, as one that is this likely without it.
_NEARLY_NEVER = 1e-12


class Heralds(NamedTuple):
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
        """Those that flip a herald."""
        return np.flatnonzero(self.owners >= 0)

    @property
    def background(self) -> Array:
        """`unheralded`, but above 0 for every outcome that a herald can make likely."""
        return np.where(
            self.owners >= 0, np.maximum(self.unheralded, _NEARLY_NEVER), self.unheralded
        )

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


def _without_rivals(model: FaultModel, flips: _Flips, is_herald: Array, counts: Array) -> Array:
    """A location has one herald at most: the one that the fewest outcomes flip."""
    held = is_herald[flips.detectors]
    locations, detectors = flips.locations[held], flips.detectors[held]
    order = np.lexsort((detectors, counts[detectors], locations))
    losers = detectors[order][np.diff(locations[order], prepend=-1) == 0]
    return np.asarray(is_herald & ~np.isin(np.arange(model.num_detectors), losers))


def _herald_detectors(model: FaultModel, is_live: Array) -> Array:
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
    in_circuit = is_possible & ((alone == locations) | ((locations == 1) & (varies > 0)))
    if (in_circuit & (varies > 0)).any():
        return np.flatnonzero(_without_rivals(model, flips, in_circuit, counts))
    found = np.flatnonzero(_without_rivals(model, flips, is_possible & (alone > 0), counts))
    # Where no fault flips more than two detectors, a herald is one more node of the graph.
    if 2 * len(found) > size and split_symptoms(model)[0].weights.max() > 2:
        return found
    return found[:0]


def _find_heralds(model: FaultModel) -> Heralds | None:
    is_live = (model.probabilities > 0) & (model.outcome_symptoms > 0)
    detectors = _herald_detectors(model, is_live)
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


_KNOWN: WeakKeyDictionary[FaultModel, Heralds | None] = WeakKeyDictionary()


def heralds_of(model: FaultModel) -> Heralds | None:
    """The model's heralds, or None if it has none."""
    if model not in _KNOWN:
        _KNOWN[model] = _find_heralds(model)
    return _KNOWN[model]


class Discounts(NamedTuple):
    """Once heralds[i] has fired, parts[i] weighs no more than weights[i]. The heralds rise."""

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

    A weight is the log-odds of no part in that sector against this one, and at least 0. So all that
    an erasure can do weighs nothing.
    """
    outcomes, width = heralds.outcomes, max(parts.width, 1)
    entries = outcomes[parts.owners]
    keys, merged = np.unique(heralds.owners[entries] * width + parts.indices, return_inverse=True)
    owners, own = np.divmod(keys, width)
    probabilities = np.bincount(merged, heralds.given[entries], len(keys))
    groups = np.unique(owners * (sectors.max(initial=0) + 1) + sectors[own], return_inverse=True)[1]
    untouched = 1 - np.bincount(groups, probabilities)[groups]
    return Discounts(owners, own, np.log(np.maximum(untouched / probabilities, 1)).round(9))
