"""A table's columns of notes, which become comments so that only the operators are parsed."""

from __future__ import annotations

import csv
import re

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
