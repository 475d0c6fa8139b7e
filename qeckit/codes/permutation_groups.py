"""Finite groups as users give them, and how their elements multiply."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from qeckit.algebra.pauli import MAX_QUBITS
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
