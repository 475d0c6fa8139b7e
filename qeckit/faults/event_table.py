"""Faults as the events of one Poisson process, for the sampler and for rare-event estimates.

A location with fault probability p fires exactly when a Poisson process of rate -log(1 - p) has
an event. So a shot is a Poisson number of events, each drawn from one alias table, of which only
the first at a location counts. That keeps outcomes exclusive and is exact at every p < 1.

An event is a word with its location in the high half and its symptom in the low half.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qeckit.algebra.gf2 import ONE
from qeckit.support.compilation import Array, inlined, kernel

# The rate grows without bound as p nears 1, so likelier locations are treated apart.
LARGEST_PROBABILITY = 0.5

_HALF, _LOW_HALF = np.uint64(32), np.uint64(0xFFFFFFFF)
_BELOW_2_TO_64 = np.nextafter(2.0**64, 0)


class AliasTable(NamedTuple):
    """Each of the 2^bits rows of `buckets` holds a threshold, and the events below and above it."""

    bits: int
    buckets: Array


def poisson_rates(probabilities: Array) -> Array:
    """The rates of the processes that have at least one event with these probabilities."""
    return np.asarray(-np.log1p(-probabilities))


def as_thresholds(probabilities: Array) -> Array:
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
def pick_event(table: AliasTable, word: Any) -> Any:
    """A random word's high bits choose a bucket, and its other bits one of the bucket's events."""
    bits = np.uint64(table.bits)
    bucket = word >> (np.uint64(64) - bits)
    is_above = word << bits >= table.buckets[bucket, 0]
    # An index, because the processor could not predict a branch.
    return table.buckets[bucket, ONE + np.uint64(is_above)]


@kernel
def _pick_in_place(table: AliasTable, words: Array) -> None:
    for index in range(len(words)):
        words[index] = pick_event(table, words[index])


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
    def alias_table(self) -> AliasTable:
        """The table from which one random word picks an event in proportion to its rate."""
        if self.mean == 0:
            return AliasTable(1, np.zeros((2, 3), np.uint64))
        bits = max(1, (len(self.rates) - 1).bit_length())
        shares = np.zeros(1 << bits)
        shares[: len(self.rates)] = self.rates / self.mean * len(shares)
        # Padding has share 0, so its own event is never taken.
        events = np.resize(self.events, len(shares))
        aliases = np.arange(len(shares))
        _pair_buckets(shares, aliases, np.flatnonzero(shares < 1), np.flatnonzero(shares >= 1))
        return AliasTable(bits, np.stack([as_thresholds(shares), events, events[aliases]], axis=1))

    def draw(self, rng: np.random.Generator, shape: int | tuple[int, int]) -> Array:
        """Independent events."""
        words = rng.integers(2**64, size=shape, dtype=np.uint64)
        _pick_in_place(self.alias_table, words.reshape(-1))
        return words
