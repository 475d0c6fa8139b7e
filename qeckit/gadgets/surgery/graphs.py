"""Small graphs on an operator's qubits that keep the checks light, and are thick across some cuts.

A graph is *repaired* by adding the edge that removes the most violations, again and again. A
violation is a missing edge across a cut, or an edge too many on a generator's paths. Taking out a
few edges and repairing the rest gives a neighbour, and so a walk towards smaller graphs.
"""

from __future__ import annotations

import itertools
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qeckit.algebra.components import join
from qeckit.algebra.pauli import set_bits
from qeckit.gadgets.surgery import costs
from qeckit.gadgets.surgery.merged_code import Edge, MergedCode, Support, pairing
from qeckit.support.compilation import Array

# A step of the walk takes out one of these numbers of edges.
_REMOVED_EDGES = (1, 1, 2, 2, 3, 4)


class _LongPaths(NamedTuple):
    """The pairs of a generator's odd vertices, and the most edges that their paths may have."""

    pairs: list[Edge]
    room: int


class GraphSearch:
    """For checks of at most `max_weight`. `work` counts the nominal seconds that it has taken."""

    def __init__(self, support: Support, max_weight: int) -> None:
        self.support, self.max_weight, self.work = support, max_weight, 0.0
        self._random, self._noise = random.Random(0), np.random.default_rng(0)
        self._rooms: dict[tuple[int, ...], int] = {}
        for index, vertices in support.odd.items():
            room = max_weight - support.code.generators[index].weight
            self._rooms[*vertices] = min(room, self._rooms.get((*vertices,), room))
        self._far = 1 + max(self._rooms.values(), default=0)
        self._sides, self._needs = np.zeros((0, support.size), bool), np.zeros(0, np.int64)

    def require(self, side: Sequence[bool], edges: int) -> None:
        """From now on, at least so many edges must leave these vertices."""
        self._sides, self._needs = np.vstack([self._sides, side]), np.append(self._needs, edges)

    def first_edges(self) -> list[Edge]:
        """An edge for each pair of odd vertices, and a ladder between the parts that this gives."""
        size, edges = self.support.size, list[Edge]()
        lengths, degrees = [[2] * size for _ in range(size)], [0] * size
        for vertices in sorted(self._rooms, key=len):
            for a, b in pairing(vertices, lengths):
                if lengths[a][b] > 1 and max(degrees[a], degrees[b]) < self.max_weight - 1:
                    edges.append((a, b))
                    lengths[a][b], degrees[a], degrees[b] = 1, degrees[a] + 1, degrees[b] + 1
        for first, second in itertools.pairwise(_walked_parts(size, edges)):
            for a, b in zip(first, second, strict=False):
                if max(degrees[a], degrees[b]) < self.max_weight - 1:
                    edges.append((min(a, b), max(a, b)))
                    degrees[a], degrees[b] = degrees[a] + 1, degrees[b] + 1
        return edges

    def completed(self, edges: list[Edge]) -> MergedCode | None:
        """With the edges that it lacks, and a chord across each cycle that is too long."""
        while (repaired := self._repaired(edges, self.support.size**2)) is not None:
            merged = self._merged(repaired)
            longest = max(merged.cycles, key=int.bit_count, default=0)
            if longest.bit_count() <= self.max_weight:
                return merged
            if (chord := self._chord(merged, longest)) is None:
                return None
            edges = [*repaired, chord]
        return None

    def neighbour(self, edges: list[Edge], most_edges: int) -> list[Edge] | None:
        """Another graph without violations, though its cycles may be too long."""
        removed = min(len(edges), self._random.choice(_REMOVED_EDGES))
        return self._repaired(self._random.sample(edges, len(edges) - removed), most_edges)

    def _merged(self, edges: list[Edge]) -> MergedCode:
        self.work += costs.VERTEX_AND_EDGE * self.support.size * len(edges)
        return MergedCode(self.support, edges)

    def _adjacency(self, edges: list[Edge]) -> Array:
        adjacency = np.zeros((self.support.size,) * 2, np.float32)
        adjacency[*_ends(edges)] = 1
        return adjacency + adjacency.T

    def _distances(self, adjacency: Array, far: int) -> Array:
        """Any from `far` on count as that."""
        reached = np.eye(len(adjacency), dtype=np.float32)
        steps, distances = adjacency + reached, np.full(adjacency.shape, far)
        for _ in range(far):
            distances -= reached > 0
            reached = np.minimum(reached @ steps, 1)
        return distances

    def _open_pairs(self, adjacency: Array) -> Array:
        """Where an edge may be added."""
        has_room = adjacency.sum(axis=0) < self.max_weight - 1
        return np.asarray(np.triu((adjacency == 0) & has_room & has_room[:, None], 1))

    def _chord(self, merged: MergedCode, cycle: int) -> Edge | None:
        ring = self._adjacency([merged.edges[index] for index in set_bits(cycle)])
        distances = self._distances(ring, cycle.bit_count())
        distances[distances == cycle.bit_count()] = 0
        scores = np.where(self._open_pairs(self._adjacency(merged.edges)), distances, 0)
        a, b = divmod(int(scores.argmax()), len(scores))
        return (a, b) if scores[a, b] else None

    def _thin_cuts(self, edges: list[Edge]) -> Array:
        """The sides of the cuts with too few edges. A part that is cut off is one of those."""
        first, second = _ends(edges)
        crossing = (self._sides[:, first] != self._sides[:, second]).sum(axis=1)
        join(parts := np.arange(self.support.size), first, second)
        apart = parts == np.unique(parts)[1:, None]
        return np.vstack([self._sides[crossing < self._needs], apart])

    def _long_paths(self, distances: list[list[int]]) -> list[_LongPaths]:
        every = (_LongPaths(pairing(it, distances), room) for it, room in self._rooms.items())
        return [it for it in every if sum(distances[a][b] for a, b in it.pairs) > it.room]

    def _repaired(self, edges: list[Edge], most_edges: int) -> list[Edge] | None:
        edges, size = list(edges), self.support.size
        while True:
            self.work += costs.VIOLATIONS + costs.MET_GENERATOR * len(self._rooms)
            self.work += costs.DISTANCE_ENTRY * self._far * size**2
            adjacency = self._adjacency(edges)
            distances = self._distances(adjacency, self._far)
            cuts, paths = self._thin_cuts(edges), self._long_paths(distances.tolist())
            if not len(cuts) and not paths:
                return edges
            if len(edges) >= most_edges:
                return None
            self.work += costs.CANDIDATE_EDGE * size**2 * (1 + len(paths))
            crossing = cuts.T.astype(np.float32) @ ~cuts
            gains = crossing + crossing.T + sum(_saving(it, distances) for it in paths)
            gains *= self._open_pairs(adjacency)
            if not gains.any():
                return None
            a, b = divmod(int((gains + self._noise.random(gains.shape)).argmax()), size)
            edges.append((a, b))


def _ends(edges: list[Edge]) -> Array:
    return np.array(edges, np.int64).reshape(-1, 2).T


def _saving(paths: _LongPaths, distances: Array) -> Array:
    """For each new edge, by how much it would cut the excess of these paths."""
    before, after = 0, np.zeros_like(distances)
    for a, b in paths.pairs:
        through = distances[a][:, None] + 1 + distances[b]
        after += np.minimum(np.minimum(through, through.T), distances[a, b])
        before += distances[a, b]
    return np.asarray(before - np.maximum(after, paths.room))


def _walked_parts(size: int, edges: list[Edge]) -> list[list[int]]:
    """Each connected part, depth first from a vertex with few edges. A path comes in its order."""
    neighbours: list[list[int]] = [[] for _ in range(size)]
    for a, b in edges:
        neighbours[a].append(b)
        neighbours[b].append(a)
    parts, seen = [], set[int]()
    for start in sorted(range(size), key=lambda vertex: len(neighbours[vertex])):
        part, waiting = [], [start]
        while waiting:
            if (vertex := waiting.pop()) not in seen:
                seen.add(vertex)
                part.append(vertex)
                waiting += neighbours[vertex]
        if part:
            parts.append(part)
    return parts
