"""One round of syndrome extraction, as layers of gates. Ancillas start and end in |0>."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from qeckit.circuits.circuit import Circuit
from qeckit.circuits.targets import Inverted, Target
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.scheduling.schedule import Schedule

# A gate's name, control and target.
_Gate = tuple[str, int, int]


@dataclass(frozen=True)
class Extraction:
    """A round on the data qubits 0 to n - 1 and the ancillas.

    Syndrome bit i is the parity of the round's results numbered in syndrome[i]. Each result in
    `alarms`, a flag or a verification, is 0 unless there was a fault.
    """

    style: str
    ancillas: range
    layers: list[Circuit]
    syndrome: list[list[int]]
    alarms: Sequence[int] = field(default_factory=list)

    @property
    def circuit(self) -> Circuit:
        """The layers, each followed by a TICK."""
        return Circuit(item for layer in self.layers for item in layer + Circuit().append("TICK"))

    @property
    def two_qubit_layers(self) -> int:
        """The number of layers with a two-qubit gate."""
        return sum(
            any(it.operation.group_size == 2 for it in layer.instructions())
            for layer in self.layers
        )


def _layer(gates: Iterable[_Gate]) -> Circuit:
    layer = Circuit()
    for name, group in itertools.groupby(sorted(gates), key=lambda gate: gate[0]):
        layer.append(name, [qubit for _, *pair in group for qubit in pair])
    return layer


def _earliest_layers(gates: Iterable[_Gate]) -> list[Circuit]:
    """Each gate as early as it can be, with the order on every qubit kept."""
    layers: dict[int, list[_Gate]] = defaultdict(list)
    free_from: dict[int, int] = defaultdict(int)
    for name, control, target in gates:
        layer = max(free_from[control], free_from[target])
        layers[layer].append((name, control, target))
        free_from[control] = free_from[target] = layer + 1
    return [_layer(layers[layer]) for layer in range(len(layers))]


def _readout(qubits: Iterable[int], negated: Iterable[int]) -> Circuit:
    flipped = set(negated)
    targets: list[Target] = [Inverted(qubit) if qubit in flipped else qubit for qubit in qubits]
    return Circuit().append("MR", targets)


def _one_ancilla_each(
    code: StabilizerCode, style: str, middle: list[Circuit], flags: int
) -> Extraction:
    count = len(code.generators)
    ancillas = range(code.n, code.n + count + flags)
    turn = Circuit().append("H", range(code.n, code.n + count))
    negated = (code.n + index for index, generator in enumerate(code.generators) if generator.phase)
    layers = [turn, *middle, turn, _readout(ancillas, negated)]
    return Extraction(
        style, ancillas, layers, [[index] for index in range(count)], range(count, count + flags)
    )


def bare_extraction(code: StabilizerCode, schedule: Schedule) -> Extraction:
    """One ancilla a generator: in |+> it controls the generator, and is then read in that basis."""
    middle = [
        _layer(("C" + it.letter, code.n + it.generator, it.qubit) for it in layer)
        for layer in schedule
    ]
    return _one_ancilla_each(code, "bare", middle, 0)


def flag_extraction(
    code: StabilizerCode, schedule: Schedule, flagged: Sequence[bool]
) -> Extraction:
    """An ancilla meets its flag after its first gate and before its last.

    An error on the ancilla between the two, which would spread to the data, flips the flag.
    """
    indices = [index for index, has_flag in enumerate(flagged) if has_flag]
    flags = dict(zip(indices, itertools.count(code.n + len(flagged))))
    done: dict[int, int] = defaultdict(int)
    gates = []
    for index, qubit, letter in itertools.chain(*schedule):
        gates.append(("C" + letter, code.n + index, qubit))
        done[index] += 1
        if index in flags and done[index] in (1, code.generators[index].weight - 1):
            gates.append(("CX", code.n + index, flags[index]))
    return _one_ancilla_each(code, "flag", _earliest_layers(gates), len(flags))


def _spread(cat: Sequence[int]) -> list[_Gate]:
    """Copy the first qubit onto the others, halving the stretch each time."""
    if len(cat) < 2:
        return []
    half = (len(cat) + 1) // 2
    return [("CX", cat[0], cat[half]), *_spread(cat[:half]), *_spread(cat[half:])]


def shor_extraction(code: StabilizerCode, schedule: Schedule, distance: int) -> Extraction:
    """A cat state a generator, each of whose qubits meets one data qubit.

    A fault in making the cat can flip up to half of it. Measuring the parity of each pair of
    neighbours r times makes hiding that cost r more faults, so r + 1 is the smaller of half the
    weight and the distance.
    """
    fresh = itertools.count(code.n)
    cats = [
        list(itertools.islice(fresh, max(1, generator.weight))) for generator in code.generators
    ]
    pairs = [[(next(fresh), *pair) for pair in itertools.pairwise(cat)] for cat in cats]
    repeats = [max(1, min(len(cat) // 2, distance) - 1) for cat in cats]
    layers = [Circuit().append("H", [cat[0] for cat in cats])]
    layers += _earliest_layers(gate for cat in cats for gate in _spread(cat))
    alarms = 0
    # Cats that need fewer checks get theirs last, just before they are used.
    for needed in range(max(repeats), 0, -1):
        active = [
            triple
            for own, count in zip(pairs, repeats, strict=True)
            if count >= needed
            for triple in own
        ]
        if active:
            layers += [
                _layer(("CX", triple[side], triple[0]) for triple in active) for side in (1, 2)
            ]
            layers.append(_readout((triple[0] for triple in active), ()))
        alarms += len(active)
    unused = [iter(cat) for cat in cats]
    layers += _earliest_layers(
        ("C" + it.letter, next(unused[it.generator]), it.qubit) for it in itertools.chain(*schedule)
    )
    every = list(itertools.chain(*cats))
    negated = (
        cat[0] for cat, generator in zip(cats, code.generators, strict=True) if generator.phase
    )
    layers += [Circuit().append("H", every), _readout(every, negated)]
    syndrome = [[alarms + qubit - code.n for qubit in cat] for cat in cats]
    return Extraction("shor", range(code.n, next(fresh)), layers, syndrome, range(alarms))
