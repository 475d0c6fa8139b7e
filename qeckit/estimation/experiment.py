"""A noisy circuit with its decoder, and the shots of it that fail."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.randomness import stream_key
from qeckit.circuits.circuit import Circuit
from qeckit.decoders.protocol import Decoder, Options
from qeckit.decoders.selection import prepare_decoder
from qeckit.estimation.verdicts import Judge
from qeckit.faults.events import Events
from qeckit.faults.fault_model import (
    FEWEST_BATCH_SHOTS,
    FaultModel,
    require_observables,
    sample_batches,
)
from qeckit.simulators.tableau_sampler import TableauSampler
from qeckit.support.compilation import Array, clock

# A decoder that holds many shots at once needs this many to keep its lanes full.
FULL_BATCH_SHOTS = 2048
# With a slower decoder, it no longer matters whether a batch fits the processor's cache.
_SLOW_DECODING_SECONDS = 1e-5


class Batch(NamedTuple):
    """The counts over consecutive shots, and how long they took.

    `firsts` has a row for each of the first failures: the shots and discards up to and with it.
    """

    shots: int
    errors: int
    discards: int
    firsts: Array
    seconds: float


class Experiment:
    """All is built on first use. With no decoder, shots with a detection event are discarded.

    Long work calls `checkpoint` often, and whoever runs it may raise from there to end it.
    """

    def __init__(
        self, circuit: Circuit, decoder: Any, options: Options, method: str = "sample"
    ) -> None:
        require_observables(circuit)
        self.circuit, self.choice, self.options, self.method = circuit, decoder, options, method
        self.checkpoint: Callable[[], None] = lambda: None

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Experiment, (self.circuit, self.choice, self.options, self.method)

    @cached_property
    def whole_model(self) -> FaultModel:
        """The circuit's faults."""
        return FaultModel.from_circuit(self.circuit)

    @cached_property
    def _model_and_decoder(self) -> tuple[FaultModel, Decoder | None]:
        model = self.whole_model
        if self.choice is None:
            return model, None
        may_reduce = self.method != "tableau"
        return prepare_decoder(model, self.choice, self.options, self.circuit, may_reduce)

    @property
    def model(self) -> FaultModel:
        """The faults, without the detectors that the decoder would not use."""
        return self._model_and_decoder[0]

    @property
    def decoder(self) -> Decoder | None:
        """The decoder of `model`."""
        return self._model_and_decoder[1]

    @property
    def decoding_seconds(self) -> float:
        """The nominal time for one shot."""
        return 2e-8 if self.decoder is None else self.decoder.seconds

    @cached_property
    def judge(self) -> Judge:
        """Says which shots of `model` fail."""
        return Judge(self.model, self.decoder)

    @cached_property
    def events(self) -> Events:
        """The faults of `model` as independent events."""
        return Events(self.model)

    @cached_property
    def digest(self) -> str:
        """A hash of the circuit."""
        return hashlib.sha256(str(self.circuit).encode()).hexdigest()

    @cached_property
    def _tableau(self) -> TableauSampler:
        return TableauSampler(self.circuit)

    def key(self, seed: int, *purpose: int) -> np.uint64:
        """The random stream of a seed. Each circuit has its own, so points are independent."""
        return stream_key(seed, int(self.digest[:16], 16), *purpose)

    def rows(self, seed: int, shots: range) -> Iterator[tuple[int, Array]]:
        """The shots in batches, as `sample_batches` gives them."""
        key = self.key(seed)
        if self.method != "tableau":
            is_slow = self.decoding_seconds > _SLOW_DECODING_SECONDS
            fewest = FULL_BATCH_SHOTS if is_slow else FEWEST_BATCH_SHOTS
            return sample_batches(self.model, key, shots, fewest)
        return iter([(0, gf2.from_bytes(np.hstack(self._tableau.sample(key, shots))))])

    def count(self, seed: int, shots: range, listed: int = 0) -> Batch:
        """Run these shots, and list up to `listed` of the first failures."""
        judge, start = self.judge, clock()
        errors, discards, firsts = 0, 0, [np.zeros((0, 2), np.int64)]
        for offset, rows in self.rows(seed, shots):
            failed, discarded = judge.sort(rows)
            if len(early := failed[: max(0, listed - errors)]):
                firsts.append(
                    np.stack(
                        [offset + early + 1, discards + np.searchsorted(discarded, early)], axis=1
                    )
                )
            errors, discards = errors + len(failed), discards + len(discarded)
        return Batch(len(shots), errors, discards, np.concatenate(firsts), clock() - start)
