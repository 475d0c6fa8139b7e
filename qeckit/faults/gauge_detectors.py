"""Gauge detectors: those that are random even without noise, alone or in groups.

Only their deterministic parities say anything of the faults. Stim finds the groups that flip
together, and writes each as an error of probability 1/2.
"""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

from qeckit.circuits.circuit import Circuit, check_unrolled_size
from qeckit.circuits.instruction import Instruction, Record
from qeckit.faults.error_models import stims_decomposed_model, stims_model
from qeckit.support.errors import QecKitError, QecKitWarning


def _random_groups(circuit: Circuit) -> list[set[int]]:
    check_unrolled_size(circuit)
    try:
        errors = stims_model(circuit.without_noise(), decomposed=False)
    except ValueError as error:
        if "non-deterministic observables" not in str(error):
            return []  # Building the fault model says what is wrong.
        raise QecKitError(
            "An observable is random even without noise. Only detectors can be gauges: check the "
            "observable's records, and the basis of each reset and measurement."
        ) from None
    lines = (line for line in errors.flattened() if line.type == "error")
    return [{target.val for target in line.targets_copy()} for line in lines]


def gauge_detectors(circuit: Circuit) -> list[int]:
    """The numbers of the detectors that are random without noise."""
    return sorted(set().union(*_random_groups(circuit)))


def _eliminated(groups: list[set[int]]) -> dict[int, set[int]]:
    """The groups in echelon form: each one's other detectors, under its earliest."""
    later: dict[int, set[int]] = {}
    for group in groups:
        while group and (first := min(group)) in later:
            group = group ^ later[first] ^ {first}
        if group:
            later[first] = group - {first}
    return later


def without_gauge_detectors(circuit: Circuit) -> Circuit:
    """The same experiment, with as many detectors, none of which is random.

    The earliest detector of each group is added to the others, and is left empty.
    """
    later = _eliminated(_random_groups(circuit))
    if not later:
        return circuit
    items: list[Instruction] = []
    added: dict[int, set[int]] = {}
    detector = measured = 0
    for item in circuit.instructions():
        measured += item.num_measurements
        if item.name == "DETECTOR":
            records = added.pop(detector, set())
            for offset in item.offsets:
                records ^= {measured + offset}
            if detector in later:
                for other in later[detector]:
                    added[other] = added.get(other, set()) ^ records
                records = set()
            item = replace(item, targets=tuple(Record(it - measured) for it in sorted(records)))
            detector += 1
        items.append(item)
    return Circuit(items)


def model_with_gauges(circuit: Circuit) -> Any | None:
    """Stim's detector error model, which keeps the random detectors. None if there are none."""
    if not _random_groups(circuit):
        return None
    try:
        circuit.to_stim().detector_error_model(allow_gauge_detectors=True)
    except ValueError:
        message = (
            "With gauge detectors, the exclusive outcomes of a noise channel are taken as "
            "independent errors, so this model is approximate. Simulating the circuit is exact."
        )
        warnings.warn(message, QecKitWarning, stacklevel=3)
    return stims_decomposed_model(circuit) or stims_model(circuit, decomposed=False)
