"""Reading results files and sinter's CSV, and merging them so that no shot counts twice."""

from __future__ import annotations

import hashlib
import os
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from qeckit.circuits.circuit import Circuit
from qeckit.estimation.splitting.replica import Walk
from qeckit.faults.model import count_observables
from qeckit.results.curves import unique_name, without_budget
from qeckit.results.result import Origin, Result, settings_of
from qeckit.results.storage.results_file import (
    NoiseLabel,
    ResultRecord,
    parse_records,
    typed_records,
)
from qeckit.results.storage.sinter_csv import (
    TrackedOperators,
    csv_text,
    is_sinter_csv,
    warn_of_assumed_operators,
)
from qeckit.results.storage.sinter_files import SinterFile, summed_increments
from qeckit.results.tables import Results
from qeckit.results.updates import (
    Counted,
    independent_parts,
    says_more_than_fit,
    total_of,
    with_spectrum,
    with_walk,
    with_walk_budget,
)
from qeckit.support.errors import QecKitError, QecKitWarning, shorten
from qeckit.support.files import (
    FilePath,
    decode,
    naming,
    read_bytes,
)

Paths = FilePath | Iterable[FilePath]

# Enough of a file to hold sinter's header, also after a spreadsheet's comments.
_HEADER_BYTES = 4000
# An extrapolation, or an estimate that has not converged, may miss. So it wins only with a far
# narrower interval.
_UNCERTAIN_PENALTY = 4
_PILOT_FAILURES = 10


def _merge_walks(records: list[ResultRecord]) -> Result:
    """Different seeds are independent, so their replicas add up."""
    first = records[0].result
    if len(records) == 1 or first.method == "exact":
        return first
    longest = max(records, key=lambda record: record.size)
    first = replace(first, tuned_at=longest.result.tuned_at)
    # Replicas estimate one thing only with one decoder, and if the same sets were summed exactly.
    records = [record for record in records if record.result.tuned_at == first.tuned_at]
    walks = [record.walk for record in records if record.walk is not None]
    plan = max(walks, key=lambda walk: len(walk.replicas)).plan
    replicas = [it for walk in walks if walk.plan.listed == plan.listed for it in walk.replicas]
    seconds = sum(record.result.seconds or 0 for record in records)
    whole = Walk(plan, tuple(replicas))
    if any(walk.plan.digest != plan.digest for walk in walks):
        whole = whole.without_budget()
    merged = with_walk_budget(with_walk(first, whole), whole)
    return replace(merged, seconds=seconds, seed=None, stopped_by=None)


def _merge_spectra(records: list[ResultRecord]) -> Result:
    """Batches of different seeds add up, if they have one decoder and the same weights."""
    first, *others = sorted(records, key=lambda record: -record.size)
    if (spectrum := first.spectrum) is None:
        return first.result
    seconds, counts = first.result.seconds or 0.0, spectrum.counts
    for record in others:
        if record.spectrum is None or record.result.tuned_at != first.result.tuned_at:
            continue
        if record.spectrum.plan.weights[: len(spectrum.plan.weights)] == spectrum.plan.weights:
            seconds, counts = (
                seconds + (record.result.seconds or 0),
                counts.plus(record.spectrum.counts),
            )
    if counts == spectrum.counts:
        return first.result
    merged = with_spectrum(first.result, spectrum._replace(counts=counts))
    return replace(merged, seconds=seconds, seed=None, stopped_by=None)


class _Labelled(NamedTuple):
    """What the latest run under one noise model called a point, and the file that says so."""

    code: str
    subject: str | None
    rounds: int | None
    effective_distance: int | None
    path: FilePath


class _Collection:
    """For each point and method, the furthest record of each seed."""

    def __init__(self, paths: Paths, observables: int | None) -> None:
        self.operators = TrackedOperators(observables)
        self.paths = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
        self._labels: dict[str, dict[NoiseLabel, _Labelled]] = defaultdict(dict)
        self._records: dict[tuple[str, str], dict[int | None, ResultRecord]] = defaultdict(dict)
        self._rows: dict[str, list[Counted]] = defaultdict(list)
        self._tables: list[SinterFile] = []
        self._tracked: dict[str, int] = {}
        self._names: dict[str, object] = {}
        for path in self.paths:
            self._add_file(path)
        for point, total in summed_increments(self._tables).items():
            self._rows[point].append(total)
        self._check_not_empty()
        self.operators.check_given_is_used()

    def _check_not_empty(self) -> None:
        bare = [str(it.path) for it in self._tables if not it.rows and not it.faults]
        cause = f"{', '.join(bare)}: there is sinter's header, but no row of counts below it."
        if self._records or self._rows:
            if bare:
                warnings.warn(cause, QecKitWarning, stacklevel=4)
        elif bare:
            raise QecKitError(f"{cause} Let the run that writes it finish a batch.")
        elif self._tables:
            names = ", ".join(str(table.path) for table in self._tables)
            first = self._tables[0].faults[0]
            raise QecKitError(
                f"No row of {names} can be used, as for line {first.line} ({first.cause})."
            )
        else:
            names = ", ".join(map(str, self.paths)) or "no files"
            raise QecKitError(
                f"There are no results in {names}. Write some with `qeckit simulate --out FILE`."
            )

    def _add_file(self, path: FilePath) -> None:
        data = read_bytes(path)
        if is_sinter_csv(data[:_HEADER_BYTES].replace(b"\0", b"").decode("ascii", "ignore")):
            with naming(path):
                self._add_table(SinterFile.parse(decode(data), path))
        elif Path(path).suffix.lower() == ".csv" and not data.startswith(b"{"):
            raise QecKitError(
                f"{path} does not start with sinter's header. Make its first line: "
                "shots,errors,discards,seconds,decoder,strong_id,json_metadata"
            )
        else:
            for record in typed_records(parse_records(data, path)):
                if isinstance(record, ResultRecord):
                    self._add_record(record, path)
                elif record.circuit is not None:
                    self._tracked[record.circuit_hash] = _observables_in(record.circuit)

    def _add_table(self, table: SinterFile) -> None:
        self._tables.append(table)
        for row in table.rows:
            self.operators.note(row.point, row.tracked)
            if row.is_export:
                self._rows[row.point] += row.parts
                self._add_labels(row.point, row.parts[0].result, table.path)

    def _add_record(self, record: ResultRecord, path: FilePath) -> None:
        # Release 0.1.0 also counted the indices of observables that a circuit skips.
        tracked = self._tracked.get(record.circuit_hash, record.result.tracked)
        result = replace(record.result, tracked=tracked)
        self.operators.note(record.point, tracked)
        self._add_labels(record.point, result, path)
        seeds = self._records[record.point, result.method]
        # Recorded shots have no seed, and their hash tells them apart in the same way.
        seed = result.seed if result.recording is None else int(result.recording, 16)
        if seed not in seeds or record.supersedes(seeds[seed]):
            seeds[seed] = record._replace(result=result)

    def _add_labels(self, point: str, item: Result, path: FilePath) -> None:
        """A circuit's rounds are only the user's word, so a later word corrects an earlier one."""
        labels, noise = self._labels[point], NoiseLabel.of(item)
        latest = _Labelled(item.code, item.subject, item.rounds, item.effective_distance, path)
        known = labels.get(noise, latest)
        if item.rounds is None:
            latest = latest._replace(rounds=known.rounds, path=known.path)
        elif known.rounds not in (None, item.rounds) and known.path != path:
            message = (
                f"{shorten(item.code)} has {known.rounds} rounds in {known.path}, and "
                f"{item.rounds} in {path}. The number in the later file is used, so name the "
                "right file last."
            )
            warnings.warn(message, QecKitWarning, stacklevel=2)
        labels[noise] = latest._replace(subject=item.subject or known.subject)

    def by_point(self) -> dict[str, list[list[Counted]]]:
        """For each point and method, the independent parts of its result."""
        points: dict[str, dict[str, list[Counted]]] = defaultdict(dict)
        for (point, method), seeds in self._records.items():
            if method in ("exact", "rare"):
                parts = [Counted(_merge_walks(list(seeds.values())), frozenset())]
            elif method == "spectrum":
                parts = [Counted(_merge_spectra(list(seeds.values())), frozenset())]
            else:
                parts = [Counted(it.result, frozenset({seed or 0})) for seed, it in seeds.items()]
            points[point][method] = parts
        for point, rows in self._rows.items():
            points[point]["sample"] = independent_parts(points[point].get("sample", []) + rows)
        return {point: list(found.values()) for point, found in points.items()}

    def labelled(self, point: str, item: Result) -> list[Result]:
        """A point's result under each noise model that it was asked for under."""
        item, found = self.operators.put_on(point, item), []
        for noise, it in self._labels[point].items():
            own = replace(item, **noise._asdict(), rounds=it.rounds, subject=it.subject)
            name = item.code if it.subject == item.subject else it.code
            if it.subject is not None:
                name = unique_name(name, without_budget(it.subject), self._names)
            found.append(replace(own, code=name, effective_distance=it.effective_distance))
        return found or [item]


def _doubt(item: Result) -> tuple[bool, bool, float]:
    """Sorts exact rates first, walks that saw nothing last, and the rest by their intervals."""
    width, saw_nothing = item.high - item.low, False
    if item.converged is False or item.extrapolated:
        width *= _UNCERTAIN_PENALTY
        saw_nothing = item.rate == 0
    return item.method != "exact", saw_nothing, width


def _best(results: list[Result]) -> Result:
    """A fit allows for the failures that a walk which has not converged may have missed.

    Against the few failures of a pilot, it is judged as the run that made both judged it.
    """
    for fit in [item for item in results if item.extrapolated and item.rate]:
        results = [item for item in results if item.converged is not False]
        pilots = (it for it in results if it.errors is not None and it.errors < _PILOT_FAILURES)
        beaten = [it for it in pilots if not says_more_than_fit(it, fit)]
        results = [item for item in results if item not in beaten]
    return min(results, key=_doubt)


def _total(point: str, parts: list[Counted], has_known_observables: bool) -> Result:
    seeds = frozenset(seed for part in parts for seed in part.seeds)
    return replace(total_of(parts), origin=Origin(point, seeds, has_known_observables))


def load_results(paths: Paths, *, observables: int | None = None) -> Results:
    """One result for each point in these results files or CSV files of sinter.

    Runs with different seeds add up, and a run that is there twice counts once. Where a point was
    run with several methods, the one with the narrowest interval is taken.

    Args:
        paths: One file or several.
        observables: How many operators are tracked by the rows of a CSV that do not say. Rates
            per round depend on it. Without it, such rows are taken to track one, with a warning.

    >>> import qeckit as qk
    >>> for seed in (1, 2, 2):
    ...     _ = qk.simulate("steane", p=0.1, max_shots=1000, seed=seed, out="steane.jsonl")
    >>> load_results("steane.jsonl")[0].shots
    2000
    """
    collection, results, assumed = _Collection(paths, observables), Results(), []
    for point, found in collection.by_point().items():
        is_known = not collection.operators.is_unknown(point)
        labelled = collection.labelled(point, _best([_total(point, it, is_known) for it in found]))
        results += labelled
        if not is_known:
            assumed += labelled
    warn_of_assumed_operators(assumed)
    return results


def _without_uncounted(sampled: dict[str, list[Counted]], unknown: set[str], points: int) -> str:
    text = csv_text(sampled, unknown)
    if left := points - len(sampled):
        message = (
            f"Left out {left} exact, rare-event or extrapolated point(s), which have no counts. "
            "`format='table'` writes every point."
        )
        warnings.warn(message, QecKitWarning, stacklevel=4)
    return text


def sinter_csv_of_files(paths: Paths, observables: int | None) -> str:
    """The sampled points of these files, with the counts of each seed."""
    collection, sampled = _Collection(paths, observables), {}
    points = collection.by_point()
    for point, found in points.items():
        first, *others = max(found, key=lambda parts: total_of(parts).shots or 0)
        if first.result.shots or others:
            # A total has the labels of its first part.
            labelled = collection.labelled(point, first.result)[0]
            sampled[point] = [first._replace(result=labelled), *others]
    unknown = set(filter(collection.operators.is_unknown, sampled))
    return _without_uncounted(sampled, unknown, len(points))


def _origin_of(item: Result) -> Origin:
    """A result that was made by hand, or whose run was interrupted, is known by its labels."""
    if item.origin is not None:
        return item.origin
    labels = item.subject, item.code, item.p, settings_of(item), str(item.decoder_options)
    seeds = frozenset(() if item.seed is None else [item.seed])
    return Origin(hashlib.sha256(repr(labels).encode()).hexdigest(), seeds)


def sinter_csv_of(results: Sequence[Result]) -> str:
    """The sampled ones of these results. Those of one point add up if their seeds differ."""
    origins, parts = list(map(_origin_of, results)), defaultdict[str, list[Counted]](list)
    for item, origin in zip(results, origins, strict=True):
        if item.shots:
            parts[origin.point].append(Counted(item, origin.seeds))
    sampled = {point: independent_parts(own) for point, own in parts.items()}
    unknown = {origin.point for origin in origins if not origin.has_known_observables}
    return _without_uncounted(sampled, unknown, len({origin.point for origin in origins}))


def _observables_in(stim_text: str) -> int:
    """Only the lines that can matter are parsed, since a stored circuit may be very long."""
    lines = (line for line in stim_text.splitlines() if "OBSERVABLE_INCLUDE" in line)
    return count_observables(Circuit.from_stim("\n".join(lines)))
