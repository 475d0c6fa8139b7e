"""The time, memory and threads that a search may use."""

from __future__ import annotations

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

    As a context manager it absorbs the time limit and Ctrl-C, and notes which it was.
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
        self._deadline = clock() + check_time_limit(time_limit)
        self._title = title

    def __enter__(self) -> Self:
        self._pool = ThreadPoolExecutor(self.workers)
        self._progress = Progress(self._title).__enter__()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> bool:
        self.stop[0] = 1
        self._pool.shutdown()
        self._progress.__exit__()
        self.interrupted |= kind is KeyboardInterrupt
        return kind in (KeyboardInterrupt, OutOfTimeError)

    @property
    def remaining(self) -> float:
        """The seconds left."""
        return self._deadline - clock()

    def check(self) -> None:
        """Show progress, and raise if the time is up."""
        self._progress.update(self.status)
        if self.interrupted or self.remaining <= 0:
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
            done, running = wait(running, timeout=0.05, return_when=FIRST_EXCEPTION)
            for future in done:
                future.result()
            if running and not answers:
                self.check()
        return answers[0] if answers else None
