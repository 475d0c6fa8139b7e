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
        """Without these Z checks and the ancillas that read them, unless the data read them too."""
        dropped = set(ancillas)
        while readers := {b for a, b in self.gates if a in dropped and b not in dropped}:
            dropped |= readers
        if any(qubit < self.n for qubit in dropped):
            return self
        return self._with_gates([gate for gate in self.gates if gate[1] not in dropped])

    def _with_gates(self, gates: list[Gate]) -> Network:
        """An ancilla that is left with no gate is dropped."""
        kept = sorted(set(range(self.n)).union(*gates))
        number = {qubit: index for index, qubit in enumerate(kept)}
        is_plus = tuple(self.is_plus[qubit] for qubit in kept)
        return Network(self.n, is_plus, tuple((number[a], number[b]) for a, b in gates))

    def rewired(self, rng: random.Random) -> Network:
        """The same state with other faults: a random gate gets its value from another place.

        Until a qubit is next read, it does not matter when a value is added to it, or from where.
        One gate may so even stand in for two.
        """
        chosen = rng.randrange(len(self.gates))
        target = self.gates[chosen][1]
        reads = [index for index, gate in enumerate(self.gates) if gate[0] == target]
        first = max((index + 1 for index in reads if index < chosen), default=0)
        last = min((index for index in reads if index > chosen), default=len(self.gates))
        values = self.values([1 << qubit for qubit in range(self.size)])[0]
        added = {
            index: values[self.size + 2 * index]
            for index in range(first, last)
            if self.gates[index][1] == target
        }
        replaced = {
            added[chosen] ^ value: {chosen, index}
            for index, value in added.items()
            if index != chosen
        }
        replaced[added[chosen]] = {chosen}
        # Each segment of another qubit that lasts into the stretch, with its first place there.
        opened = {qubit: (first, qubit) for qubit in range(self.size)}
        sources = []
        for index, gate in enumerate(self.gates[:last]):
            for end, qubit in enumerate(gate):
                if index >= first:
                    sources.append((qubit, *opened[qubit]))
                opened[qubit] = max(first, index + 1), self.size + 2 * index + end
        sources += [(qubit, *segment) for qubit, segment in opened.items()]
        control, place, segment = rng.choice(
            [it for it in sources if it[0] != target and values[it[2]] in replaced]
        )
        gates = [
            [] if index in replaced[values[segment]] else [gate]
            for index, gate in enumerate(self.gates)
        ] + [[]]
        if values[segment]:
            gates[place].insert(0, (control, target))
        return self._with_gates([gate for step in gates for gate in step])
