"""A graph whose isomorphisms are maps between codes by permutations and one-qubit Cliffords.

Vertices 3q, 3q + 1 and 3q + 2 are X, Z and Y on qubit q. One more vertex ties the three together,
and one for each of some stabilizers is tied to that stabilizer's letters. If the stabilizers are
chosen by a rule that such maps preserve, then every map shows in the graph.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.isomorphism import ColouredGraph
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.analysis.enumerators import light_stabilizers
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

_MOST_LISTED, _MOST_KEPT = 2**20, 20_000


def letter_vertices(rows: PauliRows) -> SparseRows:
    """The vertices of each row's letters."""
    keys = [half.owners * rows.n + half.indices for half in (rows.x, rows.z)]
    places = np.union1d(*keys)
    letters = np.isin(places, keys[0]) + 2 * np.isin(places, keys[1])
    return SparseRows.from_coordinates(
        places // rows.n, 3 * (places % rows.n) + letters - 1, (rows.height, 3 * rows.n)
    )


def given_words(code: StabilizerCode) -> SparseRows:
    """The distinct generators. They show some of the maps, at no cost."""
    return letter_vertices(rows_of(code)).without_repeats()


def invariant_words(code: StabilizerCode, enumerator: list[int], budget: Budget) -> SparseRows:
    """By weight, the stabilizers that lighter ones do not span, unless they are too many."""
    heaviest = int(np.searchsorted(np.cumsum(enumerator), _MOST_LISTED, side="right")) - 1
    words = light_stabilizers(code, enumerator, heaviest, budget)
    weights = np.bitwise_count(np.bitwise_or(*np.hsplit(words, 2))).sum(axis=1)
    kept = words[:0]
    for weight in range(1, heaviest + 1):
        basis, pivots = gf2.row_reduce(kept, 64 * words.shape[1])
        if len(basis) == code.rank:
            break
        candidates = words[weights == weight]
        rest = candidates.copy()
        for row, pivot in zip(basis, pivots.tolist(), strict=True):
            rest[rest[:, pivot >> 6] >> np.uint64(pivot & 63) & gf2.ONE == 1] ^= row
        if np.count_nonzero(new := rest.any(axis=1)) <= _MOST_KEPT:
            kept = np.vstack([kept, candidates[new]])
    return letter_vertices(
        PauliRows.from_halves(
            *(SparseRows.from_packed(half, code.n) for half in np.hsplit(kept, 2))
        )
    )


def maps_onto(code: StabilizerCode, other: StabilizerCode) -> Callable[[Array], bool]:
    """A test of whether a map of letters takes one group, of equal rank, into the other."""
    letters = letter_vertices(rows_of(code))
    constraints = PauliRows.from_paulis(
        [*other.generators, *other.logical_x, *other.logical_z], code.n
    )
    flipped = constraints.single_error_syndromes().to_packed()
    starts = letters.starts[:-1][letters.weights > 0]
    return lambda mapping: (
        not np.bitwise_xor.reduceat(flipped[mapping[letters.indices]], starts).any()
    )


def code_graph(
    words: SparseRows, budget: Budget, accepts: Callable[[Array], bool] | None
) -> ColouredGraph:
    """The graph of these stabilizers."""
    letters, n = np.arange(words.width), words.width // 3
    edges = (
        np.concatenate([letters, words.indices]),
        np.concatenate([3 * n + letters // 3, 4 * n + words.owners]),
    )
    colours = np.repeat(np.arange(3), [3 * n, n, words.height])
    return ColouredGraph(edges, colours, 3 * n, budget.check, accepts)
