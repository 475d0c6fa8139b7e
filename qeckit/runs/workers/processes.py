"""Fresh interpreters. They never import the user's script, so it needs no `__main__` guard."""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
from typing import IO, Any, BinaryIO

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
