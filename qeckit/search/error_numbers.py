"""A Pauli on a qubit as one number: 3q, 3q + 1 and 3q + 2 are X, Z and Y on qubit q.

This is the order of the rows of `PauliRows.single_error_syndromes`. A Pauli's `bits` are x + 2z.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

from qeckit.support.compilation import Array

ERRORS = "XZY"

Numbers = TypeVar("Numbers", int, Array)


def error_number(qubit: Numbers, bits: Numbers) -> Numbers:
    """The number of an error, or of each in an array."""
    number: Numbers = 3 * qubit + bits - 1
    return number


def qubit_and_bits(number: Numbers) -> tuple[Numbers, Numbers]:
    """The inverse of `error_number`."""
    return number // 3, number % 3 + 1


def error_numbers(terms: Iterable[tuple[int, str]]) -> list[int]:
    """The numbers of (qubit, Pauli) terms."""
    return [error_number(qubit, ERRORS.index(pauli) + 1) for qubit, pauli in terms]
