"""Generators written as Pauli strings, dense or sparse."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from qeckit.algebra.pauli import SIGNS, Pauli, first_typed_qubit, sparse_terms, split_sign
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.matrices import check_size
from qeckit.codes.validation import qubit_zero_warning
from qeckit.formats.codes.content import (
    Content,
    Kind,
    Label,
    LineError,
    half_named_in,
    label_in_comment,
    label_of,
    several_codes,
    unknown_label,
)
from qeckit.formats.codes.markup import Line
from qeckit.support.compilation import Array
from qeckit.support.errors import shorten

_WRAPPER = re.compile(r"(?:\b\w+\.)?Pauli(?:String)?\(")
_PUNCTUATION = str.maketrans(dict.fromkeys("\"'`<>⟨⟩{}()|&", " "))
_LABEL = re.compile(r"[^:=]{1,60}[:=]|[\s,;]*(?:[0-9]+[.)]?|[^\W\d]\w*)(?=[\s,;])")
_UNIT = re.compile(r"^([-+])1(?![0-9])[\s,;*]*")
_LOGICAL = re.compile(
    r"(?:logical[ _-]*([xz])|([xz])[ _-]*(?:logical|bar|l|\u0304|\u0305)|l_?([xz]))"
    r"s?[ _0-9]*(?![a-z])",
    re.IGNORECASE,
)
# The role of operators that are no part of the code, such as destabilizers.
_UNUSED = "unused"
_GAUGE = "gauge"


class _Operator(NamedTuple):
    """`role` is "X" or "Z" for a logical operator, "?" for either, and empty for a check."""

    line: int
    phase: int
    body: str
    role: str

    @property
    def is_dense(self) -> bool:
        return not self.body.strip("IXYZ_")


def _as_pauli(text: str) -> tuple[int, str] | None:
    phase, body = split_sign(_UNIT.sub(r"\1", text.strip()))
    is_dense = bool(body) and not body.strip("IXYZ_")
    return (phase, body) if is_dense or sparse_terms(body) else None


def _operators_in(text: str) -> list[tuple[int, str]] | None:
    """One operator with one Pauli in each cell, or one operator per cell."""
    cells = [
        cell.strip() for cell in re.split("[,;]", _UNIT.sub(r"\1", text.strip())) if cell.strip()
    ]
    if (
        all(re.fullmatch(r"(?i)[-+]?(?:[ixyz_]|[ixyz]_?[0-9]+)?", cell) for cell in cells)
        or cells[0] in "+-"
    ):
        cells = [" ".join(cells)]
    found = [_as_pauli(cell) for cell in cells]
    return [item for item in found if item] if all(found) else None


def parse_line(text: str) -> tuple[str, list[tuple[int, str]]] | None:
    """The label and the (phase, Paulis) of the operators on a line, or None if it holds words."""
    text = _WRAPPER.sub("", text).translate(_PUNCTUATION).strip().rstrip(".")
    if not re.search("[IXYZixyz]|^[-+]_+$", text):
        return None
    if (found := _operators_in(text)) is not None:
        # "X1,XXXX" is a label and an operator.
        labelled = len(found) > 1 and sparse_terms(found[0][1]) and not sparse_terms(found[1][1])
        if not labelled or len(sparse_terms(found[0][1]) or ()) > 1:
            return "", found
    label = _LABEL.match(text)
    rest = text[label.end() :].strip(" \t,;") if label else ""
    if label is None or not rest or (found := _operators_in(rest)) is None:
        return None
    name = label[0].strip(" \t,;")
    if name[-1] not in ":=" and not re.search("[0-9]", name) and not _LOGICAL.fullmatch(name):
        return None  # a title such as "Table I", or a mistyped letter
    return name, found


def resembles_paulis(text: str, n: int = 0) -> bool:
    """Whether a line looks like an operator, even a damaged one."""

    def mostly_paulis(word: str) -> bool:
        paulis = sum(letter in "IXYZ_" for letter in word.upper())
        return paulis >= 2 and 5 * paulis >= 3 * len(word) and not word.istitle()

    words = re.findall(r"\w+", re.sub(r"^[^:=]{1,60}[:=]", "", text))
    terms = sum(bool(re.fullmatch(r"(?:[XYZxyz]_?[0-9]+)+", word)) for word in words)
    return (
        mostly_paulis("".join(words))
        or sum(word in ("I", "X", "Y", "Z") for word in words) >= max(3, n - 1)
        or any(len(word) == n and mostly_paulis(word) for word in words)
        or (terms > 0 and 2 * terms >= len(words))
    )


def _role(text: str) -> str:
    match = _LOGICAL.match(text.strip(" \t\"'#/%{,"))
    if match:
        return next(filter(None, match.groups())).upper()
    if re.match(r"\W*logicals?\b(?! +qubit)", text, re.IGNORECASE):
        return "?"
    label = label_of(text)
    is_name = label.is_exact or text.rstrip(" \t([").endswith((":", "="))
    return _role_of(label) if is_name else ""


def _role_of(label: Label) -> str:
    if label.kind is Kind.GAUGE:
        return _GAUGE
    if label.kind is Kind.LOGICALS:
        return label.half or "?"
    return _UNUSED if label.kind is Kind.DERIVED else ""


def _check_names(names: list[str]) -> None:
    """Beside a list that is called the stabilizers, one with another name may be anything."""
    labels = [label_of(name) for name in dict.fromkeys(names) if name.endswith((":", "="))]
    if any(
        re.search(r"(?i)(?:er|or|check|stab|gen)s$", label.text) and label.kind is Kind.CHECKS
        for label in labels
    ):
        for label in labels:
            if label.kind is Kind.UNKNOWN and not label.half and not re.search("[0-9]", label.text):
                raise unknown_label(label)


def _collect(lines: list[Line], content: Content) -> list[_Operator]:
    parsed = [parse_line(line.text) for line in lines]
    lengths = Counter(len(body) for item in parsed if item for _, body in item[1])
    n = lengths.most_common(1)[0][0] if lengths else 0
    operators: list[_Operator] = []
    groups: list[int] = []
    section, titles, titled, gap = "", 0, False, True
    notes = {line.number: label_in_comment(line.comment) for line in lines if line.comment}
    numbers = {line.number for line, found in zip(lines, parsed, strict=True) if found}
    names: list[str] = []
    heading = ""
    for index, (line, found) in enumerate(zip(lines, parsed, strict=True)):
        if found is not None:
            name = found[0] or heading
            role = _role(found[0]) if found[0] else ""
            if not role and line.number in notes:
                role = _role_of(notes[line.number])
            if not role and not (found[0] and label_of(found[0]).kind is Kind.CHECKS):
                role = section
            if not role:
                names.append(name)
            operators += [_Operator(line.number, *item, role) for item in found[1]]
            if gap:
                groups.append(0)
            if not role:
                groups[-1] += len(found[1])
            if titled:
                titles += 1
            titled = gap = False
            if lengths.total() == 1 and re.search(
                r"(?i)[ixyz]{2}\s+[-+]?[ixyz]{2}", line.text[len(found[0]) :]
            ):
                raise LineError(
                    line.number,
                    "This may be one generator or several. Put commas between generators, and no "
                    "spaces inside one.",
                )
        elif re.search(r"\w", line.text):
            if resembles_paulis(line.text, n) or re.fullmatch(r"[01\s,;|]{4,}", line.text.strip()):
                raise LineError(
                    line.number,
                    f"'{shorten(line.text.strip())}' looks like a generator, but is not one. "
                    "Write it with I, X, Y and Z, or start the line with # if it is a comment.",
                )
            was_logical, section, gap = bool(section), _role(line.text), True
            heading = line.text.strip()
            names_a_part = section or was_logical or half_named_in(line.text)
            if operators and not names_a_part:
                titled = True
            if not section and not line.text.rstrip().endswith((":", "=", "(")):
                content.remarks.append(f"line {line.number} taken as a title or header")
        elif line.comment and line.number not in numbers and notes[line.number].text:
            section, gap = _role_of(notes[line.number]), True
        elif (
            index == 0
            or lines[index - 1].number != line.number
            or not operators
            or operators[-1].line != line.number
        ):
            gap = True
    if titles:
        raise several_codes(titles + 1)
    _check_names(names)
    content.groups = [size for size in groups if size]
    for item in operators:
        if item.role == _UNUSED:
            content.remarks.append(f"line {item.line} not used, by its label")
    return [item for item in operators if item.role != _UNUSED]


def _length(generators: list[_Operator], others: list[_Operator], content: Content) -> int:
    """The number of qubits: that of the dense operators, or else one past the highest index."""
    dense = [item for item in generators + others if item.is_dense]
    indices = [
        qubit
        for item in generators + others
        if not item.is_dense
        for qubit, _ in sparse_terms(item.body) or ()
    ]
    if dense:
        n = Counter(len(item.body) for item in dense).most_common(1)[0][0]
    else:
        n = max(indices) + 1
    edges = np.cumsum([0, *content.groups])
    lengths = [
        {len(item.body) for item in generators[first:last]}
        for first, last in itertools.pairwise(edges)
    ]
    if (
        not indices
        and all(len(group) == 1 for group in lengths)
        and len(set.union(*lengths)) > 1
        and min(content.groups) > 1
    ):
        raise several_codes(len(lengths))
    for item in generators + others:
        if item.is_dense:
            size = len(item.body)
        else:
            last_qubit, _ = max(sparse_terms(item.body) or ())
            size = max(n, last_qubit + 1)
            if min(sparse_terms(item.body) or ())[0] < 0:
                raise LineError(
                    item.line,
                    f"'{shorten(item.body)}' names qubit 0, but the first qubit is 1. Raise each "
                    "index by one, or leave out `first_qubit`.",
                )
        if size != n:
            raise LineError(
                item.line,
                f"'{shorten(item.body)}' acts on {size} qubits, where others act on {n}. Give "
                f"every operator one Pauli per qubit; indices count from {first_typed_qubit()}.",
            )
    if indices and not dense and min(indices) > 0:
        content.warnings.append(qubit_zero_warning(n))
    check_size(len(generators), n)
    return n


def _supports(item: _Operator, n: int) -> tuple[Array, Array, int]:
    """The qubits with an X part, those with a Z part, and the phase."""
    terms = sparse_terms(item.body) or []
    if len({qubit for qubit, _ in terms}) < len(terms):
        pauli = Pauli(item.body, n)
        item, terms = item._replace(phase=item.phase + pauli.phase), pauli.terms
    if item.is_dense:
        codes = np.frombuffer(item.body.encode(), np.uint8)
        qubits = np.arange(n)
    else:
        codes = np.array([ord(letter) for _, letter in terms], np.uint8)
        qubits = np.array([qubit for qubit, _ in terms], np.int64)
    is_y = codes == ord("Y")
    return qubits[is_y | (codes == ord("X"))], qubits[is_y | (codes == ord("Z"))], item.phase % 4


def read_pauli_text(lines: list[Line]) -> Content:
    """The generators in a text, and the logical operators if it labels any."""
    content = Content("Pauli strings", has_signs=True)
    operators = _collect(lines, content)
    generators = [item for item in operators if not item.role]
    gauge = [item for item in operators if item.role == _GAUGE]
    logicals = [item for item in operators if item.role not in ("", _GAUGE)]
    if gauge:
        content.gauge_label = label_of("gauge")
    if gauge and not generators:
        generators, gauge, content.groups = gauge, [], [len(gauge)]
    if logicals and not generators:
        raise LineError(
            logicals[0].line,
            "This is labelled as a logical operator, and the file has no stabilizers. Put them "
            "under the label 'stabilizers'.",
        )
    if not generators:
        return content
    n = _length(generators, gauge + logicals, content)
    content.gauge_paulis = [SIGNS[item.phase] + item.body for item in gauge]
    xs, zs, phases = zip(*(_supports(item, n) for item in generators), strict=True)
    for item, phase in zip(generators, phases, strict=True):
        if phase % 2:
            raise LineError(
                item.line,
                "The sign is imaginary, so the generator squares to -I. Give it the sign + or -.",
            )
    x, z = (SparseRows.from_lists([part.tolist() for part in half], n) for half in (xs, zs))
    content.generators = PauliRows(x, z, np.array(phases) == 2)
    content.lines = [item.line for item in generators]
    for item in logicals:
        if item.role == "?":
            raise LineError(
                item.line, "Is this logical X or Z? Start it with 'logical X:' or 'logical Z:'."
            )
    if logicals:
        content.logical_x, content.logical_z = (
            [SIGNS[item.phase] + item.body for item in logicals if item.role == role]
            for role in "XZ"
        )
    return content
