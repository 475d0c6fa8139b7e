"""The faults of one noisy round, sorted by what they leave behind and by who sees them at once.

A fault's *error* is what it leaves: the stabilizers that it flips from the next round on, the
flags that it raises and the observables that it flips. Its *timing* is the part of those
stabilizers and flags that the round itself reads as flipped. A misread result is a timing alone.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.experiments.memory_layout import lay_out_memory
from qeckit.extraction.strategy import Round
from qeckit.faults.arrays import split_symptoms
from qeckit.faults.mechanisms import Mechanisms
from qeckit.faults.model import FaultModel
from qeckit.faults.sectors import find_sectors
from qeckit.min_weight.problem import Problem
from qeckit.noise.rules import NoiseRule
from qeckit.support.compilation import Array


def tracked_problem(code: StabilizerCode, model: FaultModel, basis: str) -> Problem:
    """The symptoms of a memory of all logical operators, with those that `basis` tracks."""
    detectors, observables = split_symptoms(model)
    if code.is_css and basis != "both":
        first = 0 if basis == "x" else code.k
        observables = observables.columns_between(first, first + code.k)
    return Problem(detectors, observables)


def _sums(groups: Array, chances: Array, size: int) -> Array:
    return np.stack([np.bincount(groups, column, size) for column in chances.T], axis=1)


class SectorFaults(NamedTuple):
    """The X errors or the Z errors, or all of them where the code does not keep those apart.

    Row i of `timings` is a way for the error owners[i] to happen, and those of one error follow
    each other. Each row of `chances` has its probability without a herald and with one, and each
    of `misreads` the same for a wrong result of one check. The checks that last are `is_lasting`.
    """

    errors: Problem
    owners: Array
    timings: SparseRows
    chances: Array
    misreads: Array
    is_lasting: Array

    @property
    def flags(self) -> SparseRows:
        """Those that each error raises."""
        return self.errors.syndromes.take_columns(np.flatnonzero(~self.is_lasting))

    @property
    def error_chances(self) -> Array:
        """The chances of each error, whatever its timing."""
        return _sums(self.owners, self.chances, self.errors.size)


class RoundFaults:
    """The faults of a memory of one round. Its checks are the stabilizers, and then the flags."""

    def __init__(self, code: StabilizerCode, round_: Round, rule: NoiseRule, basis: str) -> None:
        model = FaultModel.from_circuit(lay_out_memory(code, round_, rule, 1, "both"))
        places = np.reshape([*model.detector_coordinates().values()], (-1, 2)).astype(int)
        sites, is_closing = places[:, 0], places[:, 1] > 0
        self._stabilizers = len(round_.checks.stabilizers)
        width = self._stabilizers + len(round_.flags)
        whole = tracked_problem(code, model, basis)

        def by_site(is_kept: Array) -> SparseRows:
            kept, shape = np.flatnonzero(is_kept), (len(sites), width)
            return whole.syndromes.times(SparseRows.from_coordinates(kept, sites[kept], shape))

        is_herald = sites >= width
        summed, self._timings = by_site(~is_herald), by_site(~is_herald & ~is_closing)
        totals = np.bincount(model.outcome_symptoms, model.probabilities, whole.size)
        has_herald = whole.syndromes.take_columns(np.flatnonzero(is_herald)).weights > 0
        self._chances = np.stack([totals * ~has_herald, totals * has_herald], axis=1)
        firsts, self._kinds = summed.beside(whole.effects).distinct_rows()
        self._errors = Problem(summed.take_rows(firsts), whole.effects.take_rows(firsts))
        self._error_chances = _sums(self._kinds, self._chances, len(firsts))

    @property
    def unseen_chances(self) -> Array:
        """Those of the errors that flip an observable and nothing else."""
        errors = self._errors
        is_unseen = (errors.syndromes.weights == 0) & (errors.effects.weights > 0)
        return np.asarray(self._error_chances[is_unseen])

    def sectors(self) -> Iterator[SectorFaults]:
        """Those in which a failure can lie."""
        errors = self._errors
        if not errors.syndromes.weights.any():
            return
        found = find_sectors(
            Mechanisms(errors.syndromes, errors.effects, self._error_chances.sum(axis=1))
        )
        for label in np.unique(found.labels[found.is_needed]):
            own = np.flatnonzero(found.piece_labels == label)
            checks = np.flatnonzero(found.labels == label)
            pieces = found.pieces.take_rows(own).take_columns(checks)
            effects = found.effects.take_rows(own)
            firsts, numbers = pieces.beside(effects).distinct_rows()
            of_kind = np.full(errors.size, -1)
            of_kind[found.owners[own]] = numbers
            problem = Problem(pieces.take_rows(firsts), effects.take_rows(firsts))
            yield self._sector(problem, checks, of_kind[self._kinds])

    def _sector(self, errors: Problem, checks: Array, owners: Array) -> SectorFaults:
        """`owners` has each fault's error in the sector, or −1."""
        timings, is_lasting = self._timings.take_columns(checks), checks < self._stabilizers
        lasting = errors.syndromes.take_columns(np.flatnonzero(is_lasting)).weights
        is_misread = (timings.weights == 1) & (np.append(lasting, 0)[owners] == 0)
        misread = np.flatnonzero(is_misread)
        misreads = _sums(timings.take_rows(misread).indices, self._chances[misread], len(checks))
        faults = np.flatnonzero(owners >= 0)
        owners, timings = owners[faults], timings.take_rows(faults)
        # An error that the round does not see at all is one that the next round sees whole.
        is_late = timings.weights == 0
        rows = np.where(is_late, len(faults) + owners, np.arange(len(faults)))
        timings = timings.above(errors.syndromes).take_rows(rows)
        named = SparseRows.identity(errors.size).take_rows(owners).beside(timings)
        firsts, kinds = named.distinct_rows()
        chances = _sums(kinds, self._chances[faults], len(firsts))
        order = np.lexsort((-chances.sum(axis=1), owners[firsts]))
        kept = firsts[order]
        return SectorFaults(
            errors, owners[kept], timings.take_rows(kept), chances[order], misreads, is_lasting
        )
