"""The distances that shape and label a memory experiment."""

import itertools

import numpy as np
import pytest
import stim

import qeckit as qk
from qeckit.experiments import memory
from qeckit.noise.models import NoiseSpecification
from qeckit.support import budget


def plan_of(code, noise, **options):
    return memory.MemoryExperiment(qk.load_code(code), NoiseSpecification.parse(noise), **options)


def hurry(monkeypatch, cores):
    """A machine on which each look at the clock finds an hour gone."""
    hours = itertools.count(step=3600.0)
    monkeypatch.setattr(budget, "clock", lambda: next(hours))
    monkeypatch.setattr(budget.os, "sched_getaffinity", lambda _: range(cores), raising=False)


@pytest.mark.parametrize(
    ("code", "d"), [("golay", 7), ("color:9", 9), ("xzzx:11", 11), ("bb:144", 12), ("bb:288", 18)]
)
def test_the_default_rounds_are_exact_under_a_clock_that_runs_fast(code, d, monkeypatch):
    hurry(monkeypatch, cores=1)
    plan = plan_of(code, "circuit")
    assert (plan.distance.lower, plan.rounds) == (d, d)


def test_an_open_distance_depends_on_neither_the_clock_nor_the_cores(monkeypatch):
    monkeypatch.setattr(memory, "_DISTANCE_WORK", 0.1)
    expected = plan_of("bb:360", "circuit").distance
    assert not expected.exact
    hurry(monkeypatch, cores=7)
    assert plan_of("bb:360", "circuit").distance == expected


def fewest_faults(circuit):
    """By a breadth-first search over the symptoms of Stim's error model."""
    model = circuit.to_stim().detector_error_model(approximate_disjoint_errors=True)
    faults = [frozenset(map(str, it.targets_copy())) for it in model if it.type == "error"]
    seen, newest, count = set(), {frozenset()}, 0
    while newest:
        seen |= newest
        newest = {symptom ^ fault for symptom in newest for fault in faults} - seen
        count += 1
        if any(all(name.startswith("L") for name in symptom) for symptom in newest):
            return count
    return None


def one_line_per_pauli(circuit, paulis, n):
    """Stim may rewrite a channel of two Paulis as three independent errors."""
    errors = "\n".join(f"{it}_ERROR(0.01) {' '.join(map(str, range(n)))}" for it in paulis)
    lines = [errors if "X_ERROR" in line else line for line in str(circuit).split("\n")]
    return qk.Circuit.from_stim(stim.Circuit("\n".join(lines)))


@pytest.mark.parametrize(
    ("code", "basis"),
    [
        *itertools.product(["surface:3", "repetition:3"], ["both", "x", "z"]),
        ("five-qubit", "both"),
        ("xzzx:3", "both"),
    ],
)
def test_the_effective_distance_is_the_fewest_errors_that_fail_unseen(code, basis):
    circuit = qk.memory_circuit(code, "bit-flip", 0.01, basis=basis)
    for paulis in ("X", "Y", "Z", "XY", "XZ", "YZ", "XYZ"):
        noise = ",".join(f"data_{pauli.lower()}=p" for pauli in paulis)
        expected = fewest_faults(one_line_per_pauli(circuit, paulis, qk.load_code(code).n))
        assert plan_of(code, noise, basis=basis).effective_distance == expected, paulis


@pytest.mark.parametrize("d", [3, 7])
def test_y_errors_must_cover_the_whole_surface_code(d):
    assert plan_of(f"surface:{d}", "data_y=p").effective_distance == d * d


def test_results_carry_the_effective_distance():
    (result,) = qk.simulate("surface:3", noise="data_y=p", p=0.1)
    assert (result.d, result.effective_distance) == (3, 9)
    (result,) = qk.simulate("repetition:3", noise="biased", bias=np.inf, p=0.1, basis="x")
    assert result.effective_distance == 1
