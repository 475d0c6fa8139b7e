"""A search for the likeliest set of faults, by the tesseract-decoder package."""

from __future__ import annotations

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.decoders import costs
from qeckit.decoders.protocol import (
    ANSWERED,
    GAVE_UP,
    Answers,
    Cost,
    Entry,
    Options,
    checked_options,
    checked_shots,
    checkpoint,
    unlikely_faults,
)
from qeckit.faults.error_models import decomposed_error_model
from qeckit.faults.mechanisms import mechanisms
from qeckit.faults.model import FaultModel
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, import_extra, report_ignored, shorten

# The package's own "short beam".
_DEFAULTS = {
    "det_beam": 15,
    "beam_climbing": True,
    "no_revisit_dets": True,
    "pqlimit": 200_000,
    "num_det_orders": 16,
    "det_penalty": 0.0,
    "sparsify_errors": False,
    "sparsify_base_degree": -1,
    "sparsify_max_degree": -1,
    "sparsify_reactivate_limit": -1,
}


def tesseract_options(_: FaultModel, given: Options) -> Options:
    """Every option of `tesseract`. Any option of sparsifying turns that on."""
    options = checked_options("tesseract", given, _DEFAULTS)
    if "sparsify_errors" not in given:
        options["sparsify_errors"] = any(key.startswith("sparsify_") for key in given)
    if not options["sparsify_errors"]:
        for key in given:
            # A result's options list the defaults too, and may be handed back.
            if key.startswith("sparsify_") and options[key] != _DEFAULTS[key]:
                reason = "sparsify_errors is false"
                report_ignored(f"decoder_options['{key}']", reason)
    if options["sparsify_errors"] and options["sparsify_base_degree"] < 1:
        raise QecKitError(
            "Tesseract sparsifies only with the option sparsify_base_degree, the most detectors of "
            "a fault that is always kept. Give 2 for a surface code, or 3 for most others."
        )
    return options


def tesseract_cost(model: FaultModel, _: Options) -> Cost:
    """It lists the neighbours of every fault, and searches each shot in one call."""
    entries = len(model.symptoms.indices)
    return Cost(
        costs.TESSERACT_BUILD_ENTRY * entries,
        costs.TESSERACT_ENTRY_BYTES * entries,
        costs.TESSERACT_HARD_SHOT_ENTRY * entries,
    )


class TesseractDecoder:
    """Slow, and close to the best that is known on circuits of any kind."""

    name, revision = "tesseract", 2

    def __init__(self, model: FaultModel, options: Options) -> None:
        package = import_extra("tesseract_decoder", "tesseract", "The decoder 'tesseract'")
        self._model, self.options = model, options
        entries = len(model.symptoms.indices)
        self.seconds = costs.TESSERACT_SHOT + costs.TESSERACT_SHOT_ENTRY * entries
        faults = mechanisms(model)
        # Tesseract prints a warning on standard output for each fault that flips no detector.
        visible = np.where(faults.detectors.weights > 0, faults.probabilities, 0)
        whole = SparseRows.identity(len(visible))
        errors = decomposed_error_model(model, model.symptoms, whole, visible)
        settings = {key: value for key, value in options.items() if key != "num_det_orders"}
        if not options["sparsify_errors"]:
            settings = {key: it for key, it in settings.items() if not key.startswith("sparsify_")}
        try:
            orders = package.utils.build_det_orders(errors, options["num_det_orders"], seed=0)
            self._decoder = package.tesseract.TesseractDecoder(
                package.tesseract.TesseractConfig(dem=errors, det_orders=orders, **settings)
            )
        except (TypeError, ValueError) as error:
            reason = shorten(" ".join(str(error).split()), 200)
            raise QecKitError(f"Tesseract refuses its options: {reason}") from None

    def answer(self, detectors: Array) -> Answers:
        """The search gives up on a shot when its queue or its beam runs out."""
        shots = checked_shots(detectors, self._model.num_detectors)
        events = np.unpackbits(shots, axis=1, count=self._model.num_detectors, bitorder="little")
        predicted = np.zeros((len(shots), self._model.num_observables), bool)
        states = np.full(len(shots), ANSWERED, np.uint8)
        for shot in np.flatnonzero(events.any(axis=1)):
            checkpoint()
            predicted[shot] = self._decoder.decode(events[shot].astype(bool))
            if self._decoder.low_confidence_flag:
                states[shot] = GAVE_UP
        return Answers(np.packbits(predicted, axis=1, bitorder="little"), states)

    def decode(self, detectors: Array) -> Array:
        """The observables of the lowest-weight set of faults that the search finds."""
        return self.answer(detectors).observables


ENTRIES = [
    Entry(
        "tesseract",
        TesseractDecoder,
        tesseract_cost,
        tesseract_options,
        needs=(unlikely_faults,),
        searches=True,
        checks_options_in_building=True,
        revision=TesseractDecoder.revision,
    )
]
