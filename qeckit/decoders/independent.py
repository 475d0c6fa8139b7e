"""A fault model as a check matrix with independent columns, as matching and BP take it."""

from __future__ import annotations

import numpy as np

from qeckit.simulators.fault_model import Mechanisms, odd_probabilities


def merge_duplicates(faults: Mechanisms) -> Mechanisms:
    """One column for each set of detectors, with the observables of its likeliest fault.

    Faults that flip no detector are left out: no decoder can see them.
    """
    visible = np.flatnonzero((faults.detectors.weights > 0) & (faults.probabilities > 0))
    visible = visible[np.argsort(-faults.probabilities[visible], kind="stable")]
    numbers: dict[tuple[int, ...], int] = {}
    rows = faults.detectors.take_rows(visible).to_lists()
    groups = np.array([numbers.setdefault(tuple(row), len(numbers)) for row in rows], np.int64)
    likeliest = visible[np.unique(groups, return_index=True)[1]]
    probabilities = odd_probabilities(groups, faults.probabilities[visible], len(numbers))
    return Mechanisms(
        faults.detectors.take_rows(likeliest),
        faults.observables.take_rows(likeliest),
        np.clip(probabilities, 1e-300, 1 - 1e-15),
    )
