"""A noisy circuit with its decoder, and the shots of it that fail."""

from __future__ import annotations

import hashlib
from functools import cached_property

import numpy as np

from qeckit.algebra.randomness import stream_key
from qeckit.circuits.circuit import Circuit
from qeckit.compilation import Array
from qeckit.decoders.protocol import Decoder
from qeckit.decoders.selection import make_decoder
from qeckit.simulators.fault_model import (
    FaultModel,
    require_observables,
    sample_batches,
    shot_bytes,
)
from qeckit.simulators.tableau_sampler import TableauSampler


class Experiment:
    """The fault model and the decoder are built on first use."""

    def __init__(self, circuit: Circuit, decoder: str) -> None:
        require_observables(circuit)
        self.circuit = circuit
        self.decoder_choice = decoder

    @cached_property
    def model(self) -> FaultModel:
        """The circuit's faults."""
        return FaultModel.from_circuit(self.circuit)

    @cached_property
    def decoder(self) -> Decoder:
        """The decoder."""
        return make_decoder(self.model, self.decoder_choice)

    @cached_property
    def _digest(self) -> bytes:
        return hashlib.sha256(str(self.circuit).encode()).digest()

    @cached_property
    def _tableau(self) -> TableauSampler:
        return TableauSampler(self.circuit)

    def key(self, seed: int) -> np.uint64:
        """The random stream of a seed. Each circuit has its own, so points are independent."""
        return stream_key(seed, int.from_bytes(self._digest[:8], "little"))

    def failures(self, method: str, seed: int, shots: range) -> Array:
        """The numbers of those shots in which the decoder gets an observable wrong."""
        key = self.key(seed)
        if method == "tableau":
            return shots.start + self._wrong(*self._tableau.sample(key, shots))
        split, extra = shot_bytes(self.model)
        found = []
        for offset, words in sample_batches(self.model, key, shots):
            rows = words.view(np.uint8)
            found.append(offset + self._wrong(rows[:, :split], rows[:, split : split + extra]))
        return np.asarray(shots.start + np.concatenate(found))

    def _wrong(self, detectors: Array, observables: Array) -> Array:
        return np.flatnonzero((self.decoder.decode(detectors) != observables).any(axis=1))
