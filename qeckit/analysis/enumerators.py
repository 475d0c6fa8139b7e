"""Weight enumerators."""

from __future__ import annotations

import numpy as np

from qeckit.algebra.gf2 import add_row
from qeckit.codes.stabilizer_code import StabilizerCode, reduction_of
from qeckit.compilation import Array, is_raised, kernel, lowest_bit, popcount
from qeckit.errors import QecKitError
from qeckit.search.budget import Budget

# The most 64-qubit words to go through, which takes about a minute.
MAX_WORDS = 2**37
_TAIL_BITS, _TASK_BITS = 9, 16


@kernel
def _count_weights(
    head: Array, rows: Array, tails: Array, weights: Array, counts: Array, stop: Array
) -> None:
    """Count head + (a sum of rows, in Gray code order) + (a column of tails) by weight."""
    width = len(head) // 2
    for step in range(1 << len(rows)):
        if is_raised(stop):
            return
        if step:
            add_row(head, rows[lowest_bit(np.uint64(step))])
        weights[:] = 0
        for word in range(width):
            x, z, head_x, head_z = tails[word], tails[width + word], head[word], head[width + word]
            for tail in range(len(weights)):
                weights[tail] += popcount((x[tail] ^ head_x) | (z[tail] ^ head_z))
        # Four histograms, so that one increment need not wait for the one before.
        for tail in range(len(weights)):
            counts[np.uint64(4 * weights[tail] + (tail & 3))] += 1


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
    """A and B: how many stabilizers, and how many normalizer elements, have each weight 0 to n.

    The stabilizer is never the larger group, so it is listed and the MacWilliams identity gives B.

    >>> weight_enumerators(StabilizerCode(["XXXX", "ZZZZ"]))
    ([1, 0, 0, 0, 3], [1, 0, 18, 24, 21])
    """
    reduction = reduction_of(code)
    most = (MAX_WORDS // reduction.x.shape[1]).bit_length() - 1
    if code.rank > most:
        raise QecKitError(
            f"The enumerators need a pass over 2^{code.rank} stabilizers, and the limit at this "
            f"length is 2^{most}. Leave them out, or use a code with n - k at most {most}."
        )
    rows = np.hstack([reduction.x, reduction.z])
    inner, middle, outer = np.split(rows, [_TAIL_BITS, _TAIL_BITS + _TASK_BITS])
    tails, heads = _sums(inner).T.copy(), _sums(outer)
    parts: list[Array] = []

    def count(head: Array) -> None:
        counts, weights = np.zeros(4 * code.n + 4, np.int64), np.zeros(tails.shape[1], np.int64)
        _count_weights(head.copy(), middle, tails, weights, counts, budget.stop)
        parts.append(counts)
        budget.status = f"{len(parts) / len(heads):.0%}"

    with Budget("Weight enumerators", None, workers) as budget:
        budget.first_answer(count, heads)
    if budget.interrupted:
        raise KeyboardInterrupt
    a = np.sum(parts, axis=0).reshape(-1, 4).sum(axis=1).tolist()
    return a, _macwilliams(a)
