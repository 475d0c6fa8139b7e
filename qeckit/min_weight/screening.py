"""A quick upper bound on a code's distance, in one kernel, for a search through many codes.

It is the walk of information_sets.py, with a set-up that needs no logical operators. A set of
faults with no syndrome is known by its faults outside the basis. Modulo the trivial sets, those
leave one dimension for each logical operator, and each dimension gets a random word as its effect.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.gf2 import eliminate_with, flip_bit, get_bit
from qeckit.algebra.randomness import scramble
from qeckit.min_weight.information_sets import WalkState, exchange_faults
from qeckit.support.compilation import Array, int64, popcount, subroutine


class Scratch(NamedTuple):
    """A caller fills `checks` and `trivial`, each with a column for every fault.

    After `prepare`, the first sizes[0] of `basis` and sizes[1] of `outside` are the walk's faults.
    """

    checks: Array
    trivial: Array
    every: Array
    basis: Array
    outside: Array
    pivots: Array
    effects: Array
    rows: Array
    strip: Array
    sizes: Array
    stream: Array
    stop: Array


def scratch_for(checks: int, trivial: int, faults: int, seed: int) -> Scratch:
    """For matrices with so many rows."""
    basis, outside, pivots = (np.zeros(faults, np.int64) for _ in range(3))
    return Scratch(
        gf2.zeros(checks, faults),
        gf2.zeros(trivial, faults),
        np.arange(faults),
        basis,
        outside,
        pivots,
        np.zeros(faults, np.uint64),
        np.zeros((faults, gf2.word_count(checks) + 1), np.uint64),
        np.zeros(max(checks, trivial), np.uint64),
        np.zeros(3, np.int64),
        np.full(16, seed, np.uint64),
        np.zeros(1, np.uint8),
    )


@subroutine
def logical_dimensions(work: Scratch) -> int:
    """Reduce both matrices, and return the number of independent logical operators."""
    rank = eliminate_with(work.checks, work.every, int64(0), work.basis, work.strip)
    outside = pivot = 0
    for fault in range(len(work.every)):
        if pivot < rank and work.basis[pivot] == fault:
            pivot += 1
        else:
            work.outside[outside] = fault
            outside += 1
    trivial = eliminate_with(
        work.trivial, work.outside[:outside], int64(0), work.pivots, work.strip
    )
    work.sizes[0], work.sizes[1], work.sizes[2] = rank, outside, trivial
    return outside - trivial


@subroutine
def _set_effects(work: Scratch) -> None:
    """The pivot of a trivial set gets the effect of the set's rest, so that the set has none."""
    outside, trivial, pivot = work.sizes[1], work.sizes[2], 0
    work.effects[:] = 0
    for fault in work.outside[:outside]:
        if pivot < trivial and work.pivots[pivot] == fault:
            pivot += 1
            continue
        word = work.effects[fault] = scramble(np.uint64(fault + 1))
        for row in range(trivial):
            if get_bit(work.trivial[row], fault):
                work.effects[work.pivots[row]] ^= word


@subroutine
def _fill_rows(work: Scratch) -> None:
    for index in range(work.sizes[1]):
        row, fault = work.rows[index], work.outside[index]
        row[:] = 0
        for check in range(work.sizes[0]):
            if get_bit(work.checks[check], fault):
                flip_bit(row, check)
        row[len(row) - 1] = work.effects[fault]


@subroutine
def _weight_of(row: Array) -> int:
    weight = 1
    for word in row[: len(row) - 1]:
        weight += popcount(word)
    return weight


@subroutine
def upper_bound(work: Scratch, needed: int, steps: int) -> int:
    """After `logical_dimensions`: the least weight that is met, or the first below `needed`.

    The walk gives up after so many steps without a gain.
    """
    _set_effects(work)
    _fill_rows(work)
    rows, words = work.rows[: work.sizes[1]], work.rows.shape[1] - 1
    upper = len(work.every) + 1
    for row in rows:
        if row[words]:
            upper = min(upper, _weight_of(row))
    walk = WalkState(
        rows, words, work.basis[: work.sizes[0]], work.outside[: len(rows)], work.stream
    )
    while upper >= needed and len(walk.basis):
        found = exchange_faults(walk, steps, upper, work.stop)
        if found < 0:
            break
        upper = _weight_of(rows[found])
    return upper
