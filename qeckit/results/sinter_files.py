"""Several of sinter's CSV files as one collection of counts."""

from __future__ import annotations

import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from qeckit.results.combined_files import SumsById, sources_of, sums_by_id
from qeckit.results.result import Result
from qeckit.results.sinter_csv import Fault, Row, read_rows
from qeckit.results.totals import Counted, added, total_of
from qeckit.support.errors import QecKitWarning, shorten
from qeckit.support.files import FilePath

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
