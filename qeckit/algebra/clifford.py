"""Clifford operators, as signed symplectic maps."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from qeckit.algebra import gf2
from qeckit.algebra.gates import GATES, basis_paulis, conjugate, unitary_of
from qeckit.algebra.gf2 import anticommuting, random_symplectic
from qeckit.algebra.pauli import Pauli
from qeckit.algebra.pauli_rows import paulis_from_packed
from qeckit.algebra.randomness import choose_seed
from qeckit.support.compilation import Array, kernel, popcount
from qeckit.support.errors import QecKitError, check_choice, check_integer, shorten

# The matrix then takes 64 MiB, and each further qubit makes it four times as large.
_MOST_MATRIX_QUBITS = 11


def _packed(paulis: Sequence[Pauli], n: int) -> tuple[Array, Array]:
    """Rows of X words and Z words, and the powers of i that go with X^x Z^z."""
    halves = [pauli.x for pauli in paulis], [pauli.z for pauli in paulis]
    phases = [pauli.phase + (pauli.x & pauli.z).bit_count() for pauli in paulis]
    return np.hstack([gf2.from_integers(half, n) for half in halves]), np.array(phases, np.int64)


@kernel
def _map_rows(
    images: Array, image_phases: Array, rows: Array, mapped: Array, phases: Array
) -> None:
    """Multiply out the images of each row's Xs and then of its Zs."""
    words = rows.shape[1] // 2
    for row in range(len(rows)):
        crossings = np.uint64(0)
        for half in range(2):
            for qubit in range(len(images) // 2):
                if gf2.get_bit(rows[row], 64 * words * half + qubit):
                    image = images[2 * qubit + half]
                    for word in range(words):
                        crossings ^= mapped[row, words + word] & image[word]
                    gf2.add_row(mapped[row], image)
                    phases[row] += image_phases[2 * qubit + half]
        phases[row] += 2 * popcount(crossings)


class Clifford:
    """A Clifford unitary U up to a global phase, given by U X_q U† and U Z_q U† for each qubit.

    Calling it conjugates a Pauli. `a @ b` is the matrix product, in which b acts first.

    >>> cx = Clifford(["XX", "IX"], ["ZI", "ZZ"])
    >>> cx("YY"), cx.name
    (Pauli('-XZ'), 'CX')
    """

    def __init__(self, x_images: Iterable[Pauli | str], z_images: Iterable[Pauli | str]) -> None:
        xs, zs = list(x_images), list(z_images)
        if len(xs) != len(zs):
            raise QecKitError(
                f"There are {len(xs)} X images and {len(zs)} Z images. Give one of each for every "
                "qubit."
            )
        self._images = tuple(
            Pauli(image, len(xs)) for pair in zip(xs, zs, strict=True) for image in pair
        )
        self._check()

    def _check(self) -> None:
        def name(index: int) -> str:
            return f"{'XZ'[index % 2]}{index // 2} ({shorten(self._images[index])})"

        rows, _ = _packed(self._images, self.n)
        for index, image in enumerate(self._images):
            if image.phase % 2:
                raise QecKitError(f"The image of {name(index)} is not Hermitian. Give it + or -.")
            wrong = anticommuting(rows, rows[index])
            wrong[index ^ 1] ^= True
            for other in np.flatnonzero(wrong)[:1].tolist():
                needed = "anticommute" if other == index ^ 1 else "commute"
                raise QecKitError(
                    f"The images of {name(index)} and {name(other)} must {needed}, as those "
                    "operators do. Change one of them."
                )

    @staticmethod
    def _unchecked(images: Iterable[Pauli]) -> Clifford:
        clifford = object.__new__(Clifford)
        clifford._images = tuple(images)
        return clifford

    @staticmethod
    def identity(n: int) -> Clifford:
        """The identity on n qubits.

        >>> Clifford.identity(1)
        Clifford(['+X'], ['+Z'])
        """
        return Clifford._unchecked(basis_paulis(check_integer("n", n)))

    @staticmethod
    def from_gate(name: str) -> Clifford:
        """A gate by its name in Stim's format.

        >>> Clifford.from_gate("S")("Y")
        Pauli('-X')
        """
        gates = {alias: gate for gate in GATES.values() for alias in (gate.name, *gate.aliases)}
        return Clifford._unchecked(gates[check_choice("Clifford gate", name, gates)].images)

    @staticmethod
    def random(n: int, seed: int | None = None) -> Clifford:
        """A Clifford drawn uniformly, signs included.

        >>> Clifford.random(3, seed=1).n
        3
        """
        n, rng = check_integer("n", n, 1), np.random.default_rng(choose_seed(seed))
        x, z = np.hsplit(random_symplectic(n, rng), 2)
        signed = zip(paulis_from_packed(x, z, n), rng.integers(2, size=2 * n), strict=True)
        return Clifford._unchecked(-image if negative else image for image, negative in signed)

    @property
    def n(self) -> int:
        """The number of qubits."""
        return len(self._images) // 2

    @property
    def x_images(self) -> tuple[Pauli, ...]:
        """The image of X on each qubit."""
        return self._images[0::2]

    @property
    def z_images(self) -> tuple[Pauli, ...]:
        """The image of Z on each qubit."""
        return self._images[1::2]

    @property
    def name(self) -> str | None:
        """The one- or two-qubit gate that it is, if it is a named one."""
        return next((gate.name for gate in GATES.values() if gate.images == self._images), None)

    def __call__(self, pauli: Pauli | str) -> Pauli:
        return conjugate(self._images, Pauli(pauli, self.n))

    def then(self, other: Clifford) -> Clifford:
        """This Clifford followed by another.

        >>> Clifford.from_gate("S").then(Clifford.from_gate("S")).name
        'Z'
        """
        if other.n != self.n:
            raise QecKitError(
                f"The Cliffords act on {self.n} and {other.n} qubits. Make them equal."
            )
        rows, phases = _packed(self._images, self.n)
        mapped = np.zeros_like(rows)
        _map_rows(*_packed(other._images, self.n), rows, mapped, phases)
        x, z = np.hsplit(mapped, 2)
        return Clifford._unchecked(
            Pauli.from_bits(self.n, image.x, image.z, phase - (image.x & image.z).bit_count())
            for image, phase in zip(paulis_from_packed(x, z, self.n), phases.tolist(), strict=True)
        )

    def __matmul__(self, other: Clifford) -> Clifford:
        return other.then(self) if isinstance(other, Clifford) else NotImplemented

    def inverse(self) -> Clifford:
        """The Clifford that undoes it.

        >>> Clifford.from_gate("S").inverse().name
        'S_DAG'
        """
        n = self.n
        # The inverse of a symplectic matrix is its transpose with X and Z exchanged on both sides.
        columns = [
            [gf2.transpose(half, n) for half in np.hsplit(_packed(images, n)[0], 2)]
            for images in (self.z_images, self.x_images)
        ]
        xs, zs = (paulis_from_packed(columns[0][half], columns[1][half], n) for half in (1, 0))
        unsigned = Clifford._unchecked(image for pair in zip(xs, zs, strict=True) for image in pair)
        pairs = zip(unsigned._images, unsigned.then(self)._images, strict=True)
        return Clifford._unchecked(-image if back.phase else image for image, back in pairs)

    def to_matrix(self) -> NDArray[np.complex128]:
        """Its unitary, with the first non-zero entry of column 0 positive. Qubit 0 is the top bit.

        >>> Clifford.from_gate("S").to_matrix().diagonal().tolist()
        [(1+0j), 1j]
        """
        if self.n > _MOST_MATRIX_QUBITS:
            raise QecKitError(
                f"A matrix on {self.n} qubits is too large. The limit is {_MOST_MATRIX_QUBITS}."
            )
        return unitary_of(self._images)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Clifford) and self._images == other._images

    def __hash__(self) -> int:
        return hash(self._images)

    def __str__(self) -> str:
        return ", ".join(f"{'XZ'[i % 2]}{i // 2} → {image}" for i, image in enumerate(self._images))

    def __repr__(self) -> str:
        return f"Clifford({list(map(str, self.x_images))}, {list(map(str, self.z_images))})"


def images_of(clifford: Clifford) -> tuple[Pauli, ...]:
    """The images of X0, Z0, X1, Z1 and so on."""
    return clifford._images
