"""Focused Metropolis search (Seitz, Alava and Orponen, cond-mat/0501707) for a valid schedule.

Each ancilla always has one gate at a time. Every other rule may be broken on the way, and only
gates of a broken rule move. A move that breaks more rules than it mends is mostly taken back.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra.randomness import draw_uniform, draw_word
from qeckit.algebra.sparse import SparseRows
from qeckit.support.compilation import Array, inlined, int64, kernel, subroutine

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
