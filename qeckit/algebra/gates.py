"""The gate table: each Clifford gate's names, Pauli images, inverse and matrix.

Names and meanings are those of Stim's circuit format.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qeckit.algebra.pauli import Pauli, product_of, set_bits
from qeckit.support.compilation import Array

# Name and aliases | the images of X0, Z0, X1, Z1 | the inverse, unless it is the gate itself
_TABLE = """
I                | +X +Z
X                | +X -Z
Y                | -X -Z
Z                | -X +Z
H H_XZ           | +Z +X
H_XY             | +Y -Z
H_YZ             | -X +Y
H_NXY            | -Y -Z
H_NXZ            | -Z -X
H_NYZ            | -X -Y
S SQRT_Z         | +Y +Z | S_DAG
S_DAG SQRT_Z_DAG | -Y +Z | S
SQRT_X           | +X -Y | SQRT_X_DAG
SQRT_X_DAG       | +X +Y | SQRT_X
SQRT_Y           | -Z +X | SQRT_Y_DAG
SQRT_Y_DAG       | +Z -X | SQRT_Y
C_XYZ            | +Y +X | C_ZYX
C_ZYX            | +Z +Y | C_XYZ
C_NXYZ           | -Y -X | C_ZYNX
C_ZYNX           | -Z +Y | C_NXYZ
C_XNYZ           | -Y +X | C_ZNYX
C_ZNYX           | +Z -Y | C_XNYZ
C_XYNZ           | +Y -X | C_NZYX
C_NZYX           | -Z -Y | C_XYNZ
II               | +XI +ZI +IX +IZ
CX CNOT ZCX      | +XX +ZI +IX +ZZ
CY ZCY           | +XY +ZI +ZX +ZZ
CZ ZCZ           | +XZ +ZI +ZX +IZ
XCX              | +XI +ZX +IX +XZ
XCY              | +XI +ZY +XX +XZ
XCZ              | +XI +ZZ +XX +IZ
YCX              | +XX +ZX +IX +YZ
YCY              | +XY +ZY +YX +YZ
YCZ              | +XZ +ZZ +YX +IZ
SWAP             | +IX +IZ +XI +ZI
CZSWAP SWAPCZ    | +ZX +IZ +XZ +ZI
CXSWAP           | +XX +IZ +XI +ZZ | SWAPCX
SWAPCX           | +IX +ZZ +XX +ZI | CXSWAP
ISWAP            | +ZY +IZ +YZ +ZI | ISWAP_DAG
ISWAP_DAG        | -ZY +IZ -YZ +ZI | ISWAP
SQRT_XX          | +XI -YX +IX -XY | SQRT_XX_DAG
SQRT_XX_DAG      | +XI +YX +IX +XY | SQRT_XX
SQRT_YY          | -ZY +XY -YZ +YX | SQRT_YY_DAG
SQRT_YY_DAG      | +ZY -XY +YZ -YX | SQRT_YY
SQRT_ZZ          | +YZ +ZI +ZY +IZ | SQRT_ZZ_DAG
SQRT_ZZ_DAG      | -YZ +ZI -ZY +IZ | SQRT_ZZ
"""

MULTIPLY, EXCHANGE, ADD_PHASE = range(3)


def basis_paulis(n: int) -> list[Pauli]:
    """X0, Z0, X1, Z1 and so on: the operators whose images define a Clifford."""
    return [Pauli.from_terms(n, [(qubit, letter)]) for qubit in range(n) for letter in "XZ"]


def conjugate(images: Sequence[Pauli], pauli: Pauli) -> Pauli:
    """The image of a Pauli under the Clifford that takes the basis Paulis to `images`."""
    factors = [images[2 * qubit] for qubit in set_bits(pauli.x)]
    factors += [images[2 * qubit + 1] for qubit in set_bits(pauli.z)]
    image = product_of(factors, pauli.n)
    phase = image.phase + pauli.phase + (pauli.x & pauli.z).bit_count()  # Y = iXZ
    return Pauli.from_bits(pauli.n, image.x, image.z, phase)


def unitary_of(images: Sequence[Pauli]) -> NDArray[np.complex128]:
    """The matrix of that Clifford, with the first non-zero entry of column 0 positive.

    Column 0 is the state that the images of Z stabilize, and the images of X give the others.
    """
    n = len(images) // 2
    projector = np.eye(2**n, dtype=np.complex128)
    for image in images[1::2]:
        projector = (projector + image.to_matrix() @ projector) / 2
    first = projector[:, [np.flatnonzero(projector.diagonal().real > 1e-9)[0]]]
    columns: NDArray[np.complex128] = first / np.linalg.norm(first)
    for image in reversed(images[0::2]):
        columns = np.hstack([columns, image.to_matrix() @ columns])
    return columns


@dataclass(frozen=True)
class Gate:
    """A one- or two-qubit Clifford gate U. `images` holds U P U† for each basis Pauli P."""

    name: str
    aliases: tuple[str, ...]
    images: tuple[Pauli, ...]
    inverse: str

    @property
    def qubits(self) -> int:
        """The number of qubits that it acts on."""
        return len(self.images) // 2

    @cached_property
    def matrix(self) -> NDArray[np.complex128]:
        """Its unitary, up to a global phase. The first target is the most significant bit."""
        return unitary_of(self.images)

    @cached_property
    def steps(self) -> tuple[tuple[int, int, int], ...]:
        """Row operations that turn the basis Paulis into their images, in place.

        A step is (MULTIPLY, a, b) for row a times row b, (EXCHANGE, a, b), or (ADD_PHASE, a,
        power of i). They undo a Gaussian elimination of the images.
        """
        rows = basis_paulis(self.qubits)
        steps = _eliminate(list(self.images), rows)[::-1]
        for step in steps:
            _apply(step, rows)
        for index, (row, image) in enumerate(zip(rows, self.images, strict=True)):
            if row.phase != image.phase:
                steps.append((ADD_PHASE, index, (image.phase - row.phase) % 4))
        return tuple(steps)


def _apply(step: tuple[int, int, int], rows: list[Pauli]) -> None:
    kind, first, second = step
    if kind == MULTIPLY:
        rows[first] *= rows[second]
    else:
        rows[first], rows[second] = rows[second], rows[first]


def _eliminate(rows: list[Pauli], basis: list[Pauli]) -> list[tuple[int, int, int]]:
    """The steps that reduce the rows to the basis, phases apart."""
    steps = []
    for column, unit in enumerate(basis):
        holders = [index for index, row in enumerate(rows) if row.x & unit.x or row.z & unit.z]
        pivot = next(index for index in holders if index >= column)
        clearing = [(MULTIPLY, index, pivot) for index in holders if index != pivot]
        if pivot != column:
            clearing.append((EXCHANGE, column, pivot))
        for step in clearing:
            _apply(step, rows)
            steps.append(step)
    return steps


def _read_row(row: str) -> Gate:
    names, images, *inverse = (field.split() for field in row.split("|"))
    paulis = tuple(Pauli(image) for image in images)
    return Gate(names[0], tuple(names[1:]), paulis, (inverse or [names])[0][0])


GATES = {gate.name: gate for gate in map(_read_row, _TABLE.strip().splitlines())}


# A gate this close to a Clifford gate is taken for it, so that 1.570796 counts as π/2.
CLIFFORD_TOLERANCE = 1e-6


class MatrixGate(NamedTuple):
    """`operators` maps the arguments to Kraus operators; a gate has just one.

    They act on the last targets, if the first `controls` targets are all 1.
    """

    qubits: int
    arguments: int
    operators: Callable[..., list[Array]]
    controls: int = 0


def euler_matrix(theta: float, phi: float, lam: float) -> Array:
    """OpenQASM's U(θ, φ, λ)."""
    cos, sin = math.cos(theta / 2), math.sin(theta / 2)
    first, second = cmath.exp(1j * phi), cmath.exp(1j * lam)
    return np.array([[cos, -second * sin], [first * sin, first * second * cos]])


def _phase(angle: float) -> list[Array]:
    return [euler_matrix(0, 0, angle)]


def _damping(gamma: float) -> list[Array]:
    return [np.diag([1, math.sqrt(1 - gamma)]), np.array([[0, math.sqrt(gamma)], [0, 0]])]


MATRIX_GATES = {
    "T": MatrixGate(1, 0, lambda: _phase(math.pi / 4)),
    "T_DAG": MatrixGate(1, 0, lambda: _phase(-math.pi / 4)),
    "PHASE": MatrixGate(1, 1, _phase),
    "ROT_X": MatrixGate(1, 1, lambda angle: [euler_matrix(angle, -math.pi / 2, math.pi / 2)]),
    "ROT_Y": MatrixGate(1, 1, lambda angle: [euler_matrix(angle, 0, 0)]),
    "ROT_Z": MatrixGate(1, 1, lambda angle: [cmath.exp(-0.5j * angle) * _phase(angle)[0]]),
    "U3": MatrixGate(1, 3, lambda *angles: [euler_matrix(*angles)]),
    "CPHASE": MatrixGate(2, 1, _phase, controls=1),
    "CCX": MatrixGate(3, 0, lambda: [GATES["X"].matrix], controls=2),
    "CCZ": MatrixGate(3, 0, lambda: [GATES["Z"].matrix], controls=2),
    "CSWAP": MatrixGate(3, 0, lambda: [GATES["SWAP"].matrix], controls=1),
    "AMPLITUDE_DAMP": MatrixGate(1, 1, _damping),
}


def clifford_name(name: str, arguments: tuple[float, ...]) -> str | None:
    """The Clifford gate that a rotation is at these angles, up to a global phase, if any."""
    gate = MATRIX_GATES[name]
    operators = gate.operators(*arguments)
    if gate.qubits > 2 or len(operators) > 1:
        return None
    matrix = np.eye(2**gate.qubits, dtype=complex)
    matrix[-2:, -2:] = operators[0]
    for known in GATES.values():
        if known.qubits == gate.qubits:
            overlap = np.vdot(known.matrix, matrix) / len(matrix)
            if np.abs(matrix - overlap * known.matrix).max() < CLIFFORD_TOLERANCE:
                return known.name
    return None
