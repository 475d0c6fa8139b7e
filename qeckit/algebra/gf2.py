"""Linear algebra over GF(2) on packed rows: column c is bit c % 64 of uint64 word c // 64."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from qeckit.support.compilation import Array, inlined, int64, kernel, lowest_bit

ONE = np.uint64(1)


def word_count(bits: int) -> int:
    """The number of 64-bit words that hold this many bits."""
    return (bits + 63) // 64


def zeros(rows: int, columns: int) -> Array:
    """A packed zero matrix."""
    return np.zeros((rows, word_count(columns)), np.uint64)


def identity(size: int) -> Array:
    """A packed identity matrix."""
    matrix = zeros(size, size)
    flip(matrix, np.arange(size), np.arange(size))
    return matrix


def flip(matrix: Array, rows: Array, columns: Array) -> None:
    """Flip the entry at each (row, column), in place."""
    np.bitwise_xor.at(matrix, (rows, columns >> 6), ONE << (columns & 63).astype(np.uint64))


def pack(bits: Array) -> Array:
    """Pack a matrix of zeros and ones."""
    return from_bytes(np.packbits(bits, axis=1, bitorder="little"))


def from_bytes(rows: Array) -> Array:
    """Rows that are packed in bytes, padded to whole words."""
    matrix = zeros(len(rows), 8 * rows.shape[1])
    matrix.view(np.uint8)[:, : rows.shape[1]] = rows
    return matrix


def unpack(matrix: Array, columns: int) -> Array:
    """The first columns of a packed matrix, one uint8 an entry."""
    as_bytes = np.ascontiguousarray(matrix).view(np.uint8)
    return np.unpackbits(as_bytes, axis=1, count=columns, bitorder="little")


def to_integers(matrix: Array) -> list[int]:
    """Each packed row as a Python integer."""
    return [int.from_bytes(row.tobytes(), "little") for row in matrix]


def from_integers(rows: Iterable[int], columns: int) -> Array:
    """Pack Python integers, one a row."""
    words = word_count(columns)
    chunks = [row.to_bytes(8 * words, "little") for row in rows]
    return np.frombuffer(bytearray().join(chunks), np.uint64).reshape(len(chunks), words)


@inlined
def get_bit(row: Array, column: int) -> bool:
    """One entry of a packed row."""
    return bool((row[column >> 6] >> np.uint64(column & 63)) & ONE)


@inlined
def flip_bit(row: Array, column: int) -> None:
    """Flip one entry of a packed row."""
    row[column >> 6] ^= ONE << np.uint64(column & 63)


@inlined
def add_row(target: Array, source: Array) -> None:
    """Add one packed row to another."""
    for word in range(len(target)):
        target[word] ^= source[word]


@inlined
def _copy_word(matrix: Array, word: int, strip: Array) -> None:
    """Searching a column in a copy of its word spares a cache miss for each row."""
    for row in range(len(matrix)):
        strip[row] = matrix[row, word]


@inlined
def _clear_column(matrix: Array, strip: Array, bit: Any, pivot: int, first: int, last: int) -> None:
    for row in range(first, last):
        if strip[row] & bit:
            add_row(matrix[row], matrix[pivot])
            strip[row] ^= strip[pivot]


@kernel
def eliminate_with(matrix: Array, order: Array, done: int, pivots: Array, strip: Array) -> int:
    """`eliminate` for kernels, whose `strip` is scratch space with a word for each row.

    It clears below each pivot, then above them from the last, which keeps sparse rows sparse.
    """
    rank, copied = done, -1
    for column in order:
        if rank == len(matrix):
            break
        if copied != column >> 6:
            copied = column >> 6
            _copy_word(matrix, copied, strip)
        bit, found = ONE << np.uint64(column & 63), rank
        while found < len(matrix) and not strip[found] & bit:
            found += 1
        if found < len(matrix):
            for word in range(matrix.shape[1]):
                matrix[rank, word], matrix[found, word] = matrix[found, word], matrix[rank, word]
            strip[rank], strip[found] = strip[found], strip[rank]
            _clear_column(matrix, strip, bit, rank, found + 1, len(matrix))
            pivots[rank] = column
            rank += 1
    for pivot in range(rank - 1, done - 1, -1):
        if copied != pivots[pivot] >> 6:
            copied = pivots[pivot] >> 6
            _copy_word(matrix, copied, strip)
        _clear_column(matrix, strip, ONE << np.uint64(pivots[pivot] & 63), pivot, int64(0), pivot)
    return rank


def eliminate(matrix: Array, order: Array, done: int, pivots: Array) -> int:
    """Row reduce in place over the columns in `order`, after `done` pivots. Returns the rank.

    Each row i below the rank is then the only one with a 1 in column pivots[i].
    """
    return eliminate_with(matrix, order, done, pivots, np.empty(len(matrix), np.uint64))


def row_reduce(matrix: Array, columns: int) -> tuple[Array, Array]:
    """The reduced row echelon form without its zero rows, and its pivot columns."""
    reduced = matrix.copy()
    pivots = np.empty(len(matrix), np.int64)
    found = eliminate(reduced, np.arange(columns), 0, pivots)
    return reduced[:found], pivots[:found]


def rank(matrix: Array) -> int:
    """The number of independent rows."""
    return len(row_reduce(matrix, 64 * matrix.shape[1])[1])


@kernel
def _scatter_transposed(matrix: Array, destinations: Array, transposed: Array) -> None:
    for row in range(len(matrix)):
        for word in range(matrix.shape[1]):
            bits = matrix[row, word]
            while bits:
                column = 64 * word + lowest_bit(bits)
                if column < len(transposed):
                    flip_bit(transposed[column], destinations[row])
                bits &= bits - ONE


def scatter_transposed(matrix: Array, columns: int, destinations: Array, width: int) -> Array:
    """A columns × width matrix whose column destinations[i] is row i of the matrix."""
    transposed = zeros(columns, width)
    _scatter_transposed(np.ascontiguousarray(matrix), destinations, transposed)
    return transposed


def transpose(matrix: Array, columns: int) -> Array:
    """The transpose of a packed matrix."""
    return scatter_transposed(matrix, columns, np.arange(len(matrix)), len(matrix))


@kernel
def _multiply(left: Array, right: Array, product: Array) -> None:
    for row in range(len(left)):
        for word in range(left.shape[1]):
            bits = left[row, word]
            while bits:
                add_row(product[row], right[64 * word + lowest_bit(bits)])
                bits &= bits - ONE


def multiply(left: Array, right: Array) -> Array:
    """The matrix product. `left` has one column for each row of `right`."""
    product = np.zeros((len(left), right.shape[1]), np.uint64)
    _multiply(np.ascontiguousarray(left), np.ascontiguousarray(right), product)
    return product


def complement(chosen: Array, size: int) -> Array:
    """The numbers below size that are not among the chosen."""
    left = np.ones(size, bool)
    left[chosen] = False
    return np.flatnonzero(left)


def null_space(matrix: Array, columns: int) -> Array:
    """A basis of the vectors v with matrix · v = 0, one for each column that is no pivot."""
    reduced, pivots = row_reduce(matrix, columns)
    free = complement(pivots, columns)
    basis = scatter_transposed(reduced, columns, pivots, columns)[free]
    flip(basis, np.arange(len(free)), free)
    return basis


def independent_rows(matrix: Array, columns: int) -> Array:
    """The indices of the rows that are no sum of earlier rows."""
    return row_reduce(transpose(matrix, columns), len(matrix))[1]


def solve(matrix: Array, columns: int, targets: Array) -> Array | None:
    """A matrix X with X · matrix = targets, or None if a target is no sum of rows."""
    words = matrix.shape[1]
    reduced, pivots = row_reduce(np.hstack([matrix, identity(len(matrix))]), columns)
    sums = multiply(pack(unpack(targets, columns)[:, pivots]), reduced)
    return sums[:, words:].copy() if np.array_equal(sums[:, :words], targets) else None


def anticommuting(rows: Array, row: Array) -> Array:
    """Which of the rows anticommute with one row."""
    crossings = np.bitwise_xor.reduce(rows & np.roll(row, len(row) // 2), axis=-1)
    return np.asarray(np.bitwise_count(crossings) % 2 == 1)


def random_symplectic(n: int, rng: np.random.Generator) -> Array:
    """Uniformly random images of X0, Z0, X1, Z1 and so on.

    Each pair is drawn from the space that commutes with the earlier pairs. Projecting a uniform
    vector onto that space leaves it uniform.
    """
    rows = np.zeros((2 * n, 2 * word_count(n)), np.uint64)
    for index in range(2 * n):
        earlier = rows[: index - index % 2]
        while True:
            vector = pack(rng.integers(2, size=(2, n), dtype=np.uint8)).ravel()
            partners = np.flatnonzero(anticommuting(earlier, vector)) ^ 1
            vector ^= np.bitwise_xor.reduce(earlier[partners], axis=0)
            if anticommuting(rows[index - 1], vector) if index % 2 else vector.any():
                rows[index] = vector
                break
    return rows
