"""The decoder `elimination`, which is maximum likelihood where all faults are erasures.

Given the heralds, every sum of the erased faults is as likely as any other. So all logical classes
that can explain a shot are equally likely, and any solution of the linear system is a best one.

`ErasureSolver` solves that system, for other decoders too. Where the erased faults flip at most two
detectors each, union and find does it in nearly linear time (as peeling does: Delfosse and Zémor,
arXiv:1703.01517). Any other model takes Gaussian elimination.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.gf2 import ONE, flip_bit
from qeckit.algebra.sparse import SparseRows, starts_of
from qeckit.decoders import costs
from qeckit.decoders.protocol import (
    Cost,
    Entry,
    Options,
    checked_shots,
    checkpoint,
)
from qeckit.faults.arrays import once_per_model
from qeckit.faults.heralds import Heralds, heralds_of, spanning_rows
from qeckit.faults.model import FaultModel
from qeckit.support.compilation import Array, inlined, int64, kernel, lowest_bit

# A kernel returns to Python after about this many operations on words, a tenth of a second.
_STEPS_PER_CALL = 10**8
_NONE = np.uint64(0)


class _Layout(NamedTuple):
    """Packed masks of the heralds and the watched detectors, and what each bit of a shot means.

    The herald at bit b allows the faults starts[b] up to starts[b + 1]. Any other detector is
    numbers[b] of the blind model.
    """

    heralds: Array
    watched: Array
    starts: Array
    numbers: Array


class _Forest(NamedTuple):
    """Node 0 is the boundary, and node d + 1 is detector d. No node comes before its parent.

    paths[n] is the observables of erased edges that lead from n to its parent, and 0 at a root.
    """

    parents: Array
    paths: Array
    parities: Array


@inlined
def _find_root(forest: _Forest, node: Any) -> tuple[Any, Any]:
    """A node's root, and the observables on the path to it. The path is halved on the way."""
    observables = _NONE
    while True:
        parent = forest.parents[node]
        above, path = forest.parents[parent], forest.paths[node] ^ forest.paths[parent]
        forest.parents[node], forest.paths[node] = above, path
        observables ^= path
        node = above
        if forest.parents[node] == node:
            return node, observables


@inlined
def _union(forest: _Forest, ends: Array, observables: Array, edge: Any) -> None:
    first, to_first = _find_root(forest, ends[edge, 0])
    second, to_second = _find_root(forest, ends[edge, 1])
    # An edge that closes a cycle writes a root's own values again, which needs no branch.
    child, path = max(first, second), to_first ^ to_second ^ observables[edge]
    forest.parents[child] = min(first, second)
    forest.paths[child] = path * np.uint64(first != second)


@inlined
def _pair_events_with_roots(layout: _Layout, forest: _Forest, shot: Array) -> Any:
    """The observables of the paths from all events to their roots. Each root keeps a parity."""
    for node in range(len(forest.parents)):
        parent = forest.parents[node]
        forest.paths[node] ^= forest.paths[parent]
        forest.parents[node] = forest.parents[parent]
    observables = _NONE
    for word in range(len(shot)):
        events = shot[word] & layout.watched[word]
        while events:
            event = layout.numbers[np.uint64(64 * word + lowest_bit(events))] + ONE
            observables ^= forest.paths[event]
            forest.parities[forest.parents[event]] ^= 1
            events &= events - ONE
    return observables


@kernel
def _solve_on_graph(
    layout: _Layout,
    ends: Array,
    observables: Array,
    forest: _Forest,
    shots: Array,
    flips: Array,
    is_explained: Array,
) -> None:
    for shot in range(len(shots)):
        for node in range(len(forest.parents)):
            forest.parents[node], forest.paths[node], forest.parities[node] = node, 0, 0
        for word in range(shots.shape[1]):
            fired = shots[shot, word] & layout.heralds[word]
            while fired:
                herald = np.uint64(64 * word + lowest_bit(fired))
                for edge in range(layout.starts[herald], layout.starts[herald + ONE]):
                    _union(forest, ends, observables, edge)
                fired &= fired - ONE
        flips[shot, 0] = _pair_events_with_roots(layout, forest, shots[shot])
        forest.parities[0], odd = 0, 0
        for node in range(len(forest.parities)):
            odd |= forest.parities[node]
        is_explained[shot] = not odd


@inlined
def _reduce(rows: Array, pivot_rows: Array, row: int, detector_words: int) -> int:
    """Add earlier rows until the lowest detector is no row's pivot. Returns it, or −1."""
    for word in range(detector_words):
        while rows[row, word]:
            detector = int64(64 * word + lowest_bit(rows[row, word]))
            if pivot_rows[detector] < 0:
                return detector
            target, source = rows[row, word:], rows[pivot_rows[detector], word:]
            gf2.add_row(target, source)
    return -1


@kernel
def _solve_by_elimination(
    layout: _Layout,
    starts: Array,
    columns: Array,
    rows: Array,
    pivot_rows: Array,
    shots: Array,
    flips: Array,
    is_explained: Array,
) -> None:
    """Rows have whole words of detectors, then observables. Row pivot_rows[d] has the pivot d."""
    detector_words = rows.shape[1] - flips.shape[1]
    for shot in range(len(shots)):
        pivot_rows[:] = -1
        rank = int64(0)
        for word in range(shots.shape[1]):
            fired = shots[shot, word] & layout.heralds[word]
            while fired:
                herald = 64 * word + lowest_bit(fired)
                for fault in range(layout.starts[herald], layout.starts[herald + 1]):
                    rows[rank, :] = 0
                    for column in columns[starts[fault] : starts[fault + ONE]]:
                        flip_bit(rows[rank], column)
                    pivot = _reduce(rows, pivot_rows, rank, detector_words)
                    if pivot >= 0:
                        pivot_rows[pivot] = rank
                        rank += 1
                fired &= fired - ONE
        rows[rank, :] = 0
        for word in range(shots.shape[1]):
            events = shots[shot, word] & layout.watched[word]
            while events:
                flip_bit(rows[rank], int64(layout.numbers[64 * word + lowest_bit(events)]))
                events &= events - ONE
        is_explained[shot] = _reduce(rows, pivot_rows, rank, detector_words) < 0
        for word in range(flips.shape[1]):
            flips[shot, word] = rows[rank, detector_words + word]


def _fits_a_graph(detectors: SparseRows, observables: int) -> bool:
    """Whether union and find can take faults that flip these detectors."""
    return bool(detectors.weights.max(initial=0) <= 2) and 0 < observables <= 64


class ErasureSolver:
    """A shot has these `heralds`, and these `others` as its detectors.

    Row i of `faults` has some of the others and then observables, and the herald owners[i] allows
    it. The owners rise. Only the `watched` among the others need to be explained.
    """

    def __init__(
        self, heralds: Array, others: Array, owners: Array, faults: SparseRows, watched: Array
    ) -> None:
        self._detectors, self._observables = len(others), faults.width - len(others)
        size = len(heralds) + self._detectors
        numbers = np.zeros(size, np.uint32)
        numbers[others] = np.arange(self._detectors)
        masks = SparseRows.from_lists([heralds, others[watched]], size).to_packed()
        starts = starts_of(np.bincount(heralds[owners], minlength=size))
        self._layout = _Layout(masks[0], masks[1], starts.astype(np.uint64), numbers)
        detectors = faults.take_columns(np.arange(self._detectors))
        observables = faults.take_columns(np.arange(self._detectors, faults.width))
        self._is_graph = _fits_a_graph(detectors, self._observables)
        words = gf2.word_count(self._detectors)
        if self._is_graph:
            self._ends = np.zeros((faults.height, 2), np.uint32)
            sides = np.arange(len(detectors.indices)) - detectors.starts[detectors.owners]
            self._ends[detectors.owners, sides] = detectors.indices + 1
            self._edge_observables = observables.to_packed().ravel()
            self.steps = 1 + size + faults.height
        else:
            self._faults = detectors._replace(width=64 * words).beside(observables)
            # A typical number of additions of a row, which grows with the fill.
            self.steps = 1 + size + faults.height * words * (4 + words)

    def solve(self, shots: Array) -> tuple[Array, Array]:
        """Each shot's packed observables, and whether the allowed faults explain its events."""
        rows, is_explained = gf2.from_bytes(shots), np.empty(len(shots), bool)
        flips, size = gf2.zeros(len(shots), self._observables), 1 + _STEPS_PER_CALL // self.steps
        for first in range(0, len(shots), size):
            checkpoint()
            self._solve(*(array[first : first + size] for array in (rows, flips, is_explained)))
        return flips.view(np.uint8)[:, : (self._observables + 7) // 8], is_explained

    def _solve(self, *batch: Array) -> None:
        nodes = self._detectors + 1
        if self._is_graph:
            forest = _Forest(*(np.zeros(nodes, kind) for kind in (np.uint32, np.uint64, np.uint8)))
            _solve_on_graph(self._layout, self._ends, self._edge_observables, forest, *batch)
        else:
            starts, columns, width = self._faults
            rows, pivot_rows = gf2.zeros(nodes, width), np.empty(nodes, np.int64)
            _solve_by_elimination(self._layout, starts, columns, rows, pivot_rows, *batch)


# Outcomes count as equally likely if they differ only by the rounding of a file's digits.
_ROUNDING = 1e-4


def _generators(heralds: Heralds) -> tuple[Array, Array] | None:
    """Heralds, each with the low-weight symptoms that span its own, if it has those at random."""
    if heralds.unheralded.any():
        return None
    symptoms, outcomes = heralds.blind.symptoms, heralds.outcomes
    keys = heralds.owners[outcomes] * symptoms.height + heralds.blind.outcome_symptoms[outcomes]
    keys, merged = np.unique(keys, return_inverse=True)
    owners, own = np.divmod(keys, symptoms.height)
    sizes = np.bincount(owners)
    if not np.allclose(np.bincount(merged, heralds.given[outcomes]) * sizes[owners], 1, _ROUNDING):
        return None
    detectors = symptoms.take_columns(np.arange(len(heralds.others)))
    chosen = spanning_rows(owners, symptoms.take_rows(own), detectors.weights[own])
    if (2 ** np.bincount(owners[chosen], minlength=len(sizes)) != sizes).any():
        return None
    return owners[chosen], own[chosen]


@once_per_model
def _generators_of(model: FaultModel) -> tuple[Array, Array] | None:
    heralds = heralds_of(model)
    return None if heralds is None else _generators(heralds)


def erasures_alone(model: FaultModel) -> str | None:
    """None if every fault has a herald and leaves a random state, or else what is needed."""
    if _generators_of(model) is not None:
        return None
    return (
        "every fault to be a heralded erasure, and this experiment has others. Use the decoder "
        "'relay', or 'auto' to have one chosen."
    )


def elimination_cost(model: FaultModel, _: Options) -> Cost:
    """Unless the faults form a graph, the memory includes a square matrix of bits."""
    heralds, generators = heralds_of(model), _generators_of(model)
    assert heralds is not None and generators is not None
    entries, count = len(model.symptoms.indices), len(heralds.others)
    faults = heralds.blind.symptoms.take_rows(generators[1]).take_columns(np.arange(count))
    is_graph = _fits_a_graph(faults, model.num_observables)
    matrix = 0 if is_graph else count * (count + model.num_observables) // 8
    return Cost(
        costs.ELIMINATION_BUILD_ENTRY * entries, costs.ELIMINATION_ENTRY_BYTES * entries + matrix
    )


class EliminationDecoder:
    """Solves for the erased faults, shot by shot."""

    name, revision = "elimination", 1

    def __init__(self, model: FaultModel, options: Options) -> None:
        heralds, generators = heralds_of(model), _generators_of(model)
        assert heralds is not None and generators is not None
        owners, symptoms = generators
        faults, watched = heralds.blind.symptoms.take_rows(symptoms), np.arange(len(heralds.others))
        self._solver = ErasureSolver(heralds.detectors, heralds.others, owners, faults, watched)
        self._num_detectors, self.options = model.num_detectors, options
        self.seconds = costs.ELIMINATION_STEP * self._solver.steps

    def decode(self, detectors: Array) -> Array:
        """The observables of some erased faults that explain each shot."""
        shots = checked_shots(detectors, self._num_detectors)
        return np.ascontiguousarray(self._solver.solve(shots)[0])


ENTRIES = [Entry("elimination", EliminationDecoder, elimination_cost, needs=(erasures_alone,))]
