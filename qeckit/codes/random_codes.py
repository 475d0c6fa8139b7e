"""Uniformly random codes."""

from __future__ import annotations

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.randomness import choose_seed
from qeckit.algebra.sparse import SparseRows
from qeckit.algebra.symplectic import random_symplectic
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, check_integer

# A random code is dense, so the time to draw one grows as n³.
_MOST_QUBITS = 2000


def _independent_rows(rng: np.random.Generator, count: int, size: int) -> Array:
    while True:
        rows = gf2.pack(rng.integers(2, size=(count, size), dtype=np.uint8))
        if gf2.rank(rows) == count:
            return rows


def random_code(n: int, k: int, *, css: bool = False, seed: int | None = None) -> StabilizerCode:
    """A uniformly random [[n,k]] code. A CSS one has half of its generators of each type.

    Args:
        n: The number of qubits, at most 2000.
        k: The number of logical qubits, from 0 to n.
        css: Whether to draw a CSS code. If n - k is odd, it has one more Z than X generator.
        seed: The same seed gives the same code. By default a fresh one is drawn.

    >>> random_code(10, 2, seed=1)
    <StabilizerCode [[10,2]]>
    """
    n, k = check_integer("n", n, 1), check_integer("k", k)
    if k > n or n > _MOST_QUBITS:
        raise QecKitError(f"There is no random [[{n},{k}]] code. Keep k ≤ n ≤ {_MOST_QUBITS}.")
    rng = np.random.default_rng(choose_seed(seed))
    if css:
        hx = _independent_rows(rng, (n - k) // 2, n)
        hz = gf2.multiply(
            _independent_rows(rng, n - k - len(hx), n - len(hx)), gf2.null_space(hx, n)
        )
        return StabilizerCode.from_css(*(SparseRows.from_packed(half, n) for half in (hx, hz)))
    halves = np.hsplit(random_symplectic(n, rng)[1::2][: n - k], 2)
    return StabilizerCode(
        PauliRows.from_halves(*(SparseRows.from_packed(half, n) for half in halves))
    )
