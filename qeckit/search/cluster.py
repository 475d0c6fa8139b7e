"""The cluster search as a method: how its work is split, and what it will cost."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.search.cluster_kernel import NODES, SOLUTIONS, Cluster, Graph, Task, search_clusters
from qeckit.search.problem import Bracket
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# Nominal costs of a run, of a node, and of each entry that a node's branches look at. The scheduler
# counts its work in them, so changing one can change a circuit.
_RUN_SECONDS, _NODE_SECONDS, _ENTRY_SECONDS = 2e-4, 1e-7, 3e-9
# Subtrees differ widely in size, so a part needs many for the parts to come out even.
_SUBTREES_PER_PART = 100
# Keeps an estimate from overflowing.
_LARGEST_EXPONENT = 200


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


class ClusterSearch:
    """Suits sparse problems, where few faults flip each check."""

    name = "cluster search"

    def __init__(self, bracket: Bracket) -> None:
        self._bracket = bracket
        problem = bracket.problem
        syndromes, checks = problem.syndromes, problem.checks
        arrays = syndromes.starts, syndromes.indices, checks.starts, checks.indices
        starts, indices, check_starts, faults = (array.astype(np.uint32) for array in arrays)
        most_checks = int(syndromes.weights.max(initial=0))
        effects = problem.packed_effects
        self._graph = Graph(
            starts, indices, check_starts, faults, effects, most_checks, problem.options
        )
        self._branching = max(2.0, len(faults) / max(checks.height, 1) - 1)
        self._seconds_per_node = _NODE_SECONDS + _ENTRY_SECONDS * self._branching * (
            most_checks + 4
        )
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
        self._orbits: SparseRows = members.take_rows(
            needed[np.argsort(-members.weights[needed], kind="stable")]
        )

    def cost(self, weight: int) -> float:
        """Extrapolated from the growth of the last runs."""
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

    def rule_out(self, weight: int, budget: Budget) -> None:
        """Find a solution of at most this weight, or prove that there is none."""
        parts = _number_of_parts(self.cost(weight), budget.workers)
        roots = max(1, self._orbits.height // 4)
        depth = math.ceil(math.log(max(1, _SUBTREES_PER_PART * parts / roots), self._branching))
        nodes = []

        def search(part: int) -> Array | None:
            cluster = self._empty_cluster(weight)
            task = Task(
                weight, self._orbits.starts, self._orbits.indices, depth, part, parts, 2**62, False
            )
            size = search_clusters(self._graph, task, cluster, budget.stop)
            nodes.append(int(cluster.counters[NODES]))
            return cluster.chosen[:size] if size else None

        found = budget.first_answer(search, range(parts))
        if found is None:
            self._history.append((weight, max(sum(nodes), self._orbits.height, 1)))
            self._bracket.raise_lower(weight + 1)
        else:
            self._bracket.offer(found)

    def rule_out_with_work_left(self, weight: int, budget: Budget) -> None:
        """As `rule_out`, but it counts its nodes and stops when the work ends."""
        run = self.run_within(weight, budget.work_left, budget)
        if run.solution is not None:
            self._bracket.offer(run.solution)
        elif run.complete:
            nodes = (run.seconds - _RUN_SECONDS) / self._seconds_per_node
            self._history.append((weight, max(nodes, self._orbits.height, 1)))
            self._bracket.raise_lower(weight + 1)
        budget.spend(run.seconds)

    def run_within(
        self, weight: int, seconds: float, budget: Budget, counting: bool = False
    ) -> Run:
        """Search on one thread, for a number of nodes that would take about this long."""
        cluster = self._empty_cluster(weight)
        most = 1 + int(max(seconds, 0) / self._seconds_per_node)
        task = Task(weight, self._orbits.starts, self._orbits.indices, -1, 0, 1, most, counting)
        size = budget.first_answer(
            lambda _: search_clusters(self._graph, task, cluster, budget.stop), [0]
        )
        nodes, solutions = int(cluster.counters[NODES]), int(cluster.counters[SOLUTIONS])
        found = cluster.chosen[:size] if size else None
        return Run(found, solutions, nodes < most, _RUN_SECONDS + nodes * self._seconds_per_node)

    def _empty_cluster(self, weight: int) -> Cluster:
        problem = self._bracket.problem
        # The margin keeps the busy ends of two threads' arrays out of one cache line.
        margin, widest = 32, int(problem.checks.weights.max(initial=0))
        return Cluster(
            chosen=np.zeros(weight + margin, np.uint32),
            banned=np.zeros(problem.size + margin, np.int32),
            claimed=np.zeros(problem.size + margin, np.int64),
            unsatisfied=np.zeros((weight + 1, weight * self._graph.most_checks + 1), np.uint32),
            counts=np.zeros(weight + margin, np.int64),
            flipped=np.zeros(problem.checks.height + 4 * margin, np.uint8),
            branches=np.zeros(weight * widest + margin, np.uint32),
            ends=np.zeros(weight + margin, np.uint64),
            cursors=np.zeros(weight + margin, np.uint64),
            effect=np.zeros(self._graph.effects.shape[1], np.uint64),
            counters=np.zeros(margin, np.int64),
        )
