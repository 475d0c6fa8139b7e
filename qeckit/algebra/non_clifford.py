"""The rest of the gate table: gates and channels that only a state vector can run."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qeckit.algebra.gates import GATES
from qeckit.support.compilation import Array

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
