"""The words of an OpenQASM program, and the arithmetic of its angles and indices."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple, TypeVar

from qeckit.formats.codes.content import LineError
from qeckit.support.errors import shorten

Expression = Callable[[Mapping[str, float]], float]
Item = TypeVar("Item")

# Angles are parsed and evaluated by recursion, which must stay within Python's limit.
_LONGEST_EXPRESSION = 150
_TOKEN = re.compile(
    r'//.*|"[^"\n]*"|[A-Za-z_]\w*|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?'
    r"|\$[0-9]+|->|[=!<>]=|&&|\|\||\+\+|\*\*|\S",
    re.ASCII,
)
_FUNCTIONS = {
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
    "exp": math.exp,
    "ln": math.log,
    "log": math.log,
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
    "sqrt": math.sqrt,
}
# Each operator's function and how tightly it binds.
_OPERATORS: dict[str, tuple[Callable[[float, float], float], int]] = {
    "+": (operator.add, 1),
    "-": (operator.sub, 1),
    "*": (operator.mul, 2),
    "/": (operator.truediv, 2),
    "%": (operator.mod, 2),
    "^": (math.pow, 4),
    "**": (math.pow, 4),
}
_NEGATION = 3
_CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e}
_COMMENT = re.compile(r"//.*|/\*[\s\S]*?(?:\*/|\Z)")
# Lines that are meant for a compiler, and change no result.
_HINT = re.compile(r"\s*(?:@\w|#?pragma\b)")
# How `writing.py` keeps what OpenQASM has no statement for.
_STIM_COMMENT = re.compile(
    r"\s*(// ?(?:DETECTOR|OBSERVABLE_INCLUDE|QUBIT_COORDS|SHIFT_COORDS)(?:\[[^\]]*\])?"
    r"(?:\([-+.e0-9, ]*\))?(?:\s+(?:rec\[-[0-9]+\]|!?[XYZ]?[0-9]+))*)\s*"
)


class Token(NamedTuple):
    """A word, or a whole comment that holds a line of Stim's format."""

    line: int
    word: str


def _line_comment_or_blanks(comment: re.Match[str]) -> str:
    return comment[0] if comment[0].startswith("//") else " " + "\n" * comment[0].count("\n")


def tokens_of(text: str) -> Iterator[Token]:
    """All but comments and hints."""
    if "/*" in text:
        text = _COMMENT.sub(_line_comment_or_blanks, text)
    for number, line in enumerate(text.split("\n"), 1):
        if comment := _STIM_COMMENT.fullmatch(line):
            yield Token(number, comment[1])
        elif not _HINT.match(line):
            words = _TOKEN.findall(line)
            yield from (Token(number, word) for word in words if not word.startswith("//"))


class Tokens:
    """A cursor over a program. The end reads as an empty token."""

    def __init__(self, tokens: Iterable[Token]) -> None:
        self._stream = iter(tokens)
        self._comments: list[Token] = []
        self.line = self._next_line = 1
        self.next, self._terms = "", 0
        self.take()

    def take(self) -> str:
        """Step over a token and return it."""
        word, self.line = self.next, self._next_line
        while (token := next(self._stream, Token(self.line, ""))).word.startswith("//"):
            self._comments.append(token)
        self._next_line, self.next = token
        return word

    def take_comments(self) -> list[Token]:
        """The lines of Stim's format that stand before the next token."""
        comments, self._comments = self._comments, []
        return comments

    def error(self, message: str) -> LineError:
        """A refusal at the line of the last token."""
        return LineError(self.line, message)

    def _unexpected(self, wanted: str) -> LineError:
        found = f"'{shorten(self.next)}'" if self.next else "the end of the file"
        return self.error(f"Expected {wanted}, but found {found}. Correct it to be OpenQASM.")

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

    def number(self, numbers: Mapping[str, float]) -> float:
        """The value of arithmetic in these names."""
        expression = self.expression(list(numbers))
        try:
            value = expression(numbers)
        except (ArithmeticError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            raise self.error("An expression is not a finite number. Correct it.")
        return value

    def index(self, numbers: Mapping[str, float]) -> int:
        """The same, which must be whole."""
        if (value := self.number(numbers)) % 1:
            raise self.error(f"An index is {value:g}. Make it a whole number.")
        return int(value)

    def enclosed(self, opening: str, closing: str) -> list[Token]:
        """All from the next bracket to its partner, to be read later or never."""
        if self.next != opening:
            raise self._unexpected(f"'{opening}'")
        found, depth = list[Token](), 0
        while not found or depth:
            if not self.next:
                raise self._unexpected(f"'{closing}'")
            found += self.take_comments()
            word = self.take()
            found.append(Token(self.line, word))
            depth += (word == opening) - (word == closing)
        return found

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
        if self.next not in _CONSTANTS and not re.match(r"\.?[0-9]", self.next):
            raise self._unexpected("a number")
        value = _CONSTANTS[word] if (word := self.take()) in _CONSTANTS else float(word)
        return lambda _: value


def _applied(function: Callable[..., float], *operands: Expression) -> Expression:
    return lambda values: function(*[operand(values) for operand in operands])
