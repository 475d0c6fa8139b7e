"""The failure rate of a fixed decoder as a polynomial in p."""

from __future__ import annotations

import math
import re
import warnings
from dataclasses import dataclass, replace

import numpy as np

from qeckit.algebra.row_table import RowTable
from qeckit.algebra.sparse import starts_of
from qeckit.decoders.protocol import Decoder
from qeckit.estimation import costs
from qeckit.estimation.syndrome_cache import SyndromeCache
from qeckit.faults.arrays import outcome_locations
from qeckit.faults.model import FaultModel, shot_bytes, shot_rows
from qeckit.faults.outcome_table import coordinates_of
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, QecKitWarning, check_probability
from qeckit.support.progress import Progress

_MOST_BYTES = 2**28
# Each weight has a table of its own, so there is a bound even where sets are cheap to list.
_MOST_WEIGHT = 200


def _sizes(model: FaultModel, max_weight: int) -> list[int]:
    """For each number of faults, a bound on the number of distinct shots."""
    coordinates = coordinates_of(model)
    most = 2 ** (coordinates.bits if coordinates else 62)
    outcomes = int(np.diff(model.location_starts).max(initial=0))
    return [
        min(
            most,
            math.comb(model.symptoms.height + weight - 1, weight),
            math.comb(model.num_locations, weight) * outcomes**weight,
        )
        for weight in range(max_weight + 1)
    ]


def affordable_weight(model: FaultModel, decoding_seconds: float, seconds: float) -> int:
    """The most faults whose sets can be listed and decoded in this nominal time, or 0."""
    row_bytes, weight = sum(shot_bytes(model)) + costs.LISTED_SET_BYTES, 0
    while weight < min(model.num_locations, _MOST_WEIGHT):
        sizes = _sizes(model, weight + 1)
        listing = sum(sizes[:-1]) * len(model.probabilities) * costs.LISTED_SET
        listing += (weight + 1) * model.num_locations * costs.LISTING_STEP
        if listing + sizes[-1] * decoding_seconds > seconds or sum(sizes) * row_bytes > _MOST_BYTES:
            break
        weight += 1
    return weight


def sum_fault_sets(model: FaultModel, values: Array, max_weight: int) -> list[tuple[Array, Array]]:
    """For each number of faults up to `max_weight`: the shots that they give, and a sum for each.

    `values` has a row for each outcome. A set is worth the product of its outcomes' rows.
    """
    symptoms = shot_rows(model)._replace(width=8 * sum(shot_bytes(model)) or 1)
    packed = (
        symptoms.to_packed() if max_weight else symptoms.take_rows(np.zeros(1, int)).to_packed()
    )
    words = packed.shape[1]
    tables = [RowTable(words, size) for size in _sizes(model, max_weight)]
    sums = [np.zeros((values.shape[1], len(table.keys))) for table in tables]
    tables[0].numbers(packed[:1])
    sums[0][:] = 1
    with Progress("Listing sets of faults") as progress:
        for location in range(model.num_locations if max_weight else 0):
            own = slice(*model.location_starts[location : location + 2])
            # Larger sets go first, so that none takes two outcomes of this location.
            for weight in range(min(max_weight, location + 1), 0, -1):
                count = tables[weight - 1].count
                rows = tables[weight - 1].keys[:count, None] ^ packed[model.outcome_symptoms[own]]
                numbers = tables[weight].numbers(rows.reshape(-1, words))
                for new, old, factors in zip(
                    sums[weight], sums[weight - 1], values[own].T, strict=True
                ):
                    np.add.at(new, numbers, np.outer(old[:count], factors).ravel())
            progress.update(fraction=location / model.num_locations)
    return [
        (table.keys[: table.count], own[:, : table.count])
        for table, own in zip(tables, sums, strict=True)
    ]


# Nominal times for listing: unasked, and at most for a weight that the user names.
_DEFAULT_SECONDS, _MOST_SECONDS = 30.0, 3600.0
# A truncated polynomial is suspect once faults are this common in a shot, and its last term
# is this share of its value.
_COMMON_FAULTS, _NOTICEABLE_SHARE = 0.1, 0.01


@dataclass(frozen=True)
class FailurePolynomial:
    """counts[w] sets of w faults fail, and the rate is the sum of coefficients[j] p^j.

    Unless it is `complete`, both lists stop at a weight below the number of fault locations. What
    they hold is then still exact, and the rate is right up to the next power of p.

    >>> import qeckit as qk
    >>> found = qk.failure_polynomial("bit-flip", noise="bit-flip")
    >>> print(found.counts, found, round(found(0.1), 9), sep="; ")
    (0, 0, 3, 1); 3 p^2 - 2 p^3; 0.028
    """

    counts: tuple[int, ...]
    # The rate is also the sum of shares[w] p^w (1 - p)^(locations - w), which does not cancel.
    shares: tuple[float, ...]
    locations: int
    decoder: str

    @property
    def complete(self) -> bool:
        """Whether every weight is there."""
        return len(self.counts) > self.locations

    @property
    def coefficients(self) -> tuple[float, ...]:
        """The coefficient of each power of p, from p^0 on."""
        found = []
        for power in range(len(self.shares)):
            terms = [
                share
                * math.comb(self.locations - weight, power - weight)
                * (-1) ** (power - weight)
                for weight, share in enumerate(self.shares[: power + 1])
            ]
            total = math.fsum(terms)
            found.append(total if abs(total) > 1e-14 * sum(map(abs, terms)) else 0.0)
        return tuple(found)

    def __call__(self, p: float) -> float:
        p = check_probability("p", p)
        if not self.complete:
            terms = [value * p**power for power, value in enumerate(self.coefficients)]
            last_matters = abs(terms[-1]) >= _NOTICEABLE_SHARE * abs(sum(terms))
            if p * self.locations > _COMMON_FAULTS and last_matters:
                message = (
                    f"The polynomial stops before p^{len(terms)}, and at p = {p:g} the rest may "
                    "matter. Lower p, or use simulate."
                )
                warnings.warn(message, QecKitWarning, stacklevel=2)
            return math.fsum(terms)
        return math.fsum(
            share * p**weight * (1 - p) ** (self.locations - weight)
            for weight, share in enumerate(self.shares)
        )

    def __str__(self) -> str:
        terms = [f"{value:.8g} p^{power}" for power, value in enumerate(self.coefficients) if value]
        if not self.complete:
            terms.append(f"O(p^{len(self.counts)})")
        return re.sub(r"p\^1\b(?!\))", "p", " + ".join(terms).replace("+ -", "- ")) or "0"


def _with_remainders(model: FaultModel, multiples: Array) -> tuple[FaultModel, Array]:
    """A location of probability c p is faultless with probability (1 - p) + (1 - c) p.

    The second term becomes an outcome that flips nothing, and counts as no set of faults.
    """
    remainders = 1 - np.bincount(outcome_locations(model), multiples, model.num_locations)
    is_uneven = np.abs(remainders) > 1e-12
    ends = model.location_starts[1:][is_uneven]
    weights = np.insert(multiples, ends, remainders[is_uneven])
    extended = replace(
        model,
        location_starts=starts_of(np.diff(model.location_starts) + is_uneven),
        probabilities=weights,
        outcome_symptoms=np.insert(model.outcome_symptoms, ends, 0),
    )
    return extended, np.stack([np.insert(multiples > 0, ends, False), weights], axis=1)


def _countable_weight(model: FaultModel, highest: int) -> int:
    """The highest weight up to which floating point counts the sets exactly."""
    totals = np.append(1.0, np.zeros(highest))
    for outcomes in np.diff(model.location_starts):
        totals[1:] = np.minimum(totals[1:] + outcomes * totals[:-1], 2.0**60)
    return int(np.argmax(np.append(totals, math.inf) > 2**53)) - 1


def polynomial_of(
    model: FaultModel, p: float, decoder: Decoder, max_weight: int | None
) -> FailurePolynomial:
    """The polynomial of a model whose probabilities are all multiples of p."""
    extended, values = _with_remainders(model, model.probabilities / p)
    seconds = _DEFAULT_SECONDS if max_weight is None else _MOST_SECONDS
    highest = _countable_weight(model, affordable_weight(extended, decoder.seconds, seconds))
    if max_weight is not None:
        if min(max_weight, model.num_locations) > highest:
            raise QecKitError(
                f"There are too many sets of {max_weight} faults to list. Keep the weight at or "
                f"below {highest}."
            )
        highest = min(highest, max_weight)
    cache = SyndromeCache(model, decoder)
    sums = [
        own[:, cache.fails(rows)].sum(axis=1)
        for rows, own in sum_fault_sets(extended, values, highest)
    ]
    counts, shares = zip(*sums, strict=True)
    return FailurePolynomial(
        tuple(map(round, counts)), tuple(map(float, shares)), model.num_locations, decoder.name
    )
