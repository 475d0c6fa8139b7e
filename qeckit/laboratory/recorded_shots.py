"""Decoding a recording, a piece at a time, on every core."""

from __future__ import annotations

import contextlib
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.randomness import scrambled
from qeckit.collection.options import MemoryLimit, OverrunNotice
from qeckit.collection.set_up import Profile, SetUp
from qeckit.collection.workers.jobs import Job
from qeckit.collection.workers.local import LocalWorkers
from qeckit.decoders.protocol import DISCARDED, GAVE_UP, UNEXPLAINED
from qeckit.estimation.rates import Estimate, binomial_estimate, rate_per_round
from qeckit.estimation.task import Task
from qeckit.formats.shots.files import ShotWriter, encode_shots
from qeckit.laboratory.conversion import Shots
from qeckit.laboratory.fractions import count_firings, expected_fractions, mismatch
from qeckit.laboratory.recording import Parser, Piece, Recording
from qeckit.support.budget import worker_count
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitWarning
from qeckit.support.progress import Progress

# A piece takes about this nominal time, and fills a decoder's lanes.
_CHUNK_SECONDS, _FEWEST_CHUNK_SHOTS = 0.2, 512
_HASHED_SHOTS = 4096
# With this many predicted flips, it is no chance that none was recorded.
_FEWEST_TELLING_FLIPS = 10


class _Counts(NamedTuple):
    shots: int
    errors: int | None
    discards: int
    decoder: str


class DecodedShots(_Counts):
    """A named tuple of `shots`, `errors`, `discards` and `decoder`, with more attributes.

    `errors` are the kept shots with a wrong prediction or none, or None if no observables were
    given. Among them are the `unexplained` shots, whose detection events no faults of the model
    give, and the `give_ups` of the decoder. If the rounds were given, there is a `rate_per_round`,
    which includes preparation and readout.

    >>> DecodedShots(shots=1000, errors=11, discards=0, decoder="matching").errors
    11
    """

    unexplained = 0
    give_ups = 0
    rate_per_round: Estimate | None = None

    def to_json(self) -> dict[str, object]:
        """What `qeckit decode --json` prints."""
        values = self._asdict() | {"unexplained": self.unexplained, "give_ups": self.give_ups}
        if self.rate_per_round is not None:
            values["rate_per_round"] = self.rate_per_round._asdict()
        return values


@dataclass(frozen=True)
class _Tally:
    """Numbers of shots. `firings` has one for each detector, and `digest` adds up their hashes."""

    shots: int = 0
    errors: int = 0
    discards: int = 0
    unexplained: int = 0
    give_ups: int = 0
    predicted_flips: int = 0
    recorded_flips: int = 0
    firings: Array | int = 0
    digest: int = 0

    def __add__(self, other: _Tally) -> _Tally:
        return _Tally(*(getattr(self, it.name) + getattr(other, it.name) for it in fields(self)))


def _digest(shots: Shots) -> int:
    """A sum over the shots, so that it is the same in any order and from any format."""
    total, rows = 0, np.hstack(shots)
    for first in range(0, len(rows), _HASHED_SHOTS):
        words = gf2.from_bytes(rows[first : first + _HASHED_SHOTS])
        mixed = scrambled(words + scrambled(np.arange(words.shape[1])))
        total += int(scrambled(mixed.sum(axis=1)).sum())
    return total


def _decode_piece(
    task: Task, parser: Parser, piece: Piece, is_scored: bool, output_format: str | None
) -> tuple[_Tally, bytes]:
    shots = parser.shots(piece)
    predicted, states = task.cache.answers(shots.detectors)
    is_wrong = (states == GAVE_UP) | (states == UNEXPLAINED)
    if is_scored:
        is_wrong |= (predicted != shots.observables).any(axis=1) & (states != DISCARDED)
    tally = _Tally(
        shots=len(states),
        errors=int(is_wrong.sum()),
        discards=int((states == DISCARDED).sum()),
        unexplained=int((states == UNEXPLAINED).sum()),
        give_ups=int((states == GAVE_UP).sum()),
        predicted_flips=int(predicted.any(axis=1).sum()),
        recorded_flips=int(shots.observables.any(axis=1).sum()),
        firings=count_firings(shots.detectors, task.source.num_detectors),
        digest=_digest(shots),
    )
    if output_format is None:
        return tally, b""
    bits = np.unpackbits(predicted, 1, task.source.num_observables, "little")
    return tally, encode_shots(output_format, bits)


def _expected_fractions(task: Task) -> Array:
    return expected_fractions(task.whole_model)


def _warnings(recording: Recording, tally: _Tally, expected: Array) -> Iterator[str]:
    """What makes the counts doubtful."""
    if causes := list(recording.warnings()):
        yield from causes
    elif far := mismatch(recording, np.asarray(tally.firings), tally.shots, expected):
        yield far
    is_telling = recording.is_scored and tally.predicted_flips >= _FEWEST_TELLING_FLIPS
    if is_telling and not tally.recorded_flips:
        yield (
            f"No recorded observable ever flips, though {tally.predicted_flips:,} shots "
            "predict a flip. Check that the observables were saved."
        )
    outcome = "They count as errors." if recording.is_scored else "They predict no flip."
    if tally.unexplained:
        yield (
            f"No faults of the model explain {tally.unexplained:,} of the {tally.shots:,} "
            f"shots. {outcome} Check that the model has every fault that can happen."
        )
    if tally.give_ups:
        yield (
            f"The decoder gave up on {tally.give_ups:,} of the {tally.shots:,} shots. "
            f"{outcome} Raise any limits with `decoder_options`, or take another decoder."
        )


class Decoding(NamedTuple):
    """The counts, the decoder that ran, and a hash of the shots."""

    counts: DecodedShots
    profile: Profile
    digest: str


def decode_all(
    task: Task,
    recording: Recording,
    workers: int | None,
    memory_limit: int | None,
    output: ShotWriter | None,
    rounds: int | None,
) -> Decoding:
    """Count the shots of a recording by what becomes of them, and write their predictions."""
    total, count, tally = recording.count(), worker_count(workers), _Tally()
    memory = MemoryLimit.of(memory_limit, count, workers_were_given=workers is not None)
    with contextlib.closing(LocalWorkers(count)) as team, Progress("Decoding") as progress:
        set_up = SetUp("the shots", task, team, memory, OverrunNotice())
        set_up.check_model()
        expected, profile = set_up.ask(_expected_fractions), set_up.build_decoder(1)
        shots = max(_FEWEST_CHUNK_SHOTS, int(_CHUNK_SECONDS / profile.decoding_seconds))
        settings = recording.is_scored, None if output is None else output.format
        jobs = (
            Job(_decode_piece, (recording.parser, piece, *settings))
            for piece in recording.pieces(shots)
        )
        for more, predictions in team.stream(task, jobs, math.inf):
            tally += more
            if output is not None:
                output.write(predictions, more.shots)
            progress.update(f"{tally.shots:,} shots", tally.shots / total if total else None)
    if output is not None:
        output.finish()
    for message in _warnings(recording, tally, expected):
        warnings.warn(message, QecKitWarning, stacklevel=3)
    errors = tally.errors if recording.is_scored else None
    found = DecodedShots(tally.shots, errors, tally.discards, str(profile.decoder))
    found.unexplained, found.give_ups = tally.unexplained, tally.give_ups
    if rounds is not None and errors is not None and tally.discards < tally.shots:
        per_shot, tracked = binomial_estimate(errors, tally.shots - tally.discards), task.tracked
        found.rate_per_round = Estimate(*(rate_per_round(it, rounds, tracked) for it in per_shot))
    return Decoding(found, profile, f"{tally.digest % 2**52:013x}")
