"""What `--method auto` goes by. Its times are nominal, so it chooses the same on any machine."""

from __future__ import annotations

from typing import NamedTuple

from qeckit.decoders.selection import table_is_practical
from qeckit.estimation.exact import require_table
from qeckit.estimation.experiment import Experiment
from qeckit.estimation.replicas import FEWEST_REPLICAS
from qeckit.estimation.walk_plan import has_dear_failures
from qeckit.faults.outcome_table import MAX_TABLE_BITS, coordinates_of
from qeckit.runs.set_up import Profile

# An exact rate is worth about the time that sampling to ±10% would take.
_EXACT_DECODING_SECONDS = 2.0
# Small beside the walk's own planning, so little is lost where the walk takes over.
_PILOT_SECONDS = 0.4
# The nominal cost of drawing a shot, and of each fault in it.
_SECONDS_PER_SHOT, _SECONDS_PER_FAULT = 1e-8, 2e-8
_FEWEST_PILOT_SHOTS = 10_000
# With this many failures in the pilot, ±10% takes at most twenty times as long.
_COMMON_FAILURES = 20
# Where failing sets are dear, a replica costs as many shots as this, times the square of a shot's
# faults and a few more. It then tells about as much as one sampled failure does.
_REPLICA_SHOTS, _FURTHER_FAULTS = 250, 6
_PILOT_REPLICAS = 4


class Pilot(NamedTuple):
    """Sampling goes on if these shots hold this many failures."""

    shots: int
    common_failures: int


def has_own_table(experiment: Experiment) -> bool:
    """Whether an exact rate needs nothing but the table, so that no decoder is built to decide."""
    return experiment.choice in ("auto", "ml", None)


def exact_is_practical(experiment: Experiment) -> bool:
    """Whether the table is quick to build, and the decoder quick to run on all of it."""
    if has_own_table(experiment):
        return table_is_practical(experiment.whole_model, MAX_TABLE_BITS)
    found = coordinates_of(experiment.model)
    if found is None or not table_is_practical(experiment.model, MAX_TABLE_BITS - 2):
        return False
    decoding = experiment.decoding_seconds * 2.0 ** (found.bits - found.class_bits)
    return bool(decoding <= _EXACT_DECODING_SECONDS)


def whole_table_bits(experiment: Experiment) -> int:
    """The size of the table over all detectors. One past the limit is refused."""
    return require_table(experiment.whole_model).bits


def table_bits(experiment: Experiment) -> int:
    """The same over the detectors that the decoder uses."""
    return require_table(experiment.model).bits


def pilot_for(profile: Profile, seconds: float) -> Pilot | None:
    """The shots that decide between sampling and `rare`, unless a walk cannot converge in time."""
    faults, decoding = profile.faults, profile.decoding_seconds
    if profile.decoder is not None and has_dear_failures(profile.decoder, decoding):
        replica = int(_REPLICA_SHOTS * (faults + _FURTHER_FAULTS) ** 2)
        if FEWEST_REPLICAS * replica * decoding > seconds:
            return None
        return Pilot(_PILOT_REPLICAS * replica, _PILOT_REPLICAS)
    # Shots with a fault or two are nearly always found among the known ones.
    share_decoded = min(1, faults / 2) ** 3
    each = _SECONDS_PER_SHOT + _SECONDS_PER_FAULT * faults + decoding * share_decoded
    return Pilot(max(_FEWEST_PILOT_SHOTS, int(_PILOT_SECONDS / each)), _COMMON_FAILURES)
