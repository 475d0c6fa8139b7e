"""Binary matrices as users hold them, checked and made sparse."""

from __future__ import annotations

from typing import Any

import numpy as np

from qeckit.algebra.pauli import MAX_QUBITS
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, check_choice, shorten

LAYOUTS = {"xz": "[X|Z]", "zx": "[Z|X]", "interleaved": "(x0 z0 x1 z1 ...)"}
MAX_GENERATORS = 200_000


def check_size(generators: int, qubits: int) -> None:
    """Refuse a code that is too large to hold, before anything is allocated for it."""
    if qubits > MAX_QUBITS or generators > MAX_GENERATORS:
        raise QecKitError(
            f"A code with {shorten(f'{qubits:,}')} qubits and {shorten(f'{generators:,}')} "
            f"generators is past the limit of {MAX_QUBITS:,} qubits and {MAX_GENERATORS:,} "
            "generators. Use a smaller code."
        )


def as_binary_matrix(matrix: Any, what: str) -> SparseRows:
    """Accept nested lists and numpy, galois and scipy.sparse arrays of zeros and ones."""
    if isinstance(matrix, SparseRows):
        return matrix
    if getattr(type(matrix), "order", 2) != 2:
        raise QecKitError(f"{what} is over GF({type(matrix).order}). Give a matrix over GF(2).")
    array = matrix.tocoo(copy=True) if hasattr(matrix, "tocoo") else _as_array(matrix, what)
    if array.ndim != 2:
        raise QecKitError(
            f"{what} has shape {array.shape}, but needs rows and columns. "
            "Give a list of rows, such as [[1, 1, 0, 0]]."
        )
    check_size(array.shape[0], array.shape[1] // 2)
    if isinstance(array, np.ndarray):
        rows, columns = np.divmod(np.flatnonzero(array != 0), max(array.shape[1], 1))
        values = array[rows, columns]
    else:
        array.sum_duplicates()
        array.eliminate_zeros()
        rows, columns, values = array.row, array.col, array.data
    for entry in np.flatnonzero(values != 1)[:1]:
        raise QecKitError(
            f"{what} has {shorten(values[entry])} in row {rows[entry]}, column {columns[entry]}. "
            "Entries must be 0 or 1: correct it, or reduce the matrix modulo 2."
        )
    return SparseRows.from_coordinates(rows, columns, array.shape)


def _as_array(matrix: Any, what: str) -> Array:
    if isinstance(matrix, list | tuple) and all(hasattr(row, "__len__") for row in matrix):
        if not matrix:
            return np.zeros((0, 0))
        for index, row in enumerate(matrix):
            if len(row) != len(matrix[0]):
                raise QecKitError(
                    f"{what} has {len(row)} entries in row {index} but {len(matrix[0])} in row 0. "
                    "Make all rows equally long."
                )
    try:
        array = np.asarray(matrix)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "biufc":
        raise QecKitError(
            f"{what} is {shorten(repr(matrix))}, which is not a matrix of numbers. Give rows of "
            "0 and 1; Pauli strings go to StabilizerCode and file names to load_code."
        )
    return array


def split_halves(matrix: SparseRows, layout: str) -> PauliRows:
    """Read the 2n columns of a check matrix in the given order."""
    check_choice("layout", layout, LAYOUTS)
    if matrix.width % 2:
        raise QecKitError(
            f"The matrix has {matrix.width} columns, but a check matrix [X|Z] has an even number. "
            "If it is half of a CSS code, give both halves with `hx` and `hz` (`from_css`). "
            "If it is a classical matrix, give it with `hz` alone."
        )
    columns = np.arange(matrix.width)
    x, z = columns.reshape(-1, 2).T if layout == "interleaved" else columns.reshape(2, -1)
    if layout == "zx":
        x, z = z, x
    return PauliRows.from_halves(matrix.take_columns(x), matrix.take_columns(z))


def css_rows(x: SparseRows, z: SparseRows) -> PauliRows:
    """The generators of Hx and Hz, either of which may be empty."""
    if x.height and z.height and x.width != z.width:
        raise QecKitError(
            f"Hx has {x.width} columns and Hz has {z.width}, but both need one column per "
            "qubit. Check that they belong to one code and that neither is transposed."
        )
    # A matrix without rows, such as [], may not know its width.
    if x.height:
        n = x.width
    elif z.height:
        n = z.width
    else:
        n = max(x.width, z.width)
    return PauliRows.from_css(x._replace(width=n), z._replace(width=n))
