"""A circuit on logical qubits, checked, and cut into moments."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from qeckit.circuits.circuit import Circuit, unrolled_size
from qeckit.circuits.decomposition import products_of, rotation_as_gates
from qeckit.circuits.instruction import FEEDBACK, Instruction, Kind, Product, Record, Shape, Sweep
from qeckit.circuits.program import lower
from qeckit.circuits.unitary import as_clifford_gate
from qeckit.detectors.parities import find_parities
from qeckit.detectors.span import Span
from qeckit.support.errors import QecKitError, shorten

MOST_OPERATIONS = 200_000


class Gate(NamedTuple):
    """A one- or two-qubit Clifford gate."""

    name: str
    qubits: tuple[int, ...]


class Measurement(NamedTuple):
    """`result` is its place in the program's record."""

    product: Product
    result: int

    @property
    def qubits(self) -> tuple[int, ...]:
        """Those of the product."""
        return tuple(qubit for qubit, _ in self.product.terms)


class Gates(NamedTuple):
    """Those of one instruction, on different qubits."""

    gates: list[Gate]


class Readouts(NamedTuple):
    """Consecutive measurements of single qubits, all different. They may end a block."""

    measurements: list[Measurement]


class Reset(NamedTuple):
    """To the +1 eigenstate of a Pauli."""

    qubit: int
    pauli: str


class Feedback(NamedTuple):
    """A Pauli that is applied if a result is 1."""

    result: int
    qubit: int
    pauli: str


class Tick(NamedTuple):
    """One more round on every live block."""


Moment = Gates | Readouts | Measurement | Reset | Feedback | Tick


def _qubits_needed(moment: Moment) -> set[int]:
    match moment:
        case Gates(parts) | Readouts(parts):
            return {qubit for part in parts for qubit in part.qubits}
        case Measurement():
            return set(moment.qubits)
        case Feedback():
            return {moment.qubit}
    return set()


def _refusal(item: Instruction, reason: str) -> QecKitError:
    return QecKitError(f"'{shorten(item)}' in the logical program {reason}.")


def _in_plain_gates(item: Instruction, position: int) -> list[Instruction]:
    if item.operation.kind is Kind.MATRIX:
        item = as_clifford_gate(item, position, "it cannot be compiled. Replace it or leave it out")
    if item.operation.kind is Kind.NOISE or (item.operation.records and any(item.arguments)):
        raise _refusal(item, "is noise. Leave it out, and give the physical noise with `noise`")
    if any(isinstance(target, Sweep) for target in item.targets):
        raise _refusal(item, "has a sweep bit. Write a program for each of its values")
    if item.name == "OBSERVABLE_INCLUDE" and item.qubits:
        raise _refusal(item, "includes a Pauli. Measure it, and include the result")
    if item.operation.kind is Kind.PAULI_ROTATION:
        return rotation_as_gates(item)
    if not item.condition:
        return [item]
    if (feedback := item.as_feedback()) is None:
        raise _refusal(item, "has a condition. Only a Pauli may depend on a result, and on one")
    return feedback


class Program:
    """`detectors` and `observables` are sets of its results. `constants` are those of no qubit.

    A qubit is *live* where its state still matters: before any use of it but a reset.
    """

    def __init__(self, circuit: Circuit, name: str) -> None:
        if (size := unrolled_size(circuit)) > MOST_OPERATIONS:
            raise QecKitError(
                f"The logical program has {size:,} operations with REPEAT expanded, and at most "
                f"{MOST_OPERATIONS:,} can be compiled. Repeat less often."
            )
        self.circuit, self.name, self.results = circuit, name, 0
        self.moments: list[Moment] = []
        self.constants: dict[int, bool] = {}
        self.detectors: list[frozenset[int]] = []
        self.observables = defaultdict[int, frozenset[int]](frozenset)
        for position, line in enumerate(circuit.instructions(), 1):
            for item in _in_plain_gates(line, position):
                self._read(item)
        resets = {it.qubit for it in self.moments if isinstance(it, Reset)}
        self.qubits = sorted(resets.union(*map(_qubits_needed, self.moments)))
        if not self.qubits:
            raise QecKitError(
                "The logical program acts on no qubit. Give it instructions such as 'R 0' and "
                "'M 0', on lines of their own."
            )
        if not self.observables:
            self.observables.update(enumerate(self._deterministic_parities()))

    def _result_at(self, item: Instruction, offset: int) -> int:
        if self.results + offset < 0:
            raise _refusal(item, "reads a result from before the first. rec[-1] is the latest")
        return self.results + offset

    def _read(self, item: Instruction) -> None:
        operation = item.operation
        if operation.kind is Kind.GATE:
            self._read_gates(item)
        elif operation.kind is Kind.ANNOTATION:
            self._read_annotation(item)
        elif operation.resets and len(set(item.qubits)) < len(item.qubits):
            for target in item.targets:
                self._read(Instruction(item.name, (target,)))
        else:
            for product in products_of(item) if operation.records else ():
                self._read_measurement(product, operation.shape is Shape.QUBITS)
            if operation.resets:
                self.moments += (Reset(qubit, operation.basis) for qubit in item.qubits)

    def _read_gates(self, item: Instruction) -> None:
        gates, used = list[Gate](), set[int]()
        for group in item.groups():
            qubits = tuple(it for it in group if isinstance(it, int))
            if len(qubits) < len(group):
                self.moments += self._feedback(item, group, qubits)
                gates = []
                continue
            if not gates or not used.isdisjoint(qubits):
                self.moments.append(Gates(gates := []))
                used = set()
            gates.append(Gate(item.name, qubits))
            used.update(qubits)

    def _feedback(
        self, item: Instruction, group: tuple[object, ...], qubits: tuple[int, ...]
    ) -> Iterator[Feedback]:
        for place, control in enumerate(group):
            if isinstance(control, Record) and qubits:
                result = self._result_at(item, control.offset)
                yield Feedback(result, qubits[0], FEEDBACK[item.name][place])

    def _read_measurement(self, product: Product, is_of_one_qubit: bool) -> None:
        measurement, last = Measurement(product, self.results), self.moments[-1:]
        self.results += 1
        if not product.terms:
            self.constants[measurement.result] = product.inverted
        elif not is_of_one_qubit:
            self.moments.append(measurement)
        elif last and isinstance(last[0], Readouts) and _is_apart(last[0], measurement):
            last[0].measurements.append(measurement)
        else:
            self.moments.append(Readouts([measurement]))

    def _read_annotation(self, item: Instruction) -> None:
        results = frozenset[int]()
        for offset in item.offsets:
            results ^= {self._result_at(item, offset)}
        if item.name == "TICK":
            self.moments.append(Tick())
        elif item.name == "DETECTOR":
            self.detectors.append(results)
        elif item.name == "OBSERVABLE_INCLUDE":
            self.observables[int(item.arguments[0])] ^= results

    def _deterministic_parities(self) -> list[frozenset[int]]:
        """A basis of those that are no sum of its detectors, or of constants."""
        lines = enumerate(self.circuit.instructions(), 1)
        plain = Circuit(item for place, line in lines for item in _in_plain_gates(line, place))
        span = Span([*self.detectors, *(frozenset([it]) for it in self.constants)])
        found = (it.results for it in find_parities(lower(plain)).found)
        return list(filter(span.add, sorted(found, key=lambda it: (max(it), len(it)))))

    def live_qubits(self) -> list[frozenset[int]]:
        """Those before each moment, and after the last."""
        backwards = [frozenset[int]()]
        for moment in reversed(self.moments):
            live = backwards[-1]
            if isinstance(moment, Reset):
                live -= {moment.qubit}
            elif not live >= (needed := _qubits_needed(moment)):
                live |= needed
            backwards.append(live)
        return backwards[::-1]


def _is_apart(readouts: Readouts, measurement: Measurement) -> bool:
    return all(other.qubits != measurement.qubits for other in readouts.measurements)
