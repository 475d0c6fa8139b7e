"""Sets of s faults that fire no check and leave an error of weight above s.

If an undetected set splits into two, and each part leaves a light error, so does the whole. So it
is enough to list the sets that grow from their first fault by cancelling one fired check after
another. The last fault must cancel all that are left, and is looked up.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.sparse import ranges, starts_of
from qeckit.gadgets.verified import costs
from qeckit.gadgets.verified.weights import ErrorWeights, keys_of
from qeckit.support.compilation import Array

# The sets that are formed at once, which bounds the memory.
_BATCH_SETS = 2**18


class OutOfReachError(Exception):
    """A listing needs more work or memory than it may take, so it proves nothing."""


class Violations(NamedTuple):
    """Each row of `members` is a set of faults, and leaves an error of at least its weight."""

    members: Array
    weights: Array


class FaultSets:
    """Faults, as packed rows of the checks that they fire and of the syndromes that they leave.

    `work` counts the nominal seconds spent, and may not pass `most_work`.
    """

    def __init__(
        self, checks: Array, syndromes: Array, weights: ErrorWeights, most_work: float
    ) -> None:
        self._checks, self._syndromes, self._weights = checks, syndromes, weights
        self.work, self._most_work = costs.LISTING + costs.LISTED_FAULT * len(checks), most_work
        self._by_key = np.argsort(keys_of(checks), kind="stable")
        self._keys = keys_of(checks)[self._by_key]
        fired = gf2.unpack(checks, 64 * checks.shape[1]).T
        self._by_check, self._starts = np.nonzero(fired)[1], starts_of(fired.sum(axis=1, dtype=int))

    def violations(self, most: int) -> Iterator[Violations]:
        """Batches from the sets of up to this many faults. There is none only if no set is bad."""
        if not self._weights.reach(most):
            raise OutOfReachError
        most = self._weights.most_harmful_faults(most)
        if most < 1:
            return
        for members in self._undetected(np.arange(len(self._checks))[:, None], self._checks, most):
            syndromes = self._syndromes[members[:, 0]]
            for column in members.T[1:]:
                syndromes ^= self._syndromes[column]
            weights = self._weights.of(syndromes)
            if len(heavy := np.flatnonzero(weights > members.shape[1])):
                yield Violations(members[heavy], weights[heavy])

    def _undetected(self, members: Array, fired: Array, most: int) -> Iterator[Array]:
        is_open = fired.any(axis=1)
        yield members[~is_open]
        if members.shape[1] == most or not is_open.any():
            return
        members, fired = members[is_open], fired[is_open]
        is_last = members.shape[1] + 1 == most
        faults, firsts, counts = self._closing(fired) if is_last else self._cancelling(fired)
        self.work += costs.SET_WORD * int(counts.sum() + len(counts)) * fired.shape[1]
        if self.work > self._most_work:
            raise OutOfReachError
        step = max(1, _BATCH_SETS // max(1, int(counts.max())))
        for start in range(0, len(members), step):
            part = slice(start, start + step)
            owners = start + np.repeat(np.arange(len(counts[part])), counts[part])
            added = faults[ranges(firsts[part], counts[part])]
            is_later = added > members[owners, 0]
            owners, added = owners[is_later], added[is_later]
            grown = np.column_stack([members[owners], added])
            if is_last:
                yield grown
            else:
                yield from self._undetected(grown, fired[owners] ^ self._checks[added], most)

    def _closing(self, fired: Array) -> tuple[Array, Array, Array]:
        """A list of faults, and for each row the run in it that fires just the same checks."""
        firsts = np.searchsorted(self._keys, keys := keys_of(fired))
        return self._by_key, firsts, np.searchsorted(self._keys, keys, "right") - firsts

    def _cancelling(self, fired: Array) -> tuple[Array, Array, Array]:
        """A list of faults, and for each row the run in it that fires its first check."""
        words = (fired != 0).argmax(axis=1)
        word = fired[np.arange(len(fired)), words]
        check = 64 * words + np.frexp((word & -word).astype(float))[1] - 1
        return self._by_check, self._starts[check], np.diff(self._starts)[check]
