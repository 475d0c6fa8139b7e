"""What every style of syndrome extraction gives: one round on a block."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from qeckit.algebra.pauli import Pauli
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import Inverted, Record, Target
from qeckit.codes.code import CodeBlock
from qeckit.extraction.checks import Checks, WrittenSchedule


class AncillaBlock(NamedTuple):
    """A logical `state` that a round prepares, and prepares again until its `checks` are all 0."""

    state: str
    code_qubits: Sequence[int]
    verifiers: Sequence[int]
    checks: Sequence[int]

    @property
    def qubits(self) -> list[int]:
        """Those of the code, and then the verifiers."""
        return [*self.code_qubits, *self.verifiers]


class Teleportation(NamedTuple):
    """The qubits on which a round leaves the data, and the results that ask for X and Z on each."""

    output: Sequence[int]
    x_results: Sequence[int]
    z_results: Sequence[int]

    def pauli(self, results: Sequence[int], qubits: int) -> Pauli:
        """What these results of the round ask for, as an operator on this many qubits."""
        x, z = (
            sum(results[it] << qubit for it, qubit in zip(own, self.output, strict=True))
            for own in (self.x_results, self.z_results)
        )
        return Pauli.from_bits(qubits, x, z)

    def feedback(self, results: int) -> Circuit:
        """Those Paulis, at the end of a round with this many results."""
        circuit = Circuit()
        for name, own in ("CX", self.x_results), ("CZ", self.z_results):
            pairs = zip(own, self.output, strict=True)
            targets = [(Record(result - results), qubit) for result, qubit in pairs]
            circuit.append(name, [target for pair in targets for target in pair])
        return circuit


@dataclass(frozen=True)
class Round:
    """Layers of gates that measure the checks on a block.

    Ancillas start and end in |0>, but for those of `ancilla_blocks`, which the round resets itself.

    The outcome of check i is the parity of the round's results in outcomes[i]. Each result in
    `flags`, of a flag qubit or of a verification, is 0 unless there was a fault.
    """

    style: str
    checks: Checks
    block: CodeBlock
    ancillas: Sequence[int]
    layers: list[Circuit]
    outcomes: list[list[int]]
    flags: Sequence[int]
    ancilla_blocks: Sequence[AncillaBlock] = ()
    teleportation: Teleportation | None = None

    @property
    def qubits(self) -> list[int]:
        """The data qubits, and then the ancillas."""
        return [*self.block.qubits, *self.ancillas]

    @property
    def following(self) -> Round:
        """The next round. After a teleportation, the data and its output have changed places."""
        if self.teleportation is None:
            return self
        data, output = self.block.qubits, self.teleportation.output
        moves = dict(zip([*data, *output], [*output, *data], strict=True))

        def moved(qubits: Sequence[int]) -> list[int]:
            return [moves.get(qubit, qubit) for qubit in qubits]

        return replace(
            self,
            block=CodeBlock(self.block.code, output),
            ancillas=moved(self.ancillas),
            layers=[on_other_qubits(layer, moves) for layer in self.layers],
            ancilla_blocks=[
                it._replace(code_qubits=moved(it.code_qubits)) for it in self.ancilla_blocks
            ],
            teleportation=self.teleportation._replace(output=data),
        )

    @property
    def syndrome(self) -> list[list[int]]:
        """For each stabilizer of the checks, the round's results whose parity is its value."""
        return [
            [result for check in product for result in self.outcomes[check]]
            for product in self.checks.products
        ]

    @property
    def circuit(self) -> Circuit:
        """The layers, each followed by a TICK, and then any Paulis that a teleportation needs."""
        ticked = Circuit(item for layer in self.layers for item in layer + Circuit().append("TICK"))
        return ticked + self.feedback

    @property
    def feedback(self) -> Circuit:
        """The Paulis that its results ask for. They take no time, as software can track them."""
        if self.teleportation is None:
            return Circuit()
        return self.teleportation.feedback(sum(layer.num_measurements for layer in self.layers))

    @property
    def two_qubit_layers(self) -> int:
        """The number of layers with a two-qubit gate."""
        return sum(
            any(it.operation.group_size == 2 for it in layer.instructions())
            for layer in self.layers
        )


def on_other_qubits(layer: Circuit, moves: dict[int, int]) -> Circuit:
    """A layer of gates, resets and readouts, with each qubit in `moves` replaced."""

    def moved(target: Target, qubit: int) -> Target:
        new = moves.get(qubit, qubit)
        return Inverted(new) if isinstance(target, Inverted) else new

    return Circuit(
        replace(it, targets=tuple(map(moved, it.targets, it.qubits))) for it in layer.instructions()
    )


class Extraction(ABC):
    """A strategy for measuring a code's checks, which is not yet tied to any qubits."""

    style: str
    reuses_ancillas = False

    @abstractmethod
    def round_on(self, block: CodeBlock, first_ancilla: int) -> Round:
        """One round, whose ancillas count up from this qubit."""

    def written_schedule(self) -> WrittenSchedule | None:
        """The schedule from which the same strategy is built again, if it has one."""
        return None
