"""Narrowing brackets until the least weight is known, by whichever method is cheapest next.

`narrow` drives a `Search` for each problem. The scheduler's many small problems go to
`minimum_below` and `count_solutions`, which stop when their counted work ends. `try_every_set` is
for a problem so small that no kernel is worth compiling.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Protocol, cast

import numpy as np

from qeckit.algebra import gf2
from qeckit.min_weight import costs
from qeckit.min_weight.brouwer_zimmermann import BrouwerZimmermann
from qeckit.min_weight.cluster.search import ClusterSearch
from qeckit.min_weight.information_sets import RandomWalk, can_eliminate, elimination_seconds
from qeckit.min_weight.meet_in_middle.search import MeetInTheMiddle
from qeckit.min_weight.problem import Bracket, Problem
from qeckit.min_weight.sectors import split
from qeckit.min_weight.shortest_cycle import is_graphlike, solve_graph
from qeckit.min_weight.symmetry import fault_orbits, relabelling, weight_parity
from qeckit.min_weight.trellis.search import Trellis
from qeckit.support.budget import Budget, CountedBudget
from qeckit.support.compilation import Array

# Work below the first is not worth a thread, and below the second not worth comparing methods for.
_TRIVIAL_SECONDS, _PLANNING_SECONDS = 5e-4, 8e-3
# A lighter witness can spare the last and costliest proof, so the walk gets a share of each step.
_WALK_SHARE, _LONGEST_WALK = 0.1, 60.0
# A walk stops early at a lighter witness, so counted work is charged in strides of this length.
_WALK_STRIDE = 5e-3
# The trellis replaces all the remaining steps. The search for its order may cost this share of the
# last of them, and the trellis runs only if it costs less than this many times the next step.
_ORDER_SHARE, _TRELLIS_STEPS = 0.02, 10
# Costs are estimated this many weights ahead at most. For as many more, each is taken to double.
_LOOKAHEAD = 8
_DENSE_METHODS = MeetInTheMiddle, BrouwerZimmermann


class _Method(Protocol):
    """A way to raise a lower bound."""

    name: str

    def cost(self, weight: int) -> float:
        """The estimated seconds, on one core, that `rule_out` would take."""
        ...

    def rule_out(self, weight: int, budget: Budget) -> None:
        """Given that none has less, find a solution of this weight or prove there is none."""
        ...


def _walk_for(walk: RandomWalk, seconds: float, budget: Budget) -> bool:
    """Walk for this long, timed or counted as the budget is. Says if the upper bound fell."""
    if not isinstance(budget, CountedBudget):
        return walk.improve(seconds, budget)
    strides = math.ceil(seconds / _WALK_STRIDE)
    for _ in range(strides):
        improved = walk.improve(seconds / strides, budget)
        budget.spend(seconds / strides)
        if improved:
            return True
    return False


def walk_down_to(bracket: Bracket, enough: int, seconds: float, budget: Budget) -> None:
    """Only look for witnesses, for this long or until one has no more than `enough` faults."""
    if bracket.upper <= enough or not can_eliminate(bracket.problem, budget):
        return
    walk, end = RandomWalk(bracket, budget.workers), budget.now() + seconds
    while enough < bracket.upper < math.inf and budget.now() < end:
        _walk_for(walk, min(seconds, _WALK_STRIDE), budget)


class _Part:
    """The search of one sector. Its fault i is fault faults[i] of the whole problem."""

    def __init__(self, bracket: Bracket, faults: Array) -> None:
        self.bracket, self.faults = bracket, faults
        self.cluster = ClusterSearch(bracket)
        self.dense_methods: list[_Method] = []
        self.walk: RandomWalk | None = None
        self.walked = self.last_proof = 0.0
        self.trellis: Trellis | None = None
        self.parity: int | None = None
        self.isomorphic: list[tuple[_Part, Array]] = []
        # Symmetries are looked for once the next step costs more than this.
        entries = len(bracket.problem.syndromes.indices)
        self.symmetry_threshold = costs.SYMMETRY_SEARCH + costs.SYMMETRY_SEARCH_ENTRY * entries

    def propagate_bounds(self) -> None:
        """Skip a weight that parity rules out, and pass the bounds on to isomorphic parts."""
        if self.parity is not None and self.bracket.lower % 2 != self.parity:
            self.bracket.raise_lower(self.bracket.lower + 1)
        for part, mapping in self.isomorphic:
            if self.bracket.witness is not None:
                part.bracket.offer(mapping[list(self.bracket.witness)])
            part.bracket.raise_lower(self.bracket.lower)

    def advance(self, others: Sequence[_Part], budget: Budget, goal: float) -> None:
        """Take one step: a set-up that now pays, else a walk for a witness, else a proof."""
        weight, problem = self.bracket.lower, self.bracket.problem
        cost, method = self.cluster.cost(weight), cast(_Method, self.cluster)
        preparation = elimination_seconds(problem)
        if self.walk is None and preparation < cost / 2 and can_eliminate(problem, budget):
            self.walk = RandomWalk(self.bracket, budget.workers)
            self.parity = weight_parity(problem)
            self.dense_methods = [kind(self.bracket, budget) for kind in _DENSE_METHODS]
            budget.spend(preparation)
            return
        if self.walk and cost > max(self.symmetry_threshold, 10 * preparation):
            # On a large matrix that search is a step of its own, which the trellis may spare.
            is_expensive = self.symmetry_threshold > _PLANNING_SECONDS
            if not (is_expensive and self._use_trellis(self.symmetry_threshold, goal, budget)):
                self._use_symmetries(others, cost, budget)
            return
        for other in self.dense_methods:
            if cost > _PLANNING_SECONDS and (estimate := other.cost(weight)) < cost:
                cost, method = estimate, other
        # The cluster search's guess can be far too low. A proof is seldom quicker than the last.
        step_cost = max(cost, self.last_proof * budget.workers)
        if step_cost > _PLANNING_SECONDS and self._use_trellis(
            step_cost / budget.workers, goal, budget
        ):
            return
        if not self._improve_witness(cost / budget.workers, budget):
            budget.status += f", {method.name}"
            start = budget.now()
            self._prove(method, cost, budget)
            # The first proof also loads the kernels.
            if weight > 1:
                self.last_proof = budget.now() - start

    def _use_trellis(self, next_step: float, goal: float, budget: Budget) -> bool:
        """Spend a little on an order, and run the trellis if it pays. Returns whether it ran."""
        self.trellis = trellis = self.trellis or Trellis(self.bracket, budget)
        last_step = max(next_step, self._last_step_seconds(goal) / budget.workers)
        trellis.plan(min(_ORDER_SHARE * last_step, 2 * next_step, budget.remaining / 4), budget)
        cost = trellis.cost(budget)
        if cost >= min(last_step, _TRELLIS_STEPS * next_step):
            return False
        # An unfinished trellis proves nothing, while a step that fits the time does.
        if cost > budget.remaining > next_step:
            return False
        budget.status += f", {trellis.name}"
        trellis.solve(budget)
        return True

    def _last_step_seconds(self, goal: float) -> float:
        """The cost of the most expensive step between the lower bound and the goal."""
        last = int(min(goal, self.bracket.upper, self.bracket.problem.size + 1)) - 1
        if self.parity is not None and last % 2 != self.parity:
            last -= 1
        seen = min(max(last, self.bracket.lower), self.bracket.lower + _LOOKAHEAD)
        return self.cost(seen) * 2.0 ** min(max(last - seen, 0), _LOOKAHEAD)

    def cost(self, weight: int) -> float:
        """The estimated seconds of the cheapest method that rules out one weight."""
        return min(method.cost(weight) for method in (self.cluster, *self.dense_methods))

    def _prove(self, method: _Method, cost: float, budget: Budget) -> None:
        """Rule out one weight. The cluster search counts its own work, as its cost is a guess."""
        weight = self.bracket.lower
        if not isinstance(budget, CountedBudget):
            method.rule_out(weight, budget)
        elif method is self.cluster:
            self.cluster.rule_out_with_work_left(weight, budget)
        else:
            budget.spend(cost)
            method.rule_out(weight, budget)

    def _improve_witness(self, step_cost: float, budget: Budget) -> bool:
        """Spend a share of a step's time on the walk, and more if that step cannot be finished."""
        allowance = min(_WALK_SHARE * step_cost - self.walked, budget.remaining / 2, _LONGEST_WALK)
        if self.walk is None or allowance < _TRIVIAL_SECONDS:
            return False
        start = budget.now()
        improved = _walk_for(self.walk, allowance, budget)
        self.walked += budget.now() - start
        return improved

    def _use_symmetries(self, others: Sequence[_Part], step_cost: float, budget: Budget) -> None:
        problem, start = self.bracket.problem, budget.now()
        allowance = min(2 * step_cost, budget.remaining / 8, _LONGEST_WALK)
        self.cluster.use_orbits(fault_orbits(problem, budget, allowance))
        # A search that was cut short gets another try once the steps cost ten times as much.
        cut_short = allowance == 2 * step_cost and budget.now() - start >= allowance
        self.symmetry_threshold = 10 * step_cost if cut_short else math.inf
        for other in others:
            if other is not self and all(other is not part for part, _ in self.isomorphic):
                mapping = relabelling(problem, other.bracket.problem, budget, allowance)
                if mapping is not None:
                    self.isomorphic.append((other, mapping))
                    other.isomorphic.append((self, np.argsort(mapping)))


class Search:
    """The search for one bracket's answer, which can be resumed."""

    def __init__(self, bracket: Bracket, is_split: bool = False) -> None:
        self.bracket = bracket
        self.parts = [_Part(bracket, np.arange(bracket.problem.size))]
        self._is_split = is_split

    def advance(self, others: Sequence[_Part], budget: Budget, goal: float = math.inf) -> None:
        """Take one step in the part with the lowest bound, which need not rise beyond the goal."""
        part = min(
            (part for part in self.parts if not part.bracket.is_closed),
            key=lambda part: part.bracket.lower,
        )
        # Splitting needs weight 1 ruled out, and is not worth it for the smallest codes.
        lower = self.bracket.lower
        worthwhile = lower > 4 or part.cluster.cost(lower) > 4 * _TRIVIAL_SECONDS
        try:
            if not self._is_split and lower > 1 and worthwhile:
                self._split(budget)
            else:
                part.advance(others, budget, goal)
        finally:
            part.propagate_bounds()

    def _split(self, budget: Budget) -> None:
        whole = self.bracket
        sectors = split(whole.problem, budget)
        self._is_split = True
        if not sectors or sectors[0].problem is not whole.problem:
            self.parts = [_Part(Bracket(it.problem, whole.lower), it.faults) for it in sectors]
        for part in self.parts:
            if is_graphlike(part.bracket.problem):
                solve_graph(part.bracket, budget)

    def collect(self) -> None:
        """Bring the parts' bounds together."""
        self.bracket.collect([(part.bracket, part.faults) for part in self.parts])

    def step(self, budget: Budget, goal: float) -> None:
        """Advance without regard to other searches, and collect the bounds."""
        try:
            self.advance(self.parts, budget, goal)
        finally:
            self.collect()

    def cost(self, weight: int) -> float:
        """The estimated seconds, on one core, to rule out this weight in every part."""
        return sum(part.cost(weight) for part in self.parts if not part.bracket.is_closed)


def show_bounds(lower: int, upper: float, budget: Budget) -> None:
    """Put the bounds on the progress line, and raise if the time is up."""
    budget.status = f"at least {lower}"
    if upper < math.inf:
        budget.status += f", at most {upper}"
    budget.check()


def narrow(
    searches: Sequence[Search], budget: Budget, below: float = math.inf, each: bool = False
) -> None:
    """Search until the least weight over all the problems is known, or known to reach `below`.

    With `each`, go on until that of each problem is.
    """
    while True:
        upper = min(search.bracket.upper for search in searches)
        goal = below if each else min(upper, below)
        unfinished = [
            item for item in searches if item.bracket.lower < goal and not item.bracket.is_closed
        ]
        if not unfinished:
            return
        weakest = min(unfinished, key=lambda search: search.bracket.lower)
        try:
            show_bounds(weakest.bracket.lower, weakest.bracket.upper if each else upper, budget)
            weakest.advance([part for search in searches for part in search.parts], budget, goal)
        finally:
            for search in searches:
                search.collect()


def _cluster_search(bracket: Bracket, orbits: Array | None, budget: Budget) -> ClusterSearch:
    search = ClusterSearch(bracket)
    if orbits is not None:
        search.use_orbits(orbits)
    entries = len(bracket.problem.syndromes.indices)
    budget.spend(costs.CLUSTER_SET_UP + costs.CLUSTER_SET_UP_ENTRY * entries)
    return search


def minimum_below(
    problem: Problem, lower: int, below: int, orbits: Array | None, budget: Budget
) -> Bracket:
    """Narrow a bracket from `lower` on, until it closes, reaches `below` or the work ends."""
    bracket = Bracket(problem, lower)
    unseen = (problem.syndromes.weights == 0) & (problem.effects.weights > 0)
    if is_graphlike(problem) and not unseen.any():
        solve_graph(bracket, budget)
        budget.spend(costs.GRAPH_SEARCH + costs.GRAPH_SEARCH_FAULT * problem.size)
        return bracket
    search = _cluster_search(bracket, orbits, budget)
    while bracket.lower < below and not bracket.is_closed and budget.work_left > 0:
        search.rule_out_with_work_left(bracket.lower, budget)
    return bracket


def count_solutions(
    problem: Problem, weight: int, orbits: Array | None, budget: Budget
) -> int | None:
    """The number of solutions of the least weight, up to symmetry, or None if the work ends."""
    search = _cluster_search(Bracket(problem), orbits, budget)
    run = search.run_within(weight, budget.work_left, budget, counting=True)
    budget.spend(run.seconds)
    return run.solutions if run.complete else None


# All sets of this many faults take a few hundredths of a second.
MOST_FAULTS_TO_TRY = 15


def try_every_set(bracket: Bracket) -> None:
    """Close the bracket, by going through the sets in order of their weight."""
    problem = bracket.problem
    syndromes = gf2.to_integers(problem.syndromes.to_packed())
    effects = gf2.to_integers(problem.packed_effects)
    while not bracket.is_closed:
        for faults in itertools.combinations(range(problem.size), bracket.lower):
            syndrome = effect = 0
            for fault in faults:
                syndrome ^= syndromes[fault]
                effect ^= effects[fault]
            if effect and not syndrome:
                bracket.offer(faults)
                return
        bracket.raise_lower(bracket.lower + 1)
