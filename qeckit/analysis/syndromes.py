"""Minimum-weight corrections: the syndrome table, and the correction of one syndrome."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.pauli import Pauli, product_of, readable
from qeckit.algebra.sparse import SparseRows
from qeckit.analysis.error_problems import ErrorType, faults_of
from qeckit.analysis.table_formats import format_table
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of
from qeckit.formats.loading import CodeSource, load_stabilizer_code
from qeckit.search.engine import Search, narrow
from qeckit.search.error_numbers import ERRORS, qubit_and_bits
from qeckit.search.problem import Bracket, Problem
from qeckit.support.budget import Budget
from qeckit.support.display import html_table
from qeckit.support.errors import QecKitError, check_integer, shorten
from qeckit.support.progress import Progress

MAX_TABLE_ROWS = 2**20
MAX_TABLE_CHARACTERS = 2**28
_MOST_SHOWN = 64
# A longer syndrome no longer fits in a table's column.
_MOST_SHOWN_BITS = 50
# Up to this rank the whole table is quick, and breaks ties as `syndrome_table` does.
_MOST_RANK_FOR_TABLE = 14


def syndrome_text(syndrome: str | Iterable[int]) -> str:
    """Syndrome bits as text, generator 0 first."""
    return syndrome if isinstance(syndrome, str) else "".join(str(int(bit)) for bit in syndrome)


class SyndromeTable(Mapping[str, Pauli]):
    """A minimum-weight correction for each syndrome, by weight. A key may be a list of bits.

    >>> table = syndrome_table(StabilizerCode(["ZZI", "IZZ"]))
    >>> table["11"], table[[0, 1]]
    (Pauli('+IXI'), Pauli('+IIX'))
    """

    def __init__(self, corrections: dict[str, Pauli], first_qubit: int = 0) -> None:
        self._corrections, self._first_qubit = corrections, first_qubit

    def to_text(self, format: str = "text") -> str:
        """The whole table as "text", "markdown", "csv" or "latex".

        >>> syndrome_table("bit-flip").to_text("markdown").splitlines()[2]
        '| 00 | III | 0 |'
        """
        return format_table(syndrome_rows(self, first_qubit=self._first_qubit), format)

    def __getitem__(self, syndrome: str | Iterable[int]) -> Pauli:
        return self._corrections[syndrome_text(syndrome)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._corrections)

    def __len__(self) -> int:
        return len(self._corrections)

    def __repr__(self) -> str:
        shown = itertools.islice(self.items(), _MOST_SHOWN)
        lines = [f"{syndrome}  {correction.letters}" for syndrome, correction in shown]
        return "\n".join(lines + self._rest())

    def _repr_html_(self) -> str:
        shown = dict(itertools.islice(self.items(), _MOST_SHOWN))
        rows = syndrome_rows(shown, compact=True, first_qubit=self._first_qubit)
        return html_table(rows) + "".join(f"<p>{line}</p>" for line in self._rest())

    def _rest(self) -> list[str]:
        if len(self) <= _MOST_SHOWN:
            return []
        return [f"... and {len(self) - _MOST_SHOWN:,} more"]


def syndrome_rows(
    table: Mapping[str, Pauli], compact: bool = False, first_qubit: int = 0
) -> list[tuple[object, ...]]:
    """A header and a row for each syndrome. If `compact`, long ones list their ones instead."""
    lists_ones = compact and len(next(iter(table))) > _MOST_SHOWN_BITS
    rows: list[tuple[object, ...]] = [
        ("flipped generators" if lists_ones else "syndrome", "correction", "weight")
    ]
    for bits, fix in table.items():
        if lists_ones:
            bits = " ".join(str(index) for index, bit in enumerate(bits) if bit == "1") or "none"
        rows.append((bits, readable(fix, first_qubit).removeprefix("+"), fix.weight))
    return rows


def syndrome_table(
    code: CodeSource, max_weight: int | None = None, *, first_qubit: int = 0
) -> SyndromeTable:
    """Every syndrome with a minimum-weight correction, or those where it is within `max_weight`.

    Ties go to the correction with fewer Ys, and then to the one on earlier qubits.

    >>> syndrome_table(StabilizerCode(["ZZI", "IZZ"]))
    00  III
    10  XII
    11  IXI
    01  IIX
    """
    code = load_stabilizer_code(code, first_qubit=first_qubit)
    rows = rows_of(code)
    limit = code.n if max_weight is None else min(code.n, check_integer("max_weight", max_weight))
    _check_table_size(code, limit)
    singles = gf2.to_integers(rows.single_error_syndromes().to_packed())
    table = {0: Pauli.from_bits(code.n)}
    level: list[tuple[tuple[int, ...], int]] = [((), 0)]
    with Progress("Syndrome table") as progress:
        for weight in range(1, limit + 1):
            if len(table) == 2**code.rank:
                break
            progress.update(f"weight {weight}", len(table) / 2**code.rank)
            level = _next_level(level, singles, table)
    width = rows.height
    by_text = {f"{bits:0{width}b}"[::-1][:width]: fix for bits, fix in table.items()}
    return SyndromeTable(by_text, first_qubit)


def _next_level(
    level: list[tuple[tuple[int, ...], int]], singles: list[int], table: dict[int, Pauli]
) -> list[tuple[tuple[int, ...], int]]:
    """Enter the syndromes that need one more Pauli, and list them with their faults, in order.

    The best correction without its last Pauli is the best for its own syndrome, so it is enough
    to extend the entries of the last level to the right.
    """
    best: dict[int, tuple[int, tuple[int, ...], int]] = {}
    for faults, syndrome in level:
        known = table[syndrome]
        ys = (known.x & known.z).bit_count()
        for fault in range(3 * (known.x | known.z).bit_length(), len(singles)):
            if (reached := syndrome ^ singles[fault]) not in table:
                cost = ys + (fault % 3 == 2)
                if reached not in best or cost < best[reached][0]:
                    best[reached] = cost, (*faults, fault), syndrome
    found = sorted((faults, syndrome) for syndrome, (_, faults, _) in best.items())
    for faults, syndrome in found:
        shorter = table[best[syndrome][2]]
        qubit, bits = qubit_and_bits(faults[-1])
        x, z = (bits & 1) << qubit, (bits >> 1) << qubit
        table[syndrome] = Pauli.from_bits(shorter.n, shorter.x | x, shorter.z | z)
    return found


def _check_table_size(code: StabilizerCode, max_weight: int) -> None:
    most = min(MAX_TABLE_ROWS, MAX_TABLE_CHARACTERS // (code.n + rows_of(code).height))
    errors = 0
    for weight in range(max_weight + 1):
        errors += math.comb(code.n, weight) * 3**weight
        if min(errors, 2**code.rank) > most:
            raise QecKitError(
                f"The code has 2^{code.rank} syndromes, and its table may have at most {most:,} "
                f"rows. List only those of low weight, with --max-weight {weight - 1} or less."
            )


def minimum_weight_correction(
    code: StabilizerCode, syndrome: Any, time_limit: float = 10.0
) -> tuple[Pauli, bool]:
    """An error with this syndrome, and whether it is proven to have the minimum weight."""
    text = syndrome_text(syndrome)
    if len(text) != len(code.generators) or text.strip("01"):
        raise QecKitError(
            f"The syndrome is '{shorten(text)}'. Give a 0 or 1 for each of the "
            f"{len(code.generators)} generators."
        )
    pairs = zip(code.independent_generators, code.destabilizers, strict=True)
    some_error = product_of((flip for index, flip in pairs if text[index] == "1"), code.n)
    if syndrome_text(code.syndrome(some_error)) != text:
        raise QecKitError(
            f"No error has the syndrome {shorten(text)}: the bit of a dependent generator is the "
            "sum of other bits. Check the bits of those generators."
        )
    if code.rank <= _MOST_RANK_FOR_TABLE:
        return syndrome_table(code)[text], True
    # One more site has the syndrome itself, and is the only one with an effect.
    fired, extra = [index for index, bit in enumerate(text) if bit == "1"], 3 * code.n
    syndromes = rows_of(code).single_error_syndromes()
    problem = Problem(
        syndromes.above(SparseRows.from_lists([fired, [], fired], len(text))),
        SparseRows.from_coordinates(np.array([extra, extra + 2]), np.zeros(2, int), (extra + 3, 1)),
        options=3,
    )
    search = ErrorType(ERRORS, Bracket(problem))
    search.bracket.offer([*faults_of(some_error, ERRORS), extra])
    with Budget("Correction", time_limit) as budget:
        narrow([Search(search.bracket)], budget)
    found = search.pauli(fault for fault in search.bracket.witness or () if fault < extra)
    return Pauli.from_bits(code.n, found.x, found.z), search.bracket.lower == search.bracket.upper
