"""Parts and ties as the integer arrays that the kernels read."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.randomness import scrambled
from qeckit.algebra.sparse import SparseRows, starts_of
from qeckit.decoders.relay.parts import Parts
from qeckit.support.compilation import Array

# Solutions are scored in these parts of a log-likelihood ratio of 1.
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


class Links(NamedTuple):
    """Item i is linked to targets[starts[i]:starts[i + 1]]. Unsigned indices need no wrapping."""

    starts: Array
    targets: Array


class HeraldLinks(NamedTuple):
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
    checks: Links
    detectors: Links
    ties: Links
    priors: Array
    tie_priors: Array
    untied_priors: Array
    groups: Array
    weights: Array
    savings: Array
    classes: Array
    committed: int
    heralds: HeraldLinks
    detector_words: int


def links_of(rows: SparseRows) -> Links:
    """The columns of each row."""
    return Links(rows.starts.astype(np.uint32), rows.indices.astype(np.uint32))


def _weights(probabilities: Array) -> Array:
    clipped = np.clip(probabilities, 1e-300, 0.5)
    return np.asarray(np.log1p(-clipped) - np.log(clipped))


def graph_of(parts: Parts, committed: int) -> Graph:
    """There must be at least one part."""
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
    heralds = HeraldLinks(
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
        checks=links_of(checks.take_rows(order)),
        detectors=links_of(parts.detectors),
        ties=links_of(SparseRows(tie_starts, partners[ties], count)),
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
