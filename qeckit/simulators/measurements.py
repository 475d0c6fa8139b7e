"""The measurement results of many runs of a circuit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qeckit.algebra.randomness import stream_key
from qeckit.circuits.circuit import Circuit, as_circuit, unrolled_size
from qeckit.compilation import Array
from qeckit.errors import check_integer
from qeckit.progress import Progress
from qeckit.simulators.tableau_sampler import run_shots


def measurement_batches(circuit: Circuit, shots: int, seed: int | None) -> Iterator[Array]:
    """Rows of 0 and 1, in batches that each take a moment."""
    key = stream_key(seed)
    work = (unrolled_size(circuit) + circuit.num_qubits + 1) * (circuit.num_qubits // 64 + 1)
    size = max(1, 2**22 // work)
    with Progress("Sampling") as progress:
        for first in range(0, max(shots, 1), size):
            yield run_shots(circuit, key, range(first, min(first + size, shots))).record
            progress.update(f"{first:,} shots", first / max(shots, 1))


def sample(circuit: Circuit | Any, shots: int = 1, *, seed: int | None = None) -> NDArray[np.bool_]:
    """Run a circuit from |0...0>, noise included: one row a shot, one column a measurement.

    >>> sample("X 1\\nM 0 1", shots=2).tolist()
    [[False, True], [False, True]]
    """
    batches = measurement_batches(as_circuit(circuit), check_integer("shots", shots), seed)
    return np.concatenate(list(batches)).view(np.bool_)
