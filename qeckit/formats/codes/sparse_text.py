"""The text formats for sparse matrices: Matrix Market and alist."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

import numpy as np

from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.matrices import as_binary_matrix, check_size
from qeckit.formats.codes.content import Content, LineError, Matrix, layout_named_in, several_codes
from qeckit.support.errors import QecKitError, shorten

BANNER = re.compile(r"^[ \t]*%+ *MatrixMarket\b.*", re.IGNORECASE | re.MULTILINE)
_KINDS = re.compile(
    r"%+ *matrixmarket\s+matrix\s+(coordinate|array)"
    r"\s+(pattern|(?:unsigned-)?integer|real|double|complex)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)"
)
_FIELD = re.compile(r"(?i)(field *[:=]? *)?\b(?:GF *\( *|F_\{?)([0-9]{1,9})(\^[0-9]+)?")
_UNIT = re.compile(r"[-+]?0*[01](?:[.,]0*)?(?:[eE][-+]?0+)?")


def _data_lines(text: str, first: int = 1) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(text.split("\n"), first):
        if words := re.split("[%#]", line, maxsplit=1)[0].split():
            yield number, words


def _integers(number: int, words: list[str], count: int | None = None) -> list[int]:
    if count not in (None, len(words)) or not all(
        re.fullmatch("[0-9]{1,18}", word) for word in words
    ):
        needed = "whole numbers" if count is None else f"{count} whole numbers"
        raise LineError(number, f"'{shorten(' '.join(words))}' should be {needed}. Correct it.")
    return list(map(int, words))


def field_warnings(text: str) -> list[str]:
    """Over a prime field, 0 and ±1 can be read mod 2. Over others the entries are exponents."""
    warnings = []
    for stated, order, power in _FIELD.findall(text):
        size = int(order)
        is_prime = size > 1 and all(size % factor for factor in range(2, math.isqrt(size) + 1))
        if not is_prime or power not in ("", "^1"):
            if stated:
                raise QecKitError(
                    f"The matrix is over GF({order}{power}). Convert it to a binary [X|Z] matrix."
                )
        elif size > 2:
            warnings.append(
                f"The matrix is over GF({size}) and was reduced mod 2, with -1 as 1. That is a "
                f"code on qubits, whose k and d may differ from those over GF({size})."
            )
    return warnings[:1]


def read_matrix_market(text: str) -> Content:
    """A Matrix Market file. In QDistRnd's complex form an entry is the X part, then the Z part.

    Each line is checked here, for messages that name it, and scipy then assembles the matrix.
    """
    import scipy.sparse

    banners = list(BANNER.finditer(text))
    if len(banners) > 1:
        raise several_codes(len(banners))
    start = text.count("\n", 0, banners[0].start()) + 1
    kinds = _KINDS.fullmatch(banners[0][0].strip().lower())
    if kinds is None or kinds.groups()[:2] == ("array", "pattern"):
        raise LineError(
            start, "Write the header as '%%MatrixMarket matrix coordinate integer general'."
        )
    storage, values, symmetry = kinds.groups()
    comments = "\n".join(re.findall("[%#].*", text))
    warnings = field_warnings(comments)
    lines = _data_lines(text[banners[0].start() :], start)
    size_line, words = next(lines, (start, []))
    is_sparse = storage == "coordinate"
    size = _integers(size_line, words, 3 if is_sparse else 2)
    check_size(size[0], size[1] if values == "complex" else size[1] // 2)
    if symmetry != "general" and size[0] != size[1]:
        raise LineError(size_line, f"Only a square matrix can be {symmetry}. Write 'general'.")
    index_limits = size[:2] if is_sparse else []
    entries = [_entry(number, words, index_limits, values) for number, words in lines]
    # Of a symmetric array only the lower triangle is stored, and of a skew one not its diagonal.
    below = 1 if symmetry == "skew-symmetric" else 0
    if is_sparse:
        expected = size[2]
    elif symmetry == "general":
        expected = size[0] * size[1]
    else:
        expected = math.comb(size[0] + 1 - below, 2)
    if len(entries) != expected:
        raise LineError(
            size_line,
            f"The size line promises {expected:,} entries, but {len(entries):,} follow. Correct "
            "it, or save the file again.",
        )
    parts = 2 if values == "complex" else 1
    table = np.array(entries, np.int64).reshape(expected, len(index_limits) + parts)
    if is_sparse:
        rows, columns = table[:, 0] - 1, table[:, 1] - 1
    elif symmetry == "general":
        columns, rows = np.divmod(np.arange(expected), max(size[0], 1))
    else:
        columns, rows = np.triu_indices(size[0], below)
    halves = []
    for bits in table[:, -parts:].T:
        matrix = scipy.sparse.coo_matrix((bits, (rows, columns)), shape=size[:2])
        if symmetry != "general":
            matrix = matrix + scipy.sparse.tril(matrix, -1).T + scipy.sparse.triu(matrix, 1).T
        halves.append(as_binary_matrix(matrix, "The matrix"))
    if values == "complex":
        return Content("Matrix Market, complex", PauliRows.from_halves(*halves), warnings=warnings)
    return Content(
        "Matrix Market",
        matrices=[Matrix(halves[0])],
        layout=layout_named_in(comments),
        warnings=warnings,
    )


def _entry(number: int, words: list[str], size: list[int], values: str) -> list[int]:
    count = len(size) + {"pattern": 0, "complex": 2}.get(values, 1)
    if len(words) != count:
        raise LineError(number, f"The entry has {len(words)} numbers. Give it {count}.")
    place = _integers(number, words[: len(size)])
    if not all(1 <= index <= limit for index, limit in zip(place, size, strict=True)):
        raise LineError(
            number, f"The entry {place} lies outside the size {size}. Indices count from 1."
        )
    for value in words[len(size) :]:
        if not _UNIT.fullmatch(value):
            raise LineError(
                number,
                f"The value is '{shorten(value)}', but must be 0, 1 or -1. Correct it; only codes "
                "on qubits can be read.",
            )
    if values == "pattern":
        return [*place, 1]
    return [*place, *(int("1" in value) for value in words[len(size) :])]


def _numeric_lines(text: str) -> list[tuple[int, list[str]]]:
    """The data lines from the first that starts with a number, since a title may come before."""
    lines = list(_data_lines(text))
    return lines[next((i for i, (_, words) in enumerate(lines) if "".join(words).isdecimal()), 0) :]


def is_alist(text: str) -> bool:
    """Whether it starts with two sizes, two largest weights, and a weight for each column."""
    head = [words for _, words in _numeric_lines(text[:500_000])[:3]]
    if len(head) < 3 or len(head[0]) != 2 or len(head[1]) != 2:
        return False
    if head[0] in (["1", "0"], ["1", "1"]):
        return False  # as likely a row of bits
    return head[0][0] == str(len(head[2])) and all(word.isdecimal() for word in head[1])


def read_alist(text: str) -> Content:
    """MacKay's alist. Two more blocks of 1 (X), 2 (Z) and 3 (Y) make it quaternary."""
    lines = [(number, _integers(number, words)) for number, words in _numeric_lines(text)]
    width, height = lines[0][1]
    check_size(height, width)
    if len(lines) < 4 or len(lines[3][1]) != height:
        raise LineError(
            lines[:4][-1][0], f"The fourth line of an alist has {height} row weights. Correct it."
        )
    column_weights, row_weights, rest = lines[2][1], lines[3][1], iter([*lines[4:]])
    pending = [next(rest, None)]

    def block(weights: list[int], largest: int) -> list[list[int]]:
        lists: list[list[int]] = []
        for weight in weights:
            number, values = pending[0] or (lines[-1][0], [])
            entries = [value for value in values if value]
            if weight == 0 and (entries or not values):  # an empty list with no padding
                lists.append([])
                continue
            if len(entries) != weight or max(values) > largest:
                raise LineError(
                    number,
                    f"This list should have {weight} entries from 1 to {largest}. Correct it, or "
                    "save the file again if it is cut short.",
                )
            lists.append(entries)
            pending[0] = next(rest, None)
        return lists

    columns, rows = block(column_weights, height), block(row_weights, width)
    row_values = column_values = None
    if pending[0] is not None:
        row_values, column_values = block(row_weights, 3), block(column_weights, 3)
    if pending[0] is not None:
        raise LineError(pending[0][0], "The alist should have ended before here. Remove the rest.")
    by_row, by_column = _entries(rows, row_values), _entries(columns, column_values)
    if by_row != {(row, column): value for (column, row), value in by_column.items()} or len(
        by_row
    ) != sum(row_weights):
        raise QecKitError("The alist's row lists and column lists disagree. Save the file again.")
    places = np.array(list(by_row), np.int64).reshape(-1, 2)
    values = np.array(list(by_row.values()), np.int64)
    x, z = (
        SparseRows.from_coordinates(places[has, 0], places[has, 1], (height, width))
        for has in (values & 1 > 0, values > 1)
    )
    if row_values is None:
        return Content("alist", matrices=[Matrix(x)], may_be_transposed=True)
    return Content("quaternary alist (1 = X, 2 = Z, 3 = Y)", PauliRows.from_halves(x, z))


def _entries(lists: list[list[int]], values: list[list[int]] | None) -> dict[tuple[int, int], int]:
    return {
        (owner, index - 1): values[owner][place] if values else 1
        for owner, indices in enumerate(lists)
        for place, index in enumerate(indices)
    }
