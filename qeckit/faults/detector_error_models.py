"""Errors in the form of Stim's detector error models, which other people's decoders take."""

from __future__ import annotations

from typing import Any

from qeckit.algebra.sparse import SparseRows
from qeckit.circuits.circuit import Circuit
from qeckit.faults.fault_arrays import FaultArrays
from qeckit.support.compilation import Array


def decomposed_error_model(
    model: FaultArrays, rows: SparseRows, parts: SparseRows, probabilities: Array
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


def stims_model(circuit: Circuit, decomposed: bool) -> Any:
    """The detector error model that sinter would make. Random detectors are refused before this."""
    return circuit.to_stim().detector_error_model(
        decompose_errors=decomposed, approximate_disjoint_errors=True, allow_gauge_detectors=True
    )


def stims_decomposed_model(circuit: Circuit) -> Any | None:
    """The same with its hyperedges split, or None if Stim cannot do that."""
    try:
        return stims_model(circuit, decomposed=True)
    except ValueError:
        return None
