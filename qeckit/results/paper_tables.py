"""Every point of some results in one table for people: in LaTeX, in Markdown or as plain CSV."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from qeckit.results.curves import curve_options, curves, varied_options
from qeckit.results.result import (
    Result,
    are_told_apart,
    circuit_distance_of,
    name_with_parameters,
    settings_of,
    short_name,
)
from qeckit.support.tables import (
    csv_table,
    latex_table,
    latex_text,
    markdown_table,
    markdown_text,
    spreadsheet_text,
)

_CSV_COLUMNS = (
    *("code", "n", "k", "d", "qubits", "noise", "bias", "erasure_fraction", "calibration"),
    *("rounds", "basis", "extraction", "schedule", "program", "circuit_distance", "decoder"),
    *("decoder_options", "postselect", "p", "rate", "low", "high", "rate_per_round"),
    *("rate_per_logical_qubit", "rate_per_round_per_logical_qubit", "saturated", "method"),
    *("extrapolated", "converged", "tuned_at", "errors", "shots", "discards", "discard_rate"),
    *("acceptance", "stopped_by", "seed"),
)
_METHODS = {"sample": "sampled", "rare": "rare events", "spectrum": "extrapolated"}
_EXPONENTIAL = re.compile(r"(\d(?:\.\d+)?)e([+-]\d+)")
_NUMERIC_COLUMNS = ("p", "rate per shot", "95% interval", "per round", "per logical qubit")


def _csv_cell(item: Result, column: str) -> object:
    if column == "circuit_distance":
        return circuit_distance_of(item)
    value = getattr(item, column)
    if column == "decoder_options":
        value = " ".join(f"{key}={option}" for key, option in value.items())
    return spreadsheet_text(value) if isinstance(value, str) else value


def plain_csv(results: Sequence[Result]) -> str:
    """The columns are named as in JSON, and the numbers have all their digits."""
    points = [item for curve in curves(results) for item in curve]
    rows = [[_csv_cell(item, column) for column in _CSV_COLUMNS] for item in points]
    return csv_table([_CSV_COLUMNS, *rows]) + "\n"


def _is_bound(item: Result) -> bool:
    return item.rate == 0 and item.high > 0


def _method(item: Result) -> str:
    words = _METHODS.get(item.method, item.method)
    if _is_bound(item):
        return f"{words}, upper bound"
    return f"{words}, NOT CONVERGED" if item.converged is False else words


def _derived(item: Result, rate: float | None, applies: bool) -> str:
    if rate is None or not applies or _is_bound(item):
        return ""
    return "saturated" if item.saturated and rate != item.rate else f"{rate:.2e}"


def _numbers(item: Result, has_rounds: bool, has_blocks: bool) -> list[str]:
    is_estimate = item.low < item.high and not _is_bound(item)
    return [
        "" if item.p is None else f"{item.p:.3g}",
        f"< {item.high:.2e}" if _is_bound(item) else f"{item.rate:.2e}",
        f"{item.low:.2e} to {item.high:.2e}" if is_estimate else "",
        _derived(item, item.rate_per_round, has_rounds),
        _derived(item, item.rate_per_logical_qubit, has_blocks),
    ]


def _settings(item: Result, options: list[str | None]) -> list[str | None]:
    bracket = circuit_distance_of(item)
    return [
        *settings_of(item),
        *options,
        f"{item.qubits} qubits" if item.qubits else None,
        f"circuit distance {bracket}" if bracket else None,
    ]


class _Table(NamedTuple):
    """Its rows under a heading, and sentences on what all of them share."""

    rows: list[list[str]]
    notes: list[str]


def _table(results: Sequence[Result]) -> _Table:
    """A column that is empty throughout is left out."""
    points = [item for curve in curves(results) for item in curve]
    settings = list(map(_settings, points, varied_options(points)))
    is_shared = [len(set(column)) == 1 for column in zip(*settings, strict=True)]
    has_rounds = any((item.rounds or 1) > 1 for item in points)
    has_blocks = any((item.k or 1) > 1 for item in points)
    has_short_names = are_told_apart(points)
    rows = []
    for item, own in zip(points, settings, strict=True):
        name = name_with_parameters(item, short_name(item) if has_short_names else item.code)
        words = (it for it, shared in zip(own, is_shared, strict=True) if it and not shared)
        rows.append(
            [name, ", ".join(words), *_numbers(item, has_rounds, has_blocks), _method(item)]
        )
    heading = ["code", "settings", *_NUMERIC_COLUMNS, "method"]
    kept = [index for index in range(len(heading)) if any(row[index] for row in rows)]
    common = [it for it, shared in zip(settings[0], is_shared, strict=True) if it and shared]
    rows = [[row[index] for index in kept] for row in [heading, *rows]]
    return _Table(rows, _notes(points, common, has_blocks))


def _notes(points: list[Result], common: list[str], has_blocks: bool) -> list[str]:
    notes = [f"All rows: {', '.join(common)}."] if common else []
    options = [curve_options(item) for item in points]
    if options[0] and all(it == options[0] for it in options):
        listed = ", ".join(f"{key}={value}" for key, value in options[0].items())
        notes.append(f"Decoder options: {listed}.")
    if has_blocks:
        notes.append(
            "The rates per shot and per round are those of any logical qubit of the block. The "
            "rate per logical qubit is per shot."
        )
    if any(item.extrapolated and item.rate for item in points):
        notes.append("An extrapolated rate is a fit to the failure spectrum, and no measurement.")
    if any(item.tuned_at is not None for item in points):
        notes.append("The rare points of a curve share one decoder, which is tuned at one p.")
    return notes


def _cells(
    table: _Table, text: Callable[[str], str], number: Callable[[str], str]
) -> list[list[str]]:
    heading, *body = table.rows
    forms = [number if name in _NUMERIC_COLUMNS else text for name in heading]
    rows = [[form(cell) for form, cell in zip(forms, row, strict=True)] for row in body]
    return [list(map(text, heading)), *rows]


def markdown(results: Sequence[Result]) -> str:
    """The table, and below it what its rows share."""
    table = _table(results)
    blocks = markdown_table(_cells(table, markdown_text, str)), markdown_text(" ".join(table.notes))
    return "\n\n".join(filter(None, blocks)) + "\n"


def _latex_number(cell: str) -> str:
    cell = _EXPONENTIAL.sub(lambda it: rf"${it[1]} \times 10^{{{int(it[2])}}}$", cell)
    return cell.replace("< $", "$< ")


def latex(results: Sequence[Result]) -> str:
    """A tabular, below comments that have what its caption must say."""
    table = _table(results)
    comments = [f"% {latex_text(note)}" for note in table.notes]
    return "\n".join([*comments, latex_table(_cells(table, latex_text, _latex_number))]) + "\n"
