"""Writing a code in a format that reads back as the same code."""

from __future__ import annotations

import io
import json
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qeckit.algebra.pauli import Pauli
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.code import given_rows, has_supplied_logicals
from qeckit.codes.stabilizer_code import (
    require_stabilizer_code,
)
from qeckit.codes.subsystem_code import AnyCode, SubsystemCode
from qeckit.codes.validation import with_implied_signs
from qeckit.support.errors import QecKitError, QecKitWarning, check_choice
from qeckit.support.files import MAX_FILE_BYTES, FilePath, check_writable, write_atomically

# Nobody reads longer Pauli strings, and written densely a large code takes n² bytes.
_LONGEST_DENSE = 200


def _check_matrix(code: AnyCode) -> SparseRows:
    """A code with no generators gets a row of zeros, or its length would be lost."""
    x, z, _ = given_rows(code)
    return x.beside(z) if x.height else SparseRows.empty(1, 2 * code.n)


def _spell(paulis: Sequence[Pauli]) -> list[str]:
    """Long operators are written sparsely. The first names both end qubits, to fix the length."""
    if not paulis or paulis[0].n <= _LONGEST_DENSE:
        return [str(pauli) for pauli in paulis]
    texts = [pauli.sparse() if pauli.weight else "I0" for pauli in paulis]
    texts[0] += "".join(f" I{end}" for end in (0, paulis[0].n - 1) if paulis[0][end] == "I")
    return texts


def _fields(code: AnyCode) -> dict[str, list[str]]:
    key = "gauge" if isinstance(code, SubsystemCode) else "generators"
    fields = {key: _spell(given_rows(code).to_paulis() or [Pauli.from_bits(code.n)])}
    if has_supplied_logicals(code):
        fields |= {"logical_x": _spell(code.logical_x), "logical_z": _spell(code.logical_z)}
    return fields


def _pauli_text(code: AnyCode) -> str:
    labels = {
        "generators": "",
        "gauge": "gauge: ",
        "logical_x": "logical X: ",
        "logical_z": "logical Z: ",
    }
    return "".join(
        f"{labels[key]}{text}\n" for key, texts in _fields(code).items() for text in texts
    )


def _json(code: AnyCode) -> str:
    return json.dumps({"n": code.n, **_fields(code)}, indent=1) + "\n"


def _dense_rows(code: AnyCode, separator: str, bar: str) -> list[str]:
    matrix = _check_matrix(code)
    if (size := matrix.height * matrix.width * (1 + len(separator))) > MAX_FILE_BYTES:
        raise QecKitError(f"The dense matrix would take {size:,} bytes. Use a .mtx or .npz file.")
    digits = (row.tobytes().decode() for row in matrix.to_dense() + ord("0"))
    return [separator.join(row[: code.n]) + bar + separator.join(row[code.n :]) for row in digits]


def _binary_text(code: AnyCode) -> str:
    return "\n".join(["# [X|Z]", *_dense_rows(code, " ", " | "), ""])


def _csv(code: AnyCode) -> str:
    header = ",".join(f"{letter}{qubit}" for letter in "xz" for qubit in range(code.n))
    return "\n".join([header, *_dense_rows(code, ",", ","), ""])


def _latex(code: AnyCode) -> str:
    rows = " \\\\\n".join(_dense_rows(code, " & ", " & "))
    columns = f"*{{{code.n}}}{{c}}"
    return (
        f"% [X|Z]\n\\left(\\begin{{array}}{{{columns}|{columns}}}\n{rows}\n\\end{{array}}\\right)\n"
    )


def _matrix_market(code: AnyCode) -> bytes:
    import scipy.io

    stream = io.BytesIO()
    matrix = _check_matrix(code).to_scipy().astype(int)
    scipy.io.mmwrite(stream, matrix, comment=" [X|Z]", field="integer", symmetry="general")
    return stream.getvalue()


def _npz(code: AnyCode) -> bytes:
    """What `scipy.sparse.save_npz` writes, and fields of our own that `load_npz` ignores."""
    matrix, stream = _check_matrix(code).to_scipy(), io.BytesIO()
    negative = given_rows(code).negative if given_rows(code).height else [False]
    arrays = {
        key: np.array(texts, str)
        for key, texts in _fields(code).items()
        if key.startswith("logical")
    }
    arrays |= {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr}
    arrays |= {"format": np.array(b"csr"), "shape": np.array(matrix.shape)}
    arrays |= {"layout": np.array("xz"), "signs": np.where(negative, -1, 1).astype(np.int8)}
    np.savez_compressed(stream, allow_pickle=False, **arrays)
    return stream.getvalue()


class _Format(NamedTuple):
    write: Callable[[AnyCode], str | bytes]
    endings: tuple[str, ...]
    keeps_all: bool


FORMATS = {
    "pauli": _Format(_pauli_text, (".txt",), True),
    "binary": _Format(_binary_text, (".01",), False),
    "csv": _Format(_csv, (".csv",), False),
    "mtx": _Format(_matrix_market, (".mtx", ".mmx"), False),
    "npz": _Format(_npz, (".npz",), True),
    "json": _Format(_json, (".json",), True),
    "latex": _Format(_latex, (".tex",), False),
}


def _lost_in_a_matrix(code: AnyCode) -> list[str]:
    rows, lost = given_rows(code), []
    implied = False if isinstance(code, SubsystemCode) else with_implied_signs(rows).negative
    if np.any(rows.negative != implied):
        lost.append("signs")
    if has_supplied_logicals(code) and code != type(code)(rows):
        lost.append("choice of logical operators")
    return lost


def _format_for(path: FilePath, format: str | None) -> str:
    by_ending = {ending: name for name, item in FORMATS.items() for ending in item.endings}
    if format is None and Path(path).suffix.lower() not in by_ending:
        raise QecKitError(
            f"Cannot tell the format of {path}. End it in {', '.join(by_ending)}, or give `format`."
        )
    name = by_ending[Path(path).suffix.lower()] if format is None else format
    return check_choice("format", name, FORMATS)


def check_code_path(path: FilePath) -> None:
    """Refuse, before any work is done, a file that `save_code` could not write."""
    _format_for(path, None)
    check_writable(path)


def save_code(code: AnyCode, path: FilePath, format: str | None = None) -> None:
    """Write a code, warning if the format drops its signs or its chosen logical operators.

    A subsystem code is written as its gauge generators, and is read back with `gauge=True`.

    Args:
        code: The code to write.
        path: The file. One that exists is replaced in one step.
        format: pauli (.txt), binary (.01), csv, mtx, npz, json or latex (.tex). By default the
            file's ending picks it.

    >>> import qeckit as qk
    >>> save_code(qk.load_code("steane"), "steane.json")
    >>> qk.load_code("steane.json") == qk.load_code("steane")
    True
    """
    if not isinstance(code, SubsystemCode):
        require_stabilizer_code(code)
    name = _format_for(path, format)
    write_atomically(path, FORMATS[name].write(code))
    if not FORMATS[name].keeps_all and (lost := _lost_in_a_matrix(code)):
        message = f"The {name} format drops the code's {' and '.join(lost)}. "
        message += "A .txt, .json or .npz file keeps everything."
        warnings.warn(message, QecKitWarning, stacklevel=2)
