"""One round of syndrome extraction, as layers of gates."""

from __future__ import annotations

from dataclasses import dataclass

from qeckit.circuits.circuit import Circuit
from qeckit.circuits.targets import Inverted
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.protocols.schedule import Schedule


@dataclass(frozen=True)
class Extraction:
    """A round on the data qubits 0 to n - 1 and the ancillas, which start and end in |0>.

    Syndrome bit i is the parity of the round's results numbered in syndrome[i].
    """

    ancillas: range
    layers: list[Circuit]
    syndrome: list[list[int]]

    @property
    def num_measurements(self) -> int:
        """The number of results in a round."""
        return sum(layer.num_measurements for layer in self.layers)


def bare_extraction(code: StabilizerCode, schedule: Schedule) -> Extraction:
    """One ancilla a generator: in |+> it controls the generator, and is then read in that basis."""
    ancillas = range(code.n, code.n + len(code.generators))
    layers = [Circuit().append("H", ancillas)]
    for couplings in schedule:
        layer = Circuit()
        for letter in "XYZ":
            pairs = [(ancillas[at.generator], at.qubit) for at in couplings if at.letter == letter]
            if pairs:
                layer.append("C" + letter, [qubit for pair in pairs for qubit in pair])
        layers.append(layer)
    signed = zip(ancillas, code.generators, strict=True)
    readout = [Inverted(ancilla) if generator.phase else ancilla for ancilla, generator in signed]
    layers += [Circuit().append("H", ancillas), Circuit().append("MR", readout)]
    return Extraction(ancillas, layers, [[index] for index in range(len(ancillas))])
