"""Schedules with the summed probability of their light failures, which random walks list."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from qeckit.extraction.scheduling.hooks import HookModel
from qeckit.extraction.scheduling.local_search.failure_walk import FailureWalk, problem_seconds
from qeckit.extraction.scheduling.local_search.failures import KnownFailures
from qeckit.extraction.scheduling.local_search.kernel import RoundGates
from qeckit.extraction.scheduling.local_search.layers import no_translations
from qeckit.extraction.scheduling.local_search.probability import LightFailures
from qeckit.extraction.scheduling.local_search.timing import Timetable, timetable, with_flags
from qeckit.min_weight.information_sets import can_eliminate
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# Strides start short, since most candidates are soon refuted. Ctrl-C is seen only between them.
_FIRST_STRIDE_SECONDS, _LONGEST_STRIDE_SECONDS, _STRIDE_GROWTH = 2e-4, 0.05, 1 / 8
# A smaller gain may be a rounding error, between two schedules that mirror each other.
_LEAST_GAIN = 1e-6


class Candidate:
    """A schedule, and its sum over the failures that `sectors` have listed so far."""

    def __init__(self, layers: Array, table: Timetable, sectors: list[LightFailures]) -> None:
        self.layers, self.table, self.sectors = layers, table, sectors
        self._summed, self._total = [0] * len(sectors), 0.0

    def total(self, budget: Budget, ceiling: float = math.inf) -> float:
        """The sum, or a part that reaches the ceiling, or NaN if the work ends first.

        Only the failures that were listed since the last call take work.
        """
        for index, sector in enumerate(self.sectors):
            while self._summed[index] < len(sector.failures) and self._total < ceiling:
                if budget.work_left <= 0:
                    return math.nan
                terms = sector.terms(self.table, self._summed[index], budget)
                self._summed[index] += len(terms)
                self._total += math.fsum(terms.tolist())
        return self._total

    def is_below(self, other: Candidate, budget: Budget) -> bool:
        """Whether its sum is the lower one. It is not if the work ends first."""
        ceiling = (1 - _LEAST_GAIN) * other.total(budget)
        return self.total(budget, ceiling) < ceiling


class Candidates:
    """Makes candidates and walks from them. `levels` has each sector's circuit distance."""

    def __init__(
        self, gates: RoundGates, model: HookModel, levels: dict[KnownFailures, int], seed: int = 0
    ) -> None:
        self._gates, self._model, self._levels = gates, model, levels
        # The walks that look for the distance count their seeds from the start of this range.
        self._seeds = itertools.count((seed << 12) + 2048)

    def table(self, layers: Array) -> Timetable:
        """The gates as the real round runs them: with no empty layer, and between any flags."""
        table = timetable(self._gates, np.unique(layers, return_inverse=True)[1])
        if any(self._model.flagged):
            return with_flags(self._gates, table, np.array(self._model.flagged))
        return table

    def new(self, layers: Array, sharing: Candidate | None = None) -> Candidate:
        """A candidate with no failures yet, or with one list for it and the other."""
        table = self.table(layers)
        if sharing is not None:
            return Candidate(layers, table, sharing.sectors)
        sectors = [LightFailures(self._gates, *item) for item in self._levels.items()]
        return Candidate(layers, table, sectors)

    def strides(self, candidate: Candidate, budget: Budget) -> Iterator[tuple[float, bool]]:
        """Walk in each sector. Yields the work of the steps so far, and if a failure was new."""
        orders, walks = self._gates.orders(candidate.layers), []
        for sector in candidate.sectors:
            if budget.work_left <= 0:
                return
            budget.spend(problem_seconds(self._gates, self._model))
            problem, hooks, _ = self._model.problem(sector.known.sector, orders)
            if not can_eliminate(problem, budget):
                return
            walk = FailureWalk(problem, next(self._seeds), budget)
            walks.append((sector, walk, sector.known.numbers(hooks, budget)))
        walked = 0.0
        while budget.work_left > 0 and walks:
            stride = min(_FIRST_STRIDE_SECONDS + _STRIDE_GROWTH * walked, _LONGEST_STRIDE_SECONDS)
            new = 0
            for sector, walk, numbers in walks:
                found = numbers[walk.failures(sector.limit, stride, budget)]
                new += sector.learn(found, candidate.table, budget)
            walked = math.fsum(walk.seconds for _, walk, _ in walks)
            yield walked, new > 0


def summed_probabilities(
    gates: RoundGates,
    model: HookModel,
    schedules: Sequence[Array],
    levels: Sequence[int],
    walk_seconds: float,
    budget: Budget,
) -> list[float]:
    """Each schedule's sum for one round, over the failures that a walk from any of them meets.

    `levels` has each sector's circuit distance. A sum is NaN if the work ends before it.
    """
    group = no_translations(gates)
    own = {
        KnownFailures(gates, sector, group, level, is_timed=False): level
        for sector, level in zip(model.sectors, levels, strict=True)
    }
    maker = Candidates(gates, model, own)
    candidates = [maker.new(schedules[0])]
    candidates += [maker.new(layers, candidates[0]) for layers in schedules[1:]]
    for candidate in candidates:
        if not any(walked >= walk_seconds for walked, _ in maker.strides(candidate, budget)):
            return [math.nan] * len(schedules)
    return [candidate.total(budget) for candidate in candidates]
