"""The fewest faults of a circuit that flip an observable and no detector."""

from __future__ import annotations

import itertools
import math
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qeckit.analysis.distance import IntegerIfExact
from qeckit.circuits.circuit import Circuit
from qeckit.faults.arrays import outcome_locations, split_symptoms
from qeckit.faults.heralds import heralds_of
from qeckit.faults.model import FaultModel, as_circuit_or_model, require_observables
from qeckit.faults.naming import Fault, name_error, name_fault
from qeckit.min_weight.problem import Bracket, Problem
from qeckit.min_weight.spacetime.search import narrow_over_time
from qeckit.support.budget import DEFAULT_MEMORY, Budget
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, QecKitWarning


@dataclass(frozen=True, eq=False)
class CircuitDistance(IntegerIfExact):
    """A proven bracket lower ≤ d ≤ upper, with `upper` faults at different locations as witness.

    `upper` is None until a witness is found. Both bounds are None if there can be none.
    An exact, finite distance behaves as its integer.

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


class _Places(NamedTuple):
    """The site and the time of each detector."""

    sites: Array
    times: Array


def _places_from_coordinates(circuit: Circuit) -> _Places | None:
    """If all detectors have a time: what SHIFT_COORDS moves, or else their third coordinate."""
    shift: list[float] = []
    places = []
    for item in circuit.instructions():
        if item.name == "SHIFT_COORDS":
            shift = [a + b for a, b in itertools.zip_longest(shift, item.arguments, fillvalue=0.0)]
        elif item.name == "DETECTOR":
            offsets = itertools.chain(shift, itertools.repeat(0.0))
            places.append([a + b for a, b in zip(item.arguments, offsets, strict=False)])
    axis = next((index for index, moved in enumerate(shift) if moved), 2)
    if not places or min(map(len, places)) <= axis:
        return None
    numbers: dict[tuple[float, ...], int] = {}
    sites = [(*place[:axis], *place[axis + 1 :]) for place in places]
    numbered = [numbers.setdefault(site, len(numbers)) for site in sites]
    return _Places(np.array(numbered), np.array([place[axis] for place in places]))


def _at_distinct_locations(model: FaultModel, symptoms: Array) -> tuple[list[int], list[int]]:
    """An outcome for each symptom, or else some symptoms that compete for too few locations."""
    locations = outcome_locations(model)
    choices = {int(it): np.flatnonzero(model.outcome_symptoms == it).tolist() for it in symptoms}
    taken: dict[int, int] = {}

    def place(symptom: int, seen: set[int]) -> bool:
        seen.add(symptom)
        for outcome in sorted(choices[symptom], key=lambda outcome: locations[outcome] in taken):
            clashing = taken.get(locations[outcome])
            holder = None if clashing is None else int(model.outcome_symptoms[clashing])
            if holder is None or (holder not in seen and place(holder, seen)):
                taken[locations[outcome]] = outcome
                return True
        return False

    for symptom in choices:
        if not place(symptom, seen := set[int]()):
            return [], sorted(seen)
    return sorted(taken.values()), []


def _fewest_faults(
    model: FaultModel, symptoms: Array, places: _Places | None, budget: Budget
) -> tuple[float, list[int]]:
    """A lower bound and a witness. Outcomes of one location exclude each other."""
    detectors, observables = split_symptoms(model)
    problem = Problem(detectors.take_rows(symptoms), observables.take_rows(symptoms))
    bracket = Bracket(problem)
    with budget.part() as search:
        if places is None:
            narrow_over_time(bracket, [], search)
        else:
            narrow_over_time(bracket, [places.sites], search, places.times)
    if bracket.witness is None:
        return math.inf if bracket.is_impossible else bracket.lower, []
    outcomes, clashes = _at_distinct_locations(model, symptoms[list(bracket.witness)])
    if not clashes:
        return bracket.lower, outcomes
    branches = [
        _fewest_faults(model, symptoms[symptoms != clashing], places, budget)
        for clashing in clashes
    ]
    witness = min((found for _, found in branches if found), key=len, default=[])
    return max(bracket.lower, min(lower for lower, _ in branches)), witness


def _may_herald(circuit: Circuit) -> bool:
    """Other channels can look heralded, and to drop their detectors would lower the distance."""
    names = (item.name for item in circuit.instructions(unroll=False))
    return any(name.startswith(("HERALDED_", "ELSE_")) for name in names)


def _warn_of_heralds(model: FaultModel) -> None:
    """A model does not say which detectors are heralds, and a guess could lower the distance."""
    if (heralds := heralds_of(model)) is not None:
        message = (
            f"{len(heralds.detectors):,} detectors of this model look like heralds, and count as "
            "ordinary detectors. Its circuit, whose heralds are known, may have a lower distance."
        )
        warnings.warn(message, QecKitWarning, stacklevel=3)


def _model_of(circuit: Circuit) -> FaultModel:
    require_observables(circuit)
    model = FaultModel.from_circuit(circuit)
    if not circuit.is_noisy:
        raise QecKitError(
            "The circuit has no noise, so there are no faults to count. Add some with `add_noise`."
        )
    return model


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
        circuit: A noisy Circuit, `stim.Circuit` or Stim text, with detectors and observables. Or
            a `stim.DetectorErrorModel`, in which each error is one fault.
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
    source = as_circuit_or_model(circuit)
    if isinstance(source, FaultModel):
        model, places, name = source, None, partial(name_error, source)
        _warn_of_heralds(model)
    else:
        model, places = _model_of(source), _places_from_coordinates(source)
        name = partial(name_fault, source, model)
        # A herald says where a fault may be, and cannot tell it from none.
        if _may_herald(source) and (heralds := heralds_of(model)) is not None:
            model = heralds.blind
            places = places and _Places(*(own[heralds.others] for own in places))
    if not model.num_observables:
        raise QecKitError("The model has no observables. Mark the errors that flip one with L0.")
    lower, outcomes = _fewest_faults(model, np.arange(1, model.symptoms.height), places, budget)
    witness = tuple(map(name, outcomes))
    if lower == math.inf:
        return CircuitDistance(None, None, interrupted=budget.interrupted)
    upper = len(witness) if witness else None
    return CircuitDistance(int(lower), upper, witness, budget.interrupted)
