"""Finite groups by their names, such as 12x6 or D7x3, with the generators x, y, z and so on."""

from __future__ import annotations

import functools
import math
import re
from typing import Any, NamedTuple

import numpy as np

from qeckit.algebra.pauli import MAX_QUBITS
from qeckit.codes.group_codes import PermutationGroup
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, shorten

VARIABLES = "xyzwuv"
PERMUTATION_GROUPS = {
    "A4": ("(0 1 2)", "(0 1)(2 3)"),
    "S4": ("(0 1 2 3)", "(0 1)"),
    "SL23": ("(0 3 6)(1 7 4)", "(0 5 1 2)(3 6 7 4)"),
    "A5": ("(0 1 2 3 4)", "(0 1 2)"),
    "S5": ("(0 1 2 3 4)", "(0 1)"),
}
_FORMS = (
    "Write factors with x between them, as in 12x6 or D7x3. A factor is a cyclic group's order, "
    f"Dn, Dicn, Ml.m.r, or one of {', '.join(PERMUTATION_GROUPS)}."
)


class _Metacyclic(NamedTuple):
    """The relations are x^length = 1, yxy⁻¹ = x^twist and y^turns = x^carry.

    The element xⁱyʲ has the number i · turns + j. With one turn, the group is cyclic.
    """

    length: int
    turns: int = 1
    twist: int = 1
    carry: int = 0

    @property
    def order(self) -> int:
        return self.length * self.turns

    @property
    def generators(self) -> list[int]:
        return [self.turns % self.order] + ([1] if self.turns > 1 else [])

    def product(self, first: Array, second: Array) -> Array:
        (i, j), (k, m) = np.divmod(first, self.turns), np.divmod(second, self.turns)
        twists = np.array([pow(self.twist, it, self.length) for it in range(self.turns)])
        carries, turns = np.divmod(j + m, self.turns)
        return np.asarray(
            (i + k * twists[j] + carries * self.carry) % self.length * self.turns + turns
        )


class _Tabulated:
    def __init__(self, permutations: tuple[str, ...]) -> None:
        group = PermutationGroup(permutations)
        self.order, self.generators = group.order, [group.number(it, "") for it in permutations]
        self._table = np.array([group.left(element) for element in range(group.order)])

    def product(self, first: Array, second: Array) -> Array:
        return np.asarray(self._table[first, second])


@functools.lru_cache(maxsize=256)
def _factor(name: str) -> _Metacyclic | _Tabulated | None:
    if name in PERMUTATION_GROUPS:
        return _Tabulated(PERMUTATION_GROUPS[name])
    match = re.fullmatch(r"(C?|D|Dic|M)([1-9]\d{0,8}(?:\.[1-9]\d{0,8})*)", name)
    kind, numbers = (match[1], list(map(int, match[2].split(".")))) if match else ("", [])
    match kind, numbers:
        case "" | "C", [order]:
            return _Metacyclic(order)
        case "D", [length]:
            return _Metacyclic(length, 2, -1)
        case "Dic", [half]:
            return _Metacyclic(2 * half, 2, -1, half)
        case "M", [length, turns, twist] if pow(twist, turns, length) == 1 % length:
            return _Metacyclic(length, turns, twist)
    return None


class NamedGroup:
    """A direct product. Its `variables` stand for the generators of its factors, in their order.

    It is a `Group` of group_codes.py, whose elements are given by their numbers.
    """

    def __init__(self, name: str) -> None:
        factors = [_factor(it) for it in re.split("[x×]", name)]
        self.name, self._factors = name, [it for it in factors if it is not None]
        count = sum(len(it.generators) for it in self._factors)
        if None in factors or count > len(VARIABLES):
            raise QecKitError(f"There is no group '{shorten(name)}'. {_FORMS}")
        self.order = math.prod(it.order for it in self._factors)
        if 2 * self.order > MAX_QUBITS:
            raise QecKitError(
                f"The group {shorten(name)} has {self.order:,} elements, and a code has at most "
                f"{MAX_QUBITS:,} qubits. Choose a smaller one."
            )
        generators, stride = list[int](), self.order
        for factor in self._factors:
            stride //= factor.order
            generators += [stride * it for it in factor.generators]
        self.variables = dict(zip(VARIABLES, generators, strict=False))

    def product(self, first: Array | int, second: Array | int) -> Array:
        """Of two elements, or of arrays of them."""
        total, stride = np.zeros((), np.int64), 1
        for factor in reversed(self._factors):
            own = (np.asarray(it) // stride % factor.order for it in (first, second))
            total, stride = total + stride * factor.product(*own), stride * factor.order
        return total

    def number(self, element: Any, what: str) -> int:
        """The element itself."""
        return int(element)

    def left(self, element: int) -> Array:
        """Entry h is the element times h."""
        return self.product(element, np.arange(self.order))

    def right(self, element: int) -> Array:
        """Entry h is h times the element."""
        return self.product(np.arange(self.order), element)
