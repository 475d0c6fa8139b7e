"""Many low-weight failures at once, from a random walk over information sets.

Where the distance search wants one lighter solution, the scheduler wants all the light ones. So
this walk lists what it meets, and also tries the sums of two rows that agree on a few basis faults
(Stern, 1989).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra.gf2 import flip_bit, get_bit
from qeckit.algebra.randomness import scrambled
from qeckit.extraction.scheduling import costs
from qeckit.extraction.scheduling.hooks import HookModel
from qeckit.extraction.scheduling.local_search.kernel import RoundGates, draw_below
from qeckit.extraction.scheduling.local_search.timing import NO_FAULT
from qeckit.min_weight.information_sets import elimination_seconds, systematic_form
from qeckit.min_weight.problem import Problem
from qeckit.support.budget import Budget
from qeckit.support.compilation import (
    Array,
    inlined,
    int64,
    kernel,
    lowest_bit,
    popcount,
    subroutine,
)

# A step exchanges some basis faults. Then it pairs each row with a few that agree on a window.
_EXCHANGES, _PARTNERS, _WINDOW_BITS = 4, 4, 8
_MOST_LISTED, _REMEMBERED = 256, 1 << 15


class _Walk(NamedTuple):
    """Row i stands for the fault outside[i]: `words` words of basis faults, then their effect.

    The last row is zero. `listed` has hashes of earlier finds, from the `keys` of their faults.
    Rows that agree on the window form a chain from `heads` through `links`.
    """

    rows: Array
    words: int
    basis: Array
    outside: Array
    keys: Array
    listed: Array
    heads: Array
    links: Array
    stream: Array


@inlined
def _exchange(walk: _Walk) -> None:
    rows, rank = walk.rows, len(walk.basis)
    entering, leaving = draw_below(walk.stream, len(walk.outside)), draw_below(walk.stream, rank)
    for _ in range(rank):
        if get_bit(rows[entering], leaving):
            break
        leaving = leaving + 1 if leaving + 1 < rank else 0
    if not get_bit(rows[entering], leaving):
        return
    walk.basis[leaving], walk.outside[entering] = walk.outside[entering], walk.basis[leaving]
    flip_bit(rows[entering], leaving)
    word, bit = leaving // 64, np.uint64(leaving % 64)
    # A mask in place of a branch, which would be unpredictable. The entering row has none.
    for row in range(len(walk.outside)):
        mask = np.uint64(0) - (rows[row, word] >> bit & np.uint64(1))
        for column in range(rows.shape[1]):
            rows[row, column] ^= rows[entering, column] & mask
    flip_bit(rows[entering], leaving)


@inlined
def _is_light_failure(walk: _Walk, first: int, second: int, limit: int) -> bool:
    weight = 1 + (second < len(walk.outside))
    for word in range(walk.words):
        weight += popcount(walk.rows[first, word] ^ walk.rows[second, word])
    if weight <= limit:
        for word in range(walk.words, walk.rows.shape[1]):
            if walk.rows[first, word] != walk.rows[second, word]:
                return True
    return False


@subroutine
def _write_if_new(walk: _Walk, first: int, second: int, faults: Array) -> bool:
    faults[:] = NO_FAULT
    faults[0], size = walk.outside[first], 1
    if second < len(walk.outside):
        faults[1], size = walk.outside[second], 2
    for word in range(walk.words):
        bits = walk.rows[first, word] ^ walk.rows[second, word]
        while bits:
            faults[size] = walk.basis[64 * word + lowest_bit(bits)]
            bits, size = bits & (bits - np.uint64(1)), size + 1
    key = np.uint64(0)
    for place in range(size):
        key ^= walk.keys[faults[place]]
    slot = key % np.uint64(_REMEMBERED)
    is_new, walk.listed[slot] = walk.listed[slot] != key, key
    return bool(is_new)


@kernel
def _list_failures(walk: _Walk, steps: int, limit: int, found: Array) -> tuple[int, int]:
    """Walk until the steps end or `found` is full. Returns the steps made and the rows filled."""
    count, zero = 0, len(walk.outside)
    for step in range(steps):
        for _ in range(_EXCHANGES):
            _exchange(walk)
        word, shift = divmod(draw_below(walk.stream, max(1, len(walk.basis) - _WINDOW_BITS)), 64)
        shift = min(shift, 64 - _WINDOW_BITS)
        walk.heads[:] = zero
        for row in range(zero):
            window = int64(walk.rows[row, word] >> np.uint64(shift)) & (len(walk.heads) - 1)
            walk.links[row], walk.heads[window] = walk.heads[window], row
            other = row
            for _ in range(_PARTNERS):
                other = walk.links[other]
                if _is_light_failure(walk, row, other, limit):
                    count += _write_if_new(walk, row, other, found[count])
                    if count == len(found):
                        return step + 1, count
                if other == zero:
                    break
    return steps, count


def problem_seconds(gates: RoundGates, model: HookModel) -> float:
    """The work of building one sector's problem for a walk."""
    pairs = int((np.diff(gates.starts) ** 2).sum()) * (1 if len(model.sectors) == 2 else 6)
    return (
        costs.WALK_PROBLEM + costs.WALK_PROBLEM_GATE * gates.size + costs.WALK_PROBLEM_PAIR * pairs
    )


class FailureWalk:
    """A walk that goes on where it last stopped. Its steps have taken `seconds` of work."""

    def __init__(self, problem: Problem, seed: int, budget: Budget) -> None:
        budget.spend(elimination_seconds(problem))
        basis, outside, rows, effects = systematic_form(problem)
        both = np.hstack([rows, effects])
        self._walk = _Walk(
            np.vstack([both, np.zeros((1, both.shape[1]), np.uint64)]),
            rows.shape[1],
            basis.astype(np.int64),
            outside.astype(np.int64),
            scrambled(np.arange(1, problem.size + 1)),
            np.zeros(_REMEMBERED, np.uint64),
            np.zeros(1 << _WINDOW_BITS, np.int64),
            np.zeros(len(outside), np.int64),
            np.array([seed << 40], np.uint64),
        )
        self._step_seconds = len(outside) * (costs.WALK_ROW + costs.WALK_WORD * both.shape[1])
        self.seconds = 0.0

    def failures(self, limit: int, seconds: float, budget: Budget) -> Array:
        """Failures of up to this weight, mostly new ones, as rows that NO_FAULT fills up."""
        found = np.empty((_MOST_LISTED, max(limit, 1)), np.int32)
        steps = count = 0
        if len(self._walk.basis) and len(self._walk.outside):
            most = 1 + int(seconds / self._step_seconds)
            steps, count = _list_failures(self._walk, most, limit, found)
        self.seconds += (spent := costs.WALK_CALL + steps * self._step_seconds)
        budget.spend(spent)
        return found[:count]
