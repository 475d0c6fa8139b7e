"""When each operation runs: as soon as its qubits are free, whatever the order of the lines."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import Instruction
from qeckit.circuits.operations import Kind
from qeckit.circuits.targets import Target, qubits_of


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
