"""Telling the user, as soon as it is known, that the set-up will outlast the time limit."""

from __future__ import annotations

import math
import warnings

from qeckit.support.compilation import clock
from qeckit.support.errors import QecKitWarning

# Nobody needs to be told of a shorter wait.
_NOTICEABLE_SECONDS = 2.0


class OverrunNotice:
    """Warns once in a sweep, and again only if the wait proves over twice as long."""

    def __init__(self, time_limit: float = math.inf) -> None:
        self._limit, self._start, self._announced = time_limit, clock(), 0.0

    def restart(self) -> None:
        """The set-up of the next point begins."""
        self._start = clock()

    def expect(self, name: str, seconds: float) -> None:
        """Call before a phase of the set-up, with the time that it may take."""
        total = clock() - self._start + seconds
        if total <= max(self._limit, _NOTICEABLE_SECONDS, 2 * self._announced):
            return
        self._announced = total
        warnings.warn(
            f"Setting up {name} may take {math.ceil(total):,} s, more than the time limit of "
            f"{self._limit:g} s. The limit counts only the estimate that follows.",
            QecKitWarning,
            stacklevel=2,
        )
