"""sinter's CSV of counts, whose rows with one `strong_id` add up."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from qeckit.results.result import Result, with_counts
from qeckit.support.errors import QecKitError, printable, shorten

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
    "rounds",
    "basis",
    "extraction",
    "n",
    "k",
    "d",
    "effective_distance",
    "tracked",
    "circuit_distance",
    "decoder_options",
    "postselect",
)
_ALIASES = {
    "p": ("p", "noise_strength", "physical_error_rate", "error_rate"),
    "d": ("d", "distance"),
    "rounds": ("rounds", "r"),
    "n": ("n",),
    "k": ("k",),
    "effective_distance": ("effective_distance",),
    "tracked": ("tracked",),
}
# In sinter's usual metadata, q counts the qubits, which follow from the distance.
_NOT_IN_NAME = {"q", "code", "c", "noise", "basis", "b"}


class Counted(NamedTuple):
    """A result, and the seeds whose first shots it counts. A row that sinter wrote has None."""

    result: Result
    seeds: frozenset[int] | None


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
    except (TypeError, ValueError):
        return None
    if name == "p":
        return number if 0 <= number <= 1 else None
    return int(number) if number >= 1 and number % 1 == 0 else None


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
    if (basis := rest.get("basis", rest.get("b"))) is not None:
        labels["basis"] = str(basis).lower()
    if rest.get("noise") is not None:
        labels["noise"] = str(rest["noise"])
    words = [str(rest[key]) for key in ("code", "c") if key in rest]
    if "qeckit" in rest:
        kinds = {
            "bias": float,
            "extraction": str,
            "circuit_distance": dict,
            "decoder_options": dict,
            "postselect": bool,
        }
        labels |= {key: kind(rest[key]) for key, kind in kinds.items() if key in rest}
    else:
        words += [
            f"{key}={value}" for key, value in sorted(rest.items()) if key not in _NOT_IN_NAME
        ]
    return labels | {"code": " ".join(words) or name}


def _count(text: str) -> int:
    """Spreadsheets add separators. They also round to 1.23E+11, and that is refused."""
    return int(text.replace(",", "").replace(" ", "").removesuffix(".0"))


def _row(row: Mapping[str, str], name: str) -> Result:
    shots, errors, discards = (_count(row[key]) for key in ("shots", "errors", "discards"))
    if min(errors, discards, shots - errors - discards) < 0:
        raise ValueError("its errors and discards exceed its shots")
    labels = _labels(json.loads(row["json_metadata"]), name)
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


def _seeds(row: Mapping[str, str]) -> frozenset[int] | None:
    if '"qeckit"' not in row["json_metadata"]:
        return None
    return frozenset(map(int, re.findall(r'"seed=(\d+)"', row.get("custom_counts", ""))))


def read_rows(text: str, name: str) -> Iterator[tuple[int, str, Counted | str]]:
    """For each row: its line, its id, and its counts or what is wrong."""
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
            row = dict(zip(columns, cells, strict=False))
            if not row["strong_id"]:
                raise ValueError("its strong_id is empty")
            yield number, row["strong_id"], Counted(_row(row, name), _seeds(row))
        except KeyError as error:
            yield number, "", f"it has no {error}"
        except (ValueError, TypeError, csv.Error) as error:
            yield number, "", shorten(error)


def added(first: Result, second: Result) -> Result:
    """The result of two independent sets of shots of one experiment."""
    shots = (first.shots or 0) + (second.shots or 0)
    errors = (first.errors or 0) + (second.errors or 0)
    discards = (first.discards or 0) + (second.discards or 0)
    seconds = (first.seconds or 0) + (second.seconds or 0)
    total = with_counts(first, shots, errors, discards if discards or first.postselect else None)
    give_ups = (first.give_ups or 0) + (second.give_ups or 0)
    return replace(total, seconds=seconds, give_ups=give_ups or None, seed=None, stopped_by=None)


def csv_text(results: Mapping[str, Counted]) -> str:
    """One row for each id. The mark "qeckit" says that a row is a total, and not an increment."""
    if not results:
        raise QecKitError(
            "There are no sampled points, and sinter's CSV holds only counts. Run them with "
            "--method sample, or draw these with `qeckit plot`."
        )
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for identity, (item, seeds) in results.items():
        values = item.to_json()
        metadata = {key: values[key] for key in _LABELS if values[key] not in (None, {})}
        metadata["qeckit"] = 1
        # A leading apostrophe keeps a spreadsheet from running a name as a formula.
        names = [
            printable(it).replace("\n", " ") for it in (item.decoder or "postselection", identity)
        ]
        names = ["'" + it if it.lstrip().startswith(("=", "+", "-", "@")) else it for it in names]
        counts = item.shots, item.errors, item.discards or 0, round(item.seconds or 0, 3)
        # Rows with one id must have equal metadata, so the seeds go among the custom counts.
        marks = {f"seed={seed}": 1 for seed in sorted(seeds or ())}
        texts = (json.dumps(it, separators=(",", ":")) if it else "" for it in (metadata, marks))
        writer.writerow([*counts, *names, *texts])
    return text.getvalue()
