"""Polynomials over GF(2) in a group's generators, as papers and sympy write them."""

from __future__ import annotations

import re

import numpy as np

from qeckit.codes.named_groups import NamedGroup
from qeckit.support.errors import QecKitError, shorten

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−·⋅{}", "0123456789--**()")
_REWRITINGS = {
    r"[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+": r"^\g<0>",
    r"\*\*": "^",
    r"\\cdot|\\times": "*",
    r"\\left|\\right|\\[,;! ]|\$": "",
    r"\*\s*(?=\+|$)": "",
}
_TOKEN = re.compile(r"[0-9]{1,18}|\\frac|\S")
_DEEPEST, _MOST_PRODUCTS = 50, 10**6

# The elements that it sums.
_Sum = frozenset[int]
_ONE = frozenset([0])


class _Parser:
    """By recursive descent. A minus sign is a plus, and an even coefficient is zero."""

    def __init__(self, text: str, group: NamedGroup) -> None:
        self._text, self._group, self._depth = text, group, 0
        for pattern, replacement in _REWRITINGS.items():
            text = re.sub(pattern, replacement, text)
        self._tokens = ["", *reversed(_TOKEN.findall(text.translate(_SUPERSCRIPTS)))]

    def _refusal(self, problem: str) -> QecKitError:
        variables = list(self._group.variables)
        example = "1 + x^3 + x*y^2" if len(variables) > 1 else "1 + x^3 + x^-1"
        return QecKitError(
            f"In the polynomial '{shorten(self._text)}', {problem}. Write a sum of monomials in "
            f"{' and '.join(variables)}, such as '{example}'."
        )

    def _unexpected(self) -> QecKitError:
        token = self._tokens[-1]
        return self._refusal(f"'{token}' is out of place" if token else "the end comes too soon")

    def _takes(self, *tokens: str) -> bool:
        if is_next := self._tokens[-1] in tokens:
            self._tokens.pop()
        return is_next

    def _expect(self, token: str) -> None:
        if not self._takes(token):
            raise self._unexpected()

    def _number(self) -> int:
        if not re.fullmatch("[0-9]+", self._tokens[-1]):
            raise self._unexpected()
        return int(self._tokens.pop())

    def whole(self) -> _Sum:
        total = self._sum()
        self._expect("")
        return total

    def _sum(self) -> _Sum:
        self._takes("-")
        total = self._term()
        while self._takes("+", "-"):
            total ^= self._term()
        return total

    @property
    def _is_at_factor(self) -> bool:
        return self._tokens[-1] in (*self._group.variables, "(", "\\frac")

    def _term(self) -> _Sum:
        """A number comes only first, so that x3 cannot be taken for 3x."""
        if self._is_at_factor:
            product = self._factor()
        else:
            product = _ONE if self._number() % 2 else frozenset()
        while True:
            if self._takes("/"):
                product = self._times(product, self._power(self._factor(), -1))
                if self._is_at_factor:
                    raise self._refusal("it is not clear what is divided by. Use brackets")
            elif self._takes("*") or self._is_at_factor:
                product = self._times(product, self._factor())
            else:
                return product

    def _bracketed(self) -> _Sum:
        self._expect("(")
        self._depth += 1
        if self._depth > _DEEPEST:
            raise self._refusal(f"brackets are over {_DEEPEST} deep")
        total = self._sum()
        self._expect(")")
        self._depth -= 1
        return total

    def _factor(self) -> _Sum:
        if self._tokens[-1] in self._group.variables:
            base = frozenset([self._group.variables[self._tokens.pop()]])
        elif self._takes("\\frac"):
            base = self._times(self._bracketed(), self._power(self._bracketed(), -1))
        else:
            base = self._bracketed()
        if not self._takes("^"):
            return base
        is_bracketed = self._takes("(")
        exponent = -self._number() if self._takes("-") else self._number()
        if is_bracketed:
            self._expect(")")
        return self._power(base, exponent)

    def _times(self, first: _Sum, second: _Sum) -> _Sum:
        if len(first) * len(second) > _MOST_PRODUCTS:
            raise self._refusal(f"a product has over {_MOST_PRODUCTS:,} terms")
        rows, columns = (np.array(list(it), np.int64) for it in (first, second))
        counts = np.bincount(self._group.product(rows[:, None], columns).ravel())
        return frozenset(np.flatnonzero(counts % 2).tolist())

    def _power(self, base: _Sum, exponent: int) -> _Sum:
        if len(base) == 1:
            exponent %= self._group.order
        elif exponent < 0:
            raise self._refusal("only a monomial can be inverted")
        product = _ONE
        for digit in f"{exponent:b}":
            product = self._times(product, product)
            if digit == "1":
                product = self._times(product, base)
        return product


def elements_of(polynomial: str, group: NamedGroup) -> list[int]:
    """The numbers of the group's elements that it sums. Equal terms cancel.

    >>> elements_of("1 + x^{-1}y + (xy)^2 + y**2/x", NamedGroup("4x3"))
    [0, 8, 10, 11]
    """
    return sorted(_Parser(str(polynomial), group).whole())
