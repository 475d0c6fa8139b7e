"""Matrices of 0 and 1 as text: plain, CSV, bracketed or LaTeX."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.codes.matrices import check_size, split_halves
from qeckit.formats.codes.content import (
    NO_LABEL,
    Content,
    Kind,
    Label,
    LineError,
    Matrix,
    label_in_comment,
    label_of,
    layout_named_in,
    several_codes,
)
from qeckit.formats.codes.markup import Line
from qeckit.support.errors import shorten

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
LABEL = re.compile(
    r"\s*(?:[^\W\d][\w .']{0,40}?\s*[:=]|[^\W\d]\w*(?=[\s,;&|])"
    r"|\(?[0-9]+\s*(?:[:)]|\.(?=\s+[01]+(?![.0-9]))))"
)
_DECIMAL_COMMA = re.compile(r"(?<=[0-9]),(?=[0-9])")
_WORDS = {"true": "1", "false": "0"}


@dataclass
class Row:
    """`bar` is the number of cells before the one bar."""

    line: int
    cells: list[str]
    bar: int | None
    negative: bool


def without_decimal_commas(texts: list[str]) -> list[str]:
    """A comma is a decimal point if semicolons or tabs part the cells, or spaces part only n,0."""
    texts = [re.sub(r'"([-+]?[0-9]+),([0-9eE+-]+)"', r"\1.\2", text) for text in texts]
    numeric = [
        text
        for text in texts
        if _DECIMAL_COMMA.search(text) and not re.search("[a-df-zA-DF-Z]", text)
    ]
    cell = r"[-+]?[0-9]+(?:,0+(?:[eE][-+]?0+)?)?"

    def has_them(text: str) -> bool:
        text = re.sub(r"\s*\|\s*", "|", text.strip().rstrip(";"))
        if re.search(r"[;\t]", text):
            return not re.search(r",[0-9]*,", text)
        return " " in text and all(re.fullmatch(cell, word) for word in re.split(r"[ |]+", text))

    if numeric and all(map(has_them, numeric)):
        return [_DECIMAL_COMMA.sub(".", text) for text in texts]
    return texts


def split_cells(text: str) -> tuple[list[str], int | None]:
    """The cells of a line, blank ones included, and where its bar stands."""
    text = re.sub(r"(?<![\w.])(?:np\.)?u?(?:int|float)[0-9]+\(|[\"'()]", " ", text).strip(" ")
    parts = text.split("|") if text.count("|") == 1 else [text.strip("| ").replace("|", ",")]
    halves = []
    for index, part in enumerate(parts):
        if len(parts) == 2:
            if not re.search("[,;&]", part):
                part = part.strip()
            separator_at_bar = r"^\s*[,;&]" if index else r"[,;&]\s*$"
            part = re.sub(separator_at_bar, "", part)
        fields = re.split(r"[,;&]" if re.search("[,;&]", part) else r"\t", part)
        halves.append([word for item in fields for word in item.split() or [""]])
    bar = len(halves[0]) if len(halves) == 2 else None
    return [cell for half in halves for cell in half], bar


def _plain_row(number: int, text: str) -> Row | None:
    """A row of bits with only spaces or only commas between them, which is quick to read."""
    if "0" not in text and "1" not in text:
        return None
    if not text.strip("01,"):
        return Row(number, text.split(","), None, False)
    halves = text.split("|")
    if len(halves) > 2 or any(half.strip("01 ") or not half.strip() for half in halves):
        return None
    bar = len(halves[0].split()) if len(halves) == 2 else None
    return Row(number, " ".join(halves).split(), bar, False)


def parse_row(number: int, text: str) -> Row | None:
    """The row on a line, or None if it holds words. A label in front of it is dropped."""
    if plain := _plain_row(number, text):
        return plain
    text = re.sub(
        r"\b(?:true|false)\b", lambda word: _WORDS[word[0].lower()], text, flags=re.IGNORECASE
    )
    text = text.replace('"', "")
    label = LABEL.match(text)
    if label and re.fullmatch(r"[Ool]|[01Ool]{3,}|(?i:nan|inf|na)", label[0].strip()):
        return None  # a mistyped entry
    cells, bar = split_cells(re.sub(r"^\s*[,;&]", "", text[label.end() :]) if label else text)
    sign = cells.pop(0) if cells[0] in ("+", "-") else ""
    distinct = set(cells) - {""}
    if not distinct or not all(map(_NUMBER.fullmatch, distinct)):
        return None
    if label and sum(map(bool, cells)) == 1 and not re.fullmatch("[01]{2,}", max(cells)):
        return None  # "Table 1", "n = 7"
    if bar and sign:
        bar -= 1
    return Row(number, cells, bar, sign == "-")


def resembles_bits(text: str) -> bool:
    """Whether a line looks like a row of a matrix, even a damaged one."""
    words = re.findall(r"[^\s,;|&()\"']+", text)
    if len(words) > 1 and all(
        re.fullmatch(r"(?![OolI][01])[^\W\d]+[0-9]*", word) for word in words
    ):
        return False  # column names
    bits = sum(bool(re.fullmatch(r"[-+]?[01](?:\.0*(?:[eE][-+]?0+)?)?", word)) for word in words)
    runs = any(
        len(word) >= 4 and 4 * (word.count("0") + word.count("1")) >= 3 * len(word)
        for word in words
    )
    is_mostly_bits = bits >= 2 and 2 * bits >= len(words)
    return runs or bits >= 4 or is_mostly_bits


def is_header(row: Row, following: Row | None) -> bool:
    """Whether a first row numbers the columns, or gives the size of what follows."""
    cells = [cell for cell in row.cells if cell]
    if not all(cell.isdecimal() and len(cell) < 7 and str(int(cell)) == cell for cell in cells):
        return False
    numbers = list(map(int, cells))
    for start in (0, 1):
        half = list(range(start, start + len(numbers) // 2))
        if numbers in (list(range(start, start + len(numbers))), half + half):
            if max(numbers) > 1:
                return True
            # "0,1" could be a row, unless a blank corner stands above the rows' labels.
            return row.cells[0] == "" and following is not None and following.cells[0] != ""
    if following is None or len(numbers) > 3 or all(set(cell) <= {"0", "1"} for cell in cells):
        return False
    width = sum(len(cell) if cell.isdecimal() else bool(cell) for cell in following.cells)
    return width > len(numbers) and width in (2 * numbers[0], numbers[-1], numbers[0])


# A name before a matrix, with any call that wraps it: "Hx = np.array(".
_NAME = re.compile(r"([^=:;,()]*)[=:]+\s*(?:[\w.]+\s*\([\w.(), ]*)?[\s(]*$")
_ANNOTATION = re.compile(r": *[\w.]+ *=")


@dataclass
class Block:
    """A run of rows. `marks` has each row's own label, from in front of it or from its note."""

    label: Label = NO_LABEL
    is_titled: bool = False
    header: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    marks: list[Label] = field(default_factory=list)
    groups: list[int] = field(default_factory=list)

    def relabel(self, label: Label, is_title: bool) -> None:
        """Of the lines above a matrix the last counts, unless it says less than an earlier one."""
        known = self.label
        if not label.text:
            return
        says_less = label.kind is Kind.UNKNOWN and known.kind is not Kind.UNKNOWN
        if says_less and (known.half or known.names_other_operators) and not label.half:
            return
        if label.kind is known.kind and known.half and not label.half:
            return
        self.label, self.is_titled = label, is_title


def _heading(text: str) -> tuple[Label, bool]:
    """The label on a line of words, and whether it is a title rather than a name."""
    if name := _NAME.search(_ANNOTATION.sub("=", text[-200:])):
        return label_of(name[1]), False
    is_columns = len(re.findall(r"[^\W\d]_?[0-9]+", text)) > 2
    is_call = re.fullmatch(r"[\s,)]*(?:dtype=.*|[\w.]+\(\s*)", text)
    if is_columns or is_call:
        return NO_LABEL, True
    label = label_of(text)
    if "=" in text or (label.names_other_operators and not label.is_exact):
        # Prose that only mentions logical operators, or a setting such as "L = 3".
        label = Label(label.text) if label.is_exact else label_in_comment(text)
        return label if label.text else Label(text.strip()), True
    return label, True


def _check_not_damaged(line: Line) -> None:
    if resembles_bits(line.text):
        raise LineError(
            line.number,
            f"'{shorten(line.text.strip())}' looks like a row, but not all of it is 0 and "
            "1. Correct it, or start the line with # if it is a comment.",
        )


def _starts_matrix(name: Label, is_assigned: bool, block: Block) -> bool:
    """Whether a label in front of a row names a new matrix, where g1 or g2 names only a row."""
    if not is_assigned:
        return False
    if name.kind is Kind.CHECKS and name.half:
        return name.half != block.label.half or block.label.kind is not Kind.CHECKS
    is_first_name = not any(mark.text for mark in block.marks)
    return bool(block.label.text) and not block.is_titled and is_first_name


def _ends_with_all_checks(blocks: list[Block]) -> bool:
    return bool(blocks) and blocks[-1].label.kind is Kind.CHECKS and not blocks[-1].label.half


def find_blocks(lines: list[Line], remarks: list[str], finds_headers: bool = True) -> list[Block]:
    """Runs of rows. Words, a bracket or a comment that is a label part them; blanks do not."""
    texts = without_decimal_commas([line.text for line in lines])
    rows = [parse_row(line.number, text) for line, text in zip(lines, texts, strict=True)]
    notes = {line.number: line.comment for line in lines if line.comment}
    numbers = {row.line for row in rows if row}
    blocks: list[Block] = []
    coming, fresh, gap = Block(), True, True
    for index, (line, row) in enumerate(zip(lines, rows, strict=True)):
        fresh |= line.starts_block
        following = next(filter(None, rows[index + 1 : index + 5]), None)
        may_be_header = finds_headers and gap and row is not None and (fresh or len(row.cells) == 3)
        if row is not None and may_be_header and is_header(row, following):
            coming.header, fresh = row.cells, True
            remarks.append(f"line {line.number} taken as a header")
        elif row is not None:
            prefix = match[0] if (match := LABEL.match(line.text)) else ""
            name = label_of(prefix) if prefix else NO_LABEL
            note = _note(notes.get(line.number, ""))
            is_assigned = "=" in prefix
            fresh = fresh or _starts_matrix(name, is_assigned, blocks[-1])
            if fresh:
                names_half = name.kind is Kind.CHECKS and name.half
                if is_assigned and (names_half or (blocks and not coming.label.text)):
                    coming.relabel(name, is_title=False)
                blocks.append(coming)
            block = blocks[-1]
            block.rows.append(row)
            block.marks.append(note if note.text and not name.names_other_operators else name)
            if gap or fresh:
                block.groups.append(0)
            block.groups[-1] += 1
            coming, fresh, gap = Block(), False, False
        elif re.search(r"\w", line.text):
            _check_not_damaged(line)
            if not re.fullmatch(r"[\s,)]*dtype=.*|.*[=(:]\s*", line.text):
                remarks.append(f"line {line.number} taken as a title or header")
            coming.relabel(*_heading(line.text))
            coming.header = split_cells(line.text)[0]
            fresh = gap = True
        else:
            label = NO_LABEL if line.number in numbers else label_in_comment(line.comment)
            after_others = bool(blocks) and blocks[-1].label.names_other_operators
            if label.half or label.names_other_operators or (label.text and after_others):
                fresh = True
            if label.text and (fresh or label.half):
                coming.relabel(label, is_title=True)
            elif line.comment and line.number not in numbers and _ends_with_all_checks(blocks):
                # What follows the stabilizers in brackets of its own is not simply Hz.
                coming.relabel(Label(line.comment.strip("#%/ ")), is_title=True)
            starts_line = index == 0 or lines[index - 1].number != line.number
            if starts_line and not line.text.strip():
                gap = True
    return blocks


def _note(comment: str) -> Label:
    """A comment after a row speaks of that row, and may be a bare X or Z."""
    if not comment:
        return NO_LABEL
    label = label_of(comment)
    return label if label.is_exact else label_in_comment(comment)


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
