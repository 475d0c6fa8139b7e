"""The local search for a large code's schedule, against Stim and the exact search."""

import numpy as np
import pytest

import qeckit as qk
from qeckit.codes.code import CodeBlock
from qeckit.experiments.memory import MemoryExperiment
from qeckit.experiments.memory_layout import lay_out_memory
from qeckit.extraction.scheduling.hooks import HookModel
from qeckit.extraction.scheduling.local_search.failure_walk import FailureWalk
from qeckit.extraction.scheduling.local_search.failures import KnownFailures
from qeckit.extraction.scheduling.local_search.kernel import RoundGates
from qeckit.extraction.scheduling.local_search.layers import (
    LayerRepair,
    depth_of,
    find_translations,
    no_translations,
    shallow_layout,
)
from qeckit.extraction.scheduling.local_search.search import LocalScheduleSearch
from qeckit.extraction.scheduling.local_search.timing import NO_FAULT, timetable
from qeckit.noise.models import NoiseSpecification
from qeckit.noise.rules import NoiseRule
from qeckit.support.budget import Budget
from tests.oracles import shuffled, small_random_codes

NOISE = NoiseSpecification.parse("circuit")
# [[30,4,6]], with checks of weight 6.
BICYCLE = shuffled(qk.bivariate_bicycle(15, 1, "1+x+x^2", "x+x^3+x^8"), seed=1)


@pytest.fixture
def budget():
    with Budget("Scheduling", None, workers=1) as whole:
        yield whole.part(work=100)


def circuit_of(code, layers, rounds=2):
    """A given schedule is checked gate by gate, and Stim refuses a random detector."""
    written = [[it[:2] for it in layer] for layer in RoundGates(code).schedule(layers)]
    circuit = qk.memory_circuit(code, "circuit", 1e-3, rounds=rounds, schedule={"layers": written})
    circuit.to_stim().detector_error_model()
    return circuit


@pytest.mark.parametrize(
    ("code", "order", "depth"),
    [
        (qk.load_code("bb:72"), 36, 7),
        (qk.load_code("toric:4"), 16, 4),
        (qk.bivariate_bicycle(23, 1, "1+x^5+x^8+x^12", "1+x+x^5+x^7"), 23, 8),
    ],
    ids=["bivariate bicycle", "toric", "generalized bicycle"],
)
def test_translations_and_the_fewest_layers_come_from_a_shuffled_matrix(code, order, depth, budget):
    code = shuffled(code, seed=2)
    layout = shallow_layout(RoundGates(code), budget.part(work=0.5))
    assert (len(layout.group.images), depth_of(layout.layers)) == (order, depth)
    circuit_of(code, layout.layers, rounds=1)


def test_wide_checks_without_symmetry_get_a_shallow_round(budget):
    rows = np.random.default_rng(0).random((4, 11)) < 0.6
    gates = RoundGates(code := qk.hypergraph_product(rows.astype(np.uint8)))
    layout = shallow_layout(gates, budget.part(work=0.3))
    assert 8 <= gates.least_depth <= depth_of(layout.layers) <= gates.least_depth + 2
    circuit_of(code, layout.layers, rounds=1)


@pytest.mark.parametrize("code", [it for it in small_random_codes(8) if it.k and it.rank], ids=repr)
@pytest.mark.parametrize("flags", [False, True])
def test_the_race_gives_any_code_a_valid_round(code, flags, budget):
    search = LocalScheduleSearch(code, flags, [qk.distance(code).upper], 0.03, budget)
    round_ = search.extraction().round_on(CodeBlock.first(code), code.n)
    circuit = lay_out_memory(code, round_, NoiseRule(NOISE.at(1e-3)), 2, "both").to_stim()
    circuit.detector_error_model()  # raises on a random detector
    assert not circuit.reference_detector_and_observable_signs()[0].any()


def test_the_walk_lists_every_light_logical_operator(budget):
    model = HookModel(qk.load_code("steane"), flags=False)
    orders = [tuple(terms) for terms in model.terms]
    problem = model.problem(model.sectors[0], orders).problem
    rows = FailureWalk(problem, 0, budget).failures(3, 0.002, budget)
    found = {frozenset(row) - {NO_FAULT} for row in rows.tolist()}
    assert all(map(problem.is_solution, found))
    assert sum(max(faults) < 7 for faults in found) == 7  # the lines of the Fano plane


def test_timed_failures_give_the_real_circuits_distance_where_hooks_alone_do_not(budget):
    gates, model = RoundGates(BICYCLE), HookModel(BICYCLE, flags=False)
    group = find_translations(gates, budget)[0]
    repair, gaps = LayerRepair(gates, group.orbits), 0
    known = {
        (index, is_timed): KnownFailures(gates, sector, group, 6, is_timed)
        for index, sector in enumerate(model.sectors)
        for is_timed in (False, True)
    }
    for _ in range(8):
        layers = repair.repaired(repair.random_start(7), 7, budget)
        table, least = timetable(gates, layers), {False: 6, True: 6}
        for (_, is_timed), own in known.items():
            problem, hooks, _ = model.problem(own.sector, gates.orders(layers))
            walk, numbers = FailureWalk(problem, 0, budget), own.numbers(hooks, budget)
            for limit in range(2, 6):
                own.learn(numbers[walk.failures(limit, 0.002, budget)], table, limit, budget)
            least[is_timed] = own.lightest(table, least[is_timed], budget)[0]
        assert str(qk.circuit_distance(circuit_of(BICYCLE, layers))) == str(least[True])
        gaps += least[False] < least[True]
    assert gaps


def test_a_ban_removes_its_hook_and_the_failures_that_need_it(budget):
    code = qk.load_code("surface:3")
    gates, model = RoundGates(code), HookModel(code, flags=False)
    repair = LayerRepair(gates, no_translations(gates).orbits)
    known = KnownFailures(gates, model.sectors[0], no_translations(gates), 2, is_timed=True)
    failures = []
    while not len(failures):
        layers = repair.repaired(repair.random_start(6), 6, budget)
        problem, hooks, _ = model.problem(known.sector, gates.orders(layers))
        found = known.numbers(hooks, budget)[
            FailureWalk(problem, 0, budget).failures(2, 1e-3, budget)
        ]
        known.learn(found, timetable(gates, layers), 2, budget)
        failures = known.lightest(timetable(gates, layers), 2, budget)[1]
    bans = [known.ban(known.hooks_of(failure)[0]) for failure in failures]
    mended = repair.repaired(layers, 6, budget, bans)
    for inside, outside in bans:
        assert mended[inside].min() < mended[outside].max()
        assert mended[outside].min() < mended[inside].max()
    assert not len(known.lightest(timetable(gates, mended), 2, budget)[1])


@pytest.mark.slow
def test_seven_layers_keep_the_distance_of_a_shuffled_bicycle_code():
    plan = MemoryExperiment(shuffled(qk.load_code("bb:72"), seed=3), NOISE)
    assert (plan.extraction.style, plan.round.two_qubit_layers) == ("bare", 7)
    assert str(qk.circuit_distance(plan.at(1e-3))) == "6"
