"""A fault model as a sequence of independent events, whose number can be fixed.

As in the sampler, a shot is a Poisson number of events, of which the first at each location counts.
Given their number, the events are independent and alike, however unequal the probabilities are. An
event is a word with its location in the high half and its symptom in the low half.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.sparse import SparseRows, starts_of
from qeckit.faults.fault_model import FaultModel, outcome_locations, shot_bytes, shot_rows
from qeckit.faults.fault_sampler import alias_buckets
from qeckit.support.compilation import Array, kernel

_HALF, _LOW_HALF = np.uint64(32), np.uint64(0xFFFFFFFF)
NO_EVENT = np.uint64(0)


@kernel
def _add_events(
    starts: Array, indices: Array, sets: Array, fired: Array, rows: Array, counts: Array
) -> None:
    """fired[location] is the last set in which it fired."""
    for row in range(len(sets)):
        for event in sets[row]:
            location, symptom = event >> _HALF, event & _LOW_HALF
            if symptom and fired[location] != row:
                fired[location] = row
                counts[row] += 1
                for column in indices[starts[symptom] : starts[symptom + gf2.ONE]]:
                    gf2.flip_bit(rows[row], column)


def _centred(model: FaultModel) -> tuple[FaultModel, Array]:
    """The model relative to each location's likeliest outcome, and the symptoms of those.

    A certain fault would otherwise need infinitely many events.
    """
    locations, visible = outcome_locations(model), model.outcome_symptoms != 0
    totals = np.bincount(locations, model.probabilities * visible, model.num_locations)
    probabilities, symptoms = model.probabilities * visible, model.outcome_symptoms.copy()
    usual: list[int] = []
    pairs: list[tuple[int, int]] = []
    for location in np.flatnonzero(totals > 0.5):
        own = range(*model.location_starts[location : location + 2])
        likeliest = own[probabilities[own].argmax()]
        usual.append(int(symptoms[likeliest]))
        probabilities[likeliest] = max(0.0, 1 - totals[location])
        for outcome in own:
            if outcome != likeliest:
                pairs.append((usual[-1], int(symptoms[outcome])))
                symptoms[outcome] = model.symptoms.height + len(pairs) - 1
    sums = SparseRows.from_lists(pairs, model.symptoms.height).times(model.symptoms)
    moved = replace(
        model,
        probabilities=probabilities,
        outcome_symptoms=symptoms,
        symptoms=model.symptoms.above(sums),
    )
    return moved, np.array(usual, np.int64)


class Events:
    """`mean` is the expected number of events. `offset` is the row of a shot that has none.

    `rarest` is the share of events that the least likely symptom has.
    """

    def __init__(self, model: FaultModel) -> None:
        self.model, usual = _centred(model)
        self._rows, self._bits = shot_rows(self.model), 8 * sum(shot_bytes(model)) or 1
        self.offset = np.bitwise_xor.reduce(
            self._rows.take_rows(usual)._replace(width=self._bits).to_packed(), axis=0
        )
        self._rows = self._rows._replace(indices=self._rows.indices.astype(np.int64))
        locations, probabilities = outcome_locations(self.model), self.model.probabilities
        totals = np.bincount(locations, probabilities)[locations]
        # Each outcome's probability against that of no fault at its location.
        self.odds = probabilities / (1 - totals)
        live = probabilities > 0
        self._rates = -np.log1p(-totals[live]) * probabilities[live] / totals[live]
        self._events = (locations[live] << 32 | self.model.outcome_symptoms[live]).astype(np.uint64)
        self.mean = float(self._rates.sum())
        shares = np.bincount(self._symptoms(self._events), self._rates) / (self.mean or 1)
        self.rarest = float(shares[shares > 0].min(initial=1))

    @cached_property
    def _buckets(self) -> Array:
        return alias_buckets(self._rates, self._events)

    def draw(self, rng: np.random.Generator, shape: int | tuple[int, int]) -> Array:
        """Independent events."""
        words = rng.integers(2**64, size=shape, dtype=np.uint64)
        bits = len(self._buckets).bit_length() - 1
        cells, flat = 3 * (words >> np.uint64(64 - bits)).view(np.int64), self._buckets.ravel()
        return np.asarray(flat[cells + 1 + (words << np.uint64(bits) >= flat[cells])])

    def rows(self, sets: Array) -> tuple[Array, Array]:
        """The shot that each row of events gives, and its number of faulty locations."""
        rows, counts = np.tile(self.offset, (len(sets), 1)), np.zeros(len(sets), np.int64)
        fired = np.full(self.model.num_locations + 1, -1)
        _add_events(
            self._rows.starts, self._rows.indices, np.ascontiguousarray(sets), fired, rows, counts
        )
        return rows, counts

    @cached_property
    def _by_column(self) -> tuple[Array, Array, Array]:
        """The events that flip each column, where each column's end, and their running shares."""
        columns = self._rows.take_rows(self._symptoms(self._events)).transposed()
        rates, owners = self._rates[columns.indices], columns.owners
        shares = np.cumsum(rates / np.bincount(owners, rates)[owners])
        return self._events[columns.indices], starts_of(columns.weights), np.append(0.0, shares)

    @staticmethod
    def _symptoms(events: Array) -> Array:
        return (events & _LOW_HALF).view(np.int64)

    def neighbours(self, rng: np.random.Generator, events: Array) -> Array:
        """For each event, one that shares a detector or observable with it, or else itself.

        This is a Metropolis-Hastings step that leaves the distribution of `draw` unchanged: the
        rates cancel from its ratio, and only the numbers of flipped columns remain.
        """
        candidates, starts, shares = self._by_column
        rows, uniform = self._rows, rng.random((3, len(events)))
        first = rows.starts[self._symptoms(events)]
        sizes = rows.starts[self._symptoms(events) + 1] - first
        if not (movable := sizes > 0).all():
            moved = events.copy()
            moved[movable] = self.neighbours(rng, events[movable])
            return moved
        columns = rows.indices[first + (uniform[0] * sizes).astype(np.int64)]
        places = np.searchsorted(shares, shares[starts[columns]] + uniform[1], "right") - 1
        proposed = candidates[np.minimum(places, starts[columns + 1] - 1)]
        symptoms = self._symptoms(proposed)
        accepted = uniform[2] * (rows.starts[symptoms + 1] - rows.starts[symptoms]) < sizes
        return np.where(accepted, proposed, events)
