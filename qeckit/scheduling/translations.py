"""Groups that act freely on a round's gates. A schedule that one preserves has few choices."""

from __future__ import annotations

import random
from typing import NamedTuple

import numpy as np

from qeckit.algebra.components import join
from qeckit.scheduling.round_gates import RoundGates
from qeckit.scheduling.ties import gate_automorphisms
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# A random subgroup may be small, so several are drawn. Each is offered many elements.
_SUBGROUPS, _ELEMENTS = 24, 40
# Groups of one order allow different schedules, but each takes a share of the work.
_MOST_GROUPS = 3
# The nominal cost of offering an element, for each gate.
_OFFER_SECONDS, _OFFER_SECONDS_PER_GATE = 2e-5, 3e-8


class Translations(NamedTuple):
    """The orbit of each gate, numbered from 0, and where the group sends qubits and checks.

    Row g of `images` is a permutation of the n qubits and, after them, the checks.
    """

    orbits: Array
    images: Array


class _Subgroup(NamedTuple):
    generators: list[Array]
    labels: Array

    def rank(self) -> tuple[int, bool]:
        """Large groups come first. Codes are mostly built from abelian ones, so those do too."""
        is_abelian = all(_commutes(element, self.generators) for element in self.generators)
        return len(np.unique(self.labels)), not is_abelian


def _commutes(element: Array, others: list[Array]) -> bool:
    return all(np.array_equal(element[other], other[element]) for other in others)


def _free_subgroup(elements: list[Array], ends: Array, abelian: bool) -> _Subgroup:
    """It takes each element that ties no two gates on one qubit or ancilla."""
    gates = np.arange(len(ends))
    generators: list[Array] = []
    labels = gates.copy()
    for element in elements:
        moved = element[: len(ends)]
        if np.array_equal(labels[moved], labels):
            continue
        if abelian and not _commutes(element, generators):
            continue
        join(merged := labels.copy(), gates, moved)
        if np.diff(np.sort(ends * len(ends) + merged[:, None], axis=None)).all():
            generators.append(element)
            labels = merged
    return _Subgroup(generators, labels)


def _random_elements(generators: list[Array], rng: random.Random) -> list[Array]:
    """Each is the last one times a random part of the generators."""
    element, elements = np.arange(len(generators[0])), []
    for _ in range(_ELEMENTS):
        for generator in rng.sample(generators, rng.randint(1, len(generators))):
            element = element[generator]
        elements.append(element)
    return elements


def _translations(group: _Subgroup, ends: Array, vertices: int) -> Translations:
    """An element of a group that acts freely is known by where it sends any one qubit."""
    steps = [generator[len(ends) :] - len(ends) for generator in group.generators]
    steps = [np.append(step, np.arange(len(step), vertices)) for step in steps]
    images, qubit = [np.arange(vertices)], ends[0, 0]
    reached = {int(qubit)}
    for image in images:
        for step in steps:
            if (target := int(step[image[qubit]])) not in reached:
                reached.add(target)
                images.append(step[image])
    return Translations(np.unique(group.labels, return_inverse=True)[1], np.array(images, np.int32))


def no_translations(gates: RoundGates) -> Translations:
    """The group of the identity alone."""
    vertices = gates.n + len(gates.generators)
    return Translations(np.arange(gates.size), np.arange(vertices, dtype=np.int32)[None])


def find_translations(gates: RoundGates, budget: Budget) -> list[Translations]:
    """A few of the largest groups that turn up, or none."""
    ends = np.column_stack([gates.qubits, gates.n + gates.checks])
    generators = gate_automorphisms(gates.n, ends, gates.paulis, budget.check)
    if not generators:
        return []
    rng, groups = random.Random(0), {}
    for attempt in range(_SUBGROUPS):
        group = _free_subgroup(_random_elements(generators, rng), ends, abelian=attempt % 2 == 0)
        groups[group.labels.tobytes()] = group
        budget.spend(_ELEMENTS * (_OFFER_SECONDS + _OFFER_SECONDS_PER_GATE * gates.size))
        if budget.work_left <= 0:
            break
    best = min(group.rank() for group in groups.values())
    chosen = [group for group in groups.values() if group.generators and group.rank() == best]
    vertices = gates.n + len(gates.generators)
    return [_translations(group, ends, vertices) for group in chosen[:_MOST_GROUPS]]
