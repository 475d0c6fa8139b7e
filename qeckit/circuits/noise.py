"""Noise models: the probability of a fault at each kind of operation."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, fields, replace

from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import Instruction
from qeckit.circuits.operations import Kind
from qeckit.errors import QecKitError, check_choice, check_probability

CODE_CAPACITY = ("bit-flip", "phase-flip", "depolarizing", "biased")
PHENOMENOLOGICAL = ("phenomenological", "phenomenological-bit-flip")
CIRCUIT_LEVEL = ("circuit",)
NOISE_NAMES = CODE_CAPACITY + PHENOMENOLOGICAL + CIRCUIT_LEVEL


@dataclass(frozen=True, kw_only=True)
class NoiseModel:
    """The probability of a fault at each kind of operation. Rates left out are 0.

    data_x, data_y, data_z: exclusive errors on each data qubit before each round.
    one_qubit_gate, two_qubit_gate: depolarizing after each gate.
    idle: depolarizing on each qubit that a layer leaves alone.
    reset, readout: a flip of each prepared state and of each recorded result.

    >>> NoiseModel.named("bit-flip", 0.1) == NoiseModel(data_x=0.1)
    True
    """

    data_x: float = 0.0
    data_y: float = 0.0
    data_z: float = 0.0
    one_qubit_gate: float = 0.0
    two_qubit_gate: float = 0.0
    idle: float = 0.0
    reset: float = 0.0
    readout: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            check_probability(f"The rate {field.name}", getattr(self, field.name))
        total = self.data_x + self.data_y + self.data_z
        if total > 1 + 1e-12:
            raise QecKitError(f"data_x + data_y + data_z is {total}. Keep it at or below 1.")

    @staticmethod
    def named(name: str, p: float, bias: float | None = None) -> NoiseModel:
        """The model that `--noise NAME -p P --bias BIAS` stands for.

        >>> NoiseModel.named("biased", 0.1, bias=1).data_z
        0.05
        """
        check_choice("noise model", name, NOISE_NAMES)
        p = check_probability("p", p)
        _check_bias(name, bias)
        if name == "circuit":
            return NoiseModel(one_qubit_gate=p, two_qubit_gate=p, idle=p, reset=p, readout=p)
        if bias is not None:
            other = p / (2 * (1 + bias))
            z = p if math.isinf(bias) else p / (1 + bias) * bias
            return NoiseModel(data_x=other, data_y=other, data_z=z)
        readout = p if name in PHENOMENOLOGICAL else 0.0
        if name.endswith("bit-flip"):
            return NoiseModel(data_x=p, readout=readout)
        if name == "phase-flip":
            return NoiseModel(data_z=p)
        return NoiseModel(data_x=p / 3, data_y=p / 3, data_z=p / 3, readout=readout)


def data_noise(noise: NoiseModel, qubits: Iterable[int]) -> Circuit:
    """The errors that data qubits suffer before a round."""
    rates = {"X": noise.data_x, "Y": noise.data_y, "Z": noise.data_z}
    present = [letter for letter, rate in rates.items() if rate]
    if len(present) == 1:
        return Circuit().append(present[0] + "_ERROR", qubits, rates[present[0]])
    if present and noise.data_x == noise.data_y == noise.data_z:
        return Circuit().append("DEPOLARIZE1", qubits, min(1.0, 3 * noise.data_x))
    return Circuit().append("PAULI_CHANNEL_1", qubits, rates.values()) if present else Circuit()


def _check_bias(name: str, bias: float | None) -> None:
    if name != "biased" and bias is not None:
        raise QecKitError(f"The noise model '{name}' has no bias. Use --noise biased with --bias.")
    if name == "biased" and (bias is None or not bias >= 0):
        raise QecKitError(
            f"Biased noise needs a bias of 0 or more, but it is {bias}. "
            "Give --bias, which is pZ / (pX + pY); 0.5 is depolarizing."
        )


def noisy_layer(layer: Circuit, noise: NoiseModel, qubits: Collection[int]) -> Circuit:
    """One time step with its faults. Those of `qubits` that it leaves alone are idle."""
    noisy = Circuit()
    busy: set[int] = set()
    for instruction in layer.instructions():
        noisy += _noisy_instruction(instruction, noise)
        if instruction.operation.kind is not Kind.ANNOTATION:
            busy.update(instruction.qubits)
    idle = [qubit for qubit in qubits if qubit not in busy]
    if busy and idle and noise.idle:
        noisy.append("DEPOLARIZE1", idle, noise.idle)
    return noisy


def _noisy_instruction(instruction: Instruction, noise: NoiseModel) -> Circuit:
    operation, qubits = instruction.operation, instruction.qubits
    if operation.kind is Kind.MEASUREMENT and noise.readout:
        instruction = replace(instruction, arguments=(noise.readout,))
    noisy = Circuit([instruction])
    if operation.resets and noise.reset:
        noisy.append("Z_ERROR" if operation.basis == "X" else "X_ERROR", qubits, noise.reset)
    if operation.kind is Kind.GATE:
        size = operation.group_size
        if rate := noise.two_qubit_gate if size == 2 else noise.one_qubit_gate:
            noisy.append(f"DEPOLARIZE{size}", qubits, rate)
    return noisy
