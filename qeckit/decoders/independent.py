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
    firsts, groups = faults.detectors.take_rows(visible).distinct_rows()
    likeliest = visible[firsts]
    probabilities = odd_probabilities(groups, faults.probabilities[visible], len(firsts))
    return Mechanisms(
        faults.detectors.take_rows(likeliest),
        faults.observables.take_rows(likeliest),
        np.clip(probabilities, 1e-300, 1 - 1e-15),
    )
