"""Symplectic bases. A packed row is its X words and then its Z words."""

from __future__ import annotations

import numpy as np

from qeckit.algebra import gf2
from qeckit.support.compilation import Array


def anticommuting(rows: Array, row: Array) -> Array:
    """Which of the rows anticommute with one row."""
    crossings = np.bitwise_xor.reduce(rows & np.roll(row, len(row) // 2), axis=-1)
    return np.asarray(np.bitwise_count(crossings) % 2 == 1)


def random_symplectic(n: int, rng: np.random.Generator) -> Array:
    """Uniformly random images of X0, Z0, X1, Z1 and so on.

    Each pair is drawn from the space that commutes with the earlier pairs. Projecting a uniform
    vector onto that space leaves it uniform.
    """
    rows = np.zeros((2 * n, 2 * gf2.word_count(n)), np.uint64)
    for index in range(2 * n):
        earlier = rows[: index - index % 2]
        while True:
            vector = gf2.pack(rng.integers(2, size=(2, n), dtype=np.uint8)).ravel()
            partners = np.flatnonzero(anticommuting(earlier, vector)) ^ 1
            vector ^= np.bitwise_xor.reduce(earlier[partners], axis=0)
            if anticommuting(rows[index - 1], vector) if index % 2 else vector.any():
                rows[index] = vector
                break
    return rows
