"""What a reader finds in a file, before it is made into a code."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.formats.codes.labels import NO_LABEL, Label
from qeckit.support.errors import QecKitError

_LAYOUTS = {
    "interleaved": re.compile(
        r"(?<!not )(?<!non-)\binter(?:leaved|calated)|\bpair *= *1\b", re.IGNORECASE
    ),
    "zx": re.compile(r"\bH?_?Z *\| *H?_?X\b", re.IGNORECASE),
    "xz": re.compile(r"\bH?_?X *\| *H?_?Z\b|\bpair *= *2\b", re.IGNORECASE),
}


class Listing(NamedTuple):
    """What a file states about its lists of column indices. None is what it leaves open."""

    width: int | None = None
    first_index: int | None = None


@dataclass
class Matrix:
    """A binary matrix, with what the file calls it. `is_titled` if that is prose and no name.

    `bar` is the number of columns before a bar, and `lines` has each row's line number. While
    it has a `listing`, its indices are as the file wrote them, and its width is not settled.
    """

    rows: SparseRows
    label: Label = NO_LABEL
    bar: int | None = None
    negative: Sequence[bool] = ()
    lines: Sequence[int] = ()
    is_titled: bool = False
    listing: Listing | None = None


@dataclass
class Content:
    """Generators, or else matrices. `layout` is the column order if the file states it.

    `groups` are the sizes of the runs of rows between blank lines or comments. `stated` has
    the n and k that the file claims. `may_be_transposed` if its format has two conventions.

    `gauge_label` is set if anything is labelled as gauge operators. Beside stabilizers they are in
    `gauge_paulis` and `gauge_matrices`, and otherwise they take the stabilizers' place.
    """

    form: str
    generators: PauliRows | None = None
    matrices: list[Matrix] = field(default_factory=list)
    has_signs: bool = False
    layout: str | None = None
    logical_x: list[str] | None = None
    logical_z: list[str] | None = None
    logicals: list[Matrix] = field(default_factory=list)
    gauge_label: Label | None = None
    gauge_paulis: list[str] = field(default_factory=list)
    gauge_matrices: list[Matrix] = field(default_factory=list)
    stated: dict[str, int] = field(default_factory=dict)
    may_be_transposed: bool = False
    lines: Sequence[int] = ()
    groups: Sequence[int] = ()
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class LineError(QecKitError):
    """A fault at one line. Whoever opened the file puts its name in front."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")


def several_codes(count: int) -> QecKitError:
    """The refusal of a file that holds more than one code."""
    return QecKitError(f"It holds {count} codes, and one is needed. Save each in its own file.")


def layout_named_in(text: str) -> str | None:
    """The column order that comments state, if they state just one."""
    named = [layout for layout, pattern in _LAYOUTS.items() if pattern.search(text)]
    return named[0] if len(named) == 1 else None
