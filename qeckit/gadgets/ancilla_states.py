"""Verified states that keep a code's distance when they serve as ancilla blocks.

The X errors of a block in |0> reach the data. Withstanding t = ⌊(d − 1)/2⌋ faults is not quite
enough for that: t + 1 faults may leave an error of any weight. So the state is read out, and if
fewer than d faults can then flip a logical operator unseen, it must withstand one more. Since two
blocks cannot both have over t of the d − 1 faults, each can be judged alone.
"""

from __future__ import annotations

from typing import NamedTuple

from qeckit.algebra.pauli import Pauli, set_bits
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import Record
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.faults.arrays import split_symptoms
from qeckit.faults.model import FaultModel
from qeckit.gadgets.verified.states import VerifiedState, verified_state
from qeckit.min_weight.engine import minimum_below
from qeckit.min_weight.problem import Problem
from qeckit.noise.insertion import noisy_layers
from qeckit.noise.models import NoiseModel
from qeckit.noise.rules import NoiseRule
from qeckit.support.budget import CountedBudget

# Changing these can change a circuit. A round needs two states, and often two searches for each.
_EFFORT = 0.2
_PROOF_SECONDS, _PROOF_BYTES = 5.0, 200 * 10**6


class AncillaState(NamedTuple):
    """A state, and whether it is proven that its errors leave the distance whole."""

    state: VerifiedState
    keeps_distance: bool


def _read_out(state: VerifiedState, logicals: list[Pauli]) -> Circuit:
    """The noisy preparation, and then each qubit measured in the state's basis."""
    code, is_zero = state.block.code, state.state == "0"
    assert isinstance(code, StabilizerCode)
    readout = Circuit().append("M" if is_zero else "MX", range(code.n))
    circuit = noisy_layers(
        [*state.layers, readout], NoiseRule(NoiseModel.named("circuit", 1e-3)), ()
    )

    def results(pauli: Pauli) -> list[Record]:
        return [Record(it - code.n) for it in set_bits(pauli.z if is_zero else pauli.x)]

    for check in state.checks:
        circuit.append("DETECTOR", Record(check - circuit.num_measurements))
    for generator in code.generators:
        circuit.append("DETECTOR", results(generator))
    for index, logical in enumerate(logicals):
        circuit.append("OBSERVABLE_INCLUDE", results(logical), index)
    return circuit


def ancilla_state(
    code: StabilizerCode, state: str, logicals: list[Pauli], distance: int
) -> AncillaState:
    """A state of the code in which no fewer than `distance` faults flip the `logicals` unseen."""
    faults = (distance - 1) // 2
    found = verified_state(code, state, faults, _EFFORT)
    while found.faults == faults:
        problem = Problem(*split_symptoms(FaultModel.from_circuit(_read_out(found, logicals))))
        with CountedBudget("Proving an ancilla block", _PROOF_SECONDS, _PROOF_BYTES) as budget:
            bracket = minimum_below(problem, 1, distance, None, budget)
        if budget.interrupted:
            raise KeyboardInterrupt
        if bracket.lower >= distance:
            return AncillaState(found, True)
        if not bracket.is_closed or faults >= distance - 1:
            break
        faults += 1
        if (stronger := verified_state(code, state, faults, _EFFORT)).faults == faults:
            found = stronger
    return AncillaState(found, False)
