"""Tables as Markdown, LaTeX and CSV. Whatever a user typed stays plain text in each."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence

from qeckit.support.errors import printable

_LATEX_SIGNS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
}


def _one_line(text: str) -> str:
    return printable(text).replace("\n", " ")


def markdown_text(text: str) -> str:
    """Text in which Markdown finds no formatting, link, HTML or mathematics."""
    return re.sub(r"[\\`*_|$~&]|<(?! )|(?<=\])\(", r"\\\g<0>", _one_line(text))


def latex_text(text: str) -> str:
    """Text in which LaTeX finds no command, and no argument of the line break before it."""
    escaped = "".join(_LATEX_SIGNS.get(sign, sign) for sign in _one_line(text))
    return "{}" + escaped if escaped.lstrip().startswith(("[", "*")) else escaped


def spreadsheet_text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    text = _one_line(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def markdown_table(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the header, and the cells are Markdown already."""
    header, *body = rows
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *body])


def latex_table(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the header, and the cells are LaTeX already. It needs no package."""
    heading, *lines = (" & ".join(row) + r" \\" for row in rows)
    start = rf"\begin{{tabular}}{{{'l' * len(rows[0])}}}"
    return "\n".join([start, r"\hline", heading, r"\hline", *lines, r"\hline", r"\end{tabular}"])


def csv_table(rows: Iterable[Sequence[object]]) -> str:
    """None is an empty cell."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().removesuffix("\n")
