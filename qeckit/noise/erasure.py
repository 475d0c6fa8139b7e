"""Giving a noise model's erasures their heralds, each a result with a detector of its own.

Erasures are first placed as depolarizing channels, which record nothing, so whatever lays out a
circuit can count results as if there were no heralds. `with_heralds` then writes them out, and
moves every rec[...] to match.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace

from qeckit.circuits.circuit import Circuit, Repeat, check_unrolled_size
from qeckit.circuits.instruction import Instruction, Product, Record

_QUBITS_OF_RATE = {"data_erasure": 1, "two_qubit_erasure": 2}


def erasures(qubits: Iterable[int], probability: float, rate: str) -> Circuit:
    """What stands for the erasures of this field of the noise model until `with_heralds` runs."""
    name, targets = f"DEPOLARIZE{_QUBITS_OF_RATE[rate]}", tuple(map(int, qubits))
    return Circuit([Instruction(name, targets, (float(probability),), rate=rate)])


def _pair_erasure(pair: tuple[int, ...], spare: int, placed: Instruction) -> Iterator[Instruction]:
    """Stim's format has no heralded channel on two qubits, so a spare qubit carries the herald."""
    each = placed.arguments[0] / 16
    for index, paulis in enumerate(itertools.product("IXYZ", repeat=2)):
        terms = [term for term in zip(pair, paulis, strict=True) if term[1] != "I"]
        targets = tuple(Product((term,)) for term in [*terms, (spare, "X")])
        name = "ELSE_CORRELATED_ERROR" if index else "E"
        yield Instruction(name, targets, (each / (1 - index * each),), rate=placed.rate)
    yield Instruction("MR", (spare,))


class _Rewriting:
    """positions[i] is where result i stands once the heralds are among the results."""

    def __init__(self, spare: int, first_site: int | None) -> None:
        self.spare, self.first_site = spare, first_site
        self.positions: list[int] = []
        self.results = self.heralds_in_round = 0

    def block(self, circuit: Circuit) -> Circuit:
        items: list[Instruction | Repeat] = []
        for item in circuit:
            if isinstance(item, Repeat):
                items += self._repeat(item)
            elif item.rate in _QUBITS_OF_RATE:
                items += self._heralded(item)
            else:
                items.append(self._moved(item))
                self.positions += range(self.results, self.results + item.num_measurements)
                self.results += item.num_measurements
                if item.name == "SHIFT_COORDS":
                    self.heralds_in_round = 0
        return Circuit(items)

    def _detector(self, offset: int) -> Instruction:
        if self.first_site is None:
            return Instruction("DETECTOR", (Record(offset),))
        site = self.first_site + self.heralds_in_round
        self.heralds_in_round += 1
        return Instruction("DETECTOR", (Record(offset),), (float(site), 0.0))

    def _heralded(self, placed: Instruction) -> Iterator[Instruction]:
        qubits, size = placed.qubits, _QUBITS_OF_RATE[placed.rate]
        if size == 1:
            yield replace(placed, name="HERALDED_ERASE")
        else:
            for first in range(0, len(qubits), 2):
                yield from _pair_erasure(qubits[first : first + 2], self.spare, placed)
        count = len(qubits) // size
        self.results += count
        yield from map(self._detector, range(-count, 0))

    def _offset(self, offset: int) -> int:
        """One from before the first result stays so, and is refused when the circuit runs."""
        if -offset > len(self.positions):
            return offset + len(self.positions) - self.results
        return self.positions[offset] - self.results

    def _moved(self, item: Instruction) -> Instruction:
        if not item.offsets:
            return item
        targets = tuple(
            Record(self._offset(it.offset)) if isinstance(it, Record) else it for it in item.targets
        )
        condition = tuple((self._offset(offset), value) for offset, value in item.condition)
        return replace(item, targets=targets, condition=condition)

    def _repeat(self, block: Repeat) -> Iterator[Repeat]:
        """The first passes may read results from before the block, which lie at other offsets."""
        read = [offset for it in block.body.instructions(unroll=False) for offset in it.offsets]
        reach = range(min(read, default=0), 0)
        passes: list[tuple[Circuit, int]] = []
        for left in range(block.count, 0, -1):
            before = [self._offset(offset) for offset in reach]
            known, results = len(self.positions), self.results
            body = self.block(block.body)
            if before != [self._offset(offset) for offset in reach]:
                passes.append((body, 1))
                continue
            passes.append((body, left))
            own, step = self.positions[known:], self.results - results
            self.positions += (it + later * step for later in range(1, left) for it in own)
            self.results += (left - 1) * step
            break
        for body, alike in itertools.groupby(passes, key=lambda each: each[0]):
            yield replace(block, body=body, count=sum(count for _, count in alike))


def with_heralds(circuit: Circuit, first_site: int | None = None) -> Circuit:
    """The circuit with each of its `erasures` as a heralded channel, and a detector on the herald.

    With `first_site`, those detectors get the coordinates (site, 0), counted anew in each round.
    """
    if not any(item.rate in _QUBITS_OF_RATE for item in circuit.instructions(unroll=False)):
        return circuit
    check_unrolled_size(circuit)
    return _Rewriting(circuit.num_qubits, first_site).block(circuit)
