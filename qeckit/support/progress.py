"""Progress of long work, on standard error. Silent unless that is a terminal."""

from __future__ import annotations

import sys
import threading
import time
from typing import TYPE_CHECKING, ClassVar, Self

from qeckit.support.errors import printable

if TYPE_CHECKING:
    import rich.progress

_QUIET_SECONDS = 0.4


class Progress:
    """One line of progress with its elapsed time, once the work has proved slow. Lines may nest."""

    # Worker processes share their parent's terminal, and leave it to the parent.
    is_silenced: ClassVar[bool] = False
    _display: ClassVar[rich.progress.Progress | None] = None
    _lock: ClassVar[threading.RLock] = threading.RLock()

    def __init__(self, title: str) -> None:
        self._title = title
        self._start = time.monotonic()
        self._task: rich.progress.TaskID | None = None
        self._timer: threading.Timer | None = None
        self._has_ended = False

    def __enter__(self) -> Self:
        # A timer opens the line, since some work never gets to call `update`.
        if self._is_visible():
            self._timer = threading.Timer(_QUIET_SECONDS, self._appear)
            self._timer.daemon = True
            self._timer.start()
        return self

    def _is_visible(self) -> bool:
        return not self.is_silenced and bool(sys.stderr and sys.stderr.isatty())

    def _appear(self) -> None:
        with self._lock:
            if self._task is None and not self._has_ended:
                self._task = self._open().add_task(
                    printable(self._title), total=None, detail="", since=self._start
                )

    def update(self, detail: str = "", fraction: float | None = None) -> None:
        """Show the state of the work, and the share done where that is known."""
        is_slow = time.monotonic() - self._start >= _QUIET_SECONDS
        if self._task is None and is_slow and self._is_visible():
            self._appear()
        if self._task is not None:
            total = None if fraction is None else 1.0
            self._open().update(self._task, total=total, completed=fraction, detail=detail)

    def __exit__(self, *_: object) -> None:
        if self._timer is not None:
            self._timer.cancel()
        with self._lock:
            self._has_ended = True
            if self._task is None:
                return
            display = self._open()
            display.remove_task(self._task)
            self._task = None
            if not display.tasks:
                display.stop()
                Progress._display = None

    @staticmethod
    def _open() -> rich.progress.Progress:
        if Progress._display is None:
            import rich.console
            import rich.progress
            import rich.text

            class Elapsed(rich.progress.ProgressColumn):
                def render(self, task: rich.progress.Task) -> rich.text.Text:
                    return rich.text.Text(f"{time.monotonic() - task.fields['since']:.0f} s")

            Progress._display = rich.progress.Progress(
                rich.progress.TextColumn("{task.description}", markup=False),
                rich.progress.BarColumn(bar_width=12),
                Elapsed(),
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
    return f", {duration(seconds * (1 - done) / done)} left"


def duration(seconds: float) -> str:
    """A time in the largest unit of which it has more than two."""
    for size, unit in ((86400, "days"), (3600, "h"), (60, "min")):
        if seconds > 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(1, seconds):.0f} s"
