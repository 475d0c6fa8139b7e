"""Choosing how each step of a program is carried out on blocks of a code.

A block is prepared only when it is first needed, and again after it was read out or all its live
qubits were reset. What a gate does to logical qubits that the program never names does not matter.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from qeckit.algebra.clifford import Clifford, images_of
from qeckit.algebra.pauli import Pauli
from qeckit.circuits.circuit import Circuit, conjugated
from qeckit.circuits.instruction import Product
from qeckit.circuits.layers import CONTROLLED_GATES
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.experiments.logical import words
from qeckit.experiments.logical.operations import (
    Apply,
    Correct,
    Merge,
    Operation,
    PlannedStep,
    Prepare,
    ReadOut,
    Term,
    Wait,
)
from qeckit.experiments.logical.program import (
    Feedback,
    Gate,
    Gates,
    Measurement,
    Moment,
    Program,
    Readouts,
    Reset,
    Tick,
)
from qeckit.gadgets.product_bases import ProductBasis, product_bases
from qeckit.gadgets.transversal import unitary_gates
from qeckit.support.progress import Progress

_PAULI_GATES = ("I", "II", "X", "Y", "Z")
_PARTNER = {"X": "Z", "Y": "Z", "Z": "X"}
_SUFFIX = {"X": "X", "Y": "Y", "Z": ""}
_Part = TypeVar("_Part", Gate, Measurement)


@dataclass
class _Waiting:
    """A logical qubit of a block that is yet to be prepared: its state, and then some Paulis."""

    pauli: str = "Z"
    corrections: list[Correct] = field(default_factory=list)


def _text(parts: Iterable[tuple[str, Iterable[object]]]) -> str:
    """Instructions by their names and targets, with those of one name joined."""
    runs = itertools.groupby(parts, key=lambda part: part[0])
    return "; ".join(
        " ".join([name, *(str(it) for _, targets in run for it in targets)]) for name, run in runs
    )


class Planner:
    """`steps` carry out the program on `blocks` blocks, of which a helper may be the last.

    Only the blocks that the program names exist, in their order. Methods take the program's own
    numbers of qubits, in which the helper comes after all others.
    """

    def __init__(self, code: StabilizerCode, program: Program) -> None:
        self._k, self._bases, self._gates = code.k, product_bases(code), unitary_gates(code)
        self._helper = (program.qubits[-1] // code.k + 1) * code.k
        self._named = defaultdict[int, list[int]](list)
        for qubit in [*program.qubits, self._helper]:
            self._named[qubit // code.k].append(qubit)
        self._numbers = {block: number for number, block in enumerate(self._named)}
        self._waiting = {it: _Waiting() for it in program.qubits}
        self._prepared, self._started = set[int](), set[int]()
        self._results = itertools.count(program.results)
        self._operations: list[Operation] = []
        self.steps: list[PlannedStep] = []
        self.blocks = len(self._numbers) - 1
        self._run(program)

    def _run(self, program: Program) -> None:
        moments, live, index = program.moments, program.live_qubits(), 0
        with Progress("Planning the program") as progress:
            while index < len(moments):
                progress.update(fraction=index / len(moments))
                self._live, self._live_after = live[index], live[index + 1]
                if not (count := self._run_together(moments, index)):
                    self._run_moment(moments[index])
                index += max(1, count)

    def _run_moment(self, moment: Moment) -> None:
        match moment:
            case Gates(gates):
                for blocks, own in self._by_blocks(gates).items():
                    self._run_gates(blocks, own)
            case Readouts(measurements):
                for blocks, read in self._by_blocks(measurements).items():
                    self._need(blocks)
                    self._read(read)
                    self._end_step(_text(map(_readout_text, read)))
            case Measurement():
                self._need(self._blocks_of(moment.qubits))
                self._measure(moment)
                self._end_step(f"MPP {moment.product}")
            case Reset(qubit, pauli):
                self._reset(qubit, pauli)
            case Feedback(result, qubit, pauli):
                self._correct([(qubit, pauli)], (result,))
                self._end_step(f"{pauli} {qubit} if result {result} is 1")
            case Tick():
                live = self._blocks_of(self._live)
                self._need(started := [it for it in live if it in self._started])
                self._operations.append(Wait(self._numbered(started)))
                self._end_step("TICK")

    def _end_step(self, text: str) -> None:
        self.steps.append(PlannedStep(text, self._operations))
        self._operations = []

    def _blocks_of(self, qubits: Iterable[int]) -> tuple[int, ...]:
        return tuple(sorted({qubit // self._k for qubit in qubits}))

    def _by_blocks(self, parts: list[_Part]) -> dict[tuple[int, ...], list[_Part]]:
        grouped = defaultdict(list)
        for part in parts:
            grouped[self._blocks_of(part.qubits)].append(part)
        return grouped

    def _numbered(self, blocks: Iterable[int]) -> tuple[int, ...]:
        return tuple(self._numbers[block] for block in blocks)

    def _correct(self, terms: Sequence[Term], results: tuple[int, ...] | None = None) -> None:
        for qubit, pauli in terms:
            block, place = divmod(qubit, self._k)
            correction = Correct([(self._numbers[block] * self._k + place, pauli)], results)
            if block in self._prepared:
                self._operations.append(correction)
            else:
                self._waiting[qubit].corrections.append(correction)

    # States and measurements.

    def _best_basis(self, terms: Iterable[Term]) -> tuple[ProductBasis, list[Term]]:
        """The one that has the most of these logical operators of one block, and those."""
        options = [
            (basis, [it for it in terms if (it[0] % self._k, it[1]) in basis.logicals])
            for basis in self._bases
        ]
        return max(options, key=lambda option: len(option[1]))

    def _need(self, blocks: Iterable[int]) -> None:
        """Prepare each of them that is not, as a step of its own."""
        for block in blocks:
            if block not in self._prepared:
                live = (it for it in self._named[block] if it in self._live)
                self._prepare(block, states := [(it, self._waiting[it].pauli) for it in live])
                self._end_step(_text(("R" + _SUFFIX[pauli], [it]) for it, pauli in states))

    def _prepare(self, block: int, states: list[Term]) -> None:
        basis, direct = self._best_basis(states)
        logicals = [(qubit % self._k, pauli) for qubit, pauli in direct]
        self._operations.append(Prepare(self._numbers[block], basis, logicals))
        self._prepared.add(block)
        self._started.add(block)
        for term in states:
            if term not in direct:
                self._project(term)
            self._operations += self._waiting[term[0]].corrections

    def _project(self, term: Term) -> None:
        """Measure the Pauli, and flip the qubit if that gave −1."""
        self._correct([(term[0], _PARTNER[term[1]])], (self._merge([term]),))

    def _reset(self, qubit: int, pauli: str) -> None:
        block = qubit // self._k
        self._started.add(block)
        if self._live.isdisjoint(self._named[block]):
            self._prepared.discard(block)
        if block not in self._prepared:
            self._waiting[qubit] = _Waiting(pauli)
        elif qubit in self._live_after:
            self._project((qubit, pauli))
            self._end_step(f"R{_SUFFIX[pauli]} {qubit}")

    def _merge(self, terms: Sequence[Term], result: int | None = None) -> int:
        """The blocks are put in the order of their Paulis, so that like products share a gadget."""
        parts = defaultdict[int, list[Term]](list)
        for qubit, pauli in sorted(terms):
            parts[qubit // self._k].append((qubit % self._k, pauli))
        blocks = sorted(parts, key=parts.__getitem__)
        placed = [
            (at * self._k + it, own) for at, block in enumerate(blocks) for it, own in parts[block]
        ]
        result = next(self._results) if result is None else result
        logical = Pauli.from_terms(len(blocks) * self._k, placed)
        self._operations.append(Merge(self._numbered(blocks), logical, result))
        return result

    def _measure(self, measurement: Measurement) -> None:
        self._correct(flip := _sign_flip(measurement.product))
        self._merge(measurement.product.terms, measurement.result)
        self._correct(flip)

    def _read(self, measurements: list[Measurement]) -> None:
        """Qubit by qubit as far as one basis goes, unless the block has other live qubits."""
        by_term = {it.product.terms[0]: it for it in measurements}
        block, read = measurements[0].qubits[0] // self._k, {qubit for qubit, _ in by_term}
        basis, direct = self._best_basis(by_term)
        if any(it in self._live_after and it not in read for it in self._named[block]):
            direct = []
        for term, measurement in by_term.items():
            if term in direct:
                self._correct(_sign_flip(measurement.product))
            else:
                self._measure(measurement)
        if not direct:
            return
        results = {(it % self._k, pauli): by_term[it, pauli].result for it, pauli in direct}
        self._operations.append(ReadOut(self._numbers[block], basis, results))
        self._prepared.remove(block)
        for (qubit, pauli), measurement in by_term.items():
            self._waiting[qubit] = _Waiting(pauli)
            self._correct([(qubit, _PARTNER[pauli])], (measurement.result,))
            self._correct(_sign_flip(measurement.product))

    # Gates.

    def _images(self, blocks: tuple[int, ...], gates: Iterable[Gate]) -> dict[int, Pauli]:
        """What they make of X and Z on each named qubit, counted within these blocks."""
        k, circuit = self._k, Circuit()
        places = {it: at * k + it % k for at, own in enumerate(blocks) for it in self._named[own]}
        for gate in gates:
            circuit.append(gate.name, [places[qubit] for qubit in gate.qubits])
        size = len(blocks) * k
        terms = [(place, pauli) for place in places.values() for pauli in "XZ"]
        images = conjugated(circuit, [Pauli.from_terms(size, [it]) for it in terms], size)
        rows = (2 * place + (pauli == "Z") for place, pauli in terms)
        return dict(zip(rows, images, strict=True))

    def _apply(self, blocks: tuple[int, ...], gates: Iterable[Gate]) -> bool:
        """Carry them out as one gate without measurements, if the code has it."""
        wanted = self._images(blocks, gates)
        if (physical := self._gates.with_images(wanted)) is None:
            return False
        qubits = [block * self._k + place for block in blocks for place in range(self._k)]
        self._correct(_mending(physical.action, wanted, qubits))
        self._operations.append(Apply(self._numbered(blocks), physical))
        return True

    def _run_gates(self, blocks: tuple[int, ...], gates: list[Gate]) -> None:
        if gates[0].name in _PAULI_GATES:
            self._correct([(it.qubits[0], it.name) for it in gates if "I" not in it.name])
            self._end_step(_text(gates))
            return
        self._need(blocks)
        if self._apply(blocks, gates):
            self._end_step(_text(gates))
            return
        for gate in gates:
            self._synthesise(gate)
            self._end_step(_text([gate]))

    def _run_together(self, moments: list[Moment], first: int) -> int:
        """Several instructions on one block can be one gate of the code, though the first is none.

        Returns the number of moments that were so carried out.
        """
        runs = list(itertools.islice(self._runs_in_one_block(moments, first), 4 * self._k**2))
        if self._k == 1 or len(runs) < 2 or runs[0][0].name in _PAULI_GATES:
            return 0
        blocks, best = self._blocks_of(runs[0][0].qubits), 0
        for count in range(1, len(runs) + 1):
            wanted = self._images(blocks, itertools.chain(*runs[:count]))
            if self._gates.with_images(wanted) is not None:
                best = count if count > 1 and not _is_pauli(wanted) else 0
                break
        if best:
            self._need(blocks)
            self._apply(blocks, gates := list(itertools.chain(*runs[:best])))
            self._end_step(_text(gates))
        return best

    def _runs_in_one_block(self, moments: list[Moment], first: int) -> Iterator[list[Gate]]:
        blocks = set[int]()
        for index in range(first, len(moments)):
            if not isinstance(moment := moments[index], Gates):
                return
            blocks.update(qubit // self._k for gate in moment.gates for qubit in gate.qubits)
            if len(blocks) > 1:
                return
            yield moment.gates

    def _direct_moves(self, qubits: tuple[int, ...]) -> Iterator[words.Direct]:
        singles: list[tuple[int, ...]] = [(place,) for place in range(len(qubits))]
        options = list(itertools.product(words.ONE_QUBIT_GATES, singles))
        if len(qubits) == 2:
            options += [(name, (0, 1)) for name in words.TWO_QUBIT_GATES]
        for name, places in options:
            gate = Gate(name, tuple(qubits[place] for place in places))
            found = self._gates.with_images(self._images(self._blocks_of(gate.qubits), [gate]))
            if found is not None:
                yield words.Direct(name, places, 1 if found.permutation is None else 2)

    def _synthesise(self, gate: Gate) -> None:
        target, qubits = Clifford.from_gate(gate.name), gate.qubits
        word = words.cheapest_word(target, tuple(self._direct_moves(qubits)))
        whole = Clifford.identity(target.n)
        for move in word:
            whole = whole.then(words.clifford_of(move, target.n))
        self._correct(_mending(whole, dict(enumerate(images_of(target))), qubits))
        for move in word:
            match move:
                case words.Direct(name, places):
                    part = Gate(name, tuple(qubits[place] for place in places))
                    self._apply(self._blocks_of(part.qubits), [part])
                case words.Turn(pauli):
                    self._turn([(qubits[place], own) for place, own in pauli.terms])
                case words.Controlled(name):
                    self._control(*zip(qubits, CONTROLLED_GATES[name], strict=True))

    def _start_helper(self, pauli: str) -> None:
        self.blocks, self._waiting[self._helper] = len(self._numbers), _Waiting(pauli)
        self._prepare(self._helper // self._k, [(self._helper, pauli)])

    def _read_helper(self, pauli: str) -> int:
        result = next(self._results)
        self._read([Measurement(Product(((self._helper, pauli),)), result)])
        return result

    def _turn(self, terms: list[Term]) -> None:
        """Measuring PY on a helper in |0>, and then its X, gives exp(±iπP/4)."""
        self._start_helper("Z")
        joint = self._merge([*terms, (self._helper, "Y")])
        self._correct(terms, (joint, self._read_helper("X")))

    def _control(self, *terms: Term) -> None:
        """As CX by lattice surgery (Horsman et al., arXiv:1111.4022), for any two Paulis."""
        control, target = sorted(terms, key=lambda term: "ZYX".index(term[1]))
        self._start_helper("X")
        first = self._merge([control, (self._helper, "Z")])
        second = self._merge([(self._helper, "X"), target])
        self._correct([target], (first, self._read_helper("Z")))
        self._correct([control], (second,))


def _readout_text(measurement: Measurement) -> tuple[str, list[str]]:
    ((qubit, pauli),) = measurement.product.terms
    return "M" + _SUFFIX[pauli], [f"!{qubit}" if measurement.product.inverted else str(qubit)]


def _sign_flip(product: Product) -> list[Term]:
    """Between two of this Pauli, measuring a product without its minus sign measures it with."""
    qubit, pauli = product.terms[0]
    return [(qubit, _PARTNER[pauli])] if product.inverted else []


def _mending(action: Clifford, wanted: dict[int, Pauli], qubits: Sequence[int]) -> list[Term]:
    """The Paulis to apply first, so that X0, Z0, X1 and so on get the wanted signs too."""
    own = images_of(action)
    return [(qubits[row // 2], "ZX"[row % 2]) for row, it in wanted.items() if own[row] != it]


def _is_pauli(images: dict[int, Pauli]) -> bool:
    return all(it.terms == [(row // 2, "XZ"[row % 2])] for row, it in images.items())
