"""The inner loops of the tableau simulator.

The state has destabilizers D_j and stabilizers S_j (Aaronson and Gottesman, quant-ph/0406196).
The tableau is stored by column, as its inverse (Gidney, arXiv:2103.02202): X_q and Z_q are each
written as i^phase · Π D_j^x_j · Π S_j^z_j. A gate then multiplies whole rows, and a measurement
whose row has no x bits is determined, with the phase as its outcome.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from qeckit.algebra.gates import EXCHANGE, MULTIPLY
from qeckit.algebra.gf2 import ONE, flip_bit
from qeckit.algebra.randomness import draw_uniform, draw_word, open_stream
from qeckit.circuits import program
from qeckit.circuits.program import Tables
from qeckit.support.compilation import Array, inlined, kernel, lowest_bit, multiply_rows, popcount

# Entries of `Run.counters`.
MEASURED, DETECTED, CHAIN_FIRED = range(3)


class Tableau(NamedTuple):
    """The row of slot s (see `program`) is stored at index place[s]. The last row is scratch."""

    x: Array
    z: Array
    phases: Array
    place: Array


class Run(NamedTuple):
    """The classical side of a run: results, parities, counters and the random stream."""

    record: Array
    detectors: Array
    observables: Array
    counters: Array
    stream: Array


@kernel
def initialise(tableau: Tableau) -> None:
    """Set the state to |0...0>, where D_q = X_q and S_q = Z_q."""
    tableau.x[:] = 0
    tableau.z[:] = 0
    tableau.phases[:] = 0
    for slot in range(len(tableau.place)):
        tableau.place[slot] = slot
        flip_bit(tableau.z[slot] if slot & 1 else tableau.x[slot], slot >> 1)


@inlined
def _multiply(tableau: Tableau, row: int, factor: int) -> None:
    """Multiply a row on the right. Moving the factor's Ds past the row's Ss gives the sign."""
    crossings = multiply_rows(tableau.x, tableau.z, row, factor)
    tableau.phases[row] += tableau.phases[factor] + 2 * popcount(crossings)


@inlined
def _flip(tableau: Tableau, slot: int) -> None:
    """Apply X or Z to a qubit, which negates the other of the two."""
    tableau.phases[tableau.place[slot ^ 1]] += 2


@inlined
def _apply_gate(tableau: Tableau, tables: Tables, operation: Array) -> None:
    place, size = tableau.place, operation[program.SIZE]
    for first in range(operation[program.FIRST], operation[program.LAST], size):
        for step in range(operation[program.TABLE_LAST], operation[program.EXTRA]):
            kind, left, right = tables.steps[step, 0], tables.steps[step, 1], tables.steps[step, 2]
            slot = 2 * tables.targets[first + (left >> 1)] + (left & 1)
            if kind not in (MULTIPLY, EXCHANGE):
                tableau.phases[place[slot]] += right
                continue
            other = 2 * tables.targets[first + (right >> 1)] + (right & 1)
            if kind == MULTIPLY:
                _multiply(tableau, place[slot], place[other])
            else:
                place[slot], place[other] = place[other], place[slot]


@kernel
def load_product(tableau: Tableau, terms: Array) -> int:
    """Write a Pauli product into the scratch row.

    Returns a stabilizer that anticommutes with it, or -1 if there is none.
    """
    scratch = len(tableau.place)
    tableau.x[scratch] = 0
    tableau.z[scratch] = 0
    tableau.phases[scratch] = 0
    for term in terms:
        slot = 2 * (term >> program.QUBIT_SHIFT)
        if term & program.HAS_X:
            _multiply(tableau, scratch, tableau.place[slot])
        if term & program.HAS_Z:
            _multiply(tableau, scratch, tableau.place[slot + 1])
        is_y = term & 3 == program.HAS_X | program.HAS_Z
        tableau.phases[scratch] += is_y + 2 * (term & program.NEGATES != 0)
    for word in range(tableau.x.shape[1]):
        if tableau.x[scratch, word]:
            return int(64 * word + lowest_bit(tableau.x[scratch, word]))
    return -1


@kernel
def collapse(tableau: Tableau, terms: Array, pivot: int, outcome: int) -> None:
    """Project on an outcome of the product P in the scratch row.

    S_pivot becomes D_pivot, and ±P becomes S_pivot. A row Q that anticommutes with the old
    S_pivot is rewritten as (QP)P. Only rows that anticommute with P hold the new D_pivot.
    """
    scratch, word, bit = len(tableau.place), pivot >> 6, ONE << np.uint64(pivot & 63)
    for row in range(scratch):
        if tableau.x[row, word] & bit:
            _multiply(tableau, row, scratch)
            tableau.phases[row] += 2 * outcome
            tableau.z[row, word] |= bit
        elif tableau.z[row, word] & bit:
            tableau.z[row, word] ^= bit
    for term in terms:
        slot = 2 * (term >> program.QUBIT_SHIFT)
        if term & program.HAS_Z:
            tableau.x[tableau.place[slot], word] |= bit
        if term & program.HAS_X:
            tableau.x[tableau.place[slot + 1], word] |= bit


@inlined
def _measure(tableau: Tableau, terms: Array, stream: Array) -> int:
    if len(terms) == 1 and terms[0] & 3 == program.HAS_Z:
        # The commonest case, a determined Z, needs no copy of its row.
        row, any_x = tableau.place[2 * (terms[0] >> program.QUBIT_SHIFT) + 1], np.uint64(0)
        for word in tableau.x[row]:
            any_x |= word
        if not any_x:
            return int((tableau.phases[row] >> 1 & 1) ^ (terms[0] & program.NEGATES != 0))
    pivot = load_product(tableau, terms)
    if pivot < 0:
        return int(tableau.phases[len(tableau.place)] >> 1 & 1)
    stream[0], drawn = draw_word(stream[0])
    outcome = np.int64(drawn & ONE)
    collapse(tableau, terms, pivot, int(outcome))
    return int(outcome)


@inlined
def _measure_or_reset(tableau: Tableau, tables: Tables, operation: Array, run: Run) -> None:
    code, first = operation[program.CODE], operation[program.FIRST]
    for last in range(first, operation[program.LAST]):
        term = tables.targets[last]
        if not term & program.ENDS_PRODUCT:
            continue
        outcome = _measure(tableau, tables.targets[first : last + 1], run.stream)
        first = last + 1
        if code != program.RESET:
            run.record[run.counters[MEASURED]] = outcome
            run.counters[MEASURED] += 1
        if code != program.MEASURE and outcome != (term & program.NEGATES != 0):
            _flip(tableau, 2 * (term >> program.QUBIT_SHIFT) + (term & program.HAS_Z == 0))


@inlined
def _apply_channel(tableau: Tableau, tables: Tables, operation: Array, run: Run) -> None:
    part = operation[program.EXTRA]
    if part == program.STARTS_CHAIN:
        run.counters[CHAIN_FIRED] = 0
    if part == program.RESUMES_CHAIN and run.counters[CHAIN_FIRED]:
        return
    total = 0.0
    for outcome in range(operation[program.TABLE_FIRST], operation[program.TABLE_LAST]):
        total += tables.probabilities[outcome]
    state = run.stream[0]
    for first in range(operation[program.FIRST], operation[program.LAST], operation[program.SIZE]):
        state, uniform = draw_uniform(state)
        if uniform >= total:
            continue
        outcome = operation[program.TABLE_FIRST]
        while (
            uniform >= tables.probabilities[outcome] and outcome + 1 < operation[program.TABLE_LAST]
        ):
            uniform -= tables.probabilities[outcome]
            outcome += 1
        for entry in range(tables.outcome_starts[outcome], tables.outcome_starts[outcome + 1]):
            slot = tables.targets[first + tables.outcome_positions[entry]]
            if slot < 0:
                run.record[run.counters[MEASURED] + slot] ^= 1
            else:
                _flip(tableau, slot)
        run.counters[CHAIN_FIRED] |= part
    run.stream[0] = state


@inlined
def _condition_holds(tables: Tables, operation: Array, run: Run) -> bool:
    for test in range(operation[program.LAST], operation[program.CONDITION_LAST], 2):
        if run.record[run.counters[MEASURED] + tables.targets[test]] != tables.targets[test + 1]:
            return False
    return True


@inlined
def _use_record(tableau: Tableau, tables: Tables, operation: Array, run: Run) -> None:
    code, measured = operation[program.CODE], run.counters[MEASURED]
    parity = 0
    for first in range(operation[program.FIRST], operation[program.LAST], operation[program.SIZE]):
        if tables.targets[first] < 0 and run.record[measured + tables.targets[first]]:
            parity ^= 1
            if code == program.CONTROLLED_FLIP:
                _flip(tableau, tables.targets[first + 1])
    if code == program.DETECTOR:
        run.detectors[run.counters[DETECTED]] = parity
        run.counters[DETECTED] += 1
    elif code == program.OBSERVABLE:
        run.observables[operation[program.EXTRA]] ^= parity


@kernel
def execute(tableau: Tableau, tables: Tables, order: Array, run: Run, noisy: bool) -> None:
    """Run operations of a program."""
    for index in order:
        operation = tables.operations[index]
        code = operation[program.CODE]
        if not _condition_holds(tables, operation, run):
            continue
        if code == program.GATE:
            _apply_gate(tableau, tables, operation)
        elif code <= program.MEASURE_RESET:
            _measure_or_reset(tableau, tables, operation, run)
        elif code != program.CHANNEL:
            _use_record(tableau, tables, operation, run)
        elif noisy:
            _apply_channel(tableau, tables, operation, run)


@kernel
def execute_shots(
    tableau: Tableau, tables: Tables, order: Array, shots: Run, key: Any, first: int, noisy: bool
) -> None:
    """Run a program from |0...0> once for each row of the record, detectors and observables."""
    for shot in range(len(shots.record)):
        initialise(tableau)
        shots.counters[:] = 0
        shots.stream[0] = open_stream(key, first + shot)
        run = Run(
            shots.record[shot],
            shots.detectors[shot],
            shots.observables[shot],
            shots.counters,
            shots.stream,
        )
        execute(tableau, tables, order, run, noisy)
