"""The experiments that a user brings: a circuit, or a detector error model."""

from __future__ import annotations

import warnings
from functools import cached_property

from qeckit.circuits.circuit import Circuit
from qeckit.experiments.experiment import Experiment, content_hash
from qeckit.faults.model import FaultModel, model_digest
from qeckit.noise.insertion import with_noise
from qeckit.noise.models import NoiseSpecification
from qeckit.noise.rules import NoiseRule
from qeckit.support.errors import QecKitWarning
from qeckit.support.files import naming


class CircuitExperiment(Experiment):
    """A circuit with faults of its own, or else with those of `noise`."""

    def __init__(
        self,
        name: str,
        circuit: Circuit,
        noise: NoiseSpecification | None = None,
        rounds: int | None = None,
    ) -> None:
        self.name, self.circuit, self.noise, self._rounds = name, circuit, noise, rounds
        self._has_said_assumptions = False

    def at(self, p: float | None) -> Circuit:
        if self.noise is None:
            return self.circuit
        with naming(self.name), warnings.catch_warnings():
            if self._has_said_assumptions:
                warnings.simplefilter("ignore", QecKitWarning)
            self._has_said_assumptions = True
            return with_noise(self.circuit, NoiseRule(self.noise.at(p)))

    @cached_property
    def identity(self) -> str:
        return content_hash(str(self.circuit))

    @property
    def rounds(self) -> int | None:
        return self._rounds

    def describe(self, p: float | None) -> list[tuple[str, object]]:
        return [("qubits", self.at(p).num_qubits)]


class ModelExperiment(Experiment):
    """A fault model, whose probabilities are its own."""

    def __init__(self, name: str, model: FaultModel, rounds: int | None = None) -> None:
        self.name, self.model, self.noise, self._rounds = name, model, None, rounds

    def at(self, p: float | None) -> FaultModel:
        return self.model

    @cached_property
    def identity(self) -> str:
        return content_hash(model_digest(self.model))

    @property
    def rounds(self) -> int | None:
        return self._rounds

    def describe(self, p: float | None) -> list[tuple[str, object]]:
        return [("errors", self.model.num_locations)]
