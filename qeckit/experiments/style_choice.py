"""The style of extraction that `auto` takes, by the estimated error rate.

It takes the best style that keeps the distance. It takes one that loses distance only if that at
least halves the rate at both p = 1e-3 and 1e-4. A new style joins in `_Contest.candidates`.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qeckit.codes.code import CodeBlock
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.experiments.memory_layout import lay_out_memory
from qeckit.experiments.rate_estimate import (
    RateEstimate,
    ReferenceNoise,
    estimate_rate,
)
from qeckit.experiments.round_faults import RoundFaults, tracked_problem
from qeckit.extraction.ancilla_rounds import FlagExtraction
from qeckit.extraction.given_schedule import checks_with_hooks
from qeckit.extraction.qubit_budget import QubitBudget, least_qubits
from qeckit.extraction.scheduling.effort import effort_for
from qeckit.extraction.selection import (
    GaugeChecks,
    Searched,
    is_small_enough_for_cats,
    search_down_to,
    searched_extraction,
    searched_gauge_round,
)
from qeckit.extraction.strategy import Extraction
from qeckit.faults.model import FaultModel
from qeckit.min_weight.engine import minimum_below
from qeckit.noise.calibrated_rule import rule_of
from qeckit.noise.models import NoiseModel
from qeckit.noise.rules import NoiseRule
from qeckit.support.budget import Budget

# Changing any number here can change a circuit.
# A style that loses distance must divide the rate by this.
_GAIN_FOR_DISTANCE = 2.0
# Against sampling, the estimate favours flags over bare ancillas, by up to this factor for each
# power of p after the first. It lists too few of their failures, and decoders find them harder.
_MARGIN_PER_POWER = 2.5
# Two rounds with the same gates on the data differ only in their timing, and need less of a margin.
_MARGIN_FOR_SHARING = 1.1
# A search of their own may make flags this much better than they are on the bare schedule.
_GAIN_FROM_SEARCH = 1.3
# Where no estimate is reliable, flags must steepen the curve by the first factor, or divide the
# unflagged flips by the second.
_LEAST_STEEPENING, _LEAST_FEWER_FLIPS = 1.25, 1.5
# A flag adds two gates to a check, which one of this weight cannot repay if it keeps the distance.
_HEAVIEST_WITHOUT_GAIN = 4
# Each estimate's share of the work of a scheduling.
_ESTIMATE_SHARE = 0.06
# Up to this distance, a short circuit is searched where its hook errors alone prove too little.
_MOST_DISTANCE_TO_TIME, _TIMING_SECONDS = 4, 0.05


class Goal(NamedTuple):
    """A round for this code that keeps the distance `needed`, and fits the `budget`.

    `targets` are its distances against X and against Z errors, or its one distance. A subsystem
    code is given by its `gauge` checks, and a `code` with its bare logical operators.
    """

    code: StabilizerCode
    gauge: GaugeChecks | None
    targets: tuple[int, ...]
    needed: int
    budget: QubitBudget | None

    def searched(self, style: str) -> Searched:
        """The round in a style, before it is fitted into the budget."""
        if self.gauge is None:
            return searched_extraction(self.code, style, self.targets, self.needed)
        return searched_gauge_round(self.code, self.gauge, style, self.targets, self.needed)

    def has_room_for(self, searched: Searched) -> bool:
        """Whether the budget is enough for it."""
        return self.budget is None or least_qubits(searched.extraction) <= self.budget.qubits

    def fitted(self, searched: Searched) -> Extraction:
        """Its ancillas are reused if they must be."""
        return searched.extraction if self.budget is None else self.budget.fit(searched.extraction)


class Choice(NamedTuple):
    """An extraction, and whether it is proven that its hook errors leave the distance whole.

    If `auto` passed over a style that keeps the distance, the `reason` is a sentence for the user.
    """

    extraction: Extraction
    keeps_distance: bool
    reason: str | None = None


@functools.lru_cache(maxsize=32)
def in_style(goal: Goal, style: str) -> Choice:
    """The round in the style that the user asked for."""
    searched = goal.searched(style)
    return Choice(goal.fitted(searched), searched.keeps_distance)


def _slope(distance: int) -> int:
    return (distance + 1) // 2


class _Candidate:
    """A round within the budget. Its distance and its estimate are worked out on demand."""

    def __init__(self, contest: _Contest, searched: Searched) -> None:
        self._contest, self.searched, goal = contest, searched, contest.goal
        self.extraction = goal.fitted(searched)
        self._round = self.extraction.round_on(CodeBlock.first(goal.code), goal.code.n)

    @functools.cached_property
    def distance(self) -> int:
        """What the search found, unless the timing of the gates is shown to do better."""
        contest, level = self._contest, self.searched.level
        code, needed = contest.goal.code, contest.goal.needed
        if level == needed or needed > _MOST_DISTANCE_TO_TIME or not contest.is_small:
            return level
        rule = rule_of(*contest.noise)
        if any("erasure" in it for it in contest.noise.noise.faulty_operations):
            rule = NoiseRule(NoiseModel.named("circuit", 1e-3))  # The distance ignores heralds.
        # A failure of fewer than `needed` faults spans fewer rounds than that.
        model = FaultModel.from_circuit(lay_out_memory(code, self._round, rule, needed - 1, "both"))
        possible = np.unique(model.outcome_symptoms[model.probabilities > 0])
        problem = tracked_problem(code, model, contest.basis).restricted_to(possible)
        work = contest.budget.part(work=_TIMING_SECONDS)
        return min(minimum_below(problem, level, needed, None, work).lower, needed)

    @property
    def keeps(self) -> bool:
        """A large code's distances are not proven, so there only the slope of the curve counts."""
        needed = self._contest.goal.needed
        if self._contest.is_small:
            return self.distance == needed
        return _slope(self.distance) == _slope(needed)

    @functools.cached_property
    def estimate(self) -> RateEstimate:
        contest, heaviest = self._contest, 2 * _slope(self.distance)
        if not (contest.is_small or self.keeps):  # Timing may rule out its lightest failures.
            heaviest += 2
        faults = RoundFaults(contest.goal.code, self._round, rule_of(*contest.noise), contest.basis)
        work, most = _ESTIMATE_SHARE * contest.seconds, 2 * _slope(contest.goal.needed)
        found = estimate_rate(faults, heaviest, contest.budget.part(work=work))
        if not any(found.rates) and heaviest < most:  # This noise may lack the harmful hooks.
            return estimate_rate(faults, most, contest.budget.part(work=work))
        return found

    def gains(self, other: _Candidate) -> list[float]:
        """How many times lower its rate is than the other's, at each p."""
        pairs = zip(self.estimate.rates, other.estimate.rates, strict=True)
        return [theirs / own if own else 1.0 for own, theirs in pairs]

    def gain(self, other: _Candidate) -> float:
        """The geometric mean of those."""
        return math.sqrt(math.prod(self.gains(other)))


def _is_better(candidate: _Candidate, simpler: _Candidate, margin: float) -> bool:
    """By the estimates, or without them by the slope and by what the flags catch."""
    own, theirs = candidate.estimate, simpler.estimate
    if own.is_reliable and theirs.is_reliable:
        return candidate.gain(simpler) > margin
    is_steeper = _slope(candidate.distance) > _LEAST_STEEPENING * _slope(simpler.distance)
    return is_steeper or _LEAST_FEWER_FLIPS * own.unflagged_flips < theirs.unflagged_flips


class _Contest:
    """The styles that can be the best, of which no more is worked out than the choice needs."""

    def __init__(self, goal: Goal, noise: ReferenceNoise, basis: str, budget: Budget) -> None:
        self.goal, self.noise, self.basis, self.budget = goal, noise, basis, budget
        self.is_small = is_small_enough_for_cats(goal.code)
        self._margin = _MARGIN_PER_POWER ** max(1, _slope(goal.needed) - 1)
        # A style that would keep the distance, but that the budget has no room for.
        self._too_large: Searched | None = None

    @functools.cached_property
    def seconds(self) -> float:
        """The nominal work of a scheduling."""
        return effort_for(self.goal.code).seconds

    def _flags_may_win(self, bare: _Candidate, trial: Searched) -> bool:
        """The `trial` has flags on the bare schedule, which spares a search of their own."""
        if not bare.keeps:  # Unless this noise leaves no error on the data, flags can help.
            return any(bare.estimate.rates) or bare.estimate.unflagged_flips > 0
        if max(it.weight for it in trial.extraction.checks.paulis) <= _HEAVIEST_WITHOUT_GAIN:
            return False
        flagged = _Candidate(self, trial._replace(level=bare.distance))
        return _is_better(flagged, bare, self._margin / _GAIN_FROM_SEARCH)

    def _best(self, candidates: list[_Candidate]) -> _Candidate:
        best = candidates[0]
        for other in candidates[1:]:
            is_alike = {best.extraction.style, other.extraction.style} == {"flag", "shared-flag"}
            if _is_better(other, best, _MARGIN_FOR_SHARING if is_alike else self._margin):
                best = other
        return best

    def _halves(self, loser: _Candidate, keeper: _Candidate) -> bool:
        if not loser.estimate.is_reliable:  # The keeper's can only be too low.
            return False
        margin = self._margin if keeper.extraction.style == "bare" else 1.0
        return min(loser.gains(keeper)) >= _GAIN_FOR_DISTANCE * margin

    def _bare(self) -> Searched | None:
        """None if flags give a small code a steeper curve, and the noise favours no Pauli.

        Flags then double the rate only by faults of the kind that makes hook errors, and at
        p = 1e-4 those cost bare ancillas more.
        """
        goal, (noise, p) = self.goal, self.noise
        rates = noise.at(p)
        is_even = rates.bias is None and noise.calibration is None and rates.two_qubit_gate > 0
        has_room = goal.budget is None or goal.budget.qubits >= goal.code.n + 2
        if self.is_small and is_even and has_room and goal.gauge is None and goal.code.rank:
            least = 2 * _slope(goal.needed) - 1
            level, found = search_down_to(goal.code, False, goal.targets, goal.needed, least)
            if found is not None or _slope(goal.searched("flag").level) > _slope(level):
                return found
        return goal.searched("bare")

    def candidates(self) -> Iterator[_Candidate]:
        """From the simplest style on."""
        goal, is_kept = self.goal, False
        if (searched := self._bare()) is not None:
            yield (bare := _Candidate(self, searched))
            checks, schedule = searched.extraction.checks, searched.extraction.schedule
            if not any(hooks := checks_with_hooks(checks)):
                return
            trial = searched._replace(extraction=FlagExtraction(checks, schedule, hooks))
            if not goal.has_room_for(trial):
                self._too_large = trial
                return
            if not self._flags_may_win(bare, trial):
                return
            is_kept = bare.keeps
        yield (flagged := _Candidate(self, goal.searched("flag")))
        if not self.is_small:
            return
        # Sharing only hides faults and adds layers, unless it frees ancillas for other checks.
        if flagged.extraction is not flagged.searched.extraction:
            yield _Candidate(self, goal.searched("shared-flag"))
        # Cat states have all the faults of the other styles, and many more.
        if not (is_kept or flagged.keeps):
            if goal.has_room_for(cats := goal.searched("shor")):
                yield _Candidate(self, cats)
            else:
                self._too_large = cats

    def choice(self) -> Choice:
        """The winner."""
        candidates = list(self.candidates())
        keepers = [it for it in candidates if it.keeps]
        if len(keepers) in (0, len(candidates)):
            return self._chosen(self._best(candidates), None)
        # A large code's distances come from walks that meet few failures if the estimate's do.
        if not (self.is_small or all(it.estimate.is_reliable for it in candidates)):
            return self._chosen(self._best(candidates), None)
        keeper = self._best(keepers)
        halving = [it for it in candidates if not it.keeps and self._halves(it, keeper)]
        if not halving:
            return self._chosen(keeper, None)
        reason = (
            f"It is estimated to fail at most half as often as "
            f"`extraction='{keeper.extraction.style}'`, at both p = 0.001 and 0.0001, though that "
            "keeps more distance."
        )
        return self._chosen(self._best(halving), reason)

    def _chosen(self, winner: _Candidate, reason: str | None) -> Choice:
        if reason is None and not winner.keeps and self._too_large is not None:
            other = self._too_large.extraction
            reason = (
                f"`extraction='{other.style}'` may keep more, and needs "
                f"`max_qubits={least_qubits(other)}` or more."
            )
        return Choice(winner.extraction, winner.searched.keeps_distance, reason)


@functools.lru_cache(maxsize=32)
def best_style(goal: Goal, noise: ReferenceNoise, basis: str) -> Choice:
    """The round that `auto` takes."""
    with Budget("Comparing styles", None, workers=1) as budget:
        return _Contest(goal, noise, basis, budget).choice()
    raise KeyboardInterrupt
