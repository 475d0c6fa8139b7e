"""A curve's points from start to finish: their set-up, and the choice of their methods."""

from __future__ import annotations

import contextlib
import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace

from qeckit.collection.estimator import (
    Estimator,
    PointState,
    exact_is_practical,
    has_own_table,
    pilot_for,
    table_bits,
    whole_table_bits,
)
from qeckit.collection.options import RARE_METHODS, CollectionOptions
from qeckit.collection.points import Point
from qeckit.collection.pooled_points import PooledPoints
from qeckit.collection.rare_points import estimate_together
from qeckit.collection.result_warnings import warn_of_extrapolation, warnings_about
from qeckit.collection.resume_store import ResumeStore
from qeckit.collection.set_up import SetUp
from qeckit.collection.workers.jobs import Workers
from qeckit.decoders.external.plug_in import PLUG_IN_REVISION
from qeckit.decoders.registry import backing_entry
from qeckit.decoders.spec import DecoderSpec
from qeckit.estimation.exact.table import exact_budget, exact_postselected, exact_rate
from qeckit.estimation.task import SAMPLER_REVISION
from qeckit.faults.outcome_table import coordinates_of
from qeckit.results.result import Result
from qeckit.results.storage.results_file import ResultRecord
from qeckit.results.updates import with_budget
from qeckit.support.errors import QecKitWarning

# Past one half, a fault is the rule and its absence the event, so the sets mean something else.
_LIKELIEST_SHARED_FAULT = 0.25


def _is_current(result: Result) -> bool:
    revision = 1  # that of post-selection
    if result.decoder is not None:
        entry = backing_entry(result.decoder)
        revision = PLUG_IN_REVISION if entry is None else entry.revision
    return (result.decoder_revision, result.sampler_revision) == (revision, SAMPLER_REVISION)


class PointRun:
    """Runs one point, and saves it on the way."""

    def __init__(
        self,
        point: Point,
        decoder: DecoderSpec | None,
        options: CollectionOptions,
        store: ResumeStore,
        workers: Workers,
    ) -> None:
        self.state = PointState(point, decoder, options, store)
        self._options, self.workers, self._has_given_up = options, workers, False
        self.is_rare = self._is_set_up = self._can_join = False

    def run(self) -> Result:
        """Run to the end, or take the answer from the results file."""
        self.start()
        if self.is_rare:
            estimate_rare_points([self])
        return self.finish()

    def start(self, can_join: bool = False) -> None:
        """All but the work on a rare point. It `can_join` a rare point of lower p in that."""
        self._can_join = can_join
        stored = self.state.store.finished(self.state.request, self.state.seed)
        if stored is not None and _is_current(stored.result):
            self.state.take(stored)
        elif stored is None and can_join and self._options.method in RARE_METHODS:
            self.is_rare = True
        else:
            with _saving_on_interrupt([self.state]), self.state.progress:
                self._estimate(stored)

    def finish(self) -> Result:
        """The result, after saying what its reader must know."""
        result = self.state.result_with_origin
        assert result is not None
        for message in warnings_about(self.state, self._has_given_up):
            warnings.warn(f"{self.state.point.title}: {message}", QecKitWarning, stacklevel=2)
        return result

    def release(self) -> None:
        """Free its model and decoder, while it waits for the other points."""
        self.state.release()
        self._is_set_up = False

    def set_up_again(self) -> None:
        """Have its decoder ready for the rare points."""
        if not self._is_set_up:
            set_up = self._set_up()
            set_up.build_model()
            self.state.profile = set_up.build_decoder(self._options.limits.shots)

    def _set_up(self) -> SetUp:
        point, options = self.state.point, self._options
        set_up = SetUp(point.title, self.state.task, self.workers, options.memory, options.notice)
        set_up.check_model()
        # Cached for the labels. It runs first, so that it has the memory to itself.
        point.circuit_distance()
        self._is_set_up = True
        return set_up

    def _estimate(self, stored: ResultRecord | None) -> None:
        """`stored` is an older revision's answer, which stands if none of its answers changed."""
        task, options, limits = self.state.task, self._options, self._options.limits
        set_up = self._set_up()
        can_fail = set_up.build_model()
        is_free = options.method == "auto" and limits.precision is not None
        is_exact = options.method == "exact" or (not can_fail and limits.shots == math.inf)
        if is_free and not is_exact and has_own_table(task):
            is_exact = set_up.ask(exact_is_practical)
        if is_exact and can_fail and task.spec and task.spec.is_named("auto"):
            set_up.ask(whole_table_bits)
            set_up.move_here()
            task.spec = DecoderSpec("ml")
        self.state.profile = set_up.build_decoder(0 if is_exact else limits.shots)
        if stored is not None and stored.point == self.state.identity:
            self.state.take(stored)
            return
        if is_free and not is_exact and not has_own_table(task):
            is_exact = set_up.ask(exact_is_practical)
        if is_exact:
            self._exact(set_up, can_fail)
        else:
            self._estimate_by_method(is_free)
        if not self.is_rare:
            self.state.save(is_finished=True)

    def _estimate_by_method(self, is_free: bool) -> None:
        options, estimator = self._options, Estimator(self.state, self.workers)
        task, pilot = self.state.task, None
        must_sample = options.postselected or (task.retried and task.spec is not None)
        if is_free and not must_sample:
            pilot = pilot_for(
                self.state.profile,
                options.limits.seconds,
                self._can_join,
                not options.budget,
            )
        if options.method == "rare" and task.spec is None:
            estimator.list_lowest_orders()
        elif options.method in RARE_METHODS:
            self.is_rare = True
        elif pilot is not None:
            self.is_rare = estimator.sample_or_rare(pilot)
        else:
            estimator.sample(options.limits)

    def _exact(self, set_up: SetUp, can_fail: bool) -> None:
        task, rate, discard_rate = self.state.task, 0.0, None
        if can_fail and not (task.spec and task.spec.is_named("ml")):
            set_up.check_table(set_up.ask(table_bits))
        set_up.move_here()
        if task.spec is None:
            if can_fail or coordinates_of(task.model):
                rate, discard_rate = exact_postselected(task.model)
        elif can_fail:
            assert task.decoder is not None
            exact = exact_rate(task.model, task.decoder, self._options.exact_seconds)
            rate, discard_rate = exact.rate, exact.discarded or None
            self._has_given_up = exact.given_up > 0
        self.state.result = replace(
            self.state.blank,
            method="exact",
            seed=None,
            rate=rate,
            low=rate,
            high=rate,
            discard_rate=discard_rate,
        )
        if self._options.budget:
            self.state.result = with_budget(self.state.result, exact_budget(task, can_fail))


@contextlib.contextmanager
def _saving_on_interrupt(states: list[PointState]) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        for state in states:
            if (result := state.result) is not None:
                state.result = replace(result, stopped_by=result.stopped_by or "interrupt")
            state.save()
        raise


def estimate_rare_points(runs: list[PointRun]) -> None:
    """One piece of work for all of these points, with the decoder of the middle one by p."""
    runs = sorted(runs, key=lambda run: run.state.point.p or 0)
    states, middle = [run.state for run in runs], runs[(len(runs) - 1) // 2]
    with _saving_on_interrupt(states), middle.state.progress:
        middle.set_up_again()
        estimate_together(PooledPoints(states, middle.state, middle.workers))
    for run in runs:
        run.state.save(is_finished=True)


class CurveRun:
    """Runs the points of one curve by rising p, and last the rare ones together."""

    def __init__(
        self,
        decoder: DecoderSpec | None,
        options: CollectionOptions,
        store: ResumeStore,
        workers: Workers,
    ) -> None:
        self._options, self._arguments = options, (decoder, options, store, workers)
        # By their places in the curve as it was asked for.
        self._points: dict[int, Result | PointRun] = {}

    @property
    def results(self) -> list[Result]:
        """The best so far, which is what is left if the run is interrupted."""
        points = (self._points[place] for place in sorted(self._points))
        found = (it.state.result if isinstance(it, PointRun) else it for it in points)
        return [result for result in found if result is not None]

    @property
    def finished(self) -> int:
        """The number of points that have run to their end."""
        return sum(isinstance(it, Result) for it in self._points.values())

    def run(self, points: list[Point], on_progress: Callable[[], None]) -> None:
        """Afterwards, `results` has one for each point."""
        waiting: list[PointRun] = []
        for place, point in sorted(enumerate(points), key=lambda pair: pair[1].p or 0):
            on_progress()
            if waiting:
                waiting[-1].release()
            self._points[place] = run = PointRun(point, *self._arguments)
            can_share = self._can_share(point)
            run.start(can_join=can_share and bool(waiting))
            if run.is_rare and can_share:
                waiting.append(run)
            else:
                if run.is_rare:
                    estimate_rare_points([run])
                self._points[place] = run.finish()
            self._options.notice.restart()
        if waiting:
            estimate_rare_points(waiting)
            self._options.notice.restart()
        for place, unfinished in self._points.items():
            if isinstance(unfinished, PointRun):
                self._points[place] = unfinished.finish()
        if self._options.method == "auto":
            warn_of_extrapolation(self.results)

    def _can_share(self, point: Point) -> bool:
        """An error budget needs the derivatives at the point's own p."""
        experiment = point.experiment
        if not point.p or not experiment.scales_with_p or self._options.budget:
            return False
        assert experiment.noise is not None
        return point.p * experiment.noise.largest_multiple <= _LIKELIEST_SHARED_FAULT
