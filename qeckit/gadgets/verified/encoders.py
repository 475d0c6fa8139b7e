"""Short unitary circuits for a CSS state, by a random greedy search.

On an information set, the X stabilizers are [I | A], and the state is a CNOT from the qubit of
each row to that of each column where A has a 1. One CNOT can clear an entry, add a row to another
or add a column to another. Moving to another information set is free. The search takes A to zero,
and the encoder is its gates in reverse.
"""

from __future__ import annotations

import numpy as np

from qeckit.algebra import gf2
from qeckit.gadgets.verified import costs
from qeckit.gadgets.verified.network import Gate, Network
from qeckit.gadgets.verified.weights import packed
from qeckit.support.compilation import Array


def _best_sum(matrix: Array, noise: Array) -> tuple[float, int, int]:
    """The ones that adding a row to another removes at best, with noise, and those two rows."""
    overlaps = matrix @ matrix.T
    gains = 2 * overlaps - overlaps.diagonal()[:, None]
    np.fill_diagonal(gains, 0)
    scores = np.where(gains > 0, gains + noise, 0)
    source, changed = divmod(int(scores.argmax()), len(matrix))
    return float(scores[source, changed]), source, changed


class _Reduction:
    """A is held as floats, whose products are fast, and exact at these sizes."""

    def __init__(self, stabilizers: list[int], n: int, rng: np.random.Generator) -> None:
        order, self.rng = rng.permutation(n), rng
        shuffled = gf2.pack(gf2.unpack(packed(stabilizers, n), n)[:, order])
        reduced, pivots = gf2.row_reduce(shuffled, n)
        others = gf2.complement(pivots, n)
        self.matrix = gf2.unpack(reduced, n)[:, others].astype(np.float32)
        self.rows: list[int] = order[pivots].tolist()
        self.columns: list[int] = order[others].tolist()
        self.gates: list[Gate] = []

    def pivot(self) -> bool:
        """Exchange a row's qubit with a column's, unless that adds ones. True if it drops some."""
        matrix = self.matrix
        across, down = matrix.sum(axis=1)[:, None] - 1, matrix.sum(axis=0) - 1
        gains = 2 * (matrix @ matrix.T @ matrix - across - down - 1) - across * down
        scores = np.where(matrix > 0, gains + self.rng.random(matrix.shape), -1)
        row, column = divmod(int(scores.argmax()), matrix.shape[1])
        if gains[row, column] >= 0 and matrix[row, column]:
            change = np.outer(matrix[:, column], matrix[row])
            change[row] = change[:, column] = 0
            self.matrix = np.abs(matrix - change)
            self.rows[row], self.columns[column] = self.columns[column], self.rows[row]
        return bool(scores[row, column] >= 1)

    def apply_gate(self, spread: float) -> None:
        """The CNOT that removes the most ones, after a random bonus of up to `spread`."""
        matrix, (height, width) = self.matrix, self.matrix.shape
        by_row = _best_sum(matrix, spread * self.rng.random((height, height)))
        by_column = _best_sum(matrix.T, spread * self.rng.random((width, width)))
        score, source, changed = max(by_row, by_column)
        if score < 1 + spread * self.rng.random():
            ones = np.argwhere(matrix)
            row, column = ones[self.rng.integers(len(ones))]
            matrix[row, column] = 0
            self.gates.append((self.rows[row], self.columns[column]))
        elif by_row > by_column:
            matrix[changed] = matrix[changed] != matrix[source]
            self.gates.append((self.rows[changed], self.rows[source]))
        else:
            matrix[:, changed] = matrix[:, changed] != matrix[:, source]
            self.gates.append((self.columns[source], self.columns[changed]))


def random_encoder(
    x_stabilizers: list[int], n: int, rng: np.random.Generator
) -> tuple[Network, float]:
    """An encoder of the CSS state with these X stabilizers, and its nominal seconds."""
    reduction, work = _Reduction(x_stabilizers, n, rng), costs.ENCODER_GATE
    spread = float(rng.choice([0.9, 1.5, 2.5]))
    while reduction.matrix.any() and work < costs.MOST_ENCODER:
        work += costs.ENCODER_GATE + costs.ENCODER_PRODUCT * n**3
        if not reduction.pivot():
            reduction.apply_gate(spread)
    rows, columns = reduction.rows, reduction.columns
    rest = [(rows[row], columns[column]) for row, column in np.argwhere(reduction.matrix)]
    is_plus = tuple(qubit in rows for qubit in range(n))
    return Network(n, is_plus, (*rest, *reduction.gates[::-1])).in_time_order(), work
