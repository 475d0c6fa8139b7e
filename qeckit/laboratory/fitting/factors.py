"""The factors by which a fit may change the rates, from those of many errors to those of one.

In a circuit, the faults of one instruction on the same qubits share a factor in every round. An
error model has no gates, so there errors share one if they are alike but for their round. With few
shots only the widely shared factors move, and the rest stay at 1.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from qeckit.algebra.randomness import scrambled
from qeckit.algebra.sparse import SparseRows, ranges
from qeckit.circuits import program
from qeckit.circuits.circuit import Circuit, derived
from qeckit.circuits.instruction import Instruction, qubits_of
from qeckit.faults.arrays import outcome_locations
from qeckit.faults.model import FaultModel, noise_positions
from qeckit.laboratory.fitting.places import Places, numbered
from qeckit.support.compilation import Array


class Factors(NamedTuple):
    """The rate of error s is the sum over groups g of rates[s, g] times the factors of g.

    Each of the `levels` is a sparse matrix with a row for each group, which says how much of the
    logarithm of each factor it gets. The first has one factor for all. Besides, error s has the
    factor own[s], which it shares only with errors on the same detectors.
    """

    rates: Any
    levels: list[Any]
    own: Array


def _sparse(values: Array, rows: Array, columns: Array, height: int) -> Any:
    import scipy.sparse

    shape = height, int(columns.max(initial=0)) + 1
    return scipy.sparse.csr_matrix((values, (rows, columns)), shape=shape)


def _level(factors: Array) -> Any:
    """Each group has the one factor with its number."""
    numbers = np.unique(factors, return_inverse=True)[1]
    return _sparse(np.ones(len(numbers)), np.arange(len(numbers)), numbers, len(numbers))


def _sites(source: Instruction, locations: int) -> Iterator[tuple[Hashable, Hashable]]:
    """For each location of a channel, its kind, and that with its qubits."""
    kind = source.rate or source.tag, source.name
    groups = list(source.groups())
    for group in groups if len(groups) == locations else [source.targets] * locations:
        qubits = tuple(qubit for target in group for qubit in qubits_of(target))
        yield kind, (kind, source.arguments, qubits)


def _kinds_and_sites(circuit: Circuit) -> tuple[Array, Array]:
    """The numbers of both, for each location of its fault model."""
    lowered = derived(circuit, program.lower)
    positions, locations = noise_positions(lowered)
    channels, firsts, which = np.unique(
        lowered.order[positions], return_index=True, return_inverse=True
    )
    counts = locations[firsts]
    pairs = zip(channels, counts, strict=True)
    keys = [it for channel, count in pairs for it in _sites(lowered.sources[channel], count)]
    places = ranges((np.cumsum(counts) - counts)[which], locations)
    return numbered(it[0] for it in keys)[places], numbered(it[1] for it in keys)[places]


def _of_circuit(model: FaultModel, circuit: Circuit, rates: Array) -> tuple[Any, list[Any]]:
    """A group is one outcome of a site, such as XZ after the gate on qubits 3 and 7."""
    locations = outcome_locations(model)
    kinds, sites = (numbers[locations] for numbers in _kinds_and_sites(circuit))
    outcomes = np.arange(len(locations)) - model.location_starts[locations]
    stride = outcomes.max() + 1
    _, firsts, groups = np.unique(sites * stride + outcomes, return_index=True, return_inverse=True)
    totals = np.bincount(model.outcome_symptoms, model.probabilities, len(rates))
    shares = model.probabilities / np.maximum(totals, 1e-300)[model.outcome_symptoms]
    parts = shares * rates[model.outcome_symptoms]
    keys = kinds, kinds * stride + outcomes, sites, groups
    levels = [_level(key[firsts]) for key in keys]
    return _sparse(parts, model.outcome_symptoms, groups, len(rates)), levels


def _of_error_model(errors: SparseRows, places: Places, rates: Array) -> tuple[Any, list[Any]]:
    """A group is one error. A noisy qubit raises all errors near some checks."""
    owners, detectors = errors.owners, errors.indices
    checks, since = places.checks[detectors], places.rounds[detectors]
    since = since - places.rounds[detectors[errors.starts[owners]]]
    repeats = np.zeros(errors.height, np.uint64)
    np.add.at(repeats, owners, scrambled(scrambled(checks) + since.astype(np.uint64)))
    spans = np.zeros(errors.height, np.int64)
    np.maximum.at(spans, owners, np.minimum(np.abs(since), 1))
    by_check = _sparse(errors.weights[owners] ** -0.5, owners, checks, errors.height)
    every = np.arange(errors.height)
    levels = [_level(2 * errors.weights + spans), by_check, _level(repeats)]
    return _sparse(rates, every, every, errors.height), levels


def factors_of(model: FaultModel, errors: SparseRows, places: Places, rates: Array) -> Factors:
    """`errors` has the detectors of each symptom of the model, and `rates` its starting rate."""
    if model.circuit is None:
        parts, levels = _of_error_model(errors, places, rates)
    else:
        parts, levels = _of_circuit(model, model.circuit, rates)
    return Factors(parts, [_level(np.zeros(parts.shape[1])), *levels], errors.distinct_rows()[1])
