"""The least weight by a min-plus sweep over partial syndromes (Wolf's trellis).

Take the faults in order. At a cut, a set of the earlier faults matters only through the checks that
cross the cut, so a table with 2^(cut rank) weights says everything. The cost does not depend on the
distance. One sweep finds the fewest faults that flip one logical operator, and every solution flips
some operator. Two Paulis on a qubit need no special care, since the third weighs less.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import starts_of
from qeckit.min_weight import costs
from qeckit.min_weight.problem import Bracket
from qeckit.min_weight.trellis.kernel import (
    CLOSE,
    LANE_BITS,
    LANES,
    OPEN,
    RELAX,
    UNREACHED,
    Steps,
    sweep,
)
from qeckit.min_weight.trellis.ordering import OrderSearch, SpanForm, state_count
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# A better order is sought only while that is this much cheaper than the trellis as it stands.
_ORDER_SHARE = 0.2
# The choices that lead to a witness get at least half the table's bytes. More room spares sweeps,
# up to this many tables or this many bytes.
_ROOMY_TABLES, _ROOMY_BYTES = 8, 2**26
# The state in which every check is closed and the logical operator is flipped.
_FAILURE = 1


class _Programme(NamedTuple):
    """The steps, and the fault of each that relaxes, or -1."""

    steps: Steps
    faults: Array

    def tracking(self, flippers: Array) -> _Programme:
        """The same, for the logical operator that these faults flip."""
        masks = self.steps.masks | np.isin(self.faults, flippers, kind="table")
        return _Programme(self.steps._replace(masks=masks), self.faults)


def _programme(form: SpanForm) -> _Programme:
    """A row holds a bit of the state from its first fault to its last."""
    opening = {start: row for row, start in enumerate(form.starts.tolist())}
    closing = {end: row for row, end in enumerate(form.ends.tolist())}
    # Item b is the row that holds bit b + 1.
    open_rows: list[int] = []
    steps = []
    for position, fault in enumerate(form.order.tolist()):
        if position in opening:
            open_rows.append(opening[position])
            steps.append((OPEN, len(open_rows) + 1, 0, -1))
        mask = sum(2 << bit for bit, row in enumerate(open_rows) if form.rows[row] >> position & 1)
        steps.append((RELAX, len(open_rows) + 1, mask, fault))
        if position in closing:
            bit = open_rows.index(closing[position])
            open_rows[bit] = open_rows[-1]
            open_rows.pop()
            steps.append((CLOSE, len(open_rows) + 1, 2 << bit, -1))
    kinds, widths, masks, faults = np.array(steps, np.int64).T.copy()
    return _Programme(Steps(kinds, widths, masks), faults)


def _table_bytes(form: SpanForm) -> int:
    return max(LANES, 2 << int(form.widths.max()))


def _sweep_seconds(form: SpanForm) -> float:
    entries = 2 * state_count(form)
    return (
        costs.TRELLIS_SWEEP + costs.TRELLIS_FAULT * len(form.order) + costs.TRELLIS_STATE * entries
    )


def _least_weights(batch: list[_Programme], form: SpanForm, budget: Budget) -> list[int]:
    """Run the sweeps side by side. They return None, so that `first_answer` finishes them all."""
    budget.spend(len(batch) * _sweep_seconds(form))
    tables = [np.empty(_table_bytes(form), np.uint8) for _ in batch]
    no_choices, no_places = np.empty(0, np.uint64), np.full(len(batch[0].faults), -1)
    budget.first_answer(
        lambda item: sweep(batch[item].steps, tables[item], no_choices, no_places, budget.stop),
        range(len(batch)),
    )
    return [int(table[_FAILURE]) for table in tables]


def _trace(programme: _Programme, form: SpanForm, budget: Budget) -> list[int]:
    """Follow the choices back from the end. Each sweep records as many of the last as fit."""
    steps, table = programme.steps, np.empty(_table_bytes(form), np.uint8)
    words = np.where(steps.kinds == RELAX, 1 << (steps.widths - LANE_BITS).clip(min=0), 0)
    offsets = starts_of(words)
    room = min(budget.memory - len(table), max(_ROOMY_TABLES * len(table), _ROOMY_BYTES))
    choices = np.empty(min(room // 8, offsets[-1]), np.uint64)
    state, end, witness = _FAILURE, len(words), []
    while end:
        first = int(np.searchsorted(offsets, offsets[end] - len(choices)))
        places = offsets[:end] - offsets[first]
        budget.spend(_sweep_seconds(form) * offsets[end] / offsets[-1])
        budget.first_answer(lambda own: sweep(steps, table, choices, own, budget.stop), [places])
        for step in reversed(range(first, end)):
            kind, mask = steps.kinds[step], int(steps.masks[step])
            if kind == CLOSE and state & mask:
                state ^= mask | 1 << int(steps.widths[step])
            elif kind == RELAX:
                word, lane = divmod(state, LANES)
                if int(choices[places[step] + word]) >> lane & 1:
                    witness.append(int(programme.faults[step]))
                    state ^= mask
        end = first
    return witness


class Trellis:
    """Suits planar, concatenated and convolutional codes, whatever their distance."""

    name = "trellis"

    def __init__(self, bracket: Bracket, budget: Budget) -> None:
        self._bracket = bracket
        self._orders = OrderSearch(bracket.problem, budget)
        self._planned = 0.0
        self._logicals = bracket.problem.effects.transposed().without_repeats()

    def plan(self, seconds: float, budget: Budget) -> None:
        """Look for a better order, until this much time has gone into that in all."""
        while (stage := self._orders.next_stage) is not None:
            if self._planned + stage.seconds > min(seconds, _ORDER_SHARE * self.cost(budget)):
                return
            start = budget.now()
            self._orders.advance(budget)
            self._planned += budget.now() - start

    def _threads(self, form: SpanForm, budget: Budget) -> int:
        """The number of threads. Each takes one logical operator at a time, on its own table."""
        return max(
            1, min(budget.workers, self._logicals.height, budget.memory // _table_bytes(form))
        )

    def cost(self, budget: Budget) -> float:
        """The nominal seconds that `solve` lasts. Infinite without an order that fits."""
        form = self._orders.best
        if form is None or self._bracket.lower >= UNREACHED:
            return math.inf
        if 3 * _table_bytes(form) // 2 > budget.memory:
            return math.inf
        # One more sweep finds the witness.
        sweeps = math.ceil(self._logicals.height / self._threads(form, budget)) + 1
        return costs.TRELLIS_LISTING * len(form.order) + sweeps * _sweep_seconds(form)

    def solve(self, budget: Budget) -> None:
        """Close the bracket, or prove that no solution weighs less than UNREACHED."""
        form, bracket = self._orders.best, self._bracket
        assert form is not None
        budget.spend(costs.TRELLIS_LISTING * len(form.order))
        untracked, threads = _programme(form), self._threads(form, budget)
        least, best = UNREACHED, untracked
        for first in range(0, self._logicals.height, threads):
            logicals = range(first, min(first + threads, self._logicals.height))
            batch = [untracked.tracking(self._logicals.row(logical)) for logical in logicals]
            for programme, weight in zip(batch, _least_weights(batch, form, budget), strict=True):
                if weight < least:
                    least, best = weight, programme
            if least <= bracket.lower:
                break
        if least > bracket.upper:
            raise RuntimeError(f"The trellis missed the solution {bracket.witness}. This is a bug.")
        bracket.raise_lower(least)
        if least < min(bracket.upper, UNREACHED):
            bracket.offer(_trace(best, form, budget))
