"""The time slots of a logical circuit, in each of which every running block has one round."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import Instruction, Record
from qeckit.noise.insertion import noisy_layers
from qeckit.noise.rules import NoiseRule
from qeckit.support.progress import Progress


class Phase(IntEnum):
    """Resets and gates come before a slot's rounds, and the readout of blocks after them."""

    BEFORE = 0
    ROUND = 1
    AFTER = 2


@dataclass(frozen=True, eq=False)
class Piece:
    """Layers that run beside those of other pieces, and end with them.

    In a round, all its `qubits` can idle, and its `data` get the errors that come before a round.
    """

    layers: Sequence[Circuit]
    qubits: Sequence[int] = ()
    data: Sequence[int] = ()

    @cached_property
    def results(self) -> int:
        """The number that it records."""
        return sum(layer.num_measurements for layer in self.layers)


class _Detector(NamedTuple):
    results: frozenset[int]
    site: int
    phase: Phase
    tag: str


@dataclass
class _Slot:
    """For each phase: the Paulis at its start, and each piece with the name of its first result."""

    paulis: tuple[list[tuple[int, str]], ...] = field(default_factory=lambda: ([], [], []))
    pieces: tuple[dict[Piece, int], ...] = field(default_factory=lambda: ({}, {}, {}))
    detectors: list[_Detector] = field(default_factory=list)


class _Contents(NamedTuple):
    """All that a slot's circuit depends on, so that equal ones can be repeated."""

    paulis: tuple[tuple[tuple[int, str], ...], ...]
    pieces: tuple[tuple[Piece, ...], ...]
    detectors: tuple[Instruction, ...]


def _aligned(pieces: Sequence[Piece]) -> Iterator[list[tuple[Piece, Circuit]]]:
    for from_end in range(max((len(it.layers) for it in pieces), default=0), 0, -1):
        yield [(it, it.layers[-from_end]) for it in pieces if len(it.layers) >= from_end]


class Timeline:
    """Results are named by numbers in the order that their pieces were added."""

    def __init__(self) -> None:
        self._slots, self.results = defaultdict[int, _Slot](_Slot), 0
        self._sites: dict[object, int] = {}

    @property
    def rounds(self) -> int:
        """The number of slots."""
        return len(self._slots)

    @property
    def sites(self) -> int:
        """The number of checks that have detectors."""
        return len(self._sites)

    def add(self, slot: int, phase: Phase, piece: Piece) -> int:
        """Returns the name of the piece's first result."""
        self._slots[slot].pieces[phase][piece] = first = self.results
        self.results += piece.results
        return first

    def flip(self, slot: int, phase: Phase, terms: Iterable[tuple[int, str]]) -> None:
        """Paulis at the start of a phase. They take no time and have no faults."""
        self._slots[slot].paulis[phase].extend(terms)

    def detect(
        self, slot: int, phase: Phase, results: frozenset[int], check: object, tag: str = ""
    ) -> None:
        """Those of one `check` share their first coordinate."""
        site = self._sites.setdefault(check, len(self._sites))
        self._slots[slot].detectors.append(_Detector(results, site, phase, tag))

    @cached_property
    def _finished(self) -> tuple[list[_Contents], list[int]]:
        """The slots in their order, and the place of each result in the record."""
        contents, places, count = [], [0] * self.results, 0
        for _, slot in sorted(self._slots.items()):
            for firsts in slot.pieces:
                names = {piece: itertools.count(first) for piece, first in firsts.items()}
                for piece, layer in itertools.chain(*_aligned(list(firsts))):
                    for name in itertools.islice(names[piece], layer.num_measurements):
                        places[name], count = count, count + 1
            detectors = tuple(
                Instruction(
                    "DETECTOR",
                    tuple(map(Record, sorted(places[it] - count for it in own.results))),
                    (float(own.site), float(own.phase is Phase.AFTER)),
                    own.tag,
                )
                for own in slot.detectors
            )
            paulis, pieces = tuple(map(tuple, slot.paulis)), tuple(map(tuple, slot.pieces))
            contents.append(_Contents(paulis, pieces, detectors))
        return contents, places

    def place_of(self, result: int) -> int:
        """In the circuit's record, once nothing more is added."""
        return self._finished[1][result]

    def circuit(self, rule: NoiseRule) -> Circuit:
        """With its noise and its detectors. Slots that come again and again are REPEAT blocks."""
        contents, circuit, index = self._finished[0], Circuit(), 0
        noisy: dict[tuple[tuple[Piece, ...], ...], list[Circuit]] = {}
        with Progress("Adding the noise") as progress:
            while index < len(contents):
                progress.update(fraction=index / len(contents))
                (period, count), body = _repeats(contents, index), Circuit()
                for slot in contents[index : index + period]:
                    if slot.pieces not in noisy:
                        noisy[slot.pieces] = _noisy_phases(slot.pieces, rule)
                    body += _slot_circuit(slot, noisy[slot.pieces])
                if count > 1:
                    circuit.repeat(count, body)
                else:
                    circuit += body
                index += period * count
        return circuit


def _repeats(contents: list[_Contents], start: int) -> tuple[int, int]:
    """The slots in a block that starts here, and how often it comes. Knill's rounds take two."""
    for period in (1, 2):
        end = start + period
        while end < len(contents) and contents[end] == contents[end - period]:
            end += 1
        if (count := (end - start) // period) > 1:
            return period, count
    return 1, 1


def _noisy_phases(pieces: tuple[tuple[Piece, ...], ...], rule: NoiseRule) -> list[Circuit]:
    rounds = pieces[Phase.ROUND]
    qubits, phases = sorted(qubit for it in rounds for qubit in it.qubits), []
    for own in pieces:
        layers = [Circuit(it for _, layer in parts for it in layer) for parts in _aligned(own)]
        phases.append(noisy_layers(layers, rule, qubits).append("TICK") if layers else Circuit())
    errors = rule.before_round(sorted(qubit for it in rounds for qubit in it.data))
    phases[Phase.ROUND] = errors + phases[Phase.ROUND]
    return phases


def _slot_circuit(slot: _Contents, phases: list[Circuit]) -> Circuit:
    circuit = Circuit()
    for paulis, phase in zip(slot.paulis, phases, strict=True):
        for letter in "XYZ":
            if qubits := [qubit for qubit, own in paulis if own == letter]:
                circuit.append(letter, qubits)
        circuit += phase
    circuit += Circuit(slot.detectors)
    return circuit.append("SHIFT_COORDS", (), (0, 1))
