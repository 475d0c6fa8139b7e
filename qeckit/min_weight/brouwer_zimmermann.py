"""The Brouwer–Zimmermann algorithm, over sites that hold one bit or one Pauli.

The sets with no syndrome form a linear code. Put its generator matrix in systematic form on
several sets of sites, disjoint but for a `deficit` of sites that each must borrow. Once all words
on at most t of a matrix's sites are listed, any other word uses t + 1 - deficit of its own sites.
These add up to a lower bound (Grassl, "Searching for linear codes with large minimum distance").
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.sparse import starts_of
from qeckit.min_weight import costs
from qeckit.min_weight.problem import Bracket
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array, inlined, int64, is_raised, kernel, popcount

_MOST_BITS = 1500
# The bound rises fastest with disjoint information sets, so several orders of the sites are tried.
_SHUFFLES, _MOST_FORMS = 7, 16
_BLOCK = 1024


class _Words(NamedTuple):
    """Words are `width` words of X bits, as many of Z bits, and then the effect.

    `symbols` holds the non-zero words of each site in turn, and symbol i may be followed by those
    from next_symbol[i] on. Column j of `tails` is a sum of the last one or two symbols of a word;
    those from tail_starts[i] on use no symbol before i.
    """

    width: int
    symbols: Array
    next_symbol: Array
    tails: Array
    tail_starts: Array


@inlined
def _least_start_weight(words: _Words, head: Array, first: int, last: int) -> int:
    """The least weight, on the first 64 sites, of the head plus a tail. This loop vectorises."""
    x, z = words.tails[0, first:last], words.tails[words.width, first:last]
    head_x, head_z, least = head[0], head[words.width], 64
    for tail in range(len(x)):
        least = min(least, popcount((x[tail] ^ head_x) | (z[tail] ^ head_z)))
    return least


@inlined
def _weigh(words: _Words, head: Array, first: int, weights: Array) -> None:
    weights[:] = 0
    for word in range(words.width):
        x, z = words.tails[word, first:], words.tails[words.width + word, first:]
        head_x, head_z = head[word], head[words.width + word]
        for tail in range(len(weights)):
            weights[tail] += popcount((x[tail] ^ head_x) | (z[tail] ^ head_z))


@inlined
def _scan_tails(
    words: _Words, head: Array, start: int, weights: Array, best: Array, below: int
) -> int:
    """Keep in `best` the word of lowest weight, under `below`, that has an effect."""
    total = words.tails.shape[1]
    for first in range(start, total, len(weights)):
        block = weights[: total - first]
        if _least_start_weight(words, head, first, first + len(block)) >= below:
            continue
        _weigh(words, head, first, block)
        for tail in range(len(block)):
            if block[tail] >= below:
                continue
            effect = np.uint64(0)
            for word in range(2 * words.width, len(head)):
                effect |= head[word] ^ words.tails[word, first + tail]
            if effect:
                below = block[tail]
                for word in range(len(head)):
                    best[word] = head[word] ^ words.tails[word, first + tail]
    return below


@kernel
def _enumerate(
    words: _Words, sums: Array, cursors: Array, weights: Array, best: Array, below: int, stop: Array
) -> int:
    """Add len(sums) - 1 more symbols, from cursors[0] on, and then a tail, to the word sums[0]."""
    depth, deepest = int64(0), len(sums) - 1
    while depth >= 0 and not is_raised(stop):
        symbol = cursors[depth]
        if depth == deepest:
            below = _scan_tails(words, sums[depth], words.tail_starts[symbol], weights, best, below)
        if depth == deepest or symbol == len(words.symbols):
            depth -= 1
            continue
        cursors[depth], cursors[depth + 1] = symbol + 1, words.next_symbol[symbol]
        for word in range(sums.shape[1]):
            sums[depth + 1, word] = sums[depth, word] ^ words.symbols[symbol, word]
        depth += 1
    return below


@dataclass
class _Matrix:
    """A systematic form, whose words on up to `level` sites have been listed."""

    symbols: Array
    site_sizes: list[int]
    deficit: int
    level: int = 0

    @cached_property
    def counts(self) -> list[float]:
        """The number of words on each number of sites."""
        counts = np.ones(1)
        for size in self.site_sizes:
            counts = np.minimum(np.convolve(counts, [1, size]), 1e100)
        return list(counts.tolist())

    def words(self, width: int, pairs: bool) -> _Words:
        following = np.repeat(np.cumsum(self.site_sizes), self.site_sizes)
        tails, lengths = self.symbols, np.ones(len(following), np.int64)
        if pairs:
            first, second = np.nonzero(following[:, None] <= np.arange(len(following)))
            tails, lengths = tails[first] ^ tails[second], len(following) - following
        return _Words(width, self.symbols, following, tails.T.copy(), starts_of(lengths))


class BrouwerZimmermann:
    """Suits dense problems with few logical operators and a large weight."""

    name = "Brouwer–Zimmermann"

    def __init__(self, bracket: Bracket, budget: Budget) -> None:
        self._bracket, self._budget = bracket, budget
        problem = bracket.problem
        self._sites = problem.size // problem.options
        self._width = gf2.word_count(self._sites)
        self._planes = min(problem.options, 2)

    @cached_property
    def _matrices(self) -> list[_Matrix]:
        problem, width = self._bracket.problem, self._width
        faults = np.concatenate(
            [problem.options * np.arange(self._sites) + plane for plane in range(self._planes)]
        )
        basis = gf2.null_space(problem.checks.take_columns(faults).to_packed(), len(faults))
        bits = np.zeros((len(basis), 2 * self._sites), np.uint8)
        bits[:, : len(faults)] = gf2.unpack(basis, len(faults))
        halves = map(gf2.pack, np.hsplit(bits, 2))
        generator = np.hstack([*halves, gf2.multiply(basis, problem.packed_effects[faults])])
        rng = np.random.default_rng(0)
        orders = [np.arange(self._sites), *(rng.permutation(self._sites) for _ in range(_SHUFFLES))]
        attempts = [self._systematic_forms(generator, order, width) for order in orders]
        return min(
            attempts, key=lambda forms: [(it.deficit, len(it.site_sizes)) for it in forms[:2]][::-1]
        )

    def _systematic_forms(self, generator: Array, order: Array, width: int) -> list[_Matrix]:
        fresh = np.ones(self._sites, bool)
        forms: list[_Matrix] = []
        while len(generator) and len(forms) < _MOST_FORMS:
            matrix, pivots = generator.copy(), np.empty(len(generator), np.int64)
            sites = order[np.argsort(~fresh[order], kind="stable")]
            columns = np.add.outer(sites, 64 * width * np.arange(self._planes)).ravel()
            gf2.eliminate(matrix, columns, 0, pivots)
            used, firsts, counts = np.unique(
                pivots % (64 * width), return_index=True, return_counts=True
            )
            if not fresh[used].any():
                break
            symbols = []
            for first, count in zip(firsts, counts, strict=True):
                rows = matrix[first : first + count]
                symbols += [*rows, rows[0] ^ rows[1]] if count == 2 else [rows[0]]
            forms.append(
                _Matrix(np.array(symbols), (2**counts - 1).tolist(), int((~fresh[used]).sum()))
            )
            fresh[used] = False
        return forms

    def _bound(self, levels: list[int]) -> float:
        pairs = list(zip(self._matrices, levels, strict=True))
        if not pairs or any(level >= len(matrix.site_sizes) for matrix, level in pairs):
            return math.inf
        return sum(max(0, level + 1 - matrix.deficit) for matrix, level in pairs)

    def _steps(self, weight: int) -> tuple[float, list[int]]:
        """The number of words, and the levels, that push the bound past a weight most cheaply."""
        levels, total = [matrix.level for matrix in self._matrices], 0.0
        while self._bound(levels) <= weight:
            choices = []
            for index, (matrix, level) in enumerate(zip(self._matrices, levels, strict=True)):
                goal = max(level + 1, matrix.deficit)
                choices.append((sum(matrix.counts[level + 1 : goal + 1]), index, goal))
            words, index, levels[index] = min(choices)
            total += words
        return total, levels

    def cost(self, weight: int) -> float:
        """The nominal seconds to list the words that rule out this weight."""
        problem = self._bracket.problem
        row_bytes = 8 * (2 * self._width + problem.packed_effects.shape[1])
        if (
            self._planes * self._sites > _MOST_BITS
            or 2 * problem.size**2 * row_bytes > self._budget.memory
        ):
            return math.inf
        words = self._steps(weight)[0]
        return (
            costs.BROUWER_ZIMMERMANN_SET_UP + words * costs.BROUWER_ZIMMERMANN_WORD * self._width**2
        )

    def rule_out(self, weight: int, budget: Budget) -> None:
        """List words until the bound passes this weight, or meets the upper bound."""
        self._budget = budget  # a search may be resumed under another budget
        for matrix, goal in zip(self._matrices, self._steps(weight)[1], strict=True):
            while matrix.level < goal:
                if self._list_level(matrix, matrix.level + 1):
                    return
                matrix.level += 1
        bound = self._bound([matrix.level for matrix in self._matrices])
        self._bracket.raise_lower(int(min(bound, self._bracket.problem.size + 1)))

    def _list_level(self, matrix: _Matrix, level: int) -> bool:
        """List the words on exactly this many sites, unless the bracket closes on the way."""
        words, bracket = matrix.words(self._width, pairs=level > 1), self._bracket
        # The first symbols are fixed here, to make tasks for the workers.
        fixed = min(max(level - 2, 0), int(math.log10(1 + matrix.counts[level] / 1e5) / 2), 2)
        found: list[tuple[int, Array]] = [(int(min(bracket.upper, self._sites + 1)), np.zeros(0))]

        def search(symbols: tuple[int, ...]) -> bool | None:
            free, size = max(level - 2, 0) - fixed, words.symbols.shape[1]
            sums, cursors = np.zeros((free + 1, size), np.uint64), np.zeros(free + 16, np.int64)
            sums[0] = np.bitwise_xor.reduce(words.symbols[list(symbols)], axis=0)
            cursors[0] = words.next_symbol[symbols[-1]] if symbols else 0
            best, below = np.zeros(size, np.uint64), min(weight for weight, _ in found)
            weights = np.zeros(_BLOCK, np.int64)
            weight = _enumerate(words, sums, cursors, weights, best, below, self._budget.stop)
            if weight < below:
                found.append((weight, best))
            return True if weight <= bracket.lower else None

        starts = itertools.combinations(range(len(words.symbols)), fixed)
        tasks = (task for task in starts if fixed < 2 or task[1] >= words.next_symbol[task[0]])
        try:
            return bool(self._budget.first_answer(search, tasks))
        finally:
            for _, word in found[1:]:
                bracket.offer(self._faults(word))

    def _faults(self, word: Array) -> Array:
        x, z = gf2.unpack(word[: 2 * self._width].reshape(2, -1), self._sites).astype(np.int64)
        sites = np.flatnonzero(x | z)
        return np.asarray(self._bracket.problem.options * sites + (x + 2 * z)[sites] - 1)
