"""The distances that results can be compared by. One fit or one curve uses only one kind."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum

from qeckit.results.result import Result, circuit_distance_of


class DistanceKind(Enum):
    """In order of preference."""

    CIRCUIT = "circuit distance"
    EFFECTIVE = "distance against the noise"
    CODE = "code distance"

    def of(self, item: Result) -> int | None:
        """This distance of a result, if it is proven."""
        if self is DistanceKind.CODE:
            return item.d
        if self is DistanceKind.EFFECTIVE:
            return item.effective_distance
        bracket = circuit_distance_of(item)
        if bracket is None or not bracket.exact:
            return None
        return bracket.upper

    def of_curve(self, points: Sequence[Result]) -> int | None:
        """The same of a curve. Only one of its runs may have had the time to prove it."""
        return next(filter(None, map(self.of, points)), None)


def commonest_kind(groups: Sequence[Sequence[Result]]) -> DistanceKind:
    """The first of the kinds that the most curves have."""
    return max(DistanceKind, key=lambda kind: sum(bool(kind.of_curve(it)) for it in groups))
