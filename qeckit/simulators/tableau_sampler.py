"""Many shots of a circuit, each run gate by gate on the tableau."""

from __future__ import annotations

import numpy as np

from qeckit.circuits.circuit import Circuit, derived
from qeckit.circuits.program import lower
from qeckit.circuits.targets import Product
from qeckit.simulators import tableau_kernels as kernels
from qeckit.simulators.tableau import new_tableau
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, shorten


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
                    "measured. Measure them with MPP, or use --method sample."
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
