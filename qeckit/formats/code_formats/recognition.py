"""Recognising a code file by its content."""

from __future__ import annotations

import re

from qeckit.formats.circuit_formats.circuit_files import looks_like_circuit
from qeckit.formats.code_formats.assembly import (
    sort_matrices,
)
from qeckit.formats.code_formats.cells import parse_row
from qeckit.formats.code_formats.index_list_text import (
    are_index_lists,
    first_index_named_in,
    has_shape,
    read_index_lists,
)
from qeckit.formats.code_formats.markup import Line, plain_lines
from qeckit.formats.code_formats.matrix_text import read_matrix_text
from qeckit.formats.code_formats.notes import with_notes_as_comments
from qeckit.formats.code_formats.pauli_text import parse_line, read_pauli_text, resembles_paulis
from qeckit.formats.code_formats.sparse_text import (
    BANNER,
    field_warnings,
    is_alist,
    read_alist,
    read_matrix_market,
)
from qeckit.formats.code_formats.structured import is_json, read_json, read_numpy
from qeckit.formats.code_formats.yaml_text import read_yaml
from qeckit.formats.content import Content, layout_named_in
from qeckit.support.errors import QecKitError, shorten
from qeckit.support.files import decode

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
        raise QecKitError("It holds no code. Give one Pauli string, or one row of 0 and 1, a line.")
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
