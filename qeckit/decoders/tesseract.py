"""A search for the likeliest set of faults, by the tesseract-decoder package."""

from __future__ import annotations

import numpy as np

from qeckit.decoders.protocol import Cost, Options, checked_options, checked_shots, checkpoint
from qeckit.faults.detector_error_models import to_error_model
from qeckit.faults.fault_model import FaultModel
from qeckit.support.compilation import Array
from qeckit.support.errors import import_extra

# The package's own "short beam".
_DEFAULTS = {
    "det_beam": 15,
    "beam_climbing": True,
    "no_revisit_dets": True,
    "pqlimit": 200_000,
    "num_det_orders": 16,
    "det_penalty": 0.0,
}
# Measured on bivariate bicycle circuits. An entry is one detector or observable of one symptom.
_SECONDS_PER_ENTRY, _BYTES_PER_ENTRY = 5e-6, 500
_SECONDS_PER_SHOT, _SHOT_SECONDS_PER_ENTRY, _HARD_SHOT_SECONDS_PER_ENTRY = 1e-4, 1e-6, 1e-4


def tesseract_options(_: FaultModel, given: Options) -> Options:
    """Every option of `tesseract`."""
    return checked_options("tesseract", given, _DEFAULTS)


def tesseract_cost(model: FaultModel, _: Options) -> Cost:
    """It lists the neighbours of every fault, and searches each shot in one call."""
    entries = len(model.symptoms.indices)
    return Cost(
        _SECONDS_PER_ENTRY * entries,
        _BYTES_PER_ENTRY * entries,
        _HARD_SHOT_SECONDS_PER_ENTRY * entries,
    )


class TesseractDecoder:
    """Slow, and close to the best that is known on circuits of any kind."""

    name = "tesseract"

    def __init__(self, model: FaultModel, options: Options) -> None:
        package = import_extra("tesseract_decoder", "tesseract", "The decoder 'tesseract'")
        self._model, self.options = model, options
        self.seconds = _SECONDS_PER_SHOT + _SHOT_SECONDS_PER_ENTRY * len(model.symptoms.indices)
        errors, settings = to_error_model(model), dict(self.options)
        orders = package.utils.build_det_orders(errors, settings.pop("num_det_orders"), seed=0)
        self._decoder = package.tesseract.TesseractDecoder(
            package.tesseract.TesseractConfig(dem=errors, det_orders=orders, **settings)
        )

    def decode(self, detectors: Array) -> Array:
        """The observables of the lowest-weight set of faults that the search finds."""
        shots = checked_shots(detectors, self._model.num_detectors)
        events = np.unpackbits(shots, axis=1, count=self._model.num_detectors, bitorder="little")
        predicted = np.zeros((len(shots), self._model.num_observables), bool)
        for shot in np.flatnonzero(events.any(axis=1)):
            checkpoint()
            predicted[shot] = self._decoder.decode(events[shot].astype(bool))
        return np.packbits(predicted, axis=1, bitorder="little")
