"""One point's best result so far, with its labels and its place in the results file."""

from __future__ import annotations

from dataclasses import astuple, replace
from functools import cached_property
from typing import Any

from qeckit.collection.options import CollectionOptions
from qeckit.collection.points import Point
from qeckit.collection.resume_store import ResumeStore
from qeckit.collection.set_up import Profile
from qeckit.decoders.spec import DecoderSpec
from qeckit.estimation.splitting.replica import Walk
from qeckit.estimation.task import SAMPLER_REVISION, BudgetBy, Task
from qeckit.experiments.experiment import content_hash
from qeckit.results.result import Result
from qeckit.results.storage.results_file import ExperimentRecord, ResultRecord, library_versions
from qeckit.results.updates import with_walk_budget
from qeckit.support.compilation import clock
from qeckit.support.progress import Progress, time_left

# What a killed run loses is a small share of its time, within these bounds.
_UNSAVED_SHARE = 0.05
_FEWEST_UNSAVED_SECONDS, _MOST_UNSAVED_SECONDS = 0.5, 10.0


class PointState:
    """`result` is the best so far, which is what is left if the run is interrupted."""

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
        self.walk: Walk | None = None
        self.profile: Profile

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

    def save(self, is_finished: bool = False) -> None:
        """Append the result to the results file, if there is one."""
        if self.result is not None and self.walk is not None:
            # It is too slow to be drawn up after every replica.
            self.result = with_walk_budget(self.result, self.walk)
        if self.store.path is None or self.result is None or self.result.shots == 0:
            return
        digest, circuit = self.task.digest, self.task.circuit
        record = ResultRecord(
            result=self.result,
            point=self.identity,
            request=self.request if is_finished else None,
            subject=self._experiment.identity,
            circuit_hash=digest,
            walk=self.walk,
            versions=library_versions(),
        )
        text = None if circuit is None else str(circuit)
        self.store.save(record, ExperimentRecord(digest, self._experiment.generators, text))
        self._saved_at = clock()

    def note(self, result: Result, walk: Walk | None, work: str, done: float) -> None:
        """Take a better result, show it, and save it if that is due."""
        self.result, self.walk = result, walk
        seconds = result.seconds or 0.0
        detail = f"{work}, {result.low:.2g} to {result.high:.2g}{time_left(seconds, done)}"
        self.progress.update(detail, done)
        patience = max(_FEWEST_UNSAVED_SECONDS, _UNSAVED_SHARE * seconds)
        if clock() - self._saved_at > min(patience, _MOST_UNSAVED_SECONDS):
            self.save()

    def take(self, stored: ResultRecord) -> None:
        """Take a stored answer, under the labels of this point."""
        self.result = self._labelled(stored.result)
        self.store.relabel(stored._replace(result=self.result, subject=self._experiment.identity))

    def start_saving_anew(self) -> None:
        """Count the time since the last save from now, after work that left nothing to save."""
        self._saved_at = clock()
