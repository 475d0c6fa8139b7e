"""The weight of an error up to stabilizers, from a table of the light errors' syndromes."""

from __future__ import annotations

import numpy as np

from qeckit.algebra import gf2
from qeckit.gadgets.verified import costs
from qeckit.support.compilation import Array


def keys_of(rows: Array) -> Array:
    """One value for each packed row. They can be sorted, and are equal only if the rows are."""
    if rows.shape[1] == 1:
        return rows[:, 0]
    return np.ascontiguousarray(rows).view(f"S{8 * rows.shape[1]}")[:, 0]


def packed(rows: list[int], bits: int) -> Array:
    """Integers as packed rows, with at least one word."""
    return gf2.from_integers(rows, max(1, bits))


class ErrorWeights:
    """For errors of one type, given the stabilizers of the state that detect them.

    Two errors have one syndrome exactly if they differ by a stabilizer of the state. The table
    holds every syndrome up to the weight `radius`.
    """

    def __init__(self, stabilizers: list[int], n: int) -> None:
        self.bits, self.radius = len(stabilizers), 0
        self.of_qubits = gf2.to_integers(gf2.transpose(packed(stabilizers, n), n))
        self._columns = np.unique(packed(self.of_qubits, self.bits), axis=0)
        self._heaviest = packed([0], self.bits)
        self._keys, self._weights = keys_of(self._heaviest), np.zeros(1, np.int64)

    @property
    def is_complete(self) -> bool:
        """Whether no error is heavier than `radius`."""
        return bool(len(self._keys) == 2**self.bits)

    def reach(self, radius: int) -> bool:
        """Grow the table until it can tell which errors are heavier than this, if that fits."""
        while self.radius < radius and not self.is_complete:
            if self._heaviest.size * len(self._columns) > costs.MOST_TABLE_WORDS:
                return False
            sums = (self._heaviest[:, None] ^ self._columns).reshape(-1, self._columns.shape[1])
            sums = sums[np.unique(keys_of(sums), return_index=True)[1]]
            self._heaviest = sums[self.of(sums) > self.radius]
            self.radius += 1
            keys = np.append(self._keys, keys_of(self._heaviest))
            weights = np.append(self._weights, np.full(len(self._heaviest), self.radius))
            order = np.argsort(keys, kind="stable")
            self._keys, self._weights = keys[order], weights[order]
        return True

    def are_all_within(self, weight: int) -> bool:
        """Whether no error is known to be heavier, so that more faults than this do no harm."""
        return self.is_complete and self.radius <= weight

    def most_harmful_faults(self, faults: int) -> int:
        """The most faults, up to this many, that can leave an error heavier than their number."""
        return min(faults, self.radius - 1) if self.is_complete else faults

    def of(self, syndromes: Array) -> Array:
        """The weight of each packed syndrome, or `radius` + 1 for any that is heavier."""
        keys = keys_of(syndromes)
        places = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        return np.where(self._keys[places] == keys, self._weights[places], self.radius + 1)
