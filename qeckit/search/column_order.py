"""First orders of the faults for a trellis, read from low-weight checks.

A site is a fault, or the three faults on one qubit. An order affects only the cost of a search.
"""

from __future__ import annotations

import enum
import heapq

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.sparse import SparseRows
from qeckit.search.information_sets import elimination_seconds
from qeckit.search.problem import Problem
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# Nominal costs of a greedy order.
_FAULT_SECONDS, _ENTRY_SECONDS = 5e-6, 1e-6
# A check of weight 6 is a row of one random echelon form in ten.
_ECHELON_FORMS = 8


class Rule(enum.Enum):
    """Which open check a greedy order works on."""

    NEAREST_TO_CLOSING = enum.auto()  # the best on most codes
    LOWEST_WEIGHT = enum.auto()  # inner blocks before outer ones, for concatenated codes
    OLDEST = enum.auto()  # a breadth-first sweep


def faults_of_sites(sites: Array, options: int) -> Array:
    """The faults of each site in turn."""
    return np.asarray((options * sites[:, None] + np.arange(options)).ravel())


def greedy_seconds(checks: SparseRows) -> float:
    """The nominal cost of one greedy order."""
    return _FAULT_SECONDS * checks.width + _ENTRY_SECONDS * len(checks.indices)


def sparser_basis_seconds(problem: Problem) -> float:
    """The nominal cost of `sparser_basis`."""
    return (_ECHELON_FORMS + 2) * elimination_seconds(problem)


class GreedyOrders:
    """Orders that each take the next site from an open check, so that few stay open."""

    def __init__(self, checks: SparseRows, options: int) -> None:
        size = max(checks.width // options, 1)
        pairs = np.unique(checks.owners * size + checks.indices // options)
        shape = checks.height, checks.width // options
        supports = SparseRows.from_coordinates(pairs // size, pairs % size, shape)
        self._sites_of, self._checks_of = supports.to_lists(), supports.transposed().to_lists()
        self._options = options
        self._seconds = greedy_seconds(checks)

    def order(self, rule: Rule, first: int, budget: Budget) -> Array:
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
                if rule is Rule.NEAREST_TO_CLOSING:
                    heapq.heappush(queue, (unplaced[check], ages[check], check))
                elif is_new:
                    weight = len(sites_of[check]) if rule is Rule.LOWEST_WEIGHT else 0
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


def sparser_basis(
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
