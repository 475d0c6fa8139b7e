"""Preparing a logical state by measurement."""

from __future__ import annotations

import re

from qeckit.algebra.pauli import Pauli
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import Record
from qeckit.codes.stabilizer_code import StabilizerCode, encoded
from qeckit.support.errors import QecKitError, shorten

# The logical operator, with its sign, that stabilizes each state.
STATES = {"0": "+Z", "1": "-Z", "+": "+X", "-": "-X", "+i": "+Y", "-i": "-Y"}


def logical_states(state: str, k: int) -> list[str]:
    """One state a logical qubit, from one for all ("+i") or one each ("0+" or "0,+")."""
    states = re.findall(r"[+-]i?|[^,\s]", str(state))
    if len(states) not in (1, k) or not set(states) <= set(STATES):
        raise QecKitError(
            f"The state is '{shorten(state)}'. Give one of {', '.join(STATES)} for all logical "
            f"qubits, or one for each of the {k}."
        )
    return states * k if len(states) == 1 else states


def logical_operator(code: StabilizerCode, pauli: str, index: int) -> Pauli:
    """Logical X, Y or Z of one logical qubit."""
    return encoded(code, Pauli.from_terms(code.k, [(index, pauli)]))


def preparation_circuit(code: StabilizerCode, state: str = "0") -> Circuit:
    """Measure each generator and logical operator, and flip it if it came out wrong."""
    generators = (code.generators[index] for index in code.independent_generators)
    wanted = list(zip(generators, code.destabilizers, strict=True))
    for index, name in enumerate(logical_states(state, code.k)):
        sign, pauli = STATES[name][0], STATES[name][1]
        operator = logical_operator(code, pauli, index)
        flip = logical_operator(code, "X" if pauli == "Z" else "Z", index)
        wanted.append((operator if sign == "+" else -operator, flip))
    circuit = Circuit()
    for operator, flip in wanted:
        circuit.append("MPP", operator)
        for pauli in "XYZ":
            if qubits := [qubit for qubit, found in flip.terms if found == pauli]:
                circuit.append(
                    "C" + pauli, [item for qubit in qubits for item in (Record(-1), qubit)]
                )
    return circuit
