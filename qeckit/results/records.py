"""The records of a results file as typed values, and the JSON objects that store them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from qeckit.estimation.rare import Plan, Replica, Walk, mixes_long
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


class ResultRecord(NamedTuple):
    """The totals of one point, method and seed so far, under the hashes that find them again.

    `request` is None until the point is finished. Only a rare-event estimate has a `walk`.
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
            content["plan"] = self.walk.plan._asdict()
            content["replica_values"] = self.walk.replicas
        return encode("result", content | {"versions": self.versions})

    @property
    def size(self) -> int:
        """How far the run had come, in shots or in replicas."""
        return self.result.shots or self.result.replicas or 0


class NoiseLabel(NamedTuple):
    """Different noise models can make one circuit, whose result then lies on each one's curve."""

    noise: str | None
    bias: float | None
    p: float | None

    @staticmethod
    def of(result: Result) -> NoiseLabel:
        """The noise that a result was asked for under."""
        return NoiseLabel(result.noise, result.bias, result.p)


def _result_record(stored: JsonObject) -> ResultRecord:
    # The checksum leaves out the code's name, so a whole record may lack it.
    values: JsonObject = {"code": "code"} | {key: stored[key] for key in FIELDS if key in stored}
    if values.get("bias") == "inf":
        values["bias"] = float("inf")
    walk = None
    if stored["method"] == "rare":
        replicas = [Replica(*values) for values in stored["replica_values"]]
        if stored["format"] == 1:  # where only its position says how a replica mixed
            replicas = [it._replace(mixed_long=mixes_long(n)) for n, it in enumerate(replicas)]
        walk = Walk(Plan(**stored["plan"]), tuple(replicas))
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
