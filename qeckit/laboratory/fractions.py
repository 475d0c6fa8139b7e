"""Detection fractions: the share of the shots in which each detector fires."""

from __future__ import annotations

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.transposition import transpose_dense
from qeckit.faults.arrays import split_symptoms
from qeckit.faults.mechanisms import flip_probabilities
from qeckit.faults.model import FaultModel
from qeckit.laboratory.misreadings import exceeds
from qeckit.laboratory.recording import Recording
from qeckit.support.compilation import Array
from qeckit.support.errors import shorten

# A rough model of a device is within this factor of its mean detection fraction.
_MOST_FACTOR = 2.5
# A detector of wrong bits fires half the time. One that is expected this seldom hardly can.
_RANDOM, _SELDOM = 0.42, 0.25
_FALSE_ALARMS = 1e-3


def expected_fractions(model: FaultModel) -> Array:
    """Exact, from its faults."""
    return flip_probabilities(model, split_symptoms(model)[0])


def count_firings(detectors: Array, num_detectors: int) -> Array:
    """For each detector, the packed shots in which it fires."""
    rows = transpose_dense(gf2.from_bytes(detectors), num_detectors)
    return np.asarray(np.bitwise_count(rows).sum(axis=1, dtype=np.int64))


def are_above(firings: Array, shots: int, fractions: Array) -> Array:
    """Whether each count is too high for its fraction, allowing for how many there are."""
    from scipy.special import bdtrc

    return np.asarray(bdtrc(firings - 1, shots, fractions) < _FALSE_ALARMS / max(len(firings), 1))


def named_detectors(detectors: Array) -> str:
    """The first few, as Stim names them."""
    return shorten(", ".join(f"D{detector}" for detector in detectors[:20]))


def mismatch(recording: Recording, firings: Array, shots: int, expected: Array) -> str | None:
    """What to tell the user if the fractions are far from the model's."""
    is_random = (firings > _RANDOM * shots) & (expected < _SELDOM)
    random = np.flatnonzero(is_random & are_above(firings, shots, np.full(len(firings), _SELDOM)))
    total, due = float(firings.sum()), shots * float(expected.sum())
    is_high, is_low = exceeds(total, _MOST_FACTOR * due), exceeds(due, _MOST_FACTOR * total)
    if not (len(random) or is_high or is_low):
        return None
    mean = total / shots / len(firings)
    opening = (
        f"The detection fractions of {recording.main.path} are far from the model's: "
        f"{mean:.3g} on average, against {expected.mean():.3g}."
    )
    if len(random):
        return (
            f"{opening} {len(random):,} detector(s) fire in about half the shots or more "
            f"({named_detectors(random)}), as when the shots are of another circuit or a qubit is "
            f"broken. {recording.disorder()}"
        )
    if mean > _SELDOM:
        return f"{opening} {recording.disorder()}"
    return (
        f"{opening} The likely cause is a model with too {'little' if is_high else 'much'} noise, "
        "whose priors decode worse than those of `qeckit fit-noise`."
    )
