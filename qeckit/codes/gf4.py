"""Stabilizer codes as additive codes over GF(4) (Calderbank et al., quant-ph/9608006).

The entries 0, 1, 2 = ω and 3 = ω² stand for I, X, Z and Y, so that sums are products.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of
from qeckit.support.errors import QecKitError, shorten

_TIMES_OMEGA = np.array([0, 2, 3, 1])


def from_gf4(generators: Any, *, linear: bool = True) -> StabilizerCode:
    """The code of rows over GF(4), given as a galois array or with 2 for ω and 3 for ω².

    1, ω and ω² become X, Z and Y. If `linear`, each row is followed by its multiple by ω.

    >>> from_gf4([[0, 1, 1, 1, 1], [1, 0, 1, 2, 3]]).generators
    (Pauli('+IXXXX'), Pauli('+IZZZZ'), Pauli('+XIXZY'), Pauli('+ZIZYX'))
    """
    rows = np.array(generators, dtype=object)
    if (
        getattr(type(generators), "order", 4) != 4
        or rows.ndim != 2
        or not np.isin(rows, range(4)).all()
    ):
        raise QecKitError(
            f"{shorten(generators)} is not a matrix over GF(4). "
            "Give equally long rows of 0, 1, 2 (for ω) and 3 (for ω²)."
        )
    entries = rows.astype(np.uint8)
    if linear:
        entries = np.hstack([entries, _TIMES_OMEGA[entries]]).reshape(-1, entries.shape[1])
    return StabilizerCode.from_check_matrix(np.hstack([entries & 1, entries >> 1]))


class Gf4Form(NamedTuple):
    """The generators as a `galois.GF(4)` matrix, and whether their span is closed under ω."""

    matrix: Any
    linear: bool


def to_gf4(code: StabilizerCode) -> Gf4Form:
    """A code's generators over GF(4), without their signs. X, Z and Y become 1, ω and ω².

    >>> form = to_gf4(StabilizerCode(["XXXX", "ZZZZ"]))
    >>> form.matrix.tolist(), form.linear
    ([[1, 1, 1, 1], [2, 2, 2, 2]], True)
    """
    import galois

    rows = rows_of(code)
    times_omega = PauliRows.from_halves(rows.z, rows.x.plus(rows.z))
    linear = gf2.rank(np.vstack([rows.to_packed(), times_omega.to_packed()])) == code.rank
    return Gf4Form(galois.GF(4)(rows.x.to_dense() + 2 * rows.z.to_dense()), linear)
