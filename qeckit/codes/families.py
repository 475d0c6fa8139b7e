"""Families of codes, named as `family:size`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from qeckit.algebra.pauli import MAX_QUBITS
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.errors import QecKitError, shorten, suggestion


def _css(x_checks: list[list[int]], z_checks: list[list[int]], n: int) -> StabilizerCode:
    hx, hz = SparseRows.from_lists(x_checks, n), SparseRows.from_lists(z_checks, n)
    return StabilizerCode.from_css(hx, hz)


def _repetition(n: int) -> StabilizerCode:
    return _css([], [[qubit, qubit + 1] for qubit in range(n - 1)], n)


def _rotated_faces(d: int, kind: str) -> Iterator[list[int]]:
    """The X or Z faces of a chessboard on a d × d grid. X half-faces lie at the top and bottom."""
    for row in range(-1, d):
        for column in range(-1, d):
            inside = 0 <= (column if kind == "X" else row) < d - 1
            if inside and "XZ"[(row + column) % 2] == kind:
                corners = [(row + down, column + right) for down in (0, 1) for right in (0, 1)]
                yield [d * y + x for y, x in corners if 0 <= y < d and 0 <= x < d]


def _surface(d: int) -> StabilizerCode:
    return _css(list(_rotated_faces(d, "X")), list(_rotated_faces(d, "Z")), d * d)


class Family(NamedTuple):
    """How to build a member, and which sizes there are."""

    build: Callable[[int], StabilizerCode]
    parameter: str
    sizes: range | tuple[int, ...]
    description: str

    @property
    def valid_sizes(self) -> str:
        """The sizes, in words."""
        sizes = self.sizes
        if isinstance(sizes, range):
            return f"{sizes[0]}, {sizes[1]}, ..., {sizes[-1]}"
        return ", ".join(map(str, sizes))


def _up_to_limit(least: int, qubits: Callable[[int], int], step: int = 1) -> range:
    too_large = next(size for size in range(least, MAX_QUBITS) if qubits(size) > MAX_QUBITS)
    return range(least, too_large, step)


FAMILIES = {
    "repetition": Family(
        _repetition, "n", range(2, MAX_QUBITS + 1), "Z on each pair of neighbours, [[n,1,1]]"
    ),
    "surface": Family(
        _surface, "d", _up_to_limit(2, lambda d: d * d), "rotated surface code, [[d²,1,d]]"
    ),
}


def family_code(name: str) -> StabilizerCode:
    """The code with a name such as `surface:5`."""
    family_name, _, size = name.partition(":")
    family = FAMILIES.get(family_name)
    if family is None:
        raise QecKitError(
            f"Unknown family '{shorten(family_name)}'.{suggestion(family_name, FAMILIES)} "
            f"The families are: {', '.join(FAMILIES)}."
        )
    if not (size.isdecimal() and len(size) < 10 and int(size) in family.sizes):
        raise QecKitError(
            f"There is no code '{shorten(name)}'. Write {family_name}:{family.parameter} with "
            f"{family.parameter} one of {family.valid_sizes}."
        )
    return family.build(int(size)).renamed(name)
