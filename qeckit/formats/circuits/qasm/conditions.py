"""Truth values that depend on measurement results, which are numbered from the circuit's first."""

from __future__ import annotations

from typing import NamedTuple

from qeckit.support.errors import QecKitError

# The value that each of some results must have.
Case = dict[int, bool]
_MOST_CASES = 1024


class Parity(NamedTuple):
    """The sum of some results and a constant. A Pauli under it is plain feedback."""

    results: frozenset[int] = frozenset()
    constant: bool = False


# Any other condition is a list of cases that exclude each other.
Condition = Parity | list[Case]
NEVER, ALWAYS = Parity(), Parity(constant=True)


class TooManyCasesError(QecKitError):
    """Whoever reads the program adds the line."""

    def __init__(self) -> None:
        super().__init__(f"The condition has over {_MOST_CASES:,} cases. Split it into several.")


def cases_of(condition: Condition) -> list[Case]:
    """An operation runs once if it is applied under each of them in turn."""
    if not isinstance(condition, Parity):
        return condition
    if 2 ** len(condition.results) > 2 * _MOST_CASES:
        raise TooManyCasesError
    cases: list[Case] = [{}]
    for result in sorted(condition.results):
        cases = [case | {result: value} for case in cases for value in (False, True)]
    return [case for case in cases if sum(case.values()) % 2 != condition.constant]


def both(first: Condition, second: Condition) -> Condition:
    """Their logical and."""
    if ALWAYS in (first, second):
        return second if first == ALWAYS else first
    firsts, seconds = cases_of(first), cases_of(second)
    if len(firsts) * len(seconds) > _MOST_CASES:
        raise TooManyCasesError
    return [
        one | other
        for one in firsts
        for other in seconds
        if all(one.get(result, value) == value for result, value in other.items())
    ]


def negated(condition: Condition) -> Condition:
    """A case fails at its first result that has the other value."""
    if isinstance(condition, Parity):
        return condition._replace(constant=not condition.constant)
    none: Condition = ALWAYS
    for case in condition:
        tests = list(case.items())
        failures = [dict(tests[:at]) | {result: not bit} for at, (result, bit) in enumerate(tests)]
        none = both(none, failures)
    return none


def either(first: Condition, second: Condition) -> Condition:
    """Their logical or."""
    if NEVER in (first, second):
        return second if first == NEVER else first
    return cases_of(first) + cases_of(both(negated(first), second))


def just_one(first: Condition, second: Condition) -> Condition:
    """Their exclusive or."""
    if isinstance(first, Parity) and isinstance(second, Parity):
        return Parity(first.results ^ second.results, first.constant != second.constant)
    return cases_of(both(first, negated(second))) + cases_of(both(negated(first), second))
