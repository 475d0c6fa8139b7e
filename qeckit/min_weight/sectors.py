"""Splitting a problem into independent smaller ones, such as its X part and its Z part.

Suppose that the checks fall into classes, and that every fault is the sum of at most one *pure*
fault from each class. Replace each fault of a solution by its pure fault in one class. For some
class that gives a solution, and its weight is no higher. So the pure faults of each class can be
searched alone.

`check_classes` finds such classes from the faults. `check_types` finds them from the checks'
Paulis, for the scheduler, which needs exactly two sectors before it knows its hook errors.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qeckit.algebra.components import join, join_rows
from qeckit.algebra.sparse import SparseRows, places_among
from qeckit.min_weight.problem import Problem
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array


class Sector(NamedTuple):
    """A smaller problem, and what each of its faults and checks is in the whole."""

    problem: Problem
    faults: Array
    checks: Array


class _Pieces:
    """Looks up the faults that make up other faults, one for each class of checks."""

    def __init__(self, problem: Problem) -> None:
        self._syndromes = problem.syndromes
        self._effects = problem.effects
        self._digests, self._owners = np.unique(problem.syndromes.hashes(), return_index=True)

    def unexplained(self, faults: Array, labels: Array) -> Array:
        """Those of the faults that are not the sum of their pieces. Hashes only suggest pieces."""
        pieces, owners = self._syndromes.take_rows(faults).pieces(labels)
        found = self._owners[places_among(self._digests, pieces.hashes())]
        parts = SparseRows.from_coordinates(owners, found, (len(faults), self._syndromes.height))
        wrong = parts.times(self._effects).differs_from(self._effects.take_rows(faults))
        wrong[owners[self._syndromes.take_rows(found).differs_from(pieces)]] = True
        return np.asarray(faults[wrong])


def _is_mixed(rows: SparseRows, labels: Array) -> Array:
    first = labels[rows.indices[rows.starts[rows.owners]]]
    return np.bincount(rows.owners, labels[rows.indices] != first, rows.height) > 0


def check_classes(
    problem: Problem, checkpoint: Callable[[], None] = lambda: None, start: Array | None = None
) -> Array:
    """A label for each check, such that every fault is a sum of pure faults.

    Checks with one label in `start` stay together.
    """
    syndromes, weights = problem.syndromes, problem.syndromes.weights
    labels = np.arange(syndromes.width) if start is None else start.copy()
    pieces = _Pieces(problem)
    # Faults on few checks go first, so that a Y error's halves join their classes before it does.
    levels = np.unique(weights[weights > 1])
    unchecked = len(levels)
    for weight in itertools.cycle(levels):
        checkpoint()
        if not unchecked or not labels.any():
            break
        unchecked -= 1
        faults = np.flatnonzero(weights == weight)
        faults = faults[_is_mixed(syndromes.take_rows(faults), labels)]
        if len(faults) and len(faults := pieces.unexplained(faults, labels)):
            join_rows(labels, syndromes.take_rows(faults))
            unchecked = len(levels)
    return labels


def check_types(checks: Sequence[Mapping[int, str]]) -> list[int] | None:
    """0 for each X check and 1 for each Z check, up to one-qubit Cliffords, or None if not CSS.

    Each check maps its qubits to Paulis. Two that meet have one type just if their Paulis agree.
    """
    # Item 2c + t is the claim that check c has type t. Claims that imply each other are joined.
    first_checks: dict[int, dict[str, int]] = {}
    implied = []
    for index, check in enumerate(checks):
        for qubit, pauli in check.items():
            firsts = first_checks.setdefault(qubit, {})
            firsts.setdefault(pauli, index)
            for other_pauli, other in firsts.items():
                differs = int(other_pauli != pauli)
                implied += [(2 * index + own, 2 * other + (own ^ differs)) for own in (0, 1)]
    labels = np.arange(2 * len(checks))
    join(labels, *np.array(implied, np.int64).reshape(-1, 2).T)
    if np.any(labels[0::2] == labels[1::2]):
        return None
    # A label names the first check of its component, which is an X check if it has any X.
    firsts_and_flips = (divmod(label, 2) for label in labels[0::2].tolist())
    return [flip ^ int("X" not in checks[first].values()) for first, flip in firsts_and_flips]


def split(problem: Problem, budget: Budget) -> list[Sector]:
    """The sectors that can hold a solution. Every fault with an effect must flip some check."""
    syndromes, weights = problem.syndromes, problem.syndromes.weights
    labels = check_classes(problem, budget.check)
    mixed = _is_mixed(syndromes, labels)
    if not mixed.any() and len(np.unique(labels[syndromes.indices])) == 1:
        return [Sector(problem, np.arange(problem.size), np.arange(syndromes.width))]
    pure = np.flatnonzero(~mixed & (weights > 0))
    classes = labels[syndromes.indices[syndromes.starts[pure]]]
    sectors = []
    for label in np.unique(classes[problem.effects.weights[pure] > 0]):
        budget.check()
        faults, checks = pure[classes == label], np.flatnonzero(labels == label)
        own = syndromes.take_rows(faults).take_columns(checks)
        sectors.append(Sector(Problem(own, problem.effects.take_rows(faults)), faults, checks))
    return sectors
