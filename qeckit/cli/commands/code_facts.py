"""What `analyze` finds out about a code, as JSON, or as one row for each of several codes."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from qeckit.algebra.pauli import Pauli
from qeckit.analysis.code_space import code_words
from qeckit.analysis.distance import Distance, distance
from qeckit.analysis.enumerators import weight_enumerators
from qeckit.analysis.summary import Summary, summarize
from qeckit.api.loading import check_several_codes
from qeckit.cli.options import CodeFlags
from qeckit.cli.output import note, print_json, print_table, with_flags
from qeckit.codes.stabilizer_code import require_stabilizer_code
from qeckit.codes.subsystem_code import AnyCode, SubsystemCode
from qeckit.collection.workers.processes import map_in_processes
from qeckit.simulators.amplitudes import format_ket
from qeckit.support.budget import worker_count
from qeckit.support.errors import QecKitError
from qeckit.support.progress import Progress


class Request(NamedTuple):
    """The flags of `analyze`, as they apply to one code. `memory` is in bytes."""

    time_limit: float
    workers: int | None
    memory: int
    enumerators: bool
    code_words: bool


class Facts(NamedTuple):
    """None stands for what was not asked for."""

    summary: Summary
    enumerators: tuple[list[int], list[int]] | None
    kets: dict[str, str] | None


def find_facts(request: Request, code: AnyCode) -> Facts:
    """What can be refused comes before the search."""
    counts, kets = None, None
    if request.enumerators:
        counts = weight_enumerators(require_stabilizer_code(code), workers=request.workers)
    if request.code_words:
        states = code_words(require_stabilizer_code(code))
        kets = {label: format_ket(state) for label, state in states.items()}
    summary = summarize(code, request.time_limit, request.workers, request.memory)
    return Facts(summary, counts, kets)


def _texts(paulis: Sequence[Pauli]) -> list[str]:
    return [str(pauli) for pauli in paulis]


def facts_json(code: AnyCode, facts: Facts) -> dict[str, Any]:
    """A subsystem code's `generators` are its gauge generators."""
    summary, counts, found = facts.summary, facts.enumerators, facts.summary.distance
    stabilizers, low_weight_x, low_weight_z = None, None, None
    if isinstance(code, SubsystemCode):
        generators, gauge_qubits = code.gauge_generators, code.gauge_qubits
        stabilizers = _texts(code.stabilizers)
    else:
        generators, gauge_qubits = code.generators, 0
        low_weight_x, low_weight_z = _texts(summary.low_weight_x), _texts(summary.low_weight_z)
    return {
        "n": code.n,
        "k": code.k,
        "gauge_qubits": gauge_qubits,
        "css": code.is_css,
        "generators": _texts(generators),
        "stabilizers": stabilizers,
        "logical_x": _texts(code.logical_x),
        "logical_z": _texts(code.logical_z),
        "distance": found.to_json(),
        "distance_x": found.x and found.x.to_json(),
        "distance_z": found.z and found.z.to_json(),
        "degenerate": summary.degenerate,
        "perfect": summary.bounds and summary.bounds.perfect,
        "singleton_slack": summary.bounds and summary.bounds.singleton_slack,
        "low_weight_logical_x": low_weight_x,
        "low_weight_logical_z": low_weight_z,
        "code_words": facts.kets,
        "enumerators": counts and {"A": counts[0], "B": counts[1]},
    }


_COLUMNS = ("n", "k", "gauge qubits", "d", "dX", "dZ", "CSS")
_KEYS_OF_A_FAILURE = ("n", "k", "gauge_qubits", "css", "generators", "logical_x", "logical_z")


class _Row(NamedTuple):
    """`values` are by the table's columns, or by the keys of the JSON."""

    distance: Distance
    values: dict[str, Any]


def _table_row(request: Request, code: AnyCode) -> _Row:
    found = distance(
        code,
        time_limit=request.time_limit,
        workers=request.workers,
        memory_limit=request.memory,
        each_type=True,
    )
    gauge_qubits = code.gauge_qubits if isinstance(code, SubsystemCode) else 0
    css = "yes" if code.is_css else "no"
    cells = code.n, code.k, gauge_qubits, found, found.x or "", found.z or "", css
    return _Row(found, dict(zip(_COLUMNS, cells, strict=True)))


def _json_row(request: Request, code: AnyCode) -> _Row:
    facts = find_facts(request, code)
    return _Row(facts.summary.distance, facts_json(code, facts))


def _fill(
    rows: dict[int, _Row | QecKitError],
    codes: dict[int, AnyCode],
    make_row: Callable[[Request, AnyCode], _Row],
    request: Request,
) -> None:
    """The cores and the memory are shared out among the codes that run at once."""
    cores, places = worker_count(request.workers), list(codes)
    processes = max(1, min(cores, len(codes)))
    share = request._replace(workers=cores // processes, memory=request.memory // processes or 1)
    answers = map_in_processes(partial(make_row, share), list(codes.values()), processes)
    with contextlib.closing(answers), Progress("Analysing") as progress:
        for done, (index, row) in enumerate(answers, 1):
            rows[places[index]] = row
            progress.update(f"{done} of {len(codes)} codes", done / len(codes))
            if isinstance(row, _Row) and row.distance.interrupted:
                return


def _print_rows(names: Sequence[str], rows: list[_Row | QecKitError]) -> None:
    found = [row.values for row in rows if isinstance(row, _Row)]
    columns = [column for column in _COLUMNS if column != "gauge qubits"]
    if any(values["gauge qubits"] for values in found):
        columns = list(_COLUMNS)
    table: list[list[object]] = [["code", *columns]]
    for name, row in zip(names, rows, strict=True):
        cells = [row.values[column] if isinstance(row, _Row) else "-" for column in columns]
        table.append([name, *cells])
    print_table(table)


def _record(name: str, row: _Row | QecKitError) -> dict[str, Any]:
    if isinstance(row, _Row):
        return {"name": name, **row.values, "error": None}
    return {
        "name": name,
        **dict.fromkeys(_KEYS_OF_A_FAILURE),
        "distance": None,
        "error": with_flags(str(row)),
    }


def analyze_many(
    sources: Sequence[str],
    reading: CodeFlags,
    request: Request,
    as_json: bool,
) -> None:
    """Print every row, in the order given, and only then fail if a code was refused."""
    if not as_json and (request.enumerators or request.code_words):
        raise QecKitError(
            "--enumerators and --code-words do not fit in a table of several codes. Give --json, "
            "or one code."
        )
    check_several_codes(sources)
    names = [source.strip() for source in sources]
    finished: dict[int, _Row | QecKitError] = {}
    codes: dict[int, AnyCode] = {}
    with contextlib.suppress(KeyboardInterrupt):
        with Progress("Reading") as progress:
            for index, source in enumerate(sources):
                progress.update(names[index], index / len(sources))
                try:
                    codes[index] = reading.code(source)
                except QecKitError as error:
                    finished[index] = error
        _fill(finished, codes, _json_row if as_json else _table_row, request)
    unreached = QecKitError("Interrupted.")
    rows = [finished.get(index, unreached) for index in range(len(sources))]
    if as_json:
        print_json([_record(name, row) for name, row in zip(names, rows, strict=True)])
    else:
        _print_rows(names, rows)
    _conclude(names, rows, unreached)


def _conclude(names: Sequence[str], rows: list[_Row | QecKitError], unreached: QecKitError) -> None:
    if still_open := sum(isinstance(row, _Row) and not row.distance.exact for row in rows):
        note(f"Distances still open: {still_open}. Raise --time-limit to narrow their bounds.")
    for name, row in zip(names, rows, strict=True):
        if isinstance(row, QecKitError) and row is not unreached:
            note(str(row) if name in str(row) else f"{name}: {row}")
    if failures := sum(isinstance(row, QecKitError) for row in rows):
        cause = "The run was interrupted." if unreached in rows else "The reasons are above."
        raise QecKitError(f"{failures} of the {len(rows)} codes could not be analysed. {cause}")
