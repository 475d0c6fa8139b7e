"""Building a point's fault model and decoder: within the memory limit, and open to signals.

Python handles a signal only between calls of native code. Where those calls are long, this process
builds nothing. It hands each step to a worker, which it can kill, and keeps only the answers.
"""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar, cast

import numpy as np

from qeckit.analysis.circuit_distance import CircuitDistance, circuit_distance
from qeckit.circuits.circuit import Circuit
from qeckit.collection.options import PROCESS_BYTES, MemoryLimit, OverrunNotice
from qeckit.collection.workers.jobs import Task, Workers
from qeckit.collection.workers.processes import TimedJob
from qeckit.decoders.protocol import Cost, Options
from qeckit.decoders.selection import decoder_cost
from qeckit.estimation.syndrome_cache import cache_bytes
from qeckit.estimation.task import Experiment
from qeckit.experiments.memory import MemoryPlan
from qeckit.faults.arrays import split_symptoms
from qeckit.faults.model import FaultModel, model_size
from qeckit.support.compilation import clock
from qeckit.support.errors import QecKitWarning
from qeckit.support.progress import Progress

LABEL_SECONDS = 5.0
# One round gives the upper bound, which the whole of a large circuit seldom does in time.
_ONE_ROUND_SHARE = 0.6
# For the process to start, and for its last step to end.
_GRACE_SECONDS = 3.0
_POLL_SECONDS = 0.05


def _brackets(
    circuit: Circuit, one_round: Circuit | None, memory: int
) -> Iterator[CircuitDistance]:
    """Faults that fail one round between perfect ends also fail as the last of many rounds."""
    deadline = clock() + LABEL_SECONDS
    if one_round is not None:
        seconds = _ONE_ROUND_SHARE * LABEL_SECONDS
        upper = circuit_distance(one_round, time_limit=seconds, memory_limit=memory).upper
        yield CircuitDistance(1, upper)
    if (seconds := deadline - clock()) > 0:
        yield circuit_distance(circuit, time_limit=seconds, memory_limit=memory)


def _in_another_process(
    circuit: Circuit, one_round: Circuit | None, memory: int
) -> CircuitDistance:
    """Merely preparing the search of a large circuit can overrun its time limit."""
    deadline = clock() + LABEL_SECONDS + _GRACE_SECONDS
    job = TimedJob(_brackets, circuit, one_round, memory)
    try:
        while job.is_running and clock() < deadline:
            time.sleep(_POLL_SECONDS)
    finally:
        brackets = [item for item in job.stop() if isinstance(item, CircuitDistance)]
    lower = brackets[-1].lower if brackets else 1
    return CircuitDistance(lower, min((it.upper for it in brackets if it.upper), default=None))


def distance_label(
    circuit: Circuit, plan: MemoryPlan | None, p: float | None, memory: MemoryLimit
) -> CircuitDistance | None:
    """The bracket, with a warning if it falls short of the distance of the plan's code."""
    if not circuit.is_noisy:
        return None
    size = model_size(circuit)
    idle = PROCESS_BYTES if size.is_large else 0
    memory.require_one("The circuit distance", "Lower --rounds", size.bytes, idle)
    tables = max(1, min(memory.search_bytes, memory.bytes - idle - PROCESS_BYTES - size.bytes))
    with Progress("Finding the circuit distance"):
        if size.is_large:
            one_round = None
            if plan is not None and plan.basis == "both":  # only this basis has perfect ends
                one_round = plan.circuit(p, rounds=1)
            found = _in_another_process(circuit, one_round, tables)
        else:
            found = circuit_distance(circuit, time_limit=LABEL_SECONDS, memory_limit=tables)
    if found.interrupted:
        raise KeyboardInterrupt
    if plan and (loss := plan.loss(found)):
        warnings.warn(loss, QecKitWarning, stacklevel=2)
    return found


def model_distance_label(model: FaultModel, memory: MemoryLimit) -> CircuitDistance | None:
    """The same for a detector error model."""
    if not model.num_observables:
        return None
    found = circuit_distance(model, time_limit=LABEL_SECONDS, memory_limit=memory.search_bytes)
    if found.interrupted:
        raise KeyboardInterrupt
    return found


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


def _can_fail(experiment: Experiment) -> bool:
    return len(split_symptoms(experiment.whole_model)[1].indices) > 0


def _cost(experiment: Experiment) -> Cost:
    if experiment.choice is None:
        return Cost(0.0, 0)
    return decoder_cost(experiment.whole_model, experiment.choice, experiment.options)


def _profile(experiment: Experiment) -> Profile:
    model, decoder = experiment.model, experiment.decoder
    return Profile(
        None if decoder is None else decoder.name,
        {} if decoder is None else decoder.options,
        experiment.decoding_seconds,
        float(model.probabilities[model.outcome_symptoms > 0].sum()),
        1 if decoder is None else decoder.revision,
    )


def _profile_once_ready(experiment: Experiment) -> Profile:
    """The time limit should not pay for the sampler either. A real shot could take very long."""
    for _, rows in experiment.rows(0, range(1)):
        experiment.judge.sort(np.zeros_like(rows))
    return _profile(experiment)


class SetUp:
    """The phases of one point, in order. Each is checked against the limits before it starts."""

    def __init__(
        self,
        title: str,
        experiment: Experiment,
        workers: Workers,
        memory: MemoryLimit,
        notice: OverrunNotice,
    ) -> None:
        self._title, self._experiment, self._workers = title, experiment, workers
        self._memory, self._notice = memory, notice
        self._size = experiment.size
        self._is_apart = self._size.is_large
        # What this process holds while it only coordinates.
        self._idle_bytes = PROCESS_BYTES if self._is_apart else 0
        self._held_bytes = self._size.bytes

    def ask(self, question: Callable[[Experiment], Answer]) -> Answer:
        """The function's value, from wherever the experiment is built."""
        if not self._is_apart:
            return question(self._experiment)
        (answer,) = self._workers.stream(self._experiment, iter([Task(question, ())]), math.inf)
        return cast(Answer, answer)

    def check_model(self) -> None:
        """Refuse a fault model that does not fit, and end the workers that leave it no room."""
        each, idle = self._size.bytes, self._idle_bytes
        what = f"The fault model of {self._title}"
        self._memory.require_one(what, "Lower --rounds", each, idle)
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
        source, what = self._experiment.source, f"Decoding {self._title}"
        cache = cache_bytes(source.num_detectors, source.num_observables, shots)
        self._held_bytes += cost.bytes + cache
        each, idle = self._held_bytes, self._idle_bytes
        self._memory.require_one(what, "Lower --rounds, choose another --decoder", each, idle)
        if shots:
            self._memory.require_workers(what, each, idle)
        return self._memory.fitting(each, idle)

    def check_table(self, bits: int) -> None:
        """Refuse an exact table that does not fit beside the decoder."""
        what, each = f"The exact rate of {self._title}", self._held_bytes + 8 * 2**bits
        self._memory.require_one(what, "Use --method sample", each)

    def move_here(self) -> None:
        """Build the rest in this process, as an exact rate needs."""
        self._is_apart, self._idle_bytes = False, 0
        self._workers.arrange(self._memory.fitting(self._held_bytes), apart=False)
