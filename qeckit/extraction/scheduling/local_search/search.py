"""The search for a large code's schedule, where a proof for each candidate would take too long.

It starts from the fewest layers that it finds. A candidate schedule is changed to avoid the hook
errors in known failures. If it then scores better than the best so far, the *incumbent*, a random
walk looks for its own failures, and stops as soon as the candidate is no longer better. Otherwise
the candidate replaces the incumbent. Last, schedules of the depth and distance that were
reached are ranked by the probability of their light failures. All of it is bounded by counted work.
"""

from __future__ import annotations

import itertools
import math
import random
from typing import NamedTuple

from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.extraction.ancilla_rounds import BareExtraction, FlagExtraction
from qeckit.extraction.checks import Checks, Schedule
from qeckit.extraction.scheduling import costs
from qeckit.extraction.scheduling.hooks import HookModel, Measured
from qeckit.extraction.scheduling.local_search.candidates import Candidates
from qeckit.extraction.scheduling.local_search.failure_walk import FailureWalk, problem_seconds
from qeckit.extraction.scheduling.local_search.failures import MOST_KEPT, KnownFailures
from qeckit.extraction.scheduling.local_search.kernel import RoundGates
from qeckit.extraction.scheduling.local_search.layers import (
    LayerRepair,
    Layout,
    depth_of,
    extended_layout,
    shallow_layout,
)
from qeckit.extraction.scheduling.local_search.ranking import Ranking
from qeckit.extraction.scheduling.local_search.timing import timetable
from qeckit.extraction.strategy import Extraction
from qeckit.min_weight.information_sets import can_eliminate
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# Changing any of these numbers can change a circuit, and so the digests of stored results.
# Shares of all the work: for the layers, for one schedule's walks, and for one repair.
_LAYERS_SHARE, _WALK_SHARE, _REPAIR_SHARE = 0.35, 0.03, 0.002
# Shares of all the work: for fewer failures at the full distance, and for the final walks.
_POLISH_SHARE, _CONFIRMING_SHARE = 0.08, 0.12
# The share for a schedule whose ancillas wait less. One wait in each check of the gross code adds
# 3% to the faults that matter, and 20% to the logical rate.
_WAITS_SHARE = 0.25
# At lower distances waits cost a few percent, and a fresh draw can lose far more than that.
_LEAST_LEVEL_FOR_WAITS = 5
# The ranking by probability adds this share to the work done. Its first walk gets a share of that.
_RANKING_SHARE, _FIRST_WALK_SHARE = 0.22, 0.15
# Above this distance, most failures at p = 0.001 are heavier than those in the sum. Waits make all
# of them likelier, so the ranking may not add any.
_MOST_LEVEL_TO_WAIT = 6
# Each final walk needs at most this many times the length of one that met all failures.
_CONFIRMING_WALKS, _CONFIRMING_MARGIN = round(_CONFIRMING_SHARE / _WALK_SHARE), 4
# Each further layer that is tried gets this share of the work that is left.
_EXTRA_LAYERS, _DEPTH_SHARE = (0, 1, 2), 0.7
# The first stride of a walk refutes most candidates. Ctrl-C is seen only between strides.
_FIRST_STRIDE_SECONDS, _LONGEST_STRIDE_SECONDS = 1e-3, 0.1
# A descent ends after this many steps in a row that gain nothing, or else after the most.
_PATIENCE, _SMALL_PATIENCE, _MOST_STEPS = 20, 4, 200


def slope(distance: int) -> int:
    """At a distance d, the logical error rate falls as p to the power of d / 2, rounded up."""
    return (distance + 1) // 2


class _Score(NamedTuple):
    """A schedule's `level` is the least weight of a known failure. Each sector lists those."""

    level: int
    failures: list[Array]

    @property
    def total(self) -> int:
        return sum(map(len, self.failures))

    @property
    def rank(self) -> tuple[int, int]:
        return -self.level, self.total


class _Search:
    """`accepted` has the starting schedule, and each later one that passed its walk."""

    def __init__(
        self,
        gates: RoundGates,
        model: HookModel,
        layout: Layout,
        targets: list[int],
        work: float,
        seed: int,
    ) -> None:
        self._gates, self._model, self._work, self.target = gates, model, work, max(targets)
        if len(model.sectors) != len(targets):
            targets, self.target = [min(targets)] * len(model.sectors), min(targets)
        is_timed = len(model.sectors) == 2 and not any(model.flagged)
        # A sector that reaches its own lower target must not hold the other one back.
        self._known = [
            KnownFailures(gates, sector, layout.group, own - (own < self.target), is_timed)
            for sector, own in zip(model.sectors, targets, strict=True)
            if own > 1
        ]
        self._targets = [own for own in targets if own > 1]
        self._problem_seconds, self._seed = problem_seconds(gates, model), seed
        self._walk_seconds = _WALK_SHARE * work
        self._random, self._seeds = random.Random(seed), itertools.count(seed << 12)
        self.accepted, self._counts_waits = [layout.layers], False

    def score(self, layers: Array, budget: Budget) -> _Score:
        """Score a schedule against the known failures."""
        budget.spend(costs.SCORE + costs.SCORE_GATE * len(layers))
        table, level, found = timetable(self._gates, layers), self.target, []
        for known in self._known:
            level, failures = known.lightest(table, level, budget)
            found.append((level, failures))
        return _Score(level, [rows if own == level else rows[:0] for own, rows in found])

    def passes_walk(
        self, layers: Array, incumbent: Array | None, budget: Budget, level: int = 0
    ) -> bool:
        """Learn a schedule's failures by a random walk, and return whether the walk was finished.

        It stops early if the schedule is no better than the incumbent, or falls below the level.
        """
        table, orders = timetable(self._gates, layers), self._gates.orders(layers)
        walks: dict[KnownFailures, tuple[FailureWalk, Array]] = {}
        own, left = self.score(layers, budget), self._walk_seconds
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
                limit = min(known.limit, own.level - (own.total >= MOST_KEPT))
                before = budget.work_left
                failures = numbers[walk.failures(limit, stride, budget)]
                if known.learn(failures, table, limit, budget):
                    own = self.score(layers, budget)
                    if own.level < level:
                        return False
                    if incumbent is not None and own.rank >= self.score(incumbent, budget).rank:
                        return False
                left -= before - budget.work_left
            stride = min(2 * stride, _LONGEST_STRIDE_SECONDS, left / len(self._known))
        return True

    def _descend(
        self, repair: LayerRepair, layers: Array, depth: int, budget: Budget
    ) -> tuple[Array, _Score]:
        """Ban a hook in each of a batch of the lightest failures, repair the layers, and repeat.

        The batch doubles after a gain, unless there are few orbits, and halves otherwise.
        """
        own, batch, stalled = self.score(layers, budget), 1, 0
        patience = _SMALL_PATIENCE if repair.has_few_orbits else _PATIENCE
        for _ in range(_MOST_STEPS):
            if stalled == patience or not own.total or budget.work_left <= 0:
                break
            sectors = self._random.choices(
                range(len(self._known)), list(map(len, own.failures)), k=min(batch, own.total)
            )
            bans = []
            for sector in sectors:
                known, failures = self._known[sector], own.failures[sector]
                hooks = known.hooks_of(failures[self._random.randrange(len(failures))])
                bans.append(known.ban(self._random.choice(hooks)))
            budget.spend(costs.BAN * len(bans))
            attempt = budget.part(work=_REPAIR_SHARE * self._work)
            found = repair.repaired(layers, depth, attempt, bans)
            if found is not None and (other := self.score(found, budget)).rank < own.rank:
                layers, own, stalled = found, other, 0
                batch = 1 if repair.has_few_orbits else 2 * len(bans)
            else:
                batch, stalled = max(1, batch // 2), stalled + 1
        return layers, own

    def run(self, repair: LayerRepair, depth: int, budget: Budget) -> None:
        """Accept schedules of up to this depth, until the work ends or nothing is left to gain."""
        candidate = incumbent = self.best_schedule(budget)[0]
        while budget.work_left > 0:
            best = self.score(incumbent, budget)
            budget.status = f"distance {best.level} of {self.target} in {depth} layers"
            if best.level == self.target:
                if not best.total:
                    return
                budget.work_left = min(budget.work_left, _POLISH_SHARE * self._work)
            if repair.has_few_orbits:
                attempt = budget.part(work=_REPAIR_SHARE * self._work)
                fresh = repair.repaired(repair.random_start(depth), depth, attempt)
                candidate = incumbent if fresh is None else fresh
            candidate, own = self._descend(repair, candidate, depth, budget)
            if own.rank >= best.rank:
                candidate = incumbent
            elif self.passes_walk(candidate, incumbent, budget):
                self.accepted.append(candidate)
                # A level that is too high would shut out real gains, so it gets a second walk.
                if self.score(candidate, budget).level > best.level:
                    self.passes_walk(candidate, None, budget)
                incumbent = min(incumbent, candidate, key=lambda it: self.score(it, budget).rank)

    def reduce_waits(self, repair: LayerRepair, budget: Budget) -> None:
        """Draw schedules afresh, for one as shallow and as good whose ancillas wait less."""
        self._counts_waits = True
        incumbent, level = self.best_schedule(budget)
        if level < _LEAST_LEVEL_FOR_WAITS:
            self._counts_waits = False
            return
        depth = depth_of(incumbent)
        while budget.work_left > 0 and (waits := self._gates.waits(incumbent)):
            attempt = budget.part(work=_REPAIR_SHARE * self._work)
            fresh = repair.repaired(repair.random_start(depth), depth, attempt)
            if fresh is None or self._gates.waits(fresh) >= waits:
                continue
            # A missed failure would cost distance, so the schedule gets two walks.
            is_as_good = self.score(fresh, budget).level >= level
            if is_as_good and all(self.passes_walk(fresh, None, budget, level) for _ in range(2)):
                self.accepted.append(incumbent := fresh)

    def improvements(self, repair: LayerRepair, budget: Budget) -> list[Array]:
        """Ever better schedules by the probability of their light failures, at the same level.

        Where a short walk meets all failures, the final walks leave most of their work to this.
        """
        incumbent, level = self.best_schedule(budget)
        levels = {it: min(level, own) for it, own in zip(self._known, self._targets, strict=True)}
        first_walk = budget.share(_FIRST_WALK_SHARE)
        candidates = Candidates(self._gates, self._model, levels, self._seed)
        ranking = Ranking(candidates, incumbent, first_walk, self._seed)
        if ranking.is_complete:
            shorter = min(self._walk_seconds, _CONFIRMING_MARGIN * ranking.walk_seconds)
            budget.work_left += _CONFIRMING_WALKS * (self._walk_seconds - shorter)
            self._walk_seconds = shorter
        real = candidates.table(incumbent).layers
        most_waits = self._gates.waits(real) if level > _MOST_LEVEL_TO_WAIT else math.inf

        def is_allowed(layers: Array) -> bool:
            budget.spend(costs.CANDIDATE + costs.CANDIDATE_GATE * len(layers))
            own = candidates.table(layers).layers
            if depth_of(own) > depth_of(real) or self._gates.waits(own) > most_waits:
                return False
            return self.score(layers, budget).level >= level

        return list(ranking.improvements(repair, is_allowed, budget))

    def confirmed(self, improvements: list[Array], budget: Budget) -> tuple[Array, int]:
        """The last improvement that keeps the level in the final walks, or else the best before."""
        level, walks = self.best_schedule(budget)[1], range(_CONFIRMING_WALKS)
        trial = budget.part(work=2 * _CONFIRMING_SHARE * self._work)
        for layers in reversed(improvements):
            is_as_good = self.score(layers, trial).level >= level
            if is_as_good and all(self.passes_walk(layers, None, trial, level) for _ in walks):
                return layers, self.score(layers, budget).level
        final = budget.part(work=_CONFIRMING_SHARE * self._work)
        for _ in walks:
            self.passes_walk(self.best_schedule(final)[0], None, final)
        return self.best_schedule(budget)

    def best_schedule(self, budget: Budget) -> tuple[Array, int]:
        """The best accepted schedule and its level. A further layer must raise the `slope`."""

        def rank(layers: Array) -> tuple[int, ...]:
            score = self.score(layers, budget)
            waits = self._gates.waits(layers) if self._counts_waits else 0
            return -slope(score.level), depth_of(layers), -score.level, waits, score.total

        best = min(self.accepted, key=rank)
        return best, self.score(best, budget).level


class LocalScheduleSearch:
    """The best schedule that local search finds with this much `work`.

    `targets` are the distances against X and against Z errors, or the one distance. No failure
    of fewer than `level` faults was found, unless its weight reaches its sector's target. That
    proves nothing. Another `seed` gives another search. It stays near a `start`, which is the
    schedule of some of the gates.
    """

    def __init__(
        self,
        code: StabilizerCode,
        flags: bool,
        targets: list[int],
        work: float,
        budget: Budget,
        *,
        seed: int = 0,
        measured: Measured | None = None,
        start: Schedule | None = None,
    ) -> None:
        self._code, self._flags = code, flags
        self._model = HookModel(code, flags, measured=measured)
        self._gates, budget = RoundGates(code), budget.part(work=work)
        if start is None:
            layout = shallow_layout(self._gates, budget.share(_LAYERS_SHARE), seed)
        else:
            known = self._gates.layers(start)
            layout = extended_layout(self._gates, known, budget.share(_LAYERS_SHARE), seed)
        search = _Search(self._gates, self._model, layout, targets, work, seed)
        search.passes_walk(layout.layers, None, budget)
        running = budget.part(work=budget.work_left - _CONFIRMING_SHARE * work)
        for extra in _EXTRA_LAYERS:
            if layout.repair is None:
                break
            search.run(layout.repair, depth_of(layout.layers) + extra, running.share(_DEPTH_SHARE))
            if slope(search.best_schedule(budget)[1]) == slope(search.target):
                break
        granted = work
        if layout.repair is not None and layout.repair.has_few_orbits:
            granted += _WAITS_SHARE * work
            budget.work_left += _WAITS_SHARE * work
            search.reduce_waits(layout.repair, budget.part(work=_WAITS_SHARE * work))
        improved = []
        if layout.repair is not None:
            done = granted - budget.work_left + _CONFIRMING_SHARE * work
            ranking = budget.part(work=_RANKING_SHARE * done)
            improved = search.improvements(layout.repair, ranking)
        self._layers, self.level = search.confirmed(improved, budget)

    def extraction(self) -> Extraction:
        """The round."""
        checks, schedule = Checks.generators_of(self._code), self._gates.schedule(self._layers)
        if self._flags:
            return FlagExtraction(checks, schedule, self._model.flagged)
        return BareExtraction(checks, schedule)
