"""Workers on this machine: this process, and others once the job has proved long."""

from __future__ import annotations

import contextlib
import pickle
import queue
import warnings
from collections.abc import Generator, Iterator
from typing import Any

from qeckit.collection.workers.jobs import Job, Workload, pack_task, run_job
from qeckit.collection.workers.processes import ALONE_SECONDS, Child, Parent
from qeckit.support.compilation import clock
from qeckit.support.errors import QecKitError, QecKitWarning

# From the parent: (TASK, number, pickle, whether to build its decoder at once),
# (JOB, number, job, seconds), (CANCEL, number).
# To it: (STARTED,), (TASK, number, error or None), (JOB, number, result or error).
STARTED, TASK, JOB, CANCEL, DIED = range(5)


class _Server:
    """The main loop of a worker."""

    def __init__(self, parent: Parent) -> None:
        self._parent, self._task = parent, None
        self._first_wanted = self._latest_task = 0

    def _note(self, message: tuple[Any, ...]) -> None:
        kind, number, *_ = message
        if kind == CANCEL:
            self._first_wanted = number
        if kind == TASK:
            self._latest_task = number

    def _prepare(self, content: bytes, builds: bool) -> None:
        self._task = None  # frees the last one's memory first
        task = pickle.loads(content)
        if builds:
            task.warm_up()
        self._task = task

    def _handle(self, kind: int, number: int, *content: Any) -> None:
        answer = None
        try:
            if kind == TASK and number == self._latest_task:
                self._prepare(*content)
            elif kind == JOB and number >= self._first_wanted and self._task:
                job, seconds = content
                answer = run_job(self._task, job, seconds, lambda: number < self._first_wanted)
            else:
                return
        except Exception as error:
            # An exception of the user's own may not survive pickling.
            known = isinstance(error, QecKitError)
            answer = QecKitError(str(error)) if known else RuntimeError(f"In a worker: {error!r}")
        self._parent.send((kind, number, answer))

    def run(self) -> None:
        self._parent.on_arrival = self._note
        self._parent.send((STARTED,))
        while True:
            self._handle(*self._parent.receive())


def _serve(parent: Parent) -> None:
    _Server(parent).run()


# Starting a process costs more than a short job, so they are added only as the job lasts.
_STARTS_PER_SECOND = 16
# Jobs that a process holds, so that it does not idle while this one runs a job of its own.
_QUEUED = 3
# Past this, deaths have a cause that starting more processes will not cure.
_MOST_DEATHS = 8
# On Windows, Ctrl-C does not end a wait on a queue.
_LONGEST_WAIT_SECONDS = 0.2


class _Process(Child):
    """`offered` and `ready` are numbers of tasks. `jobs` are those it has not answered."""

    def __init__(self, inbox: queue.SimpleQueue[tuple[Any, ...]]) -> None:
        self.has_started, self.offered, self.ready = False, 0, 0
        self.jobs: dict[int, Job] = {}
        super().__init__(_serve, lambda _, message: inbox.put((self, *(message or [DIED]))))


class LocalWorkers:
    """No job ever waits for a process to start or to build its decoder, unless they work apart."""

    job_seconds = 0.1

    def __init__(self, count: int) -> None:
        self._wanted, self._deaths, self._worked = count - 1, 0, 0.0
        self._is_apart = self._is_alone = False
        self._processes: list[_Process] = []
        self._inbox: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        self._task: Workload | None = None
        self._packed: bytes | None = None
        self._tasks = self._issued = 0
        self._results: dict[int, Any] = {}
        self._orphans: dict[int, Job] = {}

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
            self._orphans |= process.jobs
        self.close()

    def _recruit(self) -> None:
        """Start processes as the job grows, and send them the task."""
        due = min(self._wanted, (self._worked - ALONE_SECONDS) * _STARTS_PER_SECOND)
        if self._is_apart:
            due = self._wanted
        try:
            while len(self._processes) < due:
                self._processes.append(_Process(self._inbox))
            for process in self._processes:
                if process.has_started and process.offered != self._tasks:
                    assert self._task is not None
                    self._packed = self._packed or pack_task(self._task)
                    process.offered = self._tasks
                    # The first that works apart builds only what its jobs ask for.
                    builds = not (self._is_apart and process is self._processes[0])
                    process.send((TASK, self._tasks, self._packed, builds))
        except Exception as error:  # no process to be had, or a decoder that cannot be pickled
            self._go_on_alone(f"others could not be set up ({error})")

    def _receive(self, process: _Process, kind: int, number: int = 0, answer: Any = None) -> None:
        if process not in self._processes:
            return
        if kind == STARTED:
            process.has_started = True
        elif kind == TASK and answer is not None:
            self._go_on_alone(f"another could not build the decoder ({answer})")
        elif kind == TASK:
            process.ready = number
        elif kind == JOB and number in process.jobs:
            del process.jobs[number]
            self._results[number] = answer
        elif kind == DIED:
            self._processes.remove(process)
            process.kill()
            self._orphans |= process.jobs
            self._deaths += 1
            if self._deaths > _MOST_DEATHS:
                self._go_on_alone("the others keep dying, perhaps for want of memory")

    def _take(self, jobs: Iterator[Job], head: int) -> tuple[int, Job] | None:
        if self._orphans:
            return (number := min(self._orphans)), self._orphans.pop(number)
        has_room = self._issued - head < 4 * _QUEUED * (len(self._processes) + 1)
        if not has_room or (job := next(jobs, None)) is None:
            return None
        self._issued += 1
        return self._issued - 1, job

    def _hand_out(self, jobs: Iterator[Job], head: int, deadline: float) -> None:
        for depth in range(_QUEUED):
            for process in self._processes:
                is_free = process.ready == self._tasks and len(process.jobs) <= depth
                if is_free and (taken := self._take(jobs, head)):
                    process.jobs[taken[0]] = taken[1]
                    process.send((JOB, *taken, deadline - clock()))

    def _advance(self, task: Workload, jobs: Iterator[Job], head: int, deadline: float) -> bool:
        """Run a job here or wait for one elsewhere. Returns False if there is none."""
        self._recruit()
        own = self._take(jobs, head)
        if own is not None and self._is_apart:
            self._orphans[own[0]], own = own[1], None
        self._hand_out(jobs, head, deadline)
        start = clock()
        if own is not None:
            self._results[own[0]] = run_job(task, own[1], deadline - start)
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
        self, task: Workload, jobs: Iterator[Job], deadline: float
    ) -> Generator[Any, None, None]:
        """The results in order. Jobs of a process that dies are run again."""
        if task is not self._task:
            self._task, self._packed = task, None
            self._tasks += 1
        head = self._issued
        try:
            while self._advance(task, jobs, head, deadline):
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
                if process.jobs:
                    process.jobs.clear()
                    process.send((CANCEL, self._issued))

    def close(self) -> None:
        """Kill the other processes, which hold nothing that is needed."""
        while self._processes:
            self._processes.pop().kill()
