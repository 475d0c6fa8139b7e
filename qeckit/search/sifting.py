"""Lowering the cut ranks of an order by moving one site at a time.

Exchanging two neighbouring faults changes one cut, and at most two row additions restore the span
form. So the moves see exact ranks, whatever the basis of the checks.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.gf2 import add_row, get_bit
from qeckit.search.span_form import SpanForm
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array, inlined, int64, kernel, subroutine

_STARTS, _ENDS = 0, 1
# The nominal cost of exchanging two faults, and the exchanges between looks at the clock.
_EXCHANGE_SECONDS, _STRIDE = 4e-8, 250_000
# A move goes at most this many times the largest cut rank: about one layer of a planar sweep.
_REACH = 3
# A cut costs _GROWTH^rank. The true base, 2, would let only the widest cuts count.
_GROWTH = 1.15
# The rise in cost that a move may bring at first, on average, as a share of its own cut's cost.
_TEMPERATURE = 0.4


class _Arrangement(NamedTuple):
    """Column order[p] of `rows` stands at position p, and cuts[p] rows cross the cut before it.

    Row r starts at limits[_STARTS, r], and owners[_STARTS, p] is the row that starts at p, or -1.
    """

    rows: Array
    order: Array
    limits: Array
    owners: Array
    cuts: Array
    options: int


@inlined
def _restore(state: _Arrangement, side: int, outer: int, inner: int) -> None:
    """Keep the starts (or the ends) distinct. The columns at `outer` and `inner` have swapped."""
    longer, shorter = state.owners[side, outer], state.owners[side, inner]
    if longer >= 0 and get_bit(state.rows[longer], state.order[outer]):
        if shorter < 0:
            return
        # The row that reaches further on the other side takes the sum, and keeps that reach.
        lead = state.limits[1 - side, shorter] - state.limits[1 - side, longer]
        if lead * (inner - outer) > 0:
            add_row(state.rows[shorter], state.rows[longer])
            return
        add_row(state.rows[longer], state.rows[shorter])
    state.owners[side, outer], state.owners[side, inner] = shorter, longer
    if shorter >= 0:
        state.limits[side, shorter] = outer
    if longer >= 0:
        state.limits[side, longer] = inner


@subroutine
def _exchange_sites(state: _Arrangement, boundary: int) -> None:
    """Swap the sites on either side of this position, one pair of faults at a time."""
    for moved in range(state.options):
        for passed in range(state.options):
            left = boundary + moved - passed - 1
            state.order[left], state.order[left + 1] = state.order[left + 1], state.order[left]
            _restore(state, int64(_STARTS), left, left + 1)
            _restore(state, int64(_ENDS), left + 1, left)
            opened, closed = state.owners[_STARTS, left] >= 0, state.owners[_ENDS, left] >= 0
            state.cuts[left + 1] = state.cuts[left] + int64(opened) - int64(closed)


@kernel
def _sift(state: _Arrangement, costs: Array, sites: Array, shifts: Array, slacks: Array) -> None:
    """Move each site by up to its shift, as far as it can go for at most its slack in cost."""
    for move in range(len(sites)):
        step = state.options if shifts[move] > 0 else -state.options
        boundary = sites[move] * state.options + max(step, 0)
        slack = slacks[move] * costs[state.cuts[boundary]]
        kept, rise = boundary, 0.0
        for _ in range(abs(shifts[move])):
            if not 0 < boundary < len(state.order):
                break
            rise -= costs[state.cuts[boundary]]
            _exchange_sites(state, boundary)
            rise += costs[state.cuts[boundary]]
            boundary += step
            if rise <= slack:
                kept = boundary
        while boundary != kept:
            boundary -= step
            _exchange_sites(state, boundary)


def _arrangement(form: SpanForm, options: int) -> _Arrangement:
    size, limits = len(form.order), np.stack([form.starts, form.ends])
    owners = np.full((2, size), -1)
    for side in (_STARTS, _ENDS):
        owners[side, limits[side]] = np.arange(len(form.rows))
    cuts = np.append(0, np.cumsum(owners[_STARTS] >= 0) - np.cumsum(owners[_ENDS] >= 0))
    rows = gf2.from_integers(form.rows, size)
    return _Arrangement(rows, np.arange(size), limits, owners, cuts, options)


def sifted(
    form: SpanForm, options: int, seconds: float, rng: np.random.Generator, budget: Budget
) -> Array:
    """The order after annealing for this many nominal seconds. A site's faults stay together."""
    state = _arrangement(form, options)
    reach = _REACH * int(state.cuts.max()) + 1
    # No cut that a move tries comes near the rank at which a cost would overflow.
    costs = _GROWTH ** np.arange(len(form.rows) + 1.0).clip(max=1000)
    moves = 1 + _STRIDE // (reach * options**2)
    strides = math.ceil(seconds / (_STRIDE * _EXCHANGE_SECONDS))
    for temperature in np.linspace(0, _TEMPERATURE, strides)[::-1]:
        sites = rng.integers(len(form.order) // options, size=moves)
        shifts = rng.integers(-reach, reach + 1, size=moves)
        _sift(state, costs, sites, shifts, rng.exponential(temperature, moves))
        budget.spend(_STRIDE * _EXCHANGE_SECONDS)
    return np.asarray(form.order[state.order])
