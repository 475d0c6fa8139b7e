"""A circuit as columns of symbols on wires, before anything is drawn."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from qeckit.algebra.non_clifford import MATRIX_GATES
from qeckit.circuits.circuit import Circuit, Repeat, check_unrolled_size
from qeckit.circuits.instruction import Instruction
from qeckit.circuits.layers import CONTROLLED_GATES
from qeckit.circuits.operations import CHANNELS, Kind
from qeckit.circuits.targets import Inverted, Product, Record, Target, qubits_of
from qeckit.support.errors import QecKitError

MAX_DRAWN_QUBITS = 100
MAX_DRAWN_GATES = 2000
DOT, CROSS, PLUS = "•", "×", "⊕"


class Gate(NamedTuple):
    """A label or symbol for each qubit, joined by a line, and a remark to print above."""

    labels: dict[int, str]
    kind: Kind
    remark: str = ""

    @property
    def span(self) -> range:
        """The wires that its line crosses."""
        return range(min(self.labels), max(self.labels) + 1)


class Column(NamedTuple):
    """Gates whose lines do not overlap, or else a divider across all wires with its caption."""

    gates: list[Gate]
    divider: str | None = None


def _name(item: Instruction) -> str:
    name = {"UNITARY": "U", "KRAUS": "K"}.get(item.name, item.name).replace("_DAG", "†")
    name = name.replace("SQRT_", "√").replace("ROT_", "R_").replace("_ERROR", "")
    values = () if item.matrices else item.arguments
    shown = ", ".join(f"{value:.3g}" for value in values) if len(values) <= 3 else "…"
    return f"{name}({shown})" if values else name


def _labels(item: Instruction, group: tuple[Target, ...]) -> dict[int, str]:
    """A control is a dot. If a measurement result is the control, the target gets its Pauli."""
    name, qubits = _name(item), [qubit for target in group for qubit in qubits_of(target)]
    if isinstance(product := group[0], Product):
        head = f"!{name}" if product.inverted else name
        return {qubit: f"{head}:{pauli}" for qubit, pauli in product.simplified().terms}
    if paulis := CONTROLLED_GATES.get(item.name):
        symbols = {"Z": DOT, "X": PLUS} if len(qubits) == 2 else {}
        pairs = zip(group, paulis, strict=True)
        return {it: symbols.get(pauli, pauli) for it, pauli in pairs if isinstance(it, int)}
    controls = MATRIX_GATES[item.name].controls if item.name in MATRIX_GATES else 0
    name = name[controls:]
    if item.name == "UNITARY":
        controls = int(sum(item.arguments))
    if controls:
        name = {"X": PLUS, "Z": DOT}.get(name, name)
    if name == "SWAP":
        name = CROSS
    elif any(isinstance(target, Inverted) for target in group):
        name = f"!{name}"
    return {qubit: DOT if place < controls else name for place, qubit in enumerate(qubits)}


class _Layout:
    """Each gate takes the first column in which its wires are free and its inputs are known."""

    def __init__(self, circuit: Circuit, noise: bool) -> None:
        self.columns: list[Column] = []
        self._free, self._noise, self._gates = [0] * circuit.num_qubits, noise, 0
        self._measured_in: list[int] = []
        # Results are numbered only if a gate depends on one, and then blocks are written out.
        self._has_feedback = any(
            item.offsets and item.operation.kind is not Kind.ANNOTATION
            for item in circuit.instructions(unroll=False)
        )
        if self._has_feedback:
            check_unrolled_size(circuit, 100 * MAX_DRAWN_GATES)
        self._add(Circuit(circuit.instructions()) if self._has_feedback else circuit)

    def _divide(self, caption: str | None) -> None:
        self.columns += [] if caption is None else [Column([], caption)]
        self._free = [len(self.columns)] * len(self._free)

    def _add(self, circuit: Circuit) -> None:
        for item in circuit:
            if isinstance(item, Repeat):
                self._divide(f"repeat {item.count:,}×")
                self._add(item.body)
                self._divide("end")
            elif item.name == "TICK":
                self._divide(None)
            elif item.operation.kind is not Kind.ANNOTATION:
                for gate, inputs in self._gates_of(item):
                    column = self._place(gate, inputs) if gate.labels else 0
                    self._measured_in += [column] * item.operation.records

    def _gates_of(self, item: Instruction) -> Iterator[tuple[Gate, list[int]]]:
        kind = Kind.NOISE if item.name in CHANNELS else item.operation.kind
        is_hidden = item.name == "MPAD" or (kind is Kind.NOISE and not self._noise)
        if kind is Kind.MEASUREMENT and not self._noise:
            item = Instruction(item.name, item.targets)
        for group in item.groups():
            count = len(self._measured_in)
            tests = [*item.condition, *((it.offset, 1) for it in group if isinstance(it, Record))]
            if any(count + offset < 0 for offset, _ in tests):
                raise QecKitError(f"'{item}' reads further back than the first result. Correct it.")
            remark = ", ".join(f"m{count + offset}={value:d}" for offset, value in tests)
            if item.operation.records and self._has_feedback:
                remark = f"m{count}"
            elif not item.is_plain and kind is Kind.GATE and len(set(map(type, group))) > 1:
                remark = remark or next(str(it) for it in group if not isinstance(it, int))
            labels = {} if is_hidden else _labels(item, group)
            yield Gate(labels, kind, remark), [count + offset for offset, _ in tests]

    def _place(self, gate: Gate, inputs: list[int]) -> int:
        self._gates += 1
        if self._gates > MAX_DRAWN_GATES:
            raise _too_large(f"over {MAX_DRAWN_GATES:,} gates")
        waits = [self._measured_in[index] + 1 for index in inputs]
        column = max([self._free[wire] for wire in gate.span] + waits)
        self.columns += [Column([]) for _ in range(len(self.columns), column + 1)]
        self.columns[column].gates.append(gate)
        for wire in gate.span:
            self._free[wire] = column + 1
        return column


def _too_large(what: str) -> QecKitError:
    return QecKitError(
        f"The circuit has {what}, and at most {MAX_DRAWN_QUBITS} qubits and {MAX_DRAWN_GATES:,} "
        "gates can be plotted. Draw fewer rounds, or write a .svg file with save_circuit."
    )


def columns_of(circuit: Circuit, noise: bool) -> list[Column]:
    """The gates from left to right, with each repeated block once."""
    if circuit.num_qubits > MAX_DRAWN_QUBITS:
        raise _too_large(f"{circuit.num_qubits:,} qubits")
    return _Layout(circuit, noise).columns
