"""Depth-first growth of connected clusters (after Dumer, Kovalev and Pryadko, arXiv:1611.07164).

A minimum-weight solution has no part whose syndrome is zero. So from any of its faults, some
further fault must flip each check that is still unsatisfied, and it is enough to branch on the
faults of one such check. A fault whose branch has failed is banned for its later siblings, and a
chosen fault bans each fault with which it forms a dominated pair.

The bound is a solution of the dual of a covering problem. A check's *price* is one fault divided by
the most unsatisfied checks that any free fault on it flips. No fault then covers more than one
fault's worth of prices, so their sum cannot exceed the number of faults that are still needed.

The last one to three faults are looked up in a table. Each fault has a key, the key of a sum is
the XOR of the keys, and the table is a Bloom filter of those sums. It may say yes wrongly, which
costs the search a node, but it never says no wrongly.

Index arrays are unsigned, which spares numba's test for negative indices.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from qeckit.algebra.gf2 import ONE, add_row
from qeckit.algebra.sparse import starts_of
from qeckit.min_weight import costs
from qeckit.min_weight.problem import Problem
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array, inlined, int64, is_raised, kernel, subroutine

MOST_LAST_FAULTS = 3
# With three bits set for each sum, about one answer in twenty is a false yes.
_BITS_PER_SUM = 8
# Any word with well-mixed bits would do.
_EFFECT_KEY = np.uint64(0xD1B54A32D192ED03)


class _LastFaults(NamedTuple):
    """Sums of up to i faults are in words[starts[i - 1]:starts[i]], for each i up to `depth`."""

    keys: Array
    depth: int
    starts: Array
    words: Array


@inlined
def _place(table: _LastFaults, faults: int, key: Any) -> Any:
    """The high half of the key, scaled to the size of the table."""
    start = table.starts[faults - 1]
    return start + ((key >> np.uint64(32)) * (table.starts[faults] - start) >> np.uint64(32))


@inlined
def _pattern(key: Any) -> Any:
    last = np.uint64(63)
    first, second, third = key & last, key >> np.uint64(6) & last, key >> np.uint64(12) & last
    return ONE << first | ONE << second | ONE << third


@inlined
def _may_cancel(table: _LastFaults, faults: int, key: Any) -> bool:
    """False only if no set of at most this many faults has the key."""
    if faults > table.depth:
        return True
    pattern = _pattern(key)
    return bool(table.words[_place(table, faults, key)] & pattern == pattern)


@inlined
def _enter(table: _LastFaults, faults: int, key: Any) -> None:
    table.words[_place(table, faults, key)] |= _pattern(key)


@kernel
def _fill(table: _LastFaults, distinct: Array, stop: Array) -> None:
    """The keys include 0 and may repeat within a sum, so shorter sums are among the longer."""
    for first in range(len(distinct)):
        _enter(table, 1, distinct[first])
        if table.depth == 1:
            continue
        for second in range(first + 1):
            if is_raised(stop):
                return
            pair = distinct[first] ^ distinct[second]
            _enter(table, 2, pair)
            if table.depth == 3:
                for third in range(second + 1):
                    _enter(table, 3, pair ^ distinct[third])


def keys_of(problem: Problem) -> tuple[Array, np.uint64]:
    """The key of each fault, and the key that those of a solution add up to.

    Where there is one logical effect, every solution has it, so the keys can cover that too.
    """
    keys = problem.syndromes.hashes() if problem.relaxed_keys is None else problem.relaxed_keys
    if len(np.unique(problem.effects.indices)) != 1:
        return keys, np.uint64(0)
    return np.where(problem.effects.weights > 0, keys ^ _EFFECT_KEY, keys), _EFFECT_KEY


def _sums(distinct: int, faults: int) -> int:
    return math.comb(distinct + faults, faults)


def table_seconds(distinct: int, depth: int) -> float:
    """The nominal time to build a table from this many distinct keys."""
    return costs.CLUSTER_TABLE + costs.CLUSTER_TABLE_SUM * _sums(distinct, depth)


def table_bytes(distinct: int, depth: int) -> int:
    """The size of the part for sums of this many faults."""
    return _sums(distinct, depth) * _BITS_PER_SUM // 8


def no_table(keys: Array) -> _LastFaults:
    """A table that rules nothing out."""
    return _LastFaults(keys, 0, np.zeros(1, np.uint64), np.zeros(0, np.uint64))


def build_table(keys: Array, depth: int, budget: Budget) -> _LastFaults:
    """The table for this many last faults. If the time ends, it raises and leaves no part."""
    distinct = np.unique(np.append(keys, np.uint64(0)))
    sizes = [1 + table_bytes(len(distinct), faults) // 8 for faults in range(1, depth + 1)]
    starts = starts_of(sizes).astype(np.uint64)
    table = _LastFaults(keys, depth, starts, np.zeros(sum(sizes), np.uint64))
    budget.first_answer(lambda _: _fill(table, distinct, budget.stop), [0])
    budget.spend(table_seconds(len(distinct), depth))
    return table


# Entries of `Cluster.counters`. ORBIT and DEPTH are where the search stands, and -1 is no depth.
NODES, _SHARED_NODES, SOLUTIONS, ORBIT, DEPTH = range(5)
# One fault in units of price. It has every divisor up to 16, and other prices are rounded down.
WHOLE_FAULT = 720720
# What each reason for a ban takes off a fault's overlap. No overlap is as large.
_BAN = 2**32


class Graph(NamedTuple):
    """The checks of each fault, the faults of each check and the dominated pairs, as SparseRows.

    prices[i] is the price of a check whose free faults flip up to i unsatisfied checks.
    """

    fault_starts: Array
    fault_checks: Array
    check_starts: Array
    check_faults: Array
    dominance_starts: Array
    dominance: Array
    effects: Array
    prices: Array
    most_checks: int
    table: _LastFaults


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
    """With d faults chosen, the flipped checks are unsatisfied[d, :counts[d]], of key keys[d].

    Each depth has its own list, so its order never depends on which subtrees were entered. That
    is what makes all tasks see the same tree.

    The faults of depth d are branches[ends[d]:ends[d + 1]]: those before cursors[d] are banned, and
    the others are still to try. overlaps[fault] is the number of unsatisfied checks that the fault
    flips, less _BAN for each ban. paid[check] is an unsatisfied check's price at the latest node.
    """

    chosen: Array
    overlaps: Array
    paid: Array
    unsatisfied: Array
    counts: Array
    keys: Array
    flipped: Array
    branches: Array
    ends: Array
    cursors: Array
    effect: Array
    counters: Array


@inlined
def _entries(starts: Array, row: Any) -> Any:
    return range(np.uint64(starts[row]), np.uint64(starts[row + ONE]))


@subroutine
def _toggle(graph: Graph, cluster: Cluster, fault: Any, ban: int) -> None:
    """Add a fault with ban = _BAN, or remove it with −_BAN."""
    overlaps, check_faults = cluster.overlaps, graph.check_faults
    for entry in _entries(graph.dominance_starts, fault):
        overlaps[graph.dominance[entry]] -= ban
    for entry in _entries(graph.fault_starts, fault):
        check = graph.fault_checks[entry]
        change = 1 - 2 * int64(cluster.flipped[check])
        cluster.flipped[check] ^= 1
        for neighbour in _entries(graph.check_starts, check):
            overlaps[check_faults[neighbour]] += change


@inlined
def _list_unsatisfied(graph: Graph, cluster: Cluster, fault: Any, level: Any) -> None:
    """Write the next level's checks, just after a fault was added."""
    count = np.uint64(0)
    for index in range(np.uint64(cluster.counts[level])):
        check = cluster.unsatisfied[level, index]
        cluster.unsatisfied[level + ONE, count] = check
        count += cluster.flipped[check]
    for entry in _entries(graph.fault_starts, fault):
        check = graph.fault_checks[entry]
        cluster.unsatisfied[level + ONE, count] = check
        count += cluster.flipped[check]
    cluster.counts[level + ONE] = count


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
def _slack(graph: Graph, cluster: Cluster, level: Any, left: int) -> int:
    """Price the unsatisfied checks. Returns what remains of `left` faults, below 0 if too few."""
    slack = left * WHOLE_FAULT
    for index in range(np.uint64(cluster.counts[level])):
        check = cluster.unsatisfied[level, index]
        most = int64(0)
        for entry in _entries(graph.check_starts, check):
            most = max(most, cluster.overlaps[graph.check_faults[entry]])
        cluster.paid[check] = graph.prices[np.uint64(most)]
        slack -= cluster.paid[check]
        if slack < 0:
            break
    return slack


@inlined
def _tightest_check(graph: Graph, cluster: Cluster, level: Any) -> Any:
    """The unsatisfied check with the fewest free faults."""
    best, fewest = cluster.unsatisfied[level, 0], 2**62
    for index in range(np.uint64(cluster.counts[level])):
        check = cluster.unsatisfied[level, index]
        free = int64(0)
        for entry in _entries(graph.check_starts, check):
            free += cluster.overlaps[graph.check_faults[entry]] > 0
        if free < fewest:
            best, fewest = check, free
    return best


@inlined
def _reduced_cost(graph: Graph, cluster: Cluster, fault: Any) -> int:
    """One fault less the prices that this one covers. Over a solution, these sum to the slack."""
    reduced = WHOLE_FAULT
    for entry in _entries(graph.fault_starts, fault):
        check = graph.fault_checks[entry]
        reduced -= cluster.paid[check] * cluster.flipped[check]
    return reduced


@inlined
def _list_branches(graph: Graph, cluster: Cluster, level: Any, slack: int) -> None:
    """List the free faults of the tightest check. Those over the slack come first, banned."""
    end = cursor = cluster.ends[level]
    for entry in _entries(graph.check_starts, _tightest_check(graph, cluster, level)):
        fault = graph.check_faults[entry]
        if cluster.overlaps[fault] < 0:
            continue
        cluster.branches[end] = fault
        if _reduced_cost(graph, cluster, fault) > slack:
            cluster.branches[end] = cluster.branches[cursor]
            cluster.branches[cursor] = fault
            cluster.overlaps[fault] -= _BAN
            cursor += ONE
        end += ONE
    cluster.cursors[level], cluster.ends[level + ONE] = cursor, end


@inlined
def _is_mine(task: Task, cluster: Cluster, depth: int) -> bool:
    if depth != task.shared_depth:
        return True
    cluster.counters[_SHARED_NODES] += 1
    return bool(cluster.counters[_SHARED_NODES] % task.parts == task.part)


@inlined
def _descend(graph: Graph, cluster: Cluster, fault: Any, level: Any, left: int) -> bool:
    """Add a fault and list the next level's branches, unless `left` more faults cannot do."""
    cluster.counters[NODES] += 1
    _toggle(graph, cluster, fault, int64(_BAN))
    _list_unsatisfied(graph, cluster, fault, level)
    slack = _slack(graph, cluster, level + ONE, left)
    if slack < 0:
        _toggle(graph, cluster, fault, -_BAN)
        return False
    _list_branches(graph, cluster, level + ONE, slack)
    return True


@inlined
def _ascend(graph: Graph, cluster: Cluster, level: Any) -> None:
    """Lift a finished level's bans, and remove the fault that led to it."""
    for entry in _entries(cluster.ends, level):
        cluster.overlaps[cluster.branches[entry]] += _BAN
    if level > 0:
        _toggle(graph, cluster, cluster.chosen[level - ONE], -_BAN)


@inlined
def _grow(graph: Graph, task: Task, cluster: Cluster, stop: Array) -> int:
    """Go on in the present root's tree. Returns a solution's size, or 0 when it ends or stops."""
    depth, size = cluster.counters[DEPTH], int64(0)
    while depth >= 0 and size == 0:
        if is_raised(stop) or cluster.counters[NODES] >= task.most_nodes:
            break
        level = np.uint64(depth)
        if cluster.cursors[level] == cluster.ends[level + ONE]:
            _ascend(graph, cluster, level)
            depth -= 1
            continue
        fault = cluster.branches[cluster.cursors[level]]
        cluster.cursors[level] += ONE
        checks = int64(graph.fault_starts[fault + ONE]) - int64(graph.fault_starts[fault])
        after = cluster.counts[level] + checks - 2 * cluster.overlaps[fault]
        cluster.chosen[level] = fault
        cluster.overlaps[fault] -= _BAN
        cluster.keys[level + ONE] = cluster.keys[level] ^ graph.table.keys[fault]
        left = task.weight - depth - 1
        if after == 0:
            if _has_effect(graph, cluster, depth + 1):
                cluster.counters[SOLUTIONS] += 1
                size = 0 if task.counting else depth + 1
        elif (
            after <= graph.most_checks * left
            and _may_cancel(graph.table, left, cluster.keys[level + ONE])
            and _is_mine(task, cluster, depth)
            and _descend(graph, cluster, fault, level, left)
        ):
            depth += 1
    cluster.counters[DEPTH] = depth
    return size


@kernel
def search_clusters(graph: Graph, task: Task, cluster: Cluster, stop: Array) -> int:
    """Grow from each orbit's root, and then ban the orbit. Returns a solution's size, or 0.

    Called again, it goes on to the next solution. It has seen all when ORBIT is past the last.
    """
    while cluster.counters[ORBIT] < len(task.orbit_starts) - 1:
        orbit = cluster.counters[ORBIT]
        members = task.orbit_faults[task.orbit_starts[orbit] : task.orbit_starts[orbit + 1]]
        if cluster.counters[DEPTH] < 0:
            cluster.branches[0], cluster.ends[1], cluster.cursors[0] = members[0], 1, 0
            cluster.counters[DEPTH] = 0
        size = _grow(graph, task, cluster, stop)
        if cluster.counters[DEPTH] >= 0:
            return size
        for fault in members:
            cluster.overlaps[fault] -= _BAN
        cluster.counters[ORBIT] += 1
    return 0
