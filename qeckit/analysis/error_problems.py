"""Questions about a code's Pauli errors, put as minimum-weight problems."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qeckit.algebra.pauli import Pauli, set_bits
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.code import given_rows
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of
from qeckit.codes.subsystem_code import SubsystemCode, centre_of
from qeckit.min_weight.problem import ERRORS, Bracket, Problem, error_numbers
from qeckit.support.errors import QecKitError


class ErrorType(NamedTuple):
    """A search among the errors made of these Paulis: "X", "Z" or "XZY"."""

    paulis: str
    bracket: Bracket

    def pauli(self, faults: Iterable[int]) -> Pauli:
        """The error that these faults make up."""
        n, options = self.bracket.problem.size // len(self.paulis), len(self.paulis)
        terms = [(fault // options, self.paulis[fault % options]) for fault in faults]
        return Pauli.from_terms(n, terms).unsigned()


def error_type_of(code: StabilizerCode, logical: Pauli) -> str:
    """In a CSS code, an operator of one type has a minimum-weight representative of that type."""
    if not code.is_css or (logical.x and logical.z):
        return ERRORS
    return "X" if logical.x else "Z"


def faults_of(pauli: Pauli, paulis: str) -> list[int]:
    """The faults that make up an error, or its X or Z half."""
    if len(paulis) == 1:
        return list(set_bits(pauli.x if paulis == "X" else pauli.z))
    return error_numbers(pauli.terms)


def flipped_by(rows: PauliRows, paulis: str) -> SparseRows:
    """Row f lists the operators that fault f anticommutes with."""
    if len(paulis) > 1:
        return rows.single_error_syndromes()
    half = rows.z if paulis == "X" else rows.x
    return half.take_rows(np.flatnonzero(half.weights)).transposed()


def error_types(
    code: StabilizerCode, tracked: Sequence[Pauli], known: Sequence[Pauli]
) -> list[ErrorType]:
    """Searches for a minimum-weight undetected error that flips one of the tracked operators.

    `known` must generate all such errors. A CSS code has a search for X errors and one for Z
    errors, since either half of an undetected error is undetected too.
    """
    rows = rows_of(code)
    return _searches(rows, rows if code.k else None, code.is_css, tracked, known)


def dressed_error_types(code: SubsystemCode) -> list[ErrorType]:
    """Searches for an error that commutes with the stabilizers and flips a bare logical operator.

    With k = 0, they are for a stabilizer other than I: nothing else commutes with the gauge group.
    """
    gauge = given_rows(code)
    if code.k:
        logicals = code.logical_x + code.logical_z
        return _searches(centre_of(code), gauge, code.is_css, logicals, logicals)
    if not code.stabilizers:
        raise QecKitError(
            f"{code.name or 'The code'} has only gauge qubits, so it has no distance. Remove a "
            "gauge generator."
        )
    destabilizers = StabilizerCode(code.stabilizers).destabilizers
    return _searches(gauge, None, code.is_css, destabilizers, code.stabilizers)


def _halves(rows: PauliRows) -> PauliRows:
    """In a CSS group, each half of a generator such as YYYY is a generator of its own."""
    x, z = (half.take_rows(np.flatnonzero(half.weights)) for half in (rows.x, rows.z))
    return PauliRows.from_css(x, z)


def _searches(
    checks: PauliRows,
    harmless: PauliRows | None,
    is_css: bool,
    tracked: Sequence[Pauli],
    known: Sequence[Pauli],
) -> list[ErrorType]:
    tracked_rows = PauliRows.from_paulis(tracked, checks.n)
    known_rows = PauliRows.from_paulis(known, checks.n)
    trivial: dict[str, SparseRows] = {}
    if is_css:
        checks = _halves(checks)
    if is_css and harmless is not None:
        trivial["X"], trivial["Z"], _ = _halves(harmless)
    found = []
    types = ["X", "Z"] if is_css else [ERRORS]
    for paulis in types:
        effects = flipped_by(tracked_rows, paulis)
        syndromes = flipped_by(checks, paulis)
        bracket = Bracket(Problem(syndromes, effects, len(paulis), trivial.get(paulis)))
        weights = {"X": known_rows.x, "Z": known_rows.z}.get(paulis, known_rows).weights
        for index in np.argsort(weights, kind="stable")[np.count_nonzero(weights == 0) :]:
            if bracket.problem.is_solution(faults := faults_of(known[index], paulis)):
                bracket.offer(faults)
                found.append(ErrorType(paulis, bracket))
                break
    return found
