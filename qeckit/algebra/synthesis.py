"""A Clifford as a sequence of H, S and CX."""

from __future__ import annotations

import functools
from collections.abc import Sequence

from qeckit.algebra import gf2
from qeckit.algebra.gates import GATES
from qeckit.algebra.pauli import LETTERS, Pauli

Step = tuple[str, tuple[int, ...]]


class PauliColumns:
    """Hermitian Paulis stored by qubit, so that one gate conjugates all of them at once.

    Bit r of x[q] and z[q] is operator r's Pauli on qubit q, and bit r of `negative` its sign.
    """

    def __init__(self, paulis: Sequence[Pauli], n: int) -> None:
        self.x = _transposed([pauli.x for pauli in paulis], n)
        self.z = _transposed([pauli.z for pauli in paulis], n)
        self.negative = sum((pauli.phase == 2) << row for row, pauli in enumerate(paulis))
        self.count = len(paulis)

    def paulis(self) -> list[Pauli]:
        """The operators as they now are."""
        halves = zip(_transposed(self.x, self.count), _transposed(self.z, self.count), strict=True)
        n = len(self.x)
        return [
            Pauli.from_bits(n, x, z, 2 * (self.negative >> row & 1))
            for row, (x, z) in enumerate(halves)
        ]

    def letter(self, row: int, qubit: int) -> str:
        """One operator's Pauli on one qubit."""
        return LETTERS[(self.x[qubit] >> row & 1) + 2 * (self.z[qubit] >> row & 1)]

    def conjugate(self, name: str, qubits: Sequence[int]) -> None:
        """Apply any gate of the table."""
        x, z, first = self.x, self.z, qubits[0]
        if name == "H":
            self.negative ^= x[first] & z[first]
            x[first], z[first] = z[first], x[first]
        elif name in ("S", "S_DAG"):
            self.negative ^= x[first] & (z[first] if name == "S" else ~z[first])
            z[first] ^= x[first]
        elif name == "CX":
            target = qubits[1]
            self.negative ^= x[first] & z[target] & ~(x[target] ^ z[first])
            x[target] ^= x[first]
            z[first] ^= z[target]
        else:
            for part, positions in gate_as_steps(name):
                self.conjugate(part, [qubits[position] for position in positions])


def _transposed(rows: list[int], width: int) -> list[int]:
    return gf2.to_integers(gf2.transpose(gf2.from_integers(rows, width), width))


class Sweep(PauliColumns):
    """Takes operators apart with H, S† and CX, and remembers the gates that would put them back."""

    def __init__(self, paulis: Sequence[Pauli], n: int) -> None:
        super().__init__(paulis, n)
        self._inverses: list[Step] = []

    def undoing(self) -> list[Step]:
        """The inverse of all that was applied, in H, S and CX."""
        return self._inverses[::-1]

    def h(self, qubit: int) -> None:
        """Apply H."""
        self.conjugate("H", (qubit,))
        self._inverses.append(("H", (qubit,)))

    def s_dagger(self, qubit: int) -> None:
        """Apply the inverse of S, which takes Y to X."""
        self.conjugate("S_DAG", (qubit,))
        self._inverses.append(("S", (qubit,)))

    def cx(self, control: int, target: int) -> None:
        """Apply CX."""
        self.conjugate("CX", (control, target))
        self._inverses.append(("CX", (control, target)))

    def rotate(self, row: int, qubits: Sequence[int], goal: str) -> list[int]:
        """Turn an operator's Paulis on these qubits into X, or into Z. Returns where they are."""
        support = [qubit for qubit in qubits if (self.x[qubit] | self.z[qubit]) >> row & 1]
        for qubit in support:
            if self.letter(row, qubit) == "Y":
                self.s_dagger(qubit)
            if self.letter(row, qubit) != goal:
                self.h(qubit)
        return support

    def isolate_pair(self, x_row: int, z_row: int, qubit: int, others: Sequence[int]) -> None:
        """Take two anticommuting operators on `qubit` and the others to ±X and ±Z on `qubit`."""
        support = self.rotate(x_row, [qubit, *others], "X")
        if support[0] != qubit:
            self.cx(support[0], qubit)
        for other in support:
            if other != qubit:
                self.cx(qubit, other)
        for other in self.rotate(z_row, others, "Z"):
            self.cx(other, qubit)
        if self.letter(z_row, qubit) == "Y":
            self.h(qubit)
            self.s_dagger(qubit)
            self.h(qubit)


def synthesise(images: Sequence[Pauli]) -> list[Step]:
    """Gates that take X0, Z0, X1, Z1 and so on to these images, signs included."""
    n = len(images) // 2
    sweep = Sweep(images, n)
    for qubit in range(n):
        sweep.isolate_pair(2 * qubit, 2 * qubit + 1, qubit, range(qubit + 1, n))
    signs: list[Step] = []
    for qubit in range(n):
        x_is_negated = sweep.negative >> (2 * qubit) & 1
        z_is_negated = sweep.negative >> (2 * qubit + 1) & 1
        h, s = ("H", (qubit,)), ("S", (qubit,))
        if x_is_negated:
            signs += [s, s]  # Z
        if z_is_negated:
            signs += [h, s, s, h]  # X
    return cancel_pairs(signs + sweep.undoing())


@functools.cache
def gate_as_steps(name: str) -> list[Step]:
    """A gate of the table in H, S and CX."""
    return synthesise(GATES[name].images)


def cancel_pairs(steps: Sequence[Step]) -> list[Step]:
    """Drop each self-inverse gate that directly follows itself on its qubits."""
    kept: list[Step | None] = []
    history: dict[int, list[int]] = {}
    for step in steps:
        stacks = [history.setdefault(qubit, [-1]) for qubit in step[1]]
        last = stacks[0][-1]
        if (
            last >= 0
            and kept[last] == step
            and stacks[-1][-1] == last
            and GATES[step[0]].inverse == step[0]
        ):
            kept[last] = None
            for stack in stacks:
                stack.pop()
        else:
            for stack in stacks:
                stack.append(len(kept))
            kept.append(step)
    return [step for step in kept if step is not None]
