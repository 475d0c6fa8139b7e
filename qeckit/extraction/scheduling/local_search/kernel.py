"""Focused Metropolis search (Seitz, Alava and Orponen, cond-mat/0501707) for a valid schedule.

Each ancilla always has one gate at a time. Every other rule may be broken on the way, and only
gates of a broken rule move. A move that breaks more rules than it mends is mostly taken back.

`RoundGates` numbers the gates of a round, so that a schedule is an array with a layer for each.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qeckit.algebra.randomness import draw_uniform, draw_word
from qeckit.algebra.sparse import SparseRows, ranges
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.extraction.checks import Schedule, from_layers
from qeckit.min_weight.problem import ERRORS
from qeckit.support.compilation import Array, inlined, int64, kernel, subroutine


class RoundGates:
    """Gate g joins the ancilla of checks[g] to qubits[g], and controls ERRORS[paulis[g]] there.

    The gates of check c are those from starts[c] to starts[c + 1].
    """

    def __init__(self, code: StabilizerCode) -> None:
        self.n, self.generators = code.n, code.generators
        gates = [
            (index, qubit, ERRORS.index(pauli))
            for index, generator in enumerate(code.generators)
            for qubit, pauli in generator.terms
        ]
        self.checks, self.qubits, self.paulis = np.array(gates, np.int64).reshape(-1, 3).T.copy()
        self.size = len(gates)
        self._numbers = {gate[:2]: number for number, gate in enumerate(gates)}
        self.starts = np.searchsorted(self.checks, np.arange(len(code.generators) + 1))
        self.gates_on = SparseRows.from_coordinates(
            self.qubits, np.arange(self.size), (code.n, self.size)
        )

    def of(self, check: int, qubits: Iterable[int]) -> list[int]:
        """The gates of a check on some of its qubits."""
        return sorted(self._numbers[check, qubit] for qubit in qubits)

    def orders(self, layers: Array) -> list[tuple[int, ...]]:
        """The qubits of each check, in the order that its ancilla meets them."""
        qubits = self.qubits[np.lexsort((layers, self.checks))].tolist()
        return [tuple(qubits[start:end]) for start, end in itertools.pairwise(self.starts.tolist())]

    def waits(self, layers: Array) -> int:
        """How often an ancilla idles between two of its gates, where its faults spread."""
        starts = self.starts[:-1][np.diff(self.starts) > 0]
        spans = np.maximum.reduceat(layers, starts) - np.minimum.reduceat(layers, starts) + 1
        return int(spans.sum()) - self.size

    @property
    def least_depth(self) -> int:
        """No schedule has fewer layers than the most gates on one qubit or ancilla."""
        return int(max(np.diff(self.starts).max(), self.gates_on.weights.max()))

    @property
    def meeting_count(self) -> int:
        """The number of pairs of gates that share a data qubit."""
        degrees = self.gates_on.weights
        return int((degrees * (degrees - 1) // 2).sum())

    def meetings(self) -> tuple[Array, Array]:
        """Those pairs, each with its lower gate first."""
        places = np.arange(self.size)
        later = self.gates_on.starts[self.gates_on.owners + 1] - places - 1
        gates = self.gates_on.indices.astype(np.int64)
        return np.repeat(gates, later), gates[ranges(places + 1, later)]

    def schedule(self, layers: Array) -> Schedule:
        """The schedule that gives each gate this layer."""
        pairs = zip(self.checks.tolist(), self.qubits.tolist(), strict=True)
        return from_layers(self.generators, dict(zip(pairs, layers.tolist(), strict=True)))

    def layers(self, schedule: Schedule) -> Array:
        """The layer of each gate in a schedule, or -1 for one that it lacks."""
        found = {it[:2]: layer for layer, gates in enumerate(schedule) for it in gates}
        pairs = zip(self.checks.tolist(), self.qubits.tolist(), strict=True)
        return np.array([found.get(pair, -1) for pair in pairs], np.int64)


# Half of the moves stay this near, since a far one passes many gates and breaks their rules.
_NEAR = 2


class Rules(NamedTuple):
    """Row r of `members` lists the gates whose move may mend rule r.

    Row g of `meetings` has the gates that share a data qubit with gate g. For each entry,
    `clashes` has the rule that the two differ in layer, and `crossings` a rule on the parity of
    their checks' order. Either may be -1. Row c of `bans` lists the banned hooks of check c. Hook
    h is the rule first_ban + h, and exists unless rows 2h and 2h + 1 of `sides` interleave.
    """

    checks: Array
    members: SparseRows
    meetings: SparseRows
    clashes: Array
    crossings: Array
    bans: SparseRows
    sides: SparseRows
    first_ban: int


class State(NamedTuple):
    """slots[check, layer] is a gate or -1. The broken rules are broken[:total[0]].

    places[rule] is its position among them, or -1.
    """

    layers: Array
    slots: Array
    broken: Array
    places: Array
    total: Array
    stream: Array


@inlined
def draw_below(stream: Array, size: int) -> int:
    """A random number from 0 to size - 1."""
    stream[0], word = draw_word(stream[0])
    return int64((word >> np.uint64(32)) * np.uint64(size) >> np.uint64(32))


@inlined
def _toggle(state: State, rule: int) -> None:
    place = state.places[rule]
    if place < 0:
        state.places[rule] = state.total[0]
        state.broken[state.total[0]] = rule
        state.total[0] += 1
    else:
        state.total[0] -= 1
        last = state.broken[state.total[0]]
        state.broken[place], state.places[last] = last, place
        state.places[rule] = -1


@inlined
def _move(rules: Rules, state: State, gate: int, new: int) -> None:
    """Of two gates in one layer, the lower counts as the earlier."""
    old, state.layers[gate] = state.layers[gate], new
    for entry in range(rules.meetings.starts[gate], rules.meetings.starts[gate + 1]):
        other = rules.meetings.indices[entry]
        layer = state.layers[other]
        if (layer == old) != (layer == new) and rules.clashes[entry] >= 0:
            _toggle(state, rules.clashes[entry])
        boundary = layer + (gate < other)
        if (old < boundary) != (new < boundary) and rules.crossings[entry] >= 0:
            _toggle(state, rules.crossings[entry])


@inlined
def _span(sides: SparseRows, layers: Array, row: int) -> tuple[int, int]:
    first, last = 2**31, -1
    for entry in range(sides.starts[row], sides.starts[row + 1]):
        layer = layers[sides.indices[entry]]
        first, last = min(first, layer), max(last, layer)
    return first, last


@inlined
def _review_bans(rules: Rules, state: State, check: int) -> None:
    for entry in range(rules.bans.starts[check], rules.bans.starts[check + 1]):
        hook = int64(rules.bans.indices[entry])
        first, last = _span(rules.sides, state.layers, 2 * hook)
        other_first, other_last = _span(rules.sides, state.layers, 2 * hook + 1)
        exists = last < other_first or other_last < first
        if exists != (state.places[rules.first_ban + hook] >= 0):
            _toggle(state, rules.first_ban + hook)


@subroutine
def _exchange(rules: Rules, state: State, check: int, old: int, new: int) -> None:
    """Exchange what an ancilla does in two layers."""
    gate, other = state.slots[check, old], state.slots[check, new]
    state.slots[check, old], state.slots[check, new] = other, gate
    if gate >= 0:
        _move(rules, state, gate, new)
    if other >= 0:
        _move(rules, state, other, old)
    _review_bans(rules, state, check)


@inlined
def _draw_layer(state: State, old: int) -> int:
    depth = state.slots.shape[1]
    low, high = 0, depth
    if draw_below(state.stream, 2):
        low, high = max(0, old - _NEAR), min(depth, old + _NEAR + 1)
    new = low + draw_below(state.stream, high - low - 1)
    return new + (new >= old)


@kernel
def repair(rules: Rules, state: State, moves: int, tolerance: float) -> int:
    """Move until no rule is broken, and return the number of moves.

    A move that leaves r more rules broken is kept with probability tolerance ** r.
    """
    for check in range(len(state.slots)):
        _review_bans(rules, state, check)
    for move in range(moves):
        before = state.total[0]
        if before == 0:
            return move
        rule = state.broken[draw_below(state.stream, before)]
        start, end = rules.members.starts[rule], rules.members.starts[rule + 1]
        gate = rules.members.indices[start + draw_below(state.stream, end - start)]
        check, old = rules.checks[gate], state.layers[gate]
        new = _draw_layer(state, old)
        _exchange(rules, state, check, old, new)
        state.stream[0], chance = draw_uniform(state.stream[0])
        if state.total[0] > before and chance > tolerance ** (state.total[0] - before):
            _exchange(rules, state, check, old, new)
    return moves
