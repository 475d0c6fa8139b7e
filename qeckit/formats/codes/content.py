"""What a reader finds in a file, and which matrices its labels make checks or logicals."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

import numpy as np

from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.matrices import split_halves
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of
from qeckit.support.errors import QecKitError, shorten


class Kind(Enum):
    """`DERIVED` is what follows from the checks, such as destabilizers."""

    UNKNOWN = "unknown"
    CHECKS = "checks"
    LOGICALS = "logicals"
    GAUGE = "gauge"
    DERIVED = "derived"


class Label(NamedTuple):
    """`half` is "X" or "Z". `is_exact` is set if every word is known, as in no prose."""

    text: str = ""
    kind: Kind = Kind.UNKNOWN
    half: str | None = None
    is_exact: bool = False

    @property
    def names_other_operators(self) -> bool:
        """Whether it is known to label something other than stabilizer generators."""
        return self.kind not in (Kind.UNKNOWN, Kind.CHECKS)


NO_LABEL = Label()

_X_OR_Z = re.compile(
    r"(?<![a-z])(?:[hgs]|checks?|stabili[sz]ers?|pcm)[_ {]*([xz])(?![a-z])"
    r"|(?<![a-z|])([xz])[-_ ]*(?:type|checks?|stabili[sz]ers?|generators?)",
    re.IGNORECASE,
)
# The first kind that has a word wins: "gauge generators" are no checks.
_WORDS = {
    Kind.GAUGE: re.compile("gauges?"),
    Kind.DERIVED: re.compile(
        "destab(?:ili[sz]er)?s?|(?:normal|central)i[sz]ers?|codewords?|metachecks?"
    ),
    Kind.LOGICALS: re.compile("logicals?|observables?|logs?|logops|obs|bar|l"),
    Kind.CHECKS: re.compile("stab(?:ili[sz]er)?s?|generators?|gens|checks?|pcm|[hsg]"),
}
_FILLER = re.compile(
    "[xz]|the|of|and|type|op(?:erator)?s?|matri(?:x|ces)|parity|group|list|pauli|strings?|rows?"
    "|basis|binary|symplectic|isotropic|pure|set"
)
# In prose these mean too many things.
_ABBREVIATION = re.compile("[hsgl]|logs?|obs|bar")
_JOINED = re.compile(r"\b(?:([hsgl]|log|logical)([xz])s?|([xz])(l|bar))\b")
_PROSE = re.compile(
    r"(?i)logical[ _-]*(?:qubit|error|gate|distance|state|dimension)s?|gauge[ _-]*fix\w*"
    r"|\b(?:without|no) +\w+"
)


def half_named_in(text: str) -> str | None:
    """X or Z if a heading such as "Hx =" or "Z checks" names just one of them."""
    named = {(first or second).upper() for first, second in _X_OR_Z.findall(text[:200])}
    return named.pop() if len(named) == 1 else None


def _words(text: str) -> list[str]:
    text = re.sub("[\u0304\u0305]", " bar ", _PROSE.sub(" prose ", text[:200]))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_\d]+", " ", text).lower()
    return _JOINED.sub(lambda word: " ".join(filter(None, word.groups())), text).split()


def label_of(text: str) -> Label:
    """The meaning of a name such as `lx`, `Z checks` or `steane_logicals`."""
    name = text.strip(" \t\"'#/%,;:={}()")
    words = _words(name)
    patterns = [_FILLER, *_WORDS.values()]
    is_exact = bool(words) and all(any(it.fullmatch(word) for it in patterns) for word in words)
    if not is_exact:
        words = [word for word in words if not _ABBREVIATION.fullmatch(word)]
    kinds = [kind for kind, pattern in _WORDS.items() if any(map(pattern.fullmatch, words))]
    if len(kinds) > 1 and ("and" in words or not is_exact):
        kinds = []  # a title such as "Stabilizers and logical operators"
    kind = kinds[0] if kinds else Kind.UNKNOWN
    halves = {word.upper() for word in words} & {"X", "Z"}
    half = halves.pop() if len(halves) == 1 else None
    if not is_exact and kind in (Kind.UNKNOWN, Kind.CHECKS):
        half = half_named_in(re.sub("(?<=[a-z])(?=[A-Z])", " ", name))
    if kind is Kind.UNKNOWN and half and len(words) > 1:
        kind = Kind.CHECKS  # "X-type", where a bare "X" may be the X part of [X|Z]
    return Label(name, kind, half, is_exact)


def label_in_comment(text: str) -> Label:
    """A comment is prose, unless it is nothing but a label or names Hx or Hz."""
    label = label_of(text)
    has_value = re.search(r"[=:]\s*\S", text)  # as in "L = 3", which labels nothing below it
    if label.is_exact and label.kind is not Kind.UNKNOWN and not has_value:
        return label
    if not has_value and re.match(r"(?i)logical(?:s| +(?:op|[xz]\b))", label.text):
        return label._replace(kind=Kind.LOGICALS)
    if half := half_named_in(text):
        return Label(label.text, Kind.CHECKS, half)
    return NO_LABEL


def unknown_label(label: Label) -> QecKitError:
    """The refusal of operators that would have to be guessed at."""
    return QecKitError(
        f"The label '{shorten(label.text)}' does not say what its operators are. Name them "
        "'stabilizers', 'hx', 'hz', 'logical_x', 'logical_z' or 'gauge', or remove them."
    )


def gauge_label(label: Label) -> QecKitError:
    """The refusal of a subsystem code, whose stabilizers alone would give too large a k."""
    return QecKitError(
        f"'{shorten(label.text)}' gives gauge operators, so this is a subsystem code. Give "
        "`gauge=True`. For a stabilizer "
        "code, fix a gauge, and list its operators among the stabilizers."
    )


_LAYOUTS = {
    "interleaved": re.compile(
        r"(?<!not )(?<!non-)\binter(?:leaved|calated)|\bpair *= *1\b", re.IGNORECASE
    ),
    "zx": re.compile(r"\bH?_?Z *\| *H?_?X\b", re.IGNORECASE),
    "xz": re.compile(r"\bH?_?X *\| *H?_?Z\b|\bpair *= *2\b", re.IGNORECASE),
}


class Listing(NamedTuple):
    """What a file states about its lists of column indices. None is what it leaves open."""

    width: int | None = None
    first_index: int | None = None


@dataclass
class Matrix:
    """A binary matrix, with what the file calls it. `is_titled` if that is prose and no name.

    `bar` is the number of columns before a bar, and `lines` has each row's line number. While
    it has a `listing`, its indices are as the file wrote them, and its width is not settled.
    """

    rows: SparseRows
    label: Label = NO_LABEL
    bar: int | None = None
    negative: Sequence[bool] = ()
    lines: Sequence[int] = ()
    is_titled: bool = False
    listing: Listing | None = None


@dataclass
class Content:
    """Generators, or else matrices. `layout` is the column order if the file states it.

    `groups` are the sizes of the runs of rows between blank lines or comments. `stated` has
    the n and k that the file claims. `may_be_transposed` if its format has two conventions.

    `gauge_label` is set if anything is labelled as gauge operators. Beside stabilizers they are in
    `gauge_paulis` and `gauge_matrices`, and otherwise they take the stabilizers' place.
    """

    form: str
    generators: PauliRows | None = None
    matrices: list[Matrix] = field(default_factory=list)
    has_signs: bool = False
    layout: str | None = None
    logical_x: list[str] | None = None
    logical_z: list[str] | None = None
    logicals: list[Matrix] = field(default_factory=list)
    gauge_label: Label | None = None
    gauge_paulis: list[str] = field(default_factory=list)
    gauge_matrices: list[Matrix] = field(default_factory=list)
    stated: dict[str, int] = field(default_factory=dict)
    may_be_transposed: bool = False
    lines: Sequence[int] = ()
    groups: Sequence[int] = ()
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class LineError(QecKitError):
    """A fault at one line. Whoever opened the file puts its name in front."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")


def several_codes(count: int) -> QecKitError:
    """The refusal of a file that holds more than one code."""
    return QecKitError(f"It holds {count} codes, and one is needed. Save each in its own file.")


def layout_named_in(text: str) -> str | None:
    """The column order that comments state, if they state just one."""
    named = [layout for layout, pattern in _LAYOUTS.items() if pattern.search(text)]
    return named[0] if len(named) == 1 else None


def sort_matrices(content: Content) -> None:
    """Leave only checks in `content.matrices`, and refuse what no label accounts for."""
    others = [matrix for matrix in content.matrices if matrix.label.names_other_operators]
    content.matrices = [it for it in content.matrices if not it.label.names_other_operators]
    for matrix in others:
        if matrix.label.kind is Kind.GAUGE:
            content.gauge_label = matrix.label
            content.gauge_matrices.append(matrix)
        elif matrix.label.kind is Kind.LOGICALS:
            content.logicals.append(matrix)
        else:
            content.remarks.append(f"'{shorten(matrix.label.text)}' not used")
    if not content.matrices and content.generators is None:
        content.matrices, content.gauge_matrices = content.gauge_matrices, []
        for matrix in content.matrices:
            matrix.label = matrix.label._replace(kind=Kind.CHECKS)
    if others and not content.matrices and content.generators is None:
        raise QecKitError(
            f"It holds '{shorten(others[0].label.text)}', but no stabilizers. Add them, under "
            "the label 'stabilizers' or as 'hx' and 'hz'."
        )
    if len(content.matrices) > 2:
        halves = [matrix.label.half for matrix in content.matrices]
        is_paired = halves.count("X") == halves.count("Z") > 0
        raise several_codes(len(halves) // 2 if is_paired else len(halves))


def css_pair(first: Matrix, second: Matrix) -> tuple[Matrix, Matrix]:
    """Hx and Hz: as their labels say, or in that order if they have none."""
    halves = first.label.half, second.label.half
    if halves[0] is not None and halves[0] == halves[1]:
        raise several_codes(2)
    if halves == (None, None) and (first.rows.width != second.rows.width or first.bar):
        raise several_codes(2)
    # What stands above the first alone, or is a title, may be meant for both.
    labels = [second.label]
    if second.label.text and not (first.is_titled and second.label.half):
        labels.append(first.label)
    vague = [label for label in labels if label.text and not label.half]
    for label in vague:
        if label.kind is Kind.UNKNOWN:
            raise unknown_label(label)
    if vague:
        raise QecKitError(
            f"It holds two matrices, and '{shorten(vague[0].text)}' is not labelled as Hx or Hz. "
            "Name the two 'hx' and 'hz', or save each code in its own file."
        )
    return (second, first) if halves[0] == "Z" or halves[1] == "X" else (first, second)


def are_symplectic_rows(x: Matrix, z: Matrix) -> bool:
    """Whether Hx fills only the left half of the columns and Hz the right, as rows of [X|Z] do."""
    width = x.rows.width
    if width != z.rows.width or width % 2 or not (x.rows.indices.size and z.rows.indices.size):
        return False
    return bool(x.rows.indices.max() < width // 2 <= z.rows.indices.min())


def stacked(first: Matrix, second: Matrix) -> Matrix:
    """One matrix of the rows of two."""
    signs = [
        sign
        for matrix in (first, second)
        for sign in matrix.negative or [False] * matrix.rows.height
    ]
    lines = [*first.lines, *second.lines]
    return Matrix(first.rows.above(second.rows), bar=first.bar, negative=signs, lines=lines)


def operators_of(matrix: Matrix, n: int, layout: str) -> PauliRows:
    """The logical or gauge operators in a matrix of 2n columns, or of n if its label has X or Z."""
    word = "gauge" if matrix.label.kind is Kind.GAUGE else "logical"
    rows, empty = matrix.rows, SparseRows.empty(matrix.rows.height, n)
    if rows.width == 2 * n:
        operators = split_halves(rows, layout)
    elif rows.width == n and matrix.label.half == "X":
        operators = PauliRows.from_halves(rows, empty)
    elif rows.width == n and matrix.label.half == "Z":
        operators = PauliRows.from_halves(empty, rows)
    else:
        raise QecKitError(
            f"'{shorten(matrix.label.text)}' has {rows.width} columns, but needs {2 * n}, or {n} "
            f"and the label '{word}_x' or '{word}_z'."
        )
    return operators._replace(negative=np.array(matrix.negative or operators.negative, bool))


def with_logicals(code: StabilizerCode, content: Content, layout: str) -> StabilizerCode:
    """The code with the file's matrices of logical operators, if they are its k pairs."""
    matrices = [matrix for matrix in content.logicals if matrix.rows.height]
    if not matrices:
        return code
    found: dict[str | None, list[str]] = {"X": [], "Z": [], None: []}
    try:
        for matrix in matrices:
            for pauli in operators_of(matrix, code.n, layout).to_paulis():
                half = matrix.label.half
                if half is None and not (pauli.x and pauli.z):
                    half = "X" if pauli.x else "Z"
                found[half].append(str(pauli))
        if found[None]:
            raise QecKitError("Label them 'logical_x' and 'logical_z', to say which is which.")
        return StabilizerCode(
            rows_of(code), logical_x=found["X"], logical_z=found["Z"], name=code.name
        )
    except QecKitError as error:
        content.warnings.append(
            f"The file's logical operators are not used, and others are computed. {error}"
        )
        return code
