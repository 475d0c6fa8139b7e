"""Decoders by name: for a model in hand, and as sinter takes them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from qeckit.decoders.protocol import (
    Decoder,
    Options,
)
from qeckit.decoders.registry import DECODERS
from qeckit.decoders.spec import DecoderSpec
from qeckit.faults.model import FaultModel, as_circuit_or_model, byte_count
from qeckit.support.compilation import Array

_BATCH_SHOTS = 2**14


@dataclass
class _Compiled:
    decoder: Decoder

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        return self.decoder.decode(bit_packed_detection_event_data)


@dataclass
class SinterDecoder:
    """A name and options, from which each of sinter's workers builds the decoder."""

    name: str
    options: Options

    def compile_decoder_for_dem(self, *, dem: Any) -> _Compiled:
        """The decoder for a `stim.DetectorErrorModel`."""
        return _Compiled(DecoderSpec(self.name, self.options).build(FaultModel.from_dem(dem)))

    def decode_via_files(
        self,
        *,
        num_shots: int,
        num_dets: int,
        dem_path: Path,
        dets_b8_in_path: Path,
        obs_predictions_b8_out_path: Path,
        **_: Any,
    ) -> None:
        """The form that `sinter.predict_observables` calls. The files may be pipes."""
        import stim

        decoder = self.compile_decoder_for_dem(
            dem=stim.DetectorErrorModel.from_file(dem_path)
        ).decoder
        width = byte_count(num_dets)
        with open(dets_b8_in_path, "rb") as events, open(obs_predictions_b8_out_path, "wb") as out:
            for first in range(0, num_shots, _BATCH_SHOTS):
                count = min(_BATCH_SHOTS, num_shots - first)
                shots = np.frombuffer(bytearray(events.read(count * width)), np.uint8)
                out.write(decoder.decode(shots.reshape(count, width)).tobytes())


def sinter_decoders(**options: Options) -> dict[str, Any]:
    """Every decoder as "qeckit-NAME", for sinter's `custom_decoders`. Keywords give options.

    On sinter's command line, add `--custom_decoders_module_function qeckit:sinter_decoders`.

    >>> sinter_decoders(bposd={"osd_order": 2})["qeckit-bposd"]
    SinterDecoder(name='bposd', options={'osd_order': 2})
    """
    chosen: dict[str, Options] = {name: {} for name in DECODERS} | options
    return {
        f"qeckit-{name}": SinterDecoder(name, DecoderSpec.of(name, own).options)
        for name, own in chosen.items()
    }


def make_decoder(model: FaultModel | Any, decoder: str | Any = "auto", **options: Any) -> Decoder:
    """A decoder by name, or one of sinter's kind. One that cannot represent the model refuses it.

    `model` is a FaultModel, a noisy circuit or a `stim.DetectorErrorModel`.
    `decoder` is a name from docs/reference/decoders.md, which has the options, or an object with
    sinter's `compile_decoder_for_dem`. `simulate` takes the result as its `decoder`, and then keeps
    this model's probabilities for whatever it simulates.

    >>> import qeckit as qk
    >>> model = qk.FaultModel.from_circuit(qk.memory_circuit("steane", noise="bit-flip", p=0.1))
    >>> make_decoder(model).name
    'ml'
    >>> make_decoder(model, "bposd", osd_order=2).options["osd_order"]
    2
    """
    spec, source = DecoderSpec.of(decoder, options), as_circuit_or_model(model)
    faults = source if isinstance(source, FaultModel) else FaultModel.from_circuit(source)
    built: Any = spec.build(faults)
    built.spec = replace(spec, tuned_on=spec.tuned_on or faults)
    return cast(Decoder, built)
