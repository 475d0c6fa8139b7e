"""Overlapping windows in time, which keep the cost of a long experiment linear in its rounds.

A window is decoded with the faults that cross its far end cut short. It commits the parts that
begin before its *cut*, and hands their detection events on. The layers after the cut are a buffer
that the next window decodes again.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.sparse import SparseRows
from qeckit.decoders.protocol import checkpoint
from qeckit.decoders.relay.parts import Parts
from qeckit.support.compilation import Array

# In layers. On bivariate bicycle codes, a longer buffer failed as often and was slower.
_LEAST_BUFFER, _COMMITTED_PER_BUFFER = 4, 2.5


class Window(NamedTuple):
    """Its detectors are counted from `start`, and it commits its first `committed` parts."""

    start: int
    committed: int
    parts: Parts


def layer_starts(parts: Parts) -> Array:
    """The first detector of each layer, and the end. No part reaches beyond the next layer."""
    detectors = parts.detectors
    reach = np.arange(detectors.width)
    np.maximum.at(reach, parts.first_detectors, detectors.indices[detectors.starts[1:] - 1])
    reach = np.maximum.accumulate(reach)
    starts = [0, 1]
    while starts[-1] < detectors.width:
        starts.append(max(int(reach[starts[-1] - 1]), starts[-1]) + 1)
    return np.array(starts)


def _beginning_in(parts: Parts, start: int, end: int) -> Array:
    return np.arange(*np.searchsorted(parts.first_detectors, [start, end]))


def _holds_every_logical_error(parts: Parts, start: int, end: int, classes: int) -> bool:
    """Whether the undetected errors within these detectors reach every logical class.

    That tells time from space. If a logical error has to cross the buffer, as along a repetition
    code, a window that cannot see the far end would lose most of the distance.
    """
    rows = _beginning_in(parts, start, end)
    lasts = parts.detectors.indices[parts.detectors.starts[rows + 1] - 1]
    rows = rows[(lasts < end) & parts.is_needed[lasts]]
    checks = parts.detectors.take_rows(rows).take_columns(np.arange(start, end)).transposed()
    both = checks.above(parts.observables.take_rows(rows).transposed())
    return gf2.rank(both.to_packed()) - gf2.rank(checks.to_packed()) == classes


def _bounds(parts: Parts) -> Iterator[tuple[int, int, int]]:
    """The start, the cut and the end of each window, as detectors."""
    starts = layer_starts(parts)
    layers, widest = len(starts) - 1, int(np.diff(starts).max())
    # In a planar code, this is a third of the distance.
    buffer = max(_LEAST_BUFFER, math.isqrt(widest) // 3)
    step, start = int(_COMMITTED_PER_BUFFER * buffer), 0
    classes = gf2.rank(parts.observables.transposed().to_packed())
    for cut in range(step, layers - 2 * buffer + 1, step):
        checkpoint()
        if _holds_every_logical_error(parts, starts[cut], starts[cut + buffer], classes):
            yield start, int(starts[cut]), int(starts[cut + buffer])
            start = int(starts[cut])
    yield start, parts.detectors.width, parts.detectors.width


def window_of(parts: Parts, start: int, cut: int, end: int) -> Window:
    """Parts that are alike once they are cut short become one."""
    rows = _beginning_in(parts, start, end)
    detectors = parts.detectors.take_rows(rows).take_columns(np.arange(start, end))
    # Under heralds, parts can differ only in their observables, which matter once committed.
    is_committed = parts.first_detectors[rows] < cut
    classes = parts.observables.take_rows(rows[is_committed])
    classes = classes.above(SparseRows.empty(len(rows) - classes.height, classes.width))
    firsts, kinds = detectors.beside(classes).distinct_rows()
    targets = np.full(parts.detectors.height, -1)
    targets[rows] = kinds
    own = parts.merged(
        targets, detectors.take_rows(firsts), parts.observables.take_rows(rows[firsts])
    )
    # Faults at the open end are ambiguous, and no reason to call a shot hard.
    is_needed = parts.is_needed[start:end] & (np.arange(start, end) < (cut + end) // 2)
    committed = int((own.first_detectors < cut - start).sum())
    return Window(start, committed, own._replace(is_needed=is_needed))


def windows_of(parts: Parts) -> Iterator[Window]:
    """One window for a short experiment, and for one whose layers are not time."""
    for start, cut, end in _bounds(parts):
        checkpoint()
        yield window_of(parts, start, cut, end)
