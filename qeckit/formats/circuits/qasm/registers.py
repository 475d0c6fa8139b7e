"""The qubits and classical bits of an OpenQASM program, and the operands that name them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal

from qeckit.circuits.instruction import MAX_CIRCUIT_QUBITS
from qeckit.formats.circuits.qasm.tokens import Tokens
from qeckit.support.errors import shorten

Kind = Literal["qreg", "creg"]
# One bit, or several that an operation takes in turn.
Operand = Sequence[int] | int


def read_range(tokens: Tokens, numbers: Mapping[str, float]) -> Operand:
    """An index, a set in braces, or `first:last` or `first:step:last`, which include the last."""
    if tokens.accept("{"):
        members = tokens.listed(lambda: tokens.index(numbers))
        tokens.expect("}")
        return members
    parts = [tokens.index(numbers)]
    while len(parts) < 3 and tokens.accept(":"):
        parts.append(tokens.index(numbers))
    if len(parts) == 1:
        return parts[0]
    step = parts[1] if len(parts) == 3 else 1
    if step == 0 or abs(parts[-1] - parts[0]) > MAX_CIRCUIT_QUBITS:
        raise tokens.error(
            f"A range needs a step other than 0, and ends within {MAX_CIRCUIT_QUBITS:,} of each "
            "other. Correct it."
        )
    return range(parts[0], parts[-1] + (1 if step > 0 else -1), step)


class Registers:
    """Bits of each kind are numbered through the registers in the order of declaration."""

    def __init__(self) -> None:
        self._named: dict[Kind, dict[str, Operand]] = {"qreg": {}, "creg": {}}
        self.sizes: dict[Kind, int] = {"qreg": 0, "creg": 0}

    def kind_of(self, name: str) -> Kind | None:
        """None if no register has this name."""
        return next((kind for kind, named in self._named.items() if name in named), None)

    def add_name(self, tokens: Tokens, kind: Kind, name: str, bits: Operand) -> None:
        """Name some bits that exist."""
        if self.kind_of(name) is not None:
            raise tokens.error(f"The register '{shorten(name)}' is declared twice. Rename one.")
        self._named[kind][name] = bits

    def declare(self, tokens: Tokens, kind: Kind, name: str, size: int | None) -> Operand:
        """New bits, or with no size a single one."""
        start = self.sizes[kind]
        end = start + (1 if size is None else size)
        if not start <= end <= MAX_CIRCUIT_QUBITS:
            raise tokens.error(
                f"The registers pass the limit of 0 to {MAX_CIRCUIT_QUBITS:,} bits. Shrink them."
            )
        bits = start if size is None else range(start, end)
        self.add_name(tokens, kind, name, bits)
        self.sizes[kind] = end
        return bits

    def _physical_qubit(self, tokens: Tokens) -> int:
        word = tokens.take()
        if self.sizes["qreg"] or not word[1:].isdigit() or len(word) > 7:
            raise tokens.error(
                f"'{shorten(word)}' must be a physical qubit below ${MAX_CIRCUIT_QUBITS}, in a "
                "program with no register of qubits. Use only one of the two."
            )
        return int(word[1:])

    def operand(
        self, tokens: Tokens, kind: Kind, numbers: Mapping[str, float], name: str | None = None
    ) -> Operand:
        """Read a name, unless it is given, and any index after it."""
        if name is None and kind == "qreg" and tokens.next.startswith("$"):
            return self._physical_qubit(tokens)
        name = name or tokens.name()
        if name not in self._named[kind]:
            raise tokens.error(f"There is no {kind} '{shorten(name)}'. Declare it first.")
        register = self._named[kind][name]
        if isinstance(register, int) or not tokens.accept("["):
            return register
        chosen = read_range(tokens, numbers)
        tokens.expect("]")
        for index in as_bits(chosen):
            if not -len(register) <= index < len(register):
                raise tokens.error(
                    f"{shorten(name)}[{shorten(index)}] lies outside its {len(register)} bits. "
                    "Indices count from 0."
                )
        return register[chosen] if isinstance(chosen, int) else [register[it] for it in chosen]


def as_bits(operand: Operand) -> Sequence[int]:
    """Its bits, however many."""
    return [operand] if isinstance(operand, int) else operand


def spread(tokens: Tokens, operands: Sequence[Operand]) -> list[list[int]]:
    """An operation on whole registers is one on each index."""
    sizes = {len(item) for item in operands if not isinstance(item, int)} or {1}
    if len(sizes) > 1:
        raise tokens.error(f"The registers have the sizes {sorted(sizes)}. Make them equal.")
    return [
        [item if isinstance(item, int) else item[index] for item in operands]
        for index in range(max(sizes))
    ]
