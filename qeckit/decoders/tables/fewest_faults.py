"""A table that corrects every set of up to t faults, in front of a decoder that may not.

Correlated matching and belief propagation both fail on a few sets of less than half the distance,
and at low p those decide the rate. The table needs no distance: it holds the sets of one size only
if no two sets up to that size share a syndrome and differ in an observable.
"""

from __future__ import annotations

import math

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.randomness import scrambled
from qeckit.algebra.row_table import RowTable
from qeckit.algebra.sparse import ranges
from qeckit.decoders import costs
from qeckit.decoders.protocol import (
    LISTED_FAULTS,
    Answers,
    Cost,
    Decoder,
    checked_shots,
    checkpoint,
    table_answers,
)
from qeckit.faults.arrays import outcome_locations
from qeckit.faults.mechanisms import count_symptoms, distinct_mechanisms
from qeckit.faults.model import FaultModel, shot_bytes
from qeckit.faults.model_sectors import is_dense
from qeckit.support.compilation import Array, kernel
from qeckit.support.errors import QecKitError

_MOST_SETS = 2_500_000
# A larger model is not worth a table of its single faults, whose distance is seldom as low as 4.
_MOST_SYMPTOMS = 20_000
# Fewer faults are not always likelier. The table is used only while the noise is unbiased, and its
# rarest set is at most this many times less likely than the likeliest set of one more fault.
_MOST_BIAS, _MOST_SPREAD, _MOST_DISADVANTAGE = 8, 200, 3000
# Without locations, bias shows only in the spread of the merged faults, which gates widen.
_MOST_MERGED_SPREAD, _MOST_MERGED_SPREAD_IF_DENSE = 18, 500


def _count(faults: int, size: int) -> int:
    return sum(math.comb(faults, each) for each in range(size + 1))


def _is_unbiased(model: FaultModel, merged: Array) -> bool:
    if model.written is not None:
        most = _MOST_MERGED_SPREAD_IF_DENSE if is_dense(model) else _MOST_MERGED_SPREAD
        return bool(merged.max() <= most * merged.min())
    is_possible = model.probabilities > 0
    locations, probabilities = (
        outcome_locations(model)[is_possible],
        model.probabilities[is_possible],
    )
    rarest = np.ones(locations.max() + 1)
    np.minimum.at(rarest, locations, probabilities)
    if (probabilities > _MOST_BIAS * rarest[locations]).any():
        return False
    return bool(probabilities.max() <= _MOST_SPREAD * probabilities.min())


def useful_size(model: FaultModel) -> int:
    """The size of the sets that are few enough to list, and likely enough to come first."""
    if count_symptoms(model) > _MOST_SYMPTOMS + 1:
        return 0
    probabilities = distinct_mechanisms(model).probabilities[1:]
    probabilities = probabilities[probabilities > 0]
    faults = len(probabilities)
    if not faults or probabilities.max() > 0.5 or not _is_unbiased(model, probabilities):
        return 0
    rarest, likeliest, size = probabilities.min(), probabilities.max(), 0
    while size < faults and _count(faults, size + 1) <= _MOST_SETS:
        if likeliest * (likeliest / rarest) ** (size + 1) > _MOST_DISADVANTAGE:
            break
        size += 1
    return size


def _checked_count(faults: int, size: int) -> int:
    sets = _count(faults, min(size, faults))
    if sets > _MOST_SETS:
        raise QecKitError(
            f"The option {LISTED_FAULTS} is {size}, which for {faults} distinct faults is more "
            f"than the limit of {_MOST_SETS:,} sets. Lower it."
        )
    return sets


def fewest_faults_cost(model: FaultModel, size: int, fallback: Cost) -> Cost:
    """The cost of the table and of the decoder behind it."""
    sets = _checked_count(int((distinct_mechanisms(model).probabilities[1:] > 0).sum()), size)
    return fallback._replace(
        build_seconds=fallback.build_seconds + costs.FEWEST_FAULTS_SET * sets,
        bytes=fallback.bytes + sets * (costs.FEWEST_FAULTS_SET_BYTES + 3 * shot_bytes(model)[1]),
    )


@kernel
def _hash_shots(shots: Array, by_byte: Array, hashes: Array) -> None:
    for shot in range(len(shots)):
        for byte in range(shots.shape[1]):
            hashes[shot, 0] ^= by_byte[byte, shots[shot, byte]]


def _byte_hashes(width: int) -> Array:
    """`SparseRows.hashes` for each value of each byte of a shot."""
    bits = np.unpackbits(np.arange(256, dtype=np.uint8)[:, np.newaxis], axis=1, bitorder="little")
    detectors = scrambled(np.arange(8 * width)).reshape(width, 1, 8)
    return np.asarray(np.bitwise_xor.reduce(detectors * bits, axis=2))


class FewestFaultsDecoder:
    """It keeps the other decoder's name, and adds the size that was asked for to its options."""

    def __init__(self, model: FaultModel, fallback: Decoder, size: int) -> None:
        self.name, self.seconds = fallback.name, fallback.seconds
        self.options = fallback.options | {LISTED_FAULTS: size}
        self._model, self._fallback, self.revision = model, fallback, fallback.revision
        detectors, observables, probabilities = distinct_mechanisms(model)
        faults = 1 + np.flatnonzero(probabilities[1:] > 0)
        _checked_count(len(faults), size)
        detector_bytes, observable_bytes = shot_bytes(model)
        self._by_byte = _byte_hashes(detector_bytes)
        self._singles = detectors.take_rows(faults)
        self._effects = (
            observables.take_rows(faults).to_packed().view(np.uint8)[:, :observable_bytes]
        )
        self._answers = np.zeros((0, observable_bytes), np.uint8)
        self._table = RowTable(1, 1)
        self.size = self._list_sets(min(size, len(faults)))

    def _list_sets(self, most: int) -> int:
        """Enter the sets size by size, and return the last size that is not ambiguous."""
        singles = self._singles.hashes()
        hashes, nexts = np.zeros(1, np.uint64), np.zeros(1, np.int64)
        effects = np.zeros((1, self._effects.shape[1]), np.uint8)
        for size in range(most + 1):
            checkpoint()
            if size:
                counts = len(singles) - nexts
                added = ranges(nexts, counts)
                hashes, nexts = np.repeat(hashes, counts) ^ singles[added], added + 1
                effects = np.repeat(effects, counts, axis=0) ^ self._effects[added]
            if not self._enter(hashes, effects):
                return size - 1
        return most

    def _enter(self, hashes: Array, effects: Array) -> bool:
        """Returns whether the sets agree with each other and the smaller ones, and were kept."""
        table = RowTable(1, self._table.count + len(hashes))
        table.numbers(self._table.keys[: self._table.count])
        numbers = table.numbers(hashes[:, np.newaxis])
        answers = np.empty((table.count, effects.shape[1]), np.uint8)
        answers[numbers] = effects
        answers[: len(self._answers)] = self._answers
        if (answers[numbers] != effects).any():
            return False
        self._table, self._answers = table, answers
        return True

    def changes_nothing(self) -> bool:
        """Whether the table holds at most single faults, which the other decoder corrects."""
        if self.size != 1:
            return self.size < 1
        shots = self._singles.to_packed().view(np.uint8)[:, : len(self._by_byte)]
        return bool(np.array_equal(self._fallback.decode(shots), self._effects))

    def answer(self, detectors: Array) -> Answers:
        """The table's answer where it has one, and otherwise the other decoder's."""
        shots = checked_shots(detectors, self._model.num_detectors)
        hashes = gf2.zeros(len(shots), 1)
        _hash_shots(shots, self._by_byte, hashes)
        numbers = self._table.numbers(hashes, insert=False)
        return table_answers(self._answers, numbers, self._fallback, shots)

    def decode(self, detectors: Array) -> Array:
        """The observables of `answer`."""
        return self.answer(detectors).observables
