"""Making a code of what a file holds."""

from __future__ import annotations

import contextlib
import itertools
import os
import re
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.matrices import LAYOUTS, css_rows, split_halves
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.codes.subsystem_code import AnyCode, SubsystemCode, independent_after
from qeckit.codes.validation import (
    MOST_NAMED,
    GeneratorError,
    as_paulis,
    describe,
    with_implied_signs,
)
from qeckit.formats.codes.content import (
    Content,
    Kind,
    Matrix,
    are_symplectic_rows,
    css_pair,
    gauge_label,
    half_named_in,
    operators_of,
    several_codes,
    stacked,
    with_logicals,
)
from qeckit.formats.codes.index_lists import settle_columns
from qeckit.formats.codes.recognition import read_content
from qeckit.support.errors import QecKitError, QecKitWarning, check_choice, shorten
from qeckit.support.files import FilePath, is_file, naming, read_bytes


def _with_labelled_gauge(stabilizers: PauliRows, content: Content, layout: str) -> PauliRows:
    """The gauge operators, after those of the file's stabilizers that they do not generate."""
    n = stabilizers.n
    paulis = as_paulis(content.gauge_paulis, "Gauge operator", n)
    for matrix in content.gauge_matrices:
        paulis += operators_of(matrix, n, layout).to_paulis()
    gauge = PauliRows.from_paulis(paulis, n)
    clashes = stabilizers.anticommutations(
        PauliRows.from_paulis([*paulis, *stabilizers.to_paulis()], n)
    )
    if len(clashes.indices):
        row, other = int(clashes.owners[0]), int(clashes.indices[0])
        culprit = paulis[other] if other < len(paulis) else stabilizers.pauli(other - len(paulis))
        raise GeneratorError(
            f"Stabilizer {row} ({describe(stabilizers.pauli(row))}) anticommutes with "
            f"{describe(culprit)}, but must commute with all the other operators. Correct it, or "
            "list it among the gauge operators.",
            [row],
        )
    needed = stabilizers.take(independent_after(gauge, stabilizers))
    if needed.height < stabilizers.height:
        content.remarks.append("stabilizers that follow from the other operators left out")
    return PauliRows.from_paulis([*needed.to_paulis(), *paulis], n)


def subsystem_code_of(rows: PauliRows, content: Content, layout: str, name: str) -> SubsystemCode:
    """The rows are gauge generators, or stabilizers if the file has gauge operators beside them."""
    if content.gauge_paulis or content.gauge_matrices:
        rows = _with_labelled_gauge(rows, content, layout)
    if content.logicals:
        content.remarks.append("logical operators computed, in place of the file's matrices")
    return SubsystemCode(rows, logical_x=content.logical_x, logical_z=content.logical_z, name=name)


def _is_code(matrices: Sequence[SparseRows], layout: str) -> bool:
    if len(matrices) == 2:
        x, z = matrices
        return x.width == z.width and not x.times(z.transposed()).indices.size
    if matrices[0].width % 2:
        return False
    rows = split_halves(matrices[0], layout)
    return not rows.anticommutations(rows).indices.size


def orient(contents: Sequence[Content], layout: str = "xz", gauge: bool = False) -> None:
    """Transpose the matrices, of one [X|Z] file or of a CSS pair, that make a code only then."""
    if not any(content.may_be_transposed for content in contents):
        return
    if gauge:
        contents[0].warnings.append(
            "The alist was read with its columns first, as MacKay writes it, since gauge "
            "generators make a code either way. If ldpc wrote it, save the matrix as .mtx or .npz."
        )
        return
    options = []
    for content in contents:
        rows = content.matrices[0].rows
        options.append([rows])
        if content.may_be_transposed and rows.to_lists() != rows.transposed().to_lists():
            options[-1].append(rows.transposed())
    as_read, *others = itertools.product(*options)
    codes = [matrices for matrices in others if _is_code(matrices, layout)]
    if _is_code(as_read, layout):
        if codes:
            contents[0].warnings.append(
                "The alist makes a code with its columns first, as MacKay writes it, and another "
                "with its rows first, as ldpc does. It was read with its columns first. If ldpc "
                "wrote it, save the matrix as .mtx or .npz."
            )
        return
    # More rows than columns would commute only by chance, in a file that has some other fault.
    codes = [matrices for matrices in codes if all(it.height <= it.width for it in matrices)]
    if not codes:
        return
    # The last transposes the most, and one program will have written both files.
    for content, rows in zip(contents, codes[-1], strict=True):
        if rows is not content.matrices[0].rows:
            content.matrices[0].rows = rows
            content.remarks.append("rows listed first, as ldpc writes it")


class UnusedLayoutWarning(QecKitWarning):
    """A command with several inputs leaves it out, since the layout may be meant for another."""


def check_layout(layout: str | None) -> None:
    """Refuse an unknown layout, whatever it is given for."""
    if layout is not None:
        check_choice("layout", layout, LAYOUTS)


def warn_of_unused_layout(layout: str | None, source: object, stacklevel: int) -> None:
    """For a source that holds no matrix whose column order is open."""
    check_layout(layout)
    if layout is not None:
        warnings.warn(
            f"The layout '{layout}' is not used, since {shorten(source)} is not a file of one "
            "check matrix whose column order is open. Leave it out.",
            UnusedLayoutWarning,
            stacklevel=stacklevel + 1,
        )


_HALVES = (
    "If it is half of a CSS code, give both halves with `hx` and `hz`. If it is a classical "
    "matrix, give it with `hz` alone."
)
# Rows have two digits or more, so that 1,1,0 is never taken for a column.
_TYPED_ROWS = re.compile(r"[01]{2,}(?:, ?[01]{2,})*")


@contextlib.contextmanager
def _at_lines(places: Sequence[str]) -> Iterator[None]:
    """Add to a refusal of some generators where each of them stands."""
    try:
        yield
    except GeneratorError as error:
        named = error.rows[:MOST_NAMED]
        found = [places[row] for row in named if row < len(places) and places[row]]
        raise GeneratorError(
            f"{' and '.join(found)}: {error}" if found else str(error), error.rows
        ) from None


def _places(lines: Sequence[int], count: int, prefix: str = "") -> list[str]:
    return [f"{prefix}line {line}" for line in lines] or [""] * count


def _commute(rows: PauliRows) -> bool:
    return not len(rows.anticommutations(rows).indices)


def _check_not_several(rows: PauliRows, groups: Sequence[int]) -> None:
    """Rows that clash only across blank lines are those of different codes."""
    edges = itertools.pairwise(np.cumsum([0, *groups]))
    parts = (rows.take(np.arange(*pair)) for pair in edges)
    if (
        len(groups) > 1
        and min(groups) > 1
        and all(part.x.indices.size and part.z.indices.size and _commute(part) for part in parts)
    ):
        raise several_codes(len(groups))


def _unsigned(rows: PauliRows, content: Content) -> PauliRows:
    rows = with_implied_signs(rows)
    if rows.negative.any():
        content.remarks.append("dependent rows given the signs that earlier rows imply")
    return rows


def _single(
    matrix: Matrix, content: Content, layout: str | None, gauge: bool
) -> tuple[PauliRows, str]:
    chosen = check_choice("layout", layout or content.layout or "xz", LAYOUTS)
    if matrix.label.half and matrix.label.kind is Kind.CHECKS:
        raise QecKitError(
            f"It holds only H{matrix.label.half.lower()}. Give both halves, with `hx` and `hz`, or "
            f"this one alone, with --h{matrix.label.half.lower()}."
        )
    if matrix.bar is not None and 2 * matrix.bar != matrix.rows.width:
        raise QecKitError(
            f"The bar is not in the middle of every row, as it is in [X|Z]. {_HALVES}"
        )
    rows = split_halves(matrix.rows, chosen)
    if not gauge and not _commute(rows):
        _check_not_several(rows, content.groups)
        other = "xz" if chosen == "interleaved" else "interleaved"
        if _commute(split_halves(matrix.rows, other)):
            raise QecKitError(
                f"The rows do not commute with the columns as {LAYOUTS[chosen]}, but they do as "
                f"{LAYOUTS[other]}. If that is their order, give `layout='{other}'`; if they are "
                f"gauge generators, give `gauge=True`. {_HALVES}"
            )
    signed = any(matrix.negative)
    rows = rows._replace(negative=np.array(matrix.negative)) if signed else _unsigned(rows, content)
    if layout:
        source = "as given"
    elif content.layout:
        source = "as the file states"
    else:
        source = "by default"
    return rows, f"one matrix with the columns {LAYOUTS[chosen]} {source}"


def _join_symplectic_rows(content: Content, layout: str | None) -> None:
    """Labels such as "X checks" and "Z checks" may part the rows of one [X|Z] matrix."""
    x, z = css_pair(*content.matrices)
    if content.form.startswith("qldpc-challenge"):
        return
    if (x.bar == z.bar == x.rows.width / 2 and x.rows.width == z.rows.width) or are_symplectic_rows(
        x, z
    ):
        if not (x.bar or layout or content.layout):
            raise QecKitError(
                "The X checks use only the left half of the columns and the Z checks only the "
                "right, as rows of [X|Z] do. If they are such rows, give `layout='xz'`. If they "
                "are Hx and Hz, give them as two files with `hx` and `hz`."
            )
        content.matrices = [stacked(*content.matrices)]
    elif (
        Kind.UNKNOWN is x.label.kind is z.label.kind
        and x.label.half
        and x.rows.height == z.rows.height
    ):
        content.warnings.append(
            f"'{x.label.text}' and '{z.label.text}' were read as Hx and Hz. If they are the two "
            "parts of [X|Z], save them side by side as one matrix; if not, name them 'hx' and 'hz'."
        )


def _css_rows(x: Matrix, z: Matrix) -> PauliRows:
    rows = css_rows(x.rows, z.rows)
    signs = [*(x.negative or [False] * x.rows.height), *(z.negative or [False] * z.rows.height)]
    return rows._replace(negative=np.array(signs, bool))


def _read_content(data: bytes, gauge: bool) -> Content:
    content = read_content(data)
    if content.gauge_label is not None and not gauge:
        raise gauge_label(content.gauge_label)
    return content


def _code_of(rows: PauliRows, content: Content, layout: str, name: str) -> StabilizerCode:
    code = StabilizerCode(rows, logical_x=content.logical_x, logical_z=content.logical_z, name=name)
    return with_logicals(code, content, layout) if content.logical_x is None else code


def read_code(path: FilePath, layout: str | None, gauge: bool = False) -> tuple[AnyCode, str]:
    """The code in a file, and a phrase that says how it was read."""
    check_layout(layout)
    data, name = read_bytes(path), os.fspath(path)
    with naming(path):
        content = _read_content(data, gauge)
        settle_columns([content], are_halves=False)
        phrases, hint = [content.form], ""
        columns = check_choice("layout", layout or content.layout or "xz", LAYOUTS)
        orient([content], columns, gauge)
        if content.generators is None and len(content.matrices) == 2:
            _join_symplectic_rows(content, layout)
        if content.generators is not None:
            rows, places = content.generators, _places(content.lines, 0)
            rows = rows if content.has_signs else _unsigned(rows, content)
            if not gauge and len(content.groups) > 1 and not _commute(rows):
                _check_not_several(rows, content.groups)
        elif len(content.matrices) == 2:
            x, z = css_pair(*content.matrices)
            rows, places = _css_rows(x, z), [*_places(x.lines, x.rows.height), *_places(z.lines, 0)]
            phrases.append(
                "two matrices, " + ("Hx then Hz" if x is content.matrices[0] else "Hz then Hx")
            )
        else:
            matrix, hint = content.matrices[0], f" {_HALVES}"
            (rows, phrase), places = (
                _single(matrix, content, layout, gauge),
                _places(matrix.lines, 0),
            )
            phrases.append(phrase)
            if not (layout or content.layout or matrix.bar) and _may_be_a_half(matrix, rows, name):
                content.warnings.append(
                    f"The matrix was read as [X|Z] on {rows.n} qubits. {_HALVES}"
                )
        build = subsystem_code_of if gauge else _code_of
        try:
            with _at_lines(places):
                code = build(rows, content, "xz" if content.generators else columns, name)
        except GeneratorError as error:
            raise QecKitError(f"{error}{hint}") from None
    for name, value in content.stated.items():
        if value != getattr(code, name):
            content.warnings.append(
                f"The file states {name} = {value}, but its checks as read give [[{code.n},"
                f"{code.k}]]. Check their labels and their layout."
            )
    _warn(path, content)
    if not _has_layout(content, code.n):
        warn_of_unused_layout(layout, path, stacklevel=5)
    return code, "; ".join([", ".join(phrases), *content.remarks[:6]])


def _has_layout(content: Content, n: int) -> bool:
    """Whether a matrix has 2n columns whose order was left to the layout."""
    matrices = (*content.matrices, *content.logicals, *content.gauge_matrices)
    return content.generators is None and any(it.rows.width == 2 * n for it in matrices)


def _warn(path: FilePath, content: Content) -> None:
    for message in content.warnings:
        warnings.warn(f"{path}: {message}", QecKitWarning, stacklevel=5)


def _may_be_a_half(matrix: Matrix, rows: PauliRows, name: str) -> bool:
    """Half of a CSS code can commute by chance. Its name, or its being self-dual, gives it away."""
    mixed = np.any(rows.x.weights * rows.z.weights)
    self_dual = not len(matrix.rows.times(matrix.rows.transposed()).indices)
    return bool(half_named_in(os.path.basename(name)) or (mixed and self_dual))


def _typed_or_read(source: FilePath) -> bytes:
    """Rows typed as 110,011, unless a file has that name, and otherwise the file's content."""
    if isinstance(source, str) and not is_file(source):
        if _TYPED_ROWS.fullmatch(source):
            return "\n".join(row.strip() for row in source.split(",")).encode()
        if re.fullmatch(r"[][01,;\s]+", source):
            raise QecKitError(
                f"'{shorten(source)}' is neither a file nor rows of a matrix. Type rows without "
                "spaces and with commas between them, as 110,011."
            )
    return read_bytes(source)


def _read_half(half: str, path: FilePath, gauge: bool) -> Content:
    data = _typed_or_read(path)
    with naming(path):
        content = _read_content(data, gauge)
        if len(content.matrices) != 1 or content.gauge_matrices or content.gauge_paulis:
            raise QecKitError(
                "It holds a whole code, where one matrix is needed. Give it without "
                f"--h{half.lower()}."
            )
    label = content.matrices[0].label
    if label.kind is Kind.CHECKS and label.half not in (None, half):
        content.warnings.append(
            f"It labels its matrix '{shorten(label.text)}', but was given as "
            f"--h{half.lower()}. Check that the two files are not swapped."
        )
    return content


def read_one_type(half: str, path: FilePath, gauge: bool = False) -> tuple[AnyCode, str]:
    """The code with only "X" checks or only "Z" checks, and a phrase that says how it was read."""
    content = _read_half(half, path, gauge)
    with naming(path):
        settle_columns([content], are_halves=True)
    given = content.matrices[0]
    if content.may_be_transposed:
        content.warnings.append(
            "The alist was read with its columns first, as MacKay writes it, since checks of one "
            "type make a code either way. If ldpc wrote it, save the matrix as .mtx or .npz."
        )
    empty = Matrix(given.rows.take_rows(np.arange(0)))
    rows = _css_rows(given, empty) if half == "X" else _css_rows(empty, given)
    with naming(path), _at_lines(_places(given.lines, given.rows.height)):
        code = (SubsystemCode if gauge else StabilizerCode)(rows, name=os.fspath(path))
    _warn(path, content)
    phrase = f"H{half.lower()} from {content.form}, with no {'Z' if half == 'X' else 'X'} checks"
    return code, "; ".join([phrase, *content.remarks[:3]])


def read_css_pair(hx: FilePath, hz: FilePath, gauge: bool = False) -> tuple[AnyCode, str]:
    """The code of two files, and a phrase that says how they were read."""
    contents = [_read_half("X", hx, gauge), _read_half("Z", hz, gauge)]
    with naming(f"{hx} and {hz}"):
        settle_columns(contents, are_halves=True)
    orient(contents, gauge=gauge)
    x, z = (content.matrices[0] for content in contents)
    if are_symplectic_rows(x, z):
        contents[0].warnings.append(
            "Hx uses only the left half of the columns and Hz only the right. If they are rows of "
            "[X|Z], put them in one file."
        )
    phrases, places = [], []
    for name, content, matrix in zip(("Hx", "Hz"), contents, (x, z), strict=True):
        phrases.append("; ".join([f"{name} from {content.form}", *content.remarks[:3]]))
        places += _places(matrix.lines, matrix.rows.height, f"{name} ")
    with naming(f"{hx} and {hz}"), _at_lines(places):
        code = (SubsystemCode if gauge else StabilizerCode)(_css_rows(x, z), name=os.fspath(hx))
    for path, content in zip((hx, hz), contents, strict=True):
        _warn(path, content)
    return code, ", ".join(phrases)
