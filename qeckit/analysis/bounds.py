"""Where a code stands against the quantum Hamming and Singleton bounds."""

from __future__ import annotations

import math
from typing import NamedTuple

from qeckit.analysis.distance import Distance, distance
from qeckit.formats.loading import CodeSource, load_stabilizer_code
from qeckit.support.errors import QecKitError


class Bounds(NamedTuple):
    """The Hamming bound is correctable_errors ≤ syndromes; only a degenerate code may break it.

    The Singleton bound is singleton_slack = n - k - 2(d - 1) ≥ 0. A perfect code corrects some
    errors and meets the Hamming bound exactly.
    """

    correctable_errors: int
    syndromes: int
    perfect: bool
    singleton_slack: int


def code_bounds(code: CodeSource, known: Distance | None = None) -> Bounds:
    """Compare a code with the two bounds. Pass the result of `distance` if you have it.

    >>> import qeckit as qk
    >>> code_bounds(qk.load_code("five-qubit"))
    Bounds(correctable_errors=16, syndromes=16, perfect=True, singleton_slack=0)
    """
    code = load_stabilizer_code(code)
    known = known or distance(code)
    if not known.exact:
        raise QecKitError(f"The bounds need the exact distance, but it is {known}. Search longer.")
    weights = range((known.upper + 1) // 2)
    errors, syndromes = sum(math.comb(code.n, j) * 3**j for j in weights), 2**code.rank
    return Bounds(errors, syndromes, 1 < errors == syndromes, code.rank - 2 * (known.upper - 1))
