"""Unitary encoders, found by taking a code apart one stabilizer at a time."""

from __future__ import annotations

import itertools
import random
from typing import Any

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.clifford import Clifford
from qeckit.algebra.synthesis import Step, Sweep, cancel_pairs
from qeckit.circuits.circuit import Circuit, as_circuit, circuit_of_steps
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.support.errors import QecKitError

# A stabilizer up to this weight is folded by trying every pair of its qubits at each step.
_WIDEST_SEARCH = 10


class _Unencoder(Sweep):
    """Rows 2i and 2i + 1 are logical X and Z of qubit i. The stabilizers follow."""

    def __init__(self, code: StabilizerCode, rng: random.Random) -> None:
        logicals = itertools.chain(*zip(code.logical_x, code.logical_z, strict=True))
        generators = [code.generators[index] for index in code.independent_generators]
        super().__init__([*logicals, *generators], code.n)
        self.k, self.rng, self.active = code.k, rng, list(range(code.n))
        self.weights = np.array([0] * 2 * code.k + [pauli.weight for pauli in generators])
        self.flips: list[Step] = []

    def _count(self, qubit: int, change: int) -> None:
        column = gf2.from_integers([self.x[qubit] | self.z[qubit]], self.count)
        self.weights += change * gf2.unpack(column, self.count)[0].astype(int)

    def _gain(self, control: int, target: int) -> int:
        """How many Paulis a CX would remove."""
        x, z = self.x, self.z
        before = (x[control] | z[control]).bit_count() + (x[target] | z[target]).bit_count()
        after = (x[control] | z[control] ^ z[target]).bit_count() + (
            x[target] ^ x[control] | z[target]
        ).bit_count()
        return before - after

    def _fold(self, support: list[int], pauli: str) -> int:
        """Merge equal Paulis into one, on a qubit that is no input."""

        def gate(keep: int, drop: int) -> tuple[int, int]:
            return (keep, drop) if pauli == "X" else (drop, keep)

        if max(support) < self.k:
            self.cx(*gate(support[0], self.active[-1]))
            support.append(self.active[-1])
        while len(support) > 1:
            candidates = support if len(support) <= _WIDEST_SEARCH else [support[0], support[-1]]
            spare = sum(qubit >= self.k for qubit in support) > 1
            pairs = [
                pair for pair in itertools.permutations(candidates, 2) if spare or pair[1] < self.k
            ]
            keep, drop = max(
                pairs, key=lambda pair: self._gain(*gate(*pair)) + 2 * self.rng.random()
            )
            self.cx(*gate(keep, drop))
            support.remove(drop)
        return support[0]

    def _free_one_qubit(self, row: int) -> None:
        """Take a stabilizer to ±Z on a qubit, which then leaves the other rows."""
        paulis = [self.letter(row, qubit) for qubit in self.active]
        touched = {
            qubit for qubit, pauli in zip(self.active, paulis, strict=True) if pauli != "I"
        } | {self.active[-1]}
        for qubit in touched:
            self._count(qubit, -1)
        pauli = "Z" if 2 * paulis.count("Z") > len(paulis) - paulis.count("I") else "X"
        pivot = self._fold(self.rotate(row, self.active, pauli), pauli)
        if pauli == "X":
            self.h(pivot)
        if self.negative >> row & 1:
            self.flips.append(("X", (pivot,)))
            self.negative ^= self.z[pivot]
        self.z[pivot] = 0
        self.active.remove(pivot)
        for qubit in touched:
            self._count(qubit, 1)

    def steps(self) -> list[Step]:
        """The encoder."""
        rows = list(range(2 * self.k, self.count))
        while rows:
            self.rng.shuffle(rows)
            self._free_one_qubit(rows.pop(int(self.weights[rows].argmin())))
        for qubit in range(self.k):
            self.isolate_pair(2 * qubit, 2 * qubit + 1, qubit, range(qubit + 1, self.k))
        for row in range(2 * self.k):
            if self.negative >> row & 1:
                qubit, is_logical_z = divmod(row, 2)
                self.flips.append(("X" if is_logical_z else "Z", (qubit,)))
        return cancel_pairs(sorted(self.flips) + self.undoing())


def encoding_circuit(code: StabilizerCode) -> Circuit:
    """Gates that encode the first k qubits, given the rest in |0>. `inverse()` decodes."""
    rng, tries = random.Random(0), max(1, min(40, 5000 // code.n**2))
    candidates = [_Unencoder(code, rng).steps() for _ in range(tries)]
    best = min(candidates, key=lambda steps: (sum(name == "CX" for name, _ in steps), len(steps)))
    return circuit_of_steps(best, code.n)


def physical_circuit(code: StabilizerCode, logical: Clifford | Circuit | Any) -> Circuit:
    """A circuit that performs any logical Clifford, or any circuit of gates on the k qubits."""
    gates = Circuit.from_clifford(logical) if isinstance(logical, Clifford) else as_circuit(logical)
    if gates.num_qubits > code.k or (isinstance(logical, Clifford) and logical.n != code.k):
        raise QecKitError(
            f"The gate acts on {gates.num_qubits} qubits. Give one on the k = {code.k} logical "
            "qubits."
        )
    encoder = encoding_circuit(code)
    return encoder.inverse() + gates + encoder
