"""Belief propagation with ordered-statistics post-processing, by the ldpc package."""

from __future__ import annotations

import numpy as np

from qeckit.algebra import gf2
from qeckit.compilation import Array
from qeckit.decoders.independent import merge_duplicates
from qeckit.decoders.protocol import checked_shots
from qeckit.simulators.fault_model import FaultModel, mechanisms


class BpOsdDecoder:
    """BP+OSD with one column for each distinct set of detectors."""

    name = "bposd"

    def __init__(self, model: FaultModel) -> None:
        import ldpc

        self._model = model
        columns = merge_duplicates(mechanisms(model))
        self._observables = columns.observables.to_dense()
        self._decoder = None
        if len(columns.probabilities):
            checks = columns.detectors.transposed()
            # ldpc writes out of bounds when the order exceeds the number of free columns.
            order = min(7, checks.width - gf2.rank(checks.to_packed()))
            self._decoder = ldpc.BpOsdDecoder(
                checks.to_scipy(),
                error_channel=columns.probabilities.tolist(),
                max_iter=30,
                bp_method="minimum_sum",
                ms_scaling_factor=0.625,
                osd_method="osd_cs" if order else "osd_0",
                osd_order=order,
            )

    def decode(self, detectors: Array) -> Array:
        """The observables of the faults that BP+OSD finds for each shot."""
        shots = checked_shots(detectors, self._model.num_detectors)
        predicted = np.zeros((len(shots), self._model.num_observables), np.uint8)
        if self._decoder is not None:
            for row, shot in zip(predicted, shots, strict=True):
                events = np.unpackbits(shot, count=self._model.num_detectors, bitorder="little")
                faults = np.flatnonzero(self._decoder.decode(events))
                row[:] = np.bitwise_xor.reduce(self._observables[faults], axis=0)
        return np.packbits(predicted, axis=1, bitorder="little")
