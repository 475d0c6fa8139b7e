"""Ordered statistics: explain a syndrome by elimination over the likeliest parts.

Parts enter in the order of their lowest posterior. One that depends on earlier ones closes a cycle,
which is a move that keeps the syndrome. Entering stops some time after the syndrome is explained,
so the work follows the faults that happened and not the size of the model.

Invariant: detectors get *places* as they are met. Row p of `images` writes the detector at place p
as a sum of places, where a place that is a pivot stands for its part and any other for its
detector. `users` is the transpose.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.gf2 import ONE, flip_bit, get_bit
from qeckit.decoders.relay.graph import Graph
from qeckit.decoders.relay.local_search import Moves, add_member, close_move, extend_move
from qeckit.support.compilation import Array, inlined, int64, lowest_bit, subroutine

# Having explained the syndrome with n parts, enter this many times n, and a few more.
_ENTERED_FACTOR, _EXTRA_PARTS = 3, 50
_BYTE_VALUES = 256


class Elimination(NamedTuple):
    """Room for one elimination. `free` marks the places that are not pivots, as packed bits."""

    order: Array
    counts: Array
    places: Array
    pivots: Array
    images: Array
    users: Array
    free: Array
    column: Array
    target: Array


def new_elimination(parts: int, detectors: int) -> Elimination:
    """Room for a graph of this size."""
    return Elimination(
        np.zeros(parts, np.uint32),
        np.zeros(_BYTE_VALUES + 1, np.int64),
        np.zeros(detectors, np.int64),
        np.zeros(detectors, np.uint32),
        gf2.zeros(detectors, detectors),
        gf2.zeros(detectors, detectors),
        *gf2.zeros(3, detectors),
    )


@inlined
def _sort_parts(lowest: Array, work: Elimination) -> None:
    """A counting sort, which is stable."""
    work.counts[:] = 0
    for value in lowest:
        work.counts[np.uint64(value + 129)] += 1
    for value in range(_BYTE_VALUES):
        work.counts[value + 1] += work.counts[value]
    for part in range(len(lowest)):
        value = np.uint64(lowest[part] + 128)
        work.order[np.uint64(work.counts[value])] = part
        work.counts[value] += 1


@inlined
def _assign_place(work: Elimination, detector: int, place: int) -> None:
    work.places[detector] = place
    work.images[place, :] = 0
    work.users[place, :] = 0
    flip_bit(work.images[place], place)
    flip_bit(work.users[place], place)
    flip_bit(work.free, place)


@inlined
def _add_words(target: Array, source: Array, words: int) -> None:
    for word in range(words):
        target[word] ^= source[word]


@inlined
def _first_free(work: Elimination, row: Array, words: int) -> int:
    """The lowest place of a row that is not a pivot, or −1."""
    for word in range(words):
        if row[word] & work.free[word]:
            return int64(64 * word + lowest_bit(row[word] & work.free[word]))
    return -1


@inlined
def _add_to_rows(matrix: Array, rows: Array, source: Array, words: int) -> None:
    """Add `source` to each row of the matrix whose bit is set in `rows`."""
    for word in range(words):
        bits = rows[word]
        while bits:
            _add_words(matrix[64 * word + lowest_bit(bits)], source, words)
            bits &= bits - ONE


@inlined
def _pivot(work: Elimination, part: int, place: int, words: int) -> None:
    """The detector at this place is the part plus the rest of its column: substitute that."""
    flip_bit(work.column, place)
    _add_to_rows(work.images, work.users[place], work.column, words)
    _add_to_rows(work.users, work.column, work.users[place], words)
    if get_bit(work.target, place):
        _add_words(work.target, work.column, words)
    flip_bit(work.free, place)
    work.pivots[place] = part


@inlined
def _record_cycle(work: Elimination, part: int, words: int, moves: Moves) -> None:
    extend_move(moves, part)
    for word in range(words):
        bits = work.column[word]
        while bits:
            extend_move(moves, work.pivots[64 * word + lowest_bit(bits)])
            bits &= bits - ONE
    close_move(moves)


@inlined
def _enter(graph: Graph, work: Elimination, part: int, met: int, moves: Moves) -> int:
    """Make a part a pivot, or record its cycle. Returns the number of detectors met."""
    work.column[:] = 0
    for link in range(graph.detectors.starts[part], graph.detectors.starts[part + 1]):
        detector = graph.detectors.targets[link]
        if work.places[detector] < 0:
            _assign_place(work, detector, met)
            met += 1
        _add_words(work.column, work.images[work.places[detector]], (met + 63) >> 6)
    words = (met + 63) >> 6
    place = _first_free(work, work.column, words)
    if place < 0:
        _record_cycle(work, part, words, moves)
    else:
        _pivot(work, part, place, words)
    add_member(moves, part)
    return met


@inlined
def _enter_syndrome(work: Elimination, syndrome: Array) -> int:
    work.places[:] = -1
    work.free[:] = 0
    work.target[:] = 0
    met = int64(0)
    for word in range(len(syndrome)):
        events = syndrome[word]
        while events:
            _assign_place(work, 64 * word + lowest_bit(events), met)
            flip_bit(work.target, met)
            met += 1
            events &= events - ONE
    return met


@subroutine
def explain(
    graph: Graph, work: Elimination, syndrome: Array, lowest: Array, solution: Array, moves: Moves
) -> None:
    """Write a solution, which explains the syndrome if any does, and add the moves from it."""
    _sort_parts(lowest, work)
    met = _enter_syndrome(work, syndrome)
    entered, last, is_explained = 0, len(lowest), False
    while entered < last:
        met = _enter(graph, work, work.order[entered], met, moves)
        entered += 1
        if not is_explained and _first_free(work, work.target, (met + 63) >> 6) < 0:
            last, is_explained = min(last, _ENTERED_FACTOR * entered + _EXTRA_PARTS), True
    solution[:] = 0
    for word in range(len(work.target)):
        bits = work.target[word] & ~work.free[word]
        while bits:
            flip_bit(solution, int64(work.pivots[64 * word + lowest_bit(bits)]))
            bits &= bits - ONE
