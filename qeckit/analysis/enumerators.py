"""Weight enumerators."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra.gf2 import add_row
from qeckit.codes.stabilizer_code import StabilizerCode, reduction_of
from qeckit.support.budget import Budget
from qeckit.support.compilation import (
    Array,
    inlined,
    int64,
    is_raised,
    kernel,
    lowest_bit,
    popcount,
)
from qeckit.support.errors import QecKitError

# The most 64-qubit words to go through, which takes about a minute.
MAX_WORDS = 2**37
_TAIL_BITS, _TASK_BITS = 9, 16


class _Harvest(NamedTuple):
    """Four histograms of weights, and room for the words of weight up to `max_weight`."""

    counts: Array
    max_weight: int
    words: Array


@inlined
def _keep_low_weight(
    head: Array, tails: Array, weights: Array, harvest: _Harvest, kept: int
) -> int:
    for tail in range(len(weights)):
        if weights[tail] <= harvest.max_weight:
            for word in range(len(head)):
                harvest.words[kept, word] = head[word] ^ tails[word, tail]
            kept += 1
    return kept


@kernel
def _go_through(
    head: Array, rows: Array, tails: Array, weights: Array, harvest: _Harvest, stop: Array
) -> int:
    """Weigh head + (a sum of rows, in Gray code order) + (a column of tails). Counts those kept."""
    width, kept = len(head) // 2, int64(0)
    for step in range(1 << len(rows)):
        if is_raised(stop):
            break
        if step:
            add_row(head, rows[lowest_bit(np.uint64(step))])
        weights[:] = 0
        for word in range(width):
            x, z, head_x, head_z = tails[word], tails[width + word], head[word], head[width + word]
            for tail in range(len(weights)):
                weights[tail] += popcount((x[tail] ^ head_x) | (z[tail] ^ head_z))
        if len(harvest.words):
            kept = _keep_low_weight(head, tails, weights, harvest, kept)
            continue
        # With four histograms, one increment need not wait for the one before.
        for tail in range(len(weights)):
            harvest.counts[np.uint64(4 * weights[tail] + (tail & 3))] += 1
    return kept


def _sums(rows: Array) -> Array:
    sums = np.zeros((1, rows.shape[1]), np.uint64)
    for row in rows:
        sums = np.vstack([sums, sums ^ row])
    return sums


def _macwilliams(a: list[int]) -> list[int]:
    """B from A, by the three-term recurrence of the quaternary Krawtchouk polynomials."""
    n = len(a) - 1
    totals = [0] * (n + 1)
    for weight, count in enumerate(a):
        before, value = 0, count
        for j in range(n + 1 if count else 0):
            totals[j] += value
            following = (3 * (n - j) + j - 4 * weight) * value - 3 * (n - j + 1) * before
            before, value = value, following // (j + 1)
    return [total // sum(a) for total in totals]


def weight_enumerators(
    code: StabilizerCode, *, workers: int | None = None
) -> tuple[list[int], list[int]]:
    """A and B: how many stabilizers, and how many normalizer elements, have each weight 0 to n."""
    reduction = reduction_of(code)
    most = (MAX_WORDS // reduction.x.shape[1]).bit_length() - 1
    if code.rank > most:
        raise QecKitError(
            f"The enumerators need a pass over 2^{code.rank} stabilizers, and the limit at this "
            f"length is 2^{most}. Leave them out, or use a code with n - k at most {most}."
        )
    with Budget("Weight enumerators", None, workers) as budget:
        a = stabilizer_weights(code, budget)
    if budget.interrupted:
        raise KeyboardInterrupt
    return a, _macwilliams(a)


def _harvests(
    code: StabilizerCode, budget: Budget, max_weight: int = 0, room: int = 0
) -> list[_Harvest]:
    reduction = reduction_of(code)
    rows = np.hstack([reduction.x, reduction.z])
    inner, middle, outer = np.split(rows, [_TAIL_BITS, _TAIL_BITS + _TASK_BITS])
    tails, heads = _sums(inner).T.copy(), _sums(outer)
    found: list[_Harvest] = []

    def work(head: Array) -> None:
        harvest = _Harvest(
            np.zeros(4 * code.n + 4, np.int64), max_weight, np.empty((room, len(head)), np.uint64)
        )
        weights = np.zeros(tails.shape[1], np.int64)
        kept = _go_through(head.copy(), middle, tails, weights, harvest, budget.stop)
        found.append(harvest._replace(words=harvest.words[:kept].copy()))
        budget.status = f"{len(found) / len(heads):.0%}"

    budget.first_answer(work, heads)
    return found


def stabilizer_weights(code: StabilizerCode, budget: Budget) -> list[int]:
    """The enumerator A."""
    counts = np.sum([harvest.counts for harvest in _harvests(code, budget)], axis=0)
    return list(counts.reshape(-1, 4).sum(axis=1).tolist())


def low_weight_stabilizers(
    code: StabilizerCode, a: list[int], max_weight: int, budget: Budget
) -> Array:
    """The packed stabilizers up to a weight, in a fixed order, given the code's enumerator."""
    harvests = _harvests(code, budget, max_weight, sum(a[: max_weight + 1]))
    words = np.vstack([harvest.words for harvest in harvests])
    return np.asarray(words[np.lexsort(words.T)])
