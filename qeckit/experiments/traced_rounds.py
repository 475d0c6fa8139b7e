"""Rounds cut into layers, the faults that strike after each, and their decoding, for `trace`."""

from __future__ import annotations

import functools
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from qeckit.algebra.pauli import Pauli, qubit_number, shown, typed_pauli
from qeckit.circuits.circuit import Circuit, conjugated
from qeckit.circuits.instruction import Instruction, Kind
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.decoders.protocol import Decoder
from qeckit.decoders.spec import DecoderSpec
from qeckit.experiments.memory_layout import lay_out_memory
from qeckit.extraction.strategy import Round
from qeckit.faults.model import FaultModel
from qeckit.noise.insertion import noisy_layers
from qeckit.noise.models import NoiseModel
from qeckit.noise.rules import NoiseRule
from qeckit.support.display import text_table
from qeckit.support.errors import QecKitError, shorten


def _read_qubits(round_: Round) -> list[int]:
    items = round_.circuit.instructions()
    return [qubit for item in items if item.num_measurements for qubit in item.qubits]


def checks_served(round_: Round) -> dict[int, list[list[int]]]:
    """For each ancilla, the checks that it serves up to each of its readouts.

    A flag or a verifier serves those of the ancillas that it meets.
    """
    checks = [set[int]() for _ in range(round_.circuit.num_measurements)]
    for check, own in enumerate(round_.outcomes):
        for result in own:
            checks[result].add(check)
    results: dict[int, list[int]] = {qubit: [] for qubit in round_.ancillas}
    for result, qubit in enumerate(_read_qubits(round_)):
        results[qubit].append(result)
    done = Counter[int]()
    for item in round_.circuit.instructions():
        if item.num_measurements:
            done.update(item.qubits)
        elif item.operation.group_size == 2:
            for control, target in zip(item.qubits[::2], item.qubits[1::2], strict=True):
                if target in round_.ancillas:
                    checks[results[target][done[target]]] |= checks[results[control][done[control]]]
    return {qubit: [sorted(checks[it]) for it in own] for qubit, own in results.items()}


def qubit_labels(round_: Round) -> tuple[str, ...]:
    """The role and the number of each qubit, such as "data 0" and "g2 flag 15".

    One that is reused for several checks is only an "ancilla".
    """
    if round_.ancilla_blocks:
        return _block_labels(round_)
    read, served = _read_qubits(round_), checks_served(round_)
    flags = {read[result] for result in round_.flags}
    role = "verifier" if round_.style == "shor" else "flag"
    roles = ["data"] * round_.checks.n
    for qubit in round_.ancillas:
        first, *later = served[qubit]
        names = ",".join(f"g{check}" for check in first)
        is_reused = any(checks != first for checks in later)
        roles.append("ancilla" if is_reused else f"{names} {role if qubit in flags else 'ancilla'}")
    return tuple(f"{role} {number}" for number, role in enumerate(roles, qubit_number(0)))


def _block_labels(round_: Round) -> tuple[str, ...]:
    roles = dict.fromkeys(round_.block.qubits, "data")
    for block in round_.ancilla_blocks:
        for role, qubits in ("block", block.code_qubits), ("verifier", block.verifiers):
            roles |= {it: role if it in roles else f"|{block.state}> {role}" for it in qubits}
    return tuple(f"{role} {qubit_number(qubit)}" for qubit, role in sorted(roles.items()))


START = "start"
_MISREAD = re.compile(r"[Mm]_?([0-9]{1,9})")


class Layer(NamedTuple):
    """Perfect gates, the channels that follow them, and the qubits that they read, in order.

    `misreads` has the probability of a wrong result for each of those.
    Two-qubit layers are named 1, 2 and so on, and the layer before the first is 0. Any other is
    named after the last of those: "6+1" follows layer 6. The round opens with "start".
    """

    name: str
    gates: Circuit
    channels: list[Instruction]
    read: list[int]
    misreads: list[float]


class PlacedFault(NamedTuple):
    """A Pauli after a layer, or else a wrong result of one of the qubits that it reads."""

    layer: str
    pauli: Pauli | None = None
    misread: int | None = None


def _is_channel(item: Instruction) -> bool:
    return item.operation.kind is Kind.NOISE


def layers_of(round_: Round, rule: NoiseRule, is_first: bool) -> list[Layer]:
    """The round as a memory experiment has it, in which only the first resets its ancillas."""
    opening = rule.before_round(round_.block.qubits)
    if (
        is_first
        and not round_.ancilla_blocks
        and any(rule.rates_on((it,)).reset for it in round_.ancillas)
    ):
        opening += noisy_layers([Circuit().append("R", round_.ancillas)], rule, ())
    groups = [[item for item in opening.instructions() if _is_channel(item)], []]
    noisy = noisy_layers(round_.layers, rule, round_.qubits)
    for item in noisy.instructions():
        if item.name == "TICK":
            groups.append([])
        else:
            groups[-1].append(item)
    gates = [
        [Instruction(item.name, item.targets) for item in group if not _is_channel(item)]
        for group in groups
    ]
    return [
        Layer(
            name,
            Circuit(own),
            [item for item in group if _is_channel(item)],
            [qubit for item in own if item.num_measurements for qubit in item.qubits],
            [sum(item.arguments) for item in group if item.num_measurements for _ in item.qubits],
        )
        for name, own, group in zip(_names(gates), gates, groups, strict=True)
    ]


def couples(gates: Circuit) -> bool:
    """Whether a layer has a two-qubit gate."""
    return any(item.operation.group_size == 2 for item in gates.instructions())


def _names(layers: list[list[Instruction]]) -> Iterator[str]:
    is_coupling = [couples(Circuit(layer)) for layer in layers]
    numbered, last, since = 0, START, 0
    yield START
    for index in range(1, len(layers)):
        since += 1
        if is_coupling[index]:
            numbered += 1
            last, since = str(numbered), 0
        elif not numbered and any(is_coupling[index + 1 : index + 2]):
            last, since = "0", 0
        yield f"{last}+{since}" if since else last


def _readouts(layers: list[Layer], qubit: int) -> list[str]:
    return [layer.name for layer in layers if qubit in layer.read]


def parse_fault(text: str, layers: list[Layer], qubits: int) -> PlacedFault:
    """Read "X7@3", a Pauli after a layer, or "M7", a misread result."""
    what, at, name = (part.strip() for part in str(text).partition("@"))
    if misread := _MISREAD.fullmatch(what):
        qubit = int(misread[1]) - qubit_number(0)
        readouts = _readouts(layers, qubit)
        if not readouts or (at and name not in readouts):
            read = sorted({qubit_number(it) for layer in layers for it in layer.read})
            raise QecKitError(
                f"'{shorten(text)}' misreads a result that the round does not have. Write M and "
                f"one of the ancillas {shorten(read)}."
            )
        return PlacedFault(name or readouts[-1], misread=qubit)
    names = [layer.name for layer in layers]
    if name not in names:
        raise QecKitError(
            f"The fault '{shorten(text)}' names no layer of the round. Write a Pauli and a layer, "
            f"as X7@3, or a misread result, as M7. The layers are {shorten(', '.join(names), 300)}."
        )
    return PlacedFault(name, typed_pauli(what, qubits).unsigned())


def fault_text(fault: PlacedFault, layers: list[Layer]) -> str:
    """What `parse_fault` reads as this fault."""
    if fault.pauli is not None:
        return f"{shown(fault.pauli)}@{fault.layer}"
    assert fault.misread is not None
    is_last = _readouts(layers, fault.misread)[-1] == fault.layer
    return f"M{qubit_number(fault.misread)}" + ("" if is_last else f"@{fault.layer}")


def draw_faults(layer: Layer, qubits: int, random: np.random.Generator) -> Iterator[PlacedFault]:
    """The faults that chance puts into a layer."""
    for channel in layer.channels:
        chances = _chances(channel)
        paulis, edges = list(chances), np.cumsum(list(chances.values()))
        groups = np.reshape(channel.qubits, (-1, len(paulis[0])))
        drawn = np.searchsorted(edges, random.random(len(groups)), side="right")
        for index in np.flatnonzero(drawn < len(paulis)):
            terms = zip(groups[index].tolist(), paulis[drawn[index]], strict=True)
            yield PlacedFault(layer.name, Pauli.from_terms(qubits, terms))
    if any(layer.misreads):
        for index in np.flatnonzero(random.random(len(layer.read)) < layer.misreads):
            yield PlacedFault(layer.name, misread=layer.read[index])


def _chances(channel: Instruction) -> dict[str, float]:
    """The probability of each Pauli of a channel that a noise model without erasure writes."""
    if channel.name.endswith("_ERROR"):
        return {channel.name[0]: channel.arguments[0]}
    _, *paulis = map("".join, itertools.product("IXYZ", repeat=int(channel.name[-1])))
    if channel.name.startswith("DEPOLARIZE"):
        return dict.fromkeys(paulis, channel.arguments[0] / len(paulis))
    return dict(zip(paulis, channel.arguments, strict=True))


def propagate(error: Pauli, layer: Layer) -> Pauli:
    """An error before the layer as the error after it, without a sign."""
    for item in layer.gates.instructions():
        touched = sum(1 << qubit for qubit in item.qubits)
        if not touched & (error.x | error.z):
            continue
        if item.operation.resets:
            error = Pauli.from_bits(error.n, error.x & ~touched, error.z & ~touched)
        elif not item.num_measurements:
            (error,) = conjugated(Circuit([item]), [error], error.n)
    return error.unsigned()


class RoundStep(NamedTuple):
    """One layer, its faults, and the `error` on all qubits after it. `results` are by qubit."""

    layer: str
    gates: Circuit
    faults: tuple[str, ...]
    error: Pauli
    results: dict[int, int]


@dataclass(frozen=True)
class RoundRecord:
    """A round that has run. It prints as a table of its steps.

    `events` has a 1 where the syndrome differs from the last round's, apart from the corrections
    made since. `flags` are the results of flags and of cat state checks, which are 0 without
    faults. `qubits` are the wires' labels. `rejections` has a sentence for each ancilla block that
    failed its checks, and was prepared again. The steps show only the accepted blocks.
    """

    syndrome: str
    events: str
    flags: str
    steps: tuple[RoundStep, ...] = field(repr=False)
    qubits: tuple[str, ...] = field(repr=False)
    first_qubit: int = field(repr=False)
    rejections: tuple[str, ...] = field(default=(), repr=False)

    @property
    def faults(self) -> list[str]:
        """All its faults, written as `run_round` takes them."""
        return [fault for step in self.steps for fault in step.faults]

    def __str__(self) -> str:
        rows = [("layer", "faults", "error after it", "gates")]
        for step in self.steps:
            error = step.error.sparse(self.first_qubit)
            rows.append((step.layer, ", ".join(step.faults), error, self._gates(step)))
        outcome = f"syndrome {self.syndrome}, detection events {self.events}"
        if self.flags:
            outcome += f", flags {self.flags}"
        return "\n".join([*self.rejections, text_table(rows), outcome])

    def _gates(self, step: RoundStep) -> str:
        parts = []
        for item in step.gates.instructions():
            names = [str(qubit + self.first_qubit) for qubit in item.qubits]
            if item.operation.group_size == 2:
                names = ["→".join(pair) for pair in zip(names[::2], names[1::2], strict=True)]
            elif item.num_measurements:
                pairs = zip(names, item.qubits, strict=True)
                names = [f"{name}={step.results[qubit]}" for name, qubit in pairs]
            parts.append(" ".join([item.name, *names]))
        return ", ".join(parts)


# Faults placed by hand can be anywhere. At this rate, fewer of them are the likelier explanation.
_RARE = 1e-4
ANY_FAULT = NoiseRule(
    replace(
        NoiseModel.named("circuit", _RARE), data_x=_RARE / 3, data_y=_RARE / 3, data_z=_RARE / 3
    )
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
    noise: NoiseRule,
    rounds: Sequence[RoundRecord],
    decoder: DecoderSpec,
) -> list[bool]:
    """Whether the faults flipped each logical X and then each logical Z, in the decoder's view.

    The last round is the perfect one that closes a memory experiment.
    """
    *faulty, closing = rounds
    circuit = lay_out_memory(code, round_, noise, len(faulty), "both")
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
