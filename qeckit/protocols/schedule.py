"""When each ancilla meets each of its data qubits."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from qeckit.algebra.pauli import Pauli


class Coupling(NamedTuple):
    """A generator's ancilla controls this letter on a data qubit."""

    generator: int
    qubit: int
    letter: str


Schedule = list[list[Coupling]]


def greedy_schedule(generators: Sequence[Pauli]) -> Schedule:
    """Layers that are valid for any code, with no regard to hook errors.

    Wherever two generators anticommute on a qubit, the same one goes first. They do so on an even
    number of qubits, so their ancillas stay unentangled.
    """
    layers: dict[int, list[Coupling]] = defaultdict(list)
    visits: dict[int, dict[int, str]] = defaultdict(dict)
    for index in sorted(range(len(generators)), key=lambda index: generators[index].z != 0):
        busy: set[int] = set()
        for qubit, letter in generators[index].terms:
            clashes = (layer for layer, other in visits[qubit].items() if other != letter)
            layer = max(clashes, default=-1) + 1
            while layer in busy or layer in visits[qubit]:
                layer += 1
            busy.add(layer)
            visits[qubit][layer] = letter
            layers[layer].append(Coupling(index, qubit, letter))
    return [layers[layer] for layer in sorted(layers)]
