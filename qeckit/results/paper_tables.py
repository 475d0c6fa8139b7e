"""Every point of some results in one table for people: in LaTeX, in Markdown or as plain CSV."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from qeckit.results.curves import curve_options, curves, varied_options
from qeckit.results.rate_units import RateUnit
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
_INTERVAL = re.compile(r"(\S+) to (\S+e(\S+))")
_LONG_HEADING = re.compile(r"(rate per \w+) (per logical qubit)")
_TEXT_COLUMNS = ("code", "settings", "method")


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


def _derived(item: Result, rate: float | None) -> str:
    if rate is None or _is_bound(item):
        return ""
    return "saturated" if item.saturated and rate != item.rate else f"{rate:.2e}"


def _numbers(item: Result, unit: RateUnit) -> dict[str, str]:
    rate, low, high = unit.of(item)
    shown = f"< {high:.2e}" if _is_bound(item) else f"{rate:.2e}"
    interval = f"{low:.2e} to {high:.2e}" if low < high and not _is_bound(item) else ""
    if unit.is_meaningless_for(item):
        shown, interval = "saturated", ""
    p = "" if item.p is None else f"{item.p:.3g}"
    return {"p": p, f"rate {unit}": shown, "95% interval": interval}


def _other_units(item: Result, has_rounds: bool, has_blocks: bool) -> dict[str, str]:
    cells = {}
    if has_blocks:
        cells["per logical qubit"] = _derived(item, item.rate_per_logical_qubit)
    if has_rounds and has_blocks:
        rate = item.rate_per_round_per_logical_qubit
        cells["per round per logical qubit"] = _derived(item, rate)
    elif has_rounds:
        cells["per round"] = _derived(item, item.rate_per_round)
    return cells


def _settings(item: Result, options: list[str | None]) -> list[str | None]:
    bracket = circuit_distance_of(item)
    return [
        *settings_of(item),
        *options,
        f"{item.qubits} qubits" if item.qubits else None,
        f"circuit distance {bracket}" if bracket else None,
    ]


def _take_shared(settings: list[list[str | None]]) -> str:
    """The words that all of these rows have, which are then taken out of them."""
    shared = []
    for place, column in enumerate(list(zip(*settings, strict=True))):
        if len(set(column)) == 1:
            shared.append(column[0])
            for row in settings:
                row[place] = None
    return ", ".join(filter(None, shared))


class _Table(NamedTuple):
    """Its rows under a heading, and sentences on what they share."""

    rows: list[list[str]]
    notes: list[str]


def _table(results: Sequence[Result], unit: RateUnit, is_narrow: bool) -> _Table:
    """The settings that a code's rows share go into a note.

    If it `is_narrow`, so do those of a lone row, and the rate is in no other unit.
    """
    points = [item for curve in curves(results) for item in curve]
    is_short = are_told_apart(points)
    names = [name_with_parameters(it, short_name(it) if is_short else it.code) for it in points]
    settings = list(map(_settings, points, varied_options(points)))
    shared = {"All rows": _take_shared(settings)}
    for name in dict.fromkeys(names):
        own = [row for row, other in zip(settings, names, strict=True) if other == name]
        if is_narrow or len(own) > 1:
            shared[name] = _take_shared(own)
    has_rounds = any((item.rounds or 1) > 1 for item in points)
    has_blocks = any((item.k or 1) > 1 for item in points)
    rows = [
        {"code": name, "settings": ", ".join(filter(None, words))}
        | _numbers(item, unit)
        | ({} if is_narrow or any(unit) else _other_units(item, has_rounds, has_blocks))
        | {"method": _method(item)}
        for item, name, words in zip(points, names, settings, strict=True)
    ]
    heading = [column for column in rows[0] if any(row[column] for row in rows)]
    notes = [f"{name}: {words}." for name, words in shared.items() if words]
    full_names = {name: it.code for name, it in zip(names, points, strict=True)}
    notes += [f"{name} is {it}." for name, it in full_names.items() if not name.startswith(it)]
    cells = [[row[column] for column in heading] for row in rows]
    return _Table([heading, *cells], notes + _notes(points, has_blocks))


def _notes(points: list[Result], has_blocks: bool) -> list[str]:
    notes, options = [], [curve_options(item) for item in points]
    if options[0] and all(it == options[0] for it in options):
        listed = ", ".join(f"{key}={value}" for key, value in options[0].items())
        notes.append(f"Decoder options: {listed}.")
    if has_blocks:
        notes.append(
            "A block's rate is that of any of its k logical qubits. The rate per logical qubit is "
            "1 - (1 - rate)^(1/k)."
        )
    if any(item.extrapolated and item.rate for item in points):
        notes.append(
            "An extrapolated rate comes from a fit to the failure spectrum, and was not measured."
        )
    if any(item.tuned_at is not None for item in points):
        notes.append("The rare-event points of a curve share one decoder, which is tuned at one p.")
    return notes


def _cells(
    table: _Table, text: Callable[[str], str], number: Callable[[str], str]
) -> list[list[str]]:
    heading, *body = table.rows
    forms = [text if name in _TEXT_COLUMNS else number for name in heading]
    rows = [[form(cell) for form, cell in zip(forms, row, strict=True)] for row in body]
    return [list(map(text, heading)), *rows]


def markdown(results: Sequence[Result], unit: RateUnit) -> str:
    """The table, and below it what its rows share."""
    table = _table(results, unit, is_narrow=False)
    blocks = markdown_table(_cells(table, markdown_text, str)), markdown_text(" ".join(table.notes))
    return "\n\n".join(filter(None, blocks)) + "\n"


def _latex_number(cell: str) -> str:
    """The ends of an interval share the upper one's power of ten, unless they are far apart."""
    if (ends := _INTERVAL.fullmatch(cell)) and float(ends[2]) < 100 * float(ends[1]):
        power = int(ends[3])
        low, high = (float(it) / 10.0**power for it in ends.group(1, 2))
        return rf"({low:#.2g} to {high:#.2g})${{}} \times 10^{{{power}}}$"
    cell = _EXPONENTIAL.sub(lambda it: rf"${it[1]} \times 10^{{{int(it[2])}}}$", cell)
    return cell.replace("< $", "$< ")


def latex(results: Sequence[Result], unit: RateUnit) -> str:
    """A tabular, below comments that have what its caption must say."""
    table = _table(results, unit, is_narrow=True)
    comments = [f"% {latex_text(note)}" for note in table.notes]
    heading, *rows = _cells(table, latex_text, _latex_number)
    heading = [_LONG_HEADING.sub(r"\\shortstack[l]{\1\\\\\2}", it) for it in heading]
    return "\n".join([*comments, latex_table([heading, *rows])]) + "\n"
