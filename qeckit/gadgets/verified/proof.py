"""Proving or refuting that a Clifford circuit prepares a state fault-tolerantly.

A fault is any Pauli on the qubits of one operation, just after it, a Pauli on one qubit at the
start, or a misread result. An error on an idle qubit equals one of those.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.pauli import Pauli
from qeckit.circuits.circuit import Circuit, check_unrolled_size
from qeckit.circuits.instruction import Instruction, Kind, Record
from qeckit.circuits.layers import takes_time
from qeckit.faults.model import FaultModel
from qeckit.faults.naming import name_fault
from qeckit.gadgets.verified import costs
from qeckit.gadgets.verified.target import TargetState
from qeckit.gadgets.verified.violations import FaultSets, OutOfReachError
from qeckit.gadgets.verified.weights import ErrorWeights, packed
from qeckit.simulators.measurements import sample
from qeckit.support.errors import QecKitError, shorten
from qeckit.support.progress import Progress

# Runs that name what is random. If they all miss it, the fault model still refuses the circuit.
_TRIAL_SHOTS = 48
_MOST_SIZE = 200_000
# Only which faults can happen matters, and not how likely they are.
_ANY_RATE = 0.01


class WitnessFault(NamedTuple):
    """A Pauli, or "flip" for a misread result, and where it happens.

    `layer` counts the TICKs before it. `operation` counts the gates, resets and measurements
    before its own, one for each qubit or pair, and is None for a fault at the start.
    """

    error: str
    place: str
    layer: int | None
    operation: int | None


class Proof(NamedTuple):
    """The circuit withstands this many `faults`. A `witness` is one more that it does not.

    Those fire no check, and the `heavy_part` of their error, "X" or "Z", outweighs their number.
    """

    faults: int
    witness: tuple[WitnessFault, ...] | None = None
    heavy_part: str | None = None


def operations_of(circuit: Circuit) -> Iterator[Instruction]:
    """Its instructions, with each gate, reset and measurement on a line of its own."""
    for item in circuit.instructions():
        if item.operation.kind in (Kind.ANNOTATION, Kind.MATRIX):
            yield item
        else:
            yield from (replace(item, targets=group) for group in item.groups())


def with_checks(circuit: Circuit, target: TargetState) -> Circuit:
    """A circuit that prepares the state, with a detector for each check and no observables."""
    check_unrolled_size(circuit, _MOST_SIZE)
    checked = Circuit(it for it in circuit.instructions() if it.name != "OBSERVABLE_INCLUDE")
    count = checked.num_measurements
    ended = Circuit(checked).append("MPP", target.stabilizers)
    results = sample(ended, _TRIAL_SHOTS, seed=0)
    for stabilizer, wrong in zip(target.stabilizers, results[:, count:].T, strict=True):
        if wrong.any():
            _refuse_state(target, stabilizer, "-1" if wrong.all() else "random")
    if circuit.num_detectors:
        return checked
    for index in range(count):
        if results[:, index].any() != results[:, index].all():
            raise QecKitError(
                f"Measurement {index} of the circuit is random without any fault, so it is no "
                "check. Mark each parity of results that is a check with DETECTOR."
            )
        checked.append("DETECTOR", Record(index - count))
    return checked


def _refuse_state(target: TargetState, stabilizer: Pauli, value: str) -> None:
    raise QecKitError(
        f"The circuit does not prepare logical |{target.state}> of {target.name}: the stabilizer "
        f"{shorten(stabilizer, 120)} is {value} at its end, and must be +1. Check `state`, and "
        f"that the data are the first {target.code.n} qubits, in the code's order."
    )


def _with_every_fault(circuit: Circuit, n: int) -> tuple[Circuit, list[int | None]]:
    """The circuit with its faults, and the number of the operation at each of their locations."""
    used = sorted({*range(n), *(qubit for it in circuit.instructions() for qubit in it.qubits)})
    noisy, numbers = Circuit().append("DEPOLARIZE1", used, _ANY_RATE), itertools.count()
    owners: list[int | None] = [None] * len(used)
    for item in operations_of(circuit):
        qubits = list(dict.fromkeys(item.qubits))
        if not takes_time(item) or not qubits:
            noisy += Circuit([item])
            continue
        if len(qubits) > 2:
            raise QecKitError(
                f"The faults of '{shorten(item)}' depend on how it is done. Write it with "
                "operations on one and two qubits."
            )
        is_read = item.operation.kind is Kind.MEASUREMENT
        noisy += Circuit([replace(item, arguments=(_ANY_RATE,)) if is_read else item])
        noisy.append(f"DEPOLARIZE{len(qubits)}", qubits, _ANY_RATE)
        owners += [next(numbers)] * (1 + is_read)
    return noisy, owners


def _own_bits(locations: list[set[int]], syndrome: int) -> int | None:
    """The bits of the checks and the syndrome of one type, if that type can be judged alone.

    It can if each fault's share of those bits is a fault too. Then the other checks never help,
    since the shares of a set of faults leave the same error of this type and fire none of them.
    """
    simplest = {
        symptom
        for symptoms in locations
        for symptom in symptoms
        if not any(it != symptom and it & symptom == it for it in symptoms)
    }
    bits = syndrome
    while linked := [it for it in simplest if it & bits and it & ~bits]:
        for symptom in linked:
            bits |= symptom
    every = {0}.union(*locations)
    return bits if all(symptom & bits in every for symptom in every) else None


class _Part:
    """The X part or the Z part of the errors, whose syndrome is the model's bits from `first`."""

    def __init__(
        self, model: FaultModel, symptoms: list[int], first: int, weights: ErrorWeights
    ) -> None:
        checks, syndrome = 2**model.num_detectors - 1, 2**weights.bits - 1 << first
        spans = itertools.pairwise(model.location_starts.tolist())
        own = _own_bits([set(symptoms[start:end]) - {0} for start, end in spans], syndrome)
        outcomes = dict[int, int]()
        # Of faults that do the same, the last is named, as it is the easiest to follow.
        for outcome, symptom in enumerate(symptoms):
            if own is None or not symptom & ~own:
                outcomes[symptom & (checks | syndrome)] = outcome
        self._outcomes = list(outcomes.values())
        self._sets = FaultSets(
            packed([it & checks for it in outcomes], model.num_detectors),
            packed([it >> first for it in outcomes], weights.bits),
            weights,
            costs.MOST_PROOF,
        )

    def violation(self, faults: int) -> list[int] | None:
        """The outcomes of the model that make one, if up to this many faults can."""
        for found in self._sets.violations(faults):
            return sorted(self._outcomes[it] for it in found.members[0])
        return None


def prove(circuit: Circuit, target: TargetState, faults: int) -> Proof:
    """Up to this many faults, or as far as counted work reaches. Its detectors are the checks."""
    noisy, owners = _with_every_fault(circuit, target.code.n)
    for index, stabilizer in enumerate(target.pure_stabilizers):
        noisy.append("MPP", stabilizer).append("OBSERVABLE_INCLUDE", Record(-1), index)
    model = FaultModel.from_circuit(noisy)
    distinct = gf2.to_integers(model.symptoms.to_packed())
    symptoms = [distinct[it] for it in model.outcome_symptoms]
    x, z = (side.weights for side in target.sides)
    parts = {
        "X": _Part(model, symptoms, model.num_detectors, x),
        "Z": _Part(model, symptoms, model.num_detectors + x.bits, z),
    }

    def named(outcome: int) -> WitnessFault:
        fault = name_fault(noisy, model, outcome)
        owner = owners[int(np.searchsorted(model.location_starts, outcome, "right")) - 1]
        place = "at the start" if owner is None else fault.place
        return WitnessFault(fault.error, place, fault.layer, owner)

    with Progress("Proving") as progress:
        for count in range(1, faults + 1):
            progress.update(f"sets of {count} faults")
            is_proven = True
            for letter, part in parts.items():
                try:
                    if outcomes := part.violation(count):
                        return Proof(count - 1, tuple(map(named, outcomes)), letter)
                except OutOfReachError:
                    is_proven = False
            if not is_proven:
                return Proof(count - 1)
            if x.are_all_within(count) and z.are_all_within(count):
                break
    return Proof(faults)
