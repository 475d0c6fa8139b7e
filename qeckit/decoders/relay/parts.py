"""A fault model as parts, each within one sector, and ties between them.

A Y fault flips the detectors of an X fault and those of a Z fault, so the three form cycles of
length four, which mislead belief propagation. The GARI transform (arXiv:2510.14060) removes them:
the detectors see only the distinct X parts and Z parts, and each Y fault ties two parts together.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.faults.heralds import NO_DISCOUNTS, Discounts, Heralds, discounts_of
from qeckit.faults.independent import Mechanisms, odd_probabilities
from qeckit.faults.sectors import Sectors
from qeckit.support.compilation import Array


class Ties(NamedTuple):
    """The faults that are the sum of two parts."""

    first: Array
    second: Array
    probabilities: Array


class Parts(NamedTuple):
    """One part per row, in the order of their first detectors.

    `probabilities` are those of each part alone, without its ties. `is_needed` marks the detectors
    of the sectors that can flip an observable. `discounts` are what heralds make of the weights.
    """

    detectors: SparseRows
    observables: SparseRows
    probabilities: Array
    ties: Ties
    is_needed: Array
    discounts: Discounts

    @property
    def first_detectors(self) -> Array:
        """The lowest detector of each part."""
        return self.detectors.indices[self.detectors.starts[:-1]]

    def merged(self, targets: Array, detectors: SparseRows, observables: SparseRows) -> Parts:
        """The parts with these rows. Part i becomes row targets[i], or is dropped if that is −1."""
        first, second = targets[self.ties.first], targets[self.ties.second]
        is_whole = (first >= 0) & (second >= 0)
        alone = np.concatenate([targets, np.maximum(first, second)[~is_whole]])
        probabilities = np.concatenate([self.probabilities, self.ties.probabilities[~is_whole]])
        return Parts(
            detectors,
            observables,
            odd_probabilities(alone[alone >= 0], probabilities[alone >= 0], detectors.height),
            Ties(first[is_whole], second[is_whole], self.ties.probabilities[is_whole]),
            self.is_needed,
            self.discounts.renumbered(targets),
        )


def _discounts(heralds: Heralds, faults: Mechanisms, sectors: Sectors, kinds: Array) -> Discounts:
    """Piece i of the faults is part kinds[i]. They include each heralded fault with a detector."""
    blind, count = heralds.blind, len(faults.probabilities)
    heralded = blind.symptoms.take_rows(blind.outcome_symptoms[heralds.outcomes])
    numbers = faults.detectors.beside(faults.observables).above(heralded).distinct_rows()[1][count:]
    # The last row is empty, for the faults with no detector.
    parts = SparseRows.from_coordinates(
        sectors.owners, kinds, (count + 1, kinds.max(initial=0) + 1)
    )
    labels = np.zeros(parts.width, np.int64)
    labels[kinds] = sectors.piece_labels
    return discounts_of(heralds, parts.take_rows(np.minimum(numbers, count)), labels)


def parts_of(faults: Mechanisms, sectors: Sectors, split: bool, heralds: Heralds | None) -> Parts:
    """With `split` there are no ties, and only the sectors that can flip an observable.

    With `heralds`, the faults are those of the blind model.
    """
    pieces, owners = sectors.pieces, sectors.owners
    firsts, kinds = pieces.beside(sectors.effects).distinct_rows()
    is_tied = np.zeros(len(owners), bool) if split else np.bincount(owners)[owners] == 2
    probabilities = faults.probabilities[owners]
    parts = Parts(
        pieces.take_rows(firsts),
        sectors.effects.take_rows(firsts),
        odd_probabilities(kinds[~is_tied], probabilities[~is_tied], len(firsts)),
        Ties(kinds[is_tied][::2], kinds[is_tied][1::2], probabilities[is_tied][::2]),
        sectors.is_needed,
        NO_DISCOUNTS if heralds is None else _discounts(heralds, faults, sectors, kinds),
    )
    # Neighbours in this order share detectors, and with them the processor's cache.
    order = np.argsort(parts.first_detectors, kind="stable")
    if split:
        order = order[sectors.is_needed[parts.first_detectors[order]]]
    targets = np.full(len(firsts), -1)
    targets[order] = np.arange(len(order))
    return parts.merged(
        targets, parts.detectors.take_rows(order), parts.observables.take_rows(order)
    )
