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
from qeckit.codes.stabilizer_code import (
    StabilizerCode,
    has_supplied_logicals,
    reduction_of,
    require_stabilizer_code,
    rows_of,
)
from qeckit.codes.validation import with_implied_signs
from qeckit.support.errors import QecKitError, QecKitWarning, check_choice
from qeckit.support.files import MAX_FILE_BYTES, FilePath, write_atomically

# Nobody reads longer Pauli strings, and written densely a large code takes n² bytes.
_LONGEST_DENSE = 200


def _check_matrix(code: StabilizerCode) -> SparseRows:
    """A code with no generators gets a row of zeros, or its length would be lost."""
    x, z, _ = rows_of(code)
    return x.beside(z) if x.height else SparseRows.empty(1, 2 * code.n)


def _spell(paulis: Sequence[Pauli]) -> list[str]:
    """Long operators are written sparsely. The first names both end qubits, to fix the length."""
    if not paulis or paulis[0].n <= _LONGEST_DENSE:
        return [str(pauli) for pauli in paulis]
    texts = [pauli.sparse() if pauli.weight else "I0" for pauli in paulis]
    texts[0] += "".join(f" I{end}" for end in (0, paulis[0].n - 1) if paulis[0][end] == "I")
    return texts


def _fields(code: StabilizerCode) -> dict[str, list[str]]:
    fields = {"generators": _spell(code.generators or [Pauli.from_bits(code.n)])}
    if has_supplied_logicals(code):
        fields |= {"logical_x": _spell(code.logical_x), "logical_z": _spell(code.logical_z)}
    return fields


def _pauli_text(code: StabilizerCode) -> str:
    labels = {"generators": "", "logical_x": "logical X: ", "logical_z": "logical Z: "}
    return "".join(
        f"{labels[key]}{text}\n" for key, texts in _fields(code).items() for text in texts
    )


def _json(code: StabilizerCode) -> str:
    return json.dumps({"n": code.n, **_fields(code)}, indent=1) + "\n"


def _dense_rows(code: StabilizerCode, separator: str, bar: str) -> list[str]:
    matrix = _check_matrix(code)
    if (size := matrix.height * matrix.width * (1 + len(separator))) > MAX_FILE_BYTES:
        raise QecKitError(f"The dense matrix would take {size:,} bytes. Use a .mtx or .npz file.")
    digits = (row.tobytes().decode() for row in matrix.to_dense() + ord("0"))
    return [separator.join(row[: code.n]) + bar + separator.join(row[code.n :]) for row in digits]


def _binary_text(code: StabilizerCode) -> str:
    return "\n".join(["# [X|Z]", *_dense_rows(code, " ", " | "), ""])


def _csv(code: StabilizerCode) -> str:
    header = ",".join(f"{letter}{qubit}" for letter in "xz" for qubit in range(code.n))
    return "\n".join([header, *_dense_rows(code, ",", ","), ""])


def _latex(code: StabilizerCode) -> str:
    rows = " \\\\\n".join(_dense_rows(code, " & ", " & "))
    columns = f"*{{{code.n}}}{{c}}"
    return (
        f"% [X|Z]\n\\left(\\begin{{array}}{{{columns}|{columns}}}\n{rows}\n\\end{{array}}\\right)\n"
    )


def _matrix_market(code: StabilizerCode) -> bytes:
    import scipy.io

    stream = io.BytesIO()
    matrix = _check_matrix(code).to_scipy().astype(int)
    scipy.io.mmwrite(stream, matrix, comment=" [X|Z]", field="integer", symmetry="general")
    return stream.getvalue()


def _npz(code: StabilizerCode) -> bytes:
    """What `scipy.sparse.save_npz` writes, and fields of our own that `load_npz` ignores."""
    matrix, stream = _check_matrix(code).to_scipy(), io.BytesIO()
    negative = rows_of(code).negative if rows_of(code).height else [False]
    arrays = {
        key: np.array(texts, str) for key, texts in _fields(code).items() if key != "generators"
    }
    arrays |= {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr}
    arrays |= {"format": np.array(b"csr"), "shape": np.array(matrix.shape)}
    arrays |= {"layout": np.array("xz"), "signs": np.where(negative, -1, 1).astype(np.int8)}
    np.savez_compressed(stream, allow_pickle=False, **arrays)
    return stream.getvalue()


class _Format(NamedTuple):
    write: Callable[[StabilizerCode], str | bytes]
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


def save_code(code: StabilizerCode, path: FilePath, format: str | None = None) -> None:
    """Write a code, warning if the format drops its signs or its chosen logical operators.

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
    require_stabilizer_code(code)
    by_ending = {ending: name for name, item in FORMATS.items() for ending in item.endings}
    if format is None and Path(path).suffix.lower() not in by_ending:
        raise QecKitError(
            f"Cannot tell the format of {path}. End it in {', '.join(by_ending)}, or give --format."
        )
    name = by_ending[Path(path).suffix.lower()] if format is None else format
    check_choice("format", name, FORMATS)
    write_atomically(path, FORMATS[name].write(code))
    if FORMATS[name].keeps_all:
        return
    logicals = (code.logical_x, code.logical_z) if has_supplied_logicals(code) else None
    rows = rows_of(code)
    lost = []
    if np.any(rows.negative != with_implied_signs(rows).negative):
        lost.append("signs")
    if logicals and logicals != reduction_of(code).logical_operators():
        lost.append("choice of logical operators")
    if lost:
        message = f"The {name} format drops the code's {' and '.join(lost)}. "
        message += "A .txt, .json or .npz file keeps everything."
        warnings.warn(message, QecKitWarning, stacklevel=2)
