"""Keeping the count of some decoded shots as a result."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

from qeckit.collection.options import MemoryLimit
from qeckit.collection.points import Point, distance_label
from qeckit.estimation.task import Task
from qeckit.experiments.experiment import content_hash
from qeckit.laboratory.recorded_shots import Decoding
from qeckit.results.result import Result
from qeckit.results.storage import results_file
from qeckit.results.storage.results_file import ExperimentRecord, ResultRecord
from qeckit.results.updates import with_counts
from qeckit.support.errors import QecKitWarning
from qeckit.support.files import FilePath


def _result(point: Point, task: Task, decoding: Decoding, distance: int | None) -> Result:
    counts, profile, digest = decoding
    assert counts.errors is not None
    bracket = None
    if distance is None:
        memory = MemoryLimit.of(None, 1, workers_were_given=False)
        bracket = distance_label(point.experiment, point.p, memory)
    if bracket is not None and bracket.upper is not None and not bracket.exact:
        message = f"The circuit distance is open: {bracket}. For Λ, state it with `distance`."
        warnings.warn(message, QecKitWarning, stacklevel=4)
    labels: dict[str, Any] = point.experiment.labels(point.p)
    blank = Result(
        **labels,
        decoder=profile.decoder,
        decoder_options=profile.options,
        decoder_revision=profile.revision,
        method="recorded",
        recording=digest,
        subject=point.experiment.identity,
        tracked=task.tracked,
        d=distance,
        circuit_distance=None if bracket is None else bracket.to_json(),
        rate=0.0,
        low=0.0,
        high=1.0,
    )
    discards = counts.discards if task.postselected else None
    counted = with_counts(blank, counts.shots, counts.errors, discards)
    return replace(counted, give_ups=counts.give_ups or None)


class RecordedStore:
    """A results file, which is checked before any shot is decoded."""

    def __init__(self, path: FilePath) -> None:
        self._path = path
        self._records = list(results_file.typed_records(results_file.read_for_appending(path)))

    def add(self, point: Point, task: Task, decoding: Decoding, distance: int | None) -> None:
        """Other shots of the same circuit and decoder add to these. Simulated ones never do."""
        result = _result(point, task, decoding, distance)
        decoder = result.decoder, result.decoder_options, result.decoder_revision
        identity, subject = (
            content_hash("recorded", task.digest, *decoder),
            point.experiment.identity,
        )
        versions = results_file.library_versions()
        lines = ResultRecord(result, identity, None, subject, task.digest, None, versions).line()
        if all(record.circuit_hash != task.digest for record in self._records):
            text = None if task.circuit is None else str(task.circuit)
            lines = ExperimentRecord(task.digest, None, text).line() + lines
        results_file.append(self._path, lines)
        stored = (it for it in self._records if isinstance(it, ResultRecord))
        others = {it.result.recording: it.size for it in stored if it.point == identity}
        if result.recording not in others and others:
            warnings.warn(
                f"These shots add to the {sum(others.values()):,} of the same circuit in "
                f"{self._path}. If some of them are the same shots, store into a new file.",
                QecKitWarning,
                stacklevel=3,
            )
