"""The fewest faults of a circuit that flip an observable and no detector."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from qeckit.algebra import gf2
from qeckit.analysis.time_structure import (
    Places,
    detector_places,
    faults_between,
    folded,
    restricted,
)
from qeckit.circuits.circuit import Circuit, as_circuit
from qeckit.faults.fault_model import (
    FaultModel,
    outcome_locations,
    require_observables,
    split_symptoms,
)
from qeckit.faults.fault_names import Fault, name_fault
from qeckit.search.engine import Search, narrow
from qeckit.search.problem import Bracket, Problem
from qeckit.support.budget import DEFAULT_MEMORY, Budget
from qeckit.support.compilation import Array, clock
from qeckit.support.errors import QecKitError, check_integer, check_time_limit

_FIRST_SECONDS = 0.25
_MOST_ELIMINATION = 1e11


@dataclass(frozen=True)
class CircuitDistance:
    """A proven bracket lower ≤ d ≤ upper, with `upper` faults at different locations as witness.

    `upper` is None until a witness is found. Both bounds are None if there can be none.

    >>> found = circuit_distance("X_ERROR(0.1) 0 1\\nM 0 1\\nDETECTOR rec[-1] rec[-2]\\n"
    ...                          "OBSERVABLE_INCLUDE(0) rec[-1]")
    >>> print(found, *found.witness, sep="\\n")
    2
    X0 before M 0 in layer 0
    X1 before M 1 in layer 0
    """

    lower: int | None
    upper: int | None
    witness: tuple[Fault, ...] = ()
    interrupted: bool = False

    @property
    def exact(self) -> bool:
        """Whether the bounds meet."""
        return self.lower == self.upper

    def to_json(self) -> dict[str, Any]:
        """The bounds as plain values.

        >>> CircuitDistance(2, 3).to_json()
        {'lower': 2, 'upper': 3, 'exact': False}
        """
        return {"lower": self.lower, "upper": self.upper, "exact": self.exact}

    def __str__(self) -> str:
        if self.upper is None:
            return "infinite" if self.exact else f"at least {self.lower}"
        return str(self.upper) if self.exact else f"{self.lower}..{self.upper}"


class _Effort:
    """Shares one time limit among searches that take turns."""

    def __init__(self, time_limit: float | None, workers: int | None, memory: int) -> None:
        self.deadline = clock() + check_time_limit(time_limit)
        self.workers, self.memory = workers, check_integer("The memory limit in bytes", memory, 1)
        self.interrupted = False

    @property
    def is_over(self) -> bool:
        return self.interrupted or clock() >= self.deadline

    def run(self, search: Search, seconds: float, below: float) -> None:
        if not self.is_over:
            seconds = max(1e-3, min(seconds, self.deadline - clock()))
            with (budget := Budget("Circuit distance", seconds, self.workers, self.memory)):
                narrow([search], budget, below)
            self.interrupted = budget.interrupted


def _has_no_solution(problem: Problem) -> bool:
    """Whether the observables are sums of detectors, as far as that is quick to tell."""
    if problem.syndromes.width**2 * problem.size > _MOST_ELIMINATION:
        return False
    both = problem.checks.above(problem.effects.transposed())
    return gf2.rank(both.to_packed()) == len(problem.echelon[1])


def _bracket(problem: Problem, places: Places | None, effort: _Effort) -> Bracket:
    """Search the whole, its fold over time and short stretches of it, in turns that grow."""
    whole = Search(bracket := Bracket(problem))
    if not len(problem.effects.indices) or _has_no_solution(problem):
        return Bracket(problem, problem.size + 1)
    stretches: list[tuple[Search, Array]] = []

    def add_stretch(faults: Array) -> None:
        if len(problem.effects.take_rows(faults).indices):
            stretches.append((Search(Bracket(restricted(problem, faults))), faults))

    fold, lifted, seconds = None, None, _FIRST_SECONDS
    if places is not None:
        smaller, images = folded(problem, places)
        fold, last = Search(Bracket(smaller)), int(places.times.max())
        for first in sorted({0, 1, last}):
            add_stretch(faults_between(problem, places, first, first))
        add_stretch(early := faults_between(problem, places, 0, 2))
    while not (bracket.is_closed or effort.is_over):
        if fold is not None:
            effort.run(fold, 4 * seconds, bracket.upper)
            bracket.raise_lower(
                problem.size + 1 if fold.bracket.is_impossible else fold.bracket.lower
            )
            if fold.bracket.witness not in (None, lifted):
                # The same errors, with whatever misread results it takes to hide their timing.
                lifted = fold.bracket.witness
                add_stretch(early[np.isin(images[early], [-1, *(lifted or ())])])
        for search, faults in sorted(stretches, key=lambda stretch: len(stretch[1])):
            if not bracket.is_closed:
                effort.run(search, seconds / 2, bracket.upper)
            if search.bracket.witness is not None:
                bracket.offer(faults[list(search.bracket.witness)])
        if not bracket.is_closed:
            for part in whole.parts:
                part.bracket.raise_lower(bracket.lower)
            is_alone = fold is None or fold.bracket.is_closed
            effort.run(whole, (4 if is_alone else 0.5) * seconds, math.inf)
        seconds *= 3
    return bracket


def _at_distinct_locations(model: FaultModel, symptoms: Array) -> tuple[list[int], list[int]]:
    """An outcome for each symptom, or else some symptoms that compete for too few locations."""
    locations = outcome_locations(model)
    choices = {int(it): np.flatnonzero(model.outcome_symptoms == it).tolist() for it in symptoms}
    taken: dict[int, int] = {}

    def place(symptom: int, seen: set[int]) -> bool:
        seen.add(symptom)
        for outcome in sorted(choices[symptom], key=lambda outcome: locations[outcome] in taken):
            rival = taken.get(locations[outcome])
            holder = None if rival is None else int(model.outcome_symptoms[rival])
            if holder is None or (holder not in seen and place(holder, seen)):
                taken[locations[outcome]] = outcome
                return True
        return False

    for symptom in choices:
        if not place(symptom, seen := set[int]()):
            return [], sorted(seen)
    return sorted(taken.values()), []


def _lightest(
    model: FaultModel, symptoms: Array, places: Places | None, effort: _Effort
) -> tuple[float, list[int]]:
    """A lower bound and a witness. Outcomes of one location exclude each other."""
    detectors, observables = split_symptoms(model)
    problem = Problem(detectors.take_rows(symptoms), observables.take_rows(symptoms))
    bracket = _bracket(problem, places, effort)
    if bracket.witness is None:
        return math.inf if bracket.is_impossible else bracket.lower, []
    outcomes, rivals = _at_distinct_locations(model, symptoms[list(bracket.witness)])
    if not rivals:
        return bracket.lower, outcomes
    branches = [_lightest(model, symptoms[symptoms != rival], places, effort) for rival in rivals]
    witness = min((found for _, found in branches if found), key=len, default=[])
    return max(bracket.lower, min(lower for lower, _ in branches)), witness


def circuit_distance(
    circuit: Circuit | Any,
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    memory_limit: int = DEFAULT_MEMORY,
) -> CircuitDistance:
    """The fewest faults that flip an observable unseen. An outcome of one location is one fault.

    A time limit in seconds, or Ctrl-C, returns the bracket so far. The search keeps its tables
    within `memory_limit` bytes.

    >>> import qeckit as qk
    >>> for style in ("bare", "flag"):
    ...     print(circuit_distance(qk.memory_circuit("steane", "circuit", 1e-3, extraction=style)))
    2
    3
    """
    effort, circuit = _Effort(time_limit, workers, memory_limit), as_circuit(circuit)
    require_observables(circuit)
    model = FaultModel.from_circuit(circuit)
    if not circuit.is_noisy:
        raise QecKitError(
            "The circuit has no noise, so there are no faults to count. Add some with --noise "
            "circuit -p 0.001, or with add_noise in Python."
        )
    lower, outcomes = _lightest(
        model, np.arange(1, model.symptoms.height), detector_places(circuit), effort
    )
    witness = tuple(name_fault(circuit, model, outcome) for outcome in outcomes)
    return CircuitDistance(
        None if lower == math.inf else int(lower), len(witness) or None, witness, effort.interrupted
    )
