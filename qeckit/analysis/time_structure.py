"""Smaller problems that bound a circuit's distance, from the coordinates of its detectors.

Any subset of the faults gives an upper bound, and any linear map of the detectors a lower bound.
So the coordinates only guide the search: wrong ones cannot make a bound wrong.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.circuits.circuit import Circuit
from qeckit.search.problem import Problem
from qeckit.support.compilation import Array


class Places(NamedTuple):
    """For each detector, the number of its site and of its time."""

    sites: Array
    times: Array


def detector_places(circuit: Circuit) -> Places | None:
    """Time is the coordinate that SHIFT_COORDS moves, or else the third. None if there is none."""
    shift: list[float] = []
    places = []
    for item in circuit.instructions():
        if item.name == "SHIFT_COORDS":
            shift = [a + b for a, b in itertools.zip_longest(shift, item.arguments, fillvalue=0.0)]
        elif item.name == "DETECTOR":
            places.append(
                [
                    a + b
                    for a, b in zip(
                        item.arguments, itertools.chain(shift, itertools.repeat(0.0)), strict=False
                    )
                ]
            )
    axis = next((index for index, moved in enumerate(shift) if moved), 2)
    if not places or min(map(len, places)) <= axis:
        return None
    times = np.unique([place.pop(axis) for place in places], return_inverse=True)[1]
    numbers: dict[tuple[float, ...], int] = {}
    sites = np.array([numbers.setdefault(tuple(place), len(numbers)) for place in places])
    return Places(sites, times) if times.any() else None


def restricted(problem: Problem, faults: Array) -> Problem:
    """The problem with these faults alone."""
    syndromes = problem.syndromes.take_rows(faults)
    return Problem(
        syndromes.take_columns(np.unique(syndromes.indices)), problem.effects.take_rows(faults)
    )


def faults_between(problem: Problem, places: Places, first: int, last: int) -> Array:
    """The faults whose detectors all lie in this stretch of time."""
    times = places.times[problem.syndromes.indices]
    outside = np.bincount(problem.syndromes.owners, (times < first) | (times > last), problem.size)
    return np.flatnonzero(outside == 0)


def folded(problem: Problem, places: Places) -> tuple[Problem, Array]:
    """The problem with each site's detectors added up, and the fault that each fault becomes.

    Faults that vanish, such as misread results, become -1.
    """
    shape = problem.size, int(places.sites.max()) + 1
    syndromes = SparseRows.from_coordinates(
        problem.syndromes.owners, places.sites[problem.syndromes.indices], shape
    )
    numbers: dict[tuple[int, ...], int] = {(): -1}
    rows = syndromes.beside(problem.effects).to_lists()
    images = np.array([numbers.setdefault(tuple(row), len(numbers) - 1) for row in rows])
    values, firsts = np.unique(images, return_index=True)
    return restricted(Problem(syndromes, problem.effects), firsts[values >= 0]), images
