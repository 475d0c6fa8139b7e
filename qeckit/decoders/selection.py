"""Decoders by name, and the automatic choice among them."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from typing import Any

from qeckit.circuits.circuit import Circuit
from qeckit.decoders.belief_propagation import BeliefPropagationDecoder
from qeckit.decoders.likeliest import LikeliestDecoder
from qeckit.decoders.matching import MatchingDecoder
from qeckit.decoders.plug_in import PlugInDecoder, is_plug_in
from qeckit.decoders.protocol import Decoder, Options, UnsuitableDecoderError, checked_options
from qeckit.decoders.table import TableDecoder
from qeckit.decoders.tesseract import TesseractDecoder
from qeckit.errors import QecKitError, check_choice, check_integer, shorten
from qeckit.simulators.fault_model import FaultModel
from qeckit.simulators.outcome_table import coordinates_of

# A few seconds of table building, and a table that leaves room for sampling.
PRACTICAL_TABLE_WORK = 3e9
SAMPLING_TABLE_BITS = 24


def table_is_practical(model: FaultModel, most_bits: int) -> bool:
    """Whether the exact table is small and quick enough to build unasked."""
    found = coordinates_of(model)
    return found is not None and found.bits <= most_bits and found.work <= PRACTICAL_TABLE_WORK


DECODERS = (
    "auto",
    "ml",
    "lookup",
    "likeliest",
    "matching",
    "matching-correlated",
    "bposd",
    "bplsd",
    "tesseract",
)
_FALLBACKS = ("matching", "matching-correlated", "bposd", "bplsd", "tesseract")
# With more symptoms, the table holds too few of the sets that its fallback gets wrong.
_MOST_SYMPTOMS = {"matching": 400, "matching-correlated": 400, "bposd": 6000}
_SETS = 1_000_000


def check_decoder(decoder: Any, options: Options | None) -> Options:
    """Refuse an unknown decoder before any work. Returns the options."""
    if not is_plug_in(decoder):
        if not isinstance(decoder, str):
            raise QecKitError(
                f"The decoder is {shorten(decoder)}. Give a name such as 'auto', or an instance "
                f"with sinter's method compile_decoder_for_dem."
            )
        if decoder not in [f"likeliest+{name}" for name in _FALLBACKS]:
            check_choice("decoder", decoder, DECODERS)
    if not isinstance(options or {}, Mapping):
        raise QecKitError(f"The decoder's options are {shorten(options)}. Give a dictionary.")
    if options and (decoder == "auto" or is_plug_in(decoder)):
        raise QecKitError(
            f"The options {shorten(options)} need one of qeckit's decoders by name, such as "
            f"--decoder bposd. A plug-in takes its options when you create it."
        )
    return dict(options or {})


def ignores_correlations(decoder: Decoder) -> bool:
    """Whether the answers are the same without the sectors that hold no observable."""
    if isinstance(decoder, BeliefPropagationDecoder):
        return bool(decoder.options["split"])
    return isinstance(decoder, MatchingDecoder) and decoder.name == "matching"


def _best_without_table(model: FaultModel) -> Decoder:
    try:
        plain = MatchingDecoder(model)
    except UnsuitableDecoderError:
        return BeliefPropagationDecoder(model, "bposd", {})
    if plain.parts.weights.max() > 1:
        with contextlib.suppress(UnsuitableDecoderError):
            return MatchingDecoder(model, "matching-correlated")
    return plain


def _automatic(model: FaultModel) -> Decoder:
    """The choice never depends on which extras are installed, so a seed means the same anywhere."""
    if table_is_practical(model, SAMPLING_TABLE_BITS):
        return TableDecoder(model, "ml")
    fallback = _best_without_table(model)
    if model.symptoms.height <= _MOST_SYMPTOMS[fallback.name]:
        with contextlib.suppress(UnsuitableDecoderError):
            return LikeliestDecoder(model, fallback, _SETS)
    return fallback


def _likeliest(model: FaultModel, fallback: str, options: Options) -> Decoder:
    sets = check_integer("The option sets", options.pop("sets", _SETS), 1)
    if fallback:
        return LikeliestDecoder(model, build_decoder(model, fallback, options), sets)
    checked_options("likeliest", options, {"sets": _SETS})
    return LikeliestDecoder(model, _best_without_table(model), sets)


def build_decoder(
    model: FaultModel, decoder: Any, options: Options, circuit: Circuit | None = None
) -> Decoder:
    """As `make_decoder`. The circuit gives a plug-in the coordinates of the detectors."""
    if not isinstance(decoder, str):
        return PlugInDecoder(model, decoder, circuit)
    if decoder.startswith("likeliest"):
        return _likeliest(model, decoder.partition("+")[2], dict(options))
    if decoder in ("bposd", "bplsd"):
        return BeliefPropagationDecoder(model, decoder, options)
    if decoder == "tesseract":
        return TesseractDecoder(model, options)
    checked_options(decoder, options, {})
    if decoder == "auto":
        return _automatic(model)
    return (TableDecoder if decoder in ("ml", "lookup") else MatchingDecoder)(model, decoder)


def make_decoder(model: FaultModel, decoder: str | Any = "auto", **options: Any) -> Decoder:
    """A decoder by name, or one of sinter's kind. One that cannot represent the model refuses it.

    >>> import qeckit as qk
    >>> model = qk.FaultModel.from_circuit(qk.memory_circuit("steane", noise="bit-flip", p=0.1))
    >>> make_decoder(model).name
    'ml'
    >>> make_decoder(model, "bposd", osd_order=2).options["osd_order"]
    2
    """
    return build_decoder(model, decoder, check_decoder(decoder, options))
