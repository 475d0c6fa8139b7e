"""The exclusive outcomes of one location as independent events.

Symptoms add like bits, so the location's distribution is the exponential of *rates* on the symptoms
that its outcomes span. A rate λ is an independent fault of probability (1 − exp(−2λ)) / 2.
Depolarizing noise has positive rates. Where one is negative, no independent faults are equivalent.
"""

from __future__ import annotations

import functools

import numpy as np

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
