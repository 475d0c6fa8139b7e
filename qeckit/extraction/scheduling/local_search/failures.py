"""The failures found in earlier schedules, which refute most new ones in microseconds.

A failure applies to a schedule that has all of its hooks, but may weigh more in the real circuit,
since the hook model forgets when an error strikes. Some checks detect an error in mid-round in that
round, and the others in the next. Each round between two detections by one check takes a misread
result to hide. So each fault is given the time that needs the fewest of those.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra.randomness import scrambled
from qeckit.algebra.sparse import SparseRows
from qeckit.extraction.scheduling import costs
from qeckit.extraction.scheduling.hooks import Hook, HookSector
from qeckit.extraction.scheduling.local_search.kernel import RoundGates
from qeckit.extraction.scheduling.local_search.layers import Ban, Translations
from qeckit.min_weight.problem import ERRORS
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array, inlined, int64, kernel, popcount, subroutine

NO_FAULT = _NO_PIVOT = -1
# The first fault strikes in the middle one of these rounds.
_ROUNDS = 3
# A failure keeps the best times found in this many steps. Few need a tenth of them.
_MOST_STEPS = 1000


class _Faults(NamedTuple):
    """Row f of `hooks` has the gates on one side of fault f, or none for an error on one qubit.

    pivots[f] is a gate that must come between the two sides. Times are only given if `is_timed`.
    Then a fault f without gates is on qubit f, and row f of `detecting` has the gates that see it.
    """

    hooks: SparseRows
    pivots: Array
    detecting: SparseRows
    is_timed: bool


class _Timetable(NamedTuple):
    """For each gate: its check, that check's weight, its qubit, layer, and place in the check."""

    checks: Array
    widths: Array
    qubits: Array
    layers: Array
    places: Array


class _Scratch(NamedTuple):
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


def _scratch_for(checks: int, weight: int) -> _Scratch:
    """Room for failures of up to this weight."""
    order, times, totals = np.zeros((3, weight + 1), np.int64)
    misread, pending = np.zeros(checks, np.uint64), np.zeros(checks, np.int64)
    return _Scratch(misread, pending, order, times, totals, np.zeros(1, np.int64))


@inlined
def _exists(faults: _Faults, table: _Timetable, fault: int) -> bool:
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
        return bool(pivot == _NO_PIVOT or table.places[pivot] == size)
    if total == least + size * (width - size):
        return bool(pivot == _NO_PIVOT or table.places[pivot] == width - size - 1)
    return False


@inlined
def _is_hook(faults: _Faults, fault: int) -> bool:
    return bool(faults.hooks.starts[fault] < faults.hooks.starts[fault + 1])


@inlined
def _moments(faults: _Faults, fault: int) -> int:
    """A hook has one time in a round. An error on a qubit may follow any gate that sees it."""
    if _is_hook(faults, fault):
        return 1
    return max(1, int64(faults.detecting.starts[fault + 1] - faults.detecting.starts[fault]))


@inlined
def _detect(
    seen: SparseRows,
    table: _Timetable,
    work: _Scratch,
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
def _assign_time(
    faults: _Faults, table: _Timetable, work: _Scratch, fault: int, time: int, step: int
) -> int:
    """Give a fault a time, or with step -1 take it back. Returns the misreads that this settles."""
    seen, misreads = faults.detecting, 0
    for entry in range(faults.hooks.starts[fault], faults.hooks.starts[fault + 1]):
        gate = faults.hooks.indices[entry]
        misreads += _detect(seen, table, work, table.qubits[gate], table.layers[gate], time, step)
    if not _is_hook(faults, fault) and seen.starts[fault] < seen.starts[fault + 1]:
        round_number, moment = divmod(time, _moments(faults, fault))
        after = table.layers[seen.indices[seen.starts[fault] + moment]]
        misreads += _detect(seen, table, work, fault, after, round_number, step)
    return misreads


@inlined
def _pending_on(seen: SparseRows, table: _Timetable, work: _Scratch, qubit: int) -> int:
    count = 0
    work.visited[0] += seen.starts[qubit + 1] - seen.starts[qubit]
    for entry in range(seen.starts[qubit], seen.starts[qubit + 1]):
        count += work.pending[table.checks[seen.indices[entry]]] % 2
    return count


@inlined
def _order_faults(faults: _Faults, table: _Timetable, work: _Scratch, size: int) -> None:
    """Order the faults so that bad times show early, and leave every detection pending.

    The next fault is always the one that meets the most unpaired detections.
    """
    for place in range(size):
        best, most = place, -1
        for other in range(place, size):
            fault, met = work.order[other], 0
            if not _is_hook(faults, fault):
                met = _pending_on(faults.detecting, table, work, fault)
            for entry in range(faults.hooks.starts[fault], faults.hooks.starts[fault + 1]):
                qubit = table.qubits[faults.hooks.indices[entry]]
                met += _pending_on(faults.detecting, table, work, qubit)
            if met > most:
                best, most = other, met
        work.order[place], work.order[best] = work.order[best], work.order[place]
        _assign_time(faults, table, work, work.order[place], 0, -1)
    for place in range(size):
        _assign_time(faults, table, work, work.order[place], 0, 0)


@subroutine
def _fewest_misreads(
    faults: _Faults, table: _Timetable, work: _Scratch, size: int, most: int
) -> int:
    """Branch and bound over the times. Returns most + 1 if it finds none that need so few."""
    _order_faults(faults, table, work, size)
    middle, moments = _ROUNDS // 2, _moments(faults, work.order[0])
    fewest, place, steps = most + 1, 0, 0
    work.times[0], work.totals[0] = middle * moments, 0
    while place >= 0:
        fault = work.order[place]
        end = (_ROUNDS if place else middle + 1) * _moments(faults, fault)
        if work.times[place] < end and fewest > 0 and steps < _MOST_STEPS:
            steps += 1
            cost = work.totals[place] + _assign_time(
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
            _assign_time(faults, table, work, work.order[place], work.times[place], -1)
            work.times[place] += 1
    for place in range(size):
        _assign_time(faults, table, work, work.order[place], 0, 1)
        _assign_time(faults, table, work, work.order[place], 0, 0)
    return fewest


@kernel
def _weigh(
    faults: _Faults, table: _Timetable, work: _Scratch, failures: Array, limit: int, weights: Array
) -> None:
    """The weight in the circuit of each row of faults, or 0 if it lacks a hook or is too heavy.

    Too heavy is above the limit, or above an earlier row.
    """
    for row in range(len(failures)):
        weights[row], size, exists = 0, 0, True
        while exists and size < failures.shape[1] and failures[row, size] != NO_FAULT:
            work.order[size] = failures[row, size]
            exists = size < limit and _exists(faults, table, failures[row, size])
            size += 1
        if exists and faults.is_timed:
            size += _fewest_misreads(faults, table, work, size, limit - size)
        if exists and size <= limit:
            weights[row] = limit = size


# Keeping more failures of one weight would only slow down the scoring of each schedule.
MOST_KEPT = 300


def timetable(gates: RoundGates, layers: Array) -> _Timetable:
    """A schedule in the form that failures are weighed against."""
    places = np.empty(gates.size, np.int64)
    places[np.lexsort((layers, gates.checks))] = np.arange(gates.size) - gates.starts[gates.checks]
    widths = np.diff(gates.starts)[gates.checks]
    return _Timetable(gates.checks, widths, gates.qubits, layers, places)


class KnownFailures:
    """The failures of one sector with up to `limit` faults, one for each orbit of translations.

    With `is_timed`, which needs bare ancillas and a CSS code, a weight is that of a failure of the
    circuit itself. Otherwise it is the hook model's.
    """

    def __init__(
        self, gates: RoundGates, sector: HookSector, group: Translations, limit: int, is_timed: bool
    ) -> None:
        self.sector, self.limit = sector, limit
        self._gates, self._group, self._plain = gates, group, len(sector.paulis)
        qubits = np.array([qubit for qubit, _ in sector.paulis])
        errors = np.array([ERRORS.index(pauli) for _, pauli in sector.paulis])
        seeing = np.flatnonzero(is_timed & (gates.paulis != errors[gates.qubits]))
        detecting = SparseRows.from_coordinates(gates.qubits[seeing], seeing, (gates.n, gates.size))
        no_hooks = SparseRows.empty(self._plain, gates.size)
        self._faults = _Faults(no_hooks, np.full(self._plain, _NO_PIVOT), detecting, is_timed)
        # A translation moves a fault's anchor, which is a qubit or a check, and keeps its kind.
        self._anchors, self._kinds = qubits, scrambled(errors + 1)
        self._numbers: dict[Hook, int] = {}
        self._failures = np.empty((0, limit), np.int32)
        self._orbit_keys: set[int] = set()
        self._scratch = _scratch_for(len(gates.generators), limit)

    def numbers(self, hooks: list[Hook | None], budget: Budget) -> Array:
        """This object's number for each fault of a hook problem. The last item is NO_FAULT."""
        new = [hook for hook in dict.fromkeys(hooks) if hook and hook not in self._numbers]
        if new:
            self._register(new)
            budget.spend(costs.LEARNING_CALL + costs.LEARNING_HOOK * len(new))
        # A fault that only raises a flag is in every schedule, like an error on one qubit.
        found = [self._numbers[it] if it else place % self._plain for place, it in enumerate(hooks)]
        return np.array([*found, NO_FAULT], np.int32)

    def _register(self, hooks: list[Hook]) -> None:
        gates, faults = self._gates, self._faults
        self._numbers.update({hook: at for at, hook in enumerate(hooks, faults.hooks.height)})
        sides = SparseRows.from_lists(
            [gates.of(it.generator, it.first) for it in hooks], gates.size
        )
        pivots = np.array(
            [
                _NO_PIVOT if it.pivot is None else gates.of(it.generator, [it.pivot])[0]
                for it in hooks
            ]
        )
        self._faults = faults._replace(
            hooks=faults.hooks.above(sides), pivots=np.append(faults.pivots, pivots)
        )
        checks = np.array([hook.generator for hook in hooks])
        keys = scrambled(self._group.orbits + 1)
        sums = np.append(np.uint64(0), np.bitwise_xor.accumulate(keys))
        whole = sums[gates.starts[checks]] ^ sums[gates.starts[checks + 1]]
        side = np.bitwise_xor.reduceat(keys[sides.indices], sides.starts[:-1])
        other_side = whole ^ side ^ np.where(pivots == _NO_PIVOT, np.uint64(0), keys[pivots])
        self._anchors = np.append(self._anchors, gates.n + checks)
        self._kinds = np.append(self._kinds, side + other_side)

    def _weights(self, failures: Array, table: _Timetable, limit: int, budget: Budget) -> Array:
        weights, self._scratch.visited[0] = np.empty(len(failures), np.int64), 0
        _weigh(self._faults, table, self._scratch, failures, min(limit, self.limit), weights)
        visited = int(self._scratch.visited[0])
        budget.spend(
            costs.WEIGHING_CALL
            + costs.WEIGHING_FAILURE * len(failures)
            + costs.WEIGHING_GATE * visited
        )
        return weights

    def lightest(self, table: _Timetable, limit: int, budget: Budget) -> tuple[int, Array]:
        """The least weight in a schedule, but at most the limit, and the failures that have it."""
        weights = self._weights(self._failures, table, limit, budget)
        least = int(weights[weights > 0].min(initial=limit))
        return least, self._failures[weights == least]

    def learn(self, failures: Array, table: _Timetable, limit: int, budget: Budget) -> bool:
        """Keep the lightest of these in a schedule, if within the limit. Says if any was new."""
        failures = np.sort(failures, axis=1)[:, ::-1]
        failures = np.ascontiguousarray(failures[failures[:, 0] >= self._plain])
        weights = self._weights(failures, table, limit, budget)
        failures = failures[weights == weights[weights > 0].min(initial=limit)][:MOST_KEPT]
        if not len(failures):
            return False
        images = self._group.images[:, self._anchors[failures]].astype(np.uint64)
        keys = scrambled((images + self._kinds[failures]).ravel()).reshape(images.shape)
        budget.spend(costs.LEARNING_CALL + costs.LEARNING_IMAGE * images.size)
        orbit_keys = (keys * (failures != NO_FAULT)).sum(axis=2).min(axis=0).tolist()
        new = {key: row for row, key in enumerate(orbit_keys) if key not in self._orbit_keys}
        self._orbit_keys.update(new)
        rows = np.full((len(new), self.limit), NO_FAULT, np.int32)
        rows[:, : failures.shape[1]] = failures[list(new.values())]
        every = np.vstack([self._failures, rows])
        # With the lightest first, the others need no times.
        self._failures = every[np.argsort((every != NO_FAULT).sum(axis=1), kind="stable")]
        return bool(new)

    def hooks_of(self, failure: Array) -> list[int]:
        """The faults of a failure that depend on the schedule. There is at least one."""
        return [fault for fault in failure.tolist() if fault >= self._plain]

    def ban(self, fault: int) -> Ban:
        """What a schedule must do to be without a hook."""
        hooks, gates = self._faults.hooks, self._gates
        inside = hooks.indices[hooks.starts[fault] : hooks.starts[fault + 1]].tolist()
        check = gates.checks[inside[0]]
        outside = [it for it in range(*gates.starts[check : check + 2]) if it not in inside]
        return Ban(np.array(inside), np.array(outside))
