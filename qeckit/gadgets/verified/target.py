"""The state to prepare: its stabilizers, split by type."""

from __future__ import annotations

from functools import cached_property

from qeckit.algebra import gf2
from qeckit.algebra.pauli import Pauli, product_of
from qeckit.codes.stabilizer_code import StabilizerCode, signed_stabilizer
from qeckit.gadgets.verified.verification import Side
from qeckit.gadgets.verified.weights import ErrorWeights, packed
from qeckit.support.errors import QecKitError, check_choice

STATES = ("0", "+")
MOST_QUBITS = 500
BY_MEASUREMENT = (
    "A large LDPC code is better prepared by measurement: reset each qubit, and measure the "
    "generators for d rounds, as `qeckit circuit` does with `basis='z'` or `basis='x'`. "
    "qk.preparation_circuit gives the ideal measurements."
)


def _independent(supports: list[int], n: int) -> list[int]:
    """A basis of their span, from the lightest of them."""
    supports = sorted(supports, key=int.bit_count)
    return [supports[index] for index in gf2.independent_rows(packed(supports, n), n)]


class TargetState:
    """Every logical qubit of a CSS code in |0>, or every one in |+>."""

    def __init__(self, code: StabilizerCode, state: str) -> None:
        self.code, self.state = code, check_choice("state", str(state), STATES)
        self.name = code.name or "the code"
        if not code.is_css:
            raise QecKitError(
                f"A verified preparation needs a CSS code, and {self.name} is not one. Prepare it "
                "with qk.encoding_circuit or qk.preparation_circuit, which are not fault tolerant, "
                "and measure it with the extraction styles bare, flag, shared-flag or shor."
            )
        if code.n > MOST_QUBITS:
            raise QecKitError(
                f"A verified preparation takes up to {MOST_QUBITS} qubits, and {self.name} has "
                f"{code.n:,}. {BY_MEASUREMENT}"
            )
        self.logicals = code.logical_z if self.state == "0" else code.logical_x
        self.stabilizers = (*code.generators, *self.logicals)
        self._group = StabilizerCode(self.stabilizers)
        if not self._group.is_css:
            raise QecKitError(
                f"The logical operators of {self.name} mix X and Z, so its logical |{state}> is no "
                "CSS state. Give ones that are all X or all Z, or leave them out."
            )

    @cached_property
    def sides(self) -> tuple[Side, Side]:
        """For X errors, which the Z stabilizers detect, and then for Z errors."""
        n = self.code.n
        z = _independent([it.z for it in self.stabilizers], n)
        x = _independent([it.x for it in self.stabilizers], n)
        return Side(z, ErrorWeights(z, n)), Side(x, ErrorWeights(x, n))

    @property
    def pure_stabilizers(self) -> list[Pauli]:
        """Those of the two sides in turn, without their signs."""
        n, (z, x) = self.code.n, (side.stabilizers for side in self.sides)
        return [Pauli.from_bits(n, 0, it) for it in z] + [Pauli.from_bits(n, it, 0) for it in x]

    def sign_flips(self) -> Pauli:
        """What turns the state in which all of `pure_stabilizers` are +1 into this one."""
        signed = [signed_stabilizer(self._group, it) for it in self.pure_stabilizers]
        pairs = zip(signed, StabilizerCode(signed).destabilizers, strict=True)
        return product_of((flip for it, flip in pairs if it.phase), self.code.n)
