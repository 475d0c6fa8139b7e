"""Results as tables, one for each curve."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from qeckit.results.curves import curves
from qeckit.results.fits.pseudo_threshold import is_solved, pseudo_threshold, rounded_outwards
from qeckit.results.result import (
    Result,
    Table,
    budget_tables,
    qubits_in_words,
    seed_lines,
    table_of,
)
from qeckit.results.unencoded import is_against_p_per_round
from qeckit.support.display import text_table
from qeckit.support.errors import printable

_UNPROTECTED = (
    "distance 1 against this noise: one error can be a logical one, so encoding may not help",
    "a code for one kind of error helps under that noise alone, such as `noise='bit-flip'`",
)


def _tables(results: Iterable[Result]) -> Iterator[Table]:
    groups = curves(results)
    for points, qubits in zip(groups, qubits_in_words([it[0] for it in groups]), strict=True):
        table = table_of(points, qubits)
        if crossing := pseudo_threshold(points):
            note = f"pseudo-threshold {crossing.value:.3g}"
            if not is_solved(crossing):
                note += " (between {} and {})".format(*rounded_outwards(crossing))
            if (points[0].rounds or 1) > 1:
                note += ", from the rate per round"
            if is_against_p_per_round(points[0]):
                note += ", against p per round for a bare qubit"
            table.notes.append(note)
        if points[0].effective_distance == 1:
            table.notes.extend(_UNPROTECTED)
        yield table
        for point in points:
            yield from budget_tables(point)


class Results(list[Result]):
    """A list of results that prints as tables. `interrupted` says that Ctrl-C cut it short."""

    interrupted = False

    def __add__(self, other: list[Any]) -> Any:
        return Results([*self, *other])

    def __str__(self) -> str:
        blocks = [
            "\n".join([printable(title), text_table(rows, 2), *(f"  {note}" for note in notes)])
            for title, rows, notes in _tables(self)
        ]
        return "\n\n".join(blocks + seed_lines(self))

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        blocks = [table.html() for table in _tables(self)]
        return "\n".join(blocks + [f"<p>{line}</p>" for line in seed_lines(self)])
