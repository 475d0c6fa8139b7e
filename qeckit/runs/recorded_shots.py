"""Decoding a file of recorded shots, a chunk at a time, on every core."""

from __future__ import annotations

import contextlib
import itertools
import math
import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from qeckit.decoders.plug_in import identified
from qeckit.decoders.postselection import parse_detectors
from qeckit.decoders.protocol import DISCARDED, GAVE_UP
from qeckit.decoders.selection import check_decoder
from qeckit.estimation.experiment import Experiment
from qeckit.faults.fault_model import byte_count
from qeckit.formats.loading import load_noisy_source
from qeckit.formats.shot_files import SHOT_FORMATS, Chunk, ShotFile
from qeckit.runs.memory_limit import MemoryLimit
from qeckit.runs.overrun import OverrunNotice
from qeckit.runs.set_up import SetUp
from qeckit.runs.workers.local_workers import LocalWorkers
from qeckit.runs.workers.tasks import Task
from qeckit.support.budget import worker_count
from qeckit.support.errors import QecKitError, QecKitWarning, check_choice
from qeckit.support.files import FilePath, check_writable, naming, replacing
from qeckit.support.progress import Progress

# A chunk takes about this nominal time, fills a decoder's lanes, and is small even as text.
_CHUNK_SECONDS, _FEWEST_CHUNK_SHOTS, _MOST_CHUNK_BITS = 0.2, 512, 2**22


class DecodedShots(NamedTuple):
    """`errors` are the kept shots with a wrong prediction, or None if no observables were given.

    >>> DecodedShots(shots=1000, errors=11, discards=0, decoder="matching").errors
    11
    """

    shots: int
    errors: int | None
    discards: int
    decoder: str


class _Files(NamedTuple):
    """The file of `events` also has the observables if they are `appended`."""

    events: ShotFile
    appended: bool
    observables: ShotFile | None
    output: ShotFile | None


class _Decoded(NamedTuple):
    shots: int
    errors: int
    discards: int
    has_spare_bits: bool
    predictions: bytes


def _decode_chunk(
    experiment: Experiment, files: _Files, events: Chunk, observables: Chunk | None
) -> _Decoded:
    detectors, actual = files.events.parse(events)
    if files.observables is not None and observables is not None:
        actual = files.observables.parse(observables)[1]
    try:
        predicted, states = experiment.judge.answers(detectors)
    except QecKitError:
        raise
    except ValueError as error:  # PyMatching's, when it finds no matching
        raise QecKitError(
            f"{files.events.path}: one of the shots {events.first + 1:,} to "
            f"{events.first + events.shots:,} has detection events that no faults of the model "
            "explain. Check that the model is that of these shots."
        ) from error
    is_wrong = states == GAVE_UP
    if actual.size:
        is_wrong |= (predicted != actual).any(axis=1) & (states != DISCARDED)
    return _Decoded(
        events.shots,
        int(is_wrong.sum()),
        int((states == DISCARDED).sum()),
        files.events.has_spare_bits(events),
        b"" if files.output is None else files.output.formatted(np.ascontiguousarray(predicted)),
    )


def _unequal(files: _Files, events: int, observables: int) -> QecKitError:
    assert files.observables is not None
    return QecKitError(
        f"{files.events.path} has {events:,} shots, and {files.observables.path} has "
        f"{observables:,}. Give the two files of one run."
    )


def _tasks(files: _Files, shots: int) -> Iterator[Task]:
    if files.observables is None:
        yield from (Task(_decode_chunk, (files, it, None)) for it in files.events.chunks(shots))
        return
    done = 0
    pairs = itertools.zip_longest(files.events.chunks(shots), files.observables.chunks(shots))
    for pair in pairs:
        if not all(pair) or pair[0].shots != pair[1].shots:
            rest = (
                [it.shots if it else 0 for it in both] for both in itertools.chain([pair], pairs)
            )
            raise _unequal(files, *(done + sum(map(np.array, rest), np.zeros(2, int))).tolist())
        done += pair[0].shots
        yield Task(_decode_chunk, (files, *pair))


def _format_of(path: FilePath, given: str | None, default: str | None) -> str:
    ending = Path(path).suffix.lower()[1:]
    found = given or (ending if ending in SHOT_FORMATS else default)
    if found is None:
        raise QecKitError(f"Cannot tell the format of {path}. Give --in-format b8, 01 or dets.")
    return check_choice("format of shots", found, SHOT_FORMATS)


def _check_output(output: FilePath, inputs: list[Any]) -> None:
    check_writable(output)
    paths = (os.path.realpath(it) for it in inputs if isinstance(it, str | os.PathLike))
    if os.path.realpath(output) in paths:
        raise QecKitError(f"The predictions would replace {output}, which is read. Name another.")


def _decode_all(
    experiment: Experiment, files: _Files, workers: int | None, output: BinaryIO | None
) -> DecodedShots:
    total = files.events.counted_shots()
    others = None if files.observables is None else files.observables.counted_shots()
    if total is not None and others not in (None, total):
        raise _unequal(files, total, others or 0)
    count, has_spare_bits = worker_count(workers), False
    memory = MemoryLimit.of(None, count, workers_were_given=workers is not None)
    with contextlib.closing(LocalWorkers(count)) as team, Progress("Decoding") as progress:
        set_up = SetUp("the shots", experiment, team, memory, OverrunNotice())
        set_up.check_model()
        profile = set_up.build_decoder(1)
        size = max(_FEWEST_CHUNK_SHOTS, int(_CHUNK_SECONDS / profile.decoding_seconds))
        size = max(1, min(size, _MOST_CHUNK_BITS // (8 * byte_count(files.events.bits + 1))))
        shots = errors = discards = 0
        for chunk in team.stream(experiment, _tasks(files, size), math.inf):
            shots, errors = shots + chunk.shots, errors + chunk.errors
            discards, has_spare_bits = (
                discards + chunk.discards,
                has_spare_bits | chunk.has_spare_bits,
            )
            if output is not None:
                output.write(chunk.predictions)
            progress.update(f"{shots:,} shots", shots / total if total else None)
    if not shots:
        raise QecKitError(f"{files.events.path} holds no shots. Check that it was saved whole.")
    if has_spare_bits:
        warnings.warn(
            f"{files.events.path} has bits set past the {files.events.bits:,} of a shot. If they "
            "are observables, give --appended-observables. If not, check the model.",
            QecKitWarning,
            stacklevel=3,
        )
    is_scored = files.appended or files.observables is not None
    return DecodedShots(shots, errors if is_scored else None, discards, str(profile.decoder))


def decode_file(
    model: Any,
    shots: FilePath,
    *,
    in_format: str | None = None,
    obs_in: FilePath | None = None,
    obs_in_format: str | None = None,
    appended_observables: bool = False,
    decoder: str | Any = "auto",
    decoder_options: dict[str, Any] | None = None,
    postselect_detectors: str | Iterable[int] | None = None,
    output: FilePath | None = None,
    out_format: str | None = None,
    workers: int | None = None,
) -> DecodedShots:
    """Decode recorded detection events, and count the wrong predictions.

    The keywords are the flags of `qeckit decode`. Formats are Stim's "b8", "01" and "dets". Each is
    by default the file's ending, or else that of the shots. The file is streamed.

    Args:
        model: A noisy circuit or a detector error model, or a .stim or .dem file.
        shots: The file of detection events.
        in_format: Its format.
        obs_in: A file with each shot's observables.
        obs_in_format: Its format.
        appended_observables: Each shot's observables follow its detectors, in place of `obs_in`.
        decoder: A name, as `make_decoder` takes, or a sinter decoder.
        decoder_options: Settings of a named decoder.
        postselect_detectors: Discard the shots in which one of these fires, such as "0,5,8-12".
        output: A file for each shot's predicted observables. A discarded shot predicts no flip.
        out_format: Its format.
        workers: The number of local processes. The default is one per core.

    >>> from pathlib import Path
    >>> _ = Path("vote.dem").write_text("error(0.1) D0 L0\\nerror(0.1) D0 D1\\nerror(0.1) D1")
    >>> _ = Path("shots.01").write_text("101\\n000\\n100\\n")
    >>> decode_file("vote.dem", "shots.01", appended_observables=True)
    DecodedShots(shots=3, errors=1, discards=0, decoder='ml')
    """
    if obs_in is not None and appended_observables:
        raise QecKitError(
            "--obs-in and --appended-observables both give the observables. Give one."
        )
    decoder, form = identified(decoder), _format_of(shots, in_format, None)
    options, ranges = check_decoder(decoder, decoder_options), parse_detectors(postselect_detectors)
    if output is not None:
        _check_output(output, [model, shots, obs_in])
    name, source = load_noisy_source(model)
    with naming(name):
        experiment = Experiment(source, decoder, options, "decode", postselected=ranges)
    count = source.num_observables

    def file_of(path: FilePath | None, given: str | None) -> ShotFile | None:
        return None if path is None else ShotFile(path, _format_of(path, given, form), 0, count)

    # A line of `dets` names its bits, so observables there cannot be taken for detectors.
    appended = count if appended_observables or form == "dets" else 0
    events = ShotFile(shots, form, source.num_detectors, appended)
    files = _Files(
        events, appended_observables, file_of(obs_in, obs_in_format), file_of(output, out_format)
    )
    with contextlib.nullcontext() if output is None else replacing(output) as written:
        return _decode_all(experiment, files, workers, written)
