"""What a round measures, and which products of those results are stabilizers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from qeckit.algebra.pauli import Pauli, product_of
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.support.errors import QecKitError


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

    @staticmethod
    def with_products(
        code: StabilizerCode, paulis: Sequence[Pauli], products: Iterable[Iterable[int]]
    ) -> Checks:
        """Any checks that leave these products of them, and the code's logicals, undisturbed."""
        factors = tuple(tuple(product) for product in products)
        stabilizers = tuple(
            product_of((paulis[index] for index in product), code.n) for product in factors
        )
        kept = [*stabilizers, *code.logical_x, *code.logical_z]
        rows = PauliRows.from_paulis(paulis, code.n)
        clashes = rows.anticommutations(PauliRows.from_paulis(kept, code.n))
        if len(clashes.indices):
            check, disturbed = paulis[clashes.owners[0]], kept[clashes.indices[0]]
            raise QecKitError(
                f"The check {check.sparse()} anticommutes with {disturbed.sparse()}. Each check "
                "must commute with the products and with the logical operators."
            )
        return Checks(code.n, tuple(paulis), factors, stabilizers)

    @cached_property
    def stabilizer_rows(self) -> PauliRows:
        """The stabilizers as a matrix."""
        return PauliRows.from_paulis(self.stabilizers, self.n)
