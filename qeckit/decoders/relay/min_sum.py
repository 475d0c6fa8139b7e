"""Layered min-sum with the memory of Relay-BP (Müller et al., arXiv:2506.01779), on 64 lanes.

An *attempt* decodes one shot from scratch, in *legs* of a few iterations with their own memory
strengths. Each lane runs one attempt and takes the next when it is done. No operation mixes lanes,
so an attempt's outcome depends only on its syndrome and its number.

Invariant: a part's posterior is exactly its bias plus the messages of its checks. When the
posterior saturates, each term is stored as only what it could add.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from qeckit.algebra.gf2 import ONE, flip_bit
from qeckit.decoders.relay.graph import GROUPS, Graph, lower_priors
from qeckit.decoders.relay.lanes import (
    LANES,
    Vector,
    broadcast,
    filled,
    load,
    magnitude,
    maximum,
    minimum,
    negative_lanes,
    scaled,
    store,
    stronger,
    vectors,
    weaker,
    where_equal,
    where_negative,
    where_set,
)
from qeckit.support.compilation import Array, inlined, int64, kernel, lowest_bit

# The difference of two messages then fits in a byte.
MESSAGE_LIMIT = 63
# Parts that ties make free can form a cycle, around which every message stays 0.
LEAST_TIED_PRIOR = 4
_NONE = np.uint64(0)


class Plan(NamedTuple):
    """How attempts run. Factors are in the units of `scaled`.

    Each leg lasts `iterations`. In leg l of attempt a, the parts of group g have the strength
    strengths[a, l, g], and jitters[a, g] is added to their priors. An attempt has converged when it
    satisfies the `watched` detectors. If `ties_compete`, a part that happened makes its partners
    cheap only as far as no other of them accounts for it.
    """

    iterations: int
    strengths: Array
    jitters: Array
    damping: int
    watched: Array
    ties_compete: bool


class Attempts(NamedTuple):
    """Attempt i has the number numbers[i], and decodes row shots[i] of the syndromes.

    If it converges, solutions[i] gets its parts as packed bits. If not, and if `lowest` has rows,
    lowest[i] gets each part's lowest posterior.
    """

    shots: Array
    numbers: Array
    converged: Array
    solutions: Array
    lowest: Array


class Lanes(NamedTuple):
    """The state of the lanes.

    `support` is what a part's checks tell its ties, `decisions` the lanes that take each part as
    having happened, and `unsatisfied` the lanes whose decisions do not explain each detector.
    `priors` are used only if there are heralds, and the costs of the two `cheapest` ways for a part
    to happen only if ties compete. `kept` has one row, with all bits set in the lanes that go on
    with their attempt, and 0 in those that start one.
    """

    messages: Array
    posteriors: Array
    biases: Array
    support: Array
    cheapest: Array
    second_cheapest: Array
    lowest: Array
    priors: Array
    strengths: Array
    jitters: Array
    kept: Array
    changed: Array
    decisions: Array
    syndromes: Array
    unsatisfied: Array
    attempts: Array
    legs: Array
    iterations_left: Array


def new_lanes(parts: int, edges: int, detectors: int) -> Lanes:
    """Idle lanes for a graph of this size."""
    return Lanes(
        vectors(edges),
        *(vectors(rows) for rows in (*[parts] * 7, GROUPS, GROUPS, 1)),
        *(np.zeros(size, np.uint64) for size in (parts, parts, detectors, detectors)),
        *(np.zeros(LANES, np.int64) for _ in range(3)),
    )


@inlined
def _replace_term(lanes: Lanes, part: int, old: Vector, new: Vector, kept: Vector) -> Vector:
    """Change one term of a posterior, and return the term to store."""
    before = load(lanes.posteriors, part) & kept
    after = before + (new - old)
    store(lanes.posteriors, part, after)
    return old + (after - before)


@inlined
def _own_prior(graph: Graph, lanes: Lanes, part: int) -> Vector:
    if len(graph.heralds.parts):
        return load(lanes.priors, part)
    return broadcast(graph.priors[part])


@inlined
def _reset_priors(graph: Graph, lanes: Lanes, kept: Vector) -> None:
    for part in range(len(graph.priors)):
        usual = broadcast(graph.priors[part])
        store(lanes.priors, part, where_set(kept, load(lanes.priors, part), usual))


@inlined
def _tied_prior(graph: Graph, lanes: Lanes, part: int) -> Vector:
    """The likeliest way for a part to happen: alone, or with a partner that has support."""
    prior = _own_prior(graph, lanes, part)
    for tie in range(graph.ties.starts[part], graph.ties.starts[part + 1]):
        support = load(lanes.support, graph.ties.targets[tie])
        prior = minimum(prior, support + broadcast(graph.tie_priors[tie]))
    return prior


@inlined
def _rank_ties(graph: Graph, lanes: Lanes) -> None:
    """Note the two cheapest ways for each part to happen. To happen alone counts as two."""
    for part in range(len(graph.priors)):
        cheapest = second = _own_prior(graph, lanes, part)
        for tie in range(graph.ties.starts[part], graph.ties.starts[part + 1]):
            cost = load(lanes.support, graph.ties.targets[tie]) + broadcast(graph.tie_priors[tie])
            second = minimum(second, maximum(cheapest, cost))
            cheapest = minimum(cheapest, cost)
        store(lanes.cheapest, part, cheapest)
        store(lanes.second_cheapest, part, second)


@inlined
def _contested_prior(graph: Graph, lanes: Lanes, part: int) -> Vector:
    """As `_tied_prior`, but a tie saves no more than its partner's cheapest other way costs."""
    prior = own = _own_prior(graph, lanes, part)
    support = load(lanes.support, part)
    for tie in range(graph.ties.starts[part], graph.ties.starts[part + 1]):
        partner, cost = graph.ties.targets[tie], broadcast(graph.tie_priors[tie])
        cheapest, second = load(lanes.cheapest, partner), load(lanes.second_cheapest, partner)
        rival = where_equal(support + cost, cheapest, second, cheapest)
        prior = minimum(prior, maximum(load(lanes.support, partner) + cost, cost - rival))
    return maximum(prior, minimum(own, broadcast(LEAST_TIED_PRIOR)))


@inlined
def _update_biases(graph: Graph, lanes: Lanes, ties_compete: bool, kept: Vector) -> None:
    """bias = prior + strength × (posterior − prior). Lanes that are not kept start afresh."""
    if ties_compete:
        _rank_ties(graph, lanes)
    for part in range(len(graph.priors)):
        if ties_compete:
            tied = _contested_prior(graph, lanes, part)
        else:
            tied = _tied_prior(graph, lanes, part)
        fresh = minimum(_own_prior(graph, lanes, part), broadcast(graph.untied_priors[part]))
        group = graph.groups[part]
        prior = where_set(kept, tied, fresh) + load(lanes.jitters, group)
        memory = scaled(load(lanes.posteriors, part) - prior, load(lanes.strengths, group))
        old = load(lanes.biases, part) & kept
        store(lanes.biases, part, _replace_term(lanes, part, old, prior + (memory & kept), kept))


@inlined
def _update_check(graph: Graph, lanes: Lanes, check: int, damping: Vector, kept: Vector) -> None:
    """Tell each part the weakest belief among the others, signed so as to satisfy the check."""
    edges = range(graph.checks.starts[check], graph.checks.starts[check + 1])
    weakest = second = broadcast(MESSAGE_LIMIT)
    parity = filled(lanes.syndromes[graph.order[check]])
    for edge in edges:
        old = load(lanes.messages, edge) & kept
        belief = load(lanes.posteriors, graph.checks.targets[edge]) - old
        second = weaker(second, stronger(weakest, magnitude(belief)))
        weakest = weaker(weakest, magnitude(belief))
        parity = parity ^ belief
    # As a choice between two scaled values, LLVM would move the scaling into the loop.
    usual = scaled(weakest, damping)
    extra = scaled(second, damping) - usual
    for edge in edges:
        part, old = graph.checks.targets[edge], load(lanes.messages, edge) & kept
        belief = load(lanes.posteriors, part) - old
        size = usual + where_equal(magnitude(belief), weakest, extra, broadcast(0))
        new = where_negative(parity ^ belief, broadcast(0) - size, size)
        store(lanes.messages, edge, _replace_term(lanes, part, old, new, broadcast(-1)))


@inlined
def _decide(graph: Graph, lanes: Lanes, kept: Vector, keeps_lowest: bool) -> None:
    """Take the parts with a negative posterior, and note what the next steps need."""
    count = _NONE
    for part in range(len(graph.priors)):
        posterior = load(lanes.posteriors, part)
        if len(graph.tie_priors):
            # A tie can save its partner no more than this part would cost alone.
            most = broadcast(0) - _own_prior(graph, lanes, part)
            store(lanes.support, part, maximum(posterior - load(lanes.biases, part), most))
        if keeps_lowest:
            lowest = minimum(posterior, load(lanes.lowest, part))
            store(lanes.lowest, part, where_set(kept, lowest, posterior))
        # Every part is written and the unchanged ones overwritten, which needs no branch.
        lanes.changed[count] = part
        count += np.uint64(negative_lanes(posterior) != lanes.decisions[part])
    for part in lanes.changed[:count]:
        change = negative_lanes(load(lanes.posteriors, part)) ^ lanes.decisions[part]
        lanes.decisions[part] ^= change
        for link in range(graph.detectors.starts[part], graph.detectors.starts[part + 1]):
            lanes.unsatisfied[graph.detectors.targets[link]] ^= change


@inlined
def _start_leg(plan: Plan, lanes: Lanes, lane: int, number: int, leg: int) -> None:
    lanes.legs[lane], lanes.iterations_left[lane] = leg, plan.iterations
    for group in range(GROUPS):
        lanes.strengths[group, lane] = plan.strengths[number, leg, group]


@inlined
def _start_attempt(plan: Plan, lanes: Lanes, lane: int, number: int, syndrome: Array) -> None:
    """The lane's syndrome must be clear."""
    _start_leg(plan, lanes, lane, number, int64(0))
    lanes.kept[0, lane] = 0
    for group in range(GROUPS):
        lanes.jitters[group, lane] = plan.jitters[number, group]
    for word in range(len(syndrome)):
        events = syndrome[word]
        while events:
            detector = 64 * word + lowest_bit(events)
            lanes.syndromes[detector] ^= ONE << np.uint64(lane)
            lanes.unsatisfied[detector] ^= ONE << np.uint64(lane)
            events &= events - ONE


@inlined
def _clear_syndromes(lanes: Lanes, idle: Any) -> None:
    for detector in range(len(lanes.syndromes)):
        lanes.unsatisfied[detector] ^= lanes.syndromes[detector] & idle
        lanes.syndromes[detector] &= ~idle


@inlined
def _store_solutions(graph: Graph, lanes: Lanes, attempts: Attempts, converged: Any) -> None:
    for part in range(len(graph.priors)):
        lanes_with_part = lanes.decisions[part] & converged
        while lanes_with_part:
            flip_bit(attempts.solutions[lanes.attempts[lowest_bit(lanes_with_part)]], part)
            lanes_with_part &= lanes_with_part - ONE
    while converged:
        attempts.converged[lanes.attempts[lowest_bit(converged)]] = True
        converged &= converged - ONE


@inlined
def _advance(plan: Plan, lanes: Lanes, attempts: Attempts, lane: int) -> bool:
    """Count an iteration that did not converge. Returns whether the attempt goes on."""
    attempt = lanes.attempts[lane]
    lanes.iterations_left[lane] -= 1
    if lanes.iterations_left[lane]:
        return True
    if lanes.legs[lane] + 1 < plan.strengths.shape[1]:
        _start_leg(plan, lanes, lane, attempts.numbers[attempt], lanes.legs[lane] + 1)
        return True
    if len(attempts.lowest):
        for part in range(attempts.lowest.shape[1]):
            attempts.lowest[attempt, part] = lanes.lowest[part, lane]
    return False


@inlined
def _end_attempts(graph: Graph, plan: Plan, lanes: Lanes, attempts: Attempts, busy: Any) -> Any:
    """End the attempts that converged or ran out of legs. Returns the lanes that stay busy."""
    unconverged = _NONE
    for detector in plan.watched:
        unconverged |= lanes.unsatisfied[detector]
    if busy & ~unconverged:
        _store_solutions(graph, lanes, attempts, busy & ~unconverged)
    busy &= unconverged
    for lane in range(LANES):
        bit = ONE << np.uint64(lane)
        if busy & bit and not _advance(plan, lanes, attempts, lane):
            busy ^= bit
    return busy


@kernel
def iterate(
    graph: Graph,
    plan: Plan,
    lanes: Lanes,
    syndromes: Array,
    attempts: Attempts,
    started: int,
    busy: Any,
    iterations: int,
) -> tuple[int, Any]:
    """Go on for at most this many iterations. Returns the new `started` and `busy`.

    `started` counts the attempts that were given a lane, and `busy` is the set of lanes at work.
    """
    for _ in range(iterations):
        idle = ~busy
        store(lanes.kept, 0, filled(busy))
        _clear_syndromes(lanes, idle)
        if len(graph.heralds.parts) and idle and started < len(attempts.shots):
            _reset_priors(graph, lanes, load(lanes.kept, 0))
        while idle and started < len(attempts.shots):
            lane, syndrome = lowest_bit(idle), syndromes[attempts.shots[started]]
            events = syndrome[: graph.detector_words]
            _start_attempt(plan, lanes, lane, attempts.numbers[started], events)
            if len(graph.heralds.parts):
                lower_priors(graph, syndrome, lanes.priors, lane)
            lanes.attempts[lane] = started
            started += 1
            idle &= idle - ONE
        busy = ~idle
        if not busy:
            break
        # If LLVM saw that this came from 64 bits, it would rebuild it byte by byte for every edge,
        # on processors without AVX-512.
        kept = load(lanes.kept, 0)
        _update_biases(graph, lanes, plan.ties_compete, kept)
        for check in range(len(graph.order)):
            _update_check(graph, lanes, check, broadcast(plan.damping), kept)
        _decide(graph, lanes, kept, len(attempts.lowest) > 0)
        busy = _end_attempts(graph, plan, lanes, attempts, busy)
    return started, busy
