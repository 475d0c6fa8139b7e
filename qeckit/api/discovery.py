"""The search for codes, from a family's name or from the user's own candidates."""

from __future__ import annotations

import contextlib
import itertools
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from qeckit.api.loading import CodeSource, load_stabilizer_code
from qeckit.codes.polynomial_codes import code_by_content
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of
from qeckit.collection.workers.dask import DaskWorkers
from qeckit.collection.workers.local import LocalWorkers
from qeckit.discovery.batches import GivenBatch
from qeckit.discovery.families import FAMILIES
from qeckit.discovery.front import FoundCode, Wanted
from qeckit.discovery.search import CodeSearcher
from qeckit.discovery.storage import SearchFile
from qeckit.support.budget import worker_count
from qeckit.support.errors import (
    QecKitError,
    QecKitWarning,
    check_choice,
    check_integer,
    check_time_limit,
    shorten,
)
from qeckit.support.files import FilePath
from qeckit.support.progress import Progress

_MOST_QUBITS, _USUAL_WEIGHT = 1000, 6
_MOST_GROUPS_NAMED = 20
_GIVEN_AT_ONCE, _GIVEN_IN_A_BATCH = 256, 16


@dataclass(frozen=True)
class CodeSearch:
    """The `codes` that no other in the search beats in n, k and d together, by falling kd²/n.

    It is `exhaustive` if every candidate was settled. Nothing in the family is then better, and
    nothing is said of codes outside it. `covered` says in words what was searched, in which so many
    `candidates` were screened and so many got `proofs`.

    >>> found = search_codes("cyclic", 5)
    >>> found.codes[0].k, int(found.codes[0].distance), found.exhaustive
    (1, 3, True)
    """

    codes: list[FoundCode]
    exhaustive: bool
    covered: str
    candidates: int
    proofs: int
    interrupted: bool = False

    def to_json(self) -> dict[str, Any]:
        """As plain values, as `qeckit search --json` prints them.

        >>> search_codes("cyclic", 5).to_json()["codes"][0]["n"]
        5
        """
        return vars(self) | {"codes": [code.to_json() for code in self.codes]}


def _lengths(n: int | str | Iterable[int]) -> list[int]:
    """From a number, a list, or text such as 56, 40:80 or 30,48."""
    given: list[Any] = list(n) if isinstance(n, Iterable) and not isinstance(n, str) else [n]
    if isinstance(n, str):
        parts = [re.fullmatch(r"\s*(\d{1,9})\s*(?::\s*(\d{1,9})\s*)?", it) for it in n.split(",")]
        ends = [(int(it[1]), int(it[2] or it[1])) for it in parts if it]
        given = [it for low, high in ends for it in range(low, min(high, low + _MOST_QUBITS) + 1)]
        if len(ends) < len(parts) or any(low > high for low, high in ends):
            given = []
    if not given:
        raise QecKitError(
            f"`n` is '{shorten(n)}'. Give a number (56) or a range (40:80) of qubits."
        )
    lengths = sorted({check_integer("`n`", it, 2) for it in given})
    if lengths[-1] > _MOST_QUBITS:
        raise QecKitError(
            f"`n` goes past the limit of {_MOST_QUBITS:,} qubits. Search for shorter codes."
        )
    return lengths


def _obstacle(family: str, n: int, weight: int | None, wanted: Wanted) -> str | None:
    """Why there can be no such code, if that is plain."""
    k, distance = wanted.k or 1, wanted.min_distance
    if family != "cyclic" and n % 2:
        return (
            f"`n` is {n}, but a {family} code has two equal blocks of qubits. Give an even number."
        )
    least = 2 if family == "cyclic" else 4
    if weight is not None and not least <= weight <= n:
        return f"`weight` is {weight}, and a {family} code on {n} qubits needs {least} to {n}."
    if family == "bicycle" and wanted.k is not None and k % 2:
        return f"`k` is {k}, but a bicycle code's k is even. Give an even number."
    most = n - 1 if family == "cyclic" else n - 2
    if k > most:
        return f"`k` is {k}, and a {family} code on {n} qubits has at most {most}. Lower it."
    if n - k < 2 * (distance - 1):
        return (
            f"No [[{n},{k},{distance}]] code exists, by the Singleton bound n − k ≥ 2(d − 1). "
            "Lower `min_distance`."
        )
    return None


def _span(lengths: list[int]) -> str:
    return f"n = {lengths[0]}" + (f" to {lengths[-1]}" if len(lengths) > 1 else "")


class _NamedFamily:
    """Lengths at which it can have no such code are passed over, unless that leaves none."""

    def __init__(
        self, name: str, lengths: list[int], weight: int | None, wanted: Wanted, seed: int
    ) -> None:
        check_choice("family", name, FAMILIES)
        if weight is None and name != "cyclic":
            weight = _USUAL_WEIGHT
        obstacles = {n: _obstacle(name, n, weight, wanted) for n in lengths}
        if all(obstacles.values()):
            raise QecKitError(obstacles[max(lengths, key=lambda n: (n % 2 == 0, n))])
        self._request: dict[str, object] = {"family": name, "weight": weight, "seed": seed}
        self._families = [FAMILIES[name](n, weight, seed) for n in lengths if not obstacles[n]]
        self.covered = f"{name} codes of {'any weight' if weight is None else f'weight {weight}'}"
        self.covered += f" with {_span([it.n for it in self._families])}"
        if len(self._families) == 1 and (groups := self._families[0].groups):
            if len(groups) > _MOST_GROUPS_NAMED:
                self.covered += f", on {len(groups)} groups"
            else:
                self.covered += f", on the group{'s' if groups[1:] else ''} {', '.join(groups)}"

    def run(self, searcher: CodeSearcher) -> bool:
        lengths = (searcher.length(it.n, self._request, code_by_content) for it in self._families)
        searcher.run(dict(zip(lengths, (it.batches() for it in self._families), strict=True)))
        return all(length.standing.is_done for length in searcher.lengths.values())


class _GivenCandidates:
    """They may differ from run to run, so a file spares only the proofs that they cannot change."""

    covered = "the candidates that were given"

    def __init__(
        self, sources: Iterable[CodeSource], lengths: list[int] | None, weight: int | None
    ) -> None:
        if not isinstance(sources, Iterable):
            raise QecKitError(
                f"The family is {shorten(repr(sources))}. Give one of {', '.join(FAMILIES)}, or "
                "an iterable of codes."
            )
        self._sources, self._lengths, self._weight = iter(sources), lengths, weight
        self._seen = set[int]()

    def _is_new_and_fits(self, code: StabilizerCode) -> bool:
        key, count = hash(frozenset(code.generators)), len(self._seen)
        self._seen.add(key)
        is_light = self._weight is None or rows_of(code).weights.max() <= self._weight
        return len(self._seen) > count and is_light and code.n in (self._lengths or [code.n])

    def run(self, searcher: CodeSearcher) -> bool:
        while some := list(itertools.islice(self._sources, _GIVEN_AT_ONCE)):
            by_length = defaultdict[int, list[tuple[str, StabilizerCode]]](list)
            for source in some:
                if searcher.is_out_of_time:
                    return False
                if self._is_new_and_fits(code := load_stabilizer_code(source)):
                    text = ",".join(map(str, code.generators))
                    by_length[code.n].append((source if isinstance(source, str) else text, code))
            for n, named in by_length.items():
                starts = range(0, len(named), _GIVEN_IN_A_BATCH)
                batches = [GivenBatch(dict(named[it : it + _GIVEN_IN_A_BATCH])) for it in starts]
                request: dict[str, object] = {"family": "given", "weight": self._weight}
                length = searcher.length(n, request, load_stabilizer_code)
                if not searcher.run_chunk(length, iter(batches), len(batches)):
                    return False
        return True


def search_codes(
    family: str | Iterable[CodeSource],
    n: int | str | Iterable[int] | None = None,
    *,
    weight: int | None = None,
    k: int | None = None,
    min_distance: int = 1,
    ties: int = 3,
    time_limit: float | None = 60.0,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | Any | None = None,
    out: FilePath | None = None,
) -> CodeSearch:
    """Find the best codes of a family, with every distance proven.

    Ctrl-C returns what there is with a warning.

    Args:
        family: "bicycle", "two-block" or "cyclic". Or your own candidates: an iterable of codes in
            any form that `load_code` takes, which may be endless.
        n: The number of qubits, a list of them, or a range such as "40:80".
        weight: That of every check. The default is 6, and any for cyclic codes. For your own
            candidates it is the most.
        k: Only codes with just so many logical qubits.
        min_distance: Only codes with at least this distance.
        ties: The most codes to report with the same n, k and d.
        time_limit: Seconds for this call. One proof may take a quarter of them.
        seed: Sets the order of the candidates, and draws them if there are too many to list. The
            default is 0.
        workers: The number of local processes. The default is one per core.
        scheduler: The address of a Dask scheduler, or a Dask client, whose workers are used.
        out: A .jsonl file that keeps the search. The same call resumes from it.

    >>> best = search_codes("bicycle", 30).codes[0]
    >>> best.n, best.k, int(best.distance)
    (30, 4, 6)
    """
    wanted = Wanted(
        None if k is None else check_integer("`k`", k, 1),
        check_integer("`min_distance`", min_distance, 1),
        check_integer("`ties`", ties, 1),
    )
    weight = None if weight is None else check_integer("`weight`", weight, 1)
    seconds, count = check_time_limit(time_limit), worker_count(workers)
    source: _NamedFamily | _GivenCandidates
    if isinstance(family, str):
        seed = 0 if seed is None else check_integer("The seed", seed)
        source = _NamedFamily(family, _lengths("" if n is None else n), weight, wanted, seed)
    else:
        source = _GivenCandidates(family, None if n is None else _lengths(n), weight)
    file, is_done, interrupted = SearchFile(out), False, False
    team = LocalWorkers(count) if scheduler is None else DaskWorkers(scheduler)
    with contextlib.closing(team), Progress("Searching for codes") as progress:
        searcher = CodeSearcher(wanted, seconds, team, file, progress)
        try:
            is_done = source.run(searcher)
        except KeyboardInterrupt:
            interrupted = True
            warnings.warn("Interrupted. These are the best codes so far.", QecKitWarning, 2)
    standings = [length.standing for length in searcher.lengths.values()]
    conditions = [] if k is None else [f"k = {k}"]
    conditions += [f"d ≥ {min_distance}"] if min_distance > 1 else []
    return CodeSearch(
        searcher.codes,
        is_done and not any(it.has_doubt for it in standings),
        source.covered + (f", for {' and '.join(conditions)}" if conditions else ""),
        sum(it.candidates for it in standings),
        sum(it.proofs for it in standings),
        interrupted,
    )
