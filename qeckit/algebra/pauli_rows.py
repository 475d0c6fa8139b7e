"""Many Hermitian Pauli operators at once, as a sparse [X|Z] matrix with signs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.pauli import Pauli
from qeckit.algebra.sparse import SparseRows
from qeckit.support.compilation import Array


def paulis_from_packed(x: Array, z: Array, n: int) -> tuple[Pauli, ...]:
    """One operator with the sign + for each row of two packed matrices."""
    pairs = zip(gf2.to_integers(x), gf2.to_integers(z), strict=True)
    return tuple(Pauli.from_bits(n, *bits) for bits in pairs)


class PauliRows(NamedTuple):
    """Row i is the operator with X part x[i] and Z part z[i], negated where negative[i]."""

    x: SparseRows
    z: SparseRows
    negative: Array

    @staticmethod
    def from_paulis(paulis: Sequence[Pauli], n: int) -> PauliRows:
        """The rows of operators on n qubits with real signs."""
        x = SparseRows.from_packed(gf2.from_integers((pauli.x for pauli in paulis), n), n)
        z = SparseRows.from_packed(gf2.from_integers((pauli.z for pauli in paulis), n), n)
        return PauliRows(x, z, np.array([pauli.phase == 2 for pauli in paulis], bool))

    @staticmethod
    def from_halves(x: SparseRows, z: SparseRows) -> PauliRows:
        """Rows with the sign +."""
        return PauliRows(x, z, np.zeros(x.height, bool))

    @staticmethod
    def from_css(hx: SparseRows, hz: SparseRows) -> PauliRows:
        """X-type rows followed by Z-type rows."""
        x = hx.above(SparseRows.empty(hz.height, hx.width))
        return PauliRows.from_halves(x, SparseRows.empty(hx.height, hx.width).above(hz))

    @property
    def n(self) -> int:
        """The number of qubits."""
        return self.x.width

    @property
    def height(self) -> int:
        """The number of rows."""
        return self.x.height

    @property
    def weights(self) -> Array:
        """The weight of each row."""
        weights: Array = (self.x.weights + self.z.weights + self.x.plus(self.z).weights) // 2
        return weights

    def take(self, rows: Array) -> PauliRows:
        """These rows, in this order."""
        return PauliRows(self.x.take_rows(rows), self.z.take_rows(rows), self.negative[rows])

    def to_paulis(self) -> tuple[Pauli, ...]:
        """One Pauli a row."""
        paulis = paulis_from_packed(self.x.to_packed(), self.z.to_packed(), self.n)
        signs = self.negative.tolist()
        return tuple(-pauli if sign else pauli for pauli, sign in zip(paulis, signs, strict=True))

    def pauli(self, row: int) -> Pauli:
        """One row as a Pauli."""
        return self.take(np.array([row])).to_paulis()[0]

    def to_packed(self) -> Array:
        """The packed X half, then from the next whole word the packed Z half."""
        return np.hstack([self.x.to_packed(), self.z.to_packed()])

    def anticommutations(self, other: PauliRows) -> SparseRows:
        """Entry (i, j) says whether row i anticommutes with row j of the other."""
        return self.x.beside(self.z).times(other.z.beside(other.x).transposed())

    def single_error_syndromes(self) -> SparseRows:
        """Row 3q, 3q + 1 and 3q + 2 list the rows that anticommute with X, Z and Y on qubit q."""
        of_x, of_z = self.z.transposed(), self.x.transposed()
        by_pauli = of_x.above(of_z).above(of_x.plus(of_z))
        return by_pauli.take_rows(np.arange(3 * self.n).reshape(3, self.n).T.ravel())
