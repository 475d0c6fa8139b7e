"""Decoding recorded shots and fitting noise to them, from names of files and keywords."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qeckit.api.recordings import Priors, ShotFiles
from qeckit.circuits.circuit import Circuit, as_circuit
from qeckit.decoders.screening import parse_detectors
from qeckit.decoders.spec import DecoderSpec
from qeckit.estimation.task import Task
from qeckit.faults.model import FaultModel, byte_count
from qeckit.formats.circuits.files import ERROR_MODEL_ENDING, save_error_model
from qeckit.formats.shots.files import ShotWriter, output_format
from qeckit.laboratory.conversion import Converter
from qeckit.laboratory.fitting.noise_fit import NoiseFit, fit_recording
from qeckit.laboratory.recorded_shots import DecodedShots, decode_all
from qeckit.laboratory.storing import RecordedStore
from qeckit.noise.models import NoiseModel
from qeckit.support.errors import QecKitError, check_integer, report_ignored
from qeckit.support.files import FilePath, check_writable, is_file, naming, replacing

# A fit scales all rates at once, so a start need only be within a factor of ten or so.
_STARTING_P = 0.002


def _check_output(output: FilePath, what: str, inputs: Iterable[object]) -> None:
    check_writable(output)
    paths = (it for it in inputs if isinstance(it, str | os.PathLike) and os.path.isfile(it))
    if is_file(output) and any(os.path.samefile(output, it) for it in paths):
        raise QecKitError(f"The {what} would replace {output}, which is read. Name another.")


def _check_labels(
    rounds: int | None, distance: int | None, is_scored: bool, is_stored: bool
) -> None:
    if rounds is not None and not is_scored:
        report_ignored("rounds", "no errors are counted without the observables")
    if distance is not None and not is_stored:
        report_ignored("distance", "it labels the result in `out`, and no such file is named")


def decode_file(
    model: Any,
    shots: FilePath | None = None,
    *,
    measurements: FilePath | None = None,
    sweep: FilePath | None = None,
    sweep_format: str | None = None,
    in_format: str | None = None,
    obs_in: FilePath | None = None,
    obs_in_format: str | None = None,
    appended_observables: bool = False,
    noise: str | NoiseModel | None = None,
    p: float | None = None,
    bias: float | None = None,
    erasure_fraction: float | None = None,
    calibration: FilePath | None = None,
    priors: Any = None,
    decoder: str | Any = "auto",
    decoder_options: dict[str, Any] | None = None,
    postselect_detectors: str | Iterable[int] | None = None,
    output: FilePath | None = None,
    out_format: str | None = None,
    out: FilePath | None = None,
    rounds: int | None = None,
    distance: int | None = None,
    workers: int | None = None,
    memory_limit: int | None = None,
    allow_gauge_detectors: bool = False,
    annotate: bool = False,
) -> DecodedShots:
    """Decode recorded shots, and count the wrong predictions.

    The keywords are the flags of `qeckit decode`. The formats are Stim's "01", "b8", "r8", "ptb64",
    "hits" and "dets", "npy", and Qiskit's "counts". By default a file has the one that its ending
    names, or else that of its text, or else that of the shots. The file is streamed.

    Args:
        model: A circuit or a detector error model, or a .stim, .qasm or .dem file.
        shots: The file of detection events.
        measurements: In place of that, a file of the circuit's raw results.
        sweep: A file with the sweep bits of each shot of those.
        sweep_format: Its format.
        in_format: The format of `shots` or `measurements`.
        obs_in: A file with the observables of each shot of detection events.
        obs_in_format: Its format.
        appended_observables: Each shot's observables follow its detectors, in place of `obs_in`.
        noise: The priors of a noiseless circuit, as `add_noise` takes them.
        p: Their physical error rate.
        bias: pZ / (pX + pY), for the models that take one.
        erasure_fraction: The share of two-qubit gate faults that are heralded erasures.
        calibration: A .csv file of rates by qubit and by pair, which go before those of `noise`.
        priors: An error model of the circuit, such as `fit_noise` gives, in place of any noise.
        decoder: A name, a decoder from `make_decoder`, or a sinter decoder.
        decoder_options: Settings of a named decoder.
        postselect_detectors: Discard the shots in which one of these fires, such as "0,5,8-12".
        output: A file for each shot's predicted observables. A discarded shot predicts no flip.
        out_format: Its format.
        out: A .jsonl file, to which the count is added as a result.
        rounds: The rounds of the experiment, for a rate per round.
        distance: The distance of its code. By default the circuit distance is searched for.
        workers: The number of local processes. The default is one per core.
        memory_limit: Bytes for all workers together. The default is half the machine's memory.
        allow_gauge_detectors: Accept a circuit with detectors that are random without noise.
        annotate: Find the detectors that a circuit lacks, and observables if it has none. That
            happens unasked if it has neither.

    >>> from pathlib import Path
    >>> _ = Path("vote.dem").write_text("error(0.1) D0 L0\\nerror(0.1) D0 D1\\nerror(0.1) D1")
    >>> _ = Path("shots.01").write_text("101\\n000\\n100\\n")
    >>> decode_file("vote.dem", "shots.01", appended_observables=True)
    DecodedShots(shots=3, errors=1, discards=0, decoder='ml')
    """
    files = ShotFiles(
        shots,
        measurements,
        in_format,
        sweep,
        sweep_format,
        obs_in,
        obs_in_format,
        appended_observables,
    )
    if output is None and out_format is not None:
        report_ignored("out_format", "no file is named for the predictions")
    spec, ranges = DecoderSpec.of(decoder, decoder_options), parse_detectors(postselect_detectors)
    if output is not None:
        _check_output(output, "predictions", [model, calibration, priors, out, *files.paths])
    rounds = None if rounds is None else check_integer("The number of rounds", rounds, 1)
    distance = None if distance is None else check_integer("The distance", distance, 1)
    _check_labels(rounds, distance, files.is_scored, out is not None)
    if out is not None and not files.is_scored:
        raise QecKitError(
            "`out` stores the count of errors, which needs the observables. Give `obs_in`, "
            "`appended_observables` or `measurements`."
        )
    store = None if out is None else RecordedStore(out)
    described = Priors(noise, p, bias, erasure_fraction, calibration, priors)
    subject = described.subject(model, annotate, allow_gauge_detectors, rounds)
    with naming(subject.point.experiment.name):
        task = Task(subject.faults, spec, "decode", postselected=ranges)
    with files.opened(subject) as recording, contextlib.ExitStack() as stack:
        writer = None
        if output is not None:
            form = output_format(output, out_format, recording.main.format)
            file = stack.enter_context(replacing(output))
            writer = ShotWriter(file, form, task.source.num_observables)
        decoding = decode_all(task, recording, workers, memory_limit, writer, rounds)
    if store is not None:
        store.add(subject.point, task, decoding, distance)
    return decoding.counts


def fit_noise(
    model: Any,
    shots: FilePath | None = None,
    *,
    measurements: FilePath | None = None,
    sweep: FilePath | None = None,
    sweep_format: str | None = None,
    in_format: str | None = None,
    appended_observables: bool = False,
    noise: str | NoiseModel | None = None,
    p: float | None = None,
    bias: float | None = None,
    erasure_fraction: float | None = None,
    calibration: FilePath | None = None,
    output: FilePath | None = None,
    allow_gauge_detectors: bool = False,
    annotate: bool = False,
) -> NoiseFit:
    """Learn the probability of each error of a model, hyperedges included, from recorded shots.

    The fit starts from the given model, and stays near it where the shots say little. It never
    looks at observables. The keywords are those of `decode_file`, but for `output`.

    Args:
        model: A circuit or a detector error model, or a .stim, .qasm or .dem file.
        shots: The file of detection events.
        measurements: In place of that, a file of the circuit's raw results.
        sweep: A file with the sweep bits of each shot of those.
        sweep_format: Its format.
        in_format: The format of `shots` or `measurements`.
        appended_observables: Each shot's observables follow its detectors.
        noise: The starting noise of a noiseless circuit, as `add_noise` takes it. The default is
            "circuit" at p = 0.002.
        p: Its physical error rate.
        bias: pZ / (pX + pY), for the models that take one.
        erasure_fraction: The share of two-qubit gate faults that are heralded erasures.
        calibration: A .csv file of rates by qubit and by pair, which go before those of `noise`.
        output: A .dem file for the fitted model.
        allow_gauge_detectors: Accept a circuit with detectors that are random without noise.
        annotate: Find the detectors that a circuit lacks, and observables if it has none.

    >>> import qeckit as qk
    >>> device = qk.memory_circuit("bit-flip", "circuit", 0.02, rounds=3, basis="z")
    >>> np.save("results.npy", qk.sample(device, 1000, seed=1))
    >>> fit_noise(device.without_noise(), measurements="results.npy", noise="circuit", p=0.01)
    <NoiseFit: 1000 shots, 0 noisy detectors, 0 missing correlations>
    """
    files = ShotFiles(
        shots, measurements, in_format, sweep, sweep_format, appended=appended_observables
    )
    if output is not None and os.path.splitext(output)[1].lower() != ERROR_MODEL_ENDING:
        raise QecKitError(
            f"The fit is a detector error model, and {output} has another ending. End it in .dem."
        )
    if output is not None:
        _check_output(output, "fitted model", [model, calibration, *files.paths])
    described = Priors(noise, p, bias, erasure_fraction, calibration)
    subject = described.subject(model, annotate, allow_gauge_detectors, default_p=_STARTING_P)
    faults = subject.faults
    if isinstance(faults, Circuit):
        with naming(subject.point.experiment.name):
            faults = FaultModel.from_circuit(faults)
    with files.opened(subject) as recording:
        fit = fit_recording(faults, recording)
    if output is not None:
        save_error_model(fit.model, output)
    return fit


def _packed(what: str, rows: ArrayLike, width: int) -> NDArray[np.uint8]:
    bits = np.asarray(rows)
    columns = bits.shape[1] if bits.ndim == 2 else None
    if columns == width and bits.dtype.kind in "biuf":
        if bits.dtype != bool and ((bits != 0) & (bits != 1)).any():
            raise QecKitError(f"The {what} have entries other than 0 and 1. Give only those.")
        return np.packbits(bits.astype(bool, copy=False), axis=1, bitorder="little")
    if columns == byte_count(width) and bits.dtype == np.uint8:
        return bits
    raise QecKitError(
        f"The {what} have the shape {bits.shape} and the type {bits.dtype}. Give a row for each "
        f"shot, with the circuit's {width:,} bits or with those packed into uint8."
    )


def detection_events(
    circuit: Circuit | Any, measurements: ArrayLike, sweep: ArrayLike | None = None
) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """The detection events and observable flips of raw results, packed as decoders take them.

    Args:
        circuit: A Circuit, `stim.Circuit` or Stim text, with its detectors.
        measurements: A row of results for each shot, as bits or packed in little bit order.
        sweep: The same for each shot's sweep bits. By default they are 0.

    >>> detection_events("X 1\\nM 0 1\\nDETECTOR rec[-1] rec[-2]", [[0, 1], [1, 1]])[0].tolist()
    [[0], [1]]
    """
    converter = Converter.of(as_circuit(circuit))
    results = _packed("measurements", measurements, converter.results.width)
    bits = None if sweep is None else _packed("sweep bits", sweep, converter.sweep_bits.width)
    if bits is not None and len(bits) != len(results):
        raise QecKitError(
            f"There are {len(results):,} shots of measurements, and {len(bits):,} of sweep bits. "
            "Give those of one run."
        )
    detectors, observables = converter.convert(results, bits)
    return detectors, observables
