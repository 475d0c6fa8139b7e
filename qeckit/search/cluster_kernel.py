"""Depth-first growth of connected clusters (after Dumer, Kovalev and Pryadko, arXiv:1611.07164).

A minimum-weight solution has no part whose syndrome is zero. So from any of its faults, some
further fault must flip each check that is still unsatisfied, and it is enough to branch on the
faults of one such check. A fault whose branch has failed is banned for its later siblings.

Index arrays are unsigned, which spares numba's test for negative indices.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from qeckit.algebra.gf2 import ONE, add_row
from qeckit.support.compilation import Array, inlined, int64, is_raised, kernel

# Entries of `Cluster.counters`.
NODES, SHARED_NODES, SOLUTIONS = range(3)


class Graph(NamedTuple):
    """The checks of each fault and the faults of each check, as in `SparseRows`."""

    fault_starts: Array
    fault_checks: Array
    check_starts: Array
    check_faults: Array
    effects: Array
    most_checks: int
    options: int


class Task(NamedTuple):
    """Of the nodes at `shared_depth`, this task takes every `parts`-th, starting from `part`.

    Orbit i is orbit_faults[orbit_starts[i]:orbit_starts[i + 1]], and its first fault is a root.
    It gives up after `most_nodes`. If `counting`, it counts the solutions and returns none.
    """

    weight: int
    orbit_starts: Array
    orbit_faults: Array
    shared_depth: int
    part: int
    parts: int
    most_nodes: int
    counting: bool


class Cluster(NamedTuple):
    """With d faults chosen, the flipped checks are unsatisfied[d, :counts[d]].

    Each depth has its own list, so its order never depends on which subtrees were entered. That
    is what makes all tasks see the same tree.

    The faults to try at depth d are branches[ends[d]:ends[d + 1]], and the next is at cursors[d].
    banned[fault] counts reasons, and claimed[fault] is the last node whose bound counted on it.
    """

    chosen: Array
    banned: Array
    claimed: Array
    unsatisfied: Array
    counts: Array
    flipped: Array
    branches: Array
    ends: Array
    cursors: Array
    effect: Array
    counters: Array


@inlined
def _checks_of(graph: Graph, fault: Any) -> Any:
    return range(np.uint64(graph.fault_starts[fault]), np.uint64(graph.fault_starts[fault + ONE]))


@inlined
def _faults_of(graph: Graph, check: Any) -> Any:
    return range(np.uint64(graph.check_starts[check]), np.uint64(graph.check_starts[check + ONE]))


@inlined
def _toggle(graph: Graph, cluster: Cluster, fault: Any, change: int) -> None:
    """Add (change 1) or remove (-1) a fault."""
    if graph.options > 1:
        first = fault - fault % np.uint32(3)
        for option in range(3):
            cluster.banned[first + option] += change
    for entry in _checks_of(graph, fault):
        cluster.flipped[graph.fault_checks[entry]] ^= 1


@inlined
def _list_unsatisfied(graph: Graph, cluster: Cluster, fault: Any, level: Any) -> None:
    """Write the next level's checks, just after a fault was added."""
    count = np.uint64(0)
    for index in range(np.uint64(cluster.counts[level])):
        check = cluster.unsatisfied[level, index]
        cluster.unsatisfied[level + ONE, count] = check
        count += cluster.flipped[check]
    for entry in _checks_of(graph, fault):
        check = graph.fault_checks[entry]
        cluster.unsatisfied[level + ONE, count] = check
        count += cluster.flipped[check]
    cluster.counts[level + ONE] = count


@inlined
def _count_after(graph: Graph, cluster: Cluster, fault: Any, count: int) -> int:
    """The number of unsatisfied checks that adding a fault would leave."""
    for entry in _checks_of(graph, fault):
        count += 1 - 2 * int64(cluster.flipped[graph.fault_checks[entry]])
    return count


@inlined
def _has_effect(graph: Graph, cluster: Cluster, size: int) -> bool:
    cluster.effect[:] = 0
    for fault in cluster.chosen[:size]:
        add_row(cluster.effect, graph.effects[fault])
    for word in cluster.effect:  # noqa: SIM110 - numba has no any() of a generator
        if word:
            return True
    return False


@inlined
def _tightest_check(graph: Graph, cluster: Cluster, level: Any, left: int) -> int:
    """The unsatisfied check with the fewest free faults, or -1 if `left` faults cannot do.

    Checks that share no free fault each need a fault of their own.
    """
    cluster.counters[NODES] += 1
    node = cluster.counters[NODES]
    best, fewest = -1, 2**31
    for index in range(np.uint64(cluster.counts[level])):
        check = cluster.unsatisfied[level, index]
        free = shared = 0
        for entry in _faults_of(graph, check):
            fault = graph.check_faults[entry]
            is_free = cluster.banned[fault] == 0
            free += is_free
            shared += is_free & (cluster.claimed[fault] == node)
        if shared == 0:
            left -= 1
            if left < 0 or free == 0:
                return -1
            for entry in _faults_of(graph, check):
                cluster.claimed[graph.check_faults[entry]] = node
        if free < fewest:
            best, fewest = int64(check), free
    return best


@inlined
def _list_branches(graph: Graph, cluster: Cluster, check: int, end: int) -> int:
    """Append a check's free faults to the branches, and return their new end."""
    for entry in _faults_of(graph, np.uint64(check)):
        cluster.branches[np.uint64(end)] = graph.check_faults[entry]
        end += cluster.banned[graph.check_faults[entry]] == 0
    return end


@inlined
def _is_mine(task: Task, cluster: Cluster, depth: int) -> bool:
    if depth != task.shared_depth:
        return True
    cluster.counters[SHARED_NODES] += 1
    return bool(cluster.counters[SHARED_NODES] % task.parts == task.part)


@inlined
def _must_stop(task: Task, cluster: Cluster, stop: Array) -> bool:
    return bool(is_raised(stop) or cluster.counters[NODES] >= task.most_nodes)


@inlined
def _grow(graph: Graph, task: Task, cluster: Cluster, root: int, stop: Array) -> int:
    """The size of a solution within the weight that holds the root, or 0."""
    cluster.branches[0], cluster.ends[1], cluster.cursors[0] = root, 1, 0
    depth = int64(0)
    while depth >= 0 and not _must_stop(task, cluster, stop):
        level = np.uint64(depth)
        if cluster.cursors[level] == cluster.ends[level + ONE]:
            for entry in range(cluster.ends[level], cluster.ends[level + ONE]):
                cluster.banned[cluster.branches[entry]] -= 1
            depth -= 1
            if depth >= 0:
                _toggle(graph, cluster, cluster.chosen[level - ONE], -1)
            continue
        fault = cluster.branches[cluster.cursors[level]]
        cluster.cursors[level] += 1
        cluster.chosen[level] = fault
        cluster.banned[fault] += 1
        left = task.weight - depth - 1
        after = _count_after(graph, cluster, fault, cluster.counts[level])
        if after == 0 and _has_effect(graph, cluster, depth + 1):
            if not task.counting:
                return depth + 1
            cluster.counters[SOLUTIONS] += 1
        if after == 0 or after > graph.most_checks * left or not _is_mine(task, cluster, depth):
            continue
        _toggle(graph, cluster, fault, 1)
        _list_unsatisfied(graph, cluster, fault, level)
        check = _tightest_check(graph, cluster, level + ONE, left)
        if check < 0:
            _toggle(graph, cluster, fault, -1)
            continue
        depth += 1
        cluster.cursors[depth] = cluster.ends[depth]
        cluster.ends[depth + 1] = _list_branches(graph, cluster, check, int64(cluster.ends[depth]))
    return 0


@kernel
def search_clusters(graph: Graph, task: Task, cluster: Cluster, stop: Array) -> int:
    """Grow from each orbit's root, and then ban the orbit. Returns a solution's size, or 0."""
    for orbit in range(len(task.orbit_starts) - 1):
        members = task.orbit_faults[task.orbit_starts[orbit] : task.orbit_starts[orbit + 1]]
        size = _grow(graph, task, cluster, members[0], stop)
        if size or _must_stop(task, cluster, stop):
            return size
        for fault in members:
            cluster.banned[fault] += 1
    return 0
