"""Pieces of work on a task, and the workers' common interface."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from typing import Any, NamedTuple, Protocol

from qeckit.decoders.protocol import checkpoints
from qeckit.support.compilation import clock


class Workload(Protocol):
    """What some jobs share, such as a `Task`. It is sent to each worker once."""

    # Long work calls this often, and whoever runs it may raise from there to end it.
    checkpoint: Callable[[], None]

    def warm_up(self) -> None:
        """Build what the jobs will need, so that none of them waits for it."""
        ...


class Job(NamedTuple):
    """A call of function(task, *arguments), whose result depends on nothing else."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]


class Workers(Protocol):
    """Runs jobs in any order, and gives their results in the order of the jobs."""

    # How long a job should take for the cost of handing it out not to matter.
    job_seconds: float

    def arrange(self, count: int, apart: bool) -> None:
        """Use at most this many local workers. If `apart`, this process is not one of them."""
        ...

    def stream(
        self, task: Workload, jobs: Iterator[Job], deadline: float
    ) -> Generator[Any, None, None]:
        """Takes jobs as they are needed, until they end or `clock` passes the deadline."""
        ...

    def close(self) -> None:
        """Stop all work, and leave no process behind."""
        ...


class _AbandonedError(Exception):
    pass


def run_job(
    task: Workload,
    job: Job,
    seconds: float,
    is_unwanted: Callable[[], bool] = lambda: False,
) -> Any:
    """The job's result, or None if it was given up at one of its checkpoints."""
    deadline = clock() + seconds

    def checkpoint() -> None:
        if clock() > deadline or is_unwanted():
            raise _AbandonedError

    task.checkpoint = checkpoint
    try:
        with checkpoints(checkpoint):
            return job.function(task, *job.arguments)
    except _AbandonedError:
        return None


def pack_task(task: Workload) -> bytes:
    """cloudpickle also carries a decoder whose class was written in a script or a notebook."""
    import cloudpickle

    return bytes(cloudpickle.dumps(task))
