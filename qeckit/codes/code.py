"""What stabilizer and subsystem codes share, and a code's place among a circuit's qubits."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Self

from qeckit.algebra.pauli import Pauli
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.codes.validation import LogicalPairs, Operators, read_logicals


class Code(ABC):
    """Generators as they were given, with k pairs of logical operators. It is immutable."""

    def __init__(
        self,
        rows: PauliRows,
        logical_x: Operators | None,
        logical_z: Operators | None,
        name: str | None,
    ) -> None:
        self._rows, self._name = rows, name
        self._supplied: LogicalPairs | None = None
        if logical_x is not None or logical_z is not None:
            self._supplied = read_logicals(rows, self.k, logical_x, logical_z)

    @property
    def name(self) -> str | None:
        """A label for tables and plots. Nothing is ever computed from it."""
        return self._name

    def renamed(self, name: str | None) -> Self:
        """The same code under another label.

        >>> import qeckit as qk
        >>> qk.StabilizerCode(["ZZ"]).renamed("pair")
        <StabilizerCode pair [[2,1]]>
        """
        code = copy.copy(self)
        code._name = name
        return code

    @property
    def n(self) -> int:
        """The number of physical qubits."""
        return self._rows.n

    @property
    @abstractmethod
    def k(self) -> int:
        """The number of logical qubits."""

    @property
    def logical_x(self) -> tuple[Pauli, ...]:
        """One operator per logical qubit, which commutes with every generator."""
        return self._logicals[0]

    @property
    def logical_z(self) -> tuple[Pauli, ...]:
        """logical_z[i] anticommutes with logical_x[i] alone.

        In a CSS code, the computed ones are all Z, and their partners all X.
        """
        return self._logicals[1]

    @abstractmethod
    def _computed_logicals(self) -> LogicalPairs: ...

    @cached_property
    def _generators(self) -> tuple[Pauli, ...]:
        return self._rows.to_paulis()

    @cached_property
    def _logicals(self) -> LogicalPairs:
        return self._supplied or self._computed_logicals()

    def __eq__(self, other: object) -> bool:
        """Equal codes are of one kind, with the same generators and logical operators in order."""
        if not isinstance(other, type(self)):
            return NotImplemented
        return (self._generators, self._logicals) == (other._generators, other._logicals)

    def __hash__(self) -> int:
        return hash(self._generators)


def given_rows(code: Code) -> PauliRows:
    """The generators, or a subsystem code's gauge generators, as sparse rows."""
    return code._rows


def has_supplied_logicals(code: Code) -> bool:
    """Whether the logical operators were chosen by the user."""
    return code._supplied is not None


class CodeBlock(NamedTuple):
    """A code on given qubits: its qubit i is qubits[i] of the circuit.

    >>> import qeckit as qk
    >>> CodeBlock(qk.load_code("bit-flip"), [4, 2, 0]).placed(Pauli("-ZXI"), 6)
    Pauli('-IIXIZI')
    """

    code: Code
    qubits: Sequence[int]

    @staticmethod
    def first(code: Code) -> CodeBlock:
        """The code on the qubits 0 to n − 1."""
        return CodeBlock(code, range(code.n))

    def placed(self, pauli: Pauli, size: int) -> Pauli:
        """An operator of the code, as one on a circuit with this many qubits."""
        if self.qubits != range(pauli.n):
            moved = Pauli.from_terms(size, ((self.qubits[at], it) for at, it in pauli.terms))
            return Pauli.from_bits(size, moved.x, moved.z, pauli.phase)
        return Pauli.from_bits(size, pauli.x, pauli.z, pauli.phase)
