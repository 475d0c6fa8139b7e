"""A quick estimate of a round's logical error rate, by counted work, for comparing rounds.

One noisy round is laid out, and each stabilizer's detectors are added up over time. That leaves a
small model: errors on the data, hook errors and flags, each with its probability in that round.
Random walks list its light failures, which are the sets of faults that flip only an observable.
A decoder errs when the less likely part of one happens, so the estimate is the sum of those
probabilities. The share of failures that two walks both find says how many neither did.

It leaves out misread syndromes and counts some faults twice, so only ratios of it are of use.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.experiments.memory_layout import lay_out_memory
from qeckit.extraction.scheduling.local_search.failure_walk import FailureWalk
from qeckit.extraction.scheduling.local_search.failures import NO_FAULT
from qeckit.extraction.strategy import Round
from qeckit.faults.arrays import split_symptoms
from qeckit.faults.mechanisms import Mechanisms
from qeckit.faults.model import FaultModel
from qeckit.faults.sectors import find_sectors
from qeckit.min_weight.information_sets import can_eliminate
from qeckit.min_weight.problem import Problem
from qeckit.noise.models import RATE_NAMES, NoiseSpecification
from qeckit.noise.rules import NoiseRule
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# Changing any number here can change the choice of a circuit.
# The estimate is for this p, and for these multiples of it.
_P, _SCALES = 1e-3, (1.0, 0.1)
_LIKELIEST_FAULT = 0.1
# A walk goes in strides that double, and ends early once one has found nothing new.
_FIRST_STRIDE_SECONDS, _LISTING_SECONDS = 1e-3, 1e-6
# The parts of a longer failure are too many to go through.
_LONGEST_SUMMED = 8
_FEWEST_RECAPTURES = 5


class RateEstimate(NamedTuple):
    """The rates at p = 1e-3 and 1e-4. They are only a lower bound unless `is_reliable`."""

    rates: tuple[float, ...]
    is_reliable: bool


class ReferenceNoise(NamedTuple):
    """The noise, and the p, under which rounds are compared."""

    noise: NoiseSpecification
    p: float | None


def reference_noise(noise: NoiseSpecification) -> ReferenceNoise:
    """Noise of the same shape at p = 1e-3, which is the same for every point of a curve.

    Fixed rates are scaled so that a two-qubit gate, or else the likeliest fault, has that p. A
    calibration table stays as it is.
    """
    if noise.depends_on_p:
        return ReferenceNoise(noise, min(_P, _LIKELIEST_FAULT / max(1.0, noise.largest_multiple)))
    if noise.calibration is not None:
        return ReferenceNoise(noise, None)
    model = noise.at(None)
    rates = {name: getattr(model, name) for name in RATE_NAMES}
    largest = max(rates.values())
    unit = model.two_qubit_gate + model.two_qubit_erasure or largest
    unit = max(unit, largest * _P / _LIKELIEST_FAULT)
    scaled = {name: float(f"{rate / unit * _P:.6g}") for name, rate in rates.items()}
    return ReferenceNoise(NoiseSpecification.parse(replace(model, **scaled)), None)  # type: ignore[arg-type]


def tracked_problem(code: StabilizerCode, model: FaultModel, basis: str) -> Problem:
    """The symptoms of a memory of all logical operators, with those that `basis` tracks."""
    detectors, observables = split_symptoms(model)
    if code.is_css and basis != "both":
        first = 0 if basis == "x" else code.k
        observables = observables.columns_between(first, first + code.k)
    return Problem(detectors, observables)


class _Faults(NamedTuple):
    """Distinct faults, with the probability of each without a herald, and with one."""

    problem: Problem
    unheralded: Array
    heralded: Array

    def taken(self, problem: Problem, origins: Array) -> _Faults:
        """The faults of another problem, which come from these, with equal ones added up."""
        firsts, kinds = problem.syndromes.beside(problem.effects).distinct_rows()
        sums = (np.bincount(kinds, it[origins], len(firsts)) for it in self[1:])
        return _Faults(problem.restricted_to(firsts), *sums)

    def probabilities(self, scale: float) -> Array:
        """In a failure, a herald counts as the square root of a fault that has none."""
        both = np.sqrt(scale * self.unheralded) + scale * self.heralded
        return np.asarray(np.clip(both**2, 1e-30, 0.5))


def _summed_over_time(code: StabilizerCode, round_: Round, rule: NoiseRule, basis: str) -> _Faults:
    model = FaultModel.from_circuit(lay_out_memory(code, round_, rule, 1, "both"))
    places = model.detector_coordinates()
    sites = np.array([int(places[detector][0]) for detector in range(model.num_detectors)], int)
    width = len(round_.checks.stabilizers) + len(round_.flags)
    is_kept = sites < width  # The others are heralds.
    adding = SparseRows.from_coordinates(
        np.flatnonzero(is_kept), sites[is_kept], (len(sites), width)
    )
    whole = tracked_problem(code, model, basis)
    totals = np.bincount(model.outcome_symptoms, model.probabilities, whole.size)
    has_herald = whole.syndromes.take_columns(np.flatnonzero(~is_kept)).weights > 0
    faults = _Faults(whole, totals * ~has_herald, totals * has_herald)
    return faults.taken(
        Problem(whole.syndromes.times(adding), whole.effects), np.arange(whole.size)
    )


def _sectors(faults: _Faults) -> Iterator[_Faults]:
    """X and Z errors apart, where the code allows that."""
    problem = faults.problem
    if not problem.syndromes.weights.any():
        return
    found = find_sectors(Mechanisms(problem.syndromes, problem.effects, faults.probabilities(1.0)))
    labels = found.piece_labels
    for label in np.unique(found.labels[found.is_needed]):
        own = np.flatnonzero(labels == label)
        pieces = Problem(found.pieces.take_rows(own), found.effects.take_rows(own))
        yield faults.taken(pieces, found.owners[own])


def _walk(problem: Problem, heaviest: int, seed: int, budget: Budget) -> Array:
    """Distinct failures, one in each row. Their faults are sorted, after the gaps."""
    walk, stride = FailureWalk(problem, seed, budget), _FIRST_STRIDE_SECONDS
    found = [np.zeros((0, heaviest), np.int32)]
    while budget.work_left > 0:
        part, known = budget.part(work=min(stride, budget.work_left)), sum(map(len, found))
        while part.work_left > 0:
            found.append(walk.failures(heaviest, part.work_left, part))
            part.spend(_LISTING_SECONDS * len(found[-1]))
        if 0 < known == sum(map(len, found)):
            break
        stride *= 2
    return _distinct(np.sort(np.vstack(found), axis=1))[0]


def _distinct(rows: Array) -> tuple[Array, Array]:
    """The different rows, and how often each is there."""
    whole = np.ascontiguousarray(rows).view(f"V{rows.shape[1] * rows.itemsize}")[:, 0]
    _, firsts, counts = np.unique(whole, return_index=True, return_counts=True)
    return rows[firsts], counts


def chance_of_error(probabilities: Array) -> Array:
    """For each row of faults that make a failure, the chance that its less likely part happens.

    >>> print(chance_of_error(np.full((1, 3), 0.1)).round(6))
    [0.028]
    """
    # Each further pair of faults multiplies the chance by about 4 √(p q).
    beyond = max(0, probabilities.shape[1] - _LONGEST_SUMMED)
    beyond += beyond % 2
    factor = np.prod(2 * np.sqrt(probabilities[:, :beyond]), axis=1)
    parts = np.ones((len(probabilities), 1))
    for column in probabilities.T[beyond:, :, np.newaxis]:
        parts = np.hstack([parts * (1 - column), parts * column])
    return np.asarray(factor * np.minimum(parts, parts[:, ::-1]).sum(axis=1) / 2)


def _sector_estimate(faults: _Faults, distance: int, heaviest: int, budget: Budget) -> RateEstimate:
    rates = np.zeros(len(_SCALES))
    if not can_eliminate(faults.problem, budget):
        return RateEstimate(tuple(rates), is_reliable=False)
    walks = [_walk(faults.problem, heaviest, it, budget.share(1 / (2 - it))) for it in range(2)]
    failures, finds = _distinct(np.vstack(walks))
    weights = (failures != NO_FAULT).sum(axis=1)
    for weight in np.unique(weights).tolist():
        own = weights == weight
        # Chapman's estimate, as if each walk had found half of those that only one did.
        once, twice = (finds[own] == 1).sum(), (finds[own] == 2).sum()
        completion = 1 + (once / 2) ** 2 / (twice + 1) / own.sum()
        for index, scale in enumerate(_SCALES):
            chances = faults.probabilities(scale)[failures[own, -weight:]]
            # The timing of the circuit makes a lighter failure need misread results too.
            misreads = np.full((len(chances), max(0, distance - weight)), 5 * _P * scale)
            rates[index] += completion * chance_of_error(np.hstack([chances, misreads])).sum()
    recaptures = int((finds == 2).sum())
    is_reliable = recaptures >= min(_FEWEST_RECAPTURES, len(finds))
    return RateEstimate(tuple(rates.tolist()), is_reliable)


def estimate_rate(
    code: StabilizerCode,
    round_: Round,
    rule: NoiseRule,
    basis: str,
    distance: int,
    heaviest: int,
    budget: Budget,
) -> RateEstimate:
    """From the failures of up to `heaviest` faults, in a circuit of this `distance`."""
    faults = _summed_over_time(code, round_, rule, basis)
    problem = faults.problem
    is_unseen = (problem.syndromes.weights == 0) & (problem.effects.weights > 0)
    rates = np.array([faults.probabilities(scale)[is_unseen].sum() for scale in _SCALES])
    sectors, is_reliable = list(_sectors(faults)), True
    for done, sector in enumerate(sectors):
        own = _sector_estimate(sector, distance, heaviest, budget.share(1 / (len(sectors) - done)))
        rates, is_reliable = rates + own.rates, is_reliable and own.is_reliable
    return RateEstimate(tuple(rates.tolist()), is_reliable and bool(rates.all()))
