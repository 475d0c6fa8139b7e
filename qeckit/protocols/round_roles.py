"""Which check each ancilla of a round serves, and as what."""

from __future__ import annotations

from qeckit.scheduling.extraction import Extraction


def _read_qubits(extraction: Extraction) -> list[int]:
    items = extraction.circuit.instructions()
    return [qubit for item in items if item.num_measurements for qubit in item.qubits]


def checks_served(extraction: Extraction) -> dict[int, int]:
    """The check of each ancilla. A flag or a verifier serves that of the ancilla that it meets."""
    read = _read_qubits(extraction)
    served = {read[it]: check for check, own in enumerate(extraction.outcomes) for it in own}
    for item in extraction.circuit.instructions():
        if item.operation.group_size == 2:
            for control, target in zip(item.qubits[::2], item.qubits[1::2], strict=True):
                if target in extraction.ancillas:
                    served[target] = served[control]
    return served


def qubit_labels(extraction: Extraction, first_qubit: int) -> tuple[str, ...]:
    """The role and the number of each qubit, such as "data 0" and "g2 flag 15"."""
    read, served = _read_qubits(extraction), checks_served(extraction)
    alarms = {read[result] for result in extraction.alarms}
    alarm = "flag" if extraction.style == "flag" else "verifier"
    roles = ["data"] * extraction.checks.n
    for qubit in extraction.ancillas:
        roles.append(f"g{served[qubit]} {alarm if qubit in alarms else 'ancilla'}")
    return tuple(f"{role} {number}" for number, role in enumerate(roles, first_qubit))
