"""Writing results, or the files that hold them, as sinter's CSV or as a table for people."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from qeckit.results import paper_tables
from qeckit.results.choosing import Where, select_results
from qeckit.results.curves import as_results
from qeckit.results.rate_units import RateUnit
from qeckit.results.result import Result
from qeckit.results.storage.merging import Paths, load_results, sinter_csv_of, sinter_csv_of_files
from qeckit.support.errors import QecKitError, check_choice, report_ignored
from qeckit.support.files import FilePath, check_writable, write_atomically

_FOR_READERS: dict[str, Callable[[Sequence[Result], RateUnit], str]] = {
    ".tex": paper_tables.latex,
    ".md": paper_tables.markdown,
}


def _is_table(output: FilePath, format: str | None) -> bool:
    ending = Path(output).suffix.lower()
    if ending not in (*_FOR_READERS, ".csv"):
        raise QecKitError(f"Cannot tell the format of {output}. End it in .csv, .md or .tex.")
    if format is None:
        return ending != ".csv"
    if check_choice("format", format, ("sinter", "table")) == "sinter" and ending != ".csv":
        raise QecKitError(f"sinter reads a CSV, and {output} has another ending. End it in .csv.")
    return format == "table"


def export_results(
    paths: Paths | Result | Iterable[Result],
    output: FilePath,
    *,
    observables: int | None = None,
    format: str | None = None,
    where: Where | None = None,
    per_round: bool = False,
    per_logical_qubit: bool = False,
) -> None:
    """Write results as a table for people, or as a CSV that sinter reads.

    A table has the points of every method. sinter's CSV holds counts, and so only sampled points.

    Args:
        paths: What `simulate` or `load_results` returns, or one or more files of results.
        output: A .tex file for a LaTeX table, a .md file for a Markdown table, or a .csv file.
        observables: For files, as in `load_results`. Without it, a row that does not say how many
            operators it tracks does not say so in sinter's CSV either.
        format: For a .csv file, "sinter", which is the default, or "table".
        where: Write only the results that meet these conditions, as `select_results` takes them.
        per_round: In LaTeX or Markdown, give the rates and their intervals per round.
        per_logical_qubit: In LaTeX or Markdown, give them for one of the k logical qubits.

    >>> import qeckit as qk
    >>> results = qk.simulate("steane", p=0.1, max_shots=1000, out="steane.jsonl")
    >>> export_results("steane.jsonl", "steane.csv")
    >>> load_results("steane.csv")[0].shots
    1000
    >>> export_results(results, "steane.md")
    >>> Path("steane.md").read_text().splitlines()[0]
    '| code | p | rate per shot | 95% interval | method |'
    """
    is_table = _is_table(output, format)
    check_writable(output)
    unit, ending = RateUnit(per_round, per_logical_qubit), Path(output).suffix.lower()
    if ending == ".csv" and any(unit):
        keyword = "per_round" if per_round else "per_logical_qubit"
        report_ignored(keyword, "a .csv file has fixed columns")
    is_one = isinstance(paths, str) or not isinstance(paths, Iterable)
    given: list[object] = [paths] if is_one else [*paths]  # type: ignore[misc]
    files = [it for it in given if isinstance(it, str | os.PathLike)]
    if len(files) < len(given):
        results = as_results(given)  # type: ignore[arg-type]
        if observables is not None:
            report_ignored("observables", "it is for files. Give it to load_results")
    elif not files:
        raise QecKitError("There is nothing to export. Give some results, or files of them.")
    elif any(_is_same_file(output, it) for it in files):
        raise QecKitError(f"The export would replace {output}, which it reads. Name another file.")
    elif not is_table and not where:
        # The files know each seed's counts, and any sampled run of a point that has a better rate.
        write_atomically(output, sinter_csv_of_files(files, observables))
        return
    else:
        results = load_results(files, observables=observables)
    chosen = select_results(results, where)
    if ending in _FOR_READERS:
        text = _FOR_READERS[ending](chosen, unit)
    elif is_table:
        text = paper_tables.plain_csv(chosen)
    else:
        text = sinter_csv_of(chosen)
    write_atomically(output, text)


def _is_same_file(first: FilePath, second: FilePath) -> bool:
    return os.path.exists(first) and os.path.exists(second) and os.path.samefile(first, second)
