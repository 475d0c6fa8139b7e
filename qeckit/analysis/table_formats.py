"""A table of syndromes and Paulis as text, Markdown, CSV or LaTeX."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence

from qeckit.support.display import text_table
from qeckit.support.errors import check_choice

TABLE_FORMATS = ("text", "markdown", "csv", "latex")


def format_table(rows: Sequence[Sequence[object]], format: str) -> str:
    """The first row is the header. Cells hold only words, numbers and Paulis."""
    check_choice("table format", format, TABLE_FORMATS)
    header, *body = cells = [[str(cell) for cell in row] for row in rows]
    if format == "text":
        return text_table(cells)
    if format == "markdown":
        ruled = [header, ["---"] * len(header), *body]
        return "\n".join(f"| {' | '.join(row)} |" for row in ruled)
    if format == "csv":
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(cells)
        return text.getvalue().removesuffix("\n")
    heading, *lines = (" & ".join(map(_latex_cell, row)) + r" \\" for row in cells)
    start = rf"\begin{{tabular}}{{{'l' * len(header)}}}"
    return "\n".join([start, r"\hline", heading, r"\hline", *lines, r"\hline", r"\end{tabular}"])


def _latex_cell(cell: str) -> str:
    if re.fullmatch(r"[IXYZ][IXYZ0-9 ]*", cell):
        return "$" + re.sub(r"[0-9]+", r"_{\g<0>}", cell) + "$"
    return cell
