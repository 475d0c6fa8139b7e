"""The records of a results file as typed values, and the JSON objects that store them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from qeckit.estimation.error_budget import ShotSums
from qeckit.estimation.rare import Replica, Walk, mixes_long
from qeckit.estimation.walk_plan import Plan
from qeckit.results.result import FIELDS, Result
from qeckit.results.results_file import JsonObject, encode


class ExperimentRecord(NamedTuple):
    """What a point ran on, so that its number can be repeated. It is stored once per circuit."""

    circuit_hash: str
    generators: list[str] | None
    circuit: str | None

    def line(self) -> bytes:
        """The record as a line of the file."""
        return encode("experiment", self._asdict())


def _stored_walk(walk: Walk) -> JsonObject:
    """What only an error budget needs is left out where there is none."""
    plan = walk.plan._asdict()
    if walk.plan.core == 0:  # as in format 1, whose walks all drop one event at a time
        del plan["core"]
    if walk.plan.digest is not None:
        return {"plan": plan, "replica_values": walk.replicas}
    del plan["digest"], plan["kinds"], plan["breakdown"]
    return {"plan": plan, "replica_values": [replica[:-1] for replica in walk.replicas]}


class ResultRecord(NamedTuple):
    """The totals of one point, method and seed so far, under the hashes that find them again.

    `request` is None until the point is finished. Only an estimate from replicas has a `walk`.
    """

    result: Result
    point: str
    request: str | None
    subject: str
    circuit_hash: str
    walk: Walk | None
    versions: Mapping[str, str]

    def line(self) -> bytes:
        """The record as a line of the file."""
        content = self.result.to_json() | {
            "point": self.point,
            "request": self.request,
            "subject": self.subject,
            "circuit_hash": self.circuit_hash,
        }
        del content["pseudo_threshold"]  # it belongs to a sweep, and not to a point
        if self.walk is not None:
            content |= _stored_walk(self.walk)
        if self.result.shot_sums is not None:
            content["shot_sums"] = self.result.shot_sums._asdict()
        return encode("result", content | {"versions": self.versions})

    @property
    def size(self) -> int:
        """How far the run had come, in shots or in replicas."""
        return self.result.shots or self.result.replicas or 0

    def supersedes(self, other: ResultRecord) -> bool:
        """Whether it got further than an earlier record of its run, or as far with no less."""
        has_budget, had_budget = (it.result.observable_rates is not None for it in (self, other))
        return (self.size, has_budget) >= (other.size, had_budget)


class NoiseLabel(NamedTuple):
    """Different noise models can make one circuit, whose result then lies on each one's curve."""

    noise: str | None
    bias: float | None
    erasure_fraction: float | None
    p: float | None

    @staticmethod
    def of(result: Result) -> NoiseLabel:
        """The noise that a result was asked for under."""
        return NoiseLabel(result.noise, result.bias, result.erasure_fraction, result.p)


def _as_tuple(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value


def _with_tuples(stored: JsonObject) -> JsonObject:
    return {key: _as_tuple(value) for key, value in stored.items()}


def _result_record(stored: JsonObject) -> ResultRecord:
    # The checksum leaves out the code's name, so a whole record may lack it.
    values: JsonObject = {"code": "code"} | {key: stored[key] for key in FIELDS if key in stored}
    if values.get("bias") == "inf":
        values["bias"] = float("inf")
    if "shot_sums" in stored:
        values["shot_sums"] = ShotSums(**_with_tuples(stored["shot_sums"]))
    walk = None
    if "plan" in stored:
        replicas = [Replica(*map(_as_tuple, values)) for values in stored["replica_values"]]
        if stored["format"] == 1:  # where only its position says how a replica mixed
            replicas = [it._replace(mixed_long=mixes_long(n)) for n, it in enumerate(replicas)]
        walk = Walk(Plan(**_with_tuples(stored["plan"])), tuple(replicas))
    return ResultRecord(
        result=Result(**values),
        point=stored["point"],
        request=stored["request"],
        subject=stored["subject"],
        circuit_hash=stored["circuit_hash"],
        walk=walk,
        versions=stored["versions"],
    )


def typed_records(objects: Iterable[JsonObject]) -> Iterator[ExperimentRecord | ResultRecord]:
    """The records that a file's objects stand for. Other kinds are passed over."""
    for stored in objects:
        if stored["qeckit"] == "result":
            yield _result_record(stored)
        elif stored["qeckit"] == "experiment":
            yield ExperimentRecord(stored["circuit_hash"], stored["generators"], stored["circuit"])
