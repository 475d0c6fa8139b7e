"""The gates made of one-qubit Cliffords and a permutation that preserve a code, and their group."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qeckit.algebra.clifford import Clifford, images_of
from qeckit.algebra.group_names import MOST_ELEMENTS, group_name
from qeckit.algebra.isomorphism import Group
from qeckit.algebra.pauli import Pauli
from qeckit.algebra.stabilizer_chain import Element, StabilizerChain
from qeckit.analysis.classification import action_on
from qeckit.analysis.enumerators import stabilizer_weights
from qeckit.analysis.equivalence import (
    DEFAULT_SECONDS,
    MAX_RANK,
    circuit_of_map,
    code_graph,
    given_words,
    invariant_words,
    maps_onto,
)
from qeckit.circuits.circuit import Circuit
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array


class LogicalGate(NamedTuple):
    """A circuit that preserves a code, where it takes each qubit, and its logical action."""

    circuit: Circuit
    permutation: tuple[int, ...]
    action: Clifford

    @property
    def cycles(self) -> list[list[int]]:
        """Those of the permutation. Each qubit goes to the next, and the last to the first.

        >>> LogicalGate(Circuit(), (1, 2, 0, 3), Clifford.identity(1)).cycles
        [[0, 1, 2]]
        """
        cycles, seen = [], set[int]()
        for qubit in range(len(self.permutation)):
            cycle = []
            while qubit not in seen:
                seen.add(qubit)
                cycle.append(qubit)
                qubit = self.permutation[qubit]
            if len(cycle) > 1:
                cycles.append(cycle)
        return cycles


@dataclass(frozen=True)
class AutomorphismGroup:
    """`gates` generate a group of this `order`, not counting Paulis.

    Their logical actions, up to Paulis, form a group of `logical_order`, whose `logical_name` is
    None if it has none here. Unless `exact`, a search was cut short, and both orders are lower
    bounds.
    """

    order: int
    exact: bool
    gates: tuple[LogicalGate, ...]
    logical_order: int = 1
    logical_name: str | None = None


def symplectic_rows(paulis: Sequence[Pauli], k: int) -> Array:
    """A row of the bits x0, z0, x1, z1 and so on for each of these Paulis on k qubits."""
    rows = np.zeros((len(paulis), 2 * k), np.uint8)
    for row, pauli in zip(rows, paulis, strict=True):
        for qubit, letter in pauli.terms:
            row[2 * qubit : 2 * qubit + 2] = letter != "Z", letter != "X"
    return rows


def logical_chain(
    code: StabilizerCode,
    group: Group,
    actions: Sequence[Clifford],
    rows: Sequence[int],
    check: Callable[[], None],
) -> StabilizerChain:
    """Its points are those of a map of the code. Its vector 2i is logical X of qubit i."""
    identity = Element(np.arange(3 * code.n), np.eye(2 * code.k, dtype=np.uint8))
    generators = [
        Element(mapping[: 3 * code.n], symplectic_rows(images_of(action), code.k))
        for mapping, action in zip(group.generators, actions, strict=True)
    ]
    return StabilizerChain(identity, generators, group.order, rows, check)


def _logical_name(actions: list[Clifford], k: int, order: int) -> str | None:
    if order == 1:
        return "trivial"
    if order <= MOST_ELEMENTS:
        return group_name([symplectic_rows(images_of(it), k) for it in actions])
    is_every_clifford = order == 2 ** (k * k) * math.prod(4**it - 1 for it in range(1, k + 1))
    return f"Sp({2 * k},2)" if is_every_clifford else None


def automorphism_group(
    code: StabilizerCode, *, time_limit: float | None = DEFAULT_SECONDS
) -> AutomorphismGroup:
    """The gates made of one-qubit Cliffords and a permutation that preserve a code."""
    group, exact, accepts = Group([], 1), False, maps_onto(code, code)
    with Budget("Automorphisms", time_limit) as budget:
        group = code_graph(given_words(code), budget.check, None).automorphisms()
        if code.rank <= MAX_RANK:
            words = invariant_words(code, stabilizer_weights(code, budget), budget)
            group, exact = code_graph(words, budget.check, accepts).automorphisms(), True
    gates = []
    for mapping in group.generators:
        circuit = circuit_of_map(code, code, mapping)
        permutation = mapping[: 3 * code.n : 3] // 3
        gates.append(LogicalGate(circuit, tuple(permutation.tolist()), action_on(code, circuit)))
    actions = [gate.action for gate in gates]
    # A light operator has few images, so the chain starts with those.
    logicals = [it for pair in zip(code.logical_x, code.logical_z, strict=True) for it in pair]
    rows = sorted(range(2 * code.k), key=lambda row: logicals[row].weight)
    with Budget("The logical group", None) as budget:
        chain = logical_chain(code, group, actions, rows, budget.check)
    if budget.interrupted:
        raise KeyboardInterrupt
    name = _logical_name(actions, code.k, chain.matrix_order) if chain.is_complete else None
    exact = exact and chain.is_complete
    return AutomorphismGroup(group.order, exact, tuple(gates), chain.matrix_order, name)
