"""The basis of the checks that gives the smallest trellis for an order of the faults.

A row's span runs from its first fault to its last. When no two rows start together and no two end
together, as few rows cross each cut as any basis allows: that number is the cut rank.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# Nominal costs of reading an entry, of a row, and of adding two rows: a fixed part and one per bit.
_ENTRY_SECONDS, _ROW_SECONDS, _SUM_SECONDS, _SUM_SECONDS_PER_BIT = 1.5e-7, 2e-6, 2e-7, 1e-10
# The clock is read after this much nominal work.
_STRIDE_SECONDS = 0.01


class SpanForm(NamedTuple):
    """Bit p of a row stands for fault order[p]. Row i spans starts[i] to ends[i], both included."""

    order: Array
    rows: list[int]
    starts: Array
    ends: Array

    @property
    def widths(self) -> Array:
        """The number of rows whose span holds each position."""
        size = len(self.order) + 1
        changes = np.bincount(self.starts, minlength=size)
        changes -= np.bincount(self.ends + 1, minlength=size)
        return np.cumsum(changes[:-1])


def _start(row: int) -> int:
    return (row & -row).bit_length() - 1


def span_form(checks: SparseRows, order: Array, budget: Budget) -> SpanForm:
    """Rows are Python integers, so that the time follows the fill-in and can be interrupted."""
    sum_seconds = _SUM_SECONDS + _SUM_SECONDS_PER_BIT * len(order)
    work = _ENTRY_SECONDS * len(checks.indices) + _ROW_SECONDS * checks.height
    by_end: dict[int, int] = {}
    for positions in checks.take_columns(order).to_lists():
        row = sum(1 << position for position in positions)
        while row and (end := row.bit_length() - 1) in by_end:
            row ^= by_end[end]
            work += sum_seconds
        if row:
            by_end[end] = row
        if work > _STRIDE_SECONDS:
            budget.spend(work)
            work = 0.0
    # Adding a row that ends earlier moves no end.
    by_start: dict[int, int] = {}
    for _, row in sorted(by_end.items()):
        while (start := _start(row)) in by_start:
            row ^= by_start[start]
            work += 2 * sum_seconds
        by_start[start] = row
        if work > _STRIDE_SECONDS:
            budget.spend(work)
            work = 0.0
    budget.spend(work)
    starts, ends = np.array(list(by_start), np.int64), np.array(sorted(by_end), np.int64)
    return SpanForm(order, list(by_start.values()), starts, ends)
