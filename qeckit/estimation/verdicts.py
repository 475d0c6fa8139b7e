"""Which shots fail, with as few calls of the decoder as can be."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.row_table import RowTable
from qeckit.decoders.protocol import Decoder
from qeckit.faults.fault_model import FaultModel, shot_bytes, split_shots
from qeckit.support.compilation import Array, inlined, kernel

CACHE_BYTES = 2**27
_FIRST_CAPACITY = 2**12


@inlined
def _copy_row(source: Array, target: Array) -> np.uint64:
    """Returns a word that is 0 only if the whole row is."""
    present = np.uint64(0)
    for word in range(len(source)):
        target[word] = source[word]
        present |= source[word]
    return present


@kernel
def _gather_nonzero(rows: Array, gathered: Array, places: Array) -> int:
    """Every row is copied and the empty ones overwritten, which needs no branch."""
    count = np.uint64(0)
    for row in range(len(rows)):
        places[count] = row
        count += np.uint64(_copy_row(rows[row], gathered[count]) != 0)
    return int(count)


def _row_bytes(words: int) -> int:
    """A shot's words, its verdict, and its share of the hash table."""
    return 8 * words + 25


def cache_bytes(num_detectors: int, num_observables: int, shots: float) -> int:
    """The most memory that a judge's verdicts take over this many shots."""
    bits = num_detectors + num_observables
    distinct = min(shots, 2 ** min(bits, 64))
    return int(min(CACHE_BYTES, distinct * _row_bytes(gf2.word_count(bits) + 1)))


class Judge:
    """Takes shots as the rows of `sample_batches`, and remembers the verdict on each.

    With no decoder, a shot with a detection event is discarded, and any other fails if an
    observable flipped.
    """

    def __init__(self, model: FaultModel, decoder: Decoder | None) -> None:
        self._model, self._decoder = model, decoder
        self._words = gf2.word_count(8 * sum(shot_bytes(model)) or 1)
        self._largest = max(1, CACHE_BYTES // _row_bytes(self._words))
        self._known = RowTable(self._words, min(_FIRST_CAPACITY, self._largest))
        self._verdicts = np.zeros(len(self._known.keys), bool)

    def _decide(self, rows: Array) -> Array:
        detectors, observables = split_shots(self._model, rows)
        if self._decoder is None:
            return np.asarray(observables.any(axis=1) & ~detectors.any(axis=1))
        return np.asarray((self._decoder.decode(detectors) != observables).any(axis=1))

    def _make_room(self, count: int) -> None:
        capacity = len(self._verdicts)
        if self._known.count + count > capacity < self._largest:
            capacity = min(self._largest, 4 * (self._known.count + count))
            self._known.enlarge(capacity)
            self._verdicts = np.append(
                self._verdicts, np.zeros(capacity - len(self._verdicts), bool)
            )

    def fails(self, rows: Array) -> Array:
        """Whether each shot fails."""
        self._make_room(len(rows))
        before, numbers = self._known.count, self._known.numbers(rows)
        try:
            if (new := slice(before, self._known.count)).stop > before:
                self._verdicts[new] = self._decide(self._known.keys[new])
        except BaseException:
            # Rows that were entered and never judged must not pass for successes.
            self._known = RowTable(self._words, len(self._verdicts))
            raise
        verdicts: Array = self._verdicts[numbers]
        if self._known.count == self._largest and len(unknown := np.flatnonzero(numbers < 0)):
            verdicts[unknown] = self._decide(rows.take(unknown, axis=0))
        return verdicts

    @cached_property
    def _empty_shot_fails(self) -> bool:
        return bool(self._decide(np.zeros((1, self._words), np.uint64))[0])

    def sort(self, rows: Array) -> tuple[Array, Array]:
        """The positions of the shots that fail, and of those that are discarded."""
        if self._empty_shot_fails:
            return np.flatnonzero(self.fails(rows)), np.zeros(0, np.int64)
        gathered, places = np.empty_like(rows), np.empty(len(rows), np.int64)
        count = _gather_nonzero(rows, gathered, places)
        gathered, places = gathered[:count], places[:count]
        if self._decoder is not None:
            return places[np.flatnonzero(self.fails(gathered))], places[:0]
        detected = split_shots(self._model, gathered)[0].any(axis=1)
        return places[~detected], places[detected]
