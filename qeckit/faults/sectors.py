"""Telling the X detectors of a fault model from its Z detectors, by the faults alone.

A *sector* is the detectors of one type. A fault within one sector is *pure*. Any other, such as a Y
error, is the sum of one pure fault from each sector, and those are its *pieces*.

`check_classes` finds the finest classes of detectors with that property, which can be finer than
the types: a misread result between two detectors on the boundary is the sum of two boundary errors.
Classes are therefore joined wherever the faults show that they are of one type.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qeckit.algebra.components import join
from qeckit.algebra.sparse import SparseRows, places_among
from qeckit.faults.arrays import FaultArrays, once_per_model
from qeckit.faults.mechanisms import Mechanisms, mechanisms, odd_probabilities
from qeckit.min_weight.problem import Problem
from qeckit.min_weight.sectors import check_classes
from qeckit.support.compilation import Array

# Two classes are of one type if the faults between them exceed their pieces by this share.
_MOST_EXCESS = 0.05
_TINY = np.finfo(float).tiny


class Sectors(NamedTuple):
    """Detector d is in the sector labels[d], which `is_needed` if it can flip an observable.

    Row i of `pieces` has the detectors of a piece of the fault owners[i], and row i of `effects`
    its observables. `were_joined` says whether a needed sector holds several of the finest classes.
    """

    labels: Array
    is_needed: Array
    pieces: SparseRows
    effects: SparseRows
    owners: Array
    were_joined: bool

    @property
    def piece_labels(self) -> Array:
        """The sector of each piece."""
        return _labels_of(self.pieces, self.labels)

    @property
    def is_pure(self) -> Array:
        """Whether each piece is the whole of its fault."""
        return np.asarray(np.bincount(self.owners)[self.owners] == 1)


def _labels_of(pieces: SparseRows, labels: Array) -> Array:
    return np.asarray(labels[pieces.indices[pieces.starts[:-1]]])


def _cut(faults: Mechanisms, labels: Array, finest: Array) -> Sectors:
    pieces, owners = faults.detectors.pieces(labels)
    is_pure, kinds = np.bincount(owners)[owners] == 1, pieces.distinct_rows()[1]
    # A piece has the observables of the first pure fault with its detectors.
    pure_faults = np.zeros(len(kinds), np.int64)
    pure_faults[kinds[is_pure][::-1]] = owners[is_pure][::-1]
    effects = faults.observables.take_rows(np.where(is_pure, owners, pure_faults[kinds]))
    is_needed = np.isin(labels, _labels_of(pieces, labels)[effects.weights > 0])
    were_joined = bool((labels != finest)[is_needed].any())
    return Sectors(labels, is_needed, pieces, effects, owners, were_joined)


class _Links(NamedTuple):
    """Pairs of classes, with sums over the faults that have one piece in each.

    The sums are of the faults' probabilities, of their excess over the rarer piece's, and of the
    likelier piece's.
    """

    classes: Array
    together: Array
    excess: Array
    likelier: Array


class _Evidence:
    """Pairs of classes that are of one type. Faults are looked up by hashes of their detectors."""

    def __init__(self, faults: Mechanisms, sectors: Sectors) -> None:
        self._sectors = sectors
        self._hashes, kinds = np.unique(faults.detectors.hashes(), return_inverse=True)
        self._totals = odd_probabilities(kinds, faults.probabilities, len(self._hashes))

    def _probability(self, hashes: Array) -> Array:
        places = places_among(self._hashes, hashes)
        return np.where(self._hashes[places] == hashes, self._totals[places], 0.0)

    def _faults_with(self, count: int) -> tuple[Array, Array]:
        """A row for each distinct fault with this many pieces: their classes, and their hashes."""
        owners = self._sectors.owners
        rows = np.flatnonzero(np.bincount(owners)[owners] == count).reshape(-1, count)
        hashes = self._sectors.pieces.hashes()[rows]
        firsts = np.unique(np.bitwise_xor.reduce(hashes, axis=1), return_index=True)[1]
        return self._sectors.piece_labels[rows[firsts]], hashes[firsts]

    @cached_property
    def _links(self) -> _Links:
        classes, hashes = self._faults_with(2)
        together, apart = self._probability(hashes[:, 0] ^ hashes[:, 1]), self._probability(hashes)
        size = len(self._sectors.labels)
        keys, links = np.unique(classes[:, 0] * size + classes[:, 1], return_inverse=True)
        excess = np.maximum(together - apart.min(axis=1), 0)
        sums = (np.bincount(links, it, len(keys)) for it in (together, excess, apart.max(axis=1)))
        return _Links(np.stack(np.divmod(keys, size), axis=1), *sums)

    def from_two_pieces(self) -> Array:
        """Wherever a Y error can happen its pieces can too, so it is no likelier than they are."""
        links = self._links
        return np.asarray(links.classes[links.excess > _MOST_EXCESS * links.together])

    def from_three_pieces(self) -> Array:
        """Two of three pieces have one type, so they are a fault. Often only one pair is."""
        classes, hashes = self._faults_with(3)
        whole = np.bitwise_xor.reduce(hashes, axis=1)[:, np.newaxis]
        # Column i says whether the fault is still one without piece i.
        is_fault = self._probability(whole ^ hashes) > 0
        is_clear = is_fault.sum(axis=1) == 1
        return np.asarray(classes[is_clear][~is_fault[is_clear]].reshape(-1, 2))

    def from_many_types(self) -> Array:
        """The needed classes of a fault that would have more than two types."""
        sectors = self._sectors
        classes, owners = sectors.piece_labels, sectors.owners
        is_needed = sectors.is_needed[classes]
        types = np.bincount(owners, is_needed) + (np.bincount(owners, ~is_needed) > 0)
        own = np.flatnonzero(is_needed & (types[owners] > 2))
        is_pair = owners[own[1:]] == owners[own[:-1]]
        return np.asarray(np.stack([classes[own[1:]], classes[own[:-1]]], axis=1)[is_pair])

    def from_odd_cycles(self) -> Array:
        """Types cannot alternate around an odd cycle of links, so its strongest are no Y errors."""
        links, size = self._links, len(self._sectors.labels)
        is_needed = self._sectors.is_needed[links.classes]
        first, second = np.where(is_needed, links.classes, size)[is_needed.any(axis=1)].T
        # Item 2c + t is the claim that class c has type t. Claims that imply each other are joined.
        claims = np.arange(2 * size + 2)
        join(claims, np.append(2 * first, 2 * first + 1), np.append(2 * second + 1, 2 * second))
        is_odd = claims[0::2] == claims[1::2]
        suspects = np.flatnonzero(is_odd[links.classes[:, 0]] & is_needed.all(axis=1))
        strengths = links.together[suspects] / np.maximum(links.likelier[suspects], _TINY)
        return np.asarray(links.classes[suspects[strengths >= 0.9 * strengths.max(initial=0)]])


def _of_one_type(faults: Mechanisms, sectors: Sectors) -> Array:
    """Some pairs of classes to join, by the surest evidence. To join too many loses only time."""
    if sectors.is_pure.all():
        return np.zeros((0, 2), np.int64)
    evidence = _Evidence(faults, sectors)
    pairs = np.concatenate([evidence.from_two_pieces(), evidence.from_three_pieces()])
    if not len(pairs):
        pairs = evidence.from_many_types()
    if not len(pairs):
        pairs = evidence.from_odd_cycles()
    return pairs


def find_sectors(faults: Mechanisms, checkpoint: Callable[[], None] = lambda: None) -> Sectors:
    """The sectors of these faults, and each fault's pieces. A fault with no detector has none."""
    problem = Problem(faults.detectors, faults.observables)
    finest = check_classes(problem, checkpoint)
    sectors = _cut(faults, finest, finest)
    while len(pairs := _of_one_type(faults, sectors)):
        labels = sectors.labels.copy()
        join(labels, pairs[:, 0], pairs[:, 1])
        sectors = _cut(faults, check_classes(problem, checkpoint, labels), finest)
    unneeded = np.unique(sectors.labels[~sectors.is_needed])
    if len(unneeded) > 1:
        # They are taken as one, so that no fault has more than two pieces.
        sectors = _cut(faults, np.where(sectors.is_needed, sectors.labels, unneeded[0]), finest)
    return sectors


@once_per_model
def sectors_of(model: FaultArrays) -> Sectors:
    """The sectors of a model, whose faults are its symptoms."""
    return find_sectors(mechanisms(model))
