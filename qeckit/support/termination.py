"""Leaving no temporary file or worker behind when SIGTERM or SIGHUP ends the process.

The handler tidies up and then dies of the signal. An exception would not do, since Python drops
one that is raised inside a finalizer or a callback of LLVM, and the process would run on.
"""

from __future__ import annotations

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator

CleanUp = Callable[[], object]

_NAMES = ("SIGTERM", "SIGHUP", "SIGBREAK")
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
_CLEAN_UPS: list[CleanUp] = []

if sys.platform != "win32":
    # A forked child owns none of its parent's files and workers.
    os.register_at_fork(after_in_child=_CLEAN_UPS.clear)


def _terminate(number: int, _: object) -> None:
    for clean_up in _CLEAN_UPS[::-1]:
        with contextlib.suppress(OSError):
            clean_up()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # The first process of a container outlives the signal.


def _swap_handlers(old: object, new: Callable[[int, object], None] | signal.Handlers) -> None:
    """A signal that the program ignores, as under nohup, or handles itself is left to it."""
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            if signal.getsignal(number) is old:
                signal.signal(number, new)


def add_clean_up(clean_up: CleanUp) -> None:
    """Have it called if a signal ends the process. It must take no lock."""
    _CLEAN_UPS.append(clean_up)
    _swap_handlers(signal.SIG_DFL, _terminate)


def remove_clean_up(clean_up: CleanUp) -> None:
    """With none left, the signals end the process at once again, even inside a native call."""
    with contextlib.suppress(ValueError):
        _CLEAN_UPS.remove(clean_up)
    if not _CLEAN_UPS:
        _swap_handlers(_terminate, signal.SIG_DFL)


@contextlib.contextmanager
def cleaning_up(clean_up: CleanUp) -> Iterator[None]:
    """Call it when the block ends, be that by returning, an exception or a signal."""
    add_clean_up(clean_up)
    try:
        yield
    finally:
        try:
            clean_up()
        finally:
            remove_clean_up(clean_up)
