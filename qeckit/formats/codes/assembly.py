"""Deciding by their labels which of a file's matrices are checks and which are logicals."""

from __future__ import annotations

import numpy as np

from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.matrices import split_halves
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of
from qeckit.formats.codes.content import Content, Matrix, several_codes
from qeckit.formats.codes.labels import Kind, unknown_label
from qeckit.support.errors import QecKitError, shorten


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
