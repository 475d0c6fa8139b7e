"""Light representatives of a code's logical operators."""

from __future__ import annotations

from qeckit.algebra.pauli import Pauli
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.analysis.error_problems import ErrorType, faults_of, flipped_by
from qeckit.codes.stabilizer_code import rows_of, signed_stabilizer
from qeckit.formats.loading import CodeSource, load_code
from qeckit.search.engine import Search, narrow
from qeckit.search.problem import Bracket, Problem
from qeckit.support.budget import Budget
from qeckit.support.compilation import clock
from qeckit.support.errors import check_time_limit

_LEAST_SECONDS = 0.01


def low_weight_logicals(
    code: CodeSource, *, time_limit: float | None = 10.0, workers: int | None = None
) -> tuple[tuple[Pauli, ...], tuple[Pauli, ...]]:
    """Each logical X and each logical Z, times the stabilizer that makes it lightest.

    They act just as the code's own do, signs included. They are the lightest found in the time
    limit, which for small codes are the lightest there are.

    >>> import qeckit as qk
    >>> [(x.weight, z.weight) for x, z in zip(*low_weight_logicals(qk.load_code("five-qubit")))]
    [(3, 3)]
    """
    code = load_code(code)
    deadline = clock() + check_time_limit(time_limit)
    generators, logicals = rows_of(code), [*code.logical_x, *code.logical_z]
    lighter = list(logicals)
    for index, logical in enumerate(logicals):
        if (left := deadline - clock()) <= 0:
            break
        # It must commute with the generators, and with every logical but its partner.
        others = list(logicals)
        partner = PauliRows.from_paulis([others.pop(index - code.k)], code.n)
        pure = code.is_css and not (logical.x and logical.z)
        letters = ("X" if logical.x else "Z") if pure else "XZY"
        checks = flipped_by(generators, letters).beside(
            flipped_by(PauliRows.from_paulis(others, code.n), letters)
        )
        search = ErrorType(
            letters, Bracket(Problem(checks, flipped_by(partner, letters), len(letters)))
        )
        search.bracket.offer(faults_of(logical, letters))
        share = max(_LEAST_SECONDS, left / (len(logicals) - index))
        with Budget("Light logical operators", share, workers) as budget:
            narrow([Search(search.bracket)], budget)
        found = search.pauli(search.bracket.witness or ())
        lighter[index] = logical * signed_stabilizer(code, logical * found)
        if budget.interrupted:
            break
    return tuple(lighter[: code.k]), tuple(lighter[code.k :])
