"""A round cut into named layers, and the faults that can strike after each."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qeckit.algebra.pauli import Pauli
from qeckit.circuits.circuit import Circuit, conjugated
from qeckit.circuits.instruction import Instruction
from qeckit.circuits.noise import NoiseModel
from qeckit.circuits.noise_insertion import data_noise, noisy_layers
from qeckit.circuits.operations import Kind
from qeckit.scheduling.extraction import Extraction
from qeckit.support.errors import QecKitError, shorten

START = "start"
_MISREAD = re.compile(r"[Mm]_?([0-9]{1,9})")


class Layer(NamedTuple):
    """Perfect gates, the channels that follow them, and the qubits that they read, in order.

    Two-qubit layers are named 1, 2 and so on, and the layer before the first is 0. Any other is
    named after the last of those: "6+1" follows layer 6. The round opens with "start".
    """

    name: str
    gates: Circuit
    channels: list[Instruction]
    read: list[int]


class PlacedFault(NamedTuple):
    """A Pauli after a layer, or else a wrong result of one of the qubits that it reads."""

    layer: str
    pauli: Pauli | None = None
    misread: int | None = None


def _is_channel(item: Instruction) -> bool:
    return item.operation.kind is Kind.NOISE


def layers_of(extraction: Extraction, noise: NoiseModel, is_first: bool) -> list[Layer]:
    """The round as a memory experiment has it, in which only the first resets its ancillas."""
    opening = data_noise(noise, range(extraction.checks.n))
    if is_first and noise.reset:
        opening += noisy_layers([Circuit().append("R", extraction.ancillas)], noise, ())
    groups = [[item for item in opening.instructions() if _is_channel(item)], []]
    noisy = noisy_layers(extraction.layers, noise, range(extraction.ancillas.stop))
    for item in noisy.instructions():
        if item.name == "TICK":
            groups.append([])
        else:
            groups[-1].append(item)
    gates = [
        [Instruction(item.name, item.targets) for item in group if not _is_channel(item)]
        for group in groups
    ]
    return [
        Layer(
            name,
            Circuit(own),
            [item for item in group if _is_channel(item)],
            [qubit for item in own if item.num_measurements for qubit in item.qubits],
        )
        for name, own, group in zip(_names(gates), gates, groups, strict=True)
    ]


def _names(layers: list[list[Instruction]]) -> Iterator[str]:
    couples = [any(item.operation.group_size == 2 for item in layer) for layer in layers]
    numbered, last, since = 0, START, 0
    yield START
    for index in range(1, len(layers)):
        since += 1
        if couples[index]:
            numbered += 1
            last, since = str(numbered), 0
        elif not numbered and any(couples[index + 1 : index + 2]):
            last, since = "0", 0
        yield f"{last}+{since}" if since else last


def _readouts(layers: list[Layer], qubit: int) -> list[str]:
    return [layer.name for layer in layers if qubit in layer.read]


def parse_fault(text: str, layers: list[Layer], qubits: int, first_qubit: int) -> PlacedFault:
    """Read "X7@3", a Pauli after a layer, or "M7", a misread result."""
    what, at, name = (part.strip() for part in str(text).partition("@"))
    if misread := _MISREAD.fullmatch(what):
        qubit = int(misread[1]) - first_qubit
        readouts = _readouts(layers, qubit)
        if not readouts or (at and name not in readouts):
            read = sorted({it + first_qubit for layer in layers for it in layer.read})
            raise QecKitError(
                f"'{shorten(text)}' misreads a result that the round does not have. Write M and "
                f"one of the ancillas {shorten(read)}."
            )
        return PlacedFault(name or readouts[-1], misread=qubit)
    names = [layer.name for layer in layers]
    if name not in names:
        raise QecKitError(
            f"The fault '{shorten(text)}' names no layer of the round. Write a Pauli and a layer, "
            f"as X7@3, or a misread result, as M7. The layers are {shorten(', '.join(names), 300)}."
        )
    return PlacedFault(name, Pauli(what, qubits, first_qubit=first_qubit).unsigned())


def fault_text(fault: PlacedFault, layers: list[Layer], first_qubit: int) -> str:
    """What `parse_fault` reads as this fault."""
    if fault.pauli is not None:
        return f"{fault.pauli.sparse(first_qubit)}@{fault.layer}"
    assert fault.misread is not None
    is_last = _readouts(layers, fault.misread)[-1] == fault.layer
    return f"M{fault.misread + first_qubit}" + ("" if is_last else f"@{fault.layer}")


def draw_faults(
    layer: Layer, readout: float, qubits: int, random: np.random.Generator
) -> Iterator[PlacedFault]:
    """The faults that chance puts into a layer."""
    for channel in layer.channels:
        chances = _chances(channel)
        paulis, edges = list(chances), np.cumsum(list(chances.values()))
        groups = np.reshape(channel.qubits, (-1, len(paulis[0])))
        drawn = np.searchsorted(edges, random.random(len(groups)), side="right")
        for index in np.flatnonzero(drawn < len(paulis)):
            terms = zip(groups[index].tolist(), paulis[drawn[index]], strict=True)
            yield PlacedFault(layer.name, Pauli.from_terms(qubits, terms))
    if readout:
        for index in np.flatnonzero(random.random(len(layer.read)) < readout):
            yield PlacedFault(layer.name, misread=layer.read[index])


def _chances(channel: Instruction) -> dict[str, float]:
    """The probability of each Pauli of a channel that a noise model without erasure writes."""
    if channel.name.endswith("_ERROR"):
        return {channel.name[0]: channel.arguments[0]}
    _, *paulis = map("".join, itertools.product("IXYZ", repeat=int(channel.name[-1])))
    if channel.name.startswith("DEPOLARIZE"):
        return dict.fromkeys(paulis, channel.arguments[0] / len(paulis))
    return dict(zip(paulis, channel.arguments, strict=True))


def propagate(error: Pauli, layer: Layer) -> Pauli:
    """An error before the layer as the error after it, without a sign."""
    for item in layer.gates.instructions():
        touched = sum(1 << qubit for qubit in item.qubits)
        if not touched & (error.x | error.z):
            continue
        if item.operation.resets:
            error = Pauli.from_bits(error.n, error.x & ~touched, error.z & ~touched)
        elif not item.num_measurements:
            (error,) = conjugated(Circuit([item]), [error], error.n)
    return error.unsigned()
