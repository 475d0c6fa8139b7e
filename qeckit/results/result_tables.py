"""Results as tables, one for each curve."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from qeckit.results.curves import curves
from qeckit.results.pseudo_threshold import pseudo_threshold
from qeckit.results.result import (
    Result,
    Table,
    seed_lines,
    table_of,
)
from qeckit.support.display import text_table
from qeckit.support.errors import printable


def _tables(results: Iterable[Result]) -> Iterator[Table]:
    for points in curves(results):
        table = table_of(points)
        if crossing := pseudo_threshold(points):
            table.notes.append(
                "pseudo-threshold {:.3g} (between {:.3g} and {:.3g})".format(*crossing)
            )
        yield table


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
