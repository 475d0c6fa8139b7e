"""The min-plus sweep of a trellis, on a table with one byte for each partial syndrome.

Entry s is the fewest faults so far that flip the open checks as the bits of s say, and no closed
check. Bit 0 is a logical operator, which stays open. Every step works in place.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir

from qeckit.support.compilation import Array, inlined, instruction, int64, is_raised, kernel

OPEN, RELAX, CLOSE = range(3)
# Weights saturate here, so this entry stands for any weight from 255 on, or for none.
UNREACHED = 255
# The table is handled in blocks of one vector. The low bits of a state name its lane.
LANE_BITS = 6
LANES = 1 << LANE_BITS
_BLOCK = ir.VectorType(ir.IntType(8), LANES)


class Steps(NamedTuple):
    """Step i works on a table of 2^widths[i] entries.

    OPEN has added the top bit. RELAX allows a fault that flips the bits of its mask. CLOSE keeps
    the states without the bit of its mask, and moves the former top bit there.
    """

    kinds: Array
    widths: Array
    masks: Array


def _block_at(context: Any, builder: Any, array_type: Any, table: Any, state: Any) -> Any:
    data = context.make_array(array_type)(context, builder, table).data
    first = builder.and_(state, state.type(-LANES))
    return builder.bitcast(builder.gep(data, [first]), _BLOCK.as_pointer())


def _load_flipped(builder: Any, block: Any, state: Any) -> Any:
    """Lane i gets entry state ^ i. Only constant shuffles are fast on every processor."""
    entries = builder.load(block, align=1)
    for bit in range(LANE_BITS):
        lanes = [lane ^ 1 << bit for lane in range(LANES)]
        pattern = ir.Constant(ir.VectorType(ir.IntType(32), LANES), lanes)
        is_set = builder.trunc(builder.lshr(state, state.type(bit)), ir.IntType(1))
        entries = builder.select(is_set, builder.shuffle_vector(entries, entries, pattern), entries)
    return entries


@instruction
def _relax_block(_: Any, table: Any, target: Any, source: Any) -> Any:
    """Lower each entry target + i to entry source ^ i plus one. Returns the lanes that fell."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        own, other = (
            _block_at(context, builder, signature.args[0], arguments[0], state)
            for state in arguments[1:]
        )
        old, before = builder.load(own, align=1), _load_flipped(builder, other, arguments[2])
        saturated = builder.icmp_unsigned("==", before, ir.Constant(_BLOCK, [UNREACHED] * LANES))
        new = builder.select(
            saturated, before, builder.add(before, ir.Constant(_BLOCK, [1] * LANES))
        )
        fell = builder.icmp_unsigned("<", new, old)
        builder.store(builder.select(fell, new, old), own, align=1)
        return builder.bitcast(fell, ir.IntType(LANES))

    return numba.uint64(table, numba.int64, numba.int64), generate


@instruction
def _copy_lanes(_: Any, table: Any, target: Any, source: Any, lanes: Any) -> Any:
    """Set entry target + i to entry source ^ i, for each bit i of `lanes`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        own, other = (
            _block_at(context, builder, signature.args[0], arguments[0], state)
            for state in arguments[1:3]
        )
        chosen = builder.bitcast(arguments[3], ir.VectorType(ir.IntType(1), LANES))
        new = _load_flipped(builder, other, arguments[2])
        builder.store(builder.select(chosen, new, builder.load(own, align=1)), own, align=1)
        return context.get_dummy_value()

    return numba.void(table, numba.int64, numba.int64, numba.int64), generate


@inlined
def _relax(table: Array, size: int, mask: int, choices: Array, place: int) -> None:
    """Of two states that the fault joins only one can fall, so their order does not matter."""
    for first in range(0, size, LANES):
        partner = (first ^ mask) & -LANES
        if partner < first:
            continue
        fell = _relax_block(table, first, first ^ mask)
        if place >= 0:
            choices[place + (first >> LANE_BITS)] = fell
        if partner > first:
            fell = _relax_block(table, partner, partner ^ mask)
            if place >= 0:
                choices[place + (partner >> LANE_BITS)] = fell


@inlined
def _close(table: Array, size: int, bit: int) -> None:
    lanes = int64(0)
    for lane in range(LANES):
        if bit >= LANES or lane & bit:
            lanes |= 1 << lane
    for first in range(0, size, LANES):
        if bit < LANES or first & bit:
            _copy_lanes(table, first, first ^ bit ^ size, lanes)


@kernel
def sweep(steps: Steps, table: Array, choices: Array, places: Array, stop: Array) -> None:
    """Take the first len(places) steps from the empty set of faults.

    Unless places[i] is negative, `choices` gets from that word on a bit for each state, which says
    whether step i lowered it.
    """
    table[0], table[1] = 0, UNREACHED
    for step in range(len(places)):
        if is_raised(stop):
            return
        size, mask = 1 << steps.widths[step], steps.masks[step]
        if steps.kinds[step] == OPEN:
            for state in range(np.uint64(size >> 1), np.uint64(size)):
                table[state] = UNREACHED
        elif steps.kinds[step] == RELAX:
            _relax(table, size, mask, choices, places[step])
        elif mask < size:
            _close(table, size, mask)
