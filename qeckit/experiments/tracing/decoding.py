"""One correction from the detection events of several faulty rounds."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qeckit.algebra.pauli import Pauli
from qeckit.circuits.circuit import Circuit
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.decoders.protocol import Decoder
from qeckit.decoders.spec import DecoderSpec
from qeckit.experiments.memory_layout import lay_out_memory
from qeckit.experiments.tracing.steps import (
    RoundRecord,
)
from qeckit.extraction.strategy import Round
from qeckit.faults.model import FaultModel
from qeckit.noise.models import NoiseModel
from qeckit.noise.rules import NoiseRule

# Faults placed by hand can be anywhere. At this rate, fewer of them are the likelier explanation.
_RARE = 1e-4
ANY_FAULT = replace(
    NoiseModel.named("circuit", _RARE), data_x=_RARE / 3, data_y=_RARE / 3, data_z=_RARE / 3
)


@functools.lru_cache(maxsize=2)
def _decoder_for(circuit: str, decoder: DecoderSpec) -> Decoder:
    """A loop over faults asks for the same decoder each time."""
    return decoder.build(FaultModel.from_circuit(Circuit.from_stim(circuit)))


def _with_fewer_ys(circuit: Circuit) -> Circuit:
    """Make X and Z a little likelier than Y, so that ties break as in the syndrome table."""
    tilted = Circuit()
    for item in circuit.instructions():
        tilted += Circuit([item])
        if item.name.startswith("DEPOLARIZE"):
            tilted.append("PAULI_CHANNEL_1", item.qubits, [_RARE / 30, 0, _RARE / 30])
    return tilted


def decode_rounds(
    code: StabilizerCode,
    round_: Round,
    noise: NoiseModel,
    rounds: Sequence[RoundRecord],
    decoder: DecoderSpec,
) -> list[bool]:
    """Whether the faults flipped each logical X and then each logical Z, in the decoder's view.

    The last round is the perfect one that closes a memory experiment.
    """
    *faulty, closing = rounds
    circuit = lay_out_memory(code, round_, NoiseRule(noise), len(faulty), "both")
    if noise == ANY_FAULT:
        circuit = _with_fewer_ys(circuit)
    events = "".join(record.flags + record.events for record in faulty) + closing.events
    shot = np.packbits(np.array([[bit == "1" for bit in events]], bool), 1, bitorder="little")
    predicted = _decoder_for(str(circuit), decoder).decode(shot)[0]
    return [bool(bit) for bit in np.unpackbits(predicted, count=2 * code.k, bitorder="little")]


def with_logical_flips(code: StabilizerCode, pauli: Pauli, flips: Sequence[bool]) -> Pauli:
    """The Pauli times the logical operators that give it these flips, and the same syndrome."""
    tracked, partners = code.logical_x + code.logical_z, code.logical_z + code.logical_x
    for operator, partner, is_flipped in zip(tracked, partners, flips, strict=True):
        if pauli.commutes(operator) == is_flipped:
            pauli *= partner
    return pauli.unsigned()


def lightened(code: StabilizerCode, pauli: Pauli) -> Pauli:
    """The Pauli times generators, for as long as one of them lowers its weight."""
    while True:
        lightest = min([pauli, *(pauli * it for it in code.generators)], key=lambda it: it.weight)
        if lightest is pauli:
            return pauli.unsigned()
        pauli = lightest
