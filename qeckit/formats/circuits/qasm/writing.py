"""Writing OpenQASM 2 or 3, with only gates that both of their standard libraries have."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from qeckit.algebra.synthesis import gate_as_steps
from qeckit.circuits.circuit import Circuit, as_circuit, check_unrolled_size
from qeckit.circuits.decomposition import onto_first_qubit, products_of, rotation_as_gates
from qeckit.circuits.instruction import FEEDBACK, Instruction, Kind, Product, Record
from qeckit.formats.circuits.qasm.gates import MAX_EXPANDED_GATES
from qeckit.support.errors import QecKitError, QecKitWarning, shorten

# Each statement is a name and the positions of its qubits among the targets.
_SPELLINGS = {
    **{name: f"{name.lower()} 0" for name in ("X", "Y", "Z", "H", "S", "T", "U3")},
    **{name: f"{name.lower()} 01" for name in ("CX", "CY", "CZ")},
    **{"I": "id 0", "II": "id 0;id 1", "S_DAG": "sdg 0", "T_DAG": "tdg 0", "PHASE": "u1 0"},
    **{"ROT_X": "rx 0", "ROT_Y": "ry 0", "ROT_Z": "rz 0", "CPHASE": "cu1 01", "CCX": "ccx 012"},
    **{"CCZ": "h 2;ccx 012;h 2", "CSWAP": "cx 21;ccx 012;cx 21", "SWAP": "cx 01;cx 10;cx 01"},
}

QASM_VERSIONS = (2, 3)
# A device may measure a pair of qubits in one step, and no larger product.
_LARGEST_NATIVE_PRODUCT = 2


class IdealisedPartsWarning(QecKitWarning):
    """An experiment was written for hardware, which cannot do all that it assumes."""


class _Statement(NamedTuple):
    """It runs if these results have these values. A measurement says which `result` it is."""

    text: str
    condition: dict[int, bool]
    result: int | None = None


@functools.cache
def _spelling(name: str) -> list[tuple[str, tuple[int, ...]]]:
    if name not in _SPELLINGS:
        return [(gate.lower(), qubits) for gate, qubits in gate_as_steps(name)]
    pairs = map(str.split, _SPELLINGS[name].split(";"))
    return [(gate, tuple(map(int, positions))) for gate, positions in pairs]


def _gate(name: str, qubits: Sequence[int], angles: Sequence[float] = ()) -> Iterator[str]:
    arguments = f"({', '.join(f'{angle:.17e}' for angle in angles)})" if angles else ""
    for gate, positions in _spelling(name):
        yield f"{gate}{arguments} {', '.join(f'q[{qubits[at]}]' for at in positions)};"


def _gates(items: list[Instruction]) -> list[str]:
    return [line for item in items for line in _gate(item.name, item.qubits)]


class _Writer:
    def __init__(self, spare_qubit: int) -> None:
        self.statements: list[_Statement] = []
        self.measured, self.spare_qubit, self.uses_spare = 0, spare_qubit, False
        self.largest_product = 0

    def write(self, item: Instruction) -> None:
        kind = item.operation.kind
        noisy = kind is Kind.NOISE or (kind is Kind.MEASUREMENT and any(item.arguments))
        if noisy or (kind is Kind.MATRIX and item.name not in _SPELLINGS):
            remedy = "Write a .stim file, or leave the noise out with `without_noise()`"
            raise QecKitError(
                f"OpenQASM cannot hold '{shorten(item)}'. {remedy if noisy else 'Use named gates'}."
            )
        condition = {self.measured + offset: value for offset, value in item.condition}
        if kind in (Kind.GATE, Kind.MATRIX):
            self.gate(item, condition)
        elif kind is Kind.PAULI_ROTATION:
            self.statements += [_Statement(line, {}) for line in _gates(rotation_as_gates(item))]
        elif item.name == "MR" and len(set(item.qubits)) == len(item.qubits) > 1:
            # The resets take a layer of their own, which a reader would otherwise have to guess.
            for step in replace(item, name="M"), Instruction("TICK"), Instruction("R", item.qubits):
                self.write(step)
        elif kind is not Kind.ANNOTATION:
            for product in products_of(item):
                self.collapse(item, product, condition)
        else:
            text = "barrier q;" if item.name == "TICK" else f"// {item}"
            self.statements.append(_Statement(text, {}))

    def gate(self, item: Instruction, condition: dict[int, bool]) -> None:
        for group in item.groups():
            qubits = [target for target in group if isinstance(target, int)]
            if len(qubits) == len(group):
                self.statements += [
                    _Statement(line, condition) for line in _gate(item.name, qubits, item.arguments)
                ]
            for place, control in enumerate(group):
                if qubits and isinstance(control, Record):
                    test = {self.measured + control.offset: True}
                    if condition.get(self.measured + control.offset, True):
                        self.statements += [
                            _Statement(line, condition | test)
                            for line in _gate(FEEDBACK[item.name][place], qubits)
                        ]

    def collapse(self, item: Instruction, product: Product, condition: dict[int, bool]) -> None:
        """Fold the product onto one qubit, measure or reset that, and unfold it."""
        self.largest_product = max(self.largest_product, len(product.terms))
        if not product.terms:
            product, self.uses_spare = Product(((self.spare_qubit, "Z"),), product.inverted), True
        folding, qubit = onto_first_qubit(product), f"q[{product.terms[0][0]}]"
        after = [f"reset {qubit};"] if item.operation.resets else []
        if item.operation.records:
            flip = [f"x {qubit};"] if product.inverted else []
            self.statements += [_Statement(line, condition) for line in _gates(folding) + flip]
            self.statements.append(_Statement(f"measure {qubit}", condition, self.measured))
            self.measured, after = self.measured + 1, flip + after
        self.statements += [_Statement(line, condition) for line in after + _gates(folding[::-1])]

    def registers(self) -> list[tuple[int, ...]]:
        """`if` tests a whole register, so each tested set of results needs its own."""
        tested = sorted(
            {tuple(sorted(condition)) for _, condition, _ in self.statements if condition}
        )
        if not tested:
            return [tuple(range(self.measured))] if self.measured else []
        results = [result for group in tested for result in group]
        if len(set(results)) < len(results) or min(results) < 0:
            raise QecKitError(
                "OpenQASM 2 tests whole registers, so it cannot hold conditions on overlapping "
                "sets of results, or on missing ones. Make any two test the same results or "
                "different ones, or give `qasm_version=3`."
            )
        return sorted(tested + [(result,) for result in set(range(self.measured)) - set(results)])


def _version_2(writer: _Writer, qubits: int) -> Iterator[str]:
    groups = writer.registers()
    names = {group: "c" if len(groups) == 1 else f"c{index}" for index, group in enumerate(groups)}
    bits = {result: f"{names[group]}[{at}]" for group in groups for at, result in enumerate(group)}
    yield from ("OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{qubits}];")
    yield from (f"creg {name}[{len(group)}];" for group, name in names.items())
    for text, condition, result in writer.statements:
        if result is not None:
            text = f"{text} -> {bits[result]};"
        if group := tuple(sorted(condition)):
            value = sum(condition[result] << at for at, result in enumerate(group))
            text = f"if({names[group]}=={value}) {text}"
        yield text


def _version_3(writer: _Writer, qubits: int) -> Iterator[str]:
    """Conditions are nested tests of single bits, which Qiskit's importer takes."""
    yield from ("OPENQASM 3.0;", 'include "stdgates.inc";', f"qubit[{qubits}] q;")
    if writer.measured:
        yield f"bit[{writer.measured}] c;"
    for text, condition, result in writer.statements:
        if result is not None:
            text = f"c[{result}] = {text};"
        elif text.startswith("cu1"):
            text = "cp" + text.removeprefix("cu1")
        if min(condition, default=0) < 0:
            raise QecKitError(
                "A condition reads a result from before the first. Correct the offset in "
                "rec[...]: -1 is the latest result."
            )
        for tested, value in condition.items():
            text = f"if ({'' if value else '!'}c[{tested}]) {{ {text} }}"
        yield text


def check_qasm_version(version: int) -> int:
    """Return it if it can be written."""
    if version not in QASM_VERSIONS:
        raise QecKitError(f"The version of OpenQASM is {shorten(version)}. Give 2 or 3.")
    return version


def to_qasm(circuit: Circuit, *, qasm_version: int = 2) -> str:
    """A circuit without noise as OpenQASM 2 or 3. Detectors and observables become comments.

    It warns if an experiment measures a product of many qubits in one step, as no device can.

    >>> print(to_qasm(Circuit().append("H", 0).append("M", 0)))
    OPENQASM 2.0;
    include "qelib1.inc";
    qreg q[1];
    creg c[1];
    h q[0];
    measure q[0] -> c[0];
    """
    lines = _version_2 if check_qasm_version(qasm_version) == 2 else _version_3
    circuit = as_circuit(circuit)
    check_unrolled_size(circuit, MAX_EXPANDED_GATES)
    writer = _Writer(circuit.num_qubits)
    for item in circuit.instructions():
        writer.write(item)
    if circuit.num_observables and writer.largest_product > _LARGEST_NATIVE_PRODUCT:
        warnings.warn(
            f"The experiment has idealised parts: it measures products of up to "
            f"{writer.largest_product} qubits in one step. They are written as chains of gates, "
            "which are not fault tolerant. A memory with `basis='z'` or `basis='x'` can be run.",
            IdealisedPartsWarning,
            stacklevel=2,
        )
    return "\n".join([*lines(writer, max(1, circuit.num_qubits + writer.uses_spare)), ""])
