"""sinter's CSV of counts, whose rows with one `strong_id` add up."""

from __future__ import annotations

import csv
import hashlib
import io
import json
import re
import warnings
from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from qeckit.results.choosing import flattened
from qeckit.results.result import Result
from qeckit.results.updates import Counted, total_of, with_counts
from qeckit.support.errors import (
    QecKitError,
    QecKitWarning,
    check_integer,
    report_ignored,
    shorten,
)
from qeckit.support.tables import spreadsheet_text

_COLUMNS = (
    "shots",
    "errors",
    "discards",
    "seconds",
    "decoder",
    "strong_id",
    "json_metadata",
    "custom_counts",
)
_LABELS = (
    "code",
    "noise",
    "p",
    "bias",
    "erasure_fraction",
    "calibration",
    "recording",
    "rounds",
    "basis",
    "extraction",
    "schedule",
    "program",
    "qubits",
    "n",
    "k",
    "d",
    "effective_distance",
    "tracked",
    "circuit_distance",
    "decoder_options",
    "postselect",
    "acceptance",
    "acceptance_low",
    "acceptance_high",
    "subject",
    "decoder_revision",
    "sampler_revision",
)
_ALIASES = {
    "p": ("p", "noise_strength", "physical_error_rate", "error_rate"),
    "d": ("d", "distance"),
    "rounds": ("rounds", "r"),
    "n": ("n",),
    "k": ("k",),
    "effective_distance": ("effective_distance",),
    "tracked": ("tracked", "observables", "num_observables"),
}
# In sinter's usual metadata, q counts the qubits, which follow from the distance.
_NOT_IN_NAME = {"q", "code", "c", "noise", "basis", "b"}
# Custom counts survive sinter's merging, and their names say what each row held before it.
_SEED = re.compile(r"seed=(\d+)")
_PART = re.compile(r"seeds=(\d+(?:\+\d+)*) shots=(\d+) errors=(\d+) discards=(\d+)")


class Row(NamedTuple):
    """The counts on one line. An export has a part for each seed, and parts may overlap."""

    line: int
    point: str
    parts: list[Counted]
    is_export: bool
    # None if the row does not say.
    tracked: int | None


class Fault(NamedTuple):
    """Why a line cannot be used."""

    line: int
    cause: str


def is_sinter_csv(head: str) -> bool:
    """Whether text starts with sinter's header."""
    lines = [
        line for line in head.splitlines() if line.strip() and not line.startswith(("sep=", "#"))
    ]
    return (
        bool(lines)
        and all(name in lines[0].lower() for name in ("shots", "errors", "strong_id"))
        and "{" not in lines[0]
    )


def _number(value: Any, name: str) -> float | None:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    if name == "p":
        return number if 0 <= number <= 1 else None
    return int(number) if number >= 1 and number % 1 == 0 else None


def _path(entry: tuple[str, Any]) -> list[str]:
    return entry[0].split(".")


def _labels(metadata: Any, name: str) -> dict[str, Any]:
    """Metadata that has no place of its own goes into the name, which keeps curves apart."""
    if not isinstance(metadata, dict):
        return {"code": name if metadata is None else str(metadata)}
    labels: dict[str, Any] = {}
    rest = dict(metadata)
    for label, keys in _ALIASES.items():
        for key in keys:
            if label not in labels and (value := _number(rest.get(key), label)) is not None:
                labels[label] = value
                del rest[key]
    if "k" in labels:  # a memory experiment has an observable for each logical qubit
        labels.setdefault("tracked", labels["k"])
    if (basis := rest.get("basis", rest.get("b"))) is not None:
        labels["basis"] = str(basis).lower()
    if rest.get("noise") is not None:
        labels["noise"] = str(rest["noise"])
    words = [str(rest[key]) for key in ("code", "c") if key in rest]
    if "qeckit" in rest:
        kinds = {
            "bias": float,
            "erasure_fraction": float,
            "calibration": str,
            "recording": str,
            "extraction": str,
            "schedule": str,
            "program": str,
            "qubits": int,
            "circuit_distance": dict,
            "decoder_options": dict,
            "postselect": bool,
            "acceptance": float,
            "acceptance_low": float,
            "acceptance_high": float,
            "subject": str,
            "decoder_revision": int,
            "sampler_revision": int,
        }
        labels |= {key: kind(rest[key]) for key, kind in kinds.items() if key in rest}
    else:
        others = flattened({key: rest[key] for key in rest if key not in _NOT_IN_NAME})
        words += [f"{key}={value}" for key, value in sorted(others, key=_path)]
        labels["metadata"] = metadata
    return labels | {"code": " ".join(words) or name}


def _count(text: str) -> int:
    """Spreadsheets add separators. They also round to 1.23E+11, and that is refused."""
    return int(text.replace(",", "").replace(" ", "").removesuffix(".0"))


def _result(row: Mapping[str, str], labels: dict[str, Any]) -> Result:
    shots, errors, discards = (_count(row[key]) for key in ("shots", "errors", "discards"))
    if min(errors, discards, shots - errors - discards) < 0:
        raise ValueError("its errors and discards exceed its shots")
    postselect = labels.get("postselect", False)
    uncounted = Result(
        **labels,
        decoder=None if postselect else row["decoder"].removeprefix("'"),
        method="sample",
        rate=0.0,
        low=0.0,
        high=1.0,
        seconds=float(row["seconds"].replace(",", ".")),
    )
    return with_counts(uncounted, shots, errors, discards if discards or postselect else None)


def _parts(total: Result, marks: dict[str, int]) -> list[Counted]:
    """What an exported row is the sum of. sinter adds rows even if they share a seed."""
    parts, listed = [], [0, 0, 0]
    for mark, times in marks.items():
        if found := _PART.fullmatch(mark):
            shots, errors, discards = counts = [int(it) for it in found.groups()[1:]]
            listed = [so_far + times * count for so_far, count in zip(listed, counts, strict=True)]
            part = with_counts(total, shots, errors, None if total.discards is None else discards)
            seconds = (total.seconds or 0) * (shots / max(1, total.shots or 0))
            seeds = frozenset(map(int, found[1].split("+")))
            parts.append(Counted(replace(part, seconds=seconds), seeds))
    if parts and listed == [total.shots, total.errors, total.discards or 0]:
        return parts
    times_of = {int(it[1]): times for mark, times in marks.items() if (it := _SEED.fullmatch(mark))}
    if repeated := [seed for seed, times in times_of.items() if times > 1]:
        raise ValueError(f"it counts seed {repeated[0]} twice: use the unmerged files")
    return [Counted(total, frozenset(times_of))]


def _may_be_assumed(exported: Mapping[str, Any]) -> bool:
    """Exports up to release 0.2.0 wrote "tracked": 1 for a row of sinter's that did not say.

    Such a row has none of the labels that qeckit's own runs have, and now `observables` if known.
    """
    evidence = ("observables", "k", "subject", "circuit_distance")
    return exported.get("tracked") == 1 and not any(key in exported for key in evidence)


def _row(line: int, row: Mapping[str, str], name: str) -> Row:
    if not row["strong_id"]:
        raise ValueError("its strong_id is empty")
    metadata = json.loads(row["json_metadata"])
    labels = _labels(metadata, name)
    total, tracked = _result(row, labels), labels.get("tracked")
    if not isinstance(metadata, dict) or "qeckit" not in metadata:
        parts = [Counted(total, frozenset())]
        return Row(line, row["strong_id"], parts, is_export=False, tracked=tracked)
    marks = dict(json.loads(row.get("custom_counts") or "{}"))
    # In the exports of release 0.1.0, the id is the point.
    point = str(metadata.get("point", row["strong_id"]))
    if _may_be_assumed(metadata):
        tracked = None
    return Row(line, point, _parts(total, marks), is_export=True, tracked=tracked)


def read_rows(text: str, name: str) -> Iterator[Row | Fault]:
    """Each line but the headers."""
    columns: list[str] = []
    delimiter = ","
    for number, line in enumerate(text.splitlines(), 1):
        if not line.strip(" \t,;") or line.startswith(("sep=", "#")):
            continue
        if is_header := is_sinter_csv(line):
            delimiter = max(",;\t", key=line.count)
        try:
            cells = [
                cell.strip()
                for cell in next(
                    csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True)
                )
            ]
            if is_header:
                columns = [cell.lower() for cell in cells]
                continue
            yield _row(number, dict(zip(columns, cells, strict=False)), name)
        except KeyError as error:
            yield Fault(number, f"it has no {error}")
        except (ValueError, TypeError, OverflowError, RecursionError, csv.Error) as error:
            yield Fault(number, shorten(error))


def _marks(parts: list[Counted]) -> dict[str, int]:
    marks: dict[str, int] = {}
    for item, seeds in parts:
        marks |= {f"seed={seed}": 1 for seed in sorted(seeds)}
        if seeds:
            counts = f"shots={item.shots} errors={item.errors} discards={item.discards or 0}"
            marks[f"seeds={'+'.join(map(str, sorted(seeds)))} {counts}"] = 1
    return marks


def csv_text(results: Mapping[str, list[Counted]], unknown: Container[str]) -> str:
    """One row for each point. The mark "qeckit" says that a row is a total, not an increment.

    The `unknown` points are those of which nobody has said how many operators they track.
    """
    if not results:
        raise QecKitError(
            "There are no sampled points, and sinter's CSV holds only counts. Write a table of "
            "every point with `format='table'`, or run them with `method='sample'`."
        )
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for point, parts in results.items():
        item = total_of(parts)
        values = item.to_json()
        metadata = {key: values[key] for key in _LABELS if values.get(key) not in (None, {})}
        if point in unknown:
            del metadata["tracked"]
        elif _may_be_assumed(metadata):
            metadata["observables"] = item.tracked
        metadata |= {"point": point, "qeckit": 1}
        # sinter refuses rows with one id and different metadata, so the id is a hash of that.
        identity = hashlib.sha256(json.dumps([item.decoder, metadata], sort_keys=True).encode())
        decoder = spreadsheet_text(item.decoder or "postselection")
        counts = item.shots, item.errors, item.discards or 0, round(item.seconds or 0, 3)
        objects = metadata, _marks(parts)
        texts = (json.dumps(it, separators=(",", ":")) if it else "" for it in objects)
        writer.writerow([*counts, decoder, identity.hexdigest(), *texts])
    return text.getvalue()


class TrackedOperators:
    """What the files say of each point. The user's `observables` serves for the others."""

    def __init__(self, observables: int | None) -> None:
        self._given = None
        if observables is not None:
            self._given = check_integer("The number of observables", observables, 1)
        self._stated: dict[str, int] = {}
        self._silent: set[str] = set()

    def note(self, point: str, tracked: int | None) -> None:
        """Take in what one row or record says, which is None if it says nothing."""
        if tracked is None:
            self._silent.add(point)
        else:
            self._stated[point] = tracked

    def check_given_is_used(self) -> None:
        """Report a number that no point takes, unless it only repeats what all of them say."""
        stated = set(self._stated.values())
        if self._given is None or self._silent - self._stated.keys() or stated == {self._given}:
            return
        listed = shorten(", ".join(map(str, sorted(stated))))
        report_ignored("observables", f"every result says how many it tracks ({listed})")

    def is_unknown(self, point: str) -> bool:
        """Whether neither a file nor the user has said."""
        return self._given is None and point not in self._stated

    def put_on(self, point: str, item: Result) -> Result:
        """The result with the number, if its own row lacked one and it is known."""
        tracked = self._stated.get(point, self._given)
        if tracked is None or point not in self._silent:
            return item
        return replace(item, tracked=tracked)


def warn_of_assumed_operators(results: list[Result]) -> None:
    """Of these results, which are taken to track one operator, name those where it matters."""
    affected = [item for item in results if (item.rounds or 1) > 1]
    if not affected:
        return
    names = shorten(", ".join(dict.fromkeys(item.code for item in affected)), 100)
    message = (
        f"{len(affected)} point(s) of {names} do not say how many observables they track. Their "
        "rates per round, and what follows from those, assume 1 and are wrong for more. Give the "
        "number with `observables=K`."
    )
    warnings.warn(message, QecKitWarning, stacklevel=3)
