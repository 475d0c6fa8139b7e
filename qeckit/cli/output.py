"""Plain text on standard output, which never interprets what a user typed."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qeckit.algebra.pauli import Pauli


def printable(text: str) -> str:
    """The text with terminal control characters made harmless."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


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
    """Print aligned columns. Nothing is wrapped or cut, so values can be copied."""
    cells = [["-" if cell is None else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        say(" " * indent + "  ".join(padded).rstrip())


def show(pauli: Pauli) -> str:
    """A Pauli operator in the form that reads best at its length."""
    return str(pauli) if pauli.n <= 50 else pauli.sparse()


def report_written(path: str, as_json: bool) -> None:
    """End a command whose result is a file."""
    note(f"Wrote {path}")
    if as_json:
        print_json({"output": path})
