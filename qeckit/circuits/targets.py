"""What instructions act on. A plain qubit is an int; the other targets print as Stim's do."""

from __future__ import annotations

import numbers
import re
from dataclasses import dataclass

from qeckit.algebra.pauli import Pauli
from qeckit.support.errors import QecKitError, shorten


@dataclass(frozen=True, slots=True)
class Record:
    """An earlier measurement result: offset -1 is the latest."""

    offset: int

    def __str__(self) -> str:
        return f"rec[{self.offset}]"


@dataclass(frozen=True, slots=True)
class Sweep:
    """A configuration bit of Stim's. No configuration is ever supplied here, so it is 0."""

    bit: int

    def __str__(self) -> str:
        return f"sweep[{self.bit}]"


@dataclass(frozen=True, slots=True)
class Inverted:
    """A qubit whose measurement result is recorded flipped."""

    qubit: int

    def __str__(self) -> str:
        return f"!{self.qubit}"


@dataclass(frozen=True, slots=True)
class Product:
    """A product of (qubit, Pauli) terms, negated if `inverted`."""

    terms: tuple[tuple[int, str], ...]
    inverted: bool = False

    def __str__(self) -> str:
        text = "*".join(f"{pauli}{qubit}" for qubit, pauli in self.terms)
        return f"!{text}" if self.inverted else text

    def simplified(self) -> Product:
        """The same operator with at most one term a qubit."""
        qubits = sorted({qubit for qubit, _ in self.terms})
        if len(qubits) == len(self.terms):
            return self
        local = [(qubits.index(qubit), letter) for qubit, letter in self.terms]
        pauli = Pauli.from_terms(len(qubits), local)
        if pauli.phase % 2:
            raise QecKitError(f"{shorten(self)} is not Hermitian. Name each qubit once.")
        terms = tuple((qubits[index], letter) for index, letter in pauli.terms)
        return Product(terms, self.inverted != (pauli.phase == 2))


Target = int | Record | Sweep | Inverted | Product

_NUMBERED = re.compile(r"(rec\[-|sweep\[|!|)([0-9]{1,9})(\]?)")
_FACTOR = re.compile(r"(!?)([XYZ])([0-9]{1,9})", re.IGNORECASE)


def as_target(value: object) -> Target:
    """Accept a target, a Pauli, or Stim's spelling: `3`, `!3`, `rec[-1]`, `X0*Z1`."""
    if isinstance(value, int | numbers.Integral):
        return int(value)
    if isinstance(value, Record | Sweep | Inverted | Product):
        return value
    if isinstance(value, Pauli) and value.phase % 2 == 0:
        # The format has no word for the identity, but has one for X0 times X0.
        return Product(tuple(value.terms) or ((0, "X"), (0, "X")), value.phase == 2)
    text = value if isinstance(value, str) else ""
    if match := _NUMBERED.fullmatch(text):
        number = int(match[2])
        spellings: dict[str, Target] = {
            "": number,
            "!": Inverted(number),
            "rec[-]": Record(-number),
            "sweep[]": Sweep(number),
        }
        if match[1] + match[3] in spellings:
            return spellings[match[1] + match[3]]
    factors = [match for part in text.split("*") if (match := _FACTOR.fullmatch(part))]
    if len(factors) == text.count("*") + 1:
        terms = tuple((int(factor[3]), factor[2].upper()) for factor in factors)
        return Product(terms, text.count("!") % 2 == 1)
    raise QecKitError(
        f"{shorten(repr(value))} is not a target. Give a qubit number, an earlier result such as "
        "'rec[-1]', or a Hermitian Pauli product such as 'X0*Z1'."
    )


def qubits_of(target: Target) -> tuple[int, ...]:
    """The qubits that a target names."""
    if isinstance(target, int):
        return (target,)
    if isinstance(target, Inverted):
        return (target.qubit,)
    if isinstance(target, Product):
        return tuple(qubit for qubit, _ in target.terms)
    return ()
