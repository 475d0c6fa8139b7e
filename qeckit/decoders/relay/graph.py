"""A fault model as *parts* and *ties*, and as the integer arrays that the kernels read.

A Y fault flips the detectors of an X fault and those of a Z fault, so the three form cycles of
length four, which mislead belief propagation. The GARI transform (arXiv:2510.14060) removes them.
The detectors see only the distinct X and Z components of faults, which are the parts. Each Y fault
becomes a tie: a link between its two parts, which makes each likelier when the other has happened.

Heralds make the priors differ from shot to shot, since one that fired makes some parts cheap. A
shot's row holds its detectors, and after `Graph.detector_words` its heralds.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.randomness import scrambled
from qeckit.algebra.sparse import SparseRows, starts_of
from qeckit.faults.heralds import NO_DISCOUNTS, Discounts, Heralds, discounts_of
from qeckit.faults.mechanisms import Mechanisms, odd_probabilities
from qeckit.faults.sectors import Sectors
from qeckit.support.compilation import Array, inlined, int64, lowest_bit, subroutine


class _Ties(NamedTuple):
    """The faults that are the sum of two parts."""

    first: Array
    second: Array
    probabilities: Array


class Parts(NamedTuple):
    """One part per row, in the order of their first detectors.

    `probabilities` are those of each part alone, without its ties. `is_needed` marks the detectors
    of the sectors that can flip an observable. `discounts` are what heralds make of the weights.
    """

    detectors: SparseRows
    observables: SparseRows
    probabilities: Array
    ties: _Ties
    is_needed: Array
    discounts: Discounts

    @property
    def first_detectors(self) -> Array:
        """The lowest detector of each part."""
        return self.detectors.indices[self.detectors.starts[:-1]]

    def merged(self, targets: Array, detectors: SparseRows, observables: SparseRows) -> Parts:
        """The parts with these rows. Part i becomes row targets[i], or is dropped if that is −1."""
        # A tie's part that is −1 already stays so.
        first, second = (np.append(targets, -1)[ends] for ends in self.ties[:2])
        is_whole = (first >= 0) & (second >= 0)
        alone = np.concatenate([targets, np.maximum(first, second)[~is_whole]])
        probabilities = np.concatenate([self.probabilities, self.ties.probabilities[~is_whole]])
        return Parts(
            detectors,
            observables,
            odd_probabilities(alone[alone >= 0], probabilities[alone >= 0], detectors.height),
            _Ties(first[is_whole], second[is_whole], self.ties.probabilities[is_whole]),
            self.is_needed,
            self.discounts.renumbered(targets),
        )


def _positions_by_part(count: int, *columns: Array) -> SparseRows:
    """Row i lists the positions at which any of these columns has part i."""
    positions = np.tile(np.arange(len(columns[0])), len(columns))
    return SparseRows.from_coordinates(np.concatenate(columns), positions, (count, len(columns[0])))


class PartsByDetector:
    """Cuts out the parts of a few detectors, in a time that does not go by the other parts."""

    def __init__(self, parts: Parts) -> None:
        self.whole, count = parts, parts.detectors.height
        self._starts = starts_of(np.bincount(parts.first_detectors, minlength=len(parts.is_needed)))
        self._ties = _positions_by_part(count, parts.ties.first, parts.ties.second)
        self._discounts = _positions_by_part(count, parts.discounts.parts)

    def beginning_in(self, start: int, end: int) -> Array:
        """The parts whose first detector is from `start` up to `end`."""
        return np.arange(self._starts[start], self._starts[end])

    def between(self, start: int, end: int) -> Parts:
        """Those parts, cut short at `end`, with detectors counted from `start`.

        Ties and discounts keep their order. A tie has −1 for a part that is left out.
        """
        whole, rows, first = self.whole, self.beginning_in(start, end), self._starts[start]

        def renumbered(parts: Array) -> Array:
            return np.where((parts >= first) & (parts < first + len(rows)), parts - first, -1)

        ties = np.unique(self._ties.take_rows(rows).indices)
        own = np.sort(self._discounts.take_rows(rows).indices)
        heralds, parts, weights = (column[own] for column in whole.discounts)
        return Parts(
            whole.detectors.take_rows(rows).columns_between(start, end),
            whole.observables.take_rows(rows),
            whole.probabilities[rows],
            _Ties(
                renumbered(whole.ties.first[ties]),
                renumbered(whole.ties.second[ties]),
                whole.ties.probabilities[ties],
            ),
            whole.is_needed[start:end],
            Discounts(heralds, parts - first, weights),
        )


def _discounts(heralds: Heralds, faults: Mechanisms, sectors: Sectors, kinds: Array) -> Discounts:
    """Piece i of the faults is part kinds[i]. They include each heralded fault with a detector."""
    blind, count = heralds.blind, len(faults.probabilities)
    heralded = blind.symptoms.take_rows(blind.outcome_symptoms[heralds.outcomes])
    numbers = faults.detectors.beside(faults.observables).above(heralded).distinct_rows()[1][count:]
    # The last row is empty, for the faults with no detector.
    parts = SparseRows.from_coordinates(
        sectors.owners, kinds, (count + 1, kinds.max(initial=0) + 1)
    )
    labels = np.zeros(parts.width, np.int64)
    labels[kinds] = sectors.piece_labels
    return discounts_of(heralds, parts.take_rows(np.minimum(numbers, count)), labels)


def parts_of(faults: Mechanisms, sectors: Sectors, split: bool, heralds: Heralds | None) -> Parts:
    """The parts of these faults, and their ties.

    With `split` there are no ties, and only the sectors that can flip an observable are kept. With
    `heralds`, the faults are those of the blind model.
    """
    pieces, owners = sectors.pieces, sectors.owners
    firsts, kinds = pieces.beside(sectors.effects).distinct_rows()
    is_tied = np.zeros(len(owners), bool) if split else np.bincount(owners)[owners] == 2
    probabilities = faults.probabilities[owners]
    parts = Parts(
        pieces.take_rows(firsts),
        sectors.effects.take_rows(firsts),
        odd_probabilities(kinds[~is_tied], probabilities[~is_tied], len(firsts)),
        _Ties(kinds[is_tied][::2], kinds[is_tied][1::2], probabilities[is_tied][::2]),
        sectors.is_needed,
        NO_DISCOUNTS if heralds is None else _discounts(heralds, faults, sectors, kinds),
    )
    # Neighbours in this order share detectors, and with them the processor's cache.
    order = np.argsort(parts.first_detectors, kind="stable")
    if split:
        order = order[sectors.is_needed[parts.first_detectors[order]]]
    targets = np.full(len(firsts), -1)
    targets[order] = np.arange(len(order))
    return parts.merged(
        targets, parts.detectors.take_rows(order), parts.observables.take_rows(order)
    )


# Solutions are scored in integers, with this many units to a log-likelihood ratio of 1.
SCORE_UNITS = 256
# Random memory strengths and priors are drawn for this many groups of parts, not for each part.
GROUPS = 128
# Min-sum is the same at any scale. This one leaves a byte room for five typical faults.
_TYPICAL_PRIOR = 24
_LEAST_TYPICAL_WEIGHT = 0.25
_LARGEST_BYTE = 127
# With a prior of 0, the checks around an erased cycle tell each other nothing. On surface-code
# circuits that failed as often, and took up to 1.5 times as long.
_LEAST_HERALDED_PRIOR = 2


class _Links(NamedTuple):
    """Item i is linked to targets[starts[i]:starts[i + 1]]. Unsigned indices need no wrapping."""

    starts: Array
    targets: Array


class _HeraldLinks(NamedTuple):
    """Herald i lowers parts[starts[i]:starts[i + 1]] to these `priors` and `weights`.

    The graph's weights and savings change while one shot is scored, so the usual ones are kept.
    reverse_ties[t] is tie t as its other part has it.
    """

    starts: Array
    parts: Array
    priors: Array
    weights: Array
    usual_weights: Array
    usual_savings: Array
    reverse_ties: Array


class Graph(NamedTuple):
    """Check i is detector order[i], and has the parts that `checks` links it to.

    `priors`, `tie_priors` and `untied_priors` are log-likelihood ratios as bytes: of a part, of a
    tie, and the lowest among a part and its ties. `weights` and `savings` are in SCORE_UNITS: of a
    part, and what two parts weigh less as one fault. `classes` are hashes of each part's
    observables, which add up as those do. Parts from `committed` on are in a window's buffer.
    `heralds` has only those that lower some part, in their order.
    """

    order: Array
    checks: _Links
    detectors: _Links
    ties: _Links
    priors: Array
    tie_priors: Array
    untied_priors: Array
    groups: Array
    weights: Array
    savings: Array
    classes: Array
    committed: int
    heralds: _HeraldLinks
    detector_words: int


def _links_of(rows: SparseRows) -> _Links:
    """The columns of each row."""
    return _Links(rows.starts.astype(np.uint32), rows.indices.astype(np.uint32))


def _weights(probabilities: Array) -> Array:
    clipped = np.clip(probabilities, 1e-300, 0.5)
    return np.asarray(np.log1p(-clipped) - np.log(clipped))


def graph_of(parts: Parts, committed: int) -> Graph:
    """The arrays of these parts, of which there must be at least one."""
    weights, count = _weights(parts.probabilities), len(parts.probabilities)
    # A part that never happens alone counts as the rarest fault, since it may stand for a few.
    known = np.concatenate([parts.probabilities, parts.ties.probabilities])
    weights[parts.probabilities == 0] = _weights(known[known > 0]).max()
    typical = np.average(weights, weights=np.maximum(parts.probabilities, 1e-300))
    scale = _TYPICAL_PRIOR / max(typical, _LEAST_TYPICAL_WEIGHT)

    def as_bytes(values: Array) -> Array:
        return np.asarray(np.minimum(np.rint(scale * values), _LARGEST_BYTE), np.int8)

    owners = np.concatenate([parts.ties.first, parts.ties.second])
    partners = np.concatenate([parts.ties.second, parts.ties.first])
    tie_weights = np.tile(_weights(parts.ties.probabilities), 2)
    savings = np.rint(SCORE_UNITS * (weights[owners] + weights[partners] - tie_weights))
    ties = np.lexsort((partners, owners))
    ties = ties[savings[ties] > 0]
    untied = weights.copy()
    np.minimum.at(untied, owners[ties], tie_weights[ties])
    checks = parts.detectors.transposed()
    order = np.flatnonzero(checks.weights)
    tie_starts = starts_of(np.bincount(owners[ties], minlength=count))
    scores, tie_savings = np.rint(SCORE_UNITS * weights).astype(np.int32), savings[ties]
    heralds = _HeraldLinks(
        starts=starts_of(np.unique(parts.discounts.heralds, return_counts=True)[1]),
        parts=parts.discounts.parts.astype(np.uint32),
        priors=np.maximum(as_bytes(parts.discounts.weights), np.int8(_LEAST_HERALDED_PRIOR)),
        weights=np.rint(SCORE_UNITS * parts.discounts.weights).astype(np.int32),
        usual_weights=scores.copy(),
        usual_savings=tie_savings.astype(np.int32),
        reverse_ties=np.lexsort((owners[ties], partners[ties])).astype(np.uint32),
    )
    return Graph(
        order=order.astype(np.uint32),
        checks=_links_of(checks.take_rows(order)),
        detectors=_links_of(parts.detectors),
        ties=_links_of(SparseRows(tie_starts, partners[ties], count)),
        priors=as_bytes(weights),
        tie_priors=as_bytes(tie_weights[ties]),
        untied_priors=as_bytes(untied),
        groups=(scrambled(np.arange(count)) % np.uint64(GROUPS)).astype(np.uint8),
        weights=scores,
        savings=tie_savings.astype(np.int32),
        classes=parts.observables.hashes(),
        committed=committed,
        heralds=heralds,
        detector_words=gf2.word_count(parts.detectors.width),
    )


_NO_HERALD = -1


@inlined
def _next_fired(graph: Graph, shot: Array, first: int) -> int:
    """The lowest herald from `first` on that fired in this shot, or _NO_HERALD."""
    skipped = np.uint64(first % 64)
    for word in range(first // 64, len(shot) - graph.detector_words):
        fired = shot[graph.detector_words + word] >> skipped << skipped
        if fired:
            herald: int = 64 * word + lowest_bit(fired)
            return herald
        skipped = np.uint64(0)
    return _NO_HERALD


@subroutine
def lower_priors(graph: Graph, shot: Array, priors: Array, lane: int) -> None:
    """Write what a shot's heralds make of the priors into one lane."""
    heralds, herald = graph.heralds, _next_fired(graph, shot, 0)
    while herald != _NO_HERALD:
        for link in range(heralds.starts[herald], heralds.starts[herald + 1]):
            part = heralds.parts[link]
            priors[part, lane] = min(priors[part, lane], heralds.priors[link])
        herald = _next_fired(graph, shot, herald + 1)


@inlined
def _set_savings(graph: Graph, part: int, is_lowered: np.bool_) -> None:
    """Update what a part's ties save: the usual amount, less what heralds took off both ends."""
    for tie in range(graph.ties.starts[part], graph.ties.starts[part + 1]):
        saving, partner = int64(graph.heralds.usual_savings[tie]), graph.ties.targets[tie]
        if is_lowered:
            for end in (part, partner):
                saving -= graph.heralds.usual_weights[end] - graph.weights[end]
        graph.savings[tie] = graph.savings[graph.heralds.reverse_ties[tie]] = max(saving, 0)


@subroutine
def set_weights(graph: Graph, shot: Array, is_lowered: np.bool_) -> None:
    """Lower the graph's weights for a shot's heralds, or put the usual ones back."""
    heralds, herald = graph.heralds, _next_fired(graph, shot, 0)
    while herald != _NO_HERALD:
        for link in range(heralds.starts[herald], heralds.starts[herald + 1]):
            part = heralds.parts[link]
            if is_lowered:
                graph.weights[part] = min(graph.weights[part], heralds.weights[link])
            else:
                graph.weights[part] = heralds.usual_weights[part]
            _set_savings(graph, part, is_lowered)
        herald = _next_fired(graph, shot, herald + 1)
