"""The time, work, memory and threads that a search may use.

Time is read from the clock, so what fits in it differs from run to run. Work is counted in seconds
of a nominal machine and never timed, so a search that only work bounds always gives one answer.
"""

from __future__ import annotations

import copy
import math
import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Self, TypeVar

import numpy as np

from qeckit.support.compilation import clock
from qeckit.support.errors import check_integer, check_time_limit
from qeckit.support.progress import Progress

DEFAULT_MEMORY = 2 * 10**9
# How long a wait for the threads goes without a look at the clock and the progress line.
_POLL_SECONDS = 0.05

Task = TypeVar("Task")
Answer = TypeVar("Answer")


def worker_count(workers: int | None) -> int:
    """The number asked for, or else the number of cores that this process may use."""
    if workers is not None:
        return check_integer("The number of workers", workers, 1)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class OutOfTimeError(Exception):
    """The time limit passed. Unfinished work proves nothing."""


class Budget:
    """Runs kernels on threads, and stops them through a flag that they poll.

    As a context manager it absorbs the time limit and Ctrl-C, and notes which it was. Running out
    of time raises, while running out of work does not: a search looks at `work_left` itself.
    """

    def __init__(
        self,
        title: str,
        time_limit: float | None,
        workers: int | None = None,
        memory_limit: int = DEFAULT_MEMORY,
    ) -> None:
        self.memory = check_integer("The memory limit in bytes", memory_limit, 1)
        self.workers = worker_count(workers)
        self.stop = np.zeros(1, np.uint8)
        self.interrupted = False
        self.status = ""
        self.work_left = math.inf
        self._deadline = clock() + check_time_limit(time_limit)
        self._title = title
        self._wholes: tuple[Budget, ...] = ()

    def __enter__(self) -> Self:
        self.stop = np.zeros(1, np.uint8)
        self._entered = self
        self._pool = ThreadPoolExecutor(self.workers)
        self._progress = Progress(self._title).__enter__()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> bool:
        self.stop[0] = 1
        self._pool.shutdown()
        self._progress.__exit__()
        if kind is KeyboardInterrupt:
            for budget in (self, *self._wholes):
                budget.interrupted = True
        return kind in (KeyboardInterrupt, OutOfTimeError)

    @property
    def remaining(self) -> float:
        """The seconds left."""
        return self._deadline - clock()

    def now(self) -> float:
        """A reading in seconds, of which only differences have a meaning."""
        return clock()

    @property
    def is_over(self) -> bool:
        """Whether the time is up, or Ctrl-C was pressed."""
        return self.interrupted or self.remaining <= 0

    def part(self, *, seconds: float = math.inf, work: float | None = None) -> Budget:
        """A budget within this one, with less time or with its own allowance of work.

        It runs on the same threads and progress line. Entered as a context manager, it gets its
        own, and the end of its time ends only its block.
        """
        part = copy.copy(self)
        part._wholes = (self, *self._wholes)
        part._deadline = min(self._deadline, clock() + seconds)
        if work is not None:
            part.work_left = work
        return part

    def share(self, fraction: float) -> Budget:
        """A part with this fraction of the work that is left."""
        return self.part(work=fraction * self.work_left)

    def spend(self, work: float) -> None:
        """Count work against this budget and those that it is a part of."""
        for budget in (self, *self._wholes):
            budget.work_left -= work
        self.check()

    def check(self) -> None:
        """Show progress, and raise if the time is up."""
        self._progress.update(self._entered.status)
        if self.is_over:
            raise OutOfTimeError

    def first_answer(
        self, work: Callable[[Task], Answer | None], tasks: Iterable[Task]
    ) -> Answer | None:
        """Work through the tasks until one gives an answer. None means that all ran to the end."""
        self.check()
        self.stop[0] = 0
        answers: list[Answer] = []
        queue, lock = iter(tasks), threading.Lock()

        def take_tasks() -> None:
            while not self.stop[0]:
                try:
                    with lock:
                        task = next(queue)
                except StopIteration:
                    return
                if (answer := work(task)) is not None:
                    answers.append(answer)
                    self.stop[0] = 1

        running = {self._pool.submit(take_tasks) for _ in range(self.workers)}
        while running:
            done, running = wait(running, timeout=_POLL_SECONDS, return_when=FIRST_EXCEPTION)
            for future in done:
                future.result()
            if running and not answers:
                self.check()
        return answers[0] if answers else None


class CountedBudget(Budget):
    """A budget whose only time is the work that was spent, so it ends alike on every machine.

    It has one thread, since several would race.
    """

    def __init__(self, title: str, work: float, memory_limit: int) -> None:
        super().__init__(title, None, 1, memory_limit)
        self.work_left = work

    @property
    def remaining(self) -> float:
        """The nominal seconds left."""
        return self.work_left

    def now(self) -> float:
        """A reading that only `spend` advances."""
        return -self.work_left
