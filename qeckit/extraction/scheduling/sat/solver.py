"""Giving each gate a layer, as a satisfiability problem."""

from __future__ import annotations

import itertools
import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from qeckit.extraction.scheduling import costs
from qeckit.extraction.scheduling.gate_orbits import GateOrbits
from qeckit.extraction.scheduling.hooks import Hook
from qeckit.support.budget import Budget

Layers = dict[tuple[int, int], int]

# Work is counted, and Ctrl-C seen, only between calls.
_CONFLICTS_PER_CALL = 500
_TRUE = 1


def encoding_seconds(terms: list[dict[int, str]], orbits: GateOrbits, depth: int) -> float:
    """The work of setting a solver up."""
    degrees = Counter(qubit for _, qubit in orbits.gates)
    pairs = sum(size * size for size in [*degrees.values(), *map(len, terms)]) / 2
    variables = len(set(orbits.gates.values()))
    return pairs * costs.SAT_CLAUSE * (2 + 2 * depth * variables / len(orbits.gates))


def even_parity(literals: Sequence[int], fresh: Iterator[int]) -> Iterator[list[int]]:
    """Clauses that make an even number of the literals true, with a fresh variable for each sum."""
    parity, last = literals[0], literals[-1]
    for literal in literals[1:-1]:
        total = next(fresh)
        for a, b, c in ((1, 1, -1), (1, -1, 1), (-1, 1, 1), (-1, -1, -1)):
            yield [a * parity, b * literal, c * total]
        parity = total
    yield [parity, -last]
    yield [-parity, last]


class LayerSolver:
    """Layers for the (generator, qubit) gates, such that each ancilla has one gate at a time.

    If `timed`, each data qubit has too, and any two generators that anticommute on some qubits
    meet an even number of those in one order, which keeps every detector deterministic.
    """

    def __init__(
        self, terms: list[dict[int, str]], orbits: GateOrbits, depth: int, timed: bool
    ) -> None:
        from pysat.solvers import Glucose4

        self._terms, self._orbit = terms, orbits.gates
        self._solver = Glucose4(bootstrap_with=[[_TRUE]])
        self._fresh = itertools.count(_TRUE + 1)
        self._orders: dict[tuple[int, int], int] = {}
        self._hooks: dict[Hook, int] = {}
        self._random = random.Random(0)
        self._counted = 0.0
        # by_layer[gate][t] says that the gate is in a layer before t.
        self._by_layer: dict[int, list[int]] = {}
        for gate in sorted(set(orbits.gates.values())):
            self._by_layer[gate] = [-_TRUE, *itertools.islice(self._fresh, depth - 1), _TRUE]
            self._add(
                [-sooner, later] for sooner, later in itertools.pairwise(self._by_layer[gate])
            )
        for index, paulis in enumerate(terms):
            for first, second in itertools.combinations(paulis, 2):
                self._before((index, first), (index, second))
        if timed:
            self._share_data_qubits()

    def _add(self, clauses: Iterable[Sequence[int]]) -> None:
        for clause in clauses:
            self._solver.add_clause(clause)

    def _before(self, first: tuple[int, int], second: tuple[int, int]) -> int:
        """A literal for which of two gates, which may not share a layer, comes first."""
        low, high = sorted((self._orbit[first], self._orbit[second]))
        if (low, high) not in self._orders:
            literal = self._orders[low, high] = next(self._fresh)
            for sign, early, late in ((literal, low, high), (-literal, high, low)):
                steps = zip(self._by_layer[early], self._by_layer[late][1:], strict=False)
                self._add([-sign, -late_by, early_by] for early_by, late_by in steps)
        literal = self._orders[low, high]
        return literal if self._orbit[first] == low else -literal

    def _share_data_qubits(self) -> None:
        checks_on: dict[int, list[int]] = defaultdict(list)
        for index, qubit in self._orbit:
            checks_on[qubit].append(index)
        crossings: dict[tuple[int, int], list[int]] = defaultdict(list)
        for qubit, indices in checks_on.items():
            for first, second in itertools.combinations(indices, 2):
                literal = self._before((first, qubit), (second, qubit))
                if self._terms[first][qubit] != self._terms[second][qubit]:
                    crossings[first, second].append(literal)
        for literals in sorted({tuple(sorted(literals)) for literals in crossings.values()}):
            self._add(even_parity(literals, self._fresh))

    def _exists(self, hook: Hook) -> int:
        if hook not in self._hooks:
            index, middle = hook.generator, [] if hook.pivot is None else [hook.pivot]
            first = sorted(hook.first)
            last = [qubit for qubit in self._terms[index] if qubit not in (*first, *middle)]
            stages = itertools.pairwise(stage for stage in (first, middle, last) if stage)
            pairs = (pair for stage in stages for pair in itertools.product(*stage))
            orders = [self._before((index, early), (index, late)) for early, late in pairs]
            literal = self._hooks[hook] = next(self._fresh)
            self._add([literal, *(sign * order for order in orders)] for sign in (1, -1))
        return self._hooks[hook]

    def forbid(self, hooks: Iterable[Hook]) -> None:
        """Rule out the schedules that have all of these hooks."""
        self._add([[-_TRUE, *(-self._exists(hook) for hook in hooks)]])

    def solve(
        self, budget: Budget, orders: Sequence[Sequence[int]] = (), shuffle: bool = False
    ) -> Layers | None:
        """Layers that keep the given orders, or None if none exist or the work ends."""
        kept = [
            self._before((index, early), (index, late))
            for index, order in enumerate(orders)
            for early, late in itertools.pairwise(order)
        ]
        # Glucose writes out of bounds if repeated assumptions outnumber its variables.
        kept = list(dict.fromkeys(kept))
        if shuffle:
            self._solver.set_phases(
                [self._random.choice((1, -1)) * it for it in self._orders.values()]
            )
        answer = None
        while answer is None and budget.work_left > 0:
            self._solver.conf_budget(_CONFLICTS_PER_CALL)
            # Otherwise pysat takes Ctrl-C for itself, and raises an error of its own.
            answer = self._solver.solve_limited(assumptions=kept, expect_interrupt=True)
            counts = self._solver.accum_stats()
            total = (
                counts["conflicts"] * costs.SAT_CONFLICT
                + counts["propagations"] * costs.SAT_PROPAGATION
            )
            budget.spend(costs.SAT_CALL + total - self._counted)
            self._counted = total
        if not answer:
            return None
        true = {literal for literal in self._solver.get_model() if literal > 0}
        layer = {gate: sum(it not in true for it in by[1:]) for gate, by in self._by_layer.items()}
        return {gate: layer[orbit] for gate, orbit in self._orbit.items()}
