"""A circuit of CNOTs on qubits in |0> and |+>, whose ancillas are its checks."""

from __future__ import annotations

import random
from collections.abc import Iterable
from typing import NamedTuple

Gate = tuple[int, int]


class Network(NamedTuple):
    """The data are the qubits below n. Each ancilla is measured in the basis that it starts in.

    The gates cut the wires into *segments*. Segment q is the first of qubit q, and the segments
    `size` + 2i and `size` + 2i + 1 leave the control and the target of gate i. The X part of any
    one fault is equivalent to X on one segment, since XX after a CNOT is X before its control.

    All methods deal with X errors and the Z checks that detect them. `dual` gives the other type.
    """

    n: int
    is_plus: tuple[bool, ...]
    gates: tuple[Gate, ...]

    @property
    def size(self) -> int:
        """The number of qubits."""
        return len(self.is_plus)

    @property
    def z_checks(self) -> list[int]:
        """The ancillas that detect X errors."""
        return [qubit for qubit in range(self.n, self.size) if not self.is_plus[qubit]]

    def dual(self) -> Network:
        """The same circuit with X and Z exchanged."""
        gates = tuple((target, control) for control, target in self.gates)
        return Network(self.n, tuple(not it for it in self.is_plus), gates)

    def values(self, variables: list[int]) -> tuple[list[int], list[int]]:
        """The value of Z on each segment and on each qubit at the end, as a sum of variables.

        Each qubit that starts in |+> brings its own. Segments whose values add up to zero have a
        fixed parity, which can be measured without harm.
        """
        now = [variables[qubit] if plus else 0 for qubit, plus in enumerate(self.is_plus)]
        values = list(now)
        for control, target in self.gates:
            now[target] ^= now[control]
            values += now[control], now[target]
        return values, now

    def effects(self, at_end: list[int]) -> list[int]:
        """What X on each segment flips, given what it flips on each qubit at the end."""
        now, backwards = list(at_end), list[int]()
        for control, target in reversed(self.gates):
            backwards += now[target], now[control]
            now[control] ^= now[target]
        return now + backwards[::-1]

    def last_segments(self) -> list[int]:
        """That of each qubit."""
        last = list(range(self.size))
        for index, (control, target) in enumerate(self.gates):
            last[control], last[target] = self.size + 2 * index, self.size + 2 * index + 1
        return last

    def layers(self) -> list[int]:
        """The earliest layer of each gate, from 1."""
        reached, layers = [0] * self.size, []
        for control, target in self.gates:
            reached[control] = reached[target] = max(reached[control], reached[target]) + 1
            layers.append(reached[control])
        return layers

    def in_time_order(self) -> Network:
        """The same circuit, listed layer by layer."""
        order = sorted(range(len(self.gates)), key=self.layers().__getitem__)
        return self._replace(gates=tuple(self.gates[index] for index in order))

    def with_check(self, segments: Iterable[int]) -> Network:
        """With a new ancilla, which gets a CNOT from each of these segments."""
        gates = list(self.gates)
        for segment in sorted(segments, reverse=True):
            index, end = divmod(segment - self.size, 2)
            if index < 0:
                gates.insert(0, (segment, self.size))
            else:
                gates.insert(index + 1, (self.gates[index][end], self.size))
        return Network(self.n, (*self.is_plus, False), tuple(gates)).in_time_order()

    def without_checks(self, ancillas: Iterable[int]) -> Network:
        """Without these Z checks, and without those that read their ancillas."""
        dropped = set(ancillas)
        while readers := {
            target for control, target in self.gates if control in dropped and target not in dropped
        }:
            dropped |= readers
        kept = [qubit for qubit in range(self.size) if qubit not in dropped]
        number = {qubit: index for index, qubit in enumerate(kept)}
        gates = tuple((number[a], number[b]) for a, b in self.gates if b not in dropped)
        return Network(self.n, tuple(self.is_plus[qubit] for qubit in kept), gates)

    def with_gate_moved(self, rng: random.Random) -> Network:
        """With a random gate moved past some that it commutes with. Only the faults change."""
        gates, step = list(self.gates), rng.choice((-1, 1))
        control, target = gates.pop(place := rng.randrange(len(gates)))
        while 0 <= (index := place + min(step, 0)) < len(gates):
            if gates[index][0] == target or gates[index][1] == control:
                break
            place += step
            if (gates[index][0] == control or gates[index][1] == target) and rng.random() < 0.7:
                break
        gates.insert(place, (control, target))
        return self._replace(gates=tuple(gates))
