"""Building a point's fault model and decoder: within the memory limit, and open to signals.

Python handles a signal only between calls of native code. Where those calls are long, this process
builds nothing. It hands each step to a worker, which it can kill, and keeps only the answers.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar, cast

import numpy as np

from qeckit.collection.options import PROCESS_BYTES, MemoryLimit, OverrunNotice
from qeckit.collection.points import LABEL_SECONDS
from qeckit.collection.workers.jobs import Job, Workers
from qeckit.decoders.protocol import Cost, Options
from qeckit.estimation.rates import Estimate
from qeckit.estimation.syndrome_cache import cache_bytes
from qeckit.estimation.task import Task
from qeckit.faults.arrays import split_symptoms
from qeckit.support.progress import Progress

Answer = TypeVar("Answer")

# A signal must take effect within two seconds, also where a cost is underestimated.
_LONGEST_BLOCKING_SECONDS = 1.0
# From about here, the search for the circuit distance often takes all of its time.
_SLOW_LABEL_ENTRIES = 300_000


class Profile(NamedTuple):
    """What the coordinator needs to know of a decoder and its model. `faults` is a shot's mean."""

    decoder: str | None
    options: Options
    decoding_seconds: float
    faults: float
    revision: int
    acceptance: Estimate | None = None


def _can_fail(task: Task) -> bool:
    return len(split_symptoms(task.whole_model)[1].indices) > 0


def _cost(task: Task) -> Cost:
    return Cost(0.0, 0) if task.spec is None else task.spec.cost(task.whole_model)


def _profile(task: Task) -> Profile:
    model, decoder = task.model, task.decoder
    return Profile(
        None if decoder is None else decoder.name,
        {} if decoder is None else decoder.options,
        task.decoding_seconds,
        float(model.probabilities[model.outcome_symptoms > 0].sum()),
        1 if decoder is None else decoder.revision,
        task.acceptance,
    )


def _profile_once_ready(task: Task) -> Profile:
    """The time limit should not pay for the sampler either. A real shot could take very long."""
    for _, rows in task.rows(0, range(1)):
        task.cache.failures_in(np.zeros_like(rows))
    return _profile(task)


class SetUp:
    """The phases of one point, in order. Each is checked against the limits before it starts."""

    def __init__(
        self,
        title: str,
        task: Task,
        workers: Workers,
        memory: MemoryLimit,
        notice: OverrunNotice,
    ) -> None:
        self._title, self._task, self._workers = title, task, workers
        self._memory, self._notice = memory, notice
        self._size = task.size
        self._is_apart = self._size.is_large
        # What this process holds while it only coordinates.
        self._idle_bytes = PROCESS_BYTES if self._is_apart else 0
        self._held_bytes = self._size.bytes

    def ask(self, question: Callable[[Task], Answer]) -> Answer:
        """The function's value, from wherever the experiment is built."""
        if not self._is_apart:
            return question(self._task)
        (answer,) = self._workers.stream(self._task, iter([Job(question, ())]), math.inf)
        return cast(Answer, answer)

    def check_model(self) -> None:
        """Refuse a fault model that does not fit, and end the workers that leave it no room."""
        each, idle = self._size.bytes, self._idle_bytes
        what = f"The fault model of {self._title}"
        self._memory.require_one(what, "Lower `rounds`", each, idle)
        if self._size.entries > _SLOW_LABEL_ENTRIES:
            self._notice.expect(self._title, LABEL_SECONDS + self._size.seconds)
        self._workers.arrange(1 if self._is_apart else self._memory.fitting(each), self._is_apart)

    def build_model(self) -> bool:
        """Returns whether any fault flips an observable."""
        self._notice.expect(self._title, self._size.seconds)
        with Progress("Building the fault model"):
            return self.ask(_can_fail)

    def build_decoder(self, shots: float) -> Profile:
        """The decoder for up to this many shots. With none, no other worker will need it."""
        with Progress("Building the decoder"):
            cost = self.ask(_cost)
            if shots and cost.blocking_seconds > _LONGEST_BLOCKING_SECONDS and not self._is_apart:
                self._is_apart, self._idle_bytes = True, PROCESS_BYTES + self._size.bytes
            count = self._check_decoder(cost, shots)
            self._notice.expect(self._title, cost.build_seconds)
            if self._is_apart:
                self._workers.arrange(1, apart=True)
            profile = self.ask(_profile_once_ready if self._is_apart and shots else _profile)
        self._workers.arrange(count, self._is_apart)
        return profile

    def _check_decoder(self, cost: Cost, shots: float) -> int:
        """The number of workers that fit."""
        source, what = self._task.source, f"Decoding {self._title}"
        cache = cache_bytes(source.num_detectors, source.num_observables, shots)
        self._held_bytes += cost.bytes + cache
        each, idle = self._held_bytes, self._idle_bytes
        self._memory.require_one(what, "Lower `rounds`, choose another `decoder`", each, idle)
        if shots:
            self._memory.require_workers(what, each, idle)
        return self._memory.fitting(each, idle)

    def check_table(self, bits: int) -> None:
        """Refuse an exact table that does not fit beside the decoder."""
        what, each = f"The exact rate of {self._title}", self._held_bytes + 8 * 2**bits
        self._memory.require_one(what, "Use `method='sample'`", each)

    def move_here(self) -> None:
        """Build the rest in this process, as an exact rate needs."""
        self._is_apart, self._idle_bytes = False, 0
        self._workers.arrange(self._memory.fitting(self._held_bytes), apart=False)
