"""Several of sinter's CSV files as one collection of counts."""

from __future__ import annotations

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from qeckit.results.result import Result
from qeckit.results.storage.sinter_csv import Fault, Row, read_rows
from qeckit.results.updates import Counted, added, total_of
from qeckit.support.errors import QecKitWarning, shorten
from qeckit.support.files import FilePath

# Enough to try every choice among nine files. The choice of all files comes first.
_MOST_STEPS = 1024
# sinter writes seconds with three decimals below 1, two below 10, and else one.
_ROUNDING = ((1.0, 0.0005), (10.0, 0.005), (float("inf"), 0.05))


class Sums(NamedTuple):
    """The totals of some rows for one id. `rounding` is how far `seconds` may be off."""

    rows: int = 0
    shots: int = 0
    errors: int = 0
    discards: int = 0
    seconds: float = 0.0
    rounding: float = 0.0

    def plus(self, other: Sums) -> Sums:
        """The totals of both."""
        return Sums._make(own + more for own, more in zip(self, other, strict=True))

    def fits_in(self, other: Sums) -> bool:
        """Whether further rows could make these totals the other's."""
        are_shots_within = self.shots <= other.shots and self.discards <= other.discards
        return are_shots_within and self.errors <= other.errors

    def matches(self, other: Sums) -> bool:
        """Whether they are equal. Jobs of one size often agree in all but their seconds."""
        is_as_long = abs(self.seconds - other.seconds) <= self.rounding + other.rounding
        return is_as_long and self.fits_in(other) and other.fits_in(self)


SumsById = Mapping[str, Sums]


def sums_by_id(rows: list[Row]) -> dict[str, Sums]:
    """What `sinter combine` would make of these rows."""
    sums: dict[str, Sums] = defaultdict(Sums)
    for row in rows:
        item = total_of(row.parts)
        seconds = item.seconds or 0.0
        rounding = next((error for limit, error in _ROUNDING if seconds < limit), 0.0)
        own = Sums(1, item.shots or 0, item.errors or 0, item.discards or 0, seconds, rounding)
        sums[row.point] = sums[row.point].plus(own)
    return dict(sums)


def _fits(part: SumsById, whole: SumsById) -> bool:
    return all(point in whole and sums.fits_in(whole[point]) for point, sums in part.items())


def _may_be_source(part: SumsById, whole: SumsById) -> bool:
    """A file whose rows stand in the other unchanged is a copy, and is no concern here."""
    if not _fits(part, whole):
        return False
    return any(sums.rows > 1 or sums.shots < whole[point].shots for point, sums in part.items())


def _files_that_add_up(whole: SumsById, parts: list[tuple[int, SumsById]]) -> list[int]:
    """Some of the numbered files whose totals are those of `whole`, for each id that they have."""
    pending: list[tuple[int, list[int], SumsById]] = [(0, [], {})]
    for _ in range(_MOST_STEPS + 2 * len(parts)):
        if not pending:
            break
        place, chosen, total = pending.pop()
        if place == len(parts):
            continue
        pending.append((place + 1, chosen, total))
        number, part = parts[place]
        more = {**total, **{key: it.plus(total.get(key, Sums())) for key, it in part.items()}}
        if all(sums.matches(whole[point]) for point, sums in more.items()):
            return [*chosen, number]
        if _fits(more, whole):
            pending.append((place + 1, [*chosen, number], more))
    return []


def sources_of(number: int, files: list[SumsById]) -> Iterator[int]:
    """The numbers of the other files that one was combined from, if any."""
    whole = files[number]
    if any(sums.rows > 1 for sums in whole.values()):  # `combine` leaves one row for each id
        return
    others = [(other, it) for other, it in enumerate(files) if other != number]
    parts = [(other, it) for other, it in others if _may_be_source(it, whole)]
    while found := _files_that_add_up(whole, parts):
        yield from found
        explained = {point for other in found for point in files[other]}
        parts = [(other, it) for other, it in parts if explained.isdisjoint(it)]


_MOST_LISTED_FAULTS = 3


class SinterFile(NamedTuple):
    """The rows of a file that could be read, and what is wrong with the others."""

    path: FilePath
    rows: list[Row]
    faults: list[Fault]

    @staticmethod
    def parse(text: str, path: FilePath) -> SinterFile:
        """Rows with no name in their metadata take the file's."""
        lines = list(read_rows(text, Path(path).stem))
        rows = [line for line in lines if isinstance(line, Row)]
        return SinterFile(path, rows, [line for line in lines if isinstance(line, Fault)])

    @property
    def increments(self) -> list[Row]:
        """The rows that sinter sampled, which add up. Those that qeckit exported are totals."""
        return [row for row in self.rows if not row.is_export]


def _content(file: SinterFile) -> Counter[object]:
    results = ((row.point, total_of(row.parts)) for row in file.increments)
    return Counter((point, replace(item, code=""), item.seconds) for point, item in results)


def _without_repeats(files: list[SinterFile]) -> list[SinterFile]:
    """Independent jobs often share a row, so only a file with no row of its own is a copy."""
    contents = [_content(file) for file in files]
    kept: list[int] = []
    for index in sorted(range(len(files)), key=lambda index: -contents[index].total()):
        original = next((other for other in kept if contents[index] <= contents[other]), None)
        if original is None or not contents[index]:
            kept.append(index)
            continue
        message = (
            f"Skipped {files[index].path}, since it only repeats rows of {files[original].path}. "
            "If they are independent jobs, join them into one file."
        )
        warnings.warn(message, QecKitWarning, stacklevel=2)
    return [files[index] for index in sorted(kept)]


def _without_combined_rows(files: list[SinterFile]) -> list[SinterFile]:
    """The largest file goes first, since it may have been combined from another such file."""
    kept = list(files)
    sums: list[SumsById] = [sums_by_id(file.increments) for file in files]
    sizes = [sum(it.shots for it in by_id.values()) for by_id in sums]
    for index in sorted(range(len(files)), key=lambda index: -sizes[index]):
        if not (sources := sorted(sources_of(index, sums))):
            continue
        summed = {point for source in sources for point in sums[source]}
        rows = [row for row in files[index].rows if row.is_export or row.point not in summed]
        kept[index] = files[index]._replace(rows=rows)
        sums[index] = sums_by_id(kept[index].increments)
        names = shorten(", ".join(str(files[source].path) for source in sources), 200)
        message = (
            f"Skipped {len(summed)} row(s) of {files[index].path}, since they are the sums of "
            f"those in {names}, as `sinter combine` makes them. Name either that file or the "
            "others. If they are independent jobs, join them into one file."
        )
        warnings.warn(message, QecKitWarning, stacklevel=2)
    return kept


def _may_be_one_experiment(first: Result, second: Result) -> bool:
    return (first.p, first.d, first.decoder) == (second.p, second.d, second.decoder)


def _report(path: FilePath, faults: list[Fault]) -> None:
    listed = ", ".join(f"line {it.line} ({it.cause})" for it in faults[:_MOST_LISTED_FAULTS])
    if len(faults) > _MOST_LISTED_FAULTS:
        listed += f" and {len(faults) - _MOST_LISTED_FAULTS} more"
    warnings.warn(
        f"{path}: skipped the damaged {listed}, and kept the rest.", QecKitWarning, stacklevel=2
    )


def summed_increments(files: list[SinterFile]) -> dict[str, Counted]:
    """The sum of sinter's own rows for each id. It warns of each line that it leaves out."""
    sums: dict[str, Result] = {}
    for file in _without_repeats(_without_combined_rows(files)):
        faults = list(file.faults)
        for row in file.increments:
            item, known = total_of(row.parts), sums.get(row.point)
            if known is None:
                sums[row.point] = item
            elif _may_be_one_experiment(known, item):
                sums[row.point] = added(known, item)
            else:
                faults.append(Fault(row.line, "its strong_id is that of another experiment"))
        if faults:
            _report(file.path, sorted(faults))
    return {point: Counted(item, frozenset()) for point, item in sums.items()}
