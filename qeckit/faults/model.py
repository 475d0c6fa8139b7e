"""The fault model: all that samplers, decoders and estimators know about an experiment."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qeckit.algebra import gf2
from qeckit.algebra.randomness import stream_key
from qeckit.algebra.sparse import SparseRows, ranges, starts_of
from qeckit.circuits import program
from qeckit.circuits.circuit import Circuit, as_circuit, derived
from qeckit.faults.arrays import FaultArrays, outcome_locations
from qeckit.faults.error_models import (
    as_error_model,
    coordinates_of_detectors,
    is_error_model,
    looks_like_error_model,
    read_errors,
)
from qeckit.faults.export import to_error_model
from qeckit.faults.gauge_detectors import model_with_gauges
from qeckit.faults.propagation import estimate_entries, propagate
from qeckit.faults.retries import RetrySampler
from qeckit.faults.sampler import FaultSampler
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, check_integer
from qeckit.support.progress import Progress

MAX_OUTCOMES = 50_000_000
MAX_SAMPLE_BYTES = 8 * 2**30
# Even of very wide shots, a batch holds enough to spread the cost of a call from Python.
FEWEST_BATCH_SHOTS = 256
# A batch should still be in the L2 cache when the decoder reads it.
_BATCH_BYTES = 2**19


def byte_count(bits: int) -> int:
    """The number of bytes in a packed shot of this many bits."""
    return (bits + 7) // 8


@dataclass(frozen=True, eq=False, repr=False)
class FaultModel(FaultArrays):
    """Independent fault locations, whose exclusive outcomes flip detectors and observables.

    Make one with `from_circuit` or `from_dem`. Location i has the outcomes location_starts[i] up to
    location_starts[i + 1]. Outcome j has probability probabilities[j], and flips the columns in
    row outcome_symptoms[j] of `symptoms`: detectors first, then observables. Row 0 is empty.
    The arrays are read-only, since samplers and decoders keep what they derive from them.

    >>> model = FaultModel.from_circuit("X_ERROR(1) 0\\nM 0\\nDETECTOR\\nDETECTOR rec[-1]")
    >>> detectors, observables = model.sample(2, seed=1)
    >>> detectors.tolist()
    [[2], [2]]
    """

    @staticmethod
    def from_circuit(circuit: Circuit | Any, *, allow_gauge_detectors: bool = False) -> FaultModel:
        """Follow every fault of a circuit to its end.

        A random detector is refused. With `allow_gauge_detectors`, each group of them that flips
        together becomes an error of probability 1/2, as in Stim.

        >>> FaultModel.from_circuit("DEPOLARIZE1(0.1) 0 1\\nM 0\\nDETECTOR rec[-1]")
        <FaultModel: 2 locations, 1 detectors, 0 observables>
        """
        circuit = as_circuit(circuit)
        lowered = derived(circuit, program.lower)
        if allow_gauge_detectors and (errors := model_with_gauges(circuit)) is not None:
            return FaultModel.from_dem(errors)
        outcome_symptoms, symptoms = propagate(circuit, lowered, count_outcomes(lowered))
        channels, sizes, locations = _channels(lowered)
        sizes = np.repeat(sizes, locations)
        entries = ranges(np.repeat(channels[:, program.TABLE_FIRST], locations), sizes)
        return FaultModel(
            circuit.num_detectors,
            circuit.num_observables,
            starts_of(sizes),
            lowered.tables.probabilities[entries],
            outcome_symptoms,
            symptoms,
            circuit=Circuit(circuit),  # a copy, since its owner may add to it
        )

    @staticmethod
    def from_dem(errors: Any) -> FaultModel:
        """Read a `stim.DetectorErrorModel` or its text. Each error becomes one location.

        The parts that ^ separates are one fault. They only tell matching how to split it.

        >>> FaultModel.from_dem("repeat 3 {\\nerror(0.1) D0 ^ D1 L0\\nshift_detectors 1\\n}")
        <FaultModel: 3 locations, 4 detectors, 1 observables>
        """
        errors = as_error_model(errors)
        probabilities, outcome_symptoms, symptoms, written = read_errors(errors)
        return FaultModel(
            errors.num_detectors,
            errors.num_observables,
            np.arange(len(probabilities) + 1),
            probabilities,
            outcome_symptoms.astype(np.int32),
            symptoms,
            written=written,
        )

    def to_dem(self) -> Any:
        """A `stim.DetectorErrorModel`, with hyperedges split for matching if all of them can be.

        Its errors are independent. It warns if the exclusive outcomes have no such equivalent.

        >>> print(FaultModel.from_circuit("X_ERROR(0.25) 0\\nM 0\\nDETECTOR rec[-1]").to_dem())
        error(0.25) D0
        detector D0
        """
        return to_error_model(self)

    def detector_coordinates(self) -> dict[int, list[float]]:
        """Those that its circuit or its error model gives each detector, as Stim lists them.

        >>> FaultModel.from_dem("error(0.1) D0 D1\\ndetector(2, 5) D1").detector_coordinates()
        {0: [], 1: [2.0, 5.0]}
        """
        return coordinates_of_detectors(self)

    def sample(
        self, shots: int, seed: int | None = None, *, first_shot: int = 0
    ) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
        """Detection events and observable flips: one row per shot, packed in little bit order.

        A shot depends only on the seed and its number, so a long run can be drawn in batches.

        Args:
            shots: How many shots to draw.
            seed: The same seed gives the same shots. By default a fresh one is drawn.
            first_shot: The number of the first shot, counting from 0.

        >>> model = FaultModel.from_circuit("X_ERROR(0.5) 0\\nM 0\\nDETECTOR rec[-1]")
        >>> whole, _ = model.sample(100, seed=7)
        >>> tail, _ = model.sample(10, seed=7, first_shot=90)
        >>> bool((whole[90:] == tail).all())
        True
        """
        shots = check_integer("The number of shots", shots)
        first_shot = check_integer("The first shot", first_shot)
        size = shots * sum(shot_bytes(self))
        if size > MAX_SAMPLE_BYTES:
            raise QecKitError(
                f"{shots:,} shots need {size / 2**30:.0f} GiB, and the limit for one call is "
                f"{MAX_SAMPLE_BYTES // 2**30}. Draw them in batches, with first_shot."
            )
        return _sample_shots(self, stream_key(seed), range(first_shot, first_shot + shots))

    @cached_property
    def _sampler(self) -> FaultSampler:
        return FaultSampler(
            outcome_locations(self), self.probabilities, self.outcome_symptoms, shot_rows(self)
        )

    def __repr__(self) -> str:
        return (
            f"<FaultModel: {self.num_locations} locations, {self.num_detectors} detectors, "
            f"{self.num_observables} observables>"
        )


def as_circuit_or_model(source: Any) -> Circuit | FaultModel:
    """Accept a FaultModel, or a circuit or a detector error model as an object or as text."""
    if isinstance(source, FaultModel):
        return source
    if is_error_model(source) or (isinstance(source, str) and looks_like_error_model(source)):
        return FaultModel.from_dem(source)
    return as_circuit(source)


def require_observables(circuit: Circuit) -> None:
    """Refuse a circuit that cannot fail."""
    if circuit.num_observables == 0:
        raise QecKitError(
            "The circuit has no observables, so no shot can fail. Mark the logical result "
            "with OBSERVABLE_INCLUDE(0), or run the circuit with `qeckit sample`."
        )


def count_observables(circuit: Circuit) -> int:
    """The observables that exist. Stim's own count includes each index that a circuit skips."""
    lines = circuit.instructions(unroll=False)
    return max(
        1, len({it.arguments for it in lines if it.name == "OBSERVABLE_INCLUDE" and it.targets})
    )


def noise_positions(lowered: program.Program) -> tuple[Array, Array]:
    """Where in a program's order its channels stand, and how many locations each has."""
    operations = lowered.tables.operations
    noisy = operations[:, program.CODE] == program.CHANNEL
    noisy &= operations[:, program.TABLE_LAST] > operations[:, program.TABLE_FIRST]
    targets = operations[:, program.LAST] - operations[:, program.FIRST]
    counts = targets // operations[:, program.SIZE]
    positions = np.flatnonzero(noisy[lowered.order])
    return positions, counts[lowered.order[positions]]


def _channels(lowered: program.Program) -> tuple[Array, Array, Array]:
    """Each channel that runs, with its number of outcomes and its number of locations."""
    positions, locations = noise_positions(lowered)
    channels = lowered.tables.operations[lowered.order[positions]]
    return channels, channels[:, program.TABLE_LAST] - channels[:, program.TABLE_FIRST], locations


def count_outcomes(lowered: program.Program) -> int:
    """The number of possible faults. A program that cannot have a fault model is refused."""
    lowered.check_history(0)
    _, sizes, locations = _channels(lowered)
    outcomes = int(sizes @ locations)
    if outcomes > MAX_OUTCOMES:
        raise QecKitError(
            f"The circuit has {outcomes:,} possible faults, and the limit is "
            f"{MAX_OUTCOMES:,}. Use fewer rounds or a smaller code."
        )
    return outcomes


def sample_batches(
    model: FaultModel,
    key: np.uint64,
    shots: range,
    fewest: int = FEWEST_BATCH_SHOTS,
    retrying: RetrySampler | None = None,
) -> Iterator[tuple[int, Array]]:
    """Batches that fit the processor's cache, each after its offset. The next one overwrites it.

    A shot is a row of words: its detector bytes, then its observable bytes, then zeros.
    """
    width = sum(shot_bytes(model))
    size = max(fewest, _BATCH_BYTES // (width + 8))
    buffer = gf2.zeros(min(size, len(shots)), max(8 * width, 1))
    for offset in range(0, len(shots), size):
        rows = buffer[: len(shots) - offset]
        rows.fill(0)
        (retrying or model._sampler).add_shots(key, shots.start + offset, rows)
        yield offset, rows


def events_of_shots(model: FaultModel, key: np.uint64, shots: Array) -> tuple[Array, Array]:
    """The events behind the shots with these numbers: the position of each one's shot, and it."""
    return model._sampler.events_of(key, shots)


def shot_rows(model: FaultModel) -> SparseRows:
    """The symptoms as in a shot's row, whose observables start on a whole byte."""
    indices, gap = model.symptoms.indices, -model.num_detectors % 8
    shifted = np.where(indices < model.num_detectors, indices, indices + gap)
    return SparseRows(model.symptoms.starts, shifted, model.symptoms.width + gap)


def split_shots(model: FaultModel, words: Array) -> tuple[Array, Array]:
    """Views of the packed detectors and observables in shots' rows."""
    rows, (split, extra) = words.view(np.uint8), shot_bytes(model)
    return rows[:, :split], rows[:, split : split + extra]


def shot_bytes(model: FaultModel) -> tuple[int, int]:
    """The length of a shot's packed detectors, and of its packed observables."""
    return byte_count(model.num_detectors), byte_count(model.num_observables)


def _sample_shots(model: FaultModel, key: np.uint64, shots: range) -> tuple[Array, Array]:
    detectors, observables = (np.empty((len(shots), size), np.uint8) for size in shot_bytes(model))
    with Progress("Sampling") as progress:
        for first, words in sample_batches(model, key, shots):
            for source, target in zip(
                split_shots(model, words), (detectors, observables), strict=True
            ):
                _copy_rows(source, target[first : first + len(words)])
            progress.update(fraction=first / len(shots))
    return detectors, observables


def _copy_rows(source: Array, target: Array) -> None:
    # numpy copies short rows several times faster when it sees each as one item.
    if width := source.shape[1]:
        target.view(f"V{width}")[:, 0] = source.view(f"V{width}")[:, 0]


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


def model_digest(model: FaultModel) -> str:
    """Widths and byte order are fixed, so that the hash is the same on any machine."""
    if model.written is not None:
        return hashlib.sha256(model.written.text.encode()).hexdigest()
    symptoms = model.symptoms
    sizes = model.num_detectors, model.num_observables, model.num_locations, symptoms.height
    digest = hashlib.sha256(np.array(sizes, "<i8").data)
    for numbers in model.location_starts, model.outcome_symptoms, symptoms.starts, symptoms.indices:
        digest.update(np.ascontiguousarray(numbers, "<i8").data)
    digest.update(np.ascontiguousarray(model.probabilities, "<f8").data)
    return digest.hexdigest()
