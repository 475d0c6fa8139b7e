"""Minimum-weight corrections: of one syndrome, and in tables by syndrome or by error."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.pauli import (
    Pauli,
    numbered_from,
    product_of,
    qubit_number,
    readable,
)
from qeckit.algebra.sparse import SparseRows
from qeckit.analysis.error_problems import ErrorType, faults_of
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of
from qeckit.min_weight.engine import Search, narrow
from qeckit.min_weight.problem import ERRORS, Bracket, Problem, qubit_and_bits
from qeckit.support.budget import Budget
from qeckit.support.display import html_table, text_table
from qeckit.support.errors import QecKitError, check_choice, check_integer, shorten
from qeckit.support.progress import Progress
from qeckit.support.tables import csv_table, latex_table, markdown_table

TABLE_FORMATS = ("text", "markdown", "csv", "latex")


def format_table(rows: Sequence[Sequence[object]], format: str) -> str:
    """The first row is the header. Cells hold only words, numbers and Paulis."""
    check_choice("table format", format, TABLE_FORMATS)
    cells = [[str(cell) for cell in row] for row in rows]
    if format == "text":
        return text_table(cells)
    if format == "markdown":
        return markdown_table(cells)
    if format == "csv":
        return csv_table(cells)
    return latex_table([list(map(_latex_cell, row)) for row in cells])


def _latex_cell(cell: str) -> str:
    if re.fullmatch(r"[IXYZ][IXYZ0-9 ]*", cell):
        return "$" + re.sub(r"[0-9]+", r"_{\g<0>}", cell) + "$"
    return cell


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

    def __init__(self, corrections: dict[str, Pauli]) -> None:
        self._corrections, self._first_qubit = corrections, qubit_number(0)

    def to_text(self, format: str = "text") -> str:
        """The whole table as "text", "markdown", "csv" or "latex".

        >>> import qeckit as qk
        >>> qk.syndrome_table("bit-flip").to_text("markdown").splitlines()[2]
        '| 00 | III | 0 |'
        """
        with numbered_from(self._first_qubit):
            return format_table(syndrome_rows(self), format)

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
        with numbered_from(self._first_qubit):
            rows = syndrome_rows(shown, compact=True)
        return html_table(rows) + "".join(f"<p>{line}</p>" for line in self._rest())

    def _rest(self) -> list[str]:
        if len(self) <= _MOST_SHOWN:
            return []
        return [f"... and {len(self) - _MOST_SHOWN:,} more"]


def syndrome_rows(table: Mapping[str, Pauli], compact: bool = False) -> list[tuple[object, ...]]:
    """A header and a row for each syndrome. If `compact`, long ones list their ones instead."""
    lists_ones = compact and len(next(iter(table))) > _MOST_SHOWN_BITS
    rows: list[tuple[object, ...]] = [
        ("flipped generators" if lists_ones else "syndrome", "correction", "weight")
    ]
    for bits, fix in table.items():
        if lists_ones:
            bits = " ".join(str(index) for index, bit in enumerate(bits) if bit == "1") or "none"
        rows.append((bits, readable(fix).removeprefix("+"), fix.weight))
    return rows


def syndrome_table(
    code: StabilizerCode,
    max_weight: int | None = None,
) -> SyndromeTable:
    """Every syndrome with a minimum-weight correction, or those where it is within `max_weight`."""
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
    return SyndromeTable(by_text)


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
                f"rows. List only those of low weight, with `max_weight={weight - 1}` or less."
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


_MOST_ROWS = 2**18
# The order of a qubit's three errors in `single_error_syndromes`.
_SINGLE_ERRORS = "XZY"


class ErrorRow(NamedTuple):
    """An error, and what the minimum-weight correction of its syndrome makes of it.

    `outcome` is "corrected", "corrected up to a stabilizer" or "logical error".
    """

    error: Pauli
    syndrome: str
    correction: Pauli
    outcome: str


class ErrorTable(list[ErrorRow]):
    """A list of `ErrorRow`, which shows as a table."""

    _first_qubit = 0

    def to_text(self, format: str = "text") -> str:
        """The whole table as "text", "markdown", "csv" or "latex".

        >>> import qeckit as qk
        >>> qk.error_table("bit-flip").to_text("csv").splitlines()[1]
        'X0,11,X0,corrected'
        """
        return format_table(self._cells(len(self)), format)

    def _cells(self, count: int) -> list[tuple[str, str, str, str]]:
        first = self._first_qubit
        return [ErrorRow._fields] + [
            (error.sparse(first), syndrome, correction.sparse(first), outcome)
            for error, syndrome, correction, outcome in self[:count]
        ]

    def _rest(self) -> str:
        return f"\n... and {len(self) - _MOST_SHOWN:,} more" if len(self) > _MOST_SHOWN else ""

    def __repr__(self) -> str:
        return format_table(self._cells(_MOST_SHOWN), "text") + self._rest()

    def _repr_html_(self) -> str:
        return html_table(self._cells(_MOST_SHOWN)) + self._rest()


def error_table(
    code: StabilizerCode,
    max_weight: int = 1,
) -> ErrorTable:
    """Each error on 1 to `max_weight` qubits, with its syndrome, correction and outcome."""
    limit = min(code.n, check_integer("max_weight", max_weight))
    count, width = _count_rows(code, limit), len(code.generators)
    corrections = syndrome_table(code, limit)
    singles = gf2.to_integers(rows_of(code).single_error_syndromes().to_packed())
    table = ErrorTable()
    table._first_qubit = qubit_number(0)
    with Progress("Error table") as progress:
        for terms in _errors(code.n, limit):
            bits = 0
            for qubit, letter in terms:
                bits ^= singles[3 * qubit + _SINGLE_ERRORS.index(letter)]
            error, syndrome = Pauli.from_terms(code.n, terms), f"{bits:0{width}b}"[::-1][:width]
            correction = corrections[syndrome]
            table.append(ErrorRow(error, syndrome, correction, _outcome(code, error * correction)))
            progress.update(fraction=len(table) / count)
    return table


def _errors(n: int, max_weight: int) -> Iterator[list[tuple[int, str]]]:
    for weight in range(1, max_weight + 1):
        for letters in itertools.product("XYZ", repeat=weight):
            for qubits in itertools.combinations(range(n), weight):
                yield list(zip(qubits, letters, strict=True))


def _outcome(code: StabilizerCode, residual: Pauli) -> str:
    if not residual.weight:
        return "corrected"
    if all(map(residual.commutes, code.logical_x + code.logical_z)):
        return "corrected up to a stabilizer"
    return "logical error"


def _count_rows(code: StabilizerCode, max_weight: int) -> int:
    most = min(_MOST_ROWS, MAX_TABLE_CHARACTERS // (code.n + len(code.generators)))
    count = 0
    for weight in range(1, max_weight + 1):
        count += math.comb(code.n, weight) * 3**weight
        if count > most:
            raise QecKitError(
                f"There are {count:,} errors up to weight {weight}, and the table may have at most "
                f"{most:,} rows. Give `max_weight={weight - 1}` or less."
            )
    return count
