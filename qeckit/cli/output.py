"""Plain text on standard output, which never interprets what a user typed."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable, Sequence

from qeckit.support.display import text_table
from qeckit.support.errors import printable


def say(text: str = "") -> None:
    """Print a line of the result."""
    print(printable(text))


def note(text: str) -> None:
    """Print a line that is no part of the result."""
    print(printable(text), file=sys.stderr)


def print_json(value: object) -> None:
    """Print the one JSON value of a command."""
    print(json.dumps(value, indent=1, allow_nan=False))


def print_table(rows: Iterable[Sequence[object]], indent: int = 0) -> None:
    """Print aligned columns."""
    if table := text_table(rows, indent):
        print(table)


def report_written(path: str, as_json: bool) -> None:
    """End a command whose result is a file."""
    note(f"Wrote {path}")
    if as_json:
        print_json({"output": path})
