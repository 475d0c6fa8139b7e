"""The main loop of a local worker, which talks to its parent in pickles over two pipes.

It ends when the parent's pipe closes, even if the parent was killed.
"""

from __future__ import annotations

import os
import pickle
import queue
import threading
from typing import Any, BinaryIO

from qeckit.runs.workers.processes import claim_input, claim_output
from qeckit.runs.workers.tasks import run_task
from qeckit.support.errors import QecKitError

# From the parent: (EXPERIMENT, number, pickle, whether to build its decoder at once),
# (TASK, number, task, seconds), (CANCEL, number).
# To it: (STARTED,), (EXPERIMENT, number, error or None), (TASK, number, result or error).
STARTED, EXPERIMENT, TASK, CANCEL, DIED = range(5)


class _Server:
    def __init__(self, messages: BinaryIO, answers: BinaryIO) -> None:
        self._messages, self._answers, self._experiment = messages, answers, None
        self._inbox: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        self._first_wanted = self._latest_experiment = 0

    def _listen(self) -> None:
        try:
            while True:
                kind, number, *_ = message = pickle.load(self._messages)
                if kind == CANCEL:
                    self._first_wanted = number
                if kind == EXPERIMENT:
                    self._latest_experiment = number
                self._inbox.put(message)
        finally:
            os._exit(0)

    def _send(self, *message: Any) -> None:
        try:
            self._answers.write(pickle.dumps(message))
            self._answers.flush()
        except OSError:
            os._exit(0)

    def _prepare(self, content: bytes, builds: bool) -> None:
        self._experiment = None  # frees the last one's memory first
        experiment = pickle.loads(content)
        if builds:
            experiment.count(0, range(1))  # builds the decoder and loads the kernels
        self._experiment = experiment

    def _handle(self, kind: int, number: int, *content: Any) -> None:
        answer = None
        try:
            if kind == EXPERIMENT and number == self._latest_experiment:
                self._prepare(*content)
            elif kind == TASK and number >= self._first_wanted and self._experiment:
                task, seconds = content
                answer = run_task(
                    self._experiment, task, seconds, lambda: number < self._first_wanted
                )
            else:
                return
        except Exception as error:
            # An exception of the user's own may not survive pickling.
            known = isinstance(error, QecKitError)
            answer = QecKitError(str(error)) if known else RuntimeError(f"In a worker: {error!r}")
        self._send(kind, number, answer)

    def run(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        self._send(STARTED)
        while True:
            self._handle(*self._inbox.get())


def serve() -> None:
    """Answer the parent until it goes."""
    _Server(claim_input(), claim_output()).run()
