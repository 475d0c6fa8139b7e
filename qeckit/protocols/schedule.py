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


def from_layers(generators: Sequence[Pauli], layers: dict[tuple[int, int], int]) -> Schedule:
    """The schedule in which each (generator, qubit) gate has this layer, without empty layers."""
    grouped: dict[int, list[Coupling]] = defaultdict(list)
    for (index, qubit), layer in sorted(layers.items()):
        grouped[layer].append(Coupling(index, qubit, generators[index][qubit]))
    return [grouped[layer] for layer in sorted(grouped)]


def orders_of(schedule: Schedule, generators: int) -> list[tuple[int, ...]]:
    """The qubits of each generator, in the order that its ancilla meets them."""
    orders: list[list[int]] = [[] for _ in range(generators)]
    for layer in schedule:
        for coupling in layer:
            orders[coupling.generator].append(coupling.qubit)
    return list(map(tuple, orders))


def greedy_schedule(
    generators: Sequence[Pauli], orders: Sequence[Sequence[int]] | None = None
) -> Schedule:
    """Layers that are valid for any code, and that keep each generator's order if one is given.

    Wherever two generators anticommute on a qubit, the same one goes first. They do so on an even
    number of qubits, so their ancillas stay unentangled.
    """
    layers: dict[tuple[int, int], int] = {}
    visits: dict[int, dict[int, str]] = defaultdict(dict)
    for index in sorted(range(len(generators)), key=lambda index: generators[index].z != 0):
        letters, busy, latest = dict(generators[index].terms), set(), -1
        for qubit in letters if orders is None else orders[index]:
            clashes = [layer for layer, other in visits[qubit].items() if other != letters[qubit]]
            layer = max([latest, *clashes]) + 1
            while layer in busy or layer in visits[qubit]:
                layer += 1
            busy.add(layer)
            visits[qubit][layer], layers[index, qubit] = letters[qubit], layer
            latest = -1 if orders is None else layer
    return from_layers(generators, layers)
