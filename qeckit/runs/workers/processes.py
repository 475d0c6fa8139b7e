"""Fresh interpreters. They never import the user's script, so it needs no `__main__` guard."""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
from typing import IO, BinaryIO

from qeckit.support.progress import Progress

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def start_interpreter(module: str, output: int | IO[bytes]) -> subprocess.Popen[bytes]:
    """Run the module's `serve`, with a pipe to its standard input."""
    command = f"import sys; sys.path[:] = sys.argv[1:]; import {module} as it; it.serve()"
    # In a session of its own it gets no Ctrl-C, which is the parent's to handle.
    return subprocess.Popen(
        [sys.executable, "-c", command, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=output,
        env=os.environ | _ONE_THREAD,
        start_new_session=True,
    )


def stop_interpreter(process: subprocess.Popen[bytes]) -> None:
    """Kill it, and wait until it has gone."""
    process.kill()
    process.wait()
    with contextlib.suppress(OSError):
        assert process.stdin is not None
        process.stdin.close()


def claim_output() -> BinaryIO:
    """In the child: standard output is for answers, and prints go to standard error."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    sys.stdout, Progress.is_silenced = sys.stderr, True
    return answers
