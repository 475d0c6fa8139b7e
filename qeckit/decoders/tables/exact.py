"""Decoders that look the answer up in a table of every syndrome."""

from __future__ import annotations

from functools import partial

import numpy as np

from qeckit.decoders import costs
from qeckit.decoders.protocol import (
    Cost,
    Entry,
    Options,
    checked_shots,
)
from qeckit.faults.model import FaultModel
from qeckit.faults.outcome_table import MAX_TABLE_BITS, build_table, coordinates_of
from qeckit.support.compilation import Array

_BLOCK = 2**16


def table_cost(model: FaultModel, _: Options) -> Cost:
    """A float for each syndrome and logical class, and then a class for each syndrome."""
    coordinates = coordinates_of(model)
    assert coordinates is not None
    return Cost(costs.TABLE_TERM * coordinates.work, 9 * 2**coordinates.bits)


class TableDecoder:
    """`ml` picks the likeliest logical class, and `lookup` the class with the fewest faults."""

    revision = 1

    def __init__(self, name: str, model: FaultModel, _: Options) -> None:
        coordinates = coordinates_of(model)
        assert coordinates is not None
        self.name, self.options, self.seconds = name, Options(), costs.TABLE_LOOKUP
        self._coordinates = coordinates
        table = build_table(model, coordinates, minimum_weight=name == "lookup")
        self.classes = np.empty(len(table), np.min_scalar_type(table.shape[1] - 1))
        # What `ml` leaves in the table is its failure rate, which spares building it again.
        left = 0.0
        for first in range(0, len(table), _BLOCK):
            block = table[first : first + _BLOCK]
            self.classes[first : first + _BLOCK] = picked = block.argmax(axis=1)
            block[np.arange(len(block)), picked] = 0
            left += float(block.sum())
        self.failure_rate = left if name == "ml" else None

    def decode(self, detectors: Array) -> Array:
        """The observables of each syndrome's chosen class."""
        coordinates = self._coordinates
        numbers = coordinates.syndrome_numbers(checked_shots(detectors, coordinates.num_detectors))
        return coordinates.observables_of(numbers << coordinates.class_bits | self.classes[numbers])


def exact_table(model: FaultModel) -> str | None:
    """The table of every syndrome and logical class is within its limit."""
    if coordinates_of(model) is not None:
        return None
    return (
        "a table of every syndrome and logical class, and this experiment has more than the "
        f"limit of 2^{MAX_TABLE_BITS}. Use the decoder 'matching' or 'relay', or 'auto' to have "
        "one chosen."
    )


ENTRIES = [
    Entry(name, partial(TableDecoder, name), table_cost, needs=(exact_table,))
    for name in ("ml", "lookup")
]
