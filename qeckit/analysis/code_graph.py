"""A graph whose isomorphisms are maps between codes by permutations and one-qubit Cliffords.

Vertices 3q, 3q + 1 and 3q + 2 are X, Z and Y on qubit q. One more vertex ties the three together,
and one for each of some stabilizers is tied to that stabilizer's Paulis. If the stabilizers are
chosen by a rule that such maps preserve, then every map shows in the graph.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.isomorphism import ColouredGraph
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.analysis.enumerators import low_weight_stabilizers
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of
from qeckit.search.error_numbers import error_number
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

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
    """The distinct generators. They show some of the maps, at no cost."""
    return pauli_vertices(rows_of(code)).without_repeats()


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
    words: SparseRows, budget: Budget, accepts: Callable[[Array], bool] | None
) -> ColouredGraph:
    """The graph of these stabilizers."""
    paulis, n = np.arange(words.width), words.width // 3
    edges = (
        np.concatenate([paulis, words.indices]),
        np.concatenate([3 * n + paulis // 3, 4 * n + words.owners]),
    )
    colours = np.repeat(np.arange(3), [3 * n, n, words.height])
    return ColouredGraph(edges, colours, 3 * n, budget.check, accepts)
