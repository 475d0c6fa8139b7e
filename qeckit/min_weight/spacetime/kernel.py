"""Giving times to a list of columns: one real fault for each entry, such that no detector fires.

The faults are chosen as in the cluster search, each on a detector that is still unsatisfied. So a
choice is missed only if some part of it fires no detector, and then it has not the least weight.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from qeckit.algebra.sparse import SparseRows
from qeckit.support.compilation import Array, inlined, int64, is_raised, kernel


class Timings(NamedTuple):
    """The detectors of each real fault, the real faults of each column, and each fault's column."""

    syndromes: SparseRows
    members: SparseRows
    columns: Array


class Lift(NamedTuple):
    """The work space. Between lists, `wanted`, `flipped` and `counts` are zero.

    wanted[column] more faults are needed of a column. Of the listed columns, the faults on a
    detector are offers[detector, :counts[detector]]. At depth d the search takes a fault on
    detector targets[d], and tries the one at cursors[d] next.
    """

    wanted: Array
    flipped: Array
    offers: Array
    counts: Array
    chosen: Array
    targets: Array
    cursors: Array


@inlined
def _entries(rows: SparseRows, index: int) -> Any:
    return range(rows.starts[index], rows.starts[index + 1])


@inlined
def _open(timings: Timings, lift: Lift, columns: Array) -> None:
    for column in columns:
        lift.wanted[column] += 1
        if lift.wanted[column] > 1:
            continue
        for member in _entries(timings.members, column):
            fault = timings.members.indices[member]
            for entry in _entries(timings.syndromes, fault):
                detector = timings.syndromes.indices[entry]
                lift.offers[detector, lift.counts[detector]] = fault
                lift.counts[detector] += 1


@inlined
def _close(timings: Timings, lift: Lift, columns: Array) -> None:
    for column in columns:
        lift.wanted[column] = 0
        for member in _entries(timings.members, column):
            fault = timings.members.indices[member]
            for entry in _entries(timings.syndromes, fault):
                detector = timings.syndromes.indices[entry]
                lift.counts[detector] = 0


@inlined
def _toggle(timings: Timings, lift: Lift, fault: int, change: int) -> None:
    """Take a fault with change = −1, or give it back with 1."""
    lift.wanted[timings.columns[fault]] += change
    for entry in _entries(timings.syndromes, fault):
        detector = timings.syndromes.indices[entry]
        lift.flipped[detector] ^= 1


@inlined
def _tightest_detector(timings: Timings, lift: Lift, depth: int) -> int:
    """The unsatisfied detector with the fewest faults on offer, or −1 if all are satisfied."""
    best, fewest = int64(-1), int64(2**62)
    for fault in lift.chosen[:depth]:
        for entry in _entries(timings.syndromes, fault):
            detector = timings.syndromes.indices[entry]
            if not lift.flipped[detector]:
                continue
            free = int64(0)
            for offer in lift.offers[detector, : lift.counts[detector]]:
                free += lift.wanted[timings.columns[offer]] > 0
            if free == 0:
                return int64(detector)
            if free < fewest:
                best, fewest = int64(detector), free
    return best


@inlined
def _next_offer(timings: Timings, lift: Lift, depth: int) -> int:
    """The next fault to try at this depth, or −1."""
    detector = lift.targets[depth]
    while detector >= 0 and lift.cursors[depth] < lift.counts[detector]:
        fault = lift.offers[detector, lift.cursors[depth]]
        lift.cursors[depth] += 1
        if lift.wanted[timings.columns[fault]] > 0:
            return int64(fault)
    return int64(-1)


@inlined
def _completes(timings: Timings, lift: Lift, root: int, size: int, stop: Array) -> bool:
    """Whether the root is in a solution, which `chosen` then holds."""
    depth, fault = int64(0), int64(root)
    while not is_raised(stop):
        if fault >= 0:
            lift.chosen[depth] = fault
            _toggle(timings, lift, fault, -1)
            depth += 1
            lift.targets[depth], lift.cursors[depth] = _tightest_detector(timings, lift, depth), 0
            if depth == size and lift.targets[depth] < 0:
                return True
        else:
            depth -= 1
            _toggle(timings, lift, lift.chosen[depth], 1)
            if depth == 0:
                break
        fault = _next_offer(timings, lift, depth)
    return False


@inlined
def _smallest_column(timings: Timings, columns: Array) -> int:
    best = columns[0]
    for column in columns:
        if len(_entries(timings.members, column)) < len(_entries(timings.members, best)):
            best = column
    return int64(best)


@kernel
def lift_any(timings: Timings, lift: Lift, lists: Array, stop: Array) -> bool:
    """Whether some row of columns can be given times. If so, `chosen` holds the faults."""
    for index in range(len(lists)):
        columns = lists[index]
        _open(timings, lift, columns)
        for member in _entries(timings.members, _smallest_column(timings, columns)):
            root = timings.members.indices[member]
            if _completes(timings, lift, root, len(columns), stop):
                return True
            if is_raised(stop):
                return False
        _close(timings, lift, columns)
    return False
