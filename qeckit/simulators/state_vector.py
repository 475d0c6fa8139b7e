"""A small state-vector simulator, for what a tableau cannot hold."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qeckit.algebra.gates import GATES, MATRIX_GATES
from qeckit.algebra.pauli import Pauli
from qeckit.algebra.randomness import choose_seed
from qeckit.circuits.circuit import Circuit, Targets, as_circuit, check_unrolled_size
from qeckit.circuits.decomposition import channel_outcomes, products_of, rotation_as_gates
from qeckit.circuits.instruction import FEEDBACK, Instruction, Kind, Product, Record, Shape
from qeckit.simulators import amplitudes
from qeckit.simulators.tableau import Measurement, as_observable
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, check_integer
from qeckit.support.progress import Progress

_NEGLIGIBLE = 1e-12


class StateVectorSimulator:
    """A pure state of up to 26 qubits. Start it from a number of qubits or from amplitudes.

    It runs any `Circuit`. A channel applies one of its Kraus operators, drawn with its
    probability, so averages over many runs give the mixed state. Qubit 0 is the highest bit.

    >>> simulator = StateVectorSimulator(2)
    >>> _ = simulator.run(Circuit().append("H", 0).append("CX", [0, 1]).append("T", 1))
    >>> print(simulator)
    (|00⟩ + (0.7071+0.7071i)|11⟩) / √2
    """

    def __init__(self, state: int | Any, seed: int | None = None) -> None:
        if isinstance(state, numbers.Real):
            amplitudes.check_state_size(n := check_integer("The number of qubits", state))
            self._state = np.eye(1, 2**n, dtype=complex)[0]
        else:
            self._state = amplitudes.as_state(state)
        self._n = len(self._state).bit_length() - 1
        self._random = np.random.default_rng(choose_seed(seed))
        self._record: list[bool] = []
        self._chain_fired = False

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self._n

    def to_state_vector(self) -> NDArray[np.complex128]:
        """A copy of the amplitudes.

        >>> StateVectorSimulator(1).to_state_vector().real.tolist()
        [1.0, 0.0]
        """
        return np.array(self._state)

    def run(self, circuit: Circuit | Any) -> NDArray[np.bool_]:
        """Run a circuit on the present state. Returns its measurement results.

        >>> circuit = Circuit().append("X", [0, 1]).append("CCX", [0, 1, 2]).append("M", 2)
        >>> StateVectorSimulator(3).run(circuit)
        array([ True])
        """
        circuit, first = as_circuit(circuit), len(self._record)
        self._qubits(range(circuit.num_qubits))
        check_unrolled_size(circuit)
        with Progress("Simulating") as progress:
            for count, item in enumerate(circuit.instructions()):
                if -min(item.offsets, default=0) > len(self._record):
                    raise QecKitError(
                        f"'{item}' reads further back than the first result. Correct it."
                    )
                if all(self._record[offset] == value for offset, value in item.condition):
                    self._execute(item)
                progress.update(f"{count:,} instructions")
        return np.array(self._record[first:], bool)

    def apply(
        self,
        name: str,
        targets: Targets = (),
        arguments: Iterable[float] | float = (),
        *,
        condition: Mapping[int, int] | None = None,
    ) -> None:
        """Run one instruction, given as to `Circuit.append`.

        >>> StateVectorSimulator(1).apply("ROT_Y", 0, 0.3)
        """
        self.run(Circuit().append(name, targets, arguments, condition=condition))

    def measure(self, observable: int | Pauli | str, force: bool | None = None) -> Measurement:
        """Measure one qubit in the Z basis, or a Pauli product. `force` picks a possible outcome.

        >>> StateVectorSimulator([0.6, 0.8]).measure(0, force=True)
        Measurement(outcome=True, determined=False)
        """
        result = self._project(as_observable(observable, self._n), force)
        self._record.append(result.outcome)
        return result

    def expectation(self, observable: int | Pauli | str) -> float:
        """The expectation value of a Pauli product.

        >>> round(StateVectorSimulator([0.6, 0.8]).expectation("X"), 6)
        0.96
        """
        image = amplitudes.pauli_times(as_observable(observable, self._n), self._state)
        return float(np.vdot(self._state, image).real)

    def probabilities(self, qubits: Iterable[int] | None = None) -> NDArray[np.float64]:
        """The probability of each outcome of measuring these qubits, the first as the highest bit.

        >>> StateVectorSimulator([0, 0.6, 0, 0.8]).probabilities([0]).round(6).tolist()
        [0.36, 0.64]
        """
        return np.asarray((np.abs(self._rows(qubits)) ** 2).sum(axis=1))

    def density_matrix(self, qubits: Iterable[int]) -> NDArray[np.complex128]:
        """The reduced state of a few qubits.

        >>> StateVectorSimulator(2).density_matrix([1]).real.tolist()
        [[1.0, 0.0], [0.0, 0.0]]
        """
        rows = self._rows(qubits)
        amplitudes.check_state_size(2 * (len(rows).bit_length() - 1))
        return np.asarray(rows @ rows.conj().T)

    def bloch_vector(self, qubit: int = 0, code: Any = None) -> NDArray[np.float64]:
        """⟨X⟩, ⟨Y⟩ and ⟨Z⟩ of a qubit, or of that logical qubit of a code on the first qubits.

        >>> StateVectorSimulator([0.6, 0.8j]).bloch_vector(0).round(6).tolist()
        [0.0, 0.96, -0.28]
        """
        count = self._n if code is None else code.k
        if check_integer("The qubit", qubit) >= count:
            raise QecKitError(
                f"Qubit {qubit} lies outside the {count} qubit(s). They count from 0."
            )
        pair = (
            (Pauli(f"X{qubit}"), Pauli(f"Z{qubit}"))
            if code is None
            else (code.logical_x[qubit], code.logical_z[qubit])
        )
        x, z = (Pauli.from_bits(self._n, pauli.x, pauli.z, pauli.phase) for pauli in pair)
        return np.array(
            [self.expectation(axis) for axis in (x, Pauli.from_bits(self._n, phase=1) * x * z, z)]
        )

    def fidelity(self, state: Any, qubits: Iterable[int] | None = None) -> float:
        """⟨ψ|ρ|ψ⟩, where ρ is the state of these qubits, by default of all.

        >>> round(StateVectorSimulator(3).fidelity([0.6, 0.8], qubits=[2]), 6)
        0.36
        """
        wanted = amplitudes.as_state(
            state.to_state_vector() if hasattr(state, "to_state_vector") else state
        )
        rows = self._rows(qubits)
        if len(wanted) != len(rows):
            raise QecKitError(
                f"The state has {len(wanted)} amplitudes, where {len(rows)} are needed. Name its "
                "qubits."
            )
        return float(np.linalg.norm(wanted.conj() @ rows) ** 2)

    def concurrence(self, first: int = 0, second: int = 1) -> float:
        """Wootters' entanglement of two qubits: 0 for a separable state, 1 for a Bell pair.

        >>> round(StateVectorSimulator([0.6, 0, 0, 0.8]).concurrence(0, 1), 6)
        0.96
        """
        # With ρ = R†R, these singular values are the square roots of the eigenvalues of ρρ̃.
        root: Any = np.linalg.qr(self._rows([first, second]).conj().T, mode="r")
        values = np.linalg.svd(root @ Pauli("YY").to_matrix() @ root.T, compute_uv=False)
        return float(max(0, 2 * values[0] - values.sum()))

    def __str__(self) -> str:
        return amplitudes.format_ket(self._state)

    __repr__ = __str__

    def _qubits(self, qubits: Iterable[int]) -> list[int]:
        listed = [check_integer("A qubit", qubit) for qubit in qubits]
        if len(set(listed)) < len(listed) or max(listed, default=-1) >= self._n:
            raise QecKitError(
                f"The qubits go up to {max(listed)}. Give different ones below the simulator's "
                f"{self._n}."
            )
        return listed

    def _rows(self, qubits: Iterable[int] | None) -> Array:
        return amplitudes.as_rows(
            self._state, self._qubits(range(self._n) if qubits is None else qubits)
        )

    def _project(self, pauli: Pauli, force: bool | None = None) -> Measurement:
        image = amplitudes.pauli_times(pauli, self._state)
        minus = (1 - np.vdot(self._state, image).real) / 2
        determined = bool(min(minus, 1 - minus) < _NEGLIGIBLE)
        outcome = bool(minus > 0.5 if determined else self._random.random() < minus)
        if force is not None and bool(force) != outcome:
            if determined:
                raise QecKitError(
                    f"The outcome {int(force)} has probability 0. Force the other, or none."
                )
            outcome = bool(force)
        self._state += -image if outcome else image
        self._state /= np.linalg.norm(self._state)
        return Measurement(outcome, determined)

    def _apply_paulis(self, terms: Iterable[tuple[int, str]]) -> None:
        self._state = amplitudes.pauli_times(
            Pauli.from_terms(self._n, terms).unsigned(), self._state
        )

    def _execute(self, item: Instruction) -> None:
        kind = item.operation.kind
        if kind in (Kind.GATE, Kind.MATRIX):
            self._gates(item)
        elif kind is Kind.PAULI_ROTATION:
            self.run(Circuit(rotation_as_gates(item)))
        elif kind in (Kind.MEASUREMENT, Kind.RESET):
            for product in products_of(item):
                outcome = self._project(Pauli.from_terms(self._n, product.terms)).outcome
                if item.operation.records:
                    misread = self._random.random() < sum(item.arguments)
                    self._record.append(outcome ^ product.inverted ^ misread)
                if item.operation.resets and outcome:
                    self._apply_paulis(
                        [(product.terms[0][0], "Z" if item.operation.basis == "X" else "X")]
                    )
        elif kind is Kind.NOISE:
            self._noise(item)

    def _gates(self, item: Instruction) -> None:
        if item.matrices:
            operators, controls = list(np.array(item.matrices)), int(sum(item.arguments))
        elif item.name in MATRIX_GATES:
            operators = MATRIX_GATES[item.name].operators(*item.arguments)
            controls = MATRIX_GATES[item.name].controls
        else:
            operators, controls = [GATES[item.name].matrix], 0
        for group in item.groups():
            qubits = [target for target in group if isinstance(target, int)]
            if len(qubits) == len(group):
                self._apply_one_of(operators, qubits, controls)
            for place, control in enumerate(group):
                if qubits and isinstance(control, Record) and self._record[control.offset]:
                    self._apply_paulis([(qubits[0], FEEDBACK[item.name][place])])

    def _apply_one_of(self, operators: Sequence[Array], qubits: list[int], controls: int) -> None:
        chosen = operators[0]
        if len(operators) > 1:
            reduced = self.density_matrix(qubits)
            weights = np.array([max(0, np.vdot(it, it @ reduced).real) for it in operators])
            index = self._random.choice(len(weights), p=weights / weights.sum())
            chosen = operators[index] / np.sqrt(weights[index])
        amplitudes.apply_matrix(self._state, chosen, qubits, controls)

    def _noise(self, item: Instruction) -> None:
        if item.operation.shape is Shape.PRODUCTS:
            self._chain_fired &= item.name != "E"
            if not self._chain_fired and self._random.random() < item.arguments[0]:
                self._chain_fired = True
                self._apply_paulis(
                    term for it in item.targets if isinstance(it, Product) for term in it.terms
                )
            return
        outcomes, size = channel_outcomes(item), item.operation.group_size
        edges = np.cumsum([probability for _, probability in outcomes])
        for first in range(0, len(item.targets), size):
            drawn = int(np.searchsorted(edges, self._random.random(), side="right"))
            if drawn < len(outcomes):
                self._apply_paulis(zip(item.qubits[first:], outcomes[drawn][0], strict=False))
            if item.operation.records:
                self._record.append(drawn < len(outcomes))
