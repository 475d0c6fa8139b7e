"""A noisy preparation, followed by one perfect round and a decoder that knows only the code."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qeckit.algebra.pauli import Pauli
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import Instruction, Record
from qeckit.faults.model import FaultModel
from qeckit.gadgets.verified.target import TargetState
from qeckit.noise.erasure import with_heralds
from qeckit.noise.insertion import with_noise
from qeckit.noise.rules import NoiseRule

# So small that the likeliest class of errors is one that holds a lightest error.
_DECODER_PRIOR = 1e-4


@dataclass(frozen=True)
class _WithoutDataErrors(NoiseRule):
    """Another rule, but for its errors before a round. A preparation has no round to strike."""

    whole: NoiseRule

    def with_faults(self, instruction: Instruction) -> Circuit:
        return self.whole.with_faults(instruction)

    def during_layer(self, layer: Sequence[Instruction], qubits: Collection[int]) -> Circuit:
        return self.whole.during_layer(layer, qubits)

    def has_idle_faults(self, qubits: Collection[int]) -> bool:
        return self.whole.has_idle_faults(qubits)

    def warn_of_gaps(self) -> None:
        self.whole.warn_of_gaps()

    def before_round(self, qubits: Iterable[int]) -> Circuit:
        return Circuit()


class PreparationModels(NamedTuple):
    """The first `checks` detectors of `noisy` reject the state, and the rest are the syndrome.

    `decoded` has that syndrome alone, under equally likely flips of each data qubit.
    """

    noisy: FaultModel
    checks: int
    decoded: FaultModel


def preparation_models(circuit: Circuit, target: TargetState, rule: NoiseRule) -> PreparationModels:
    """Errors on the data strike just before the perfect round. A herald counts as a check."""
    code, data = target.code, range(target.code.n)
    noisy = with_noise(circuit, _WithoutDataErrors(rule.rates, rule))
    noisy += with_heralds(rule.before_round(data))
    # Only errors that can flip a logical operator of the state need decoding.
    flips, checks = Circuit(), list[Pauli]()
    if any(it.z for it in target.logicals):
        flips.append("X_ERROR", data, _DECODER_PRIOR)
        checks += [Pauli.from_bits(code.n, 0, it.z) for it in code.generators if it.z]
    if any(it.x for it in target.logicals):
        flips.append("Z_ERROR", data, _DECODER_PRIOR)
        checks += [Pauli.from_bits(code.n, it.x, 0) for it in code.generators if it.x]
    round_ = Circuit()
    for check in checks:
        round_.append("MPP", check).append("DETECTOR", Record(-1))
    for index, logical in enumerate(target.logicals):
        round_.append("MPP", logical).append("OBSERVABLE_INCLUDE", Record(-1), index)
    ideal = circuit.without_noise()
    ideal = Circuit(item for item in ideal.instructions() if item.name != "DETECTOR")
    return PreparationModels(
        FaultModel.from_circuit(noisy + round_),
        noisy.num_detectors,
        FaultModel.from_circuit(ideal + flips + round_),
    )
