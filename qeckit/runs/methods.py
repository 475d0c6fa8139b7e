"""What `--method auto` goes by. Its times are nominal, so it chooses the same on any machine."""

from __future__ import annotations

from qeckit.decoders.selection import table_is_practical
from qeckit.estimation.exact import require_table
from qeckit.estimation.experiment import Experiment
from qeckit.faults.outcome_table import MAX_TABLE_BITS, coordinates_of
from qeckit.runs.set_up import Profile

# An exact rate is worth about the time that sampling to ±10% would take.
_EXACT_DECODING_SECONDS = 2.0
# Small beside the walk's own planning, so little is lost where the walk takes over.
_PILOT_SECONDS = 0.4
# The nominal cost of drawing a shot, and of each fault in it.
_SECONDS_PER_SHOT, _SECONDS_PER_FAULT = 1e-8, 2e-8
_FEWEST_PILOT_SHOTS = 10_000
# Failing sets are these decoders' slowest inputs, and a swap of one fault often cures them.
_SEARCHING_DECODERS = ("relay", "bposd", "bplsd", "tesseract")
# With them, the walk has been checked against sampling only on models up to about this size.
_MOST_SYMPTOMS_FOR_WALK = 2000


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


def walk_is_trusted(profile: Profile) -> bool:
    """Whether the rare-event walk may take over where sampling sees few failures."""
    if profile.decoder is None:
        return False
    if profile.decoder.removeprefix("likeliest+") not in _SEARCHING_DECODERS:
        return True
    return profile.symptoms <= _MOST_SYMPTOMS_FOR_WALK


def pilot_shots(profile: Profile) -> int:
    """The shots that decide between sampling and the walk."""
    faults = profile.faults
    # Shots with a fault or two are nearly always found among the known ones.
    share_decoded = min(1, faults / 2) ** 3
    drawing = _SECONDS_PER_SHOT + _SECONDS_PER_FAULT * faults
    each = drawing + profile.decoding_seconds * share_decoded
    return max(_FEWEST_PILOT_SHOTS, int(_PILOT_SECONDS / each))
