"""Tables as aligned text and as HTML. Whatever a user typed stays plain text in both."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence

from qeckit.support.errors import printable

Rows = Iterable[Sequence[object]]


def _cells(rows: Rows) -> list[list[str]]:
    return [["-" if cell is None else printable(str(cell)) for cell in row] for row in rows]


def text_table(rows: Rows, indent: int = 0) -> str:
    """Aligned columns. Nothing is wrapped or cut, so values can be copied."""
    cells = _cells(rows)
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    padded = ((cell.ljust(width) for cell, width in zip(row, widths, strict=True)) for row in cells)
    return "\n".join((" " * indent + "  ".join(row)).rstrip() for row in padded)


def escape(text: object) -> str:
    """Text for HTML. Jupyter would take dollars for mathematics, unless each is in its own tag."""
    return html.escape(printable(str(text))).replace("$", "<span>$</span>")


def html_table(rows: Rows, caption: str = "", header: bool = True) -> str:
    """A table whose first row is its header, or else whose first column is."""
    lines = [f"<p><b>{escape(caption)}</b></p>"] if caption else []
    lines.append("<table>")
    for number, row in enumerate(_cells(rows)):
        cells = []
        for column, cell in enumerate(row):
            is_heading = number == 0 if header else column == 0
            if is_heading:
                cells.append(f'<th style="text-align:left">{escape(cell)}</th>')
            else:
                cells.append(
                    f'<td style="text-align:left;font-family:monospace">{escape(cell)}</td>'
                )
        lines.append(f"<tr>{''.join(cells)}</tr>")
    return "\n".join([*lines, "</table>"])
