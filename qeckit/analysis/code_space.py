"""Code words as state vectors, and the Knill–Laflamme conditions."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qeckit.algebra.pauli import Pauli, typed_pauli
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of, signed_stabilizer
from qeckit.simulators.amplitudes import (
    apply_matrix,
    check_state_size,
    pauli_times,
    stabilized_state,
)
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, shorten

_TOLERANCE = 1e-9


def code_words(code: StabilizerCode) -> dict[str, NDArray[np.complex128]]:
    """The state vector of each logical basis state: logical X operators applied to logical zero."""
    check_state_size(code.n + code.k)
    generators = [code.generators[index] for index in code.independent_generators]
    words = {"": stabilized_state([*generators, *code.logical_z])}
    for flip in code.logical_x:
        words = {
            label + bit: pauli_times(flip, state) if bit == "1" else state
            for label, state in words.items()
            for bit in "01"
        }
    return words


@dataclass(frozen=True)
class Correctability:
    """True if the errors are correctable. If not, `pair` holds two that cannot be told apart.

    Those are Paulis, or positions in the list if there are matrices among the errors.
    """

    pair: tuple[Any, Any] | None
    _matrix: Callable[[], Array] | None = field(default=None, repr=False, compare=False)

    def __bool__(self) -> bool:
        return self.pair is None

    @property
    def matrix(self) -> NDArray[np.complex128] | None:
        """The matrix C with P Ea† Eb P = C[a, b] P, or None if there is none."""
        return None if self._matrix is None else self._matrix()

    def __str__(self) -> str:
        if self.pair is None:
            return "correctable"
        return f"not correctable: the errors {self.pair[0]} and {self.pair[1]} fail the conditions"


def knill_laflamme(
    code: StabilizerCode,
    errors: Iterable[Any],
) -> Correctability:
    """Whether one recovery corrects all these errors. List the identity if it is among them."""
    listed = [
        typed_pauli(error, code.n) if isinstance(error, str) else error
        for error in (errors.split(",") if isinstance(errors, str) else errors)
    ]
    if all(isinstance(error, str | Pauli) for error in listed):
        return _stabilizer_test(code, [Pauli(error, code.n) for error in listed])
    words = list(code_words(code).values())
    check_state_size(code.n + code.k + (len(listed) - 1).bit_length())
    images = np.array([[_applied(error, word, code.n) for word in words] for error in listed])
    flat = images.reshape(-1, 2**code.n)
    matrix = np.zeros((len(listed), len(listed)), complex)
    sizes = np.linalg.norm(images, axis=(1, 2))
    for first, own in enumerate(images):
        blocks = (flat @ own.conj().T).reshape(len(listed), len(words), len(words))
        matrix[first] = np.trace(blocks, axis1=1, axis2=2) / len(words)
        defects = np.abs(blocks - matrix[first, :, None, None] * np.eye(len(words))).max(
            axis=(1, 2)
        )
        for second in np.flatnonzero(~(defects <= _TOLERANCE * sizes * sizes[first]))[:1]:
            return Correctability((first, int(second)))
    return Correctability(None, matrix.copy)


def _applied(error: Any, state: Array, n: int) -> Array:
    if isinstance(error, str | Pauli):
        return pauli_times(Pauli(error, n), state)
    try:
        local = isinstance(error, tuple) and len(error) == 2 and np.ndim(error[0]) == 2
        matrix = np.array(error[0] if local else error, complex)
        qubits = np.ravel(error[1]).tolist() if local else list(range(n))
    except (TypeError, ValueError):
        matrix, qubits = np.zeros(0, complex), []
    if matrix.shape != (2 ** len(qubits),) * 2 or len(set(qubits) & set(range(n))) < len(qubits):
        raise QecKitError(
            f"The error {shorten(error)} does not fit {n} qubits. Give a Pauli, a matrix of "
            f"{2**n} × {2**n}, or a pair such as (matrix, [0])."
        )
    state = state.copy()
    apply_matrix(state, matrix, qubits)
    return state


def _stabilizer_test(code: StabilizerCode, errors: list[Pauli]) -> Correctability:
    """Two errors with one syndrome must differ by a stabilizer."""
    rows = PauliRows.from_paulis(errors, code.n)
    logicals = PauliRows.from_paulis(code.logical_x + code.logical_z, code.n)
    effects = rows.anticommutations(logicals).to_lists()
    groups: dict[tuple[int, ...], list[int]] = {}
    for index, syndrome in enumerate(rows.anticommutations(rows_of(code)).to_lists()):
        group = groups.setdefault(tuple(syndrome), [])
        group.append(index)
        if effects[index] != effects[group[0]]:
            return Correctability((errors[group[0]], errors[index]))

    def matrix() -> Array:
        entries = np.zeros((len(errors), len(errors)), complex)
        for group in groups.values():
            # On the code, each error is the group's first times a phase.
            products = [errors[group[0]].unsigned() * errors[index] for index in group]
            phases = [item.sign / signed_stabilizer(code, item).sign for item in products]
            entries[np.ix_(group, group)] = np.outer(np.conj(phases), phases)
        return entries

    return Correctability(None, matrix)
