"""A fault model as parts, each within one sector, and ties between them.

A Y fault flips the detectors of an X fault and those of a Z fault, so the three form cycles of
length four, which mislead belief propagation. The GARI transform (arXiv:2510.14060) removes them:
the detectors see only the distinct X parts and Z parts, and each Y fault ties two parts together.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.decoders.protocol import checkpoint
from qeckit.faults.heralds import NO_DISCOUNTS, Discounts, Heralds, discounts_of
from qeckit.faults.independent import Mechanisms, merge_duplicates, odd_probabilities
from qeckit.search.problem import Problem
from qeckit.search.sectors import check_classes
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


def _sectors(faults: Mechanisms) -> tuple[Array, Array]:
    """The sector of each detector, and whether that sector can flip an observable.

    Those that cannot are taken as one, since a fault can tie no more than two.
    """
    sectors = check_classes(Problem(faults.detectors, faults.observables), checkpoint)
    logical = faults.detectors.take_rows(np.flatnonzero(faults.observables.weights))
    pieces, owners = logical.pieces(sectors)
    is_pure = np.bincount(owners)[owners] == 1
    is_needed = np.isin(sectors, sectors[pieces.indices[pieces.starts[:-1][is_pure]]])
    if not is_needed.all():
        sectors[~is_needed] = sectors[~is_needed][0]
    return sectors, is_needed


def _discounts(heralds: Heralds, parts: SparseRows, sectors: Array) -> Discounts:
    """Every piece of a heralded fault is among the parts, which therefore come first."""
    faults = heralds.blind.symptoms.take_rows(heralds.blind.outcome_symptoms[heralds.outcomes])
    pieces, owners = faults.take_columns(np.arange(parts.width)).pieces(sectors)
    numbers = parts.above(pieces).distinct_rows()[1][parts.height :]
    own = SparseRows.from_coordinates(owners, numbers, (faults.height, parts.height))
    return discounts_of(heralds, own, sectors[parts.indices[parts.starts[:-1]]])


def parts_of(mechanisms: Mechanisms, split: bool, heralds: Heralds | None = None) -> Parts:
    """With `split` there are no ties, and only the sectors that can flip an observable.

    With `heralds`, the mechanisms are those of the blind model.
    """
    faults = merge_duplicates(mechanisms)
    sectors, is_needed = _sectors(faults)
    pieces, owners = faults.detectors.pieces(sectors)
    checkpoint()
    firsts, kinds = pieces.distinct_rows()
    sizes = np.bincount(owners)[owners]
    # A piece that flips an observable is also a fault by itself. The others get the empty last row.
    observables = faults.observables.above(SparseRows.empty(1, faults.observables.width))
    pure = np.full(len(firsts), faults.observables.height)
    pure[kinds[sizes == 1]] = owners[sizes == 1]
    leaders = pieces.indices[pieces.starts[firsts]]
    is_tied = np.zeros(len(owners), bool) if split else sizes == 2
    probabilities = faults.probabilities[owners]
    parts = Parts(
        pieces.take_rows(firsts),
        observables.take_rows(pure),
        odd_probabilities(kinds[~is_tied], probabilities[~is_tied], len(pure)),
        Ties(kinds[is_tied][::2], kinds[is_tied][1::2], probabilities[is_tied][::2]),
        is_needed,
        NO_DISCOUNTS if heralds is None else _discounts(heralds, pieces.take_rows(firsts), sectors),
    )
    # Neighbours in this order share detectors, and with them the processor's cache.
    order = np.argsort(leaders, kind="stable")
    if split:
        order = order[is_needed[leaders[order]]]
    targets = np.full(len(pure), -1)
    targets[order] = np.arange(len(order))
    return parts.merged(
        targets, parts.detectors.take_rows(order), parts.observables.take_rows(order)
    )
