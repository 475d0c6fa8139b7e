"""A fault model with its decoder, and the shots of it that fail."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.randomness import stream_key
from qeckit.circuits.circuit import Circuit
from qeckit.decoders.protocol import Decoder
from qeckit.decoders.screening import (
    DetectorRanges,
    PostselectingDecoder,
    ScreenedDecoder,
    check_detectors,
)
from qeckit.decoders.spec import DecoderSpec
from qeckit.estimation import costs
from qeckit.estimation.error_budget import Scores, ShotSums, added_sums
from qeckit.estimation.rates import Estimate, binomial_estimate
from qeckit.estimation.syndrome_cache import Failures, SyndromeCache
from qeckit.faults.arrays import split_symptoms
from qeckit.faults.events import Events
from qeckit.faults.model import (
    FEWEST_BATCH_SHOTS,
    FaultModel,
    ModelSize,
    count_observables,
    events_of_shots,
    model_digest,
    model_size,
    require_observables,
    sample_batches,
    shot_rows,
)
from qeckit.faults.naming import fault_kinds, kinds_digest, written_kinds
from qeckit.faults.retries import RetrySampler
from qeckit.faults.retry_tags import retried_blocks
from qeckit.simulators.measurements import TableauSampler
from qeckit.support.compilation import Array, clock
from qeckit.support.errors import QecKitError

# Raise this when a seed gives other shots, so that no stored run is extended.
SAMPLER_REVISION = 1
# A decoder that holds many shots at once needs this many to keep its lanes full.
FULL_BATCH_SHOTS = 2048
# With a slower decoder, it no longer matters whether a batch fits the processor's cache.
_SLOW_DECODING_SECONDS = 1e-5


# The field of the noise model that made a fault, or the tag or name of its instruction.
BudgetBy = Literal["rate", "instruction"]


class Batch(NamedTuple):
    """The counts over consecutive shots, and how long they took.

    `firsts` has a row for each of the first failures: the shots, discards and give-ups so far.
    `sums` are there if the task draws up an error budget.
    """

    shots: int
    errors: int
    discards: int
    give_ups: int
    firsts: Array
    seconds: float
    sums: ShotSums | None = None


class Task:
    """One point's faults with its decoder, as sinter's task is. All is built on first use.

    With no decoder, shots with a detection event are discarded.

    The source is a fault model, or a noisy circuit that stands for its model. A circuit is far
    smaller, so it is what travels to workers. Only the tableau cannot do without one.

    For an error budget, `budget_by` says what gives a fault its kind. Shots in which one of the
    `postselected` detectors fires are discarded, and the others decoded. So are shots with a
    rejected ancilla block, unless such blocks are drawn again, which gives the same rate sooner.

    Long work calls `checkpoint` often, and whoever runs it may raise from there to end it.
    """

    def __init__(
        self,
        source: FaultModel | Circuit,
        spec: DecoderSpec | None,
        method: str = "sample",
        budget_by: BudgetBy | None = None,
        postselected: DetectorRanges = (),
        is_of_code: bool = False,
    ) -> None:
        if isinstance(source, Circuit):
            require_observables(source)
        elif source.num_observables == 0:
            raise QecKitError(
                "The model has no observables, so no shot can fail. Mark the errors that flip one "
                "with L0."
            )
        elif method == "tableau":
            raise QecKitError(
                "`method='tableau'` runs a circuit gate by gate, and a fault model has no gates. "
                "Use `method='sample'`."
            )
        self.source, self.spec, self.method = source, spec, method
        if method in ("rare", "spectrum") and spec is not None and self.retried:
            raise QecKitError(
                f"`method='{method}'` cannot leave out the ancilla blocks that are rejected. Use "
                "`method='sample'`."
            )
        check_detectors(postselected, source.num_detectors)
        self.budget_by, self.postselected, self.is_of_code = budget_by, postselected, is_of_code
        self.checkpoint: Callable[[], None] = lambda: None

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        source = self.source
        if isinstance(source, FaultModel):
            source = replace(source)  # the same arrays, without the sampler that is cached on it
        settings = self.spec, self.method, self.budget_by, self.postselected
        return Task, (source, *settings, self.is_of_code)

    @property
    def circuit(self) -> Circuit | None:
        """The circuit that the faults come from, if there is one."""
        return self.source if isinstance(self.source, Circuit) else None

    @property
    def size(self) -> ModelSize:
        """The size of `whole_model`, found without building it."""
        if isinstance(self.source, Circuit):
            return model_size(self.source)
        return ModelSize(len(self.source.probabilities), len(self.source.symptoms.indices))

    @property
    def tracked(self) -> int:
        """The number of observables that exist, and for a model those that a fault flips."""
        if self.circuit is not None:
            return count_observables(self.circuit)
        return max(1, len(set(split_symptoms(self.whole_model)[1].indices.tolist())))

    @cached_property
    def whole_model(self) -> FaultModel:
        """The faults, with every detector."""
        if isinstance(self.source, Circuit):
            return FaultModel.from_circuit(self.source)
        return self.source

    @cached_property
    def retried(self) -> list[range]:
        """For each ancilla block that is prepared until it is accepted, its checks."""
        return retried_blocks(self.source)

    @cached_property
    def _retry_sampler(self) -> RetrySampler | None:
        if not self.retried:
            return None
        return RetrySampler(self.whole_model, shot_rows(self.whole_model), self.retried)

    @property
    def acceptance(self) -> Estimate | None:
        """The probability that one attempt at an ancilla block is accepted, as a mean over them."""
        if self._retry_sampler is None:
            return None
        return binomial_estimate(*self._retry_sampler.attempts)

    @property
    def _retrying(self) -> RetrySampler | None:
        """An error budget draws a shot's faults again, and `postselect` counts every discard."""
        if self.budget_by or self.spec is None or self._retry_sampler is None:
            return None
        return self._retry_sampler if self._retry_sampler.is_practical else None

    @cached_property
    def _model_and_decoder(self) -> tuple[FaultModel, Decoder | None]:
        model = self.whole_model
        if self.spec is None:
            return model, None
        # Shots that come from elsewhere have every detector, and numbers refer to those too.
        may_discard = bool(self.postselected or self.retried)
        may_reduce = self.method not in ("tableau", "decode") and not may_discard
        model, decoder = self.spec.prepare(model, may_reduce, self.is_of_code)
        if self.method == "decode":
            decoder = ScreenedDecoder(model, decoder)
        if may_discard:
            decoder = PostselectingDecoder(model, decoder, self.postselected, self.retried)
        return model, decoder

    @property
    def model(self) -> FaultModel:
        """The faults, without the detectors that the decoder would not use."""
        return self._model_and_decoder[0]

    @property
    def decoder(self) -> Decoder | None:
        """The decoder of `model`."""
        return self._model_and_decoder[1]

    @property
    def decoding_seconds(self) -> float:
        """The nominal time for one shot."""
        return costs.POSTSELECTED_SHOT if self.decoder is None else self.decoder.seconds

    @cached_property
    def cache(self) -> SyndromeCache:
        """Says which shots of `model` fail."""
        return SyndromeCache(self.model, self.decoder)

    @cached_property
    def events(self) -> Events:
        """The faults of `model` as independent events."""
        return Events(self.model)

    @cached_property
    def scores(self) -> Scores:
        """What the error budget is drawn up from."""
        if isinstance(self.source, FaultModel):
            kinds = written_kinds(self.source)
        else:
            kinds = fault_kinds(self.source, self.budget_by == "rate")
        return Scores(self.whole_model, self.model, kinds)

    @cached_property
    def budget_digest(self) -> str | None:
        """A name for the kinds of its faults, if it draws up an error budget."""
        if self.budget_by is None:
            return None
        if self.circuit is None:
            return "tags"
        return kinds_digest(self.circuit, self.budget_by == "rate")

    @cached_property
    def digest(self) -> str:
        """A hash of the source. Random streams and stored results depend on it."""
        if isinstance(self.source, Circuit):
            return hashlib.sha256(str(self.source).encode()).hexdigest()
        return model_digest(self.source)

    @cached_property
    def _tableau(self) -> TableauSampler:
        assert self.circuit is not None
        return TableauSampler(self.circuit)

    def key(self, seed: int, *purpose: int) -> np.uint64:
        """The random stream of a seed. Each source has its own, so points are independent."""
        return stream_key(seed, int(self.digest[:16], 16), *purpose)

    def rows(self, seed: int, shots: range) -> Iterator[tuple[int, Array]]:
        """The shots in batches, as `sample_batches` gives them."""
        key = self.key(seed)
        if self.method != "tableau":
            is_slow = self.decoding_seconds > _SLOW_DECODING_SECONDS
            fewest = FULL_BATCH_SHOTS if is_slow else FEWEST_BATCH_SHOTS
            return sample_batches(self.model, key, shots, fewest, self._retrying)
        return iter([(0, gf2.from_bytes(np.hstack(self._tableau.sample(key, shots))))])

    def _score_sums(self, seed: int, shots: Array) -> list[tuple[float, ...]]:
        if not self.scores.bounded_names:
            return [(), ()]
        scores = self.scores.of_events(
            *events_of_shots(self.model, self.key(seed), shots), len(shots)
        )
        return [tuple(it.sum(axis=0).tolist()) for it in (scores, scores**2)]

    def _shot_sums(self, seed: int, first: int, rows: Array, failures: Failures) -> ShotSums:
        assert self.budget_digest is not None
        wrong = self.cache.wrong_observables(rows[failures.failed]).sum(axis=0)
        failed, failed_squares = self._score_sums(seed, first + failures.failed)
        discarded, discarded_squares = self._score_sums(seed, first + failures.discarded)
        return ShotSums(
            self.budget_digest,
            self.scores.bounded_names,
            failed,
            failed_squares,
            discarded,
            discarded_squares,
            tuple(wrong.tolist()),
        )

    def warm_up(self) -> None:
        """Build the decoder and load the kernels."""
        self.count(0, range(1))

    def count(self, seed: int, shots: range, listed: int = 0) -> Batch:
        """Run these shots, and list up to `listed` of the first failures."""
        cache, start = self.cache, clock()
        errors, discards, give_ups, firsts = 0, 0, 0, [np.zeros((0, 3), np.int64)]
        sums = []
        for offset, rows in self.rows(seed, shots):
            failed, discarded, given_up = failures = cache.failures_in(rows)
            if self.budget_by and (offset == 0 or len(failed) or len(discarded)):
                sums.append(self._shot_sums(seed, shots.start + offset, rows, failures))
            if len(early := failed[: max(0, listed - errors)]):
                so_far = (
                    offset + early + 1,
                    discards + np.searchsorted(discarded, early),
                    give_ups + np.searchsorted(given_up, early, side="right"),
                )
                firsts.append(np.stack(so_far, axis=1))
            errors += len(failed)
            discards += len(discarded)
            give_ups += len(given_up)
        seconds, total = clock() - start, added_sums(sums)
        return Batch(len(shots), errors, discards, give_ups, np.concatenate(firsts), seconds, total)
