"""What a model does not explain: detectors that fire far too often, and correlations it lacks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.laboratory.fitting.moments import Moments
from qeckit.laboratory.fractions import are_above
from qeckit.support.compilation import Array

# A detector's attenuation is far too high at this many times the model's, scaled to the device.
_FAR_TOO_OFTEN = 2.0
# The chance that a model which lacks nothing is said to.
_FALSE_ALARMS = 1e-2
_LEAST_DEVIATIONS = 3


class Correlation(NamedTuple):
    """Two detectors that no error of the model joins, and the probability of one that would.

    >>> Correlation(3, 17, 0.002).probability
    0.002
    """

    first: int
    second: int
    probability: float


def _attenuations(fractions: Array) -> Array:
    return np.asarray(-np.log1p(-2 * np.minimum(fractions, 0.499)) / 2)


def noisy_detectors(moments: Moments, expected: Array) -> Array:
    """From the worst on. A device that is noisier throughout has none."""
    observed, due = _attenuations(moments.firings / moments.shots), _attenuations(expected)
    scale = np.median(observed[due > 0] / due[due > 0]) if due.any() else 1.0
    limits = -np.expm1(-2 * _FAR_TOO_OFTEN * max(scale, 1.0) * due) / 2
    found = np.flatnonzero(are_above(moments.firings, moments.shots, np.maximum(limits, expected)))
    return found[
        np.argsort(expected[found] * moments.shots / moments.firings[found], kind="stable")
    ]


def _pair_probabilities(moments: Moments, first: Array, second: Array, together: Array) -> Array:
    """That of an error on just these two (Spitz et al., arXiv:1712.02360). It may be negative."""
    one, other = (moments.firings[it] / moments.shots for it in (first, second))
    both = together / moments.shots
    even = np.maximum(1 - 2 * one - 2 * other + 4 * both, 1e-9)
    return np.asarray(0.5 - np.sqrt(np.maximum(0.25 - (both - one * other) / even, 0)))


def correlation_matrix(moments: Moments, size: int) -> Array:
    """The same for each pair of the first detectors, with 0 on the diagonal."""
    first, second = np.triu_indices(min(size, moments.together.shape[1]), 1)
    matrix = np.zeros((min(size, moments.together.shape[1]),) * 2)
    values = _pair_probabilities(moments, first, second, moments.together[first, second - first])
    matrix[first, second] = matrix[second, first] = values
    return matrix


def missing_correlations(moments: Moments, errors: SparseRows) -> list[Correlation]:
    """From the strongest on, by Fisher's exact test with a correction for the number of pairs."""
    from scipy.stats import hypergeom

    count, reach = moments.together.shape
    partners = np.minimum(np.arange(count)[:, np.newaxis] + np.arange(reach), count - 1)
    fractions = moments.firings / moments.shots
    due = moments.firings[:, np.newaxis] * fractions[partners]
    spread = np.sqrt(due * (1 - fractions[:, np.newaxis]) * (1 - fractions[partners]))
    first, steps = np.nonzero((moments.together > due + _LEAST_DEVIATIONS * spread)[:, 1:])
    second = first + steps + 1
    incidence = errors.to_scipy().astype(np.int32)
    shared = (incidence.T @ incidence).tocoo()
    is_new = ~np.isin(first * count + second, shared.row.astype(np.int64) * count + shared.col)
    first, second = first[is_new], second[is_new]
    together = moments.together[first, second - first]
    chances = hypergeom.sf(together - 1, moments.shots, *moments.firings[np.stack([first, second])])
    pairs = count * reach - reach * (reach + 1) // 2
    strengths = _pair_probabilities(moments, first, second, together)
    found = np.flatnonzero(chances * pairs < _FALSE_ALARMS)
    found = found[np.argsort(-strengths[found], kind="stable")]
    return [Correlation(int(first[it]), int(second[it]), float(strengths[it])) for it in found]
