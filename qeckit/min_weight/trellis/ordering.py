"""The search for an order of the faults that makes the trellis small.

A row's span runs from its first fault to its last. In the *span form* of the checks no two rows
start together and no two end together. As few rows then cross each cut as any basis allows, and
that number is the cut rank.

First orders are greedy, and follow low-weight checks. Sifting then moves one *site* at a time: a
fault, or the three faults on one qubit. `OrderSearch` runs all this in stages that can be paid for
one by one. An order affects only the cost of a search, and never its answer.
"""

from __future__ import annotations

import enum
import heapq
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.gf2 import add_row, get_bit
from qeckit.algebra.sparse import SparseRows
from qeckit.min_weight import costs
from qeckit.min_weight.information_sets import can_eliminate, elimination_seconds
from qeckit.min_weight.problem import Problem
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array, inlined, int64, kernel, subroutine

# The clock is read after this much nominal work.
_STRIDE_SECONDS = 0.01


class SpanForm(NamedTuple):
    """Bit p of a row stands for fault order[p]. Row i spans starts[i] to ends[i], both included."""

    order: Array
    rows: list[int]
    starts: Array
    ends: Array

    @property
    def widths(self) -> Array:
        """The number of rows whose span holds each position."""
        size = len(self.order) + 1
        changes = np.bincount(self.starts, minlength=size)
        changes -= np.bincount(self.ends + 1, minlength=size)
        return np.cumsum(changes[:-1])


def _start(row: int) -> int:
    return (row & -row).bit_length() - 1


def span_form(checks: SparseRows, order: Array, budget: Budget) -> SpanForm:
    """Rows are Python integers, so that the time follows the fill-in and can be interrupted."""
    sum_seconds = costs.SPAN_SUM + costs.SPAN_SUM_BIT * len(order)
    work = costs.SPAN_ENTRY * len(checks.indices) + costs.SPAN_ROW * checks.height
    by_end: dict[int, int] = {}
    for positions in checks.take_columns(order).to_lists():
        row = sum(1 << position for position in positions)
        while row and (end := row.bit_length() - 1) in by_end:
            row ^= by_end[end]
            work += sum_seconds
        if row:
            by_end[end] = row
        if work > _STRIDE_SECONDS:
            budget.spend(work)
            work = 0.0
    # Adding a row that ends earlier moves no end.
    by_start: dict[int, int] = {}
    for _, row in sorted(by_end.items()):
        while (start := _start(row)) in by_start:
            row ^= by_start[start]
            work += 2 * sum_seconds
        by_start[start] = row
        if work > _STRIDE_SECONDS:
            budget.spend(work)
            work = 0.0
    budget.spend(work)
    starts, ends = np.array(list(by_start), np.int64), np.array(sorted(by_end), np.int64)
    return SpanForm(order, list(by_start.values()), starts, ends)


# A check of weight 6 is a row of one random echelon form in ten.
_ECHELON_FORMS = 8


class _Rule(enum.Enum):
    """Which open check a greedy order works on."""

    NEAREST_TO_CLOSING = enum.auto()  # the best on most codes
    LOWEST_WEIGHT = enum.auto()  # inner blocks before outer ones, for concatenated codes
    OLDEST = enum.auto()  # a breadth-first sweep


def faults_of_sites(sites: Array, options: int) -> Array:
    """The faults of each site in turn."""
    return np.asarray((options * sites[:, None] + np.arange(options)).ravel())


def _greedy_seconds(checks: SparseRows) -> float:
    """The nominal cost of one greedy order."""
    return costs.GREEDY_FAULT * checks.width + costs.GREEDY_ENTRY * len(checks.indices)


def _sparser_basis_seconds(problem: Problem) -> float:
    """The nominal cost of `_sparser_basis`."""
    return (_ECHELON_FORMS + 2) * elimination_seconds(problem)


class _GreedyOrders:
    """Orders that each take the next site from an open check, so that few stay open."""

    def __init__(self, checks: SparseRows, options: int) -> None:
        size = max(checks.width // options, 1)
        pairs = np.unique(checks.owners * size + checks.indices // options)
        shape = checks.height, checks.width // options
        supports = SparseRows.from_coordinates(pairs // size, pairs % size, shape)
        self._sites_of, self._checks_of = supports.to_lists(), supports.transposed().to_lists()
        self._options = options
        self._seconds = _greedy_seconds(checks)

    def order(self, rule: _Rule, first: int, budget: Budget) -> Array:
        """The faults, from this site on."""
        budget.spend(self._seconds)
        sites_of, checks_of = self._sites_of, self._checks_of
        unplaced = [len(sites) for sites in sites_of]
        unopened = [len(checks) for checks in checks_of]
        ages: dict[int, int] = {}
        placed: dict[int, None] = {}
        queue: list[tuple[int, int, int]] = []

        def place(site: int) -> None:
            placed[site] = None
            for check in sorted(checks_of[site], key=unplaced.__getitem__):
                unplaced[check] -= 1
                is_new = check not in ages
                if is_new:
                    ages[check] = len(ages)
                    for other in sites_of[check]:
                        unopened[other] -= 1
                if rule is _Rule.NEAREST_TO_CLOSING:
                    heapq.heappush(queue, (unplaced[check], ages[check], check))
                elif is_new:
                    weight = len(sites_of[check]) if rule is _Rule.LOWEST_WEIGHT else 0
                    heapq.heappush(queue, (weight, ages[check], check))

        for seed in (first, *range(len(checks_of))):
            if seed not in placed:
                place(seed)
            while queue:
                check = queue[0][2]
                if unplaced[check]:
                    left = (site for site in sites_of[check] if site not in placed)
                    place(min(left, key=unopened.__getitem__))
                else:
                    heapq.heappop(queue)
        return faults_of_sites(np.array(list(placed), np.int64), self._options)


def _sparser_basis(
    problem: Problem, basis: Array, rng: np.random.Generator, budget: Budget
) -> Array:
    """The lowest-weight basis among these packed checks and some random echelon forms of them.

    This brings back the local checks of a code whose generators were multiplied together.
    """
    pool, reduced, pivots = [basis], basis.copy(), np.empty(len(basis), np.int64)
    for _ in range(_ECHELON_FORMS):
        budget.spend(elimination_seconds(problem))
        order = faults_of_sites(rng.permutation(problem.size // problem.options), problem.options)
        rank = gf2.eliminate(reduced, order, 0, pivots)
        pool.append(reduced[:rank].copy())
    rows = np.vstack(pool)
    weights = np.bitwise_count(rows).sum(axis=1)
    ranking = np.argsort(weights, kind="stable")
    rows = rows[ranking[weights[ranking] <= weights[: len(basis)].max()]]
    budget.spend(2 * elimination_seconds(problem))
    return np.asarray(rows[gf2.independent_rows(rows, problem.size)])


_STARTS, _ENDS = 0, 1
# The exchanges between looks at the clock.
_STRIDE = 250_000
# A move goes at most this many times the largest cut rank: about one layer of a planar sweep.
_REACH = 3
# A cut costs _GROWTH^rank. The true base, 2, would let only the widest cuts count.
_GROWTH = 1.15
# The rise in cost that a move may bring at first, on average, as a share of its own cut's cost.
_TEMPERATURE = 0.4


class _Arrangement(NamedTuple):
    """Column order[p] of `rows` stands at position p, and cuts[p] rows cross the cut before it.

    Row r starts at limits[_STARTS, r], and owners[_STARTS, p] is the row that starts at p, or -1.
    """

    rows: Array
    order: Array
    limits: Array
    owners: Array
    cuts: Array
    options: int


@inlined
def _restore(state: _Arrangement, side: int, outer: int, inner: int) -> None:
    """Keep the starts (or the ends) distinct. The columns at `outer` and `inner` have swapped."""
    longer, shorter = state.owners[side, outer], state.owners[side, inner]
    if longer >= 0 and get_bit(state.rows[longer], state.order[outer]):
        if shorter < 0:
            return
        # The row that reaches further on the other side takes the sum, and keeps that reach.
        further = state.limits[1 - side, shorter] - state.limits[1 - side, longer]
        if further * (inner - outer) > 0:
            add_row(state.rows[shorter], state.rows[longer])
            return
        add_row(state.rows[longer], state.rows[shorter])
    state.owners[side, outer], state.owners[side, inner] = shorter, longer
    if shorter >= 0:
        state.limits[side, shorter] = outer
    if longer >= 0:
        state.limits[side, longer] = inner


@subroutine
def _exchange_sites(state: _Arrangement, boundary: int) -> None:
    """Swap the sites on either side of this position, one pair of faults at a time."""
    for moved in range(state.options):
        for passed in range(state.options):
            left = boundary + moved - passed - 1
            state.order[left], state.order[left + 1] = state.order[left + 1], state.order[left]
            _restore(state, int64(_STARTS), left, left + 1)
            _restore(state, int64(_ENDS), left + 1, left)
            opened, closed = state.owners[_STARTS, left] >= 0, state.owners[_ENDS, left] >= 0
            state.cuts[left + 1] = state.cuts[left] + int64(opened) - int64(closed)


@kernel
def _sift(
    state: _Arrangement, cut_costs: Array, sites: Array, shifts: Array, slacks: Array
) -> None:
    """Move each site by up to its shift, as far as it can go for at most its slack in cost."""
    for move in range(len(sites)):
        step = state.options if shifts[move] > 0 else -state.options
        boundary = sites[move] * state.options + max(step, 0)
        slack = slacks[move] * cut_costs[state.cuts[boundary]]
        kept, rise = boundary, 0.0
        for _ in range(abs(shifts[move])):
            if not 0 < boundary < len(state.order):
                break
            rise -= cut_costs[state.cuts[boundary]]
            _exchange_sites(state, boundary)
            rise += cut_costs[state.cuts[boundary]]
            boundary += step
            if rise <= slack:
                kept = boundary
        while boundary != kept:
            boundary -= step
            _exchange_sites(state, boundary)


def _arrangement(form: SpanForm, options: int) -> _Arrangement:
    size, limits = len(form.order), np.stack([form.starts, form.ends])
    owners = np.full((2, size), -1)
    for side in (_STARTS, _ENDS):
        owners[side, limits[side]] = np.arange(len(form.rows))
    cuts = np.append(0, np.cumsum(owners[_STARTS] >= 0) - np.cumsum(owners[_ENDS] >= 0))
    rows = gf2.from_integers(form.rows, size)
    return _Arrangement(rows, np.arange(size), limits, owners, cuts, options)


def _sifted(
    form: SpanForm, options: int, seconds: float, rng: np.random.Generator, budget: Budget
) -> Array:
    """The order after annealing for this many nominal seconds. A site's faults stay together.

    Exchanging two neighbouring faults changes one cut, and at most two row additions restore the
    span form. So the moves see exact ranks, whatever the basis of the checks.
    """
    state = _arrangement(form, options)
    reach = _REACH * int(state.cuts.max()) + 1
    # No cut that a move tries comes near the rank at which a cost would overflow.
    cut_costs = _GROWTH ** np.arange(len(form.rows) + 1.0).clip(max=1000)
    moves = 1 + _STRIDE // (reach * options**2)
    strides = math.ceil(seconds / (_STRIDE * costs.SIFTING_EXCHANGE))
    for temperature in np.linspace(0, _TEMPERATURE, strides)[::-1]:
        sites = rng.integers(len(form.order) // options, size=moves)
        shifts = rng.integers(-reach, reach + 1, size=moves)
        _sift(state, cut_costs, sites, shifts, rng.exponential(temperature, moves))
        budget.spend(_STRIDE * costs.SIFTING_EXCHANGE)
    return np.asarray(form.order[state.order])


# Checks that hold more than this share of the faults say nothing about an order.
_DENSE = 0.2
# Sparser checks are sought for as long as their weight falls to this share.
_PROGRESS = 0.97
# Sifting starts with this many nominal seconds, and doubles them until it has failed this often.
_FIRST_SIFTING, _SIFTING_FAILURES = 0.1, 3
# Sifting has been seen to take a fifth off a cut rank. Wider trellises than this stay out of reach.
_WIDEST_TO_SIFT = 42
# Keeps a count of states from overflowing.
_LARGEST_EXPONENT = 900


class _Stage(NamedTuple):
    """A piece of the search, and its nominal seconds."""

    seconds: float
    run: Callable[[Budget], None]


def state_count(form: SpanForm) -> float:
    """The partial syndromes at all the positions together."""
    return float(np.exp2(form.widths.clip(max=_LARGEST_EXPONENT)).sum())


class OrderSearch:
    """`best` is the best order so far. A stage that was interrupted is run again."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.best: SpanForm | None = None
        self._problem, self._checks = problem, problem.checks
        self._states = math.inf
        self._greedy: _GreedyOrders | None = None
        self._last_site = 0
        self._rng = np.random.default_rng(0)
        self._stages = self._all_stages(can_eliminate(problem, budget))
        self.next_stage = next(self._stages, None)

    def advance(self, budget: Budget) -> None:
        """Run the next stage."""
        assert self.next_stage is not None
        self.next_stage.run(budget)
        self.next_stage = next(self._stages, None)

    def _all_stages(self, may_eliminate: bool) -> Iterator[_Stage]:
        if not self._is_dense():
            yield from self._greedy_stages()
        given = weight = len(self._checks.indices)
        while may_eliminate and weight:
            yield _Stage(_sparser_basis_seconds(self._problem), self._find_sparser_checks)
            if len(self._checks.indices) > _PROGRESS * weight:
                break
            weight = len(self._checks.indices)
        if weight < given or self.best is None:
            yield from self._greedy_stages()
        seconds, failures = _FIRST_SIFTING, 0
        while failures < _SIFTING_FAILURES and self._is_worth_sifting():
            states = self._states
            yield _Stage(seconds, partial(self._sift, seconds))
            seconds *= 2
            if self._states > states / 2:
                failures += 1

    def _is_dense(self) -> bool:
        return len(self._checks.indices) > _DENSE * self._checks.height * self._checks.width

    def _is_worth_sifting(self) -> bool:
        return self.best is not None and 0 < self.best.widths.max() <= _WIDEST_TO_SIFT

    def _greedy_stages(self) -> Iterator[_Stage]:
        """Each order starts where the last one ended, which is soon a corner of a lattice."""
        rules = [_Rule.NEAREST_TO_CLOSING]
        if not self._is_dense():
            rules += [_Rule.NEAREST_TO_CLOSING, *_Rule]
        for rule in rules:
            # The span form costs about as much as the order.
            yield _Stage(2 * _greedy_seconds(self._checks), partial(self._try_greedy, rule))

    def _try_greedy(self, rule: _Rule, budget: Budget) -> None:
        self._greedy = self._greedy or _GreedyOrders(self._checks, self._problem.options)
        order = self._greedy.order(rule, self._last_site, budget)
        self._offer(order, budget)
        self._last_site = int(order[-1]) // self._problem.options

    def _find_sparser_checks(self, budget: Budget) -> None:
        basis = _sparser_basis(self._problem, self._checks.to_packed(), self._rng, budget)
        # Redundant checks of low weight guide an order better than a basis of them does.
        if np.bitwise_count(basis).sum(axis=1).mean() < self._checks.weights.mean():
            self._checks, self._greedy = SparseRows.from_packed(basis, self._problem.size), None

    def _sift(self, seconds: float, budget: Budget) -> None:
        assert self.best is not None
        self._offer(_sifted(self.best, self._problem.options, seconds, self._rng, budget), budget)

    def _offer(self, order: Array, budget: Budget) -> None:
        """The span form is made afresh, so that no proof rests on how an order was found."""
        if not np.array_equal(np.sort(order), np.arange(self._problem.size)):
            raise RuntimeError("An order of the faults leaves some out. This is a bug.")
        form = span_form(self._checks, order, budget)
        if (states := state_count(form)) < self._states:
            self.best, self._states = form, states
