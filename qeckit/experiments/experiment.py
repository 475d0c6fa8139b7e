"""The experiment: a circuit or a fault model for each p, with its labels and its identity."""

from __future__ import annotations

import hashlib
import json
import warnings
from abc import ABC, abstractmethod
from collections import defaultdict
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import NamedTuple

from qeckit.analysis.circuit_distance import CircuitDistance
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import Kind
from qeckit.extraction.strategy import Round
from qeckit.faults.model import FaultModel, model_digest
from qeckit.noise.calibrated_rule import rule_of
from qeckit.noise.insertion import with_noise
from qeckit.noise.models import NoiseSpecification
from qeckit.support.errors import QecKitWarning
from qeckit.support.files import naming

# All that happens to the spare qubit which carries the heralds of erased pairs.
_HERALD_USES = {"E", "ELSE_CORRELATED_ERROR", "MR"}


def faults_make(count: int) -> str:
    """The start of a sentence on what so many faults do."""
    return "1 fault makes" if count == 1 else f"{count} faults make"


def content_hash(*parts: object) -> str:
    """A name for plain values that depends on nothing else."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


@dataclass(frozen=True, kw_only=True)
class CodeLabels:
    """The fields of `Result` that only an experiment on a code has.

    With the noise and the rounds, `k` and `basis` fix the unencoded baseline.
    """

    basis: str | None
    extraction: str | None
    schedule: str | None = None
    program: str | None = None
    n: int
    k: int
    d: int | None
    effective_distance: int | None


class Step(NamedTuple):
    """Some of a logical program, how it is carried out, and the rounds and qubits that it takes.

    The `method` is "transversal", "automorphism", "surgery", "software" or "idle".
    """

    operation: str
    method: str
    rounds: int
    qubits: int


class Experiment(ABC):
    """What is simulated. A new kind needs a `name`, its `noise`, `at` and `identity`.

    `noise` is None if the faults are its own, and it then has the one point p = None.
    """

    name: str
    noise: NoiseSpecification | None
    _rounds: int | None = None

    @abstractmethod
    def at(self, p: float | None) -> Circuit | FaultModel:
        """The noisy circuit, or the fault model, at a physical error rate."""

    @property
    @abstractmethod
    def identity(self) -> str:
        """A hash of what is simulated, without its noise. The points of a curve share it."""

    @property
    def rounds(self) -> int | None:
        """The number that a rate per round is taken over."""
        return self._rounds

    @property
    def total_rounds(self) -> int | None:
        """Those of its circuit, even if they differ too much for a rate per round."""
        return self.rounds

    @property
    def steps(self) -> list[Step] | None:
        """Those of its logical program, if it runs one."""
        return None

    @property
    def qubits(self) -> int | None:
        """The physical qubits of its circuit, without noiseless references or a herald's."""
        return None

    @property
    def code_labels(self) -> CodeLabels | None:
        """What is known of its code, if it has one."""
        return None

    @property
    def generators(self) -> list[str] | None:
        """Those of its code, as the results file keeps them."""
        return None

    @property
    def round(self) -> Round | None:
        """Its round of syndrome extraction, if we built one."""
        return None

    @property
    def set_up_seconds(self) -> float:
        """The nominal time of any long search that building it needs."""
        return 0.0

    @property
    def scales_with_p(self) -> bool:
        """Whether it has the same faults at every p, each with a probability in proportion to p.

        An experiment whose circuit changes with p must say that it does not.
        """
        return self.noise is not None and self.noise.is_proportional_to_p

    @property
    def has_circuit_distance(self) -> bool:
        """Whether its results are labelled with one."""
        return True

    def shortened(self, p: float | None) -> Circuit | None:
        """A smaller circuit, each of whose undetected failures is one of the whole experiment."""
        return None

    def loss(self, found: CircuitDistance) -> str | None:
        """What to tell the user if this circuit distance is, or may be, less than the code's."""
        return None

    def idealised_parts(self) -> str | None:
        """What to tell a user who exports it, if it assumes what no device can do."""
        return None

    def describe(self, p: float | None) -> list[tuple[str, object]]:
        """The experiment in words, each fact after its name."""
        return []

    def labels(self, p: float | None) -> dict[str, object]:
        """The fields of `Result` that are known before it runs. Unknown ones are left out."""
        labels: dict[str, object] = {"code": self.name, "rounds": self.rounds, "p": p}
        if self.qubits is not None:
            labels["qubits"] = self.qubits
        if (noise := self.noise) is not None:
            labels.update(
                noise=noise.name, bias=noise.bias, erasure_fraction=noise.erasure_fraction
            )
            labels["calibration"] = noise.calibration and noise.calibration.label
        if (of_code := self.code_labels) is not None:
            labels.update(asdict(of_code))
        return labels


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
            return with_noise(self.circuit, rule_of(self.noise, p))

    @cached_property
    def identity(self) -> str:
        return content_hash(str(self.circuit))

    @cached_property
    def qubits(self) -> int:
        """Those that it uses, whatever their numbers."""
        uses: dict[int, set[str]] = defaultdict(set)
        for item in self.circuit.instructions(unroll=False):
            if item.operation.kind is not Kind.ANNOTATION and item.name != "MPAD":
                is_ideal = item.name == "MPP" and not any(item.arguments) and self.noise is None
                for qubit in item.qubits:
                    uses[qubit].add("ideal" if is_ideal else item.name)
        return sum(names not in ({"ideal"}, _HERALD_USES) for names in uses.values())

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

    def describe(self, p: float | None) -> list[tuple[str, object]]:
        return [("errors", self.model.num_locations)]
