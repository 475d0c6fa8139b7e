"""Workers on other machines, through Dask distributed."""

from __future__ import annotations

import concurrent.futures
import contextlib
import hashlib
import itertools
import logging
import pickle
import threading
import time
import warnings
from collections import deque
from collections.abc import Generator, Iterator
from typing import Any

from qeckit.collection.workers.jobs import Job, Workload, pack_task, run_job
from qeckit.support.compilation import clock, clock_stopped
from qeckit.support.errors import QecKitError, QecKitWarning, import_extra, shorten
from qeckit.support.progress import Progress
from qeckit.support.version import VERSION

_CONNECT_SECONDS = 5
_POLL_SECONDS = 0.5
_PATIENCE_SECONDS = 10
# Jobs in flight per worker, which hide the round trip to the scheduler.
_QUEUED = 4
# A point's last jobs may arrive after the next point's first.
_KEPT_TASKS = 2
_LOGGER = logging.getLogger("distributed.client")

# In a worker: the tasks whose decoders it has built. Decoders are not safe for threads.
_built: dict[str, Workload] = {}
_lock = threading.Lock()


def _is_not_an_error(record: logging.LogRecord) -> bool:
    """Dask logs pages of tracebacks on losing its scheduler, which is reported here in a line."""
    return record.levelno < logging.WARNING


def _run_on_worker(version: str, digest: str, packed: bytes, job: Job, seconds: float) -> Any:
    """Bad input comes back as a value, which Dask does not log as a crash."""
    if version != VERSION:
        return QecKitError(
            f"A Dask worker has qeckit {VERSION}, and this is {version}. Install the same on all."
        )
    Progress.is_silenced = True
    with _lock:
        _built[digest] = _built.pop(digest) if digest in _built else pickle.loads(packed)
        for old in list(_built)[:-_KEPT_TASKS]:
            del _built[old]
        try:
            return run_job(_built[digest], job, seconds)
        except QecKitError as error:
            return QecKitError(str(error))


class DaskWorkers:
    """Takes a scheduler's address, or a client, which stays open. Dask reruns lost jobs."""

    job_seconds = 0.25

    def __init__(self, scheduler: Any) -> None:
        self._distributed = import_extra("distributed", "dask", "`scheduler`")
        self._is_own, self._client = isinstance(scheduler, str), scheduler
        self._count, self._counted_at, self._warned = 0, -1e9, set[str]()
        if self._is_own:
            try:
                self._client = self._distributed.Client(
                    scheduler, timeout=_CONNECT_SECONDS, set_as_default=False
                )
            except (OSError, ValueError) as error:
                raise QecKitError(
                    f"No Dask scheduler answers at '{shorten(scheduler)}' ({shorten(error, 100)}). "
                    f"Start one with `dask scheduler`, and give its address, as tcp://HOST:8786."
                ) from None
            _LOGGER.addFilter(_is_not_an_error)
        elif not isinstance(scheduler, self._distributed.Client):
            raise QecKitError(
                f"The scheduler is {shorten(scheduler)}. Give its address, or a distributed.Client."
            )

    def arrange(self, count: int, apart: bool) -> None:
        """Dask's workers are always apart, and their number is the cluster's affair."""

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(message, QecKitWarning, stacklevel=2)

    def _worker_count(self) -> int:
        """Workers come and go, so they are counted again each second."""
        if time.monotonic() - self._counted_at > 1:
            threads = self._client.nthreads()
            self._count, self._counted_at = len(threads), time.monotonic()
            if max(threads.values(), default=1) > 1:
                self._warn_once(
                    "Each Dask worker decodes on one thread. To use every core, start them with "
                    "--nthreads 1 --nworkers CORES."
                )
        return self._count

    def _wait_for_workers(self) -> None:
        """A queue of a cluster may take hours, and those are no part of a point's time."""
        start = time.monotonic()
        with clock_stopped():
            while not self._worker_count():
                if time.monotonic() - start > _PATIENCE_SECONDS:
                    self._warn_once(
                        "The scheduler has no workers. Waiting for `dask worker ADDRESS`."
                    )
                time.sleep(_POLL_SECONDS)

    def _wait(self, future: Any, deadline: float) -> Any:
        while True:
            with contextlib.suppress(TimeoutError):
                return future.result(timeout=_POLL_SECONDS)
            if future.done():
                return future.result()
            self._wait_for_workers()
            if clock() > deadline:
                return None

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except QecKitError:
            raise
        except (Exception, concurrent.futures.CancelledError) as error:
            is_lost = self._client.status != "running" or "Cancelled" in type(error).__name__
            cause = "the scheduler was lost" if is_lost else shorten(repr(error), 200)
            raise QecKitError(
                f"The Dask cluster failed: {cause}. Check that the scheduler "
                f"runs and that its workers have qeckit and enough memory. With `out`, the same "
                f"command resumes."
            ) from error

    def stream(
        self, task: Workload, jobs: Iterator[Job], deadline: float
    ) -> Generator[Any, None, None]:
        """The results in order."""
        futures: deque[Any] = deque()
        with self._explained():
            self._wait_for_workers()
            packed = pack_task(task)
            digest = hashlib.sha256(packed).hexdigest()
            # Unlike scattered data, a job's result is made again when its worker dies.
            shared = self._client.submit(bytes, packed, key=f"task-{digest}")
        try:
            while True:
                with self._explained():
                    room = max(0, _QUEUED * max(1, self._worker_count()) - len(futures))
                    for job in itertools.islice(jobs, room):
                        arguments = VERSION, digest, shared, job, deadline - clock()
                        futures.append(self._client.submit(_run_on_worker, *arguments, pure=False))
                    result = self._wait(futures.popleft(), deadline) if futures else None
                if isinstance(result, Exception):
                    raise result
                if result is None:
                    return
                yield result
                if clock() >= deadline:
                    return
        finally:
            for future in futures:
                future.release()

    def close(self) -> None:
        """Disconnect, if the connection was made here."""
        if self._is_own:
            with contextlib.suppress(OSError):
                self._client.close(timeout=_CONNECT_SECONDS)
            _LOGGER.removeFilter(_is_not_an_error)
