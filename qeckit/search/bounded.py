"""A search that is bounded by work instead of time, so that it always gives the same answer."""

from __future__ import annotations

from qeckit.search.cluster import ClusterSearch
from qeckit.search.problem import Bracket, Problem
from qeckit.search.shortest_cycle import is_graphlike, solve_graph
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# The nominal cost of a set-up: a fixed part for the calls, and a part that grows with the problem.
# These decide where a search stops, so changing one can change a circuit.
_CLUSTER_SECONDS, _CLUSTER_SECONDS_PER_ENTRY = 5e-4, 2e-7
_GRAPH_SECONDS, _GRAPH_SECONDS_PER_FAULT = 1e-3, 1e-6


def _cluster_search(bracket: Bracket, orbits: Array | None, budget: Budget) -> ClusterSearch:
    search = ClusterSearch(bracket)
    if orbits is not None:
        search.use_orbits(orbits)
    budget.spend(
        _CLUSTER_SECONDS + _CLUSTER_SECONDS_PER_ENTRY * len(bracket.problem.syndromes.indices)
    )
    return search


def minimum_below(
    problem: Problem, lower: int, below: int, orbits: Array | None, budget: Budget
) -> Bracket:
    """Narrow a bracket from `lower` on, until it closes, reaches `below` or the work ends."""
    bracket = Bracket(problem, lower)
    unseen = (problem.syndromes.weights == 0) & (problem.effects.weights > 0)
    if is_graphlike(problem) and not unseen.any():
        solve_graph(bracket, budget)
        budget.spend(_GRAPH_SECONDS + _GRAPH_SECONDS_PER_FAULT * problem.size)
        return bracket
    search = _cluster_search(bracket, orbits, budget)
    while bracket.lower < below and not bracket.is_closed and budget.work_left > 0:
        run = search.run_within(bracket.lower, budget.work_left, budget)
        budget.spend(run.seconds)
        if run.solution is not None:
            bracket.offer(run.solution)
        elif run.complete:
            bracket.raise_lower(bracket.lower + 1)
    return bracket


def count_solutions(
    problem: Problem, weight: int, orbits: Array | None, budget: Budget
) -> int | None:
    """The number of solutions of the least weight, up to symmetry, or None if the work ends."""
    search = _cluster_search(Bracket(problem), orbits, budget)
    run = search.run_within(weight, budget.work_left, budget, counting=True)
    budget.spend(run.seconds)
    return run.solutions if run.complete else None
