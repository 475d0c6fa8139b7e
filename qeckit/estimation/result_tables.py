"""Results as tables, one for each curve."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from qeckit.analysis.circuit_distance import CircuitDistance
from qeckit.display import escape, html_table, text_table
from qeckit.errors import printable
from qeckit.estimation.pseudo_threshold import pseudo_threshold
from qeckit.estimation.result import Result, curves, name_with_parameters, settings_of


class _Table(NamedTuple):
    title: str
    rows: list[list[Any]]
    notes: list[str]


def _cells(item: Result) -> dict[str, str | None]:
    def count(value: int | None) -> str | None:
        return None if value is None else f"{value:,}"

    exact = item.method == "exact"
    unseen = item.rate == 0 and item.high > 0

    def rate(value: float | None, applies: bool) -> str | None:
        return f"{value:.3e}" if applies and not unseen and value is not None else None

    many_rounds, many_qubits = (item.rounds or 1) > 1, (item.k or 1) > 1
    remarks = {"time_limit": ["time limit"], "interrupt": ["interrupted"]}.get(
        item.stopped_by or "", []
    )
    return {
        "p": None if item.p is None else f"{item.p:.4g}",
        "rate per shot": f"< {item.high:.2e}" if unseen else f"{item.rate:.{6 if exact else 3}e}",
        "95% interval": None if exact else f"{item.low:.2e} to {item.high:.2e}",
        "per round": "saturated" if item.saturated else rate(item.rate_per_round, many_rounds),
        "per logical qubit": rate(item.rate_per_logical_qubit, many_qubits),
        "method": item.method,
        "failures": count(item.errors),
        "shots": count(item.shots),
        "discards": count(item.discards),
        "discarded": None if item.discard_rate is None else f"{100 * item.discard_rate:.3g}%",
        "note": ", ".join(remarks + ["NOT CONVERGED"] * (item.converged is False)) or None,
    }


def _tables(results: Iterable[Result]) -> Iterator[_Table]:
    for points in curves(results):
        first, rows, notes = points[0], [_cells(item) for item in points], []
        columns = [name for name in rows[0] if any(row[name] is not None for row in rows)]
        if bounds := first.circuit_distance:
            notes.append(f"circuit distance {CircuitDistance(bounds['lower'], bounds['upper'])}")
        if crossing := pseudo_threshold(points):
            notes.append("pseudo-threshold {:.3g} (between {:.3g} and {:.3g})".format(*crossing))
        settings = ", ".join(filter(None, settings_of(first)))
        title = f"{name_with_parameters(first, first.code)}: {settings}"
        yield _Table(title, [columns, *([row[name] for name in columns] for row in rows)], notes)


class Results(list[Result]):
    """A list of results that prints as tables. `interrupted` says that Ctrl-C cut it short."""

    interrupted = False

    def __add__(self, other: list[Any]) -> Any:
        return Results([*self, *other])

    def _seeds(self) -> list[str]:
        seeds = sorted({str(item.seed) for item in self if item.seed is not None})
        return [f"seed {', '.join(seeds)}"] if seeds else []

    def __str__(self) -> str:
        blocks = [
            "\n".join([printable(title), text_table(rows, 2), *(f"  {note}" for note in notes)])
            for title, rows, notes in _tables(self)
        ]
        return "\n\n".join(blocks + self._seeds())

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        blocks = [
            html_table(rows, title) + "".join(f"<p>{escape(note)}</p>" for note in notes)
            for title, rows, notes in _tables(self)
        ]
        return "\n".join(blocks + [f"<p>{line}</p>" for line in self._seeds()])
