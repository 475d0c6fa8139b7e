"""The failures found in earlier schedules, which refute most new ones in microseconds.

A failure applies to a schedule that has all of its hooks. It may weigh more in the real circuit
than in the hook model, as `timing.py` explains.
"""

from __future__ import annotations

import numpy as np

from qeckit.algebra.randomness import scrambled
from qeckit.algebra.sparse import SparseRows
from qeckit.extraction.scheduling import costs
from qeckit.extraction.scheduling.hooks import Hook, HookSector
from qeckit.extraction.scheduling.local_search.kernel import RoundGates
from qeckit.extraction.scheduling.local_search.layers import Ban, Translations
from qeckit.extraction.scheduling.local_search.timing import (
    NO_FAULT,
    NO_PIVOT,
    Faults,
    Timetable,
    scratch_for,
    weigh,
)
from qeckit.min_weight.problem import ERRORS
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# Keeping more failures of one weight would only slow down the scoring of each schedule.
MOST_KEPT = 300


class KnownFailures:
    """The failures of one sector with up to `limit` faults, one for each orbit of translations.

    With `is_timed`, which needs bare ancillas and a CSS code, a weight is that of a failure of the
    circuit itself. Otherwise it is the hook model's.
    """

    def __init__(
        self, gates: RoundGates, sector: HookSector, group: Translations, limit: int, is_timed: bool
    ) -> None:
        self.sector, self.limit = sector, limit
        self._gates, self._group = gates, group
        # The faults of every schedule: errors on one qubit, and then a false flag of each check.
        checks = np.arange(len(gates.generators))
        self.plain = len(sector.paulis) + len(checks)
        self.qubits = qubits = np.array([qubit for qubit, _ in sector.paulis])
        errors = np.array([ERRORS.index(pauli) for _, pauli in sector.paulis])
        seeing = np.flatnonzero((len(qubits) == gates.n) & (gates.paulis != errors[gates.qubits]))
        seeing = seeing[~np.isin(gates.checks[seeing], sector.blind)]
        shape = self.plain, gates.size
        detecting = SparseRows.from_coordinates(gates.qubits[seeing], seeing, shape)
        no_hooks = SparseRows.empty(self.plain, gates.size)
        self.faults = Faults(no_hooks, np.full(self.plain, NO_PIVOT), detecting, is_timed)
        # A translation moves a fault's anchor, which is a qubit or a check, and keeps its kind.
        self._anchors = np.append(qubits, gates.n + checks)
        self._kinds = scrambled(np.append(errors, np.zeros_like(checks)) + 1)
        self._numbers: dict[Hook, int] = {}
        self._failures = np.empty((0, limit), np.int32)
        self._orbit_keys: set[int] = set()
        self._scratch = scratch_for(len(gates.generators), limit)

    def numbers(self, hooks: list[Hook | None], budget: Budget) -> Array:
        """This object's number for each fault of a hook problem. The last item is NO_FAULT."""
        new = [hook for hook in dict.fromkeys(hooks) if hook and hook not in self._numbers]
        if new:
            self._register(new)
            budget.spend(costs.LEARNING_CALL + costs.LEARNING_HOOK * len(new))
        found = [self._numbers[it] if it else place for place, it in enumerate(hooks)]
        # A fault that only raises a flag comes just before the hooks of its check.
        for place in range(len(self.qubits), len(hooks) - 1):
            if hooks[place] is None and (following := hooks[place + 1]):
                found[place] = len(self.qubits) + following.generator
        return np.array([*found, NO_FAULT], np.int32)

    def _register(self, hooks: list[Hook]) -> None:
        gates, faults = self._gates, self.faults
        self._numbers.update({hook: at for at, hook in enumerate(hooks, faults.hooks.height)})
        sides = SparseRows.from_lists(
            [gates.of(it.generator, it.first) for it in hooks], gates.size
        )
        pivots = np.array(
            [
                NO_PIVOT if it.pivot is None else gates.of(it.generator, [it.pivot])[0]
                for it in hooks
            ]
        )
        self.faults = faults._replace(
            hooks=faults.hooks.above(sides), pivots=np.append(faults.pivots, pivots)
        )
        checks = np.array([hook.generator for hook in hooks])
        keys = scrambled(self._group.orbits + 1)
        sums = np.append(np.uint64(0), np.bitwise_xor.accumulate(keys))
        whole = sums[gates.starts[checks]] ^ sums[gates.starts[checks + 1]]
        side = np.bitwise_xor.reduceat(keys[sides.indices], sides.starts[:-1])
        other_side = whole ^ side ^ np.where(pivots == NO_PIVOT, np.uint64(0), keys[pivots])
        self._anchors = np.append(self._anchors, gates.n + checks)
        self._kinds = np.append(self._kinds, side + other_side)

    def _weights(self, failures: Array, table: Timetable, limit: int, budget: Budget) -> Array:
        weights, self._scratch.visited[0] = np.empty(len(failures), np.int64), 0
        weigh(self.faults, table, self._scratch, failures, min(limit, self.limit), weights)
        visited = int(self._scratch.visited[0])
        budget.spend(
            costs.WEIGHING_CALL
            + costs.WEIGHING_FAILURE * len(failures)
            + costs.WEIGHING_GATE * visited
        )
        return weights

    def lightest(self, table: Timetable, limit: int, budget: Budget) -> tuple[int, Array]:
        """The least weight in a schedule, but at most the limit, and the failures that have it."""
        weights = self._weights(self._failures, table, limit, budget)
        least = int(weights[weights > 0].min(initial=limit))
        return least, self._failures[weights == least]

    def orbits_of(self, failures: Array, budget: Budget) -> tuple[list[int], Array]:
        """For each failure, a key that its translations share, and the number of those."""
        images = self._group.images[:, self._anchors[failures]].astype(np.uint64)
        keys = scrambled((images + self._kinds[failures]).ravel()).reshape(images.shape)
        budget.spend(costs.LEARNING_CALL + costs.LEARNING_IMAGE * images.size)
        sums = (keys * (failures != NO_FAULT)).sum(axis=2)
        least = sums.min(axis=0)
        return least.tolist(), len(sums) // (sums == least).sum(axis=0)

    def learn(self, failures: Array, table: Timetable, limit: int, budget: Budget) -> bool:
        """Keep the lightest of these in a schedule, if within the limit. Says if any was new."""
        failures = np.sort(failures, axis=1)[:, ::-1]
        failures = np.ascontiguousarray(failures[failures[:, 0] >= self.plain])
        weights = self._weights(failures, table, limit, budget)
        failures = failures[weights == weights[weights > 0].min(initial=limit)][:MOST_KEPT]
        if not len(failures):
            return False
        orbit_keys = self.orbits_of(failures, budget)[0]
        new = {key: row for row, key in enumerate(orbit_keys) if key not in self._orbit_keys}
        self._orbit_keys.update(new)
        rows = np.full((len(new), self.limit), NO_FAULT, np.int32)
        rows[:, : failures.shape[1]] = failures[list(new.values())]
        every = np.vstack([self._failures, rows])
        # With the lightest first, the others need no times.
        self._failures = every[np.argsort((every != NO_FAULT).sum(axis=1), kind="stable")]
        return bool(new)

    def hooks_of(self, failure: Array) -> list[int]:
        """The faults of a failure that depend on the schedule. There is at least one."""
        return [fault for fault in failure.tolist() if fault >= self.plain]

    def ban(self, fault: int) -> Ban:
        """What a schedule must do to be without a hook."""
        hooks, gates = self.faults.hooks, self._gates
        inside = hooks.indices[hooks.starts[fault] : hooks.starts[fault + 1]].tolist()
        check = gates.checks[inside[0]]
        outside = [it for it in range(*gates.starts[check : check + 2]) if it not in inside]
        return Ban(np.array(inside), np.array(outside))
