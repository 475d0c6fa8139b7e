"""The strategies in which ancillas meet the data qubits gate by gate, as a schedule says."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import Inverted, Target
from qeckit.codes.code import CodeBlock
from qeckit.extraction.checks import Checks, Schedule, WrittenSchedule
from qeckit.extraction.strategy import Extraction, Round

# A gate's name, control and target.
Gate = tuple[str, int, int]


def gate_layer(gates: Iterable[Gate]) -> Circuit:
    """Two-qubit gates on different qubits, with one instruction for each name."""
    layer = Circuit()
    for name, group in itertools.groupby(sorted(gates), key=lambda gate: gate[0]):
        layer.append(name, [qubit for _, *pair in group for qubit in pair])
    return layer


def _earliest_layers(gates: Iterable[Gate]) -> list[Circuit]:
    """Each gate as early as it can be, with the order on every qubit kept."""
    layers: dict[int, list[Gate]] = defaultdict(list)
    free_from: dict[int, int] = defaultdict(int)
    for name, control, target in gates:
        layer = max(free_from[control], free_from[target])
        layers[layer].append((name, control, target))
        free_from[control] = free_from[target] = layer + 1
    return [gate_layer(layers[layer]) for layer in range(len(layers))]


def readout(qubits: Iterable[int], negated: Iterable[int]) -> Circuit:
    """Measure and reset. The results of checks with a minus sign are `negated`."""
    flipped = set(negated)
    targets: list[Target] = [Inverted(qubit) if qubit in flipped else qubit for qubit in qubits]
    return Circuit().append("MR", targets)


@dataclass(frozen=True)
class ScheduledExtraction(Extraction):
    """A strategy that follows a schedule, and gives each check ancillas of its own."""

    checks: Checks
    schedule: Schedule

    def written_schedule(self) -> WrittenSchedule:
        layers = [
            sorted((int(it.generator), int(it.qubit)) for it in layer) for layer in self.schedule
        ]
        return WrittenSchedule(layers=layers, extraction=self.style)

    def _one_ancilla_each(
        self, block: CodeBlock, first: int, middle: list[Circuit], flags: int
    ) -> Round:
        count = len(self.checks.paulis)
        ancillas = range(first, first + count + flags)
        turn = Circuit().append("H", ancillas[:count])
        negated = (first + index for index, check in enumerate(self.checks.paulis) if check.phase)
        layers = [turn, *middle, turn, readout(ancillas, negated)]
        outcomes, flag_results = [[index] for index in range(count)], range(count, count + flags)
        return Round(self.style, self.checks, block, ancillas, layers, outcomes, flag_results)


class BareExtraction(ScheduledExtraction):
    """One ancilla per check: in |+> it controls the check, and is then read in that basis."""

    style = "bare"

    def round_on(self, block: CodeBlock, first_ancilla: int) -> Round:
        middle = [
            gate_layer(
                ("C" + pauli, first_ancilla + index, block.qubits[qubit])
                for index, qubit, pauli in layer
            )
            for layer in self.schedule
        ]
        return self._one_ancilla_each(block, first_ancilla, middle, 0)


@dataclass(frozen=True)
class FlagExtraction(ScheduledExtraction):
    """The ancilla of each `flagged` check meets a flag after its first gate and before its last.

    An error on the ancilla between the two, which would spread to the data, flips the flag.
    """

    style = "flag"
    flagged: Sequence[bool]

    @property
    def _indices(self) -> list[int]:
        return [index for index, has_flag in enumerate(self.flagged) if has_flag]

    @property
    def groups(self) -> list[list[int]]:
        """The checks of each flag."""
        return [[index] for index in self._indices]

    def written_schedule(self) -> WrittenSchedule:
        return replace(super().written_schedule(), flags=self._indices)

    def round_on(self, block: CodeBlock, first_ancilla: int) -> Round:
        groups, first_flag = self.groups, first_ancilla + len(self.flagged)
        flags = {index: flag for flag, own in enumerate(groups, first_flag) for index in own}
        done: dict[int, int] = defaultdict(int)
        gates = []
        for index, qubit, pauli in itertools.chain(*self.schedule):
            gates.append(("C" + pauli, first_ancilla + index, block.qubits[qubit]))
            done[index] += 1
            if index in flags and done[index] in (1, self.checks.paulis[index].weight - 1):
                gates.append(("CX", first_ancilla + index, flags[index]))
        return self._one_ancilla_each(block, first_ancilla, _earliest_layers(gates), len(groups))


@dataclass(frozen=True)
class SharedFlagExtraction(FlagExtraction):
    """The checks of each list in `sharing` meet one flag, whose result is the parity of theirs."""

    style = "shared-flag"
    sharing: Sequence[Sequence[int]]

    @staticmethod
    def of(checks: Checks, schedule: Schedule, sharing: list[list[int]]) -> SharedFlagExtraction:
        """A check that is in none of the lists has no flag."""
        listed = set(itertools.chain(*sharing))
        flagged = [index in listed for index in range(len(checks.paulis))]
        return SharedFlagExtraction(checks, schedule, flagged, sharing)

    @property
    def groups(self) -> list[list[int]]:
        return [list(own) for own in self.sharing]

    def written_schedule(self) -> WrittenSchedule:
        return replace(super().written_schedule(), flags=None, shared_flags=self.groups)


def cat_gates(cat: Sequence[int]) -> list[Gate]:
    """Copy the first qubit onto the others, halving the stretch each time."""
    if len(cat) < 2:
        return []
    half = (len(cat) + 1) // 2
    return [("CX", cat[0], cat[half]), *cat_gates(cat[:half]), *cat_gates(cat[half:])]


@dataclass(frozen=True)
class ShorExtraction(ScheduledExtraction):
    """A cat state per check, each of whose qubits meets one data qubit.

    A fault in making the cat can flip up to half of it. Measuring the parity of each pair of
    neighbours r times makes hiding that cost r more faults, so r + 1 is the smaller of half the
    weight and the `distance`.
    """

    style = "shor"
    distance: int

    @property
    def repeats(self) -> list[int]:
        """How often each cat state is verified."""
        return [max(1, min(it.weight // 2, self.distance) - 1) for it in self.checks.paulis]

    def written_schedule(self) -> WrittenSchedule:
        return replace(super().written_schedule(), verifications=max(self.repeats))

    def _verification(self, pairs: list[list[tuple[int, int, int]]]) -> list[Circuit]:
        """Cats that need fewer checks get theirs last, just before they are used."""
        layers, repeats = [], self.repeats
        for needed in range(max(repeats), 0, -1):
            due = (own for own, count in zip(pairs, repeats, strict=True) if count >= needed)
            if active := list(itertools.chain(*due)):
                layers.append(gate_layer(("CX", left, verifier) for verifier, left, _ in active))
                layers.append(gate_layer(("CX", right, verifier) for verifier, _, right in active))
                layers.append(readout((verifier for verifier, _, _ in active), ()))
        return layers

    def round_on(self, block: CodeBlock, first_ancilla: int) -> Round:
        paulis, fresh = self.checks.paulis, itertools.count(first_ancilla)
        cats = [list(itertools.islice(fresh, max(1, check.weight))) for check in paulis]
        pairs = [[(next(fresh), *pair) for pair in itertools.pairwise(cat)] for cat in cats]
        layers = [Circuit().append("H", [cat[0] for cat in cats])]
        layers += _earliest_layers(gate for cat in cats for gate in cat_gates(cat))
        layers += self._verification(pairs)
        flags = range(sum(layer.num_measurements for layer in layers))
        unused = [iter(cat) for cat in cats]
        layers += _earliest_layers(
            ("C" + pauli, next(unused[index]), block.qubits[qubit])
            for index, qubit, pauli in itertools.chain(*self.schedule)
        )
        every = list(itertools.chain(*cats))
        negated = (cat[0] for cat, check in zip(cats, paulis, strict=True) if check.phase)
        layers += [Circuit().append("H", every), readout(every, negated)]
        outcomes = [[len(flags) + qubit - first_ancilla for qubit in cat] for cat in cats]
        ancillas = range(first_ancilla, next(fresh))
        return Round(self.style, self.checks, block, ancillas, layers, outcomes, flags)


def scheduled_extraction(
    style: str,
    checks: Checks,
    schedule: Schedule,
    flagged: Sequence[bool] | None = None,
    distance: int = 1,
) -> ScheduledExtraction:
    """The strategy of a style. By default, flags go on the checks of weight 4 or more.

    Flags that are to be shared start as one for each check, since sharing needs a search.
    """
    if style == "shor" and checks.paulis:
        return ShorExtraction(checks, schedule, distance)
    if style in ("flag", "shared-flag"):
        flagged = [it.weight > 3 for it in checks.paulis] if flagged is None else flagged
        return FlagExtraction(checks, schedule, flagged)
    return BareExtraction(checks, schedule)
