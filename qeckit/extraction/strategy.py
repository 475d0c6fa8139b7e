"""What every style of syndrome extraction gives: one round on a block."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from qeckit.circuits.circuit import Circuit
from qeckit.codes.code import CodeBlock
from qeckit.extraction.checks import Checks, WrittenSchedule


@dataclass(frozen=True)
class Round:
    """Layers of gates that measure the checks on a block. Ancillas start and end in |0>.

    The outcome of check i is the parity of the round's results in outcomes[i]. Each result in
    `flags`, of a flag qubit or of a cat state's verification, is 0 unless there was a fault.
    """

    style: str
    checks: Checks
    block: CodeBlock
    ancillas: range
    layers: list[Circuit]
    outcomes: list[list[int]]
    flags: Sequence[int]

    @property
    def qubits(self) -> list[int]:
        """The data qubits, and then the ancillas."""
        return [*self.block.qubits, *self.ancillas]

    @property
    def syndrome(self) -> list[list[int]]:
        """For each stabilizer of the checks, the round's results whose parity is its value."""
        return [
            [result for check in product for result in self.outcomes[check]]
            for product in self.checks.products
        ]

    @property
    def circuit(self) -> Circuit:
        """The layers, each followed by a TICK."""
        return Circuit(item for layer in self.layers for item in layer + Circuit().append("TICK"))

    @property
    def two_qubit_layers(self) -> int:
        """The number of layers with a two-qubit gate."""
        return sum(
            any(it.operation.group_size == 2 for it in layer.instructions())
            for layer in self.layers
        )


class Extraction(ABC):
    """A strategy for measuring a code's checks, which is not yet tied to any qubits."""

    style: str

    @abstractmethod
    def round_on(self, block: CodeBlock, first_ancilla: int) -> Round:
        """One round, whose ancillas count up from this qubit."""

    def written_schedule(self) -> WrittenSchedule | None:
        """The schedule from which the same strategy is built again, if it has one."""
        return None
