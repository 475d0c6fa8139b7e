"""What every decoder does."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from qeckit.compilation import Array
from qeckit.errors import QecKitError
from qeckit.simulators.fault_model import byte_count


class Decoder(Protocol):
    """Predicts which observables flipped, from detection events alone.

    >>> import qeckit as qk
    >>> model = qk.FaultModel.from_circuit(qk.memory_circuit("bit-flip", noise="bit-flip", p=0.1))
    >>> detectors, observables = model.sample(1000, seed=1)
    >>> qk.make_decoder(model, "lookup").decode(detectors).shape
    (1000, 1)
    """

    name: str

    def decode(self, detectors: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """One packed row of predicted observable flips for each packed row of detectors."""
        ...


class UnsuitableDecoderError(QecKitError):
    """The decoder cannot represent this fault model."""


def checked_shots(detectors: Array, num_detectors: int) -> Array:
    """The batch as a contiguous array, if it is packed as `FaultModel.sample` packs it."""
    shots, width = np.asarray(detectors), byte_count(num_detectors)
    if shots.dtype != np.uint8 or shots.ndim != 2 or shots.shape[1] != width:
        raise QecKitError(
            f"The shots have shape {shots.shape} and type {shots.dtype}, but must be uint8 of "
            f"shape (shots, {width}). Pack them: np.packbits(bits, axis=1, bitorder='little')."
        )
    return np.ascontiguousarray(shots)
