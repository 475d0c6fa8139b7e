"""The results file: JSON Lines that are only appended, as docs/reference/results.md describes.

Each record holds the totals of one point and seed so far, never an increment. So a record that is
lost, repeated or written by two runs at once can make no count wrong.
"""

from __future__ import annotations

import codecs
import contextlib
import functools
import importlib.metadata
import json
import os
import sys
import warnings
import zlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from qeckit.estimation.error_budget import ShotSums
from qeckit.estimation.spectrum.counts import Counts
from qeckit.estimation.spectrum.estimate import Spectrum
from qeckit.estimation.spectrum.onset import Halves, Onset
from qeckit.estimation.spectrum.plan import SpectrumPlan
from qeckit.estimation.splitting.plan import Plan
from qeckit.estimation.splitting.replica import Replica, Walk, mixes_long
from qeckit.results.result import FIELDS, Result
from qeckit.support.errors import QecKitError, QecKitWarning, shorten
from qeckit.support.files import FilePath, check_writable, read_bytes
from qeckit.support.version import VERSION

FORMAT = 3
JsonObject = dict[str, Any]

_OPENING = b'{"qeckit":'
_WIDE_MARKS = codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE
_LIBRARIES = ("numpy", "numba", "stim", "pymatching", "ldpc", "tesseract-decoder")
_canonical = json.JSONEncoder(sort_keys=True, separators=(",", ":")).encode


def _checksum(record: JsonObject) -> str:
    """The code's name is left out, so that users may rename it."""
    covered = dict(record)
    covered.pop("check", None)
    covered.pop("code", None)
    return f"{zlib.crc32(_canonical(covered).encode()):08x}"


def encode(kind: str, content: JsonObject) -> bytes:
    """One line of the file."""
    record = {"qeckit": kind, "format": FORMAT} | content
    return json.dumps(record | {"check": _checksum(record)}, separators=(",", ":")).encode() + b"\n"


@functools.cache
def library_versions() -> dict[str, str]:
    """The versions of what decides a result."""
    versions = {"qeckit": VERSION, "python": sys.version.split()[0]}
    for name in _LIBRARIES:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[name] = importlib.metadata.version(name)
    return versions


def _parse(line: bytes, path: FilePath) -> JsonObject | None:
    try:
        record = json.loads(line.decode("utf-8-sig"))
    except (ValueError, RecursionError):
        return None
    if not isinstance(record, dict) or "qeckit" not in record:
        return None
    if isinstance(version := record.get("format"), int) and version > FORMAT:
        raise QecKitError(
            f"{path} has results in format {version}, and this qeckit reads up to format {FORMAT}. "
            f"Upgrade qeckit, or use another file."
        )
    is_whole = record.get("check") == _checksum(record) and isinstance(record.get("code", ""), str)
    return record if is_whole else None


def parse_records(data: bytes, path: FilePath) -> Iterator[JsonObject]:
    """The whole records. Damaged lines are reported, but for those that a killed run tore."""
    if data.startswith(_WIDE_MARKS):
        data = data.decode("utf-16", errors="replace").encode()
    damaged: list[int] = []
    is_ours, last, last_line = False, 0, b""
    for number, line in enumerate(data.splitlines(), 1):
        if not (line := line.strip(b" \t\x1a").removeprefix(codecs.BOM_UTF8)):
            continue
        if (record := _parse(line, path)) is None:
            damaged.append(number)
            is_ours |= line.startswith(_OPENING + b'"') and b'","format":' in line[:40]
        elif record["qeckit"] == "torn" and damaged[-1:] == [last]:
            damaged.pop()
        else:
            yield record
        is_ours |= record is not None
        last, last_line = number, line
    is_cut_short = _OPENING.startswith(last_line[: len(_OPENING)]) and not last_line.endswith(b'"}')
    if damaged[-1:] == [last] and is_cut_short and not data.endswith(b"\n"):
        damaged.pop()
    if damaged and not is_ours:
        raise QecKitError(
            f"{path} is not a results file of qeckit, and is left as it is. Name another file."
        )
    if damaged:
        noun = "line" if len(damaged) == 1 else "lines"
        lines = f"{noun} {shorten(', '.join(map(str, damaged)))}"
        warnings.warn(
            f"{path}: skipped the damaged {lines}, and kept the rest.", QecKitWarning, stacklevel=2
        )


def read_for_appending(path: FilePath) -> Iterator[JsonObject]:
    """The records of a file that is new, or is ours and can be added to."""
    if os.path.isfile(path) and os.access(path, os.W_OK):
        data = read_bytes(path)
    else:
        check_writable(path)
        if os.path.exists(path):
            raise QecKitError(
                f"Cannot keep results in {path}: it is not a regular file. Choose another place."
            )
        data = b""
    yield from parse_records(data, path)
    if data.startswith(_WIDE_MARKS):
        raise QecKitError(
            f"{path} was saved as UTF-16, so it cannot be added to. Save it as UTF-8."
        )


def append(path: FilePath, lines: bytes) -> None:
    """Add lines, after closing off one that a killed run left open."""
    try:
        with open(path, "a+b") as file:
            if sys.platform != "win32":
                import fcntl

                with contextlib.suppress(OSError):  # some network file systems have no locks
                    fcntl.flock(file, fcntl.LOCK_EX)
            if size := file.seek(0, os.SEEK_END):
                file.seek(size - 1)
                if file.read(1) != b"\n":
                    lines = b"\n" + encode("torn", {}) + lines
            file.write(lines)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise QecKitError(
            f"Cannot write {path}: {error.strerror}. What it holds is kept: make room or copy it "
            f"elsewhere, and run the same command again."
        ) from None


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
    if not walk.plan.scales:
        del plan["scales"]
    if walk.plan.digest is not None:
        return {"plan": plan, "replica_values": walk.replicas}
    del plan["digest"], plan["kinds"], plan["breakdown"]
    return {"plan": plan, "replica_values": [replica[:-1] for replica in walk.replicas]}


def _stored_spectrum(spectrum: Spectrum) -> JsonObject:
    plan, onset, counts = spectrum
    stored_onset = None if onset is None else onset._asdict()
    return {"plan": plan._asdict(), "onset": stored_onset, "counts": counts._asdict()}


def _spectrum_of(stored: JsonObject) -> Spectrum:
    onset = stored["onset"]
    if onset is not None:
        onset = Onset(onset["distance"], tuple(Halves(*it) for it in onset["halves"]))
    plan, counts = (_with_tuples(stored[key]) for key in ("plan", "counts"))
    return Spectrum(SpectrumPlan(**plan), onset, Counts(**counts))


class ResultRecord(NamedTuple):
    """The totals of one point, method and seed so far, under the hashes that find them again.

    `request` is None until the point is finished. Only an estimate from replicas has a `walk`,
    and only an extrapolation a `spectrum`.
    """

    result: Result
    point: str
    request: str | None
    subject: str
    circuit_hash: str
    walk: Walk | None
    versions: Mapping[str, str]
    spectrum: Spectrum | None = None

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
        if self.spectrum is not None:
            content["spectrum"] = _stored_spectrum(self.spectrum)
        if self.result.shot_sums is not None:
            content["shot_sums"] = self.result.shot_sums._asdict()
        return encode("result", content | {"versions": self.versions})

    @property
    def size(self) -> int:
        """How far the run had come, in shots, replicas or batches."""
        if self.spectrum is not None:
            return self.spectrum.counts.batches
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
    calibration: str | None

    @staticmethod
    def of(result: Result) -> NoiseLabel:
        """The noise that a result was asked for under."""
        return NoiseLabel(
            result.noise, result.bias, result.erasure_fraction, result.p, result.calibration
        )


def _as_tuple(value: Any) -> Any:
    return tuple(map(_as_tuple, value)) if isinstance(value, list) else value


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
        spectrum=_spectrum_of(stored["spectrum"]) if "spectrum" in stored else None,
    )


def typed_records(objects: Iterable[JsonObject]) -> Iterator[ExperimentRecord | ResultRecord]:
    """The records that a file's objects stand for. Other kinds are passed over."""
    for stored in objects:
        if stored["qeckit"] == "result":
            yield _result_record(stored)
        elif stored["qeckit"] == "experiment":
            yield ExperimentRecord(stored["circuit_hash"], stored["generators"], stored["circuit"])
