"""When each ancilla meets each of its data qubits."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from qeckit.algebra.pauli import Pauli


class Coupling(NamedTuple):
    """A generator's ancilla controls this Pauli on a data qubit."""

    generator: int
    qubit: int
    pauli: str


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


def disjoint_groups_first(generators: Sequence[Pauli]) -> list[int]:
    """The generators group by group, where no two in a group anticommute on any qubit.

    In their own order, each generator of a cyclic code would wait for the one before it.
    """
    groups: list[int] = []
    visits: dict[int, set[tuple[str, int]]] = defaultdict(set)
    for generator in generators:
        terms = generator.terms
        taken = {group for qubit, own in terms for pauli, group in visits[qubit] if pauli != own}
        groups.append(next(group for group in itertools.count() if group not in taken))
        for qubit, own in terms:
            visits[qubit].add((own, groups[-1]))
    return sorted(range(len(generators)), key=groups.__getitem__)


def greedy_schedule(
    generators: Sequence[Pauli],
    orders: Sequence[Sequence[int]] | None = None,
    sequence: Sequence[int] | None = None,
) -> Schedule:
    """Layers that are valid for any code, and that keep each generator's order if one is given.

    Wherever two generators anticommute on a qubit, the same one goes first. They do so on an even
    number of qubits, so their ancillas stay unentangled. They are placed in the `sequence`, which
    by default has the X checks first.
    """
    layers: dict[tuple[int, int], int] = {}
    visits: dict[int, dict[int, str]] = defaultdict(dict)
    if sequence is None:
        sequence = sorted(range(len(generators)), key=lambda index: generators[index].z != 0)
    for index in sequence:
        paulis, busy, latest = dict(generators[index].terms), set(), -1
        order = list(paulis) if orders is None else orders[index]
        for qubit in order:
            clashes = [layer for layer, other in visits[qubit].items() if other != paulis[qubit]]
            layer = max([latest, *clashes]) + 1
            while layer in busy or layer in visits[qubit]:
                layer += 1
            busy.add(layer)
            visits[qubit][layer], layers[index, qubit] = paulis[qubit], layer
            if orders is not None:
                latest = layer
    return from_layers(generators, layers)
