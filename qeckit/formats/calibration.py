"""Reading a calibration table: a CSV file with the columns kind, qubits and p."""

from __future__ import annotations

import csv
import math
import os
import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import NamedTuple

from qeckit.circuits.instruction import MAX_CIRCUIT_QUBITS
from qeckit.formats.codes.content import LineError
from qeckit.noise.calibration import (
    COHERENCE_TIMES,
    DURATIONS,
    EVERYWHERE,
    TIMES,
    Calibration,
    Row,
    qubits_per_row,
)
from qeckit.noise.models import RATE_NAMES
from qeckit.support.errors import QecKitError, shorten, suggestion
from qeckit.support.files import FilePath, decode, naming, read_bytes

KINDS = (*RATE_NAMES, *TIMES)
_DELIMITERS = ",;\t|"
_HEADINGS = ({"kind"}, {"qubits", "qubit"}, {"p", "value", "probability"})
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}
_NUMBER = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|inf)\s*([a-zμ]*)")
_QUBIT = r"[qQ$]?([0-9]{1,9})(?:\.0)?"
_QUBITS = re.compile(rf"[(\[]?\s*{_QUBIT}(?:[-_,;\s]+{_QUBIT})?,?\s*[)\]]?")


class _Layout(NamedTuple):
    """The places of kind, qubits and p among so many cells."""

    delimiter: str
    columns: tuple[int, ...] = (0, 1, 2)
    width: int = 3


def _cells(number: int, line: str, delimiter: str) -> list[str]:
    """Without the empty ones at the end. A spreadsheet puts ' before what it must not convert."""
    try:
        (cells,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    except csv.Error:
        raise LineError(number, "It is too long for a row of a table. Check the file.") from None
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _word(cell: str) -> str:
    return re.sub(r"[-\s]+", "_", cell.lower()).replace("duration", "time")


def _header(number: int, cells: list[str], delimiter: str) -> _Layout | None:
    words = [_word(cell.lstrip("# ")) for cell in cells]
    if "kind" in words and any("%" in word or "percent" in word for word in words):
        raise LineError(number, "A column is in percent. Give probabilities: write 1% as 0.01.")
    columns = [[at for at, word in enumerate(words) if word in names] for names in _HEADINGS]
    if not all(columns):
        return None
    if max(map(len, columns)) > 1:
        raise LineError(number, "The header has kind, qubits or p twice. Keep one of each.")
    return _Layout(delimiter, tuple(places[0] for places in columns), len(cells))


def _layout(lines: list[str]) -> tuple[_Layout, int]:
    """That of the header or of a first row without one, and the number of lines above it."""
    for index, line in enumerate(lines):
        for delimiter in _DELIMITERS:
            cells = _cells(index + 1, line, delimiter)
            if layout := _header(index + 1, cells, delimiter):
                return layout, index
            if len(cells) >= 3 and _word(cells[0]) in KINDS:
                return _Layout(delimiter), index
    raise QecKitError(
        "It has no header with the columns kind, qubits and p. Start it with 'kind,qubits,p', and "
        "then give rows such as 'two_qubit_gate,3 7,0.004'."
    )


def _qubits(number: int, kind: str, cell: str) -> tuple[int, ...]:
    if cell.lower() in ("*", "all") or (not cell and kind in DURATIONS.values()):
        return EVERYWHERE
    found, size = _QUBITS.fullmatch(cell), qubits_per_row(kind)
    qubits = [int(it) for it in found.groups() if it] if found else []
    if not size == len(qubits) == len(set(qubits)) or max(qubits) >= MAX_CIRCUIT_QUBITS:
        wanted = "one qubit, such as 5" if size == 1 else "two different qubits, such as 3 7"
        raise LineError(
            number, f"The qubits are '{shorten(cell)}'. Give {kind} {wanted}, or * for all."
        )
    return tuple(sorted(qubits))


def _value(number: int, kind: str, cell: str) -> tuple[float, str]:
    """The number, in seconds if it has a unit, and that unit."""
    if "%" in cell:
        raise LineError(number, f"'{shorten(cell)}' is a percentage. Write 1% as 0.01.")
    if re.fullmatch(r"[1-9][0-9]{0,2}(,[0-9]{3})+\D*", cell):
        raise LineError(number, f"The comma in '{cell}' is ambiguous. Write a point, or nothing.")
    found = _NUMBER.fullmatch(cell.replace(",", ".").lower())
    value, unit = (float(found[1]), found[2]) if found else (math.nan, "")
    if kind not in TIMES:
        if unit or not 0 <= value <= 1:
            raise LineError(
                number,
                f"The rate {kind} is '{shorten(cell)}', but a probability must lie in [0, 1]. "
                "Write 1% as 0.01.",
            )
        return value, unit
    is_possible = value > 0 if kind in COHERENCE_TIMES else 0 <= value < math.inf
    if not is_possible or (unit and unit not in _SECONDS):
        raise LineError(
            number, f"{kind} is '{shorten(cell)}'. Give a time above 0, such as 80us or 25ns."
        )
    return value * _SECONDS.get(unit, 1.0), unit


def _is_no_row(cells: list[str]) -> bool:
    """An empty line, a comment, or the rule under a header."""
    text = "".join(cells)
    return not text.strip("-:= ") or text.startswith(("#", "```"))


def _rows(lines: list[str]) -> Iterator[tuple[Row, str]]:
    """Each with the unit of its value."""
    layout, first = _layout(lines)
    for number, line in enumerate(lines[first:], first + 1):
        cells = _cells(number, re.sub(r"\s#.*", "", line), layout.delimiter)
        if _is_no_row(cells) or _header(number, cells, layout.delimiter) == layout:
            continue
        if not max(layout.columns) < len(cells) <= layout.width:
            raise LineError(
                number,
                f"'{shorten(line)}' has {len(cells)} cells, and the table has {layout.width}. "
                "Write it as two_qubit_gate,3 7,0.004, or start a remark with #.",
            )
        name, qubits, value = (cells[column] for column in layout.columns)
        if (kind := _word(name)) not in KINDS:
            raise LineError(
                number,
                f"Unknown kind '{shorten(name)}'.{suggestion(kind, KINDS)} Choose from: "
                f"{', '.join(KINDS)}.",
            )
        amount, unit = _value(number, kind, value)
        yield Row(kind, _qubits(number, kind, qubits), amount, number), unit


def _check_distinct(rows: list[Row]) -> None:
    lines: dict[tuple[str, tuple[int, ...]], int] = {}
    for row in rows:
        if (first := lines.setdefault((row.kind, row.qubits), row.line)) != row.line:
            qubits = " ".join(map(str, row.qubits)) or "all qubits"
            order = " A pair has one row, for both of its orders." if len(row.qubits) == 2 else ""
            raise LineError(
                row.line, f"{row.kind} on {qubits} is a duplicate of line {first}.{order} Keep one."
            )


def _check_units(rows: list[tuple[Row, str]]) -> None:
    """Numbers with no unit need only agree with each other."""
    times = [(row, unit) for row, unit in rows if row.kind in TIMES and 0 < row.value < math.inf]
    bare = [row for row, unit in times if not unit]
    if 0 < len(bare) < len(times):
        raise LineError(
            bare[0].line, f"{bare[0].kind} has no unit, and other times have. Add s, ms, us or ns."
        )


def _check_times(table: Calibration) -> None:
    coherence = [row for row in table.rows if row.kind in COHERENCE_TIMES]
    durations = [row for row in table.rows if row.kind in DURATIONS.values()]
    if coherence and not durations:
        raise LineError(
            coherence[0].line,
            f"{coherence[0].kind} needs the durations of operations. Add rows of the kinds "
            f"{', '.join(DURATIONS.values())}, such as readout_time,*,500ns.",
        )
    if durations and not coherence:
        raise LineError(
            durations[0].line, "A duration does nothing without rows of t1 or t2. Add those."
        )
    longest = max((row.value for row in durations), default=0.0)
    for row in coherence:
        t1, t2 = (table.value(kind, row.qubits) for kind in COHERENCE_TIMES)
        if t1 is not None and t2 is not None and t2 > 2 * t1:
            raise LineError(
                row.line, f"t2 is {t2 / t1:.3g} times t1, and cannot be above 2. Lower it to that."
            )
        if row.value < longest:
            raise LineError(
                row.line,
                f"{row.kind} is shorter than an operation. Give all times in one unit, or each "
                "with its own, such as 80us and 500ns.",
            )


def read_calibration(path: FilePath | None) -> Calibration | None:
    """The checked table in a file, if one is named."""
    if path is None:
        return None
    if not isinstance(path, str | os.PathLike):
        raise QecKitError(f"The calibration is {shorten(repr(path))}. Give a .csv file's name.")
    data = read_bytes(path)
    with naming(path):
        with_units = list(_rows(decode(data).split("\n")))
        if not (rows := [row for row, _ in with_units]):
            raise QecKitError("It has no row under its header. Add some, as 'readout,5,0.02'.")
        _check_distinct(rows)
        _check_units(with_units)
        _check_times(table := Calibration(PurePath(path).name, tuple(rows)))
    return table
