"""The circuit distance that labels a curve, as far as a few seconds prove it."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator

from qeckit.analysis.circuit_distance import CircuitDistance, circuit_distance
from qeckit.circuits.circuit import Circuit
from qeckit.faults.fault_model import FaultModel
from qeckit.faults.model_size import model_size
from qeckit.protocols.memory import MemoryPlan
from qeckit.runs.memory_limit import PROCESS_BYTES, MemoryLimit
from qeckit.runs.workers.timed_job import TimedJob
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
