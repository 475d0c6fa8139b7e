"""A fault model as a check matrix with independent columns, as matching and BP take it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.faults.arrays import FaultArrays, once_per_model, outcome_locations, split_symptoms
from qeckit.support.compilation import Array

# Decoders take log-likelihood ratios, which are infinite at 0 and 1.
_NEAR_ZERO, _NEAR_ONE = 1e-300, 1 - 1e-15


class Mechanisms(NamedTuple):
    """The distinct symptoms, one per row, and the probability that each is flipped in a shot."""

    detectors: SparseRows
    observables: SparseRows
    probabilities: Array


def odd_probabilities(groups: Array, probabilities: Array, size: int) -> Array:
    """For each group of independent events, the probability that an odd number of them happen."""
    probabilities = np.minimum(probabilities, 1.0)
    with np.errstate(divide="ignore"):
        logarithms = np.log1p(-2 * np.minimum(probabilities, 1 - probabilities))
    odd = -np.expm1(np.bincount(groups, logarithms, size)) / 2
    flipped = np.bincount(groups[probabilities > 0.5], minlength=size) % 2 == 1
    return np.where(flipped, 1 - odd, odd)


def merged_probabilities(locations: Array, groups: Array, probabilities: Array, size: int) -> Array:
    """As `odd_probabilities`, for outcomes that are exclusive within a location."""
    pairs, inverse = np.unique(locations * size + groups, return_inverse=True)
    return odd_probabilities(pairs % size, np.bincount(inverse, probabilities), size)


def mechanisms(model: FaultArrays) -> Mechanisms:
    """Each symptom with its probability, for decoders that treat faults as independent."""
    probabilities = merged_probabilities(
        outcome_locations(model), model.outcome_symptoms, model.probabilities, model.symptoms.height
    )
    return Mechanisms(*split_symptoms(model), probabilities)


@once_per_model
def distinct_mechanisms(model: FaultArrays) -> Mechanisms:
    """As `mechanisms`, without the repeats of a symptom that a file's hints can bring.

    These are the same for a circuit and for any detector error model of it.
    """
    firsts, kinds = model.symptoms.distinct_rows()
    detectors, observables = (rows.take_rows(firsts) for rows in split_symptoms(model))
    probabilities = merged_probabilities(
        outcome_locations(model), kinds[model.outcome_symptoms], model.probabilities, len(firsts)
    )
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
