"""Solving for the pseudo-thresholds of a sweep, where its rates are exact and cheap."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace

from qeckit.collection.options import CollectionOptions
from qeckit.collection.point_run import PointRun
from qeckit.collection.points import Point
from qeckit.collection.resume_store import ResumeStore
from qeckit.collection.workers.jobs import Workers
from qeckit.decoders.spec import DecoderSpec
from qeckit.estimation.task import Task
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
    from scipy.optimize import brentq

    known = {math.log(item.p or 0): item for item in bracket}

    def excess_at(log_p: float) -> float:
        item = known.get(log_p) or exact_at(math.exp(log_p))
        return excess(item, item.rate)

    return math.exp(brentq(excess_at, min(known), max(known), xtol=SOLVED_PRECISION / 2))
