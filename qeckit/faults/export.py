"""A fault model as a detector error model with the same distribution, wherever there is one.

The exclusive outcomes of each location must become independent errors. Symptoms add like bits, so
the location's distribution is the exponential of *rates* on the symptoms that its outcomes span.
A rate λ is an independent fault of probability (1 − exp(−2λ)) / 2. Depolarizing noise has positive
rates. Where one is negative, no independent faults are equivalent.
"""

from __future__ import annotations

import functools
import warnings
from typing import Any

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.faults.arrays import FaultArrays
from qeckit.faults.error_models import (
    as_error_model,
    coordinates_of_detectors,
    decomposed_error_model,
)
from qeckit.faults.graphlike import decompose
from qeckit.faults.mechanisms import odd_probabilities
from qeckit.faults.retry_tags import retry_tags
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitWarning
from qeckit.support.progress import Progress

_LARGEST_SPAN = 2**10


@functools.lru_cache(maxsize=1024)
def _rates(size: int, places: tuple[int, ...], chances: tuple[float, ...]) -> list[float] | None:
    """The logarithm, by the Hadamard transform. Most locations are alike, so it is remembered."""
    from scipy.linalg import hadamard

    signs = hadamard(size)
    flips = (1 - signs[:, list(places)]) @ np.array(chances)
    if flips.max() >= 1:
        return None
    return list(signs @ np.log1p(-flips) / size)


def location_rates(symptoms: list[int], probabilities: list[float]) -> dict[int, float] | None:
    """The rate of each symptom, given as bits. None if faults are too likely, or span too many."""
    span = [0]
    for symptom in symptoms:
        if symptom not in span:
            span += [symptom ^ member for member in span]
        if len(span) > _LARGEST_SPAN:
            return None
    rates = _rates(len(span), tuple(map(span.index, symptoms)), tuple(probabilities))
    return None if rates is None else dict(zip(span[1:], rates[1:], strict=True))


# Rounding leaves rates of this share of a location's probability where there are none.
_ROUNDING = 1e-12


def _independent(chances: dict[int, float]) -> dict[int, float] | None:
    """Independent faults on the same symptoms with the same distribution, if there are any."""
    if len(chances) <= 1:
        return chances
    rates, least = location_rates(list(chances), list(chances.values())), sum(chances.values())
    if rates is None:
        return None
    rates = {key: rate for key, rate in rates.items() if abs(rate) > _ROUNDING * least}
    if any(rate < 0 or key not in chances for key, rate in rates.items()):
        return None
    return {key: -np.expm1(-2 * rate) / 2 for key, rate in rates.items()}


def _independent_probabilities(model: FaultArrays) -> Any:
    hashes = model.symptoms.hashes().tolist()
    numbers = {key: number for number, key in enumerate(hashes)}
    symptoms, probabilities, approximated = list[int](), list[float](), 0
    with Progress("Detector error model") as progress:
        for location in range(model.num_locations):
            own = slice(*model.location_starts[location : location + 2])
            chances: dict[int, float] = {}
            outcomes = model.outcome_symptoms[own].tolist(), model.probabilities[own].tolist()
            for symptom, chance in zip(*outcomes, strict=True):
                if symptom:
                    chances[hashes[symptom]] = chances.get(hashes[symptom], 0.0) + chance
            if (faults := _independent(chances)) is None:
                faults, approximated = chances, approximated + 1
            symptoms += (numbers[key] for key in faults)
            probabilities += faults.values()
            progress.update(fraction=location / model.num_locations)
    if approximated:
        warnings.warn(
            f"At {approximated:,} location(s), no independent errors equal the exclusive outcomes. "
            "They were written as independent anyway, so rates from this detector error model are "
            "approximate. Simulate the circuit itself for exact ones.",
            QecKitWarning,
            stacklevel=4,
        )
    return odd_probabilities(np.array(symptoms, np.int64), np.array(probabilities), len(hashes))


def with_probabilities(model: FaultArrays, probabilities: Array) -> Any:
    """An error for each symptom. Coordinates are kept, and hyperedges split if all can be."""
    import stim

    rows, parts, undecomposed, _ = decompose(model)
    if undecomposed:
        rows, parts = model.symptoms, SparseRows.identity(model.symptoms.height)
    # Stim keeps the coordinates of a detector's first mention.
    declared, tags = stim.DetectorErrorModel(), retry_tags(model)
    for detector, place in coordinates_of_detectors(model).items():
        if place or detector in tags:
            target = stim.target_relative_detector_id(detector)
            declared.append("detector", place, [target], tag=tags.get(detector, ""))
    return declared + decomposed_error_model(model, rows, parts, probabilities)


def to_error_model(model: FaultArrays) -> Any:
    """A model that was read from one gives that again."""
    if model.written is not None:
        return as_error_model(model.written.text)
    return with_probabilities(model, _independent_probabilities(model))
