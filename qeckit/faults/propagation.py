"""What each fault of a circuit flips, and the circuits for which that is not defined."""

from __future__ import annotations

from typing import NoReturn

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.circuits import program
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.program import Program
from qeckit.faults.backward_pass import (
    DENSE_ENTRIES,
    OUTCOME,
    RANDOM_QUBIT,
    RANDOM_SYMPTOM,
    Pass,
    backwards,
    growing_pools,
    undo,
)
from qeckit.faults.symptom_pool import SymptomPool
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, shorten

# A pool that holds a round or more of most circuits, and fills in a few milliseconds.
_TRIAL_SYMPTOMS, _TRIAL_ITEMS = 2**16, 2**20
# If it fills before this many faults, it says little.
_FEWEST_TRIAL_OUTCOMES = 2000


def propagate(circuit: Circuit, lowered: Program, outcomes: int) -> tuple[Array, SparseRows]:
    """The symptom number of each outcome, and the symptoms, of which the first is empty."""
    check_linear(lowered)
    pools = growing_pools(lowered, outcomes)
    state = next(filter(None, (_attempt(circuit, lowered, outcomes, pool) for pool in pools)))
    used = np.zeros(len(state.pool.starts), bool)
    used[0] = used[state.outcome_symptoms] = True
    symptoms = state.pool.rows(circuit.num_detectors + circuit.num_observables)
    numbers = np.cumsum(used, dtype=np.int32) - 1
    return numbers[state.outcome_symptoms], symptoms.take_rows(np.flatnonzero(used))


def estimate_entries(circuit: Circuit, lowered: Program, outcomes: int) -> int:
    """About how many detectors and observables the symptoms list, from the start of a pass."""
    check_linear(lowered)
    pool = SymptomPool.with_room(_TRIAL_SYMPTOMS, _TRIAL_ITEMS)
    state = _new_pass(circuit, outcomes, pool)
    undo(state, lowered.tables, lowered.order)
    followed = int(np.count_nonzero(state.outcome_symptoms[state.counters[OUTCOME] :]))
    if not pool.has_overflowed:
        return pool.entries
    if followed < _FEWEST_TRIAL_OUTCOMES:
        return DENSE_ENTRIES * outcomes
    return pool.entries * outcomes // followed


def _new_pass(circuit: Circuit, outcomes: int, pool: SymptomPool) -> Pass:
    sizes = circuit.num_qubits, circuit.num_measurements, circuit.num_detectors
    return Pass.at_end(pool, *sizes, outcomes)


def _attempt(circuit: Circuit, lowered: Program, outcomes: int, pool: SymptomPool) -> Pass | None:
    """The finished pass, or None if the pool was too small."""
    state = _new_pass(circuit, outcomes, pool)
    effects, counters, slots = state.effects, state.counters, 2 * max(circuit.num_qubits, 1)
    for first, order in backwards(lowered, pool):
        position = undo(state, lowered.tables, order)
        if position >= 0 and not pool.has_overflowed:
            cause = (
                f"{lowered.sources[order[position]].name} on qubit {counters[RANDOM_QUBIT]} in "
                f"layer {layer_of(lowered, first + position)}"
            )
            _refuse_random(state, counters[RANDOM_SYMPTOM], cause)
    if pool.has_overflowed:
        return None
    for qubit in np.flatnonzero(effects[1:slots:2])[:1]:
        _refuse_random(state, effects[2 * qubit + 1], f"the initial reset of qubit {qubit} to |0>")
    return state


def layer_of(lowered: Program, position: int) -> int:
    """The number of TICKs before a position of the order."""
    codes = lowered.tables.operations[lowered.order[:position], program.CODE]
    return int(np.count_nonzero(codes == program.TICK))


def _refuse_random(state: Pass, symptom: int, cause: str) -> NoReturn:
    last = state.pool.items[state.pool.starts[symptom + 1] - 1]
    what = f"Observable {last - state.num_detectors}"
    remedy = "check its records and the basis of that operation."
    if last < state.num_detectors:
        what = f"Detector {state.pool.items[state.pool.starts[symptom]]}"
        remedy += " If it is meant to be random, give `allow_gauge_detectors=True`."
    raise QecKitError(
        f"{what} is random even without noise, because it anticommutes with {cause}. It must be "
        f"a parity that is always the same: {remedy}"
    )


def check_linear(lowered: Program) -> None:
    """Symptoms add up only if the gates that run do not depend on the faults."""
    operations = lowered.tables.operations
    conditioned = operations[:, program.CONDITION_LAST] > operations[:, program.LAST]
    for index in np.flatnonzero(conditioned)[:1]:
        raise QecKitError(
            f"A fault model cannot follow '{shorten(lowered.sources[index])}': it allows only X, "
            "Y and Z, conditioned on one result. Run the circuit with `qeckit sample` or "
            "TableauSimulator."
        )
    channels = operations[:, program.CODE] == program.CHANNEL
    if np.any(operations[channels, program.EXTRA] == program.RESUMES_CHAIN):
        raise QecKitError(
            "A fault model cannot follow an ELSE_CORRELATED_ERROR that is apart from its E. "
            "Put it right after that instruction, or run the circuit with `qeckit sample`."
        )
