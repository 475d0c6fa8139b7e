"""Every instruction that a circuit may hold, and the targets and arguments that each takes."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

from qeckit.algebra.gates import GATES
from qeckit.algebra.non_clifford import MATRIX_GATES


class Kind(Enum):
    """What an operation does."""

    GATE = auto()
    MATRIX = auto()  # a gate or channel that need not be Clifford
    PAULI_ROTATION = auto()
    MEASUREMENT = auto()
    RESET = auto()
    NOISE = auto()
    ANNOTATION = auto()


class Shape(Enum):
    """How an operation's targets are grouped. The value says so in an error message."""

    QUBITS = "qubits, such as 0 1"
    PAIRS = "pairs of different qubits, such as 0 1"
    TRIPLES = "triples of different qubits, such as 0 1 2"
    PRODUCTS = "Pauli products, such as X0*Z1"
    RECORDS = "earlier measurements, such as rec[-1]"
    BITS = "the values 0 and 1"
    NOTHING = "no targets"


class Operation(NamedTuple):
    """One name of the circuit format."""

    name: str
    kind: Kind
    shape: Shape
    arguments: range = range(1)
    basis: str = ""
    resets: bool = False
    records: bool = False

    @property
    def group_size(self) -> int:
        """The number of targets that one application takes."""
        return {Shape.PAIRS: 2, Shape.TRIPLES: 3}.get(self.shape, 1)


def _exactly(count: int) -> range:
    return range(count, count + 1)


def _operations() -> list[Operation]:
    optional, any_number = range(2), range(256)
    shapes = {1: Shape.QUBITS, 2: Shape.PAIRS, 3: Shape.TRIPLES}
    table = [Operation(name, Kind.GATE, shapes[gate.qubits]) for name, gate in GATES.items()]
    for name, gate in MATRIX_GATES.items():
        table.append(Operation(name, Kind.MATRIX, shapes[gate.qubits], _exactly(gate.arguments)))
    measure = Operation("", Kind.MEASUREMENT, Shape.QUBITS, optional, records=True)
    for basis, suffix in (("X", "X"), ("Y", "Y"), ("Z", "")):
        table += [
            measure._replace(name="M" + suffix, basis=basis),
            measure._replace(name="MR" + suffix, basis=basis, resets=True),
            measure._replace(name="M" + 2 * basis, basis=basis, shape=Shape.PAIRS),
            Operation("R" + suffix, Kind.RESET, Shape.QUBITS, basis=basis, resets=True),
            Operation(basis + "_ERROR", Kind.NOISE, Shape.QUBITS, _exactly(1), basis),
        ]
    return [
        *table,
        measure._replace(name="MPP", shape=Shape.PRODUCTS),
        measure._replace(name="MPAD", shape=Shape.BITS),
        Operation("UNITARY", Kind.MATRIX, Shape.QUBITS, optional),
        Operation("KRAUS", Kind.MATRIX, Shape.QUBITS),
        Operation("SPP", Kind.PAULI_ROTATION, Shape.PRODUCTS),
        Operation("SPP_DAG", Kind.PAULI_ROTATION, Shape.PRODUCTS),
        Operation("DEPOLARIZE1", Kind.NOISE, Shape.QUBITS, _exactly(1)),
        Operation("DEPOLARIZE2", Kind.NOISE, Shape.PAIRS, _exactly(1)),
        Operation("PAULI_CHANNEL_1", Kind.NOISE, Shape.QUBITS, _exactly(3)),
        Operation("PAULI_CHANNEL_2", Kind.NOISE, Shape.PAIRS, _exactly(15)),
        Operation("HERALDED_ERASE", Kind.NOISE, Shape.QUBITS, _exactly(1), records=True),
        Operation("HERALDED_PAULI_CHANNEL_1", Kind.NOISE, Shape.QUBITS, _exactly(4), records=True),
        Operation("E", Kind.NOISE, Shape.PRODUCTS, _exactly(1)),
        Operation("ELSE_CORRELATED_ERROR", Kind.NOISE, Shape.PRODUCTS, _exactly(1)),
        Operation("I_ERROR", Kind.NOISE, Shape.QUBITS, any_number),
        Operation("II_ERROR", Kind.NOISE, Shape.PAIRS, any_number),
        Operation("DETECTOR", Kind.ANNOTATION, Shape.RECORDS, any_number),
        Operation("OBSERVABLE_INCLUDE", Kind.ANNOTATION, Shape.RECORDS, _exactly(1)),
        Operation("QUBIT_COORDS", Kind.ANNOTATION, Shape.QUBITS, any_number),
        Operation("SHIFT_COORDS", Kind.ANNOTATION, Shape.NOTHING, any_number),
        Operation("TICK", Kind.ANNOTATION, Shape.NOTHING),
    ]


OPERATIONS = {operation.name: operation for operation in _operations()}
CHANNELS = ("KRAUS", "AMPLITUDE_DAMP")
ALIASES = {alias: name for name, gate in GATES.items() for alias in gate.aliases} | {
    "MZ": "M",
    "MRZ": "MR",
    "RZ": "R",
    "TOFFOLI": "CCX",
    "CORRELATED_ERROR": "E",
}

# For each gate with a Z-basis control, which a classical bit may replace: the control's position
# in a pair, and the Pauli that the other qubit then gets.
FEEDBACK = {
    "CX": {0: "X"},
    "CY": {0: "Y"},
    "CZ": {0: "Z", 1: "Z"},
    "XCZ": {1: "X"},
    "YCZ": {1: "Y"},
}
