"""Depth-first growth of connected clusters (after Dumer, Kovalev and Pryadko, arXiv:1611.07164).

A lightest solution has no part whose syndrome is zero. So starting from any of its faults, some
further fault must flip each check that is still unsatisfied, and it is enough to branch on the
faults of one such check. A fault whose branch has failed is banned for its later siblings.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra.gf2 import add_row
from qeckit.algebra.sparse import SparseRows
from qeckit.compilation import Array, inlined, int64, is_raised, kernel
from qeckit.search.budget import Budget
from qeckit.search.problem import Bracket


class _Graph(NamedTuple):
    syndromes: SparseRows
    checks: SparseRows
    effects: Array
    most_checks: int


class _Cluster(NamedTuple):
    """`unsatisfied` lists checks, and position[check] is one more than its index there, or 0.

    The faults to try at depth d are branches[ends[d]:ends[d + 1]]; the next is at cursors[d].
    """

    chosen: Array
    banned: Array
    unsatisfied: Array
    position: Array
    branches: Array
    ends: Array
    cursors: Array
    effect: Array


@inlined
def _toggle(graph: _Graph, cluster: _Cluster, fault: int, count: int) -> int:
    """Add or remove a fault. Returns the new number of unsatisfied checks."""
    for entry in range(graph.syndromes.starts[fault], graph.syndromes.starts[fault + 1]):
        check = graph.syndromes.indices[entry]
        place, last = cluster.position[check], cluster.unsatisfied[count - 1]
        if place:
            count -= 1
            cluster.unsatisfied[place - 1] = last
            cluster.position[last] = place
            cluster.position[check] = 0
        else:
            cluster.unsatisfied[count] = check
            count += 1
            cluster.position[check] = count
    return count


@inlined
def _has_effect(graph: _Graph, cluster: _Cluster, size: int) -> bool:
    cluster.effect[:] = 0
    for fault in cluster.chosen[:size]:
        add_row(cluster.effect, graph.effects[fault])
    return bool(cluster.effect.any())


@inlined
def _list_branches(graph: _Graph, cluster: _Cluster, count: int, end: int) -> int:
    """Append the free faults of the unsatisfied check that has fewest. Returns the new end."""
    checks, best, fewest = graph.checks, 0, 2**31
    for check in cluster.unsatisfied[:count]:
        free = 0
        for entry in range(checks.starts[check], checks.starts[check + 1]):
            free += not cluster.banned[checks.indices[entry]]
        if free < fewest:
            best, fewest = check, free
    for entry in range(checks.starts[best], checks.starts[best + 1]):
        cluster.branches[end] = checks.indices[entry]
        end += not cluster.banned[checks.indices[entry]]
    return end


@kernel
def _grow(graph: _Graph, cluster: _Cluster, root: int, weight: int, stop: Array) -> int:
    """The size of a solution of at most this weight that holds the root, or 0."""
    cluster.branches[0], cluster.ends[1] = root, 1
    depth = count = int64(0)
    while depth >= 0 and not is_raised(stop):
        if cluster.cursors[depth] == cluster.ends[depth + 1]:
            for fault in cluster.branches[cluster.ends[depth] : cluster.ends[depth + 1]]:
                cluster.banned[fault] = False
            depth -= 1
            count = _toggle(graph, cluster, cluster.chosen[max(depth, 0)], count)
            continue
        fault = cluster.branches[cluster.cursors[depth]]
        cluster.cursors[depth] += 1
        cluster.chosen[depth], cluster.banned[fault] = fault, True
        count = _toggle(graph, cluster, fault, count)
        if count == 0 and _has_effect(graph, cluster, depth + 1):
            return depth + 1
        if 0 < count <= graph.most_checks * (weight - depth - 1):
            depth += 1
            cluster.cursors[depth] = cluster.ends[depth]
            cluster.ends[depth + 1] = _list_branches(graph, cluster, count, cluster.ends[depth])
        else:
            count = _toggle(graph, cluster, fault, count)
    return 0


def rule_out_next_weight(bracket: Bracket, budget: Budget) -> None:
    """Find a solution of the weight `bracket.lower`, or raise that bound."""
    problem, weight = bracket.problem, bracket.lower
    most_checks = int(problem.syndromes.weights.max(initial=0))
    graph = _Graph(problem.syndromes, problem.checks, problem.effects.to_packed(), most_checks)
    # Every solution holds a fault that has a logical effect.
    roots = np.flatnonzero(problem.effects.weights)

    def search_from(index: int) -> Array | None:
        cluster = _Cluster(
            np.zeros(weight, np.int32),
            np.zeros(problem.size, np.bool_),
            np.zeros(problem.checks.height, np.int32),
            np.zeros(problem.checks.height, np.int32),
            np.zeros(problem.size + weight * int(problem.checks.weights.max(initial=0)), np.int32),
            np.zeros(weight + 1, np.int64),
            np.zeros(weight, np.int64),
            np.zeros(graph.effects.shape[1], np.uint64),
        )
        cluster.banned[roots[:index]] = True
        size = _grow(graph, cluster, roots[index], weight, budget.stop)
        return cluster.chosen[:size] if size else None

    found = budget.first_answer(search_from, range(len(roots)))
    if found is None:
        bracket.raise_lower(weight + 1)
    else:
        bracket.offer(found)
