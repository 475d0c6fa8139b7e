"""Stabilizer codes as additive codes over GF(4) (Calderbank et al., quant-ph/9608006).

The entries 0, 1, 2 = ω and 3 = ω² stand for I, X, Z and Y, so that sums are products.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.errors import QecKitError, shorten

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
