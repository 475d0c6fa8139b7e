"""The error budget, against derivatives that are worked out by hand or by finite differences."""

import dataclasses
import math

import numpy as np
import pymatching
import pytest
import stim

import qeckit as qk
from qeckit.decoders.spec import DecoderSpec
from qeckit.estimation.exact.table import exact_rate
from qeckit.estimation.splitting import replica as rare
from qeckit.estimation.splitting.estimate import pooled_budget
from qeckit.estimation.splitting.plan import plan_walk
from qeckit.estimation.task import Task
from tests.oracles import generated

# A majority vote of three bits, and beside it a bit with no check.
VOTE = """
X_ERROR[weak]({a}) 0
X_ERROR({b}) 1 2
M 0 1 2
M({c}) 3
DETECTOR rec[-4] rec[-3]
DETECTOR rec[-3] rec[-2]
OBSERVABLE_INCLUDE(0) rec[-4]
OBSERVABLE_INCLUDE(1) rec[-1]
"""
A, B, C = 0.2, 0.1, 0.01


def vote_rate(a, b, c, postselect):
    if postselect:
        wrong = a * b * b / (a * b * b + (1 - a) * (1 - b) ** 2)
    else:
        wrong = b * b + 2 * a * b * (1 - b)
    return 1 - (1 - wrong) * (1 - c), wrong


def assert_within(entry, expected, widest):
    """The interval is 95%, so twice its width is nearly four standard deviations."""
    margin = max(entry["high"] - entry["value"], entry["value"] - entry["low"])
    assert abs(entry["value"] - expected) <= 2 * margin + 1e-6 * abs(expected) + 1e-7
    assert margin <= widest


@pytest.mark.parametrize(
    ("method", "postselect"),
    [("exact", False), ("sample", False), ("rare", False), ("exact", True), ("sample", True)],
)
@pytest.mark.filterwarnings("ignore:.*draws no shots")
def test_the_budget_of_a_majority_vote(method, postselect):
    limits = {"max_errors": 5000} if method == "sample" else {}
    (found,) = qk.simulate(
        stim.Circuit(VOTE.format(a=A, b=B, c=C)),
        method=method,
        postselect=postselect,
        budget=True,
        seed=1,
        **limits,
    )
    rate, wrong = vote_rate(A, B, C, postselect)
    assert list(found.error_budget) == ["M", "X_ERROR", "weak"]
    for index, kind in enumerate(["weak", "X_ERROR", "M"]):
        moved = np.array([A, B, C], complex)
        moved[index] *= 1 + 1e-20j
        slope = vote_rate(*moved, postselect)[0].imag / 1e-20 / rate
        assert_within(found.error_budget[kind], slope, 0.04 if limits else 0)
    for entry, expected in zip(found.observable_rates, [wrong, C], strict=True):
        assert_within(entry, expected, 0.1 * expected if limits else 0)


NOISE = qk.NoiseModel(
    data_x=0.004,
    data_y=0.001,
    data_z=0.002,
    one_qubit_gate=0.001,
    two_qubit_gate=0.003,
    idle=0.002,
    waiting=0.002,
    reset=0.005,
    readout=0.01,
    after_readout=0.004,
)


@pytest.fixture(scope="module")
def slopes():
    """Each field of the noise model is changed in turn, under one decoder."""

    def model(noise):
        circuit = qk.memory_circuit("repetition:3", noise, rounds=2, basis="z")
        return qk.FaultModel.from_circuit(circuit)

    decoder, found = qk.make_decoder(model(NOISE), "matching"), {}
    for name in (it.name for it in dataclasses.fields(NOISE) if getattr(NOISE, it.name)):
        scaled = (getattr(NOISE, name) * math.exp(step) for step in (1e-4, -1e-4))
        up, down = (
            exact_rate(model(dataclasses.replace(NOISE, **{name: it})), decoder) for it in scaled
        )
        found[name] = math.log(up.rate / down.rate) / 2e-4
    return found


@pytest.mark.parametrize("method", ["exact", "sample", "rare"])
@pytest.mark.filterwarnings("ignore:.*draws no shots")
def test_each_field_of_the_noise_model_is_a_kind(method, slopes):
    options = {"noise": NOISE, "rounds": 2, "basis": "z", "decoder": "matching", "seed": 2}
    (found,) = qk.simulate("repetition:3", method=method, budget=True, precision=0.03, **options)
    assert set(found.error_budget) >= {name for name, slope in slopes.items() if abs(slope) > 1e-9}
    for name, entry in found.error_budget.items():
        assert_within(entry, slopes[name], {"exact": 0, "sample": 0.04, "rare": 0.01}[method])
    assert (
        found.rate == qk.simulate("repetition:3", method=method, precision=0.03, **options)[0].rate
    )


def test_a_walk_that_carries_the_whole_rate_finds_the_same_budget(slopes):
    circuit = qk.memory_circuit("repetition:3", NOISE, rounds=2, basis="z")
    task = Task(circuit, DecoderSpec("matching"), "rare", "rate")
    (plan,) = plan_walk(task, 1, listing_seconds=0)
    assert plan.exact == 0
    budget = pooled_budget(plan, [rare.run_replica(task, 1, plan, it)[0] for it in range(32)])
    for name, estimate in budget.kinds.items():
        assert_within(estimate._asdict(), slopes[name], 0.06)


@pytest.mark.slow
def test_the_surface_codes_budget_matches_finite_differences_with_stim_and_pymatching():
    circuit = generated(distance=5, p=6e-3)
    (found,) = qk.simulate(circuit, decoder="matching", budget=True, max_errors=4000, seed=1)
    matching = pymatching.Matching(circuit.detector_error_model(decompose_errors=True))

    def failures(kind, factor):
        scaled = str(circuit).replace(f"{kind}(0.006)", f"{kind}({0.006 * factor})")
        sampler = stim.Circuit(scaled).compile_detector_sampler(seed=1)
        events, flips = sampler.sample(50_000, separate_observables=True)
        return (matching.decode_batch(events) != flips).sum()

    for kind in "DEPOLARIZE2", "X_ERROR":
        up, down = failures(kind, 1.3), failures(kind, 1 / 1.3)
        slope, error = np.array([math.log(up / down), math.hypot(up**-0.5, down**-0.5)])
        slope, error = slope / math.log(1.69), error / math.log(1.69)
        entry = found.error_budget[kind]
        assert abs(entry["value"] - slope) < 3 * math.hypot(
            error, (entry["high"] - entry["low"]) / 4
        )
        assert slope > 5 * error


def test_intervals_from_few_failures_cover_the_truth():
    options = {
        "noise": "phenomenological",
        "p": 0.03,
        "rounds": 2,
        "decoder": "lookup",
        "budget": True,
    }
    truth = qk.simulate("repetition:3", basis="z", **options)[0].error_budget["readout"]["value"]
    found = [
        qk.simulate("repetition:3", basis="z", max_errors=12, seed=seed, workers=1, **options)[0]
        for seed in range(40)
    ]
    entries = [item.error_budget["readout"] for item in found]
    assert sum(it["low"] <= truth <= it["high"] for it in entries) >= 36


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"p": 0.001, "max_shots": 1000}, "needs 10 failures"),
        ({"p": 0.9, "max_shots": 1000}, "p > 0.5"),
        ({"p": 0}, "nothing can fail"),
    ],
)
def test_a_budget_that_cannot_be_given_says_why(options, reason):
    with pytest.warns(qk.QecKitWarning, match=f"no error budget: .*{reason}"):
        (found,) = qk.simulate("steane", budget=True, seed=1, **options)
    assert (found.error_budget, len(found.observable_rates)) == (None, 2)
    with pytest.raises(qk.QecKitError, match="`budget`"):
        qk.plot_error_budget(found)


@pytest.mark.parametrize("method", ["sample", "rare"])
def test_a_budget_is_stored_resumed_and_merged(method, monkeypatch):
    monkeypatch.setattr("qeckit.estimation.splitting.plan.affordable_weight", lambda *_: 1)
    monkeypatch.setattr("qeckit.estimation.splitting.plan._REPLICA_SECONDS", 1e-3)
    circuit = generated(p=0.004, rounds=2)

    def run(precision, **options):
        options = {
            "seed": 1,
            "budget": True,
            "out": "r.jsonl",
            "method": method,
            "workers": 1,
        } | options
        return qk.simulate(circuit, decoder="matching", precision=precision, **options)[0]

    def values(result):
        return [value for entry in result.error_budget.values() for value in entry.values()]

    assert "error_budget" not in run(0.2, budget=False).to_json()
    first = run(0.2)
    run(0.19999, budget=False)
    assert values(qk.load_results("r.jsonl")[0]) == values(first)
    longer = run(0.1)
    assert values(longer) == pytest.approx(values(run(0.1, out=None)))
    other = run(0.1, seed=2)
    merged = qk.load_results("r.jsonl")[0].error_budget["DEPOLARIZE2"]
    ends = sorted(it.error_budget["DEPOLARIZE2"]["value"] for it in (longer, other))
    assert ends[0] < merged["value"] < ends[1]


def test_the_command_prints_and_draws_the_budget(command):
    arguments = "simulate", "steane", "--noise", "bit-flip", "--budget", "-p"
    (row,) = command.json(*arguments, "1e-6")
    assert row["error_budget"]["data_x"]["value"] == pytest.approx(2, abs=1e-4)
    assert sorted(it["value"] for it in row["observable_rates"]) == pytest.approx([0, row["rate"]])
    results = qk.simulate("steane", noise="bit-flip", p=[1e-6, 0.1], budget=True)
    assert "error budget at p = 1e-06" in str(results)
    widths = [bar.get_width() for bar in qk.plot_error_budget(results).patches]
    assert widths == [it.error_budget["data_x"]["value"] for it in results]
