"""Decoding a file of recorded shots, a chunk at a time, on every core."""

from __future__ import annotations

import contextlib
import itertools
import math
import warnings
from collections.abc import Iterator
from dataclasses import astuple, dataclass
from typing import BinaryIO, NamedTuple

import numpy as np

from qeckit.circuits.circuit import Circuit
from qeckit.collection.options import MemoryLimit, OverrunNotice
from qeckit.collection.set_up import SetUp
from qeckit.collection.workers.jobs import Job
from qeckit.collection.workers.local import LocalWorkers
from qeckit.decoders.protocol import DISCARDED, GAVE_UP, UNEXPLAINED
from qeckit.estimation.task import Task
from qeckit.faults.model import FaultModel
from qeckit.formats.shots.encodings import ENCODINGS, GROUP_SHOTS, Chunk, Width, WidthError
from qeckit.formats.shots.files import ShotLayout, ShotReader
from qeckit.support.budget import worker_count
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, QecKitWarning
from qeckit.support.progress import Progress

# What a file's shots are, when they may not be what they were said to be.
#
# Raw measurement results can have just the width of detection events with their observables, and
# decoding them gives a wrong rate. So a remedy is tried on the file before it is advised.

# Counts differ if they are this many standard deviations apart.
_SIGMAS = 3
# A device's detectors fire about as often as its model says, within this factor.
_MOST_RATE_FACTOR = 1.5
_MODEL_SHOTS = 4096


def _exceeds(count: float, other: float) -> bool:
    return count - other > _SIGMAS * math.sqrt(count + other)


class ShotHints:
    """Judges the first shots of a file of detection events against their circuit or model."""

    def __init__(self, reader: ShotReader, source: Circuit | FaultModel) -> None:
        self._reader, self._source = reader, source
        self._bare = Width(source.num_detectors, 0)
        self._appended = Width(source.num_detectors, source.num_observables)

    def _converted_events(self) -> Array | None:
        """The detection events, if the shots can be the circuit's measurement results."""
        if not isinstance(self._source, Circuit) or not self._source.num_measurements:
            return None
        results = self._reader.first_shots(Width(self._source.num_measurements, 0))
        if results is None:
            return None
        converter = self._source.to_stim().compile_m2d_converter()
        events = converter.convert(measurements=results.astype(bool), append_observables=False)
        return np.asarray(events)

    def _events(self, width: Width) -> Array | None:
        shots = self._reader.first_shots(width)
        return None if shots is None else shots[:, : width.detectors]

    def are_measurements(self) -> bool:
        """Whether they fire far fewer detectors as measurement results than as anything else."""
        converted = self._converted_events()
        if converted is None:
            return False
        readings = [it for it in map(self._events, (self._bare, self._appended)) if it is not None]
        if not readings:
            # Bits that mean something else would fire half the detectors.
            return self._reader.format != "b8" or _exceeds(converted.size / 3, converted.sum())
        shots = min(map(len, [converted, *readings]))
        return all(_exceeds(it[:shots].sum(), converted[:shots].sum()) for it in readings)

    def _fire_as_expected(self, events: Array) -> bool:
        model = self._source
        if isinstance(model, Circuit):
            model = FaultModel.from_circuit(model, allow_gauge_detectors=True)
        packed = model.sample(_MODEL_SHOTS, seed=0)[0]
        expected = np.unpackbits(packed, 1, model.num_detectors, "little").mean(axis=0) * len(
            events
        )
        observed = events.sum(axis=0, dtype=float)
        pairs = [(observed.sum(), expected.sum()), *zip(observed, expected, strict=True)]
        return not any(_exceeds(max(pair), _MOST_RATE_FACTOR * min(pair)) for pair in pairs)

    def _can_be_events(self, width: Width) -> bool:
        events = self._events(width)
        if events is None:
            return False
        converted = self._converted_events()
        if converted is None:
            return self._fire_as_expected(events)
        shots = min(len(converted), len(events))
        return _exceeds(converted[:shots].sum(), events[:shots].sum())

    def remedy(self, has_appended_observables: bool) -> str:
        """Sentences that say what to do about shots that do not fit."""
        if self.are_measurements():
            return (
                "These are measurement results, and not detection events. Convert them with "
                f"`stim m2d --circuit CIRCUIT --in FILE --in_format {self._reader.format} --out "
                "events.01 --obs_out observables.01`."
            )
        if has_appended_observables and self._can_be_events(self._bare):
            return "The shots fit without their observables: leave out `appended_observables`."
        if not has_appended_observables and self._can_be_events(self._appended):
            return "The shots fit if each ends with its observables: give `appended_observables`."
        return (
            "Check the file's format, that the model is that of these shots, and that they are "
            "detection events and not measurement results."
        )


# A chunk takes about this nominal time, fills a decoder's lanes, and is small even as text.
_CHUNK_SECONDS, _FEWEST_CHUNK_SHOTS, _MOST_CHUNK_BITS = 0.2, 512, 2**20
# With this many predicted flips, it is no chance that none was recorded.
_FEWEST_TELLING_FLIPS = 10


class _Counts(NamedTuple):
    shots: int
    errors: int | None
    discards: int
    decoder: str


class DecodedShots(_Counts):
    """A named tuple of `shots`, `errors`, `discards` and `decoder`, with two more attributes.

    `errors` are the kept shots with a wrong prediction or none, or None if no observables were
    given. Among them are the `unexplained` shots, whose detection events no faults of the model
    give, and the `give_ups` of the decoder.

    >>> DecodedShots(shots=1000, errors=11, discards=0, decoder="matching").errors
    11
    """

    unexplained = 0
    give_ups = 0

    def to_json(self) -> dict[str, int | str | None]:
        """What `qeckit decode --json` prints."""
        return self._asdict() | {"unexplained": self.unexplained, "give_ups": self.give_ups}


class _Layouts(NamedTuple):
    """The file of `events` also has the observables if they are `appended`."""

    events: ShotLayout
    appended: bool
    observables: ShotLayout | None
    output_format: str | None

    @property
    def is_scored(self) -> bool:
        return self.appended or self.observables is not None


@dataclass(frozen=True)
class _Tally:
    """Numbers of shots, and of the chunks of each input with a 1 in their padding."""

    shots: int = 0
    errors: int = 0
    discards: int = 0
    unexplained: int = 0
    give_ups: int = 0
    predicted_flips: int = 0
    recorded_flips: int = 0
    padded_events: int = 0
    padded_observables: int = 0

    def __add__(self, other: _Tally) -> _Tally:
        return _Tally(*map(sum, zip(astuple(self), astuple(other), strict=True)))


def _decode_chunk(
    task: Task, layouts: _Layouts, events: Chunk, observables: Chunk | None
) -> tuple[_Tally, bytes]:
    detectors, recorded = np.hsplit(layouts.events.parse(events), [layouts.events.width.detectors])
    is_padded = False
    if layouts.observables is not None and observables is not None:
        recorded = layouts.observables.parse(observables)
        is_padded = layouts.observables.has_padding_set(observables)
    packed, states = task.cache.answers(np.packbits(detectors, axis=1, bitorder="little"))
    predicted = np.unpackbits(packed, 1, task.source.num_observables, "little")
    is_wrong = (states == GAVE_UP) | (states == UNEXPLAINED)
    if layouts.is_scored:
        is_wrong |= (predicted != recorded).any(axis=1) & (states != DISCARDED)
    tally = _Tally(
        shots=events.shots,
        errors=int(is_wrong.sum()),
        discards=int((states == DISCARDED).sum()),
        unexplained=int((states == UNEXPLAINED).sum()),
        give_ups=int((states == GAVE_UP).sum()),
        predicted_flips=int(predicted.any(axis=1).sum()),
        recorded_flips=int(recorded.any(axis=1).sum()),
        padded_events=layouts.events.has_padding_set(events),
        padded_observables=is_padded,
    )
    if layouts.output_format is None:
        return tally, b""
    return tally, ENCODINGS[layouts.output_format].write(predicted)


class Recording:
    """The open files of one run."""

    def __init__(
        self,
        source: Circuit | FaultModel,
        events: ShotReader,
        appended: bool,
        observables: ShotReader | None,
        output_format: str | None,
    ) -> None:
        self._events, self._observables = events, observables
        self._hints = ShotHints(events, source)
        self._observable_width = Width(0, source.num_observables)
        # A line of `dets` names its bits, so observables there cannot be taken for detectors.
        has_observables = appended or events.format == "dets"
        self.width = Width(source.num_detectors, source.num_observables if has_observables else 0)
        other = None if observables is None else observables.layout(self._observable_width)
        self.layouts = _Layouts(events.layout(self.width), appended, other, output_format)

    def _unequal(self, events: int, observables: int) -> QecKitError:
        assert self._observables is not None
        message = (
            f"{self._events.path} has {events:,} shots, and {self._observables.path} has "
            f"{observables:,}."
        )
        if self._hints.are_measurements():
            return QecKitError(f"{message} {self._remedy()}")
        return QecKitError(f"{message} Give the two files of one run, each in its format.")

    def _remedy(self) -> str:
        return self._hints.remedy(self.layouts.appended)

    @contextlib.contextmanager
    def advising(self) -> Iterator[None]:
        """Add a remedy to the refusal of shots that have another width."""
        try:
            yield
        except WidthError as error:
            raise QecKitError(f"{error} {self._remedy()}") from None

    def count(self) -> int | None:
        """The number of shots, if the sizes of the files tell it."""
        total = self._events.count(self.width)
        if self._observables is not None:
            others = self._observables.count(self._observable_width)
            if total is not None and others is not None and others != total:
                raise self._unequal(total, others)
        return total

    def jobs(self, shots: int) -> Iterator[Job]:
        """One for each chunk of this many shots."""
        events = self._events.chunks(self.width, shots)
        if self._observables is None:
            yield from (Job(_decode_chunk, (self.layouts, it, None)) for it in events)
            return
        observables, done = self._observables.chunks(self._observable_width, shots), 0
        for pair in itertools.zip_longest(events, observables):
            counts = [0 if chunk is None else chunk.shots for chunk in pair]
            if counts[0] != counts[1]:
                raise self._unequal(
                    done + counts[0] + sum(chunk.shots for chunk in events),
                    done + counts[1] + sum(chunk.shots for chunk in observables),
                )
            done += counts[0]
            yield Job(_decode_chunk, (self.layouts, *pair))

    def warnings(self, tally: _Tally) -> Iterator[str]:
        """What makes the counts doubtful."""
        path = self._events.path
        if tally.padded_events:
            yield f"{path} has bits set past the {self.width.bits:,} of a shot. {self._remedy()}"
        elif self._hints.are_measurements():
            yield f"The counts for {path} mean nothing. {self._remedy()}"
        if tally.padded_observables and self._observables is not None:
            yield (
                f"{self._observables.path} has bits set past the {self._observable_width.bits:,} "
                "observables of a shot. Check the model, and the file's format."
            )
        is_telling = self.layouts.is_scored and tally.predicted_flips >= _FEWEST_TELLING_FLIPS
        if is_telling and not tally.recorded_flips:
            yield (
                f"No recorded observable ever flips, though {tally.predicted_flips:,} shots "
                "predict a flip. Check that the observables were saved."
            )
        outcome = "They count as errors." if self.layouts.is_scored else "They predict no flip."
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


def _chunk_shots(seconds_per_shot: float, width: Width) -> int:
    shots = max(_FEWEST_CHUNK_SHOTS, int(_CHUNK_SECONDS / seconds_per_shot))
    shots = min(shots, _MOST_CHUNK_BITS // (width.bits + 8))
    return GROUP_SHOTS * max(1, shots // GROUP_SHOTS)


def decode_all(
    task: Task, recording: Recording, workers: int | None, output: BinaryIO | None
) -> DecodedShots:
    """Count the shots of a recording by what becomes of them, and write their predictions."""
    total, count, tally = recording.count(), worker_count(workers), _Tally()
    memory = MemoryLimit.of(None, count, workers_were_given=workers is not None)
    with contextlib.closing(LocalWorkers(count)) as team, Progress("Decoding") as progress:
        set_up = SetUp("the shots", task, team, memory, OverrunNotice())
        set_up.check_model()
        profile = set_up.build_decoder(1)
        jobs = recording.jobs(_chunk_shots(profile.decoding_seconds, recording.width))
        for more, predictions in team.stream(task, jobs, math.inf):
            tally += more
            if output is not None:
                output.write(predictions)
            progress.update(f"{tally.shots:,} shots", tally.shots / total if total else None)
    if not tally.shots:
        path = recording.layouts.events.path
        raise QecKitError(f"{path} holds no shots. Check that it was saved whole.")
    for message in recording.warnings(tally):
        warnings.warn(message, QecKitWarning, stacklevel=3)
    errors = tally.errors if recording.layouts.is_scored else None
    found = DecodedShots(tally.shots, errors, tally.discards, str(profile.decoder))
    found.unexplained, found.give_ups = tally.unexplained, tally.give_ups
    return found
