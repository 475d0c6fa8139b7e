"""When the faults of a failure strike, which decides its weight in the real circuit.

The hook model forgets time. Some checks detect an error in mid-round in that round, and the others
in the next. Each round between two detections by one check takes a misread result to hide. So each
fault is given the time that needs the fewest of those.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.extraction.scheduling.local_search.kernel import RoundGates
from qeckit.support.compilation import Array, inlined, int64, kernel, popcount, subroutine

NO_FAULT = NO_PIVOT = -1
# The first fault strikes in the middle one of these rounds.
ROUNDS = 3
# A failure keeps the best times found in this many steps. Few need a tenth of them.
_MOST_STEPS = 1000


class Faults(NamedTuple):
    """Row f of `hooks` has the gates on one side of fault f, or none for an error on one qubit.

    pivots[f] is a gate that must come between the two sides. Times are only given if `is_timed`.
    Then a fault f without gates is on qubit f, and row f of `detecting` has the gates that see it.
    """

    hooks: SparseRows
    pivots: Array
    detecting: SparseRows
    is_timed: bool


class Timetable(NamedTuple):
    """For each gate: its check, that check's weight, its qubit, layer, and place in the check."""

    checks: Array
    widths: Array
    qubits: Array
    layers: Array
    places: Array


class Scratch(NamedTuple):
    """Bit r of misread[c] is the parity of check c's detections up to round r.

    pending[c] counts its detections that have no time yet. Both are zero between failures.
    totals[i] is the misread results that the faults before order[i] need, and visited[0] counts the
    gates that were looked at, as a measure of work.
    """

    misread: Array
    pending: Array
    order: Array
    times: Array
    totals: Array
    visited: Array


def scratch_for(checks: int, weight: int) -> Scratch:
    """Room for failures of up to this weight."""
    order, times, totals = np.zeros((3, weight + 1), np.int64)
    misread, pending = np.zeros(checks, np.uint64), np.zeros(checks, np.int64)
    return Scratch(misread, pending, order, times, totals, np.zeros(1, np.int64))


@inlined
def has_fault(faults: Faults, table: Timetable, fault: int) -> bool:
    """Whether the schedule has this fault, which for a hook needs its gates first or last.

    They are first exactly if their places have the least possible sum, and last if the greatest.
    """
    start, end = faults.hooks.starts[fault], faults.hooks.starts[fault + 1]
    if start == end:
        return True
    size, width, total = end - start, table.widths[faults.hooks.indices[start]], 0
    for entry in range(start, end):
        total += table.places[faults.hooks.indices[entry]]
    least, pivot = size * (size - 1) // 2, faults.pivots[fault]
    if total == least:
        return bool(pivot == NO_PIVOT or table.places[pivot] == size)
    if total == least + size * (width - size):
        return bool(pivot == NO_PIVOT or table.places[pivot] == width - size - 1)
    return False


@inlined
def is_hook(faults: Faults, fault: int) -> bool:
    return bool(faults.hooks.starts[fault] < faults.hooks.starts[fault + 1])


@inlined
def moments_of(faults: Faults, fault: int) -> int:
    """A hook has one time in a round. An error on a qubit may follow any gate that sees it."""
    if is_hook(faults, fault):
        return 1
    return max(1, int64(faults.detecting.starts[fault + 1] - faults.detecting.starts[fault]))


@inlined
def _detect(
    seen: SparseRows,
    table: Timetable,
    work: Scratch,
    qubit: int,
    after: int,
    round_number: int,
    step: int,
) -> int:
    misreads = 0
    work.visited[0] += 1 + seen.starts[qubit + 1] - seen.starts[qubit]
    for entry in range(seen.starts[qubit], seen.starts[qubit + 1]):
        gate = seen.indices[entry]
        check, is_late = table.checks[gate], table.layers[gate] <= after
        work.misread[check] ^= ~np.uint64(0) << np.uint64(round_number + is_late)
        work.pending[check] -= step
        if work.pending[check] == 0:
            misreads += popcount(work.misread[check])
    return misreads


@inlined
def assign_time(
    faults: Faults, table: Timetable, work: Scratch, fault: int, time: int, step: int
) -> int:
    """Give a fault a time, or with step -1 take it back. Returns the misreads that this settles."""
    seen, misreads = faults.detecting, 0
    for entry in range(faults.hooks.starts[fault], faults.hooks.starts[fault + 1]):
        gate = faults.hooks.indices[entry]
        misreads += _detect(seen, table, work, table.qubits[gate], table.layers[gate], time, step)
    if not is_hook(faults, fault) and seen.starts[fault] < seen.starts[fault + 1]:
        round_number, moment = divmod(time, moments_of(faults, fault))
        after = table.layers[seen.indices[seen.starts[fault] + moment]]
        misreads += _detect(seen, table, work, fault, after, round_number, step)
    return misreads


@inlined
def _pending_on(seen: SparseRows, table: Timetable, work: Scratch, qubit: int) -> int:
    count = 0
    work.visited[0] += seen.starts[qubit + 1] - seen.starts[qubit]
    for entry in range(seen.starts[qubit], seen.starts[qubit + 1]):
        count += work.pending[table.checks[seen.indices[entry]]] % 2
    return count


@inlined
def order_faults(faults: Faults, table: Timetable, work: Scratch, size: int) -> None:
    """Order the faults so that bad times show early, and leave every detection pending.

    The next fault is always the one that meets the most unpaired detections.
    """
    for place in range(size):
        best, most = place, -1
        for other in range(place, size):
            fault, met = work.order[other], 0
            if not is_hook(faults, fault):
                met = _pending_on(faults.detecting, table, work, fault)
            for entry in range(faults.hooks.starts[fault], faults.hooks.starts[fault + 1]):
                qubit = table.qubits[faults.hooks.indices[entry]]
                met += _pending_on(faults.detecting, table, work, qubit)
            if met > most:
                best, most = other, met
        work.order[place], work.order[best] = work.order[best], work.order[place]
        assign_time(faults, table, work, work.order[place], 0, -1)
    for place in range(size):
        assign_time(faults, table, work, work.order[place], 0, 0)


@inlined
def forget_order(faults: Faults, table: Timetable, work: Scratch, size: int) -> None:
    """Undo `order_faults`, so that no detection is pending."""
    for place in range(size):
        assign_time(faults, table, work, work.order[place], 0, 1)
        assign_time(faults, table, work, work.order[place], 0, 0)


@subroutine
def _fewest_misreads(faults: Faults, table: Timetable, work: Scratch, size: int, most: int) -> int:
    """Branch and bound over the times. Returns most + 1 if it finds none that need so few."""
    order_faults(faults, table, work, size)
    middle, moments = ROUNDS // 2, moments_of(faults, work.order[0])
    fewest, place, steps = most + 1, 0, 0
    work.times[0], work.totals[0] = middle * moments, 0
    while place >= 0:
        fault = work.order[place]
        end = (ROUNDS if place else middle + 1) * moments_of(faults, fault)
        if work.times[place] < end and fewest > 0 and steps < _MOST_STEPS:
            steps += 1
            cost = work.totals[place] + assign_time(
                faults, table, work, fault, work.times[place], 1
            )
            if cost < fewest and place + 1 < size:
                place += 1
                work.times[place], work.totals[place] = 0, cost
                continue
            fewest = min(fewest, cost)
        else:
            place -= 1
        if place >= 0:
            assign_time(faults, table, work, work.order[place], work.times[place], -1)
            work.times[place] += 1
    forget_order(faults, table, work, size)
    return fewest


@kernel
def weigh(
    faults: Faults, table: Timetable, work: Scratch, failures: Array, limit: int, weights: Array
) -> None:
    """The weight in the circuit of each row of faults, or 0 if it lacks a hook or is too heavy.

    Too heavy is above the limit, or above an earlier row.
    """
    for row in range(len(failures)):
        weights[row], size, exists = 0, 0, True
        while exists and size < failures.shape[1] and failures[row, size] != NO_FAULT:
            work.order[size] = failures[row, size]
            exists = size < limit and has_fault(faults, table, failures[row, size])
            size += 1
        if exists and faults.is_timed:
            size += _fewest_misreads(faults, table, work, size, limit - size)
        if exists and size <= limit:
            weights[row] = limit = size


def timetable(gates: RoundGates, layers: Array) -> Timetable:
    """A schedule in the form that failures are weighed against."""
    places = np.empty(gates.size, np.int64)
    places[np.lexsort((layers, gates.checks))] = np.arange(gates.size) - gates.starts[gates.checks]
    widths = np.diff(gates.starts)[gates.checks]
    return Timetable(gates.checks, widths, gates.qubits, layers, places)


@kernel
def _pack(table: Timetable, order: Array, flagged: Array, free_from: Array, packed: Array) -> None:
    """free_from[c] is the first free layer of check c's ancilla. The data qubits come after."""
    for gate in order:
        check, qubit = table.checks[gate], len(flagged) + table.qubits[gate]
        packed[gate] = max(free_from[check], free_from[qubit])
        free_from[check] = free_from[qubit] = packed[gate] + 1
        if flagged[check] and table.places[gate] in (0, table.widths[gate] - 2):
            free_from[check] += 1


def with_flags(gates: RoundGates, table: Timetable, flagged: Array) -> Timetable:
    """The layers of `FlagExtraction`, which adds the flags' gates and runs each gate early."""
    packed, free_from = np.empty(gates.size, np.int64), np.zeros(len(flagged) + gates.n, np.int64)
    _pack(table, np.argsort(table.layers, kind="stable"), flagged, free_from, packed)
    return table._replace(layers=packed)
