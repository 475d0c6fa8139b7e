"""Exact sums over all sets of a few faults, kept apart by the number of faults."""

from __future__ import annotations

import math

import numpy as np

from qeckit.algebra.row_table import RowTable
from qeckit.faults.fault_model import FaultModel, shot_bytes, shot_rows
from qeckit.faults.outcome_table import coordinates_of
from qeckit.support.compilation import Array
from qeckit.support.progress import Progress

_MOST_BYTES = 2**28
# Each weight has a table of its own, so there is a bound even where sets are cheap to list.
_MOST_WEIGHT = 200
# Beside its shot, a row of a table has its hash slots and its sums.
_ROW_OVERHEAD_BYTES = 56
# Nominal times: to enter one set in a table, and for numpy's calls at one location and weight.
_INSERT_SECONDS, _STEP_SECONDS = 3e-8, 2e-5


def _sizes(model: FaultModel, max_weight: int) -> list[int]:
    """For each number of faults, a bound on the number of distinct shots."""
    coordinates = coordinates_of(model)
    most = 2 ** (coordinates.bits if coordinates else 62)
    outcomes = int(np.diff(model.location_starts).max(initial=0))
    return [
        min(
            most,
            math.comb(model.symptoms.height + weight - 1, weight),
            math.comb(model.num_locations, weight) * outcomes**weight,
        )
        for weight in range(max_weight + 1)
    ]


def affordable_weight(model: FaultModel, decoding_seconds: float, seconds: float) -> int:
    """The most faults whose sets can be listed and decoded in this nominal time, or 0."""
    row_bytes, weight = sum(shot_bytes(model)) + _ROW_OVERHEAD_BYTES, 0
    while weight < min(model.num_locations, _MOST_WEIGHT):
        sizes = _sizes(model, weight + 1)
        listing = sum(sizes[:-1]) * len(model.probabilities) * _INSERT_SECONDS
        listing += (weight + 1) * model.num_locations * _STEP_SECONDS
        if listing + sizes[-1] * decoding_seconds > seconds or sum(sizes) * row_bytes > _MOST_BYTES:
            break
        weight += 1
    return weight


def sum_fault_sets(model: FaultModel, values: Array, max_weight: int) -> list[tuple[Array, Array]]:
    """For each number of faults up to `max_weight`: the shots that they give, and a sum for each.

    `values` has a row for each outcome. A set is worth the product of its outcomes' rows.
    """
    symptoms = shot_rows(model)._replace(width=8 * sum(shot_bytes(model)) or 1)
    packed = (
        symptoms.to_packed() if max_weight else symptoms.take_rows(np.zeros(1, int)).to_packed()
    )
    words = packed.shape[1]
    tables = [RowTable(words, size) for size in _sizes(model, max_weight)]
    sums = [np.zeros((values.shape[1], len(table.keys))) for table in tables]
    tables[0].numbers(packed[:1])
    sums[0][:] = 1
    with Progress("Listing sets of faults") as progress:
        for location in range(model.num_locations if max_weight else 0):
            own = slice(*model.location_starts[location : location + 2])
            # Larger sets go first, so that none takes two outcomes of this location.
            for weight in range(min(max_weight, location + 1), 0, -1):
                count = tables[weight - 1].count
                rows = tables[weight - 1].keys[:count, None] ^ packed[model.outcome_symptoms[own]]
                numbers = tables[weight].numbers(rows.reshape(-1, words))
                for new, old, factors in zip(
                    sums[weight], sums[weight - 1], values[own].T, strict=True
                ):
                    np.add.at(new, numbers, np.outer(old[:count], factors).ravel())
            progress.update(fraction=location / model.num_locations)
    return [
        (table.keys[: table.count], own[:, : table.count])
        for table, own in zip(tables, sums, strict=True)
    ]
