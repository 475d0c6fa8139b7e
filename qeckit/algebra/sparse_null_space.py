"""The null space of a large sparse matrix, most of whose rank is in rows of weight one or two."""

from __future__ import annotations

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.components import join
from qeckit.algebra.sparse import SparseRows

# Light rows are used for as long as a pass over them removes this share of the columns.
_LEAST_PROGRESS = 0.02


def _of_light_rows(rows: SparseRows) -> SparseRows:
    """A row of weight two makes its columns equal, and one of weight one makes its column 0."""
    light = rows.take_rows(np.flatnonzero(rows.weights <= 2))
    first, last = light.indices[light.starts[:-1]] + 1, light.indices[light.starts[1:] - 1] + 1
    labels = np.arange(rows.width + 1)
    join(labels, first, np.where(first == last, 0, last))
    free = np.flatnonzero(labels[1:])
    components, numbers = np.unique(labels[1:][free], return_inverse=True)
    return SparseRows.from_coordinates(free, numbers, (rows.width, len(components)))


def _of_some_rows(rows: SparseRows) -> SparseRows:
    """By elimination, over few enough rows that the dense matrix is about square."""
    some = rows.take_rows(np.arange(0, rows.height, 1 + rows.height // (2 * rows.width)))
    used = np.unique(some.indices)
    unused = gf2.complement(used, rows.width)
    dense = gf2.null_space(some.take_columns(used).to_packed(), len(used))
    basis = SparseRows.from_packed(dense, len(used))
    return SparseRows.from_coordinates(
        np.append(used[basis.indices], unused),
        np.append(basis.owners, basis.height + np.arange(len(unused))),
        (rows.width, basis.height + len(unused)),
    )


def null_space(rows: SparseRows) -> SparseRows:
    """A matrix whose columns are a basis of the vectors v with rows · v = 0."""
    basis = SparseRows.identity(rows.width)
    while (rows := rows.take_rows(np.flatnonzero(rows.weights))).height:
        step = _of_light_rows(rows)
        if step.width > (1 - _LEAST_PROGRESS) * rows.width:
            step = _of_some_rows(rows)
        rows, basis = rows.times(step), basis.times(step)
    return basis
