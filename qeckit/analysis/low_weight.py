"""Low-weight representatives of a code's logical operators."""

from __future__ import annotations

from qeckit.algebra.pauli import Pauli
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.analysis.error_problems import ErrorType, faults_of, flipped_by
from qeckit.codes.stabilizer_code import rows_of, signed_stabilizer
from qeckit.formats.loading import CodeSource, load_stabilizer_code
from qeckit.search.engine import Search, narrow
from qeckit.search.error_numbers import ERRORS
from qeckit.search.problem import Bracket, Problem
from qeckit.support.budget import Budget

# Enough for a small search to start its threads and finish.
_LEAST_SECONDS = 0.01


def _error_type(logical: Pauli, is_css: bool) -> str:
    """In a CSS code, an operator of one type has a minimum-weight representative of that type."""
    if not is_css or (logical.x and logical.z):
        return ERRORS
    return "X" if logical.x else "Z"


def low_weight_logicals(
    code: CodeSource, *, time_limit: float | None = 10.0, workers: int | None = None
) -> tuple[tuple[Pauli, ...], tuple[Pauli, ...]]:
    """Each logical X and each logical Z, times the stabilizer that minimises its weight.

    They act just as the code's own do, signs included. Their weights are the lowest found in the
    time limit, which for small codes are the minimum.

    >>> import qeckit as qk
    >>> [(x.weight, z.weight) for x, z in zip(*low_weight_logicals(qk.load_code("five-qubit")))]
    [(3, 3)]
    """
    code = load_stabilizer_code(code)
    budget = Budget("Low-weight logical operators", time_limit, workers)
    generators, logicals = rows_of(code), [*code.logical_x, *code.logical_z]
    reduced = list(logicals)
    for index, logical in enumerate(logicals):
        if budget.is_over:
            break
        # It must commute with the generators, and with every logical but its partner.
        others = list(logicals)
        partner = PauliRows.from_paulis([others.pop(index - code.k)], code.n)
        paulis = _error_type(logical, code.is_css)
        checks = flipped_by(generators, paulis).beside(
            flipped_by(PauliRows.from_paulis(others, code.n), paulis)
        )
        search = ErrorType(
            paulis, Bracket(Problem(checks, flipped_by(partner, paulis), len(paulis)))
        )
        search.bracket.offer(faults_of(logical, paulis))
        share = max(_LEAST_SECONDS, budget.remaining / (len(logicals) - index))
        with budget.part(seconds=share) as turn:
            narrow([Search(search.bracket)], turn)
        found = search.pauli(search.bracket.witness or ())
        reduced[index] = logical * signed_stabilizer(code, logical * found)
    return tuple(reduced[: code.k]), tuple(reduced[code.k :])
