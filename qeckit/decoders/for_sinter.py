"""qeckit's decoders as sinter takes them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qeckit.decoders.protocol import Decoder, Options
from qeckit.decoders.selection import DECODERS, build_decoder, check_decoder
from qeckit.faults.detector_error_models import from_error_model
from qeckit.support.compilation import Array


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
        return _Compiled(build_decoder(from_error_model(dem), self.name, self.options))


def sinter_decoders(**options: Options) -> dict[str, Any]:
    """Every decoder as "qeckit-NAME", for sinter's `custom_decoders`. Keywords give options.

    On sinter's command line, add `--custom_decoders_module_function qeckit:sinter_decoders`.

    >>> sinter_decoders(bposd={"osd_order": 2})["qeckit-bposd"]
    SinterDecoder(name='bposd', options={'osd_order': 2})
    """
    chosen: dict[str, Options] = {name: {} for name in DECODERS} | options
    return {
        f"qeckit-{name}": SinterDecoder(name, check_decoder(name, own))
        for name, own in chosen.items()
    }
