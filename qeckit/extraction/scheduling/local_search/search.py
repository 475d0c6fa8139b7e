"""The search for a large code's schedule, where a proof for each candidate would take too long.

It starts from the fewest layers that it finds. A challenger descends until few of the known
failures are left in it. If it then looks better than the leader, a random walk looks for its own
failures, and stops as soon as it no longer does. All of it is bounded by counted work.
"""

from __future__ import annotations

import itertools
import random
from typing import NamedTuple

import numpy as np

from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.extraction.ancilla_rounds import BareExtraction, FlagExtraction
from qeckit.extraction.checks import Checks
from qeckit.extraction.scheduling.hooks import HookModel
from qeckit.extraction.scheduling.local_search.failure_walk import FailureWalk
from qeckit.extraction.scheduling.local_search.failures import MOST_ALIKE, KnownFailures, timetable
from qeckit.extraction.scheduling.local_search.kernel import RoundGates
from qeckit.extraction.scheduling.local_search.layers import (
    LayerRepair,
    Layout,
    depth_of,
    shallow_layout,
)
from qeckit.extraction.strategy import Extraction
from qeckit.min_weight.information_sets import can_eliminate
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# Changing any of these numbers can change a circuit, and so the digests of stored results.
# Shares of all the work: for the layers, for one schedule's walks, and for one repair.
_LAYERS_SHARE, _WALK_SHARE, _REPAIR_SHARE = 0.35, 0.03, 0.002
# Shares of all the work: for fewer failures at the full distance, and for a last look at leaders.
_POLISH_SHARE, _CONFIRMING_SHARE = 0.08, 0.12
# The share for a schedule whose ancillas wait less. One wait in each check of the gross code adds
# 3% to the faults that matter, and 20% to the logical rate.
_TIGHTENING_SHARE = 0.25
# At lower distances waits cost a few percent, and a fresh draw can lose far more than that.
_LEAST_LEVEL_TO_TIGHTEN = 5
# Each further layer that is tried gets this share of the work that is left.
_EXTRA_LAYERS, _DEPTH_SHARE = (0, 1, 2), 0.7
# Most challengers fall to the first stride of a walk. Ctrl-C is seen only between strides.
_FIRST_STRIDE_SECONDS, _LONGEST_STRIDE_SECONDS = 1e-3, 0.1
# The nominal cost of a sector's problem for each gate and each pair of one check's gates.
_PROBLEM_SECONDS, _GATE_SECONDS, _PAIR_SECONDS = 1.2e-3, 2e-6, 2.5e-7
_VERDICT_SECONDS, _VERDICT_SECONDS_PER_GATE, _BAN_SECONDS = 5e-5, 4e-8, 2e-5
# A descent ends after this many steps in a row that gain nothing, or else after the most.
_PATIENCE, _SMALL_PATIENCE, _MOST_STEPS = 20, 4, 200


def slope(distance: int) -> int:
    """At a distance d, the logical error rate falls as p to the power of d / 2, rounded up."""
    return (distance + 1) // 2


class _Verdict(NamedTuple):
    """The least weight of a known failure in a schedule, and each sector's of that weight."""

    level: int
    failures: list[Array]

    @property
    def number(self) -> int:
        return sum(map(len, self.failures))

    @property
    def badness(self) -> tuple[int, int]:
        return -self.level, self.number


class _Race:
    def __init__(
        self, gates: RoundGates, model: HookModel, layout: Layout, targets: list[int], work: float
    ) -> None:
        self._gates, self._model, self._work, self.top = gates, model, work, max(targets)
        if len(model.sectors) != len(targets):
            targets, self.top = [min(targets)] * len(model.sectors), min(targets)
        is_timed = len(model.sectors) == 2 and not any(model.flagged)
        # A sector that reaches its own lower target must not hold the other one back.
        self._known = [
            KnownFailures(gates, sector, layout.group, target - (target < self.top), is_timed)
            for sector, target in zip(model.sectors, targets, strict=True)
            if target > 1
        ]
        pairs = int((np.diff(gates.starts) ** 2).sum()) * (1 if len(model.sectors) == 2 else 6)
        self._problem_seconds = (
            _PROBLEM_SECONDS + _GATE_SECONDS * gates.size + _PAIR_SECONDS * pairs
        )
        self._random, self._seeds = random.Random(0), itertools.count()
        self.leaders, self._counts_waits = [layout.layers], False

    def verdict(self, layers: Array, budget: Budget) -> _Verdict:
        """What the known failures say of a schedule."""
        budget.spend(_VERDICT_SECONDS + _VERDICT_SECONDS_PER_GATE * len(layers))
        table, level, found = timetable(self._gates, layers), self.top, []
        for known in self._known:
            level, failures = known.lightest(table, level, budget)
            found.append((level, failures))
        return _Verdict(level, [rows if own == level else rows[:0] for own, rows in found])

    def survives(self, layers: Array, rival: Array | None, budget: Budget, level: int = 0) -> bool:
        """Learn a schedule's failures, unless it falls to the rival or below the level."""
        table, orders = timetable(self._gates, layers), self._gates.orders(layers)
        walks: dict[KnownFailures, tuple[FailureWalk, Array]] = {}
        own, left = self.verdict(layers, budget), _WALK_SHARE * self._work
        stride = _FIRST_STRIDE_SECONDS
        while left > 0 and self._known:
            for known in self._known:
                if budget.work_left <= 0:
                    return False
                if known not in walks:
                    budget.spend(self._problem_seconds)
                    problem, hooks, _ = self._model.problem(known.sector, orders)
                    if not can_eliminate(problem, budget):
                        return False
                    walk = FailureWalk(problem, next(self._seeds), budget)
                    walks[known] = walk, known.numbers(hooks, budget)
                walk, numbers = walks[known]
                limit = min(known.limit, own.level - (own.number >= MOST_ALIKE))
                before = budget.work_left
                failures = numbers[walk.failures(limit, stride, budget)]
                if known.learn(failures, table, limit, budget):
                    own = self.verdict(layers, budget)
                    if own.level < level:
                        return False
                    if rival is not None and own.badness >= self.verdict(rival, budget).badness:
                        return False
                left -= before - budget.work_left
            stride = min(2 * stride, _LONGEST_STRIDE_SECONDS, left / len(self._known))
        return True

    def _descend(
        self, repair: LayerRepair, layers: Array, depth: int, budget: Budget
    ) -> tuple[Array, _Verdict]:
        """Each step bans a hook from some of the lightest failures: more after a gain."""
        own, batch, idle = self.verdict(layers, budget), 1, 0
        patience = _SMALL_PATIENCE if repair.has_few_orbits else _PATIENCE
        for _ in range(_MOST_STEPS):
            if idle == patience or not own.number or budget.work_left <= 0:
                break
            sectors = self._random.choices(
                range(len(self._known)), list(map(len, own.failures)), k=min(batch, own.number)
            )
            bans = []
            for sector in sectors:
                known, failures = self._known[sector], own.failures[sector]
                hooks = known.hooks_of(failures[self._random.randrange(len(failures))])
                bans.append(known.ban(self._random.choice(hooks)))
            budget.spend(_BAN_SECONDS * len(bans))
            attempt = budget.part(work=_REPAIR_SHARE * self._work)
            found = repair.repaired(layers, depth, attempt, bans)
            if found is not None and (other := self.verdict(found, budget)).badness < own.badness:
                layers, own, idle = found, other, 0
                batch = 1 if repair.has_few_orbits else 2 * len(bans)
            else:
                batch, idle = max(1, batch // 2), idle + 1
        return layers, own

    def run(self, repair: LayerRepair, depth: int, budget: Budget) -> None:
        """Add leaders of up to this depth, until the work ends or nothing is left to gain."""
        challenger = leader = self.winner(budget)[0]
        while budget.work_left > 0:
            best = self.verdict(leader, budget)
            budget.status = f"distance {best.level} of {self.top} in {depth} layers"
            if best.level == self.top:
                if not best.number:
                    return
                budget.work_left = min(budget.work_left, _POLISH_SHARE * self._work)
            if repair.has_few_orbits:
                attempt = budget.part(work=_REPAIR_SHARE * self._work)
                fresh = repair.repaired(repair.random_start(depth), depth, attempt)
                challenger = leader if fresh is None else fresh
            challenger, own = self._descend(repair, challenger, depth, budget)
            if own.badness >= best.badness:
                challenger = leader
            elif self.survives(challenger, leader, budget):
                self.leaders.append(challenger)
                # A false gain would shut out the true ones, so it gets a second walk.
                if self.verdict(challenger, budget).level > best.level:
                    self.survives(challenger, None, budget)
                leader = min(leader, challenger, key=lambda it: self.verdict(it, budget).badness)

    def tighten(self, repair: LayerRepair, budget: Budget) -> None:
        """Draw schedules afresh, for one as shallow and as good whose ancillas wait less."""
        self._counts_waits = True
        leader, level = self.winner(budget)
        if level < _LEAST_LEVEL_TO_TIGHTEN:
            self._counts_waits = False
            return
        depth = depth_of(leader)
        while budget.work_left > 0 and (waits := self._gates.waits(leader)):
            attempt = budget.part(work=_REPAIR_SHARE * self._work)
            fresh = repair.repaired(repair.random_start(depth), depth, attempt)
            if fresh is None or self._gates.waits(fresh) >= waits:
                continue
            # A false gain would cost distance, so it gets a second walk.
            is_as_good = self.verdict(fresh, budget).level >= level
            if is_as_good and all(self.survives(fresh, None, budget, level) for _ in range(2)):
                self.leaders.append(leader := fresh)

    def winner(self, budget: Budget) -> tuple[Array, int]:
        """The best leader and its level. A further layer must steepen the error rate's curve."""

        def rank(layers: Array) -> tuple[int, ...]:
            verdict = self.verdict(layers, budget)
            waits = self._gates.waits(layers) if self._counts_waits else 0
            return -slope(verdict.level), depth_of(layers), -verdict.level, waits, verdict.number

        best = min(self.leaders, key=rank)
        return best, self.verdict(best, budget).level


class ScheduleRace:
    """`targets` are the distances against X and against Z errors, or the one distance.

    No failure of fewer than `level` faults was found, unless its weight reaches its sector's
    target. That proves nothing.
    """

    def __init__(
        self, code: StabilizerCode, flags: bool, targets: list[int], work: float, budget: Budget
    ) -> None:
        self._code, self._flags, self._model = code, flags, HookModel(code, flags)
        self._gates, budget = RoundGates(code), budget.part(work=work)
        layout = shallow_layout(self._gates, budget.share(_LAYERS_SHARE))
        race = _Race(self._gates, self._model, layout, targets, work)
        race.survives(layout.layers, None, budget)
        running = budget.part(work=budget.work_left - _CONFIRMING_SHARE * work)
        for extra in _EXTRA_LAYERS:
            if layout.repair is None:
                break
            race.run(layout.repair, depth_of(layout.layers) + extra, running.share(_DEPTH_SHARE))
            if slope(race.winner(budget)[1]) == slope(race.top):
                break
        if layout.repair is not None and layout.repair.has_few_orbits:
            budget.work_left += _TIGHTENING_SHARE * work
            race.tighten(layout.repair, budget.part(work=_TIGHTENING_SHARE * work))
        for _ in range(round(_CONFIRMING_SHARE / _WALK_SHARE)):
            race.survives(race.winner(budget)[0], None, budget)
        self._layers, self.level = race.winner(budget)

    def extraction(self) -> Extraction:
        """The round."""
        checks, schedule = Checks.generators_of(self._code), self._gates.schedule(self._layers)
        if self._flags:
            return FlagExtraction(checks, schedule, self._model.flagged)
        return BareExtraction(checks, schedule)
