"""Ending a long command early, so that it saves and prints what it has."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Iterator

from qeckit.cli.output import note


@contextlib.contextmanager
def termination_as_interrupt() -> Iterator[None]:
    """Batch systems end a job with SIGTERM, which should save as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt:
        note("Interrupted before the first point.")
        raise
    finally:
        signal.signal(signal.SIGTERM, previous)
