"""One function on many inputs, in this process and, once that has proved slow, in others too."""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import subprocess
import threading
from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeVar

from qeckit.collection.workers.processes import claim_output, start_interpreter, stop_interpreter
from qeckit.support.errors import QecKitError
from qeckit.support.termination import cleaning_up

# Starting a process costs more than a short job.
_ALONE_SECONDS = 0.5

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def _answer(function: Callable[[Item], Answer], item: Item) -> Answer | QecKitError:
    try:
        return function(item)
    except QecKitError as error:
        return QecKitError(str(error))
    except MemoryError:
        return QecKitError("It ran out of memory. Lower --workers or --memory-limit.")


class _Map:
    """Whoever is free takes the next input, so one hard input holds up no other."""

    def __init__(self, function: Callable[[Any], Any], items: Sequence[Any]) -> None:
        self._function, self._waiting = function, enumerate(items)
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._processes: list[subprocess.Popen[bytes]] = []
        self.answers: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()

    def take(self) -> tuple[int, Any] | None:
        with self._lock:
            return next(self._waiting, None)

    def feed_process(self) -> None:
        """Runs on a thread. An input is taken only once the process has loaded the function."""
        self._closed.wait(_ALONE_SECONDS)
        taken = None
        try:
            with self._lock:
                if self._closed.is_set():
                    return
                self._processes.append(process := start_interpreter(__name__, subprocess.PIPE))
            assert process.stdin is not None and process.stdout is not None
            with process.stdout as replies:

                def ask(message: Any) -> Any:
                    assert process.stdin is not None
                    process.stdin.write(pickle.dumps(message))
                    process.stdin.flush()
                    return pickle.load(replies)

                ask(self._function)
                while taken := self.take():
                    self.answers.put((taken[0], ask(taken[1])))
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            pass  # The process has died, or was stopped. The others go on.
        finally:
            if taken:
                death = QecKitError("Its process died, perhaps for want of memory. Try it alone.")
                self.answers.put((taken[0], death))

    def kill(self) -> None:
        for process in self._processes:
            process.kill()

    def close(self) -> None:
        with self._lock:
            self._closed.set()
        for process in self._processes:
            stop_interpreter(process)


def map_in_processes(
    function: Callable[[Item], Answer], items: Sequence[Item], processes: int
) -> Generator[tuple[int, Answer | QecKitError], None, None]:
    """Each input's index with its answer or its refusal, as they come. Closing stops all work."""
    work = _Map(function, items)
    for _ in range(processes - 1):
        threading.Thread(target=work.feed_process, daemon=True).start()
    # Threads start the processes, and only the main thread can watch for a signal.
    with cleaning_up(work.kill), contextlib.closing(work):
        for _ in items:
            if work.answers.empty() and (taken := work.take()):
                work.answers.put((taken[0], _answer(function, taken[1])))
            yield work.answers.get()


def serve() -> None:
    """Take a function from the parent and then its inputs, and end if the parent does."""
    output = claim_output()
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            with open(0, "rb", closefd=False) as messages:
                while True:
                    inbox.put(pickle.load(messages))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    function, answer = inbox.get(), None
    try:
        while True:
            output.write(pickle.dumps(answer))
            output.flush()
            answer = _answer(function, inbox.get())
    except OSError:
        os._exit(0)
