"""Bases in which a code is prepared or read qubit by qubit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.pauli import Pauli, product_of, set_bits
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.stabilizer_code import StabilizerCode, encoded, rows_of
from qeckit.min_weight.sectors import check_types


class CssFrame(NamedTuple):
    """On each qubit, `x` has the Pauli that plays the part of X, and `z` the one for Z."""

    x: Pauli
    z: Pauli

    def into(self, pauli: Pauli) -> Pauli:
        """What an operator is in the frame, without its sign."""
        x = (pauli.x & self.z.z) ^ (pauli.z & self.z.x)
        z = (pauli.x & self.x.z) ^ (pauli.z & self.x.x)
        return Pauli.from_bits(pauli.n, x, z)

    def out_of(self, pauli: Pauli) -> Pauli:
        """The inverse of `into`."""
        x = (pauli.x & self.x.x) ^ (pauli.z & self.z.x)
        z = (pauli.x & self.x.z) ^ (pauli.z & self.z.z)
        return Pauli.from_bits(pauli.n, x, z)

    def css_code(self, code: StabilizerCode) -> StabilizerCode:
        """The code in the frame. Unless it is CSS as it stands, that is without its signs."""
        if code.is_css:
            return code
        return StabilizerCode([self.into(generator) for generator in code.generators])


def css_frame(code: StabilizerCode) -> CssFrame | None:
    """X and Z for a CSS code. Else the frame in which each generator is all X or all Z, if any."""
    x_letters, z_letters = dict[int, str](), dict[int, str]()
    if not code.is_css:
        generators = [dict(generator.terms) for generator in code.generators]
        types = check_types(generators)
        if types is None:
            return None
        for generator, is_z in zip(generators, types, strict=True):
            (z_letters if is_z else x_letters).update(generator)
    # A qubit that one type of generator leaves alone may take any other Pauli for it.
    for qubit in range(code.n):
        x_letters.setdefault(qubit, "Z" if z_letters.get(qubit) == "X" else "X")
        z_letters.setdefault(qubit, "X" if x_letters[qubit] == "Z" else "Z")
    return CssFrame(*(Pauli.from_terms(code.n, it.items()) for it in (x_letters, z_letters)))


def pure_combinations(own: SparseRows, other: SparseRows) -> list[list[int]]:
    """Sets of rows whose products span the stabilizers that have only the `own` half.

    These are single rows, unless mixed ones such as YYYY hide some of those stabilizers.
    """
    combinations = [[index] for index in np.flatnonzero(other.weights == 0).tolist()]
    if np.any(own.weights * other.weights):
        relations = gf2.null_space(other.transposed().to_packed(), other.height)
        every = SparseRows.from_lists(combinations, own.height)
        every = every.above(SparseRows.from_packed(relations, own.height))
        needed = gf2.independent_rows(every.times(own).to_packed(), own.width)
        combinations += every.take_rows(needed[needed >= len(combinations)]).to_lists()
    return combinations


def sign_flips(operators: Sequence[Pauli], n: int) -> list[int]:
    """The qubits to start and read flipped, so that operators with a minus sign give 0 too."""
    if not any(it.phase for it in operators):
        return []
    supports = SparseRows.from_lists([set_bits(it.x | it.z) for it in operators], n)
    signs = gf2.pack(np.array([[it.phase == 2 for it in operators]]))
    flips = gf2.solve(supports.transposed().to_packed(), len(operators), signs)
    assert flips is not None
    return list(set_bits(gf2.to_integers(flips)[0]))


class Diagonal(NamedTuple):
    """An operator that has a basis's Pauli or I on each qubit.

    It is the product of these generators, and of a logical operator if it stands for one.
    """

    operator: Pauli
    generators: list[int]


class ProductBasis:
    """Each qubit in the basis of its Pauli in `letters`.

    That fixes some `stabilizers`. Unless it `keeps_distance`, they are too few to protect a logical
    operator. If it does, `logicals` has each (logical qubit, Pauli) that it fixes too.
    """

    def __init__(self, code: StabilizerCode, letters: Pauli, keeps_distance: bool) -> None:
        self.code, self.letters, rows = code, letters, rows_of(code)
        self._clashes = SparseRows.from_lists(
            [set_bits(self._clashes_of(it)) for it in code.generators], code.n
        )
        combinations = pure_combinations(rows.x.beside(rows.z), self._clashes)
        self.stabilizers = [self._diagonal(Pauli.from_bits(code.n), it) for it in combinations]
        self.logicals = self._logicals() if keeps_distance else {}
        fixed = [*self.stabilizers, *self.logicals.values()]
        self.qubits_by_pauli: dict[str, list[int]] = {}
        for qubit, pauli in letters.terms:
            self.qubits_by_pauli.setdefault(pauli, []).append(qubit)
        self.flips = sign_flips([it.operator for it in fixed], code.n)

    def _clashes_of(self, pauli: Pauli) -> int:
        return (pauli.x & self.letters.z) ^ (pauli.z & self.letters.x)

    def _diagonal(self, logical: Pauli, generators: list[int]) -> Diagonal:
        factors = (self.code.generators[index] for index in generators)
        return Diagonal(logical * product_of(factors, self.code.n), generators)

    def _logicals(self) -> dict[tuple[int, str], Diagonal]:
        code, found = self.code, {}
        packed = self._clashes.to_packed()
        reduced, pivots = gf2.row_reduce(np.hstack([packed, gf2.identity(len(packed))]), code.n)
        rows = list(zip(pivots.tolist(), gf2.to_integers(reduced), strict=True))
        for term in ((qubit, letter) for qubit in range(code.k) for letter in "XYZ"):
            logical = encoded(code, Pauli.from_terms(code.k, [term]))
            rest = self._clashes_of(logical)
            for pivot, row in rows:
                if rest >> pivot & 1:
                    rest ^= row
            generators, clashes = divmod(rest, 1 << 64 * packed.shape[1])
            if not clashes:
                found[term] = self._diagonal(logical, list(set_bits(generators)))
        return found


def product_bases(code: StabilizerCode) -> list[ProductBasis]:
    """Z and X for a code that is CSS in some frame, and Y too if its two halves are alike.

    Any other code gets one basis, which is good only for a start.
    """
    if (frame := css_frame(code)) is None:
        return [ProductBasis(code, Pauli.from_bits(code.n, 0, (1 << code.n) - 1), False)]
    bases = [ProductBasis(code, it, True) for it in (frame.z, frame.x, frame.x * frame.z)]
    fixed = PauliRows.from_paulis([it.operator for it in bases[2].stabilizers], code.n)
    return bases if 2 * gf2.rank(fixed.to_packed()) == code.rank else bases[:2]
