"""The parities that a fault would flip at each place of a noiseless circuit."""

from __future__ import annotations

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.circuits import program
from qeckit.circuits.program import Program, Tables
from qeckit.faults.backward_pass import (
    OUTCOME,
    Pass,
    backwards,
    count_targets,
    growing_pools,
    undo_collapses,
    undo_gate,
    undo_use_of_record,
)
from qeckit.faults.symptom_pool import combine, intern_rows
from qeckit.support.compilation import Array, inlined, int64, kernel


@inlined
def _note_place(state: Pass, qubit: int) -> None:
    """The symptoms of X, Z and Y on this qubit are the next three outcomes, counting down."""
    x, z = int64(state.effects[2 * qubit]), int64(state.effects[2 * qubit + 1])
    for symptom in (x, z, combine(state.pool, x, z)):
        state.counters[OUTCOME] -= 1
        state.outcome_symptoms[state.counters[OUTCOME]] = symptom


@inlined
def _undo_pairs(state: Pass, tables: Tables, operation: Array, pair: Array) -> None:
    """One pair at a time, since a qubit may stand in several. `pair` is room for an operation."""
    for column in range(len(pair)):
        pair[column] = operation[column]
    for first in range(operation[program.LAST] - 2, operation[program.FIRST] - 1, -2):
        pair[program.FIRST], pair[program.LAST] = first, first + 2
        _note_place(state, int64(tables.targets[first]))
        _note_place(state, int64(tables.targets[first + 1]))
        undo_gate(state, tables, pair)


@kernel
def _note_places(state: Pass, tables: Tables, order: Array, pair: Array) -> None:
    """Undo these operations, and note the symptoms of the faults after them."""
    for position in range(len(order) - 1, -1, -1):
        operation = tables.operations[order[position]]
        code = operation[program.CODE]
        if code == program.GATE and operation[program.SIZE] == 2:
            _undo_pairs(state, tables, operation, pair)
        elif code == program.GATE:
            undo_gate(state, tables, operation)
        elif code <= program.MEASURE_RESET:
            for term in tables.targets[operation[program.FIRST] : operation[program.LAST]]:
                if term & (program.HAS_X | program.HAS_Z):
                    _note_place(state, int64(term >> program.QUBIT_SHIFT))
            undo_collapses(state, tables, operation)
        else:
            undo_use_of_record(state, tables, operation)


def symptoms_everywhere(
    lowered: Program, qubits: int, flips: SparseRows
) -> tuple[SparseRows, Array]:
    """The distinct symptoms of a noiseless circuit's possible faults, and three for each place.

    A place is a qubit after a two-qubit gate, a measurement or a reset, with the faults X, Z and Y.
    A result, and a qubit at the start, are places with two equal faults. Row r of `flips` has the
    parities that hold result r. A fault that flips nothing has the number −1.
    """
    outcomes, pair = 3 * count_targets(lowered), np.zeros(program.COLUMNS, np.int64)
    for pool in growing_pools(lowered, outcomes):
        state = Pass.at_end(pool, qubits, flips.height, 0, outcomes)
        intern_rows(pool, flips, state.effects[len(state.effects) - flips.height :])
        for _, order in backwards(lowered, pool):
            _note_places(state, lowered.tables, order, pair)
        if not pool.has_overflowed:
            break
    of_qubits = state.outcome_symptoms[state.counters[OUTCOME] :].reshape(-1, 3)
    places = np.vstack([of_qubits, np.outer(state.effects, np.array([1, 1, 0], np.int32))])
    used = np.zeros(len(pool.starts), bool)
    used[places] = True
    used[0] = False
    numbers = np.cumsum(used, dtype=np.int32) - 1
    return pool.rows(flips.width).take_rows(np.flatnonzero(used)), numbers[places]
