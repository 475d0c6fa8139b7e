"""Formats with named fields: JSON, and numpy's .npy and .npz. No pickle is ever loaded."""

from __future__ import annotations

import io
import json
import math
import re
import warnings
import zipfile
import zlib
from tokenize import TokenError
from typing import Any

import numpy as np

from qeckit.codes.matrices import check_size
from qeckit.formats.code_formats.named_fields import (
    add_other_fields,
    as_matrix,
    from_fields,
    from_paulis,
    holds_paulis,
    read_document,
)
from qeckit.formats.code_formats.operator_labels import NO_LABEL, label_of
from qeckit.formats.content import Content, LineError, several_codes
from qeckit.support.errors import QecKitError, shorten
from qeckit.support.files import MAX_FILE_BYTES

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


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Python would keep the last of two equal keys, and so drop operators."""
    record: dict[str, Any] = {}
    for key, value in pairs:
        if record.setdefault(key, value) != value and isinstance(value, list | dict):
            raise QecKitError(f"The key '{shorten(key)}' has come twice. Remove one.")
        record[key] = value
    return record


def is_json(text: str) -> bool:
    """Whether it holds a JSON object. Plain lists are read as text."""
    return bool(re.match(r'\s*(?:\[\s*)?\{\s*"[^"\n]*"\s*:', text))


def read_json(text: str) -> Content:
    """An object with generators, a check matrix, Hx and Hz, or qldpc-challenge's checks."""
    try:
        value = json.loads(text, object_pairs_hook=_without_repeats)
    except QecKitError:
        raise
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" and (count := len(re.findall(r"^\{", text, re.MULTILINE))) > 1:
            raise several_codes(count) from None
        raise LineError(error.lineno, f"{error.msg}. Correct it to be valid JSON.") from None
    except (ValueError, RecursionError):
        raise QecKitError("The JSON nests too deep, or has a huge number. Simplify it.") from None
    return read_document(value, "JSON")


def _load_array(data: bytes) -> Any:
    """A header may lie about the size, so it is held against the bytes that are there."""
    stream = io.BytesIO(data)
    major, _ = np.lib.format.read_magic(stream)
    read_header = (
        np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    )
    # numpy remarks on a header with odd spacing, which it reads all the same.
    with warnings.catch_warnings(action="ignore"):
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
    with warnings.catch_warnings(action="ignore"):
        return np.load(io.BytesIO(data), allow_pickle=False)


def _from_arrays(named: dict[str, Any], form: str) -> Content:
    """Arrays under no known key. numpy calls those that were given no name arr_0, arr_1, ..."""
    arrays = list(named.values())
    labels = [NO_LABEL if re.fullmatch("arr_[0-9]+", key) else label_of(key) for key in named]
    if len(arrays) == 1 and arrays[0].ndim == 3:
        arrays = arrays[0]
        labels *= len(arrays)
        labels[1:] = [it if it.names_other_operators else NO_LABEL for it in labels[1:]]
    if len(arrays) == 1 and holds_paulis(arrays[0]) and not labels[0].names_other_operators:
        return from_paulis(arrays[0], "the array", None, form)
    if len(arrays) > 2 and not any(label.text for label in labels[1:]):
        raise several_codes(len(arrays))
    pairs = zip(arrays, labels, strict=True)
    return Content(form, matrices=[as_matrix(array, "The array", label) for array, label in pairs])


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
        return from_fields(arrays, "npz") or _from_arrays(arrays, "npz")
    height, width = map(int, arrays["shape"])
    check_size(height, width // 2)
    matrix = scipy.sparse.load_npz(io.BytesIO(data))
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    matrix.data = np.where(matrix.data == -1, 1, matrix.data)
    content = Content("scipy sparse npz", matrices=[as_matrix(matrix, "The matrix")])
    own = ("data", "indices", "indptr", "offsets", "row", "col", "coords")
    add_other_fields(content, {key: array for key, array in arrays.items() if key not in own})
    return content


def read_numpy(data: bytes) -> Content:
    """A .npy file, or a .npz file of dense arrays or of one scipy sparse matrix."""
    try:
        return (
            _from_archive(data)
            if data.startswith(b"PK")
            else _from_arrays({"arr_0": _load_array(data)}, "npy")
        )
    except QecKitError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile, zlib.error) as error:
        raise QecKitError(f"It is damaged ({shorten(error, 80)}). Save it again.") from None
