"""Dominance: a pair of faults is *dominated* if its sum, in syndrome and effect, is a third fault.

X and Z on one qubit are such a pair, and so are a hook error and the next qubit of its check. No
minimum-weight solution holds a dominated pair, since the third fault could take the place of both.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from qeckit.algebra.gf2 import ONE
from qeckit.algebra.sparse import SparseRows
from qeckit.min_weight import costs
from qeckit.min_weight.problem import Problem
from qeckit.support.compilation import Array, inlined, int64, kernel

# The search for dominated pairs cannot be interrupted, so it is left out where it takes longer.
_LONGEST_SECONDS = 0.5


@inlined
def _slot_of(slots: Array, hashes: Array, value: Any) -> Any:
    """The slot that holds a fault with this hash, or else the empty one where it belongs."""
    mask = np.uint64(len(slots) - 1)
    slot = value & mask
    while slots[slot] >= 0 and hashes[slots[slot]] != value:
        slot = (slot + ONE) & mask
    return slot


@kernel
def _list_triangles(checks: SparseRows, hashes: Array, slots: Array, triangles: Array) -> int:
    """Three faults whose hashes cancel, two on one check. Counts all, and lists those that fit."""
    for fault in range(len(hashes)):
        slots[_slot_of(slots, hashes, hashes[fault])] = fault
    count = int64(0)
    for check in range(len(checks.starts) - 1):
        for entry in range(checks.starts[check], checks.starts[check + 1]):
            for earlier in range(checks.starts[check], entry):
                first, second = checks.indices[earlier], checks.indices[entry]
                third = slots[_slot_of(slots, hashes, hashes[first] ^ hashes[second])]
                if third < 0:
                    continue
                if count < len(triangles):
                    triangles[count, 0], triangles[count, 1] = first, second
                    triangles[count, 2] = third
                count += 1
    return count


def _pairs_in(triangles: Array, size: int) -> SparseRows:
    keys = [
        triangles[:, one] * size + triangles[:, other]
        for one, other in itertools.permutations(range(3), 2)
    ]
    rows, columns = np.divmod(np.unique(np.concatenate(keys)), max(size, 1))
    return SparseRows.from_coordinates(rows, columns, (size, size))


def dominance_seconds(problem: Problem) -> float:
    """The nominal time of `find_dominated_pairs`, or infinity if that is too long to be tried."""
    faults = problem.checks.weights
    seconds = costs.DOMINANCE_CALL + costs.DOMINANCE_PAIR * float(faults @ faults) / 2
    return seconds if seconds <= _LONGEST_SECONDS else np.inf


def dominated_on_one_qubit(problem: Problem) -> SparseRows:
    """Row f lists the faults on the same qubit as fault f. These pairs need no search."""
    if problem.options == 1:
        return SparseRows.empty(problem.size, problem.size)
    return _pairs_in(np.arange(problem.size).reshape(-1, 3), problem.size)


def find_dominated_pairs(problem: Problem) -> SparseRows:
    """Row f lists faults that form a dominated pair with fault f. Each pair is checked exactly.

    The sum of a pair is listed with both of its faults. If no two faults are alike, a pair is
    missed only if neither of its faults flips a check.
    """
    symptoms = problem.syndromes.beside(problem.effects)
    hashes = symptoms.hashes()
    slots = np.empty(8 << problem.size.bit_length(), np.int32)
    triangles, count = np.zeros((0, 3), np.int64), 16 * problem.size + 1
    while count > len(triangles):
        triangles = np.empty((count, 3), np.int64)
        slots[:] = -1
        count = _list_triangles(problem.checks, hashes, slots, triangles)
    triangles = triangles[:count]
    first, second, third = (symptoms.take_rows(faults) for faults in triangles.T)
    return _pairs_in(triangles[~first.plus(second).differs_from(third)], problem.size)
