"""The flag that reads a code as a subsystem code."""

from __future__ import annotations

from typing import Annotated

from typer import Option

Gauge = Annotated[
    bool,
    Option(
        "--gauge",
        metavar="",
        help="Read the operators as gauge generators of a subsystem code. They need not commute.",
        rich_help_panel="Code from files",
    ),
]
