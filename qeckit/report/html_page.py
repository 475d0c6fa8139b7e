"""A self-contained HTML page, built a section at a time. All text is escaped on its way in."""

from __future__ import annotations

import base64
import html
from typing import TYPE_CHECKING

from qeckit.plots.style import render
from qeckit.support.display import Rows, escape, html_table
from qeckit.support.errors import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: white;
       max-width: 60rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.8rem; margin-bottom: 0; overflow-wrap: anywhere; }
h2 { font-size: 1.25rem; margin-top: 2.2rem; border-bottom: 1px solid #bbb; }
img { display: block; max-width: 100%; margin: 1rem auto; }
table { border-collapse: collapse; font-size: 0.9rem; }
th, td { padding: 0.15rem 1.2rem 0.15rem 0; border-bottom: 1px solid #e5e5e5; vertical-align: top; }
th { white-space: nowrap; }
.scroll, pre { max-height: 28rem; overflow: auto; margin: 0.8rem 0; }
.omitted { border-left: 4px solid #D55E00; background: #fbf3ec; padding: 0.4rem 0.8rem; }
summary { cursor: pointer; }
footer { margin-top: 3rem; color: #555; font-size: 0.85rem; }
@media print { .scroll, pre { max-height: none; } }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Page:
    """`omissions` lists what was left out, each with its reason."""

    def __init__(self, title: str) -> None:
        self.omissions: list[str] = []
        self._title, self._parts = title, list[str]()

    def heading(self, text: str) -> None:
        """Start a section."""
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        """Add prose."""
        self._parts.append(f"<p>{escape(text)}</p>")

    def table(self, rows: Rows, header: bool = True) -> None:
        """Add a table, which scrolls if it is large."""
        self._parts.append(f'<div class="scroll">{html_table(rows, header=header)}</div>')

    def folded(self, summary: str, content: str) -> None:
        """Add HTML that shows on a click."""
        self._parts.append(f"<details><summary>{escape(summary)}</summary>{content}</details>")

    def figure(self, ax: Axes, description: str) -> None:
        """Add the axes' figure, as an image that is part of the page."""
        data = base64.b64encode(render(ax, "svg")).decode()
        self._parts.append(
            f'<img alt="{html.escape(description)}" src="data:image/svg+xml;base64,{data}">'
        )

    def omit(self, what: str, reason: str) -> None:
        """Say that something is missing, here and at the top."""
        self.omissions.append(f"{what}. {reason}")
        self._parts.append(f'<p class="omitted">Left out: {escape(self.omissions[-1])}</p>')

    def to_html(self, footer: str) -> str:
        """The whole file."""
        missing = "; ".join(text.partition(". ")[0] for text in self.omissions)
        notice = [f'<p class="omitted">Left out: {escape(missing)}.</p>'] if missing else []
        return "\n".join(
            [
                '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
                '<meta name="viewport" content="width=device-width, initial-scale=1">',
                f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
                f"<title>{html.escape(printable(self._title))}</title>",
                f"<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{escape(self._title)}</h1>",
                *notice,
                *self._parts,
                f"<footer>{escape(footer)}</footer>\n</body>\n</html>\n",
            ]
        )
