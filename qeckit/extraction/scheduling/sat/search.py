"""The search for a schedule whose hook errors provably leave the distance whole.

A solver proposes gate orders. Each low-weight failure that they allow becomes a clause against its
hooks, and the solver tries again. First that finds the best distance with no regard to timing, and
then the fewest layers that keep it. All of it is bounded by counted work, never by the clock.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.extraction.ancilla_rounds import BareExtraction, FlagExtraction
from qeckit.extraction.checks import Checks, Schedule, from_layers, greedy_schedule, orders_of
from qeckit.extraction.scheduling import costs
from qeckit.extraction.scheduling.gate_orbits import find_gate_orbits
from qeckit.extraction.scheduling.hooks import Hook, HookModel, Measured, Orders
from qeckit.extraction.scheduling.local_search.candidates import summed_probabilities
from qeckit.extraction.scheduling.local_search.kernel import RoundGates
from qeckit.extraction.scheduling.sat.solver import LayerSolver, encoding_seconds
from qeckit.extraction.strategy import Extraction
from qeckit.min_weight.engine import count_solutions, minimum_below
from qeckit.min_weight.problem import Problem
from qeckit.support.budget import Budget

# Changing any of these numbers can change a circuit, and so the digests of stored results.
# Schedules of equal distance and depth differ in how likely their light failures are.
_ALTERNATIVES = 6
# The hooks of a check are listed by subsets of its qubits, which a wider check has too many of.
_WIDEST_MATCHABLE = 8
# Shares of the work that is left, so that no step which stalls can starve those after it.
_PACKING_SHARE, _ATTEMPT_SHARE, _ALTERNATIVES_SHARE, _COUNTING_SHARE = 0.3, 0.5, 0.25, 0.1
# The alternatives' walks get a share of the work done, and with their sums a share of a stage's.
_WALKS_SHARE, _SUMMING_SHARE = 0.04, 0.4
_LEAST_GATES_TO_SUM = 48

_Choice = Callable[[Schedule, LayerSolver, int, Budget], Schedule]


class _Search:
    """A schedule's *level* is the distance that its hook errors are proven to leave."""

    def __init__(self, model: HookModel, flags: bool, targets: list[int], budget: Budget) -> None:
        self.model, self.budget = model, budget
        self.terms = self.model.terms
        self.targets = targets
        if len(self.model.sectors) != len(targets):
            self.targets = [min(targets)] * len(self.model.sectors)
        self.gate_orbits = find_gate_orbits(self.terms, model.n, budget.check)
        self.model.qubit_orbits = self.gate_orbits.qubits
        self.model.generator_orbits = self.gate_orbits.generators
        self.is_symmetric = len(set(self.gate_orbits.gates.values())) < len(self.gate_orbits.gates)
        self.failures: list[tuple[int, list[Hook]]] = []
        self.unmatchable = [] if flags else self._unmatchable_hooks()
        self.known_distances: dict[object, int] = {}

    def _unmatchable_hooks(self) -> list[Hook]:
        """In a code that matching can decode, the hooks that flip over two checks."""
        if max(map(len, self.terms)) > _WIDEST_MATCHABLE or not self.model.is_graphlike():
            return []
        hooks = [
            Hook(index, frozenset(first))
            for index, own in enumerate(self.terms)
            for size in range(2, len(own) // 2 + 1)
            for first in itertools.combinations(own, size)
        ]
        errors = [
            [(qubit, self.terms[hook.generator][qubit]) for qubit in hook.first] for hook in hooks
        ]
        return list(itertools.compress(hooks, self.model.detections(errors) > 2))

    def solver(self, depth: int, timed: bool, goal: int, budget: Budget) -> LayerSolver | None:
        """A solver that knows the failures of weight below the goal, if there is work for one."""
        cost = encoding_seconds(self.terms, self.gate_orbits, depth)
        cost += costs.SAT_FAILURE_CLAUSE * len(self.failures)
        if 2 * cost > budget.work_left:
            return None
        budget.spend(cost)
        solver = LayerSolver(self.terms, self.gate_orbits, depth, timed)
        for weight, hooks in [*self.failures, *((0, [hook]) for hook in self.unmatchable)]:
            if weight < goal:
                solver.forbid(hooks)
        return solver

    def _examine(self, sector: int, orders: Orders, goal: int, budget: Budget) -> int:
        """The distance of a sector, up to the goal. Low-weight failures are noted on the way."""
        problem, hooks, orbits = self.model.problem(self.model.sectors[sector], orders)
        budget.spend(costs.SAT_PROBLEM + costs.SAT_PROBLEM_FAULT * problem.size)
        key = sector, frozenset(frozenset([it, _mirrored(it, self.terms)]) for it in hooks if it)
        if self.known_distances.get((key, goal)) == goal:
            return goal
        kept, lower, reached = np.arange(problem.size), 1, goal
        # Without a failure's first hook, the same orders often show the next failure.
        while budget.work_left > 0 or reached == goal:
            rest = Problem(problem.syndromes.take_rows(kept), problem.effects.take_rows(kept))
            bracket = minimum_below(
                rest, lower, goal, orbits if self.is_symmetric else None, budget
            )
            lower = bracket.lower
            reached = min(reached, lower)
            if bracket.witness is None or bracket.upper >= goal:
                break
            hook_faults = [fault for fault in kept[list(bracket.witness)].tolist() if hooks[fault]]
            weight = len(bracket.witness)
            self.failures.append(
                (weight, [hook for fault in hook_faults if (hook := hooks[fault])])
            )
            if self.is_symmetric or not hook_faults:
                break
            kept = kept[kept != hook_faults[0]]
        self.known_distances[key, goal] = reached
        return reached

    def reaches(self, orders: Orders, goal: int, budget: Budget) -> bool:
        """Whether no sector has a failure of weight below both the goal and its own target."""
        goals = [min(goal, target) for target in self.targets]
        outcomes = (
            self._examine(sector, orders, own, budget) == own for sector, own in enumerate(goals)
        )
        if self.is_symmetric:
            return all(outcomes)
        # Examining every sector, even after one fails, gives the solver the other's failures too.
        every_outcome = list(outcomes)
        return all(every_outcome)

    def refine(
        self, solver: LayerSolver, goal: int, budget: Budget, shuffle: bool = False
    ) -> Schedule | None:
        """A schedule that reaches the goal, or None if there is none or the work ends."""
        while (layers := solver.solve(budget, shuffle=shuffle)) is not None:
            schedule, known = from_layers(self.model.paulis, layers), len(self.failures)
            if self.reaches(orders_of(schedule, len(self.terms)), goal, budget):
                return schedule
            for _, hooks in self.failures[known:]:
                solver.forbid(hooks)
        return None

    def best_orders(self, budget: Budget) -> tuple[Orders, int]:
        """Raise the goal until it is the target, or is out of reach."""
        orders, level = [tuple(paulis) for paulis in self.terms], 1
        depth = max(map(len, self.terms))
        solver = self.solver(depth, False, 1, budget)
        while level < max(self.targets) and budget.work_left > 0:
            self.budget.status = f"distance {level} of {max(self.targets)}"
            found = self.refine(solver, level + 1, budget) if solver else None
            if found is not None:
                orders, level = orders_of(found, len(self.terms)), level + 1
            elif self.unmatchable and budget.work_left > 0:
                self.unmatchable = []
                solver = self.solver(depth, False, level + 1, budget)
            elif solver is None and self.reaches(orders, level + 1, budget):
                level += 1
            else:
                break
        return orders, level

    def fewest_layers(
        self, orders: Orders, level: int, budget: Budget, choose: _Choice
    ) -> Schedule:
        """Pack the given orders, and then look for others that take fewer layers."""
        generators = self.model.paulis
        best = greedy_schedule(generators, orders)
        least = max(
            *map(len, self.terms), *Counter(qubit for _, qubit in self.gate_orbits.gates).values()
        )
        packing, low = budget.share(_PACKING_SHARE), least
        while low < len(best):
            depth, attempt = (low + len(best)) // 2, packing.share(_ATTEMPT_SHARE)
            solver = self.solver(depth, True, 0, attempt)
            layers = None if solver is None else solver.solve(attempt, orders)
            if layers:
                best = from_layers(generators, layers)
            else:
                low = depth + 1
        for depth in range(least, len(best) + 1):
            self.budget.status = f"distance {level} in {depth} layers"
            attempt = budget.share(_ATTEMPT_SHARE)
            solver = self.solver(depth, True, level, attempt)
            if solver and (found := self.refine(solver, level, attempt)):
                return choose(found, solver, level, budget.share(_ALTERNATIVES_SHARE))
        return best

    def fewest_failures(
        self, first: Schedule, solver: LayerSolver, level: int, budget: Budget
    ) -> Schedule:
        """Of a few alternatives, the one with the fewest failures of the least weight."""

        def count(schedule: Schedule) -> float:
            orders, total = orders_of(schedule, len(self.terms)), 0.0
            for sector, target in zip(self.model.sectors, self.targets, strict=True):
                problem, _, orbits = self.model.problem(sector, orders)
                found = count_solutions(
                    problem, min(level, target), orbits, budget.share(_COUNTING_SHARE)
                )
                total += math.inf if found is None else found
            return total

        best, fewest = first, count(first)
        if fewest == math.inf:
            return first
        for _ in range(_ALTERNATIVES):
            other = self.refine(solver, level, budget, shuffle=True)
            if other is not None and (found := count(other)) < fewest:
                best, fewest = other, found
        return best


def _mirrored(hook: Hook, terms: list[dict[int, str]]) -> Hook:
    return hook._replace(first=frozenset(terms[hook.generator]) - hook.first - {hook.pivot})


def searched_orders(
    model: HookModel, flags: bool, targets: list[int], work: float, budget: Budget
) -> tuple[Orders, int]:
    """The first stage of a `ScheduleSearch` alone: the orders, and their proven level."""
    return _Search(model, flags, targets, budget).best_orders(budget.part(work=work))


class ScheduleSearch:
    """The best orders at once, and their layers on demand, since only a chosen style needs them.

    `targets` are the distances against X and against Z errors, or the one distance. No set of
    fewer than `level` faults fails, unless its weight reaches its sector's target. That is proven.
    Each of the two stages gets the `work`.
    """

    def __init__(
        self,
        code: StabilizerCode,
        flags: bool,
        targets: list[int],
        work: float,
        budget: Budget,
        measured: Measured | None = None,
    ) -> None:
        self._code = code
        self._search = _Search(HookModel(code, flags, measured=measured), flags, targets, budget)
        self._flags, self._seconds = flags, work
        # This starts at zero, so it falls by the work that the stages have done.
        self._tally = budget.part(work=0)
        self._orders, self.level = self._search.best_orders(self._tally.part(work=work))

    def _choose(self, first: Schedule, solver: LayerSolver, level: int, budget: Budget) -> Schedule:
        """Of a few alternatives, the one whose light failures are least likely.

        In the smallest rounds, and in codes like the surface code, the sums differ by only a few
        percent. There the lightest failures are counted, which is quicker.
        """
        search = self._search
        if len(search.gate_orbits.gates) < _LEAST_GATES_TO_SUM or search.model.is_graphlike():
            return search.fewest_failures(first, solver, level, budget)
        found = (search.refine(solver, level, budget, shuffle=True) for _ in range(_ALTERNATIVES))
        schedules = [first, *filter(None, found)]
        if len(schedules) == 1:
            return first
        gates, levels = RoundGates(self._code), [min(level, it) for it in search.targets]
        layers = [gates.layers(schedule) for schedule in schedules]
        walk_seconds = _WALKS_SHARE * -self._tally.work_left / len(schedules)
        summing = self._tally.part(work=_SUMMING_SHARE * self._seconds)
        sums = summed_probabilities(gates, search.model, layers, levels, walk_seconds, summing)
        # The first is summed first, and no comparison with the NaN of an unfinished sum holds.
        return schedules[min(range(len(sums)), key=sums.__getitem__)]

    def extraction(self) -> Extraction:
        """The round with these orders, in as few layers as were found."""
        search = self._search
        budget = self._tally.part(work=self._seconds)
        schedule = search.fewest_layers(self._orders, self.level, budget, self._choose)
        checks = Checks.generators_of(self._code)
        if self._flags:
            return FlagExtraction(checks, schedule, search.model.flagged)
        return BareExtraction(checks, schedule)
