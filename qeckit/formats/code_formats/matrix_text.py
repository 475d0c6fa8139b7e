"""Matrices of 0 and 1 as text: plain, CSV, bracketed or LaTeX."""

from __future__ import annotations

import itertools
import re
from collections import Counter

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.codes.matrices import check_size, split_halves
from qeckit.formats.code_formats.blocks import Block, find_blocks
from qeckit.formats.code_formats.cells import Row
from qeckit.formats.code_formats.markup import Line
from qeckit.formats.code_formats.operator_labels import Label, label_of
from qeckit.formats.content import (
    Content,
    LineError,
    Matrix,
    layout_named_in,
    several_codes,
)
from qeckit.support.errors import shorten


def _starts_with_row_numbers(block: Block, filled: list[int]) -> bool:
    """Whether the first of the filled columns counts the rows, and cannot be taken for bits."""
    rows = block.rows
    firsts = [row.cells[filled[0]] if filled[0] < len(row.cells) else "" for row in rows]
    if len(filled) < 2 or not all(cell.isdecimal() and len(cell) < 8 for cell in firsts):
        return False
    numbers = range(int(firsts[0]), int(firsts[0]) + len(rows))
    if firsts != list(map(str, numbers)):
        return False

    neighbour = "".join(rows[0].cells[filled[1] :][:1])
    stands_out = numbers[-1] > 1 or len(neighbour) > 1
    starts_like_bits = any(set(cell) <= {"0", "1"} and len(cell) > 2 for cell in firsts[:2])
    if len(rows) > 1 and stands_out and not starts_like_bits:
        return True

    # Only a header can still tell: it leaves the column unnamed, or names it as an index.
    names = sum(bool(cell) for cell in block.header)
    if names < 2:
        return False
    if names == len(filled):
        corner = "".join(block.header[filled[0] : filled[0] + 1])
        return bool(re.fullmatch(r"(?i)#|no\.?|i|id|idx|index|row|generator|check", corner))
    # A title may have as many words by chance.
    names_columns = not block.header[0] or all(re.search("[0-9]", it) for it in block.header if it)
    return names_columns and names == len(filled) - 1


def _is_filled(rows: list[Row], column: int) -> bool:
    return any(column < len(row.cells) and row.cells[column] for row in rows)


def _drop_spare_columns(block: Block, remarks: list[str]) -> None:
    """Drop a column of row numbers, and the columns that are blank in every row."""
    rows = block.rows
    width = max(len(row.cells) for row in rows)
    filled = [index for index in range(width) if _is_filled(rows, index)]
    if _starts_with_row_numbers(block, filled):
        remarks.append("first column taken as row numbers")
        filled = filled[1:]
    if len(filled) == width:
        return
    kept = set(filled)
    for row in rows:
        if row.bar:
            row.bar = sum(index in kept for index in range(row.bar))
        row.cells = [cell for index, cell in enumerate(row.cells) if index in kept]


def _bits(row: Row, cells: list[str], remarks: list[str]) -> str:
    """One character per entry. A cell such as 0110 holds several."""
    spelled = {}
    for cell in dict.fromkeys(cells):  # in order, so that the first bad entry is the one named
        if cell and not cell.strip("01"):
            spelled[cell] = cell
        elif cell and not re.fullmatch("[-+]?[01]{2,}", cell) and abs(float(cell)) in (0, 1):
            spelled[cell] = "1" if float(cell) else "0"
            if float(cell) < 0 and "-1 read as 1" not in remarks:
                remarks.append("-1 read as 1")
        else:
            what = f"'{shorten(cell, 30)}'" if cell else "blank"
            raise LineError(
                row.line,
                f"Entry {cells.index(cell) + 1} is {what}, but must be 0 or 1. Correct it; only "
                "codes on qubits can be read.",
            )
    return "".join(map(spelled.__getitem__, cells))


def _matrix(block: Block, remarks: list[str]) -> Matrix:
    _drop_spare_columns(block, remarks)
    rows = block.rows
    bits = [_bits(row, row.cells, remarks) for row in rows]
    width = Counter(map(len, bits)).most_common(1)[0][0]
    edges = np.cumsum([0, *block.groups])
    widths = [set(map(len, bits[first:last])) for first, last in itertools.pairwise(edges)]
    if (
        all(len(group) == 1 for group in widths)
        and len(set.union(*widths)) > 1
        and min(block.groups) > 1
    ):
        raise several_codes(len(widths))
    for row, entries in zip(rows, bits, strict=True):
        if len(entries) != width:
            raise LineError(
                row.line,
                f"The row has {len(entries)} entries, where others have {width}. Make all rows "
                "equally long.",
            )
    check_size(len(rows), width // 2)
    dense = np.frombuffer("".join(bits).encode(), np.uint8).reshape(len(rows), width) == ord("1")
    bars = {len(_bits(row, row.cells[: row.bar], remarks)) for row in rows if row.bar}
    bar = None
    if bars:
        bar = bars.pop() if len(bars) == 1 else 0  # bars that do not line up are refused later
    return Matrix(
        SparseRows.from_dense(dense),
        block.label,
        bar,
        [row.negative for row in rows],
        [row.line for row in rows],
        block.is_titled,
    )


def _named_columns(header: list[str], width: int) -> list[int] | None:
    """The columns in the order [X|Z], if the header names each, as in x0, z0, x1, z1."""
    names = [re.fullmatch(r"([xz])_?([0-9]{1,6})", cell.lower()) for cell in header]
    keys = [(name[1], int(name[2])) for name in names if name]
    qubits = {qubit for _, qubit in keys}
    if not len(keys) == len(set(keys)) == 2 * len(qubits) == width:
        return None
    return sorted(range(width), key=keys.__getitem__)


def _part(matrix: Matrix, rows: list[int], label: Label) -> Matrix:
    negative = [matrix.negative[row] for row in rows]
    lines = [matrix.lines[row] for row in rows]
    taken = matrix.rows.take_rows(np.array(rows, np.int64))
    return Matrix(taken, label, matrix.bar, negative, lines, matrix.is_titled, matrix.listing)


def parted_by_marks(matrix: Matrix, marks: list[Label]) -> list[Matrix]:
    """Rows that are marked as logicals, or as checks of Hx and of Hz, are matrices of their own."""
    if matrix.label.names_other_operators:
        halves = {mark.half for mark in marks}
        if matrix.label.half or None in halves:
            return [matrix]
        marks = [matrix.label._replace(half=mark.half) for mark in marks]
    parts = []
    others = [mark._replace(text="") if mark.names_other_operators else None for mark in marks]
    for kind in dict.fromkeys(filter(None, others)):
        rows = [row for row, other in enumerate(others) if other == kind]
        parts.append(_part(matrix, rows, marks[rows[0]]))
    checks = [row for row, other in enumerate(others) if other is None]
    x, z = ([row for row in checks if marks[row].half == half] for half in "XZ")
    if x and z and not matrix.bar:
        x_part, z_part = _part(matrix, x, label_of("Hx")), _part(matrix, z, label_of("Hz"))
        # In [X|Z], under any layout, an X check and a Z check share no column.
        if np.intersect1d(x_part.rows.indices, z_part.rows.indices).size:
            if len(x) + len(z) < len(checks):
                raise LineError(
                    matrix.lines[min({*checks} - {*x, *z})],
                    "Other rows are marked as X checks or Z checks, and this one is not. Mark it.",
                )
            return [x_part, z_part, *parts]
    if not checks:
        return parts
    return [_part(matrix, checks, matrix.label), *parts]


def read_matrix_text(lines: list[Line]) -> Content:
    """The matrices in a text."""
    content = Content("0/1 text")
    blocks = find_blocks(lines, content.remarks)
    if len(blocks) > 2 and not any(block.label.names_other_operators for block in blocks):
        # Counted before they are parsed, since a table of many codes has rows of other kinds.
        halves = [block.label.half for block in blocks]
        is_paired = halves.count("X") == halves.count("Z") > 0
        raise several_codes(len(blocks) // 2 if is_paired else len(blocks))
    for block in blocks:
        halves = [mark.half for mark in block.marks if mark.text]
        if len(blocks) > 1 and not block.label.text and len(set(halves)) == 1 and halves[0]:
            block.label = next(mark for mark in block.marks if mark.text)
        content.matrices += parted_by_marks(_matrix(block, content.remarks), block.marks)
    words = "\n".join(
        line.comment + line.text
        for line in lines
        if re.search("[A-Za-z]", line.comment + line.text)
    )
    content.layout = layout_named_in(words)
    if len(blocks) == len(content.matrices) == 1:
        content.groups = blocks[0].groups
    checks = [matrix for matrix in content.matrices if not matrix.label.names_other_operators]
    if len(checks) == 1 and (order := _named_columns(blocks[0].header, checks[0].rows.width)):
        for matrix in content.matrices:
            if matrix.rows.width == len(order):
                matrix.rows = matrix.rows.take_columns(np.array(order))
        matrix, content.layout = checks[0], "xz"
        content.generators = split_halves(matrix.rows, "xz")
        content.generators.negative[:] = matrix.negative
        content.has_signs = any(matrix.negative)
        content.form, content.lines = "0/1 text, columns as its header names them", matrix.lines
    return content
