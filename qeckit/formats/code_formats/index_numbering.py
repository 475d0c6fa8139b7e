"""How many columns lists of indices span, and whether they count from 0 or from 1."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qeckit.algebra.pauli_numbering import first_typed_qubit
from qeckit.formats.code_formats.index_lists import GIVE_THE_SHAPE
from qeckit.formats.content import Content, Matrix
from qeckit.support.errors import QecKitError

_STATE_THE_WIDTH = f"{GIVE_THE_SHAPE} (in JSON or YAML, add the key 'n')"


def _stated_width(matrix: Matrix) -> int | None:
    if matrix.listing is not None:
        return matrix.listing.width
    return matrix.rows.width if matrix.rows.height else None


def _first_index(matrix: Matrix, width: int | None) -> int | None:
    """What the matrix itself shows or says that it counts from."""
    assert matrix.listing is not None
    if matrix.listing.first_index is not None:
        return matrix.listing.first_index
    if first_typed_qubit():
        return 1
    if np.any(matrix.rows.indices == 0):
        return 0
    if width is not None and np.any(matrix.rows.indices >= width):
        return 1
    return None


def _renumber(matrix: Matrix, first: int, width: int) -> None:
    indices = matrix.rows.indices - first
    for entry in np.flatnonzero((indices < 0) | (indices >= width))[:1]:
        row = int(matrix.rows.owners[entry])
        place = f"line {matrix.lines[row]}" if matrix.lines else f"Row {row}"
        raise QecKitError(
            f"{place}: There is no column {indices[entry] + first}, since the {width} columns "
            f"count from {first} to {width - 1 + first}. Correct it, or the number of columns."
        )
    matrix.rows, matrix.listing = matrix.rows._replace(indices=indices, width=width), None


def _width_in_use(matrices: Sequence[Matrix], firsts: Sequence[int]) -> int:
    """With a gap in the numbers, they may be anything, and more columns may follow the last."""
    columns = [it.rows.indices - first for it, first in zip(matrices, firsts, strict=True)]
    used = np.unique(np.concatenate(columns))
    width = int(used.max(initial=-1)) + 1
    for column in np.setdiff1d(np.arange(width), used)[:1]:
        raise QecKitError(
            f"Read as lists of column indices, no row has column {column + firsts[0]}. If that "
            f"is right, {_STATE_THE_WIDTH}."
        )
    return width


def settle_columns(contents: Sequence[Content], are_halves: bool) -> None:
    """Make matrices of the lists in one file, or in a CSS pair, where one settles the other.

    Unless they `are_halves` by the caller's word, a lone matrix of checks is [X|Z].
    """
    matrices = [
        matrix
        for content in contents
        for matrix in (*content.matrices, *content.logicals, *content.gauge_matrices)
    ]
    listed = [matrix for matrix in matrices if matrix.listing is not None]
    if not listed:
        return
    shared = next(filter(None, map(_stated_width, matrices)), None)
    is_whole = not are_halves and len(contents[0].matrices) == 1
    if is_whole and shared is None:
        raise QecKitError(
            "It lists each row's columns, but not how many there are. If it is half of a CSS "
            f"code, give both halves with --hx and --hz. If it is [X|Z], {GIVE_THE_SHAPE}."
        )
    widths = [_stated_width(matrix) or shared for matrix in listed]
    shown = [_first_index(matrix, width) for matrix, width in zip(listed, widths, strict=True)]
    known = [first for first in shown if first is not None]
    if not known:
        raise QecKitError(
            "No row has column 0, so the columns may count from 0 or from 1. Say which, with the "
            "line '# columns count from 1' or '# columns count from 0' at the top."
        )
    firsts = [known[0] if first is None else first for first in shown]
    shared = shared or _width_in_use(listed, firsts)
    for matrix, first, width in zip(listed, firsts, widths, strict=True):
        for content in contents:
            if content.matrices[0] is matrix:
                content.remarks.insert(0, f"{width or shared} columns, counted from {first}")
        _renumber(matrix, first, width or shared)
