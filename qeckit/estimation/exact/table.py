"""Exact logical error rates, from the table of every syndrome and logical class."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qeckit.decoders.protocol import DISCARDED, GAVE_UP, Decoder, answers_of
from qeckit.decoders.tables.exact import TableDecoder
from qeckit.estimation.error_budget import ErrorBudget
from qeckit.estimation.rates import Estimate
from qeckit.estimation.task import Task
from qeckit.faults.model import FaultModel
from qeckit.faults.outcome_table import MAX_TABLE_BITS, Coordinates, build_table, coordinates_of
from qeckit.support.compilation import Array, clock
from qeckit.support.errors import QecKitError
from qeckit.support.progress import Progress

# Small enough that the time limit is checked often, even with a slow decoder.
_BLOCK_ENTRIES = 2**12
# The first blocks also load the kernels, so the pace is not judged before this.
_SETTLING_SECONDS = 1


class Exact(NamedTuple):
    """The failure rate among the shots that are kept, and two shares of all shots."""

    rate: float
    discarded: float = 0.0
    given_up: float = 0.0


def require_table(model: FaultModel) -> Coordinates:
    """The coordinates of a model that is small enough for exact work."""
    coordinates = coordinates_of(model)
    if coordinates is None:
        raise QecKitError(
            "An exact rate needs a table of every syndrome and logical class. This experiment, "
            f"with {model.num_detectors} detectors and {model.num_observables} observables, has "
            f"more than the limit of 2^{MAX_TABLE_BITS} entries. Use `method='auto'`, sample or "
            "rare."
        )
    return coordinates


def exact_rate(model: FaultModel, decoder: Decoder, seconds: float = math.inf) -> Exact:
    """The sum of the classes that the decoder does not pick, where 1 - P(success) would round."""
    coordinates = require_table(model)
    if isinstance(decoder, TableDecoder) and decoder.failure_rate is not None:
        return Exact(min(1.0, decoder.failure_rate))
    table = build_table(model, coordinates)
    step = max(1, _BLOCK_ENTRIES // table.shape[1])
    total, kept, discarded, given_up, start = 0.0, 0.0, 0.0, 0.0, clock()
    with Progress("Decoding every syndrome") as progress:
        for first in range(0, len(table), step):
            spent = clock() - start
            knows_pace = first > 0 and spent > min(_SETTLING_SECONDS, seconds)
            if knows_pace and (expected := spent * len(table) / first) > seconds:
                raise QecKitError(
                    f"The exact rate would take about {expected:,.0f} s for "
                    f"{len(table):,} syndromes, and the time limit is {seconds:g} s. Raise it, or "
                    "use `method='auto'`."
                )
            block = table[first : first + step]
            indices = np.arange(block.size).reshape(block.shape) + first * table.shape[1]
            shots = coordinates.detectors_of(np.arange(len(block)) + first)
            predicted, states = answers_of(decoder, shots)
            wrong = (coordinates.observables_of(indices) != predicted[:, None]).any(axis=2)
            wrong[states == GAVE_UP] = True
            wrong[states == DISCARDED] = False
            total += float(block[wrong].sum())
            kept += float(block[states != DISCARDED].sum())
            discarded += float(block[states == DISCARDED].sum())
            given_up += float(block[states == GAVE_UP].sum())
            progress.update(fraction=first / len(table))
    if not discarded:
        return Exact(min(1.0, total), 0.0, given_up)
    if not kept:
        raise QecKitError(f"The decoder {decoder.name} discards every shot. Let it keep some.")
    return Exact(min(1.0, total / kept), min(1.0, discarded), given_up)


def exact_postselected(model: FaultModel) -> tuple[float, float]:
    """The failure rate among the shots with no detection event, and the share of the others."""
    table = build_table(model, require_table(model))
    kept = float(table[0].sum())
    if kept == 0:
        raise QecKitError(
            "Every shot has a detection event, so none is kept. Lower p, or leave out `postselect`."
        )
    return float(table[0, 1:].sum()) / kept, min(1.0, float(table[1:].sum()))


# The differences are then right to about nine digits, between curvature and rounding.
_STEP = 1e-5
_BUDGET_BLOCK_ENTRIES = 2**16


def _failing_entries(task: Task, table: Array) -> tuple[Array, Array, Array]:
    """Which entries fail, which syndromes are kept, and each observable's chance to be wrong."""
    coordinates, classes = require_table(task.model), table.shape[1]
    fails, is_kept = np.zeros(table.shape, bool), np.zeros(len(table), bool)
    wrong = np.zeros(task.model.num_observables)
    step = max(1, _BUDGET_BLOCK_ENTRIES // classes)
    with Progress("Error budget") as progress:
        for first in range(0, len(table), step):
            syndromes = np.arange(first, min(first + step, len(table)))
            predicted, states = task.cache.answers(coordinates.detectors_of(syndromes))
            actual = coordinates.observables_of(syndromes[:, None] * classes + np.arange(classes))
            differences: Array = actual ^ predicted[:, None]
            bits = np.unpackbits(differences, 2, len(wrong), "little")
            bits[states == GAVE_UP], bits[states == DISCARDED] = 1, 0
            fails[syndromes], is_kept[syndromes] = bits.any(axis=2), states != DISCARDED
            wrong += np.tensordot(table[syndromes], bits)
            progress.update(fraction=first / len(table))
    return fails, is_kept, wrong


def exact_budget(task: Task, can_fail: bool) -> ErrorBudget:
    """The decoder's answers stay as they are, while each kind's probabilities change in turn."""
    if not can_fail:
        return ErrorBudget(None, [Estimate(0.0, 0.0, 0.0)] * task.model.num_observables)
    scores, coordinates = task.scores, require_table(task.model)
    table = build_table(task.model, coordinates)
    fails, is_kept, wrong = _failing_entries(task, table)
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
