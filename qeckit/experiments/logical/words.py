"""The cheapest way to a one- or two-qubit Clifford, up to a Pauli, from the gates that a code has.

Besides those, any code has two kinds by measurement with a helper qubit: a quarter turn
exp(iπP/4) takes one surgery, and a Pauli that is controlled by another takes two.
"""

from __future__ import annotations

import functools
import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

from qeckit.algebra.clifford import Clifford
from qeckit.algebra.gates import basis_paulis
from qeckit.algebra.pauli import Pauli
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.layers import CONTROLLED_GATES

# One gate from each class, up to Paulis, that a code may have without a measurement.
ONE_QUBIT_GATES = ("H", "S", "SQRT_X", "C_XYZ", "C_ZYX")
TWO_QUBIT_GATES = ("CX", "XCZ", "CZ", "SWAP")
# The operator of a surgery is heavier, and its code less like the original, with Y or mixed Paulis.
_SURGERY_COST, _COST_OF_Y, _COST_OF_MIXING = 100, 10, 5


class Direct(NamedTuple):
    """A gate that needs no measurement, on some of the target's qubits."""

    name: str
    places: tuple[int, ...]
    cost: int


class Turn(NamedTuple):
    """exp(iπP/4) for this Pauli P on the target's qubits."""

    pauli: Pauli


class Controlled(NamedTuple):
    """A gate such as CX or YCZ, by its name."""

    name: str


Move = Direct | Turn | Controlled


def clifford_of(move: Move, n: int) -> Clifford:
    """Its exact action on the target's n qubits."""
    if isinstance(move, Turn):
        square = Pauli.from_bits(n, move.pauli.x, move.pauli.z, phase=1)
        images = [it if it.commutes(square) else square * it for it in basis_paulis(n)]
        return Clifford(images[0::2], images[1::2])
    places = move.places if isinstance(move, Direct) else (0, 1)
    return Circuit().append(move.name, places).to_clifford(n)


def _measured_moves(n: int) -> Iterator[tuple[Move, int]]:
    for x, z in itertools.islice(itertools.product(range(2**n), repeat=2), 1, None):
        pauli = Pauli.from_bits(n, x, z)
        yield Turn(pauli), _SURGERY_COST + _COST_OF_Y * pauli.letters.count("Y") + pauli.weight
    for name, paulis in CONTROLLED_GATES.items() if n == 2 else ():
        mixing = _COST_OF_MIXING * (2 - len({"X", "Z"} & set(paulis)))
        yield Controlled(name), 2 * _SURGERY_COST + _COST_OF_Y * paulis.count("Y") + mixing


def _as_permutation(clifford: Clifford) -> tuple[int, ...]:
    """Of the Paulis without their signs."""
    n = clifford.n
    images = (clifford(Pauli.from_bits(n, it % 2**n, it >> n)) for it in range(4**n))
    return tuple(it.x | it.z << n for it in images)


@functools.lru_cache(maxsize=512)
def cheapest_word(target: Clifford, direct: tuple[Direct, ...]) -> list[Move]:
    """By Dijkstra's search through the at most 720 Cliffords without their signs."""
    priced = [*((it, it.cost) for it in direct), *_measured_moves(target.n)]
    moves = [(move, cost, _as_permutation(clifford_of(move, target.n))) for move, cost in priced]
    goal, done = _as_permutation(target), set[tuple[int, ...]]()
    waiting = [(0, list[int](), tuple(range(len(goal))))]
    while True:
        total, word, reached = heapq.heappop(waiting)
        if reached == goal:
            return [moves[index][0] for index in word]
        if reached not in done:
            done.add(reached)
            for index, (_, cost, images) in enumerate(moves):
                if (following := tuple(images[it] for it in reached)) not in done:
                    heapq.heappush(waiting, (total + cost, [*word, index], following))
