"""What faults/ computes from a model, against the sum over every combination of outcomes."""

import numpy as np
import pytest

import qeckit as qk
from qeckit.algebra.sparse import SparseRows, starts_of
from qeckit.faults.events import Events
from qeckit.faults.mechanisms import Mechanisms, mechanisms, merge_duplicates
from qeckit.faults.model_sectors import model_sectors
from qeckit.faults.outcome_table import build_table, coordinates_of
from qeckit.faults.sampler import EventTable

# A location lists (symptom, probability) pairs. A symptom's bits are three detectors and then
# one observable.
RARE = [[(1, 0.1), (0, 0.15), (7, 0.2)], [(10, 0.05), (3, 0.25)], [(4, 0.3)], [(15, 0.02)]]
LIKELY = [[(1, 0.2), (6, 0.55), (0, 0.1)], [(8, 0.9)], [(3, 0.4), (12, 0.6)]]
MODELS = {"rare": RARE, "likely": LIKELY, "mixed": [LIKELY[0], *RARE[:2], LIKELY[1]]}
DRAWS = 400_000
every_model = pytest.mark.parametrize("locations", MODELS.values(), ids=MODELS)


def model_of(locations):
    symptoms, probabilities = zip(*(pair for own in locations for pair in own), strict=True)
    return qk.FaultModel(
        3,
        1,
        starts_of([len(own) for own in locations]),
        np.array(probabilities),
        np.array(symptoms, np.int32),
        SparseRows.from_dense(np.arange(16)[:, None] >> np.arange(4) & 1),
    )


def distribution(locations):
    """The probability of each sum of symptoms."""
    total = np.eye(16)[0]
    for own in locations:
        outcomes = [*own, (0, 1 - sum(p for _, p in own))]
        total = sum(p * total[np.arange(16) ^ symptom] for symptom, p in outcomes)
    return total


def assert_drawn_from(values, probabilities):
    shares = np.bincount(values, minlength=len(probabilities)) / len(values)
    assert (np.abs(shares - probabilities) <= 4.5 * np.sqrt(probabilities / len(values))).all()


@every_model
def test_shots_follow_the_distribution(locations):
    detectors, observables = model_of(locations).sample(DRAWS, seed=1)
    assert_drawn_from(detectors[:, 0] + 8 * observables[:, 0], distribution(locations))


@every_model
def test_the_exact_table_is_the_distribution(locations):
    model = model_of(locations)
    coordinates = coordinates_of(model)
    table = build_table(model, coordinates).ravel()
    indices = np.arange(len(table))
    detectors = coordinates.detectors_of(indices >> coordinates.class_bits)[:, 0]
    sums = detectors + 8 * coordinates.observables_of(indices)[:, 0]
    assert np.bincount(sums, table, 16) == pytest.approx(distribution(locations), abs=1e-15)


@every_model
def test_a_poisson_number_of_events_follows_the_distribution(locations):
    events, rng = Events(model_of(locations)), np.random.default_rng(1)
    sizes = np.bincount(rng.poisson(events.mean, DRAWS))
    rows = [events.rows(events.draw(rng, (sets, count)))[0] for count, sets in enumerate(sizes)]
    shots = np.vstack(rows).view(np.uint8)
    assert_drawn_from(shots[:, 0] + 8 * shots[:, 1], distribution(locations))


def test_odds_are_against_the_likeliest_outcome_of_a_likely_location():
    events = Events(model_of([[(1, 0.1), (2, 0.3)], [(4, 0.7), (8, 0.2)]]))
    assert events.odds == pytest.approx([0.1 / 0.6, 0.3 / 0.6, 0.1 / 0.7, 0.2 / 0.7])
    assert np.exp(-events.mean) == pytest.approx(0.6 * 0.7)


def test_steps_to_neighbours_keep_the_distribution_of_events():
    locations = [[(1, 0.1)], [(7, 0.2)], [(10, 0.05)], [(4, 0.3)], [(15, 0.02)]]
    events, rng = Events(model_of(locations)), np.random.default_rng(1)
    before = events.draw(rng, DRAWS)
    after = events.neighbours(rng, before)
    rates = -np.log1p([-own[0][1] for own in locations])
    assert_drawn_from(np.unique(after, return_inverse=True)[1], rates / rates.sum())
    assert (after != before).mean() > 0.2
    assert (after & before & np.uint64(15)).all()  # they share a detector or the observable


@pytest.mark.parametrize("rates", [[1], [1, 1, 1, 1], [5, 0.01, 3, 0, 3], range(1, 12)])
def test_the_alias_table_picks_in_proportion_to_the_rates(rates):
    rates = np.array(rates, float)
    table = EventTable(np.zeros(len(rates), int), np.arange(len(rates)), rates)
    assert_drawn_from(table.draw(np.random.default_rng(1), DRAWS).astype(int), rates / rates.sum())


@pytest.mark.parametrize(
    ("locations", "expected"),
    [
        ([[(1, 0.1), (1, 0.2)]], 0.1 + 0.2),
        ([[(1, 0.1)], [(1, 0.2)]], 0.1 * 0.8 + 0.9 * 0.2),
        ([[(1, 0.9)], [(1, 0.2)]], 0.9 * 0.8 + 0.1 * 0.2),
        ([[(1, 0.9)], [(1, 0.8)]], 0.9 * 0.2 + 0.1 * 0.8),
        ([[(1, 1.0)], [(1, 1.0)], [(1, 1.0)]], 1),
    ],
)
def test_a_symptom_is_flipped_when_an_odd_number_of_locations_flip_it(locations, expected):
    assert mechanisms(model_of(locations)).probabilities[1] == pytest.approx(expected)


def test_faults_with_the_same_detectors_merge_into_the_likeliest():
    detectors = SparseRows.from_lists([[0], [0], []], 1)
    observables = SparseRows.from_lists([[], [0], [0]], 1)
    merged = merge_duplicates(Mechanisms(detectors, observables, np.array([0.1, 0.2, 0.3])))
    assert merged.observables.to_lists() == [[0]]
    assert merged.probabilities == pytest.approx([0.1 * 0.8 + 0.9 * 0.2])


def test_a_sector_adds_up_the_outcomes_that_it_cannot_tell_apart():
    (sector,) = model_sectors(
        qk.FaultModel.from_circuit(
            "MPP X0*X1 Z0*Z1\nPAULI_CHANNEL_1(0.5, 0.125, 0.25) 0\nMPP X0*X1 Z0*Z1\n"
            "DETECTOR rec[-2] rec[-4]\nDETECTOR rec[-1] rec[-3]\nOBSERVABLE_INCLUDE(0) rec[-1]"
        )
    )
    assert sector.detectors.tolist() == [1]
    assert sector.model.probabilities.tolist() == [0.5 + 0.125]
