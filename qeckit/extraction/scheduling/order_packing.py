"""Packing given gate orders into few layers, with a fixed amount of counted work.

An order confines each of its gates to a window of layers, which is narrow where the depth is near
the least. So the satisfiability problem is smallest just where the answer matters most.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence

from qeckit.algebra.pauli import Pauli
from qeckit.extraction.checks import Schedule, disjoint_groups_first, from_layers, greedy_schedule
from qeckit.extraction.scheduling import costs
from qeckit.extraction.scheduling.sat.solver import even_parity
from qeckit.support.progress import Progress

_Gate = tuple[int, int]

# The nominal seconds of work that packing gets. Changing them can change a circuit.
_LEAST_SECONDS, _SECONDS_PER_GATE = 4.0, 2e-4
# The solver's share of the work that is left, so that one hard depth cannot starve the others.
_ATTEMPT_SHARE = 0.3
# Work is counted, and Ctrl-C seen, only between calls.
_CONFLICTS_PER_CALL = 200
# Orders from a good schedule fit this near the lower bound, so those depths are tried in turn.
_NEAR_DEPTHS = 3
_TRUE = 1


class _Packing:
    """Whether the orders fit in a depth, under the rules of a timed `LayerSolver`."""

    def __init__(
        self, orders: Sequence[Sequence[int]], paulis_on: dict[int, dict[int, str]], depth: int
    ) -> None:
        from pysat.solvers import Glucose4

        self.seconds = 0.0
        self._solver = Glucose4(bootstrap_with=[[_TRUE]])
        self._fresh = itertools.count(_TRUE + 1)
        # by_layer[gate][t] says that the gate is in a layer before t.
        self._by_layer: dict[_Gate, list[int]] = {}
        self._windows: dict[_Gate, range] = {}
        for generator, order in enumerate(orders):
            self._keep_order(generator, order, depth)
        crossings: dict[tuple[int, int], list[int]] = defaultdict(list)
        for qubit, paulis in paulis_on.items():
            for first, second in itertools.combinations(paulis, 2):
                literal = self._before((first, qubit), (second, qubit))
                if paulis[first] != paulis[second]:
                    crossings[first, second].append(literal)
        for literals in crossings.values():
            for clause in even_parity(literals, self._fresh):
                self._add(*clause)

    def _add(self, *literals: int) -> None:
        self.seconds += costs.SAT_CLAUSE
        self._solver.add_clause(literals)

    def _keep_order(self, generator: int, order: Sequence[int], depth: int) -> None:
        slack = depth - len(order)
        for position, qubit in enumerate(order):
            undecided = list(itertools.islice(self._fresh, slack))
            for sooner, later in itertools.pairwise(undecided):
                self._add(-sooner, later)
            too_soon, surely = [-_TRUE] * (position + 1), [_TRUE] * (len(order) - position)
            self._by_layer[generator, qubit] = too_soon + undecided + surely
            self._windows[generator, qubit] = range(position, position + slack + 1)
        for early, late in itertools.pairwise(order):
            self._imply_before(_TRUE, (generator, early), (generator, late))

    def _imply_before(self, literal: int, early: _Gate, late: _Gate) -> None:
        for layer in self._windows[late]:
            if layer < self._windows[early].stop:
                self._add(-literal, -self._by_layer[late][layer + 1], self._by_layer[early][layer])

    def _before(self, first: _Gate, second: _Gate) -> int:
        """A literal for which of two gates, which may not share a layer, comes first."""
        if self._windows[first].stop <= self._windows[second].start:
            return _TRUE
        if self._windows[second].stop <= self._windows[first].start:
            return -_TRUE
        literal = next(self._fresh)
        self._imply_before(literal, first, second)
        self._imply_before(-literal, second, first)
        return literal

    def solve(self, seconds: float) -> dict[_Gate, int] | None:
        """Each gate's layer, or None if there are none or the work ends. It is called once."""
        with self._solver as solver:
            answer, spent = None, 0.0
            while answer is None and spent < seconds:
                solver.conf_budget(_CONFLICTS_PER_CALL)
                # Otherwise pysat takes Ctrl-C for itself, and raises an error of its own.
                answer = solver.solve_limited(expect_interrupt=True)
                counts = solver.accum_stats()
                spent = counts["conflicts"] * costs.PACKING_CONFLICT
                spent += counts["propagations"] * costs.SAT_PROPAGATION
            self.seconds += spent
            if not answer:
                return None
            true = {literal for literal in solver.get_model() if literal > 0}
        return {gate: sum(it not in true for it in by[1:]) for gate, by in self._by_layer.items()}


def _encoding_seconds(
    orders: Sequence[Sequence[int]], paulis_on: dict[int, dict[int, str]], depth: int
) -> float:
    """About the most that a depth's clauses cost: a window's worth for two gates on one qubit."""
    clauses = sum(
        (len(paulis) + 1) * (depth - len(orders[generator]) + 2)
        for paulis in paulis_on.values()
        for generator in paulis
    )
    return clauses * costs.SAT_CLAUSE


def packed_orders(generators: Sequence[Pauli], orders: Sequence[Sequence[int]]) -> Schedule:
    """A valid schedule with exactly these orders. Where the solver finds none, it is greedy."""
    best = min(
        greedy_schedule(generators, orders),
        greedy_schedule(generators, orders, disjoint_groups_first(generators)),
        key=len,
    )
    paulis_on: dict[int, dict[int, str]] = defaultdict(dict)
    for index, generator in enumerate(generators):
        for qubit, pauli in generator.terms:
            paulis_on[qubit][index] = pauli
    least = max([0, *map(len, orders), *map(len, paulis_on.values())])
    seconds = _LEAST_SECONDS + _SECONDS_PER_GATE * sum(map(len, orders))
    low, high = least, len(best)
    with Progress("Packing the gate orders") as progress:
        while low < high:
            depth = low if low < least + _NEAR_DEPTHS else (low + high) // 2
            if _encoding_seconds(orders, paulis_on, depth) > seconds:
                high = depth
                continue
            progress.update(f"{len(best)} layers, trying {depth}")
            packing = _Packing(orders, paulis_on, depth)
            layers = packing.solve(_ATTEMPT_SHARE * seconds)
            seconds -= packing.seconds
            if layers is None:
                low = depth + 1
            else:
                best = from_layers(generators, layers)
                high = len(best)
    return best
