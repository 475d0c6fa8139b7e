"""Where in a circuit a fault comes from: its kind for an error budget, and its place in words."""

from __future__ import annotations

import hashlib
from typing import NamedTuple

import numpy as np

from qeckit.algebra.pauli import LETTERS
from qeckit.algebra.sparse import starts_of
from qeckit.circuits import program
from qeckit.circuits.circuit import Circuit, derived
from qeckit.circuits.instruction import Instruction, qubits_of
from qeckit.circuits.layers import takes_time
from qeckit.faults.model import FaultModel, noise_positions
from qeckit.faults.propagation import layer_of
from qeckit.noise.models import DATA_CHANNEL
from qeckit.support.compilation import Array

# The slots of one qubit that each Pauli flips.
_DATA_RATES = {(0,): "data_x", (0, 1): "data_y", (1,): "data_z"}


class FaultKinds(NamedTuple):
    """Outcome j of the circuit's fault model is of the kind names[numbers[j]]."""

    names: tuple[str, ...]
    numbers: Array


def _kind(source: Instruction, by_rate: bool) -> str:
    return source.rate if by_rate else source.tag or source.name


def kinds_digest(circuit: Circuit, by_rate: bool) -> str:
    """Two noise models can make one circuit, and this tells their kinds apart."""
    kinds = [_kind(item, by_rate) for item in circuit.instructions(unroll=False)]
    return hashlib.sha256(repr(kinds).encode()).hexdigest()[:16]


def _channel_kinds(lowered: program.Program, channel: int, by_rate: bool) -> list[str]:
    """The kind of each outcome at one location of a channel."""
    tables, kind = lowered.tables, _kind(lowered.sources[channel], by_rate)
    entries = range(*tables.operations[channel, [program.TABLE_FIRST, program.TABLE_LAST]])
    if not (by_rate and kind == DATA_CHANNEL):
        return [kind] * len(entries)
    slots = (tables.outcome_positions[slice(*tables.outcome_starts[it : it + 2])] for it in entries)
    return [_DATA_RATES[tuple(flipped.tolist())] for flipped in slots]


def fault_kinds(circuit: Circuit, by_rate: bool) -> FaultKinds:
    """A kind is the NoiseModel field that made the fault, or its instruction's tag or name."""
    lowered = derived(circuit, program.lower)
    positions, locations = noise_positions(lowered)
    channels = lowered.order[positions].tolist()
    kinds = {it: _channel_kinds(lowered, it, by_rate) for it in dict.fromkeys(channels)}
    names = sorted({name for own in kinds.values() for name in own})
    number = {name: index for index, name in enumerate(names)}
    parts = [
        np.tile([number[name] for name in kinds[channel]], count)
        for channel, count in zip(channels, locations, strict=True)
    ]
    return FaultKinds(tuple(names), np.concatenate([np.zeros(0, np.int64), *parts]))


def written_kinds(model: FaultModel) -> FaultKinds:
    """Without a circuit, a kind is the tag of an error in a detector error model, or "error"."""
    if model.written is None:
        return FaultKinds(("error",), np.zeros(len(model.probabilities), np.int64))
    return FaultKinds(model.written.tags, model.written.tag_numbers)


class Fault(NamedTuple):
    """A Pauli error, or "flip" for a misread result, with its place and what it flips.

    `layer` counts the TICKs before it, with REPEAT expanded. A detector error model has none.
    """

    error: str
    place: str
    layer: int | None
    detectors: tuple[int, ...]
    observables: tuple[int, ...]

    def __str__(self) -> str:
        if self.layer is None:
            return f"{self.error}, {self.place}"
        return f"{self.error} {self.place} in layer {self.layer}"


def _application(instruction: Instruction, qubits: set[int]) -> str | None:
    for group in instruction.groups() if takes_time(instruction) else ():
        if any(qubit in qubits for target in group for qubit in qubits_of(target)):
            return " ".join([instruction.name, *map(str, group)])
    return None


def _place(lowered: program.Program, position: int, qubits: set[int]) -> str:
    """The operation on these qubits in the same layer, if there is one."""
    for word, others in (
        ("after", lowered.order[:position][::-1]),
        ("before", lowered.order[position:]),
    ):
        for other in others:
            code = lowered.tables.operations[other, program.CODE]
            if code == program.TICK:
                break
            if code != program.CHANNEL and (found := _application(lowered.sources[other], qubits)):
                return f"{word} {found}"
    return "while idle"


def _flipped(model: FaultModel, outcome: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
    flipped, split = model.symptoms.row(model.outcome_symptoms[outcome]), model.num_detectors
    detectors, observables = flipped[flipped < split], flipped[flipped >= split] - split
    return tuple(detectors.tolist()), tuple(observables.tolist())


def name_error(model: FaultModel, outcome: int) -> Fault:
    """A fault of a model that has no circuit, by what it flips and by its number from 0."""
    detectors, observables = _flipped(model, outcome)
    targets = [*(f"D{it}" for it in detectors), *(f"L{it}" for it in observables)]
    return Fault(" ".join(targets), f"error {outcome}", None, detectors, observables)


def name_fault(circuit: Circuit, model: FaultModel, outcome: int) -> Fault:
    """The model must be that of the circuit."""
    lowered = derived(circuit, program.lower)
    tables, (positions, counts) = lowered.tables, noise_positions(lowered)
    location = int(np.searchsorted(model.location_starts, outcome, "right")) - 1
    channel = int(np.searchsorted(firsts := starts_of(counts), location, "right")) - 1
    position, index = int(positions[channel]), int(location - firsts[channel])
    operation = tables.operations[lowered.order[position]]
    source = lowered.sources[lowered.order[position]]
    slots = tables.targets[operation[program.FIRST] + index * operation[program.SIZE] :]
    entry = operation[program.TABLE_FIRST] + outcome - model.location_starts[location]
    paulis: dict[int, int] = {}
    for slot in slots[
        tables.outcome_positions[slice(*tables.outcome_starts[entry : entry + 2])]
    ].tolist():
        if slot >= 0:
            paulis[slot // 2] = paulis.get(slot // 2, 0) ^ 1 << slot % 2
    error = " ".join(f"{LETTERS[bits]}{qubit}" for qubit, bits in paulis.items())
    if paulis:
        place = _place(lowered, position, set(paulis))
    else:
        error = "flip"
        place = " ".join(["of", source.name, *map(str, list(source.groups())[index])])
    return Fault(error, place, layer_of(lowered, position), *_flipped(model, outcome))
