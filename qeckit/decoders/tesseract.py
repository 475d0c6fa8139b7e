"""A search for the likeliest set of faults, by the tesseract-decoder package."""

from __future__ import annotations

import numpy as np

from qeckit.compilation import Array
from qeckit.decoders.error_models import to_error_model
from qeckit.decoders.independent import mechanisms
from qeckit.decoders.protocol import Options, UnsuitableDecoderError, checked_options, checked_shots
from qeckit.errors import import_extra
from qeckit.simulators.fault_model import FaultModel

# The package's own "short beam".
_DEFAULTS = {
    "det_beam": 15,
    "beam_climbing": True,
    "no_revisit_dets": True,
    "pqlimit": 200_000,
    "num_det_orders": 16,
    "det_penalty": 0.0,
}


class TesseractDecoder:
    """Slow, and close to the best that is known on circuits of any kind."""

    name = "tesseract"

    def __init__(self, model: FaultModel, options: Options) -> None:
        package = import_extra("tesseract_decoder", "tesseract", "The decoder 'tesseract'")
        self._model, self.options = model, checked_options(self.name, options, _DEFAULTS)
        self.seconds = 1e-4 + 1e-6 * len(model.symptoms.indices)
        if mechanisms(model).probabilities[1:].max(initial=0) > 0.5:
            raise UnsuitableDecoderError(
                "The decoder 'tesseract' needs every fault to be less likely than not. Use 'auto'."
            )
        errors, settings = to_error_model(model), dict(self.options)
        orders = package.utils.build_det_orders(errors, settings.pop("num_det_orders"), seed=0)
        self._decoder = package.tesseract.TesseractDecoder(
            package.tesseract.TesseractConfig(dem=errors, det_orders=orders, **settings)
        )

    def decode(self, detectors: Array) -> Array:
        """The observables of the lightest set of faults that the search finds."""
        shots = checked_shots(detectors, self._model.num_detectors)
        events = np.unpackbits(shots, axis=1, count=self._model.num_detectors, bitorder="little")
        predicted = np.zeros((len(shots), self._model.num_observables), bool)
        for shot in np.flatnonzero(events.any(axis=1)):
            predicted[shot] = self._decoder.decode(events[shot].astype(bool))
        return np.packbits(predicted, axis=1, bitorder="little")
