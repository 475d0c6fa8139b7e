"""Anyone's decoder that follows sinter's protocol."""

from __future__ import annotations

import contextlib
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from qeckit.circuits.circuit import Circuit
from qeckit.decoders.fingerprint import settings_of_object
from qeckit.decoders.protocol import UnsuitableDecoderError, checked_shots
from qeckit.faults.detector_error_models import to_error_model
from qeckit.faults.fault_model import FaultModel, shot_bytes
from qeckit.faults.graphlike import decompose
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError

# Nothing is known of a plug-in's speed, so it is taken to be a few times slower than matching.
_SECONDS_PER_SHOT, _SECONDS_PER_DETECTOR = 5e-6, 2e-8


def is_plug_in(decoder: object) -> bool:
    """Whether an object has either of the methods that sinter calls."""
    methods = ("compile_decoder_for_dem", "decode_via_files")
    return not isinstance(decoder, type) and any(hasattr(decoder, name) for name in methods)


def _error_model(model: FaultModel, circuit: Circuit | None) -> tuple[Any, bool]:
    """The detector error model as sinter would give it, and whether it is graphlike."""
    if circuit is None:
        parts, unsplit, _ = decompose(model)
        return to_error_model(model, None if unsplit else parts), not unsplit
    for split in (True, False):
        with contextlib.suppress(ValueError):
            errors = circuit.to_stim().detector_error_model(
                decompose_errors=split, approximate_disjoint_errors=True
            )
            return errors, split
    return _error_model(model, None)


class PlugInDecoder:
    """Whatever goes wrong in the user's decoder is reported under its name."""

    def __init__(self, model: FaultModel, decoder: Any, circuit: Circuit | None) -> None:
        self.name, self.options = type(decoder).__name__, settings_of_object(decoder)
        self.seconds = _SECONDS_PER_SHOT + _SECONDS_PER_DETECTOR * model.num_detectors
        self._model, self._decoder, self._compiled = model, decoder, None
        self._errors, is_split = _error_model(model, circuit)
        if not is_split and re.search("matching|blossom", self.name, re.IGNORECASE):
            raise UnsuitableDecoderError(
                f"The decoder {self.name} would drop the hyperedges of this experiment, which have "
                f"no graphlike decomposition. Use the decoder 'relay' or 'auto'."
            )
        if hasattr(decoder, "compile_decoder_for_dem"):
            with self._blame():
                self._compile()

    def _compile(self) -> None:
        try:
            self._compiled = self._decoder.compile_decoder_for_dem(dem=self._errors)
        except NotImplementedError:
            # That is how sinter's base class says that a decoder works through files.
            if not hasattr(self._decoder, "decode_via_files"):
                raise

    @contextlib.contextmanager
    def _blame(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise QecKitError(
                f"The decoder {self.name} raised {type(error).__name__}: {error}. Correct it, or "
                f"choose another decoder."
            ) from error

    def _through_files(self, shots: Array) -> Array:
        with tempfile.TemporaryDirectory() as name:
            errors, events, answers = (Path(name, it) for it in ("errors.dem", "in.b8", "out.b8"))
            self._errors.to_file(errors)
            shots.tofile(events)
            self._decoder.decode_via_files(
                num_shots=len(shots),
                num_dets=self._model.num_detectors,
                num_obs=self._model.num_observables,
                dem_path=errors,
                dets_b8_in_path=events,
                obs_predictions_b8_out_path=answers,
                tmp_dir=Path(name),
            )
            return np.fromfile(answers, np.uint8).reshape(len(shots), -1)

    def decode(self, detectors: Array) -> Array:
        """The plug-in's predictions, once their shape and type are checked."""
        shots = checked_shots(detectors, self._model.num_detectors).copy()
        shape = len(shots), shot_bytes(self._model)[1]
        if not len(shots):
            return np.zeros(shape, np.uint8)
        with self._blame():
            if self._compiled is None:
                predicted = self._through_files(shots)
            else:
                predicted = np.asarray(
                    self._compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots)
                )
        if predicted.shape != shape or predicted.dtype != np.uint8:
            raise QecKitError(
                f"The decoder {self.name} returned {predicted.dtype} of shape {predicted.shape}, "
                f"but must return uint8 of shape {shape}. Pack its predictions: np.packbits(bits, "
                f"axis=1, bitorder='little')."
            )
        if (used := self._model.num_observables % 8) and (predicted[:, -1] >> used).any():
            raise QecKitError(
                f"The decoder {self.name} predicted more than the {self._model.num_observables} "
                f"observable(s) that there are. Pack its predictions with bitorder='little'."
            )
        return predicted
