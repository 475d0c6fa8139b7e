"""Work that must end on time, though parts of it never look at a clock."""

from __future__ import annotations

import contextlib
import os
import pickle
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from qeckit.runs.workers.processes import (
    claim_input,
    claim_output,
    start_interpreter,
    stop_interpreter,
)
from qeckit.support.errors import QecKitError, QecKitWarning


class Remark(NamedTuple):
    """A warning of the job, or the refusal that ended it."""

    text: str


class TimedJob:
    """Runs a generator in a process of its own, which can be killed without losing what it gave."""

    def __init__(self, function: Callable[..., Iterator[Any]], *arguments: Any) -> None:
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 - closed by stop
        self._process = start_interpreter(__name__, self._output)
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):  # its death is reported by stop
            self._process.stdin.write(pickle.dumps((function, arguments)))
            self._process.stdin.flush()

    @property
    def is_running(self) -> bool:
        """Whether the generator may still give more."""
        return self._process.poll() is None

    def stop(self) -> list[Any]:
        """End the job, and return what it has given, with its remarks."""
        status = self._process.poll()
        stop_interpreter(self._process)
        items = []
        with self._output as file, contextlib.suppress(EOFError, pickle.UnpicklingError):
            file.seek(0)
            while True:
                items.append(pickle.load(file))
        if status:
            items.append(Remark(f"The computation died with status {status}."))
        return items


def serve() -> None:
    """Run the generator that the parent sends, and end if the parent does."""
    messages, output = claim_input(), claim_output()
    function, arguments = pickle.load(messages)

    def send(item: Any) -> None:
        output.write(pickle.dumps(item))
        output.flush()

    def watch_parent() -> None:
        os.read(messages.fileno(), 1)
        os._exit(0)

    threading.Thread(target=watch_parent, daemon=True).start()
    warnings.simplefilter("ignore")
    warnings.simplefilter("default", QecKitWarning)
    warnings.showwarning = lambda message, *_, **__: send(Remark(str(message)))
    try:
        for item in function(*arguments):
            send(item)
    except QecKitError as error:
        send(Remark(str(error)))
    # A usual exit would close the pipe, which on Windows waits for the thread that reads it.
    os._exit(0)
