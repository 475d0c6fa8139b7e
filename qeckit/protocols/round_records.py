"""What happened in a round of error correction, layer by layer."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from qeckit.algebra.pauli import Pauli
from qeckit.circuits.circuit import Circuit
from qeckit.support.display import text_table


class RoundStep(NamedTuple):
    """One layer, its faults, and the `error` on all qubits after it. `results` are by qubit."""

    layer: str
    gates: Circuit
    faults: tuple[str, ...]
    error: Pauli
    results: dict[int, int]


@dataclass(frozen=True)
class RoundRecord:
    """A round that has run. It prints as a table of its steps.

    `events` has a 1 where the syndrome differs from the last round's, apart from the corrections
    made since. `flags` are the results of flags and of cat state checks, which are 0 without
    faults. `qubits` are the wires' labels.
    """

    syndrome: str
    events: str
    flags: str
    steps: tuple[RoundStep, ...] = field(repr=False)
    qubits: tuple[str, ...] = field(repr=False)
    first_qubit: int = field(repr=False)

    @property
    def faults(self) -> list[str]:
        """All its faults, written as `run_round` takes them."""
        return [fault for step in self.steps for fault in step.faults]

    def __str__(self) -> str:
        rows = [("layer", "faults", "error after it", "gates")]
        for step in self.steps:
            error = step.error.sparse(self.first_qubit)
            rows.append((step.layer, ", ".join(step.faults), error, self._gates(step)))
        outcome = f"syndrome {self.syndrome}, detection events {self.events}"
        return f"{text_table(rows)}\n{outcome}" + (f", flags {self.flags}" if self.flags else "")

    def _gates(self, step: RoundStep) -> str:
        parts = []
        for item in step.gates.instructions():
            names = [str(qubit + self.first_qubit) for qubit in item.qubits]
            if item.operation.group_size == 2:
                names = ["→".join(pair) for pair in zip(names[::2], names[1::2], strict=True)]
            elif item.num_measurements:
                pairs = zip(names, item.qubits, strict=True)
                names = [f"{name}={step.results[qubit]}" for name, qubit in pairs]
            parts.append(" ".join([item.name, *names]))
        return ", ".join(parts)
