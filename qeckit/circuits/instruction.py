"""One checked line of a circuit: its operation, and the targets and arguments that it takes."""

from __future__ import annotations

import math
import numbers
import operator
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qeckit.algebra.gates import GATES, MATRIX_GATES
from qeckit.algebra.pauli import Pauli
from qeckit.support.errors import QecKitError, check_integer, check_probability, shorten


@dataclass(frozen=True, slots=True)
class Record:
    """An earlier measurement result: offset -1 is the latest."""

    offset: int

    def __str__(self) -> str:
        return f"rec[{self.offset}]"


@dataclass(frozen=True, slots=True)
class Sweep:
    """A configuration bit of Stim's. It is 0, but for recorded shots that come with their own."""

    bit: int

    def __str__(self) -> str:
        return f"sweep[{self.bit}]"


@dataclass(frozen=True, slots=True)
class Inverted:
    """A qubit whose measurement result is recorded flipped."""

    qubit: int

    def __str__(self) -> str:
        return f"!{self.qubit}"


@dataclass(frozen=True, slots=True)
class Product:
    """A product of (qubit, Pauli) terms, negated if `inverted`."""

    terms: tuple[tuple[int, str], ...]
    inverted: bool = False

    def __str__(self) -> str:
        text = "*".join(f"{pauli}{qubit}" for qubit, pauli in self.terms)
        return f"!{text}" if self.inverted else text

    def simplified(self) -> Product:
        """The same operator with at most one term a qubit."""
        qubits = sorted({qubit for qubit, _ in self.terms})
        if len(qubits) == len(self.terms):
            return self
        local = [(qubits.index(qubit), letter) for qubit, letter in self.terms]
        pauli = Pauli.from_terms(len(qubits), local)
        if pauli.phase % 2:
            raise QecKitError(f"{shorten(self)} is not Hermitian. Name each qubit once.")
        terms = tuple((qubits[index], letter) for index, letter in pauli.terms)
        return Product(terms, self.inverted != (pauli.phase == 2))


Target = int | Record | Sweep | Inverted | Product

_NUMBERED = re.compile(r"(rec\[-|sweep\[|!|)([0-9]{1,9})(\]?)")
_FACTOR = re.compile(r"(!?)([XYZ])([0-9]{1,9})", re.IGNORECASE)


def as_target(value: object) -> Target:
    """Accept a target, a Pauli, or Stim's spelling: `3`, `!3`, `rec[-1]`, `X0*Z1`."""
    if isinstance(value, int | numbers.Integral):
        return int(value)
    if isinstance(value, Record | Sweep | Inverted | Product):
        return value
    if isinstance(value, Pauli) and value.phase % 2 == 0:
        # The format has no word for the identity, but has one for X0 times X0.
        return Product(tuple(value.terms) or ((0, "X"), (0, "X")), value.phase == 2)
    text = value if isinstance(value, str) else ""
    if match := _NUMBERED.fullmatch(text):
        number = int(match[2])
        spellings: dict[str, Target] = {
            "": number,
            "!": Inverted(number),
            "rec[-]": Record(-number),
            "sweep[]": Sweep(number),
        }
        if match[1] + match[3] in spellings:
            return spellings[match[1] + match[3]]
    factors = [match for part in text.split("*") if (match := _FACTOR.fullmatch(part))]
    if len(factors) == text.count("*") + 1:
        terms = tuple((int(factor[3]), factor[2].upper()) for factor in factors)
        return Product(terms, text.count("!") % 2 == 1)
    raise QecKitError(
        f"{shorten(repr(value))} is not a target. Give a qubit number, an earlier result such as "
        "'rec[-1]', or a Hermitian Pauli product such as 'X0*Z1'."
    )


def qubits_of(target: Target) -> tuple[int, ...]:
    """The qubits that a target names."""
    if isinstance(target, int):
        return (target,)
    if isinstance(target, Inverted):
        return (target.qubit,)
    if isinstance(target, Product):
        return tuple(qubit for qubit, _ in target.terms)
    return ()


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
        if self.shape is Shape.PAIRS:
            return 2
        return 3 if self.shape is Shape.TRIPLES else 1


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


MAX_CIRCUIT_QUBITS = 1_000_000
MAX_OBSERVABLES = 1_000_000
_TAG_ESCAPES = str.maketrans({"\\": "\\B", "]": "\\C", "\n": "\\n", "\r": "\\r"})


def format_tag(tag: str) -> str:
    """A tag as Stim writes it after a name."""
    return f"[{tag.translate(_TAG_ESCAPES)}]" if tag else ""


class ClassicalBit(NamedTuple):
    """Where an OpenQASM program keeps a result, if it does, among the bits declared so far."""

    number: int | None
    declared: int


@dataclass(frozen=True)
class Instruction:
    """An operation, applied to each group of its targets in turn.

    It runs only if each (record offset, value) pair of `condition` holds. UNITARY and KRAUS have
    `matrices`, and are applied once; UNITARY's argument counts the targets that are controls.
    `rate` is the field of NoiseModel that its faults come from, which is never written out.
    From OpenQASM, a measurement has its `bit`. It has its `line` too, and so has a gate that may
    not be Clifford.
    """

    name: str
    targets: tuple[Target, ...] = ()
    arguments: tuple[float, ...] = ()
    tag: str = ""
    condition: tuple[tuple[int, bool], ...] = ()
    matrices: tuple[tuple[tuple[complex, ...], ...], ...] = ()
    rate: str = field(default="", compare=False, repr=False)
    line: int = field(default=0, compare=False, repr=False)
    bit: ClassicalBit | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        self._check_arguments()
        self._check_targets()
        if self.condition and self.operation.kind not in (Kind.GATE, Kind.MATRIX, Kind.RESET):
            raise self._refusal("cannot have a condition. Only gates and resets can")
        if self.name in ("UNITARY", "KRAUS") and not self.matrices:
            raise self._refusal("needs matrices. Add it with append_unitary or append_channel")
        if any(offset >= 0 for offset in self.offsets):
            raise self._refusal("must count back from the latest result, which is rec[-1]")

    @property
    def operation(self) -> Operation:
        """Its row of the table of operations."""
        return OPERATIONS[self.name]

    @cached_property
    def is_plain(self) -> bool:
        """Whether every target is a bare number."""
        return set(map(type, self.targets)) <= {int}

    @property
    def qubits(self) -> tuple[int, ...]:
        """The qubits that it names, in order and with repeats."""
        if self.operation.shape is Shape.BITS or self.name == "DETECTOR":
            return ()
        if self.is_plain:
            return self.targets  # type: ignore[return-value]
        return tuple(qubit for target in self.targets for qubit in qubits_of(target))

    @property
    def offsets(self) -> list[int]:
        """The offsets of the earlier results that it reads."""
        targets = () if self.is_plain else self.targets
        read = [target.offset for target in targets if isinstance(target, Record)]
        return read + [offset for offset, _ in self.condition]

    @property
    def num_measurements(self) -> int:
        """The number of results that it records."""
        operation = self.operation
        return len(self.targets) // operation.group_size if operation.records else 0

    def groups(self) -> Iterator[tuple[Target, ...]]:
        """The targets of each application."""
        size = len(self.targets) if self.matrices else self.operation.group_size
        return (self.targets[start : start + size] for start in range(0, len(self.targets), size))

    def as_feedback(self) -> list[Instruction] | None:
        """A Pauli gate with a one-bit condition as gates controlled by a record, else None."""
        if self.name not in ("X", "Y", "Z") or len(self.condition) != 1:
            return None
        offset, value = self.condition[0]
        pairs = tuple(item for qubit in self.targets for item in (Record(offset), qubit))
        controlled = Instruction("C" + self.name, pairs, tag=self.tag)
        return [controlled] if value else [Instruction(self.name, self.targets), controlled]

    def _refusal(self, reason: str) -> QecKitError:
        return QecKitError(f"'{shorten(self)}' {reason}.")

    def _check_arguments(self) -> None:
        operation, allowed = self.operation, self.operation.arguments
        if len(self.arguments) not in allowed:
            count = allowed[0] if len(allowed) == 1 else f"at most {allowed[-1]}"
            raise self._refusal(f"has {len(self.arguments)} arguments. Give it {count}")
        if not all(map(math.isfinite, self.arguments)):
            raise self._refusal("has an argument that is not finite. Give it numbers")
        if operation.kind in (Kind.NOISE, Kind.MEASUREMENT) or self.name == "AMPLITUDE_DAMP":
            for argument in self.arguments:
                check_probability(f"An argument of {self.name}", argument)
            if sum(self.arguments) > 1 + 1e-7:
                raise self._refusal("has exclusive outcomes, so they must add up to at most 1")
        if self.name == "OBSERVABLE_INCLUDE":
            index = check_integer("An observable's index", self.arguments[0])
            if index >= MAX_OBSERVABLES:
                raise self._refusal(f"is past the limit of {MAX_OBSERVABLES:,} observables")

    def _check_targets(self) -> None:
        shape, targets = self.operation.shape, self.targets
        if shape is Shape.RECORDS and set(map(type, targets)) <= {Record}:
            return
        if self.is_plain and shape in (Shape.QUBITS, Shape.PAIRS):
            fitting = True
        else:
            fitting = all(self._fits(place, target) for place, target in enumerate(targets))
        if shape is Shape.PAIRS and fitting:
            bare = targets if self.is_plain else [qubits_of(item) or object() for item in targets]
            fitting = len(bare) % 2 == 0 and not any(map(operator.eq, bare[::2], bare[1::2]))
        if shape is Shape.TRIPLES:
            fitting &= all(len(set(group)) == 3 for group in self.groups())
        if not fitting:
            raise self._refusal(f"has the wrong targets. {self.name} takes {shape.value}")
        qubits = self.qubits
        if qubits and not 0 <= min(qubits) <= max(qubits) < MAX_CIRCUIT_QUBITS:
            raise self._refusal(f"must use qubits from 0 to {MAX_CIRCUIT_QUBITS - 1:,}")

    def _fits(self, place: int, target: Target) -> bool:
        shape = self.operation.shape
        if shape is Shape.RECORDS:
            pauli_allowed = self.name == "OBSERVABLE_INCLUDE"
            return isinstance(target, Record) or (pauli_allowed and isinstance(target, Product))
        if shape is Shape.PRODUCTS:
            return isinstance(target, Product)
        if shape is Shape.BITS:
            return target in (0, 1)
        if isinstance(target, Record | Sweep):
            return place % 2 in FEEDBACK.get(self.name, ())
        if isinstance(target, Inverted):
            return self.operation.records
        return isinstance(target, int) and shape is not Shape.NOTHING

    def __str__(self) -> str:
        head = self.name + format_tag(self.tag)
        if self.arguments:
            head += f"({', '.join(repr(value).removesuffix('.0') for value in self.arguments)})"
        if self.condition:
            tests = (f"rec[{offset}]=={int(value)}" for offset, value in self.condition)
            head = f"IF({', '.join(tests)}) {head}"
        return " ".join([head, *map(str, self.targets)])


def _qubit_list(qubits: Iterable[int] | int) -> list[int]:
    listed = qubits if isinstance(qubits, Iterable) else [qubits]
    return [check_integer("A qubit", qubit) for qubit in listed]


def matrix_instruction(
    name: str, operators: Iterable[Any], targets: Iterable[int] | int, controls: Iterable[int] | int
) -> Instruction:
    """A UNITARY or a KRAUS instruction, whose operators must satisfy ΣK†K = I."""
    before, acted_on = _qubit_list(controls), _qubit_list(targets)
    qubits, size = (*before, *acted_on), 2 ** len(acted_on)
    if len(set(qubits)) < len(qubits) or not acted_on:
        raise QecKitError(f"The targets and controls are {qubits}. Give different qubits.")
    try:
        matrices = np.array(list(operators), complex)
    except (TypeError, ValueError):
        matrices = np.zeros(0, complex)
    if matrices.shape[1:] != (size, size):
        raise QecKitError(
            f"The operators have the shape {matrices.shape[1:]}. On {len(acted_on)} qubit(s), "
            f"give matrices of {size} × {size} numbers."
        )
    defect = np.abs(np.einsum("kji,kjl->il", matrices.conj(), matrices) - np.eye(size)).max()
    if not defect < 1e-6:
        what = (
            "The matrix is not unitary: U†U"
            if name == "UNITARY"
            else "The Kraus operators are incomplete: ΣK†K"
        )
        raise QecKitError(
            f"{what} differs from the identity by {defect:.2g}. Correct or rescale the entries."
        )
    frozen = tuple(tuple(map(tuple, matrix)) for matrix in matrices.tolist())
    return Instruction(name, qubits, (float(len(before)),) if before else (), matrices=frozen)
