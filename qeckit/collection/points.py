"""The points of a sweep, and the circuit distance that labels each curve."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial

from qeckit.analysis.circuit_distance import CircuitDistance, circuit_distance
from qeckit.circuits.circuit import Circuit
from qeckit.collection.options import PROCESS_BYTES, MemoryLimit
from qeckit.collection.workers.processes import TimedJob
from qeckit.experiments.experiment import Experiment
from qeckit.faults.model import FaultModel, model_size
from qeckit.support.compilation import clock
from qeckit.support.errors import QecKitWarning, shorten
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


def _of_circuit(
    experiment: Experiment, circuit: Circuit, p: float | None, memory: MemoryLimit
) -> CircuitDistance:
    size = model_size(circuit)
    idle = PROCESS_BYTES if size.is_large else 0
    memory.require_one("The circuit distance", "Lower `rounds`", size.bytes, idle)
    tables = max(1, min(memory.search_bytes, memory.bytes - idle - PROCESS_BYTES - size.bytes))
    with Progress("Finding the circuit distance"):
        if size.is_large:
            return _in_another_process(circuit, experiment.shortened(p), tables)
        return circuit_distance(circuit, time_limit=LABEL_SECONDS, memory_limit=tables)


def distance_label(
    experiment: Experiment, p: float | None, memory: MemoryLimit
) -> CircuitDistance | None:
    """The bracket that a few seconds prove, with a warning if it is less than the code's."""
    if not experiment.has_circuit_distance:
        return None
    source = experiment.at(p)
    if isinstance(source, Circuit) and source.is_noisy:
        found = _of_circuit(experiment, source, p, memory)
    elif isinstance(source, FaultModel) and source.num_observables:
        found = circuit_distance(source, time_limit=LABEL_SECONDS, memory_limit=memory.search_bytes)
    else:
        return None
    if found.interrupted:
        raise KeyboardInterrupt
    if loss := experiment.loss(found):
        warnings.warn(loss, QecKitWarning, stacklevel=2)
    return found


@dataclass(frozen=True)
class Point:
    """An experiment at one p. It is built when its turn comes, so a sweep holds one at a time."""

    experiment: Experiment
    p: float | None
    circuit_distance: Callable[[], CircuitDistance | None] = lambda: None

    def build(self) -> Circuit | FaultModel:
        """Its faults."""
        return self.experiment.at(self.p)

    @property
    def title(self) -> str:
        """A short name for the progress line."""
        name = shorten(self.experiment.name, 24)
        return name if self.p is None else f"{name} p={self.p:.3g}"


def curve_of(
    experiment: Experiment, rates: Sequence[float | None], memory: MemoryLimit
) -> list[Point]:
    """A point for each rate, or the one point of an experiment whose faults are its own."""
    own = [None] if experiment.noise is None else rates
    # Between 0 and 1, p changes no fault's effect, so one search serves the curve.
    typical = min((rate for rate in own if rate), default=own[0])
    distance = cache(partial(distance_label, experiment, typical, memory))
    return [Point(experiment, rate, distance) for rate in own]
