"""What a program's steps are made of. Logical qubit i of block b has the number bk + i.

Results are numbered: first the program's own, and then those that its gates take.
"""

from __future__ import annotations

from typing import NamedTuple

from qeckit.algebra.pauli import Pauli
from qeckit.gadgets.product_bases import ProductBasis
from qeckit.gadgets.transversal import PhysicalGate

# A logical qubit, and a Pauli on it.
Term = tuple[int, str]


class Prepare(NamedTuple):
    """Reset a block in a basis, and run a round. The `logicals` of the block are then +1."""

    block: int
    basis: ProductBasis
    logicals: list[Term]


class ReadOut(NamedTuple):
    """Measure each qubit of a block. That gives the result of each of these logicals of its own."""

    block: int
    basis: ProductBasis
    results: dict[Term, int]


class Apply(NamedTuple):
    """Run a gate on one block or two, and then a round."""

    blocks: tuple[int, ...]
    gate: PhysicalGate


class Merge(NamedTuple):
    """Measure a Pauli on the logical qubits of these blocks, by surgery."""

    blocks: tuple[int, ...]
    logical: Pauli
    result: int


class Correct(NamedTuple):
    """Apply a logical Pauli: always, or if the sum of some results is 1."""

    terms: list[Term]
    results: tuple[int, ...] | None = None


class Wait(NamedTuple):
    """Run one round on all these blocks together."""

    blocks: tuple[int, ...]


Operation = Prepare | ReadOut | Apply | Merge | Correct | Wait


class PlannedStep(NamedTuple):
    """Some of the program, in its own words, and the operations that carry it out."""

    text: str
    operations: list[Operation]

    @property
    def method(self) -> str:
        """The costliest that any of its operations takes."""
        kinds = set(map(type, self.operations))
        if Merge in kinds:
            return "surgery"
        if any(isinstance(it, Apply) and it.gate.permutation for it in self.operations):
            return "automorphism"
        if kinds & {Prepare, ReadOut, Apply}:
            return "transversal"
        return "idle" if Wait in kinds else "software"
