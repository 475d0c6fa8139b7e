"""Reading results files and sinter's CSV, and merging them so that no shot counts twice."""

from __future__ import annotations

import functools
import os
import warnings
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from qeckit.estimation.rare import Replica, Walk
from qeckit.results.curves import unique_name
from qeckit.results.records import NoiseLabel, ResultRecord, typed_records
from qeckit.results.result import Result, with_walk
from qeckit.results.result_tables import Results
from qeckit.results.results_file import parse_records
from qeckit.results.sinter_csv import Counted, added, csv_text, is_sinter_csv, read_rows
from qeckit.support.errors import QecKitError, QecKitWarning
from qeckit.support.files import (
    FilePath,
    check_writable,
    decode,
    naming,
    read_bytes,
    write_atomically,
)

Paths = FilePath | Iterable[FilePath]

# Enough of a file to hold sinter's header, also after a spreadsheet's comments.
_HEADER_BYTES = 4000
_MOST_LISTED_FAULTS = 3
# An estimate that has not converged may miss, so it wins only with a far narrower interval.
_UNCONVERGED_PENALTY = 4


def _merge_seeds(records: list[ResultRecord]) -> Result:
    """Different seeds are independent, so their shots or their replicas add up."""
    first = records[0].result
    if len(records) == 1 or first.method == "exact":
        return first
    if first.method != "rare":
        return functools.reduce(added, (record.result for record in records))
    walks = [record.walk for record in records if record.walk is not None]
    plan = max(walks, key=lambda walk: len(walk.replicas)).plan
    replicas: list[Replica] = []
    for walk in walks:
        # Replicas estimate one thing only if the same sets were summed exactly.
        if walk.plan.listed == plan.listed:
            replicas += walk.replicas
    seconds = sum(record.result.seconds or 0 for record in records)
    merged = with_walk(first, Walk(plan, tuple(replicas)))
    return replace(merged, seconds=seconds, seed=None, stopped_by=None)


def _merge_totals(first: Counted, second: Counted) -> Counted:
    """Totals with no seed in common add up. Otherwise they may overlap, and the larger stands."""
    if first.seeds and second.seeds and first.seeds.isdisjoint(second.seeds):
        return Counted(added(first.result, second.result), first.seeds | second.seeds)
    larger, smaller = sorted((first, second), key=lambda it: -(it.result.shots or 0))
    if (smaller.seeds or frozenset()) - (larger.seeds or frozenset()):
        message = (
            f"Two totals of {larger.result.code} share only some seeds, so the smaller was left "
            "out. Merge the .jsonl files that they came from instead."
        )
        warnings.warn(message, QecKitWarning, stacklevel=2)
    return larger


def _may_be_one_experiment(first: Result, second: Result) -> bool:
    return (first.p, first.d, first.decoder) == (second.p, second.d, second.decoder)


class _Collection:
    """For each point and method, the furthest record of each seed."""

    def __init__(self, paths: Paths) -> None:
        self.paths = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
        self.noise_labels: dict[str, dict[NoiseLabel, None]] = defaultdict(dict)
        self._records: dict[tuple[str, str], dict[int | None, ResultRecord]] = defaultdict(dict)
        self._rows: dict[str, Counted] = {}
        self._lines: set[tuple[str, Result, float | None]] = set()
        for path in self.paths:
            self._add_file(path)
        if not self._records and not self._rows:
            names = ", ".join(map(str, self.paths)) or "no files"
            raise QecKitError(
                f"There are no results in {names}. Write some with `qeckit simulate --out FILE`."
            )

    def _add_file(self, path: FilePath) -> None:
        data = read_bytes(path)
        if is_sinter_csv(data[:_HEADER_BYTES].replace(b"\0", b"").decode("ascii", "ignore")):
            with naming(path):
                self._add_rows(decode(data), path)
        elif Path(path).suffix.lower() == ".csv" and not data.startswith(b"{"):
            raise QecKitError(
                f"{path} does not start with sinter's header. Make its first line: "
                "shots,errors,discards,seconds,decoder,strong_id,json_metadata"
            )
        else:
            for record in typed_records(parse_records(data, path)):
                if isinstance(record, ResultRecord):
                    self._add_record(record)

    def _add_record(self, record: ResultRecord) -> None:
        result = record.result
        self.noise_labels[record.point][NoiseLabel.of(result)] = None
        seeds = self._records[record.point, result.method]
        if result.seed not in seeds or record.size >= seeds[result.seed].size:
            seeds[result.seed] = record

    def _add_rows(self, text: str, path: FilePath) -> None:
        """A row that an earlier file had, to the very seconds, is a copy of that row."""
        lines, faults = set(), []
        for number, identity, row in read_rows(text, Path(path).stem):
            if isinstance(row, str):
                faults.append(f"line {number} ({row})")
                continue
            item, known = row.result, self._rows.setdefault(identity, row)
            lines.add(line := (identity, replace(item, code=""), item.seconds))
            if known is row:
                continue
            if row.seeds is not None:
                self._rows[identity] = _merge_totals(known, row)
            elif not _may_be_one_experiment(known.result, item):
                faults.append(f"line {number} (its strong_id is that of another experiment)")
            elif line not in self._lines:
                self._rows[identity] = known._replace(result=added(known.result, item))
        self._lines |= lines
        if faults:
            listed = ", ".join(faults[:_MOST_LISTED_FAULTS])
            if len(faults) > _MOST_LISTED_FAULTS:
                listed += f" and {len(faults) - _MOST_LISTED_FAULTS} more"
            warnings.warn(
                f"{path}: skipped the damaged {listed}, and kept the rest.",
                QecKitWarning,
                stacklevel=2,
            )

    def by_point(self) -> dict[str, list[Counted]]:
        """The result of each method for each point."""
        points: dict[str, dict[str, Counted]] = defaultdict(dict)
        names: dict[str, object] = {}
        for (point, method), seeds in self._records.items():
            item = _merge_seeds(records := list(seeds.values()))
            item = replace(item, code=unique_name(item.code, records[0].subject, names))
            points[point][method] = Counted(item, frozenset(it for it in seeds if it is not None))
        for point, row in self._rows.items():
            known = points[point].get("sample")
            points[point]["sample"] = row if known is None else _merge_totals(known, row)
        return {point: list(found.values()) for point, found in points.items()}


def _doubt(item: Result) -> tuple[bool, bool, float]:
    """Sorts exact rates first, walks that saw nothing last, and the rest by their intervals."""
    width, saw_nothing = item.high - item.low, False
    if item.converged is False:
        width *= _UNCONVERGED_PENALTY
        saw_nothing = item.rate == 0
    return item.method != "exact", saw_nothing, width


def load_results(paths: Paths) -> Results:
    """One result for each point in these results files or CSV files of sinter.

    Runs with different seeds add up, and a run that is there twice counts once. Where a point was
    run with several methods, the one with the narrowest interval is taken.

    >>> import qeckit as qk
    >>> for seed in (1, 2, 2):
    ...     _ = qk.simulate("steane", p=0.1, max_shots=1000, seed=seed, out="steane.jsonl")
    >>> load_results("steane.jsonl")[0].shots
    2000
    """
    collection, results = _Collection(paths), Results()
    for point, found in collection.by_point().items():
        best = min((it.result for it in found), key=_doubt)
        labels = collection.noise_labels[point]
        relabelled = [replace(best, noise=noise, bias=bias, p=p) for noise, bias, p in labels]
        results += relabelled if len(labels) > 1 else [best]
    return results


def export_results(paths: Paths, output: FilePath) -> None:
    """Write the sampled points of these files as a CSV that sinter reads.

    >>> import qeckit as qk
    >>> _ = qk.simulate("steane", p=0.1, max_shots=1000, out="steane.jsonl")
    >>> export_results("steane.jsonl", "steane.csv")
    >>> load_results("steane.csv")[0].shots
    1000
    """
    if Path(output).suffix.lower() != ".csv":
        raise QecKitError(f"The export is a CSV, and {output} has another ending. End it in .csv.")
    check_writable(output)
    collection, sampled = _Collection(paths), {}
    if os.path.exists(output) and any(os.path.samefile(output, it) for it in collection.paths):
        raise QecKitError(f"The export would replace {output}, which it reads. Name another file.")
    points = collection.by_point()
    for point, found in points.items():
        best = max(found, key=lambda it: it.result.shots or 0)
        if best.result.shots:
            sampled[point] = best
    write_atomically(output, csv_text(sampled))
    if left := len(points) - len(sampled):
        warnings.warn(
            f"Left out {left} exact or rare-event point(s), which have no counts.",
            QecKitWarning,
            stacklevel=2,
        )
