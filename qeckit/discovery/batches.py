"""Candidates of one length that are screened together, and the contenders that are left."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from qeckit.algebra.components import join_rows
from qeckit.analysis.error_problems import error_types
from qeckit.codes.polynomial_codes import code_by_content
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of
from qeckit.discovery.groups import group_table
from qeckit.discovery.kernels import screen_cyclic, screen_two_block
from qeckit.min_weight.engine import walk_down_to
from qeckit.min_weight.problem import ERRORS
from qeckit.min_weight.screening import scratch_for
from qeckit.support.budget import CountedBudget
from qeckit.support.compilation import Array

# A walk meets a given operator of weight w about once in 2^w / w information sets, and each has n/2
# translations. It is given this many steps for each such set, within limits.
_STEPS_PER_SET, _FEWEST_STEPS, _MOST_STEPS = 100, 60, 60_000
# The kernels cannot be interrupted, so each call gets about so many steps in the worst case.
_STEPS_PER_CALL = 2_000_000
# For a code that has no known form: the nominal seconds of its walk, for each qubit.
_WALK_SECONDS_PER_QUBIT, _WALK_BYTES = 3e-5, 500 * 10**6


class Contender(NamedTuple):
    """A candidate whose distance is at most `upper`. Without a `code`, its name gives one."""

    name: str
    k: int
    upper: int
    code: StabilizerCode | None = None

    def built(self) -> StabilizerCode:
        """The code itself."""
        return self.code or code_by_content(self.name)


class Batch(Protocol):
    """Some candidates with the same n."""

    @property
    def size(self) -> int:
        """Their number."""
        ...

    def contenders(self, needed: Array, checkpoint: Callable[[], None]) -> list[Contender]:
        """Those that may have a distance of at least needed[k]. It calls `checkpoint` often."""
        ...


def _screened(
    count: int,
    needed: Array,
    run: Callable[[slice, Array, Array], None],
    checkpoint: Callable[[], None],
) -> list[tuple[int, int, int]]:
    """The number, k and upper bound of each candidate that is left."""
    n, found = len(needed) - 1, np.zeros((count, 2), np.int64)
    weights = np.where(needed > n, 1, np.minimum(needed, 60))
    steps = np.clip(_STEPS_PER_SET * 2.0**weights / (weights * n), _FEWEST_STEPS, _MOST_STEPS)
    stride = 1 + int(_STEPS_PER_CALL / (steps.max() + n * n / 16))
    for start in range(0, count, stride):
        checkpoint()
        run(part := slice(start, start + stride), steps.astype(np.int64), found[part])
    return [(index, k, upper) for index, (k, upper) in enumerate(found.tolist()) if k]


class TwoBlockBatch(NamedTuple):
    """Each candidate has a row of `firsts` for the terms of A, and one of `seconds` for B."""

    group: str
    firsts: Array
    seconds: Array

    @property
    def size(self) -> int:
        """The number of candidates."""
        return len(self.firsts)

    def contenders(self, needed: Array, checkpoint: Callable[[], None]) -> list[Contender]:
        """On a product of one or two cyclic groups, they are named as bicycle codes."""
        group = group_table(self.group)
        work = scratch_for(group.order, group.order, 2 * group.order, seed=0)

        def run(part: slice, steps: Array, found: Array) -> None:
            sums = self.firsts[part], self.seconds[part]
            screen_two_block(group.table, *sums, group.is_abelian, needed, steps, work, found)

        is_bicycle = group.is_abelian and self.group.count("x") < 2
        start, contenders = f"{'bicycle' if is_bicycle else 'two-block'}:{self.group}", []
        for index, k, upper in _screened(self.size, needed, run, checkpoint):
            a, b = (group.polynomial(it[index].tolist()) for it in (self.firsts, self.seconds))
            contenders.append(Contender(f"{start}:{a}:{b}", k, upper))
        return contenders


class CyclicBatch(NamedTuple):
    """Each candidate has a row of `supports`, and one of `paulis` as places in ERRORS."""

    supports: Array
    paulis: Array

    @property
    def size(self) -> int:
        """The number of candidates."""
        return len(self.supports)

    def contenders(self, needed: Array, checkpoint: Callable[[], None]) -> list[Contender]:
        """Most of the candidates do not commute with their shifts."""
        n = len(needed) - 1
        work, contenders = scratch_for(n, 2 * n, 3 * n, seed=0), []

        def run(part: slice, steps: Array, found: Array) -> None:
            screen_cyclic(self.supports[part], self.paulis[part], needed, steps, work, found)

        for index, k, upper in _screened(self.size, needed, run, checkpoint):
            letters = np.full(n, "I")
            letters[self.supports[index]] = [ERRORS[it] for it in self.paulis[index]]
            contenders.append(Contender("cyclic:" + "".join(letters), k, upper))
        return contenders


class GivenBatch(NamedTuple):
    """Codes of the user's own, each under a name that gives it again."""

    codes: dict[str, StabilizerCode]

    @property
    def size(self) -> int:
        """The number of candidates."""
        return len(self.codes)

    def contenders(self, needed: Array, checkpoint: Callable[[], None]) -> list[Contender]:
        """A disconnected one is passed over."""
        contenders = []
        for name, code in self.codes.items():
            checkpoint()
            if needed[code.k] <= code.n and _is_connected(code):
                upper = _upper_bound(code, int(needed[code.k]))
                if upper >= needed[code.k]:
                    contenders.append(Contender(name, code.k, upper, code))
        return contenders


def _is_connected(code: StabilizerCode) -> bool:
    rows = rows_of(code)
    both = rows.x.beside(rows.z)
    labels = np.arange(code.n)
    return not join_rows(labels, both._replace(indices=both.indices % code.n)).any()


def _upper_bound(code: StabilizerCode, needed: int) -> int:
    logicals, upper = code.logical_x + code.logical_z, code.n
    with CountedBudget("Screening", 1e9, _WALK_BYTES) as budget:
        for search in error_types(code, logicals, logicals):
            if upper >= needed:
                walk_down_to(search.bracket, needed - 1, _WALK_SECONDS_PER_QUBIT * code.n, budget)
                upper = int(min(upper, search.bracket.upper))
    if budget.interrupted:
        raise KeyboardInterrupt
    return upper
