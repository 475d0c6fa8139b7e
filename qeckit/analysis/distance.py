"""The distance of a code, whether it is degenerate, and its lightest logical operators."""

from __future__ import annotations

import numbers
import operator
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qeckit.algebra.pauli import Pauli
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.analysis.error_problems import (
    ErrorType,
    dressed_error_types,
    error_type_of,
    error_types,
    faults_of,
    flipped_by,
)
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of, signed_stabilizer
from qeckit.codes.subsystem_code import AnyCode, SubsystemCode
from qeckit.min_weight.engine import MOST_FAULTS_TO_TRY, Search, narrow, try_every_set
from qeckit.min_weight.problem import ERRORS, Bracket, Problem
from qeckit.support.budget import DEFAULT_MEMORY, Budget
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


@dataclass(frozen=True, eq=False)
class Distance(IntegerIfExact):
    """A proven bracket lower ≤ d ≤ upper, with a logical operator of weight `upper` as witness.

    For a CSS code, `x` and `z` are the brackets for X errors alone and for Z errors alone.
    An exact distance behaves as its integer, and an open one refuses to become one.

    >>> import qeckit as qk
    >>> d = qk.distance(qk.load_code("bit-flip"), each_type=True)
    >>> print(d, d.x, d.z, d.x.witness)
    1 3 1 +XXX
    """

    lower: int
    upper: int
    witness: Pauli
    x: Distance | None = None
    z: Distance | None = None
    interrupted: bool = False

    @property
    def exact(self) -> bool:
        """Whether the bounds meet."""
        return self.lower == self.upper

    def to_json(self) -> dict[str, Any]:
        """The bounds and the witness as plain values.

        >>> Distance(1, 2, Pauli("XX")).to_json()
        {'lower': 1, 'upper': 2, 'exact': False, 'witness': '+XX'}
        """
        bounds = {"lower": self.lower, "upper": self.upper, "exact": self.exact}
        return bounds | {"witness": str(self.witness)}

    def __str__(self) -> str:
        return str(self.upper) if self.exact else f"{self.lower}..{self.upper}"


def distance(
    code: AnyCode,
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    memory_limit: int = DEFAULT_MEMORY,
    each_type: bool = False,
) -> Distance:
    """The least weight of a logical operator or, when k = 0, of a stabilizer other than I."""
    return distance_within(code, Budget("Distance", time_limit, workers, memory_limit), each_type)


def distance_within(
    code: AnyCode, budget: Budget, each_type: bool, spare_compiling: bool = False, proven: int = 1
) -> Distance:
    """`distance`, under a budget that has not been entered, from a lower bound that is `proven`.

    With `spare_compiling` a tiny code needs no compiled search, and may get another witness.
    """
    if isinstance(code, SubsystemCode):
        searches = dressed_error_types(code)
    else:
        logicals = code.logical_x + code.logical_z
        searches = error_types(code, logicals or code.destabilizers, logicals or code.generators)
    with budget:
        for search in searches:
            search.bracket.raise_lower(proven)
            if spare_compiling and search.bracket.problem.size <= MOST_FAULTS_TO_TRY:
                try_every_set(search.bracket)
        running = [Search(search.bracket) for search in searches]
        narrow(running, budget)
        narrow(running, budget, each=each_type)
    by_type = {search.paulis: _distance_of(code, search) for search in searches}
    return replace(
        min(by_type.values(), key=lambda found: found.upper),
        lower=min(found.lower for found in by_type.values()),
        x=by_type.get("X"),
        z=by_type.get("Z"),
        interrupted=budget.interrupted,
    )


def _distance_of(code: AnyCode, search: ErrorType) -> Distance:
    assert search.bracket.witness is not None
    witness = search.pauli(search.bracket.witness)
    if code.k == 0:
        stabilized = code.gauge_fixed() if isinstance(code, SubsystemCode) else code
        witness = signed_stabilizer(stabilized, witness)
    return Distance(search.bracket.lower, witness.weight, witness)


def is_degenerate(
    code: StabilizerCode,
    known: Distance | None = None,
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    memory_limit: int = DEFAULT_MEMORY,
) -> bool | None:
    """Whether a stabilizer other than I has weight below the distance, or None if that is open."""
    budget = Budget("Degeneracy", time_limit, workers, memory_limit)
    weights = rows_of(code).weights
    if code.k == 0 or code.rank == 0:
        return False
    known = known or distance(
        code, time_limit=time_limit, workers=workers, memory_limit=memory_limit
    )
    if weights[weights > 0].min() < known.lower:
        return True
    # An undetected error of weight below the distance can only be a stabilizer.
    brackets = [search.bracket for search in error_types(code, code.destabilizers, code.generators)]
    with budget:
        narrow([Search(bracket) for bracket in brackets], budget, below=known.lower)
    if any(bracket.upper < known.lower for bracket in brackets):
        return True
    if all(bracket.lower >= known.upper for bracket in brackets):
        return False
    return None


def restricted_distance(
    code: StabilizerCode, paulis: Collection[str], budget: Budget
) -> int | None:
    """The fewest of these one-qubit Paulis that multiply to a logical operator, if it is proven.

    With X and Y, a Z counts twice: a decoder can meet one on a qubit and guess the other.
    """
    faults = np.flatnonzero(np.tile([pauli in paulis for pauli in ERRORS], code.n))
    logicals = PauliRows.from_paulis(code.logical_x + code.logical_z, code.n)
    syndromes = rows_of(code).single_error_syndromes().take_rows(faults)
    bracket = Bracket(Problem(syndromes, logicals.single_error_syndromes().take_rows(faults)))
    with budget:
        narrow([Search(bracket)], budget)
    if budget.interrupted:
        raise KeyboardInterrupt
    if bracket.witness is None or not bracket.is_closed:
        return None
    return len(bracket.witness)


# Enough for a small search to start its threads and finish.
_LEAST_SECONDS = 0.01


def low_weight_logicals(
    code: StabilizerCode, *, time_limit: float | None = 10.0, workers: int | None = None
) -> tuple[tuple[Pauli, ...], tuple[Pauli, ...]]:
    """Each logical X and each logical Z, times the stabilizer that minimises its weight."""
    budget = Budget("Low-weight logical operators", time_limit, workers)
    generators, logicals = rows_of(code), [*code.logical_x, *code.logical_z]
    reduced = list(logicals)
    for index, logical in enumerate(logicals):
        if budget.is_over:
            break
        # It must commute with the generators, and with every logical but its partner.
        others = list(logicals)
        partner = PauliRows.from_paulis([others.pop(index - code.k)], code.n)
        paulis = error_type_of(code, logical)
        checks = flipped_by(generators, paulis).beside(
            flipped_by(PauliRows.from_paulis(others, code.n), paulis)
        )
        search = ErrorType(
            paulis, Bracket(Problem(checks, flipped_by(partner, paulis), len(paulis)))
        )
        search.bracket.offer(faults_of(logical, paulis))
        share = max(_LEAST_SECONDS, budget.remaining / (len(logicals) - index))
        with budget.part(seconds=share) as turn:
            narrow([Search(search.bracket)], turn)
        found = search.pauli(search.bracket.witness or ())
        reduced[index] = logical * signed_stabilizer(code, logical * found)
    return tuple(reduced[: code.k]), tuple(reduced[code.k :])
