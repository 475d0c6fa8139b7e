"""The pass from a circuit's last operation to its first, which finds what each fault flips.

Invariant: effects[slot] is the symptom of flipping that slot at the present moment (the method
of Gidney, arXiv:2103.02202, section 5.6). Results follow the qubits' slots in that array.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qeckit.algebra.gates import EXCHANGE, MULTIPLY
from qeckit.circuits import program
from qeckit.circuits.program import Program, Tables
from qeckit.faults.symptom_pool import OVERFLOWED, SymptomPool, combine, singleton
from qeckit.support.compilation import Array, inlined, int64, kernel
from qeckit.support.errors import QecKitError
from qeckit.support.progress import Progress

_MAX_POOL_ITEMS = 2**29
# A fault of a dense code flips about 12 detectors.
DENSE_ENTRIES = 16
# A first guess at the pool, which grows if it fills: most outcomes share their symptom.
_SPARE_SYMPTOMS, _OUTCOMES_PER_SYMPTOM, _TARGETS_PER_SYMPTOM = 1024, 4, 2
# Progress is shown, and Ctrl-C is heard, only between calls of the kernel.
_OPERATIONS_PER_CALL = 1024

# Entries of `Pass.counters`. The first three count down.
_RESULT, _DETECTOR, OUTCOME, RANDOM_SYMPTOM, RANDOM_QUBIT = range(5)


class Pass(NamedTuple):
    """The symptom of each slot now, and of each outcome that was passed."""

    pool: SymptomPool
    effects: Array
    outcome_symptoms: Array
    counters: Array
    num_detectors: int

    @staticmethod
    def at_end(pool: SymptomPool, qubits: int, results: int, detectors: int, outcomes: int) -> Pass:
        """Before anything of a circuit with these sizes is undone."""
        slots = 2 * max(qubits, 1) + results
        counters = np.array([slots, detectors, outcomes, 0, 0], np.int64)
        effects, symptoms = np.zeros(slots, np.int32), np.zeros(outcomes, np.int32)
        return Pass(pool, effects, symptoms, counters, detectors)


@inlined
def _index(state: Pass, slot: int) -> int:
    return slot if slot >= 0 else int(state.counters[_RESULT] + slot)


@inlined
def _add(state: Pass, index: int, symptom: int) -> None:
    state.effects[index] = combine(state.pool, int64(state.effects[index]), symptom)


@inlined
def undo_gate(state: Pass, tables: Tables, operation: Array) -> None:
    """Carry the symptoms back through a gate."""
    effects, size = state.effects, operation[program.SIZE]
    for first in range(operation[program.LAST] - size, operation[program.FIRST] - 1, -size):
        for step in range(operation[program.TABLE_FIRST], operation[program.TABLE_LAST]):
            kind, left, right = tables.steps[step, 0], tables.steps[step, 1], tables.steps[step, 2]
            if kind not in (MULTIPLY, EXCHANGE):
                continue
            slot = 2 * tables.targets[first + (left >> 1)] + (left & 1)
            other = 2 * tables.targets[first + (right >> 1)] + (right & 1)
            if kind == MULTIPLY:
                _add(state, slot, int64(effects[other]))
            else:
                effects[slot], effects[other] = effects[other], effects[slot]


@inlined
def _undo_collapse(state: Pass, terms: Array, code: int) -> None:
    """Right after P is measured or prepared it acts trivially, so what it flips is random."""
    symptom = int64(0)
    for term in terms:
        for half in range(2):
            if term >> half & 1:
                effect = state.effects[2 * (term >> program.QUBIT_SHIFT) + half]
                symptom = combine(state.pool, symptom, int64(effect))
    qubit = terms[0] >> program.QUBIT_SHIFT
    if symptom:
        state.counters[RANDOM_SYMPTOM], state.counters[RANDOM_QUBIT] = symptom, qubit
    if code != program.MEASURE:
        state.effects[2 * qubit] = state.effects[2 * qubit + 1] = 0
    if code != program.RESET:
        state.counters[_RESULT] -= 1
        for term in terms:
            for half in range(2):
                if term >> half & 1:
                    slot = 2 * (term >> program.QUBIT_SHIFT) + 1 - half
                    _add(state, slot, int64(state.effects[state.counters[_RESULT]]))


@inlined
def undo_collapses(state: Pass, tables: Tables, operation: Array) -> None:
    """Carry them back through measurements or resets."""
    start, last = operation[program.FIRST], operation[program.LAST]
    for first in range(last - 1, start - 1, -1):
        if first == start or tables.targets[first - 1] & program.ENDS_PRODUCT:
            _undo_collapse(state, tables.targets[first:last], operation[program.CODE])
            last = first


@inlined
def _record_channel(state: Pass, tables: Tables, operation: Array) -> None:
    size, lowest = operation[program.SIZE], operation[program.TABLE_FIRST]
    for first in range(operation[program.LAST] - size, operation[program.FIRST] - 1, -size):
        for outcome in range(operation[program.TABLE_LAST] - 1, lowest - 1, -1):
            symptom = int64(0)
            for entry in range(tables.outcome_starts[outcome], tables.outcome_starts[outcome + 1]):
                slot = int64(tables.targets[first + tables.outcome_positions[entry]])
                symptom = combine(state.pool, symptom, int64(state.effects[_index(state, slot)]))
            state.counters[OUTCOME] -= 1
            state.outcome_symptoms[state.counters[OUTCOME]] = symptom


@inlined
def undo_use_of_record(state: Pass, tables: Tables, operation: Array) -> None:
    """Add a detector, an observable or a controlled flip to the slots that it reads."""
    code, symptom = operation[program.CODE], 0
    if code == program.DETECTOR:
        state.counters[_DETECTOR] -= 1
        symptom = singleton(state.pool, state.counters[_DETECTOR])
    elif code == program.OBSERVABLE:
        symptom = singleton(state.pool, state.num_detectors + operation[program.EXTRA])
    for first in range(operation[program.FIRST], operation[program.LAST], operation[program.SIZE]):
        slot = int64(tables.targets[first])
        if code == program.CONTROLLED_FLIP:
            symptom = state.effects[tables.targets[first + 1]]
        # A Pauli in an observable is flipped by the other Pauli on its qubit.
        if slot >= 0:
            slot ^= 1
        _add(state, _index(state, slot), symptom)


@kernel
def undo(state: Pass, tables: Tables, order: Array) -> int:
    """Undo these operations. Returns the position of one that makes something random, or -1."""
    for position in range(len(order) - 1, -1, -1):
        operation = tables.operations[order[position]]
        code = operation[program.CODE]
        if code == program.GATE:
            undo_gate(state, tables, operation)
        elif code <= program.MEASURE_RESET:
            undo_collapses(state, tables, operation)
        elif code == program.CHANNEL:
            _record_channel(state, tables, operation)
        else:
            undo_use_of_record(state, tables, operation)
        if state.counters[RANDOM_SYMPTOM] or state.pool.counters[OVERFLOWED]:
            return position
    return -1


def count_targets(lowered: Program) -> int:
    """The targets of all operations that run."""
    operations = lowered.tables.operations
    lengths = operations[:, program.LAST] - operations[:, program.FIRST]
    return int(lengths[lowered.order].sum())


def growing_pools(lowered: Program, outcomes: int) -> Iterator[SymptomPool]:
    """Empty pools with ever more room, until that is refused."""
    room = _SPARE_SYMPTOMS + outcomes // _OUTCOMES_PER_SYMPTOM
    room += count_targets(lowered) // _TARGETS_PER_SYMPTOM
    items = DENSE_ENTRIES * room
    yield SymptomPool.with_room(room, items)
    while items < _MAX_POOL_ITEMS:
        room, items = 2 * room, min(4 * items, _MAX_POOL_ITEMS)
        yield SymptomPool.with_room(room, items)
    raise QecKitError(
        f"The faults of this circuit flip over {_MAX_POOL_ITEMS:,} detectors in all, which "
        "is too many to hold. Use fewer rounds, or a code with sparser checks."
    )


def backwards(lowered: Program, pool: SymptomPool) -> Iterator[tuple[int, Array]]:
    """Pieces of the order from the last on, each after its position, while the pool has room."""
    with Progress("Following each fault") as progress:
        for first in reversed(range(0, len(lowered.order), _OPERATIONS_PER_CALL)):
            if pool.has_overflowed:
                return
            yield first, lowered.order[first : first + _OPERATIONS_PER_CALL]
            progress.update(fraction=1 - first / len(lowered.order))
