"""Logical error rates and failure polynomials, from names, files and keywords."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from qeckit.api.experiments import (
    ExperimentOptions,
    allowing_gauge_detectors,
    extraction_styles,
    load_sources,
    rates_of,
    runnable_experiments,
    with_annotations,
)
from qeckit.api.loading import CircuitSource
from qeckit.api.noise import noise_specification
from qeckit.collection.options import CollectionOptions, Limits
from qeckit.collection.resume_store import ResumeStore
from qeckit.collection.sweep import collect
from qeckit.decoders.screening import parse_detectors
from qeckit.decoders.spec import DecoderSpec, decoder_specs
from qeckit.estimation.exact.polynomial import FailurePolynomial, polynomial_of
from qeckit.estimation.task import Task
from qeckit.experiments.experiment import CircuitExperiment, Experiment, ModelExperiment
from qeckit.faults.arrays import outcome_locations
from qeckit.faults.model import FaultModel
from qeckit.formats.schedules import ScheduleSource
from qeckit.noise.models import NoiseModel
from qeckit.results.tables import Results
from qeckit.support.errors import (
    QecKitError,
    QecKitWarning,
    check_integer,
    check_positive,
    check_probability,
    report_ignored,
)
from qeckit.support.files import FilePath

_DEFAULT_NOISE = "depolarizing"
_POLYNOMIAL_P = 1e-3
# Higher powers of a larger multiple of p would overflow.
_MOST_MULTIPLE = 10**6


def _check_exact_method(
    max_shots: int | None, max_errors: int | None, precision: float | None, seed: int | None
) -> None:
    """Report the settings of sampling, for a sweep whose method is "exact"."""
    limits = {"max_shots": max_shots, "max_errors": max_errors, "precision": precision}
    for keyword, value in limits.items():
        if value is not None:
            report_ignored(keyword, "the method 'exact' draws no shots")
    # A seed asks for repeatable numbers, and exact ones are. So it is never refused.
    if seed is not None:
        message = "The seed is not used, since the method 'exact' draws no shots."
        warnings.warn(message, QecKitWarning, stacklevel=3)


def simulate(
    codes: Any,
    *,
    noise: str | NoiseModel | None = None,
    p: str | float | Iterable[float] | None = None,
    bias: float | None = None,
    erasure_fraction: float | None = None,
    calibration: FilePath | None = None,
    rounds: int | None = None,
    basis: str = "both",
    extraction: str | Iterable[str] = "auto",
    max_qubits: int | None = None,
    schedule: ScheduleSource | None = None,
    logical: CircuitSource | None = None,
    gauge: bool = False,
    first_qubit: int = 0,
    decoder: str | Any = "auto",
    decoder_options: dict[str, Any] | None = None,
    method: str = "auto",
    postselect: bool = False,
    postselect_detectors: str | Iterable[int] | None = None,
    budget: bool = False,
    max_shots: int | None = None,
    max_errors: int | None = None,
    precision: float | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    memory_limit: int | None = None,
    scheduler: str | Any | None = None,
    out: FilePath | None = None,
    allow_gauge_detectors: bool = False,
    annotate: bool = False,
) -> Results:
    """The logical error rate for each code, extraction, decoder and p, in that order.

    The keywords are the flags of `qeckit simulate`. A point stops at about ±10% or after a minute,
    unless `max_shots` or `max_errors` is given. Ctrl-C returns what there is with a warning, and
    sets the list's `interrupted`.

    Args:
        codes: A code in any form that `load_code` takes, a circuit, a detector error model, a
            `FaultModel`, or a list of them.
            One code's generators go in a `StabilizerCode`, and not in that list.
        noise: "bit-flip", "phase-flip", "depolarizing", "biased" or "erasure" (code capacity);
            "phenomenological" or "phenomenological-bit-flip"; "circuit" or "si1000" for
            circuit-level noise; rates such as "two_qubit_gate=p,readout=0.02"; or a `NoiseModel`.
            The default is "depolarizing", or a circuit's own noise.
        p: The physical error rates: a number, a list, or text such as "1e-4:1e-1:10" for ten
            log-spaced values. The default is a range that suits the noise. Leave out `noise` and
            `p` for a circuit with noise of its own.
        bias: pZ / (pX + pY), for "biased", "phenomenological", "circuit" and "si1000" noise.
        erasure_fraction: The share of two-qubit gate faults that are heralded erasures.
        calibration: A .csv file of rates by qubit and by pair, which go before those of `noise`.
        rounds: The number of noisy rounds. The default is 1 with perfect measurement, and else
            the distance. For a circuit, it only says what `rate_per_round` is taken over. For a
            logical program, they are the rounds of each surgery.
        basis: "both" tracks every logical operator. "x" or "z" reads a CSS code qubit by qubit.
        extraction: "bare", "flag", "shared-flag" or "shor" ancillas, the verified blocks of
            "steane" or "knill", or a list to compare them. "auto" chooses among the first four by
            their estimated error rate, and prefers a style that keeps the distance.
        max_qubits: The most physical qubits. Ancillas are measured and reused so that it fits.
        schedule: Your own layers or gate orders, as `memory_circuit` takes them. They must fit
            every code.
        logical: A program on logical qubits, as `logical_circuit` takes it, in place of a memory.
        gauge: Read each code as the gauge generators of a subsystem code.
        first_qubit: 1 if the sparse Paulis of a code, such as "Z1 Z2", count from 1.
        decoder: A name, a decoder from `make_decoder`, a sinter decoder, or a list of them.
        decoder_options: Settings of named decoders. {"osd_order": 10} is for each decoder that has
            that option, and {"bposd.split": True} for one alone.
        method: "exact" sums over every syndrome, "sample" draws shots, "rare" estimates rates too
            small to sample, "spectrum" extrapolates to those that are too slow for that, and
            "tableau" runs each shot gate by gate. "auto" takes the first that is practical.
        postselect: Discard each shot with a detection event, in place of decoding it.
        postselect_detectors: Discard the shots in which one of these detectors fires, and decode
            the rest. Give numbers, or text such as "0,5,8-12".
        budget: Add `error_budget`, which is ∂ ln rate / ∂ ln p for each kind of fault, and
            `observable_rates`.
        max_shots: Sample each point up to this many shots.
        max_errors: Sample each point up to this many failures.
        precision: In place of those counts, stop at ± this share of the rate. The default is 0.1.
        time_limit: Seconds for each point, not counting its set-up. The default is 60, but there
            is none with a count or with method="exact". A curve's rare points pool theirs.
        seed: Gives the same numbers again on any number of workers, unless time runs out. The
            default is the seed in `out`, or else a fresh one.
        workers: The number of local processes. The default is one per core.
        memory_limit: Bytes for all workers together. The default is half the machine's memory.
        scheduler: The address of a Dask scheduler, or a Dask client, whose workers are used.
        out: A .jsonl file that keeps the results. The same call resumes from it, and larger
            limits extend it.
        allow_gauge_detectors: Accept a circuit with detectors that are random without noise.
        annotate: Find the detectors that a circuit lacks, and observables if it has none. That
            happens unasked if it has neither.

    >>> [f"{result.rate:.4e}" for result in simulate(["five-qubit", "steane"], p=0.01)]
    ['9.7796e-04', '1.5782e-03']
    """
    decoders = decoder_specs(decoder, decoder_options)
    options = CollectionOptions.of(
        Limits.of(max_shots, max_errors, time_limit, precision),
        method=method,
        time_limit=time_limit,
        seed=seed,
        workers=workers,
        memory_limit=memory_limit,
        scheduler=scheduler,
        budget=bool(budget),
        postselected=parse_detectors(postselect_detectors),
    )
    if postselect:
        options.check_postselection(decoders)
    if method == "exact":
        _check_exact_method(max_shots, max_errors, precision, seed)
    given = list(codes) if isinstance(codes, list | tuple | Iterator) else [codes]
    if not given:
        raise QecKitError("There is no code to simulate. Name at least one.")
    styles, store = extraction_styles(extraction), ResumeStore(out)
    with contextlib.closing(options.start_workers()) as team:
        building = ExperimentOptions(
            noise=noise_specification(
                noise, _DEFAULT_NOISE, p, bias, erasure_fraction, calibration
            ),
            is_noise_given=any(it is not None for it in (noise, p, calibration)),
            rounds=rounds,
            basis=basis,
            max_qubits=max_qubits,
            schedule=schedule,
            logical=logical,
        )
        rates, sources = rates_of(building.noise, p), load_sources(given, gauge, first_qubit)
        if allow_gauge_detectors:
            sources = allowing_gauge_detectors(sources, options.postselected)
        sources = with_annotations(sources, annotate)
        experiments = runnable_experiments(sources, building, rates[-1], styles)
        return collect(experiments, rates, [None] if postselect else decoders, options, store, team)


def failure_polynomial(
    code: Any,
    *,
    noise: str | None = None,
    p: float | None = None,
    bias: float | None = None,
    erasure_fraction: float | None = None,
    calibration: FilePath | None = None,
    rounds: int | None = None,
    basis: str = "both",
    extraction: str = "auto",
    max_qubits: int | None = None,
    decoder: str | Any = "auto",
    decoder_options: dict[str, Any] | None = None,
    max_weight: int | None = None,
    schedule: ScheduleSource | None = None,
    logical: CircuitSource | None = None,
    gauge: bool = False,
    first_qubit: int = 0,
    allow_gauge_detectors: bool = False,
    annotate: bool = False,
) -> FailurePolynomial:
    """The exact failure counts by number of faults, for the decoder as it is set up at `p`.

    Args:
        code: A code, a circuit or an error model, in any form that `simulate` takes.
        noise: A noise model's name, as in `simulate`, or rates that are all multiples of p. The
            default is "depolarizing", or the faults that a circuit or a model has of its own.
        p: The physical error rate that the decoder is set up for, by default 0.001. The polynomial
            keeps that decoder at every other p. Faults of a circuit's or a model's own are taken
            in proportion to p, and as they are at this p, which by default is their largest.
        bias: pZ / (pX + pY), for "biased", "phenomenological", "circuit" and "si1000" noise.
        erasure_fraction: The share of two-qubit gate faults that are heralded erasures.
        calibration: A .csv file of rates by qubit and by pair, which go before those of `noise`.
        rounds: The number of noisy rounds. The default is 1 with perfect measurement, and else
            the distance.
        basis: "both" tracks every logical operator. "x" or "z" reads a CSS code qubit by qubit.
        extraction: "auto", or "bare", "flag", "shared-flag" or "shor" ancillas.
        max_qubits: The most physical qubits. Ancillas are measured and reused so that it fits.
        decoder: A name, as `make_decoder` takes, or a sinter decoder.
        decoder_options: Settings of a named decoder, such as {"osd_order": 10}.
        max_weight: The most faults in a set. The default is as many as a few seconds allow.
        schedule: Your own layers or gate orders, as `memory_circuit` takes them.
        logical: A program on logical qubits, as `logical_circuit` takes it, in place of a memory.
        gauge: Read the code as the gauge generators of a subsystem code.
        first_qubit: 1 if the code's sparse Paulis, such as "Z1 Z2", count from 1.
        allow_gauge_detectors: Accept a circuit with detectors that are random without noise.
        annotate: Find the detectors that a circuit lacks, and observables if it has none. That
            happens unasked if it has neither.

    >>> failure_polynomial("five-qubit").counts
    (0, 0, 90, 210, 270, 198)
    """
    spec = DecoderSpec.of(decoder, decoder_options)
    rate = _POLYNOMIAL_P if p is None else check_positive("p", check_probability("p", p))
    max_weight = None if max_weight is None else check_integer("The largest weight", max_weight)
    sources = load_sources([code], gauge, first_qubit)
    if allow_gauge_detectors:
        sources = allowing_gauge_detectors(sources)
    sources = with_annotations(sources, annotate)
    if isinstance(source := sources[0], Experiment) and rounds is not None:
        report_ignored("rounds", f"{source.name} is no code, and the rate is per shot")
    is_noiseless = isinstance(source, CircuitExperiment) and not source.circuit.is_noisy
    if isinstance(source, Experiment) and not is_noiseless and noise is not None:
        raise QecKitError(f"{source.name} has faults of its own. Leave out `noise`.")
    building = ExperimentOptions(
        noise=noise_specification(noise, _DEFAULT_NOISE, None, bias, erasure_fraction, calibration),
        is_noise_given=is_noiseless
        or any(it is not None for it in (bias, erasure_fraction, calibration)),
        rounds=rounds,
        basis=basis,
        extraction=extraction,
        max_qubits=max_qubits,
        schedule=schedule,
        logical=logical,
    )
    if not building.noise.depends_on_p and calibration is None:
        raise QecKitError(
            f"The noise '{noise}' has fixed rates, so the logical error rate is not a function of "
            "p. Write each as a multiple of p, such as readout=5p."
        )
    own_rate = rate if building.noise.depends_on_p else None
    (experiment,) = runnable_experiments(sources, building, own_rate)
    if Task(experiment.at(own_rate if experiment.noise else None), None).retried:
        raise QecKitError(
            f"{experiment.name} retries its ancilla blocks, so its rate is not a polynomial in p. "
            "Use `simulate`, or another `extraction`."
        )
    if calibration is not None:  # The table's rates go with p, as a noisy circuit's own do.
        experiment = ModelExperiment(
            experiment.name, Task(experiment.at(own_rate), None).whole_model
        )
    model = _model_in_proportion(experiment, rate)
    if experiment.noise is None and p is None and noise is None:
        rate = _scale_of(experiment.name, model)
    if model.probabilities.max(initial=0) > _MOST_MULTIPLE * rate:
        raise QecKitError(
            f"p is {rate:g}, and {experiment.name} has faults that are over {_MOST_MULTIPLE:,} "
            "times as likely. Give a p near their probabilities."
        )
    return polynomial_of(model, rate, spec.build(model), max_weight)


def _model_in_proportion(experiment: Experiment, p: float) -> FaultModel:
    """The faults at p, which must all be in proportion to it."""
    model = Task(experiment.at(p), None).whole_model
    if experiment.noise is not None:
        halved = Task(experiment.at(p / 2), None).whole_model
        if not np.allclose(model.probabilities, 2 * halved.probabilities, rtol=1e-9, atol=0):
            raise QecKitError(
                f"The noise '{experiment.noise}' has a rate that is no multiple of p. Write each "
                "as one, such as readout=5p."
            )
    return model


def _scale_of(name: str, model: FaultModel) -> float:
    """The p at which faults with no noise model behind them have their own probabilities."""
    totals = np.bincount(outcome_locations(model), model.probabilities, minlength=1)
    p = float(f"{totals.max():.12g}") or _POLYNOMIAL_P
    message = (
        f"{name} has probabilities of its own. They are taken to be in proportion to p, and to "
        f"hold at p = {p:g}, that of the likeliest fault location. Give `p` to set another."
    )
    warnings.warn(message, QecKitWarning, stacklevel=3)
    return p
