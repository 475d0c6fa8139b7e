"""Which detectors are one *site*: the same check, measured round after round.

Detectors are taken to be numbered in the order of time. Then adding one number, the *stride*, takes
most faults to those of the next round. The first and last rounds often break that order, so their
detectors join the sites at which their faults look like those of the other rounds.

All this only guides the search: wrong sites cannot make a bound wrong.
"""

from __future__ import annotations

import numpy as np

from qeckit.algebra.components import join
from qeckit.algebra.randomness import scrambled
from qeckit.algebra.sparse import SparseRows, ranges, starts_of
from qeckit.support.compilation import Array

# A misread result flips two detectors one stride apart. So may a fault on neighbouring sites, so
# several of the commonest differences are tried, and the best few are kept.
_STRIDES_TRIED, _STRIDES_KEPT = 12, 3
# Next to an irregular round, only about a third of a detector's faults have their like a round on.
_LEAST_SHARE_REPEATED = 0.3
# A ballot settles about one irregular round, and costs a pass over all the faults.
_MOST_BALLOTS, _GROUPS_REOPENED = 12, 7
_NO_SITE = -1


def numbered(labels: Array) -> Array:
    """The labels as 0, 1, 2 and so on, in the order in which they first appear."""
    _, firsts, kinds = np.unique(labels, return_index=True, return_inverse=True)
    return np.asarray(np.argsort(np.argsort(firsts))[kinds])


def times_at(sites: Array) -> Array:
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
    """Each fault with one detector that has no site votes on it. Whether any detector got one."""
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
    ballots, votes = np.unique(subjects[rows] * len(sites) + choices, return_counts=True)
    detectors, choices = np.divmod(ballots, len(sites))
    most = np.zeros(len(sites), np.int64)
    np.maximum.at(most, detectors, votes)
    leads = votes == most[detectors]
    wins = leads & (np.bincount(detectors[leads], minlength=len(sites))[detectors] == 1)
    wins &= 2 * votes > np.bincount(subjects, minlength=len(sites))[detectors]
    sites[detectors[wins]] = choices[wins]
    return bool(wins.any())


def _sites_for(syndromes: SparseRows, stride: int) -> Array:
    sites = _regular_sites(syndromes, stride)
    irregular = np.flatnonzero(sites == _NO_SITE)
    for _ in range(_MOST_BALLOTS):
        if not _settle_by_vote(syndromes, sites):
            break
    # The first ballots had few voters. Now that the neighbours have sites, each is held again.
    for group in range(min(_GROUPS_REOPENED, len(irregular))):
        sites[irregular[group::_GROUPS_REOPENED]] = _NO_SITE
        _settle_by_vote(syndromes, sites)
    return numbered(np.where(sites == _NO_SITE, np.arange(len(sites)), sites))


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
