"""The summed probability of a schedule's light failures, under `circuit` noise.

A decoder fails when the likelier half of a failure's faults is the one that did not strike. So a
failure adds about its number of halves, times the square root of the product of its faults'
probabilities. It adds that once for each way to time its faults. On a code with few light logical
operators, the number of those ways sets good schedules apart, even where no hook plays a part.

The sum ranks schedules. It is no estimate of the rate, since failures share their halves.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.extraction.scheduling import costs
from qeckit.extraction.scheduling.local_search.failures import KnownFailures
from qeckit.extraction.scheduling.local_search.kernel import RoundGates
from qeckit.extraction.scheduling.local_search.timing import (
    NO_FAULT,
    ROUNDS,
    Faults,
    Scratch,
    Timetable,
    assign_time,
    forget_order,
    has_fault,
    is_hook,
    moments_of,
    order_faults,
    scratch_for,
)
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array, inlined, kernel, subroutine

# The error rate at which failures of different weights are compared.
_P = 1e-3
# In units of p: a given flip of one qubit in one layer, and of the two qubits of a gate.
_IDLE, _GATE = 2 / 3, 4 / 15
# A round also has two layers of Hadamard gates, and one of readout and reset.
_OTHER_LAYERS, _READOUT_AND_RESET = 3, 2
# An odd failure's larger half has half a fault more than the root counts. This is its rate.
_USUAL_RATE = 2.0
# One failure gets at most so many steps, and a call ends once it has looked at so many gates.
_MOST_STEPS, _VISITS_PER_CALL = 20_000, 1_000_000


class _Roots(NamedTuple):
    """The square roots of the probabilities of faults, in units of p.

    moments[e] is for an error between entry e of `Faults.detecting` and the next gate that sees
    it, and plain[f] for a fault f that no gate sees. cuts[c, k] is for the hook after k gates of
    check c. weights[w] is the factor that a failure of weight w gets.
    """

    moments: Array
    plain: Array
    cuts: Array
    misread: float
    weights: Array


def _cut_rates(gates: RoundGates, table: Timetable) -> Array:
    """An ancilla flips in the gate before a cut, in the gate after it, or while it waits."""
    layers = np.zeros((len(gates.generators), int(table.widths.max()) + 1), np.int64)
    layers[table.checks, table.places] = table.layers
    return np.asarray(2 * _GATE + _IDLE * np.maximum(0, np.diff(layers, prepend=0) - 1))


@kernel
def _add_up_moments(seen: SparseRows, table: Timetable, in_layer: Array, moments: Array) -> None:
    """Sum a qubit's rates from each gate that sees it to the next, which may be a round later.

    A fault that flips both qubits of that next gate acts like a flip just before it.
    """
    period = in_layer.shape[1]
    for qubit in range(len(in_layer)):
        for entry in range(seen.starts[qubit], seen.starts[qubit + 1]):
            layer, length = table.layers[seen.indices[entry]], period
            for other in range(seen.starts[qubit], seen.starts[qubit + 1]):
                if other != entry:
                    length = min(length, (table.layers[seen.indices[other]] - layer) % period)
            moments[entry] = _GATE
            for step in range(length):
                moments[entry] += in_layer[qubit, (layer + step) % period]


@inlined
def _root(faults: Faults, table: Timetable, roots: _Roots, fault: int, time: int) -> float:
    if is_hook(faults, fault):
        start, end = faults.hooks.starts[fault], faults.hooks.starts[fault + 1]
        gate, size = faults.hooks.indices[start], end - start
        is_first = False
        for entry in range(start, end):
            is_first |= table.places[faults.hooks.indices[entry]] == 0
        return float(
            roots.cuts[table.checks[gate], size if is_first else table.widths[gate] - size]
        )
    start, end = faults.detecting.starts[fault], faults.detecting.starts[fault + 1]
    return float(roots.moments[start + time % (end - start)] if start < end else roots.plain[fault])


@inlined
def _times(faults: Faults, fault: int, place: int) -> tuple[int, int]:
    """The first fault strikes in the middle round. One that no gate sees has only one time."""
    moments, seen = moments_of(faults, fault), faults.detecting
    if is_hook(faults, fault):
        is_seen = len(seen.indices) > 0
    else:
        is_seen = seen.starts[fault] < seen.starts[fault + 1]
    if place and is_seen:
        return 0, ROUNDS * moments
    return ROUNDS // 2 * moments, (ROUNDS // 2 + 1) * moments


@subroutine
def _sum_over_times(
    faults: Faults, table: Timetable, work: Scratch, roots: _Roots, products: Array, size: int
) -> float:
    """What one failure adds. products[i] has the roots of the faults before order[i]."""
    order_faults(faults, table, work, size)
    most, total, place, steps = len(roots.weights) - 1 - size, 0.0, 0, 0
    work.times[0], work.totals[0], products[0] = _times(faults, work.order[0], 0)[0], 0, 1.0
    while place >= 0:
        fault, time = work.order[place], work.times[place]
        if time < _times(faults, fault, place)[1] and steps < _MOST_STEPS:
            steps += 1
            misreads = work.totals[place] + assign_time(faults, table, work, fault, time, 1)
            if misreads <= most:
                product = products[place] * _root(faults, table, roots, fault, time)
                if place + 1 < size:
                    place += 1
                    work.times[place] = _times(faults, work.order[place], place)[0]
                    work.totals[place], products[place] = misreads, product
                    continue
                for _ in range(misreads):
                    product *= roots.misread
                total += product * roots.weights[size + misreads]
        else:
            place -= 1
        if place >= 0:
            assign_time(faults, table, work, work.order[place], work.times[place], -1)
            work.times[place] += 1
    forget_order(faults, table, work, size)
    return total


@kernel
def _sum_up(
    faults: Faults,
    table: Timetable,
    work: Scratch,
    roots: _Roots,
    products: Array,
    failures: Array,
    terms: Array,
) -> int:
    """What each row of faults adds, or 0 if the schedule lacks a hook. Returns the rows done."""
    for row in range(len(failures)):
        size, exists = 0, True
        while exists and size < failures.shape[1] and failures[row, size] != NO_FAULT:
            work.order[size] = failures[row, size]
            exists = has_fault(faults, table, failures[row, size])
            size += 1
        terms[row] = _sum_over_times(faults, table, work, roots, products, size) if exists else 0.0
        if work.visited[0] > _VISITS_PER_CALL:
            return row + 1
    return len(failures)


def _weight_factors(limit: int) -> Array:
    """The number of halves, times the power of p. Products are exact on any machine, unlike pow."""
    factors = np.zeros(limit + 1)
    for weight in range(1, limit + 1):
        half = (weight + 1) // 2
        factors[weight] = math.comb(2 * half - 1, half) * math.prod([_P] * half)
    factors[1::2] *= math.sqrt(_USUAL_RATE)
    return factors


class LightFailures:
    """One sector's lightest failures at a circuit distance `level`, one for each orbit.

    Where that is odd, those with one fault more count too, since their halves are no larger.
    Their faults have the numbers that `known` gives them.
    """

    def __init__(self, gates: RoundGates, known: KnownFailures, level: int) -> None:
        self.limit = limit = level + level % 2
        self.known, self._level, self._gates = known, level, gates
        self.failures = np.empty((0, limit), np.int32)
        self._orbit_sizes = np.empty(0)
        self._orbit_keys: set[int] = set()
        self._scratch, self._products = scratch_for(len(gates.generators), limit), np.ones(limit)
        self._weights = _weight_factors(limit)
        self._is_own = np.isin(gates.checks, known.sector.generators)

    def learn(self, failures: Array, table: Timetable, budget: Budget) -> int:
        """Keep the new ones of a schedule's failures, and return their number.

        Those that would cost the schedule distance are passed on to `known`.
        """
        if not len(failures):
            return 0
        failures = np.sort(failures, axis=1)[:, ::-1]
        keys, sizes = self.known.orbits_of(failures, budget)
        budget.spend(costs.LISTING_CALL + costs.LISTING_FAILURE * len(failures))
        new = {key: row for row, key in enumerate(keys) if key not in self._orbit_keys}
        self._orbit_keys.update(new)
        self.failures = np.vstack([self.failures, failures[list(new.values())]])
        self._orbit_sizes = np.append(self._orbit_sizes, sizes[list(new.values())])
        if new and self._level > 1:
            lighter = failures[failures[:, self._level - 1] == NO_FAULT, : self._level - 1]
            if len(lighter):
                self.known.learn(lighter, table, self._level - 1, budget)
        return len(new)

    def _roots(self, table: Timetable) -> _Roots:
        gates, faults = self._gates, self.known.faults
        depth, cuts = int(table.layers.max()) + 1, _cut_rates(gates, table)
        # The hook after a check's first gate, or before its last, is an error on that one qubit.
        is_first = (table.places == 0) & (table.widths > 1)
        is_last = (table.places == table.widths - 1) & (table.widths > 2)
        spread = cuts[table.checks, np.maximum(1, table.places)] * (is_first | is_last)
        in_layer = np.full((gates.n, depth + _OTHER_LAYERS), _IDLE)
        in_layer[table.qubits, table.layers] = _GATE + spread * self._is_own
        moments = np.empty(len(faults.detecting.indices))
        _add_up_moments(faults.detecting, table, in_layer, moments)
        width = gates.size / len(gates.generators)
        misread = _READOUT_AND_RESET + _GATE * width + _IDLE * (depth + _OTHER_LAYERS - 1 - width)
        plain = np.full(self.known.plain, misread)
        qubits = self.known.qubits
        plain[: len(qubits)] = np.add.accumulate(in_layer, axis=1)[qubits, -1]
        return _Roots(
            np.sqrt(moments), np.sqrt(plain), np.sqrt(cuts), math.sqrt(misread), self._weights
        )

    def terms(self, table: Timetable, start: int, budget: Budget) -> Array:
        """What some failures from `start` on add to a round's sum, each with its translations.

        It stops after a short while, so that the caller can give up or be interrupted.
        """
        failures, work = self.failures[start:], self._scratch
        terms, work.visited[0] = np.empty(len(failures)), 0
        roots = self._roots(table)
        count = _sum_up(self.known.faults, table, work, roots, self._products, failures, terms)
        budget.spend(
            costs.SUMMING_CALL
            + costs.SUMMING_RATE * self._gates.size
            + costs.WEIGHING_FAILURE * count
            + costs.SUMMING_GATE * int(work.visited[0])
        )
        return terms[:count] * self._orbit_sizes[start : start + count]
