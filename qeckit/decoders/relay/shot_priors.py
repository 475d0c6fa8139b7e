"""Priors that differ from shot to shot: a herald that fired makes some parts cheap.

A shot's row holds its detectors, and after `Graph.detector_words` its heralds.
"""

from __future__ import annotations

import numpy as np

from qeckit.decoders.relay.decoding_graph import Graph
from qeckit.support.compilation import Array, inlined, int64, lowest_bit, subroutine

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
    """Two parts save by being one fault only what the lowered one has not saved already."""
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
