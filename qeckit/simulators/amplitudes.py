"""Operations on state vectors. Qubit 0 is the most significant bit of an index."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from qeckit.algebra.pauli import Pauli, set_bits
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError

MAX_STATE_QUBITS = 26
# Loose enough for amplitudes that were typed, or held in single precision.
_NORM_TOLERANCE = 1e-6
# Smaller amplitudes are rounding errors.
_LEAST_SHOWN = 1e-9


def check_state_size(n: int) -> None:
    """Refuse a state that is too large to hold."""
    if n > MAX_STATE_QUBITS:
        raise QecKitError(
            f"A state vector of {n:,} qubits has 2^{n} amplitudes, and the limit is "
            f"{MAX_STATE_QUBITS} qubits (1 GiB). Use fewer, or the tableau for Clifford circuits."
        )


def as_state(amplitudes: Any) -> Array:
    """A copy of a normalised vector of 2^n amplitudes."""
    try:
        state = np.array(amplitudes, complex)
    except (TypeError, ValueError):
        state = np.zeros(0, complex)
    if state.ndim != 1 or len(state).bit_count() != 1:
        raise QecKitError(f"The state has the shape {state.shape}. Give a list of 2^n amplitudes.")
    if not abs((norm := np.linalg.norm(state)) - 1) < _NORM_TOLERANCE:
        raise QecKitError(f"The state has the norm {norm:.6g}. Divide it by that.")
    return np.asarray(state / norm)


def _as_tensor(state: Array) -> Array:
    return state.reshape((2,) * (len(state).bit_length() - 1))


def as_rows(state: Array, qubits: Sequence[int]) -> Array:
    """A matrix with one row for each value of these qubits, and one column for the rest."""
    return np.moveaxis(_as_tensor(state), list(qubits), range(len(qubits))).reshape(
        2 ** len(qubits), -1
    )


def apply_matrix(state: Array, matrix: Array, qubits: Sequence[int], controls: int = 0) -> None:
    """Act in place on the last of these qubits, where the first `controls` of them are 1."""
    part = np.moveaxis(_as_tensor(state), list(qubits), range(len(qubits)))[(1,) * controls]
    part[...] = (matrix @ part.reshape(len(matrix), -1)).reshape(part.shape)


def pauli_times(pauli: Pauli, state: Array) -> Array:
    """A new vector: the Pauli applied to the state."""
    tensor = _as_tensor(state * (1j ** (pauli.phase + (pauli.x & pauli.z).bit_count() & 3)))
    for qubit in set_bits(pauli.z):
        tensor[(slice(None),) * qubit + (1,)] *= -1
    return np.flip(tensor, tuple(set_bits(pauli.x))).ravel()


def stabilized_state(generators: Sequence[Pauli]) -> Array:
    """The state of n independent generators, with its first non-zero amplitude positive."""
    n = len(generators)
    check_state_size(n)
    rows, order, x_rank = StabilizerCode(generators).standard_form()
    # Each all-Z row fixes the bit of its pivot, if the other bits are 0.
    state = np.zeros(2**n, complex)
    state[sum(1 << n - 1 - order[row] for row in range(x_rank, n) if rows[row].phase)] = 1
    for row in rows[:x_rank]:
        state += pauli_times(row, state)
    return np.asarray(state / state[np.argmax(state != 0)] / 2 ** (x_rank / 2))


def format_ket(amplitudes: Any, most_terms: int = 64) -> str:
    """A state vector as a sum of kets. Equal magnitudes are taken out as a factor.

    >>> format_ket([0.5**0.5, 0, 0, -(0.5**0.5) * 1j])
    '(|00⟩ - i|11⟩) / √2'
    >>> format_ket([0.6, 0.8])
    '0.6|0⟩ + 0.8|1⟩'
    """
    state = as_state(amplitudes)
    n, present = len(state).bit_length() - 1, np.flatnonzero(np.abs(state) > _LEAST_SHOWN)
    scale = math.sqrt(len(present))
    if not np.allclose(np.abs(state[present]) * scale, 1):
        scale = 1.0
    terms = []
    for index in present[:most_terms]:
        value = complex(np.round(state[index] * scale, 12))
        if value.real and value.imag:
            factor = f"+({value.real:.4g}{value.imag:+.4g}i)"
        else:
            part = f"{value.real or value.imag:+.4g}"
            factor = part[0] if part[1:] == "1" else part
            if value.imag:
                factor += "i"
        terms.append(f"{factor[0]} {factor[1:]}|{index:0{n}b}⟩")
    if len(present) > most_terms:
        terms.append("+ ...")
    text = " ".join(terms)
    text = text[2:] if text[0] == "+" else "-" + text[2:]
    if scale == 1:
        return text
    if scale % 1 == 0:
        return f"({text}) / {scale:g}"
    return f"({text}) / √{len(present)}"
