"""A table of the syndromes of the likeliest fault sets, with another decoder for the rest."""

from __future__ import annotations

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.row_table import RowTable
from qeckit.decoders import costs
from qeckit.decoders.protocol import Answers, Cost, Decoder, checked_shots, table_answers
from qeckit.faults.mechanisms import mechanisms
from qeckit.faults.model import FaultModel, shot_bytes
from qeckit.support.compilation import Array, int64, kernel

_MAX_TABLE_BYTES = 2**28
DEFAULT_SETS = 1_000_000
# The most faults in a set, and the steps that find the least odds of one to within a few percent.
_LARGEST_SET, _BISECTIONS = 12, 12


def _set_bytes(model: FaultModel) -> int:
    """A listed set's symptom is held three times over while the table is made."""
    return 24 * (gf2.word_count(model.num_detectors) + gf2.word_count(model.num_observables)) + 64


def likeliest_cost(model: FaultModel, sets: int, fallback: Cost) -> Cost:
    """The cost of the table, which always holds the single faults, and of the decoder behind it."""
    listed = min(sets, _MAX_TABLE_BYTES // _set_bytes(model)) + model.symptoms.height
    return fallback._replace(
        build_seconds=fallback.build_seconds + costs.LIKELIEST_SET * listed,
        bytes=fallback.bytes + listed * _set_bytes(model),
    )


@kernel
def _list_sets(
    symptoms: Array, odds: Array, least: float, path: Array, rows: Array, weights: Array
) -> int:
    """Count the sets whose odds reach `least`, and the single faults, up to len(weights).

    Faults are sorted, likeliest first. If there are rows, each set's symptom is written to one.
    path[d] holds the row of the set at depth d, and the fault that it may take next.
    """
    count, depth = int64(1), int64(0)
    weights[0], path[0, 0], path[0, 1] = 1.0, 0, 0
    while depth >= 0 and count < len(weights):
        parent, fault = path[depth, 0], path[depth, 1]
        if (
            fault == len(odds)
            or depth + 1 == len(path)
            or (depth and weights[parent] * odds[fault] < least)
        ):
            depth -= 1
            continue
        weights[count] = weights[parent] * odds[fault]
        for word in range(rows.shape[1]):
            rows[count, word] = rows[parent, word] ^ symptoms[fault, word]
        path[depth, 1], path[depth + 1, 0], path[depth + 1, 1] = fault + 1, count, fault + 1
        count, depth = count + 1, depth + 1
    return count


def _likeliest_sets(symptoms: Array, odds: Array, most: int) -> tuple[Array, Array]:
    """The symptoms and odds of about this many sets, found by bisecting on the least odds."""
    weights, path = np.empty(most + len(odds) + 2), np.zeros((_LARGEST_SET + 1, 2), np.int64)
    low, high = _LARGEST_SET * np.log(odds.min(initial=0.5)) - 1, 0.0
    no_rows = np.zeros((0, 0), np.uint64)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        fits = _list_sets(symptoms, odds, np.exp(middle), path, no_rows, weights) < len(weights)
        low, high = (low, middle) if fits else (middle, high)
    rows = np.zeros((len(weights), symptoms.shape[1]), np.uint64)
    count = _list_sets(symptoms, odds, np.exp(high), path, rows, weights)
    return rows[:count], weights[:count]


class LikeliestDecoder:
    """For each listed syndrome, the logical class whose listed sets are together the likeliest.

    Every single fault is listed, and no other set is listed before a likelier one.
    """

    def __init__(self, model: FaultModel, fallback: Decoder, sets: int) -> None:
        self.name = f"likeliest+{fallback.name}"
        self.options, self.seconds = {"sets": sets} | fallback.options, fallback.seconds
        self._model, self._fallback, self.revision = model, fallback, fallback.revision
        detectors, observables, probabilities = mechanisms(model)
        order = 1 + np.argsort(-probabilities[1:], kind="stable")
        order = order[probabilities[order] > 0]
        halves = detectors.to_packed(), observables.to_packed()
        symptoms, self._words = np.hstack(halves)[order], halves[0].shape[1]
        most = min(sets, _MAX_TABLE_BYTES // _set_bytes(model))
        rows, weights = _likeliest_sets(
            symptoms, probabilities[order] / (1 - probabilities[order]), most
        )
        classes = RowTable(rows.shape[1], len(rows))
        totals = np.bincount(classes.numbers(rows), weights)
        # Entered likeliest first, each syndrome gets its number from its best class.
        ranked = classes.keys[np.argsort(-totals, kind="stable")]
        self._table = RowTable(self._words, len(ranked))
        numbers = self._table.numbers(ranked[:, : self._words])
        best = ranked[np.diff(np.maximum.accumulate(numbers), prepend=-1) > 0]
        self._answers = best[:, self._words :].copy().view(np.uint8)[:, : shot_bytes(model)[1]]

    def answer(self, detectors: Array) -> Answers:
        """The table's answer where it has one, and otherwise the other decoder's."""
        shots = checked_shots(detectors, self._model.num_detectors)
        numbers = self._table.numbers(gf2.from_bytes(shots), insert=False)
        return table_answers(self._answers, numbers, self._fallback, shots)

    def decode(self, detectors: Array) -> Array:
        """The observables of `answer`."""
        return self.answer(detectors).observables
