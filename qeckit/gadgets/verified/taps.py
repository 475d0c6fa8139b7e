"""Choosing one more check: the segments whose parity catches the most violations for each gate.

A check *taps* segments whose values add up to zero. Two taps on one wire are a flag, and taps at
the ends of the data measure a stabilizer. The search is simulated annealing over all such sets.
"""

from __future__ import annotations

import random
from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.sparse import starts_of
from qeckit.gadgets.verified.network import Network
from qeckit.support.compilation import Array, inlined, int64, kernel, popcount

_BUCKETS = 2**12
# One annealing has this many moves for each gate of the circuit.
MOVES_PER_GATE = 30
# The share by which a move may typically lower the score, at the start of each annealing.
_FIRST_TEMPERATURE = 0.08


class _Segments(NamedTuple):
    """Bit v of `seen[s]` says that violation v flips segment s, and of `hit[s]` that it is on it.

    `by_bucket` lists the segments by the low bits of their values, from each of `starts`.
    `neighbours[s]` are two segments that add up to s at the gate before it, and two at the next.
    """

    values: Array
    seen: Array
    hit: Array
    by_bucket: Array
    starts: Array
    neighbours: Array


@kernel
def _spread(gates: Array, seen: Array, neighbours: Array, latest: Array) -> None:
    """Turn the faults on each segment into the errors on it, and note its neighbours.

    `latest` is the segment that each qubit has reached, and starts as 0, 1, 2...
    """
    for index in range(len(gates)):
        control, target = gates[index, 0], gates[index, 1]
        out = len(latest) + 2 * index
        for word in range(seen.shape[1]):
            seen[out, word] ^= seen[latest[control], word]
            seen[out + 1, word] ^= seen[latest[control], word] ^ seen[latest[target], word]
        neighbours[latest[control], 2], neighbours[latest[control], 3] = latest[target], out + 1
        neighbours[latest[target], 2], neighbours[latest[target], 3] = out, out + 1
        neighbours[out, 0], neighbours[out, 1] = latest[target], out + 1
        neighbours[out + 1, 0], neighbours[out + 1, 1] = latest[target], out
        latest[control], latest[target] = out, out + 1


@inlined
def _below(state: Array, limit: int) -> int:
    """A random number from a linear congruential stream."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (int64(state[0] >> np.uint64(33)) * limit) >> 31


@inlined
def _toggle(taps: Array, count: int, segment: int) -> int:
    """Add the segment to the first `count` taps, or remove it. Returns the new count."""
    for place in range(count):
        if taps[place] == segment:
            taps[place] = taps[count - 1]
            return count - 1
    taps[count] = segment
    return count + 1


@inlined
def _caught(segments: _Segments, taps: Array, count: int) -> int:
    """A fault on a tapped segment may lie on either side of the tap, so its set escapes."""
    caught = 0
    for word in range(segments.seen.shape[1]):
        odd = escapes = np.uint64(0)
        for place in range(count):
            odd ^= segments.seen[taps[place], word]
            escapes |= segments.hit[taps[place], word]
        caught += popcount(odd & ~escapes)
    return caught


@inlined
def _move(segments: _Segments, taps: Array, count: int, state: Array) -> int:
    """Drop up to two taps, add up to one, and close the sum. Returns the count, or else 0."""
    missing, added = 0, _below(state, len(segments.values))
    for _ in range(min(count, _below(state, 3))):
        place = _below(state, count)
        missing ^= segments.values[taps[place]]
        if _below(state, 2):
            added = segments.neighbours[taps[place], _below(state, 4)]
        count -= 1
        taps[place] = taps[count]
    if _below(state, 3):
        missing ^= segments.values[added]
        count = _toggle(taps, count, added)
    if missing == 0:
        return count
    bucket = missing & (_BUCKETS - 1)
    first, last = segments.starts[bucket], segments.starts[bucket + 1]
    if first == last:
        return 0
    closing = segments.by_bucket[first + _below(state, last - first)]
    return _toggle(taps, count, closing) if segments.values[closing] == missing else 0


@kernel
def _anneal(
    segments: _Segments, prices: Array, rows: Array, count: int, moves: int, state: Array
) -> tuple[float, int]:
    """From the taps in rows[0], leave the best in rows[2]. Returns its score and its count.

    The taps in rows[0] always add up to zero. Moves are tried in rows[1].
    """
    taps, trial, best = rows[0], rows[1], rows[2]
    score = best_score = -1.0
    best_count = 0
    for move in range(moves):
        for place in range(count):
            trial[place] = taps[place]
        tried = _move(segments, trial, count, state) if move else count
        if tried == 0 or tried > len(taps) - 2:
            continue
        found = _caught(segments, trial, tried) / prices[tried]
        allowance = _FIRST_TEMPERATURE * (1 - move / moves) * _below(state, 1024) / 512
        if found < score * (1 - allowance):
            continue
        score, count = found, tried
        for place in range(count):
            taps[place] = trial[place]
        if score > best_score:
            best_score, best_count = score, count
            for place in range(count):
                best[place] = taps[place]
    return best_score, best_count


def _segments_of(network: Network, violations: Array, rng: random.Random) -> _Segments:
    # Random words stand for the variables. The final proof would notice a chance collision.
    values = np.array(network.values([rng.getrandbits(62) for _ in network.is_plus])[0])
    hit = gf2.zeros(len(values), len(violations))
    numbers, places = np.nonzero(violations >= 0)
    gf2.flip(hit, violations[numbers, places], numbers)
    seen, neighbours = hit.copy(), np.arange(len(values)).repeat(4).reshape(-1, 4)
    gates = np.array(network.gates, np.int64).reshape(-1, 2)
    _spread(gates, seen, neighbours, np.arange(network.size))
    buckets = values & (_BUCKETS - 1)
    starts = starts_of(np.bincount(buckets, minlength=_BUCKETS))
    return _Segments(values, seen, hit, np.argsort(buckets, kind="stable"), starts, neighbours)


def best_taps(
    network: Network,
    violations: Array,
    starts: list[list[int]],
    prices: Array,
    rng: random.Random,
) -> list[int]:
    """The best check that annealing finds from each of `starts`, or none if none catches any.

    A row of `violations` lists segments, padded with -1. A check with k taps costs prices[k].
    """
    segments, state = _segments_of(network, violations, rng), np.zeros(1, np.uint64)
    state[0] = rng.getrandbits(64)
    rows, best, best_score = np.zeros((3, len(prices)), np.int64), list[int](), 0.0
    for start in starts:
        rows[0, : len(start)] = start
        score, count = _anneal(
            segments, prices, rows, len(start), MOVES_PER_GATE * len(network.gates), state
        )
        if score > best_score:
            best, best_score = rows[2, :count].tolist(), score
    return best
