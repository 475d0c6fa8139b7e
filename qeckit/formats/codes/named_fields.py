"""The code in a record of named fields, as JSON, YAML and npz hold them."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.matrices import as_binary_matrix, check_size
from qeckit.formats.codes.content import (
    NO_LABEL,
    Content,
    Kind,
    Label,
    LineError,
    Listing,
    Matrix,
    label_of,
    several_codes,
    unknown_label,
)
from qeckit.formats.codes.index_lists import (
    as_written,
    check_not_coordinates,
    resemble_index_lists,
    without_padding,
)
from qeckit.formats.codes.markup import Line
from qeckit.formats.codes.matrix_text import read_matrix_text
from qeckit.formats.codes.pauli_text import read_pauli_text
from qeckit.formats.codes.sparse_text import field_warnings
from qeckit.support.errors import QecKitError, check_integer, shorten

# Of several keys for all the checks, the first of these is read.
_CHECK_KEYS = (
    *("generators", "stabilizers", "stabilisers", "isotropicgenerators"),
    *("checkmatrix", "paritycheckmatrix", "stabilizermatrix", "matrix", "h"),
)


def _plain(key: str) -> str:
    return re.sub(r"[\W_]", "", key).lower()


def _label(key: str) -> Label:
    """A key with an unknown word in it, such as `check_weights`, may hold anything."""
    label = label_of(key)
    if _plain(key) in _CHECK_KEYS:
        return Label(key, Kind.CHECKS, None, True)
    return label if label.is_exact else Label(key)


def _listed(value: Any) -> Any:
    if isinstance(value, str):
        return [item for item in re.split("[,\n]", value) if item.strip()]
    return value.tolist() if isinstance(value, np.ndarray) else value


def _strings(value: Any, key: str) -> list[str]:
    items = _listed(value)
    if not isinstance(items, list) or not all(isinstance(item, str) for item in items):
        raise QecKitError(f"'{key}' is {shorten(value)}. Give a list of Pauli strings.")
    return items


def _holds_bit_strings(value: Any) -> bool:
    """Whether each row is one word, such as "0110". YAML makes a number of 1100."""
    if not isinstance(value, list) or not value:
        return False
    rows = (isinstance(row, str | int) and re.fullmatch("[01 |]{2,}", str(row)) for row in value)
    return all(rows)


def holds_paulis(value: Any) -> bool:
    """Whether a value is text, and not that of a matrix."""
    if isinstance(value, np.ndarray):
        return bool(value.dtype.kind == "U")
    if not isinstance(value, list) or _holds_bit_strings(value):
        return isinstance(value, str)
    return any(isinstance(item, str) for item in value)


def as_matrix(value: Any, what: str, label: Label = NO_LABEL) -> Matrix:
    """The matrix in a field or an array."""
    if _holds_bit_strings(value):
        lines = [Line(index, str(row)) for index, row in enumerate(value)]
        try:
            matrix = read_matrix_text(lines).matrices[0]
        except LineError as error:
            raise QecKitError(f"In {what}, row {str(error).removeprefix('line ')}") from None
        return Matrix(matrix.rows, label, matrix.bar)
    if isinstance(value, np.ndarray) and value.dtype.kind in "if":
        value = np.where(value == -1, 1, value)
    return Matrix(as_binary_matrix(value, what), label)


def _is_support(row: Any, n: int) -> bool:
    if not isinstance(row, list):
        return False
    qubits = {qubit for qubit in row if type(qubit) is int and 0 <= qubit < n}
    return len(qubits) == len(row)


def _supports(lists: Any, n: int, key: str) -> SparseRows:
    for index, row in enumerate(lists if isinstance(lists, list) else [None]):
        if not _is_support(row, n):
            raise QecKitError(
                f"{key} check {index} is {shorten(row)}. Give a list of different qubits from 0 "
                f"to {n - 1}."
            )
    return SparseRows.from_lists(lists, n)


def from_paulis(value: Any, key: str, n: Any, form: str) -> Content:
    items = _strings(value, key)
    try:
        content = read_pauli_text([Line(index, item) for index, item in enumerate(items)])
    except LineError as error:
        raise QecKitError(f"In '{key}', item {str(error).removeprefix('line ')}") from None
    if content.generators is None or content.generators.height != len(items):
        raise QecKitError(f"'{key}' is {shorten(items)}. Make each item one Pauli string.")
    x, z, negative = content.generators
    if type(n) is int and n != x.width:
        if n < x.width or not all(re.search("[0-9]", item) for item in items):
            raise QecKitError(f"n is {n}, but the generators act on {x.width} qubits. Correct it.")
        check_size(0, n)
        x, z = x._replace(width=n), z._replace(width=n)
    return Content(
        form,
        PauliRows(x, z, negative),
        has_signs=True,
        warnings=[] if type(n) is int else content.warnings,
    )


def _holds_operators(value: Any) -> bool:
    """Whether a value could be generators: Pauli strings, or rows of 0 and 1."""
    if isinstance(value, np.ndarray) and value.dtype.kind != "U":
        return value.ndim == 2 and value.size > 0 and bool(np.isin(value, (0, 1)).all())
    rows = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(rows, list) or not rows:
        return False
    if all(isinstance(row, list) and len(row) > 1 for row in rows):
        return all(entry in (0, 1) for row in rows for entry in row)
    pauli = r"[-+]?(?:[IXYZ_]{2,}|(?:[IXYZ][0-9]+[ *]*)+)"
    are_paulis = all(isinstance(row, str) and re.fullmatch(pauli, row) for row in rows)
    return are_paulis or _holds_bit_strings(rows)


def _check_keys(fields: dict[str, Any]) -> list[str]:
    """The keys to read the checks from: those of Hx and Hz, or else one for them all."""
    keys = []
    for key, value in fields.items():
        is_usual = _plain(key) in (*_CHECK_KEYS, "hx", "hz")
        is_half = _label(key).half and isinstance(value, list | np.ndarray)
        if _label(key).kind is Kind.CHECKS and (is_usual or is_half or _holds_operators(value)):
            keys.append(key)
    halves = [key for key in keys if _label(key).half]
    if named := [key for key in halves if _plain(key) in ("hx", "hz")]:
        return named
    wholes = [key for name in _CHECK_KEYS for key in keys if _plain(key) == name]
    return wholes[:1] or halves or keys


def _gauge_keys(fields: dict[str, Any]) -> list[str]:
    return [key for key, value in fields.items() if _gives_gauge_operators(key, value)]


def _gives_gauge_operators(key: str, value: Any) -> bool:
    items = _listed(value)
    return _label(key).kind is Kind.GAUGE and isinstance(items, list) and len(items) > 0


def _index_lists(value: Any) -> list[list[int]] | None:
    if not isinstance(value, list) or not all(isinstance(row, list) for row in value):
        return None
    if not all(type(index) is int for row in value for index in row):
        return None
    return [without_padding(row) for row in value]


def _listed_matrix(key: str, rows: list[list[int]], width: int | None) -> Matrix:
    written = as_written(rows, [f"In '{key}', row {row}" for row in range(len(rows))])
    return Matrix(written, _label(key), listing=Listing(width))


def _lists_beside(content: Content, value: Any) -> list[list[int]] | None:
    """Beside checks that are lists of indices, rows that repeat no entry are such lists too."""
    rows = _index_lists(value) if any(matrix.listing for matrix in content.matrices) else None
    return rows if rows and all(len(set(row)) == len(row) for row in rows) else None


def _listed_halves(fields: dict[str, Any], keys: list[str], n: Any) -> list[Matrix]:
    """Hx and Hz, if they are given as each row's column indices."""
    halves = {key: rows for key in keys if (rows := _index_lists(fields[key])) is not None}
    are_halves = len(halves) == len(keys) and all(_label(key).half for key in keys)
    if not are_halves or not resemble_index_lists([row for it in halves.values() for row in it]):
        return []
    width = None if n is None else check_integer("n", n, 1)
    check_size(0, width or 0)
    for rows in halves.values():
        if rows and width is None:
            check_not_coordinates(rows, "add the key 'n', with the number of qubits")
    return [_listed_matrix(key, rows, width) for key, rows in halves.items()]


def _from_checks(fields: dict[str, Any], keys: list[str], n: Any, form: str) -> Content:
    if all(holds_paulis(fields[key]) for key in keys):
        items = [item for key in keys for item in _strings(fields[key], key)]
        return from_paulis(items, "' and '".join(keys), n, form)
    if matrices := _listed_halves(fields, keys, n):
        form = f"lists of column indices in {form}"
    else:
        matrices = [as_matrix(fields[key], f"'{key}'", _label(key)) for key in keys]
    return Content(form, matrices=sorted(matrices, key=lambda matrix: matrix.label.half or ""))


def from_fields(fields: dict[str, Any], form: str) -> Content | None:
    """The code that a record's fields describe, or None if they describe none."""
    plain = {_plain(key): value for key, value in fields.items()}
    keys = _check_keys(fields)
    if isinstance(checks := plain.get("checks"), dict):
        if not set(checks) <= {"X", "Z"}:
            raise QecKitError(f"'checks' has the keys {shorten(list(checks))}. Give only X and Z.")
        check_size(0, n := check_integer("n", plain.get("n"), 1))
        halves = [Matrix(_supports(checks.get(it, []), n, it), label_of(f"H{it}")) for it in "XZ"]
        content, keys = Content(f"qldpc-challenge {form}", matrices=halves), []
    elif keys:
        content = _from_checks(fields, keys, plain.get("n"), form)
    elif keys := _gauge_keys(fields):
        content = _from_checks(fields, keys, plain.get("n"), form)
        content.gauge_label = _label(keys[0])
    else:
        return None
    add_other_fields(content, {key: value for key, value in fields.items() if key not in keys})
    return content


def add_other_fields(content: Content, fields: dict[str, Any]) -> None:
    """Take in what stands beside the checks. No operators are passed over in silence."""
    logicals: dict[str | None, list[str]] = {}
    for key, value in fields.items():
        label = _label(key)
        if _plain(key) in ("n", "k") and type(value) is int:
            content.stated[_plain(key)] = value
        elif _plain(key) == "layout":
            content.layout = str(value)
        elif _plain(key) == "signs":
            _add_signs(content, _listed(value))
        elif _gives_gauge_operators(key, value):
            _add_gauge(content, key, value)
        elif _plain(key) in ("q", "field") and isinstance(value, int | str):
            content.warnings += field_warnings(f"GF({value})")
        elif isinstance(value, str) and not re.fullmatch(r"(?i)[-+IXYZ_0-9,*\s]+", value):
            continue  # a description
        elif label.kind is Kind.LOGICALS and label.half and holds_paulis(value):
            logicals.setdefault(label.half, []).extend(_strings(value, key))
        elif label.kind is Kind.LOGICALS and (rows := _lists_beside(content, value)):
            content.logicals.append(_listed_matrix(key, rows, None))
        elif not _holds_operators(value) and not _lists_beside(content, value):
            if _plain(key) in ("logicalx", "logicalz") and _listed(value) not in ([], None):
                as_matrix(value, f"'{key}'")  # for its message
        elif label.kind is Kind.LOGICALS and not holds_paulis(value):
            content.logicals.append(as_matrix(value, f"'{key}'", label))
        elif label.kind is Kind.CHECKS:
            content.warnings.append(
                f"'{shorten(key)}' is not used, since another key gives the checks. If it holds "
                "further checks, list them all under one key; if not, remove it."
            )
        elif label.kind is not Kind.UNKNOWN:
            content.remarks.append(f"'{shorten(key)}' not used")
        elif re.search("coord|position", _plain(key)):
            continue
        elif content.form.endswith("YAML"):
            raise unknown_label(label)
        else:
            # Programs write these formats, and store much beside the code.
            content.warnings.append(f"'{shorten(key)}' is not used. {unknown_label(label)}")
    if len(logicals) == 2:
        content.logical_x, content.logical_z = logicals["X"], logicals["Z"]
    elif logicals:
        content.warnings.append(
            "The file's logical operators are not used, and others are computed. Give both "
            "'logical_x' and 'logical_z'."
        )


def _add_gauge(content: Content, key: str, value: Any) -> None:
    content.gauge_label = _label(key)
    if holds_paulis(value):
        content.gauge_paulis += _strings(value, key)
    elif rows := _lists_beside(content, value):
        content.gauge_matrices.append(_listed_matrix(key, rows, None))
    else:
        content.gauge_matrices.append(as_matrix(value, f"'{key}'", _label(key)))


def _add_signs(content: Content, signs: Any) -> None:
    heights = [matrix.rows.height for matrix in content.matrices]
    if (
        not isinstance(signs, list)
        or [len(signs)] != heights
        or any(sign not in (1, -1) for sign in signs)
    ):
        raise QecKitError(f"'signs' is {shorten(signs)}. Give 1 or -1 for each row of one matrix.")
    content.matrices[0].negative = [sign == -1 for sign in signs]


def _is_record(value: Any) -> bool:
    """Whether it is a mapping, or a list of them."""
    if isinstance(value, list) and value:
        return isinstance(value[0], dict)
    return isinstance(value, dict)


def read_document(value: Any, form: str) -> Content:
    """The one code in nested records, or in a bare list of operators."""
    if not _is_record(value):
        value = {"generators": value}
    while not (isinstance(value, dict) and (content := from_fields(value, form))):
        records = list(filter(_is_record, value.values() if isinstance(value, dict) else value))
        codes = [
            item
            for item in records
            if isinstance(item, dict)
            and ("checks" in item or _check_keys(item) or _gauge_keys(item))
        ]
        if len(codes) > 1:
            raise several_codes(len(codes))
        if len(codes or records) != 1:
            keys = f" under the keys {shorten(list(value))}" if isinstance(value, dict) else ""
            raise QecKitError(
                f"The {form} holds no code{keys}. Give 'generators', 'check_matrix', or "
                "'hx' and 'hz'."
            )
        value = (codes or records)[0]
    return content
