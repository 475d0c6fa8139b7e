"""The exact distribution of a small fault model over (syndrome, logical class).

Symptoms span a space over GF(2). In a basis of it, an index into the table has the class in its
low bits and the syndrome above them. Syndrome bits are numbered as the locations first reach
them, so the early locations touch only the start of the table.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.pauli import set_bits
from qeckit.faults.arrays import once_per_model
from qeckit.faults.model import FaultModel, byte_count
from qeckit.support.compilation import Array, inlined, kernel
from qeckit.support.progress import Progress

MAX_TABLE_BITS = 26
# The outcomes of one location may span this many dimensions.
_MAX_LOCATION_BITS = 12
# A linear map looks up each half of an index, since a table of whole indices would be too large.
_HALF_BITS = MAX_TABLE_BITS // 2
# In a minimum-weight score a fault costs this factor, which 26 faults cannot make underflow.
# Its probability enters to so low a power that it only breaks ties.
_FAULT_FACTOR, _TIE_EXPONENT = 2.0**-30, 0.001


class _Basis:
    """Independent vectors, each reduced by the earlier ones, with its lowest bit as pivot."""

    def __init__(self) -> None:
        self.vectors: list[int] = []

    def reduce(self, vector: int) -> tuple[int, int]:
        """What is left of a vector, and as bits which basis vectors were taken out."""
        used = 0
        for index, basis_vector in enumerate(self.vectors):
            if vector & basis_vector & -basis_vector:
                vector, used = vector ^ basis_vector, used | 1 << index
        return vector, used

    def include(self, vector: int) -> int:
        """The coordinates of a vector, after extending the basis if it lies outside."""
        rest, used = self.reduce(vector)
        if rest:
            used |= 1 << len(self.vectors)
            self.vectors.append(rest)
        return used


def _span(vectors: list[int], bits: int) -> Array:
    """Row i is the sum of the vectors that the bits of i pick, as packed bytes."""
    rows = np.zeros((1, byte_count(bits)), np.uint8)
    for vector in gf2.from_integers(vectors, bits).view(np.uint8)[:, : byte_count(bits)]:
        rows = np.vstack([rows, rows ^ vector])
    return rows


class _LinearMap:
    """Sums of up to 26 packed vectors, picked by the bits of a number."""

    def __init__(self, vectors: list[int], bits: int) -> None:
        self._low = _span(vectors[:_HALF_BITS], bits)
        self._high = _span(vectors[_HALF_BITS:], bits)

    def __call__(self, numbers: Array) -> Array:
        low, high = numbers & (2**_HALF_BITS - 1), numbers >> _HALF_BITS
        sums: Array = self._low[low] ^ self._high[high]
        return sums


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The basis, and the table index of each symptom. `work` counts the terms of the table."""

    num_detectors: int
    num_observables: int
    syndrome_basis: _Basis
    class_basis: _Basis
    indices: Array
    work: float

    @property
    def class_bits(self) -> int:
        """The logarithm of the number of logical classes."""
        return len(self.class_basis.vectors)

    @property
    def bits(self) -> int:
        """The logarithm of the table's size."""
        return self.class_bits + len(self.syndrome_basis.vectors)

    @cached_property
    def detectors_of(self) -> _LinearMap:
        """From syndrome numbers to packed detectors."""
        mask = (1 << self.num_detectors) - 1
        return _LinearMap([item & mask for item in self.syndrome_basis.vectors], self.num_detectors)

    @cached_property
    def observables_of(self) -> _LinearMap:
        """From table indices to packed observables."""
        vectors = self.class_basis.vectors + self.syndrome_basis.vectors
        return _LinearMap([item >> self.num_detectors for item in vectors], self.num_observables)

    @cached_property
    def _byte_tables(self) -> dict[int, Array]:
        pivots = {next(set_bits(vector)) for vector in self.syndrome_basis.vectors}
        reduce = self.syndrome_basis.reduce
        return {
            byte: np.array([reduce(value << 8 * byte)[1] for value in range(256)], np.int32)
            for byte in {pivot // 8 for pivot in pivots}
        }

    def syndrome_numbers(self, detectors: Array) -> Array:
        """From packed detectors, which the model's faults must be able to cause, to numbers."""
        numbers = np.zeros(len(detectors), np.int32)
        for byte, table in self._byte_tables.items():
            numbers ^= table[detectors[:, byte]]
        return numbers


@once_per_model
def coordinates_of(model: FaultModel) -> Coordinates | None:
    """The model's coordinates, or None if its table would be too large."""
    syndromes, classes = _Basis(), _Basis()
    found = {0: (0, 0)}
    work = 0.0
    for location in range(model.num_locations):
        outcomes = model.outcome_symptoms[slice(*model.location_starts[location : location + 2])]
        local = _Basis()
        for symptom in outcomes.tolist():
            vector = sum(1 << bit for bit in model.symptoms.row(symptom).tolist())
            local.include(vector)
            if symptom not in found:
                rest, used = syndromes.reduce(vector)
                detectable = rest & (1 << model.num_detectors) - 1
                if detectable:
                    found[symptom] = syndromes.include(vector), 0
                else:
                    found[symptom] = used, classes.include(rest)
        if (
            len(syndromes.vectors + classes.vectors) > MAX_TABLE_BITS
            or len(local.vectors) > _MAX_LOCATION_BITS
        ):
            return None
        if local.vectors:
            work += 2.0 ** (len(syndromes.vectors) + len(local.vectors))
    indices = np.zeros(model.symptoms.height, np.int64)
    for symptom, (syndrome, logical) in found.items():
        indices[symptom] = syndrome << len(classes.vectors) | logical
    work *= 2 ** len(classes.vectors)
    return Coordinates(
        model.num_detectors, model.num_observables, syndromes, classes, indices, work
    )


def work_by_symptoms(model: FaultModel, coordinates: Coordinates) -> float:
    """As `work`, if each distinct symptom were a location, in the order of their last detectors.

    Unlike that, it is the same for a circuit and for its detector error model.
    """
    rows, detectors = model.symptoms.to_lists(), model.num_detectors
    order = {
        (tuple(it for it in reversed(row) if it < detectors), index)
        for row, index in zip(rows, coordinates.indices.tolist(), strict=True)
    }
    reached, work = _Basis(), 0.0
    for _, index in sorted(order):
        reached.include(index >> coordinates.class_bits)
        work += 2.0 ** (len(reached.vectors) + 1 + coordinates.class_bits)
    return work


@inlined
def _open_gaps(number: int, gaps: Array) -> int:
    """Insert a zero bit at each of these positions, which rise."""
    for gap in gaps:
        number += number >> gap << gap
    return number


@kernel
def _convolve(
    table: Array, offsets: Array, gaps: Array, weights: Array, old: Array, best: bool
) -> None:
    """Mix each coset of a location's outcomes in place. With `best`, keep the largest term only."""
    for coset in range(len(table) // len(offsets)):
        base = _open_gaps(coset, gaps)
        for member in range(len(offsets)):
            old[member] = table[np.uint64(base ^ offsets[member])]
        for member in range(len(offsets)):
            total = 0.0
            for source in range(len(offsets)):
                term = old[source] * weights[np.uint64(member ^ source)]
                total = max(total, term) if best else total + term
            table[np.uint64(base ^ offsets[member])] = total


def build_table(model: FaultModel, coordinates: Coordinates, minimum_weight: bool = False) -> Array:
    """One row per syndrome and one column per class, holding its probability.

    With `minimum_weight` it holds a score instead, which is larger the fewer faults can reach
    the entry, and among equals the likelier they are.
    """
    table = np.zeros(1 << coordinates.bits)
    table[0], reached = 1.0, 0
    with Progress("Exact table") as progress:
        for location in range(model.num_locations):
            outcomes = slice(*model.location_starts[location : location + 2])
            probabilities = model.probabilities[outcomes]
            local = _Basis()
            indices = coordinates.indices[model.outcome_symptoms[outcomes]].tolist()
            members = [local.include(index) for index in indices]
            if not local.vectors:
                continue
            offsets = np.zeros(1, np.int64)
            for vector in local.vectors:
                offsets = np.concatenate([offsets, offsets ^ vector])
            weights = np.zeros(len(offsets))
            if minimum_weight:
                np.maximum.at(weights, members, _FAULT_FACTOR * probabilities**_TIE_EXPONENT)
                weights[0] = 1.0
            else:
                np.add.at(weights, members, probabilities)
                weights[0] += max(0.0, 1 - probabilities.sum())
            reached = max(reached, max(indices).bit_length())
            gaps = np.array(sorted(next(set_bits(vector)) for vector in local.vectors))
            _convolve(table[: 1 << reached], offsets, gaps, weights, weights.copy(), minimum_weight)
            progress.update(fraction=location / model.num_locations)
    return table.reshape(-1, 1 << coordinates.class_bits)
