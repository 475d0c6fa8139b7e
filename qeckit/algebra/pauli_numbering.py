"""Whether the qubits of sparse Paulis count from 0, or from 1 as in textbooks."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

from qeckit.support.errors import QecKitError, shorten

# Sparse Paulis turn up deep inside several file formats, and all of them go through one parser.
_TYPED_FROM = ContextVar("first_qubit", default=0)


def check_first_qubit(first_qubit: object) -> int:
    """Return the number of the first qubit if it is 0 or 1."""
    if first_qubit not in (0, 1):
        raise QecKitError(f"The first qubit is {shorten(repr(first_qubit))}. Give 0 or 1.")
    return 1 if first_qubit else 0


@contextlib.contextmanager
def counting_from(first_qubit: int) -> Iterator[None]:
    """Parse sparse Paulis with this numbering. Wrap only the reading of a user's own text."""
    token = _TYPED_FROM.set(check_first_qubit(first_qubit))
    try:
        yield
    finally:
        _TYPED_FROM.reset(token)


def first_typed_qubit() -> int:
    """The number that the text being read gives its first qubit."""
    return _TYPED_FROM.get()
