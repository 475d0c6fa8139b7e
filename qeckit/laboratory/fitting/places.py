"""The round of each detector, and which detectors are one check at different times."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.support.compilation import Array

# Time is the coordinate that rises with the detectors' numbers, at least this closely.
_LEAST_CORRELATION = 0.6
_MOST_PERIODS_TRIED, _LEAST_REPEATED_SHARE = 8, 0.25


class Places(NamedTuple):
    """A number from 0 for each detector's check, and one for its round."""

    checks: Array
    rounds: Array


def numbered(keys: Iterable[Hashable]) -> Array:
    """A number from 0 for each key, which equal keys share."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)


def _by_coordinates(coordinates: list[list[float]]) -> Places | None:
    width = min(map(len, coordinates))
    table = np.array([place[:width] for place in coordinates]).reshape(len(coordinates), width)
    varying = [axis for axis in range(width) if np.ptp(table[:, axis])]
    order = np.arange(len(table))
    correlations = {axis: np.corrcoef(order, table[:, axis])[0, 1] for axis in varying}
    time = max(varying, key=correlations.__getitem__, default=None)
    if time is None or correlations[time] < _LEAST_CORRELATION:
        return None
    checks = numbered((*place[:time], *place[time + 1 :]) for place in coordinates)
    rounds = np.unique(table[:, time], return_inverse=True)[1]
    return Places(checks, rounds) if checks.max() + 1 < len(checks) else None


def _period(errors: SparseRows) -> int | None:
    """A misread check fires two detectors a round apart, and that shift repeats most errors."""
    pairs = errors.take_rows(np.flatnonzero(errors.weights == 2)).without_repeats()
    gaps = np.bincount(np.diff(pairs.indices)[::2], minlength=1)
    common = [it for it in np.argsort(-gaps)[:_MOST_PERIODS_TRIED] if 2 * gaps[it] > gaps.max()]
    hashes = errors._replace(width=2 * errors.width).hashes()[errors.weights > 0]
    shares = {}
    for gap in (int(it) for it in common if 2 * it > max(common)):
        shifted = SparseRows(errors.starts, errors.indices + gap, 2 * errors.width)
        shares[gap] = np.isin(hashes, shifted.hashes()).mean()
    best = max(shares, key=shares.__getitem__, default=None)
    return best if best is not None and shares[best] >= _LEAST_REPEATED_SHARE else None


def places_of(coordinates: list[list[float]], errors: SparseRows) -> Places:
    """By the detectors' coordinates, or else by how the errors repeat, or else as one round."""
    if (found := _by_coordinates(coordinates)) is not None:
        return found
    rounds, checks = np.divmod(np.arange(errors.width), _period(errors) or errors.width)
    return Places(checks, rounds)
