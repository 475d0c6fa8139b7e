"""Layers: when each operation runs, and compiling them to CZ, one-qubit gates, R and M."""

from __future__ import annotations

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from qeckit.algebra.clifford import Clifford
from qeckit.algebra.pauli import Pauli
from qeckit.circuits.circuit import Circuit, conjugated
from qeckit.circuits.decomposition import TO_Z_BASIS
from qeckit.circuits.instruction import (
    FEEDBACK,
    Instruction,
    Kind,
    Product,
    Shape,
    Target,
    qubits_of,
)
from qeckit.support.errors import QecKitError, shorten


class Placed(NamedTuple):
    """An instruction, or some of its applications, and the index of its layer."""

    instruction: Instruction
    layer: int


def takes_time(instruction: Instruction) -> bool:
    """False for annotations, noise, MPAD and Pauli feedback, which is done in software."""
    kind = instruction.operation.kind
    if instruction.condition and instruction.name in ("X", "Y", "Z"):
        return False
    if kind is Kind.GATE:
        return instruction.is_plain
    return kind not in (Kind.ANNOTATION, Kind.NOISE) and instruction.name != "MPAD"


def touched_qubits(instruction: Instruction) -> tuple[int, ...]:
    """The qubits whose state it reads or changes."""
    if instruction.name in ("QUBIT_COORDS", "I_ERROR", "II_ERROR"):
        return ()
    return instruction.qubits


def without_overlap(instruction: Instruction) -> Iterator[Instruction]:
    """Parts that each use a qubit once, and that are all gates or all feedback."""
    qubits, kind = instruction.qubits, instruction.operation.kind
    mixed = kind is Kind.GATE and not instruction.is_plain
    if kind is Kind.ANNOTATION or (len(set(qubits)) == len(qubits) and not mixed):
        yield instruction
    else:
        yield from (replace(instruction, targets=group) for group in instruction.groups())


def _qubits_in(group: Iterable[Target]) -> list[int]:
    return [qubit for target in group for qubit in qubits_of(target)]


def _in_runs(instruction: Instruction, layers: Sequence[int]) -> Iterator[Placed]:
    """Neighbouring applications with one layer stay one instruction."""
    if len(set(layers)) == 1:
        yield Placed(instruction, layers[0])
        return
    pairs = zip(instruction.groups(), layers, strict=True)
    for layer, run in itertools.groupby(pairs, key=lambda pair: pair[1]):
        targets = tuple(target for group, _ in run for target in group)
        yield Placed(replace(instruction, targets=targets), layer)


class _Timeline:
    """The layers of the instructions between two TICKs."""

    def __init__(self) -> None:
        self.placed: list[Placed] = []
        self._last_use: dict[int, int] = {}
        self._result_layers: list[int] = []
        self._depth = 0

    def add(self, part: Instruction) -> None:
        if takes_time(part) and part.targets:
            earliest = self._after_results(part)
            layers = [self._occupy(_qubits_in(group), earliest) for group in part.groups()]
        elif part.name == "OBSERVABLE_INCLUDE" and part.qubits:
            # Idle errors flip a Pauli only until it is read, so its moment must be fixed too.
            layers = [self._latest_use(_qubits_in(group)) for group in part.groups()]
        else:
            layers = [self._depth]
        for placed in _in_runs(part, layers):
            self.placed.append(placed)
            self._result_layers += [placed.layer] * placed.instruction.num_measurements

    def _after_results(self, part: Instruction) -> int:
        """A conditional gate waits for the results that it reads."""
        known = self._result_layers
        return max((known[it] + 1 for it in part.offsets if -it <= len(known)), default=0)

    def _latest_use(self, qubits: list[int]) -> int:
        return max((self._last_use.get(qubit, 0) for qubit in qubits), default=0)

    def _occupy(self, qubits: list[int], earliest: int) -> int:
        layer = max([earliest, *(self._last_use.get(qubit, -1) + 1 for qubit in qubits)])
        self._last_use.update(dict.fromkeys(qubits, layer))
        self._depth = max(self._depth, layer)
        return layer

    def finished(self) -> list[Placed]:
        """Feedback moves up to stay ahead of the next operation on its qubit."""
        next_use: dict[int, int] = {}
        backwards = []
        for part, latest in reversed(self.placed):
            qubits = touched_qubits(part)
            layer = min([latest, *(next_use.get(qubit, latest) for qubit in qubits)])
            next_use.update(dict.fromkeys(qubits, layer))
            backwards.append(Placed(part, layer))
        return backwards[::-1]


def place_in_layers(instructions: Iterable[Instruction]) -> list[Placed]:
    """Instructions with no TICK between them, in their own order, each with its earliest layer."""
    timeline = _Timeline()
    for instruction in instructions:
        for part in without_overlap(instruction):
            timeline.add(part)
    return timeline.finished()


def gather_layers(placed: Sequence[Placed]) -> list[Circuit]:
    """One circuit for each layer, and at least one."""
    count = 1 + max((item.layer for item in placed), default=0)
    layers: list[list[Instruction]] = [[] for _ in range(count)]
    for instruction, layer in placed:
        layers[layer].append(instruction)
    return list(map(Circuit, layers))


# The Paulis of the two qubits of each gate that is one CZ in other bases.
CONTROLLED_GATES = {f"{'' if a == 'Z' else a}C{b}": (a, b) for a in "XYZ" for b in "XYZ"}


@functools.cache
def _then(first: str, second: str) -> str:
    name = Clifford.from_gate(first).then(Clifford.from_gate(second)).name
    assert name is not None
    return name


@functools.cache
def _before(gate: str, pauli: str) -> str:
    """The Pauli that the gate takes to this one, up to a sign."""
    undone = Circuit().append(gate, 0).inverse()
    return conjugated(undone, [Pauli(pauli)], 1)[0].terms[0][1]


class _Turns:
    """The one-qubit gate that each qubit is due, before the next layer of other operations."""

    def __init__(self) -> None:
        self.gates: dict[int, str] = {}

    def add(self, name: str, qubits: Iterable[int]) -> None:
        for qubit in qubits:
            self.gates[qubit] = _then(self.gates.get(qubit, "I"), name)

    def change_basis(self, instruction: Instruction) -> None:
        """Between Z and the basis of the instruction, in either direction."""
        paulis = CONTROLLED_GATES.get(instruction.name) or (instruction.operation.basis,)
        for place, pauli in enumerate(paulis):
            self.add(TO_Z_BASIS[pauli], instruction.qubits[place :: len(paulis)])

    def ahead_of_gates(self, item: Instruction) -> Iterator[Instruction]:
        """Feedback or a Pauli observable, as it reads before the gates that are due."""
        if all(self.gates.get(qubit, "I") == "I" for qubit in item.qubits):
            yield item
        elif item.name == "OBSERVABLE_INCLUDE":
            yield replace(item, targets=tuple(map(self._turned_target, item.targets)))
        elif item.is_plain:
            for qubit in item.qubits:
                yield replace(item, name=self._turned(qubit, item.name), targets=(qubit,))
        else:
            (qubit,) = item.qubits
            control = 1 - item.targets.index(qubit)
            pauli = self._turned(qubit, FEEDBACK[item.name][control])
            yield replace(item, name="C" + pauli, targets=(item.targets[control], qubit))

    def _turned(self, qubit: int, pauli: str) -> str:
        return _before(self.gates.get(qubit, "I"), pauli)

    def _turned_target(self, target: Target) -> Target:
        if not isinstance(target, Product):
            return target
        terms = tuple((qubit, self._turned(qubit, pauli)) for qubit, pauli in target.terms)
        return replace(target, terms=terms)

    def take_layer(self) -> list[Circuit]:
        grouped, layer = defaultdict(list), Circuit()
        for qubit, name in sorted(self.gates.items()):
            grouped[name].append(qubit)
        self.gates = {}
        for name in sorted(set(grouped) - {"I"}):
            layer.append(name, grouped[name])
        return [layer] if layer.num_qubits else []


def _in_controlled_gates(instruction: Instruction) -> Iterator[Instruction]:
    operation = instruction.operation
    simple = operation.kind in (Kind.MEASUREMENT, Kind.RESET) and operation.shape is Shape.QUBITS
    if not takes_time(instruction):
        yield instruction
        return
    if instruction.condition or not (simple or operation.kind is Kind.GATE):
        raise QecKitError(
            f"Cannot compile '{shorten(instruction)}' to CZ and one-qubit operations. Write it "
            f"with gates and ancillas, or use `noise='circuit'`."
        )
    if operation.group_size == 1 or instruction.name in CONTROLLED_GATES:
        yield instruction
        return
    for step in Circuit.from_clifford(Clifford.from_gate(instruction.name)).instructions():
        for group in step.groups():
            places = [place for target in group for place in qubits_of(target)]
            yield replace(
                step,
                targets=tuple(pair[place] for pair in instruction.groups() for place in places),
            )


def compile_to_cz(layers: Iterable[Circuit]) -> list[Circuit]:
    """The same operations as CZ, M and R, with one merged layer of one-qubit gates between."""
    turns, compiled = _Turns(), list[Circuit]()
    for whole in layers:
        parts = (part for item in whole.instructions() for part in _in_controlled_gates(item))
        for layer in gather_layers(place_in_layers(parts)):
            _compile_layer(layer, turns, compiled)
    return compiled + turns.take_layer()


def _split_by(item: Instruction, used: set[int]) -> Iterator[Instruction]:
    """Parts that lie wholly on these qubits or wholly off them."""
    if used.isdisjoint(item.qubits) or used.issuperset(item.qubits):
        yield item
    else:
        yield from (replace(item, targets=group) for group in item.groups())


def _compile_layer(layer: Circuit, turns: _Turns, compiled: list[Circuit]) -> None:
    """Feedback and Pauli observables go before or after the layer, so that they never split it."""
    core, resets, turned = Circuit(), Circuit(), list[Instruction]()
    used, afterwards = set[int](), list[Instruction]()
    for item in layer.instructions():
        operation = item.operation
        if not takes_time(item) and not touched_qubits(item):
            core += Circuit([item])
        elif not takes_time(item):
            for part in _split_by(item, used):
                if used.isdisjoint(part.qubits):
                    compiled.append(Circuit(turns.ahead_of_gates(part)))
                else:
                    afterwards.append(part)
        elif operation.kind is Kind.GATE and operation.group_size == 1:
            turns.add(item.name, item.qubits)
        else:
            turned.append(item)
            used.update(item.qubits)
            if operation.kind is not Kind.RESET:
                turns.change_basis(item)
            name = {Kind.GATE: "CZ", Kind.RESET: "R"}.get(operation.kind, "M")
            core += Circuit([replace(item, name=name)])
            if operation.records and operation.resets:
                resets.append("R", item.qubits)
    if used:
        compiled.extend([*turns.take_layer(), core])
    elif compiled:
        compiled[-1] += core
    elif core != Circuit():
        compiled.append(core)
    if resets.num_qubits:
        compiled.append(resets)
    for item in turned:
        turns.change_basis(item)
    compiled.extend(Circuit(turns.ahead_of_gates(item)) for item in afterwards)
