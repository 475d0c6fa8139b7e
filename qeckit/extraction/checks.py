"""What a round measures, and when each ancilla meets each of its data qubits."""

from __future__ import annotations

import itertools
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from qeckit.algebra.pauli import Pauli
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.codes.stabilizer_code import StabilizerCode


@dataclass(frozen=True)
class Checks:
    """The Paulis on n data qubits that each round measures. They need not commute.

    stabilizers[i] is the product of the checks numbered in products[i], and has a detector in each
    round. Nothing that anticommutes with a factor may be measured between it and the others.
    """

    n: int
    paulis: tuple[Pauli, ...]
    products: tuple[tuple[int, ...], ...]
    stabilizers: tuple[Pauli, ...]

    @staticmethod
    def generators_of(code: StabilizerCode) -> Checks:
        """Each generator is measured, and is a stabilizer by itself."""
        generators = tuple(code.generators)
        products = tuple((index,) for index in range(len(generators)))
        return Checks(code.n, generators, products, generators)

    @cached_property
    def stabilizer_rows(self) -> PauliRows:
        """The stabilizers as a matrix."""
        return PauliRows.from_paulis(self.stabilizers, self.n)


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


# Each layer's (generator, qubit) gates.
GateLayers = list[list[tuple[int, int]]]


@dataclass(frozen=True, kw_only=True)
class WrittenSchedule:
    """A schedule that has not been compared with a code yet. It has either layers or orders.

    `flags` are the generators that have one, and `verifications` is the most that a cat state
    gets. Each list in `shared_flags` has the generators of one flag. None leaves them to the
    default. One from a mapping has no path. It `is_saved` if its file is just as qeckit writes one.
    """

    path: str | None = None
    layers: GateLayers | None = None
    orders: list[list[int]] | None = None
    extraction: str = "bare"
    flags: list[int] | None = None
    verifications: int | None = None
    shared_flags: list[list[int]] | None = None
    is_saved: bool = field(default=False, compare=False)

    @property
    def name(self) -> str:
        """What results call it."""
        return "given" if self.path is None else os.path.basename(self.path)
