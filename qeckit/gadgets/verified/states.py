"""A verified state as layers of gates, which can be placed on any block of its code."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from qeckit.algebra.pauli import Pauli
from qeckit.analysis.distance import Distance, distance_within
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import Record
from qeckit.codes.code import CodeBlock
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.gadgets.verified import costs
from qeckit.gadgets.verified.network import Network
from qeckit.gadgets.verified.proof import Proof, prove
from qeckit.gadgets.verified.search import Search
from qeckit.gadgets.verified.target import TargetState
from qeckit.support.budget import Budget, CountedBudget


@dataclass(frozen=True)
class VerifiedState:
    """Noiseless layers that leave logical |0> or |+> on a block, whatever its qubits held before.

    Each qubit is reset before its first gate. Every result is a check, which is 0 unless there was
    a fault. The ancillas end measured, and not reset.
    """

    state: str
    block: CodeBlock
    ancillas: range
    layers: tuple[Circuit, ...]
    proof: Proof

    @property
    def faults(self) -> int:
        """The number of faults that it is proven to withstand."""
        return self.proof.faults

    @property
    def checks(self) -> range:
        """The results of its layers that must be 0 for the state to be accepted."""
        return range(sum(layer.num_measurements for layer in self.layers))

    @property
    def circuit(self) -> Circuit:
        """The layers with TICKs between them, and a detector for each check."""
        return _with_detectors(self.layers)

    def placed_on(self, block: CodeBlock, first_ancilla: int) -> VerifiedState:
        """The same on another block, with ancillas that count up from this qubit."""
        ancillas = range(first_ancilla, first_ancilla + len(self.ancillas))
        old, new = [*self.block.qubits, *self.ancillas], [*block.qubits, *ancillas]
        moved = dict(zip(old, new, strict=True))
        layers = tuple(
            Circuit(
                replace(item, targets=tuple(moved[qubit] for qubit in item.qubits))
                for item in layer.instructions()
            )
            for layer in self.layers
        )
        # A witness names the qubits that it was found on.
        return VerifiedState(self.state, block, ancillas, layers, Proof(self.faults))


def _with_detectors(layers: Iterable[Circuit]) -> Circuit:
    circuit = Circuit()
    for index, layer in enumerate(layers):
        if index:
            circuit.append("TICK")
        circuit += layer
        for offset in range(-layer.num_measurements, 0):
            circuit.append("DETECTOR", Record(offset))
    return circuit


def _gate_layers(network: Network) -> list[int]:
    """As early as can be, but then later for a gate that brings in a qubit, which so idles less."""
    layers, uses = network.layers(), defaultdict[int, list[int]](list)
    for index, gate in enumerate(network.gates):
        for qubit in gate:
            uses[qubit].append(index)
    following = [max(layers, default=0) + 1] * network.size
    for index, gate in reversed(list(enumerate(network.gates))):
        if not any(qubit >= network.n and uses[qubit][-1] == index for qubit in gate):
            layers[index] = min(following[qubit] for qubit in gate) - 1
        for qubit in gate:
            following[qubit] = layers[index]
    return layers


def _laid_out(network: Network, flips: Pauli) -> tuple[Circuit, ...]:
    """An ancilla's qubit is used again once it is measured, where that costs no time."""
    n, times = network.n, defaultdict[int, list[int]](list)
    layers = _gate_layers(network)
    for layer, gate in zip(layers, network.gates, strict=True):
        for qubit in gate:
            times[qubit].append(layer)
    steps = defaultdict[int, dict[str, list[int]]](lambda: defaultdict(list))
    place, measured_at = {qubit: qubit for qubit in range(n)}, dict[int, int]()
    for qubit in sorted(range(network.size), key=lambda it: times[it][:1]):
        basis, start = "X" * network.is_plus[qubit], min(times[qubit], default=1) - 1
        if qubit >= n:
            free = (it for it, layer in measured_at.items() if layer < start)
            place[qubit] = next(free, n + len(measured_at))
            measured_at[place[qubit]] = end = times[qubit][-1] + 1
            steps[end]["M" + basis].append(place[qubit])
        steps[start]["R" + basis].append(place[qubit])
    for layer, gate in zip(layers, network.gates, strict=True):
        steps[layer]["CX"] += (place[qubit] for qubit in gate)
    for qubit, letter in flips.terms:
        steps[max(times[qubit], default=0) + 1][letter].append(qubit)
    circuits = []
    for _, step in sorted(steps.items()):
        circuits.append(Circuit())
        for name, targets in sorted(step.items()):
            circuits[-1].append(name, targets)
    return tuple(circuits)


@functools.lru_cache(maxsize=32)
def counted_distance(code: StabilizerCode) -> Distance:
    """The code's distance, as far as a fixed amount of counted work finds it."""
    budget = CountedBudget("Distance", costs.DISTANCE, costs.DISTANCE_BYTES)
    found = distance_within(code, budget, each_type=False, spare_compiling=True)
    if found.interrupted:
        raise KeyboardInterrupt
    return found


def verified_state(
    code: StabilizerCode, state: str = "0", faults: int | None = None, effort: float = 1.0
) -> VerifiedState:
    """Logical |0> or |+> of a CSS code on the qubits 0 to n − 1, with ancillas after them.

    It aims at this many faults, by default ⌊(d − 1)/2⌋, and its own `faults` may be fewer.
    `effort` scales the work that goes into saving gates. The same arguments give the same
    circuit, which is found only once in a process.

    >>> import qeckit as qk
    >>> zero = verified_state(qk.load_code("steane"))
    >>> zero.faults, zero.ancillas, zero.checks
    (1, range(7, 8), range(0, 1))
    """
    TargetState(code, state)  # Bad input is refused before the distance is searched for.
    if faults is None:
        faults = (counted_distance(code).upper - 1) // 2
    return _searched_state(code, state, faults, float(effort))


@functools.lru_cache(maxsize=32)
def _searched_state(code: StabilizerCode, state: str, faults: int, effort: float) -> VerifiedState:
    target = TargetState(code, state)
    with Budget("Searching for a preparation", None, 1) as budget:
        network = Search(code.n, target.sides, budget).run(faults, effort)
    if budget.interrupted:
        raise KeyboardInterrupt
    layers = _laid_out(network, target.sign_flips())
    circuit = _with_detectors(layers)
    ancillas = range(code.n, circuit.num_qubits)
    proof = prove(circuit, target, faults)
    return VerifiedState(state, CodeBlock.first(code), ancillas, layers, proof)
