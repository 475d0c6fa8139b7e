"""Recognising the rows that `sinter combine` summed from other files."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from qeckit.results.sinter_csv import Row
from qeckit.results.totals import total_of

# Enough to try every choice among nine files. The choice of all files comes first.
_MOST_STEPS = 1024
# sinter writes seconds with three decimals below 1, two below 10, and else one.
_ROUNDING = ((1.0, 0.0005), (10.0, 0.005), (float("inf"), 0.05))


class Sums(NamedTuple):
    """The totals of some rows for one id. `rounding` is how far `seconds` may be off."""

    rows: int = 0
    shots: int = 0
    errors: int = 0
    discards: int = 0
    seconds: float = 0.0
    rounding: float = 0.0

    def plus(self, other: Sums) -> Sums:
        """The totals of both."""
        return Sums._make(own + more for own, more in zip(self, other, strict=True))

    def fits_in(self, other: Sums) -> bool:
        """Whether further rows could make these totals the other's."""
        are_shots_within = self.shots <= other.shots and self.discards <= other.discards
        return are_shots_within and self.errors <= other.errors

    def matches(self, other: Sums) -> bool:
        """Whether they are equal. Jobs of one size often agree in all but their seconds."""
        is_as_long = abs(self.seconds - other.seconds) <= self.rounding + other.rounding
        return is_as_long and self.fits_in(other) and other.fits_in(self)


SumsById = Mapping[str, Sums]


def sums_by_id(rows: list[Row]) -> dict[str, Sums]:
    """What `sinter combine` would make of these rows."""
    sums: dict[str, Sums] = defaultdict(Sums)
    for row in rows:
        item = total_of(row.parts)
        seconds = item.seconds or 0.0
        rounding = next((error for limit, error in _ROUNDING if seconds < limit), 0.0)
        own = Sums(1, item.shots or 0, item.errors or 0, item.discards or 0, seconds, rounding)
        sums[row.point] = sums[row.point].plus(own)
    return dict(sums)


def _fits(part: SumsById, whole: SumsById) -> bool:
    return all(point in whole and sums.fits_in(whole[point]) for point, sums in part.items())


def _may_be_source(part: SumsById, whole: SumsById) -> bool:
    """A file whose rows stand in the other unchanged is a copy, and is no concern here."""
    if not _fits(part, whole):
        return False
    return any(sums.rows > 1 or sums.shots < whole[point].shots for point, sums in part.items())


def _files_that_add_up(whole: SumsById, parts: list[tuple[int, SumsById]]) -> list[int]:
    """Some of the numbered files whose totals are those of `whole`, for each id that they have."""
    pending: list[tuple[int, list[int], SumsById]] = [(0, [], {})]
    for _ in range(_MOST_STEPS + 2 * len(parts)):
        if not pending:
            break
        place, chosen, total = pending.pop()
        if place == len(parts):
            continue
        pending.append((place + 1, chosen, total))
        number, part = parts[place]
        more = {**total, **{key: it.plus(total.get(key, Sums())) for key, it in part.items()}}
        if all(sums.matches(whole[point]) for point, sums in more.items()):
            return [*chosen, number]
        if _fits(more, whole):
            pending.append((place + 1, [*chosen, number], more))
    return []


def sources_of(number: int, files: list[SumsById]) -> Iterator[int]:
    """The numbers of the other files that one was combined from, if any."""
    whole = files[number]
    if any(sums.rows > 1 for sums in whole.values()):  # `combine` leaves one row for each id
        return
    others = [(other, it) for other, it in enumerate(files) if other != number]
    parts = [(other, it) for other, it in others if _may_be_source(it, whole)]
    while found := _files_that_add_up(whole, parts):
        yield from found
        explained = {point for other in found for point in files[other]}
        parts = [(other, it) for other, it in parts if explained.isdisjoint(it)]
