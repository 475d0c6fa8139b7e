"""Screening batches and proving contenders, on any number of workers.

The search of each length goes chunk by chunk. All batches of a chunk are screened against the same
best codes, and their contenders are then proven, the most promising first. So what is found does
not depend on the workers. A chunk that is cut short keeps its finished proofs, and is screened
again by the next run.
"""

from __future__ import annotations

import contextlib
import itertools
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from qeckit.analysis.distance import distance_within
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.collection.workers.jobs import Job, Workers
from qeckit.discovery.batches import Batch, Contender
from qeckit.discovery.front import FoundCode, Standing, Wanted, needed_distances, unbeaten
from qeckit.discovery.storage import SearchFile
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array, clock
from qeckit.support.progress import Progress

# A chunk has as many batches as came before it, within these limits.
_SMALLEST_CHUNK, _LARGEST_CHUNK = 2, 128
# One proof may take the first share of the time limit. Screening leaves the second share of what
# remains to the proofs, and a proof the third to report its bounds.
_PROOF_SHARE, _SHARE_FOR_PROOFS, _SHARE_FOR_BOUNDS = 0.25, 0.25, 0.1

Loader = Callable[[str], StabilizerCode]


class _Work:
    """What the workers share. The jobs bring all else."""

    def __init__(self) -> None:
        self.checkpoint: Callable[[], None] = lambda: None

    def warm_up(self) -> None:
        """There is nothing to build."""


class _WatchedBudget(Budget):
    """One thread, which ends when its job is given up."""

    def __init__(self, seconds: float, checkpoint: Callable[[], None]) -> None:
        super().__init__("Distance", seconds, workers=1)
        self._checkpoint = checkpoint

    def check(self) -> None:
        self._checkpoint()
        super().check()


def _screen(work: _Work, batch: Batch, needed: Array) -> tuple[int, list[Contender]]:
    return batch.size, batch.contenders(needed, work.checkpoint)


def _prove(work: _Work, contender: Contender, seconds: float) -> FoundCode:
    code = contender.built()
    found = distance_within(code, _WatchedBudget(seconds, work.checkpoint), each_type=False)
    if found.interrupted:
        raise KeyboardInterrupt
    return FoundCode(contender.name, code.n, code.k, found)


class Length:
    """The search at one n. A `request` names it in the file."""

    def __init__(self, n: int, request: dict[str, object], standing: Standing) -> None:
        self.n, self.request, self.standing = n, request, standing
        # The codes whose distance is open because the run was ending.
        self.hurried = set[str]()


class CodeSearcher:
    """`lengths` has what was found so far, also after Ctrl-C."""

    def __init__(
        self, wanted: Wanted, seconds: float, workers: Workers, file: SearchFile, progress: Progress
    ) -> None:
        self._wanted, self._workers, self._file, self._progress = wanted, workers, file, progress
        self._deadline, self._work = clock() + seconds, _Work()
        self._proof_seconds = min(_PROOF_SHARE * seconds, sys.float_info.max)
        self.lengths: dict[int, Length] = {}

    @property
    def _remaining(self) -> float:
        return self._deadline - clock()

    @property
    def is_out_of_time(self) -> bool:
        """Whether the time limit has passed."""
        return self._remaining <= 0

    def length(self, n: int, request: dict[str, object], load: Loader) -> Length:
        """The search at this n, from where the file has it. `load` gives a stored code again."""
        if n not in self.lengths:
            request = request | {"n": n} | self._wanted._asdict()
            self.lengths[n] = Length(n, request, self._file.standing(request))
            self._prove_again(self.lengths[n], load)
        return self.lengths[n]

    def _prove_again(self, length: Length, load: Loader) -> None:
        """The distances that an earlier run left open, if it allowed less time for a proof."""
        if length.standing.proof_seconds >= self._proof_seconds or not length.standing.has_doubt:
            return
        waiting = [it for it in length.standing.codes if not it.distance.exact]
        contenders = (Contender(it.name, it.k, it.distance.upper, load(it.name)) for it in waiting)
        jobs = (Job(_prove, (it, self._proof_seconds)) for it in contenders)
        for count, found in enumerate(self._results(jobs, self._deadline), 1):
            length.standing = length.standing.with_better_proof(found)
            if count == len(waiting):
                length.standing = length.standing._replace(proof_seconds=self._proof_seconds)
            self._file.save(length.request, length.standing)

    def run(self, sources: dict[Length, Iterator[Batch]]) -> None:
        """A chunk of each length in turn, until the batches or the time end."""
        rests = {
            length: itertools.islice(batches, length.standing.batches, None)
            for length, batches in sources.items()
        }
        while waiting := [it for it in rests if not it.standing.is_done]:
            for length in waiting:
                size = min(max(_SMALLEST_CHUNK, length.standing.batches), _LARGEST_CHUNK)
                if not self.run_chunk(length, itertools.islice(rests[length], size), size):
                    return

    def run_chunk(self, length: Length, batches: Iterator[Batch], size: int) -> bool:
        """Returns whether there was time for it. Fewer batches than `size` are the last."""
        needed = needed_distances(length.n, length.standing.known, self._wanted)
        issued, screened, contenders = list[Batch](), 0, list[Contender]()
        before = length.standing

        def jobs() -> Iterator[Job]:
            for batch in batches:
                issued.append(batch)
                yield Job(_screen, (batch, needed))

        source, deadline = jobs(), clock() + (1 - _SHARE_FOR_PROOFS) * self._remaining
        for count, found in self._results(source, deadline):
            screened, contenders = screened + 1, contenders + found
            length.standing = length.standing._replace(
                candidates=length.standing.candidates + count
            )
            self._show(length)
        is_whole = screened == len(issued) and clock() < deadline
        is_proven = False
        try:
            is_proven = self._prove_all(length, contenders)
        finally:
            if not is_proven:
                self._save_proofs(length, before)
        if not is_proven:
            return False
        length.standing = length.standing._replace(
            batches=length.standing.batches + screened, is_done=is_whole and screened < size
        )
        self._file.save(length.request, length.standing)
        return is_whole

    def _save_proofs(self, length: Length, before: Standing) -> None:
        """Those of a chunk that was cut short, but for any that had less than its time."""
        left_out = length.hurried | {code.name for code in before.codes}
        if new := tuple(it for it in length.standing.codes if it.name not in left_out):
            kept = length.standing._replace(codes=before.codes + new, candidates=before.candidates)
            self._file.save(length.request, kept)

    def _results(self, jobs: Iterator[Job], deadline: float) -> Iterator[Any]:
        if clock() < deadline:
            with contextlib.closing(self._workers.stream(self._work, jobs, deadline)) as results:
                yield from results

    def _next_wave(self, length: Length, contenders: Sequence[Contender]) -> list[Contender]:
        """Those that are needed even if all before them turn out as good as they may be."""
        known, wave = length.standing.known, []
        needed = needed_distances(length.n, known, self._wanted)
        for contender in contenders:
            if contender.upper >= needed[contender.k]:
                wave.append(contender)
                known.append((contender.k, contender.upper))
                needed = needed_distances(length.n, known, self._wanted)
        return wave

    def _prove_all(self, length: Length, contenders: list[Contender]) -> bool:
        """Returns whether the time was enough for each proof to take all that it may."""
        names = {code.name for code in length.standing.codes}
        left = {it.name: it for it in contenders if it.name not in names}
        left = dict(sorted(left.items(), key=lambda pair: -pair[1].k * pair[1].upper ** 2))
        while wave := self._next_wave(length, list(left.values())):
            seconds = min(self._proof_seconds, (1 - _SHARE_FOR_BOUNDS) * self._remaining)
            if seconds <= 0:
                return False
            for found in self._results((Job(_prove, (it, seconds)) for it in wave), self._deadline):
                if not found.distance.exact:
                    length.standing = length.standing._replace(proof_seconds=self._proof_seconds)
                if not found.distance.exact and seconds < self._proof_seconds:
                    length.hurried.add(found.name)
                length.standing = length.standing.with_code(found, self._wanted)
                del left[found.name]
                self._show(length)
            if length.hurried or wave[-1].name in left:
                return False
        return True

    @property
    def codes(self) -> list[FoundCode]:
        """Those of all lengths that no other beats."""
        every = (code for length in self.lengths.values() for code in length.standing.codes)
        return unbeaten(every, self._wanted)

    def _show(self, length: Length) -> None:
        detail = f"n = {length.n}, {length.standing.candidates:,} candidates"
        if best := max(length.standing.codes, key=lambda it: it.merit, default=None):
            detail += f", best [[{best.n},{best.k},{best.distance}]]"
        self._progress.update(detail)
