"""Automorphisms and isomorphisms of coloured graphs, by individualisation and refinement.

This is the scheme of McKay and Piperno (arXiv:1301.1493) without canonical labels. Colours are
hashes, which any isomorphism preserves; a map is accepted only after its edges are compared.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qeckit.algebra.components import join
from qeckit.algebra.randomness import scramble
from qeckit.algebra.sparse import SparseRows
from qeckit.support.compilation import Array, inlined, int64, kernel

_MARK = np.uint64(0x5851F42D4C957F2D)


@inlined
def _count_colours(colours: Array, table: Array) -> int:
    table[:] = 0
    count, mask = 0, np.uint64(len(table) - 1)
    for colour in colours:
        slot = colour & mask
        while table[slot] != 0 and table[slot] != colour:
            slot = (slot + np.uint64(1)) & mask
        count += table[slot] == 0
        table[slot] = colour
    return count


@kernel
def _refine(neighbours: SparseRows, colours: Array, mixed: Array, table: Array) -> int:
    """Recolour each vertex by its neighbours' colours until no class splits. Counts the classes."""
    count = int64(0)
    while True:
        for vertex in range(len(colours)):
            mixed[vertex] = scramble(colours[vertex] + _MARK)
        for vertex in range(len(colours)):
            total = colours[vertex]
            for entry in range(neighbours.starts[vertex], neighbours.starts[vertex + 1]):
                total += mixed[np.uint32(neighbours.indices[np.uint64(entry)])]
            colours[vertex] = scramble(total) | np.uint64(1 << 62)
        refined = _count_colours(colours, table)
        if refined <= count:
            return refined
        count = refined


class _Node(NamedTuple):
    """A refined colouring. Isomorphic ones have equal signatures."""

    colours: Array
    signature: tuple[int, int]

    def cell(self, colour: np.uint64) -> list[int]:
        return list(np.flatnonzero(self.colours == colour).tolist())


class Group(NamedTuple):
    """Permutations that generate a group, and its order."""

    generators: list[Array]
    order: int


class ColouredGraph:
    """An undirected graph. `check` is called often, and may raise to end a search.

    Only the first `key_vertices` are branched on while any of them is still alike to another. A
    map from this graph counts only if `accepts` says so; those it accepts must be a group.
    """

    def __init__(
        self,
        edges: tuple[Array, Array],
        colours: Array,
        key_vertices: int,
        check: Callable[[], None],
        accepts: Callable[[Array], bool] | None = None,
    ) -> None:
        size, ends = len(colours), (np.concatenate(edges), np.concatenate(edges[::-1]))
        self._neighbours = SparseRows.from_coordinates(*ends, (size, size))
        self._owners = self._neighbours.owners
        self._edge_keys = self._owners * size + self._neighbours.indices
        self._colours, self._key_vertices, self._check = colours, key_vertices, check
        self._accepts = accepts
        self._buffers = np.empty(size, np.uint64), np.empty(2 << size.bit_length(), np.uint64)

    def _refined(self, colours: Array, vertex: int | None = None) -> _Node:
        self._check()
        colours = colours.astype(np.uint64)
        if vertex is not None:
            colours[vertex] ^= _MARK
        count = _refine(self._neighbours, colours, *self._buffers)
        return _Node(colours, (count, int(colours.sum())))

    @cached_property
    def _path(self) -> list[tuple[_Node, int]]:
        """Colourings down to a discrete one, each with the vertex singled out next, or -1."""
        path, node = [], self._refined(self._colours)
        while node.signature[0] < len(node.colours):
            for colours in (node.colours[: self._key_vertices], node.colours):
                _, firsts, sizes = np.unique(colours, return_index=True, return_counts=True)
                if sizes.max(initial=0) > 1:
                    break
            vertex = int(firsts[sizes.argmax()])
            path.append((node, vertex))
            node = self._refined(node.colours, vertex)
        return [*path, (node, -1)]

    def _guess(self, depth: int, other: ColouredGraph, node: _Node) -> Array | None:
        """The map that pairs the vertices of each colour in order, if it is an isomorphism."""
        mapping = np.empty(len(node.colours), np.int64)
        mapping[np.argsort(self._path[depth][0].colours, kind="stable")] = np.argsort(
            node.colours, kind="stable"
        )
        keys = mapping[self._owners] * len(mapping) + mapping[self._neighbours.indices]
        same_colours = np.array_equal(other._colours[mapping], self._colours)
        if not (same_colours and np.array_equal(np.sort(keys), other._edge_keys)):
            return None
        return mapping if self._accepts is None or self._accepts(mapping) else None

    def _extend(self, depth: int, other: ColouredGraph, node: _Node) -> Array | None:
        """An isomorphism that takes our colouring at this depth to one of the other graph's."""
        stack = [iter([node])]
        while stack:
            level, candidate = depth + len(stack) - 1, next(stack[-1], None)
            if candidate is None:
                stack.pop()
            elif candidate.signature == self._path[level][0].signature:
                ours, vertex = self._path[level]
                if (vertex < 0 or level == depth) and (
                    found := self._guess(level, other, candidate)
                ) is not None:
                    return found
                if vertex >= 0:
                    stack.append(other._children(candidate, ours.colours[vertex]))
        return None

    def _children(self, node: _Node, colour: np.uint64) -> Iterator[_Node]:
        return (self._refined(node.colours, vertex) for vertex in node.cell(colour))

    def automorphisms(self, generators: list[Array] | None = None) -> Group:
        """The automorphism group. Generators are appended to the given list as they are found.

        Going up the path, the generators so far fix all earlier vertices, so the order is the
        product of the sizes of their orbits.
        """
        generators = [] if generators is None else generators
        orbits, order = np.arange(len(self._colours)), 1
        for depth in reversed(range(len(self._path) - 1)):
            node, base = self._path[depth]
            failed: list[int] = []
            for vertex in node.cell(node.colours[base]):
                if orbits[vertex] == orbits[base] or orbits[vertex] in orbits[failed]:
                    continue
                found = self._extend(depth + 1, self, self._refined(node.colours, vertex))
                if found is None:
                    failed.append(vertex)
                else:
                    generators.append(found)
                    join(orbits, np.arange(len(found)), found)
            order *= int(np.count_nonzero(orbits == orbits[base]))
        return Group(generators, order)

    def isomorphism(self, other: ColouredGraph) -> Array | None:
        """The vertex of the other graph for each of ours, or None if there is no isomorphism."""
        if (len(self._colours), len(self._edge_keys)) != (
            len(other._colours),
            len(other._edge_keys),
        ):
            return None
        return self._extend(0, other, other._refined(other._colours))
