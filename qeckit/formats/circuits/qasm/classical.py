"""Expressions in an OpenQASM program's classical bits, as conditions on its measurement results."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Callable, Mapping

from qeckit.formats.circuits.qasm.conditions import (
    ALWAYS,
    NEVER,
    Condition,
    Parity,
    both,
    either,
    just_one,
    negated,
)
from qeckit.formats.circuits.qasm.registers import Registers, as_bits
from qeckit.formats.circuits.qasm.tokens import Tokens
from qeckit.support.errors import shorten

# The bits of a whole number, from the lowest on.
Value = list[Condition]
TYPES = ("bool", "int", "uint")
_MOST_NESTING = 50


def truth(value: Value) -> Condition:
    """Whether any bit is 1."""
    condition: Condition = NEVER
    for bit in value:
        condition = either(condition, bit)
    return condition


def _bit_by_bit(
    combine: Callable[[Condition, Condition], Condition], first: Value, second: Value
) -> Value:
    return [combine(*pair) for pair in itertools.zip_longest(first, second, fillvalue=NEVER)]


def equality(first: Value, second: Value) -> Condition:
    """Whether all bits agree."""
    condition: Condition = ALWAYS
    for difference in _bit_by_bit(just_one, first, second):
        condition = both(condition, negated(difference))
    return condition


def constant(number: int) -> Value:
    """A number that is not negative."""
    return [Parity(constant=digit == "1") for digit in reversed(f"{number:b}")]


# Each operator's function, from the one that binds least tightly on.
_OPERATORS: dict[str, Callable[[Value, Value], Value]] = {
    "||": lambda first, second: [either(truth(first), truth(second))],
    "&&": lambda first, second: [both(truth(first), truth(second))],
    "|": functools.partial(_bit_by_bit, either),
    "^": functools.partial(_bit_by_bit, just_one),
    "&": functools.partial(_bit_by_bit, both),
    "!=": lambda first, second: [negated(equality(first, second))],
    "==": lambda first, second: [equality(first, second)],
}
_BINDINGS = {word: place for place, word in enumerate(_OPERATORS, 1)}


class ClassicalState:
    """`results` has the latest measurement of each classical bit. One that has none is 0."""

    def __init__(self, registers: Registers) -> None:
        self._registers = registers
        self.results: dict[int, int] = {}
        self.variables: dict[str, Value] = {}

    def value(
        self, tokens: Tokens, numbers: Mapping[str, float], binding: int = 0, depth: int = 0
    ) -> Value:
        """Read an expression, as far as its operators bind more tightly than this."""
        left = self._term(tokens, numbers, depth)
        while _BINDINGS.get(tokens.next, 0) > binding:
            word = tokens.take()
            left = _OPERATORS[word](left, self.value(tokens, numbers, _BINDINGS[word], depth + 1))
        return left

    def _term(self, tokens: Tokens, numbers: Mapping[str, float], depth: int) -> Value:
        if depth > _MOST_NESTING:
            raise tokens.error(f"A condition nests over {_MOST_NESTING} deep. Simplify it.")
        if tokens.next.isdigit():
            return constant(tokens.integer())
        word = tokens.take()
        if self._registers.kind_of(word) == "creg":
            bits = as_bits(self._registers.operand(tokens, "creg", numbers, word))
            return [self._bit(bit) for bit in bits]
        if word == "!":
            return [negated(truth(self._term(tokens, numbers, depth + 1)))]
        if word == "~":
            return list(map(negated, self._term(tokens, numbers, depth + 1)))
        if word == "(":
            inner = self.value(tokens, numbers, 0, depth + 1)
            tokens.expect(")")
            return inner
        if word in TYPES:
            width = read_size(tokens, numbers)
            inner = self._term(tokens, numbers, depth + 1)
            return [truth(inner)] if word == "bool" else inner[:width]
        return self._named(tokens, numbers, word)

    def _bit(self, bit: int) -> Condition:
        return Parity(frozenset([self.results[bit]])) if bit in self.results else NEVER

    def _named(self, tokens: Tokens, numbers: Mapping[str, float], word: str) -> Value:
        if word in self.variables:
            return self.variables[word]
        if word in ("false", "true"):
            return constant(int(word == "true"))
        if re.fullmatch('"[01]+"', word):
            return constant(int(word[1:-1], 2))
        if word in numbers and numbers[word] >= 0:
            return constant(int(numbers[word]))
        raise tokens.error(f"There is no creg '{shorten(word)}'. Declare it first.")


def read_size(tokens: Tokens, numbers: Mapping[str, float]) -> int | None:
    """The number in square brackets, if there are any."""
    if not tokens.accept("["):
        return None
    size = tokens.index(numbers)
    tokens.expect("]")
    return size
