"""Decoders by name, and the automatic choice among them."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

from qeckit.decoders.belief_propagation import BpOsdDecoder
from qeckit.decoders.likeliest import LikeliestDecoder
from qeckit.decoders.matching import MatchingDecoder
from qeckit.decoders.protocol import Decoder, UnsuitableDecoderError
from qeckit.decoders.table import TableDecoder
from qeckit.errors import check_choice
from qeckit.simulators.fault_model import FaultModel
from qeckit.simulators.outcome_table import coordinates_of

# A few seconds of table building, and a table that leaves room for sampling.
PRACTICAL_TABLE_WORK = 3e9
SAMPLING_TABLE_BITS = 24


def table_is_practical(model: FaultModel, most_bits: int) -> bool:
    """Whether the exact table is small and quick enough to build unasked."""
    found = coordinates_of(model)
    return found is not None and found.bits <= most_bits and found.work <= PRACTICAL_TABLE_WORK


def _choose(model: FaultModel) -> Decoder:
    if table_is_practical(model, SAMPLING_TABLE_BITS):
        return TableDecoder(model, "ml")
    try:
        fallback: Decoder = MatchingDecoder(model)
    except UnsuitableDecoderError:
        fallback = BpOsdDecoder(model)
    if model.symptoms.height <= (400 if fallback.name == "matching" else 6000):
        with contextlib.suppress(UnsuitableDecoderError):
            return LikeliestDecoder(model, fallback)
    return fallback


DECODERS: dict[str, Callable[[FaultModel], Decoder]] = {
    "auto": _choose,
    "ml": lambda model: TableDecoder(model, "ml"),
    "lookup": lambda model: TableDecoder(model, "lookup"),
    "matching": MatchingDecoder,
    "bposd": BpOsdDecoder,
}


def make_decoder(model: FaultModel, decoder: str = "auto") -> Decoder:
    """A decoder for a fault model. One that cannot represent the model refuses it.

    >>> import qeckit as qk
    >>> model = qk.FaultModel.from_circuit(qk.memory_circuit("steane", noise="bit-flip", p=0.1))
    >>> make_decoder(model).name
    'ml'
    """
    return DECODERS[check_choice("decoder", decoder, DECODERS)](model)
