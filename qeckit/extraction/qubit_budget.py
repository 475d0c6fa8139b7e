"""Fitting a round into a number of qubits, by a search for the best way to reuse its ancillas."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from qeckit.codes.code import CodeBlock
from qeckit.extraction.ancilla_pool import Plan, PooledRound
from qeckit.extraction.ancilla_rounds import FlagExtraction, ScheduledExtraction, ShorExtraction
from qeckit.extraction.checks import WrittenSchedule, disjoint_groups_first
from qeckit.extraction.strategy import Extraction, Round
from qeckit.support.errors import QecKitError, check_integer
from qeckit.support.progress import Progress

# The work is counted in gates placed. Changing these numbers can change a circuit.
_WORK, _FEWEST_PLANS, _MOST_STEPS = 40_000, 6, 200
# A slow readout costs about as much as this many more layers of gates.
_SLOW_READOUT_LAYERS = 4


def fewest_ancillas(style: str, heaviest: int) -> int:
    """What one check of the heaviest weight needs at a time. A cat's verifier is reused too."""
    if style == "shor" and heaviest > 1:
        return heaviest + 1
    return 2 if "flag" in style else 1


def least_qubits(extraction: ScheduledExtraction) -> int:
    """The smallest budget that it can be fitted into."""
    checks = extraction.checks
    if not checks.paulis:
        return checks.n
    lacks_flags = isinstance(extraction, FlagExtraction) and not any(extraction.flagged)
    heaviest = max(check.weight for check in checks.paulis)
    return checks.n + fewest_ancillas("bare" if lacks_flags else extraction.style, heaviest)


def _own_ancillas(extraction: ScheduledExtraction) -> int:
    paulis = extraction.checks.paulis
    if isinstance(extraction, ShorExtraction):
        return sum(max(1, 2 * check.weight - 1) for check in paulis)
    return len(paulis) + (len(extraction.groups) if isinstance(extraction, FlagExtraction) else 0)


class ReusedAncillas(Extraction):
    """A scheduled strategy on fewer ancillas. Its schedule gives it again under the same budget."""

    reuses_ancillas = True

    def __init__(self, whole: ScheduledExtraction, pooled: PooledRound) -> None:
        self.style, self._whole, self._pooled = whole.style, whole, pooled

    def round_on(self, block: CodeBlock, first_ancilla: int) -> Round:
        return self._pooled.round_on(block, first_ancilla)

    def written_schedule(self) -> WrittenSchedule:
        return self._whole.written_schedule()


@dataclass(frozen=True)
class QubitBudget:
    """The most qubits, data included. Where readout is slow, few layers should have one.

    Checks that need not commute come with the `sequence` in which they must be measured.
    """

    qubits: int
    has_slow_readout: bool = False
    sequence: tuple[int, ...] | None = None

    @staticmethod
    def of(
        max_qubits: object, has_slow_readout: bool = False, sequence: Sequence[int] | None = None
    ) -> QubitBudget:
        """From the user's number."""
        qubits = check_integer("`max_qubits`", max_qubits)
        return QubitBudget(qubits, has_slow_readout, None if sequence is None else tuple(sequence))

    def require(self, extraction: ScheduledExtraction, name: str) -> None:
        """Refuse a budget that is too small for this strategy on the code with this name."""
        if self.qubits >= (least := least_qubits(extraction)):
            return
        n, remedy = extraction.checks.n, ""
        if self.qubits > n:
            remedy = ", or use `extraction='auto'`"
        raise QecKitError(
            f"`max_qubits` is {self.qubits}, and {name} with {extraction.style} extraction needs "
            f"at least {least} qubits, of which {n} hold the data. Give {least} or more{remedy}."
        )

    def fit(self, extraction: ScheduledExtraction, name: str = "the code") -> Extraction:
        """The strategy itself if it fits, and else the shallowest reuse of ancillas found."""
        self.require(extraction, name)
        size = self.qubits - extraction.checks.n
        if _own_ancillas(extraction) <= size:
            return extraction
        with Progress("Reusing ancillas") as progress:
            return ReusedAncillas(extraction, self._search(extraction, size, progress))

    def _cost(self, pooled: PooledRound) -> int:
        slow = _SLOW_READOUT_LAYERS * pooled.readout_layers if self.has_slow_readout else 0
        return len(pooled.layers) + slow

    def _search(
        self, extraction: ScheduledExtraction, size: int, progress: Progress
    ) -> PooledRound:
        """The best of a few plans, whose sequence then takes each change that is no worse."""
        gates = 1 + sum(check.weight for check in extraction.checks.paulis)
        tries = max(_FEWEST_PLANS, _WORK // gates)
        flags = _flag_numbers(extraction)
        tried: list[tuple[Plan, PooledRound]] = []
        for plan in itertools.islice(self._first_plans(extraction), tries):
            progress.update(fraction=len(tried) / tries)
            tried.append((plan, PooledRound(extraction, size, plan)))
        plan, best = min(tried, key=lambda pair: self._cost(pair[1]))
        rng = random.Random(0)
        for step in range(min(tries - len(tried), _MOST_STEPS) if self.sequence is None else 0):
            progress.update(fraction=(len(tried) + step) / tries)
            runs = [list(run) for _, run in itertools.groupby(plan.sequence, flags.__getitem__)]
            moved = runs.pop(rng.randrange(len(runs)))
            runs.insert(rng.randrange(len(runs) + 1), moved)
            changed = plan._replace(sequence=list(itertools.chain(*runs)))
            if self._cost(other := PooledRound(extraction, size, changed)) <= self._cost(best):
                plan, best = changed, other
        return best

    def _first_plans(self, extraction: ScheduledExtraction) -> Iterator[Plan]:
        paulis = extraction.checks.paulis
        periods = [1]
        if self.has_slow_readout:
            # An ancilla is turned twice and read, and may meet a flag twice.
            life = max(check.weight for check in paulis) + 3
            life += 2 * isinstance(extraction, FlagExtraction)
            periods = [life, life + 1, life + 2, life + 4, 1, 2, 3, life // 2]
        if self.sequence is not None:
            yield from (Plan(self.sequence, period, False) for period in periods)
            return
        by_type = disjoint_groups_first(paulis)
        heavy_first = sorted(by_type, key=lambda index: -paulis[index].weight)
        flags = _flag_numbers(extraction)
        for period, order in itertools.product(periods, (by_type, heavy_first, range(len(paulis)))):
            together: dict[int, list[int]] = {}
            for check in order:
                together.setdefault(flags[check], []).append(check)
            sequence = list(itertools.chain(*together.values()))
            yield from (Plan(sequence, period, interleaves) for interleaves in (False, True))


def _flag_numbers(extraction: ScheduledExtraction) -> list[int]:
    """A number for each check, which is equal just for those that share a flag."""
    numbers = list(range(len(extraction.checks.paulis)))
    for group in extraction.groups if isinstance(extraction, FlagExtraction) else ():
        for check in group:
            numbers[check] = group[0]
    return numbers
