"""Giving a program's operations their qubits and their times, and finding the detectors.

Nothing is corrected in the circuit. Each generator's value is known as a sum of results, and a
detector compares it with the next measurement. Each logical operator has an *offset*: the sum of
results by which its physical value differs from the one in the program. That is the Pauli frame.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from qeckit.algebra.gates import basis_paulis
from qeckit.algebra.pauli import Pauli, set_bits
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import Inverted
from qeckit.codes.stabilizer_code import StabilizerCode, encoded
from qeckit.experiments.logical.operations import (
    Apply,
    Correct,
    Merge,
    Operation,
    Prepare,
    ReadOut,
    Wait,
)
from qeckit.experiments.logical.sums import Sums
from qeckit.experiments.logical.timeline import Phase, Piece, Timeline
from qeckit.extraction.strategy import Round, Teleportation, on_other_qubits
from qeckit.faults.retry_tags import RETRY_TAG
from qeckit.gadgets.product_bases import ProductBasis
from qeckit.gadgets.surgery.merged_code import MergedCode
from qeckit.gadgets.transversal import PhysicalGate, moving_layers

Results = frozenset[int]


class MergedRounds(NamedTuple):
    """A surgery: so many `rounds` of a merged code, and a `gap` before the blocks' next one.

    It keeps a `margin` of rounds from any reset, readout or surgery of its blocks. The measured
    operator is the logical one times the generators in `remainder`. `paths` has the edges whose
    results change each logical operator, in the order X0, Z0, X1 and so on.
    """

    merged: MergedCode
    round: Round
    rounds: int
    gap: int
    margin: int
    remainder: list[int]
    paths: list[int]


class Usage(NamedTuple):
    """The rounds that an operation takes, and the qubits."""

    rounds: int
    qubits: set[int]


def _sum(parts: Iterable[Results]) -> Results:
    return functools.reduce(operator.xor, parts, frozenset())


@dataclass
class _Block:
    """It is free from the slot `clock` on. It was last reset or split just before `since`.

    It is ready for a surgery from `next_merge` on, and to be read from `next_readout` on.
    The Pauli that is `due` is applied before its next gate or measurement.
    """

    number: int
    data: list[int]
    ancillas: list[int]
    due: Pauli
    values: list[Results] = field(default_factory=list)
    offsets: list[int] = field(default_factory=list)
    preparation: Prepare | None = None
    clock: int = 0
    since: int = 0
    next_merge: int = 0
    next_readout: int = 0


class Layout:
    """The data of all blocks come first, then the ancillas of each, and then qubits for surgery.

    Those are shared, and there are at most `most_qubits` in all.
    """

    def __init__(
        self,
        code: StabilizerCode,
        round_: Round,
        blocks: int,
        surgeries: Mapping[Pauli, MergedRounds],
        most_qubits: float,
    ) -> None:
        self._code, self._round, self._surgeries = code, round_, surgeries
        n, ancillas = code.n, len(round_.ancillas)
        self._blocks = [
            _Block(
                it,
                list(range(it * n, (it + 1) * n)),
                [blocks * n + it * ancillas + own for own in range(ancillas)],
                Pauli.from_bits(n),
            )
            for it in range(blocks)
        ]
        self.qubits, self._most_qubits = blocks * (n + ancillas), most_qubits
        self.timeline, self._sums, self._results = Timeline(), Sums(), dict[int, int]()
        self._free_from: dict[int, int] = {}
        self._pieces: dict[object, Piece] = {}
        self._last_tick = 0

    def run(self, operation: Operation) -> Usage:
        """Place it as early as its blocks allow."""
        match operation:
            case Prepare():
                return self._plan_preparation(operation)
            case ReadOut():
                return self._read_out(operation)
            case Apply():
                return self._apply(operation)
            case Merge():
                return self._merge(operation)
            case Correct():
                return self._correct(operation)
            case Wait():
                return self._wait(operation)

    def records_of(self, parities: Sequence[Iterable[int]]) -> list[list[int]]:
        """For sums of the program's results, the places of the physical ones in the record."""
        sums = self._sums.expanded([[self._results[it] for it in own] for own in parities])
        return [sorted(map(self.timeline.place_of, own)) for own in sums]

    def _add_layer(self, slot: int, phase: Phase, layer: Circuit) -> int:
        """Equal layers are one piece, so that slots which repeat are seen to."""
        return self.timeline.add(slot, phase, self._pieces.setdefault(tuple(layer), Piece([layer])))

    # Rounds.

    def _add_round(
        self, slot: int, round_: Round, qubits: list[int], owner: object, readout: Circuit | None
    ) -> tuple[int, list[Results]]:
        """Returns the name of its first result, and the outcome of each check."""
        key = id(round_), tuple(qubits), readout is None
        if key not in self._pieces:
            layers = [on_other_qubits(it, dict(enumerate(qubits))) for it in round_.layers]
            if readout is not None:
                layers[-1] += readout
            self._pieces[key] = Piece(layers, qubits, qubits[: round_.checks.n])
        first = self.timeline.add(slot, Phase.ROUND, self._pieces[key])
        tags = {it: RETRY_TAG + own.state for own in round_.ancilla_blocks for it in own.checks}
        for flag in round_.flags:
            results = frozenset([first + flag])
            self.timeline.detect(slot, Phase.ROUND, results, (owner, ~flag), tags.get(flag, ""))
        return first, [frozenset(first + it for it in own) for own in round_.outcomes]

    def _add_own_round(self, block: _Block, basis: ProductBasis | None = None) -> None:
        """After a reset in a `basis`, only the stabilizers that this fixes have detectors."""
        slot, qubits = block.clock, block.data + block.ancillas
        first, outcomes = self._add_round(slot, self._round, qubits, block.number, None)
        if basis is None:
            changes = list(enumerate(map(operator.xor, block.values, outcomes)))
        else:
            products = (it.generators for it in basis.stabilizers)
            changes = [(own[0], _sum(outcomes[it] for it in own)) for own in products]
        for index, results in changes:
            self.timeline.detect(slot, Phase.ROUND, results, (block.number, index))
        block.values, block.clock = outcomes, slot + 1
        if self._round.teleportation is not None:
            self._teleport(block, self._round.teleportation, first)

    def _teleport(self, block: _Block, teleportation: Teleportation, first: int) -> None:
        """The Paulis that the results ask for are left out, which flips what they would."""

        def flips(pauli: Pauli) -> Results:
            x_flips = [first + teleportation.x_results[it] for it in set_bits(pauli.z)]
            return frozenset(
                x_flips + [first + teleportation.z_results[it] for it in set_bits(pauli.x)]
            )

        code = self._code
        block.values = [
            it ^ flips(own) for it, own in zip(block.values, code.generators, strict=True)
        ]
        for row, logical in enumerate(basis_paulis(code.k)):
            self._shift(block, row, flips(encoded(code, logical)))
        for qubit, output in enumerate(teleportation.output):
            place = output - code.n
            block.data[qubit], block.ancillas[place] = block.ancillas[place], block.data[qubit]

    def _earliest(self, blocks: list[_Block], lead: int = 1) -> int:
        leads = (0 if block.preparation is None else lead for block in blocks)
        return max(
            max(it.clock, self._last_tick) + own for it, own in zip(blocks, leads, strict=True)
        )

    def _advance(self, blocks: list[_Block], slot: int, lead: int = 1) -> None:
        """Keep them going until this slot. A preparation waits until `lead` rounds before it."""
        for block in blocks:
            if block.preparation is not None:
                block.clock = block.since = slot - lead
                self._prepare(block, block.preparation)
            while block.clock < slot:
                self._add_own_round(block)

    def _wait(self, operation: Wait) -> Usage:
        if not (blocks := [self._blocks[it] for it in operation.blocks]):
            return Usage(0, set())
        self._advance(blocks, slot := self._earliest(blocks))
        self._advance(blocks, slot + 1)
        self._last_tick = slot + 1
        return Usage(1, _qubits_of(blocks))

    # The Pauli frame.

    def _shift(self, block: _Block, row: int, terms: Iterable[int]) -> None:
        if added := list(terms):
            block.offsets[row] = self._sums.named([block.offsets[row], *added])

    def _flip_frame(self, block: _Block, place: int, pauli: str, terms: Iterable[int]) -> None:
        """Apply a logical Pauli in software, if the sum of these is 1."""
        for row, other in enumerate("XZ", 2 * place):
            if other != pauli:
                self._shift(block, row, terms)

    def _offsets_of(self, blocks: list[_Block], logical: Pauli) -> list[int]:
        rows = [2 * it for it in set_bits(logical.x)] + [2 * it + 1 for it in set_bits(logical.z)]
        size = 2 * self._code.k
        return [blocks[row // size].offsets[row % size] for row in rows]

    def _correct(self, operation: Correct) -> Usage:
        code = self._code
        for qubit, pauli in operation.terms:
            block, place = self._blocks[qubit // code.k], qubit % code.k
            if operation.results is None:
                block.due *= encoded(code, Pauli.from_terms(code.k, [(place, pauli)]))
            else:
                self._flip_frame(
                    block, place, pauli, [self._results[it] for it in operation.results]
                )
        return Usage(0, set())

    def _apply_due(self, blocks: list[_Block], slot: int, phase: Phase) -> None:
        for block in blocks:
            self.timeline.flip(slot, phase, ((block.data[it], own) for it, own in block.due.terms))
            block.due = Pauli.from_bits(self._code.n)

    # Preparation and readout, qubit by qubit.

    def _plan_preparation(self, operation: Prepare) -> Usage:
        block = self._blocks[operation.block]
        block.offsets = [self._sums.named([])] * (2 * self._code.k)
        block.due, block.preparation = Pauli.from_bits(self._code.n), operation
        block.since = block.next_merge = block.next_readout = 0
        return Usage(1, _qubits_of([block]))

    def _prepare(self, block: _Block, operation: Prepare) -> None:
        basis, resets = operation.basis, Circuit()
        for pauli, qubits in basis.qubits_by_pauli.items():
            resets.append("R" + pauli, [block.data[it] for it in qubits])
        if block.ancillas and not self._round.ancilla_blocks:
            resets.append("R", block.ancillas)
        self._add_layer(block.clock, Phase.BEFORE, resets)
        flips = ((block.data[it], "Z" if basis.letters[it] == "X" else "X") for it in basis.flips)
        self.timeline.flip(block.clock, Phase.ROUND, flips)
        first = self.timeline.results
        self._add_own_round(block, basis)
        for place, pauli in operation.logicals:
            generators = basis.logicals[place, pauli].generators
            outcomes = (frozenset(self._round.outcomes[it]) for it in generators)
            partner = "Z" if pauli == "X" else "X"
            self._flip_frame(block, place, partner, [first + it for it in _sum(outcomes)])
        block.preparation = None

    def _read_out(self, operation: ReadOut) -> Usage:
        block, basis, readout = self._blocks[operation.block], operation.basis, Circuit()
        waits = max(0, block.next_readout - (earliest := self._earliest([block])))
        self._advance([block], earliest + waits)
        self._apply_due([block], slot := block.clock - 1, Phase.AFTER)
        flips = set(basis.flips)
        for pauli, qubits in basis.qubits_by_pauli.items():
            targets = (Inverted(block.data[it]) if it in flips else block.data[it] for it in qubits)
            readout.append("M" + pauli, targets)
        first = self._add_layer(slot, Phase.AFTER, readout)
        order = (qubit for qubits in basis.qubits_by_pauli.values() for qubit in qubits)
        names = {qubit: name for name, qubit in enumerate(order, first)}

        def without_generators(read: Pauli, generators: list[int]) -> Results:
            results = frozenset(names[it] for it in set_bits(read.x | read.z))
            return results ^ _sum(block.values[it] for it in generators)

        for stabilizer in basis.stabilizers:
            check = block.number, stabilizer.generators[0]
            self.timeline.detect(slot, Phase.AFTER, without_generators(*stabilizer), check)
        for term, result in operation.results.items():
            offsets = self._offsets_of([block], Pauli.from_terms(self._code.k, [term]))
            physical = without_generators(*basis.logicals[term])
            self._results[result] = self._sums.named([*physical, *offsets])
        return Usage(waits, set(block.data))

    # Gates and surgery.

    def _set_values(self, blocks: list[_Block], values: list[Results]) -> None:
        count = len(self._code.generators)
        for place, block in enumerate(blocks):
            block.values = values[place * count : (place + 1) * count]

    def _gate_piece(self, gate: PhysicalGate, qubits: list[int]) -> Piece:
        if (key := (gate, tuple(qubits))) not in self._pieces:
            layers = [gate.layer] if gate.layer.num_qubits else []
            if gate.permutation is not None:
                layers += moving_layers(gate.permutation, self._round.ancillas)
            self._pieces[key] = Piece(
                [on_other_qubits(it, dict(enumerate(qubits))) for it in layers]
            )
        return self._pieces[key]

    def _apply(self, operation: Apply) -> Usage:
        blocks, gate = [self._blocks[it] for it in operation.blocks], operation.gate
        self._advance(blocks, slot := self._earliest(blocks))
        self._apply_due(blocks, slot, Phase.BEFORE)
        data = [qubit for block in blocks for qubit in block.data]
        self.timeline.flip(slot, Phase.BEFORE, ((data[it], own) for it, own in gate.mending.terms))
        self.timeline.add(slot, Phase.BEFORE, self._gate_piece(gate, data + blocks[0].ancillas))
        values = [value for block in blocks for value in block.values]
        offsets = [
            self._sums.named([*self._offsets_of(blocks, own), *_sum(values[it] for it in rest)])
            for own, rest in zip(gate.preimages, gate.remainders, strict=True)
        ]
        self._set_values(blocks, [_sum(values[it] for it in own) for own in gate.sources])
        size = 2 * self._code.k
        for place, block in enumerate(blocks):
            block.offsets = offsets[place * size : (place + 1) * size]
            block.since = max(it.since for it in blocks)
            block.next_merge = max(it.next_merge for it in blocks)
            block.next_readout = max(it.next_readout for it in blocks)
            self._add_own_round(block)
        return Usage(1, _qubits_of(blocks))

    def _shared_qubits(self, count: int, slot: int) -> tuple[list[int], int]:
        """So many qubits for a surgery, and the first slot from this on in which all are free."""
        free = sum(it <= slot for it in self._free_from.values())
        for _ in range(int(min(count - free, self._most_qubits - self.qubits))):
            self._free_from[self.qubits], self.qubits = 0, self.qubits + 1
        chosen = sorted(self._free_from, key=lambda it: max(slot, self._free_from[it]))[:count]
        return chosen, max([slot, *(self._free_from[it] for it in chosen)])

    def _merge(self, operation: Merge) -> Usage:
        blocks = [self._blocks[it] for it in operation.blocks]
        surgery = self._surgeries[operation.logical]
        merged, ancillas = surgery.merged, len(surgery.round.ancillas)
        missing = max(0, ancillas - len(blocks) * len(self._round.ancillas))
        lead = max(1, surgery.margin)
        ready = (max(it.next_merge, it.since + surgery.margin) for it in blocks)
        earliest = max(self._earliest(blocks, lead), *ready)
        waits = earliest - self._earliest(blocks)
        shared, start = self._shared_qubits(len(merged.edges) + missing, earliest)
        self._advance(blocks, start, lead)
        self._apply_due(blocks, start, Phase.BEFORE)
        edges, end = shared[: len(merged.edges)], start + surgery.rounds
        helpers = [it for block in blocks for it in block.ancillas] + shared[len(edges) :]
        resets = Circuit().append("R" + merged.path_pauli, edges).append("R", helpers)
        self._add_layer(start, Phase.BEFORE, resets)
        qubits = [it for block in blocks for it in block.data] + edges + helpers[:ancillas]
        self._run_merged(operation, surgery, qubits, range(start, end))
        self._free_from.update(dict.fromkeys(shared, end))
        for block in blocks:
            block.clock = block.since = end
            block.next_merge = end + max(surgery.gap, surgery.margin)
            block.next_readout = end + surgery.margin
        return Usage(waits + surgery.rounds, set(qubits))

    def _run_merged(
        self, operation: Merge, surgery: MergedRounds, qubits: list[int], slots: range
    ) -> None:
        blocks, merged = [self._blocks[it] for it in operation.blocks], surgery.merged
        owner, vertices = (operation.blocks, operation.logical), merged.outcome
        checks: list[object] = [(it.number, own) for it in blocks for own in range(len(it.values))]
        checks += [(owner, it) for it in range(len(checks), len(merged.generators))]
        values = [value for block in blocks for value in block.values]
        outcome = [*_sum(values[it] for it in surgery.remainder)]
        outcome += self._offsets_of(blocks, operation.logical)
        values += [frozenset()] * (len(checks) - len(values))
        edges = qubits[merged.support.code.n : merged.n]
        for slot in slots:
            readout = (
                Circuit().append("M" + merged.path_pauli, edges) if slot == slots[-1] else None
            )
            _, outcomes = self._add_round(slot, surgery.round, qubits, owner, readout)
            for index, (old, new) in enumerate(zip(values, outcomes, strict=True)):
                if slot == slots[0] and index in vertices:
                    outcome += new
                else:
                    self.timeline.detect(slot, Phase.ROUND, old ^ new, checks[index])
            values = outcomes
        self._results[operation.result] = self._sums.named(outcome)
        first_edge = self.timeline.results - len(edges)

        def results_on(path: int) -> Results:
            return frozenset(first_edge + it for it in set_bits(path))

        for index, cycle in enumerate(merged.cycles, vertices.stop):
            results = values[index] ^ results_on(cycle)
            self.timeline.detect(slots[-1], Phase.AFTER, results, checks[index])
        for index, path in merged.paths.items():
            values[index] ^= results_on(path)
        self._set_values(blocks, values)
        size = 2 * self._code.k
        for row, path in enumerate(surgery.paths):
            self._shift(blocks[row // size], row % size, results_on(path))


def _qubits_of(blocks: list[_Block]) -> set[int]:
    return {qubit for block in blocks for qubit in block.data + block.ancillas}
