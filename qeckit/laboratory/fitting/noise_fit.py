"""Fitting an error model to a recording."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qeckit.faults.export import with_probabilities
from qeckit.faults.heralds import heralds_of
from qeckit.faults.mechanisms import Mechanisms, mechanisms, without_likely_faults
from qeckit.faults.model import FaultModel
from qeckit.laboratory.fitting.anomalies import (
    Correlation,
    correlation_matrix,
    missing_correlations,
    noisy_detectors,
)
from qeckit.laboratory.fitting.factors import factors_of
from qeckit.laboratory.fitting.moments import Moments
from qeckit.laboratory.fitting.places import Places, places_of
from qeckit.laboratory.fitting.regression import fitted_rates
from qeckit.laboratory.fitting.subsets import Subsets
from qeckit.laboratory.fractions import expected_fractions, mismatch
from qeckit.laboratory.recording import Recording
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, QecKitWarning
from qeckit.support.progress import Progress

# An entry is one detector of one error. The fit takes about a kilobyte for each.
MAX_ENTRIES = 5_000_000
_PIECE_SHOTS, _MOST_CORRELATED_DETECTORS = 8192, 1000
# An error of probability 1/2 has no finite rate. At this one its detectors are random too.
_MOST_RATE = 8.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class NoiseFit:
    """An error `model` that was fitted to so many `shots`, and what they say of the device.

    Each detector has the share of the shots in which it fired, the share that the given model
    expected, that of the fitted one, and a round. `noisy_detectors` fire at least twice as often as
    the rest of the device leads one to expect. `correlations` has the probability of an error on
    each pair of the first 1,000 detectors. The model has no error for the `missing_correlations`.

    >>> import qeckit as qk
    >>> from pathlib import Path
    >>> _ = Path("vote.dem").write_text("error(0.1) D0 L0\\nerror(0.1) D0 D1\\nerror(0.1) D1")
    >>> _ = Path("events.01").write_text(7 * "00\\n" + "10\\n11\\n01\\n")
    >>> qk.fit_noise("vote.dem", "events.01").detection_fractions.tolist()
    [0.2, 0.2]
    """

    model: FaultModel
    shots: int
    detection_fractions: NDArray[np.float64]
    expected_fractions: NDArray[np.float64]
    fitted_fractions: NDArray[np.float64]
    rounds: NDArray[np.int64]
    correlations: NDArray[np.float64] = field(repr=False)
    noisy_detectors: list[int]
    missing_correlations: list[Correlation]

    def to_json(self) -> dict[str, Any]:
        """What `qeckit fit-noise --json` prints."""
        return {
            "shots": self.shots,
            "detection_fractions": self.detection_fractions.tolist(),
            "expected_fractions": self.expected_fractions.tolist(),
            "fitted_fractions": self.fitted_fractions.tolist(),
            "noisy_detectors": self.noisy_detectors,
            "missing_correlations": [it._asdict() for it in self.missing_correlations],
        }

    def __repr__(self) -> str:
        return (
            f"<NoiseFit: {self.shots} shots, {len(self.noisy_detectors)} noisy detectors, "
            f"{len(self.missing_correlations)} missing correlations>"
        )


def _check_size(faults: Mechanisms) -> None:
    entries = len(faults.detectors.indices)
    if not entries:
        raise QecKitError(
            "No error of the model flips a detector, so shots can say nothing of it. Give a model "
            "with detectors and noise."
        )
    if entries > MAX_ENTRIES:
        raise QecKitError(
            f"The model's errors flip {entries:,} detectors in all, and a fit takes up to "
            f"{MAX_ENTRIES:,}. Fit a run with fewer rounds."
        )


def _count(recording: Recording, subsets: Subsets, num_detectors: int) -> Moments:
    moments, total = Moments(subsets.members, num_detectors), recording.count()
    with Progress("Counting") as progress:
        for piece in recording.pieces(_PIECE_SHOTS):
            moments.add(recording.parser.shots(piece).detectors)
            progress.update(f"{moments.shots:,} shots", moments.shots / total if total else None)
        moments.flush()
    return moments


def _probabilities(
    model: FaultModel, faults: Mechanisms, subsets: Subsets, places: Places, moments: Moments
) -> Array:
    """The fitted one of each symptom. One above 1/2 is a certain flip that is sometimes undone."""
    unlikely, certain, _ = without_likely_faults(faults)
    is_flipped = np.append(certain, 0)[subsets.members].sum(axis=1) % 2 == 1
    means = np.where(is_flipped, -moments.means(), moments.means())
    with np.errstate(divide="ignore"):
        rates = np.minimum(-np.log1p(-2 * unlikely.probabilities) / 2, _MOST_RATE)
    factors = factors_of(model, faults.detectors, places, rates)
    fitted = -np.expm1(-2 * fitted_rates(subsets, factors, means, moments.shots)) / 2
    fitted[rates == _MOST_RATE] = 0.5
    return np.asarray(np.where(faults.probabilities > 0.5, 1 - fitted, fitted))


def _limits(model: FaultModel, faults: Mechanisms, moments: Moments) -> Iterator[str]:
    """What the fit could not learn."""
    real = np.flatnonzero((faults.probabilities > 0) & (model.symptoms.weights > 0))
    detectors = faults.detectors.take_rows(real)
    classes = len(model.symptoms.take_rows(real).without_repeats().weights)
    if hidden := classes - len(detectors.without_repeats().weights):
        yield (
            f"{hidden:,} error(s) flip no detector, or the same ones as an error with other "
            "observables. Detection events cannot measure those, so they follow similar errors."
        )
    if (faults.probabilities[real] == 0.5).any():
        yield "Some detectors are random in the model, so the errors on them are not measured."
    if model.circuit is not None and heralds_of(model) is not None:
        yield (
            "The outcomes of a heralded fault exclude each other, and the fitted errors are "
            "independent. So rates that are simulated from the fitted model are approximate."
        )
    count, reach = moments.together.shape
    if reach < count:
        yield f"Missing correlations were sought only between detectors up to {reach - 1:,} apart."


def fit_recording(model: FaultModel, recording: Recording) -> NoiseFit:
    """The model with the probabilities that the shots show. Observables are not looked at."""
    _check_size(faults := mechanisms(model))
    errors, expected = faults.detectors, expected_fractions(model)
    places = places_of(list(model.detector_coordinates().values()), errors)
    with Progress("Choosing sets of detectors"):
        subsets = Subsets(errors)
    moments = _count(recording, subsets, model.num_detectors)
    causes = list(recording.warnings())
    causes = causes or [mismatch(recording, moments.firings, moments.shots, expected) or ""]
    for message in filter(None, [*causes, *_limits(model, faults, moments)]):
        warnings.warn(message, QecKitWarning, stacklevel=3)
    probabilities = _probabilities(model, faults, subsets, places, moments)
    fitted = FaultModel.from_dem(with_probabilities(model, probabilities))
    return NoiseFit(
        model=fitted,
        shots=moments.shots,
        detection_fractions=moments.firings / moments.shots,
        expected_fractions=expected,
        fitted_fractions=expected_fractions(fitted),
        rounds=places.rounds,
        correlations=correlation_matrix(moments, _MOST_CORRELATED_DETECTORS),
        noisy_detectors=noisy_detectors(moments, expected).tolist(),
        missing_correlations=missing_correlations(moments, errors),
    )
