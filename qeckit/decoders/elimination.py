"""The decoder `elimination`, which is maximum likelihood where all faults are erasures.

Given the heralds, every sum of the erased faults is as likely as any other. So all logical classes
that can explain a shot are equally likely, and any solution of the linear system is a best one.
"""

from __future__ import annotations

import numpy as np

from qeckit.decoders.erasure_solver import ErasureSolver, fits_a_graph
from qeckit.decoders.protocol import Cost, Options, checked_shots
from qeckit.faults.fault_arrays import once_per_model
from qeckit.faults.fault_model import FaultModel
from qeckit.faults.heralds import Heralds, heralds_of, spanning_rows
from qeckit.support.compilation import Array

# Measured on surface codes. An entry is one detector or observable of one symptom.
_SECONDS_PER_ENTRY, _BYTES_PER_ENTRY, _SECONDS_PER_STEP = 1e-6, 100, 2e-9
# Outcomes count as equally likely if they differ only by the rounding of a file's digits.
_ROUNDING = 1e-4


def _generators(heralds: Heralds) -> tuple[Array, Array] | None:
    """Heralds, each with the low-weight symptoms that span its own, if it has those at random."""
    if heralds.unheralded.any():
        return None
    symptoms, outcomes = heralds.blind.symptoms, heralds.outcomes
    keys = heralds.owners[outcomes] * symptoms.height + heralds.blind.outcome_symptoms[outcomes]
    keys, merged = np.unique(keys, return_inverse=True)
    owners, own = np.divmod(keys, symptoms.height)
    sizes = np.bincount(owners)
    if not np.allclose(np.bincount(merged, heralds.given[outcomes]) * sizes[owners], 1, _ROUNDING):
        return None
    detectors = symptoms.take_columns(np.arange(len(heralds.others)))
    chosen = spanning_rows(owners, symptoms.take_rows(own), detectors.weights[own])
    if (2 ** np.bincount(owners[chosen], minlength=len(sizes)) != sizes).any():
        return None
    return owners[chosen], own[chosen]


@once_per_model
def _generators_of(model: FaultModel) -> tuple[Array, Array] | None:
    heralds = heralds_of(model)
    return None if heralds is None else _generators(heralds)


def erasures_alone(model: FaultModel) -> str | None:
    """Every fault has a herald, and leaves a random state behind."""
    if _generators_of(model) is not None:
        return None
    return (
        "every fault to be a heralded erasure, and this experiment has others. Use the decoder "
        "'relay', or 'auto' to have one chosen."
    )


def elimination_cost(model: FaultModel, _: Options) -> Cost:
    """Off a graph, it also holds a square matrix of bits."""
    heralds, generators = heralds_of(model), _generators_of(model)
    assert heralds is not None and generators is not None
    entries, count = len(model.symptoms.indices), len(heralds.others)
    faults = heralds.blind.symptoms.take_rows(generators[1]).take_columns(np.arange(count))
    is_graph = fits_a_graph(faults, model.num_observables)
    matrix = 0 if is_graph else count * (count + model.num_observables) // 8
    return Cost(_SECONDS_PER_ENTRY * entries, _BYTES_PER_ENTRY * entries + matrix)


class EliminationDecoder:
    """Solves for the erased faults, shot by shot."""

    name, revision = "elimination", 1

    def __init__(self, model: FaultModel, options: Options) -> None:
        heralds, generators = heralds_of(model), _generators_of(model)
        assert heralds is not None and generators is not None
        owners, symptoms = generators
        faults, watched = heralds.blind.symptoms.take_rows(symptoms), np.arange(len(heralds.others))
        self._solver = ErasureSolver(heralds.detectors, heralds.others, owners, faults, watched)
        self._num_detectors, self.options = model.num_detectors, options
        self.seconds = _SECONDS_PER_STEP * self._solver.steps

    def decode(self, detectors: Array) -> Array:
        """The observables of some erased faults that explain each shot."""
        shots = checked_shots(detectors, self._num_detectors)
        return np.ascontiguousarray(self._solver.solve(shots)[0])
