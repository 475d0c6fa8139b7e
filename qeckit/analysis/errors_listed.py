"""A table with a row for each error, in which degeneracy shows."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from qeckit.algebra import gf2
from qeckit.algebra.pauli import Pauli
from qeckit.algebra.pauli_numbering import check_first_qubit
from qeckit.analysis.syndromes import MAX_TABLE_CHARACTERS, syndrome_table
from qeckit.analysis.table_formats import format_table
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of
from qeckit.formats.loading import CodeSource, load_stabilizer_code
from qeckit.support.display import html_table
from qeckit.support.errors import QecKitError, check_integer
from qeckit.support.progress import Progress

_MOST_ROWS = 2**18
_MOST_SHOWN = 64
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

        >>> error_table("bit-flip").to_text("csv").splitlines()[1]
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


def error_table(code: CodeSource, max_weight: int = 1, *, first_qubit: int = 0) -> ErrorTable:
    """Each error on 1 to `max_weight` qubits, with its syndrome, correction and outcome.

    `first_qubit=1` numbers the qubits from 1, in a code that is read and in the table shown.

    >>> [(row.error.sparse(), row.correction.sparse()) for row in error_table("shor")[18:21]]
    [('Z0', 'Z0'), ('Z1', 'Z0'), ('Z2', 'Z0')]
    """
    code = load_stabilizer_code(code, first_qubit=first_qubit)
    limit = min(code.n, check_integer("max_weight", max_weight))
    count, width = _count_rows(code, limit), len(code.generators)
    corrections = syndrome_table(code, limit)
    singles = gf2.to_integers(rows_of(code).single_error_syndromes().to_packed())
    table = ErrorTable()
    table._first_qubit = check_first_qubit(first_qubit)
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
                f"{most:,} rows. Give --max-weight {weight - 1} or less."
            )
    return count
