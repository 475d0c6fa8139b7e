"""The noise rule: the faults of this operation on these qubits."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from qeckit.circuits.circuit import Circuit
from qeckit.circuits.decomposition import products_of
from qeckit.circuits.instruction import Instruction, Kind, Shape, Target, qubits_of
from qeckit.noise.erasure import erasures
from qeckit.noise.models import DATA_CHANNEL, NoiseModel
from qeckit.support.errors import QecKitError, shorten


@dataclass(frozen=True)
class NoiseRule:
    """All that a circuit's builder asks about noise. This one has the same rates everywhere.

    For noise by qubit or by pair, override `rates_on`.

    >>> class BadQubit(NoiseRule):
    ...     def rates_on(self, qubits):
    ...         return NoiseModel(readout=0.2) if qubits == (2,) else self.rates
    >>> print(BadQubit(NoiseModel(readout=0.01)).with_faults(Instruction("M", (0, 1, 2))))
    M(0.01) 0 1
    M(0.2) 2
    """

    rates: NoiseModel

    def rates_on(self, qubits: tuple[int, ...]) -> NoiseModel:
        """The rates for one application of an operation, or for one qubit that is left alone."""
        return self.rates

    def with_faults(self, instruction: Instruction) -> Circuit:
        """An instruction that takes time and uses each qubit once, with its faults."""
        if instruction.matrices:
            return _with_faults(instruction, self.rates_on(instruction.qubits))
        noisy = Circuit()
        for rates, groups in itertools.groupby(instruction.groups(), self._rates_of_group):
            targets = tuple(itertools.chain(*groups))
            is_whole = len(targets) == len(instruction.targets)
            part = instruction if is_whole else replace(instruction, targets=targets)
            noisy += _with_faults(part, rates)
        return noisy

    def during_layer(self, layer: Sequence[Instruction], qubits: Collection[int]) -> Circuit:
        """The faults of those qubits that a layer leaves alone. They wait if it reads or resets."""
        busy = {qubit for instruction in layer for qubit in instruction.qubits}
        is_slow = any(item.operation.kind in (Kind.MEASUREMENT, Kind.RESET) for item in layer)
        return self._while_idle([qubit for qubit in qubits if qubit not in busy], is_slow)

    def has_idle_faults(self, qubits: Collection[int]) -> bool:
        """Whether the layers of a circuit on these qubits matter to its noise."""
        return self._while_idle(qubits, is_waiting=True).is_noisy

    def warn_of_gaps(self) -> None:
        """Once a circuit is built, say where the rule did not fit it. This one fits any."""

    def _while_idle(self, qubits: Iterable[int], is_waiting: bool) -> Circuit:
        faults = Circuit()
        for rates, own in self._runs(qubits):
            if rates.idle:
                faults += _depolarizing(rates, "idle", own)
            if is_waiting and rates.waiting:
                faults += _depolarizing(rates, "waiting", own)
        return faults

    def before_round(self, qubits: Iterable[int]) -> Circuit:
        """The errors that data qubits suffer before a round."""
        errors = Circuit()
        for rates, own in self._runs(qubits):
            errors += _data_paulis(rates, own)
            if rates.data_erasure:
                errors += erasures(own, rates.data_erasure, "data_erasure")
        return errors

    def _rates_of_group(self, targets: tuple[Target, ...]) -> NoiseModel:
        return self.rates_on(tuple(qubit for target in targets for qubit in qubits_of(target)))

    def _runs(self, qubits: Iterable[int]) -> Iterator[tuple[NoiseModel, list[int]]]:
        for rates, run in itertools.groupby(qubits, lambda qubit: self.rates_on((qubit,))):
            yield rates, list(run)


def _channel(name: str, qubits: Iterable[int], arguments: Iterable[float], rate: str) -> Circuit:
    """A noise channel that remembers which rate of the noise model it comes from."""
    targets, values = tuple(map(int, qubits)), tuple(map(float, arguments))
    return Circuit([Instruction(name, targets, values, rate=rate)])


def _depolarizing(noise: NoiseModel, rate: str, qubits: Iterable[int], size: int = 1) -> Circuit:
    """The channel of one rate of the noise model on groups of `size` qubits, with its bias."""
    total = getattr(noise, rate)
    if noise.bias is None:
        return _channel(f"DEPOLARIZE{size}", qubits, [total], rate)
    dephasing, other = (1.0, 0.0) if math.isinf(noise.bias) else (noise.bias, 0.5)
    _, *paulis = itertools.product("IXYZ", repeat=size)
    shares = [dephasing if set(pauli) <= {"I", "Z"} else other for pauli in paulis]
    probabilities = [total * (share / sum(shares)) for share in shares]
    return _channel(f"PAULI_CHANNEL_{size}", qubits, probabilities, rate)


def _with_faults(instruction: Instruction, noise: NoiseModel) -> Circuit:
    if instruction.condition:
        _check_conditional(instruction, noise)
    operation, gate_faults = instruction.operation, _gate_faults(instruction, noise)
    if operation.kind is Kind.MEASUREMENT and noise.readout:
        instruction = replace(instruction, arguments=(noise.readout,), rate="readout")
    noisy = Circuit([instruction]) + gate_faults
    qubits = list(dict.fromkeys(instruction.qubits))
    if operation.kind is Kind.MEASUREMENT and noise.after_readout and not operation.resets:
        noisy += _depolarizing(noise, "after_readout", qubits)
    if operation.resets and noise.reset:
        flip = "Z_ERROR" if operation.basis == "X" else "X_ERROR"
        noisy += _channel(flip, qubits, [noise.reset], "reset")
    return noisy


def supports_of(instruction: Instruction) -> list[tuple[int, ...]]:
    """The qubits of each application."""
    if instruction.operation.shape is Shape.PRODUCTS:
        return [tuple(qubit for qubit, _ in it.terms) for it in products_of(instruction)]
    qubits = instruction.qubits
    size = len(qubits) if instruction.matrices else instruction.operation.group_size
    return [qubits[first : first + size] for first in range(0, len(qubits), size)]


def _gate_faults(instruction: Instruction, noise: NoiseModel) -> Circuit:
    """A measurement of two qubits couples them as a gate does, and can harm both."""
    rates = {0: 0.0, 1: noise.one_qubit_gate, 2: noise.two_qubit_gate}
    if instruction.operation.kind in (Kind.MEASUREMENT, Kind.RESET):
        rates[1] = 0.0
    faults = Circuit()
    if not any(rates.values()) and not noise.two_qubit_erasure:
        return faults
    for size, supports in itertools.groupby(supports_of(instruction), key=len):
        if size not in rates or instruction.matrices:
            raise QecKitError(
                f"The noise model has no rate for '{shorten(instruction)}'. Write it with one- and "
                "two-qubit operations, or write the noise into the circuit."
            )
        qubits = list(itertools.chain(*supports))
        if rates[size]:
            rate = "one_qubit_gate" if size == 1 else "two_qubit_gate"
            faults += _depolarizing(noise, rate, qubits, size)
        if size == 2 and noise.two_qubit_erasure:
            faults += erasures(qubits, noise.two_qubit_erasure, "two_qubit_erasure")
    return faults


def _check_conditional(instruction: Instruction, noise: NoiseModel) -> None:
    """A fault cannot have a condition, so it must be the same whether the operation runs or not."""
    operation = instruction.operation
    if operation.resets:
        is_same = not (noise.reset or noise.idle or noise.waiting)
    elif operation.group_size == 1:
        is_same = noise.one_qubit_gate == noise.idle and not noise.waiting
    else:
        is_same = not (
            noise.two_qubit_gate or noise.two_qubit_erasure or noise.idle or noise.waiting
        )
    if not is_same:
        raise QecKitError(
            f"The faults of '{shorten(instruction)}' would depend on whether it runs, and a fault "
            "cannot have a condition. Condition only X, Y and Z, or write the noise into the "
            "circuit."
        )


def _data_paulis(noise: NoiseModel, qubits: Iterable[int]) -> Circuit:
    rates = {"X": noise.data_x, "Y": noise.data_y, "Z": noise.data_z}
    present = [pauli for pauli, rate in rates.items() if rate]
    if not present:
        return Circuit()
    if len(present) == 1:
        return _channel(present[0] + "_ERROR", qubits, [rates[present[0]]], DATA_CHANNEL)
    if noise.data_x == noise.data_y == noise.data_z:
        return _channel("DEPOLARIZE1", qubits, [min(1.0, 3 * noise.data_x)], DATA_CHANNEL)
    return _channel("PAULI_CHANNEL_1", qubits, rates.values(), DATA_CHANNEL)
