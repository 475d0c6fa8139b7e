"""Recognising a code file by its content, and making a code of what it holds."""

from __future__ import annotations

import contextlib
import itertools
import os
import re
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from qeckit.algebra.pauli_rows import PauliRows
from qeckit.codes.matrices import LAYOUTS, css_rows, split_halves
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.codes.validation import MOST_NAMED, GeneratorError, with_implied_signs
from qeckit.formats.circuit_formats.circuit_files import looks_like_circuit
from qeckit.formats.code_formats.cells import parse_row
from qeckit.formats.code_formats.markup import plain_lines
from qeckit.formats.code_formats.matrix_text import read_matrix_text
from qeckit.formats.code_formats.pauli_text import parse_line, read_pauli_text
from qeckit.formats.code_formats.sparse_text import BANNER, is_alist, read_alist, read_matrix_market
from qeckit.formats.code_formats.structured import is_json, read_json, read_numpy
from qeckit.formats.content import Content, Matrix, half_named_in, several_codes
from qeckit.support.errors import QecKitError, QecKitWarning, check_choice
from qeckit.support.files import FilePath, decode, naming, read_bytes

# A corner of the text tells Paulis from numbers, without parsing a large file twice.
_SAMPLE_LINES, _SAMPLE_WIDTH = 200, 2000
_HALVES = "If it is a classical matrix or half of a CSS code, give both halves with --hx and --hz."


def read_content(data: bytes) -> Content:
    """What a file holds, whatever its name."""
    content = (
        read_numpy(data)
        if data.startswith((b"\x93NUMPY", b"PK\x03\x04"))
        else _read_text(decode(data))
    )
    if content.generators is None and not content.matrices:
        raise QecKitError("It holds no code. Give one Pauli string, or one row of 0 and 1, a line.")
    return content


def _read_text(text: str) -> Content:
    if BANNER.search(text):
        return read_matrix_market(text)
    if is_json(uncommented := re.sub(r"(?m)^[ \t]*(?:#|//|```).*", "", text)):
        return read_json(uncommented)
    if is_alist(text):
        return read_alist(text)
    if looks_like_circuit(text):
        raise QecKitError(
            "It is a circuit, not a code. Run it with `qeckit sample` or `qeckit simulate`."
        )
    lines = plain_lines(text)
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


def _single(matrix: Matrix, content: Content, layout: str | None) -> tuple[PauliRows, str]:
    chosen = check_choice("layout", layout or content.layout or "xz", LAYOUTS)
    if matrix.half is not None:
        raise QecKitError(
            f"It holds only H{matrix.half.lower()}. Give both halves, with --hx and --hz."
        )
    if matrix.bar is not None and 2 * matrix.bar != matrix.rows.width:
        raise QecKitError(
            f"The bar is not in the middle of every row, as it is in [X|Z]. {_HALVES}"
        )
    rows = split_halves(matrix.rows, chosen)
    if not _commute(rows):
        _check_not_several(rows, content.groups)
        other = "xz" if chosen == "interleaved" else "interleaved"
        if _commute(split_halves(matrix.rows, other)):
            raise QecKitError(
                f"The rows do not commute with the columns as {LAYOUTS[chosen]}, but they do as "
                f"{LAYOUTS[other]}. If that is their order, give --layout {other}. {_HALVES}"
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


def _pair(first: Matrix, second: Matrix) -> tuple[Matrix, Matrix]:
    """Hx and Hz, in that order unless they are named otherwise."""
    if first.half is not None and first.half == second.half:
        raise several_codes(2)
    if (
        first.half is None
        and second.half is None
        and (first.rows.width != second.rows.width or first.bar)
    ):
        raise several_codes(2)
    return (second, first) if first.half == "Z" or second.half == "X" else (first, second)


def _css_rows(x: Matrix, z: Matrix) -> PauliRows:
    rows = css_rows(x.rows, z.rows)
    signs = [*(x.negative or [False] * x.rows.height), *(z.negative or [False] * z.rows.height)]
    return rows._replace(negative=np.array(signs, bool))


def read_code(path: FilePath, layout: str | None) -> tuple[StabilizerCode, str]:
    """The code in a file, and a phrase that says how it was read."""
    data, name = read_bytes(path), os.fspath(path)
    with naming(path):
        content = read_content(data)
        phrases, hint = [content.form], ""
        if content.generators is not None:
            rows, places = content.generators, _places(content.lines, 0)
            rows = rows if content.has_signs else _unsigned(rows, content)
            if len(content.groups) > 1 and not _commute(rows):
                _check_not_several(rows, content.groups)
        elif len(content.matrices) == 2:
            x, z = _pair(*content.matrices)
            rows, places = _css_rows(x, z), [*_places(x.lines, x.rows.height), *_places(z.lines, 0)]
            phrases.append(
                "two matrices, " + ("Hx then Hz" if x is content.matrices[0] else "Hz then Hx")
            )
        else:
            matrix, hint = content.matrices[0], f" {_HALVES}"
            (rows, phrase), places = _single(matrix, content, layout), _places(matrix.lines, 0)
            phrases.append(phrase)
            if not (layout or content.layout or matrix.bar) and _may_be_a_half(matrix, rows, name):
                content.warnings.append(
                    f"The matrix was read as [X|Z] on {rows.n} qubits. {_HALVES}"
                )
        try:
            with _at_lines(places):
                code = StabilizerCode(
                    rows, logical_x=content.logical_x, logical_z=content.logical_z, name=name
                )
        except GeneratorError as error:
            raise QecKitError(f"{error}{hint}") from None
    for message in content.warnings:
        warnings.warn(f"{path}: {message}", QecKitWarning, stacklevel=4)
    return code, "; ".join([", ".join(phrases), *content.remarks[:6]])


def _may_be_a_half(matrix: Matrix, rows: PauliRows, name: str) -> bool:
    """Half of a CSS code can commute by chance. Its name, or its being self-dual, gives it away."""
    mixed = np.any(rows.x.weights * rows.z.weights)
    self_dual = not len(matrix.rows.times(matrix.rows.transposed()).indices)
    return bool(half_named_in(os.path.basename(name)) or (mixed and self_dual))


def read_css_pair(hx: FilePath, hz: FilePath) -> tuple[StabilizerCode, str]:
    """The code of two files, and a phrase that says how they were read."""
    halves, phrases, places = [], [], []
    for half, path in zip("XZ", (hx, hz), strict=True):
        data = read_bytes(path)
        with naming(path):
            content = read_content(data)
            if len(content.matrices) != 1:
                raise QecKitError(
                    "It holds a whole code, where one matrix is needed. Give it without "
                    f"--h{half.lower()}."
                )
        halves.append(matrix := content.matrices[0])
        phrases.append("; ".join([f"H{half.lower()} from {content.form}", *content.remarks[:3]]))
        places += _places(matrix.lines, matrix.rows.height, f"H{half.lower()} ")
    with naming(f"{hx} and {hz}"), _at_lines(places):
        return StabilizerCode(_css_rows(*halves), name=os.fspath(hx)), ", ".join(phrases)
