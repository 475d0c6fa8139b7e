"""Orbits of gates under a code's symmetries. Giving each orbit one layer shrinks the search."""

from __future__ import annotations

import random
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qeckit.algebra.components import join
from qeckit.algebra.isomorphism import ColouredGraph
from qeckit.algebra.pauli import LETTERS
from qeckit.support.compilation import Array

# Imposing a symmetry also rules schedules out, so it must shrink the search by this factor.
_LEAST_SAVING = 8
# Smaller rounds are quick to schedule without a symmetry.
_LEAST_GATES = 64
# The work allowed for finding symmetries, in vertices. Each refinement has a fixed cost too.
_MOST_REFINED_VERTICES, _VERTICES_PER_REFINEMENT = 20_000_000, 2000
# A random subgroup may be small, so the best of several is taken. Each is offered many elements.
_SUBGROUPS, _ELEMENTS, _FACTORS_PER_ELEMENT = 6, 100, 3


class GateOrbits(NamedTuple):
    """The orbit of each qubit, of each generator, and of each (generator, qubit) gate."""

    qubits: list[int]
    generators: list[int]
    gates: dict[tuple[int, int], int]


class _TooMuchWorkError(Exception):
    pass


def gate_automorphisms(
    n: int, ends: Array, paulis: Array, check: Callable[[], None]
) -> list[Array]:
    """Permutations of the gates, qubits and generators, in that order, that keep each Pauli."""
    size, refined = len(ends) + int(ends.max()) + 1, [0]

    def count_work() -> None:
        check()
        refined[0] += size + _VERTICES_PER_REFINEMENT
        if refined[0] > _MOST_REFINED_VERTICES:
            raise _TooMuchWorkError

    colours = np.concatenate([paulis, 4 + (np.arange(size - len(ends)) >= n)])
    edges = np.repeat(np.arange(len(ends)), 2), len(ends) + ends.ravel()
    try:
        return ColouredGraph(edges, colours, size, count_work).automorphisms().generators
    except _TooMuchWorkError:
        return []


def _free_orbits(generators: list[Array], ends: Array, rng: random.Random) -> Array:
    """A random subgroup's orbits, of which none has two gates on one qubit or ancilla."""
    identity = np.arange(len(generators[0]))
    orbits, element = identity.copy(), identity
    for _ in range(_ELEMENTS):
        for _ in range(_FACTORS_PER_ELEMENT):
            element = element[rng.choice(generators)]
        join(merged := orbits.copy(), identity, element)
        meetings = ends * len(ends) + merged[: len(ends), None]
        if len(np.unique(meetings)) == meetings.size:
            orbits = merged
    return orbits


def find_gate_orbits(terms: list[dict[int, str]], n: int, check: Callable[[], None]) -> GateOrbits:
    """The orbits of a large group of translations, or else orbits of one gate each.

    `terms` has each generator's Paulis.
    """
    gates = [(index, qubit) for index, paulis in enumerate(terms) for qubit in paulis]
    size = len(gates) + n + len(terms)
    orbits = np.arange(size)
    if len(gates) >= _LEAST_GATES:
        ends = np.array([(qubit, n + index) for index, qubit in gates])
        paulis = np.array([LETTERS.index(terms[index][qubit]) for index, qubit in gates])
        if generators := gate_automorphisms(n, ends, paulis, check):
            rng = random.Random(0)
            tries = (_free_orbits(generators, ends, rng) for _ in range(_SUBGROUPS))
            best = min(tries, key=lambda found: len(np.unique(found[: len(gates)])))
            if _LEAST_SAVING * len(np.unique(best[: len(gates)])) <= len(gates):
                orbits[: len(best)] = best
    of_gates, of_qubits, of_generators = (
        part.tolist() for part in np.split(orbits, [len(gates), len(gates) + n])
    )
    return GateOrbits(of_qubits, of_generators, dict(zip(gates, of_gates, strict=True)))
