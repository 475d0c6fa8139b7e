"""Maps between codes by permutations and one-qubit Cliffords."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.gates import GATES
from qeckit.algebra.isomorphism import ColouredGraph
from qeckit.algebra.pauli import Pauli, product_of
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.algebra.synthesis import Step
from qeckit.analysis.enumerators import low_weight_stabilizers, stabilizer_weights
from qeckit.circuits.circuit import Circuit, circuit_of_steps, conjugated
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of, signed_stabilizer
from qeckit.min_weight.problem import ERRORS, error_number
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError

# A graph whose isomorphisms are maps between codes by permutations and one-qubit Cliffords.
#
# Vertices 3q, 3q + 1 and 3q + 2 are X, Z and Y on qubit q. One more vertex ties the three together,
# and one for each of some stabilizers is tied to that stabilizer's Paulis. If the stabilizers are
# chosen by a rule that such maps preserve, then every map shows in the graph.

# Caps on the stabilizers that are held in memory, and on those of one weight that join the graph.
_MOST_LISTED, _MOST_KEPT = 2**20, 20_000


def pauli_vertices(rows: PauliRows) -> SparseRows:
    """The vertices of each row's Paulis."""
    keys = [half.owners * rows.n + half.indices for half in (rows.x, rows.z)]
    places = np.union1d(*keys)
    bits = np.isin(places, keys[0]) + 2 * np.isin(places, keys[1])
    return SparseRows.from_coordinates(
        places // rows.n, error_number(places % rows.n, bits), (rows.height, 3 * rows.n)
    )


def given_words(code: StabilizerCode) -> SparseRows:
    """The distinct generators, and the product of two that alone have one support.

    They show some of the maps, at no cost.
    """
    alike = defaultdict[int, set[Pauli]](set)
    for generator in code.generators:
        alike[generator.x | generator.z].add(generator.unsigned())
    products = [product_of(it, code.n).unsigned() for it in alike.values() if len(it) == 2]
    rows = PauliRows.from_paulis([*code.generators, *products], code.n)
    return pauli_vertices(rows).without_repeats()


def invariant_words(code: StabilizerCode, enumerator: list[int], budget: Budget) -> SparseRows:
    """By weight, the stabilizers that those of lower weight do not span, unless too many."""
    max_weight = int(np.searchsorted(np.cumsum(enumerator), _MOST_LISTED, side="right")) - 1
    words = low_weight_stabilizers(code, enumerator, max_weight, budget)
    weights = np.bitwise_count(np.bitwise_or(*np.hsplit(words, 2))).sum(axis=1)
    kept = words[:0]
    for weight in range(1, max_weight + 1):
        basis, pivots = gf2.row_reduce(kept, 64 * words.shape[1])
        if len(basis) == code.rank:
            break
        candidates = words[weights == weight]
        rest = candidates.copy()
        for row, pivot in zip(basis, pivots.tolist(), strict=True):
            rest[rest[:, pivot >> 6] >> np.uint64(pivot & 63) & gf2.ONE == 1] ^= row
        if np.count_nonzero(new := rest.any(axis=1)) <= _MOST_KEPT:
            kept = np.vstack([kept, candidates[new]])
    return pauli_vertices(
        PauliRows.from_halves(
            *(SparseRows.from_packed(half, code.n) for half in np.hsplit(kept, 2))
        )
    )


def maps_onto(code: StabilizerCode, other: StabilizerCode) -> Callable[[Array], bool]:
    """A test of whether a map of Paulis takes one group, of equal rank, into the other."""
    paulis = pauli_vertices(rows_of(code))
    constraints = PauliRows.from_paulis(
        [*other.generators, *other.logical_x, *other.logical_z], code.n
    )
    flipped = constraints.single_error_syndromes().to_packed()
    starts = paulis.starts[:-1][paulis.weights > 0]
    return lambda mapping: (
        not np.bitwise_xor.reduceat(flipped[mapping[paulis.indices]], starts).any()
    )


def code_graph(
    words: SparseRows,
    check: Callable[[], None],
    accepts: Callable[[Array], bool] | None,
    fixes_qubits: bool = False,
) -> ColouredGraph:
    """The graph of these stabilizers. With `fixes_qubits`, its maps permute none."""
    paulis, n = np.arange(words.width), words.width // 3
    edges = (
        np.concatenate([paulis, words.indices]),
        np.concatenate([3 * n + paulis // 3, 4 * n + words.owners]),
    )
    colours = np.repeat(np.arange(3), [3 * n, n, words.height])
    if fixes_qubits:
        colours[3 * n : 4 * n] = 3 + np.arange(n)
    return ColouredGraph(edges, colours, 3 * n, check, accepts)


DEFAULT_SECONDS = 60.0
# The whole search goes through the stabilizer group, which past this rank takes minutes.
MAX_RANK = 34

_GATE_OF_IMAGES = {
    tuple(ERRORS.index(image.letters) for image in GATES[name].images): name
    for name in ("I", "H", "S", "SQRT_X", "C_XYZ", "C_ZYX")
}


def local_steps(mapping: Array) -> list[Step]:
    """The one-qubit gates of a map of the Paulis' vertices, which come before its permutation."""
    images = enumerate(mapping.reshape(-1, 3).tolist())
    local = [(_GATE_OF_IMAGES[x % 3, z % 3], (qubit,)) for qubit, (x, z, _) in images]
    return sorted(step for step in local if step[0] != "I")


def swaps(permutation: Sequence[int]) -> list[Step]:
    """Those that take each qubit q to permutation[q]."""
    bound_for, steps = list(permutation), list[Step]()
    for qubit in range(len(bound_for)):
        while (target := bound_for[qubit]) != qubit:
            steps.append(("SWAP", (qubit, target)))
            bound_for[qubit], bound_for[target] = bound_for[target], target
    return steps


def sign_mending(code: StabilizerCode, other: StabilizerCode, steps: list[Step]) -> Pauli:
    """The Pauli to apply before gates that map one code onto another up to signs."""
    generators = [code.generators[index] for index in code.independent_generators]
    images = conjugated(circuit_of_steps(steps, code.n), generators, code.n)
    mapped = zip(images, code.destabilizers, strict=True)
    flips = (flip for image, flip in mapped if image != signed_stabilizer(other, image))
    return product_of(flips, code.n)


def circuit_of_map(code: StabilizerCode, other: StabilizerCode, mapping: Array) -> Circuit:
    """A Pauli that mends the signs, one-qubit gates, and swaps."""
    paulis = mapping[: 3 * code.n]
    steps = local_steps(paulis) + swaps((paulis[::3] // 3).tolist())
    mending = sorted((pauli, (qubit,)) for qubit, pauli in sign_mending(code, other, steps).terms)
    return circuit_of_steps([*mending, *steps], code.n)


def find_equivalence(
    code: StabilizerCode, other: StabilizerCode, *, time_limit: float | None = DEFAULT_SECONDS
) -> Circuit | None:
    """A circuit of one-qubit Cliffords and swaps that maps a code onto another, signs included."""
    budget = Budget("Equivalence", time_limit)
    if (code.n, code.k) != (other.n, other.k):
        return None
    accepts, codes = maps_onto(code, other), (code, other)
    with budget:
        first, second = (code_graph(given_words(it), budget.check, accepts) for it in codes)
        mapping = first.isomorphism(second)
        if mapping is None and code.rank <= MAX_RANK:
            enumerator = stabilizer_weights(code, budget)
            if enumerator != stabilizer_weights(other, budget):
                return None
            first, second = (
                code_graph(invariant_words(it, enumerator, budget), budget.check, accepts)
                for it in codes
            )
            if (mapping := first.isomorphism(second)) is None:
                return None
        if mapping is not None:
            return circuit_of_map(code, other, mapping)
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
