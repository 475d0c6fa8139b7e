"""Connected components, by union and find."""

from __future__ import annotations

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.support.compilation import Array, inlined, int64, kernel


@inlined
def find_label(labels: Array, item: int) -> int:
    """The label of an item's component. The path to it is halved on the way."""
    while labels[item] != item:
        labels[item] = labels[labels[item]]
        item = labels[item]
    return item


@kernel
def _join(labels: Array, first: Array, second: Array) -> None:
    for pair in range(len(first)):
        left, right = (
            find_label(labels, int64(first[pair])),
            find_label(labels, int64(second[pair])),
        )
        labels[max(left, right)] = min(left, right)
    for item in range(len(labels)):
        labels[item] = labels[labels[item]]


def join(labels: Array, first: Array, second: Array) -> None:
    """Merge the components of each pair in place. A component's label is its least member."""
    _join(labels, first.astype(np.int64), second.astype(np.int64))


def join_rows(labels: Array, rows: SparseRows) -> Array:
    """Merge the components of the columns in each row, and return the labels."""
    join(labels, rows.indices, rows.indices[rows.starts[rows.owners]])
    return labels
