"""Keeping results and detectors in the user's order while operations move between layers.

Only the order on each qubit matters to a circuit's effect. So a line can wait for its turn in the
measurement record, with all that follows it on its qubits, and no rate or rec[...] changes.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import Instruction
from qeckit.circuits.operations import Kind
from qeckit.circuits.targets import Target, qubits_of
from qeckit.circuits.timing import touched_qubits


@dataclass(frozen=True)
class _Numbered(Instruction):
    """An instruction that remembers its turn, also through `replace`."""

    turn: int = 0


class _Step(NamedTuple):
    """Targets of the instruction at an index of the circuit, which must stay together."""

    source: int
    targets: tuple[Target, ...]


def _values(instruction: Instruction) -> dict[str, Any]:
    return {field.name: getattr(instruction, field.name) for field in fields(Instruction)}


def numbered(instruction: Instruction, turn: int) -> Instruction:
    """The instruction with its turn, if it writes or reads the record or is an annotation."""
    operation = instruction.operation
    if operation.records or operation.kind is Kind.ANNOTATION or instruction.offsets:
        return _Numbered(**_values(instruction), turn=turn)
    return instruction


def in_record_order(circuit: Circuit) -> Circuit:
    """A circuit without REPEAT, with its numbered instructions back in their turns."""
    items = list(circuit.instructions())
    turns = {index: it.turn for index, it in enumerate(items) if isinstance(it, _Numbered)}
    for index in turns:
        items[index] = Instruction(**_values(items[index]))
    if list(turns.values()) == sorted(turns.values()):
        return Circuit(items)
    ordered = []
    for source, run in itertools.groupby(_sorted_steps(items, turns), key=lambda it: it.source):
        targets = tuple(target for step in run for target in step.targets)
        ordered.append(replace(items[source], targets=targets))
    return Circuit(ordered)


def _sorted_steps(items: list[Instruction], turns: dict[int, int]) -> Iterator[_Step]:
    """A topological order that takes the earliest step that is ready."""
    steps: list[_Step] = []
    edges: list[tuple[int, int]] = []
    latest: dict[int, int] = {}
    for source, item in enumerate(items):
        is_whole = source in turns or not touched_qubits(item)
        for group in [item.targets] if is_whole else item.groups():
            qubits = {qubit for target in group for qubit in qubits_of(target)}
            for qubit in qubits if not is_whole or touched_qubits(item) else ():
                if qubit in latest:
                    edges.append((latest[qubit], len(steps)))
                latest[qubit] = len(steps)
            steps.append(_Step(source, group))
    in_turn = [index for index, step in enumerate(steps) if step.source in turns]
    edges += itertools.pairwise(sorted(in_turn, key=lambda index: turns[steps[index].source]))
    followers: list[list[int]] = [[] for _ in steps]
    awaited = [0] * len(steps)
    for first, second in edges:
        followers[first].append(second)
        awaited[second] += 1
    ready = [index for index, count in enumerate(awaited) if not count]
    while ready:
        index = heapq.heappop(ready)
        yield steps[index]
        for follower in followers[index]:
            awaited[follower] -= 1
            if not awaited[follower]:
                heapq.heappush(ready, follower)
    if any(awaited):
        raise RuntimeError("The layers contradict the order of the measurements. This is a bug.")
