"""A Clifford as a sequence of H, S and CX."""

from __future__ import annotations

from collections.abc import Sequence

from qeckit.algebra import gf2
from qeckit.algebra.pauli import Pauli

Step = tuple[str, tuple[int, ...]]


class Sweep:
    """Hermitian Paulis being conjugated gate by gate, with the gates that would undo that.

    Bit r of x[q] and z[q] is operator r's letter on qubit q, and bit r of `negative` its sign.
    """

    def __init__(self, paulis: Sequence[Pauli], n: int) -> None:
        self.x, self.z = (
            gf2.to_integers(gf2.transpose(gf2.from_integers(half, n), n))
            for half in ([pauli.x for pauli in paulis], [pauli.z for pauli in paulis])
        )
        self.negative = sum((pauli.phase == 2) << row for row, pauli in enumerate(paulis))
        self.applied: list[Step] = []

    def undoing(self) -> list[Step]:
        """The inverse of all that was applied, in H, S and CX."""
        return self.applied[::-1]

    def letter(self, row: int, qubit: int) -> str:
        """One operator's letter on one qubit."""
        return "IXZY"[(self.x[qubit] >> row & 1) + 2 * (self.z[qubit] >> row & 1)]

    def h(self, qubit: int) -> None:
        """Apply H."""
        self.negative ^= self.x[qubit] & self.z[qubit]
        self.x[qubit], self.z[qubit] = self.z[qubit], self.x[qubit]
        self.applied.append(("H", (qubit,)))

    def s_dagger(self, qubit: int) -> None:
        """Apply the inverse of S, which takes Y to X."""
        self.negative ^= self.x[qubit] & ~self.z[qubit]
        self.z[qubit] ^= self.x[qubit]
        self.applied.append(("S", (qubit,)))

    def cx(self, control: int, target: int) -> None:
        """Apply CX."""
        x, z = self.x, self.z
        self.negative ^= x[control] & z[target] & ~(x[target] ^ z[control])
        x[target] ^= x[control]
        z[control] ^= z[target]
        self.applied.append(("CX", (control, target)))

    def rotate(self, row: int, qubits: Sequence[int], goal: str) -> list[int]:
        """Turn an operator's letters on these qubits into X, or into Z. Returns where they are."""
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
        # SS is Z, which negates X, and HSSH is X.
        words = "SS" * (sweep.negative >> 2 * qubit & 1) + "HSSH" * (
            sweep.negative >> 2 * qubit + 1 & 1
        )
        signs += [(name, (qubit,)) for name in words]
    return signs + sweep.undoing()
