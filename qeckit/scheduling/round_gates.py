"""The two-qubit gates of a round as arrays, so that a schedule is one layer for each."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

import numpy as np

from qeckit.algebra.sparse import SparseRows, ranges
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.scheduling.schedule import Schedule, from_layers
from qeckit.search.error_numbers import ERRORS
from qeckit.support.compilation import Array


class RoundGates:
    """Gate g joins the ancilla of checks[g] to qubits[g], and controls ERRORS[paulis[g]] there.

    The gates of check c are those from starts[c] to starts[c + 1].
    """

    def __init__(self, code: StabilizerCode) -> None:
        self.n, self.generators = code.n, code.generators
        gates = [
            (index, qubit, ERRORS.index(pauli))
            for index, generator in enumerate(code.generators)
            for qubit, pauli in generator.terms
        ]
        self.checks, self.qubits, self.paulis = np.array(gates, np.int64).reshape(-1, 3).T.copy()
        self.size = len(gates)
        self._numbers = {gate[:2]: number for number, gate in enumerate(gates)}
        self.starts = np.searchsorted(self.checks, np.arange(len(code.generators) + 1))
        self.visitors = SparseRows.from_coordinates(
            self.qubits, np.arange(self.size), (code.n, self.size)
        )

    def of(self, check: int, qubits: Iterable[int]) -> list[int]:
        """The gates of a check on some of its qubits."""
        return sorted(self._numbers[check, qubit] for qubit in qubits)

    def orders(self, layers: Array) -> list[tuple[int, ...]]:
        """The qubits of each check, in the order that its ancilla meets them."""
        qubits = self.qubits[np.lexsort((layers, self.checks))].tolist()
        return [tuple(qubits[start:end]) for start, end in itertools.pairwise(self.starts.tolist())]

    def waits(self, layers: Array) -> int:
        """How often an ancilla idles between two of its gates, where its faults spread."""
        starts = self.starts[:-1][np.diff(self.starts) > 0]
        spans = np.maximum.reduceat(layers, starts) - np.minimum.reduceat(layers, starts) + 1
        return int(spans.sum()) - self.size

    @property
    def least_depth(self) -> int:
        """No schedule has fewer layers than the most gates on one qubit or ancilla."""
        return int(max(np.diff(self.starts).max(), self.visitors.weights.max()))

    @property
    def meeting_count(self) -> int:
        """The number of pairs of gates that share a data qubit."""
        degrees = self.visitors.weights
        return int((degrees * (degrees - 1) // 2).sum())

    def meetings(self) -> tuple[Array, Array]:
        """Those pairs, each with its lower gate first."""
        places = np.arange(self.size)
        later = self.visitors.starts[self.visitors.owners + 1] - places - 1
        gates = self.visitors.indices.astype(np.int64)
        return np.repeat(gates, later), gates[ranges(places + 1, later)]

    def schedule(self, layers: Array) -> Schedule:
        """The schedule that gives each gate this layer."""
        pairs = zip(self.checks.tolist(), self.qubits.tolist(), strict=True)
        return from_layers(self.generators, dict(zip(pairs, layers.tolist(), strict=True)))

    def layers(self, schedule: Schedule) -> Array:
        """The layer of each gate in a schedule."""
        found = {it[:2]: layer for layer, gates in enumerate(schedule) for it in gates}
        pairs = zip(self.checks.tolist(), self.qubits.tolist(), strict=True)
        return np.array([found[pair] for pair in pairs], np.int64)
