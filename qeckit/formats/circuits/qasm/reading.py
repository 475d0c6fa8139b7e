"""Running the statements of an OpenQASM program, to make its circuit."""

from __future__ import annotations

import functools
import re
import warnings
from collections.abc import Callable, Iterable

from qeckit.algebra.gates import MATRIX_GATES
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import ClassicalBit, Instruction
from qeckit.formats.circuits.qasm import conditions
from qeckit.formats.circuits.qasm.classical import (
    TYPES,
    ClassicalState,
    equality,
    read_size,
    truth,
)
from qeckit.formats.circuits.qasm.conditions import ALWAYS, NEVER, Condition, Parity
from qeckit.formats.circuits.qasm.gates import MAX_EXPANDED_GATES, GateTable, Step
from qeckit.formats.circuits.qasm.registers import (
    Kind,
    Operand,
    Registers,
    as_bits,
    read_range,
    spread,
)
from qeckit.formats.circuits.qasm.tokens import Tokens, tokens_of
from qeckit.formats.codes.content import LineError
from qeckit.support.errors import QecKitError, QecKitWarning, shorten

_MOST_NESTING = 50
_LIBRARIES = ('"qelib1.inc"', '"stdgates.inc"')
_REMEDIES = {
    **dict.fromkeys(("while", "break", "continue"), "Write a fixed number of turns"),
    **dict.fromkeys(("def", "defcal", "cal", "defcalgrammar", "extern"), "Use 'gate' instead"),
    **dict.fromkeys(("float", "angle", "array", "complex"), "Use numbers, or 'const'"),
    "input": "Bind the circuit's parameters before it is exported",
}
# Version 3 may leave out its version line. These statements exist in no other version.
_VERSION_3 = re.compile(
    r"(?:^|(?<=;))[ \t]*(?:include\s*\"stdgates\.inc\""
    r"|(?:qu)?bit *\[\w+\] *\w+(?= *[;=])|qubit +\w+(?= *;)"
    r"|\w+(?:\[\w+\])? *= *measure\b|(?:measure|reset|h|x|cx|cz) +\$[0-9]+)",
    re.MULTILINE,
)


def looks_like_version_3(text: str) -> bool:
    """Whether it has a statement that only OpenQASM 3 has."""
    return ";" in text and bool(_VERSION_3.search(re.sub("//.*", "", text)))


class _Reader:
    """`numbers` are the constants and the variables of open loops. `guard` is that of open ifs."""

    def __init__(self, text: str) -> None:
        self.tokens, self.gates, self.registers = Tokens(tokens_of(text)), GateTable(), Registers()
        self.classical = ClassicalState(self.registers)
        self.items: list[Instruction] = []
        self.numbers: dict[str, float] = {}
        self.guard: Condition | None = None
        self.measured = self.expanded = self.depth = self.delays = 0
        # These read their own ends.
        self.compound: dict[str, Callable[[], None]] = {
            "gate": lambda: self.gates.define(self.tokens, is_opaque=False),
            "opaque": lambda: self.gates.define(self.tokens, is_opaque=True),
            "if": self.conditional,
            "switch": self.switch,
            "for": self.loop,
            "box": self.box,
        }
        self.simple: dict[str, Callable[[], None]] = {
            "OPENQASM": self.version,
            "include": self.include,
            "qreg": lambda: self.declare_register("qreg"),
            "creg": lambda: self.declare_register("creg"),
            "qubit": lambda: self.declare_bits("qreg"),
            "bit": lambda: self.declare_bits("creg"),
            "let": self.alias,
            "const": self.constant,
            "measure": self.measure,
            "reset": self.reset,
            "barrier": self.barrier,
            "delay": self.delay,
            "stretch": self.stretch,
            **dict.fromkeys(TYPES, self.declare_variable),
        }

    def statements(self, end: str) -> None:
        """Read up to and with this token."""
        self.annotations()
        while self.tokens.next != end:
            self.statement()
            self.annotations()
        self.tokens.take()

    def annotations(self) -> None:
        for line, comment in self.tokens.take_comments():
            try:
                self.items += Circuit.from_stim(comment[2:]).instructions()
            except QecKitError:
                raise LineError(
                    line, f"'{shorten(comment)}' is not a line of Stim's format. Correct it."
                ) from None

    def statement(self) -> None:
        word = self.tokens.name()
        # Version 2 has few keywords, so a gate of its own may have the name of a later one.
        is_keyword = word not in self.gates
        if is_keyword and word in self.compound:
            self.compound[word]()
            return
        if is_keyword and word in self.simple:
            self.simple[word]()
        elif is_keyword and word in _REMEDIES:
            raise self.tokens.error(f"'{word}' cannot be read. {_REMEDIES[word]}.")
        elif self.tokens.next in ("=", "["):
            self.assign(word)
        else:
            self.call(word)
        self.tokens.expect(";")

    def block(self, condition: Condition | None = None) -> None:
        """One statement, or several in braces, which run if the condition holds."""
        outer, self.depth = self.guard, self.depth + 1
        if self.depth > _MOST_NESTING:
            raise self.tokens.error(f"Blocks nest over {_MOST_NESTING} deep. Flatten them.")
        if condition is not None:
            self.guard = condition if outer is None else conditions.both(outer, condition)
        if self.tokens.accept("{"):
            self.statements("}")
        else:
            self.statement()
        self.guard, self.depth = outer, self.depth - 1

    def version(self) -> None:
        if not re.fullmatch(r"[23](\.[0-9])?", version := self.tokens.take()):
            raise self.tokens.error(
                f"This is OpenQASM {shorten(version)}. Export it as version 2 or 3."
            )

    def include(self) -> None:
        if (name := self.tokens.take()) not in _LIBRARIES:
            raise self.tokens.error(
                "Only qelib1.inc and stdgates.inc can be included. Paste in the gates of "
                f"{shorten(name)}."
            )

    def declare_register(self, kind: Kind) -> None:
        name = self.tokens.name()
        self.registers.declare(self.tokens, kind, name, read_size(self.tokens, self.numbers))

    def declare_bits(self, kind: Kind) -> None:
        size = read_size(self.tokens, self.numbers)
        bits = self.registers.declare(self.tokens, kind, self.tokens.name(), size)
        if kind == "creg" and self.tokens.accept("="):
            self.tokens.expect("measure")
            self.record(self.operand("qreg"), bits)

    def declare_variable(self) -> None:
        read_size(self.tokens, self.numbers)
        self.classical.variables[name := self.tokens.name()] = []
        if self.tokens.next == "=":
            self.assign(name)

    def constant(self) -> None:
        self.tokens.name()
        read_size(self.tokens, self.numbers)
        name = self.tokens.name()
        self.tokens.expect("=")
        self.numbers[name] = self.tokens.number(self.numbers)

    def alias(self) -> None:
        tokens, name = self.tokens, self.tokens.name()
        tokens.expect("=")
        is_set = tokens.accept("{")
        kind = self.registers.kind_of(tokens.next) or "qreg"
        bits = list(as_bits(self.operand(kind)))
        while tokens.accept("," if is_set else "++"):
            bits += as_bits(self.operand(kind))
            self.count(len(bits))
        if is_set:
            tokens.expect("}")
        self.registers.add_name(tokens, kind, name, bits)

    def assign(self, name: str) -> None:
        if name in self.classical.variables:
            self.require_no_condition("An assignment")
            self.tokens.expect("=")
            self.classical.variables[name] = self.classical.value(self.tokens, self.numbers)
            return
        bits = self.registers.operand(self.tokens, "creg", self.numbers, name)
        self.tokens.expect("=")
        self.tokens.expect("measure")
        self.record(self.operand("qreg"), bits)

    def conditional(self) -> None:
        self.tokens.expect("(")
        condition = truth(self.classical.value(self.tokens, self.numbers))
        self.tokens.expect(")")
        self.block(condition)
        if self.tokens.accept("else"):
            self.block(conditions.negated(condition))

    def switch(self) -> None:
        tokens, taken = self.tokens, list[Condition]()
        read = functools.partial(self.classical.value, tokens, self.numbers)
        tokens.expect("(")
        value = read()
        tokens.expect(")")
        tokens.expect("{")
        while tokens.accept("case"):
            matches = (equality(value, label) for label in tokens.listed(read))
            taken.append(truth(list(matches)))
            self.block(taken[-1])
        if tokens.accept("default"):
            self.block(conditions.negated(truth(taken)))
        tokens.expect("}")

    def loop(self) -> None:
        tokens, name = self.tokens, self.tokens.name()
        if name in TYPES:
            read_size(tokens, self.numbers)
            name = tokens.name()
        tokens.expect("in")
        is_range = tokens.accept("[")
        values = as_bits(read_range(tokens, self.numbers))
        if is_range:
            tokens.expect("]")
        body, outer = tokens.enclosed("{", "}"), self.numbers
        for value in values:
            self.count(1)
            self.tokens, self.numbers = Tokens(body), outer | {name: value}
            self.block()
        self.tokens, self.numbers = tokens, outer

    def box(self) -> None:
        if self.tokens.next == "[":
            self.tokens.enclosed("[", "]")
        self.block()

    def stretch(self) -> None:
        self.tokens.name()

    def delay(self) -> None:
        self.tokens.enclosed("[", "]")
        self.qubit_operands()
        self.delays += 1

    def barrier(self) -> None:
        self.qubit_operands()
        self.items.append(Instruction("TICK"))

    def operand(self, kind: Kind) -> Operand:
        return self.registers.operand(self.tokens, kind, self.numbers)

    def qubit_operands(self) -> list[Operand]:
        return [] if self.tokens.next == ";" else self.tokens.listed(lambda: self.operand("qreg"))

    def count(self, gates: int) -> None:
        self.expanded += gates
        if self.expanded > MAX_EXPANDED_GATES:
            raise self.tokens.error(
                f"The program expands to over {MAX_EXPANDED_GATES:,} gates. Shorten it."
            )

    def applications(self, operands: list[Operand], gates_each: int = 1) -> list[list[int]]:
        groups = spread(self.tokens, operands)
        self.count(gates_each * len(groups))
        return groups

    def require_no_condition(self, what: str) -> None:
        if self.guard is not None:
            raise self.tokens.error(f"{what} under 'if' cannot be run. Make it unconditional.")

    def measure(self) -> None:
        qubits = self.operand("qreg")
        self.record(qubits, self.operand("creg") if self.tokens.accept("->") else None)

    def record(self, qubits: Operand, bits: Operand | None) -> None:
        """Measure into these classical bits, or into none."""
        self.require_no_condition("A 'measure'")
        for qubit, *into in self.applications([qubits] if bits is None else [qubits, bits]):
            bit = ClassicalBit(into[0] if into else None, self.registers.sizes["creg"])
            self.items.append(Instruction("M", (qubit,), line=self.tokens.line, bit=bit))
            self.classical.results.update(dict.fromkeys(into, self.measured))
            self.measured += 1

    def reset(self) -> None:
        groups = self.applications(self.tokens.listed(lambda: self.operand("qreg")))
        self.append([Step("R", tuple(qubit for group in groups for qubit in group))])

    def call(self, word: str) -> None:
        tokens, numbers = self.tokens, self.numbers
        name = self.gates.name_after_modifiers(tokens, word)
        expressions = tokens.bracketed(lambda: tokens.expression(list(numbers)))
        operands = self.qubit_operands()
        size = self.gates.gate(tokens, name, len(expressions), range(len(operands))).size
        for qubits in self.applications(operands, size):
            gate = self.gates.gate(tokens, name, len(expressions), qubits)
            try:
                steps = list(gate.expand([it(numbers) for it in expressions], qubits))
            except (ArithmeticError, ValueError):
                raise tokens.error(
                    f"An angle of '{shorten(name)}' is not a finite number. Correct it."
                ) from None
            self.append(steps)

    def cases_for(self, step: Step) -> list[conditions.Case]:
        """A Pauli is its own inverse, so under a parity it can follow each result alone."""
        guard = ALWAYS if self.guard is None else self.guard
        if isinstance(guard, Parity) and len(guard.results) > 1 and step.name in ("X", "Y", "Z"):
            constant = conditions.cases_of(ALWAYS if guard.constant else NEVER)
            return constant + [{result: True} for result in sorted(guard.results)]
        return conditions.cases_of(guard)

    def append(self, steps: Iterable[Step]) -> None:
        for step in steps:
            # A gate that may not be Clifford keeps its line, for whatever has to refuse it later.
            line = self.tokens.line if step.name in MATRIX_GATES else 0
            cases = self.cases_for(step)
            self.count(max(0, len(cases) - 1))
            for case in cases:
                tests = tuple((result - self.measured, bit) for result, bit in case.items())
                self.items.append(Instruction(*step, condition=tests, line=line))


def from_qasm(text: str) -> Circuit:
    """Read OpenQASM 2 or 3. Qubits are numbered through the registers in the order of declaration.

    A rotation at a Clifford angle becomes that Clifford gate. The comments in which `to_qasm` keeps
    detectors and observables become those again.

    >>> print(from_qasm('OPENQASM 2.0; qreg q[2]; creg c[2]; rz(pi/2) q[1]; measure q -> c;'))
    S 1
    M 0
    M 1
    """
    reader = _Reader(text)
    try:
        reader.statements("")
    except conditions.TooManyCasesError as error:
        raise reader.tokens.error(str(error)) from None
    if reader.delays:
        warnings.warn(
            f"Left out {reader.delays:,} delay(s), so they add no noise. A qubit idles only while "
            "a layer acts on others.",
            QecKitWarning,
            stacklevel=2,
        )
    circuit, declared = Circuit(reader.items), reader.registers.sizes["qreg"]
    return circuit.append("I", declared - 1) if circuit.num_qubits < declared else circuit
