"""Layers by local search, which reaches codes that are too large for the SAT solver.

`find_translations` looks for groups of symmetries. The gates of one orbit share a layer, so the
search has one variable for each orbit. `LayerRepair` turns a guess into valid layers of one depth,
and `shallow_layout` bisects on the depth. Nothing is proven about the depths at which it fails.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qeckit.algebra.components import join
from qeckit.algebra.randomness import scrambled
from qeckit.algebra.sparse import SparseRows, starts_of
from qeckit.extraction.checks import disjoint_groups_first, greedy_schedule
from qeckit.extraction.scheduling import costs
from qeckit.extraction.scheduling.gate_orbits import gate_automorphisms
from qeckit.extraction.scheduling.local_search.kernel import RoundGates, Rules, State, repair
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# A random subgroup may be small, so several are drawn. Each is offered many elements.
_SUBGROUPS, _ELEMENTS = 24, 40
# Groups of one order allow different schedules, but each takes a share of the work.
_MOST_GROUPS = 3


class Translations(NamedTuple):
    """The orbit of each gate, numbered from 0, and where the group sends qubits and checks.

    Row g of `images` is a permutation of the n qubits and, after them, the checks.
    """

    orbits: Array
    images: Array


class _Subgroup(NamedTuple):
    generators: list[Array]
    labels: Array

    def rank(self) -> tuple[int, bool]:
        """Large groups come first. Codes are mostly built from abelian ones, so those do too."""
        is_abelian = all(_commutes(element, self.generators) for element in self.generators)
        return len(np.unique(self.labels)), not is_abelian


def _commutes(element: Array, others: list[Array]) -> bool:
    return all(np.array_equal(element[other], other[element]) for other in others)


def _free_subgroup(elements: list[Array], ends: Array, abelian: bool) -> _Subgroup:
    """Take each element in turn, unless an orbit would get two gates on one qubit or ancilla."""
    gates = np.arange(len(ends))
    generators: list[Array] = []
    labels = gates.copy()
    for element in elements:
        moved = element[: len(ends)]
        if np.array_equal(labels[moved], labels):
            continue
        if abelian and not _commutes(element, generators):
            continue
        join(merged := labels.copy(), gates, moved)
        if np.diff(np.sort(ends * len(ends) + merged[:, None], axis=None)).all():
            generators.append(element)
            labels = merged
    return _Subgroup(generators, labels)


def _random_elements(generators: list[Array], rng: random.Random) -> list[Array]:
    """Each is the last one times a random part of the generators."""
    element, elements = np.arange(len(generators[0])), []
    for _ in range(_ELEMENTS):
        for generator in rng.sample(generators, rng.randint(1, len(generators))):
            element = element[generator]
        elements.append(element)
    return elements


def _translations(group: _Subgroup, ends: Array, vertices: int) -> Translations:
    """An element of a group that acts freely is known by where it sends any one qubit."""
    steps = [generator[len(ends) :] - len(ends) for generator in group.generators]
    steps = [np.append(step, np.arange(len(step), vertices)) for step in steps]
    images, qubit = [np.arange(vertices)], ends[0, 0]
    reached = {int(qubit)}
    for image in images:
        for step in steps:
            if (target := int(step[image[qubit]])) not in reached:
                reached.add(target)
                images.append(step[image])
    return Translations(np.unique(group.labels, return_inverse=True)[1], np.array(images, np.int32))


def no_translations(gates: RoundGates) -> Translations:
    """The group of the identity alone."""
    vertices = gates.n + len(gates.generators)
    return Translations(np.arange(gates.size), np.arange(vertices, dtype=np.int32)[None])


def find_translations(gates: RoundGates, budget: Budget) -> list[Translations]:
    """A few of the largest groups that turn up, or none."""
    ends = np.column_stack([gates.qubits, gates.n + gates.checks])
    generators = gate_automorphisms(gates.n, ends, gates.paulis, budget.check)
    if not generators:
        return []
    rng, groups = random.Random(0), {}
    for attempt in range(_SUBGROUPS):
        group = _free_subgroup(_random_elements(generators, rng), ends, abelian=attempt % 2 == 0)
        groups[group.labels.tobytes()] = group
        budget.spend(
            _ELEMENTS * (costs.SUBGROUP_ELEMENT + costs.SUBGROUP_ELEMENT_GATE * gates.size)
        )
        if budget.work_left <= 0:
            break
    best = min(group.rank() for group in groups.values())
    chosen = [group for group in groups.values() if group.generators and group.rank() == best]
    vertices = gates.n + len(gates.generators)
    return [_translations(group, ends, vertices) for group in chosen[:_MOST_GROUPS]]


# Work is counted, and Ctrl-C seen, only between calls.
_SECONDS_PER_CALL = 0.05
# The chance of keeping a move that breaks one more rule. Few variables need more to get around.
_TOLERANCE, _SMALL_TOLERANCE, _FEW_ORBITS = 0.03, 0.2, 48


class Ban(NamedTuple):
    """Two sets of one check's gates that must interleave, so that no hook parts them."""

    inside: Array
    outside: Array


def _distinct_pairs(first: Array, second: Array, size: int) -> tuple[Array, Array]:
    """Each unordered pair once, as a row, and the row of each pair that was given."""
    keys = np.minimum(first, second) * size + np.maximum(first, second)
    distinct, rows = np.unique(keys, return_inverse=True)
    return np.column_stack(np.divmod(distinct, size)), rows


def _parity_rules(gates: RoundGates, first: Array, second: Array, pairs: Array) -> SparseRows:
    """For checks that anticommute on some qubits, the pairs of gates there, without repeats.

    `first` and `second` are the gates that meet, and `pairs` numbers them up to translation.
    Column 2p stands for pair p and column 2p + 1 for its reverse.
    """
    crosses = gates.paulis[first] != gates.paulis[second]
    couples = gates.checks[first[crosses]] * len(gates.generators) + gates.checks[second[crosses]]
    distinct, rows = np.unique(couples, return_inverse=True)
    rules = SparseRows.from_coordinates(rows, pairs[crosses], (len(distinct), pairs.max() + 1))
    # Which of the two checks is named first makes no difference to an even number of pairs.
    mirrored = scrambled(np.arange(rules.width + 1) ^ 1)
    mirror_hashes = np.zeros(rules.height, np.uint64)
    np.bitwise_xor.at(mirror_hashes, rules.owners, mirrored[rules.indices])
    firsts = np.unique(np.minimum(rules.hashes(), mirror_hashes), return_index=True)[1]
    return rules.take_rows(firsts[rules.weights[firsts] > 0])


class LayerRepair:
    """The rules of a valid round: no qubit has two gates in a layer, and any two checks that
    anticommute on some qubits meet an even number of those in one order.
    """

    def __init__(self, gates: RoundGates, orbits: Array, seed: int = 0) -> None:
        self.orbits, self.size = orbits, int(orbits.max()) + 1
        self._representatives = np.unique(orbits, return_index=True)[1]
        least = np.full(len(gates.generators), self.size)
        np.minimum.at(least, gates.checks, orbits)
        self._checks = np.unique(least[gates.checks[self._representatives]], return_inverse=True)[1]
        first, second = gates.meetings()
        self._pairs, pairs = _distinct_pairs(orbits[first], orbits[second], self.size)
        self._parities = SparseRows.empty(0, 0)
        if len(pairs):
            is_reversed = orbits[first] > orbits[second]
            self._parities = _parity_rules(gates, first, second, 2 * pairs + is_reversed)
        self._rules = self._list_rules()
        self._stream = np.array([seed << 32], np.uint64)
        self._random = np.random.RandomState(seed)
        neighbours = len(self._rules.clashes) / self.size
        self.move_seconds = costs.REPAIR_MOVE + costs.REPAIR_MOVE_NEIGHBOUR * neighbours

    @property
    def has_few_orbits(self) -> bool:
        """Whether a schedule is quick to find from a random start."""
        return self.size <= _FEW_ORBITS

    def _list_rules(self) -> Rules:
        """First a rule against the clash of each pair, and then the rules of parity."""
        count, parities = len(self._pairs), self._parities
        crossing_pairs = parities.indices.astype(np.int64) // 2
        members = SparseRows(
            np.concatenate([2 * np.arange(count), 2 * (count + parities.starts)]),
            np.vstack([self._pairs, self._pairs[crossing_pairs]]).ravel().astype(np.int32),
            self.size,
        )
        # A pair has an entry for each of its rules of parity, or one if it has none.
        alone = np.setdiff1d(np.arange(count), crossing_pairs)
        pairs = np.concatenate([alone, crossing_pairs])
        crossings = np.concatenate([np.full(len(alone), -1), count + parities.owners])
        clashes = np.full(len(pairs), -1)
        clashes[np.unique(pairs, return_index=True)[1]] = np.arange(count)
        own, others = self._pairs[pairs].T.ravel(), self._pairs[pairs].T[::-1].ravel()
        order = np.argsort(own, kind="stable")
        starts = starts_of(np.bincount(own, minlength=self.size))
        return Rules(
            self._checks,
            members,
            SparseRows(starts, others[order].astype(np.int32), self.size),
            np.tile(clashes, 2)[order],
            np.tile(crossings, 2)[order],
            SparseRows.empty(int(self._checks.max()) + 1, 0),
            SparseRows.empty(0, self.size),
            members.height,
        )

    def _with_bans(self, bans: Sequence[Ban]) -> Rules:
        if not bans:
            return self._rules
        sides = SparseRows.from_lists(
            [self.orbits[side].tolist() for ban in bans for side in ban], self.size
        )
        checks = self._checks[sides.indices[sides.starts[:-1:2]]]
        shape = self._rules.bans.height, len(bans)
        both_sides = SparseRows(sides.starts[::2].copy(), sides.indices, self.size)
        return self._rules._replace(
            members=self._rules.members.above(both_sides),
            bans=SparseRows.from_coordinates(checks, np.arange(len(bans)), shape),
            sides=sides,
        )

    def _state(self, rules: Rules, layers: Array, depth: int) -> State:
        slots = np.full((rules.bans.height, depth), -1)
        slots[self._checks, layers] = np.arange(self.size)
        low, high = layers[self._pairs.T]
        in_order = np.column_stack([low <= high, low > high]).ravel()
        parities = self._parities
        odd = np.bincount(parities.owners, in_order[parities.indices], parities.height) % 2
        found = np.flatnonzero(np.concatenate([low == high, odd]))
        broken, places = np.zeros(rules.members.height, np.int64), np.full(rules.members.height, -1)
        broken[: len(found)], places[found] = found, np.arange(len(found))
        return State(layers, slots, broken, places, np.array([len(found)]), self._stream)

    def repaired(
        self, start: Array, depth: int, budget: Budget, bans: Sequence[Ban] = ()
    ) -> Array | None:
        """Valid layers without the banned hooks, or None if the work ends.

        In the start, translations share a layer and no ancilla has two gates in one.
        """
        rules = self._with_bans(bans)
        state = self._state(rules, start[self._representatives], depth)
        budget.spend(costs.REPAIR_CALL + costs.REPAIR_CALL_PAIR * len(self._pairs))
        tolerance = _SMALL_TOLERANCE if self.has_few_orbits else _TOLERANCE
        while budget.work_left > 0 and depth > 1:
            moves = 1 + int(min(budget.work_left, _SECONDS_PER_CALL) / self.move_seconds)
            budget.spend(self.move_seconds * repair(rules, state, moves, tolerance))
            if state.total[0] == 0:
                return np.asarray(state.layers[self.orbits])
        return None

    def random_start(self, depth: int) -> Array:
        """Each ancilla takes its gates in random layers."""
        order = np.argsort(self._checks, kind="stable")
        checks = self._checks[order]
        places = np.arange(self.size) - np.searchsorted(checks, checks)
        shuffled = np.argsort(self._random.random_sample((checks[-1] + 1, depth)), kind="stable")
        layers = np.empty(self.size, np.int64)
        layers[order] = shuffled[checks, places]
        return np.asarray(layers[self.orbits])

    def start_around(self, known: Array, depth: int) -> Array:
        """Gates keep their `known` layers. Those with -1 take any that their ancilla has free."""
        layers = known[self._representatives]
        for gate in np.flatnonzero(layers < 0):
            taken = layers[self._checks == self._checks[gate]]
            layers[gate] = self._random.choice(np.setdiff1d(np.arange(depth), taken))
        return np.asarray(layers[self.orbits])

    def disturbed(self, start: Array, depth: int) -> Array:
        """A start in which one ancilla exchanges what it does in two layers."""
        layers, gate = start[self._representatives], self._random.randint(self.size)
        old = layers[gate]
        new = (old + 1 + self._random.randint(max(1, depth - 1))) % depth
        layers[(self._checks == self._checks[gate]) & (layers == new)] = old
        layers[gate] = new
        return np.asarray(layers[self.orbits])

    def squeezed(self, start: Array, depth: int) -> Array:
        """A start of this depth, in which each ancilla keeps its order and roughly its timing."""
        layers = start[self._representatives]
        scaled = layers * depth // (layers.max() + 1)
        order = np.lexsort((layers, self._checks))
        for gates in np.split(order, np.flatnonzero(np.diff(self._checks[order])) + 1):
            places = np.arange(len(gates))
            waits = np.maximum.accumulate(scaled[gates] - places)
            scaled[gates] = places + np.minimum(waits, depth - len(gates))
        return np.asarray(scaled[self.orbits])


# Shares of the work that is left, so that no step which stalls can starve those after it.
_SYMMETRY_SHARE, _GROUP_SHARE, _ATTEMPT_SHARE = 0.3, 0.5, 0.3
# A depth that takes more moves than this for each orbit leaves no freedom to avoid hooks.
_MOST_MOVES_PER_ORBIT = 20_000
# A longer repair would lead far from the layers that it extends. Each depth gets a few.
_MOST_MOVES_PER_NEW_GATE, _EXTENSIONS = 2000, 3


class Layout(NamedTuple):
    """Layers that the group preserves. `repair` is None if its set-up would take too long."""

    layers: Array
    group: Translations
    repair: LayerRepair | None


def depth_of(layers: Array) -> int:
    """The number of layers."""
    return int(layers.max()) + 1


def _bisect(
    repair: LayerRepair, start: Array | None, low: int, high: int, budget: Budget
) -> Array | None:
    """The shallowest layers found with a depth from `low` to `high`, or else the start."""
    best, most_work = start, _MOST_MOVES_PER_ORBIT * repair.size * repair.move_seconds
    while low <= high and budget.work_left > 0:
        depth = (low + high) // 2
        budget.status = f"trying {depth} layers"
        attempt = budget.part(work=min(most_work, _ATTEMPT_SHARE * budget.work_left))
        guess = repair.random_start(depth) if best is None else repair.squeezed(best, depth)
        found = repair.repaired(guess, depth, attempt)
        if found is None:
            low = depth + 1
        else:
            best, high = found, depth_of(found) - 1
    return best


def shallow_layout(gates: RoundGates, budget: Budget, seed: int = 0) -> Layout:
    """The fewest layers found. Symmetry keeps the search small, and is given up only for depth."""
    generators, trivial_group = gates.generators, no_translations(gates)
    grouped = greedy_schedule(generators, sequence=disjoint_groups_first(generators))
    best = Layout(
        gates.layers(min(greedy_schedule(generators), grouped, key=len)), trivial_group, None
    )
    set_up = costs.REPAIR_SET_UP_PAIR * gates.meeting_count
    groups = []
    if 2 * set_up < budget.work_left:
        groups = find_translations(gates, budget.share(_SYMMETRY_SHARE))
    for group in [*groups, trivial_group]:
        high = depth_of(best.layers) - (best.repair is not None)
        if set_up > budget.work_left or high < gates.least_depth:
            break
        budget.spend(set_up)
        repair = LayerRepair(gates, group.orbits, seed)
        start = best.layers if group is trivial_group else None
        found = _bisect(repair, start, gates.least_depth, high, budget.share(_GROUP_SHARE))
        if found is not None and depth_of(found) <= high:
            best = Layout(found, group, repair)
    return best


def extended_layout(gates: RoundGates, known: Array, budget: Budget, seed: int = 0) -> Layout:
    """The fewest layers found near those that are `known`, in which new gates have -1.

    A repair moves only the gates that break a rule, so most checks keep their hook errors.
    """
    group = no_translations(gates)
    budget.spend(costs.REPAIR_SET_UP_PAIR * gates.meeting_count)
    repair, least = LayerRepair(gates, group.orbits, seed), max(gates.least_depth, depth_of(known))
    most_work = _MOST_MOVES_PER_NEW_GATE * np.count_nonzero(known < 0) * repair.move_seconds
    for depth in range(least, 2 * least + 2):
        for _ in range(_EXTENSIONS):
            attempt = budget.part(work=min(most_work, _ATTEMPT_SHARE * budget.work_left))
            found = repair.repaired(repair.start_around(known, depth), depth, attempt)
            if found is not None:
                return Layout(found, group, repair)
    return shallow_layout(gates, budget, seed)
