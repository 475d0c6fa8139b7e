"""The gates of OpenQASM's standard libraries, and those that a program defines."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qeckit.algebra.gates import GATES, MATRIX_GATES, clifford_name
from qeckit.formats.circuits.qasm.tokens import Expression, Tokens, tokens_of
from qeckit.support.errors import shorten, suggestion

MAX_GATE_NESTING = 100
MAX_EXPANDED_GATES = 5_000_000

NAMES = {
    **{
        name: name.upper()
        for name in ("x", "y", "z", "h", "s", "t", "cx", "cy", "cz", "swap", "ccx", "cswap", "u3")
    },
    **{"id": "I", "sdg": "S_DAG", "tdg": "T_DAG", "sx": "SQRT_X", "sxdg": "SQRT_X_DAG", "CX": "CX"},
    **{
        "rx": "ROT_X",
        "ry": "ROT_Y",
        "rz": "ROT_Z",
        "u1": "PHASE",
        "p": "PHASE",
        "U": "U3",
        "u": "U3",
    },
    **{"cu1": "CPHASE", "cp": "CPHASE", "phase": "PHASE", "cphase": "CPHASE"},
}
_CONTROLLED = {
    **{
        name: "c" + name for name in ("x", "y", "z", "h", "sx", "swap", "p", "rx", "ry", "rz", "cx")
    },
    **{"U": "cu3", "ccx": "c3x", "c3x": "c4x", "gphase": "p"},
}
# The rest of the usual library, from identities that keep Clifford angles Clifford.
_LIBRARY = """
gate u0(t) a { id a; }
gate u2(f, l) a { U(pi/2, f, l) a; }
gate crz(t) a, b { p(-t/2) a; cp(t) a, b; }
gate crx(t) a, b { h b; crz(t) a, b; h b; }
gate cry(t) a, b { sx b; crz(t) a, b; sxdg b; }
gate csx a, b { h b; cp(pi/2) a, b; h b; }
gate ch a, b { ry(-pi/4) b; cz a, b; ry(pi/4) b; }
gate cu3(t, f, l) a, b { cp(l) a, b; cry(t) a, b; cp(f) a, b; }
gate cu(t, f, l, g) a, b { p(g) a; cu3(t, f, l) a, b; }
gate rzz(t) a, b { cx a, b; rz(t) b; cx a, b; }
gate rxx(t) a, b { h a; h b; rzz(t) a, b; h a; h b; }
gate _c2p(t) a, b, c { cp(t/2) b, c; cx a, b; cp(-t/2) b, c; cx a, b; cp(t/2) a, c; }
gate _c3p(t) a, b, c, d {
    cp(t/2) c, d; ccx a, b, c; cp(-t/2) c, d; ccx a, b, c; _c2p(t/2) a, b, d;
}
gate c3x a, b, c, d { h d; _c3p(pi) a, b, c, d; h d; }
gate c3sqrtx a, b, c, d { h d; _c3p(pi/2) a, b, c, d; h d; }
gate c4x a, b, c, d, e {
    csx d, e; c3x a, b, c, d; cx d, e; csx d, e; c3x a, b, c, d; c3sqrtx a, b, c, e;
}
gate rccx a, b, c { cz a, c; ccx a, b, c; cp(pi/2) a, b; }
gate rc3x a, b, c, d {
    h d; ccx a, b, d; h d; c3x a, b, c, d; cp(pi/2) a, b; _c2p(pi/2) a, b, c;
}
"""
_clifford_name = functools.lru_cache(4096)(clifford_name)


class Step(NamedTuple):
    """One of our instructions on some qubits."""

    name: str
    qubits: tuple[int, ...]
    angles: tuple[float, ...] = ()


class Gate(NamedTuple):
    """One of our instructions, or a body of (gate, angles, positions among the qubits)."""

    instruction: str | None
    parameters: list[str]
    qubits: int
    body: Sequence[tuple[Gate, list[Expression], list[int]]] = ()
    depth: int = 0
    size: int = 1

    def expand(self, angles: Sequence[float], qubits: Sequence[int]) -> Iterator[Step]:
        """Its instructions. An angle that is not finite raises an ArithmeticError."""
        if not all(map(math.isfinite, angles)):
            raise OverflowError
        if self.instruction in MATRIX_GATES and (
            name := _clifford_name(self.instruction, tuple(angles))
        ):
            yield Step(name, tuple(qubits))
        elif self.instruction is not None:
            yield Step(self.instruction, tuple(qubits), tuple(angles))
        values = dict(zip(self.parameters, angles, strict=True))
        for gate, expressions, positions in self.body:
            inner = [expression(values) for expression in expressions]
            yield from gate.expand(inner, [qubits[position] for position in positions])


def _built_in(instruction: str) -> Gate:
    if instruction in GATES:
        return Gate(instruction, [], GATES[instruction].qubits)
    gate = MATRIX_GATES[instruction]
    return Gate(instruction, list("abc"[: gate.arguments]), gate.qubits)


class GateTable:
    """The gates that a program knows, by name. An opaque one is None."""

    def __init__(self) -> None:
        self._gates: dict[str, Gate | None] = {
            name: _built_in(ours) for name, ours in NAMES.items()
        }
        self._gates["gphase"] = Gate(None, ["a"], 0)
        library = Tokens(tokens_of(_LIBRARY))
        while library.accept("gate"):
            self.define(library, is_opaque=False)
        del self._gates["_c2p"], self._gates["_c3p"]  # ours, and no part of qelib1.inc

    def __contains__(self, name: str) -> bool:
        return name in self._gates

    def name_after_modifiers(self, tokens: Tokens, word: str) -> str:
        """The name of the gate that a call starts with this word, as ccx for `ctrl @ cx`."""
        controls = 0
        while word == "ctrl" and word not in self._gates:
            controls += sum(tokens.bracketed(tokens.integer)) or 1
            tokens.expect("@")
            word = tokens.name()
        if word in ("inv", "pow", "negctrl") and word not in self._gates:
            raise tokens.error(f"The modifier '{word}' cannot be read. Write the gate without it.")
        for _ in range(controls):
            if word not in _CONTROLLED:
                raise tokens.error(
                    f"'ctrl @ {shorten(word)}' cannot be read. Write the gate without 'ctrl'."
                )
            word = _CONTROLLED[word]
        return word

    def gate(self, tokens: Tokens, name: str, angles: int, qubits: Sequence[object]) -> Gate:
        """The gate of this name, if it takes these arguments."""
        gate = self._gates.get(name)
        if gate is None:
            why = "is opaque" if name in self._gates else "is unknown"
            raise tokens.error(
                f"The gate '{shorten(name)}' {why}.{suggestion(name, set(self._gates) - {name})} "
                "Define it with 'gate'."
            )
        are_different = len(set(qubits)) == len(qubits)
        if angles != len(gate.parameters) or len(qubits) != gate.qubits or not are_different:
            raise tokens.error(
                f"Give '{shorten(name)}' {len(gate.parameters)} angle(s) and {gate.qubits} "
                "different qubit(s)."
            )
        return gate

    def define(self, tokens: Tokens, is_opaque: bool) -> None:
        """Read a definition, after its keyword."""
        name = tokens.name()
        parameters = tokens.bracketed(tokens.name)
        qubits = [] if tokens.next == "{" else tokens.listed(tokens.name)
        tokens.expect(";" if is_opaque else "{")
        body = []
        while not is_opaque and not tokens.accept("}"):
            inner = self.name_after_modifiers(tokens, tokens.name())
            angles = tokens.bracketed(lambda: tokens.expression(parameters))
            used = [] if tokens.next == ";" else tokens.listed(tokens.name)
            if not set(used) <= set(qubits):
                raise tokens.error(
                    f"The gate '{shorten(name)}' has the qubits {shorten(', '.join(qubits))}. Use "
                    "only those."
                )
            if inner != "barrier":
                gate = self.gate(tokens, inner, len(angles), used)
                body.append((gate, angles, list(map(qubits.index, used))))
            tokens.expect(";")
        depth = 1 + max((gate.depth for gate, _, _ in body), default=0)
        if depth > MAX_GATE_NESTING:
            raise tokens.error(f"Gates nest over {MAX_GATE_NESTING} deep. Flatten the definitions.")
        size = 1 + sum(gate.size for gate, _, _ in body)
        defined = Gate(None, parameters, len(qubits), body, depth, size)
        self._gates[name] = None if is_opaque else defined
