"""Fresh interpreters. They never import the user's script, so it needs no `__main__` guard."""

from __future__ import annotations

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import IO, Any, BinaryIO, NamedTuple

from qeckit.support.errors import QecKitError, QecKitWarning
from qeckit.support.progress import Progress
from qeckit.support.termination import add_clean_up, remove_clean_up

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Only on Windows does subprocess have this constant.
_CREATE_NEW_PROCESS_GROUP = 0x200


def apart_from_terminal(platform: str) -> dict[str, Any]:
    """What keeps Ctrl-C, which is the parent's to handle, from a child on this platform."""
    if platform == "win32":
        return {"creationflags": _CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def start_interpreter(module: str, output: int | IO[bytes]) -> subprocess.Popen[bytes]:
    """Run the module's `serve`, with a pipe to its standard input."""
    command = f"import sys; sys.path[:] = sys.argv[1:]; import {module} as it; it.serve()"
    process = subprocess.Popen(
        [sys.executable, "-c", command, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=output,
        env=os.environ | _ONE_THREAD,
        **apart_from_terminal(sys.platform),
    )
    # A child ends when its pipe closes, but only once it is out of any native call.
    add_clean_up(process.kill)
    return process


def stop_interpreter(process: subprocess.Popen[bytes]) -> None:
    """Kill it, and wait until it has gone."""
    process.kill()
    remove_clean_up(process.kill)
    process.wait()
    with contextlib.suppress(OSError):
        assert process.stdin is not None
        process.stdin.close()


def claim_input() -> BinaryIO:
    """In the child: the parent's pipe under a number of its own, and no standard input.

    On Windows, a library that looks at standard input as it loads, as scipy's does, would wait
    for ever behind a thread that is reading it.
    """
    messages = os.fdopen(os.dup(0), "rb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return messages


def claim_output() -> BinaryIO:
    """In the child: standard output is for answers, and prints go to standard error."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    sys.stdout, Progress.is_silenced = sys.stderr, True
    return answers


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
