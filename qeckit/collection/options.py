"""What the points of a sweep share: their method, limits, seed, memory and workers."""

from __future__ import annotations

import contextlib
import math
import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from qeckit.algebra.randomness import choose_seed
from qeckit.collection.workers.dask import DaskWorkers
from qeckit.collection.workers.jobs import Workers
from qeckit.collection.workers.local import LocalWorkers
from qeckit.decoders.screening import DetectorRanges
from qeckit.decoders.spec import DecoderSpec
from qeckit.support.budget import DEFAULT_MEMORY, worker_count
from qeckit.support.compilation import clock
from qeckit.support.errors import (
    QecKitError,
    QecKitWarning,
    check_choice,
    check_integer,
    check_positive,
    check_time_limit,
)

METHODS = ("auto", "exact", "sample", "rare", "spectrum", "tableau")
RARE_METHODS = ("rare", "spectrum")
DEFAULT_PRECISION = 0.1
DEFAULT_SECONDS = 60.0
# A 95% interval is about this many standard deviations to each side.
_DEVIATIONS = 2


def errors_for(precision: float) -> float:
    """The number of failures that gives a sampled rate this relative precision."""
    return _DEVIATIONS**2 / precision**2


@dataclass(frozen=True)
class Limits:
    """Infinity stands for no limit. `precision` is None if the user gave a count instead."""

    shots: float
    errors: float
    seconds: float
    precision: float | None

    @staticmethod
    def of(
        max_shots: int | None,
        max_errors: int | None,
        time_limit: float | None,
        precision: float | None,
    ) -> Limits:
        """The user's limits. The defaults apply only when no count is given."""
        seconds = check_time_limit(time_limit)
        if max_shots is None and max_errors is None:
            share = DEFAULT_PRECISION
            if precision is not None:
                share = check_positive("The precision", precision)
            if not 1e-6 <= share < 1:
                raise QecKitError(
                    f"The precision is {share}, but must lie between 1e-6 and 1. Write ±5% as 0.05."
                )
            if time_limit is None:
                seconds = DEFAULT_SECONDS
            return Limits(math.inf, round(errors_for(share)), seconds, share)
        if precision is not None:
            raise QecKitError(
                "`precision` takes the place of `max_shots` and `max_errors`. Give one kind."
            )
        shots = math.inf if max_shots is None else check_integer("max_shots", max_shots, 1)
        errors = math.inf if max_errors is None else check_integer("max_errors", max_errors, 1)
        return Limits(shots, errors, seconds, None)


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
                f"{_gigabytes(PROCESS_BYTES)}. Raise `memory_limit`, which is in bytes in Python "
                "and in GB on the command line."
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
                f"the limit is {_gigabytes(self.bytes)}. {remedy}, or raise `memory_limit`."
            )

    def require_workers(self, what: str, each: int, shared: int = 0) -> None:
        """Refuse more workers than fit, if the user asked for them."""
        fitting = self.fitting(each, shared)
        if self.workers_were_given and fitting < self.workers:
            total = shared + self.workers * (PROCESS_BYTES + each)
            raise QecKitError(
                f"{what} needs about {_gigabytes(total)} of memory on {self.workers} workers, and "
                f"the limit is {_gigabytes(self.bytes)}. Lower `workers` to {fitting}, or raise "
                "`memory_limit`."
            )


# Nobody needs to be told of a shorter wait.
_NOTICEABLE_SECONDS = 2.0


class OverrunNotice:
    """Warns once in a sweep, and again only if the wait proves over twice as long."""

    def __init__(self, time_limit: float = math.inf) -> None:
        self._limit, self._start, self._announced = time_limit, clock(), 0.0

    def restart(self) -> None:
        """The set-up of the next point begins."""
        self._start = clock()

    def expect(self, name: str, seconds: float) -> None:
        """Call before a phase of the set-up, with the time that it may take."""
        total = clock() - self._start + seconds
        if total <= max(self._limit, _NOTICEABLE_SECONDS, 2 * self._announced):
            return
        self._announced = total
        warnings.warn(
            f"Setting up {name} may take {math.ceil(total):,} s, more than the time limit of "
            f"{self._limit:g} s. The limit counts only the estimate that follows.",
            QecKitWarning,
            stacklevel=2,
        )


@dataclass(frozen=True, kw_only=True)
class CollectionOptions:
    """How each point is estimated, whatever its experiment and decoder.

    `fresh_seed` is used where neither the user nor the results file gives one.
    """

    method: str
    limits: Limits
    seed: int | None
    fresh_seed: int
    memory: MemoryLimit
    notice: OverrunNotice
    # An exact rate has no time limit unless the user gave one.
    exact_seconds: float
    budget: bool
    postselected: DetectorRanges
    scheduler: object

    @staticmethod
    def of(
        limits: Limits,
        *,
        method: str = "auto",
        time_limit: float | None = None,
        seed: int | None = None,
        workers: int | None = None,
        memory_limit: int | None = None,
        scheduler: object = None,
        budget: bool = False,
        postselected: DetectorRanges = (),
    ) -> CollectionOptions:
        """From the keywords of `simulate`. Those that contradict each other are refused."""
        if workers is not None and scheduler is not None:
            raise QecKitError(
                "`workers` counts local processes, and a scheduler brings its own. Give only one."
            )
        _check_method(check_choice("method", method, METHODS), limits, budget, postselected)
        count = worker_count(workers) if scheduler is None else 1
        exact_seconds = check_time_limit(time_limit) if method == "exact" else math.inf
        return CollectionOptions(
            method=method,
            limits=limits,
            seed=None if seed is None else choose_seed(seed),
            fresh_seed=choose_seed(None),
            memory=MemoryLimit.of(memory_limit, count, workers_were_given=workers is not None),
            notice=OverrunNotice(exact_seconds if method == "exact" else limits.seconds),
            exact_seconds=exact_seconds,
            budget=budget,
            postselected=postselected,
            scheduler=scheduler,
        )

    def check_postselection(self, decoders: list[DecoderSpec]) -> None:
        """Refuse what makes no sense if every shot with a detection event is discarded."""
        if not all(decoder.is_named("auto") for decoder in decoders):
            raise QecKitError(
                "`postselect` keeps only shots with nothing to decode. Leave out `decoder`."
            )
        if self.postselected:
            raise QecKitError(
                "`postselect` discards on every detector, and `postselect_detectors` on some. Give "
                "one."
            )
        if self.method == "spectrum":
            raise QecKitError(
                "With `postselect`, a failing shot is discarded as soon as it has one more "
                "fault, so there is no spectrum to fit. Use `method='rare'`, which sums the sets "
                "of few faults."
            )
        if self.budget and self.method == "rare":
            raise QecKitError(
                "With `postselect`, `method='rare'` sums sets of faults without keeping their "
                "kinds, so it has no `budget`. Use `method='exact'` or sample."
            )

    def start_workers(self) -> Workers:
        """Those of the scheduler, or else local ones. The caller closes them."""
        if self.scheduler is None:
            return LocalWorkers(self.memory.workers)
        return DaskWorkers(self.scheduler)


def _check_method(method: str, limits: Limits, budget: bool, postselected: DetectorRanges) -> None:
    if postselected and method in RARE_METHODS:
        raise QecKitError(
            f"`method='{method}'` cannot leave out the shots that `postselect_detectors` "
            "discards. Use `method='exact'` or sample."
        )
    if budget and method == "tableau":
        raise QecKitError(
            "`budget` needs the faults of each shot, which `method='tableau'` does not keep. Use "
            "`method='sample'`."
        )
    if budget and method == "spectrum":
        raise QecKitError(
            "`budget` needs the failures at the rate's own p, and `method='spectrum'` extrapolates "
            "to them. Use `method='rare'`, or leave out `budget`."
        )
    if method in RARE_METHODS and limits.precision is None:
        raise QecKitError(
            f"`method='{method}'` counts no shots. In place of `max_shots` and `max_errors`, give "
            "`precision` or `time_limit`."
        )
