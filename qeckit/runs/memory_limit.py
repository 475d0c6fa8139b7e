"""The memory that a sweep may use, over all of its processes."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path
from typing import NamedTuple

from qeckit.support.budget import DEFAULT_MEMORY
from qeckit.support.errors import QecKitError, check_integer

# An interpreter with numba, scipy and a decoder's library loaded.
PROCESS_BYTES = 250_000_000
# The rest is for the system, and for estimates that fall short.
_MACHINE_SHARE = 0.5
_ASSUMED_MACHINE_BYTES = 8 * 10**9
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def machine_bytes() -> int:
    """The machine's memory, or its container's if that is less."""
    size = _ASSUMED_MACHINE_BYTES
    with contextlib.suppress(AttributeError, ValueError, OSError):
        size = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(ValueError, OSError):
            size = min(size, int(Path(path).read_text(encoding="ascii")))
    return size


def _gigabytes(size: float) -> str:
    return f"{size / 1e9:.3g} GB"


class MemoryLimit(NamedTuple):
    """Workers that the user did not ask for by number are dropped before a job is refused."""

    bytes: int
    workers: int = 1
    workers_were_given: bool = False

    @staticmethod
    def of(limit: int | None, workers: int = 1, workers_were_given: bool = False) -> MemoryLimit:
        """The user's limit in bytes, or else a share of the machine."""
        if limit is None:
            limit = int(_MACHINE_SHARE * machine_bytes())
        limit = check_integer("The memory limit in bytes", limit, 1)
        if limit < PROCESS_BYTES:
            raise QecKitError(
                f"The memory limit is {_gigabytes(limit)}, and the smallest job needs about "
                f"{_gigabytes(PROCESS_BYTES)}. Raise --memory-limit, which is in GB, or "
                "memory_limit, which is in bytes."
            )
        return MemoryLimit(limit, workers, workers_were_given)

    @property
    def search_bytes(self) -> int:
        """What the tables of a distance search may take."""
        return max(1, min(DEFAULT_MEMORY, self.bytes - PROCESS_BYTES))

    def fitting(self, each: int, shared: int = 0) -> int:
        """How many workers fit, if each holds this much and `shared` is held once."""
        return min(self.workers, (self.bytes - shared) // (PROCESS_BYTES + each))

    def require_one(self, what: str, remedy: str, each: int, shared: int = 0) -> None:
        """Refuse work for which even one process is too large."""
        if self.fitting(each, shared) < 1:
            raise QecKitError(
                f"{what} needs about {_gigabytes(shared + PROCESS_BYTES + each)} of memory, and "
                f"the limit is {_gigabytes(self.bytes)}. {remedy}, or raise --memory-limit."
            )

    def require_workers(self, what: str, each: int, shared: int = 0) -> None:
        """Refuse more workers than fit, if the user asked for them."""
        fitting = self.fitting(each, shared)
        if self.workers_were_given and fitting < self.workers:
            total = shared + self.workers * (PROCESS_BYTES + each)
            raise QecKitError(
                f"{what} needs about {_gigabytes(total)} of memory on {self.workers} workers, and "
                f"the limit is {_gigabytes(self.bytes)}. Lower --workers to {fitting}, or raise "
                "--memory-limit."
            )
