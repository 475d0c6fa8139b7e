"""A calibration table: error rates by qubit and by pair, coherence times, and durations."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

COHERENCE_TIMES = ("t1", "t2")
# The operations of a circuit, by the rate that gives their faults. Each can have a duration.
OPERATIONS = ("one_qubit_gate", "two_qubit_gate", "readout", "reset")
DURATIONS = {operation: f"{operation}_time" for operation in OPERATIONS}
TIMES = (*COHERENCE_TIMES, *DURATIONS.values())
EVERYWHERE: tuple[int, ...] = ()


class Row(NamedTuple):
    """A probability or a time for a qubit, for a pair in rising order, or else `EVERYWHERE`."""

    kind: str
    qubits: tuple[int, ...]
    value: float
    line: int = 0


def qubits_per_row(kind: str) -> int:
    """How many qubits a row of this kind names."""
    return 2 if kind.startswith("two_qubit") else 1


@dataclass(frozen=True)
class Calibration:
    """The checked rows of a file with this `name`. All times have one unit."""

    name: str
    rows: tuple[Row, ...]

    @cached_property
    def _values(self) -> dict[tuple[str, tuple[int, ...]], float]:
        return {(row.kind, row.qubits): row.value for row in self.rows}

    @cached_property
    def kinds(self) -> frozenset[str]:
        """Those that some row has."""
        return frozenset(row.kind for row in self.rows)

    def value(self, kind: str, qubits: tuple[int, ...]) -> float | None:
        """That of the row for these qubits in any order, or else of the row for all."""
        own = self._values.get((kind, tuple(sorted(qubits))))
        return self._values.get((kind, EVERYWHERE)) if own is None else own

    def relaxes(self, qubit: int) -> bool:
        """Whether the qubit has a T1 or a T2."""
        return any(self.value(kind, (qubit,)) is not None for kind in COHERENCE_TIMES)

    def relaxation(self, qubit: int, time: float) -> tuple[float, float, float]:
        """X, Y and Z of damping and dephasing after a Pauli twirl (Ghosh et al., arXiv:1210.5799).

        Without a T1 the qubit only dephases, and without a T2 that is 2 T1.
        """
        t1 = self.value("t1", (qubit,)) or math.inf
        t2 = self.value("t2", (qubit,)) or 2 * t1
        flip = -math.expm1(-time / t1) / 4
        return flip, flip, max(0.0, -math.expm1(-time / t2) / 2 - flip)

    @cached_property
    def faulty_operations(self) -> frozenset[str]:
        """The fields of `NoiseModel` that it makes positive somewhere."""
        rates = {row.kind for row in self.rows if row.value and row.kind not in TIMES}
        return frozenset(rates if self.kinds.isdisjoint(COHERENCE_TIMES) else rates | {"idle"})

    @cached_property
    def label(self) -> str:
        """Its name with a short hash, since a device's table changes under one name."""
        content = repr(sorted(self._values.items())).encode()
        return f"{self.name} ({hashlib.sha256(content).hexdigest()[:6]})"
