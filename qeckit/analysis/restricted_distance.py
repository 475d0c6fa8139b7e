"""The distance of a code against errors that are made of only some of X, Y and Z."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from qeckit.algebra.pauli_rows import PauliRows
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of
from qeckit.search.engine import Search, narrow
from qeckit.search.error_numbers import ERRORS
from qeckit.search.problem import Bracket, Problem
from qeckit.support.budget import Budget


def restricted_distance(
    code: StabilizerCode, paulis: Collection[str], budget: Budget
) -> int | None:
    """The fewest of these one-qubit Paulis that multiply to a logical operator, if it is proven.

    With X and Y, a Z counts twice: a decoder can meet one on a qubit and guess the other.
    """
    faults = np.flatnonzero(np.tile([pauli in paulis for pauli in ERRORS], code.n))
    logicals = PauliRows.from_paulis(code.logical_x + code.logical_z, code.n)
    syndromes = rows_of(code).single_error_syndromes().take_rows(faults)
    bracket = Bracket(Problem(syndromes, logicals.single_error_syndromes().take_rows(faults)))
    with budget:
        narrow([Search(bracket)], budget)
    if budget.interrupted:
        raise KeyboardInterrupt
    if bracket.witness is None or not bracket.is_closed:
        return None
    return len(bracket.witness)
