"""One point's best result so far, and the methods that improve it: sampling and listing."""

from __future__ import annotations

import contextlib
import copy
import math
from dataclasses import astuple, replace
from functools import cached_property
from typing import Any, NamedTuple

from qeckit.collection.options import CollectionOptions, Limits
from qeckit.collection.points import Point
from qeckit.collection.resume_store import ResumeStore
from qeckit.collection.sampling import Tally, furthest, sample_on
from qeckit.collection.set_up import Profile
from qeckit.collection.workers.jobs import Job, Workers
from qeckit.decoders.selection import table_is_practical
from qeckit.decoders.spec import DecoderSpec
from qeckit.estimation import costs
from qeckit.estimation.exact.table import require_table
from qeckit.estimation.exact.undetected import list_undetected
from qeckit.estimation.spectrum.estimate import Spectrum
from qeckit.estimation.splitting.estimate import FEWEST_REPLICAS
from qeckit.estimation.splitting.plan import has_dear_failures
from qeckit.estimation.splitting.replica import Walk
from qeckit.estimation.task import SAMPLER_REVISION, BudgetBy, Task
from qeckit.experiments.experiment import content_hash
from qeckit.faults.outcome_table import MAX_TABLE_BITS, coordinates_of
from qeckit.results.result import Origin, Result
from qeckit.results.storage.results_file import ExperimentRecord, ResultRecord, library_versions
from qeckit.results.updates import with_counts, with_listing, with_walk_budget
from qeckit.support.compilation import clock
from qeckit.support.errors import QecKitError
from qeckit.support.progress import Progress, time_left

# What a killed run loses is a small share of its time, within these bounds.
_UNSAVED_SHARE = 0.05
_FEWEST_UNSAVED_SECONDS, _MOST_UNSAVED_SECONDS = 0.5, 10.0


class PointState:
    """`result` is the best so far, which is what is left if the run is interrupted.

    `work` is what a rare-event estimate came from, and goes on from.
    """

    def __init__(
        self,
        point: Point,
        decoder: DecoderSpec | None,
        options: CollectionOptions,
        store: ResumeStore,
    ) -> None:
        self.result: Result | None = None
        self.point, self.options, self.store = point, options, store
        self._decoder, self._experiment = decoder, point.experiment
        # A fault's kind is the rate of the noise model that made it, or else its instruction.
        budget_by: BudgetBy = "instruction" if point.experiment.noise is None else "rate"
        self.task = Task(
            point.build(),
            decoder,
            options.method,
            budget_by if options.budget else None,
            options.postselected,
            is_of_code=point.experiment.code_labels is not None,
        )
        seeds = options.seed, store.seed(self.task.digest), options.fresh_seed
        self.seed = next(seed for seed in seeds if seed is not None)
        self.progress = Progress(point.title)
        self._saved_at = clock()
        self.work: Walk | Spectrum | None = None
        self.profile: Profile
        self._pilot_identity: str | None = None
        self._stored_identity: str | None = None

    @cached_property
    def request(self) -> str:
        """A hash of what was asked, which is known before anything slow is built."""
        options = self.options
        decoder = [None, "[]"] if self._decoder is None else self._decoder.identity
        asked = *decoder, options.method, astuple(options.limits)
        budget = [self.task.budget_digest] if options.budget else []
        return content_hash(self.task.digest, *asked, *budget, *options.postselected)

    @cached_property
    def blank(self) -> Result:
        """The point's result before anything is known of its rate."""
        bracket = self.point.circuit_distance()
        unlabelled = Result(
            code="",
            decoder=self.profile.decoder,
            decoder_options=self.profile.options,
            decoder_revision=self.profile.revision,
            sampler_revision=SAMPLER_REVISION,
            postselect=self.profile.decoder is None,
            circuit_distance=None if bracket is None else bracket.to_json(),
            method=self.options.method,
            seed=self.seed,
            rate=0.0,
            low=0.0,
            high=1.0,
        )
        if self.profile.acceptance is not None:
            value, low, high = self.profile.acceptance
            unlabelled = replace(
                unlabelled, acceptance=value, acceptance_low=low, acceptance_high=high
            )
        return self._labelled(unlabelled)

    def _labelled(self, result: Result) -> Result:
        """The result under this point's labels. It keeps what it knows beyond them."""
        labels: dict[str, Any] = self._experiment.labels(self.point.p)
        return replace(
            result, subject=self._experiment.identity, tracked=self.task.tracked, **labels
        )

    @cached_property
    def identity(self) -> str:
        """A hash of the circuit and of the decoder that runs."""
        profile = self.profile
        parts: list[object] = [self.task.digest, profile.decoder, profile.options]
        # Files of format 1 have no revisions, and theirs were all the first.
        if (profile.revision, SAMPLER_REVISION) != (1, 1):
            parts += [profile.revision, SAMPLER_REVISION]
        return content_hash(*parts)

    @property
    def result_with_origin(self) -> Result | None:
        """The result as it is handed to the user."""
        if self.result is None:
            return None
        origin = Origin(self._stored_identity or self.identity, frozenset({self.seed}))
        return replace(self.result, origin=origin)

    def save(self, is_finished: bool = False) -> None:
        """Append the result to the results file, if there is one."""
        if self.result is not None and isinstance(self.work, Walk):
            # It is too slow to be drawn up after every replica.
            self.result = with_walk_budget(self.result, self.work)
        if self.store.path is None or self.result is None or self.result.shots == 0:
            return
        digest, circuit = self.task.digest, self.task.circuit
        record = ResultRecord(
            result=self.result,
            point=self.identity,
            request=self.request if is_finished else None,
            subject=self._experiment.identity,
            circuit_hash=digest,
            walk=self.work if isinstance(self.work, Walk) else None,
            spectrum=self.work if isinstance(self.work, Spectrum) else None,
            versions=library_versions(),
        )
        text = None if circuit is None else str(circuit)
        self.store.save(record, ExperimentRecord(digest, self._experiment.generators, text))
        self._saved_at = clock()

    def show(self, work: str, seconds: float, done: float, line: Progress | None = None) -> None:
        """Update its progress line, or another point's."""
        assert self.result is not None
        interval = f"{self.result.low:.2g} to {self.result.high:.2g}"
        (line or self.progress).update(f"{work}, {interval}{time_left(seconds, done)}", done)

    @property
    def is_due_to_save(self) -> bool:
        """Whether there is a results file, and a kill would now lose too much."""
        if self.store.path is None or self.result is None:
            return False
        patience = max(_FEWEST_UNSAVED_SECONDS, _UNSAVED_SHARE * (self.result.seconds or 0.0))
        return clock() - self._saved_at > min(patience, _MOST_UNSAVED_SECONDS)

    def note(self, result: Result, work: Walk | Spectrum | None) -> None:
        """Take a better result, and save it if that is due."""
        self.result, self.work = result, work
        if self.is_due_to_save:
            self.save()

    def take(self, stored: ResultRecord) -> None:
        """Take a stored answer, under the labels of this point."""
        self.result, self.work = self._labelled(stored.result), stored.spectrum
        self._stored_identity = stored.point
        self.store.relabel(stored._replace(result=self.result, subject=self._experiment.identity))

    def release(self) -> None:
        """Free the model and the decoder, while the point waits for others."""
        self.task = copy.copy(self.task)

    def adopt_decoder(self, other: PointState) -> None:
        """From now on, this point is decoded as the other is, with its seed."""
        self._pilot_identity = None if self.result is None else self.identity
        self.profile, self.seed = other.profile, other.seed
        for name in "blank", "identity":
            vars(self).pop(name, None)
        if self.task.spec is not None and self.task.spec.tuned_on is None:
            self.blank = replace(self.blank, tuned_at=other.point.p)

    def take_back(self, pilot: Result) -> None:
        """Return to the shots that were sampled before a walk, with the point's own decoder."""
        self.result, self.work = pilot, None
        self.identity = self._pilot_identity or self.identity

    def start_saving_anew(self) -> None:
        """Count the time since the last save from now, after work that left nothing to save."""
        self._saved_at = clock()


# An exact rate is worth about the time that sampling to ±10% would take.
_EXACT_DECODING_SECONDS = 2.0
# Small beside the walk's own planning, so little is lost where the walk takes over.
_PILOT_SECONDS = 0.4
_FEWEST_PILOT_SHOTS, _MOST_PILOT_SHOTS = 10_000, 10**8
# With this many failures in the pilot, ±10% takes at most twenty times as long.
_COMMON_FAILURES = 20
# Where failing sets are dear, a replica costs as many shots as this, times the square of a shot's
# faults and a few more. It then tells about as much as one sampled failure does.
_REPLICA_SHOTS, _FURTHER_FAULTS = 250, 6
_PILOT_REPLICAS = 4
# A point with dear failures is sampled if this share of its nominal time shows so many.
_PILOT_SHARE, _ENOUGH_DEAR_FAILURES = 0.1, 8

# Nominal costs can be ten times too high. These promise about fifteen failures in the whole time.
_TIMED_PILOT_SHARE, _ENOUGH_TIMED_FAILURES = 0.2, 3


class Pilot(NamedTuple):
    """Sampling goes on if these shots hold this many failures.

    A point that `can_join` those of lower p does so even if the pilot takes all its time. If the
    shots are too few, the pilot goes on until it has taken so many `seconds` on the clock.
    """

    shots: int
    common_failures: int
    can_join: bool = False
    seconds: float = 0.0


def has_own_table(task: Task) -> bool:
    """Whether an exact rate needs nothing but the table, so that no decoder is built to decide."""
    return task.spec is None or task.spec.is_named("auto", "ml")


def exact_is_practical(task: Task) -> bool:
    """Whether the table is quick to build, and the decoder quick to run on all of it."""
    if has_own_table(task):
        return table_is_practical(task.whole_model, MAX_TABLE_BITS)
    found = coordinates_of(task.model)
    if found is None or not table_is_practical(task.model, MAX_TABLE_BITS - 2):
        return False
    decoding = task.decoding_seconds * 2.0 ** (found.bits - found.class_bits)
    return bool(decoding <= _EXACT_DECODING_SECONDS)


def whole_table_bits(task: Task) -> int:
    """The size of the table over all detectors. One past the limit is refused."""
    return require_table(task.whole_model).bits


def table_bits(task: Task) -> int:
    """The same over the detectors that the decoder uses."""
    return require_table(task.model).bits


def pilot_for(
    profile: Profile,
    seconds: float,
    can_join: bool = False,
    can_extrapolate: bool = False,
) -> Pilot | None:
    """The shots that decide whether to sample on. None if no other method can finish in time.

    If it `can_join` the work of a lower p, that passes its weights anyway. Any other point would
    have to start a fit, so it first finds out how fast sampling really is.
    """
    faults, decoding = profile.faults, profile.decoding_seconds
    if profile.decoder is not None and has_dear_failures(profile.decoder, decoding):
        replica = int(_REPLICA_SHOTS * (faults + _FURTHER_FAULTS) ** 2)
        if not can_join and FEWEST_REPLICAS * replica * decoding <= seconds:
            return Pilot(_PILOT_REPLICAS * replica, _PILOT_REPLICAS)
        if not can_extrapolate:
            return None
        shots = 1 + int(min(_PILOT_SHARE * seconds / decoding, _MOST_PILOT_SHOTS))
        timed = _TIMED_PILOT_SHARE * seconds if not can_join and seconds < math.inf else 0.0
        return Pilot(shots, _ENOUGH_DEAR_FAILURES, can_join, timed)
    # Shots with a fault or two are nearly always found among the known ones.
    share_decoded = min(1, faults / 2) ** 3
    each = costs.SHOT + costs.SHOT_FAULT * faults + decoding * share_decoded
    return Pilot(max(_FEWEST_PILOT_SHOTS, int(_PILOT_SECONDS / each)), _COMMON_FAILURES)


# The nominal time of listing with post-selection, as a share of the time limit.
_LISTING_SHARE = 0.25


class Estimator:
    """Each method keeps the point's state at the best result so far."""

    def __init__(self, state: PointState, workers: Workers) -> None:
        self._state, self._options, self._workers = state, state.options, workers

    def sample(self, limits: Limits, first: Tally | None = None) -> Tally:
        """Sample on from the furthest counts that are known."""
        method = "tableau" if self._options.method == "tableau" else "sample"
        budget = self._state.task.budget_digest
        stored = self._state.store.tally(
            self._state.identity, method, self._state.seed, limits, budget
        )
        tally = first = stored if first is None else furthest(stored, first)
        later = sample_on(self._state.task, self._state.seed, limits, first, self._workers)
        with contextlib.closing(later):
            if first.shots:
                self._note_tally(first, method)
            for tally in later:
                self._note_tally(tally, method)
        return tally

    def _note_tally(self, tally: Tally, method: str) -> None:
        limits = self._options.limits
        may_discard = self._state.blank.postselect or self._options.postselected
        discards = tally.discards if may_discard or tally.discards else None
        result = replace(
            with_counts(self._state.blank, tally.shots, tally.errors, discards, tally.sums),
            method=method,
            seconds=round(tally.seconds, 3),
            stopped_by=tally.stopped_by(limits),
            give_ups=tally.give_ups or None,
        )
        work = f"{tally.errors:,} failures in {tally.shots:,} shots"
        self._state.note(result, None)
        self._state.show(work, tally.seconds, tally.share_done(limits))

    def sample_or_rare(self, pilot: Pilot) -> bool:
        """Sample the pilot, and go on by the method that it favours. Returns True if it is rare."""
        limits, postselects = self._options.limits, self._state.task.spec is None
        tally = self.sample(replace(limits, shots=pilot.shots))
        if tally.stopped_by(limits) and not pilot.can_join:
            return False
        # Listing draws up no budget, and a walk cannot leave out what a decoder discards.
        must_sample = self._options.budget if postselects else tally.discards > 0
        is_common = tally.errors >= pilot.common_failures
        if pilot.seconds and not is_common:
            tally = self.sample(replace(limits, seconds=pilot.seconds), tally)
            is_common = tally.errors >= _ENOUGH_TIMED_FAILURES
        if is_common or must_sample:
            self.sample(limits, tally)
        elif postselects:
            self._list_or_sample(tally)
        else:
            self._state.save()
            return True
        return False

    def _list_or_sample(self, pilot: Tally) -> None:
        listed = self._listed()
        if listed is not None and listed.converged:
            self._state.result = listed
            return
        self.sample(self._options.limits, pilot)
        assert self._state.result is not None
        if (
            listed is not None
            and listed.high - listed.low < self._state.result.high - self._state.result.low
        ):
            self._state.save()
            self._state.result = listed

    def _listed(self) -> Result | None:
        limits, start = self._options.limits, clock()
        assert limits.precision is not None
        self._state.progress.update("listing")
        job = Job(list_undetected, (limits.precision, _LISTING_SHARE * limits.seconds))
        (listed,) = self._workers.stream(self._state.task, iter([job]), math.inf)
        if listed.order == 0 and listed.high:
            return None
        result = with_listing(self._state.blank, listed, limits.precision)
        return replace(result, seconds=round(clock() - start, 3))

    def list_lowest_orders(self) -> None:
        """The rare rate of a post-selected experiment."""
        if (listed := self._listed()) is None:
            raise QecKitError(
                f"{self._state.point.title}: `method='rare'` with `postselect` lists sets of few "
                "faults, and here faults are too common for that. Use `method='sample'`."
            )
        self._state.result = listed
