"""The one way to run a subprocess.

A child is a fresh interpreter. It never imports the user's script, which needs no `__main__` guard.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from qeckit.support.errors import QecKitError, QecKitWarning
from qeckit.support.progress import Progress
from qeckit.support.termination import add_clean_up, cleaning_up, remove_clean_up

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Only on Windows does subprocess have this constant.
_CREATE_NEW_PROCESS_GROUP = 0x200
# What a child sent before it was killed is read well within this.
_LAST_MESSAGES_SECONDS = 2.0


def apart_from_terminal(platform: str) -> dict[str, Any]:
    """What keeps Ctrl-C, which is the parent's to handle, from a child on this platform."""
    if platform == "win32":
        return {"creationflags": _CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


class Child:
    """A process that runs `main(parent)`, and talks to this one in pickles over two pipes.

    A thread here calls `on_message(child, message)` for each, and with None once it has ended.
    """

    def __init__(
        self, main: Callable[[Parent], None], on_message: Callable[[Child, Any], None]
    ) -> None:
        command = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as it; it.serve()"
        self.process = subprocess.Popen(
            [sys.executable, "-c", command, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            **apart_from_terminal(sys.platform),
        )
        # A child ends when its pipe closes, but only once it is out of any native call.
        add_clean_up(self.process.kill)
        self.send(main)
        self.listener = threading.Thread(target=self._listen, args=(on_message,), daemon=True)
        self.listener.start()

    def _listen(self, on_message: Callable[[Child, Any], None]) -> None:
        assert self.process.stdout is not None
        with contextlib.suppress(Exception), self.process.stdout as messages:
            while True:
                on_message(self, pickle.load(messages))
        on_message(self, None)

    def send(self, message: object) -> None:
        """A message to a child that has died is lost, and the listener reports the death."""
        assert self.process.stdin is not None
        data = pickle.dumps(message)
        with contextlib.suppress(OSError, ValueError):
            self.process.stdin.write(data)
            self.process.stdin.flush()

    def kill(self) -> None:
        """End it, and wait until it has gone."""
        self.process.kill()
        remove_clean_up(self.process.kill)
        self.process.wait()
        with contextlib.suppress(OSError):
            assert self.process.stdin is not None
            self.process.stdin.close()


class Parent:
    """The child's end of the pipes. The child ends when they close, even if the parent was killed.

    `on_arrival` sees each message at once, also while the child is busy with an earlier one.
    """

    def __init__(self) -> None:
        # On Windows, a library that looks at standard input as it loads, as scipy's does, would
        # wait for ever behind a thread that is reading it. So the pipe gets another number.
        self._messages = os.fdopen(os.dup(0), "rb")
        with open(os.devnull, "rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        # Standard output is for answers, so prints go to standard error.
        self._answers = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)
        sys.stdout, Progress.is_silenced = sys.stderr, True
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.on_arrival: Callable[[Any], None] = lambda _: None
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        try:
            while True:
                message = pickle.load(self._messages)
                self.on_arrival(message)
                self._inbox.put(message)
        finally:
            os._exit(1)

    def receive(self) -> Any:
        """Wait for the next message."""
        return self._inbox.get()

    def send(self, message: object) -> None:
        """Anything but None."""
        try:
            self._answers.write(pickle.dumps(message))
            self._answers.flush()
        except OSError:
            os._exit(1)


def serve() -> None:
    """All that a child does."""
    parent, status = Parent(), 1
    try:
        parent.receive()(parent)
        status = 0
    except BaseException:
        traceback.print_exc()
    finally:
        # A usual exit would close the pipe, which on Windows waits for the thread that reads it.
        os._exit(status)


class Remark(NamedTuple):
    """A warning of the job, or the refusal that ended it."""

    text: str


class TimedJob:
    """Runs a generator in a process of its own, which can be killed without losing what it gave."""

    def __init__(self, function: Callable[..., Iterator[Any]], *arguments: Any) -> None:
        self._items: list[Any] = []
        self._child = Child(_run_generator, lambda _, item: self._items.append(item))
        self._child.send((function, arguments))

    @property
    def is_running(self) -> bool:
        """Whether the generator may still give more."""
        return self._child.process.poll() is None

    def stop(self) -> list[Any]:
        """End the job, and return what it has given, with its remarks."""
        status = self._child.process.poll()
        self._child.kill()
        self._child.listener.join(_LAST_MESSAGES_SECONDS)
        items = [item for item in self._items if item is not None]
        if status:
            items.append(Remark(f"The computation died with status {status}."))
        return items


def _run_generator(parent: Parent) -> None:
    function, arguments = parent.receive()
    warnings.simplefilter("ignore")
    warnings.simplefilter("default", QecKitWarning)
    warnings.showwarning = lambda message, *_, **__: parent.send(Remark(str(message)))
    try:
        for item in function(*arguments):
            parent.send(item)
    except QecKitError as error:
        parent.send(Remark(str(error)))


# Starting a process costs more than a short job.
ALONE_SECONDS = 0.5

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
        timer = threading.Timer(ALONE_SECONDS, work.start_child)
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
