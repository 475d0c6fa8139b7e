"""Solving for the pseudo-thresholds of a sweep, where its rates are exact and cheap."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from qeckit.collection.options import Settings
from qeckit.collection.point_run import PointRun
from qeckit.collection.points import Point
from qeckit.collection.resume_store import Ledger
from qeckit.collection.workers.jobs import Workers
from qeckit.decoders.external.plug_in import PlugIn
from qeckit.estimation.task import Experiment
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
from qeckit.support.errors import QecKitWarning

# A root takes about eight more rates. The table's size decides, so every machine does the same.
_MOST_TABLE_BITS = 20
# Where a decoder has to be run on each syndrome of the table.
_MOST_DECODED_BITS = 14


def solve_crossings(
    results: list[Result], points: list[Point], settings: Settings, workers: Workers
) -> list[Result]:
    """The results of these points, with `pseudo_threshold` set on each curve that allows it."""
    if isinstance(settings.decoder, PlugIn):  # its cost is not known
        return results
    by_subject = {point.subject: point for point in points}
    solved: dict[object, float] = {}
    for curve in curves(results):
        point = by_subject[curve[0].subject or ""]
        exact_at = partial(_exact_result, point, settings, workers)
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
    if point.circuit_at is None or any(item.method != "exact" for item in ends):
        return False
    experiment = Experiment(point.circuit_at(ends[0].p), None, {})
    if experiment.size.is_large:
        return False
    table = coordinates_of(experiment.whole_model)
    most = _MOST_TABLE_BITS if ends[0].decoder in ("ml", None) else _MOST_DECODED_BITS
    return table is not None and table.bits <= most


def sign_change(function: Callable[[float], float], old: float, new: float, within: float) -> float:
    """A point this close to a change of sign between two others, by the Illinois method.

    Importing scipy's solvers would take longer than all the rates of a sweep over small codes.
    """
    at_old, at_new = function(old), function(new)
    while abs(new - old) > within and at_new != 0:
        step = (old - new) * at_new / (at_new - at_old)
        # A step that is not too short lands past the root at last, and so closes the bracket.
        trial = new + math.copysign(max(abs(step), within / 2), old - new)
        at_trial = function(trial)
        if (at_trial > 0) == (at_new > 0):
            at_old /= 2
        else:
            old, at_old = new, at_new
        new, at_new = trial, at_trial
    return new


def _exact_result(point: Point, settings: Settings, workers: Workers, p: float) -> Result:
    """The result of this point's curve at another p."""
    assert point.circuit_at is not None
    exact = replace(settings, method="exact", exact_seconds=math.inf)
    labels, build = replace(point.labels, p=p), partial(point.circuit_at, p)
    trial = replace(point, labels=labels, build=build, circuit_distance=lambda: None)
    # Whatever there is to say was said of the points that were asked for.
    with warnings.catch_warnings(action="ignore", category=QecKitWarning):
        return PointRun(trial, exact, Ledger(None), workers).run()


def _root(bracket: Bracket, exact_at: Callable[[float], Result]) -> float:
    known = {math.log(item.p or 0): item for item in bracket}

    def excess_at(log_p: float) -> float:
        item = known.get(log_p) or exact_at(math.exp(log_p))
        return excess(item, item.rate)

    return math.exp(sign_change(excess_at, min(known), max(known), SOLVED_PRECISION / 2))
