"""How many operators a row of sinter's CSV tracks, where the row itself does not say."""

from __future__ import annotations

import warnings
from dataclasses import replace

from qeckit.results.result import Result
from qeckit.support.errors import QecKitWarning, check_integer, shorten
from qeckit.support.ignored_arguments import report_ignored


class TrackedOperators:
    """What the files say of each point. The user's `observables` serves for the others."""

    def __init__(self, observables: int | None) -> None:
        self._given = None
        if observables is not None:
            self._given = check_integer("The number of observables", observables, 1)
        self._stated: dict[str, int] = {}
        self._silent: set[str] = set()

    def note(self, point: str, tracked: int | None) -> None:
        """Take in what one row or record says, which is None if it says nothing."""
        if tracked is None:
            self._silent.add(point)
        else:
            self._stated[point] = tracked

    def check_given_is_used(self) -> None:
        """Report a number that no point takes, unless it only repeats what all of them say."""
        stated = set(self._stated.values())
        if self._given is None or self._silent - self._stated.keys() or stated == {self._given}:
            return
        listed = shorten(", ".join(map(str, sorted(stated))))
        report_ignored("observables", f"every result says how many it tracks ({listed})")

    def is_unknown(self, point: str) -> bool:
        """Whether neither a file nor the user has said."""
        return self._given is None and point not in self._stated

    def put_on(self, point: str, item: Result) -> Result:
        """The result with the number, if its own row lacked one and it is known."""
        tracked = self._stated.get(point, self._given)
        if tracked is None or point not in self._silent:
            return item
        return replace(item, tracked=tracked)


def warn_of_assumed_operators(results: list[Result]) -> None:
    """Of these results, which are taken to track one operator, name those where it matters."""
    affected = [item for item in results if (item.rounds or 1) > 1]
    if not affected:
        return
    names = shorten(", ".join(dict.fromkeys(item.code for item in affected)), 100)
    message = (
        f"{len(affected)} point(s) of {names} do not say how many observables they track. Their "
        "rates per round, and what follows from those, assume 1 and are wrong for more. Give the "
        "number with --observables K, or observables=K in Python."
    )
    warnings.warn(message, QecKitWarning, stacklevel=3)
