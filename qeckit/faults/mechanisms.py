"""A fault model as a check matrix with independent columns, as matching and BP take it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.faults.arrays import FaultArrays, once_per_model, split_symptoms
from qeckit.support.compilation import Array

# Decoders take log-likelihood ratios, which are infinite at 0 and 1.
_NEAR_ZERO, _NEAR_ONE = 1e-300, 1 - 1e-15
# A long experiment has ten times as many outcomes as symptoms, so they are taken in blocks.
_BLOCK_OUTCOMES = 2**16


class Mechanisms(NamedTuple):
    """The distinct symptoms, one per row, and the probability that each is flipped in a shot."""

    detectors: SparseRows
    observables: SparseRows
    probabilities: Array


class _Parities:
    """For each group of independent events, the probability that an odd number of them happen.

    Terms are summed in their order, so it does not matter how many are added at a time.
    """

    def __init__(self, size: int) -> None:
        self._logarithms, self._is_flipped = np.zeros(size), np.zeros(size, bool)

    def add(self, groups: Array, probabilities: Array) -> None:
        probabilities = np.minimum(probabilities, 1.0)
        with np.errstate(divide="ignore"):
            logarithms = np.log1p(-2 * np.minimum(probabilities, 1 - probabilities))
        np.add.at(self._logarithms, groups, logarithms)
        np.logical_xor.at(self._is_flipped, groups[probabilities > 0.5], True)

    def probabilities(self) -> Array:
        odd = -np.expm1(self._logarithms) / 2
        return np.where(self._is_flipped, 1 - odd, odd)


def odd_probabilities(groups: Array, probabilities: Array, size: int) -> Array:
    """For each group of independent events, the probability that an odd number of them happen."""
    parities = _Parities(size)
    parities.add(groups, probabilities)
    return parities.probabilities()


def outcome_blocks(model: FaultArrays) -> Iterator[tuple[slice, Array]]:
    """The outcomes of some whole locations at a time, and the location of each of them."""
    starts, first = model.location_starts, 0
    while first < model.num_locations:
        last = min(int(starts.searchsorted(starts[first] + _BLOCK_OUTCOMES)), model.num_locations)
        sizes = np.diff(starts[first : last + 1])
        yield slice(starts[first], starts[last]), np.repeat(np.arange(first, last), sizes)
        first = last


def flip_probabilities(model: FaultArrays, parts: SparseRows) -> Array:
    """The probability that each column is flipped, if symptom s flips those of row s.

    The outcomes of one location exclude each other, so their probabilities add up.
    """
    parities = _Parities(parts.width)
    for outcomes, locations in outcome_blocks(model):
        flipped = parts.take_rows(model.outcome_symptoms[outcomes])
        owners = flipped.owners
        keys = locations[owners] * parts.width + flipped.indices
        keys, pairs = np.unique(keys, return_inverse=True)
        parities.add(keys % parts.width, np.bincount(pairs, model.probabilities[outcomes][owners]))
    return parities.probabilities()


def mechanisms(model: FaultArrays) -> Mechanisms:
    """Each symptom with its probability, for decoders that treat faults as independent."""
    probabilities = flip_probabilities(model, SparseRows.identity(model.symptoms.height))
    return Mechanisms(*split_symptoms(model), probabilities)


@once_per_model
def distinct_mechanisms(model: FaultArrays) -> Mechanisms:
    """As `mechanisms`, without the repeats of a symptom that a file's hints can bring.

    These are the same for a circuit and for any detector error model of it.
    """
    firsts, kinds = model.symptoms.distinct_rows()
    detectors, observables = (rows.take_rows(firsts) for rows in split_symptoms(model))
    probabilities = flip_probabilities(model, SparseRows.identity(len(firsts)).take_rows(kinds))
    return Mechanisms(detectors, observables, probabilities)


def count_symptoms(model: FaultArrays) -> int:
    """The number of distinct symptoms, with the empty one."""
    if model.written is None:
        return model.symptoms.height
    return len(distinct_mechanisms(model).probabilities)


def without_likely_faults(faults: Mechanisms) -> tuple[Mechanisms, Array, Array]:
    """A fault with p > 0.5 is a certain one, undone with probability 1 − p.

    Returns the faults that undo, and the detectors and observables of the certain ones.
    """
    likely = np.flatnonzero(faults.probabilities > 0.5)
    detectors, observables = (
        (np.bincount(rows.take_rows(likely).indices, minlength=rows.width) % 2).astype(np.uint8)
        for rows in (faults.detectors, faults.observables)
    )
    probabilities = np.minimum(faults.probabilities, 1 - faults.probabilities)
    return faults._replace(probabilities=probabilities), detectors, observables


def merge_duplicates(faults: Mechanisms, keep_classes: bool = False) -> Mechanisms:
    """One column for each set of detectors, with the observables of its likeliest fault.

    Faults that flip no detector are left out: no decoder can see them. With `keep_classes`, faults
    that differ in their observables stay apart, since a herald can change which is the likeliest.
    """
    visible = np.flatnonzero((faults.detectors.weights > 0) & (faults.probabilities > 0))
    visible = visible[np.argsort(-faults.probabilities[visible], kind="stable")]
    keys = faults.detectors.beside(faults.observables) if keep_classes else faults.detectors
    firsts, groups = keys.take_rows(visible).distinct_rows()
    likeliest = visible[firsts]
    probabilities = odd_probabilities(groups, faults.probabilities[visible], len(firsts))
    return Mechanisms(
        faults.detectors.take_rows(likeliest),
        faults.observables.take_rows(likeliest),
        np.clip(probabilities, _NEAR_ZERO, _NEAR_ONE),
    )
