"""Texts with each row's column indices on a line, below the matrix's shape or without it."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

from qeckit.codes.matrices import check_size
from qeckit.formats.code_formats.blocks import Block, find_blocks
from qeckit.formats.code_formats.cells import Row, parse_row
from qeckit.formats.code_formats.index_lists import (
    GIVE_THE_SHAPE,
    Lists,
    as_written,
    check_not_coordinates,
    resemble_index_lists,
    without_padding,
)
from qeckit.formats.code_formats.markup import Line
from qeckit.formats.code_formats.matrix_text import parted_by_marks
from qeckit.formats.content import Content, LineError, Listing, Matrix, layout_named_in
from qeckit.support.errors import QecKitError, shorten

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
