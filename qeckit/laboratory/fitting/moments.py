"""Counting the parities of sets of detectors, and the pairs that fire together, in one pass."""

from __future__ import annotations

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.randomness import scrambled
from qeckit.algebra.transposition import transpose_dense
from qeckit.support.compilation import Array, kernel, popcount

# All pairs of up to 2,048 detectors. Among more, those that are nearest by their numbers.
_MOST_PAIRS = 2**22
# Shots are gathered until the rows are long enough for the kernels, or fill this much memory.
_GATHERED_SHOTS, _GATHERED_BYTES = 8192, 2**25


@kernel
def _count_odd(rows: Array, members: Array, half: Array, counts: Array) -> None:
    """Add the shots in which each set is odd: all to counts[0], those of `half` to counts[1]."""
    for number in range(len(members)):
        first, second = rows[members[number, 0]], rows[members[number, 1]]
        third, fourth = rows[members[number, 2]], rows[members[number, 3]]
        odd = in_half = 0
        for word in range(len(half)):
            parity = first[word] ^ second[word] ^ third[word] ^ fourth[word]
            odd += popcount(parity)
            in_half += popcount(parity & half[word])
        counts[0, number] += odd
        counts[1, number] += in_half


@kernel
def _count_pairs(rows: Array, together: Array) -> None:
    for first in range(len(together)):
        for step in range(min(together.shape[1], len(together) - first)):
            one, other, both = rows[first], rows[first + step], 0
            for word in range(len(one)):
                both += popcount(one[word] & other[word])
            together[first, step] += both


class Moments:
    """Detectors i and i + j fire in together[i, j] of the `shots`.

    The shots are also dealt at random into two halves, whose agreement shows what is no noise.
    """

    def __init__(self, members: Array, num_detectors: int) -> None:
        self._members, self._num_detectors = members, num_detectors
        self._odd = np.zeros((2, len(members)), np.int64)
        reach = max(1, min(num_detectors, _MOST_PAIRS // num_detectors))
        self.together = np.zeros((num_detectors, reach), np.int64)
        self.shots = self._shots_in_half = self._words = 0
        self._waiting: list[Array] = []

    def add(self, detectors: Array) -> None:
        """Take some packed shots. They may wait until `flush`."""
        self._waiting.append(detectors)
        shots = sum(map(len, self._waiting))
        if shots >= _GATHERED_SHOTS or shots * detectors.shape[1] >= _GATHERED_BYTES:
            self.flush()

    def flush(self) -> None:
        """Count the shots that wait."""
        if not self._waiting:
            return
        shots, self._waiting = gf2.from_bytes(np.vstack(self._waiting)), []
        rows = transpose_dense(shots, self._num_detectors)
        half = scrambled(self._words + np.arange(rows.shape[1]))
        half &= gf2.pack(np.ones((1, len(shots)), bool))[0]
        # The row of zeros stands for the members that a small set lacks.
        _count_odd(np.vstack([rows, np.zeros_like(half)]), self._members, half, self._odd)
        _count_pairs(rows, self.together)
        self.shots, self._words = self.shots + len(shots), self._words + len(half)
        self._shots_in_half += int(np.bitwise_count(half).sum())

    @property
    def firings(self) -> Array:
        """The shots in which each detector fires."""
        return self.together[:, 0]

    def means(self) -> Array:
        """Of (−1)^parity for each set, in three rows: over all shots, and over each half."""
        odd = np.vstack([self._odd, self._odd[0] - self._odd[1]])
        shots = np.array([self.shots, self._shots_in_half, self.shots - self._shots_in_half])
        return np.asarray(1 - 2 * odd / np.maximum(shots, 1)[:, np.newaxis])
