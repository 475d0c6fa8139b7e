"""Logical error rates of codes over a range of physical error rates."""

from __future__ import annotations

import contextlib
import copy
import itertools
import math
import secrets
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from qeckit.algebra.randomness import choose_seed
from qeckit.collection.crossings import solve_crossings
from qeckit.collection.decoder_list import check_on_points, chosen_decoders
from qeckit.collection.options import Limits, MemoryLimit, OverrunNotice, Settings
from qeckit.collection.point_run import PointRun
from qeckit.collection.points import Point, check_exact_method, plan_points
from qeckit.collection.resume_store import Ledger
from qeckit.collection.workers.dask import DaskWorkers
from qeckit.collection.workers.jobs import Workers
from qeckit.collection.workers.local import LocalWorkers
from qeckit.decoders.external.plug_in import UNIDENTIFIED, PlugIn
from qeckit.decoders.screening import parse_detectors
from qeckit.formats.schedules import ScheduleSource, read_schedule
from qeckit.noise.models import NoiseModel, NoiseSpecification
from qeckit.results.result import Result
from qeckit.results.tables import Results
from qeckit.support.budget import worker_count
from qeckit.support.errors import QecKitError, QecKitWarning, check_choice, check_time_limit
from qeckit.support.files import FilePath
from qeckit.support.progress import Progress

METHODS = ("auto", "exact", "sample", "rare", "tableau")


def simulate(
    codes: Any,
    *,
    noise: str | NoiseModel | None = None,
    p: str | float | Iterable[float] | None = None,
    bias: float | None = None,
    erasure_fraction: float | None = None,
    rounds: int | None = None,
    basis: str = "both",
    extraction: str = "auto",
    schedule: ScheduleSource | None = None,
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
) -> Results:
    """The logical error rate of each code with each decoder at each p, in that order.

    The keywords are the flags of `qeckit simulate`. A point stops at about ±10% or after a minute,
    unless `max_shots` or `max_errors` is given. Ctrl-C returns what there is with a warning, and
    sets the list's `interrupted`.

    Args:
        codes: A code in any form that `load_code` takes, a circuit, a detector error model, or a
            list of them. One code's generators go in a `StabilizerCode`, and not in that list.
        noise: "bit-flip", "phase-flip", "depolarizing", "biased" or "erasure" (code capacity);
            "phenomenological" or "phenomenological-bit-flip"; "circuit" or "si1000" for
            circuit-level noise; rates such as "two_qubit_gate=p,readout=0.02"; or a `NoiseModel`.
            The default is "depolarizing", or a circuit's own noise.
        p: The physical error rates: a number, a list, or text such as "1e-4:1e-1:10" for ten
            log-spaced values. The default is a range that suits the noise. Leave out `noise` and
            `p` for a circuit with noise of its own.
        bias: pZ / (pX + pY), for "biased", "phenomenological", "circuit" and "si1000" noise.
        erasure_fraction: The share of two-qubit gate faults that are heralded erasures.
        rounds: The number of noisy rounds. The default is 1 with perfect measurement, and else
            the distance. For a circuit, it only says what `rate_per_round` is taken over.
        basis: "both" tracks every logical operator. "x" or "z" reads a CSS code qubit by qubit.
        extraction: "bare", "flag" or "shor" ancillas. "auto" keeps a small code's distance, and
            aims at the lowest error rate for a larger one.
        schedule: Your own layers or gate orders, as `memory_circuit` takes them. They must fit
            every code.
        gauge: Read each code as the gauge generators of a subsystem code.
        first_qubit: 1 if the sparse Paulis of a code, such as "Z1 Z2", count from 1.
        decoder: A name, as `make_decoder` takes, or a sinter decoder, or a list of them.
        decoder_options: Settings of named decoders. {"osd_order": 10} is for each decoder that has
            that option, and {"bposd.split": True} for one alone.
        method: "exact" sums over every syndrome, "sample" draws shots, "rare" estimates rates too
            small to sample, and "tableau" runs each shot gate by gate. "auto" takes the first of
            these that is practical.
        postselect: Discard each shot with a detection event, in place of decoding it.
        postselect_detectors: Discard the shots in which one of these detectors fires, and decode
            the rest. Give numbers, or text such as "0,5,8-12".
        budget: Add `error_budget`, which is ∂ ln rate / ∂ ln p for each kind of fault, and
            `observable_rates`.
        max_shots: Sample each point up to this many shots.
        max_errors: Sample each point up to this many failures.
        precision: In place of those counts, stop at ± this share of the rate. The default is 0.1.
        time_limit: Seconds for each point, not counting its set-up. The default is 60, but there
            is none with a count or with method="exact".
        seed: Gives the same numbers again on any number of workers, unless time runs out. The
            default is the seed in `out`, or else a fresh one.
        workers: The number of local processes. The default is one per core.
        memory_limit: Bytes for all workers together. The default is half the machine's memory.
        scheduler: The address of a Dask scheduler, or a Dask client, whose workers are used.
        out: A .jsonl file that keeps the results. The same call resumes from it, and larger
            limits extend it.
        allow_gauge_detectors: Accept a circuit with detectors that are random without noise.

    >>> [f"{result.rate:.4e}" for result in simulate(["five-qubit", "steane"], p=0.01)]
    ['9.7796e-04', '1.5782e-03']
    """
    limits = Limits.of(max_shots, max_errors, time_limit, precision)
    exact_seconds = check_time_limit(time_limit) if method == "exact" else math.inf
    decoders = chosen_decoders(decoder, decoder_options)
    count = worker_count(workers) if scheduler is None else 1
    settings = Settings(
        decoder=None,
        options={},
        method=check_choice("method", method, METHODS),
        limits=limits,
        seed=None if seed is None else choose_seed(seed),
        fresh_seed=choose_seed(None),
        memory=MemoryLimit.of(memory_limit, count, workers_were_given=workers is not None),
        notice=OverrunNotice(exact_seconds if method == "exact" else limits.seconds),
        exact_seconds=exact_seconds,
        budget=bool(budget),
        postselected=parse_detectors(postselect_detectors),
    )
    variants = [
        replace(settings, decoder=None if postselect else chosen.decoder, options=chosen.options)
        for chosen in decoders
    ]
    for variant, chosen in zip(variants, decoders, strict=True):
        _check_combination(variant, chosen.decoder)
    if method == "exact":
        check_exact_method(max_shots, max_errors, precision, seed)
    if workers is not None and scheduler is not None:
        raise QecKitError(
            "--workers counts local processes, and a scheduler brings its own. Give one of them."
        )
    sources = list(codes) if isinstance(codes, list | tuple | Iterator) else [codes]
    if not sources:
        raise QecKitError("There is no code to simulate. Name at least one.")
    written = None if schedule is None else read_schedule(schedule)
    ledger = Ledger(out)
    for place, variant in enumerate(variants):
        if out is not None and isinstance(variant.decoder, PlugIn):
            variants[place] = replace(variant, decoder=_never_mistaken(variant.decoder))
    team: Workers = LocalWorkers(count) if scheduler is None else DaskWorkers(scheduler)
    with contextlib.closing(team):
        parsed = NoiseSpecification.parse(
            "depolarizing" if noise is None else noise, bias, erasure_fraction
        )
        points = plan_points(
            sources,
            parsed,
            p,
            rounds,
            basis,
            extraction,
            settings.memory,
            settings.notice,
            noise_is_default=noise is None,
            schedule=written,
            gauge=gauge,
            first_qubit=first_qubit,
            allow_gauge_detectors=allow_gauge_detectors,
            postselected=settings.postselected,
        )
        check_on_points(points, variants)
        return _run_points(points, variants, ledger, team)


def _check_combination(settings: Settings, decoder: Any) -> None:
    if settings.decoder is None and decoder != "auto":
        raise QecKitError(
            "--postselect keeps only shots with nothing to decode. Leave out --decoder."
        )
    if settings.postselected and settings.decoder is None:
        raise QecKitError(
            "--postselect discards on every detector, and --postselect-detectors on some. Give one."
        )
    if settings.postselected and settings.method == "rare":
        raise QecKitError(
            "--method rare cannot leave out the shots that --postselect-detectors discards. Use "
            "--method exact or sample."
        )
    if settings.budget and settings.method == "tableau":
        raise QecKitError(
            "--budget needs the faults of each shot, which --method tableau does not keep. Use "
            "--method sample."
        )
    if settings.budget and settings.method == "rare" and settings.decoder is None:
        raise QecKitError(
            "With --postselect, --method rare sums sets of faults without keeping their kinds, so "
            "it has no --budget. Use --method exact or sample."
        )
    if settings.method == "rare" and settings.limits.precision is None:
        raise QecKitError(
            "--method rare counts no shots. In place of --max-shots and --max-errors, give "
            "--precision or --time-limit."
        )


def _never_mistaken(plug_in: PlugIn) -> PlugIn:
    """A decoder that cannot be told from others gets an identity that no other run has."""
    unknown = [name for name, value in plug_in.options.items() if UNIDENTIFIED in str(value)]
    if not unknown:
        return plug_in
    message = (
        f"The attribute '{unknown[0]}' of {plug_in.name} cannot be recorded, so its results are "
        "stored but never resumed. To resume them, name it: qeckit.PlugIn(decoder, 'mine-1')."
    )
    warnings.warn(message, QecKitWarning, stacklevel=3)
    once = copy.copy(plug_in)
    once.options = plug_in.options | {"run": secrets.token_hex(8)}
    return once


def _in_order(points: list[Point], decoders: int) -> list[tuple[Point, int]]:
    """Each point with the number of each decoder: by code, then decoder, then p."""
    ordered: list[tuple[Point, int]] = []
    for _, group in itertools.groupby(points, lambda point: (point.subject, point.labels.code)):
        curve = list(group)
        ordered += [(point, number) for number in range(decoders) for point in curve]
    return ordered


def _with_crossings(
    results: list[Result], tasks: list[tuple[Point, int]], variants: list[Settings], team: Workers
) -> Results:
    """A crossing is solved for with the decoder of its own curve."""
    solved = []
    for number, settings in enumerate(variants):
        own = [place for place, (_, decoder) in enumerate(tasks) if decoder == number]
        points = [tasks[place][0] for place in own]
        found = solve_crossings([results[place] for place in own], points, settings, team)
        solved.append(iter(found))
    return Results(next(solved[number]) for _, number in tasks)


def _run_points(
    points: list[Point], variants: list[Settings], ledger: Ledger, workers: Workers
) -> Results:
    """The variants differ only in their decoders."""
    results, run, tasks = Results(), None, _in_order(points, len(variants))
    try:
        with Progress("Points") as progress:
            for point, number in tasks:
                progress.update(f"{len(results)} of {len(tasks)}", len(results) / len(tasks))
                run = PointRun(point, variants[number], ledger, workers)
                results.append(run.run())
                run = None
                variants[number].notice.restart()
        results = _with_crossings(results, tasks, variants, workers)
    except KeyboardInterrupt:
        remedy = " Run it again to resume." if ledger.path else " With --out, a run can be resumed."
        message = f"Interrupted after {len(results)} of {len(tasks)} points.{remedy}"
        warnings.warn(message, QecKitWarning, stacklevel=3)
        results.interrupted = True
        if run is not None and run.result is not None and run.result not in results[-1:]:
            results.append(run.result)
    return results
