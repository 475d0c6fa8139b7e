"""The sum of each site's detectors over time, which gives a smaller problem.

A *site* is one check, measured round after round. In the sum, faults that differ only in their
timing become one *column*, and misread results vanish. A real solution sums to a solution of no
higher weight, so the sum's distance is a lower bound. That holds even if the sites are wrong.

Sites can be guessed from the faults. Detectors are taken to be numbered in the order of time, so
that adding one number, the *stride*, takes most faults to those of the next round. The first and
last rounds often break that order, so their detectors join the sites at which their faults look
like those of the other rounds.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from qeckit.algebra.components import join
from qeckit.algebra.randomness import scrambled
from qeckit.algebra.sparse import SparseRows, ranges, starts_of
from qeckit.min_weight.information_sets import RandomWalk, can_eliminate
from qeckit.min_weight.problem import Bracket, Problem
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# A misread result flips two detectors one stride apart. So may a fault on neighbouring sites, so
# several of the commonest differences are tried, and the best few are kept.
_STRIDES_TRIED, _STRIDES_KEPT = 12, 3
# Next to an irregular round, only about a third of a detector's faults recur one round later.
_LEAST_SHARE_REPEATED = 0.3
# A vote settles about one irregular round, and costs a pass over all the faults.
_MOST_VOTING_PASSES, _GROUPS_REOPENED = 12, 7
_NO_SITE = -1


def _numbered(labels: Array) -> Array:
    """The labels as 0, 1, 2 and so on, in the order in which they first appear."""
    _, firsts, kinds = np.unique(labels, return_index=True, return_inverse=True)
    return np.asarray(np.argsort(np.argsort(firsts))[kinds])


def _times_at(sites: Array) -> Array:
    """For each detector, the number of earlier ones at its site."""
    order = np.argsort(sites, kind="stable")
    times = np.empty(len(sites), np.int64)
    times[order] = np.arange(len(sites)) - starts_of(np.bincount(sites))[sites[order]]
    return times


def _repeated(syndromes: SparseRows, stride: int) -> Array:
    """Whether each fault, moved on by the stride, is a fault again."""
    moved = SparseRows(syndromes.starts, syndromes.indices + stride, syndromes.width + stride)
    return np.isin(moved.hashes(), syndromes.hashes())


def _regular_sites(syndromes: SparseRows, stride: int) -> Array:
    """A site for the detectors that are like the one a stride before or after them."""
    votes = _repeated(syndromes, stride)[syndromes.owners] - _LEAST_SHARE_REPEATED
    earlier = np.flatnonzero(np.bincount(syndromes.indices, votes, syndromes.width) > 0)
    earlier = earlier[earlier + stride < syndromes.width]
    sites = np.arange(syndromes.width)
    join(sites, earlier, earlier + stride)
    # Where the order is irregular, a stride can be a step in space, but only for a short way.
    lengths = np.bincount(sites)[sites]
    return np.where(lengths > max(1, lengths.max() // 2), sites, _NO_SITE)


def _completions(known: SparseRows, partial: SparseRows) -> tuple[Array, Array]:
    """The rows of `partial`, each with every site that makes it a row of `known`, or empty."""
    words = scrambled(np.arange(known.width))
    # The site is either missing from the row, or cancels one that is there.
    lacking = known.hashes()[known.owners] ^ words[known.indices]
    order, hashes = np.argsort(lacking), partial.hashes()
    firsts = np.searchsorted(lacking[order], hashes)
    counts = np.searchsorted(lacking[order], hashes, side="right") - firsts
    counts[partial.weights == 0] = 0
    reduced = hashes[partial.owners] ^ words[partial.indices]
    # A misread result that vanishes counts twice, which settles a tie with faults on two sites.
    vanishes = np.flatnonzero(reduced == 0)
    cancels = np.append(np.flatnonzero(np.isin(reduced, known.hashes())), vanishes.repeat(2))
    rows = np.append(np.arange(partial.height).repeat(counts), partial.owners[cancels])
    return rows, np.append(known.indices[order[ranges(firsts, counts)]], partial.indices[cancels])


def _settle_by_vote(syndromes: SparseRows, sites: Array) -> bool:
    """Each fault with just one detector that lacks a site votes on it. Says if any got a site."""
    is_open = sites[syndromes.indices] == _NO_SITE
    open_counts = np.bincount(syndromes.owners[is_open], minlength=syndromes.height)
    sums = SparseRows.from_coordinates(
        syndromes.owners[~is_open],
        sites[syndromes.indices[~is_open]],
        (syndromes.height, len(sites)),
    )
    voters = np.flatnonzero(open_counts == 1)
    subjects = syndromes.indices[is_open & (open_counts[syndromes.owners] == 1)].astype(np.int64)
    known = sums.take_rows(np.flatnonzero(open_counts == 0)).without_repeats()
    rows, choices = _completions(known, sums.take_rows(voters))
    proposals, votes = np.unique(subjects[rows] * len(sites) + choices, return_counts=True)
    detectors, choices = np.divmod(proposals, len(sites))
    most = np.zeros(len(sites), np.int64)
    np.maximum.at(most, detectors, votes)
    has_most = votes == most[detectors]
    wins = has_most & (np.bincount(detectors[has_most], minlength=len(sites))[detectors] == 1)
    wins &= 2 * votes > np.bincount(subjects, minlength=len(sites))[detectors]
    sites[detectors[wins]] = choices[wins]
    return bool(wins.any())


def _sites_for(syndromes: SparseRows, stride: int) -> Array:
    sites = _regular_sites(syndromes, stride)
    irregular = np.flatnonzero(sites == _NO_SITE)
    for _ in range(_MOST_VOTING_PASSES):
        if not _settle_by_vote(syndromes, sites):
            break
    # The first votes had few voters. Now that the neighbours have sites, each is held again.
    for group in range(min(_GROUPS_REOPENED, len(irregular))):
        sites[irregular[group::_GROUPS_REOPENED]] = _NO_SITE
        _settle_by_vote(syndromes, sites)
    return _numbered(np.where(sites == _NO_SITE, np.arange(len(sites)), sites))


def guess_sites(syndromes: SparseRows) -> list[Array]:
    """Ways to give each detector a site, judged from the faults alone. There may be none."""
    ends = syndromes.take_rows(np.flatnonzero(syndromes.weights == 2)).indices.reshape(-1, 2)
    strides, counts = np.unique(ends[:, 1] - ends[:, 0], return_counts=True)
    tried = strides[np.lexsort((-strides, -counts))[:_STRIDES_TRIED]].tolist()
    repeats = {stride: int(_repeated(syndromes, stride).sum()) for stride in tried}
    guesses = []
    for stride in sorted(repeats, key=lambda stride: -repeats[stride])[:_STRIDES_KEPT]:
        if 2 * repeats[stride] <= max(repeats.values()):
            break
        guesses.append(_sites_for(syndromes, stride))
    return guesses


# A sum that keeps more of the faults than this is hardly easier than the real problem.
_LARGEST_SHARE_OF_FAULTS = 0.8
# Wrong sites leave solutions of very low weight, which this much walking finds.
_PROBE_SECONDS = 2e-3


def _timeless_effects(problem: Problem, sites: Array, times: Array) -> SparseRows:
    """Add detectors to the observables until no misread result flips one.

    A solution flips no detector, so its effect stays the same.
    """
    pairs = np.flatnonzero((problem.syndromes.weights == 2) & (problem.effects.weights > 0))
    earlier, later = problem.syndromes.take_rows(pairs).indices.reshape(-1, 2).T
    is_misread = (sites[earlier] == sites[later]) & (times[earlier] + 1 == times[later])
    if not is_misread.any():
        return problem.effects
    starts = starts_of(np.bincount(sites))[sites]
    steps = np.zeros((len(sites), problem.packed_effects.shape[1]), np.uint64)
    steps[(starts + times)[later[is_misread]]] = problem.packed_effects[pairs[is_misread]]
    running = np.bitwise_xor.accumulate(steps)
    added = SparseRows.from_packed(running[starts + times] ^ running[starts], problem.effects.width)
    return problem.effects.plus(problem.syndromes.times(added))


class TimeSum:
    """Fault f of `real` sums to fault columns[f] of `summed`, or vanishes.

    `real` has the solutions of the problem that was given. The faults that vanish have a column of
    their own, one past the last.
    """

    def __init__(self, problem: Problem, sites: Array) -> None:
        self.sites, self.times = sites, _times_at(sites)
        syndromes = problem.syndromes
        effects = _timeless_effects(problem, sites, self.times)
        sums = SparseRows.from_coordinates(
            syndromes.owners, sites[syndromes.indices], (problem.size, int(sites.max()) + 1)
        )
        symptoms = sums.beside(effects)
        firsts, kinds = symptoms.distinct_rows()
        remains = symptoms.weights[firsts] > 0
        self.columns = np.where(remains, np.cumsum(remains) - 1, remains.sum())[kinds]
        self.summed = Problem(sums.take_rows(firsts[remains]), effects.take_rows(firsts[remains]))
        self.real = Problem(syndromes, effects, relaxed_keys=sums.hashes())

    @property
    def vanishing(self) -> int:
        """The column of the faults that vanish."""
        return self.summed.size

    def faults_between(self, first: int, last: int) -> Array:
        """The faults whose detectors all lie in this window of time."""
        syndromes = self.real.syndromes
        times = self.times[syndromes.indices]
        outside = np.bincount(syndromes.owners, (times < first) | (times > last), syndromes.height)
        return np.flatnonzero(outside == 0)

    def is_real_symmetry(self, mapping: Array) -> bool:
        """Whether a symmetry of the sum comes from one of the real faults that keeps their times.

        Hashes only suggest where the sites and the faults go.
        """
        checks = self.summed.checks
        moved_sites = _places_in(checks.hashes(), checks.take_columns(np.argsort(mapping)).hashes())
        stride = int(self.times.max()) + 1
        places = self.sites * stride + self.times
        detectors = _places_in(places, moved_sites[self.sites] * stride + self.times)
        columns = np.append(mapping, self.vanishing)
        images = np.concatenate([detectors, len(detectors) + columns])
        if len(np.unique(images)) < len(images):
            return False
        faults = self._detectors_and_column
        moved = faults.take_columns(np.argsort(images))
        suggested = faults.take_rows(_places_in(faults.hashes(), moved.hashes()))
        return not suggested.differs_from(moved).any()

    @cached_property
    def _detectors_and_column(self) -> SparseRows:
        faults = np.arange(self.real.size)
        shape = len(faults), self.vanishing + 1
        return self.real.syndromes.beside(SparseRows.from_coordinates(faults, self.columns, shape))


def _places_in(values: Array, wanted: Array) -> Array:
    """Where each wanted value stands. One that is missing gets some other place."""
    order = np.argsort(values)
    return np.asarray(order[np.searchsorted(values[order], wanted).clip(max=len(values) - 1)])


def probed_distance(problem: Problem, budget: Budget) -> float:
    """An upper bound from a short walk."""
    if not can_eliminate(problem, budget):
        return 0
    walk = RandomWalk(bracket := Bracket(problem), workers=1)
    while walk.improve(_PROBE_SECONDS, budget):
        pass
    return bracket.upper


def best_time_sum(problem: Problem, known_sites: Sequence[Array], budget: Budget) -> TimeSum | None:
    """Of these ways to give detectors sites, and of those that the faults suggest, the best."""
    ways = [*map(_numbered, known_sites), *guess_sites(problem.syndromes)]
    sums = []
    for sites in {sites.tobytes(): sites for sites in ways}.values():
        budget.check()
        time_sum = TimeSum(problem, sites)
        if 0 < time_sum.summed.size <= _LARGEST_SHARE_OF_FAULTS * problem.size:
            sums.append(time_sum)
    if len(sums) < 2:
        return sums[0] if sums else None
    return max(sums, key=lambda it: (probed_distance(it.summed, budget), -it.summed.size))
