"""Which weights of a failure spectrum are summed exactly, sampled, or reached through subsets."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qeckit.decoders.protocol import counting_extra_work
from qeckit.estimation import costs
from qeckit.estimation.exact.polynomial import affordable_weight, sum_fault_sets
from qeckit.estimation.splitting.plan import listed_plans, measure_core
from qeckit.estimation.splitting.walker import Walker, poisson
from qeckit.estimation.task import Task
from qeckit.support.compilation import Array

# Neighbouring weights differ by this factor, or by one.
_WEIGHT_RATIO = 1.16
# Times are nominal. Changing any of these numbers changes the estimate that a seed gives.
_LISTING_SECONDS, _BATCH_SECONDS = 2.0, 0.2
_PILOT_SETS, _SLOW_PILOT_SETS, _PILOT_TRIES, _PILOT_FAILURES = 64, 12, 6, 4
_TRIED_FAILURES, _TRIAL_SECONDS = 4, 2.0
# Sampling goes down to where a failure takes this many sets for each of its events.
_SETS_PER_EVENT = 60
# A batch samples about so many failures at that weight. Small batches leave a decoder's lanes idle.
_FEWEST_FAILURES, _MOST_FAILURES, _FULL_BATCH_SETS, _FULL_BATCH_FAILURES = 4, 1000, 12_000, 24
# The subsets that are tried at each lower weight, and kept, for each of those failures.
SUBSETS_PER_FAILURE, KEPT_PER_FAILURE = 15, 3
_FEWEST_SETS = 4
# A large code's decoder takes seconds on a set that may fail, so sampling has to start higher.
_LONGEST_SAMPLING_SECONDS, _LONGEST_PILOT_SECONDS = 120.0, 15.0
# Sets that are this many standard deviations heavier than a shot's mean add nothing.
_TAIL_DEVIATIONS = 4


class SpectrumPlan(NamedTuple):
    """One batch draws samples[i] sets of weights[i] events. It reaches those with 0 by subsets.

    Sets of up to `listed` faults are not counted there. They fail with probability `exact`, and
    the share listed_shares[w] of those with w faults does. A shot has `mean` events. A batch
    expects so many `failures` at the lowest weight that it samples, where a set takes the nominal
    time `set_seconds`.

    Each point of a curve has a plan of its own `exact` and `mean`, and `scales` as in `Plan`.
    """

    listed: int
    exact: float
    mean: float
    listed_shares: tuple[float, ...] = ()
    weights: tuple[int, ...] = ()
    samples: tuple[int, ...] = ()
    failures: int = 0
    is_complete: bool = False
    scales: tuple[float, ...] = ()
    set_seconds: float = 0.0

    @property
    def start(self) -> int | None:
        """The place of the lowest weight that is sampled. None if no failure was found."""
        return next((place for place, count in enumerate(self.samples) if count), None)


def _weights(listed: int, highest: float) -> list[int]:
    """One fixed sequence, so that runs with other seeds can be added."""
    weights = [0]
    while weights[-1] < highest:
        weights.append(max(weights[-1] + 1, int(_WEIGHT_RATIO * weights[-1])))
    return [weight for weight in weights if weight > listed] or [listed + 1]


def _listed_shares(walk: Walker) -> tuple[float, ...]:
    events = walk.events
    levels = sum_fault_sets(events.model, events.odds[:, None] / events.odds.sum(), walk.listed)
    return tuple(
        math.factorial(weight) * float(sums[0, walk.rows_fail(rows ^ events.offset)].sum())
        for weight, (rows, sums) in enumerate(levels)
    )


class _Pilot(NamedTuple):
    """The share of the sets of this weight that fail, and the `core` of `measure_core`.

    `seconds` has the nominal time of one set, for each weight up to this one.
    """

    weight: int
    share: float
    core: int
    seconds: dict[int, float]

    def share_at(self, weight: int) -> float:
        """A rough guess, which only sizes the batches."""
        ratio = math.comb(weight, self.core) / math.comb(self.weight, self.core)
        return min(0.5, self.share * ratio)


class _Trial(NamedTuple):
    """The `failing` sets among so many of one weight, each of which took these nominal seconds."""

    weight: int
    failing: Array
    sets: int
    seconds: float

    @property
    def is_slow(self) -> bool:
        return self.seconds * _PILOT_SETS > _LONGEST_PILOT_SECONDS


def _try_weight(walk: Walker, weight: int, at_once: int) -> _Trial:
    failing = []
    with counting_extra_work() as work:
        for tries in range(1, _PILOT_TRIES + 1):
            failing.append(walk.failures_among(np.full(at_once, weight))[0])
            found = sum(map(len, failing))
            if found >= _PILOT_FAILURES:
                break
            if not found and (tries >= _PILOT_TRIES // 2 or work.seconds > _LONGEST_PILOT_SECONDS):
                break
    sets = tries * at_once
    seconds = walk.task.decoding_seconds + work.seconds / sets
    return _Trial(weight, np.concatenate(failing), sets, seconds)


def _core_between(lower: _Trial, higher: _Trial) -> int:
    """A rough one, from the slope of f, where subsets would take too long to decode."""
    rise = len(higher.failing) / higher.sets * lower.sets / (len(lower.failing) + 0.5)
    slope = math.log(rise) / math.log(higher.weight / lower.weight)
    return int(np.clip(slope, 1, higher.weight))


def _run_pilot(walk: Walker, weights: list[int]) -> _Pilot | None:
    """The lowest of these weights at which failures are common."""
    trials: list[_Trial] = []
    for weight in weights:
        is_slow = bool(trials) and trials[-1].is_slow
        trials.append(
            trial := _try_weight(walk, weight, _SLOW_PILOT_SETS if is_slow else _PILOT_SETS)
        )
        if len(trial.failing) >= _PILOT_FAILURES:
            core = _core_between(*trials[-2:]) if is_slow else measure_core(walk, trial.failing)
            seconds = {it.weight: it.seconds for it in trials}
            return _Pilot(weight, len(trial.failing) / trial.sets, core, seconds)
    return None


def _start_of(walk: Walker, pilot: _Pilot, weights: list[int]) -> int:
    """The lowest weight that is cheap to sample.

    Near the onset the pilot's guess may be far too high. That is where sets are quick to decode, so
    the guess is tried if it can be.
    """
    for weight in weights[: weights.index(pilot.weight)]:
        share = pilot.share_at(weight)
        if share * _SETS_PER_EVENT * weight < 1:
            continue
        if _FEWEST_FAILURES / share * pilot.seconds[weight] > _LONGEST_SAMPLING_SECONDS:
            continue
        tries = math.ceil(_TRIED_FAILURES / share)
        if tries * walk.task.decoding_seconds > _TRIAL_SECONDS:
            return weight
        if len(walk.failures_among(np.full(tries, weight))[0]) >= _TRIED_FAILURES / 2:
            return weight
    return pilot.weight


def _importance(pilot: _Pilot, weights: list[int], means: list[float]) -> Array:
    """For each weight, the largest share of any point's rate that the sets around it may carry."""
    spectrum = [pilot.share_at(weight) for weight in weights]
    terms = poisson(np.array(means)[:, np.newaxis], np.array(weights)) * spectrum
    terms *= np.diff(weights, prepend=weights[0] - 1)
    return np.asarray((terms / (terms.sum(axis=1, keepdims=True) + 1e-300)).max(axis=0))


def _samples(
    walk: Walker, pilot: _Pilot, weights: list[int], means: list[float]
) -> tuple[list[int], int]:
    """The sets to draw of each weight, and the failures that they give at the lowest."""
    start = _start_of(walk, pilot, weights)
    share = pilot.share_at(start)
    decodings = 1 / share + SUBSETS_PER_FAILURE * weights.index(start)
    affordable = _BATCH_SECONDS / (decodings * (walk.task.decoding_seconds + costs.WALKED_SET))
    full = min(_FULL_BATCH_SETS * share, _FULL_BATCH_FAILURES)
    if full / share * pilot.seconds[start] > _LONGEST_SAMPLING_SECONDS:
        affordable = full = 0
    failures = int(np.clip(max(affordable, full), _FEWEST_FAILURES, _MOST_FAILURES))
    samples = []
    for weight, importance in zip(weights, _importance(pilot, weights, means), strict=True):
        wanted = failures if weight == start else failures * importance
        count = (
            max(_FEWEST_SETS, math.ceil(wanted / pilot.share_at(weight))) if weight >= start else 0
        )
        samples.append(count)
    return samples, failures


def plan_spectrum(task: Task, seed: int, scales: tuple[float, ...] = ()) -> list[SpectrumPlan]:
    """Sum the low-weight sets, and size the batches from a pilot that no estimate uses.

    There is a plan for each of the `scales`, or else one for the task as it is.
    """
    events = task.events
    listed = affordable_weight(events.model, task.decoding_seconds, _LISTING_SECONDS)
    walk = Walker(task, listed, task.key(seed, 2))
    means = events.means(np.array(scales or [1.0])).tolist()
    plans = [
        SpectrumPlan(listed, plan.exact, mean, scales=scales)
        for plan, mean in zip(listed_plans(walk, scales), means, strict=True)
    ]
    if listed >= events.model.num_locations or events.mean == 0:
        return [plan._replace(is_complete=True) for plan in plans]
    needed = max(means) + _TAIL_DEVIATIONS * (1 + math.sqrt(max(means)))
    # Past this, nearly every location has an event.
    pilot = _run_pilot(walk, _weights(listed, max(needed, 4 * events.model.num_locations + 20)))
    if pilot is None:
        return plans
    weights = _weights(listed, max(needed, pilot.weight))
    samples, failures = _samples(walk, pilot, weights, means)
    shares, start = _listed_shares(walk), weights[np.flatnonzero(samples)[0]]
    return [
        plan._replace(
            listed_shares=shares,
            weights=tuple(weights),
            samples=tuple(samples),
            failures=failures,
            set_seconds=pilot.seconds[start],
        )
        for plan in plans
    ]
