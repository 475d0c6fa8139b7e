"""The circuit: a list of instructions and repeated blocks."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar, cast

from qeckit.algebra.clifford import Clifford, images_of
from qeckit.algebra.gates import basis_paulis
from qeckit.algebra.pauli import Pauli
from qeckit.algebra.synthesis import Step, synthesise
from qeckit.circuits.instruction import (
    ALIASES,
    CHANNELS,
    OPERATIONS,
    Instruction,
    Kind,
    Target,
    as_target,
    format_tag,
    matrix_instruction,
)
from qeckit.circuits.unitary import conjugated_by, inverse_of
from qeckit.support.errors import QecKitError, check_integer, shorten, suggestion

MAX_UNROLLED_SIZE = 200_000_000
_MOST_SHOWN_LINES, _MOST_SHOWN_QUBITS, _MOST_SHOWN_SIZE = 60, 30, 300

Derived = TypeVar("Derived")
Targets = Iterable[Target | Pauli | str] | Target | Pauli | str


@dataclass(frozen=True)
class Repeat:
    """A block that runs several times. Its body is private to it and never changes."""

    count: int
    body: Circuit
    tag: str = ""

    def __str__(self) -> str:
        lines = "".join(f"    {line}\n" for line in str(self.body).split("\n") if line)
        return f"REPEAT{format_tag(self.tag)} {self.count} {{\n{lines}}}"


class Circuit:
    """A quantum circuit, with the instruction names of Stim's format. Qubits start in |0>.

    >>> circuit = Circuit().append("H", 0).append("CX", [0, 1]).append("M", [0, 1])
    >>> print(circuit.append("DETECTOR", ["rec[-1]", "rec[-2]"]))
    H 0
    CX 0 1
    M 0 1
    DETECTOR rec[-1] rec[-2]
    >>> circuit.num_qubits, circuit.num_measurements, circuit.num_detectors
    (2, 2, 1)
    """

    def __init__(self, items: Iterable[Instruction | Repeat] = ()) -> None:
        self._items: list[Instruction | Repeat] = []
        self._qubits = self._measurements = self._detectors = self._observables = 0
        self._derived: dict[object, object] = {}
        if isinstance(items, str):
            raise QecKitError("Circuit() takes no text. Use Circuit.from_stim(text).")
        for item in items:
            self._add(item)

    def append(
        self,
        name: str,
        targets: Targets = (),
        arguments: Iterable[float] | float = (),
        *,
        tag: str = "",
        condition: Mapping[int, int] | None = None,
    ) -> Self:
        """Add an instruction and return the circuit.

        Args:
            name: An instruction of Stim's format, such as "H", "CX" or "M".
            targets: Qubits, Paulis for a product, or Stim's text for a target, such as "rec[-1]".
            arguments: The numbers in its parentheses, such as a probability.
            tag: The text in its square brackets.
            condition: With `{-1: 1, -2: 0}`, a gate or reset runs only if the latest measurement
                gave 1 and the one before it 0.

        >>> print(Circuit().append("MPP", Pauli("-XZ")).append("H", 1, condition={-1: 1}))
        MPP !X0*Z1
        IF(rec[-1]==1) H 1
        """
        known = ALIASES.get(str(name).upper(), str(name).upper())
        if known not in OPERATIONS:
            raise QecKitError(
                f"Unknown instruction '{shorten(name)}'.{suggestion(known, OPERATIONS)} "
                "Use the names of Stim's format, such as H, S, CX, M and R."
            )
        if isinstance(targets, str):
            targets = targets.split()
        listed = tuple(targets) if isinstance(targets, Iterable) else (targets,)
        if not set(map(type, listed)) <= {int}:
            listed = tuple(map(as_target, listed))
        values = tuple(map(float, arguments if isinstance(arguments, Iterable) else [arguments]))
        tests = tuple((int(offset), bool(bit)) for offset, bit in (condition or {}).items())
        self._add(Instruction(known, cast(tuple[Target, ...], listed), values, tag, tests))
        return self

    def repeat(self, count: int, body: Circuit, *, tag: str = "") -> Self:
        """Add a block that runs `count` times, and return the circuit.

        >>> Circuit().repeat(5, Circuit().append("M", 0)).num_measurements
        5
        """
        if count := check_integer("The number of repetitions", count):
            self._add(Repeat(count, Circuit(body), tag))
        return self

    def _add(self, item: Instruction | Repeat) -> None:
        self._items.append(item)
        self._derived = {}
        if isinstance(item, Repeat):
            self._qubits = max(self._qubits, item.body.num_qubits)
            self._measurements += item.count * item.body.num_measurements
            self._detectors += item.count * item.body.num_detectors
            self._observables = max(self._observables, item.body.num_observables)
            return
        self._qubits = max(self._qubits, max(item.qubits, default=-1) + 1)
        self._measurements += item.num_measurements
        if item.name == "DETECTOR":
            self._detectors += 1
        elif item.name == "OBSERVABLE_INCLUDE":
            self._observables = max(self._observables, int(item.arguments[0]) + 1)

    @staticmethod
    def from_stim(source: Any) -> Circuit:
        """Read the text of a .stim file, or a `stim.Circuit`.

        >>> Circuit.from_stim("H 0\\nCNOT 0 1").num_qubits
        2
        """
        from qeckit.circuits.stim_format import as_stim, is_block, targets_of

        # Rounds that are written out repeat their gates, so each is checked only once.
        circuit, known = Circuit(), dict[object, Instruction | Repeat]()
        for item in as_stim(source):
            if is_block(item):
                circuit.repeat(item.repeat_count, Circuit.from_stim(item.body_copy()), tag=item.tag)
                continue
            arguments = item.gate_args_copy()
            key = str(item), *arguments  # Stim's text rounds the arguments
            if key in known:
                circuit._add(known[key])
                continue
            circuit.append(item.name, targets_of(item), arguments, tag=item.tag)
            if OPERATIONS[item.name].kind is not Kind.ANNOTATION:
                known[key] = circuit._items[-1]
        return circuit

    def to_stim(self) -> Any:
        """The same circuit as a `stim.Circuit`.

        >>> Circuit().append("M", [0, 1]).to_stim().num_measurements
        2
        """
        import stim

        return stim.Circuit(stim_text(self))

    @property
    def num_qubits(self) -> int:
        """One more than the highest qubit named."""
        return self._qubits

    @property
    def num_measurements(self) -> int:
        """The number of results that one run records."""
        return self._measurements

    @property
    def num_detectors(self) -> int:
        """The number of detectors."""
        return self._detectors

    @property
    def num_observables(self) -> int:
        """One more than the highest observable index."""
        return self._observables

    @property
    def is_noisy(self) -> bool:
        """Whether it holds a noise channel, or a measurement that may be misread."""
        return any(map(_is_noise, self.instructions(unroll=False)))

    def append_unitary(
        self, matrix: Any, targets: Iterable[int] | int, controls: Iterable[int] | int = ()
    ) -> Self:
        """Add any unitary, which acts only if all the controls are 1. It needs the state vector.

        The first target is the most significant bit of the matrix's index.

        >>> print(Circuit().append_unitary([[0, 1j], [1j, 0]], 2, controls=[0, 1]))
        UNITARY(2) 0 1 2
        """
        self._add(matrix_instruction("UNITARY", [matrix], targets, controls))
        return self

    def append_channel(self, kraus_operators: Iterable[Any], targets: Iterable[int] | int) -> Self:
        """Add a channel, given by its Kraus operators. It needs the state vector.

        >>> print(Circuit().append_channel([[[1, 0], [0, 0]], [[0, 1], [0, 0]]], 0))
        KRAUS 0
        """
        self._add(matrix_instruction("KRAUS", kraus_operators, targets, ()))
        return self

    @staticmethod
    def from_clifford(clifford: Clifford) -> Circuit:
        """A circuit of H, S and CX that is this Clifford, signs included.

        >>> print(Circuit.from_clifford(Clifford(["XZ", "ZX"], ["ZI", "IZ"])))
        H 1
        CX 0 1
        H 1
        """
        return circuit_of_steps(synthesise(images_of(clifford)), clifford.n)

    def to_clifford(self, num_qubits: int | None = None) -> Clifford:
        """The Clifford that a circuit of gates is.

        >>> Circuit().append("H", 0).append("S", 0).to_clifford()
        Clifford(['+Z'], ['+Y'])
        """
        n = self._qubits if num_qubits is None else check_integer("num_qubits", num_qubits)
        images = conjugated(self, basis_paulis(n), n)
        return Clifford(images[0::2], images[1::2])

    def inverse(self) -> Circuit:
        """The circuit that undoes a circuit of gates.

        >>> print(Circuit().append("S", 0).append("CX", [0, 1, 1, 2]).inverse())
        CX 1 2 0 1
        S_DAG 0
        """
        return Circuit(
            replace(item, body=item.body.inverse())
            if isinstance(item, Repeat)
            else inverse_of(item)
            for item in reversed(self._items)
        )

    def without_noise(self) -> Circuit:
        """The circuit with no noise channels, and with measurements that are never misread.

        >>> print(Circuit.from_stim("X_ERROR(0.1) 0\\nM(0.1) 0").without_noise())
        M 0
        """
        circuit = Circuit()
        for item in self._items:
            if isinstance(item, Repeat):
                circuit._add(replace(item, body=item.body.without_noise()))
            elif item.operation.kind is Kind.MEASUREMENT:
                circuit._add(replace(item, arguments=()))
            elif item.operation.kind is not Kind.NOISE and item.name not in CHANNELS:
                circuit._add(item)
            elif item.operation.records:
                circuit.append("MPAD", [0] * len(item.targets))
        return circuit

    def instructions(self, unroll: bool = True) -> Iterator[Instruction]:
        """The instructions in the order that they run, or with each block's body just once.

        >>> [item.name for item in Circuit().repeat(2, Circuit().append("H", 0)).instructions()]
        ['H', 'H']
        """
        for item in self._items:
            if isinstance(item, Repeat):
                for _ in range(item.count if unroll else 1):
                    yield from item.body.instructions(unroll)
            else:
                yield item

    def __iter__(self) -> Iterator[Instruction | Repeat]:
        return iter(self._items)

    def __add__(self, other: Circuit) -> Circuit:
        return Circuit([*self, *other])

    def __iadd__(self, other: Circuit) -> Self:
        for item in list(other):
            self._add(item)
        return self

    def __copy__(self) -> Circuit:
        return Circuit(self)

    def __reduce__(self) -> tuple[type, tuple[list[Instruction | Repeat]]]:
        return Circuit, (self._items,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Circuit) and self._items == other._items

    def __str__(self) -> str:
        return "\n".join(map(str, self._items))

    def __repr__(self) -> str:
        return f"<Circuit on {self._qubits} qubits with {self._measurements} measurements>"

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        """The first lines, and for a small circuit that Stim can hold, its timeline."""
        from qeckit.circuits.stim_format import notebook_svg

        lines = str(self).split("\n")
        shown = [shorten(line, 200) for line in lines[:_MOST_SHOWN_LINES]]
        if hidden := len(lines) - len(shown):
            shown.append(f"... and {hidden:,} more lines")
        views = {"text/plain": "\n".join(shown)}
        size = sum(1 + len(item.targets) for item in self.instructions(unroll=False))
        if 0 < self._qubits <= _MOST_SHOWN_QUBITS and size <= _MOST_SHOWN_SIZE:
            with contextlib.suppress(ValueError, IndexError):
                views["image/svg+xml"] = notebook_svg(self.to_stim())
        return views


def _is_noise(item: Instruction) -> bool:
    if item.name in ("I_ERROR", "II_ERROR"):
        return False  # Their arguments are notes for other tools.
    if item.name in CHANNELS:
        return True
    return item.operation.kind in (Kind.NOISE, Kind.MEASUREMENT) and bool(item.arguments)


def _expressible(circuit: Circuit) -> Circuit:
    from qeckit.circuits.stim_format import in_stim_terms

    items: list[Instruction | Repeat] = []
    for item in circuit:
        if isinstance(item, Repeat):
            items.append(replace(item, body=_expressible(item.body)))
        else:
            items.extend(in_stim_terms(item))
    return Circuit(items)


def stim_text(circuit: Circuit) -> str:
    """The text of a .stim file. Unlike Stim's own, it keeps every digit of a probability."""
    return f"{_expressible(circuit)}\n"


def conjugated(circuit: Circuit, paulis: Sequence[Pauli], n: int) -> list[Pauli]:
    """U P U† for each Hermitian Pauli P on n qubits, where U is a circuit of Clifford gates."""
    if circuit.num_qubits > n:
        raise QecKitError(f"The circuit acts on {circuit.num_qubits} qubits. Keep it within {n}.")
    check_unrolled_size(circuit)
    return conjugated_by(circuit.instructions(), paulis, n)


def circuit_of_steps(steps: Iterable[Step], num_qubits: int) -> Circuit:
    """One instruction for each run of equal gates, and an I if the last qubit would be missing."""
    circuit = Circuit()
    for name, run in itertools.groupby(steps, key=lambda step: step[0]):
        circuit.append(name, [qubit for _, qubits in run for qubit in qubits])
    return circuit.append("I", num_qubits - 1) if circuit.num_qubits < num_qubits else circuit


def derived(circuit: Circuit, compute: Callable[[Circuit], Derived]) -> Derived:
    """compute(circuit), remembered until the circuit changes."""
    if compute not in circuit._derived:
        circuit._derived[compute] = compute(circuit)
    return cast(Derived, circuit._derived[compute])


def as_circuit(circuit: Any) -> Circuit:
    """Accept a Circuit, a `stim.Circuit` or Stim text."""
    return circuit if isinstance(circuit, Circuit) else Circuit.from_stim(circuit)


def unrolled_size(circuit: Circuit) -> int:
    """The number of instructions and targets that a run goes through."""
    return sum(
        item.count * (1 + unrolled_size(item.body))
        if isinstance(item, Repeat)
        else 1 + len(item.targets)
        for item in circuit
    )


def check_unrolled_size(circuit: Circuit, limit: int = MAX_UNROLLED_SIZE) -> None:
    """Refuse a circuit whose repetitions would not fit in memory."""
    if (size := unrolled_size(circuit)) > limit:
        raise QecKitError(
            f"With REPEAT expanded the circuit has {size:,} operations, and the limit is "
            f"{limit:,}. Use fewer rounds."
        )
