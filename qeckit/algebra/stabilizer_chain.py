"""A group of permutations that also act as matrices: the order of the matrices, and a search.

This is the random Schreier-Sims method. The chain fixes unit vectors first and then points. It is
complete just when its order is the group's, which is known, so no answer rests on chance.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qeckit.support.compilation import Array

# The work is counted in the bytes of the elements that are multiplied, and a fixed part for each.
_MOST_WORK, _WORK_PER_PRODUCT, _MOST_STORED_BYTES = 4 * 10**9, 10_000, 300 * 10**6
_MIXED_ELEMENTS, _MIXING_STEPS = 10, 40


class Element(NamedTuple):
    """Where each point goes, and a symplectic matrix whose rows are the images of X0, Z0, X1..."""

    points: Array
    matrix: Array

    def then(self, other: Element) -> Element:
        """This one followed by the other."""
        product = self.matrix.astype(np.float32) @ other.matrix.astype(np.float32)
        return Element(other.points[self.points], (product.astype(np.int32) & 1).astype(np.uint8))

    def inverse(self) -> Element:
        """That of a symplectic matrix is its transpose, with X and Z exchanged on both sides."""
        partners = np.arange(len(self.matrix)) ^ 1
        return Element(np.argsort(self.points), self.matrix.T[partners][:, partners])


class _Level(NamedTuple):
    """For each image of its base, an element that gives it and fixes the bases before."""

    image: Callable[[Element], bytes | int]
    generators: list[Element]
    transversal: dict[bytes | int, Element]


class StabilizerChain:
    """`generators` give a group with this `order`. The chain fixes the vectors `rows` in turn.

    Unless it `is_complete`, its work ran out, and it knows only a part of the group.
    """

    def __init__(
        self,
        identity: Element,
        generators: Sequence[Element],
        order: int,
        rows: Sequence[int],
        check: Callable[[], None],
    ) -> None:
        self._identity, self._rows, self._check = identity, rows, check
        self._levels = [self._new_level(_row_image(row)) for row in rows]
        self._bytes = identity.points.nbytes + identity.matrix.nbytes
        self._work = self._stored = 0
        elements = _random_elements(generators)
        while _order(self._levels) < order and self._has_room:
            self._add(next(elements))
        self.is_complete = _order(self._levels) == order

    @property
    def matrix_order(self) -> int:
        """The number of different actions on the chain's vectors."""
        return _order(self._levels[: len(self._rows)])

    @property
    def _has_room(self) -> bool:
        return self._work < _MOST_WORK and self._stored * self._bytes < _MOST_STORED_BYTES

    def _new_level(self, image: Callable[[Element], bytes | int]) -> _Level:
        return _Level(image, [], {image(self._identity): self._identity})

    def _product(self, first: Element, second: Element) -> Element:
        self._work += _WORK_PER_PRODUCT + self._bytes
        self._check()
        return first.then(second)

    def _add(self, element: Element) -> None:
        """Divide it by what the chain has. Whatever is left joins the levels that it reached."""
        for depth, level in enumerate(self._levels):
            if (known := level.transversal.get(level.image(element))) is None:
                self._extend(depth, element)
                return
            if known is not self._identity:
                element = self._product(element, known.inverse())
        if len(moved := np.flatnonzero(element.points != self._identity.points)):
            self._levels.append(self._new_level(lambda it: int(it.points[moved[0]])))
            self._extend(len(self._levels) - 1, element)

    def _extend(self, depth: int, element: Element) -> None:
        for level in self._levels[: depth + 1]:
            level.generators.append(element)
            waiting = [(known, element) for known in level.transversal.values()]
            while waiting and self._has_room:
                product = self._product(*waiting.pop())
                if level.transversal.setdefault(level.image(product), product) is product:
                    waiting += [(product, generator) for generator in level.generators]
                    self._stored += 1

    def with_images(self, images: Array) -> Element | None:
        """An element that takes the chain's first vectors to the rows of `images`, if any does."""
        found = self._identity
        for level, wanted in zip(self._levels, images, strict=False):
            before = (wanted.astype(np.int64) @ found.inverse().matrix % 2).astype(np.uint8)
            if (step := level.transversal.get(before.tobytes())) is None:
                return None
            found = step.then(found)
        return found


def _row_image(row: int) -> Callable[[Element], bytes]:
    return lambda element: bytes(element.matrix[row].tobytes())


def _order(levels: Sequence[_Level]) -> int:
    return math.prod(len(level.transversal) for level in levels)


def _random_elements(generators: Sequence[Element]) -> Iterator[Element]:
    """The generators, and then their products by product replacement."""
    yield from generators
    rng, pool = random.Random(0), list(generators) * -(-_MIXED_ELEMENTS // len(generators))
    element = pool[0]
    while True:
        for _ in range(_MIXING_STEPS // _MIXED_ELEMENTS):
            first, second = rng.sample(range(len(pool)), 2)
            pool[first] = pool[first].then(pool[second])
            element = element.then(pool[first])
        yield element
