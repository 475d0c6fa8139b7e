"""What a results file knows of a sweep's points, and the records that add to it."""

from __future__ import annotations

import hashlib
import json
from collections import defaultdict
from typing import Any

from qeckit.estimation.rare import Plan, Replica
from qeckit.results import results_file
from qeckit.results.records import noise_label, replicas_of, result_of
from qeckit.results.result import Result
from qeckit.results.results_file import Record
from qeckit.runs.limits import Limits
from qeckit.runs.sampling import Tally
from qeckit.support.files import FilePath


def content_hash(*parts: Any) -> str:
    """A name for plain values that depends on nothing else."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


class Ledger:
    """With no path it knows nothing and keeps nothing.

    A *point* names a circuit with the decoder that ran. A *request* names a circuit with what was
    asked, limits included, which is known before anything slow is built.
    """

    def __init__(self, path: FilePath | None) -> None:
        self.path = path
        self._described: set[str] = set()
        self._finished: dict[tuple[str, int | None], Record] = {}
        self._tallies: dict[tuple[str, str, int], list[Tally]] = defaultdict(list)
        self._walks: dict[tuple[str, int], Record] = {}
        self._labelled: set[tuple[Any, ...]] = set()
        self._seeds: dict[str | None, int] = {}
        if path is not None:
            for record in results_file.read_for_appending(path):
                self._enter(record)

    def _enter(self, record: Record) -> None:
        if record["qeckit"] == "experiment":
            self._described.add(record["circuit_hash"])
        if record["qeckit"] != "result":
            return
        point, method, seed = record["point"], record["method"], record["seed"]
        self._labelled.add((point, noise_label(record)))
        if record["request"] is not None:
            self._finished[record["request"], seed] = record
        if seed is not None:
            self._seeds[record["circuit_hash"]] = self._seeds[None] = seed
        if method == "rare":
            known = self._walks.get((point, seed), record)
            self._walks[point, seed] = max(record, known, key=lambda it: it["replicas"])
        elif method != "exact":
            counts = record["shots"], record["errors"], record["discards"] or 0, record["seconds"]
            self._tallies[point, method, seed].append(
                Tally(*counts, record["stopped_by"] == "max_errors")
            )

    def seed(self, circuit_hash: str) -> int | None:
        """The seed that the circuit last ran with, or else the file's latest."""
        return self._seeds.get(circuit_hash, self._seeds.get(None))

    def _answer(self, request: str, seed: int) -> Record | None:
        return self._finished.get((request, seed)) or self._finished.get((request, None))

    def finished(self, request: str, seed: int) -> Result | None:
        """The answer to the same request, if a run got to its end."""
        record = self._answer(request, seed)
        return None if record is None else result_of(record)

    def relabel(self, request: str, seed: int, result: Result) -> None:
        """Append a finished answer again, if it was asked for under another noise model."""
        record = (self._answer(request, seed) or {}) | result.to_json()
        if self.path is not None and (record["point"], noise_label(record)) not in self._labelled:
            content = {key: value for key, value in record.items() if key != "check"}
            results_file.append(self.path, results_file.encode("result", content))
            self._enter(record)

    def tally(self, point: str, method: str, seed: int, limits: Limits) -> Tally:
        """The furthest counts that a fresh run with these limits would pass through."""
        known = self._tallies.get((point, method, seed), ())
        return max((tally for tally in known if tally.lies_within(limits)), default=Tally())

    def walk(self, point: str, seed: int) -> tuple[Plan | None, list[Replica], float]:
        """The plan, the replicas and the seconds of a rare-event estimate so far."""
        record = self._walks.get((point, seed))
        return (None, [], 0.0) if record is None else (*replicas_of(record), record["seconds"])

    def save(self, result: Result, keys: Record, description: Record) -> None:
        """Append a result, after the description of its circuit if that is new."""
        assert self.path is not None
        record = result.to_json() | keys | {"versions": results_file.library_versions()}
        lines = results_file.encode("result", record)
        if keys["circuit_hash"] not in self._described:
            lines = results_file.encode("experiment", description) + lines
        results_file.append(self.path, lines)
        self._described.add(keys["circuit_hash"])
        self._enter({"qeckit": "result"} | record)
