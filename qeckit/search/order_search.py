"""The search for an order with low cut ranks, in stages that can be paid for one by one."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.search.column_order import (
    GreedyOrders,
    Rule,
    greedy_seconds,
    sparser_basis,
    sparser_basis_seconds,
)
from qeckit.search.information_sets import can_eliminate
from qeckit.search.problem import Problem
from qeckit.search.sifting import sifted
from qeckit.search.span_form import SpanForm, span_form
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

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


class Stage(NamedTuple):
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
        self._greedy: GreedyOrders | None = None
        self._last_site = 0
        self._rng = np.random.default_rng(0)
        self._stages = self._all_stages(can_eliminate(problem, budget))
        self.next_stage = next(self._stages, None)

    def advance(self, budget: Budget) -> None:
        """Run the next stage."""
        assert self.next_stage is not None
        self.next_stage.run(budget)
        self.next_stage = next(self._stages, None)

    def _all_stages(self, may_eliminate: bool) -> Iterator[Stage]:
        if not self._is_dense():
            yield from self._greedy_stages()
        given = weight = len(self._checks.indices)
        while may_eliminate and weight:
            yield Stage(sparser_basis_seconds(self._problem), self._find_sparser_checks)
            if len(self._checks.indices) > _PROGRESS * weight:
                break
            weight = len(self._checks.indices)
        if weight < given or self.best is None:
            yield from self._greedy_stages()
        seconds, failures = _FIRST_SIFTING, 0
        while failures < _SIFTING_FAILURES and self._is_worth_sifting():
            states = self._states
            yield Stage(seconds, partial(self._sift, seconds))
            seconds *= 2
            if self._states > states / 2:
                failures += 1

    def _is_dense(self) -> bool:
        return len(self._checks.indices) > _DENSE * self._checks.height * self._checks.width

    def _is_worth_sifting(self) -> bool:
        return self.best is not None and 0 < self.best.widths.max() <= _WIDEST_TO_SIFT

    def _greedy_stages(self) -> Iterator[Stage]:
        """Each order starts where the last one ended, which is soon a corner of a lattice."""
        rules = [Rule.NEAREST_TO_CLOSING]
        if not self._is_dense():
            rules += [Rule.NEAREST_TO_CLOSING, *Rule]
        for rule in rules:
            # The span form costs about as much as the order.
            yield Stage(2 * greedy_seconds(self._checks), partial(self._try_greedy, rule))

    def _try_greedy(self, rule: Rule, budget: Budget) -> None:
        self._greedy = self._greedy or GreedyOrders(self._checks, self._problem.options)
        order = self._greedy.order(rule, self._last_site, budget)
        self._offer(order, budget)
        self._last_site = int(order[-1]) // self._problem.options

    def _find_sparser_checks(self, budget: Budget) -> None:
        basis = sparser_basis(self._problem, self._checks.to_packed(), self._rng, budget)
        # Redundant checks of low weight guide an order better than a basis of them does.
        if np.bitwise_count(basis).sum(axis=1).mean() < self._checks.weights.mean():
            self._checks, self._greedy = SparseRows.from_packed(basis, self._problem.size), None

    def _sift(self, seconds: float, budget: Budget) -> None:
        assert self.best is not None
        self._offer(sifted(self.best, self._problem.options, seconds, self._rng, budget), budget)

    def _offer(self, order: Array, budget: Budget) -> None:
        """The span form is made afresh, so that no proof rests on how an order was found."""
        if not np.array_equal(np.sort(order), np.arange(self._problem.size)):
            raise RuntimeError("An order of the faults leaves some out. This is a bug.")
        form = span_form(self._checks, order, budget)
        if (states := state_count(form)) < self._states:
            self.best, self._states = form, states
