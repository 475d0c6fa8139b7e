"""Exact logical error rates, from the table of every syndrome and logical class."""

from __future__ import annotations

import math

import numpy as np

from qeckit.decoders.protocol import Decoder
from qeckit.decoders.table import TableDecoder
from qeckit.faults.fault_model import FaultModel
from qeckit.faults.outcome_table import MAX_TABLE_BITS, Coordinates, build_table, coordinates_of
from qeckit.support.compilation import clock
from qeckit.support.errors import QecKitError
from qeckit.support.progress import Progress

# Small enough that the time limit is checked often, even with a slow decoder.
_BLOCK_ENTRIES = 2**12
# The first blocks also load the kernels, so the pace is not judged before this.
_SETTLING_SECONDS = 1


def require_table(model: FaultModel) -> Coordinates:
    """The coordinates of a model that is small enough for exact work."""
    coordinates = coordinates_of(model)
    if coordinates is None:
        raise QecKitError(
            "An exact rate needs a table of every syndrome and logical class. This experiment, "
            f"with {model.num_detectors} detectors and {model.num_observables} observables, has "
            f"more than the limit of 2^{MAX_TABLE_BITS} entries. Use --method auto, sample or rare."
        )
    return coordinates


def exact_rate(model: FaultModel, decoder: Decoder, seconds: float = math.inf) -> float:
    """The sum of the classes that the decoder does not pick, where 1 - P(success) would round."""
    coordinates = require_table(model)
    if isinstance(decoder, TableDecoder) and decoder.failure_rate is not None:
        return min(1.0, decoder.failure_rate)
    table = build_table(model, coordinates)
    step = max(1, _BLOCK_ENTRIES // table.shape[1])
    total, start = 0.0, clock()
    with Progress("Decoding every syndrome") as progress:
        for first in range(0, len(table), step):
            spent = clock() - start
            knows_pace = first > 0 and spent > min(_SETTLING_SECONDS, seconds)
            if knows_pace and (expected := spent * len(table) / first) > seconds:
                raise QecKitError(
                    f"The exact rate would take about {expected:,.0f} s for "
                    f"{len(table):,} syndromes, and the time limit is {seconds:g} s. Raise it, or "
                    "use --method auto."
                )
            block = table[first : first + step]
            indices = np.arange(block.size).reshape(block.shape) + first * table.shape[1]
            predicted = decoder.decode(coordinates.detectors_of(np.arange(len(block)) + first))
            wrong = (coordinates.observables_of(indices) != predicted[:, None]).any(axis=2)
            total += float(block[wrong].sum())
            progress.update(fraction=first / len(table))
    return min(1.0, total)


def exact_postselected(model: FaultModel) -> tuple[float, float]:
    """The failure rate among the shots with no detection event, and the share of the others."""
    table = build_table(model, require_table(model))
    kept = float(table[0].sum())
    if kept == 0:
        raise QecKitError(
            "Every shot has a detection event, so none is kept. Lower p, or leave out --postselect."
        )
    return float(table[0, 1:].sum()) / kept, min(1.0, float(table[1:].sum()))
