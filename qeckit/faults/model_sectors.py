"""The X part and the Z part of a fault model, for decoders that treat them apart."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows, starts_of
from qeckit.faults.arrays import outcome_locations, split_symptoms
from qeckit.faults.heralds import heralds_of
from qeckit.faults.mechanisms import count_symptoms
from qeckit.faults.model import FaultModel
from qeckit.faults.sectors import sectors_of
from qeckit.support.compilation import Array

# Between what noise on data and readouts alone gives, and what circuit noise does.
_DENSE_SYMPTOMS_PER_DETECTOR = 5


def is_dense(model: FaultModel) -> bool:
    """Whether it has as many distinct faults per detector as circuit noise gives."""
    return count_symptoms(model) > _DENSE_SYMPTOMS_PER_DETECTOR * model.num_detectors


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


def model_sectors(model: FaultModel) -> list[ModelSector]:
    """The sectors whose faults can flip an observable. Heralds belong to each of them."""
    heralds = heralds_of(model)
    blind, others = model, np.arange(model.num_detectors)
    if heralds is not None:
        blind, others = heralds.blind, heralds.others
    blind_symptoms = np.zeros(model.symptoms.height, np.int64)
    blind_symptoms[model.outcome_symptoms] = blind.outcome_symptoms
    sectors, detectors = sectors_of(blind), split_symptoms(model)[0]
    found = []
    for label in np.unique(sectors.labels[sectors.is_needed]):
        own = np.flatnonzero(sectors.piece_labels == label)
        shape = blind.symptoms.height, sectors.pieces.height
        effects = SparseRows.from_coordinates(sectors.owners[own], own, shape).times(
            sectors.effects
        )
        columns = np.setdiff1d(np.arange(model.num_detectors), others[sectors.labels != label])
        part = _with_symptoms(
            model, detectors.take_columns(columns), effects.take_rows(blind_symptoms)
        )
        found.append(ModelSector(columns, part))
    return found


def without_unused_sectors(model: FaultModel) -> FaultModel:
    """The model without the detectors that bear on the observables only through correlations."""
    if model.written is not None:  # its hints would be lost
        return model
    kept = np.flatnonzero(sectors_of(model).is_needed)
    if len(kept) == model.num_detectors:
        return model
    detectors, observables = split_symptoms(model)
    return _with_symptoms(model, detectors.take_columns(kept), observables)
