"""Parting the rows of a 0/1 text into matrices, each with its label."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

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
from qeckit.formats.code_formats.operator_labels import (
    NO_LABEL,
    Kind,
    Label,
    label_in_comment,
    label_of,
)
from qeckit.formats.content import LineError
from qeckit.support.errors import shorten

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
