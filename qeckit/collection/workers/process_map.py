"""One function on many inputs, in this process and, once that has proved slow, in others too."""

from __future__ import annotations

import contextlib
import queue
import threading
from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeVar

from qeckit.collection.workers.processes import Child, Parent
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
        return QecKitError("It ran out of memory. Lower `workers` or `memory_limit`.")


class _Map:
    """Whoever is free takes the next input, so one hard input holds up no other."""

    def __init__(self, function: Callable[[Any], Any], items: Sequence[Any]) -> None:
        self._function, self._waiting = function, enumerate(items)
        self._lock, self._is_closed = threading.Lock(), False
        # The index of the input that each child is working on.
        self._taken: dict[Child, int | None] = {}
        self.answers: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()

    def take(self) -> tuple[int, Any] | None:
        with self._lock:
            return next(self._waiting, None)

    def start_child(self) -> None:
        with self._lock, contextlib.suppress(OSError):  # The others go on without it.
            if not self._is_closed:
                self._taken[child := Child(_serve, self._feed)] = None
                child.send(self._function)

    def _feed(self, child: Child, message: tuple[Any] | None) -> None:
        """A child's first message says that it has loaded the function, and each other answers."""
        if (index := self._taken.get(child)) is not None:
            death = QecKitError("Its process died, perhaps for want of memory. Try it alone.")
            self.answers.put((index, death if message is None else message[0]))
        taken = None if message is None else self.take()
        self._taken[child] = None if taken is None else taken[0]
        if taken is not None:
            child.send(taken[1])

    def kill(self) -> None:
        for child in list(self._taken):
            child.process.kill()

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
        for child in list(self._taken):
            child.kill()


def map_in_processes(
    function: Callable[[Item], Answer], items: Sequence[Item], processes: int
) -> Generator[tuple[int, Answer | QecKitError], None, None]:
    """Each input's index with its answer or its refusal, as they come. Closing stops all work."""
    work = _Map(function, items)
    for _ in range(processes - 1):
        timer = threading.Timer(_ALONE_SECONDS, work.start_child)
        timer.daemon = True
        timer.start()
    # Threads start the processes, and only the main thread can watch for a signal.
    with cleaning_up(work.kill), contextlib.closing(work):
        for _ in items:
            if work.answers.empty() and (taken := work.take()):
                work.answers.put((taken[0], _answer(function, taken[1])))
            yield work.answers.get()


def _serve(parent: Parent) -> None:
    function = parent.receive()
    parent.send((None,))
    while True:
        parent.send((_answer(function, parent.receive()),))
