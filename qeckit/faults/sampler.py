"""Shots of a fault model, at a cost that follows the faults that happen.

A location with fault probability p fires exactly when a Poisson process of rate -log(1 - p) has an
event. So a shot is a Poisson number of events, each drawn from one alias table, of which only the
first at a location counts. That keeps outcomes exclusive and is exact at every p < 1. Locations
with p > 0.5 are visited one by one instead. Rare-event estimates draw from an `EventTable` too.

An event is a word with its location in the high half and its symptom in the low half.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qeckit.algebra.gf2 import ONE
from qeckit.algebra.randomness import draw_uniform, draw_word, open_stream, scramble
from qeckit.algebra.sparse import SparseRows, ranges, starts_of
from qeckit.support.compilation import Array, inlined, int64, kernel

# The rate grows without bound as p nears 1, so likelier locations are treated apart.
LARGEST_PROBABILITY = 0.5

_HALF, _LOW_HALF = np.uint64(32), np.uint64(0xFFFFFFFF)
_BELOW_2_TO_64 = np.nextafter(2.0**64, 0)


class _AliasTable(NamedTuple):
    """Each of the 2^bits rows of `buckets` holds a threshold, and the events below and above it."""

    bits: int
    buckets: Array


def poisson_rates(probabilities: Array) -> Array:
    """The rates of the processes that have at least one event with these probabilities."""
    return np.asarray(-np.log1p(-probabilities))


def _as_thresholds(probabilities: Array) -> Array:
    """The words that a random word falls below with these probabilities."""
    thresholds: Array = np.clip(probabilities * 2.0**64, 0, _BELOW_2_TO_64).astype(np.uint64)
    return thresholds


def pack_events(locations: Array, symptoms: Array) -> Array:
    """The events with these locations and symptoms."""
    return np.asarray(locations.astype(np.uint64) << _HALF | symptoms.astype(np.uint64))


def locations_of(events: Array) -> Array:
    """The location of each event."""
    return (events >> _HALF).view(np.int64)


def symptoms_of(events: Array) -> Array:
    """The symptom of each event."""
    return (events & _LOW_HALF).view(np.int64)


@inlined
def unpack_event(event: Any) -> tuple[Any, Any]:
    """The location and the symptom of an event."""
    return event >> _HALF, event & _LOW_HALF


@inlined
def _pick_event(table: _AliasTable, word: Any) -> Any:
    """A random word's high bits choose a bucket, and its other bits one of the bucket's events."""
    bits = np.uint64(table.bits)
    bucket = word >> (np.uint64(64) - bits)
    is_above = word << bits >= table.buckets[bucket, 0]
    # An index, because the processor could not predict a branch.
    return table.buckets[bucket, ONE + np.uint64(is_above)]


@kernel
def _pick_in_place(table: _AliasTable, words: Array) -> None:
    for index in range(len(words)):
        words[index] = _pick_event(table, words[index])


@kernel
def _pair_buckets(shares: Array, aliases: Array, small: Array, large: Array) -> None:
    """Vose's alias method: top up each bucket whose share is under 1 from one that is over."""
    donor, taken = 0, 0
    drained = -1  # a donor whose own share fell under 1, which is topped up next
    while donor < len(large):
        if drained >= 0:
            bucket, drained = drained, -1
        elif taken < len(small):
            bucket = small[taken]
            taken += 1
        else:
            break
        aliases[bucket] = large[donor]
        shares[large[donor]] -= 1 - shares[bucket]
        if shares[large[donor]] < 1:
            drained = large[donor]
            donor += 1


class EventTable:
    """Every possible event with its rate. `mean` is the expected number of events in a shot.

    A change in the last bit of a rate can pair the buckets differently, and so change what a seed
    draws. That is why callers keep their own order of operations in computing the rates.
    """

    def __init__(self, locations: Array, symptoms: Array, rates: Array) -> None:
        self.events = pack_events(locations, symptoms)
        self.rates = rates
        self.mean = float(rates.sum())

    @cached_property
    def alias_table(self) -> _AliasTable:
        """The table from which one random word picks an event in proportion to its rate."""
        if self.mean == 0:
            return _AliasTable(1, np.zeros((2, 3), np.uint64))
        bits = max(1, (len(self.rates) - 1).bit_length())
        shares = np.zeros(1 << bits)
        shares[: len(self.rates)] = self.rates / self.mean * len(shares)
        # Padding has share 0, so its own event is never taken.
        events = np.resize(self.events, len(shares))
        aliases = np.arange(len(shares))
        _pair_buckets(shares, aliases, np.flatnonzero(shares < 1), np.flatnonzero(shares >= 1))
        return _AliasTable(
            bits, np.stack([_as_thresholds(shares), events, events[aliases]], axis=1)
        )

    def draw(self, rng: np.random.Generator, shape: int | tuple[int, int]) -> Array:
        """Independent events."""
        words = rng.integers(2**64, size=shape, dtype=np.uint64)
        _pick_in_place(self.alias_table, words.reshape(-1))
        return words


# A larger mean is split over several draws, which keeps the table of tail probabilities short.
_LARGEST_MEAN = 30.0
_TAIL = 128  # at the largest mean, higher counts are far less likely than 2^-64
# At low noise few shots have more events than this, and so many are handled without a branch.
_UNROLLED = 4
# Enough events for their cache misses to overlap, while the queue (16 KiB) stays in the L1 cache.
_QUEUE_LENGTH = 1024
# Padding trades wasted work for a predictable loop, so it follows the common, short symptoms.
_PADDED_SHARE, _LONGEST_PADDING = 0.95, 4


class _Events(NamedTuple):
    """The Poisson process. Its count is the sum of `draws` counts of tail probabilities `tail`."""

    draws: int
    tail: Array
    table: _AliasTable


class _Likely(NamedTuple):
    """The outcomes of the locations that are visited one by one."""

    starts: Array
    probabilities: Array
    symptoms: Array


class _Flips(NamedTuple):
    """Symptom s is the (word, mask) rows entries[starts[s]:starts[s + 1]].

    Most are padded to one length, so that the loop over them is predictable.
    """

    starts: Array
    entries: Array


def _events(table: EventTable) -> _Events:
    if table.mean == 0:
        return _Events(0, np.zeros(_TAIL, np.uint64), table.alias_table)
    draws = math.ceil(table.mean / _LARGEST_MEAN)
    mean = table.mean / draws
    masses = math.exp(-mean) * np.cumprod(mean / np.arange(1, _TAIL))
    tail = _as_thresholds(np.append(np.cumsum(masses[::-1])[::-1], 0.0))
    return _Events(draws, tail, table.alias_table)


def _flips(symptoms: SparseRows, usage: Array) -> _Flips:
    """Regroup symptoms by word, padded to the length that covers most of their `usage`."""
    owners, words = symptoms.owners, symptoms.indices >> 6
    firsts = np.flatnonzero(np.diff(owners, prepend=-1) | np.diff(words, prepend=-1))
    masks = np.bitwise_or.reduceat(ONE << (symptoms.indices & 63).astype(np.uint64), firsts)
    lengths = np.bincount(owners[firsts], minlength=symptoms.height)
    covered = np.cumsum(np.bincount(lengths, usage))
    usual = min(_LONGEST_PADDING, int(np.searchsorted(covered, _PADDED_SHARE * covered[-1])))
    starts = starts_of(np.maximum(lengths, usual))
    entries = np.zeros((starts[-1], 2), np.uint64)
    entries[ranges(starts[:-1], lengths)] = np.stack([words[firsts].astype(np.uint64), masks], 1)
    return _Flips(starts.astype(np.uint32), entries)


@inlined
def _add_symptom(flips: _Flips, symptom: Any, row: Array) -> None:
    entry, end = np.uint64(flips.starts[symptom]), flips.starts[symptom + ONE]
    while entry < end:
        row[flips.entries[entry, 0]] ^= flips.entries[entry, 1]
        entry += ONE


@inlined
def _draw_count(events: _Events, state: Any) -> tuple[Any, Any]:
    """Small counts are found without a branch, which the processor could not predict."""
    total = np.uint64(0)
    for _ in range(events.draws):
        state, word = draw_word(state)
        count = np.uint64(0)
        for index in range(_UNROLLED):
            count += np.uint64(word < events.tail[index])
        while word < events.tail[count]:
            count += ONE
        total += count
    return state, total


@inlined
def _queue_events(events: _Events, state: Any, shot: int, queue: Array, length: Any) -> Any:
    """Append a (shot, random state) row for each event of a shot. Returns the new length."""
    state, count = _draw_count(events, state)
    for index in range(max(int64(count), _UNROLLED)):
        queue[length + np.uint64(index), 0] = shot
        queue[length + np.uint64(index), 1] = state
        state, _ = draw_word(state)
    return length + count


@inlined
def _apply_events(events: _Events, flips: _Flips, queue: Array, fired: Array, rows: Array) -> None:
    """fired[location] is the last shot in which it fired."""
    for event in range(len(queue)):
        _, word = draw_word(queue[event, 1])
        queue[event, 1] = _pick_event(events.table, word)
    for event in range(len(queue)):
        shot = queue[event, 0]
        location, symptom = unpack_event(queue[event, 1])
        if fired[location] != np.int32(shot):
            fired[location] = shot
            _add_symptom(flips, symptom, rows[shot])


@inlined
def _add_likely(likely: _Likely, flips: _Flips, state: Any, row: Array) -> None:
    for location in range(len(likely.starts) - 1):
        state, uniform = draw_uniform(state)
        for outcome in range(likely.starts[location], likely.starts[location + 1]):
            uniform -= likely.probabilities[outcome]
            if uniform < 0:
                _add_symptom(flips, np.uint64(likely.symptoms[outcome]), row)
                break


@kernel
def _sample(
    events: _Events,
    likely: _Likely,
    flips: _Flips,
    key: Any,
    first: int,
    queue: Array,
    fired: Array,
    rows: Array,
) -> None:
    """Events wait in a queue, so that the table look-ups of many overlap in time."""
    length = np.uint64(0)
    for shot in range(len(rows)):
        length = _queue_events(events, open_stream(key, first + shot), shot, queue, length)
        if length >= _QUEUE_LENGTH or shot == len(rows) - 1:
            _apply_events(events, flips, queue[:length], fired, rows)
            length = np.uint64(0)
    if len(likely.probabilities):
        for shot in range(len(rows)):
            _add_likely(likely, flips, open_stream(scramble(key + ONE), first + shot), rows[shot])


@kernel
def _count_events(events: _Events, key: Any, shots: Array, counts: Array) -> None:
    for index in range(len(shots)):
        counts[index] = _draw_count(events, open_stream(key, shots[index]))[1]


@kernel
def _list_events(events: _Events, key: Any, shots: Array, listed: Array) -> None:
    """Draws as `_sample` does."""
    length = 0
    for shot in shots:
        state, count = _draw_count(events, open_stream(key, shot))
        for _ in range(count):
            state, word = draw_word(state)
            listed[length] = _pick_event(events.table, word)
            length += 1


class FaultSampler:
    """Draws the sum of the symptoms of the outcomes that happen."""

    def __init__(
        self, locations: Array, probabilities: Array, outcome_symptoms: Array, symptoms: SparseRows
    ) -> None:
        """Outcome i belongs to locations[i], which rises with i."""
        visible = (outcome_symptoms != 0) & (probabilities > 0)
        locations, probabilities = locations[visible], probabilities[visible]
        outcome_symptoms = outcome_symptoms[visible]
        totals = np.bincount(locations, probabilities)[locations]
        likely = totals > LARGEST_PROBABILITY
        lengths = np.unique(locations[likely], return_counts=True)[1]
        self._likely = _Likely(starts_of(lengths), probabilities[likely], outcome_symptoms[likely])
        rare = ~likely
        rates = poisson_rates(totals[rare]) * (probabilities[rare] / totals[rare])
        self._events = _events(EventTable(locations[rare], outcome_symptoms[rare], rates))
        self._locations = int(locations.max(initial=0)) + 1
        self._flips = _flips(
            symptoms, np.bincount(outcome_symptoms, probabilities, symptoms.height)
        )

    def events_of(self, key: np.uint64, shots: Array) -> tuple[Array, Array]:
        """The position of each event's shot, and the event. No location may have p > 0.5."""
        assert not len(self._likely.probabilities)
        counts = np.empty(len(shots), np.int64)
        _count_events(self._events, key, shots, counts)
        listed = np.empty(counts.sum(), np.uint64)
        _list_events(self._events, key, shots, listed)
        return np.arange(len(shots)).repeat(counts), listed

    def add_shots(self, key: np.uint64, first_shot: int, rows: Array) -> None:
        """Add the shots from `first_shot` on to zeroed rows of packed words."""
        fired = np.full(self._locations, -1, np.int32)
        queue = np.empty((_QUEUE_LENGTH + _UNROLLED + self._events.draws * _TAIL, 2), np.uint64)
        _sample(self._events, self._likely, self._flips, key, first_shot, queue, fired, rows)
