"""One checked line of a circuit."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from qeckit.circuits.operations import FEEDBACK, OPERATIONS, Kind, Operation, Shape
from qeckit.circuits.targets import Inverted, Product, Record, Sweep, Target, qubits_of
from qeckit.support.errors import QecKitError, check_integer, check_probability, shorten

MAX_CIRCUIT_QUBITS = 1_000_000
MAX_OBSERVABLES = 1_000_000
_TAG_ESCAPES = str.maketrans({"\\": "\\B", "]": "\\C", "\n": "\\n", "\r": "\\r"})


def format_tag(tag: str) -> str:
    """A tag as Stim writes it after a name."""
    return f"[{tag.translate(_TAG_ESCAPES)}]" if tag else ""


@dataclass(frozen=True)
class Instruction:
    """An operation, applied to each group of its targets in turn.

    It runs only if each (record offset, value) pair of `condition` holds. UNITARY and KRAUS have
    `matrices`, and are applied once; UNITARY's argument counts the targets that are controls.
    `rate` is the field of NoiseModel that its faults come from, which is never written out.
    """

    name: str
    targets: tuple[Target, ...] = ()
    arguments: tuple[float, ...] = ()
    tag: str = ""
    condition: tuple[tuple[int, bool], ...] = ()
    matrices: tuple[tuple[tuple[complex, ...], ...], ...] = ()
    rate: str = field(default="", compare=False, repr=False)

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
        if self.operation.shape is Shape.BITS:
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
