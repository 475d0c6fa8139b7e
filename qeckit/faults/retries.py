"""Ancilla blocks that are prepared again until their checks pass.

A run of consecutive detectors with one tag that begins with `retry:` verifies one block. Retrying
gives the same shots as discarding every shot in which such a detector fires. But the faults of
different blocks are independent, so each block can be drawn again by itself, and the cost does not
grow exponentially with the rounds.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.randomness import stream_key
from qeckit.algebra.sparse import SparseRows, ranges
from qeckit.faults.arrays import FaultArrays, outcome_locations
from qeckit.faults.sampler import FaultSampler
from qeckit.support.compilation import Array

# Shots come in chunks. Each has its own attempts, so a shot depends only on its number.
_CHUNK, _ATTEMPTS_FOR_A_CHUNK = 2048, 2**32
_MOST_ATTEMPTS_AT_ONCE = 2**16
# The attempts that are shared out among the blocks to estimate the acceptance.
_TRIALS, _FEWEST_TRIALS = 2**20, 2**13
# Below this, the retries of one chunk could not be interrupted in good time.
_LEAST_ACCEPTANCE = 1e-3


class _Part:
    """Some locations, sampled into the words of a shot that they touch."""

    def __init__(
        self, model: FaultArrays, flips: SparseRows, locations: Array, checks: Array
    ) -> None:
        starts = model.location_starts
        sizes = starts[locations + 1] - starts[locations]
        outcomes = ranges(starts[locations], sizes)
        # The sampler takes symptom 0 for the empty one.
        used, symptoms = np.unique([0, *model.outcome_symptoms[outcomes]], return_inverse=True)
        own = flips.take_rows(used)
        self.words = np.unique(np.concatenate([own.indices, checks, [0]]) // 64)
        self._sampler = FaultSampler(
            np.repeat(np.arange(len(locations)), sizes),
            model.probabilities[outcomes],
            symptoms[1:].astype(np.int32),
            SparseRows(own.starts, self._bits(own.indices), 64 * len(self.words)),
        )
        self._mask = gf2.zeros(1, 64 * len(self.words))
        gf2.flip(self._mask, np.zeros(len(checks), np.int64), self._bits(checks))

    def _bits(self, columns: Array) -> Array:
        return np.asarray(64 * np.searchsorted(self.words, columns // 64) + columns % 64)

    def accepted_among(self, key: np.uint64, attempts: range) -> Array:
        rows = gf2.zeros(len(attempts), 64 * len(self.words))
        self._sampler.add_shots(key, attempts.start, rows)
        return np.asarray(rows[~(rows & self._mask).any(axis=1)])

    def first_accepted(self, key: np.uint64, chunk: int, count: int, acceptance: float) -> Array:
        found, start, missing = [], chunk * _ATTEMPTS_FOR_A_CHUNK, count
        while missing > 0:
            size = min(int(1.1 * missing / acceptance) + 16, _MOST_ATTEMPTS_AT_ONCE)
            found.append(self.accepted_among(key, range(start, start + size)))
            start, missing = start + size, missing - len(found[-1])
        return np.concatenate(found)[:count]


def _independent_parts(model: FaultArrays, blocks: list[range]) -> Iterator[tuple[Array, Array]]:
    """The locations and the checks of each block. Blocks that share a location count as one."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    checks = np.concatenate([np.array(it) for it in blocks])
    block_of = np.repeat(np.arange(len(blocks)), [len(it) for it in blocks])
    fired = model.symptoms.take_columns(checks).take_rows(model.outcome_symptoms)
    edges = len(blocks) + outcome_locations(model)[fired.owners], block_of[fired.indices]
    size = len(blocks) + model.num_locations
    graph = coo_array((np.ones(len(fired.indices), bool), edges), shape=(size, size))
    labels = connected_components(graph, directed=False)[1]
    of_blocks, of_locations = labels[: len(blocks)], labels[len(blocks) :]
    for label in np.unique(of_blocks):
        yield np.flatnonzero(of_locations == label), checks[of_blocks[block_of] == label]


class Attempts(NamedTuple):
    """Of so many blocks, taken evenly from all those of a shot, so many were accepted."""

    accepted: int
    tried: int


class RetrySampler:
    """Shots in which every block is accepted. `flips` are the symptoms as in a shot's row."""

    def __init__(self, model: FaultArrays, flips: SparseRows, blocks: list[range]) -> None:
        parts = list(_independent_parts(model, blocks))
        self._blocks = [_Part(model, flips, *it) for it in parts]
        rest = gf2.complement(np.concatenate([it[0] for it in parts]), model.num_locations)
        self._rest = _Part(model, flips, rest, np.zeros(0, np.int64))
        trials = range(max(_FEWEST_TRIALS, _TRIALS // len(parts)))
        passed = [
            len(block.accepted_among(stream_key(0, index), trials))
            for index, block in enumerate(self._blocks)
        ]
        self._acceptances = [count / len(trials) for count in passed]
        self.attempts = Attempts(sum(passed), len(passed) * len(trials))

    @property
    def is_practical(self) -> bool:
        """Whether every block is accepted often enough to be retried."""
        return min(self._acceptances) >= _LEAST_ACCEPTANCE

    def add_shots(self, key: np.uint64, first_shot: int, rows: Array) -> None:
        """Add the shots from `first_shot` on to zeroed rows of packed words."""
        end = first_shot + len(rows)
        rows[:, self._rest.words] ^= self._rest.accepted_among(key, range(first_shot, end))
        cuts = [first_shot, *range((first_shot // _CHUNK + 1) * _CHUNK, end, _CHUNK), end]
        for index, block in enumerate(self._blocks):
            own_key, acceptance = stream_key(int(key), index), self._acceptances[index]
            for start, stop in itertools.pairwise(cuts):
                chunk, skipped = divmod(start, _CHUNK)
                drawn = block.first_accepted(own_key, chunk, skipped + stop - start, acceptance)
                rows[start - first_shot : stop - first_shot, block.words] ^= drawn[skipped:]
