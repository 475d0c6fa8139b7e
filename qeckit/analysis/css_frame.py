"""The one-qubit bases in which a code is CSS, such as those of the XZZX code."""

from __future__ import annotations

from typing import NamedTuple

from qeckit.algebra.pauli import Pauli
from qeckit.codes.stabilizer_code import StabilizerCode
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
