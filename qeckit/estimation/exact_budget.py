"""The error budget from the table of every syndrome and logical class."""

from __future__ import annotations

import math

import numpy as np

from qeckit.decoders.protocol import DISCARDED, GAVE_UP
from qeckit.estimation.error_budget import ErrorBudget
from qeckit.estimation.exact import require_table
from qeckit.estimation.experiment import Experiment
from qeckit.estimation.rates import Estimate
from qeckit.faults.outcome_table import build_table
from qeckit.support.compilation import Array
from qeckit.support.progress import Progress

# The differences are then right to about nine digits, between curvature and rounding.
_STEP = 1e-5
_BLOCK_ENTRIES = 2**16


def _verdicts(experiment: Experiment, table: Array) -> tuple[Array, Array, Array]:
    """Which entries fail, which syndromes are kept, and each observable's chance to be wrong."""
    coordinates, classes = require_table(experiment.model), table.shape[1]
    fails, is_kept = np.zeros(table.shape, bool), np.zeros(len(table), bool)
    wrong = np.zeros(experiment.model.num_observables)
    step = max(1, _BLOCK_ENTRIES // classes)
    with Progress("Error budget") as progress:
        for first in range(0, len(table), step):
            syndromes = np.arange(first, min(first + step, len(table)))
            predicted, states = experiment.judge.answers(coordinates.detectors_of(syndromes))
            actual = coordinates.observables_of(syndromes[:, None] * classes + np.arange(classes))
            differences: Array = actual ^ predicted[:, None]
            bits = np.unpackbits(differences, 2, len(wrong), "little")
            bits[states == GAVE_UP], bits[states == DISCARDED] = 1, 0
            fails[syndromes], is_kept[syndromes] = bits.any(axis=2), states != DISCARDED
            wrong += np.tensordot(table[syndromes], bits)
            progress.update(fraction=first / len(table))
    return fails, is_kept, wrong


def exact_budget(experiment: Experiment, can_fail: bool) -> ErrorBudget:
    """The decoder's answers stay as they are, while each kind's probabilities change in turn."""
    if not can_fail:
        return ErrorBudget(None, [Estimate(0.0, 0.0, 0.0)] * experiment.model.num_observables)
    scores, coordinates = experiment.scores, require_table(experiment.model)
    table = build_table(experiment.model, coordinates)
    fails, is_kept, wrong = _verdicts(experiment, table)
    observables = [Estimate(it, it, it) for it in (wrong / table[is_kept].sum()).tolist()]

    if (rate := float(table[fails].sum() / table[is_kept].sum())) == 0:
        return ErrorBudget(None, observables)

    def change(kind: int, steps: int) -> float:
        own = build_table(scores.scaled(kind, math.exp(-steps * _STEP)), coordinates)
        return math.log(own[fails].sum() / own[is_kept].sum() / rate)

    # The difference is of second order, and tries only lower probabilities, which stay below 1.
    kinds = {}
    for kind, name in enumerate(scores.names):
        slope = (change(kind, 2) - 4 * change(kind, 1)) / (2 * _STEP)
        kinds[name] = Estimate(slope, slope, slope)
    return ErrorBudget(kinds, observables)
