"""What a round measures, and which products of those results are stabilizers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from qeckit.algebra.pauli import Pauli
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.codes.stabilizer_code import StabilizerCode


@dataclass(frozen=True)
class Checks:
    """The Paulis on n data qubits that each round measures. They need not commute.

    stabilizers[i] is the product of the checks numbered in products[i], and has a detector in each
    round. Nothing that anticommutes with a factor may be measured between it and the others.
    """

    n: int
    paulis: tuple[Pauli, ...]
    products: tuple[tuple[int, ...], ...]
    stabilizers: tuple[Pauli, ...]

    @staticmethod
    def generators_of(code: StabilizerCode) -> Checks:
        """Each generator is measured, and is a stabilizer by itself."""
        generators = tuple(code.generators)
        products = tuple((index,) for index in range(len(generators)))
        return Checks(code.n, generators, products, generators)

    @cached_property
    def stabilizer_rows(self) -> PauliRows:
        """The stabilizers as a matrix."""
        return PauliRows.from_paulis(self.stabilizers, self.n)
