"""The detecting regions of parities, and making them smaller by adding parities to each other.

The faults are X, Y and Z on each qubit after each two-qubit gate, measurement and reset, and each
misread result. A region's weight is the number of those in it. That goes by no basis of Paulis, and
the product of an X and a Z detector is never lighter than either, which keeps the two apart.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.program import Program
from qeckit.detectors.parities import Parity
from qeckit.detectors.places import symptoms_everywhere
from qeckit.support.compilation import Array

# Rows at a time, in the product that finds where a step is possible.
_BLOCK_ROWS = 8192


def _distinct(places: Array) -> Array:
    """Any two faults of a place fix the third."""
    ordered = np.sort(places, axis=1).astype(np.int64)
    return np.asarray(places[np.unique(ordered[:, 1] << 32 | ordered[:, 2], return_index=True)[1]])


class Regions:
    """Parities by their numbers. Faults that flip the same parities are one, with a count.

    The circuit's `own` come after those that were `found`. `spans` has each one's start and end.
    `places` has the three faults of each distinct place, with −1 for one that flips nothing.
    Few parities change, so a region becomes a set only when it is first asked for.
    """

    def __init__(
        self, circuit: Circuit, lowered: Program, found: list[Parity], own: list[frozenset[int]]
    ) -> None:
        self.results = [it.results for it in found] + own
        self.spans = np.array([it[1:] for it in found] + [(0, 0)] * len(own), np.int64).reshape(
            -1, 2
        )
        by_result = SparseRows.from_lists(self.results, circuit.num_measurements).transposed()
        self.by_fault, places = symptoms_everywhere(lowered, circuit.num_qubits, by_result)
        self.counts = np.bincount(places[places >= 0], minlength=self.by_fault.height)
        self.places = _distinct(places[places.max(axis=1, initial=-1) >= 0])
        self.by_parity = self.by_fault.transposed()
        self.weights: list[int] = self.sums(self.counts).astype(np.int64).tolist()
        self._counts: list[int] = self.counts.tolist()
        self._lifetimes: list[int] = np.diff(self.spans)[:, 0].clip(1).tolist()
        self._regions: dict[int, set[int]] = {}
        self._flipped: dict[int, set[int]] = {}

    def sums(self, values: Array) -> Array:
        """For each parity as it was given, the sum of these values over its faults."""
        rows = self.by_parity
        return np.bincount(rows.owners, values[rows.indices], rows.height)

    def width(self, parity: int) -> float:
        """Its weight in each layer that it lives."""
        return self.weights[parity] / self._lifetimes[parity]

    def region(self, parity: int) -> set[int]:
        """The faults that flip it."""
        if parity not in self._regions:
            self._regions[parity] = set(self.by_parity.row(parity).tolist())
        return self._regions[parity]

    def flipped_by(self, fault: int) -> set[int]:
        """The parities that it flips."""
        if fault not in self._flipped:
            self._flipped[fault] = set(self.by_fault.row(fault).tolist())
        return self._flipped[fault]

    def current(self) -> SparseRows:
        """A row for each parity, with its faults as they are now."""
        changed = sorted(self._regions)
        places = np.arange(self.by_parity.height)
        places[changed] = len(places) + np.arange(len(changed))
        rows = SparseRows.from_lists([self._regions[it] for it in changed], self.by_parity.width)
        return self.by_parity.above(rows).take_rows(places)

    def overlaps(self, parity: int) -> dict[int, int]:
        """The weight that it shares with each other parity."""
        shared: dict[int, int] = defaultdict(int)
        for fault in self.region(parity):
            count = self._counts[fault]
            for other in self.flipped_by(fault):
                shared[other] += count
        shared.pop(parity, None)
        return shared

    def add(self, parity: int, other: int) -> None:
        """Replace a parity by its sum with another."""
        region = self.region(parity)
        for fault in self.region(other):
            self.weights[parity] += self._counts[fault] * (-1 if fault in region else 1)
            self.flipped_by(fault).symmetric_difference_update((parity,))
        region ^= self.region(other)
        self.results[parity] ^= self.results[other]

    def _lie_within(self, inner: Array, outer: Array | int) -> Array:
        """A parity is added only to one that lives at least as long, so that none grows in time."""
        starts, ends = self.spans.T
        return np.asarray((starts[inner] >= starts[outer]) & (ends[inner] <= ends[outer]))

    def _best_step(self, parity: int, usable: set[int]) -> int | None:
        gains = {it: 2 * shared - self.weights[it] for it, shared in self.overlaps(parity).items()}
        others = sorted(
            (it for it in gains if gains[it] > 0 and it in usable), key=lambda it: (-gains[it], it)
        )
        return next((it for it in others if self._lie_within(np.array(it), parity)), None)

    def _improvable(self, parities: list[int], usable: set[int]) -> list[int]:
        """Those that some usable parity makes lighter."""
        rows = self.current()
        others = np.array(sorted(usable), np.int64)
        weighted = (
            rows.take_rows(others).to_scipy().astype(np.int64).multiply(self.counts).T.tocsr()
        )
        weights, found = np.array(self.weights), []
        for first in range(0, len(parities), _BLOCK_ROWS):
            own = np.array(parities[first : first + _BLOCK_ROWS], np.int64)
            shared = (rows.take_rows(own).to_scipy() @ weighted).tocoo()
            partners = others[shared.col]
            gains = (2 * shared.data > weights[partners]) & (own[shared.row] != partners)
            gains &= self._lie_within(partners, own[shared.row])
            found += np.unique(own[shared.row[gains]]).tolist()
        return found

    def lighten(self, parities: Iterable[int], usable: Iterable[int]) -> None:
        """Add usable parities to these while that makes one lighter. One may end up empty."""
        movable, partners = set(parities), set(usable)
        waiting = self._improvable(sorted(movable), partners) if partners else []
        while waiting:
            nearby: set[int] = set()
            # The heaviest go first, so that of two copies the lighter one stays.
            for parity in sorted(waiting, key=lambda it: (-self.weights[it], -it)):
                weight = self.weights[parity]
                while (other := self._best_step(parity, partners)) is not None:
                    self.add(parity, other)
                if self.weights[parity] < weight and parity in partners:
                    shared = self.overlaps(parity)
                    nearby.update(it for it in shared if 2 * shared[it] > self.weights[parity])
            waiting = list(nearby & movable)
