"""Fault models to and from Stim's detector error models, which other people's decoders take."""

from __future__ import annotations

from typing import Any

import numpy as np

from qeckit.algebra.sparse import SparseRows, starts_of
from qeckit.faults.fault_model import FaultModel
from qeckit.support.compilation import Array


def decomposed_error_model(
    model: FaultModel, rows: SparseRows, parts: SparseRows, probabilities: Array
) -> Any:
    """Error i is the sum of the `rows` that parts[i] lists. They have the columns of symptoms."""
    import stim

    count = model.num_detectors
    names = [
        " ".join(f"D{bit}" if bit < count else f"L{bit - count}" for bit in row)
        for row in rows.to_lists()
    ]
    texts = [" ^ ".join(names[it] for it in row) for row in parts.to_lists()]
    lines = [
        f"error({p!r}) {text}"
        for p, text in zip(probabilities.tolist(), texts, strict=True)
        if p and text
    ]
    # Stim counts detectors and observables up to the highest one that is named.
    if count:
        lines.append(f"detector D{count - 1}")
    if model.num_observables:
        lines.append(f"logical_observable L{model.num_observables - 1}")
    return stim.DetectorErrorModel("\n".join(lines))


def from_error_model(errors: Any) -> FaultModel:
    """One location per error. The parts of its decomposition become outcomes that never occur."""
    count = errors.num_detectors
    numbers: dict[frozenset[int], int] = {frozenset(): 0}
    sizes, probabilities, symptoms = [], [], []
    for error in errors.flattened():
        if error.type != "error":
            continue
        parts, whole = [], frozenset[int]()
        for group in error.target_groups():
            part = frozenset[int]()
            for target in group:
                first_column = count if target.is_logical_observable_id() else 0
                part ^= {first_column + target.val}
            parts.append(part)
            whole ^= part
        outcomes = [whole, *parts] if len(parts) > 1 else [whole]
        sizes.append(len(outcomes))
        probabilities += [error.args_copy()[0], *[0.0] * (len(outcomes) - 1)]
        symptoms += [numbers.setdefault(outcome, len(numbers)) for outcome in outcomes]
    return FaultModel(
        count,
        errors.num_observables,
        starts_of(sizes),
        np.array(probabilities, np.float64),
        np.array(symptoms, np.int32),
        SparseRows.from_lists(list(numbers), count + errors.num_observables),
    )
