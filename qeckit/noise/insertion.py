"""Putting the faults of a noise model into a noiseless circuit."""

from __future__ import annotations

import heapq
import itertools
import warnings
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

from qeckit.circuits.circuit import Circuit, Repeat
from qeckit.circuits.instruction import Instruction, Kind, Shape, Target, qubits_of
from qeckit.circuits.layers import (
    Placed,
    compile_to_cz,
    gather_layers,
    place_in_layers,
    takes_time,
    touched_qubits,
    without_overlap,
)
from qeckit.noise.erasure import with_heralds
from qeckit.noise.rules import NoiseRule
from qeckit.support.errors import QecKitError, QecKitWarning, shorten

# Keeping results and detectors in the user's order while operations move between layers.
#
# Only the order on each qubit matters to a circuit's effect. So a line can wait for its turn in the
# measurement record, with all that follows it on its qubits, and no rate or rec[...] changes.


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


def noisy_layers(layers: Iterable[Circuit], noise: NoiseRule, qubits: Collection[int]) -> Circuit:
    """Time steps with their faults, and TICKs between. Those of `qubits` left alone are idle."""
    noisy = Circuit()
    if noise.rates.compile_to_cz:
        layers = compile_to_cz(layers)
    for index, layer in enumerate(layers):
        if index:
            noisy.append("TICK")
        timed = list(filter(takes_time, layer.instructions()))
        for instruction in layer.instructions():
            if takes_time(instruction):
                noisy += noise.with_faults(instruction)
            else:
                noisy += Circuit([instruction])
        if any(instruction.qubits for instruction in timed):
            noisy += noise.during_layer(timed, qubits)
    return noisy


def _data_qubits(circuit: Circuit, used: set[int]) -> set[int]:
    """The qubits that are never measured alone before the readout that closes the circuit.

    That readout is in the last step, and nothing resets or couples its qubits again.
    """
    items = list(circuit)
    ancillas, reused, is_in_step = set[int](), set[int](), False
    while items and isinstance(last := items[-1], Instruction):
        if is_in_step and last.name in ("DETECTOR", "TICK"):
            break
        if last.operation.records and _couples(last):
            break
        items.pop()
        if last.operation.resets or _couples(last):
            reused.update(last.qubits)
            is_in_step = True
        if _is_readout(last):
            ancillas.update(reused.intersection(last.qubits))
            is_in_step = True
    for item in filter(_is_readout, Circuit(items).instructions(unroll=False)):
        ancillas.update(item.qubits)
    return used - ancillas


def _is_readout(instruction: Instruction) -> bool:
    return instruction.operation.records and not _couples(instruction)


def _couples(instruction: Instruction) -> bool:
    return takes_time(instruction) and instruction.operation.shape is not Shape.QUBITS


def _is_remark(instruction: Instruction) -> bool:
    """Whether it is an annotation that involves no qubit."""
    return instruction.operation.kind is Kind.ANNOTATION and not instruction.qubits


class _Insertion:
    """A round begins where a data qubit is first coupled to another after a detector."""

    def __init__(self, noise: NoiseRule, used: set[int], data: set[int]) -> None:
        self.noise, self.used, self.data = noise, sorted(used), data
        self.errors = noise.before_round(sorted(data))
        self.is_due, self.rounds = True, 0
        # Layers that take time: those that the TICKs mark, and those that the operations need.
        self.marked_layers = self.found_layers = 0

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
        was_due, rounds = self.is_due, self.rounds
        marked, found = self.marked_layers, self.found_layers
        body = self.block(block.body)
        if self.is_due != was_due and block.count > 1 and self.data:
            return body + self._repeat(replace(block, count=block.count - 1))
        self.rounds += (block.count - 1) * (self.rounds - rounds)
        self.marked_layers += (block.count - 1) * (self.marked_layers - marked)
        self.found_layers += (block.count - 1) * (self.found_layers - found)
        return Circuit([replace(block, body=body)])

    def _couples_data(self, instruction: Instruction) -> bool:
        return _couples(instruction) and not self.data.isdisjoint(instruction.qubits)

    def _with_prompt_detectors(self, step: list[Instruction]) -> list[Instruction]:
        """A detector is known once its results are, even if it is written after more gates."""
        done: list[Instruction] = []
        since_result: list[Instruction] = []
        for item in step:
            since_result.append(item)
            if item.num_measurements:
                done += since_result
                since_result = []
            elif item.name == "DETECTOR" and any(map(self._couples_data, since_result)):
                done += filter(_is_remark, since_result)
                since_result = list(itertools.filterfalse(_is_remark, since_result))
        return done + since_result

    def _cut_between_rounds(self, step: list[Instruction]) -> list[list[Instruction]]:
        """Data errors strike between rounds, so no gate may move up into the round before."""
        items, cuts = self._with_prompt_detectors(step), [0]
        round_end = None
        for index, item in enumerate(items):
            if item.name == "DETECTOR" or (index == round_end and _is_remark(item)):
                round_end = index + 1
            elif round_end is not None and self._couples_data(item):
                cuts.append(round_end)
                round_end = None
        return [items[first:last] for first, last in itertools.pairwise([*cuts, len(items)])]

    def _layers(self, instructions: list[Instruction]) -> list[Circuit]:
        steps: list[list[Instruction]] = [[]]
        for item in instructions:
            if item.name == "TICK":
                steps.append([])
            else:
                steps[-1].extend(without_overlap(item))
        layers, turns = list[Circuit](), itertools.count()
        for step in steps:
            if any(map(takes_time, step)):
                self.marked_layers += 1
            for piece in self._cut_between_rounds(step) if self.data else [step]:
                placed = place_in_layers(piece)
                self.found_layers += len({it.layer for it in placed if takes_time(it.instruction)})
                layers += gather_layers(
                    [Placed(numbered(part, next(turns)), layer) for part, layer in placed]
                )
        return layers

    def _stretch(self, instructions: list[Instruction]) -> Circuit:
        parts: list[list[Circuit]] = [[]]
        for layer in self._layers(instructions):
            items = list(layer.instructions())
            if self.is_due and any(map(self._couples_data, items)):
                parts.append([])
                self.is_due, self.rounds = False, self.rounds + 1
            self.is_due |= any(item.name == "DETECTOR" for item in items)
            parts[-1].append(layer)
        noisy = noisy_layers(parts[0], self.noise, self.used)
        for before, layers in itertools.pairwise(parts):
            if before:
                noisy.append("TICK")
            noisy += self.errors + noisy_layers(layers, self.noise, self.used)
        return in_record_order(noisy)


def with_noise(circuit: Circuit, noise: NoiseRule) -> Circuit:
    """A user's noiseless circuit with the faults of a rule. It warns of what it had to assume."""
    if circuit.is_noisy:
        raise QecKitError(
            "The circuit has noise of its own, so it takes no `p` or `noise`, and no "
            "`calibration`. To replace that noise, first use `without_noise()`."
        )
    parts = (part for it in circuit.instructions(unroll=False) for part in without_overlap(it))
    used = {qubit for part in parts if takes_time(part) for qubit in part.qubits}
    has_data_noise = noise.before_round(used).is_noisy
    insertion = _Insertion(noise, used, _data_qubits(circuit, used) if has_data_noise else set())
    noisy = insertion.block(circuit)
    if has_data_noise and not insertion.rounds:
        raise QecKitError(
            "The noise strikes data qubits before each round, and no round was found in "
            "the circuit. Use `noise='circuit'`, or write the errors into the circuit."
        )
    if has_data_noise:
        warnings.warn(
            f"Took {len(insertion.data)} qubits as data, {shorten(sorted(insertion.data))}, and "
            f"put their errors before each of {insertion.rounds} round(s).",
            QecKitWarning,
            stacklevel=3,
        )
    layers_matter = noise.rates.compile_to_cz or noise.has_idle_faults(used)
    if layers_matter and insertion.found_layers != insertion.marked_layers:
        warnings.warn(
            f"Found {insertion.found_layers:,} layers where the TICKs mark "
            f"{insertion.marked_layers:,}. Each operation runs as soon as its qubits are free, and "
            "the other qubits idle. Add TICKs, or barriers in QASM, to set the timing yourself.",
            QecKitWarning,
            stacklevel=3,
        )
    noise.warn_of_gaps()
    return with_heralds(noisy)
