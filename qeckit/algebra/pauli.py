"""Pauli operators with exact phases."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable, Iterator
from contextvars import ContextVar

import numpy as np
from numpy.typing import NDArray

from qeckit.support.errors import QecKitError, check_choice, check_integer, shorten

# Sparse Paulis turn up deep inside several file formats, and all of them go through one parser.
_TYPED_FROM = ContextVar("first_qubit", default=0)
_SHOWN_FROM = ContextVar("first_shown_qubit", default=0)


def check_first_qubit(first_qubit: object) -> int:
    """Return the number of the first qubit if it is 0 or 1."""
    if first_qubit not in (0, 1):
        raise QecKitError(f"The first qubit is {shorten(repr(first_qubit))}. Give 0 or 1.")
    return 1 if first_qubit else 0


@contextlib.contextmanager
def counting_from(first_qubit: int) -> Iterator[None]:
    """Parse sparse Paulis with this numbering. Wrap only the reading of a user's own text."""
    token = _TYPED_FROM.set(check_first_qubit(first_qubit))
    try:
        yield
    finally:
        _TYPED_FROM.reset(token)


def first_typed_qubit() -> int:
    """The number that the text being read gives its first qubit."""
    return _TYPED_FROM.get()


MAX_QUBITS = 100_000
# The matrix then takes 1 GiB.
_MOST_MATRIX_QUBITS = 13
# A longer dense string would not leave room on its line for the rest of a message.
_LONGEST_READABLE = 50

# A Pauli's index here is x + 2z.
LETTERS = "IXZY"
SIGNS = ("+", "+i", "-", "-i")
_X_DIGITS = str.maketrans("IXYZ_", "01100")
_Z_DIGITS = str.maketrans("IXYZ_", "00110")
# Not before a digit, or "X1 2" would become X12.
_SEPARATORS = re.compile(r"[\s⊗*·](?![0-9])")
_SPARSE = re.compile(r"(?:[IXYZ]_?[0-9]{1,9})+")
_TERM = re.compile(r"([IXYZ])_?([0-9]+)")
_MATRICES = {
    "I": [[1, 0], [0, 1]],
    "X": [[0, 1], [1, 0]],
    "Y": [[0, -1j], [1j, 0]],
    "Z": [[1, 0], [0, -1]],
}


def set_bits(bits: int) -> Iterator[int]:
    """The positions of the ones of an integer, in rising order."""
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest


def split_sign(text: str) -> tuple[int, str]:
    """The power of i that a Pauli string starts with, and its letters in upper case."""
    body = _SEPARATORS.sub("", text).replace("−", "-")
    phase = 2 if body.startswith("-") else 0
    body = body[1:] if body.startswith(("+", "-")) else body
    # A small i is the imaginary unit before capitals, and the identity among small letters.
    if body.startswith("i") and body[1:] == body[1:].upper() != body[1:].lower():
        phase, body = phase + 1, body[1:]
    return phase, body.upper()


def sparse_terms(body: str) -> list[tuple[int, str]] | None:
    """The (qubit, Pauli) pairs of a text such as X0Z2, or None if it has another form."""
    if not _SPARSE.fullmatch(body):
        return None
    first = first_typed_qubit()
    return [(int(qubit) - first, letter) for letter, qubit in _TERM.findall(body)]


class Pauli:
    """An immutable Pauli operator: a power of i times one Pauli per qubit, qubit 0 first.

    It is written densely (`XIZ`, `-X_Z`, `iXY`) or sparsely (`X0 Z2`). A sparse one ends at its
    highest qubit unless `n` is given. Bit q of the integers `x` and `z` belongs to qubit q.
    With `first_qubit=1`, a sparse text counts its qubits from 1.

    >>> Pauli("XIZ") == Pauli("+X_Z") == Pauli("X0 Z2")
    True
    >>> print(Pauli("XI") * Pauli("ZZ"))
    -iYZ
    >>> Pauli("YY").weight, Pauli("XX").commutes(Pauli("ZZ"))
    (2, True)
    """

    __slots__ = ("_n", "_phase", "_x", "_z")
    _n: int
    _phase: int
    _x: int
    _z: int

    def __init__(self, text: str | Pauli, n: int | None = None, *, first_qubit: int = 0) -> None:
        if n is not None:
            n = check_integer("The number of qubits", n)
        if first_qubit != 0:
            with counting_from(first_qubit):
                text = Pauli(text, n)
        other = text if isinstance(text, Pauli) else _parse(text, n)
        if n is not None and other.n != n:
            raise QecKitError(
                f"'{shorten(text)}' acts on {other.n} qubits, but {n} are needed. "
                "Give one Pauli per qubit, or name the qubits as in 'X0 Z2'."
            )
        self._n, self._x, self._z, self._phase = other.n, other.x, other.z, other.phase

    @classmethod
    def from_bits(cls, n: int, x: int = 0, z: int = 0, phase: int = 0) -> Pauli:
        """The operator i^phase times the Paulis that the bits give; Y sets both.

        Args:
            n: The number of qubits.
            x: Bit q is set where qubit q has X or Y.
            z: Bit q is set where qubit q has Z or Y.
            phase: The power of i, taken modulo 4.

        >>> print(Pauli.from_bits(3, x=0b011, z=0b110, phase=2))
        -XYZ
        """
        if (x | z) >> n:
            raise QecKitError(f"x = {x} and z = {z} must lie in [0, 2^{n}). Raise n.")
        pauli = object.__new__(cls)
        pauli._n, pauli._x, pauli._z, pauli._phase = n, x, z, phase % 4
        return pauli

    @classmethod
    def from_terms(cls, n: int, terms: Iterable[tuple[int, str]]) -> Pauli:
        """The product of one-qubit operators, each a pair such as (0, "X").

        >>> print(Pauli.from_terms(3, [(0, "X"), (2, "Z")]))
        +XIZ
        """
        product = cls.from_bits(n)
        for qubit, letter in terms:
            if not 0 <= qubit < n:
                raise _outside(letter, qubit, n)
            bits = LETTERS.index(check_choice("Pauli", letter, tuple(LETTERS)))
            product *= cls.from_bits(n, (bits & 1) << int(qubit), (bits >> 1) << int(qubit))
        return product

    @property
    def n(self) -> int:
        """The number of qubits."""
        return self._n

    @property
    def x(self) -> int:
        """The qubits with X or Y, as bits."""
        return self._x

    @property
    def z(self) -> int:
        """The qubits with Z or Y, as bits."""
        return self._z

    @property
    def phase(self) -> int:
        """The power of i before the Paulis, from 0 to 3."""
        return self._phase

    @property
    def sign(self) -> complex:
        """The factor before the Paulis: 1, 1j, -1 or -1j."""
        return (1, 1j, -1, -1j)[self._phase]

    @property
    def weight(self) -> int:
        """The number of qubits with a Pauli other than I."""
        return (self._x | self._z).bit_count()

    @property
    def terms(self) -> list[tuple[int, str]]:
        """The (qubit, Pauli) pairs of the Paulis other than I."""
        return [(qubit, self[qubit]) for qubit in set_bits(self._x | self._z)]

    @property
    def letters(self) -> str:
        """The dense form without the sign."""
        if self._n == 0:
            return ""
        x, z = (np.frombuffer(f"{bits:0{self._n}b}".encode(), "u1") for bits in (self._x, self._z))
        codes = np.frombuffer(LETTERS.encode(), "u1")[(x & 1) + 2 * (z & 1)]
        return bytes(codes[::-1].tobytes()).decode()

    def unsigned(self) -> Pauli:
        """The same Paulis with the sign +.

        >>> print(Pauli("-iXZ").unsigned())
        +XZ
        """
        return Pauli.from_bits(self._n, self._x, self._z)

    def sparse(self, first_qubit: int = 0) -> str:
        """The form that names only the qubits acted on.

        >>> Pauli("-XIZ").sparse(), Pauli("-XIZ").sparse(first_qubit=1)
        ('-X0 Z2', '-X1 Z3')
        """
        first = check_first_qubit(first_qubit)
        body = " ".join(f"{letter}{qubit + first}" for qubit, letter in self.terms) or "I"
        return SIGNS[self._phase].removeprefix("+") + body

    def commutes(self, other: Pauli | str) -> bool:
        """Whether the two operators commute.

        >>> Pauli("XI").commutes("ZI")
        False
        """
        other = Pauli(other, self._n)
        return ((self._x & other.z) ^ (self._z & other.x)).bit_count() % 2 == 0

    def to_matrix(self) -> NDArray[np.complex128]:
        """The 2^n × 2^n matrix. Qubit 0 is the most significant bit of an index.

        >>> Pauli("-Z").to_matrix().real.diagonal().tolist()
        [-1.0, 1.0]
        """
        if self._n > _MOST_MATRIX_QUBITS:
            raise QecKitError(
                f"A matrix on {self._n} qubits is too large. The limit is {_MOST_MATRIX_QUBITS}."
            )
        matrix = np.array([[self.sign]], np.complex128)
        for letter in self.letters:
            matrix = np.kron(matrix, np.array(_MATRICES[letter])).astype(np.complex128, copy=False)
        return matrix

    def __mul__(self, other: Pauli) -> Pauli:
        if not isinstance(other, Pauli):
            return NotImplemented
        if other.n != self._n:
            raise QecKitError(
                f"Cannot multiply Paulis on {self._n} and {other.n} qubits. Pad the shorter with I."
            )
        x, z = self._x ^ other.x, self._z ^ other.z
        # Write each Y as iXZ, move the second X part past the first Z part, and restore the Ys.
        phase = self._phase + other.phase + 2 * (self._z & other.x).bit_count()
        phase += (self._x & self._z).bit_count() + (other.x & other.z).bit_count()
        return Pauli.from_bits(self._n, x, z, phase - (x & z).bit_count())

    def __neg__(self) -> Pauli:
        return Pauli.from_bits(self._n, self._x, self._z, self._phase + 2)

    def __len__(self) -> int:
        return self._n

    def __getitem__(self, qubit: int) -> str:
        qubit = range(self._n)[qubit]
        return LETTERS[(self._x >> qubit & 1) + 2 * (self._z >> qubit & 1)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pauli) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[int, int, int, int]:
        return self._n, self._x, self._z, self._phase

    def __str__(self) -> str:
        return SIGNS[self._phase] + self.letters

    def __repr__(self) -> str:
        return f"Pauli('{self}')"


def _outside(letter: str, qubit: int, n: int) -> QecKitError:
    first = first_typed_qubit()
    if first and qubit < 0:
        return QecKitError(
            f"{letter}0 names qubit 0, but the first qubit is 1. Raise each index by one, or leave "
            "out `first_qubit`."
        )
    hint = " If yours count from 1, give `first_qubit=1`." if qubit == n and not first else ""
    return QecKitError(
        f"{letter}{qubit + first} lies outside {n} qubits. Qubits count from {first} to "
        f"{n - 1 + first}.{hint}"
    )


def _parse(text: str, n: int | None) -> Pauli:
    phase, body = split_sign(text) if isinstance(text, str) else (0, "")
    if body and not body.strip("IXYZ_"):
        x, z = (int(body.translate(digits)[::-1], 2) for digits in (_X_DIGITS, _Z_DIGITS))
        return Pauli.from_bits(len(body), x, z, phase)
    terms = sparse_terms(body)
    if terms is None:
        raise QecKitError(
            f"'{shorten(text)}' is not a Pauli operator. Write I, X, Y or Z for each qubit, as in "
            "'-XIZ', or name the qubits, as in 'X0 Z2'."
        )
    if n is None:
        n = max(qubit for qubit, _ in terms) + 1
        if n > MAX_QUBITS:
            raise QecKitError(f"Qubit {n - 1} is past the limit of {MAX_QUBITS:,}. Renumber them.")
    product = Pauli.from_terms(n, terms)
    return Pauli.from_bits(n, product.x, product.z, product.phase + phase)


def product_of(paulis: Iterable[Pauli], n: int) -> Pauli:
    """The product from left to right, which is the identity on n qubits if there are none."""
    product = Pauli.from_bits(n)
    for pauli in paulis:
        product *= pauli
    return product


@contextlib.contextmanager
def numbered_from(first_qubit: int) -> Iterator[None]:
    """Within this, tables, pictures and `typed_pauli` give the first qubit this number."""
    token = _SHOWN_FROM.set(check_first_qubit(first_qubit))
    try:
        yield
    finally:
        _SHOWN_FROM.reset(token)


def qubit_number(qubit: int) -> int:
    """The number by which the user knows a qubit."""
    return qubit + _SHOWN_FROM.get()


def typed_pauli(text: Pauli | str, n: int) -> Pauli:
    """An operator that the user gave, in the user's numbering."""
    return Pauli(text, n, first_qubit=qubit_number(0))


def shown(pauli: Pauli) -> str:
    """The sparse form, in the user's numbering."""
    return pauli.sparse(qubit_number(0))


def readable(pauli: Pauli) -> str:
    """The full form of a short operator, and the sparse form of a long one."""
    return str(pauli) if pauli.n <= _LONGEST_READABLE else shown(pauli)
