"""Progress of long work, on standard error. Silent unless that is a terminal."""

from __future__ import annotations

import sys
import time
from typing import TYPE_CHECKING, ClassVar, Self

from qeckit.errors import printable

if TYPE_CHECKING:
    import rich.progress

_QUIET_SECONDS = 0.4


class Progress:
    """One line of progress, which appears once the work has proved slow. Lines may nest."""

    # Worker processes share their parent's terminal, and leave it to the parent.
    is_silenced: ClassVar[bool] = False
    _display: ClassVar[rich.progress.Progress | None] = None

    def __init__(self, title: str) -> None:
        self._title = title
        self._start = time.monotonic()
        self._task: rich.progress.TaskID | None = None

    def __enter__(self) -> Self:
        return self

    def update(self, detail: str = "", fraction: float | None = None) -> None:
        """Show the state of the work, and the share done where that is known."""
        if self._task is None:
            slow = time.monotonic() - self._start >= _QUIET_SECONDS
            if self.is_silenced or not (slow and sys.stderr and sys.stderr.isatty()):
                return
            self._task = self._open().add_task(printable(self._title), total=None, detail=detail)
        total = None if fraction is None else 1.0
        self._open().update(self._task, total=total, completed=fraction, detail=detail)

    def __exit__(self, *_: object) -> None:
        if self._task is None:
            return
        display = self._open()
        display.remove_task(self._task)
        if not display.tasks:
            display.stop()
            Progress._display = None

    @staticmethod
    def _open() -> rich.progress.Progress:
        if Progress._display is None:
            import rich.console
            import rich.progress

            Progress._display = rich.progress.Progress(
                rich.progress.TextColumn("{task.description}", markup=False),
                rich.progress.BarColumn(bar_width=12),
                rich.progress.TextColumn("{task.fields[detail]}", markup=False),
                console=rich.console.Console(stderr=True),
                transient=True,
                redirect_stdout=False,
            )
            Progress._display.start()
        return Progress._display


def time_left(seconds: float, done: float) -> str:
    """A clause that says how long the rest will take at the same pace, if that can be told."""
    if not 0 < done < 1:
        return ""
    left = seconds * (1 - done) / done
    size, unit = (3600, "h") if left > 7200 else (60, "min") if left > 120 else (1, "s")
    return f", {left / size:.0f} {unit} left"
