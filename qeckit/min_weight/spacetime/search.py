"""The search for a circuit's least weight, which makes use of its rounds.

In each sector, the sum over time gives a first lower bound. Lifting or the search of the real
faults then raises it, whichever is cheaper. Witnesses come from short windows of time.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from qeckit.algebra import gf2
from qeckit.min_weight.engine import Search, show_bounds
from qeckit.min_weight.information_sets import RandomWalk, can_eliminate
from qeckit.min_weight.problem import Bracket, Problem
from qeckit.min_weight.sectors import Sector, split
from qeckit.min_weight.shortest_cycle import is_graphlike, solve_graph
from qeckit.min_weight.spacetime.halves import halves
from qeckit.min_weight.spacetime.lifting import Lifting, can_lift
from qeckit.min_weight.spacetime.time_sum import TimeSum, best_time_sum
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# Elimination cannot be interrupted, so it is skipped above this many bit operations.
_MOST_ELIMINATION = 1e11
# A lighter witness can spare the last and costliest proof, so the walks get a share of each step.
_WALK_SHARE, _SHORTEST_WALK, _LONGEST_WALK = 0.15, 3e-3, 120.0
# Setting up the search of the real faults takes about this long, and a shorter lifting spares it.
_CHEAP_LIFTING_SECONDS = 1.0
_FAR_CHEAPER = 0.05
# The most time for one try to lift a witness of the sum.
_WITNESS_SECONDS = 0.01


class _WindowWalks:
    """Random walks among the faults of one, two or three rounds."""

    def __init__(self, bracket: Bracket, time_sum: TimeSum, budget: Budget) -> None:
        self._bracket, self._walked = bracket, 0.0
        self._walks: list[tuple[RandomWalk, Bracket, Array]] = []
        last = int(time_sum.times.max())
        for first, final in dict.fromkeys([(0, 0), (last, last), (1, 2), (0, 2)]):
            budget.check()
            faults = time_sum.faults_between(first, final)
            window = Bracket(bracket.problem.restricted_to(faults))
            if len(window.problem.effects.indices) and can_eliminate(window.problem, budget):
                self._walks.append((RandomWalk(window, budget.workers), window, faults))
                self._take_witness(window, faults)

    def _take_witness(self, window: Bracket, faults: Array) -> None:
        if window.witness is not None:
            self._bracket.offer(faults[list(window.witness)])

    def improve(self, step_cost: float, budget: Budget) -> bool:
        """Walk for a share of a step of this length. Returns whether the upper bound fell."""
        seconds = min(_WALK_SHARE * step_cost - self._walked, budget.remaining / 3, _LONGEST_WALK)
        if seconds < _SHORTEST_WALK:
            return False
        upper, start = self._bracket.upper, budget.now()
        for walk, window, faults in self._walks:
            while self._bracket.upper == upper and walk.improve(seconds / len(self._walks), budget):
                self._take_witness(window, faults)
        self._walked += budget.now() - start
        return self._bracket.upper < upper


class _RoundsSearch:
    """The search of a sector that has a sum over time. `times` are those of its detectors."""

    def __init__(
        self, time_sum: TimeSum, lower: int, budget: Budget, times: Array | None = None
    ) -> None:
        self._time_sum, self._times = time_sum, times
        self._halves: list[tuple[_RoundsSearch, Array]] = []
        # The halves hold every solution of a weight below this.
        self._halved_below = math.inf
        self.bracket = Bracket(time_sum.real, lower)
        self._summed = Search(Bracket(time_sum.summed))
        # It has its own bracket, since it learns its costs from the weights that it rules out.
        self._real = Search(Bracket(time_sum.real, lower), is_split=True)
        self._lifting = Lifting(self.bracket, time_sum) if can_lift(time_sum) else None
        self._windows = _WindowWalks(self.bracket, time_sum, budget)
        self._lifted: tuple[int, ...] | None = None

    def advance(self, budget: Budget, goal: float) -> None:
        """Take one step towards a lower bound of `goal`."""
        summed = self._summed.bracket
        if self._halves:
            self._advance_halves(budget, goal)
        elif self._lifting is not None and summed.witness not in (None, self._lifted):
            self._lifted = summed.witness
            self._lifting.lift_witness(np.array(summed.witness), _WITNESS_SECONDS, budget)
        elif not summed.is_closed:
            self._advance_sum(budget, goal)
        elif self._lifting is not None and self._prefers(self._lifting):
            self._advance_lifting(self._lifting, budget)
        elif not self._cut_in_halves(budget):
            self._advance_real(budget, goal)

    @property
    def _is_sum_weak(self) -> bool:
        """As where gates mix the sites, or where checks come and go."""
        return 2 * self._summed.bracket.upper < self.bracket.lower

    def _cut_in_halves(self, budget: Budget) -> bool:
        """This is tried once for each witness, and kept only if it mends a weak sum."""
        below = self.bracket.upper
        if self._times is None or not self._is_sum_weak or below >= self._halved_below:
            return False
        self._halved_below = below
        self._halves = [
            (_RoundsSearch(time_sum, self.bracket.lower, budget), faults)
            for time_sum, faults in halves(self._time_sum, self._times, int(below), budget)
        ]
        return bool(self._halves)

    def _advance_halves(self, budget: Budget, goal: float) -> None:
        open_halves = (it for it, _ in self._halves if not it.bracket.is_closed)
        try:
            min(open_halves, key=lambda it: it.bracket.lower).advance(budget, goal)
        finally:
            # Past the weight that they were cut for, the witness of that weight closes the bracket.
            self.bracket.collect([(it.bracket, faults) for it, faults in self._halves])

    def _improves_witness(self, seconds: float, budget: Budget) -> bool:
        return self._windows.improve(seconds / budget.workers, budget)

    def _advance_sum(self, budget: Budget, goal: float) -> None:
        summed = self._summed.bracket
        if self._improves_witness(self._summed.cost(summed.lower), budget):
            return
        budget.status += ", summed over time"
        try:
            self._summed.step(budget, goal)
        finally:
            impossible = self.bracket.problem.size + 1
            self.bracket.raise_lower(impossible if summed.is_impossible else summed.lower)

    def _prefers(self, lifting: Lifting) -> bool:
        """Whether to lift next. A far cheaper step goes first, since it improves its estimates."""
        weight = self.bracket.lower
        if self._is_sum_weak:
            return False
        lifting_step = lifting.step_cost(weight)
        if lifting_step < _CHEAP_LIFTING_SECONDS:
            return True
        real_step = self._real.cost(self._real.bracket.lower)
        if min(real_step, lifting_step) <= _FAR_CHEAPER * max(real_step, lifting_step):
            return lifting_step < real_step
        return lifting.cost(weight) < self._real.cost(weight)

    def _advance_lifting(self, lifting: Lifting, budget: Budget) -> None:
        if not self._improves_witness(lifting.step_cost(self.bracket.lower), budget):
            budget.status += f", {lifting.name}"
            lifting.step(self.bracket.lower, budget)

    def _advance_real(self, budget: Budget, goal: float) -> None:
        real = self._real.bracket
        if self._improves_witness(self._real.cost(real.lower), budget):
            return
        if self.bracket.witness is not None:
            real.offer(self.bracket.witness)
        try:
            self._real.step(budget, goal)
        finally:
            if real.witness is not None:
                self.bracket.offer(real.witness)
            self.bracket.raise_lower(real.lower)


class _PlainSearch:
    """The search of a sector that is a graph, or has no rounds."""

    def __init__(self, problem: Problem, lower: int) -> None:
        self.bracket = Bracket(problem, lower)
        self._search = Search(self.bracket, is_split=True)

    def advance(self, budget: Budget, goal: float) -> None:
        """Take one step towards a lower bound of `goal`."""
        if is_graphlike(self.bracket.problem):
            solve_graph(self.bracket, budget)
        else:
            self._search.step(budget, goal)


def _has_no_solution(problem: Problem) -> bool:
    """Whether the observables are sums of detectors, as far as that is quick to tell."""
    if problem.syndromes.width**2 * problem.size > _MOST_ELIMINATION:
        return False
    both = problem.checks.above(problem.effects.transposed())
    return gf2.rank(both.to_packed()) == len(problem.echelon[1])


def _search_of(
    sector: Sector, known_sites: Sequence[Array], times: Array | None, lower: int, budget: Budget
) -> _RoundsSearch | _PlainSearch:
    problem = sector.problem
    if is_graphlike(problem):
        return _PlainSearch(problem, lower)
    time_sum = best_time_sum(problem, [sites[sector.checks] for sites in known_sites], budget)
    search: _RoundsSearch | _PlainSearch
    if time_sum is None:
        search = _PlainSearch(problem, lower)
    else:
        search = _RoundsSearch(
            time_sum, lower, budget, None if times is None else times[sector.checks]
        )
    if search.bracket.witness is None and _has_no_solution(problem):
        search.bracket.raise_lower(problem.size + 1)
    return search


def narrow_over_time(
    bracket: Bracket, known_sites: Sequence[Array], budget: Budget, times: Array | None = None
) -> None:
    """Search until the bracket closes.

    Each of `known_sites` is a guess at each detector's site, and `times` is one at its time.
    """
    problem = bracket.problem
    unseen = np.flatnonzero((problem.syndromes.weights == 0) & (problem.effects.weights > 0))
    if len(unseen):
        bracket.offer(unseen[:1])
        return
    bracket.raise_lower(2)
    sectors = split(problem, budget) if len(problem.effects.indices) else []
    searches = [_search_of(sector, known_sites, times, bracket.lower, budget) for sector in sectors]
    parts = [(it.bracket, sector.faults) for it, sector in zip(searches, sectors, strict=True)]
    bracket.collect(parts)
    while not bracket.is_closed:
        weakest = min(
            (search for search in searches if not search.bracket.is_closed),
            key=lambda search: search.bracket.lower,
        )
        show_bounds(bracket.lower, bracket.upper, budget)
        try:
            weakest.advance(budget, bracket.upper)
        finally:
            bracket.collect(parts)
