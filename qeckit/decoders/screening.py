"""Shots that a decoder never sees: those that no faults explain, and those that are discarded."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.components import join
from qeckit.algebra.sparse import SparseRows
from qeckit.decoders.elimination import ErasureSolver
from qeckit.decoders.protocol import (
    DISCARDED,
    GAVE_UP,
    UNEXPLAINED,
    Answers,
    Decoder,
    answers_except,
    checked_shots,
)
from qeckit.faults.arrays import split_symptoms
from qeckit.faults.heralds import Heralds, heralds_of, spanning_rows
from qeckit.faults.mechanisms import mechanisms, without_likely_faults
from qeckit.faults.model import FaultModel, shot_bytes
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, check_integer, shorten

# Light rows are used for as long as a pass over them removes this share of the columns.
_LEAST_PROGRESS = 0.02


def _of_light_rows(rows: SparseRows) -> SparseRows:
    """A row of weight two makes its columns equal, and one of weight one makes its column 0."""
    light = rows.take_rows(np.flatnonzero(rows.weights <= 2))
    first, last = light.indices[light.starts[:-1]] + 1, light.indices[light.starts[1:] - 1] + 1
    labels = np.arange(rows.width + 1)
    join(labels, first, np.where(first == last, 0, last))
    free = np.flatnonzero(labels[1:])
    components, numbers = np.unique(labels[1:][free], return_inverse=True)
    return SparseRows.from_coordinates(free, numbers, (rows.width, len(components)))


def _of_some_rows(rows: SparseRows) -> SparseRows:
    """By elimination, over few enough rows that the dense matrix is about square."""
    some = rows.take_rows(np.arange(0, rows.height, 1 + rows.height // (2 * rows.width)))
    used = np.unique(some.indices)
    unused = gf2.complement(used, rows.width)
    dense = gf2.null_space(some.take_columns(used).to_packed(), len(used))
    basis = SparseRows.from_packed(dense, len(used))
    return SparseRows.from_coordinates(
        np.append(used[basis.indices], unused),
        np.append(basis.owners, basis.height + np.arange(len(unused))),
        (rows.width, basis.height + len(unused)),
    )


def null_space(rows: SparseRows) -> SparseRows:
    """A matrix whose columns are a basis of the vectors v with rows · v = 0."""
    basis = SparseRows.identity(rows.width)
    while (rows := rows.take_rows(np.flatnonzero(rows.weights))).height:
        step = _of_light_rows(rows)
        if step.width > (1 - _LEAST_PROGRESS) * rows.width:
            step = _of_some_rows(rows)
        rows, basis = rows.times(step), basis.times(step)
    return basis


# Shots whose detection events are no sum of a model's faults.
#
# Sampling never gives one. Recorded data do, wherever the model lacks a fault that happens. A
# decoder would guess, raise or never return, so it is not shown them.


class FixedParities:
    """The parities of detectors that none of these faults flips."""

    def __init__(self, faults: SparseRows) -> None:
        self.matrix = null_space(faults)
        self._transposed = self.matrix.to_scipy().T

    def of(self, events: Array) -> Array:
        """Their values in each shot. Both have a byte for each bit."""
        return np.asarray((self._transposed @ events.T).T & 1)


class _HeraldedParities:
    """Parities that only heralded faults flip, and so only those whose heralds fired."""

    def __init__(self, heralds: Heralds) -> None:
        detectors, symptoms = split_symptoms(heralds.blind)[0], heralds.blind.outcome_symptoms
        self._heralds = heralds
        self.parities = FixedParities(
            detectors.take_rows(np.unique(symptoms[heralds.unheralded > 0]))
        )
        faults = detectors.times(self.parities.matrix).take_rows(symptoms[heralds.outcomes])
        owners, count = heralds.owners[heralds.outcomes], len(heralds.detectors)
        chosen, numbers = spanning_rows(owners, faults, faults.weights), np.arange(faults.width)
        # The solver wants an observable, and gets one that nothing flips.
        faults = faults.take_rows(chosen)._replace(width=faults.width + 1)
        self._solver = ErasureSolver(
            np.arange(count), count + numbers, owners[chosen], faults, numbers
        )

    def are_unexplained(self, shots: Array) -> Array:
        fired, events = self._heralds.split(shots)
        bits = np.hstack([fired, self.parities.of(events)])
        return ~self._solver.solve(np.packbits(bits, axis=1, bitorder="little"))[1]


class ScreenedDecoder:
    """Another decoder, which sees only the shots that some faults explain."""

    def __init__(self, model: FaultModel, inner: Decoder) -> None:
        self._model, self._inner = model, inner
        self.name, self.options = inner.name, inner.options
        self.seconds, self.revision = inner.seconds, inner.revision
        faults, self._usual_events, _ = without_likely_faults(mechanisms(model))
        possible = faults.detectors.take_rows(np.flatnonzero(faults.probabilities))
        self._parities, self._heralded = FixedParities(possible), None
        heralds = heralds_of(model)
        if heralds is not None and (found := _HeraldedParities(heralds)).parities.matrix.width:
            self._heralded = found

    def _are_unexplained(self, shots: Array) -> Array:
        found = np.zeros(len(shots), bool)
        if self._parities.matrix.width:
            events = np.unpackbits(shots, 1, self._model.num_detectors, "little")
            found |= self._parities.of(events ^ self._usual_events).any(axis=1)
        if self._heralded is not None:
            found |= self._heralded.are_unexplained(shots)
        return found

    def answer(self, detectors: Array) -> Answers:
        """A shot that is unexplained predicts no flip."""
        shots, width = (
            checked_shots(detectors, self._model.num_detectors),
            shot_bytes(self._model)[1],
        )
        return answers_except(self._inner, shots, self._are_unexplained(shots), UNEXPLAINED, width)

    def decode(self, detectors: Array) -> Array:
        """The observables of `answer`."""
        return self.answer(detectors).observables


class MismatchedDecoder(ScreenedDecoder):
    """The decoder of one model on the shots of another. It gives up on what its own cannot make."""

    def answer(self, detectors: Array) -> Answers:
        """A shot that is given up on predicts no flip."""
        answers = super().answer(detectors)
        answers.states[answers.states == UNEXPLAINED] = GAVE_UP
        return answers


# The key under which a result's decoder options list the detectors.
POSTSELECTED = "postselect_detectors"

# Runs of detectors in rising order, each with its first and its last.
DetectorRanges = tuple[tuple[int, int], ...]


def _range_of(part: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*D?([0-9]{1,18})\s*(?:-\s*D?([0-9]{1,18})\s*)?", part)
    if match is None or int(match[1]) > int(match[2] or match[1]):
        raise QecKitError(
            f"'{shorten(part)}' is no detector to post-select on. List numbers and rising ranges, "
            "as in 0,5,8-12."
        )
    return int(match[1]), int(match[2] or match[1])


def parse_detectors(detectors: str | int | Iterable[int] | None) -> DetectorRanges:
    """From numbers, or from text such as 0,5,8-12, in which a range includes both its ends."""
    if detectors is None:
        return ()
    if isinstance(detectors, str):
        ranges = list(map(_range_of, detectors.split(",")))
    else:
        numbers = detectors if isinstance(detectors, Iterable) else [detectors]
        ranges = [(number := check_integer("A detector's number", it), number) for it in numbers]
    joined: list[tuple[int, int]] = []
    for first, last in sorted(ranges):
        if joined and first <= joined[-1][1] + 1:
            joined[-1] = joined[-1][0], max(last, joined[-1][1])
        else:
            joined.append((first, last))
    return tuple(joined)


def check_detectors(ranges: DetectorRanges, count: int) -> None:
    """Refuse a detector that the experiment does not have."""
    if ranges and ranges[-1][1] >= count:
        raise QecKitError(
            f"There is no detector {ranges[-1][1]} to post-select on: the experiment has {count}, "
            "numbered from 0. Give lower numbers."
        )


class PostselectingDecoder:
    """Another decoder, which never sees the shots that are discarded.

    `retried` are further detectors to watch. They belong to the circuit, so no option lists them.
    """

    def __init__(
        self,
        model: FaultModel,
        inner: Decoder,
        ranges: DetectorRanges,
        retried: Iterable[range] = (),
    ) -> None:
        self._model, self._inner, self.options = model, inner, inner.options
        self.name, self.seconds, self.revision = inner.name, inner.seconds, inner.revision
        if ranges:
            texts = (str(first) if first == last else f"{first}-{last}" for first, last in ranges)
            self.options = inner.options | {POSTSELECTED: ",".join(texts)}
        is_watched = np.zeros(model.num_detectors, bool)
        for first, last in ranges:
            is_watched[first : last + 1] = True
        for block in retried:
            is_watched[block] = True
        self._mask = np.packbits(is_watched, bitorder="little")

    def answer(self, detectors: Array) -> Answers:
        """A shot that is discarded predicts no flip."""
        shots = checked_shots(detectors, self._model.num_detectors)
        is_discarded = np.asarray((shots & self._mask).any(axis=1))
        width = shot_bytes(self._model)[1]
        return answers_except(self._inner, shots, is_discarded, DISCARDED, width)

    def decode(self, detectors: Array) -> Array:
        """The observables of `answer`."""
        return self.answer(detectors).observables
