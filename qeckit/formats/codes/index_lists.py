"""Matrices written as each row's column indices, and the tables of numbers that only look so."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qeckit.algebra.pauli import first_typed_qubit
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.matrices import check_size
from qeckit.formats.codes.content import Content, LineError, Listing, Matrix, layout_named_in
from qeckit.formats.codes.markup import Line
from qeckit.formats.codes.matrix_text import Block, Row, find_blocks, parse_row, parted_by_marks
from qeckit.support.errors import QecKitError, shorten

Lists = Sequence[list[int]]

GIVE_THE_SHAPE = "put the numbers of rows and columns on a line of their own above them"


def without_padding(row: list[int]) -> list[int]:
    """Arrays fill up their short rows with -1."""
    end = len(row)
    while end and row[end - 1] == -1:
        end -= 1
    return row[:end]


def resemble_index_lists(rows: Lists) -> bool:
    """Rows of bits, or of digits over a larger field, repeat their entries, and these do not."""
    if not any(index > 1 for row in rows for index in row):
        return False
    lists = sum(1 < len(row) == len(set(row)) for row in rows)
    return 2 * lists > sum(len(row) > 1 for row in rows)


def _ascends(row: list[int]) -> bool:
    return row == sorted(set(row))


def _counts_up(numbers: list[int]) -> bool:
    return numbers[0] in (0, 1) and numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def check_not_coordinates(rows: Lists, remedy: str = GIVE_THE_SHAPE) -> None:
    """A line for each entry, with its row and its column, would pass for checks of weight 2."""
    are_pairs = all(len(row) == 2 for row in rows)
    if not (are_pairs or all(row[2:] == [1] for row in rows)):
        return
    for place in (0, 1):
        named = sorted({row[place] for row in rows})
        if _counts_up(named) and 2 * len(rows) >= 3 * len(named):
            raise QecKitError(
                "Each line may be a row's columns, or the row and the column of one entry. If "
                f"they are rows, {remedy}. If they are entries, save the matrix as Matrix "
                "Market, with scipy.io.mmwrite."
            )


def _check_only_columns(rows: Lists) -> None:
    """Refuse a weight, a row number or padding that could be taken for a column."""
    if not rows or not all(rows):
        return
    are_ascending = all(map(_ascends, rows))
    if all(row[0] == len(row) - 1 for row in rows) and (len(rows) > 1 or not are_ascending):
        raise QecKitError(
            "Each row starts with the count of the numbers after it. If that is its weight, "
            "remove it. If it is a column, move it to the end of one row."
        )
    are_numbered = _counts_up([row[0] for row in rows]) and all(len(row) > 2 for row in rows)
    if are_numbered and not are_ascending and all(_ascends(row[1:]) for row in rows):
        raise QecKitError(
            "The first numbers of the rows count up. If they number the rows, remove them or put "
            "a colon after each. If they are columns, sort each row."
        )
    with_zero = [row for row in rows if 0 in row]
    is_rectangle = len(set(map(len, rows))) == 1
    if is_rectangle and with_zero and all(map(_ends_in_zeros, with_zero)):
        raise QecKitError(
            "0 stands only at the ends of rows. If it fills up short rows, remove it. If it is a "
            "column, sort each row."
        )


def _ends_in_zeros(row: list[int]) -> bool:
    start = row.index(0)
    return start > 0 and _ascends(row[:start]) and not any(row[start:])


def as_written(rows: Lists, places: Sequence[str]) -> SparseRows:
    """The rows with their indices unchanged, until `settle_columns` knows what they count from."""
    _check_only_columns(rows)
    for row, place in zip(rows, places, strict=True):
        if min(row, default=0) < 0 or len(set(row)) < len(row):
            raise QecKitError(
                f"{place}: '{shorten(' '.join(map(str, row)))}' repeats a column or has a negative "
                "one. List each of the row's columns once."
            )
    width = max((max(row) for row in rows if row), default=-1) + 1
    check_size(len(rows), (width - 1) // 2)
    return SparseRows.from_lists([sorted(row) for row in rows], width)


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
            f"code, give both halves with `hx` and `hz`. If it is [X|Z], {GIVE_THE_SHAPE}."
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


_INDEX = re.compile(r"(?:-1|0|[1-9][0-9]{0,8})(?:\.0*)?|[0-9]\.[0-9]+[eE]\+0[0-8]")
_SHAPE = re.compile(
    r"(?i)\W*(?:(?:shape|size)\W+([0-9]{1,9})[\sx×,;]+|([0-9]{1,9}) *[x×] *)([0-9]{1,9})\W*"
)
_WIDTH = re.compile(r"(?i)\W*(?:n|columns|cols|qubits) *[=:] *([0-9]{1,9})\W*")
_SETTING = re.compile(r"(?i)\W*(?:[mkd]|rows|checks) *[=:] *[0-9]+\W*")
_FIRST_INDEX = re.compile(
    r"(?i)\b(0|1|zero|one)[- ](?:based|indexed)\b"
    r"|\b(?:count(?:s|ed|ing)?|numbered|indexed|start(?:s|ing)?) +(?:from|at) +(0|1|zero|one)\b"
)


class _Shape(NamedTuple):
    """`height` is None where only the number of columns is given."""

    line: int
    height: int | None
    width: int


def first_index_named_in(text: str) -> int | None:
    """What a remark such as "1-based" says that indices count from, if it says just one thing."""
    named = {"".join(words).lower() in ("1", "one") for words in _FIRST_INDEX.findall(text)}
    return int(named.pop()) if len(named) == 1 else None


def _indices(row: Row) -> list[int] | None:
    cells = [cell for cell in row.cells if cell]
    if row.bar is not None or not all(_INDEX.fullmatch(it) and float(it) % 1 == 0 for it in cells):
        return None
    return without_padding([int(float(cell)) for cell in cells])


def _plain(lines: list[Line]) -> list[Line]:
    """Without the braces of sets, and without the NaN that fills up short rows."""
    return [line._replace(text=re.sub(r"(?i)[{}]|\bnan\b", " ", line.text)) for line in lines]


def _has_blank_corner(rows: list[Row]) -> bool:
    """Such a first row is a header, and the column below the corner numbers the rows."""
    firsts = [row.cells[0] for row in rows]
    return len(rows) > 1 and firsts == ["", *map(str, range(len(rows) - 1))]


def are_index_lists(lines: list[Line]) -> bool:
    """Whether the numbers in a text are column indices, and not the entries of a damaged matrix."""
    rows = [row for line in _plain(lines) if (row := parse_row(line.number, line.text))]
    if _has_blank_corner(rows):
        rows = [replace(row, cells=row.cells[1:]) for row in rows[1:]]
    cells = [cell for row in rows for cell in row.cells if cell]
    runs_of_bits = sum(bool(re.fullmatch("[01]{3,}|0[0-9]+", cell)) for cell in cells)
    lists = [_indices(row) or [0, 0] for row in rows]  # Any other row counts against it.
    return 4 * runs_of_bits < len(cells) and resemble_index_lists(lists)


def _shape_in_words(line: Line) -> _Shape | None:
    text = line.text if line.text.strip() else line.comment
    if shape := _SHAPE.fullmatch(text[:100]):
        return _Shape(line.number, int(shape[1] or shape[2]), int(shape[3]))
    if width := _WIDTH.fullmatch(text[:100]):
        return _Shape(line.number, None, int(width[1]))
    return None


def _check_not_damaged(line: Line) -> None:
    """A row with a slip in it would be passed over as a title."""
    if parse_row(line.number, line.text) or _SETTING.fullmatch(line.text[:100]):
        return
    words = re.findall(r"\w+", line.text)
    numbers = sum(word[0].isdecimal() for word in words)
    is_labelled = re.search(r"[:=][\s(]*[0-9]+[\s),;]*$", line.text[-100:])
    if is_labelled or (
        numbers and 2 * numbers >= len(words) and not re.match(r"\W*\D{3}", line.text)
    ):
        raise _not_indices(line.number, line.text)


def _not_indices(line: int, text: str) -> LineError:
    return LineError(
        line,
        f"'{shorten(text.strip())}' looks like a row, but cannot be read as column indices. Write "
        "only whole numbers, or start the line with # if it is a comment.",
    )


def _shape_in_first_row(line: int, first: list[int], rest: Lists) -> _Shape | None:
    """Rows and columns, in either order, and perhaps the number of entries."""
    highest = max((index for row in rest for index in row), default=0)
    has_entries = len(first) == 3 and first[2] == sum(map(len, rest))
    if rest and (len(first) == 2 or has_entries):
        if first[0] == len(rest) and first[1] >= highest:
            return _Shape(line, first[0], first[1])
        if first[1] == len(rest) < first[0] and first[0] >= highest:
            return _Shape(line, first[1], first[0])
    return None


def _fills_a_gap(first: list[int], rest: Lists) -> bool:
    """Whether every column is in use only if the first line is a row too."""
    used = {index for row in rest for index in row}
    highest = max(first)
    return min(first) not in used and len(used | set(first)) == highest + 1 > len(used) + 1


def has_shape(lines: list[Line]) -> bool:
    """Whether it is lists of column indices below a first row that gives their shape."""
    rows = [row for line in _plain(lines) if (row := parse_row(line.number, line.text))]
    first, *rest = [_indices(row) or [] for row in rows] or [[]]
    return are_index_lists(lines) and _shape_in_first_row(0, first, rest) is not None


def _check_no_shape(line: int, first: list[int], rest: Lists) -> None:
    """A shape that does not fit, as in a file that is cut short, must not become a row."""
    highest = max((index for row in rest for index in row), default=0)
    counts_entries = len(first) == 3 and first[2] == len(rest) and all(len(it) < 4 for it in rest)
    if counts_entries and max(first[:2]) >= highest:
        check_not_coordinates(rest)
    if len(first) not in (1, 2) or 0 in first:
        return
    if max(first) >= highest or first[0] == len(rest):
        raise LineError(
            line,
            f"'{' '.join(map(str, first))}' may be a shape, but {len(rest)} rows follow, with "
            f"columns up to {highest}. Check that the file is whole. If the line is a row itself, "
            f"{GIVE_THE_SHAPE}.",
        )


def _check_no_header(line: Line, lists: Lists) -> None:
    """pandas writes 0,1,2,... above a table."""
    is_table = re.search(r"[,;\t]\S", line.text) and not line.starts_block
    if is_table and lists[0] == list(range(max(map(len, lists)))):
        raise LineError(
            line.number,
            f"'{shorten(line.text.strip())}' may be a header or a row. If it is a header, remove "
            f"it. If all the lines are rows, {GIVE_THE_SHAPE}.",
        )


def _drop_numbering(block: Block) -> None:
    if _has_blank_corner([Row(0, block.header or ["-"], None, False), *block.rows]):
        block.rows = [replace(row, cells=row.cells[1:]) for row in block.rows]
    elif _has_blank_corner(block.rows):
        block.header, block.marks = block.rows[0].cells, block.marks[1:]
        block.rows = [replace(row, cells=row.cells[1:]) for row in block.rows[1:]]


def _lists(block: Block) -> list[list[int]]:
    lists = []
    for row in block.rows:
        if (indices := _indices(row)) is None or row.negative:
            raise _not_indices(row.line, "- " * row.negative + " ".join(row.cells))
        lists.append(indices)
    return lists


def _matrices(block: Block, start: Line, shape: _Shape | None, first: int | None) -> list[Matrix]:
    _drop_numbering(block)
    lists, lines, marks = _lists(block), [row.line for row in block.rows], block.marks
    is_stated = shape is not None and shape.height == len(lists)
    if not is_stated and (own := _shape_in_first_row(lines[0], lists[0], lists[1:])):
        if start.starts_block or _fills_a_gap(lists[0], lists[1:]):
            raise LineError(
                start.number,
                f"{lists[0]} may be the shape or a row. Write the shape above the rows, on a line "
                f"of its own: '{own.height} x {own.width}' in its place, or else "
                f"'{len(lists)} x' and the number of columns.",
            )
        shape, lists, lines, marks = own, lists[1:], lines[1:], marks[1:]
    elif shape is None or shape.height is None:
        if shape is None and not start.starts_block:
            _check_no_shape(lines[0], lists[0], lists[1:])
        if not block.header[1:]:
            _check_no_header(start, lists)
        check_not_coordinates(lists)
    elif not is_stated:
        raise LineError(
            shape.line,
            f"The shape promises {shape.height} rows, but {len(lists)} follow. Correct it, or save "
            "the file again if it is cut short.",
        )
    width = None if shape is None else shape.width
    check_size(len(lists), (width or 0) // 2)
    matrix = Matrix(
        as_written(lists, [f"line {line}" for line in lines]),
        block.label,
        negative=[False] * len(lists),
        lines=lines,
        is_titled=block.is_titled,
        listing=Listing(width, first),
    )
    return parted_by_marks(matrix, marks)


def _with_shapes_joined(blocks: list[Block]) -> list[Block]:
    """A bracket starts a new block, and so parts the shape from its rows."""
    joined: list[Block] = []
    for block in blocks:
        last = joined[-1] if joined else Block()
        if len(last.rows) == 1 and not last.rows[0].cells[2:] and not block.label.text:
            last.rows += block.rows
            last.marks += block.marks
        else:
            joined.append(block)
    return joined


def read_index_lists(lines: list[Line]) -> Content:
    """The matrices in a text that `are_index_lists`."""
    content = Content("lists of column indices")
    words = "\n".join(line.comment + line.text for line in lines)
    content.layout, first = layout_named_in(words), first_index_named_in(words)
    shapes = {line.number: shape for line in lines if (shape := _shape_in_words(line))}
    lines = [line for line in _plain(lines) if not _shape_in_words(line)]
    for line in lines:
        _check_not_damaged(line)
    starts = {line.number: line for line in reversed(lines) if parse_row(0, line.text)}
    blocks = _with_shapes_joined(find_blocks(lines, content.remarks, finds_headers=False))
    previous_end = 0
    for block in blocks:
        start = starts.get(block.rows[0].line, Line(block.rows[0].line, ""))
        above = [shape for number, shape in shapes.items() if previous_end < number < start.number]
        content.matrices += _matrices(block, start, above[-1] if above else None, first)
        previous_end = block.rows[-1].line
    if not content.matrices:
        raise QecKitError("It holds no rows. Give each row's column indices on a line.")
    return content
