"""Codes from a group algebra: generalized bicycle codes, two-block codes and lifted products.

One factor multiplies from the left and the other from the right. Those commute in any group, and
so the X checks commute with the Z checks.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from qeckit.algebra.pauli import MAX_QUBITS
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.matrices import check_size
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, check_integer, shorten

# The elements are held as a table with one row each, and this many entries take 200 MB.
_MOST_ENTRIES = 5 * 10**7
_CYCLES = re.compile(r"(?:\s*\((?:[\s,]*[0-9]{1,5}\b)*\s*\))+\s*")


class Group(Protocol):
    """Elements are numbered from 0, which is the identity."""

    order: int

    def number(self, element: Any, what: str) -> int:
        """The number of an element as the user wrote it. `what` names it in a refusal."""
        ...

    def left(self, element: int) -> Array:
        """Entry h is the element times h."""
        ...

    def right(self, element: int) -> Array:
        """Entry h is h times the element."""
        ...


def is_list(value: Any) -> bool:
    """Whether it has items, and is no text."""
    return np.iterable(value) and not isinstance(value, str)


def _is_integer(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


class CyclicGroup:
    """The powers of one shift, each given by its exponent."""

    def __init__(self, order: int) -> None:
        self.order = check_integer("The size", order, 1)

    def number(self, element: Any, what: str) -> int:
        """The exponent, modulo the order."""
        if not _is_integer(element):
            raise QecKitError(f"{what} is {shorten(repr(element))}. Give a whole exponent.")
        return int(element) % self.order

    def left(self, element: int) -> Array:
        """Entry h is the element times h."""
        return (np.arange(self.order) + element) % self.order

    def right(self, element: int) -> Array:
        """Entry h is h times the element."""
        return self.left(element)


def _images(permutation: Any, what: str) -> list[int]:
    """The image of each point, without the fixed points at the end."""
    images = None
    if isinstance(permutation, str) and _CYCLES.fullmatch(permutation):
        cycles = [list(map(int, re.findall("[0-9]+", it))) for it in permutation.split(")")]
        pairs = [pair for it in cycles for pair in zip(it, it[1:] + it[:1], strict=True)]
        if len(moved := dict(pairs)) == len(pairs):
            images = [moved.get(point, point) for point in range(max(moved, default=-1) + 1)]
    elif is_list(permutation) and all(map(_is_integer, permutation)):
        images = [int(image) for image in permutation]
    if images is None or sorted(images) != list(range(len(images))):
        raise QecKitError(
            f"{what} is {shorten(repr(permutation))}, which is no permutation. List the images of "
            "0, 1, 2, ..., each once, as in [1, 2, 0], or write disjoint cycles, as in '(0 1 2)'."
        )
    while images and images[-1] == len(images) - 1:
        images.pop()
    return images


class PermutationGroup:
    """What some permutations generate. In a product, the right factor acts first."""

    def __init__(self, generators: Sequence[Any]) -> None:
        given = [_images(it, f"Generator {i} of the group") for i, it in enumerate(generators)]
        self._degree = max([1, *map(len, given)])
        steps = [self._padded(images) for images in given]
        most = min(MAX_QUBITS // 2, _MOST_ENTRIES // self._degree)
        self._elements = [self._padded([]).tobytes()]
        self._numbers = {self._elements[0]: 0}
        for element in self._elements:  # The list grows until it is closed.
            for step in steps:
                product = step[np.frombuffer(element, np.int32)].tobytes()
                if product not in self._numbers:
                    self._numbers[product] = len(self._elements)
                    self._elements.append(product)
            if len(self._elements) > most:
                raise QecKitError(
                    f"The permutations {shorten(repr(generators))} generate over {most:,} "
                    "elements, which is past the limit. Check them, or choose a smaller group."
                )
        self.order = len(self._elements)

    def _padded(self, images: list[int]) -> Array:
        return np.array([*images, *range(len(images), self._degree)], np.int32)

    def _permutation(self, element: int) -> Array:
        return np.frombuffer(self._elements[element], np.int32)

    def number(self, element: Any, what: str) -> int:
        """The number of a permutation, which must be in the group."""
        number = self._numbers.get(self._padded(_images(element, what)).tobytes())
        if number is None:
            raise QecKitError(
                f"{what} is {shorten(repr(element))}, which is not among the {self.order} elements "
                "of the group. Correct it, or add it to the group's generators."
            )
        return number

    def left(self, element: int) -> Array:
        """Entry h is the element times h."""
        own = self._permutation(element)
        products = (own[self._permutation(other)] for other in range(self.order))
        return np.array([self._numbers[product.tobytes()] for product in products])

    def right(self, element: int) -> Array:
        """Entry h is h times the element."""
        own = self._permutation(element)
        products = (self._permutation(other)[own] for other in range(self.order))
        return np.array([self._numbers[product.tobytes()] for product in products])


def as_group(group: Any) -> Group:
    """The cyclic group of an order, or the group that a list of permutations generates."""
    if isinstance(group, str):
        return PermutationGroup([group])
    return PermutationGroup(list(group)) if is_list(group) else CyclicGroup(group)


# A matrix over the group algebra. Each entry lists the numbers of the elements that it sums.
_Matrix = list[list[list[int]]]


def _sum_of(group: Group, terms: Any, what: str) -> list[int]:
    if not is_list(terms):
        raise QecKitError(f"{what} is {shorten(repr(terms))}. Give a list of its terms.")
    places: dict[int, int] = {}
    for place, term in enumerate(terms):
        first = places.setdefault(group.number(term, f"Term {place} of {what}"), place)
        if first != place:
            raise QecKitError(
                f"Terms {first} and {place} of {what} are the same element of the group, "
                f"{shorten(term)}, so they would cancel. Change one, or remove both."
            )
    return list(places)


def _entry(group: Group, entry: Any, what: str) -> list[int]:
    if entry is None:
        return []
    if is_list(entry):
        return _sum_of(group, entry, what)
    number = group.number(entry, what)
    if isinstance(group, CyclicGroup) and entry == -1:
        raise QecKitError(
            f"{what} is -1, which some tables write for a block of zeros. Write None for that, "
            "or [-1] for the inverse shift."
        )
    return [number]


def _matrix(group: Group, matrix: Any, name: str) -> _Matrix:
    rows = [list(row) if is_list(row) else [] for row in matrix] if is_list(matrix) else []
    if not rows or not rows[0] or any(len(row) != len(rows[0]) for row in rows):
        raise QecKitError(
            f"{name} is {shorten(repr(matrix))}. Give a list of equally long rows, such as "
            "[[0, [1, 2]], [None, 3]]."
        )
    return [
        [_entry(group, entry, f"{name}[{row}][{column}]") for column, entry in enumerate(entries)]
        for row, entries in enumerate(rows)
    ]


def _lifted(
    matrix: _Matrix, order: int, action: Callable[[int], Array], before: int = 1, after: int = 1
) -> SparseRows:
    """I ⊗ matrix ⊗ I, with identities of these sizes, and a permutation matrix for each element."""
    height, width = len(matrix), len(matrix[0])
    action = functools.cache(action)
    outer, inner, member = np.indices((before, after, order)).reshape(3, -1)
    rows, columns = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for row, entries in enumerate(matrix):
        for column, entry in enumerate(entries):
            for element in entry:
                image = action(element)[member]
                rows.append(((outer * height + row) * after + inner) * order + image)
                columns.append(((outer * width + column) * after + inner) * order + member)
    copies = before * after * order
    shape = height * copies, width * copies
    return SparseRows.from_coordinates(np.concatenate(rows), np.concatenate(columns), shape)


def two_block_on(group: Group, a: Any, b: Any) -> StabilizerCode:
    """The code of two lists of the group's elements."""
    check_size(2 * group.order, 2 * group.order)
    left_terms, right_terms = _sum_of(group, a, "a"), _sum_of(group, b, "b")
    if not (left_terms and right_terms):
        raise QecKitError(f"{'b' if left_terms else 'a'} has no terms. Give at least one.")
    left = _lifted([[left_terms]], group.order, group.left)
    right = _lifted([[right_terms]], group.order, group.right)
    return StabilizerCode.from_css(left.beside(right), right.transposed().beside(left.transposed()))


def generalized_bicycle(size: int, a: Sequence[int], b: Sequence[int]) -> StabilizerCode:
    """The code with Hx = [A|B] and Hz = [Bᵀ|Aᵀ], for circulants A and B (arXiv:1904.02703).

    Args:
        size: The size of the circulants. There are twice as many qubits.
        a: The exponents of A's polynomial: [0, 5, 8] is 1 + x⁵ + x⁸.
        b: Those of B's.

    >>> generalized_bicycle(24, [0, 2, 8, 15], [0, 2, 12, 17])
    <StabilizerCode [[48,6]]>
    """
    return two_block_on(CyclicGroup(size), a, b)


def two_block_code(
    group: int | Sequence[Any], a: Sequence[Any], b: Sequence[Any]
) -> StabilizerCode:
    """The code with Hx = [A|B] and Hz = [Bᵀ|Aᵀ] over any finite group (arXiv:2306.16400).

    A multiplies by a sum of elements from the left, and B by another from the right. There are two
    qubits for each element of the group.

    Args:
        group: Permutations that generate the group. Each lists the images of 0, 1, 2, ..., as
            [1, 2, 0] does, or is written in cycles, as "(0 1 2)". A number stands for the cyclic
            group of that order, whose elements are then given by their exponents.
        a: The elements whose sum is A.
        b: The elements whose sum is B.

    >>> two_block_code(["(0 1 2)", "(0 1)"], ["()", "(0 1 2)"], ["()", "(0 1)"])
    <StabilizerCode [[12,2]]>
    """
    return two_block_on(as_group(group), a, b)


def lifted_product(
    group: int | Sequence[Any], a: Sequence[Sequence[Any]], b: Sequence[Sequence[Any]] | None = None
) -> StabilizerCode:
    """Panteleev and Kalachev's product of two matrices over a group algebra (arXiv:2012.04068).

    Hx = [A ⊗ I | I ⊗ Bᵀ] and Hz = [I ⊗ B | Aᵀ ⊗ I], as in `hypergraph_product`. A's entries
    multiply from the left and B's from the right, and a transpose also inverts each element. The
    paper's LP(A, B) has B where this has Bᵀ, so its LP(A, A*) is the default here.

    Args:
        group: The size of the circulants, or permutations, as `two_block_code` takes them.
        a: The rows of A. An entry is a list of the elements that it sums, or None for zero. One
            exponent, or one permutation written in cycles, needs no list.
        b: The rows of B, which by default is A.

    >>> lifted_product(7, [[0, 1, [2, 4]], [3, None, 0]])
    <StabilizerCode [[91,7]]>
    """
    members = as_group(group)
    first = _matrix(members, a, "a")
    second = first if b is None else _matrix(members, b, "b")
    a_rows, a_columns, b_rows, b_columns = len(first), len(first[0]), len(second), len(second[0])
    check_size(
        members.order * (a_rows * b_columns + a_columns * b_rows),
        members.order * (a_columns * b_columns + a_rows * b_rows),
    )
    left = functools.partial(_lifted, first, members.order, members.left)
    right = functools.partial(_lifted, second, members.order, members.right)
    hx = left(after=b_columns).beside(right(before=a_rows).transposed())
    hz = right(before=a_columns).beside(left(after=b_rows).transposed())
    return StabilizerCode.from_css(hx, hz)
