"""Workers on this machine: this process, and others once the job has proved long."""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import subprocess
import threading
import warnings
from collections.abc import Generator, Iterator
from typing import Any, BinaryIO

from qeckit.collection.workers.jobs import Task, pack_experiment, run_task
from qeckit.collection.workers.processes import (
    claim_input,
    claim_output,
    start_interpreter,
    stop_interpreter,
)
from qeckit.estimation.task import Experiment
from qeckit.support.compilation import clock
from qeckit.support.errors import QecKitError, QecKitWarning

# The main loop of a local worker, which talks to its parent in pickles over two pipes.
#
# It ends when the parent's pipe closes, even if the parent was killed.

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


# Starting a process costs more than a short job, so they are added only as the job lasts.
_ALONE_SECONDS = 0.5
_STARTS_PER_SECOND = 16
# Tasks that a process holds, so that it does not idle while this one runs a task of its own.
_QUEUED = 3
# Past this, deaths have a cause that starting more processes will not cure.
_MOST_DEATHS = 8
# On Windows, Ctrl-C does not end a wait on a queue.
_LONGEST_WAIT_SECONDS = 0.2


class _Process:
    """`offered` and `ready` are numbers of experiments. `tasks` are those it has not answered."""

    def __init__(self, inbox: queue.SimpleQueue[tuple[Any, ...]]) -> None:
        self.has_started, self.offered, self.ready = False, 0, 0
        self.tasks: dict[int, Task] = {}
        self._process = start_interpreter("qeckit.collection.workers.local", subprocess.PIPE)
        threading.Thread(target=self._listen, args=(inbox,), daemon=True).start()

    def _listen(self, inbox: queue.SimpleQueue[tuple[Any, ...]]) -> None:
        assert self._process.stdout is not None
        with contextlib.suppress(Exception), self._process.stdout as messages:
            while True:
                inbox.put((self, *pickle.load(messages)))
        inbox.put((self, DIED))

    def send(self, *message: Any) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):  # its death is reported by the listener
            self._process.stdin.write(pickle.dumps(message))
            self._process.stdin.flush()

    def kill(self) -> None:
        stop_interpreter(self._process)


class LocalWorkers:
    """No task ever waits for a process to start or to build its decoder, unless they work apart."""

    task_seconds = 0.1

    def __init__(self, count: int) -> None:
        self._wanted, self._deaths, self._worked = count - 1, 0, 0.0
        self._is_apart = self._is_alone = False
        self._processes: list[_Process] = []
        self._inbox: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        self._experiment: Experiment | None = None
        self._packed: bytes | None = None
        self._experiments = self._issued = 0
        self._results: dict[int, Any] = {}
        self._orphans: dict[int, Task] = {}

    def arrange(self, count: int, apart: bool) -> None:
        """Use at most this many workers. If `apart`, this process is not one of them."""
        if self._is_alone:
            return
        self._is_apart, self._wanted = apart, count if apart else count - 1
        while len(self._processes) > self._wanted:
            self._processes.pop().kill()

    def _go_on_alone(self, reason: str) -> None:
        warnings.warn(f"Going on with one worker: {reason}.", QecKitWarning, stacklevel=2)
        self._wanted, self._is_apart, self._is_alone = 0, False, True
        for process in self._processes:
            self._orphans |= process.tasks
        self.close()

    def _recruit(self) -> None:
        """Start processes as the job grows, and send them the experiment."""
        due = min(self._wanted, (self._worked - _ALONE_SECONDS) * _STARTS_PER_SECOND)
        if self._is_apart:
            due = self._wanted
        try:
            while len(self._processes) < due:
                self._processes.append(_Process(self._inbox))
            for process in self._processes:
                if process.has_started and process.offered != self._experiments:
                    assert self._experiment is not None
                    self._packed = self._packed or pack_experiment(self._experiment)
                    process.offered = self._experiments
                    # The first that works apart builds only what its tasks ask for.
                    builds = not (self._is_apart and process is self._processes[0])
                    process.send(EXPERIMENT, self._experiments, self._packed, builds)
        except Exception as error:  # no process to be had, or a decoder that cannot be pickled
            self._go_on_alone(f"others could not be set up ({error})")

    def _receive(self, process: _Process, kind: int, number: int = 0, answer: Any = None) -> None:
        if process not in self._processes:
            return
        if kind == STARTED:
            process.has_started = True
        elif kind == EXPERIMENT and answer is not None:
            self._go_on_alone(f"another could not build the decoder ({answer})")
        elif kind == EXPERIMENT:
            process.ready = number
        elif kind == TASK and number in process.tasks:
            del process.tasks[number]
            self._results[number] = answer
        elif kind == DIED:
            self._processes.remove(process)
            process.kill()
            self._orphans |= process.tasks
            self._deaths += 1
            if self._deaths > _MOST_DEATHS:
                self._go_on_alone("the others keep dying, perhaps for want of memory")

    def _take(self, tasks: Iterator[Task], head: int) -> tuple[int, Task] | None:
        if self._orphans:
            return (number := min(self._orphans)), self._orphans.pop(number)
        has_room = self._issued - head < 4 * _QUEUED * (len(self._processes) + 1)
        if not has_room or (task := next(tasks, None)) is None:
            return None
        self._issued += 1
        return self._issued - 1, task

    def _hand_out(self, tasks: Iterator[Task], head: int, deadline: float) -> None:
        for depth in range(_QUEUED):
            for process in self._processes:
                is_free = process.ready == self._experiments and len(process.tasks) <= depth
                if is_free and (taken := self._take(tasks, head)):
                    process.tasks[taken[0]] = taken[1]
                    process.send(TASK, *taken, deadline - clock())

    def _advance(
        self, experiment: Experiment, tasks: Iterator[Task], head: int, deadline: float
    ) -> bool:
        """Run a task here or wait for one elsewhere. Returns False if there is none."""
        self._recruit()
        own = self._take(tasks, head)
        if own is not None and self._is_apart:
            self._orphans[own[0]], own = own[1], None
        self._hand_out(tasks, head, deadline)
        start = clock()
        if own is not None:
            self._results[own[0]] = run_task(experiment, own[1], deadline - start)
        elif head == self._issued:
            return False
        else:
            patience = min(_LONGEST_WAIT_SECONDS, max(0.0, deadline - start))
            with contextlib.suppress(queue.Empty):
                self._receive(*self._inbox.get(timeout=patience))
        self._worked += clock() - start
        while not self._inbox.empty():
            self._receive(*self._inbox.get())
        return True

    def stream(
        self, experiment: Experiment, tasks: Iterator[Task], deadline: float
    ) -> Generator[Any, None, None]:
        """The results in order. Tasks of a process that dies are run again."""
        if experiment is not self._experiment:
            self._experiment, self._packed = experiment, None
            self._experiments += 1
        head = self._issued
        try:
            while self._advance(experiment, tasks, head, deadline):
                while head in self._results:
                    result, head = self._results.pop(head), head + 1
                    if isinstance(result, Exception):
                        raise result
                    if result is None:
                        return
                    yield result
                if clock() >= deadline:
                    return
        finally:
            self._results.clear()
            self._orphans.clear()
            for process in self._processes:
                if process.tasks:
                    process.tasks.clear()
                    process.send(CANCEL, self._issued)

    def close(self) -> None:
        """Kill the other processes, which hold nothing that is needed."""
        while self._processes:
            self._processes.pop().kill()
