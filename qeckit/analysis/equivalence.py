"""Maps between codes, and from a code to itself, by permutations and one-qubit Cliffords."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from qeckit.algebra.clifford import Clifford
from qeckit.algebra.gates import GATES
from qeckit.algebra.isomorphism import Group
from qeckit.algebra.pauli import product_of
from qeckit.algebra.synthesis import Step
from qeckit.analysis.code_graph import code_graph, given_words, invariant_words, maps_onto
from qeckit.analysis.enumerators import stabilizer_weights
from qeckit.analysis.logical_gates import logical_action
from qeckit.circuits.circuit import Circuit, circuit_of_steps, conjugated
from qeckit.codes.stabilizer_code import StabilizerCode, signed_stabilizer
from qeckit.formats.loading import CodeSource, load_stabilizer_code
from qeckit.search.error_numbers import ERRORS
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError

DEFAULT_SECONDS = 60.0
# The whole search goes through the stabilizer group, which past this rank takes minutes.
MAX_RANK = 34

_GATE_OF_IMAGES = {
    tuple(ERRORS.index(image.letters) for image in GATES[name].images): name
    for name in ("I", "H", "S", "SQRT_X", "C_XYZ", "C_ZYX")
}


def _circuit(code: StabilizerCode, other: StabilizerCode, mapping: Array) -> Circuit:
    """A Pauli that mends the signs, one-qubit gates, and swaps."""
    n, images = code.n, mapping[: 3 * code.n].reshape(-1, 3).tolist()
    local = [(_GATE_OF_IMAGES[x % 3, z % 3], (qubit,)) for qubit, (x, z, _) in enumerate(images)]
    steps: list[Step] = sorted(step for step in local if step[0] != "I")
    bound_for = [x // 3 for x, _, _ in images]
    for qubit in range(n):
        while (target := bound_for[qubit]) != qubit:
            steps.append(("SWAP", (qubit, target)))
            bound_for[qubit], bound_for[target] = bound_for[target], target
    generators = [code.generators[index] for index in code.independent_generators]
    mapped = zip(
        conjugated(circuit_of_steps(steps, n), generators, n), code.destabilizers, strict=True
    )
    fix = product_of(
        (flip for image, flip in mapped if image != signed_stabilizer(other, image)), n
    )
    return circuit_of_steps([*sorted((pauli, (qubit,)) for qubit, pauli in fix.terms), *steps], n)


def find_equivalence(
    code: CodeSource, other: CodeSource, *, time_limit: float | None = DEFAULT_SECONDS
) -> Circuit | None:
    """A circuit of one-qubit Cliffords and swaps that maps a code onto another, signs included.

    None means that no map of that kind exists; other maps were not tried. If the question stays
    open, in the time limit or because the codes are large, that is an error and never None.

    >>> print(find_equivalence(StabilizerCode(["ZZI", "IZZ"]), StabilizerCode(["XXI", "IXX"])))
    H 0 1 2
    """
    code = load_stabilizer_code(code)
    other = load_stabilizer_code(other)
    budget = Budget("Equivalence", time_limit)
    if (code.n, code.k) != (other.n, other.k):
        return None
    accepts, codes = maps_onto(code, other), (code, other)
    with budget:
        first, second = (code_graph(given_words(it), budget, accepts) for it in codes)
        mapping = first.isomorphism(second)
        if mapping is None and code.rank <= MAX_RANK:
            enumerator = stabilizer_weights(code, budget)
            if enumerator != stabilizer_weights(other, budget):
                return None
            first, second = (
                code_graph(invariant_words(it, enumerator, budget), budget, accepts) for it in codes
            )
            if (mapping := first.isomorphism(second)) is None:
                return None
        if mapping is not None:
            return _circuit(code, other, mapping)
    if budget.interrupted:
        raise KeyboardInterrupt
    if code.rank <= MAX_RANK:
        raise QecKitError(
            f"The equivalence is still open after {time_limit} s. Raise the time limit."
        )
    raise QecKitError(
        f"The equivalence stays open. No map takes the given generators to each other, and a full "
        f"search needs n - k at most {MAX_RANK}, not {code.rank}. Give matching generators."
    )


class LogicalGate(NamedTuple):
    """A circuit that preserves a code, where it takes each qubit, and its logical action."""

    circuit: Circuit
    permutation: tuple[int, ...]
    action: Clifford


@dataclass(frozen=True)
class AutomorphismGroup:
    """`gates` generate a group of this `order`, not counting Paulis.

    Unless `exact`, the search was cut short, and the order is a lower bound.
    """

    order: int
    exact: bool
    gates: tuple[LogicalGate, ...]


def automorphism_group(
    code: CodeSource, *, time_limit: float | None = DEFAULT_SECONDS
) -> AutomorphismGroup:
    """The gates made of one-qubit Cliffords and a permutation that preserve a code.

    Each generator comes with the Pauli that mends its signs, and with its logical action.

    >>> import qeckit as qk
    >>> automorphism_group(qk.load_code("five-qubit")).order
    360
    """
    code = load_stabilizer_code(code)
    group, exact, accepts = Group([], 1), False, maps_onto(code, code)
    with Budget("Automorphisms", time_limit) as budget:
        group = code_graph(given_words(code), budget, None).automorphisms()
        if code.rank <= MAX_RANK:
            words = invariant_words(code, stabilizer_weights(code, budget), budget)
            group, exact = code_graph(words, budget, accepts).automorphisms(), True
    gates = []
    for mapping in group.generators:
        circuit, permutation = _circuit(code, code, mapping), mapping[: 3 * code.n : 3] // 3
        gates.append(
            LogicalGate(circuit, tuple(permutation.tolist()), logical_action(code, circuit))
        )
    return AutomorphismGroup(group.order, exact, tuple(gates))
