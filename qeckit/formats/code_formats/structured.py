"""Formats with named fields: JSON, and numpy's .npy and .npz. No pickle is ever loaded."""

from __future__ import annotations

import io
import json
import math
import re
import zipfile
import zlib
from tokenize import TokenError
from typing import Any

import numpy as np

from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.matrices import as_binary_matrix, check_size
from qeckit.formats.code_formats.markup import Line
from qeckit.formats.code_formats.pauli_text import read_pauli_text
from qeckit.formats.content import Content, LineError, Matrix, several_codes
from qeckit.support.errors import QecKitError, check_integer, shorten
from qeckit.support.files import MAX_FILE_BYTES

_GENERATOR_KEYS = ("generators", "stabilizers", "stabilisers", "isotropicgenerators")
_MATRIX_KEYS = ("checkmatrix", "paritycheckmatrix", "stabilizermatrix", "matrix", "h")
_DAMAGE = (
    ValueError,
    OSError,
    EOFError,
    KeyError,
    TypeError,
    RuntimeError,
    SyntaxError,
    TokenError,
)


def _plain_keys(fields: dict[str, Any]) -> dict[str, Any]:
    return {re.sub(r"[\W_]", "", key).lower(): value for key, value in fields.items()}


def _strings(value: Any, key: str) -> list[str]:
    items = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(items, list) or not all(isinstance(item, str) for item in items):
        raise QecKitError(f"'{key}' is {shorten(value)}. Give a list of Pauli strings.")
    return items


def _matrix(value: Any, what: str, half: str | None = None) -> Matrix:
    if isinstance(value, np.ndarray) and value.dtype.kind in "if":
        value = np.where(value == -1, 1, value)
    return Matrix(as_binary_matrix(value, what), half)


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


def _from_paulis(value: Any, key: str, n: Any, form: str) -> Content:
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


def _holds_text(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return bool(value.dtype.kind == "U")
    return isinstance(value, list) and any(isinstance(item, str) for item in value)


def _from_fields(named: dict[str, Any], form: str) -> Content | None:
    """The code that a record's fields describe, or None if they describe none."""
    fields = _plain_keys(named)
    key = next((key for key in _GENERATOR_KEYS + _MATRIX_KEYS if key in fields), None)
    if isinstance(checks := fields.get("checks"), dict):
        if not set(checks) <= {"X", "Z"}:
            raise QecKitError(f"'checks' has the keys {shorten(list(checks))}. Give only X and Z.")
        check_size(0, n := check_integer("n", fields.get("n"), 1))
        halves = [Matrix(_supports(checks.get(half, []), n, half), half) for half in "XZ"]
        content = Content("qldpc-challenge JSON", matrices=halves)
    elif "hx" in fields or "hz" in fields:
        halves = [
            _matrix(fields[f"h{it}"], f"H{it}", it.upper()) for it in "xz" if f"h{it}" in fields
        ]
        content = Content(form, matrices=halves)
    elif key is None:
        return None
    elif _holds_text(fields[key]):
        content = _from_paulis(fields[key], key, fields.get("n"), form)
    else:
        content = Content(form, matrices=[_matrix(fields[key], f"'{key}'")])
    _add_extras(content, fields)
    return content


def _add_extras(content: Content, fields: dict[str, Any]) -> None:
    if "logicalx" in fields and "logicalz" in fields:
        content.logical_x = _strings(fields["logicalx"], "logical_x")
        content.logical_z = _strings(fields["logicalz"], "logical_z")
    if "layout" in fields:
        content.layout = str(fields["layout"])
    if "signs" in fields:
        signs = (
            fields["signs"].tolist() if isinstance(fields["signs"], np.ndarray) else fields["signs"]
        )
        heights = [matrix.rows.height for matrix in content.matrices]
        if (
            not isinstance(signs, list)
            or [len(signs)] != heights
            or any(sign not in (1, -1) for sign in signs)
        ):
            raise QecKitError(
                f"'signs' is {shorten(signs)}. Give 1 or -1 for each row of one matrix."
            )
        content.matrices[0].negative = [sign == -1 for sign in signs]


def is_json(text: str) -> bool:
    """Whether it holds a JSON object. Plain lists are read as text."""
    return bool(re.match(r'\s*(?:\[\s*)?\{\s*"[^"\n]*"\s*:', text))


def read_json(text: str) -> Content:
    """An object with generators, a check matrix, Hx and Hz, or qldpc-challenge's checks."""
    try:
        value = json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" and (count := len(re.findall(r"^\{", text, re.MULTILINE))) > 1:
            raise several_codes(count) from None
        raise LineError(error.lineno, f"{error.msg}. Correct it to be valid JSON.") from None
    except (ValueError, RecursionError):
        raise QecKitError("The JSON nests too deep, or has a huge number. Simplify it.") from None
    while not (isinstance(value, dict) and (content := _from_fields(value, "JSON"))):
        items = value.values() if isinstance(value, dict) else value
        records = [
            item
            for item in items
            if isinstance(item, dict)
            or (isinstance(item, list) and item and isinstance(item[0], dict))
        ]
        known = {"checks", "hx", "hz", *_GENERATOR_KEYS, *_MATRIX_KEYS}
        codes = [
            item for item in records if isinstance(item, dict) and known & set(_plain_keys(item))
        ]
        if len(codes) > 1:
            raise several_codes(len(codes))
        if len(codes or records) != 1:
            raise QecKitError(
                "The JSON holds no code. Give 'generators', 'check_matrix', or 'hx' and 'hz'."
            )
        value = (codes or records)[0]
    return content


def _load_array(data: bytes) -> Any:
    """A header may lie about the size, so it is held against the bytes that are there."""
    stream = io.BytesIO(data)
    major, _ = np.lib.format.read_magic(stream)
    read_header = (
        np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise QecKitError(
            "It holds pickled Python objects, which are never loaded. Save a plain numeric array."
        )
    if (
        math.prod(shape) * max(dtype.itemsize, 1) > len(data)
        or max(shape, default=0) > MAX_FILE_BYTES
    ):
        raise QecKitError(
            f"Its header promises an array of shape {shape}, which the file is too short for. "
            "Save it again."
        )
    return np.load(io.BytesIO(data), allow_pickle=False)


def _from_arrays(arrays: list[Any], form: str) -> Content:
    if len(arrays) == 1 and arrays[0].ndim == 3:
        arrays = arrays[0]
    if len(arrays) > 2:
        raise several_codes(len(arrays))
    if len(arrays) == 1 and _holds_text(arrays[0]):
        return _from_paulis(arrays[0], "the array", None, form)
    return Content(form, matrices=[_matrix(array, "The array") for array in arrays])


def _from_archive(data: bytes) -> Content:
    import scipy.sparse

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if not members or not all(member.filename.endswith(".npy") for member in members):
            raise QecKitError("It is a zip archive or a spreadsheet. Unpack it, or save it as CSV.")
        if (size := sum(member.file_size for member in members)) > MAX_FILE_BYTES:
            raise QecKitError(
                f"It unpacks to {size:,} bytes, and the limit is {MAX_FILE_BYTES:,}. Save it with "
                "scipy.sparse.save_npz."
            )
        arrays = {
            it.filename[:-4]: _load_array(archive.open(it).read(it.file_size)) for it in members
        }
    if not {"format", "shape", "data"} <= set(arrays):
        return _from_fields(arrays, "npz") or _from_arrays(list(arrays.values()), "npz")
    height, width = map(int, arrays["shape"])
    check_size(height, width // 2)
    matrix = scipy.sparse.load_npz(io.BytesIO(data))
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    matrix.data = np.where(matrix.data == -1, 1, matrix.data)
    content = Content("scipy sparse npz", matrices=[_matrix(matrix, "The matrix")])
    _add_extras(content, _plain_keys(arrays))
    return content


def read_numpy(data: bytes) -> Content:
    """A .npy file, or a .npz file of dense arrays or of one scipy sparse matrix."""
    try:
        return (
            _from_archive(data)
            if data.startswith(b"PK")
            else _from_arrays([_load_array(data)], "npy")
        )
    except QecKitError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile, zlib.error) as error:
        raise QecKitError(f"It is damaged ({shorten(error, 80)}). Save it again.") from None
