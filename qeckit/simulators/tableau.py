"""The stabilizer tableau simulator."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qeckit.algebra import gf2
from qeckit.algebra.pauli import Pauli
from qeckit.algebra.pauli_rows import paulis_from_packed
from qeckit.algebra.randomness import stream_key
from qeckit.circuits.circuit import Circuit, Targets, as_circuit, derived
from qeckit.circuits.instruction import Product
from qeckit.circuits.program import encode_product, lower
from qeckit.simulators import tableau_kernels as kernels
from qeckit.simulators.amplitudes import stabilized_state
from qeckit.support.compilation import VECTOR_WORDS, Array
from qeckit.support.errors import QecKitError, check_integer
from qeckit.support.progress import Progress

MAX_TABLEAU_QUBITS = 65_536


class Measurement(NamedTuple):
    """An outcome, True for the eigenvalue -1, and whether the state had already fixed it.

    >>> TableauSimulator(1).measure("-Z")
    Measurement(outcome=True, determined=True)
    """

    outcome: bool
    determined: bool

    def __bool__(self) -> bool:
        return self.outcome


def as_observable(observable: int | Pauli | str, n: int) -> Pauli:
    """A Hermitian Pauli on n qubits. A bare qubit stands for Z on it."""
    if not isinstance(observable, Pauli | str):
        return Pauli.from_terms(n, [(check_integer("The qubit", observable), "Z")])
    pauli = Pauli(observable, n)
    if pauli.phase % 2:
        raise QecKitError(f"{pauli.sparse()} is not Hermitian. Give it the sign + or -.")
    return pauli


def _aligned_rows(rows: int, columns: int) -> Array:
    """Packed rows of whole vectors, none of which straddles two cache lines."""
    words = gf2.word_count(columns) + -gf2.word_count(columns) % VECTOR_WORDS
    buffer = np.empty(rows * words + VECTOR_WORDS, np.uint64)
    return buffer[-buffer.ctypes.data // 8 % VECTOR_WORDS :][: rows * words].reshape(rows, words)


def new_tableau(n: int) -> kernels.Tableau:
    """The tableau of |0...0>."""
    if n > MAX_TABLEAU_QUBITS:
        raise QecKitError(
            f"A tableau of {n:,} qubits needs {n * n / 2e9:.1f} GB, and the limit is "
            f"{MAX_TABLEAU_QUBITS:,} qubits. Number the qubits without gaps, or use fewer."
        )
    x, z = _aligned_rows(2 * n + 1, n), _aligned_rows(2 * n + 1, n)
    tableau = kernels.Tableau(x, z, np.zeros(2 * n + 1, np.uint8), np.zeros(2 * n, np.int32))
    kernels.initialise(tableau)
    return tableau


class TableauSimulator:
    """A stabilizer state of n qubits, starting as |0...0>.

    >>> simulator = TableauSimulator(2, seed=1)
    >>> simulator.apply("H", 0)
    >>> simulator.apply("CX", [0, 1])
    >>> simulator.stabilizers
    (Pauli('+XX'), Pauli('+ZZ'))
    >>> simulator.measure("YY")
    Measurement(outcome=True, determined=True)
    """

    def __init__(self, num_qubits: int, seed: int | None = None) -> None:
        self._n = check_integer("The number of qubits", num_qubits)
        self._tableau = new_tableau(self._n)
        self._stream = np.array([stream_key(seed)], np.uint64)
        self._record = bytearray()
        self._chain_fired = 0

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self._n

    @property
    def measurements(self) -> NDArray[np.bool_]:
        """Every result so far, oldest first."""
        return np.frombuffer(bytes(self._record), np.bool_)

    def run(self, circuit: Circuit | Any) -> NDArray[np.bool_]:
        """Run a circuit, noise included, on the present state. Returns its measurement results.

        >>> TableauSimulator(2).run(Circuit.from_stim("X 1\\nM 0 1")).tolist()
        [False, True]
        """
        circuit = as_circuit(circuit)
        if circuit.num_qubits > self._n:
            raise QecKitError(
                f"Qubit {circuit.num_qubits - 1} lies outside the simulator's {self._n} qubits. "
                f"Start it as TableauSimulator({circuit.num_qubits})."
            )
        program = derived(circuit, lower)
        program.check_history(len(self._record))
        history = np.frombuffer(self._record[len(self._record) - program.lookback :], np.uint8)
        run = kernels.Run(
            np.concatenate([history, np.zeros(circuit.num_measurements, np.uint8)]),
            np.zeros(circuit.num_detectors, np.uint8),
            np.zeros(circuit.num_observables, np.uint8),
            np.array([len(history), 0, self._chain_fired], np.int64),
            self._stream,
        )
        # Returning to Python now and then lets Ctrl-C through.
        stride = 1 + 2**33 // (self._n + 64) ** 2
        with Progress("Simulating") as progress:
            for first in range(0, len(program.order), stride):
                part = program.order[first : first + stride]
                kernels.execute(self._tableau, program.tables, part, run, True)
                progress.update(fraction=first / len(program.order))
        self._chain_fired = run.counters[kernels.CHAIN_FIRED]
        results = run.record[len(history) :]
        self._record += results.tobytes()
        return results.view(np.bool_)

    def apply(
        self,
        name: str,
        targets: Targets = (),
        arguments: Iterable[float] | float = (),
        *,
        condition: Mapping[int, int] | None = None,
    ) -> None:
        """Run one instruction, given as to `Circuit.append`.

        >>> simulator = TableauSimulator(1)
        >>> simulator.apply("X_ERROR", 0, 1.0)
        >>> simulator.stabilizers
        (Pauli('-Z'),)
        """
        self.run(Circuit().append(name, targets, arguments, condition=condition))

    def apply_pauli(self, pauli: Pauli | str) -> None:
        """Apply a Pauli operator, such as an error or a correction.

        >>> simulator = TableauSimulator(2)
        >>> simulator.apply_pauli("X1")
        >>> simulator.expectation("IZ")
        -1
        """
        terms = Pauli(pauli, self._n).terms
        for letter in "XYZ":
            self.apply(letter, [qubit for qubit, found in terms if found == letter])

    def reset(self, qubit: int) -> None:
        """Return a qubit to |0>.

        >>> TableauSimulator(1).reset(0)
        """
        self.apply("R", qubit)

    def measure(self, observable: int | Pauli | str, force: bool | None = None) -> Measurement:
        """Measure a qubit in the Z basis, or any Pauli product. `force` picks a random outcome.

        >>> TableauSimulator(2).measure("XX", force=True)
        Measurement(outcome=True, determined=False)
        """
        pauli = as_observable(observable, self._n)
        terms, pivot = self._load(pauli)
        if force is None:
            outcome = bool(self.run(Circuit().append("MPP", pauli))[0])
            return Measurement(outcome, pivot < 0)
        if pivot >= 0:
            kernels.collapse(self._tableau, terms, pivot, int(bool(force)))
        elif bool(force) != (self._loaded_sign() < 0):
            raise QecKitError(
                f"The outcome {int(force)} cannot be forced: measuring {pauli.sparse()} always "
                f"gives {int(not force)} in this state. Force that outcome, or none."
            )
        self._record.append(bool(force))
        return Measurement(bool(force), pivot < 0)

    def expectation(self, observable: int | Pauli | str) -> int:
        """The expectation value of a Pauli product, which is 1, -1 or 0. The state stays as it is.

        >>> TableauSimulator(1).expectation("Z"), TableauSimulator(1).expectation("X")
        (1, 0)
        """
        _, pivot = self._load(as_observable(observable, self._n))
        return self._loaded_sign() if pivot < 0 else 0

    @property
    def stabilizers(self) -> tuple[Pauli, ...]:
        """n generators of the state's stabilizer group, with their signs."""
        return self._with_signs(self._halves(self._tableau.x))

    @property
    def destabilizers(self) -> tuple[Pauli, ...]:
        """destabilizers[i] anticommutes with stabilizers[i] and commutes with the rest."""
        return self._with_signs(self._halves(self._tableau.z))

    def canonical_stabilizers(self) -> tuple[Pauli, ...]:
        """Generators that depend on the state alone: row reduced in the order X0, Z0, X1, Z1...

        >>> simulator = TableauSimulator(2)
        >>> simulator.apply("CX", [0, 1])
        >>> simulator.canonical_stabilizers()
        (Pauli('+ZI'), Pauli('+IZ'))
        """
        matrix = np.hstack(self._halves(self._tableau.x))
        order = np.add.outer(np.arange(self._n), [0, 32 * matrix.shape[1]]).ravel()
        gf2.eliminate(matrix, order, 0, np.empty(self._n, np.int64))
        return self._with_signs(np.hsplit(matrix, 2))

    def to_state_vector(self) -> NDArray[np.complex128]:
        """The 2^n amplitudes, with qubit 0 as the highest bit and the first non-zero one positive.

        >>> TableauSimulator(1).to_state_vector().real.tolist()
        [1.0, 0.0]
        """
        return stabilized_state(self.stabilizers)

    def __str__(self) -> str:
        pairs = zip(self.destabilizers, self.stabilizers, strict=True)
        rows = [("destabilizers", "stabilizers"), *pairs]
        return "\n".join(f"{first!s:{max(13, self._n + 1)}}  {second}" for first, second in rows)

    def __repr__(self) -> str:
        return str(self) if self._n <= 40 else f"<TableauSimulator of {self._n} qubits>"

    def _halves(self, anticommutations: Array) -> list[Array]:
        """An operator has X on a qubit if it anticommutes with Z there, and the other way round."""
        place = self._tableau.place
        return [gf2.transpose(anticommutations[place[half::2]], self._n) for half in (1, 0)]

    def _with_signs(self, halves: list[Array]) -> tuple[Pauli, ...]:
        signed = []
        for pauli in paulis_from_packed(halves[0], halves[1], self._n):
            self._load(pauli)
            signed.append(pauli if self._loaded_sign() > 0 else -pauli)
        return tuple(signed)

    def _load(self, pauli: Pauli) -> tuple[Array, int]:
        terms = np.array(encode_product(Product(tuple(pauli.terms), pauli.phase == 2)), np.int32)
        return terms, kernels.load_product(self._tableau, terms)

    def _loaded_sign(self) -> int:
        return -1 if self._tableau.phases[-1] & 2 else 1
