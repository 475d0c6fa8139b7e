"""The merged code of an operator and a graph on its qubits.

Each vertex gets a check: its Pauli of the operator, times X on its edges. The product of those is
the operator. A generator that anticommutes with it at some vertices gains Z on paths that pair
them. Each cycle that no relation among the generators gives gets a Z check. For an operator that
is all Z, the edges have X and Z exchanged, so that a CSS code stays one.

A set of edges is an integer, with bit e for edge e.
"""

from __future__ import annotations

import functools
import itertools
import operator
from collections import deque
from collections.abc import Iterable, Sequence
from functools import cached_property

from qeckit.algebra import gf2
from qeckit.algebra.pauli import Pauli, set_bits
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of

Edge = tuple[int, int]
# Up to this many vertices are paired in every possible way.
_MOST_PAIRED_EXACTLY = 6


def _sum(edge_sets: Iterable[int]) -> int:
    return functools.reduce(operator.xor, edge_sets, 0)


def pairing(vertices: Sequence[int], distances: Sequence[Sequence[int]]) -> list[Edge]:
    """An even number of vertices in pairs that lie close together."""
    if len(vertices) == 2:
        return [(vertices[0], vertices[1])]
    pairs = list(itertools.combinations(vertices, 2))
    if len(vertices) > _MOST_PAIRED_EXACTLY:
        firsts = [min(pairs, key=lambda pair: distances[pair[0]][pair[1]])]
    else:
        firsts = pairs[: len(vertices) - 1]
    options = (
        [pair, *pairing([it for it in vertices if it not in pair], distances)] for pair in firsts
    )
    return min(options, key=lambda option: sum(distances[a][b] for a, b in option))


def centralizer(code: StabilizerCode, pauli: Pauli) -> tuple[list[Pauli], Pauli]:
    """Generators of the logical operators that commute with this one, and one that does not."""
    logicals = [*code.logical_x, *code.logical_z]
    partner = next(it for it in logicals if not it.commutes(pauli))
    others = (it for it in logicals if it is not partner)
    return [it if it.commutes(pauli) else (it * partner).unsigned() for it in others], partner


class Support:
    """A logical operator, whose qubits are the vertices. `odd` has those of each generator."""

    def __init__(self, code: StabilizerCode, operator: Pauli) -> None:
        self.code, self.operator, self.size = code, operator, operator.weight
        self.qubits = [qubit for qubit, _ in operator.terms]
        self._vertex_of = {qubit: vertex for vertex, qubit in enumerate(self.qubits)}
        every = enumerate(map(self.odd_vertices, code.generators))
        self.odd = {index: vertices for index, vertices in every if vertices}

    def odd_vertices(self, pauli: Pauli) -> list[int]:
        """Those at which it anticommutes with the operator."""
        clashes = (pauli.x & self.operator.z) ^ (pauli.z & self.operator.x)
        return [self._vertex_of[qubit] for qubit in set_bits(clashes)]

    @cached_property
    def relations(self) -> list[list[int]]:
        """For each product of generators that is I, its members that have odd vertices."""
        rows = rows_of(self.code)
        if rows.height == self.code.rank:
            return []
        products = gf2.null_space(rows.x.beside(rows.z).transposed().to_packed(), rows.height)
        return [[it for it in set_bits(own) if it in self.odd] for own in gf2.to_integers(products)]

    @property
    def least_weight(self) -> int:
        """No graph gives a merged code whose heaviest check is lighter than this."""
        weights = rows_of(self.code).weights.tolist()
        deformed = (weights[index] + len(own) // 2 for index, own in self.odd.items())
        return int(max(min(self.size, 3), *weights, *deformed))


class MergedCode:
    """The generators are the code's own, then one for each vertex, and then those of the cycles.

    The graph must be connected. Edge e is the qubit n + e, which starts and is read in the basis
    of `path_pauli`. `paths` has the edges that each of the code's generators gains.
    """

    def __init__(self, support: Support, edges: Iterable[Edge]) -> None:
        self.support, self.edges = support, sorted(edges)
        self.n = support.code.n + len(self.edges)
        self.vertex_pauli, self.path_pauli = ("X", "Z") if support.operator.x else ("Z", "X")
        self._neighbours: list[list[tuple[int, int]]] = [[] for _ in range(support.size)]
        for index, (a, b) in enumerate(self.edges):
            self._neighbours[a].append((b, index))
            self._neighbours[b].append((a, index))
        self._between = [self._shortest_paths(vertex) for vertex in range(support.size)]
        distances = [[path.bit_count() for path in own] for own in self._between]
        self.paths = {
            index: _sum(self._between[a][b] for a, b in pairing(vertices, distances))
            for index, vertices in support.odd.items()
        }
        self.cycles = self._short_cycles()

    def _shortest_paths(self, start: int) -> list[int]:
        paths, waiting = {start: 0}, deque([start])
        while waiting:
            vertex = waiting.popleft()
            for other, edge in self._neighbours[vertex]:
                if other not in paths:
                    paths[other] = paths[vertex] | 1 << edge
                    waiting.append(other)
        return [paths[vertex] for vertex in range(self.support.size)]

    def _short_cycles(self) -> list[int]:
        """The shortest that complete those of the relations to a basis, by Horton's method."""
        candidates = {
            paths[a] ^ paths[b] ^ 1 << index
            for paths in self._between
            for index, (a, b) in enumerate(self.edges)
        }
        echelon: dict[int, int] = {}

        def is_new(cycle: int) -> bool:
            while cycle and cycle.bit_length() in echelon:
                cycle ^= echelon[cycle.bit_length()]
            if cycle:
                echelon[cycle.bit_length()] = cycle
            return cycle != 0

        for relation in self.support.relations:
            is_new(_sum(self.paths[index] for index in relation))
        missing = len(self.edges) - self.support.size + 1 - len(echelon)
        by_length = sorted(candidates, key=lambda cycle: (cycle.bit_count(), cycle))
        return list(itertools.islice(filter(is_new, by_length), missing))

    def path_of(self, pauli: Pauli) -> int:
        """The edges from the first vertex to each at which the Pauli anticommutes.

        After the split, their results say how the Pauli has changed.
        """
        return _sum(self._between[0][vertex] for vertex in self.support.odd_vertices(pauli))

    def side_of(self, cut: int) -> list[bool]:
        """For each vertex, whether these edges part it from the first."""
        return [(path & cut).bit_count() % 2 == 1 for path in self._between[0]]

    def _with_edges(self, pauli: Pauli, letter: str, edges: int) -> Pauli:
        edges <<= pauli.n
        x, z = (pauli.x | edges, pauli.z) if letter == "X" else (pauli.x, pauli.z | edges)
        return Pauli.from_bits(self.n, x, z, pauli.phase)

    @property
    def outcome(self) -> range:
        """The generators of the vertices, whose product is the operator."""
        first = len(self.support.code.generators)
        return range(first, first + self.support.size)

    @cached_property
    def generators(self) -> tuple[Pauli, ...]:
        """The first vertex has the operator's sign."""
        code, measured = self.support.code, self.support.operator
        deformed = [
            self._with_edges(generator, self.path_pauli, self.paths.get(index, 0))
            for index, generator in enumerate(code.generators)
        ]
        vertices = [
            self._with_edges(
                Pauli.from_terms(code.n, [term]),
                self.vertex_pauli,
                sum(1 << edge for _, edge in neighbours),
            )
            for term, neighbours in zip(measured.terms, self._neighbours, strict=True)
        ]
        if measured.phase:
            vertices[0] = -vertices[0]
        identity = Pauli.from_bits(code.n)
        cycles = [self._with_edges(identity, self.path_pauli, cycle) for cycle in self.cycles]
        return (*deformed, *vertices, *cycles)

    @cached_property
    def code(self) -> StabilizerCode:
        """As a code of its own, with one logical qubit fewer."""
        return StabilizerCode(self.generators)

    @cached_property
    def tracked(self) -> list[Pauli]:
        """The logical operators that must survive the measurement. The measured one is among them.

        The vertices' checks are random at the merge and are lost at the split. So an error that
        flips one of these is caught in every round only if some other generator detects it.
        """
        kept, _ = centralizer(self.support.code, self.support.operator)
        return [self._with_edges(it, self.path_pauli, self.path_of(it)) for it in kept]

    @property
    def added(self) -> int:
        """The number of qubits and checks that the code did not have."""
        return len(self.edges) + self.support.size + len(self.cycles)

    @property
    def max_weight(self) -> int:
        """That of the heaviest generator."""
        return max(generator.weight for generator in self.generators)
