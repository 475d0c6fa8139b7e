"""The kind of each fault of a circuit, by which an error budget is drawn up."""

from __future__ import annotations

import hashlib
from typing import NamedTuple

import numpy as np

from qeckit.circuits import program
from qeckit.circuits.circuit import Circuit, derived
from qeckit.circuits.instruction import Instruction
from qeckit.circuits.noise import DATA_CHANNEL
from qeckit.faults.fault_model import FaultModel, noise_positions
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
