"""The failures that turned up in earlier schedules. They refute most new ones in microseconds."""

from __future__ import annotations

import numpy as np

from qeckit.algebra.randomness import scrambled
from qeckit.algebra.sparse import SparseRows
from qeckit.scheduling.failure_timing import (
    NO_FAULT,
    NO_PIVOT,
    Faults,
    Timetable,
    scratch_for,
    weigh,
)
from qeckit.scheduling.hooks import Hook, HookSector
from qeckit.scheduling.layer_repair import Ban
from qeckit.scheduling.round_gates import RoundGates
from qeckit.scheduling.translations import Translations
from qeckit.search.error_numbers import ERRORS
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# Nominal costs. They decide where the search stops, so changing one can change a circuit.
_CALL_SECONDS, _FAILURE_SECONDS, _LOOK_SECONDS = 3e-5, 1.5e-8, 5e-9
_ADDING_SECONDS, _IMAGE_SECONDS, _HOOK_SECONDS = 1e-4, 1e-8, 8e-6
# More of one weight would only slow each verdict down.
MOST_ALIKE = 300


def timetable(gates: RoundGates, layers: Array) -> Timetable:
    """A schedule in the form that failures are weighed against."""
    places = np.empty(gates.size, np.int64)
    places[np.lexsort((layers, gates.checks))] = np.arange(gates.size) - gates.starts[gates.checks]
    widths = np.diff(gates.starts)[gates.checks]
    return Timetable(gates.checks, widths, gates.qubits, layers, places)


class KnownFailures:
    """Those of one sector with up to `limit` faults, one for each orbit of the translations.

    With `is_timed`, which needs bare ancillas and a CSS code, a weight is that of a failure of the
    circuit itself. Otherwise it is the hook model's.
    """

    def __init__(
        self, gates: RoundGates, sector: HookSector, group: Translations, limit: int, is_timed: bool
    ) -> None:
        self.sector, self.limit = sector, limit
        self._gates, self._group, self._plain = gates, group, len(sector.paulis)
        qubits = np.array([qubit for qubit, _ in sector.paulis])
        errors = np.array([ERRORS.index(pauli) for _, pauli in sector.paulis])
        seeing = np.flatnonzero(is_timed & (gates.paulis != errors[gates.qubits]))
        witnesses = SparseRows.from_coordinates(gates.qubits[seeing], seeing, (gates.n, gates.size))
        no_hooks = SparseRows.empty(self._plain, gates.size)
        self._faults = Faults(no_hooks, np.full(self._plain, NO_PIVOT), witnesses, is_timed)
        # A translation moves a fault's anchor, which is a qubit or a check, and keeps its kind.
        self._anchors, self._kinds = qubits, scrambled(errors + 1)
        self._numbers: dict[Hook, int] = {}
        self._failures = np.empty((0, limit), np.int32)
        self._orbit_keys: set[int] = set()
        self._scratch = scratch_for(len(gates.generators), limit)

    def numbers(self, hooks: list[Hook | None], budget: Budget) -> Array:
        """The number here of each fault of a hook problem, and last of NO_FAULT."""
        new = [hook for hook in dict.fromkeys(hooks) if hook and hook not in self._numbers]
        if new:
            self._register(new)
            budget.spend(_ADDING_SECONDS + _HOOK_SECONDS * len(new))
        # A fault that only raises a flag is in every schedule, like an error on one qubit.
        found = [self._numbers[it] if it else place % self._plain for place, it in enumerate(hooks)]
        return np.array([*found, NO_FAULT], np.int32)

    def _register(self, hooks: list[Hook]) -> None:
        gates, faults = self._gates, self._faults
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
        self._faults = faults._replace(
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
        weights, self._scratch.looks[0] = np.empty(len(failures), np.int64), 0
        weigh(self._faults, table, self._scratch, failures, min(limit, self.limit), weights)
        looks = int(self._scratch.looks[0])
        budget.spend(_CALL_SECONDS + _FAILURE_SECONDS * len(failures) + _LOOK_SECONDS * looks)
        return weights

    def lightest(self, table: Timetable, limit: int, budget: Budget) -> tuple[int, Array]:
        """The least weight in a schedule, but at most the limit, and the failures that have it."""
        weights = self._weights(self._failures, table, limit, budget)
        least = int(weights[weights > 0].min(initial=limit))
        return least, self._failures[weights == least]

    def learn(self, failures: Array, table: Timetable, limit: int, budget: Budget) -> bool:
        """Keep the lightest of these in a schedule, if within the limit. Says if any was new."""
        failures = np.sort(failures, axis=1)[:, ::-1]
        failures = np.ascontiguousarray(failures[failures[:, 0] >= self._plain])
        weights = self._weights(failures, table, limit, budget)
        failures = failures[weights == weights[weights > 0].min(initial=limit)][:MOST_ALIKE]
        if not len(failures):
            return False
        images = self._group.images[:, self._anchors[failures]].astype(np.uint64)
        keys = scrambled((images + self._kinds[failures]).ravel()).reshape(images.shape)
        budget.spend(_ADDING_SECONDS + _IMAGE_SECONDS * images.size)
        orbit_keys = (keys * (failures != NO_FAULT)).sum(axis=2).min(axis=0).tolist()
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
        return [fault for fault in failure.tolist() if fault >= self._plain]

    def ban(self, fault: int) -> Ban:
        """What a schedule must do to be without a hook."""
        hooks, gates = self._faults.hooks, self._gates
        inside = hooks.indices[hooks.starts[fault] : hooks.starts[fault + 1]].tolist()
        check = gates.checks[inside[0]]
        outside = [it for it in range(*gates.starts[check : check + 2]) if it not in inside]
        return Ban(np.array(inside), np.array(outside))
