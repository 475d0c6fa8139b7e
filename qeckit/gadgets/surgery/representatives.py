"""A light physical operator for a logical one, which for a surface code runs along its boundary."""

from __future__ import annotations

import functools

import numpy as np

from qeckit.algebra.pauli import Pauli, product_of
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.analysis.error_problems import ErrorType, error_type_of, faults_of, flipped_by
from qeckit.codes.stabilizer_code import StabilizerCode, encoded, rows_of, signed_stabilizer
from qeckit.extraction.scheduling.hooks import HookModel
from qeckit.gadgets.surgery import costs
from qeckit.gadgets.surgery.merged_code import centralizer
from qeckit.min_weight.engine import Search, narrow, walk_down_to
from qeckit.min_weight.problem import ERRORS, Bracket, Problem, error_numbers
from qeckit.support.budget import CountedBudget


def _search(bracket: Bracket, least: int) -> None:
    seconds = min(costs.WALK_PER_PAIR * bracket.problem.size**2, costs.MOST_WALK)
    work = seconds + costs.REPRESENTATIVE_PROOF
    with CountedBudget("A light representative", work, costs.SEARCH_BYTES) as budget:
        walk_down_to(bracket, least, seconds, budget)
        if bracket.upper > least:
            narrow([Search(bracket)], budget)
    if budget.interrupted:
        raise KeyboardInterrupt


def _on_the_boundary(code: StabilizerCode, search: ErrorType, least: int) -> Pauli | None:
    """One whose Pauli on each qubit is that of at most one generator, as matching will need."""
    every = [number for generator in code.generators for number in error_numbers(generator.terms)]
    uses = np.bincount(every, minlength=3 * code.n).reshape(-1, 3)
    faults = np.flatnonzero(uses[:, [ERRORS.index(it) for it in search.paulis]] <= 1)
    if not len(faults):
        return None
    _search(bracket := Bracket(search.bracket.problem.restricted_to(faults)), least)
    return None if bracket.witness is None else search.pauli(faults[list(bracket.witness)].tolist())


@functools.lru_cache(maxsize=1024)
def _in_one_block(code: StabilizerCode, logical: Pauli, least: int) -> Pauli:
    operator = encoded(code, logical)
    kept, partner = centralizer(code, operator)
    paulis = error_type_of(code, operator)
    commuting = flipped_by(PauliRows.from_paulis(kept, code.n), paulis)
    effects = flipped_by(PauliRows.from_paulis([partner], code.n), paulis)
    problem = Problem(flipped_by(rows_of(code), paulis).beside(commuting), effects, len(paulis))
    search = ErrorType(paulis, Bracket(problem))
    search.bracket.offer(faults_of(operator, paulis))
    _search(search.bracket, least)
    found = search.pauli(search.bracket.witness or ())
    if HookModel(code, flags=False).is_graphlike():
        matchable = _on_the_boundary(code, search, found.weight)
        if matchable is not None and matchable.weight <= found.weight:
            found = matchable
    return operator * signed_stabilizer(code, operator * found)


def light_representative(code: StabilizerCode, logical: Pauli, least: int) -> Pauli:
    """For a Pauli on the logical qubits of one block or several. None is lighter than `least`."""
    blocks, mask = logical.n // code.k, (1 << code.k) - 1
    size = blocks * code.n
    factors = [Pauli.from_bits(size, phase=logical.phase)]
    for block in range(blocks):
        x, z = (bits >> block * code.k & mask for bits in (logical.x, logical.z))
        if x or z:
            own, shift = _in_one_block(code, Pauli.from_bits(code.k, x, z), least), block * code.n
            factors.append(Pauli.from_bits(size, own.x << shift, own.z << shift, own.phase))
    return product_of(factors, size)
