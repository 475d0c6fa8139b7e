"""A search that is bounded by work instead of time, so that it always gives the same answer."""

from __future__ import annotations

from qeckit.search.cluster import ClusterSearch
from qeckit.search.information_sets import RandomWalk, elimination_seconds
from qeckit.search.problem import Bracket, Problem
from qeckit.search.shortest_cycle import is_graphlike, solve_graph
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# The walk finds a hook error's failure 10 to 100 times sooner than a proof that there is none.
_SHORT_PROOF_SECONDS = 0.01
_WALK_SECONDS, _WALK_STRIDE_SECONDS = 0.15, 0.002


class Work:
    """An allowance in seconds of a nominal machine, which is counted down and never timed."""

    def __init__(self, seconds: float, budget: Budget, parent: Work | None = None) -> None:
        self.left, self.budget, self._parent = seconds, budget, parent

    def spend(self, seconds: float) -> None:
        """Count work against this allowance and those that it is a share of."""
        self.left -= seconds
        self.budget.check()
        if self._parent is not None:
            self._parent.spend(seconds)

    def share(self, fraction: float) -> Work:
        """A part of what is left."""
        return Work(fraction * self.left, self.budget, self)


def _cluster_search(bracket: Bracket, orbits: Array | None, work: Work) -> ClusterSearch:
    search = ClusterSearch(bracket)
    if orbits is not None:
        search.use_orbits(orbits)
    work.spend(5e-4 + 2e-7 * len(bracket.problem.syndromes.indices))
    return search


def lightest_below(
    problem: Problem, lower: int, below: int, orbits: Array | None, work: Work
) -> Bracket:
    """Narrow a bracket from `lower` on, until it closes, reaches `below` or the work ends."""
    bracket = Bracket(problem, lower)
    unseen = (problem.syndromes.weights == 0) & (problem.effects.weights > 0)
    if is_graphlike(problem) and not unseen.any():
        solve_graph(bracket, work.budget)
        work.spend(1e-3 + 1e-6 * problem.size)
        return bracket
    search = _cluster_search(bracket, orbits, work)
    while bracket.lower < below and not bracket.is_closed and work.left > 0:
        run = search.run_within(bracket.lower, work.left, work.budget)
        work.spend(run.seconds)
        if run.solution is not None:
            bracket.offer(run.solution)
        elif run.complete:
            bracket.raise_lower(bracket.lower + 1)
    return bracket


def probe_below(
    problem: Problem, lower: int, below: int, orbits: Array | None, work: Work
) -> Bracket:
    """As `lightest_below` where that is quick, and otherwise a short random walk for a witness."""
    proof = Work(min(work.left, _SHORT_PROOF_SECONDS), work.budget, work)
    bracket = lightest_below(problem, lower, below, orbits, proof)
    if bracket.lower >= below or bracket.is_closed:
        return bracket
    work.spend(elimination_seconds(problem))
    if work.left <= 0:
        return bracket
    walk = RandomWalk(bracket, workers=1)
    for _ in range(round(_WALK_SECONDS / _WALK_STRIDE_SECONDS)):
        if bracket.upper < below or work.left <= 0:
            break
        walk.improve(_WALK_STRIDE_SECONDS, work.budget)
        work.spend(_WALK_STRIDE_SECONDS)
    return bracket


def count_solutions(problem: Problem, weight: int, orbits: Array | None, work: Work) -> int | None:
    """The number of solutions of the least weight, up to symmetry, or None if the work ends."""
    search = _cluster_search(Bracket(problem), orbits, work)
    run = search.run_within(weight, work.left, work.budget, counting=True)
    work.spend(run.seconds)
    return run.solutions if run.complete else None
