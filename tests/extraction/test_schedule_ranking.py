"""The summed probability of light failures, against Stim's errors and against sampling."""

import itertools
import math
from collections import defaultdict

import numpy as np
import pytest

import qeckit as qk
from qeckit.codes.code import CodeBlock
from qeckit.extraction.ancilla_rounds import FlagExtraction
from qeckit.extraction.checks import Checks
from qeckit.extraction.scheduling.hooks import HookModel
from qeckit.extraction.scheduling.local_search.candidates import summed_probabilities
from qeckit.extraction.scheduling.local_search.kernel import RoundGates
from qeckit.extraction.scheduling.local_search.layers import LayerRepair, shallow_layout
from qeckit.extraction.scheduling.local_search.search import LocalScheduleSearch
from qeckit.extraction.scheduling.local_search.timing import timetable, with_flags
from qeckit.extraction.scheduling.sat.search import ScheduleSearch
from qeckit.support.budget import Budget
from tests.oracles import shuffled

P = 1e-3
# [[24,4,4]], with checks of weight 6.
BICYCLE = shuffled(qk.bivariate_bicycle(6, 2, "1+x+x^2", "1+x^2+x*y"), seed=5)


@pytest.fixture
def budget():
    with Budget("Scheduling", None, workers=1) as whole:
        yield whole.part(work=100)


def circuit_of(code, schedule, rounds, basis="both"):
    layers = [[it[:2] for it in layer] for layer in schedule]
    return qk.memory_circuit(
        code, "circuit", P, rounds=rounds, basis=basis, schedule={"layers": layers}
    )


def sum_by_stim(code, schedule, rounds):
    """Over all sets of up to four of Stim's errors that fail, for a distance of 3 or 4."""
    total = 0.0
    for basis in "xz":
        model = circuit_of(code, schedule, rounds, basis).to_stim().detector_error_model()
        is_kept = [bool(it.x) == (basis == "x") for it in code.generators]
        kept = {key for key, at in model.get_detector_coordinates().items() if is_kept[int(at[0])]}
        rates = defaultdict(float)
        for error in (it for it in model.flattened() if it.type == "error"):
            targets = error.targets_copy()
            seen = sum(
                1 << it.val for it in targets if it.is_relative_detector_id() and it.val in kept
            )
            flipped = sum(1 << it.val for it in targets if it.is_logical_observable_id())
            rates[seen, flipped] += error.args_copy()[0]
        faults = [(*key, math.sqrt(rate)) for key, rate in rates.items() if key[0]]
        halves = defaultdict(lambda: defaultdict(float))
        for one, other in itertools.combinations(faults, 2):
            halves[one[0] ^ other[0]][one[1] ^ other[1]] += one[2] * other[2]
        # Each set of four splits into pairs in three ways, which are its three halves.
        for effects in halves.values():
            total += sum(a * b for a, b in itertools.combinations(effects.values(), 2))
        for seen, flipped, root in faults:
            others = halves.get(seen, {})
            total += math.sqrt(2 * P) * root * sum(v for k, v in others.items() if k != flipped)
    return total


def sum_for_one_round(code, schedule):
    return sum_by_stim(code, schedule, 4) - sum_by_stim(code, schedule, 3)


def test_the_sum_is_that_over_the_errors_of_the_real_circuit(budget):
    gates, model = RoundGates(BICYCLE), HookModel(BICYCLE, flags=False)
    repair = shallow_layout(gates, budget.part(work=0.3)).repair
    draws = [repair.repaired(repair.random_start(8), 8, budget) for _ in range(8)]
    kept = [
        it
        for it in draws
        if qk.circuit_distance(circuit_of(BICYCLE, gates.schedule(it), 2), workers=1).lower > 2
    ][:3]
    sums = summed_probabilities(gates, model, kept, [4, 4], 0.05, budget)
    expected = [sum_for_one_round(BICYCLE, gates.schedule(it)) for it in kept]
    assert max(expected) > 1.2 * min(expected)
    assert sums == pytest.approx(expected, rel=0.01)


def test_the_search_ends_below_random_schedules_and_a_seed_fixes_it(budget):
    gates, model = RoundGates(BICYCLE), HookModel(BICYCLE, flags=False)
    first, again, other = (
        LocalScheduleSearch(BICYCLE, False, [4, 4], 0.6, budget, seed=seed).extraction().schedule
        for seed in (0, 0, 1)
    )
    assert first == again != other
    repair, depth = shallow_layout(gates, budget.part(work=0.3)).repair, len(first)
    draws = [repair.repaired(repair.random_start(depth), depth, budget) for _ in range(10)]
    ours, *others = summed_probabilities(
        gates, model, [gates.layers(first), *draws], [4, 4], 0.005, budget
    )
    assert ours <= 1.02 * min(others)


def test_a_proven_schedule_is_chosen_by_the_sum_and_not_by_the_count(budget, monkeypatch):
    def searched():
        return ScheduleSearch(BICYCLE, False, [4, 4], 0.5, budget).extraction().schedule

    by_sum = searched()
    monkeypatch.setattr("qeckit.extraction.scheduling.sat.search._LEAST_GATES_TO_SUM", math.inf)
    by_count = searched()
    assert len(by_sum) == len(by_count)
    assert sum_by_stim(BICYCLE, by_sum, 2) < 0.8 * sum_by_stim(BICYCLE, by_count, 2)


def test_flags_delay_the_gates_as_in_the_real_round(budget):
    code = qk.load_code("color:5")
    gates, flagged = RoundGates(code), HookModel(code, flags=True).flagged
    repair = LayerRepair(gates, np.arange(gates.size))
    layers = repair.repaired(repair.random_start(12), 12, budget)
    extraction = FlagExtraction(Checks.generators_of(code), gates.schedule(layers), flagged)
    real = {
        (ancilla - code.n, qubit): place
        for place, layer in enumerate(
            extraction.round_on(CodeBlock.first(code), code.n).layers[1:-2]
        )
        for instruction in layer.instructions()
        for ancilla, qubit in instruction.groups()
    }
    packed = with_flags(gates, timetable(gates, layers), np.array(flagged)).layers
    assert packed.tolist() == [real[it] for it in zip(gates.checks, gates.qubits, strict=True)]
