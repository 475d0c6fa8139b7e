"""Questions about a code's Pauli errors, put as minimum-weight problems."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qeckit.algebra.pauli import LETTERS, Pauli, set_bits
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.stabilizer_code import StabilizerCode, css_checks, rows_of
from qeckit.search.problem import Bracket, Problem


class ErrorType(NamedTuple):
    """A search among the errors made of these letters: "X", "Z" or "XZY"."""

    letters: str
    bracket: Bracket

    def pauli(self, faults: Iterable[int]) -> Pauli:
        """The error that these faults make up."""
        n, options = self.bracket.problem.size // len(self.letters), len(self.letters)
        terms = [(fault // options, self.letters[fault % options]) for fault in faults]
        return Pauli.from_terms(n, terms).unsigned()


def faults_of(pauli: Pauli, letters: str) -> list[int]:
    """The faults that make up an error, or its X or Z half."""
    if len(letters) == 1:
        return list(set_bits(pauli.x if letters == "X" else pauli.z))
    return [3 * qubit + LETTERS.index(letter) - 1 for qubit, letter in pauli.terms]


def flipped_by(rows: PauliRows, letters: str) -> SparseRows:
    """Row f lists the operators that fault f anticommutes with."""
    if len(letters) > 1:
        return rows.single_error_syndromes()
    half = rows.z if letters == "X" else rows.x
    return half.take_rows(np.flatnonzero(half.weights)).transposed()


def error_types(
    code: StabilizerCode, tracked: Sequence[Pauli], known: Sequence[Pauli]
) -> list[ErrorType]:
    """Searches for the lightest undetected error that flips one of the tracked operators.

    `known` must generate all such errors. A CSS code has a search for X errors and one for Z
    errors, since either half of an undetected error is undetected too.
    """
    tracked_rows = PauliRows.from_paulis(tracked, code.n)
    known_rows = PauliRows.from_paulis(known, code.n)
    checks = PauliRows.from_css(*css_checks(code)) if code.is_css else rows_of(code)
    found = []
    for letters in ("X", "Z") if code.is_css else ("XZY",):
        effects = flipped_by(tracked_rows, letters)
        trivial = {"X": checks.x, "Z": checks.z}.get(letters) if code.k else None
        bracket = Bracket(Problem(flipped_by(checks, letters), effects, len(letters), trivial))
        weights = {"X": known_rows.x, "Z": known_rows.z}.get(letters, known_rows).weights
        for index in np.argsort(weights, kind="stable")[np.count_nonzero(weights == 0) :]:
            if bracket.problem.is_solution(faults := faults_of(known[index], letters)):
                bracket.offer(faults)
                found.append(ErrorType(letters, bracket))
                break
    return found
