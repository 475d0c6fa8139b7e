"""A surgery for one operator, with the distances of the code and of the merged code."""

from __future__ import annotations

from typing import NamedTuple

from qeckit.algebra.pauli import Pauli
from qeckit.analysis.distance import Distance, distance_within
from qeckit.codes.stabilizer_code import StabilizerCode, encoded
from qeckit.gadgets.surgery import costs
from qeckit.gadgets.surgery.merged_code import MergedCode
from qeckit.gadgets.surgery.representatives import light_representative
from qeckit.gadgets.surgery.search import (
    Goal,
    Surgery,
    distances_for,
    merged_code_for,
    support_of,
    usual_weight,
    weights_from,
)
from qeckit.support.budget import CountedBudget


class ProvenSurgery(NamedTuple):
    """If the merged code has no logical qubit, `distance` is that of the outcome."""

    merged: MergedCode
    distance: Distance
    code_distance: Distance


def _counted_distance(
    code: StabilizerCode, effort: float, each_type: bool, proven: int
) -> Distance:
    budget = CountedBudget("Distance", effort * costs.EXACT_DISTANCE, costs.SEARCH_BYTES)
    found = distance_within(code, budget, each_type, proven=proven)
    if found.interrupted:
        raise KeyboardInterrupt
    return found


def _outcome_distance(found: Surgery, own: Distance, lower: int) -> Distance:
    """The code has one logical qubit, and any logical operator but the measured one flips it."""
    operator = found.merged.support.operator
    if found.witness is not None:
        return Distance(min(lower, found.witness.weight), found.witness.weight, found.witness)
    others = [it for it in (own, own.x, own.z) if it and not it.witness.commutes(operator)]
    if others:
        witness = min(others, key=lambda it: it.upper).witness
    else:
        code = found.merged.support.code
        flipping = (it for it in "XZY" if not encoded(code, Pauli(it)).commutes(operator))
        options = (light_representative(code, Pauli(it), lower) for it in flipping)
        witness = min(options, key=lambda it: it.weight)
    if not (operator.x and operator.z) and own.x and own.z:
        lower = (own.z if operator.x else own.x).lower
    return Distance(lower, witness.weight, Pauli.from_bits(found.merged.n, witness.x, witness.z))


def proven_surgery(
    code: StabilizerCode,
    whole: StabilizerCode,
    wanted: Pauli,
    is_logical: bool,
    max_weight: int | None,
    effort: float,
) -> ProvenSurgery:
    """`whole` is some blocks of the code, and `wanted` is on its logical or its physical qubits."""
    own = _counted_distance(code, max(1, effort), each_type=True, proven=1)
    operator = light_representative(code, wanted, own.lower) if is_logical else wanted
    support = support_of(whole, operator)
    weights = weights_from(support, usual_weight(support))
    if max_weight is not None:
        weights = range(max_weight, max_weight + 1)
    targets = (own.x.upper, own.z.upper) if own.x and own.z else (own.upper,)
    found = merged_code_for(support, Goal(distances_for(operator, targets)[0]), weights, effort)
    # The search left out the errors of the other type, which no graph can make lighter.
    lower = min(found.lower, own.lower)
    if found.merged.code.k == 0:
        return ProvenSurgery(found.merged, _outcome_distance(found, own, lower), own)
    merged_distance = _counted_distance(found.merged.code, effort, each_type=False, proven=lower)
    return ProvenSurgery(found.merged, merged_distance, own)
