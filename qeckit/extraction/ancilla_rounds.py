"""One round of syndrome extraction, as layers of gates. Ancillas start and end in |0>."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import Inverted, Target
from qeckit.extraction.checks import Checks, Schedule

# A gate's name, control and target.
_Gate = tuple[str, int, int]


@dataclass(frozen=True)
class Extraction:
    """A round on the data qubits 0 to n - 1 and the ancillas.

    The outcome of check i is the parity of the round's results in outcomes[i]. Each result in
    `alarms`, a flag or a verification, is 0 unless there was a fault.

    The round follows from its `schedule`, with the checks that have `flags`, or with the most
    `verifications` that a cat state gets.
    """

    style: str
    checks: Checks
    ancillas: range
    layers: list[Circuit]
    outcomes: list[list[int]]
    alarms: Sequence[int] = field(default_factory=list)
    schedule: Schedule = field(kw_only=True)
    flags: list[int] | None = None
    verifications: int | None = None

    @property
    def syndrome(self) -> list[list[int]]:
        """For each stabilizer of the checks, the round's results whose parity is its value."""
        return [
            [result for check in product for result in self.outcomes[check]]
            for product in self.checks.products
        ]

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
    checks: Checks, schedule: Schedule, style: str, middle: list[Circuit], flags: int
) -> Extraction:
    count = len(checks.paulis)
    ancillas = range(checks.n, checks.n + count + flags)
    turn = Circuit().append("H", range(checks.n, checks.n + count))
    negated = (checks.n + index for index, check in enumerate(checks.paulis) if check.phase)
    layers = [turn, *middle, turn, _readout(ancillas, negated)]
    outcomes = [[index] for index in range(count)]
    alarms = range(count, count + flags)
    return Extraction(style, checks, ancillas, layers, outcomes, alarms, schedule=schedule)


def bare_extraction(checks: Checks, schedule: Schedule) -> Extraction:
    """One ancilla per check: in |+> it controls the check, and is then read in that basis."""
    middle = [
        _layer(("C" + it.pauli, checks.n + it.generator, it.qubit) for it in layer)
        for layer in schedule
    ]
    return _one_ancilla_each(checks, schedule, "bare", middle, 0)


def flag_extraction(checks: Checks, schedule: Schedule, flagged: Sequence[bool]) -> Extraction:
    """An ancilla meets its flag after its first gate and before its last.

    An error on the ancilla between the two, which would spread to the data, flips the flag.
    """
    indices = [index for index, has_flag in enumerate(flagged) if has_flag]
    flags = dict(zip(indices, itertools.count(checks.n + len(flagged))))
    done: dict[int, int] = defaultdict(int)
    gates = []
    for index, qubit, pauli in itertools.chain(*schedule):
        gates.append(("C" + pauli, checks.n + index, qubit))
        done[index] += 1
        if index in flags and done[index] in (1, checks.paulis[index].weight - 1):
            gates.append(("CX", checks.n + index, flags[index]))
    flagged_round = _one_ancilla_each(checks, schedule, "flag", _earliest_layers(gates), len(flags))
    return replace(flagged_round, flags=indices)


def _spread(cat: Sequence[int]) -> list[_Gate]:
    """Copy the first qubit onto the others, halving the stretch each time."""
    if len(cat) < 2:
        return []
    half = (len(cat) + 1) // 2
    return [("CX", cat[0], cat[half]), *_spread(cat[:half]), *_spread(cat[half:])]


def shor_extraction(checks: Checks, schedule: Schedule, distance: int) -> Extraction:
    """A cat state per check, each of whose qubits meets one data qubit.

    A fault in making the cat can flip up to half of it. Measuring the parity of each pair of
    neighbours r times makes hiding that cost r more faults, so r + 1 is the smaller of half the
    weight and the distance.
    """
    fresh = itertools.count(checks.n)
    cats = [list(itertools.islice(fresh, max(1, check.weight))) for check in checks.paulis]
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
        ("C" + it.pauli, next(unused[it.generator]), it.qubit) for it in itertools.chain(*schedule)
    )
    every = list(itertools.chain(*cats))
    negated = (cat[0] for cat, check in zip(cats, checks.paulis, strict=True) if check.phase)
    layers += [Circuit().append("H", every), _readout(every, negated)]
    outcomes = [[alarms + qubit - checks.n for qubit in cat] for cat in cats]
    return Extraction(
        "shor",
        checks,
        range(checks.n, next(fresh)),
        layers,
        outcomes,
        range(alarms),
        schedule=schedule,
        verifications=max(repeats),
    )
