"""A circuit as flat arrays of a few primitive operations, for the kernels to run.

A *slot* is something that a fault can flip: 2q is X on qubit q, 2q + 1 is Z on it, and a
negative number is the measurement result at that offset.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qeckit.algebra.gates import GATES
from qeckit.algebra.pauli import LETTERS
from qeckit.algebra.sparse import starts_of
from qeckit.circuits.circuit import Circuit, Repeat, check_unrolled_size
from qeckit.circuits.decomposition import channel_outcomes, products_of, rotation_as_gates
from qeckit.circuits.instruction import FEEDBACK, Instruction, Kind, Product, Record, Shape, Target
from qeckit.circuits.unitary import as_clifford_gate
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError

# Primitives. Their targets are: qubits; terms (three times); SIZE slots a location;
# (record offset, slot) pairs; slots (twice); nothing.
GATE, MEASURE, RESET, MEASURE_RESET, CHANNEL, CONTROLLED_FLIP, DETECTOR, OBSERVABLE, TICK = range(9)

# Columns of `operations`. FIRST:LAST is a range of `targets`, and so is LAST:CONDITION_LAST,
# which holds (record offset, value) pairs. TABLE_FIRST:TABLE_LAST is a range of `steps` for a
# gate and of outcomes for a channel. EXTRA is where the inverse gate's steps end, the index of
# an observable, or a channel's part in a chain of correlated errors.
COLUMNS = 8
CODE, FIRST, LAST, CONDITION_LAST, SIZE, TABLE_FIRST, TABLE_LAST, EXTRA = range(COLUMNS)
STARTS_CHAIN, RESUMES_CHAIN = 1, 2

# A term of a Pauli product is qubit << QUBIT_SHIFT with these flags.
HAS_X, HAS_Z, ENDS_PRODUCT, NEGATES = 1, 2, 4, 8
QUBIT_SHIFT = 4

Outcomes = tuple[tuple[tuple[int, ...], float], ...]


class Tables(NamedTuple):
    """What the kernels read. An outcome flips some of its location's slots, named by position."""

    operations: Array
    targets: Array
    steps: Array
    probabilities: Array
    outcome_starts: Array
    outcome_positions: Array


@dataclass(frozen=True)
class Program:
    """The tables, the order in which their operations run, and the instruction behind each."""

    tables: Tables
    order: Array
    sources: list[Instruction]
    lookback: int

    def check_history(self, available: int) -> None:
        """Refuse a circuit that reads a result from before the first."""
        if self.lookback > available:
            raise QecKitError(
                f"The circuit reads {self.lookback - available} measurement result(s) further "
                "back than its first. Correct the offset in rec[...]: -1 is the latest result."
            )


def lower(circuit: Circuit) -> Program:
    """Translate a circuit. A repeated block is stored once, and listed often in the order."""
    check_unrolled_size(circuit)
    return _Lowering().program(circuit)


def _slots(terms: Iterable[tuple[int, str]]) -> list[int]:
    halves = {"I": (), "X": (0,), "Z": (1,), "Y": (0, 1)}
    return [2 * qubit + half for qubit, pauli in terms for half in halves[pauli]]


def _target_slots(targets: Iterable[Target]) -> list[int]:
    slots = []
    for target in targets:
        if isinstance(target, Record):
            slots.append(target.offset)
        elif isinstance(target, Product):
            slots += _slots(target.terms)
    return slots


def encode_product(product: Product) -> list[int]:
    """The terms of a simplified product. The identity is one term with no Pauli."""
    terms = [qubit << QUBIT_SHIFT | LETTERS.index(pauli) for qubit, pauli in product.terms] or [0]
    terms[-1] |= ENDS_PRODUCT
    if product.inverted:
        terms[-1] |= NEGATES
    return terms


class _Lowering:
    def __init__(self) -> None:
        self.operations: list[list[int]] = []
        self.sources: list[Instruction] = []
        self.targets: list[int] = []
        self.steps: list[tuple[int, int, int]] = []
        self.outcomes: list[tuple[tuple[int, ...], float]] = []
        self.table_ranges: dict[object, tuple[int, ...]] = {}
        self.measured = self.lookback = self.position = 0

    def program(self, circuit: Circuit) -> Program:
        order = self.block(circuit)
        tables = Tables(
            np.array(self.operations, np.int64).reshape(-1, COLUMNS),
            np.array(self.targets, np.int32),
            np.array(self.steps, np.int32).reshape(-1, 3),
            np.array([probability for _, probability in self.outcomes], np.float64),
            starts_of([len(positions) for positions, _ in self.outcomes]),
            np.array([item for positions, _ in self.outcomes for item in positions], np.int32),
        )
        return Program(tables, order, self.sources, self.lookback)

    def block(self, circuit: Circuit) -> Array:
        parts, first = [], len(self.operations)
        chain: list[Instruction] = []
        for item in circuit:
            self.position += isinstance(item, Instruction)
            name = item.name if isinstance(item, Instruction) else ""
            if name != "ELSE_CORRELATED_ERROR":
                self.correlated_errors(chain)
                chain = []
            if isinstance(item, Repeat):
                parts.append(np.arange(first, len(self.operations), dtype=np.int32))
                parts.append(np.tile(self.block(item.body), item.count))
                self.measured += (item.count - 1) * item.body.num_measurements
                first = len(self.operations)
            elif name in ("E", "ELSE_CORRELATED_ERROR"):
                chain.append(item)
            else:
                self.lookback = max(self.lookback, -min(item.offsets, default=0) - self.measured)
                self.instruction(item)
                self.measured += item.num_measurements
        self.correlated_errors(chain)
        return np.concatenate([*parts, np.arange(first, len(self.operations), dtype=np.int32)])

    def emit(
        self,
        code: int,
        source: Instruction,
        targets: Iterable[int],
        size: int = 1,
        table: Sequence[int] = (0, 0, 0),
    ) -> None:
        first = len(self.targets)
        self.targets.extend(targets)
        last = len(self.targets)
        self.targets.extend(item for test in source.condition for item in test)
        self.operations.append([code, first, last, len(self.targets), size, *table])
        self.sources.append(source)

    def instruction(self, source: Instruction) -> None:
        kind = source.operation.kind
        if kind is Kind.GATE:
            self.gate(source)
        elif kind is Kind.MATRIX:
            self.gate(as_clifford_gate(source, self.position))
        elif kind is Kind.PAULI_ROTATION:
            for gate in rotation_as_gates(source):
                self.gate(gate)
        elif kind in (Kind.MEASUREMENT, Kind.RESET):
            self.collapse(source)
        elif kind is Kind.NOISE:
            self.noise(source)
        elif source.name == "DETECTOR":
            self.emit(DETECTOR, source, _target_slots(source.targets))
        elif source.name == "OBSERVABLE_INCLUDE":
            index = int(source.arguments[0])
            self.emit(OBSERVABLE, source, _target_slots(source.targets), table=(0, 0, index))
        elif source.name == "TICK":
            self.emit(TICK, source, ())

    def gate(self, source: Instruction) -> None:
        for part in source.as_feedback() or [source]:
            if part.is_plain:
                self.plain_gate(part, part.qubits)
                continue
            for group in part.groups():
                qubits = [target for target in group if isinstance(target, int)]
                if len(qubits) == 2:
                    self.plain_gate(part, qubits)
                for place, control in enumerate(group):
                    if qubits and isinstance(control, Record):
                        slots = _slots([(qubits[0], FEEDBACK[part.name][place])])
                        pairs = [item for slot in slots for item in (control.offset, slot)]
                        self.emit(CONTROLLED_FLIP, part, pairs, 2)

    def plain_gate(self, source: Instruction, qubits: Iterable[int]) -> None:
        gate = GATES[source.name]
        if gate.name not in self.table_ranges:
            first = len(self.steps)
            self.steps += gate.steps + GATES[gate.inverse].steps
            self.table_ranges[gate.name] = first, first + len(gate.steps), len(self.steps)
        self.emit(GATE, source, qubits, gate.qubits, self.table_ranges[gate.name])

    def collapse(self, source: Instruction) -> None:
        operation = source.operation
        if source.is_plain and operation.shape is Shape.QUBITS:
            flags = LETTERS.index(operation.basis) | ENDS_PRODUCT
            terms = [qubit << QUBIT_SHIFT | flags for qubit in source.qubits]
        else:
            terms = [term for product in products_of(source) for term in encode_product(product)]
        if not operation.records:
            self.emit(RESET, source, terms)
            return
        self.emit(MEASURE_RESET if operation.resets else MEASURE, source, terms)
        misread = (((0,), source.arguments[0]),) if source.arguments else ()
        self.channel(source, range(-source.num_measurements, 0), 1, misread)

    def noise(self, source: Instruction) -> None:
        outcomes = [(_slots(enumerate(paulis)), p) for paulis, p in channel_outcomes(source)]
        qubits = np.array(source.qubits, np.int64)
        columns = [2 * qubits, 2 * qubits + 1]
        size = 2 * source.operation.group_size
        if source.operation.records:
            # Stim accepts `!` on a herald's target, and ignores it.
            self.emit(MEASURE, source, [ENDS_PRODUCT] * len(qubits))
            columns.append(np.arange(-len(qubits), 0))
            outcomes, size = [([*positions, 2], p) for positions, p in outcomes], 3
        slots = np.stack(columns, axis=1).ravel().tolist()
        self.channel(source, slots, size, tuple((tuple(flips), p) for flips, p in outcomes))

    def correlated_errors(self, chain: list[Instruction]) -> None:
        """E and the ELSE_CORRELATED_ERRORs after it are one location."""
        if not chain:
            return
        slots: list[int] = []
        outcomes, remaining = [], 1.0
        for link in chain:
            first = len(slots)
            slots += _target_slots(link.targets)
            outcomes.append((tuple(range(first, len(slots))), remaining * link.arguments[0]))
            remaining *= 1 - link.arguments[0]
        part = STARTS_CHAIN if chain[0].name == "E" else RESUMES_CHAIN
        self.channel(chain[0], slots or [0], len(slots) or 1, tuple(outcomes), part)

    def channel(
        self,
        source: Instruction,
        slots: Iterable[int],
        size: int,
        outcomes: Outcomes,
        part: int = 0,
    ) -> None:
        outcomes = tuple(outcome for outcome in outcomes if outcome[1] > 0)
        if outcomes not in self.table_ranges:
            self.table_ranges[outcomes] = len(self.outcomes), len(self.outcomes) + len(outcomes)
            self.outcomes += outcomes
        if outcomes or part:
            self.emit(CHANNEL, source, slots, size, (*self.table_ranges[outcomes], part))
