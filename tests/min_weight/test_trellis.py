"""The trellis, and the search for its order of the faults."""

import functools
import itertools
import math
import tracemalloc

import numpy as np
import pytest

import qeckit as qk
from qeckit.algebra import gf2
from qeckit.algebra.sparse import SparseRows
from qeckit.analysis.distance import distance_within
from qeckit.analysis.error_problems import error_types
from qeckit.min_weight.brouwer_zimmermann import BrouwerZimmermann
from qeckit.min_weight.problem import Bracket, Problem
from qeckit.min_weight.trellis import ordering
from qeckit.min_weight.trellis import search as trellis
from qeckit.min_weight.trellis.ordering import OrderSearch, faults_of_sites, span_form
from qeckit.min_weight.trellis.search import Trellis
from qeckit.support import budget as budgets
from qeckit.support.budget import Budget, CountedBudget
from tests.oracles import brute_force_distance, shuffled, small_random_codes


def problems_of(code):
    logicals = code.logical_x + code.logical_z
    found = error_types(code, logicals or code.destabilizers, logicals or code.generators)
    return [item.bracket.problem for item in found]


def concatenated(*names):
    return functools.reduce(qk.concatenate, map(qk.load_code, names))


def disguised(code, seed):
    """Shuffled, with random products of the generators and random one-qubit Cliffords."""
    rng, matrix = np.random.default_rng(seed), np.array(shuffled(code, seed).check_matrix, int)
    for triangle in (np.tril, np.triu):
        mixing = triangle(rng.integers(2, size=(len(matrix),) * 2))
        np.fill_diagonal(mixing, 1)
        matrix = mixing @ matrix % 2
    x, z = np.hsplit(matrix, 2)
    for _ in range(2):
        x ^= z & rng.integers(2, size=code.n)
        z ^= x & rng.integers(2, size=code.n)
    return qk.StabilizerCode.from_check_matrix(matrix)


def planned(bracket, budget):
    """A trellis with the first order that the search finds."""
    method = Trellis(bracket, budget)
    while method._orders.best is None:
        method._orders.advance(budget)
    return method


def solved(problem, lower=1, witness=None, memory=10**8):
    bracket = Bracket(problem, lower, witness)
    with Budget("", None, 2, memory) as budget:
        planned(bracket, budget).solve(budget)
    return bracket


def random_problem(rng, faults, checks, density):
    syndromes = rng.random((faults, checks)) < density
    effects = rng.random((faults, rng.integers(1, 4))) < 0.2
    return Problem(SparseRows.from_dense(syndromes), SparseRows.from_dense(effects))


def all_solutions(problem):
    """Every subset of the faults is tried."""
    subsets = np.arange(2**problem.size)[:, None] >> np.arange(problem.size) & 1
    syndromes, effects = (
        subsets @ it.to_dense() % 2 for it in (problem.syndromes, problem.effects)
    )
    solutions = subsets[~syndromes.any(axis=1) & effects.any(axis=1)]
    return sorted((tuple(np.flatnonzero(row).tolist()) for row in solutions), key=len)


@pytest.mark.slow
def test_random_problems_match_brute_force_from_any_known_bounds():
    weights = set()
    for seed in range(150):
        rng = np.random.default_rng(seed)
        problem = random_problem(rng, rng.integers(1, 14), seed % 12, rng.choice([0.15, 0.3, 0.5]))
        solutions = all_solutions(problem)
        if not solutions:
            assert solved(problem).is_impossible
            continue
        least = len(solutions[0])
        weights.add(least)
        # The sweeps end early at the lower bound, and no witness is traced at the upper bound.
        heavier = next((it for it in solutions if len(it) > least), None)
        for lower, witness in itertools.product({1, max(1, least - 1), least}, [None, heavier]):
            found = solved(problem, lower, witness)
            assert (found.lower, found.upper) == (least, least)
            assert found.witness in solutions
    assert len(weights) >= 6


def test_small_codes_match_brute_force():
    for code in small_random_codes(40):
        assert min(solved(it).lower for it in problems_of(code)) == brute_force_distance(code)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_wide_trellises_agree_with_brouwer_zimmermann_in_the_least_memory(seed):
    if seed % 2:
        problem = random_problem(np.random.default_rng(seed), 36 + seed, 18, 0.5)
    else:
        (problem,) = problems_of(qk.random_code(18, seed // 2, seed=seed))
    expected = Bracket(problem)
    with Budget("", None, 1) as budget:
        method = BrouwerZimmermann(expected, budget)
        while not expected.is_closed:
            method.rule_out(expected.lower, budget)
        table = trellis._table_bytes(planned(Bracket(problem), budget)._orders.best)
    assert table > 2**12
    # The witness then takes several sweeps.
    found = solved(problem, memory=3 * table // 2)
    assert (found.lower, found.upper) == (expected.lower, expected.lower)


@pytest.mark.parametrize("length", [254, 255, 256, 300])
def test_a_weight_beyond_a_byte_gives_only_a_lower_bound(length):
    chain = SparseRows.from_lists([[i, (i + 1) % length] for i in range(length)], length)
    effects = SparseRows.from_lists([[0]] + [[]] * (length - 1), 1)
    found = solved(Problem(chain, effects))
    assert (found.lower, found.upper) == ((254, 254) if length == 254 else (255, math.inf))
    assert not found.is_impossible


@pytest.mark.slow
@pytest.mark.parametrize("options", [1, 3])
def test_sifting_keeps_the_exact_cut_ranks(options):
    rng = np.random.default_rng(options)
    matrix = (rng.random((11, 24)) < 0.25).astype(np.uint8)
    with Budget("", None, 1) as budget:
        form = span_form(SparseRows.from_dense(matrix), np.arange(24), budget)
    state = ordering._arrangement(form, options)
    sites, shifts = rng.integers(24 // options, size=200), rng.integers(-9, 10, size=200)
    ordering._sift(state, np.arange(1.0, 13), sites, shifts, rng.exponential(1, 200))
    assert state.order.tolist() != list(range(24))
    assert np.array_equal(state.order, faults_of_sites(state.order[::options] // options, options))

    def rank(columns):
        return gf2.rank(gf2.pack(matrix[:, columns]))

    cuts = [rank(state.order[:cut]) + rank(state.order[cut:]) for cut in range(1, 24)]
    assert (state.cuts[1:-1] + rank(state.order)).tolist() == cuts


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "d"),
    [
        (lambda: shuffled(qk.load_code("color:21"), 1), 21),
        (lambda: shuffled(concatenated("steane", "steane", "steane"), 1), 27),
        (lambda: disguised(concatenated("five-qubit", "five-qubit", "five-qubit"), 1), 27),
        (lambda: disguised(concatenated("surface:3", "five-qubit", "steane"), 1), 27),
    ],
)
def test_the_engine_closes_large_distances_alike_on_counted_work(make, d):
    code = make()
    found, again = (distance_within(code, CountedBudget("", 5, 10**8), False) for _ in range(2))
    assert (found.lower, found.upper, found.witness.weight) == (d, d, d)
    assert not code.syndrome(found.witness).any()
    assert found == again


def test_the_engine_gives_way_when_the_table_does_not_fit():
    code = shuffled(qk.load_code("color:25"), 1)
    distance_within(code, CountedBudget("", 0.05, 10**6), False)
    tracemalloc.start()
    found = distance_within(code, CountedBudget("", 0.2, 10**6), False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 5 < found.lower < 25 <= found.upper
    assert peak < 3e6


def test_a_dense_code_gets_no_trellis():
    (problem,) = problems_of(qk.random_code(80, 4, seed=1))
    with CountedBudget("", 1, 10**9) as budget:
        method = Trellis(Bracket(problem), budget)
        method.plan(math.inf, budget)
    assert method.cost(budget) == math.inf
    assert budget.work_left > 0.9


@pytest.mark.parametrize("error", [KeyboardInterrupt, budgets.OutOfTimeError])
def test_a_sweep_that_is_cut_short_proves_nothing_and_can_be_run_again(error, monkeypatch):
    bracket = Bracket(problems_of(qk.load_code("color:9"))[0])

    def stop(*_):
        raise error

    with monkeypatch.context() as patch, Budget("", None, 1) as budget:
        method = planned(bracket, budget)
        patch.setattr(trellis, "sweep", stop)
        method.solve(budget)
    assert (bracket.lower, bracket.witness) == (1, None)
    with Budget("", None, 1) as budget:
        method.solve(budget)
    assert (bracket.lower, bracket.upper) == (9, 9)


def test_an_order_search_goes_on_after_its_work_ran_out():
    problem = problems_of(shuffled(qk.load_code("color:15"), 1))[0]
    with CountedBudget("", 1e-9, 10**8) as budget:
        search = OrderSearch(problem, budget)
        search.advance(budget)
    assert search.best is None
    with CountedBudget("", 1, 10**8) as budget:
        for _ in range(3):
            search.advance(budget)
    # A sweep along a side of the triangle crosses about 3d/4 faces.
    assert search.best.widths.max() <= 13
