"""The cluster search as a method: how its work is split, and what it will cost."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.min_weight import costs
from qeckit.min_weight.cluster.kernel import (
    DEPTH,
    MOST_LAST_FAULTS,
    NODES,
    ORBIT,
    SOLUTIONS,
    WHOLE_FAULT,
    Cluster,
    Graph,
    Task,
    build_table,
    keys_of,
    no_table,
    search_clusters,
    table_bytes,
    table_seconds,
)
from qeckit.min_weight.dominance import (
    dominance_seconds,
    dominated_on_one_qubit,
    find_dominated_pairs,
)
from qeckit.min_weight.problem import Bracket
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# Subtrees differ widely in size, so a part needs many for the parts to come out even.
_SUBTREES_PER_PART = 100
# Keeps an estimate from overflowing.
_LARGEST_EXPONENT = 200
# A table saves a third to nine tenths of the next run, which is several times as long as the last.
_TABLE_SHARE_OF_LAST_RUN = 0.5
# Sectors are searched side by side, and each has its own table.
_TABLE_SHARE_OF_MEMORY = 0.25
_NO_LIMIT = 2**62


def _number_of_parts(seconds: float, workers: int) -> int:
    """Each part repeats the top of the tree, so only a longer search repays finer parts."""
    if seconds < 1e-3:
        return 1
    if seconds < 0.1:
        return workers
    if seconds < 100:
        return 16 * workers
    return 256 * workers


class Run(NamedTuple):
    """What a run with limited work found, and its nominal seconds."""

    solution: Array | None
    solutions: int
    complete: bool
    seconds: float


def _unsigned(rows: SparseRows) -> tuple[Array, Array]:
    return rows.starts.astype(np.uint32), rows.indices.astype(np.uint32)


class ClusterSearch:
    """Suits sparse problems, where few faults flip each check.

    It sees every solution that holds no dominated pair and no smaller set without a syndrome. The
    minimum-weight solutions are among those.
    """

    name = "cluster search"

    def __init__(self, bracket: Bracket) -> None:
        self._bracket = bracket
        problem = bracket.problem
        syndromes, checks = problem.syndromes, problem.checks
        most_checks = int(syndromes.weights.max(initial=0))
        self._widest = int(checks.weights.max(initial=0))
        self._dominance_seconds = dominance_seconds(problem)
        # A check with no free fault cannot be paid for.
        prices = np.append(_NO_LIMIT, WHOLE_FAULT // np.arange(1, most_checks + 1))
        keys, self._first_key = keys_of(problem)
        self._distinct_keys = len(np.unique(keys))
        self._graph = Graph(
            *_unsigned(syndromes),
            *_unsigned(checks),
            *_unsigned(dominated_on_one_qubit(problem)),
            problem.packed_effects,
            prices,
            most_checks,
            no_table(keys),
        )
        self._branching = max(2.0, len(checks.indices) / max(checks.height, 1) - 1)
        branch_seconds = costs.CLUSTER_NODE_ENTRY * self._branching * (most_checks + 4)
        self._seconds_per_node = costs.CLUSTER_NODE + branch_seconds
        self._history: list[tuple[int, float]] = []
        self.use_orbits(np.arange(problem.size))

    def use_orbits(self, labels: Array) -> None:
        """Start from one fault of each orbit. Every solution has a fault with a logical effect."""
        problem = self._bracket.problem
        members = SparseRows.from_coordinates(labels, np.arange(problem.size), (problem.size,) * 2)
        needed = np.unique(labels[problem.effects.weights > 0])
        if self._history:
            saving = math.sqrt(len(needed) / self._orbits.height) if len(needed) > 2 else 0.1
            self._history = [(weight, nodes * saving) for weight, nodes in self._history]
        # An orbit is banned after its turn, which helps most if it flips many checks.
        entries = np.bincount(labels, problem.syndromes.weights, problem.size)
        self._orbits: SparseRows = members.take_rows(
            needed[np.argsort(-entries[needed], kind="stable")]
        )

    def prepare(self, run_seconds: float, budget: Budget) -> None:
        """Find the dominated pairs if a run this long repays it, and a table if the last did."""
        if run_seconds > self._dominance_seconds:
            starts, partners = _unsigned(find_dominated_pairs(self._bracket.problem))
            self._graph = self._graph._replace(dominance_starts=starts, dominance=partners)
            spent, self._dominance_seconds = self._dominance_seconds, math.inf
            budget.spend(spent)
        last_run = self._history[-1][1] * self._seconds_per_node if self._history else 0
        seconds = _TABLE_SHARE_OF_LAST_RUN * min(last_run, run_seconds)
        memory = _TABLE_SHARE_OF_MEMORY * budget.memory
        for depth in range(MOST_LAST_FAULTS, self._graph.table.depth, -1):
            fits = table_bytes(self._distinct_keys, depth) < memory
            if fits and table_seconds(self._distinct_keys, depth) < seconds:
                table = build_table(self._graph.table.keys, depth, budget)
                self._graph = self._graph._replace(table=table)
                return

    def cost(self, weight: int) -> float:
        """The seconds to rule out this weight, extrapolated from the growth of the last runs."""
        last_weight, nodes = self._history[-1] if self._history else (2, float(self._orbits.height))
        growth = self._branching
        if len(self._history) > 2 and nodes > 50 * self._branching:
            earlier_weight, earlier = self._history[-3]
            growth = max(1.5, (nodes / earlier) ** (1 / (last_weight - earlier_weight)))
            if earlier <= self._orbits.height:
                growth = max(growth, self._branching / 2)
        return (
            nodes
            * self._seconds_per_node
            * math.exp(min(_LARGEST_EXPONENT, math.log(growth) * (weight - last_weight)))
        )

    def _record_run(self, weight: int, nodes: float) -> None:
        self._history = [run for run in self._history if run[0] < weight]
        self._history.append((weight, max(nodes, self._orbits.height, 1)))

    def rule_out(self, weight: int, budget: Budget) -> None:
        """Find a solution of at most this weight, or prove that there is none."""
        found = self.visit_solutions(weight, lambda solution: solution, budget)
        if found is None:
            self._bracket.raise_lower(weight + 1)
        else:
            self._bracket.offer(found)

    def visit_solutions(
        self, weight: int, visit: Callable[[Array], Array | None], budget: Budget
    ) -> Array | None:
        """Visit one of each orbit of solutions within the weight, until a visit gives an answer.

        The visits run on the budget's threads. None means that all of them were made.
        """
        self.prepare(self.cost(weight), budget)
        parts = _number_of_parts(self.cost(weight), budget.workers)
        roots = max(1, self._orbits.height // 4)
        subtrees = max(1, _SUBTREES_PER_PART * parts / roots)
        # The bound leaves about the square root of the branches.
        depth = min(math.ceil(2 * math.log(subtrees, self._branching)), (weight - 1) // 2)
        nodes = []

        def search(part: int) -> Array | None:
            cluster = self._empty_cluster(weight)
            task = self._task(weight, self._orbits)._replace(
                shared_depth=depth, part=part, parts=parts
            )
            while size := search_clusters(self._graph, task, cluster, budget.stop):
                # Above the shared depth, every part meets the same solutions.
                is_mine = size > depth + 1 or part == 0
                if is_mine and (answer := visit(cluster.chosen[:size].copy())) is not None:
                    return answer
            nodes.append(int(cluster.counters[NODES]))
            return None

        found = budget.first_answer(search, range(parts))
        if found is None:
            self._record_run(weight, sum(nodes))
        return found

    def rule_out_with_work_left(self, weight: int, budget: Budget) -> None:
        """As `rule_out`, but it counts its nodes and stops when the work ends."""
        run = self.run_within(weight, budget.work_left, budget)
        if run.solution is not None:
            self._bracket.offer(run.solution)
        elif run.complete:
            self._bracket.raise_lower(weight + 1)
        budget.spend(run.seconds)

    def run_within(
        self, weight: int, seconds: float, budget: Budget, counting: bool = False
    ) -> Run:
        """Search on one thread, for a number of nodes that would take about this long."""
        self.prepare(min(self.cost(weight), seconds), budget)
        cluster = self._empty_cluster(weight)
        task = self._task(weight, self._orbits, seconds)._replace(counting=counting)
        size = budget.first_answer(
            lambda _: search_clusters(self._graph, task, cluster, budget.stop), [0]
        )
        nodes, solutions = int(cluster.counters[NODES]), int(cluster.counters[SOLUTIONS])
        found = cluster.chosen[:size] if size else None
        complete = bool(cluster.counters[ORBIT] == self._orbits.height)
        if complete:
            self._record_run(weight, nodes)
        return Run(found, solutions, complete, costs.CLUSTER_RUN + nodes * self._seconds_per_node)

    def _task(self, weight: int, orbits: SparseRows, seconds: float = math.inf) -> Task:
        """The whole tree, as far as these nominal seconds reach."""
        most = 1 + int(min(max(seconds, 0) / self._seconds_per_node, _NO_LIMIT))
        return Task(int(weight), orbits.starts, orbits.indices, -1, 0, 1, most, False)

    def _empty_cluster(self, weight: int) -> Cluster:
        problem = self._bracket.problem
        # The margin keeps the busy ends of two threads' arrays out of one cache line.
        margin = 32
        counters = np.zeros(margin, np.int64)
        counters[DEPTH] = -1
        return Cluster(
            chosen=np.zeros(weight + margin, np.uint32),
            overlaps=np.zeros(problem.size + margin, np.int64),
            paid=np.zeros(problem.checks.height + margin, np.int64),
            unsatisfied=np.zeros((weight + 1, weight * self._graph.most_checks + 1), np.uint32),
            counts=np.zeros(weight + margin, np.int64),
            keys=np.full(weight + margin, self._first_key, np.uint64),
            flipped=np.zeros(problem.checks.height + 4 * margin, np.uint8),
            branches=np.zeros(weight * self._widest + margin, np.uint32),
            ends=np.zeros(weight + margin, np.uint64),
            cursors=np.zeros(weight + margin, np.uint64),
            effect=np.zeros(self._graph.effects.shape[1], np.uint64),
            counters=counters,
        )
