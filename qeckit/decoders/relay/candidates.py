"""The best solutions of a hard shot, one for each of a few logical classes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra.gf2 import add_row
from qeckit.decoders.relay.graph import Graph, set_weights
from qeckit.decoders.relay.local_search import (
    Moves,
    Scratch,
    add_pieces,
    change_class,
    class_of,
    descend,
    weight_of,
)
from qeckit.decoders.relay.min_sum import Attempts
from qeckit.decoders.relay.ordered_statistics import Elimination, explain
from qeckit.support.compilation import Array, inlined, kernel, subroutine

KEPT_CLASSES = 3
_EMPTY = 2**60


class Candidates(NamedTuple):
    """Entry [shot, slot] of each array. A slot that is not in use has the weight _EMPTY.

    Classes are counted from references[shot], the solution of the shot's first attempt.
    """

    solutions: Array
    weights: Array
    classes: Array
    references: Array


class Workspace(NamedTuple):
    """Room for the second stage. `draft` is one solution."""

    elimination: Elimination
    moves: Moves
    scratch: Scratch
    draft: Array


def new_candidates(shots: int, words: int) -> Candidates:
    """Empty slots for solutions of this many words."""
    return Candidates(
        np.zeros((shots, KEPT_CLASSES, words), np.uint64),
        np.full((shots, KEPT_CLASSES), _EMPTY),
        np.zeros((shots, KEPT_CLASSES), np.uint64),
        np.zeros((shots, words), np.uint64),
    )


@inlined
def _copy(target: Array, source: Array) -> None:
    for word in range(len(target)):
        target[word] = source[word]


@subroutine
def _offer(graph: Graph, scratch: Scratch, best: Candidates, shot: int, solution: Array) -> None:
    """Keep a solution if it is lighter than the one of its class, or else than the heaviest."""
    weight = weight_of(graph, scratch, solution)
    class_hash = class_of(graph, scratch, solution, best.references[shot])
    replaced = 0
    for slot in range(KEPT_CLASSES):
        if best.weights[shot, slot] != _EMPTY and best.classes[shot, slot] == class_hash:
            replaced = slot
            break
        if best.weights[shot, slot] > best.weights[shot, replaced]:
            replaced = slot
    if weight < best.weights[shot, replaced]:
        best.weights[shot, replaced], best.classes[shot, replaced] = weight, class_hash
        _copy(best.solutions[shot, replaced], solution)


@subroutine
def _improve(graph: Graph, work: Workspace, best: Candidates, shot: int, solution: Array) -> None:
    """Descend from a solution, and offer the result and its nearest neighbour in another class."""
    descend(graph, work.scratch, work.moves, solution)
    _offer(graph, work.scratch, best, shot, solution)
    _copy(work.draft, solution)
    if change_class(graph, work.scratch, work.moves, work.draft):
        _offer(graph, work.scratch, best, shot, work.draft)


@subroutine
def _merge(graph: Graph, work: Workspace, best: Candidates, shot: int, solution: Array) -> None:
    """Let each candidate take whichever pieces of a new solution weigh less than its own."""
    for slot in range(KEPT_CLASSES):
        if best.weights[shot, slot] != _EMPTY:
            _copy(work.draft, best.solutions[shot, slot])
            add_row(work.draft, solution)
            work.moves.counts[:] = 0
            add_pieces(graph, work.scratch, work.draft, work.moves)
            add_row(work.draft, solution)
            _improve(graph, work, best, shot, work.draft)


@kernel
def absorb(
    graph: Graph,
    work: Workspace,
    syndromes: Array,
    attempts: Attempts,
    first: int,
    last: int,
    best: Candidates,
) -> None:
    """Merge these attempts, in order, into the candidates. Each is left with a solution."""
    for attempt in range(first, last):
        shot, solution = attempts.shots[attempt], attempts.solutions[attempt]
        set_weights(graph, syndromes[shot], np.bool_(True))
        if not attempts.converged[attempt]:
            work.moves.counts[:] = 0
            lowest, events = attempts.lowest[attempt], syndromes[shot][: graph.detector_words]
            explain(graph, work.elimination, events, lowest, solution, work.moves)
        if attempts.numbers[attempt] == 0:
            _copy(best.references[shot], solution)
        if not attempts.converged[attempt]:
            _improve(graph, work, best, shot, solution)
        _merge(graph, work, best, shot, solution)
        _offer(graph, work.scratch, best, shot, solution)
        set_weights(graph, syndromes[shot], np.bool_(False))


@kernel
def classify(
    graph: Graph, scratch: Scratch, attempts: Attempts, references: Array, classes: Array
) -> None:
    """The class of each attempt's solution, counted from its shot's reference."""
    for attempt in range(len(classes)):
        reference = references[attempts.shots[attempt]]
        classes[attempt] = class_of(graph, scratch, attempts.solutions[attempt], reference)
