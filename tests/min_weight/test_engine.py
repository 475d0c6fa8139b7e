import _thread
import threading
import time
import tracemalloc

import networkx
import numpy as np
import pytest

import qeckit as qk
from qeckit.algebra.isomorphism import ColouredGraph
from qeckit.algebra.sparse import SparseRows
from qeckit.analysis.error_problems import error_types
from qeckit.codes.stabilizer_code import rows_of
from qeckit.min_weight.brouwer_zimmermann import BrouwerZimmermann
from qeckit.min_weight.cluster.search import ClusterSearch
from qeckit.min_weight.engine import Search, narrow, try_every_set
from qeckit.min_weight.information_sets import RandomWalk
from qeckit.min_weight.meet_in_middle.search import MeetInTheMiddle
from qeckit.min_weight.problem import Bracket, Problem, error_numbers, qubit_and_bits
from qeckit.min_weight.sectors import check_types, split
from qeckit.min_weight.shortest_cycle import solve_graph
from qeckit.min_weight.symmetry import fault_orbits, relabelling, weight_parity
from qeckit.support.budget import Budget
from tests.oracles import (
    WORD_BOUNDARIES,
    brute_force_distance,
    random_code,
    shuffled,
    small_random_codes,
)


def symmetric_clusters(bracket, budget):
    method = ClusterSearch(bracket)
    method.use_orbits(fault_orbits(bracket.problem, budget, 10))
    return method


def clusters_in_many_tasks(bracket, budget):
    method = ClusterSearch(bracket)
    method.cost = lambda weight: 1.0
    return method


METHODS = [symmetric_clusters, clusters_in_many_tasks, MeetInTheMiddle, BrouwerZimmermann]


def problems_of(code):
    logicals = code.logical_x + code.logical_z
    found = error_types(code, logicals or code.destabilizers, logicals or code.generators)
    return [item.bracket.problem for item in found]


def least_weight(problem, make_method):
    """One method alone, with no witness to start from."""
    bracket = Bracket(problem)
    with Budget("", None, 2) as budget:
        method = make_method(bracket, budget)
        while not bracket.is_closed:
            method.rule_out(bracket.lower, budget)
    return bracket.upper


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_each_method_alone_matches_brute_force(method):
    for code in small_random_codes(80, largest=8):
        found = min(least_weight(problem, method) for problem in problems_of(code))
        assert found == brute_force_distance(code)


@pytest.mark.parametrize(
    "code",
    [
        *(qk.random_code(n, n % 3, seed=n) for n in range(16, 27)),
        *(qk.random_code(n, n - 17, seed=n) for n in WORD_BOUNDARIES[:3]),
        *(qk.random_code(n, n - 12, seed=n) for n in WORD_BOUNDARIES[3:]),
        *(qk.random_code(n, n - 40, css=True, seed=n) for n in WORD_BOUNDARIES),
        *(random_code(30, 2, seed, dependent=2, gates=120) for seed in range(5)),
        qk.concatenate(qk.load_code("five-qubit"), qk.load_code("bit-flip")),
        shuffled(qk.load_code("color:7"), 1),
        shuffled(qk.load_code("bb:72"), 1),
    ],
    ids=repr,
)
@pytest.mark.slow
def test_the_methods_agree_beyond_brute_force(code):
    found = {min(least_weight(item, method) for item in problems_of(code)) for method in METHODS}
    assert found == {qk.distance(code).lower}


def test_meeting_in_the_middle_over_many_partitions_and_more_than_64_checks():
    problem = problems_of(shuffled(qk.load_code("toric:9"), 1))[0]
    assert least_weight(problem, MeetInTheMiddle) == 9


def random_problem(rng, faults, checks, most):
    """Its least weight comes from trying every subset."""
    rows = [rng.choice(checks, rng.integers(1, most + 1), replace=False) for _ in range(faults)]
    syndromes, effects = SparseRows.from_lists(rows, checks), rng.random((faults, 2)) < 0.15
    subsets = np.arange(2**faults)[:, None] >> np.arange(faults) & 1
    solves = ~(subsets @ syndromes.to_dense() % 2).any(1) & (subsets @ effects % 2).any(1)
    weights = subsets[solves].sum(axis=1)
    return Problem(syndromes, SparseRows.from_dense(effects)), weights


@pytest.mark.parametrize("seed", range(60))
def test_general_problems_match_brute_force(seed):
    most = 2 + seed % 2
    problem, weights = random_problem(np.random.default_rng(seed), 14, 6 + seed % 7, most)
    least = min(weights, default=np.inf)
    whole, graph, walked = Bracket(problem), Bracket(problem), Bracket(problem)
    with Budget("", None) as budget:
        narrow([Search(whole)], budget)
        sectors = split(problem, budget)
        walk = RandomWalk(walked, 1)
        while walk.improve(1e-3, budget):
            pass
        if most == 2:
            solve_graph(graph, budget)
            assert graph.upper == least
    assert whole.upper == walked.upper == least
    assert min((least_weight(it.problem, METHODS[0]) for it in sectors), default=np.inf) == least
    if len(weights):
        parities = set((weights % 2).tolist())
        assert weight_parity(problem) == (parities.pop() if len(parities) == 1 else None)


@pytest.mark.parametrize("seed", range(30))
def test_graph_automorphisms_and_isomorphisms_match_networkx(seed):
    first, second = (
        networkx.random_regular_graph(3, 8 + seed % 3 * 2, seed + step) for step in (0, 1)
    )
    ours = [
        ColouredGraph(tuple(np.array(graph.edges).T), np.zeros(len(graph), int), 0, lambda: None)
        for graph in (first, second)
    ]
    assert ours[0].automorphisms().order == len(list(networkx.vf2pp_all_isomorphisms(first, first)))
    assert (ours[0].isomorphism(ours[1]) is not None) == networkx.is_isomorphic(first, second)


def test_symmetries_are_found_from_a_shuffled_matrix():
    x, z = problems_of(shuffled(qk.load_code("gross"), 3))
    with Budget("", None) as budget:
        assert len(set(fault_orbits(x, budget, 10))) <= 2
        assert relabelling(x, z, budget, 10) is not None


def test_a_symmetry_of_the_checks_that_moves_the_logical_is_rejected():
    pairs = SparseRows.from_lists([[0], [0], [1], [1]], 2)
    problem = Problem(pairs, SparseRows.from_lists([[], [], [0], []], 1))
    with Budget("", None) as budget:
        labels = fault_orbits(problem, budget, 10)
    assert labels[0] != labels[2]


@pytest.mark.parametrize("stop", ["time limit", "Ctrl-C"])
def test_a_hopeless_search_stops_with_its_bracket(stop):
    code = qk.random_code(120, 4, seed=1)
    qk.distance(code, time_limit=0.3)
    if stop == "Ctrl-C":
        threading.Timer(0.5, _thread.interrupt_main).start()
    start = time.monotonic()
    found = qk.distance(code, time_limit=0.5 if stop == "time limit" else 100)
    assert time.monotonic() - start < 20
    assert found.interrupted == (stop == "Ctrl-C")
    assert 3 < found.lower < found.upper == found.witness.weight
    assert not code.syndrome(found.witness).any()


def test_a_small_memory_limit_changes_the_method_and_not_the_answer():
    code = qk.random_code(44, 10, seed=1)
    expected = qk.distance(code)
    tracemalloc.start()
    found = qk.distance(code, memory_limit=10**6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (found.lower, found.upper) == (expected.lower, expected.upper)
    assert peak < 3e6


@pytest.mark.parametrize(
    ("generators", "expected"),
    [
        (["ZZZZ", "XXXX"], [1, 0]),
        (["XXXX", "YYYY"], [0, 1]),
        (["ZZIIII", "IIXXXX", "IIZZII", "IIIIZZ"], [1, 0, 1, 1]),
        (["XZZX", "ZXXZ"], [0, 1]),
        (["XXXX", "ZZZZ", "YYYY"], None),
        (["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"], None),
        ([], []),
    ],
)
def test_checks_have_two_types_just_if_the_code_is_css_in_some_bases(generators, expected):
    assert check_types([dict(qk.Pauli(text).terms) for text in generators]) == expected


def test_errors_are_numbered_as_the_rows_of_their_syndromes():
    code = qk.load_code("five-qubit")
    syndromes = rows_of(code).single_error_syndromes().to_dense()
    for qubit in range(code.n):
        for pauli, bits in (("X", 1), ("Z", 2), ("Y", 3)):
            (number,) = error_numbers([(qubit, pauli)])
            assert qubit_and_bits(number) == (qubit, bits)
            assert np.array_equal(syndromes[number], code.syndrome(f"{pauli}{qubit}"))


def test_trying_every_set_matches_brute_force():
    for code in small_random_codes(40, largest=6):
        brackets = [Bracket(problem) for problem in problems_of(code)]
        for bracket in brackets:
            try_every_set(bracket)
            assert bracket.is_closed
        assert min(bracket.upper for bracket in brackets) == brute_force_distance(code)
