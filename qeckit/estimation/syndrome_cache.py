"""Which shots fail, with as few calls of the decoder as can be."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.row_table import RowTable
from qeckit.decoders.protocol import ANSWERED, DISCARDED, GAVE_UP, Answers, Decoder, answers_of
from qeckit.faults.model import FaultModel, shot_bytes, split_shots
from qeckit.support.compilation import Array, inlined, kernel
from qeckit.support.errors import QecKitError

CACHE_BYTES = 2**27
_FIRST_CAPACITY = 2**12
# The outcomes. A shot that the decoder gave up on counts as a failure too.
_PASSED, _FAILED, _GIVEN_UP, _DISCARDED = range(4)


class Failures(NamedTuple):
    """The positions of some shots of a batch. Those that were given up on are among the failed."""

    failed: Array
    discarded: Array
    given_up: Array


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
    """A shot's words, its outcome, and its share of the hash table."""
    return 8 * words + 25


def cache_bytes(num_detectors: int, num_observables: int, shots: float) -> int:
    """The most memory that the cached outcomes take over this many shots."""
    bits = num_detectors + num_observables
    distinct = min(shots, 2 ** min(bits, 64))
    return int(min(CACHE_BYTES, distinct * _row_bytes(gf2.word_count(bits) + 1)))


class SyndromeCache:
    """Takes shots as the rows of `sample_batches`, and remembers the outcome on each.

    With no decoder, a shot with a detection event is discarded, and any other fails if an
    observable flipped.
    """

    def __init__(self, model: FaultModel, decoder: Decoder | None) -> None:
        self._model, self._decoder = model, decoder
        self._words = gf2.word_count(8 * sum(shot_bytes(model)) or 1)
        self._largest = max(1, CACHE_BYTES // _row_bytes(self._words))
        self._known = RowTable(self._words, min(_FIRST_CAPACITY, self._largest))
        self._outcomes = np.zeros(len(self._known.keys), np.uint8)

    def answers(self, detectors: Array) -> Answers:
        """What the decoder, or post-selection, makes of these detection events."""
        if self._decoder is not None:
            return answers_of(self._decoder, detectors)
        no_flips = np.zeros((len(detectors), shot_bytes(self._model)[1]), np.uint8)
        return Answers(no_flips, np.where(detectors.any(axis=1), DISCARDED, ANSWERED))

    def wrong_observables(self, rows: Array) -> Array:
        """For each of these failing shots, a bit for each observable. Giving up gets all wrong."""
        if not len(rows):
            return np.zeros((0, self._model.num_observables), np.uint8)
        detectors, observables = split_shots(self._model, rows)
        predicted, states = self.answers(detectors)
        differences: Array = predicted ^ observables
        bits = np.unpackbits(differences, 1, self._model.num_observables, "little")
        bits[states == GAVE_UP] = 1
        return bits

    def _decide(self, rows: Array) -> Array:
        detectors, observables = split_shots(self._model, rows)
        predicted, states = self.answers(detectors)
        outcomes = np.where((predicted != observables).any(axis=1), _FAILED, _PASSED)
        outcomes[states == GAVE_UP] = _GIVEN_UP
        outcomes[states == DISCARDED] = _DISCARDED
        return outcomes

    def _make_room(self, count: int) -> None:
        capacity = len(self._outcomes)
        if self._known.count + count > capacity < self._largest:
            capacity = min(self._largest, 4 * (self._known.count + count))
            self._known.enlarge(capacity)
            self._outcomes = np.append(
                self._outcomes, np.zeros(capacity - len(self._outcomes), np.uint8)
            )

    def _outcomes_on(self, rows: Array) -> Array:
        self._make_room(len(rows))
        before, numbers = self._known.count, self._known.numbers(rows)
        try:
            if (new := slice(before, self._known.count)).stop > before:
                self._outcomes[new] = self._decide(self._known.keys[new])
        except BaseException:
            # Rows that were entered and never decoded must not pass for successes.
            self._known = RowTable(self._words, len(self._outcomes))
            raise
        outcomes: Array = self._outcomes[numbers]
        if self._known.count == self._largest and len(unknown := np.flatnonzero(numbers < 0)):
            outcomes[unknown] = self._decide(rows.take(unknown, axis=0))
        return outcomes

    def fails(self, rows: Array) -> Array:
        """Whether each shot fails, for estimators that cannot leave any out."""
        outcomes = self._outcomes_on(rows)
        if self._decoder is not None and (outcomes == _DISCARDED).any():
            raise QecKitError(
                f"The decoder {self._decoder.name} discards shots, which only sampling and the "
                "exact table allow for. Use `method='sample'` or exact."
            )
        return np.asarray((outcomes == _FAILED) | (outcomes == _GIVEN_UP))

    @cached_property
    def _empty_shot_passes(self) -> bool:
        return bool(self._decide(np.zeros((1, self._words), np.uint64))[0] == _PASSED)

    def failures_in(self, rows: Array) -> Failures:
        """The shots that do not simply pass."""
        if self._empty_shot_passes:
            gathered, places = np.empty_like(rows), np.empty(len(rows), np.int64)
            count = _gather_nonzero(rows, gathered, places)
            rows, places = gathered[:count], places[:count]
        else:
            places = np.arange(len(rows))
        # Post-selection is quicker than remembering.
        outcomes = self._decide(rows) if self._decoder is None else self._outcomes_on(rows)
        others = np.flatnonzero(outcomes)
        places, outcomes = places[others], outcomes[others]
        is_discarded = outcomes == _DISCARDED
        return Failures(places[~is_discarded], places[is_discarded], places[outcomes == _GIVEN_UP])
