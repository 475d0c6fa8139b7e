"""Families of codes, named as `family:size`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from qeckit.algebra.pauli import MAX_QUBITS
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.constructions import bivariate_bicycle
from qeckit.codes.polynomial_codes import NAMED_BY_CONTENT
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of
from qeckit.codes.subsystem_code import AnyCode, SubsystemCode
from qeckit.support.errors import QecKitError, shorten, suggestion


def _css(x_checks: list[list[int]], z_checks: list[list[int]], n: int) -> StabilizerCode:
    hx, hz = SparseRows.from_lists(x_checks, n), SparseRows.from_lists(z_checks, n)
    return StabilizerCode.from_css(hx, hz)


def _repetition(n: int) -> StabilizerCode:
    return _css([], [[qubit, qubit + 1] for qubit in range(n - 1)], n)


def _rotated_faces(rows: int, columns: int, kind: str) -> Iterator[list[int]]:
    """The X or Z faces of a chessboard on a grid. X half-faces lie at the top and bottom."""
    for row in range(-1, rows):
        for column in range(-1, columns):
            inside = 0 <= column < columns - 1 if kind == "X" else 0 <= row < rows - 1
            if inside and "XZ"[(row + column) % 2] == kind:
                corners = [(row + down, column + right) for down in (0, 1) for right in (0, 1)]
                yield [columns * y + x for y, x in corners if 0 <= y < rows and 0 <= x < columns]


def _surface(rows: int, columns: int) -> StabilizerCode:
    """Logical X runs down a column and logical Z along a row, so dX = rows and dZ = columns."""
    x_faces, z_faces = (list(_rotated_faces(rows, columns, kind)) for kind in "XZ")
    return _css(x_faces, z_faces, rows * columns)


def _xzzx(rows: int, columns: int) -> StabilizerCode:
    """The rotated surface code with H on every other qubit."""
    x, z, _ = rows_of(_surface(rows, columns))
    both = x.beside(z)
    n = rows * columns
    qubits = np.arange(n)
    swapped = n * ((qubits // columns + qubits % columns) % 2)
    halves = both.take_columns(qubits + swapped), both.take_columns(qubits + n - swapped)
    return StabilizerCode(PauliRows.from_halves(*halves))


def _bacon_shor(rows: int, columns: int) -> SubsystemCode:
    """XX on neighbours in a row and ZZ in a column, so dX = rows and dZ = columns."""
    n = rows * columns
    across = [[qubit, qubit + 1] for qubit in range(n) if (qubit + 1) % columns]
    down = [[qubit, qubit + columns] for qubit in range(n - columns)]
    hx, hz = SparseRows.from_lists(across, n), SparseRows.from_lists(down, n)
    return SubsystemCode(PauliRows.from_css(hx, hz))


def _toric(size: int) -> StabilizerCode:
    return bivariate_bicycle(size, size, "1 + x", "1 + y")


def _color(d: int) -> StabilizerCode:
    """A triangle of the triangular lattice, in which every third point is the centre of a face."""
    side = 3 * (d - 1) // 2
    points = [(row, column) for row in range(side + 1) for column in range(row + 1)]
    numbers = {point: index for index, point in enumerate(p for p in points if sum(p) % 3 != 1)}
    around = [(-1, -1), (-1, 0), (0, -1), (0, 1), (1, 0), (1, 1)]
    rings = (
        [(y + down, x + right) for down, right in around] for y, x in points if (y + x) % 3 == 1
    )
    faces = [[numbers[point] for point in ring if point in numbers] for ring in rings]
    return _css(faces, faces, len(numbers))


# Bravyi et al., arXiv:2308.07915, table 3
_BICYCLES = {
    72: (6, 6, "x^3 + y + y^2", "y^3 + x + x^2"),
    90: (15, 3, "x^9 + y + y^2", "1 + x^2 + x^7"),
    108: (9, 6, "x^3 + y + y^2", "y^3 + x + x^2"),
    144: (12, 6, "x^3 + y + y^2", "y^3 + x + x^2"),
    288: (12, 12, "x^3 + y^2 + y^7", "y^3 + x + x^2"),
    360: (30, 6, "x^9 + y + y^2", "y^3 + x^25 + x^26"),
}
NICKNAMES = {"gross": "bb:144"}


class Family(NamedTuple):
    """How to build a member, and which sizes there are.

    A family on a grid is built from its rows and columns, which `3x5` gives apart and `3` together.
    """

    build: Callable[..., AnyCode]
    parameter: str
    sizes: range | tuple[int, ...]
    description: str
    on_grid: bool = False

    @property
    def valid_sizes(self) -> str:
        """The sizes, in words."""
        sizes = self.sizes
        if isinstance(sizes, range):
            return f"{sizes[0]}, {sizes[1]}, ..., {sizes[-1]}"
        return ", ".join(map(str, sizes))

    def arguments(self, size: str) -> tuple[int, ...] | None:
        """What `build` takes for the text after the colon, or None if there is no such member."""
        if self.on_grid and (sides := re.fullmatch(r"(\d{1,9})[x×](\d{1,9})", size)):
            rows, columns = map(int, sides.groups())
            fits = min(rows, columns) >= self.sizes[0] and rows * columns <= MAX_QUBITS
            return (rows, columns) if fits else None
        if not re.fullmatch(r"\d{1,9}", size) or int(size) not in self.sizes:
            return None
        return (int(size), int(size)) if self.on_grid else (int(size),)


def _up_to_limit(least: int, qubits: Callable[[int], int], step: int = 1) -> range:
    too_large = next(size for size in range(least, MAX_QUBITS) if qubits(size) > MAX_QUBITS)
    return range(least, too_large, step)


_SIDES = _up_to_limit(2, lambda d: d * d)
FAMILIES = {
    "repetition": Family(
        _repetition, "n", range(2, MAX_QUBITS + 1), "Z on each pair of neighbours, [[n,1,1]]"
    ),
    "surface": Family(
        _surface, "d", _SIDES, "rotated surface code, [[d²,1,d]]; 3x5 has dX = 3, dZ = 5", True
    ),
    "xzzx": Family(_xzzx, "d", _SIDES, "rotated XZZX code, [[d²,1,d]]; also 3x5", True),
    "toric": Family(
        _toric, "L", _up_to_limit(2, lambda size: 2 * size**2), "toric code, [[2L²,2,L]]"
    ),
    "color": Family(
        _color,
        "d",
        _up_to_limit(3, lambda d: (3 * d * d + 1) // 4, 2),
        "triangular 6.6.6 colour code, odd d, [[(3d²+1)/4,1,d]]",
    ),
    "bb": Family(
        lambda n: bivariate_bicycle(*_BICYCLES[n]),
        "n",
        tuple(_BICYCLES),
        "bivariate bicycle code: n = 72, 90, 108, 144 (also `gross`), 288, 360",
    ),
    "bacon-shor": Family(
        _bacon_shor, "d", _SIDES, "Bacon–Shor subsystem code, [[d²,1,d]]; also 2x3", True
    ),
}


def family_code(name: str) -> AnyCode:
    """The code with a name such as `surface:5`."""
    family_name, _, size = NICKNAMES.get(name, name).partition(":")
    family = FAMILIES.get(family_name)
    if family is None:
        known = [*FAMILIES, *NAMED_BY_CONTENT]
        raise QecKitError(
            f"Unknown family '{shorten(family_name)}'.{suggestion(family_name, known)} "
            f"The families are: {', '.join(known)}."
        )
    arguments = family.arguments(size)
    if arguments is None:
        remedy = f"{family_name}:{family.parameter} with {family.parameter} one of "
        remedy += family.valid_sizes
        if family.on_grid:
            remedy += (
                f", or {family_name}:3x5 for 3 rows and 5 columns, with at least "
                f"{family.sizes[0]} of each and at most {MAX_QUBITS:,} qubits"
            )
        raise QecKitError(f"There is no code '{shorten(name)}'. Write {remedy}.")
    return family.build(*arguments).renamed(name)
