"""Recognising a code file by its content."""

from __future__ import annotations

import csv
import re

from qeckit.formats.circuits.files import looks_like_circuit
from qeckit.formats.codes.content import Content, layout_named_in, sort_matrices
from qeckit.formats.codes.index_lists import (
    are_index_lists,
    first_index_named_in,
    has_shape,
    read_index_lists,
)
from qeckit.formats.codes.markup import Line, plain_lines
from qeckit.formats.codes.matrix_text import parse_row, read_matrix_text
from qeckit.formats.codes.pauli_text import parse_line, read_pauli_text, resembles_paulis
from qeckit.formats.codes.sparse_text import (
    BANNER,
    field_warnings,
    is_alist,
    read_alist,
    read_matrix_market,
)
from qeckit.formats.codes.structured import is_json, read_json, read_numpy, read_yaml
from qeckit.support.errors import QecKitError, shorten
from qeckit.support.files import decode

_HEADER = re.compile(r"(?i)notes?|comments?|remarks?|descriptions?")
_ENTRY = re.compile(r"(?i)[-+]?[0-9.,]+(?:e[-+]?[0-9]+)?|true|false")
# A mistyped or missing entry must be refused, and so is never a note.
_DAMAGED_ENTRY = re.compile(r"[01Ool]+|(?i:nan|inf|n/?a)|#[A-Z/0!?#]+")
_SIGN_OR_CALL = re.compile(r"(?i)plus|minus|pos(?:itive)?|neg(?:ative)?|[-+]i|.*\w\([-0-9.]+\)+")
# With fewer, the table may be of Pauli strings and their weights.
_FEWEST_ENTRIES = 4


def _is_note(cell: str) -> bool:
    if any(pattern.fullmatch(cell) for pattern in (_ENTRY, _DAMAGED_ENTRY, _SIGN_OR_CALL)):
        return False
    return bool(re.search(r"[^\W\d]", cell))


def _unnamed_columns(table: list[list[str]]) -> set[int]:
    """The columns that hold words and nothing else, beside rows of numbers."""
    rows = [row for row in table if sum(map(bool, map(_ENTRY.fullmatch, row))) >= _FEWEST_ENTRIES]
    words: set[int] = set()
    others: set[int] = set()
    for row in rows:
        for column, cell in enumerate(row):
            if _is_note(cell):
                words.add(column)
            elif cell:
                others.add(column)
    columns = words - others
    # The first cell may be a label and an entry, as in "g1 = 1", and is read with its row.
    if any(re.search(r"[\s=:(\[][-+]?[01][.0]*$", row[0]) for row in rows) or all(
        " " not in row[0] for row in rows
    ):
        columns.discard(0)
    # So may the last be an entry and a comment or a bracket.
    return {
        column
        for column in columns
        if not any(re.match(r"[-+]?[01][.0]*\s*[#%/\])\\]", "".join(row[column:])) for row in rows)
    }


def with_notes_as_comments(text: str) -> tuple[str, bool]:
    """The text, and whether it had a column of notes."""
    lines = text.split("\n")
    numbers = [index for index, line in enumerate(lines) if re.match(r"\s*[^\s#%/]", line)]
    sample = [lines[index] for index in numbers[:200]]
    delimiter = max(";\t,", key=lambda it: sum(it in line for line in sample))
    has_words = any(re.search("[A-DF-Za-df-z]", lines[index]) for index in numbers[1:])
    if not any(delimiter in line for line in sample) or re.search(
        r"(?m)^[^,;\t\n]*\[\s*[\[01]", text
    ):
        return text, False
    if not has_words and not _HEADER.search("".join(sample[:5])) and len(numbers) > 1:
        return text, False
    table: dict[int, list[str]] = {}
    reader = csv.reader((lines[index] for index in numbers), delimiter=delimiter)
    try:
        start = 0
        for row in reader:  # a quoted note may run over several lines
            table[numbers[start]], start = [cell.strip() for cell in row], reader.line_num
    except csv.Error:
        return text, False
    columns = _unnamed_columns(list(table.values()))
    for row in list(table.values())[:5]:
        if len(row) > 1 and not any(map(_ENTRY.fullmatch, row)):
            columns |= {column for column, cell in enumerate(row) if _HEADER.fullmatch(cell)}
    if not columns:
        return text, False
    if text.count('"') % 2:
        return text, False  # an open quote would swallow the rows after it
    for index in numbers:
        row = table.get(index, [])
        kept = [f'"{cell}"' if delimiter in cell else cell for cell in row]
        kept = [cell for column, cell in enumerate(kept) if column not in columns]
        note = " ".join(cell for column, cell in enumerate(row) if column in columns)
        if index not in table or len(row) > 1:
            lines[index] = delimiter.join(kept) + (f" # {note}" if note.strip() else "")
    return "\n".join(lines), True


# A corner of the text tells Paulis from numbers, without parsing a large file twice.
_SAMPLE_LINES, _SAMPLE_WIDTH = 200, 2000


def read_content(data: bytes) -> Content:
    """What a file holds, whatever its name."""
    content = (
        read_numpy(data)
        if data.startswith((b"\x93NUMPY", b"PK\x03\x04"))
        else _read_text(decode(data))
    )
    sort_matrices(content)
    if content.generators is None and not content.matrices:
        raise QecKitError(
            "It holds no code. Give one Pauli string, or one row of 0 and 1, on each line."
        )
    return content


def _read_text(text: str) -> Content:
    if BANNER.search(text):
        return read_matrix_market(text)
    if is_json(uncommented := re.sub(r"(?m)^[ \t]*(?:#|//|```).*", "", text)):
        return _with_first_index(read_json(uncommented), text)
    if is_alist(text):
        try:
            return read_alist(text)
        except QecKitError:
            # A shape and a row of two columns start as an alist does.
            if not has_shape(lines := plain_lines(text)):
                raise
        return read_index_lists(lines)
    if looks_like_circuit(text):
        raise QecKitError(
            "It is a circuit, not a code. Run it with `qeckit sample` or `qeckit simulate`."
        )
    if content := read_yaml(re.sub(r"(?m)^```.*", "", text)):
        content.layout = content.layout or layout_named_in(text)
        return _with_first_index(content, text)
    text, has_notes = with_notes_as_comments(text)
    lines = plain_lines(text)
    _check_not_only_header(lines)
    content = _read_entries_or_indices(lines)
    if has_notes:
        content.remarks.append("a column taken as notes")
    if "-1 read as 1" in content.remarks:
        content.warnings += field_warnings(text)
    dashes = {line.number for line in lines if re.match(r" *- ", line.text)}
    rows = content.lines or [line for matrix in content.matrices for line in matrix.lines]
    if rows and dashes.issuperset(rows):
        content.warnings.append(
            "Every row starts with '- ', which was read as a minus sign. If the dashes are "
            "bullets, make the file YAML, with 'stabilizers:' as its first line."
        )
    return content


def _with_first_index(content: Content, text: str) -> Content:
    """A comment or a description may say what the indices in a record count from."""
    for matrix in (*content.matrices, *content.logicals, *content.gauge_matrices):
        if matrix.listing is not None:
            matrix.listing = matrix.listing._replace(first_index=first_index_named_in(text))
    return content


def _read_entries_or_indices(lines: list[Line]) -> Content:
    """Column indices are tried last, so that no matrix of 0 and 1 is ever taken for them."""
    try:
        content = _read_lines(lines)
    except QecKitError:
        if not are_index_lists(lines):
            raise
        return read_index_lists(lines)
    if content.generators is None and not content.matrices and are_index_lists(lines):
        return read_index_lists(lines)  # Its rows, such as 0 1 2 3, had passed for headers.
    if [matrix.rows.width for matrix in content.matrices] == [2] and are_index_lists(lines):
        content.warnings.append(
            "It was read as rows of 0 and 1, beside numbers that label them. If it lists each "
            "row's columns, write the rows out as 0 and 1."
        )
    return content


def _check_not_only_header(lines: list[Line]) -> None:
    """Left alone, the header x0,x1,z0,z1 would be read as a Pauli."""
    filled = [line for line in lines if re.search(r"\w", line.text)]
    if not filled or any(parse_row(0, it.text) or parse_line(it.text) for it in filled[:-1]):
        return
    last = filled[-1]
    cells = [cell.strip(' "').lower() for cell in re.split("[,;\t]", last.text)]
    x, z = ({cell[1:] for cell in cells if re.fullmatch(f"{it}_?[0-9]+", cell)} for it in "xz")
    names_columns = bool(x) and x == z
    counts_columns = len(cells) > 2 and [cell for cell in cells if cell][:3] == ["0", "1", "2"]
    is_words = len(cells) > 1 and not (parse_row(0, last.text) or parse_line(last.text))
    is_words = is_words and all(re.fullmatch(r"(?:[^\W\d][\w ]*)?", cell) for cell in cells)
    if names_columns or counts_columns or (is_words and not resembles_paulis(last.text)):
        raise QecKitError(
            f"It holds only a header ('{shorten(last.text.strip())}') and no rows. Check that it "
            "was saved whole."
        )


def _read_lines(lines: list[Line]) -> Content:
    sample = [line.text[:_SAMPLE_WIDTH] for line in lines if line.text.strip()][:_SAMPLE_LINES]
    paulis = sum(parse_line(line) is not None for line in sample)
    numbers = sum(parse_row(0, line) is not None for line in sample)
    # A header such as x0,x1,z0,z1 reads as a Pauli, and a header such as 0,1,2 as numbers.
    is_binary = any(
        re.search(r"(?<![\w.])[01]", line) and not re.search("[2-9XZxz]", line) for line in sample
    )
    if paulis == numbers:
        return read_matrix_text(lines) if is_binary else read_pauli_text(lines)
    return read_pauli_text(lines) if paulis > numbers else read_matrix_text(lines)
