"""The X part and the Z part of a fault model, for decoders that treat them apart."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows, starts_of
from qeckit.faults.fault_arrays import outcome_locations, split_symptoms
from qeckit.faults.fault_model import FaultModel
from qeckit.search.problem import Problem
from qeckit.search.sectors import check_classes
from qeckit.support.compilation import Array

# Between what noise on data and readouts alone gives, and what circuit noise does.
_DENSE_SYMPTOMS_PER_DETECTOR = 5


def is_dense(model: FaultModel) -> bool:
    """Whether it has as many distinct faults per detector as circuit noise gives."""
    return model.symptoms.height > _DENSE_SYMPTOMS_PER_DETECTOR * model.num_detectors


class ModelSector(NamedTuple):
    """A model of some of the detectors, whose predictions add up with those of the others."""

    detectors: Array
    model: FaultModel


def _with_symptoms(model: FaultModel, detectors: SparseRows, observables: SparseRows) -> FaultModel:
    """The model in which symptom s is row s of these. Outcomes that become alike are merged."""
    rows = detectors.beside(observables)
    firsts, kinds = rows.distinct_rows()
    symptoms = kinds[model.outcome_symptoms]
    visible = symptoms > 0
    keys = outcome_locations(model)[visible] * len(firsts) + symptoms[visible]
    keys, merged = np.unique(keys, return_inverse=True)
    origins = np.full(len(symptoms), -1)
    origins[visible] = merged
    return FaultModel(
        detectors.width,
        observables.width,
        starts_of(np.unique(keys // len(firsts), return_counts=True)[1]),
        np.minimum(np.bincount(merged, model.probabilities[visible], len(keys)), 1.0),
        (keys % len(firsts)).astype(np.int32),
        rows.take_rows(firsts),
        origins,
    )


def _classes(detectors: SparseRows, observables: SparseRows) -> tuple[Array, Array, Array]:
    """The class of each detector, that of each pure symptom or else -1, and those that matter."""
    labels = check_classes(Problem(detectors, observables))
    owners, entries = detectors.owners, labels[detectors.indices]
    pure = np.full(detectors.height, -1)
    pure[owners] = entries
    pure[owners[entries != pure[owners]]] = -1
    return labels, pure, np.unique(pure[(pure >= 0) & (observables.weights > 0)])


def model_sectors(model: FaultModel) -> list[ModelSector]:
    """The sectors whose faults can flip an observable."""
    detectors, observables = split_symptoms(model)
    labels, pure, needed = _classes(detectors, observables)
    sectors = []
    for label in needed:
        columns = np.flatnonzero(labels == label)
        own = detectors.take_columns(columns)
        firsts, kinds = own.distinct_rows()
        # A mixed fault has the effect of the pure one with its detectors in this sector.
        pieces, members = np.zeros(len(firsts), np.int64), np.flatnonzero(pure == label)[::-1]
        pieces[kinds[members]] = members
        effects = observables.take_rows(
            np.where(pure == label, np.arange(own.height), pieces[kinds])
        )
        sectors.append(ModelSector(columns, _with_symptoms(model, own, effects)))
    return sectors


def without_unused_sectors(model: FaultModel) -> FaultModel:
    """The model without the detectors that speak of the observables only through correlations."""
    if model.written is not None:  # its hints would be lost
        return model
    detectors, observables = split_symptoms(model)
    labels, _, needed = _classes(detectors, observables)
    kept = np.flatnonzero(np.isin(labels, needed))
    if len(kept) == model.num_detectors:
        return model
    return _with_symptoms(model, detectors.take_columns(kept), observables)
