"""Putting the faults of a noise model into a noiseless circuit."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

from qeckit.circuits.circuit import Circuit, Repeat, as_circuit
from qeckit.circuits.instruction import Instruction
from qeckit.circuits.layers import compile_to_cz, split_layers, takes_time
from qeckit.circuits.noise import NoiseModel, NoiseSpecification
from qeckit.circuits.operations import Kind, Shape
from qeckit.support.errors import QecKitError, QecKitWarning, shorten


def data_noise(noise: NoiseModel, qubits: Iterable[int]) -> Circuit:
    """The errors that data qubits suffer before a round."""
    rates = {"X": noise.data_x, "Y": noise.data_y, "Z": noise.data_z}
    present = [pauli for pauli, rate in rates.items() if rate]
    if not present:
        return Circuit()
    if len(present) == 1:
        return Circuit().append(present[0] + "_ERROR", qubits, rates[present[0]])
    if noise.data_x == noise.data_y == noise.data_z:
        return Circuit().append("DEPOLARIZE1", qubits, min(1.0, 3 * noise.data_x))
    return Circuit().append("PAULI_CHANNEL_1", qubits, rates.values())


def noisy_layers(layers: Iterable[Circuit], noise: NoiseModel, qubits: Collection[int]) -> Circuit:
    """Time steps with their faults, and TICKs between. Those of `qubits` left alone are idle."""
    noisy = Circuit()
    if noise.compile_to_cz:
        layers = compile_to_cz(layers)
    for index, layer in enumerate(layers):
        if index:
            noisy.append("TICK")
        timed = list(filter(takes_time, layer.instructions()))
        for instruction in layer.instructions():
            if takes_time(instruction):
                noisy += _with_faults(instruction, noise)
            else:
                noisy += Circuit([instruction])
        busy = {qubit for instruction in timed for qubit in instruction.qubits}
        idle = [qubit for qubit in qubits if qubit not in busy]
        if not busy or not idle:
            continue
        if noise.idle:
            noisy.append("DEPOLARIZE1", idle, noise.idle)
        is_slow = any(item.operation.kind in (Kind.MEASUREMENT, Kind.RESET) for item in timed)
        if is_slow and noise.waiting:
            noisy.append("DEPOLARIZE1", idle, noise.waiting)
    return noisy


def _with_faults(instruction: Instruction, noise: NoiseModel) -> Circuit:
    operation, qubits = instruction.operation, instruction.qubits
    if operation.kind is Kind.MEASUREMENT and noise.readout:
        instruction = replace(instruction, arguments=(noise.readout,))
    noisy = Circuit([instruction])
    if operation.kind is Kind.MEASUREMENT and noise.after_readout and not operation.resets:
        noisy.append("DEPOLARIZE1", qubits, noise.after_readout)
    if operation.resets and noise.reset:
        noisy.append("Z_ERROR" if operation.basis == "X" else "X_ERROR", qubits, noise.reset)
    if operation.kind in (Kind.MEASUREMENT, Kind.RESET):
        return noisy
    if not (noise.one_qubit_gate or noise.two_qubit_gate):
        return noisy
    if operation.shape not in (Shape.QUBITS, Shape.PAIRS) or instruction.matrices:
        raise QecKitError(
            f"The noise model has no rate for '{shorten(instruction)}'. Write it with one- and "
            f"two-qubit gates."
        )
    size = operation.group_size
    rate = noise.two_qubit_gate if size == 2 else noise.one_qubit_gate
    if rate:
        noisy.append(f"DEPOLARIZE{size}", qubits, rate)
    return noisy


def _data_qubits(circuit: Circuit, used: set[int]) -> set[int]:
    """The qubits that are never measured alone before the readout that closes the circuit."""
    items = list(circuit)
    while items and isinstance(last := items[-1], Instruction) and not _couples(last):
        if last.operation.resets or (
            last.name in ("DETECTOR", "TICK") and _has_readout(list(circuit)[len(items) :])
        ):
            break
        items.pop()
    earlier = Circuit(items).instructions(unroll=False)
    return used - {qubit for item in earlier if _has_readout([item]) for qubit in item.qubits}


def _has_readout(items: Iterable[Instruction | Repeat]) -> bool:
    return any(
        isinstance(it, Instruction) and it.operation.records and not _couples(it) for it in items
    )


def _couples(instruction: Instruction) -> bool:
    return takes_time(instruction) and instruction.operation.shape is not Shape.QUBITS


class _Insertion:
    """A round begins where a data qubit is first coupled to another after a detector."""

    def __init__(self, noise: NoiseModel, used: set[int], data: set[int]) -> None:
        self.noise, self.used, self.data = noise, sorted(used), data
        self.errors = data_noise(noise, sorted(data))
        self.is_due, self.rounds = True, 0

    def block(self, circuit: Circuit) -> Circuit:
        noisy = Circuit()
        stretch: list[Instruction] = []
        for item in circuit:
            if isinstance(item, Repeat):
                noisy += self._stretch(stretch) + self._repeat(item)
                stretch = []
            else:
                stretch.append(item)
        return noisy + self._stretch(stretch)

    def _repeat(self, block: Repeat) -> Circuit:
        was_due, before = self.is_due, self.rounds
        body = self.block(block.body)
        if self.is_due != was_due and block.count > 1 and self.data:
            return body + self._repeat(replace(block, count=block.count - 1))
        self.rounds += (block.count - 1) * (self.rounds - before)
        return Circuit([replace(block, body=body)])

    def _stretch(self, instructions: list[Instruction]) -> Circuit:
        parts: list[list[Circuit]] = [[]]
        for layer in split_layers(instructions):
            items = list(layer.instructions())
            if self.is_due and any(
                _couples(it) and self.data.intersection(it.qubits) for it in items
            ):
                parts.append([])
                self.is_due, self.rounds = False, self.rounds + 1
            self.is_due |= any(item.name == "DETECTOR" for item in items)
            parts[-1].append(layer)
        noisy = noisy_layers(parts[0], self.noise, self.used)
        for before, layers in itertools.pairwise(parts):
            if before:
                noisy.append("TICK")
            noisy += self.errors + noisy_layers(layers, self.noise, self.used)
        return noisy


def add_noise(
    circuit: Circuit | Any,
    noise: str | NoiseModel,
    p: float | None = None,
    *,
    bias: float | None = None,
) -> Circuit:
    """A noiseless circuit with the faults of a noise model.

    A layer ends at a TICK, or before a qubit is used again. For errors on the data qubits before
    each round, a warning says which qubits and rounds were recognised.

    Args:
        circuit: A Circuit, `stim.Circuit` or Stim text, with no noise of its own.
        noise: A model's name such as "circuit" or "si1000", a list of rates such as
            "two_qubit_gate=p,readout=0.02", or a NoiseModel. `memory_circuit` lists the names.
        p: The physical error rate. Leave it out if the noise gives all its rates as numbers.
        bias: pZ / (pX + pY), for "biased" noise only.

    >>> print(add_noise("CX 0 1\\nM 0", "circuit", 0.01))
    CX 0 1
    DEPOLARIZE2(0.01) 0 1
    TICK
    M(0.01) 0
    DEPOLARIZE1(0.01) 1
    """
    return with_noise(as_circuit(circuit), NoiseSpecification.parse(noise, bias), p)


def with_noise(circuit: Circuit, noise: NoiseSpecification, p: float | None) -> Circuit:
    """`add_noise`, for noise that is already parsed."""
    rates = noise.at(p)
    if circuit.is_noisy:
        raise QecKitError(
            "The circuit has noise of its own, so it takes no -p or --noise. To replace that "
            "noise, first use `qeckit convert --without-noise`, or without_noise() in Python."
        )
    used = {
        qubit for it in circuit.instructions(unroll=False) if takes_time(it) for qubit in it.qubits
    }
    has_data_noise = bool(rates.data_x or rates.data_y or rates.data_z)
    insertion = _Insertion(rates, used, _data_qubits(circuit, used) if has_data_noise else set())
    noisy = insertion.block(circuit)
    if has_data_noise and not insertion.rounds:
        raise QecKitError(
            f"The noise '{noise}' strikes data qubits before each round, and no round was found in "
            f"the circuit. Use --noise circuit, or write the errors into the circuit."
        )
    if has_data_noise:
        warnings.warn(
            f"Took {len(insertion.data)} qubits as data, {shorten(sorted(insertion.data))}, and "
            f"put their errors before each of {insertion.rounds} round(s).",
            QecKitWarning,
            stacklevel=3,
        )
    return noisy
