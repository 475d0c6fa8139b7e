"""The centre of a gauge group, and the operators that commute with all of it."""

from __future__ import annotations

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.pauli import Pauli
from qeckit.algebra.pauli_rows import PauliRows, paulis_from_packed
from qeckit.algebra.sparse import SparseRows
from qeckit.algebra.symplectic import anticommuting
from qeckit.codes.matrices import split_halves
from qeckit.support.compilation import Array

# Local codes settle in two or three. Dense ones could go on gaining a little for a long time.
_MOST_THINNING_PASSES = 8


def sparse_null_space(matrix: SparseRows) -> SparseRows:
    """A basis of the null space, in which one vector is added to another while that thins it."""
    basis = gf2.null_space(matrix.to_packed(), matrix.width)
    for _ in range(_MOST_THINNING_PASSES):
        has_changed = False
        for index, vector in enumerate(basis):
            words = np.flatnonzero(vector)
            overlaps = np.bitwise_count(basis[:, words] & vector[words]).sum(axis=1)
            thinned = np.flatnonzero(2 * overlaps > overlaps[index])
            thinned = thinned[thinned != index]
            basis[thinned] ^= vector
            has_changed |= len(thinned) > 0
        if not has_changed:
            break
    return SparseRows.from_packed(basis, matrix.width)


def unsigned_products(factors: SparseRows, rows: PauliRows) -> PauliRows:
    """For each row of `factors`, the product of the rows that it lists, with the sign +."""
    return PauliRows.from_halves(factors.times(rows.x), factors.times(rows.z))


def independent_after(known: PauliRows, rows: PauliRows) -> Array:
    """The indices of the rows that are no product of the known ones and of earlier rows."""
    packed = np.vstack([known.to_packed(), rows.to_packed()])
    independent = gf2.independent_rows(packed, 64 * packed.shape[1]) - known.height
    return np.asarray(independent[independent >= 0])


def bare_logicals(
    gauge: PauliRows, stabilizers: PauliRows
) -> tuple[tuple[Pauli, ...], tuple[Pauli, ...]]:
    """Pairs of logical X and Z that commute with the gauge group, by symplectic Gram–Schmidt.

    If the group is CSS, each vector of the null space is all X or all Z, and the X ones come first.
    The pairing keeps that.
    """
    n, words = gauge.n, gf2.word_count(gauge.n)
    commuting = gf2.null_space(gauge.z.beside(gauge.x).to_packed(), 2 * n)
    centralizer = split_halves(SparseRows.from_packed(commuting, 2 * n), "xz")
    left = centralizer.take(independent_after(stabilizers, centralizer)).to_packed()
    pairs = np.zeros((2, len(left) // 2, 2 * words), np.uint64)
    for x, z in zip(*pairs, strict=True):
        x[:] = left[0]
        clashes_with_x = anticommuting(left, x)
        z[:] = left[np.argmax(clashes_with_x)]
        left[anticommuting(left, z)] ^= x
        left[clashes_with_x] ^= z
        left = left[left.any(axis=1)]
    logical_x, logical_z = (paulis_from_packed(it[:, :words], it[:, words:], n) for it in pairs)
    return logical_x, logical_z
