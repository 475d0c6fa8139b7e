"""Time steps: splitting instructions into layers, and compiling layers to CZ."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from qeckit.algebra.clifford import Clifford
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.decomposition import TO_Z_BASIS
from qeckit.circuits.instruction import Instruction
from qeckit.circuits.operations import Kind, Shape
from qeckit.circuits.targets import qubits_of
from qeckit.support.errors import QecKitError, shorten

# The Paulis of the two qubits of each gate that is one CZ in other bases.
CONTROLLED_GATES = {f"{'' if a == 'Z' else a}C{b}": (a, b) for a in "XYZ" for b in "XYZ"}


def takes_time(instruction: Instruction) -> bool:
    """False for annotations, and for Pauli feedback, which is done in software."""
    operation = instruction.operation
    if operation.kind is Kind.GATE:
        return instruction.is_plain
    return operation.kind is not Kind.ANNOTATION and instruction.name != "MPAD"


def _without_overlap(instruction: Instruction) -> Iterator[Instruction]:
    """Parts that each use a qubit once, and that are all gates or all feedback."""
    qubits, kind = instruction.qubits, instruction.operation.kind
    mixed = kind is Kind.GATE and not instruction.is_plain
    if kind is Kind.ANNOTATION or (len(set(qubits)) == len(qubits) and not mixed):
        yield instruction
    else:
        yield from (replace(instruction, targets=group) for group in instruction.groups())


def split_layers(instructions: Iterable[Instruction]) -> list[Circuit]:
    """A layer ends at a TICK, and before a qubit is used a second time."""
    layers: list[list[Instruction]] = [[]]
    busy: set[int] = set()
    for instruction in instructions:
        for part in _without_overlap(instruction):
            qubits = part.qubits if takes_time(part) else ()
            if part.name == "TICK" or not busy.isdisjoint(qubits):
                layers.append([])
                busy = set()
            if part.name != "TICK":
                layers[-1].append(part)
                busy.update(qubits)
    return list(map(Circuit, layers))


@functools.cache
def _then(first: str, second: str) -> str:
    name = Clifford.from_gate(first).then(Clifford.from_gate(second)).name
    assert name is not None
    return name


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
    if instruction.condition or not (
        simple or operation.kind is Kind.GATE or not takes_time(instruction)
    ):
        raise QecKitError(
            f"Cannot compile '{shorten(instruction)}' to CZ and one-qubit operations. Write it "
            f"with gates and ancillas, or use --noise circuit."
        )
    if (
        operation.group_size == 1
        or instruction.name in CONTROLLED_GATES
        or not takes_time(instruction)
    ):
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
        for layer in split_layers(parts):
            _compile_layer(layer, turns, compiled)
    return compiled + turns.take_layer()


def _compile_layer(layer: Circuit, turns: _Turns, compiled: list[Circuit]) -> None:
    core, resets, turned = Circuit(), Circuit(), list[Instruction]()

    def finish() -> None:
        nonlocal core, resets, turned
        if any(item.qubits and item.name != "QUBIT_COORDS" for item in core.instructions()):
            compiled.extend([*turns.take_layer(), core])
        elif compiled:
            compiled[-1] += core
        elif core != Circuit():
            compiled.append(core)
        compiled.extend([resets] if resets.num_qubits else [])
        for item in turned:
            turns.change_basis(item)
        core, resets, turned = Circuit(), Circuit(), []

    for item in layer.instructions():
        operation = item.operation
        if not takes_time(item):
            # Feedback and Pauli observables must meet the qubits in their own bases.
            acts = bool(item.qubits) and item.name != "QUBIT_COORDS"
            if acts:
                finish()
            core += Circuit([item])
            if acts:
                finish()
        elif operation.kind is Kind.GATE and operation.group_size == 1:
            turns.add(item.name, item.qubits)
        else:
            turned.append(item)
            if operation.kind is not Kind.RESET:
                turns.change_basis(item)
            name = {Kind.GATE: "CZ", Kind.RESET: "R"}.get(operation.kind, "M")
            core += Circuit([replace(item, name=name)])
            if operation.records and operation.resets:
                resets.append("R", item.qubits)
    finish()
