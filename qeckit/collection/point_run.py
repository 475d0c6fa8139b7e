"""One point from start to finish: its set-up, and the choice of its method."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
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
from qeckit.collection.options import CollectionOptions
from qeckit.collection.points import Point
from qeckit.collection.resume_store import ResumeStore
from qeckit.collection.set_up import SetUp
from qeckit.collection.workers.jobs import Workers
from qeckit.decoders.external.plug_in import PLUG_IN_REVISION
from qeckit.decoders.protocol import TUNED_ON
from qeckit.decoders.registry import backing_entry
from qeckit.decoders.spec import DecoderSpec
from qeckit.estimation.error_budget import FEWEST_FAILURES
from qeckit.estimation.exact.table import exact_budget, exact_postselected, exact_rate
from qeckit.estimation.task import SAMPLER_REVISION
from qeckit.faults.outcome_table import coordinates_of
from qeckit.results.result import Result
from qeckit.results.storage.results_file import ResultRecord
from qeckit.results.updates import with_budget
from qeckit.support.errors import QecKitWarning


def _why_no_budget(result: Result) -> str:
    if result.high == 0:
        return "nothing can fail."
    if result.method == "rare" and not result.converged:
        return "it needs a rate that has converged."
    if result.errors is not None and result.errors < FEWEST_FAILURES:
        return (
            f"it needs {FEWEST_FAILURES} failures, and there are {result.errors}. Sample for "
            "longer, or use `method='rare'`."
        )
    return "some fault has p > 0.5, which only `method='exact'` allows for."


def warnings_about(result: Result, has_given_up: bool) -> Iterator[str]:
    """Each in one or two sentences."""
    if (has_given_up or result.give_ups) and TUNED_ON in result.decoder_options:
        yield (
            "the model that the decoder was made for cannot explain some shots, which count as "
            "failures."
        )
    elif has_given_up or result.give_ups:
        yield (
            f"{result.decoder} gave up on some shots, which count as failures. Raise its option "
            "pqlimit or det_beam."
        )
    if result.converged is False and result.postselect:
        yield (
            "the sets of faults that could be listed only bound the rate, so it has not converged. "
            "Lower p, or use `method='sample'`."
        )
    elif result.converged is False:
        yield (
            "the rare-event estimate has not converged, and even its widened interval may miss. "
            "Raise `time_limit`."
        )
    if result.observable_rates is not None and result.error_budget is None:
        yield f"there is no error budget: {_why_no_budget(result)}"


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
        self._state = PointState(point, decoder, options, store)
        self._options, self._workers, self._has_given_up = options, workers, False

    @property
    def result(self) -> Result | None:
        """The best so far, which is what is left if the run is interrupted."""
        return self._state.result

    def run(self) -> Result:
        """Run to the end, or take the answer from the results file."""
        stored = self._state.store.finished(self._state.request, self._state.seed)
        if stored is not None and _is_current(stored.result):
            self._state.take(stored)
        else:
            try:
                with self._state.progress:
                    self._estimate(stored)
            except KeyboardInterrupt:
                if self._state.result is not None:
                    self._state.result = replace(
                        self._state.result, stopped_by=self._state.result.stopped_by or "interrupt"
                    )
                self._state.save()
                raise
        assert self._state.result is not None
        for message in warnings_about(self._state.result, self._has_given_up):
            warnings.warn(f"{self._state.point.title}: {message}", QecKitWarning, stacklevel=2)
        return self._state.result

    def _estimate(self, stored: ResultRecord | None) -> None:
        """`stored` is an older revision's answer, which stands if none of its answers changed."""
        task, options, limits = self._state.task, self._options, self._options.limits
        set_up = SetUp(self._state.point.title, task, self._workers, options.memory, options.notice)
        set_up.check_model()
        # Cached for the labels. It runs first, so that it has the memory to itself.
        self._state.point.circuit_distance()
        can_fail = set_up.build_model()
        is_free = options.method == "auto" and limits.precision is not None
        is_exact = options.method == "exact" or (not can_fail and limits.shots == math.inf)
        if is_free and not is_exact and has_own_table(task):
            is_exact = set_up.ask(exact_is_practical)
        if is_exact and can_fail and task.spec and task.spec.is_named("auto"):
            set_up.ask(whole_table_bits)
            set_up.move_here()
            task.spec = DecoderSpec("ml")
        self._state.profile = set_up.build_decoder(0 if is_exact else limits.shots)
        if stored is not None and stored.point == self._state.identity:
            self._state.take(stored)
            return
        if is_free and not is_exact and not has_own_table(task):
            is_exact = set_up.ask(exact_is_practical)
        if is_exact:
            self._exact(set_up, can_fail)
        else:
            self._estimate_by_method(is_free)
        self._state.save(is_finished=True)

    def _estimate_by_method(self, is_free: bool) -> None:
        options, estimator = self._options, Estimator(self._state, self._workers)
        pilot = None
        if is_free and not options.postselected:
            pilot = pilot_for(self._state.profile, options.limits.seconds)
        if options.method == "rare" and self._state.task.spec is None:
            estimator.list_lowest_orders()
        elif options.method == "rare":
            estimator.walk(0.0)
        elif pilot is not None:
            estimator.sample_or_rare(pilot)
        else:
            estimator.sample(options.limits)

    def _exact(self, set_up: SetUp, can_fail: bool) -> None:
        task, rate, discard_rate = self._state.task, 0.0, None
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
        self._state.result = replace(
            self._state.blank,
            method="exact",
            seed=None,
            rate=rate,
            low=rate,
            high=rate,
            discard_rate=discard_rate,
        )
        if self._options.budget:
            self._state.result = with_budget(self._state.result, exact_budget(task, can_fail))
