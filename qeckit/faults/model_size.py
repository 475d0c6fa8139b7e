"""The size of a circuit's fault model, and what it will cost, before it is built."""

from __future__ import annotations

from typing import NamedTuple

from qeckit.circuits import program
from qeckit.circuits.circuit import Circuit, derived
from qeckit.faults.fault_model import count_outcomes
from qeckit.faults.propagation import estimate_entries

# Peaks of building the model and its sampler, measured on surface, bicycle and dense codes.
_BYTES_PER_OUTCOME, _BYTES_PER_ENTRY = 170, 45
_SECONDS_PER_OUTCOME, _SECONDS_PER_ENTRY = 3e-7, 1.8e-7
# Beyond these, one call of numpy on the model can take a second, and no signal interrupts it.
_LARGE_OUTCOMES, _LARGE_ENTRIES = 4_000_000, 6_000_000


class ModelSize(NamedTuple):
    """An entry is one detector or observable of one symptom. Their number is an estimate."""

    outcomes: int
    entries: int

    @property
    def bytes(self) -> int:
        """The most memory that the model and its sampler take."""
        return _BYTES_PER_OUTCOME * self.outcomes + _BYTES_PER_ENTRY * self.entries

    @property
    def seconds(self) -> float:
        """The nominal time to build them."""
        return _SECONDS_PER_OUTCOME * self.outcomes + _SECONDS_PER_ENTRY * self.entries

    @property
    def is_large(self) -> bool:
        """Whether work on it belongs in a process that can be killed."""
        return self.outcomes > _LARGE_OUTCOMES or self.entries > _LARGE_ENTRIES


def model_size(circuit: Circuit) -> ModelSize:
    """From the circuit's last faults alone, so it takes little time and memory."""
    lowered = derived(circuit, program.lower)
    outcomes = count_outcomes(lowered)
    return ModelSize(outcomes, estimate_entries(circuit, lowered, outcomes))
