"""A round of error correction on the tableau simulator, one step at a time."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from qeckit.algebra.pauli import Pauli
from qeckit.algebra.randomness import stream_key
from qeckit.analysis.syndromes import minimum_weight_correction
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.noise import CODE_CAPACITY, NoiseModel
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.formats.loading import CodeSource, load_stabilizer_code
from qeckit.protocols.preparation import (
    STATES,
    logical_operator,
    logical_states,
    preparation_circuit,
)
from qeckit.scheduling.measured_checks import Checks
from qeckit.scheduling.styles import plain_extraction
from qeckit.simulators.tableau import Measurement, TableauSimulator
from qeckit.support.errors import check_choice


class CorrectionRound:
    """A logical state on the tableau simulator, with one ancilla for each generator.

    `state` is 0, 1, +, -, +i or -i, for all logical qubits or for each in turn.

    >>> memory = CorrectionRound("five-qubit", state="+", seed=1)
    >>> memory.inject("X0")
    >>> syndrome = memory.extract_syndrome()
    >>> syndrome.tolist()
    [0, 0, 0, 1]
    >>> memory.correct(memory.decode(syndrome))
    >>> memory.measure_logicals(), memory.logical_error
    ([Measurement(outcome=False, determined=True)], False)
    """

    code: StabilizerCode
    simulator: TableauSimulator
    residual: Pauli

    def __init__(self, code: CodeSource, state: str = "0", seed: int | None = None) -> None:
        self.code = load_stabilizer_code(code)
        self.states = logical_states(state, self.code.k)
        self._extraction = plain_extraction(Checks.generators_of(self.code))
        self.simulator = TableauSimulator(self._extraction.ancillas.stop, seed)
        self.residual = Pauli.from_bits(self.code.n)
        self._random = np.random.default_rng(stream_key(seed, 1))
        self.simulator.run(preparation_circuit(self.code, state))

    def _padded(self, pauli: Pauli) -> Pauli:
        return Pauli.from_bits(self.simulator.num_qubits, pauli.x, pauli.z, pauli.phase)

    @property
    def circuit(self) -> Circuit:
        """The extraction circuit. The ancilla of generator i is qubit n + i."""
        return self._extraction.circuit

    @property
    def logical_error(self) -> bool:
        """Whether `residual`, the product of all errors and corrections, flips a logical operator.

        The stored state may not show it: logical Z does nothing to logical |0>.
        """
        return not all(map(self.residual.commutes, self.code.logical_x + self.code.logical_z))

    def inject(self, error: Pauli | str) -> None:
        """Apply a Pauli error to the data qubits.

        >>> CorrectionRound("steane").inject("X0 Z3")
        """
        pauli = Pauli(error, self.code.n)
        self.simulator.apply_pauli(self._padded(pauli))
        self.residual = (self.residual * pauli).unsigned()

    def inject_random(
        self, p: float, noise: str = "depolarizing", bias: float | None = None
    ) -> Pauli:
        """Draw an error on the data qubits, apply it and return it.

        >>> CorrectionRound("bit-flip").inject_random(1.0, "bit-flip")
        Pauli('+XXX')
        """
        rates = NoiseModel.named(check_choice("data noise", noise, CODE_CAPACITY), p, bias)
        edges = np.cumsum([rates.data_x, rates.data_y, rates.data_z])
        drawn = np.searchsorted(edges, self._random.random(self.code.n), side="right")
        error = Pauli("".join("XYZI"[pauli] for pauli in drawn))
        self.inject(error)
        return error

    def extract_syndrome(self) -> NDArray[np.uint8]:
        """Run the extraction circuit and return what the ancillas read.

        >>> CorrectionRound("bit-flip").extract_syndrome().tolist()
        [0, 0]
        """
        return self.simulator.run(self.circuit).astype(np.uint8)

    def decode(self, syndrome: str | Iterable[int]) -> Pauli:
        """A minimum-weight error with this syndrome, or for a large code the best found in 10 s.

        >>> CorrectionRound("bit-flip").decode("11")
        Pauli('+XII')
        """
        return minimum_weight_correction(self.code, syndrome)[0]

    def correct(self, correction: Pauli | str) -> None:
        """Apply a correction to the data qubits.

        >>> CorrectionRound("bit-flip").correct("III")
        """
        self.inject(correction)

    def measure_logicals(self, basis: str | None = None) -> list[Measurement]:
        """Measure each logical qubit in the basis "X", "Y" or "Z", or in that of its state.

        >>> CorrectionRound("steane", state="1").measure_logicals()
        [Measurement(outcome=True, determined=True)]
        """
        paulis = [STATES[state][1] for state in self.states]
        if basis is not None:
            paulis = [check_choice("basis", str(basis).upper(), ("X", "Y", "Z"))] * self.code.k
        operators = (logical_operator(self.code, pauli, i) for i, pauli in enumerate(paulis))
        return [self.simulator.measure(self._padded(operator)) for operator in operators]
