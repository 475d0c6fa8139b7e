"""One point from start to finish: its set-up, its estimate, and saving on the way."""

from __future__ import annotations

import contextlib
import math
import warnings
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import Any

from qeckit.decoders.postselection import DetectorRanges
from qeckit.decoders.protocol import Options
from qeckit.decoders.registry import latest_revision
from qeckit.estimation.exact import exact_postselected, exact_rate
from qeckit.estimation.exact_budget import exact_budget
from qeckit.estimation.experiment import SAMPLER_REVISION, Experiment
from qeckit.estimation.rare import Walk
from qeckit.estimation.undetected import list_undetected
from qeckit.estimation.walk_plan import NO_PLAN
from qeckit.faults.fault_arrays import split_symptoms
from qeckit.faults.outcome_table import coordinates_of
from qeckit.results.labels import count_observables
from qeckit.results.records import ExperimentRecord, ResultRecord
from qeckit.results.result import Result
from qeckit.results.result_updates import (
    with_budget,
    with_counts,
    with_listing,
    with_walk,
    with_walk_budget,
)
from qeckit.results.results_file import library_versions
from qeckit.runs.cautions import cautions
from qeckit.runs.ledger import Ledger, content_hash
from qeckit.runs.limits import Limits
from qeckit.runs.memory_limit import MemoryLimit
from qeckit.runs.methods import (
    Pilot,
    exact_is_practical,
    has_own_table,
    pilot_for,
    table_bits,
    whole_table_bits,
)
from qeckit.runs.overrun import OverrunNotice
from qeckit.runs.points import Point
from qeckit.runs.sampling import Tally, furthest, sample_on
from qeckit.runs.set_up import Profile, SetUp
from qeckit.runs.walking import is_precise, walk_on
from qeckit.runs.workers.tasks import Task, Workers
from qeckit.support.compilation import clock
from qeckit.support.errors import QecKitError, QecKitWarning
from qeckit.support.progress import Progress, time_left

# The nominal time of listing with post-selection, as a share of the time limit.
_LISTING_SHARE = 0.25
# What a killed run loses is a small share of its time, within these bounds.
_UNSAVED_SHARE = 0.05
_FEWEST_UNSAVED_SECONDS, _MOST_UNSAVED_SECONDS = 0.5, 10.0


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What the points of a sweep share. The decoder is None for post-selection."""

    decoder: Any
    options: Options
    method: str
    limits: Limits
    seed: int | None
    fresh_seed: int
    memory: MemoryLimit
    notice: OverrunNotice
    # An exact rate has no time limit unless the user gave one.
    exact_seconds: float = math.inf
    budget: bool = False
    postselected: DetectorRanges = ()


def _is_current(result: Result) -> bool:
    latest = latest_revision(result.decoder), SAMPLER_REVISION
    return (result.decoder_revision, result.sampler_revision) == latest


class PointRun:
    """`result` is the best so far, which is what is left if the run is interrupted."""

    def __init__(self, point: Point, settings: Settings, ledger: Ledger, workers: Workers) -> None:
        self.result: Result | None = None
        self._point, self._settings, self._ledger, self._workers = point, settings, ledger, workers
        budget_by = point.budget_by if settings.budget else None
        self._experiment = Experiment(
            point.build(),
            settings.decoder,
            settings.options,
            settings.method,
            budget_by,
            settings.postselected,
        )
        seeds = settings.seed, ledger.seed(self._experiment.digest), settings.fresh_seed
        self._seed = next(seed for seed in seeds if seed is not None)
        self._progress = Progress(point.title)
        self._saved_at = clock()
        self._walk: Walk | None = None
        self._has_given_up = False
        self._profile: Profile

    @cached_property
    def _request(self) -> str:
        decoder, settings = self._settings.decoder, self._settings
        if decoder is not None and not isinstance(decoder, str):
            decoder = decoder.name, decoder.options
        asked = (
            decoder,
            repr(sorted(settings.options.items())),
            settings.method,
            astuple(settings.limits),
        )
        budget = [self._experiment.budget_digest] if settings.budget else []
        return content_hash(self._experiment.digest, *asked, *budget, *settings.postselected)

    @cached_property
    def _blank(self) -> Result:
        """The point's result before anything is known of its rate."""
        bracket = self._point.circuit_distance()
        unlabelled = Result(
            code="",
            decoder=self._profile.decoder,
            decoder_options=self._profile.options,
            decoder_revision=self._profile.revision,
            sampler_revision=SAMPLER_REVISION,
            postselect=self._profile.decoder is None,
            circuit_distance=None if bracket is None else bracket.to_json(),
            method=self._settings.method,
            seed=self._seed,
            rate=0.0,
            low=0.0,
            high=1.0,
        )
        return self._labelled(unlabelled)

    def _labelled(self, result: Result) -> Result:
        circuit, tracked = self._experiment.circuit, self._experiment.source.num_observables
        if circuit is not None and self._point.generators is None:  # a code's circuit skips none
            tracked = count_observables(str(circuit))
        elif circuit is None:
            flipped = split_symptoms(self._experiment.whole_model)[1].indices
            tracked = max(1, len(set(flipped.tolist())))
        result = replace(result, subject=self._point.subject, tracked=tracked)
        return self._point.labels.put_on(result)

    @cached_property
    def _identity(self) -> str:
        profile = self._profile
        parts: list[object] = [self._experiment.digest, profile.decoder, profile.options]
        # Files of format 1 have no revisions, and theirs were all the first.
        if (profile.revision, SAMPLER_REVISION) != (1, 1):
            parts += [profile.revision, SAMPLER_REVISION]
        return content_hash(*parts)

    def _save(self, is_finished: bool = False) -> None:
        if self.result is not None and self._walk is not None:
            # It is too slow to be drawn up after every replica.
            self.result = with_walk_budget(self.result, self._walk)
        if self._ledger.path is None or self.result is None or self.result.shots == 0:
            return
        digest, circuit = self._experiment.digest, self._experiment.circuit
        record = ResultRecord(
            result=self.result,
            point=self._identity,
            request=self._request if is_finished else None,
            subject=self._point.subject,
            circuit_hash=digest,
            walk=self._walk,
            versions=library_versions(),
        )
        text = None if circuit is None else str(circuit)
        self._ledger.save(record, ExperimentRecord(digest, self._point.generators, text))
        self._saved_at = clock()

    def _note(self, result: Result, walk: Walk | None, work: str, done: float) -> None:
        self.result, self._walk = result, walk
        seconds = result.seconds or 0.0
        detail = f"{work}, {result.low:.2g} to {result.high:.2g}{time_left(seconds, done)}"
        self._progress.update(detail, done)
        patience = max(_FEWEST_UNSAVED_SECONDS, _UNSAVED_SHARE * seconds)
        if clock() - self._saved_at > min(patience, _MOST_UNSAVED_SECONDS):
            self._save()

    def run(self) -> Result:
        """Run to the end, or take the answer from the results file."""
        stored = self._ledger.finished(self._request, self._seed)
        if stored is not None and _is_current(stored.result):
            self._take(stored)
        else:
            try:
                with self._progress:
                    self._estimate(stored)
            except KeyboardInterrupt:
                if self.result is not None:
                    self.result = replace(
                        self.result, stopped_by=self.result.stopped_by or "interrupt"
                    )
                self._save()
                raise
        assert self.result is not None
        for caution in cautions(self.result, self._has_given_up):
            warnings.warn(f"{self._point.title}: {caution}", QecKitWarning, stacklevel=2)
        return self.result

    def _take(self, stored: ResultRecord) -> None:
        self.result = self._labelled(stored.result)
        self._ledger.relabel(stored._replace(result=self.result, subject=self._point.subject))

    def _estimate(self, stored: ResultRecord | None) -> None:
        """`stored` is an older revision's answer, which stands if none of its answers changed."""
        experiment, settings, limits = self._experiment, self._settings, self._settings.limits
        set_up = SetUp(
            self._point.title, experiment, self._workers, settings.memory, settings.notice
        )
        set_up.check_model()
        # Cached for the labels. It runs first, so that it has the memory to itself.
        self._point.circuit_distance()
        can_fail = set_up.build_model()
        is_free = settings.method == "auto" and limits.precision is not None
        is_exact = settings.method == "exact" or (not can_fail and limits.shots == math.inf)
        if is_free and not is_exact and has_own_table(experiment):
            is_exact = set_up.ask(exact_is_practical)
        if is_exact and can_fail and experiment.choice == "auto":
            set_up.ask(whole_table_bits)
            set_up.move_here()
            experiment.choice = "ml"
        self._profile = set_up.build_decoder(0 if is_exact else limits.shots)
        if stored is not None and stored.point == self._identity:
            self._take(stored)
            return
        if is_free and not is_exact and not has_own_table(experiment):
            is_exact = set_up.ask(exact_is_practical)
        if is_exact:
            self._exact(set_up, can_fail)
        elif settings.method == "rare" and settings.decoder is None:
            self._list()
        elif settings.method == "rare":
            self._rare(0.0)
        elif (
            is_free
            and not settings.postselected
            and (pilot := pilot_for(self._profile, limits.seconds))
        ):
            self._sample_or_rare(pilot)
        else:
            self._sample(limits)
        self._save(is_finished=True)

    def _exact(self, set_up: SetUp, can_fail: bool) -> None:
        experiment, rate, discard_rate = self._experiment, 0.0, None
        if can_fail and experiment.choice != "ml":
            set_up.check_table(set_up.ask(table_bits))
        set_up.move_here()
        if experiment.choice is None:
            if can_fail or coordinates_of(experiment.model):
                rate, discard_rate = exact_postselected(experiment.model)
        elif can_fail:
            assert experiment.decoder is not None
            exact = exact_rate(experiment.model, experiment.decoder, self._settings.exact_seconds)
            rate, discard_rate = exact.rate, exact.discarded or None
            self._has_given_up = exact.given_up > 0
        self.result = replace(
            self._blank,
            method="exact",
            seed=None,
            rate=rate,
            low=rate,
            high=rate,
            discard_rate=discard_rate,
        )
        if self._settings.budget:
            self.result = with_budget(self.result, exact_budget(experiment, can_fail))

    def _sample(self, limits: Limits, first: Tally | None = None) -> Tally:
        method = "tableau" if self._settings.method == "tableau" else "sample"
        budget = self._experiment.budget_digest
        stored = self._ledger.tally(self._identity, method, self._seed, limits, budget)
        tally = first = stored if first is None else furthest(stored, first)
        later = sample_on(self._experiment, self._seed, limits, first, self._workers)
        with contextlib.closing(later):
            if first.shots:
                self._note_tally(first, method)
            for tally in later:
                self._note_tally(tally, method)
        return tally

    def _note_tally(self, tally: Tally, method: str) -> None:
        limits = self._settings.limits
        may_discard = self._blank.postselect or self._settings.postselected
        discards = tally.discards if may_discard or tally.discards else None
        result = replace(
            with_counts(self._blank, tally.shots, tally.errors, discards, tally.sums),
            method=method,
            seconds=round(tally.seconds, 3),
            stopped_by=tally.stopped_by(limits),
            give_ups=tally.give_ups or None,
        )
        work = f"{tally.errors:,} failures in {tally.shots:,} shots"
        self._note(result, None, work, tally.share_done(limits))

    def _sample_or_rare(self, pilot: Pilot) -> None:
        limits, postselects = self._settings.limits, self._settings.decoder is None
        tally = self._sample(replace(limits, shots=pilot.shots))
        if tally.stopped_by(limits):
            return
        # Listing draws up no budget, and a walk cannot leave out what a decoder discards.
        must_sample = self._settings.budget if postselects else tally.discards > 0
        if tally.errors >= pilot.common_failures or must_sample:
            self._sample(limits, tally)
        elif postselects:
            self._list_or_sample(tally)
        else:
            self._walk_after(tally)

    def _walk_after(self, pilot: Tally) -> None:
        self._save()
        sampled = self.result
        self._rare(pilot.seconds)
        assert sampled is not None
        assert self.result is not None
        # Time may run out before the replicas say as much as the pilot did.
        says_less = not self.result.converged and self.result.high > sampled.high
        if self.result is sampled or says_less:
            self._save()
            self.result, self._walk = replace(sampled, stopped_by="time_limit"), None

    def _list_or_sample(self, pilot: Tally) -> None:
        listed = self._listed()
        if listed is not None and listed.converged:
            self.result = listed
            return
        self._sample(self._settings.limits, pilot)
        assert self.result is not None
        if listed is not None and listed.high - listed.low < self.result.high - self.result.low:
            self._save()
            self.result = listed

    def _listed(self) -> Result | None:
        limits, start = self._settings.limits, clock()
        assert limits.precision is not None
        self._progress.update("listing")
        task = Task(list_undetected, (limits.precision, _LISTING_SHARE * limits.seconds))
        (listed,) = self._workers.stream(self._experiment, iter([task]), math.inf)
        if listed.order == 0 and listed.high:
            return None
        result = with_listing(self._blank, listed, limits.precision)
        return replace(result, seconds=round(clock() - start, 3))

    def _list(self) -> None:
        if (listed := self._listed()) is None:
            raise QecKitError(
                f"{self._point.title}: --method rare with --postselect lists sets of few faults, "
                "and here faults are too common for that. Use --method sample."
            )
        self.result = listed

    def _note_walk(self, walk: Walk, seconds: float) -> bool:
        """Returns whether the estimate is as precise as was asked."""
        result, limits = with_walk(self._blank, walk), self._settings.limits
        assert limits.precision is not None
        stopped_by = "precision" if is_precise(result, walk, limits.precision) else None
        result = replace(result, seconds=round(seconds, 3), stopped_by=stopped_by)
        # The margin falls as the root of the work.
        margin, wanted = (result.high - result.low) / 2, limits.precision * result.rate
        done = max(seconds / limits.seconds, (wanted / margin) ** 2 if margin else 1)
        self._note(result, walk, f"{len(walk.replicas)} replicas", min(done, 1))
        return stopped_by is not None

    def _rare(self, spent: float) -> None:
        experiment, seed = self._experiment, self._seed
        stored, seconds = self._ledger.furthest_walk(self._identity, seed, experiment.budget_digest)
        start = clock() - max(spent, seconds)
        deadline = start + self._settings.limits.seconds
        self._progress.update("planning")
        with contextlib.closing(
            walk_on(experiment, seed, stored, self._workers, deadline)
        ) as walks:
            for walk in walks:
                if not walk.replicas:
                    self._saved_at = clock()
                if self._note_walk(walk, clock() - start):
                    return
        if self.result is None:
            self._note_walk(Walk(NO_PLAN, ()), clock() - start)
        assert self.result is not None
        self.result = replace(
            self.result, stopped_by="time_limit", seconds=round(clock() - start, 3)
        )
