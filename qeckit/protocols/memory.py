"""Memory experiments: hold logical qubits through noisy rounds, and see what survives."""

from __future__ import annotations

from functools import cached_property

from qeckit.analysis.distance import Distance, distance
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.noise import NoiseModel
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.errors import QecKitError, check_choice, check_integer
from qeckit.formats.files import FilePath
from qeckit.formats.loading import load_code
from qeckit.protocols.extraction import Extraction, bare_extraction
from qeckit.protocols.memory_layout import lay_out_memory
from qeckit.protocols.schedule import greedy_schedule

BASES = ("both", "x", "z")
_DISTANCE_SECONDS = 10.0


class MemoryPlan:
    """What the memory experiments of one code share, whatever the error rate."""

    def __init__(self, code: StabilizerCode, basis: str, rounds: int | None) -> None:
        self.code = code
        self.basis = check_choice("basis", str(basis).lower(), BASES)
        self._rounds = None if rounds is None else check_integer("The number of rounds", rounds, 1)
        if code.k == 0:
            raise QecKitError(
                f"{code.name or 'The code'} has k = 0, so there is no logical qubit to store. "
                "Remove a generator."
            )
        if self.basis != "both" and not code.is_css:
            raise QecKitError(
                f"The basis '{self.basis}' reads each qubit alone, which needs a CSS code, and "
                f"{code.name or 'this code'} is not one. Use --basis both."
            )

    @cached_property
    def distance(self) -> Distance:
        """The code's distance, as far as a short search finds it."""
        found = distance(self.code, time_limit=_DISTANCE_SECONDS, each_type=self.basis != "both")
        if found.interrupted:
            raise KeyboardInterrupt
        return found

    @property
    def tracked_distance(self) -> Distance:
        """The distance against the errors that flip the tracked operators."""
        return {"x": self.distance.z, "z": self.distance.x}.get(self.basis) or self.distance

    def rounds(self, perfect_measurement: bool) -> int:
        """The number of rounds asked for, or the default."""
        return self._rounds or (1 if perfect_measurement else self.tracked_distance.upper)

    @cached_property
    def extraction(self) -> Extraction:
        """The round."""
        return bare_extraction(self.code, greedy_schedule(self.code.generators))

    def circuit(self, noise: NoiseModel, rounds: int) -> Circuit:
        """The experiment."""
        return lay_out_memory(self.code, self.extraction, noise, rounds, self.basis)


def resolve_noise(noise: str | NoiseModel, p: float | None, bias: float | None) -> NoiseModel:
    """The rates that a name and p stand for, or the user's own."""
    if isinstance(noise, NoiseModel):
        if p is not None or bias is not None:
            raise QecKitError("A NoiseModel has its own rates. Leave out p and bias.")
        return noise
    if p is None:
        raise QecKitError(f"The noise model '{noise}' needs an error rate. Give one, as p=0.001.")
    return NoiseModel.named(noise, p, bias)


def measures_perfectly(noise: str | NoiseModel, bias: float | None) -> bool:
    """Whether faults strike only the data qubits, between rounds."""
    rates = noise if isinstance(noise, NoiseModel) else NoiseModel.named(noise, 0.1, bias)
    return rates == NoiseModel(data_x=rates.data_x, data_y=rates.data_y, data_z=rates.data_z)


def memory_circuit(
    code: StabilizerCode | FilePath,
    noise: str | NoiseModel = "depolarizing",
    p: float | None = None,
    *,
    rounds: int | None = None,
    basis: str = "both",
    bias: float | None = None,
) -> Circuit:
    """A memory experiment with its detectors and observables.

    `rounds` counts the noisy rounds. It is 1 by default when measurement is perfect, and the
    distance otherwise. The basis "both" tracks all 2k logical operators between a perfect start
    and a perfect end. "x" and "z" prepare and read a CSS code qubit by qubit.

    >>> circuit = memory_circuit("steane", noise="circuit", p=1e-3, rounds=3, basis="z")
    >>> circuit.num_observables, circuit.is_noisy
    (1, True)
    """
    rates = resolve_noise(noise, p, bias)
    plan = MemoryPlan(load_code(code), basis, rounds)
    return plan.circuit(rates, plan.rounds(measures_perfectly(noise, bias)))
