"""Matrices of 0 and 1 as text: plain, CSV, bracketed or LaTeX."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.matrices import check_size
from qeckit.formats.code_formats.cells import (
    LABEL,
    Row,
    is_header,
    parse_row,
    resembles_bits,
    split_cells,
    without_decimal_commas,
)
from qeckit.formats.code_formats.markup import Line
from qeckit.formats.content import (
    Content,
    LineError,
    Matrix,
    half_named_in,
    layout_named_in,
    several_codes,
)
from qeckit.support.errors import shorten


@dataclass
class _Block:
    half: str | None
    header: list[str]
    rows: list[Row] = field(default_factory=list)
    groups: list[int] = field(default_factory=list)


def _blocks(lines: list[Line], content: Content) -> list[_Block]:
    """Runs of rows. Words, a bracket or a comment that names Hx or Hz part them; blanks do not."""
    texts = without_decimal_commas([line.text for line in lines])
    rows = [parse_row(line.number, text) for line, text in zip(lines, texts, strict=True)]
    blocks: list[_Block] = []
    header: list[str] = []
    heading, fresh, gap = None, True, True
    for index, (line, row) in enumerate(zip(lines, rows, strict=True)):
        fresh |= line.starts_block
        following = next(filter(None, rows[index + 1 : index + 5]), None)
        if row is not None and gap and (fresh or len(row.cells) == 3) and is_header(row, following):
            header, fresh = row.cells, True
            content.remarks.append(f"line {line.number} taken as a header")
        elif row is not None:
            label = LABEL.match(line.text)
            named = half_named_in(label[0]) if label and "=" in label[0] else None
            if fresh or named not in (None, blocks[-1].half):
                blocks.append(_Block(named or heading, header))
            blocks[-1].rows.append(row)
            if gap or fresh or not blocks[-1].groups:
                blocks[-1].groups.append(0)
            blocks[-1].groups[-1] += 1
            heading, header, fresh, gap = None, [], False, False
        elif re.search(r"\w", line.text):
            if resembles_bits(line.text):
                raise LineError(
                    line.number,
                    f"'{shorten(line.text.strip())}' looks like a row, but not all of it is 0 and "
                    "1. Correct it, or start the line with # if it is a comment.",
                )
            if not re.fullmatch(r"[\s,)]*dtype=.*|.*[=(:]\s*", line.text):
                content.remarks.append(f"line {line.number} taken as a title or header")
            heading = half_named_in(line.text) or heading
            header = split_cells(line.text)[0]
            fresh = True
            gap = True
        else:
            named = half_named_in(line.comment)
            heading, fresh = named or heading, fresh or named is not None
            starts_line = index == 0 or lines[index - 1].number != line.number
            if starts_line and not line.text.strip():
                gap = True
    return blocks


def _starts_with_row_numbers(block: _Block, filled: list[int]) -> bool:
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
    return names == len(filled) - 1


def _drop_spare_columns(block: _Block, remarks: list[str]) -> None:
    """Drop a column of row numbers, and the columns that are blank in every row."""
    rows = block.rows
    filled = sorted({index for row in rows for index, cell in enumerate(row.cells) if cell})
    if _starts_with_row_numbers(block, filled):
        remarks.append("first column taken as row numbers")
        filled = filled[1:]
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


def _matrix(block: _Block, remarks: list[str]) -> Matrix:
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
        block.half,
        bar,
        [row.negative for row in rows],
        [row.line for row in rows],
    )


def _named_columns(header: list[str], width: int) -> list[int] | None:
    """The columns in the order [X|Z], if the header names each, as in x0, z0, x1, z1."""
    names = [re.fullmatch(r"([xz])_?([0-9]{1,6})", cell.lower()) for cell in header]
    keys = [(name[1], int(name[2])) for name in names if name]
    qubits = {qubit for _, qubit in keys}
    if not len(keys) == len(set(keys)) == 2 * len(qubits) == width:
        return None
    return sorted(range(width), key=keys.__getitem__)


def read_matrix_text(lines: list[Line]) -> Content:
    """The matrices in a text."""
    content = Content("0/1 text")
    blocks = _blocks(lines, content)
    if len(blocks) > 2:
        halves = [block.half for block in blocks]
        raise several_codes(
            len(blocks) // 2 if halves.count("X") == halves.count("Z") > 0 else len(blocks)
        )
    content.matrices = [_matrix(block, content.remarks) for block in blocks]
    words = "\n".join(
        line.comment + line.text
        for line in lines
        if re.search("[A-Za-z]", line.comment + line.text)
    )
    content.layout = layout_named_in(words)
    if len(blocks) == 1:
        content.groups, matrix = blocks[0].groups, content.matrices[0]
        if order := _named_columns(blocks[0].header, matrix.rows.width):
            columns = np.reshape(order, (2, -1))
            content.generators = PauliRows.from_halves(*map(matrix.rows.take_columns, columns))
            content.generators.negative[:] = matrix.negative
            content.has_signs = any(matrix.negative)
            content.form, content.lines = "0/1 text, columns as its header names them", matrix.lines
    return content
