"""Sparse binary matrices as plain arrays, which kernels can read without scipy."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.randomness import scrambled
from qeckit.support.compilation import Array


def starts_of(lengths: Array | Sequence[int]) -> Array:
    """Where each of these consecutive runs starts, and where the last one ends."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


def ranges(starts: Array, lengths: Array) -> Array:
    """The ranges [start, start + length), one after another."""
    offsets = starts_of(lengths)
    indices: Array = np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1])
    return indices


def places_among(keys: Array, wanted: Array) -> Array:
    """Where each wanted value stands among sorted keys, or any place if it is not there.

    They are looked up in rising order. In any other, each step misses the cache once keys are many.
    """
    order, places = np.argsort(wanted, axis=None), np.empty(wanted.size, np.int64)
    places[order] = np.searchsorted(keys, wanted.ravel()[order])
    return places.clip(max=len(keys) - 1).reshape(wanted.shape)


def _odd_ones(keys: Array) -> Array:
    """The sorted keys that occur an odd number of times, once each."""
    is_new = keys[1:] != keys[:-1]
    if is_new.all():
        return keys
    bounds = np.concatenate([[0], np.flatnonzero(is_new) + 1, [len(keys)]])
    return np.asarray(keys[bounds[:-1][np.diff(bounds) % 2 == 1]])


def _first_equal_rows(matrix: Array) -> Array:
    """For each row, the first that equals it."""
    if not matrix.size:
        return np.zeros(len(matrix), np.int64)
    keys = matrix.view(f"V{matrix.itemsize * matrix.shape[1]}").ravel()
    _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
    return np.asarray(firsts[kinds])


class SparseRows(NamedTuple):
    """Row i has its ones in the columns indices[starts[i]:starts[i + 1]], in rising order."""

    starts: Array
    indices: Array
    width: int

    @staticmethod
    def from_coordinates(rows: Array, columns: Array, shape: tuple[int, int]) -> SparseRows:
        """Ones at each (row, column). An entry listed twice cancels."""
        stride = max(shape[1], 1)
        keys = rows.astype(np.int64) * stride + columns
        if not (keys[1:] > keys[:-1]).all():
            keys = _odd_ones(np.sort(keys))
            rows, columns = np.divmod(keys, stride)
        starts = starts_of(np.bincount(rows.astype(np.int64, copy=False), minlength=shape[0]))
        return SparseRows(starts, columns.astype(np.int32), int(shape[1]))

    @staticmethod
    def from_lists(rows: Sequence[Iterable[int]], width: int) -> SparseRows:
        """One list of columns a row."""
        lists = [list(row) for row in rows]
        owners = np.repeat(np.arange(len(lists)), [len(row) for row in lists])
        columns = np.fromiter(chain.from_iterable(lists), np.int64)
        return SparseRows.from_coordinates(owners, columns, (len(lists), width))

    @staticmethod
    def from_dense(bits: Array) -> SparseRows:
        """The non-zero entries of a two-dimensional array."""
        rows, columns = np.divmod(np.flatnonzero(bits != 0), max(bits.shape[1], 1))
        return SparseRows.from_coordinates(rows, columns, (bits.shape[0], bits.shape[1]))

    @staticmethod
    def from_packed(matrix: Array, width: int) -> SparseRows:
        """The ones of a packed matrix."""
        rows, words = np.nonzero(matrix)
        entries, bits = np.divmod(np.flatnonzero(gf2.unpack(matrix[rows, words, None], 64)), 64)
        columns = 64 * words[entries] + bits
        return SparseRows.from_coordinates(rows[entries], columns, (len(matrix), width))

    @staticmethod
    def empty(height: int, width: int) -> SparseRows:
        """A zero matrix."""
        return SparseRows(np.zeros(height + 1, np.int64), np.zeros(0, np.int32), width)

    @staticmethod
    def identity(size: int) -> SparseRows:
        """An identity matrix."""
        return SparseRows(np.arange(size + 1), np.arange(size, dtype=np.int32), size)

    @property
    def height(self) -> int:
        """The number of rows."""
        return len(self.starts) - 1

    @property
    def weights(self) -> Array:
        """The number of ones in each row."""
        return np.diff(self.starts)

    @property
    def owners(self) -> Array:
        """The row of each entry of `indices`."""
        return np.repeat(np.arange(self.height), self.weights)

    def row(self, index: int) -> Array:
        """The columns of one row's ones."""
        return self.indices[self.starts[index] : self.starts[index + 1]]

    def to_lists(self) -> list[list[int]]:
        """One list of columns a row."""
        indices, starts = self.indices.tolist(), self.starts.tolist()
        return [indices[starts[row] : starts[row + 1]] for row in range(self.height)]

    def to_packed(self) -> Array:
        """The matrix in the packed form of `gf2`."""
        matrix = gf2.zeros(self.height, self.width)
        gf2.flip(matrix, self.owners, self.indices)
        return matrix

    def to_dense(self) -> Array:
        """The matrix with one uint8 an entry."""
        bits = np.zeros((self.height, self.width), np.uint8)
        bits[self.owners, self.indices] = 1
        return bits

    def to_scipy(self) -> Any:
        """The matrix as a scipy CSR matrix of uint8."""
        import scipy.sparse

        arrays = np.ones(len(self.indices), np.uint8), self.indices, self.starts
        return scipy.sparse.csr_matrix(arrays, shape=(self.height, self.width), copy=True)

    def transposed(self) -> SparseRows:
        """The transpose."""
        return SparseRows.from_coordinates(self.indices, self.owners, (self.width, self.height))

    def take_rows(self, rows: Array) -> SparseRows:
        """These rows, in this order. The time goes by them, and not by the size of the matrix."""
        firsts = self.starts[:-1][rows]
        lengths = self.starts[1:][rows] - firsts
        entries = ranges(firsts, lengths)
        return SparseRows(starts_of(lengths), self.indices[entries], self.width)

    def take_columns(self, columns: Array) -> SparseRows:
        """These distinct columns, in this order."""
        position = np.full(self.width, -1)
        position[columns] = np.arange(len(columns))
        moved = position[self.indices]
        kept = moved >= 0
        shape = self.height, len(columns)
        return SparseRows.from_coordinates(self.owners[kept], moved[kept], shape)

    def columns_between(self, start: int, end: int) -> SparseRows:
        """The columns from `start` up to `end`. The time does not go by the width."""
        is_kept = (self.indices >= start) & (self.indices < end)
        indices = (self.indices[is_kept] - start).astype(np.int32, copy=False)
        return SparseRows(starts_of(is_kept)[self.starts], indices, int(end - start))

    def hashes(self) -> Array:
        """64 bits for each row, such that the sum of two rows has the XOR of their hashes."""
        words = scrambled(np.arange(self.width))[self.indices]
        running = np.concatenate([np.zeros(1, np.uint64), np.bitwise_xor.accumulate(words)])
        return np.asarray(running[self.starts[1:]] ^ running[self.starts[:-1]])

    def pieces(self, labels: Array) -> tuple[SparseRows, Array]:
        """Each row cut up by the labels of its columns, and the row that each piece is from."""
        keys = self.owners * max(self.width, 1) + labels[self.indices]
        # The keys are nearly sorted, which a stable sort turns to account.
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        firsts = np.flatnonzero(np.diff(keys, prepend=-1))
        pieces = SparseRows(np.append(firsts, len(keys)), self.indices[order], self.width)
        return pieces, keys[firsts] // max(self.width, 1)

    def differs_from(self, other: SparseRows) -> Array:
        """Whether each row differs from the same row of another matrix."""
        differs = self.weights != other.weights
        rows = np.flatnonzero(~differs)
        own, others = self.take_rows(rows), other.take_rows(rows)
        entries = np.flatnonzero(own.indices != others.indices)
        differs[rows[np.searchsorted(own.starts, entries, side="right") - 1]] = True
        return np.asarray(differs)

    def distinct_rows(self) -> tuple[Array, Array]:
        """Where each distinct row first stands, and for each row the number of its kind."""
        leaders = np.zeros(self.height, np.int64)
        weights = self.weights
        for weight in np.flatnonzero(np.bincount(weights)):
            rows = np.flatnonzero(weights == weight)
            entries = self.indices[self.starts[rows, np.newaxis] + np.arange(weight)]
            leaders[rows] = rows[_first_equal_rows(entries)]
        is_first = leaders == np.arange(self.height)
        return np.flatnonzero(is_first), (np.cumsum(is_first) - 1)[leaders]

    def without_repeats(self) -> SparseRows:
        """The first of each kind of row that is not empty."""
        firsts = self.distinct_rows()[0]
        return self.take_rows(firsts[self.weights[firsts] > 0])

    def above(self, other: SparseRows) -> SparseRows:
        """This matrix with the rows of another below it."""
        starts = np.concatenate([self.starts, other.starts[1:] + self.starts[-1]])
        return SparseRows(starts, np.concatenate([self.indices, other.indices]), self.width)

    def beside(self, other: SparseRows) -> SparseRows:
        """This matrix with the columns of another to its right."""
        return SparseRows.from_coordinates(
            np.concatenate([self.owners, other.owners]),
            np.concatenate([self.indices, other.indices + self.width]),
            (self.height, self.width + other.width),
        )

    def plus(self, other: SparseRows) -> SparseRows:
        """The sum over GF(2)."""
        return SparseRows.from_coordinates(
            np.concatenate([self.owners, other.owners]),
            np.concatenate([self.indices, other.indices]),
            (self.height, self.width),
        )

    def times(self, other: SparseRows) -> SparseRows:
        """The product over GF(2), in linear time while both matrices are sparse."""
        lengths = other.weights[self.indices]
        packed_bytes = (self.height * self.width + (self.height + self.width) * other.width) // 8
        if 64 * int(lengths.sum()) > packed_bytes:
            product = gf2.multiply(self.to_packed(), other.to_packed())
            return SparseRows.from_packed(product, other.width)
        columns = other.indices[ranges(other.starts[self.indices], lengths)]
        rows = np.repeat(self.owners, lengths)
        return SparseRows.from_coordinates(rows, columns, (self.height, other.width))
