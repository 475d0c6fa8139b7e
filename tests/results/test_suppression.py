import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import stim

import qeckit as qk
from qeckit.results.updates import with_counts


def run(distance, rounds, per_round, rng, ends=0.01, shots=20_000, tracked=1):
    """Each operator flips at the ends and in each round, independently."""
    each = (1 - (1 - 2 * ends) * (1 - 2 * per_round) ** rounds) / 2
    name = f"d{distance}_r{rounds}"
    labels = {"d": distance, "rounds": rounds, "subject": name, "tracked": tracked}
    blank = qk.Result(
        code=name, decoder="matching", method="sample", rate=0, low=0, high=1, **labels
    )
    return with_counts(blank, shots, int(rng.binomial(shots, 1 - (1 - each) ** tracked)), None)


@pytest.mark.parametrize(("scale", "ends"), [(1, 0.01), (0.01, 1e-4)])
def test_the_intervals_hold_the_truth_nineteen_times_in_twenty(scale, ends):
    rng, held = np.random.default_rng(1), []
    rates = {3: scale * 0.02, 5: scale * 0.008, 7: scale * 0.0032}
    for _ in range(60):
        runs = [run(d, it, rate, rng, ends) for d, rate in rates.items() for it in (2, 10, 30, 90)]
        with warnings.catch_warnings(action="ignore"):
            fit, factor = qk.error_per_round(runs[4:8])[0], qk.suppression_factors(runs)[None]
        estimates = zip(
            (fit.per_round, fit.preparation_and_readout, factor), (rates[5], ends, 2.5), strict=True
        )
        held.append([it.low <= truth <= it.high for it, truth in estimates])
        assert factor.high / factor.low < 1.1 + 0.02 / scale
    assert np.mean(held, axis=0).min() >= 0.88


def test_several_observables_and_saturated_runs():
    rng = np.random.default_rng(2)
    runs = [run(5, it, 0.01, rng, shots=10**7, tracked=4) for it in (3, 20, 60, 2000)]
    (fit,) = qk.error_per_round(runs)
    assert fit.per_round.value == pytest.approx(1 - 0.99**4, rel=0.003)
    assert fit.preparation_and_readout.value == pytest.approx(1 - 0.99**4, rel=0.01)
    assert fit.rate_after(20) == pytest.approx(runs[1].rate, rel=0.003)


def test_too_few_failures_give_a_bound_and_say_so():
    rng = np.random.default_rng(3)
    runs = [run(d, it, rate, rng, ends=0) for d, rate in ((3, 0.01), (5, 0)) for it in (5, 10)]
    assert qk.error_per_round(runs)[1].per_round == pytest.approx((0, 0, 1.84e-5), rel=0.01)
    with pytest.warns(qk.QecKitWarning) as caught:
        assert qk.suppression_factors(runs) == {}
    assert [str(it.message)[:15] for it in caught] == ["Distance 5 has ", "There is no Λ. "]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"decoder": "relay"}, "not one code, circuit and decoder"),
        ({"rounds": None}, "rounds"),
        ({"d": None}, "not known"),
        ({"basis": "x"}, "differ in basis"),
        ({"recording": "ab"}, "recorded and simulated"),
        ({"p": 0.1}, "p differs"),
    ],
)
def test_runs_that_are_not_of_one_study_are_refused(change, words):
    one = run(3, 5, 0.01, np.random.default_rng(4))
    with pytest.raises(qk.QecKitError, match=words):
        qk.error_per_round([one, replace(one, **change)])


def repetition(distance, rounds):
    return stim.Circuit.generated(
        "repetition_code:memory",
        distance=distance,
        rounds=rounds,
        before_round_data_depolarization=0.075,
    )


def test_from_raw_results_to_lambda(command):
    for distance in 3, 5:
        for rounds in 2, 8:
            repetition(distance, rounds).to_file(name := f"d{distance}r{rounds}.stim")
            sampler = repetition(distance, rounds).compile_sampler(seed=distance * rounds)
            sampler.sample_write(100_000, filepath="m.b8", format="b8")
            flags = "--measurements", "m.b8", "--decoder", "matching", "--workers", 1
            command.text("decode", name, *flags, "--rounds", rounds, "--out", "r.jsonl")
    found = command.json("threshold", "r.jsonl", "--plot", "lambda.png")
    # With perfect measurement, a round fails if most of the qubits flip.
    p = 0.05
    three, five = 3 * p**2 - 2 * p**3, 10 * p**3 - 15 * p**4 + 6 * p**5
    factor = found["suppression_factor"]
    assert factor["low"] < three / five < factor["high"] < 1.3 * factor["low"]
    assert [it["value"] for it in found["error_per_round"]] == pytest.approx(
        [three, five], rel=0.07
    )
    assert found["threshold"] is None and Path("lambda.png").exists()
    assert "Λ = " in command.text("threshold", "r.jsonl")
    command.text("export", "r.jsonl", "-o", "r.csv")
    assert command.json("threshold", "r.csv")["suppression_factor"] == pytest.approx(factor)
    results = qk.load_results("r.jsonl")
    ax = qk.plot_error_rates(results, against="rounds")
    assert ax.get_legend_handles_labels()[1][:2] == ["d = 3", "d = 5"]
    with pytest.raises(qk.QecKitError, match="suppression_factors"):
        qk.threshold(results)

    command.text("decode", name, *flags, "--rounds", 8, "--out", "r.jsonl")
    assert qk.load_results("r.jsonl") == results
    sampler.sample_write(1000, filepath="m.b8", format="b8")
    command.text("decode", name, *flags, "--rounds", 8, "--out", "r.jsonl")
    assert "add to the 100,000" in command.err and qk.load_results("r.jsonl")[-1].shots == 101_000


def test_simulated_results_at_one_p_have_a_suppression_factor(command):
    flags = "repetition:3", "repetition:5", "--noise", "bit-flip", "-p", 0.05, "--out", "r.jsonl"
    flags += "--basis", "z"
    command.text("simulate", *flags)
    one_length = command.json("threshold", "r.jsonl")["suppression_factor"]["value"]
    assert one_length == pytest.approx(0.00725 / 0.001158125)
    command.text("simulate", *flags, "--rounds", 2)
    found = command.json("threshold", "r.jsonl")
    assert found["suppression_factor"]["value"] == pytest.approx(one_length, rel=1e-6)
    assert found["error_per_round"][0]["preparation_and_readout"]["value"] == pytest.approx(
        0, abs=1e-9
    )


def test_the_stored_sample_of_recorded_and_calibrated_results_opens_whole():
    path = Path(__file__).parents[1] / "results-format-3-laboratory.jsonl"
    recorded, calibrated = qk.load_results(path)
    assert (recorded.method, recorded.errors, recorded.rounds) == ("recorded", 147, 3)
    assert (calibrated.calibration, calibrated.errors) == ("device.csv (f52fda)", 14)
