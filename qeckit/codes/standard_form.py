"""Gottesman's standard form, and the logical operators and destabilizers that it yields.

With the qubits ordered as X pivots, Z pivots, and the k that are left, the generators reduce to

    [ I A1 A2 | B 0 C ]
    [ 0  0  0 | D I E ]

(Gottesman, quant-ph/9705052, section 4.1). Nothing here moves a qubit: the pivots name them.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.pauli import Pauli, product_of
from qeckit.algebra.pauli_rows import PauliRows, paulis_from_packed
from qeckit.algebra.sparse import SparseRows
from qeckit.support.compilation import Array


class StandardForm(NamedTuple):
    """Independent generators with their signs, in standard form if read in `qubit_order`.

    The first `x_rank` generators have an X part.

    >>> import qeckit as qk
    >>> form = qk.StabilizerCode(["ZZI", "-IZZ"]).standard_form()
    >>> form.generators, form.qubit_order, form.x_rank
    ((Pauli('-ZIZ'), Pauli('-IZZ')), (0, 1, 2), 0)
    """

    generators: tuple[Pauli, ...]
    qubit_order: tuple[int, ...]
    x_rank: int


class Reduction(NamedTuple):
    """The packed X and Z halves of the standard form, without signs, and its pivot qubits."""

    n: int
    x: Array
    z: Array
    x_pivots: Array
    z_pivots: Array

    @staticmethod
    def of(rows: PauliRows) -> Reduction:
        """Reduce commuting rows."""
        n, words = rows.n, gf2.word_count(rows.n)
        matrix, pivots = rows.to_packed(), np.empty(rows.height, np.int64)
        x_rank = gf2.eliminate(matrix, np.arange(n), 0, pivots)
        z_columns = 64 * words + gf2.complement(pivots[:x_rank], n)
        rank = gf2.eliminate(matrix, z_columns, x_rank, pivots)
        x, z = matrix[:rank, :words].copy(), matrix[:rank, words:].copy()
        return Reduction(n, x, z, pivots[:x_rank], pivots[x_rank:rank] - 64 * words)

    @property
    def rank(self) -> int:
        """The number of independent generators."""
        return len(self.x)

    @property
    def is_css(self) -> bool:
        """Whether B and C vanish, so that every row is all X or all Z."""
        return not self.z[: len(self.x_pivots)].any()

    @property
    def free_qubits(self) -> Array:
        """The k qubits that are no pivot."""
        return gf2.complement(np.concatenate([self.x_pivots, self.z_pivots]), self.n)

    def logical_operators(self) -> tuple[tuple[Pauli, ...], tuple[Pauli, ...]]:
        """Logical X = [0 Eᵀ I | Cᵀ 0 0] and logical Z = [0 0 0 | A2ᵀ 0 I]."""
        n, x_rank, free = self.n, len(self.x_pivots), self.free_qubits

        def block(rows: Array, pivots: Array) -> Array:
            return gf2.scatter_transposed(rows, n, pivots, n)[free]

        x_of_x = block(self.z[x_rank:], self.z_pivots)
        z_of_x = block(self.z[:x_rank], self.x_pivots)
        z_of_z = block(self.x[:x_rank], self.x_pivots)
        for matrix in (x_of_x, z_of_z):
            gf2.flip(matrix, np.arange(len(free)), free)
        logical_z = paulis_from_packed(np.zeros_like(z_of_z), z_of_z, n)
        return paulis_from_packed(x_of_x, z_of_x, n), logical_z

    def _factors(self, rows: PauliRows) -> Array:
        """Row i says which of these independent generators multiply to reduced row i."""
        packed = rows.to_packed()
        factors = gf2.solve(packed, 64 * packed.shape[1], np.hstack([self.x, self.z]))
        assert factors is not None
        return factors

    def with_signs(self, independent: PauliRows) -> StandardForm:
        """The standard form with the signs that these independent generators imply."""
        paulis = independent.to_paulis()
        factors = SparseRows.from_packed(self._factors(independent), self.rank).to_lists()
        rows = tuple(product_of((paulis[index] for index in row), self.n) for row in factors)
        order = np.concatenate([self.x_pivots, self.z_pivots, self.free_qubits])
        return StandardForm(rows, tuple(order.tolist()), len(self.x_pivots))

    def destabilizers(self, independent: PauliRows) -> tuple[Pauli, ...]:
        """Commuting operators, each of which anticommutes with just one of these generators.

        Z on an X pivot and X on a Z pivot do that for the reduced rows, and a dual basis changes
        by the transpose of the change of basis.
        """
        factors, x_rank = self._factors(independent), len(self.x_pivots)
        z = gf2.scatter_transposed(factors[:x_rank], self.rank, self.x_pivots, self.n)
        x = gf2.scatter_transposed(factors[x_rank:], self.rank, self.z_pivots, self.n)
        return paulis_from_packed(x, z, self.n)


def clear_of_logicals(
    destabilizers: Sequence[Pauli],
    generators: Sequence[Pauli],
    logical_pairs: Sequence[tuple[Pauli, Pauli]],
) -> tuple[Pauli, ...]:
    """Make destabilizers commute with another choice of logicals, and again with each other."""
    cleared: list[Pauli] = []
    for destabilizer in destabilizers:
        for x, z in logical_pairs:
            if not destabilizer.commutes(x):
                destabilizer *= z
            if not destabilizer.commutes(z):
                destabilizer *= x
        for earlier, generator in zip(cleared, generators, strict=False):
            if not destabilizer.commutes(earlier):
                destabilizer *= generator
        cleared.append(destabilizer.unsigned())
    return tuple(cleared)
