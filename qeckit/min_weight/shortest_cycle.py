"""Problems in which each fault flips at most two checks: a solution is then a cycle in a graph.

Checks are nodes, with one more for the boundary, and faults are edges. A breadth-first tree from a
node of the shortest cycle that has a logical effect finds that cycle, as two paths and one edge.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.min_weight.problem import Bracket, Problem
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array, inlined, int64, is_raised, kernel

_UNSEEN, _REMOVED = -1, -2


class _Graph(NamedTuple):
    """`edges` lists each node's edges. An edge's two nodes add up to end_sums[edge]."""

    edges: SparseRows
    end_sums: Array
    effects: Array


class _Tree(NamedTuple):
    """For each node: its depth, the edge to its parent, and the effect of its path."""

    depths: Array
    parents: Array
    effects: Array
    queue: Array


@inlined
def _closes_logical_cycle(graph: _Graph, tree: _Tree, node: int, edge: int, other: int) -> bool:
    total = np.uint64(0)
    for word in range(graph.effects.shape[1]):
        total |= tree.effects[node, word] ^ graph.effects[edge, word] ^ tree.effects[other, word]
    return bool(total)


@inlined
def _write_path(graph: _Graph, tree: _Tree, node: int, cycle: Array, length: int) -> int:
    for _ in range(tree.depths[node]):
        cycle[length] = tree.parents[node]
        node = graph.end_sums[cycle[length]] - node
        length += 1
    return length


@inlined
def _search_from(graph: _Graph, tree: _Tree, root: int, cycle: Array, best: int) -> int:
    """Improve on the best cycle. Then remove the root, or its whole component if that has none."""
    tree.queue[0], tree.depths[root] = root, 0
    tree.effects[root] = 0
    head, tail, any_cycle = 0, 1, False
    while head < tail and not (any_cycle and 2 * tree.depths[tree.queue[head]] + 1 >= best):
        node = tree.queue[head]
        head += 1
        for edge in graph.edges.indices[graph.edges.starts[node] : graph.edges.starts[node + 1]]:
            other = graph.end_sums[edge] - node
            if tree.depths[other] == _UNSEEN:
                tree.depths[other], tree.parents[other] = tree.depths[node] + 1, edge
                for word in range(graph.effects.shape[1]):
                    tree.effects[other, word] = tree.effects[node, word] ^ graph.effects[edge, word]
                tree.queue[tail] = other
                tail += 1
            elif tree.depths[other] >= 0 and _closes_logical_cycle(graph, tree, node, edge, other):
                any_cycle = True
                if tree.depths[node] + tree.depths[other] + 1 < best:
                    cycle[0] = edge
                    half = _write_path(graph, tree, node, cycle, int64(1))
                    best = _write_path(graph, tree, other, cycle, half)
    for node in tree.queue[:tail]:
        tree.depths[node] = _UNSEEN if any_cycle and node != root else _REMOVED
    return best


@kernel
def _shortest_cycle(graph: _Graph, tree: _Tree, roots: Array, cycle: Array, stop: Array) -> int:
    best = len(cycle)
    for root in roots:
        if tree.depths[root] != _REMOVED and not is_raised(stop):
            best = _search_from(graph, tree, root, cycle, best)
    return best


def is_graphlike(problem: Problem) -> bool:
    """Whether each fault flips at most two checks."""
    return bool(problem.syndromes.weights.max(initial=0) <= 2)


def solve_graph(bracket: Bracket, budget: Budget) -> None:
    """Close the bracket of a graph-like problem in which every fault with an effect is seen."""
    problem, boundary = bracket.problem, bracket.problem.syndromes.width
    to_boundary = SparseRows.from_dense(problem.syndromes.weights[:, None] == 1)
    ends = problem.syndromes.beside(to_boundary)
    sums = np.bincount(ends.owners, ends.indices, ends.height).astype(np.int64)
    graph = _Graph(ends.transposed(), sums, problem.packed_effects)
    # A logical cycle has an edge with an effect, so one end of each such edge is enough.
    marked = (problem.effects.weights > 0) & (ends.weights > 0)
    roots = np.unique(ends.indices[ends.starts[1:][marked] - 1])[::-1].astype(np.int64)
    nodes = boundary + 1
    effects = np.zeros((nodes, graph.effects.shape[1]), np.uint64)
    tree = _Tree(
        np.full(nodes, _UNSEEN), np.zeros(nodes, np.int64), effects, np.zeros(nodes, np.int64)
    )
    cycle = np.zeros(2 * nodes + 2, np.int64)
    length = budget.first_answer(
        lambda _: _shortest_cycle(graph, tree, roots, cycle, budget.stop), [0]
    )
    if length is not None and length < len(cycle):
        bracket.offer(cycle[:length])
    bracket.raise_lower(problem.size + 1)
