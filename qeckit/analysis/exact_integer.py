"""A bracket that behaves as an integer once its bounds meet."""

from __future__ import annotations

import numbers
import operator
from collections.abc import Callable
from typing import Any

from qeckit.support.errors import QecKitError

_Method = Callable[["IntegerIfExact", Any], Any]


def _forward(operation: Callable[[Any, Any], Any]) -> _Method:
    return lambda self, other: operation(int(self), other)


def _reflected(operation: Callable[[Any, Any], Any]) -> _Method:
    return lambda self, other: operation(other, int(self))


class IntegerIfExact:
    """The base of a dataclass with bounds. Two of those are equal if all their fields are."""

    lower: int | None
    upper: int | None

    def _value(self) -> int | None:
        return self.upper if self.lower == self.upper else None

    def __int__(self) -> int:
        value = self._value()
        if value is None:
            raise QecKitError(
                f"The distance is {self}, which is not one integer. Use its `lower` or `upper`, "
                "or search for longer if they differ."
            )
        return value

    def __index__(self) -> int:
        return int(self)

    def __float__(self) -> float:
        return float(int(self))

    def __neg__(self) -> int:
        return -int(self)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, IntegerIfExact):
            return type(self) is type(other) and vars(self) == vars(other)
        value = self._value()
        return value is not None and value == other

    def __hash__(self) -> int:
        value = self._value()
        return hash((self.lower, self.upper) if value is None else value)

    def __format__(self, specification: str) -> str:
        is_number = self._value() is not None or specification.endswith(("d", "f", "g"))
        return format(int(self) if is_number else str(self), specification)

    __lt__, __le__ = _forward(operator.lt), _forward(operator.le)
    __gt__, __ge__ = _forward(operator.gt), _forward(operator.ge)
    __add__, __radd__ = _forward(operator.add), _reflected(operator.add)
    __sub__, __rsub__ = _forward(operator.sub), _reflected(operator.sub)
    __mul__, __rmul__ = _forward(operator.mul), _reflected(operator.mul)
    __mod__, __rmod__ = _forward(operator.mod), _reflected(operator.mod)
    __pow__, __rpow__ = _forward(operator.pow), _reflected(operator.pow)
    __truediv__, __rtruediv__ = _forward(operator.truediv), _reflected(operator.truediv)
    __floordiv__, __rfloordiv__ = _forward(operator.floordiv), _reflected(operator.floordiv)


# So that a distance passes for a whole number, as in `rounds=d`.
numbers.Integral.register(IntegerIfExact)
