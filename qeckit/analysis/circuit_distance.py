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
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError

# Nothing tells which search will settle the answer, so they take turns that grow.
_FIRST_SECONDS, _TURN_GROWTH = 0.25, 3
# The search that can raise the lower bound soonest gets long turns, and the others short ones.
_LONG_TURN, _SHORT_TURN = 4, 0.5
# Elimination cannot be interrupted, so it is skipped above this many bit operations.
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


def _take_turn(search: Search, seconds: float, below: float, budget: Budget) -> None:
    if not budget.is_over:
        with budget.part(seconds=seconds) as turn:
            narrow([search], turn, below)


def _has_no_solution(problem: Problem) -> bool:
    """Whether the observables are sums of detectors, as far as that is quick to tell."""
    if problem.syndromes.width**2 * problem.size > _MOST_ELIMINATION:
        return False
    both = problem.checks.above(problem.effects.transposed())
    return gf2.rank(both.to_packed()) == len(problem.echelon[1])


def _bracket(problem: Problem, places: Places | None, budget: Budget) -> Bracket:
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
    while not (bracket.is_closed or budget.is_over):
        if fold is not None:
            _take_turn(fold, _LONG_TURN * seconds, bracket.upper, budget)
            if fold.bracket.is_impossible:
                bracket.raise_lower(problem.size + 1)
            else:
                bracket.raise_lower(fold.bracket.lower)
            if fold.bracket.witness not in (None, lifted):
                # The same errors, with whatever misread results it takes to hide their timing.
                lifted = fold.bracket.witness
                add_stretch(early[np.isin(images[early], [-1, *(lifted or ())])])
        for search, faults in sorted(stretches, key=lambda stretch: len(stretch[1])):
            if not bracket.is_closed:
                _take_turn(search, _SHORT_TURN * seconds, bracket.upper, budget)
            if search.bracket.witness is not None:
                bracket.offer(faults[list(search.bracket.witness)])
        if not bracket.is_closed:
            for part in whole.parts:
                part.bracket.raise_lower(bracket.lower)
            is_alone = fold is None or fold.bracket.is_closed
            turn = _LONG_TURN if is_alone else _SHORT_TURN
            _take_turn(whole, turn * seconds, math.inf, budget)
        seconds *= _TURN_GROWTH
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


def _fewest_faults(
    model: FaultModel, symptoms: Array, places: Places | None, budget: Budget
) -> tuple[float, list[int]]:
    """A lower bound and a witness. Outcomes of one location exclude each other."""
    detectors, observables = split_symptoms(model)
    problem = Problem(detectors.take_rows(symptoms), observables.take_rows(symptoms))
    bracket = _bracket(problem, places, budget)
    if bracket.witness is None:
        return math.inf if bracket.is_impossible else bracket.lower, []
    outcomes, rivals = _at_distinct_locations(model, symptoms[list(bracket.witness)])
    if not rivals:
        return bracket.lower, outcomes
    branches = [
        _fewest_faults(model, symptoms[symptoms != rival], places, budget) for rival in rivals
    ]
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

    Ctrl-C returns the bracket so far, as the time limit does.

    Args:
        circuit: A noisy Circuit, `stim.Circuit` or Stim text, with detectors and observables.
        time_limit: Seconds for the search. By default it runs until the bounds meet.
        workers: The number of threads. By default, one for each core.
        memory_limit: The bytes that the search's tables may take.

    >>> import qeckit as qk
    >>> for style in ("bare", "flag"):
    ...     print(circuit_distance(qk.memory_circuit("steane", "circuit", 1e-3, extraction=style)))
    2
    3
    """
    budget = Budget("Circuit distance", time_limit, workers, memory_limit)
    circuit = as_circuit(circuit)
    require_observables(circuit)
    model = FaultModel.from_circuit(circuit)
    if not circuit.is_noisy:
        raise QecKitError(
            "The circuit has no noise, so there are no faults to count. Add some with --noise "
            "circuit -p 0.001, or with add_noise in Python."
        )
    lower, outcomes = _fewest_faults(
        model, np.arange(1, model.symptoms.height), detector_places(circuit), budget
    )
    witness = tuple(name_fault(circuit, model, outcome) for outcome in outcomes)
    if lower == math.inf:
        return CircuitDistance(None, None, interrupted=budget.interrupted)
    upper = len(witness) if witness else None
    return CircuitDistance(int(lower), upper, witness, budget.interrupted)
