"""The subsystem code, as an immutable value."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.gf2 import anticommuting
from qeckit.algebra.pauli import Pauli, counting_from, first_typed_qubit, product_of
from qeckit.algebra.pauli_rows import PauliRows, paulis_from_packed
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.code import Code
from qeckit.codes.matrices import split_halves
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.codes.standard_form import Reduction
from qeckit.codes.validation import LogicalPairs, Operators, check_qubits, typed_rows
from qeckit.support.compilation import Array

# Local codes settle in two or three. Dense ones could go on gaining a little for a long time.
_MOST_THINNING_PASSES = 8


def sparse_null_space(matrix: SparseRows) -> SparseRows:
    """A basis of the null space, in which one vector is added to another while that thins it."""
    basis = gf2.null_space(matrix.to_packed(), matrix.width)
    for _ in range(_MOST_THINNING_PASSES):
        has_changed = False
        for index, vector in enumerate(basis):
            words = np.flatnonzero(vector)
            overlaps = np.bitwise_count(basis[:, words] & vector[words]).sum(axis=1)
            thinned = np.flatnonzero(2 * overlaps > overlaps[index])
            thinned = thinned[thinned != index]
            basis[thinned] ^= vector
            has_changed |= len(thinned) > 0
        if not has_changed:
            break
    return SparseRows.from_packed(basis, matrix.width)


def unsigned_products(factors: SparseRows, rows: PauliRows) -> PauliRows:
    """For each row of `factors`, the product of the rows that it lists, with the sign +."""
    return PauliRows.from_halves(factors.times(rows.x), factors.times(rows.z))


def independent_after(known: PauliRows, rows: PauliRows) -> Array:
    """The indices of the rows that are no product of the known ones and of earlier rows."""
    packed = np.vstack([known.to_packed(), rows.to_packed()])
    independent = gf2.independent_rows(packed, 64 * packed.shape[1]) - known.height
    return np.asarray(independent[independent >= 0])


def bare_logicals(
    gauge: PauliRows, stabilizers: PauliRows
) -> tuple[tuple[Pauli, ...], tuple[Pauli, ...]]:
    """Pairs of logical X and Z that commute with the gauge group, by symplectic Gram–Schmidt.

    If the group is CSS, each vector of the null space is all X or all Z, and the X ones come first.
    The pairing keeps that.
    """
    n, words = gauge.n, gf2.word_count(gauge.n)
    commuting = gf2.null_space(gauge.z.beside(gauge.x).to_packed(), 2 * n)
    centralizer = split_halves(SparseRows.from_packed(commuting, 2 * n), "xz")
    left = centralizer.take(independent_after(stabilizers, centralizer)).to_packed()
    pairs = np.zeros((2, len(left) // 2, 2 * words), np.uint64)
    for x, z in zip(*pairs, strict=True):
        x[:] = left[0]
        clashes_with_x = anticommuting(left, x)
        z[:] = left[np.argmax(clashes_with_x)]
        left[anticommuting(left, z)] ^= x
        left[clashes_with_x] ^= z
        left = left[left.any(axis=1)]
    logical_x, logical_z = (paulis_from_packed(it[:, :words], it[:, words:], n) for it in pairs)
    return logical_x, logical_z


class SubsystemCode(Code):
    """A code whose gauge generators need not commute. Errors that they generate do no harm.

    The stabilizers are the products of gauge generators that commute with all of them. The qubits
    that those leave free are the gauge qubits, on which the generators act, and the k logical ones.

    Args:
        gauge_generators: Paulis or their strings, or one string with commas between them. They
            stay as given. List any stabilizer that they do not generate among them.
        logical_x: One bare operator per logical qubit. Give both kinds, which are then checked, or
            neither, and they are computed.
        logical_z: Their partners, in the same order.
        name: A label for tables and plots.
        first_qubit: 1 if sparse strings such as "Z1 Z2" count their qubits from 1.

    >>> code = SubsystemCode(["XIXI", "IXIX", "ZZII", "IIZZ"])
    >>> code.n, code.k, code.gauge_qubits
    (4, 1, 1)
    >>> code.stabilizers
    (Pauli('+XXXX'), Pauli('+ZZZZ'))
    """

    def __init__(
        self,
        gauge_generators: Operators | PauliRows,
        *,
        logical_x: Operators | None = None,
        logical_z: Operators | None = None,
        name: str | None = None,
        first_qubit: int = 0,
    ) -> None:
        has_logicals = logical_x is not None or logical_z is not None
        with counting_from(first_qubit or first_typed_qubit()):
            rows = typed_rows(gauge_generators, "Gauge generator", has_logicals)
            check_qubits(rows)
            super().__init__(rows, logical_x, logical_z, name)

    @property
    def k(self) -> int:
        """The number of logical qubits: n minus the stabilizers and the gauge qubits."""
        return self.n - len(self.stabilizers) - self.gauge_qubits

    @property
    def gauge_qubits(self) -> int:
        """The number of gauge qubits."""
        return (self._rows.height - self._central_factors.height) // 2

    @property
    def is_css(self) -> bool:
        """Whether all-X and all-Z operators generate the gauge group."""
        return self._is_css

    @property
    def gauge_generators(self) -> tuple[Pauli, ...]:
        """The gauge generators as given."""
        return self._generators

    @property
    def stabilizers(self) -> tuple[Pauli, ...]:
        """Independent generators of the stabilizer group, each a product of gauge generators."""
        return self._stabilizers

    def gauge_fixed(self) -> StabilizerCode:
        """A stabilizer code with the same logical operators, whose gauge qubits are fixed too.

        A CSS code is fixed by Z operators. The distance is at least the dressed one.

        >>> SubsystemCode(["XIXI", "IXIX", "ZZII", "IIZZ"]).gauge_fixed()
        <StabilizerCode [[4,1]]>
        """
        pinned = PauliRows.from_paulis(self.stabilizers + self.logical_z, self.n)
        # What is still free then is the gauge qubits, up to factors of logical Z.
        free = PauliRows.from_paulis(Reduction.of(pinned).logical_operators()[1], self.n)
        factors = free.anticommutations(PauliRows.from_paulis(self.logical_x, self.n))
        excess = unsigned_products(factors, PauliRows.from_paulis(self.logical_z, self.n))
        fixed = PauliRows.from_halves(free.x.plus(excess.x), free.z.plus(excess.z))
        return StabilizerCode(
            PauliRows.from_paulis(self.stabilizers + fixed.to_paulis(), self.n),
            logical_x=self.logical_x,
            logical_z=self.logical_z,
            name=self._name,
        )

    @cached_property
    def _central_factors(self) -> SparseRows:
        """A basis of the sets of generators whose product commutes with every generator."""
        return sparse_null_space(self._rows.anticommutations(self._rows))

    @cached_property
    def _centre(self) -> PauliRows:
        return unsigned_products(self._central_factors, self._rows)

    @cached_property
    def _stabilizers(self) -> tuple[Pauli, ...]:
        packed = self._centre.to_packed()
        independent = gf2.independent_rows(packed, 64 * packed.shape[1])
        products = (
            product_of((self._generators[index] for index in factors), self.n)
            for factors in self._central_factors.take_rows(independent).to_lists()
        )
        # Factors that anticommute can leave an imaginary sign, which the gauge group absorbs.
        return tuple(it.unsigned() if it.phase % 2 else it for it in products)

    @cached_property
    def _is_css(self) -> bool:
        halves = gf2.rank(self._rows.x.to_packed()) + gf2.rank(self._rows.z.to_packed())
        return halves == len(self.stabilizers) + 2 * self.gauge_qubits

    def _computed_logicals(self) -> LogicalPairs:
        return bare_logicals(self._rows, self._centre)

    def __repr__(self) -> str:
        name = self._name + " " if self._name else ""
        return f"<SubsystemCode {name}[[{self.n},{self.k}]] with {count_of_gauge_qubits(self)}>"


AnyCode = StabilizerCode | SubsystemCode


def count_of_gauge_qubits(code: SubsystemCode) -> str:
    """The number of gauge qubits, in words."""
    return f"{code.gauge_qubits} gauge qubit{'' if code.gauge_qubits == 1 else 's'}"


def centre_of(code: SubsystemCode) -> PauliRows:
    """Stabilizers without their signs. Dependent ones are kept, since they show the symmetry."""
    return code._centre.take(np.flatnonzero(code._centre.weights))
