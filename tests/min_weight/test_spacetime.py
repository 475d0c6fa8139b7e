"""Bounds from the rounds of a circuit, against a breadth-first search over all syndromes."""

import itertools
import re

import numpy as np
import pytest
import stim

import qeckit as qk
from qeckit.algebra.sparse import SparseRows
from qeckit.faults.arrays import split_symptoms
from qeckit.faults.model import FaultModel
from qeckit.min_weight.cluster.kernel import build_table
from qeckit.min_weight.cluster.search import ClusterSearch
from qeckit.min_weight.problem import Bracket, Problem
from qeckit.min_weight.sectors import split
from qeckit.min_weight.spacetime import search
from qeckit.min_weight.spacetime.lifting import Lifting
from qeckit.min_weight.spacetime.search import narrow_over_time
from qeckit.min_weight.spacetime.time_sum import TimeSum, guess_sites
from qeckit.min_weight.symmetry import fault_orbits
from qeckit.support.budget import Budget
from tests.extraction.test_given_schedule import gross_layers


@pytest.fixture
def budget():
    with Budget("", None, 2) as entered:
        yield entered


def problem_of(faults, detectors, observables=1):
    """Each fault is its detectors and its observables."""
    syndromes, effects = zip(*faults, strict=True)
    return Problem(
        SparseRows.from_lists(syndromes, detectors), SparseRows.from_lists(effects, observables)
    )


def least_weight(problem):
    width = problem.effects.width
    both = problem.effects.beside(problem.syndromes).to_dense()
    moves = np.unique(both @ (1 << np.arange(both.shape[1])))
    seen, frontier = np.zeros(1 << both.shape[1], bool), np.zeros(1, np.int64)
    weight = 0
    while len(frontier):
        weight += 1
        seen[frontier] = True
        reached = np.zeros_like(seen)
        reached[frontier[:, None] ^ moves] = True
        if reached[1 : 1 << width].any():
            return weight
        frontier = np.flatnonzero(reached & ~seen)
    return None


def random_rounds(rng):
    """Faults that repeat in time, and perhaps around a ring, some with their ends a round late."""
    sites, times = [(4, 4), (5, 3), (7, 2), (3, 5)][rng.integers(4)]
    turns = sites if rng.random() < 0.5 else 1
    observables, faults = int(rng.integers(1, 3)), set()
    for _ in range(rng.integers(2, 4) if turns > 1 else rng.integers(4, 9)):
        places = rng.choice(sites, rng.integers(1, 4), replace=False)
        delays = rng.integers(2, size=len(places))
        effect = tuple(np.flatnonzero(rng.random(observables) < 0.4))
        for turn, time in itertools.product(range(turns), range(times - delays.max())):
            if rng.random() < 0.97:
                faults.add(
                    (tuple(sorted((time + delays) * sites + (places + turn) % sites)), effect)
                )
    share, effect = rng.choice([0, 0.5, 1]), (0,) if rng.random() < 0.2 else ()
    for detector in range(sites * (times - 1)):
        if rng.random() < share:
            faults.add(((detector, detector + sites), effect))
    labels = np.arange(sites * times) % sites
    return problem_of(sorted(faults), sites * times, observables), labels


def lifted(problem, sites, budget):
    """The least weight by lifting alone, so that no other method can hide a list that it misses."""
    time_sum = TimeSum(problem, sites)
    lifting = Lifting(bracket := Bracket(time_sum.real), time_sum)
    while bracket.lower <= 7 and not bracket.is_closed:
        lifting.step(bracket.lower, budget)
    assert bracket.witness is None or problem.is_solution(bracket.witness)
    return bracket.lower


def test_lifting_finds_the_least_weight_however_far_the_sum_falls_short(budget):
    rng, shortfalls = np.random.default_rng(15), set()
    for _ in range(150):
        problem, sites = random_rounds(rng)
        if (expected := least_weight(problem)) is not None and expected <= 7:
            assert lifted(problem, sites, budget) == expected
            shortfalls.add(expected - least_weight(TimeSum(problem, sites).summed))
    assert shortfalls >= {0, 1, 2, 3, 4}
    assert min(shortfalls) == 0


# Detector 4 t + s is site s at time t. The fault on 0 has an effect and that on 4 has none, so the
# sum has distance 2. Each entry is the only way to bridge the time between them.
BRIDGES = {
    "a vanishing fault": [([0, 4], [])],
    "a column twice": [([0, 1], []), ([1, 4], [])],
    "three rivals": [([0, 1], []), ([1, 2], []), ([2, 4], [])],
    "a cycle of four": [([0, 1], []), ([1, 2], []), ([2, 3], []), ([3, 4], [])],
    "a cycle with an effect": [([0, 1], [1]), ([1, 4], [])],
}


@pytest.mark.parametrize("name", BRIDGES)
def test_lifting_undoes_each_kind_of_merge(name, budget):
    faults = [([0], [0]), ([4], []), *BRIDGES[name]]
    time_sum = TimeSum(problem_of(faults, 8, 2), np.arange(8) % 4)
    lifting = Lifting(bracket := Bracket(time_sum.real), time_sum)
    while bracket.lower <= len(faults) and not bracket.is_closed:
        lifting.step(bracket.lower, budget)
    assert bracket.lower == bracket.upper == len(faults)


def test_the_whole_search_is_right_with_true_wrong_and_no_sites(budget):
    rng = np.random.default_rng(16)
    for _ in range(40):
        problem, sites = random_rounds(rng)
        expected = least_weight(problem)
        for known in [sites], [rng.permutation(sites)], []:
            narrow_over_time(bracket := Bracket(problem), known, budget)
            assert (None if bracket.is_impossible else bracket.lower) == expected


def test_a_symmetry_of_the_sum_alone_is_not_used(budget):
    ring = [([site, (site + 1) % 3], [0]) for site in range(3)]
    later = [([3 + it for it in detectors], effect) for detectors, effect in ring]
    for faults, is_symmetric in (ring + later, True), (ring + later[:1], False):
        time_sum = TimeSum(problem_of(faults, 6), np.arange(6) % 3)
        assert len(set(fault_orbits(time_sum.summed, budget, 9))) == 1
        orbits = fault_orbits(time_sum.summed, budget, 9, time_sum.is_real_symmetry)
        assert (len(set(orbits)) == 1) == is_symmetric


@pytest.mark.parametrize("depth", range(4))
def test_no_pruning_rule_loses_a_solution_at_exactly_its_weight(depth, budget):
    rng = np.random.default_rng(depth)
    for _ in range(60):
        problem, sites = random_rounds(rng)
        if (expected := least_weight(problem)) is None:
            continue
        for keyed in problem, TimeSum(problem, sites).real:
            search = ClusterSearch(bracket := Bracket(keyed))
            search.prepare(1.0, budget)
            if depth:
                table = build_table(search._graph.table.keys, depth, budget)
                search._graph = search._graph._replace(table=table)
            search.rule_out(expected, budget)
            assert bracket.upper == expected


@pytest.mark.parametrize("order", [1, -1])
def test_sites_are_found_without_coordinates_whatever_the_last_round_s_order(order, budget):
    circuit = qk.memory_circuit("bb:72", "phenomenological", 1e-3, rounds=4)
    sector = split(Problem(*split_symptoms(FaultModel.from_circuit(circuit))), budget)[0]
    numbers = np.arange(sector.problem.syndromes.width)
    numbers[-36:] = numbers[-36:][::order]
    sites = guess_sites(sector.problem.syndromes.take_columns(numbers))[0]
    assert sites.tolist() == (numbers % 36).tolist()


@pytest.mark.parametrize("distance", [3, 5, 7])
def test_stims_colour_code_has_the_distance_that_stim_finds(distance):
    circuit = stim.Circuit.generated(
        "color_code:memory_xyz", distance=distance, rounds=4, after_clifford_depolarization=1e-3
    )
    expected = circuit.search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=4,
        dont_explore_edges_with_degree_above=4,
        dont_explore_edges_increasing_symptom_degree=True,
    )
    for text in str(circuit), re.sub(r"DETECTOR\(.*\)", "DETECTOR", str(circuit)):
        assert str(qk.circuit_distance(text)) == str(len(expected))


@pytest.mark.slow
def test_the_gross_schedule_of_tropidist_has_distance_11():
    circuit = qk.memory_circuit(
        "gross", "circuit", 1e-3, basis="Z", rounds=4, schedule={"layers": gross_layers()}
    )
    assert str(qk.circuit_distance(circuit)) == "11"


def test_halves_of_a_long_surgery_give_the_distance_of_the_plain_search(monkeypatch):
    """Its sum over all time has a solution of two faults, one at the merge and one at the split."""
    program = "RX 0; MPP X0; MX 0"
    circuit = qk.logical_circuit("color:7", program, "phenomenological", 0.01, rounds=12)
    cuts, halves = [], search.halves
    monkeypatch.setattr(search, "halves", lambda *them: cuts.append(halves(*them)) or cuts[-1])
    found = qk.circuit_distance(circuit)
    assert any(cuts)
    monkeypatch.setattr(search, "best_time_sum", lambda *_: None)
    assert int(found) == int(qk.circuit_distance(circuit)) == 7
