"""The measurement results of many runs of a circuit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qeckit.algebra.randomness import stream_key
from qeckit.circuits.circuit import Circuit, as_circuit, derived, unrolled_size
from qeckit.circuits.instruction import Product
from qeckit.circuits.program import lower
from qeckit.simulators import tableau_kernels as kernels
from qeckit.simulators.state_vector import StateVectorSimulator
from qeckit.simulators.tableau import new_tableau
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, check_choice, check_integer, shorten
from qeckit.support.progress import Progress


def run_shots(circuit: Circuit, key: np.uint64, shots: range, noisy: bool = True) -> kernels.Run:
    """The results, detectors and observables of these shots, one row per shot."""
    program = derived(circuit, lower)
    program.check_history(0)
    run = kernels.Run(
        np.zeros((len(shots), circuit.num_measurements), np.uint8),
        np.zeros((len(shots), circuit.num_detectors), np.uint8),
        np.zeros((len(shots), circuit.num_observables), np.uint8),
        np.zeros(3, np.int64),
        np.zeros(1, np.uint64),
    )
    tableau = new_tableau(circuit.num_qubits)
    kernels.execute_shots(tableau, program.tables, program.order, run, key, shots.start, noisy)
    return run


class TableauSampler:
    """Detection events and observable flips, relative to a run without noise."""

    def __init__(self, circuit: Circuit) -> None:
        for item in circuit.instructions(unroll=False):
            if item.name == "OBSERVABLE_INCLUDE" and Product in map(type, item.targets):
                raise QecKitError(
                    f"The tableau cannot read '{shorten(item)}', whose Pauli targets are never "
                    "measured. Measure them with MPP, or use `method='sample'`."
                )
        self._circuit = circuit
        self._reference = run_shots(circuit, np.uint64(0), range(1), noisy=False)

    def sample(self, key: np.uint64, shots: range) -> tuple[Array, Array]:
        """The packed detectors and observables of these shots."""
        run, reference = run_shots(self._circuit, key, shots), self._reference
        return (
            np.packbits(run.detectors ^ reference.detectors, axis=1, bitorder="little"),
            np.packbits(run.observables ^ reference.observables, axis=1, bitorder="little"),
        )


SIMULATORS = ("tableau", "statevector")


def measurement_batches(
    circuit: Circuit, shots: int, seed: int | None, simulator: str
) -> Iterator[Array]:
    """Rows of 0 and 1, in batches that each take a moment."""
    key = stream_key(seed)
    work = (unrolled_size(circuit) + circuit.num_qubits + 1) * (circuit.num_qubits // 64 + 1)
    on_tableau = check_choice("simulator", simulator, SIMULATORS) == "tableau"
    size = max(1, 2**22 // work) if on_tableau else 1
    with Progress("Sampling") as progress:
        for first in range(0, max(shots, 1), size):
            if on_tableau:
                yield run_shots(circuit, key, range(first, min(first + size, shots))).record
            else:
                state = StateVectorSimulator(circuit.num_qubits, int(key) << 64 | first)
                yield state.run(circuit).view(np.uint8)[None][:shots]
            progress.update(f"{first:,} shots", first / max(shots, 1))


def sample(
    circuit: Circuit | Any, shots: int = 1, *, seed: int | None = None, simulator: str = "tableau"
) -> NDArray[np.bool_]:
    """Run a circuit from |0...0>, noise included: one row per shot, a column per measurement.

    Args:
        circuit: A Circuit, `stim.Circuit` or Stim text.
        shots: The number of runs.
        seed: One seed always gives the same bits. By default it is random.
        simulator: "tableau", or "statevector", which also runs gates that are not Clifford.

    >>> sample("X 1\\nM 0 1", shots=2).tolist()
    [[False, True], [False, True]]
    """
    batches = measurement_batches(
        as_circuit(circuit), check_integer("shots", shots), seed, simulator
    )
    return np.concatenate(list(batches)).view(np.bool_)
