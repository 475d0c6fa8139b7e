"""The tokens and arithmetic of OpenQASM 2. Nothing is evaluated as Python."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import TypeVar

from qeckit.formats.content import LineError
from qeckit.support.errors import shorten

Expression = Callable[[Mapping[str, float]], float]
Item = TypeVar("Item")

# Angles are parsed and evaluated by recursion, which must stay within Python's limit.
_LONGEST_EXPRESSION = 150
_TOKEN = re.compile(
    r'//.*|"[^"\n]*"|[A-Za-z_]\w*|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|->|==|\S',
    re.ASCII,
)
_FUNCTIONS = {
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
    "exp": math.exp,
    "ln": math.log,
    "sqrt": math.sqrt,
}
# Each operator's function and how tightly it binds.
_OPERATORS: dict[str, tuple[Callable[[float, float], float], int]] = {
    "+": (operator.add, 1),
    "-": (operator.sub, 1),
    "*": (operator.mul, 2),
    "/": (operator.truediv, 2),
    "^": (math.pow, 4),
}
_NEGATION = 3
# Version 3 may leave out its version line. These statements exist in no other version.
_VERSION_3 = re.compile(
    r"(?:^|(?<=;))[ \t]*(OPENQASM\s+3[.0-9]*|include\s*[\"']stdgates\.inc[\"']"
    r"|(?:qu)?bit *\[\w+\] *\w+(?= *[;=])|qubit +\w+(?= *;)"
    r"|\w+(?:\[\w+\])? *= *measure\b|(?:measure|reset|h|x|cx|cz) +\$[0-9]+)",
    re.MULTILINE,
)


def version_3_statement(text: str) -> tuple[int, str] | None:
    """The first statement that only OpenQASM 3 has, after its line number."""
    if ";" not in text:
        return None
    program = re.sub("//.*", "", text)
    found = _VERSION_3.search(program)
    return (program.count("\n", 0, found.start()) + 1, found[1]) if found else None


def check_not_version_3(text: str) -> None:
    """Refuse OpenQASM 3 by its name, and not for the first statement that fails to parse."""
    if re.search(r"(?m)^[^\S\n]*OPENQASM\s+2", text):
        return
    if found := version_3_statement(text):
        line, statement = found
        raise LineError(
            line,
            f"'{shorten(statement)}' is OpenQASM 3, and only version 2 can be read. Export it as "
            "version 2, as with qiskit.qasm2.dump.",
        )


class Tokens:
    """A cursor over a program. The end reads as an empty token."""

    def __init__(self, text: str) -> None:
        lines = enumerate(text.split("\n"), 1)
        self._stream = (
            (number, word)
            for number, line in lines
            for word in _TOKEN.findall(line)
            if not word.startswith("//")
        )
        self.line = self._next_line = 1
        self.next, self._terms = "", 0
        self.take()

    def take(self) -> str:
        """Step over a token and return it."""
        word, self.line = self.next, self._next_line
        self._next_line, self.next = next(self._stream, (self.line, ""))
        return word

    def error(self, message: str) -> LineError:
        """A refusal at the line of the last token."""
        return LineError(self.line, message)

    def _unexpected(self, wanted: str) -> LineError:
        found = f"'{shorten(self.next)}'" if self.next else "the end of the file"
        return self.error(f"Expected {wanted}, but found {found}. Correct it to be OpenQASM 2.")

    def accept(self, word: str) -> bool:
        """Step over this token if it comes next."""
        return self.next == word and bool(self.take())

    def expect(self, word: str) -> None:
        """Step over this token, which must come next."""
        if not self.accept(word):
            raise self._unexpected(f"'{word}'")

    def name(self) -> str:
        """An identifier."""
        if not self.next.isidentifier():
            raise self._unexpected("a name")
        return self.take()

    def integer(self) -> int:
        """A whole number."""
        if not re.fullmatch("[0-9]{1,4000}", self.next):
            raise self._unexpected("a whole number")
        return int(self.take())

    def listed(self, read: Callable[[], Item]) -> list[Item]:
        """One or more items with commas between them."""
        items = [read()]
        while self.accept(","):
            items.append(read())
        return items

    def bracketed(self, read: Callable[[], Item]) -> list[Item]:
        """A list in round brackets, which may be empty or missing."""
        if not self.accept("(") or self.accept(")"):
            return []
        items = self.listed(read)
        self.expect(")")
        return items

    def expression(self, names: list[str]) -> Expression:
        """Arithmetic in these parameters."""
        self._terms = 0
        return self._binary(names, 0)

    def _binary(self, names: list[str], tighter_than: int) -> Expression:
        left = self._term(names)
        while self.next in _OPERATORS and _OPERATORS[self.next][1] > tighter_than:
            function, binding = _OPERATORS[self.take()]
            # A power groups from the right.
            left = _applied(function, left, self._binary(names, min(binding, _NEGATION)))
        return left

    def _term(self, names: list[str]) -> Expression:
        self._terms += 1
        if self._terms > _LONGEST_EXPRESSION:
            raise self.error(f"An angle has over {_LONGEST_EXPRESSION} terms. Simplify it.")
        if self.next in ("-", "+"):
            return _applied(
                operator.neg if self.take() == "-" else operator.pos, self._binary(names, _NEGATION)
            )
        if self.next in names:
            return operator.itemgetter(self.take())
        if self.next == "(" or self.next in _FUNCTIONS:
            function = float if self.next == "(" else _FUNCTIONS[self.take()]
            self.expect("(")
            inner = self._binary(names, 0)
            self.expect(")")
            return _applied(function, inner)
        if not re.match(r"pi$|\.?[0-9]", self.next):
            raise self._unexpected("a number")
        value = math.pi if (word := self.take()) == "pi" else float(word)
        return lambda _: value


def _applied(function: Callable[..., float], *operands: Expression) -> Expression:
    return lambda values: function(*[operand(values) for operand in operands])
