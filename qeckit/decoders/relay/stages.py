"""Which attempts each shot gets: a few for all, and more for the hard ones.

A shot is easy if its first attempts all converge to one logical class. A hard shot gets rounds of
attempts until one class is clearly the best. Only its own attempts decide that, so its answer does
not depend on the rest of the batch.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.randomness import scrambled
from qeckit.algebra.row_index import index_of
from qeckit.decoders import costs
from qeckit.decoders.protocol import checkpoint, count_extra_work
from qeckit.decoders.relay.candidates import (
    KEPT_CLASSES,
    Candidates,
    Workspace,
    absorb,
    classify,
    new_candidates,
)
from qeckit.decoders.relay.degeneracy import CLOSE_GAP, count_degeneracy
from qeckit.decoders.relay.graph import GROUPS, SCORE_UNITS, Graph, Parts, graph_of
from qeckit.decoders.relay.lanes import WHOLE
from qeckit.decoders.relay.local_search import Scratch, new_moves, new_scratch
from qeckit.decoders.relay.min_sum import Attempts, Lanes, Plan, iterate, new_lanes
from qeckit.decoders.relay.ordered_statistics import new_elimination
from qeckit.support.compilation import Array

# Tuned on circuits of bivariate bicycle codes and of superdense colour codes.
_FIRST_STRENGTH, _STRENGTHS = 0.06, (-0.24, 0.66)
_DAMPING = 0.9
# Attempts run in groups that fill at most this much memory.
GROUP_BYTES = 2**25
# A kernel returns to Python after about this many updates of an edge, a tenth of a second.
_EDGES_PER_CALL = 10**7
# Ordered statistics on one shot take about as long as this many iterations of all the lanes.
_ITERATIONS_PER_ELIMINATION = 4


class _Round(NamedTuple):
    """More attempts for a hard shot, and when that is enough.

    `votes` of all its attempts must have found its best class, and no other class may come within
    `gap` of it, as a log-likelihood ratio.
    """

    attempts: int
    votes: int = 0
    gap: int = 0


class _Effort(NamedTuple):
    """The iterations of a leg, each stage's legs and jitter, and the second stage's rounds.

    Attempts differ by *jitter*: noise of up to this size on each prior. A typical prior is 24.
    Messages are multiplied by `tied_damping` if the graph has ties.
    """

    iterations: int
    legs: tuple[int, int]
    jitters: tuple[int, int]
    rounds: tuple[_Round, ...]
    tied_damping: float = _DAMPING


# An attempt that is slow to converge is often wrong, so few legs lose nothing. A small graph fails
# by converging to the wrong class, which only more and more varied attempts reveal.
_SMALL = _Effort(
    iterations=5,
    legs=(5, 4),
    jitters=(7, 8),
    rounds=(_Round(6, votes=6, gap=5), _Round(10, votes=10, gap=4), _Round(16)),
)
# On a large graph, further iterations are cheaper than ordered statistics. Its ties hold each other
# back, so its messages need hardly any damping.
_LARGE = _Effort(
    iterations=8,
    legs=(5, 8),
    jitters=(5, 6),
    rounds=(
        _Round(4, votes=4, gap=7),
        _Round(4, votes=6, gap=5),
        _Round(8, votes=8, gap=2),
        _Round(16, votes=12, gap=1),
        _Round(32),
    ),
    tied_damping=127 / 128,
)
_MOST_SMALL_DETECTORS = 700
# A tiny graph is all short cycles, so attempts that agree prove little and every shot is hard.
_MOST_TINY_DETECTORS = 32
_SOLUTIONS_IF_SMALL, _SOLUTIONS_IF_LARGE = 4, 2
# On a large dense graph nearly every shot is hard, and would take seconds.
_DENSE = _Effort(iterations=10, legs=(2, 2), jitters=(5, 6), rounds=(_Round(4),))
_DENSE_EDGES, _DENSE_EDGES_PER_DETECTOR = 500_000, 250


def default_solutions(detectors: int) -> int:
    """How many attempts must agree, unless the user says."""
    return _SOLUTIONS_IF_SMALL if detectors <= _MOST_SMALL_DETECTORS else _SOLUTIONS_IF_LARGE


def _effort_for(detectors: int, edges: int) -> _Effort:
    if edges > max(_DENSE_EDGES, _DENSE_EDGES_PER_DETECTOR * detectors):
        return _DENSE
    return _SMALL if detectors <= _MOST_SMALL_DETECTORS else _LARGE


def _uniform(shape: tuple[int, ...], stream: int, low: float, high: float) -> Array:
    """Whole numbers from a hash, so that no library's generator can change them."""
    hashes = scrambled(np.arange(np.prod(shape)) + (stream << 32)).reshape(shape)
    first, last = round(low), round(high)
    return (first + (hashes % np.uint64(last - first + 1)).astype(np.int64)).astype(np.int8)


def _plan_of(graph: Graph, effort: _Effort, stage: int, attempts: int, watched: Array) -> Plan:
    """Attempt 0 has the true priors, and every first leg has one memory strength."""
    legs, jitter = effort.legs[stage], effort.jitters[stage]
    low, high = _STRENGTHS
    strengths = _uniform((attempts, legs, GROUPS), 1, WHOLE * low, WHOLE * high)
    strengths[:, 0] = round(WHOLE * _FIRST_STRENGTH)
    jitters = _uniform((attempts, GROUPS), 2, -jitter, jitter)
    jitters[0] = 0
    has_ties = len(graph.savings) > 0
    damping = round(WHOLE * (effort.tied_damping if has_ties else _DAMPING))
    return Plan(effort.iterations, strengths, jitters, damping, watched, has_ties)


class Solver:
    """Finds a low-weight set of parts for each syndrome."""

    def __init__(self, parts: Parts, committed: int, solutions: int) -> None:
        self.graph, self._solutions = graph_of(parts, committed), solutions
        self._parts, self._detectors = parts.detectors.height, parts.detectors.width
        self._edges, self._words = len(parts.detectors.indices), gf2.word_count(self._parts)
        self._heralds, order = np.unique(parts.discounts.heralds), self.graph.order
        self._visible = gf2.pack(np.isin(np.arange(self._detectors), order)[np.newaxis])
        effort = _effort_for(len(order), self._edges)
        self._rounds = effort.rounds
        self._index = index_of(parts.detectors.beside(parts.observables))
        self._shots_per_call = 1 + _EDGES_PER_CALL // (_ITERATIONS_PER_ELIMINATION * self._edges)
        self._most_attempts = sum(each.attempts for each in self._rounds)
        # A sector with no observable only helps to weigh classes, which easy shots do not need.
        needed = order[parts.is_needed[order]]
        self._easy_plan = _plan_of(self.graph, effort, 0, solutions, needed)
        self._hard_plan = _plan_of(self.graph, effort, 1, self._most_attempts, order)

    def solve(self, syndromes: Array, fired: Array | None = None) -> Array:
        """One packed row of parts for each packed row of detectors, and row of herald bits."""
        syndromes = syndromes & self._visible
        solutions = gf2.zeros(len(syndromes), self._parts)
        lanes = new_lanes(self._parts, self._edges, self._detectors)
        is_hard = np.zeros(len(syndromes), bool)
        shots = np.flatnonzero(syndromes.any(axis=1))
        if fired is not None:
            syndromes = np.hstack([syndromes, gf2.pack(fired.take(self._heralds, axis=1))])
        for group in _groups(shots, 8 * self._words * self._solutions):
            solutions[group], is_hard[group] = self._first_stage(lanes, syndromes[group])
        for group in _groups(np.flatnonzero(is_hard), 8 * self._words * KEPT_CLASSES):
            solutions[group] = self._second_stage(lanes, syndromes[group])
        return solutions

    def _attempt(
        self, lanes: Lanes, plan: Plan, syndromes: Array, shots: Array, numbers: Array
    ) -> Attempts:
        """Run the attempts with these numbers on each of these shots."""
        count = len(shots) * len(numbers)
        attempts = Attempts(
            np.repeat(shots, len(numbers)),
            np.tile(numbers, len(shots)),
            np.zeros(count, bool),
            gf2.zeros(count, self._parts),
            np.empty((0 if plan is self._easy_plan else count, self._parts), np.int8),
        )
        started, busy, iterations = 0, 0, 1 + _EDGES_PER_CALL // self._edges
        while busy or started < count:
            checkpoint()
            started, busy = iterate(
                self.graph, plan, lanes, syndromes, attempts, started, np.uint64(busy), iterations
            )
        return attempts

    def _scratch(self) -> Scratch:
        return new_scratch(self._parts, len(self.graph.savings), self._detectors)

    def _classes(self, attempts: Attempts, references: Array) -> Array:
        classes = np.empty(len(attempts.shots), np.uint64)
        classify(self.graph, self._scratch(), attempts, references, classes)
        return classes

    def _first_stage(self, lanes: Lanes, syndromes: Array) -> tuple[Array, Array]:
        """Each shot's first solution, and whether the shot is hard."""
        plan, shots = self._easy_plan, np.arange(len(syndromes))
        first = self._attempt(lanes, plan, syndromes, shots, np.arange(1))
        is_easy = first.converged & (len(self.graph.order) > _MOST_TINY_DETECTORS)
        others = self._attempt(
            lanes, plan, syndromes, shots[is_easy], np.arange(1, self._solutions)
        )
        agrees = others.converged & (self._classes(others, first.solutions) == 0)
        is_easy[others.shots[~agrees]] = False
        return first.solutions, ~is_easy

    def _absorb(
        self, work: Workspace, syndromes: Array, attempts: Attempts, best: Candidates
    ) -> None:
        count_extra_work(
            costs.RELAY_HARD_ATTEMPT_EDGE * self._edges * len(attempts.shots)
            + costs.RELAY_ELIMINATION * self._detectors**3 * int((~attempts.converged).sum())
        )
        for first in range(0, len(attempts.shots), self._shots_per_call):
            checkpoint()
            last = min(first + self._shots_per_call, len(attempts.shots))
            absorb(self.graph, work, syndromes, attempts, first, last, best)

    def _second_stage(self, lanes: Lanes, syndromes: Array) -> Array:
        work = Workspace(
            new_elimination(self._parts, self._detectors),
            new_moves(self._parts),
            self._scratch(),
            np.zeros(self._words, np.uint64),
        )
        best = new_candidates(len(syndromes), self._words)
        classes = np.zeros((len(syndromes), self._most_attempts), np.uint64)
        shots, done = np.arange(len(syndromes)), 0
        for size, votes, gap in self._rounds:
            numbers = np.arange(done, done + size)
            for group in _groups(shots, self._parts * size):
                attempts = self._attempt(lanes, self._hard_plan, syndromes, group, numbers)
                self._absorb(work, syndromes, attempts, best)
                classes[attempts.shots, attempts.numbers] = self._classes(attempts, best.references)
            done += size
            is_settled = (_votes(best, classes[:, :done]) >= votes) & (_gaps(best) >= gap)
            shots = shots[~is_settled[shots]]
        close = np.flatnonzero(_gaps(best) <= CLOSE_GAP)
        for first in range(0, len(close), self._shots_per_call):
            checkpoint()
            own = close[first : first + self._shots_per_call]
            count_degeneracy(self.graph, self._index, work.scratch, syndromes, own, best)
        return np.asarray(best.solutions[np.arange(len(syndromes)), best.weights.argmin(axis=1)])


def _groups(shots: Array, bytes_per_shot: int) -> list[Array]:
    count = -(-len(shots) // max(1, GROUP_BYTES // bytes_per_shot))
    return np.array_split(shots, count) if count else []


def _votes(best: Candidates, classes: Array) -> Array:
    """How many of each shot's attempts found its best class."""
    best_classes = np.take_along_axis(best.classes, best.weights.argmin(axis=1)[:, None], axis=1)
    return np.asarray((classes == best_classes).sum(axis=1))


def _gaps(best: Candidates) -> Array:
    """The log-likelihood ratio of each shot's best class and the next."""
    weights = np.sort(best.weights, axis=1)
    return np.asarray((weights[:, 1] - weights[:, 0]) / SCORE_UNITS)
