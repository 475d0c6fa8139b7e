"""A sweep: each experiment with each decoder at each p, and each curve's pseudo-threshold."""

from __future__ import annotations

import copy
import math
import secrets
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from qeckit.collection.options import CollectionOptions
from qeckit.collection.point_run import CurveRun, PointRun
from qeckit.collection.points import LABEL_SECONDS, Point, curve_of
from qeckit.collection.resume_store import ResumeStore
from qeckit.collection.workers.jobs import Workers
from qeckit.decoders.external.plug_in import UNIDENTIFIED
from qeckit.decoders.spec import DecoderSpec
from qeckit.estimation.task import Task
from qeckit.experiments.experiment import Experiment
from qeckit.faults.outcome_table import coordinates_of
from qeckit.results.curves import curves
from qeckit.results.fits.pseudo_threshold import (
    REACH_BELOW,
    SOLVED_PRECISION,
    Bracket,
    crossing_bracket,
    excess,
    point_above_crossing,
)
from qeckit.results.result import Result
from qeckit.results.tables import Results
from qeckit.support.errors import QecKitWarning
from qeckit.support.progress import Progress


def collect(
    experiments: list[Experiment],
    rates: Sequence[float | None],
    decoders: Sequence[DecoderSpec | None],
    options: CollectionOptions,
    store: ResumeStore,
    workers: Workers,
) -> Results:
    """The results by experiment, then decoder, then p. The decoder None is post-selection."""
    if store.path is not None:
        decoders = [decoder and _never_mistaken(decoder) for decoder in decoders]
    curves = []
    for experiment in experiments:
        if seconds := experiment.set_up_seconds:
            options.notice.expect(experiment.name, seconds + LABEL_SECONDS)
        experiment.labels(None)  # Its searches are no part of any point's time.
        curves.append(curve_of(experiment, rates, options.memory))
    if len(decoders) > 1:
        _try_decoders(curves, [it for it in decoders if it and it.takes_options])
    pairs = [(curve, decoder) for curve in curves for decoder in decoders]
    results, total = Results(), sum(len(curve) for curve, _ in pairs)
    run = CurveRun(None, options, store, workers)

    def show() -> None:
        done = len(results) + run.finished
        progress.update(f"{done} of {total}", done / total)

    try:
        with Progress("Points") as progress:
            for curve, decoder in pairs:
                run = CurveRun(decoder, options, store, workers)
                run.run(curve, show)
                solved = solve_crossing(run.results, curve[0], decoder, options, workers)
                run, results = CurveRun(None, options, store, workers), results + solved
    except KeyboardInterrupt:
        remedy = " Run it again to resume." if store.path else " With `out`, a run can be resumed."
        message = f"Interrupted after {len(results) + run.finished} of {total} points.{remedy}"
        warnings.warn(message, QecKitWarning, stacklevel=3)
        results = results + run.results
        results.interrupted = True
    return results


def _try_decoders(curves: list[list[Point]], decoders: list[DecoderSpec]) -> None:
    """Refuse a decoder or an option that a curve's model rules out, if that is quick to build."""
    for curve in curves if decoders else ():
        task = Task(max(curve, key=lambda point: point.p or 0).build(), None)
        if not task.size.is_large:
            for decoder in decoders:
                decoder.try_on(task.whole_model)


def _never_mistaken(decoder: DecoderSpec) -> DecoderSpec:
    """A plug-in that cannot be told from others gets an identity that no other run has."""
    if (plug_in := decoder.plug_in) is None:
        return decoder
    unknown = [name for name, value in plug_in.options.items() if UNIDENTIFIED in str(value)]
    if not unknown:
        return decoder
    message = (
        f"The attribute '{unknown[0]}' of {plug_in.name} cannot be recorded, so its results are "
        "stored but never resumed. To resume them, name it: qeckit.PlugIn(decoder, 'mine-1')."
    )
    warnings.warn(message, QecKitWarning, stacklevel=5)
    once = copy.copy(plug_in)
    once.options = plug_in.options | {"run": secrets.token_hex(8)}
    return replace(decoder, plug_in=once)


# A root takes about eight more rates. The table's size decides, so every machine does the same.
_MOST_TABLE_BITS = 20
# Where a decoder has to be run on each syndrome of the table.
_MOST_DECODED_BITS = 14


def solve_crossing(
    results: list[Result],
    point: Point,
    decoder: DecoderSpec | None,
    options: CollectionOptions,
    workers: Workers,
) -> list[Result]:
    """The results of a point's experiment, with `pseudo_threshold` set where that is cheap."""
    if point.experiment.noise is None or (decoder and decoder.plug_in):  # its cost is not known
        return results
    exact = replace(options, method="exact", exact_seconds=math.inf)

    def exact_at(p: float) -> Result:
        # Whatever there is to say was said of the points that were asked for.
        with warnings.catch_warnings(action="ignore", category=QecKitWarning):
            trial = Point(point.experiment, p)
            return PointRun(trial, decoder, exact, ResumeStore(None), workers).run()

    solved: dict[object, float] = {}
    for curve in curves(results):
        if (bracket := _cheap_bracket(curve, point, exact_at)) is not None:
            solved |= dict.fromkeys(map(_without_name, curve), _root(bracket, exact_at))
    return [replace(item, pseudo_threshold=solved.get(_without_name(item))) for item in results]


def _without_name(item: Result) -> object:
    """A point as it is known on its curve, which may have renamed it."""
    return item.subject, replace(item, code="")


def _cheap_bracket(
    curve: list[Result], point: Point, exact_at: Callable[[float], Result]
) -> Bracket | None:
    """Two of the curve's points, or else its lowest and a new one below that."""
    if (bracket := crossing_bracket(curve)) is not None:
        return bracket if _is_cheap(bracket, point) else None
    lowest = point_above_crossing(curve)
    if lowest is None or not _is_cheap([lowest], point):
        return None
    return crossing_bracket([exact_at(REACH_BELOW * (lowest.p or 0)), lowest])


def _is_cheap(ends: Sequence[Result], point: Point) -> bool:
    if any(item.method != "exact" for item in ends):
        return False
    task = Task(point.experiment.at(ends[0].p), None)
    if task.size.is_large:
        return False
    table = coordinates_of(task.whole_model)
    most = _MOST_TABLE_BITS if ends[0].decoder in ("ml", None) else _MOST_DECODED_BITS
    return table is not None and table.bits <= most


def _root(bracket: Bracket, exact_at: Callable[[float], Result]) -> float:
    """Importing scipy's solvers takes longer than a sweep of small codes, so they come second."""
    known = {math.log(item.p or 0): item for item in bracket}

    def excess_at(log_p: float) -> float:
        item = known.get(log_p) or exact_at(math.exp(log_p))
        return excess(item, item.rate)

    low, high, margin = min(known), max(known), SOLVED_PRECISION / 2
    curve = np.polynomial.Chebyshev.interpolate(np.vectorize(excess_at, [float]), 3, [low, high])
    for root in np.real(np.asarray(curve.roots(), complex)).tolist():
        if low < root < high and excess_at(root - margin) * excess_at(root + margin) <= 0:
            return math.exp(root)
    from scipy.optimize import brentq

    return math.exp(brentq(excess_at, low, high, xtol=margin))
