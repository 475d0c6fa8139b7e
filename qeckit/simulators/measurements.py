"""The measurement results of many runs of a circuit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qeckit.algebra.randomness import stream_key
from qeckit.circuits.circuit import Circuit, as_circuit, unrolled_size
from qeckit.simulators.state_vector import StateVectorSimulator
from qeckit.simulators.tableau_sampler import run_shots
from qeckit.support.compilation import Array
from qeckit.support.errors import check_choice, check_integer
from qeckit.support.progress import Progress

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
