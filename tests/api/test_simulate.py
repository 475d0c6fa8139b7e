"""None"""

import math
import tracemalloc

import numpy as np
import pymatching
import pytest
import sinter

import qeckit as qk
from qeckit.decoders.spec import DecoderSpec
from qeckit.estimation import syndrome_cache
from qeckit.estimation.rates import binomial_estimate, is_saturated, rate_per_round
from qeckit.estimation.task import Task
from qeckit.faults.model import split_shots
from tests.oracles import assert_near, generated

# Depolarizing noise at 0.1, 0.01 and 1e-6, and bit flips at 0.1, by brute force.
EXACT = {
    "bit-flip": [1.808888889e-1, 1.980088889e-2, 1.999998000e-6, 2.8e-2],
    "five-qubit": [7.950814815e-2, 9.779550815e-4, 9.999977778e-12, 8.56e-3],
    "steane": [1.154220159e-1, 1.578207245e-3, 1.633327733e-11, 1.306432e-1],
    "shor": [9.675520558e-2, 1.262703475e-3, 1.299996222e-11, 7.9383808e-2],
    "surface:3": [1.018601554e-1, 1.300014120e-3, 1.333329985e-11, 1.19694592e-1],
}


@pytest.mark.parametrize("name", EXACT)
def test_exact_rates(name):
    results = qk.simulate(name, p=[0.1, 0.01, 1e-6]) + qk.simulate(name, noise="bit-flip", p=0.1)
    assert [result.rate for result in results] == pytest.approx(EXACT[name], rel=1e-8, abs=0)
    assert all(item.method == "exact" and item.low == item.rate == item.high for item in results)


@pytest.mark.slow
def test_exact_rates_of_the_distance_5_surface_code():
    rates = [result.rate for result in qk.simulate("surface:5", p=[0.1, 0.01])]
    assert rates == pytest.approx([6.677123724e-2, 8.942266313e-5], rel=1e-8, abs=0)


def test_exact_rates_keep_their_digits_far_below_rounding():
    assert qk.simulate("five-qubit", p=1e-20)[0].rate == pytest.approx(1e-39, rel=1e-9, abs=0)


@pytest.mark.parametrize("method", ["sample", "tableau"])
@pytest.mark.parametrize("name", EXACT)
def test_sampling_agrees_with_the_exact_rates(name, method):
    (result,) = qk.simulate(name, p=0.1, method=method, max_shots=30_000, seed=1)
    assert (result.method, result.shots) == (method, 30_000)
    assert_near(result, EXACT[name][0])


@pytest.mark.parametrize(
    ("name", "noise", "basis"),
    [
        ("five-qubit", "circuit", "both"),
        ("steane", "circuit", "x"),
        ("-ZZI,IZZ", "phenomenological", "z"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*draws no shots")
def test_all_methods_agree_with_noisy_measurement(name, noise, basis):
    options = {"noise": noise, "p": 0.01, "rounds": 1, "basis": basis, "seed": 2}
    (exact,) = qk.simulate(name, method="exact", **options)
    for method in ("sample", "tableau"):
        assert_near(qk.simulate(name, method=method, max_shots=60_000, **options)[0], exact.rate)


def test_phenomenological_noise_flips_the_readout_too():
    # With no generators, the result is wrong if just one of the error and the readout flips it.
    (result,) = qk.simulate("I", noise="phenomenological-bit-flip", p=0.1, basis="z")
    assert result.rate == pytest.approx(2 * 0.1 * 0.9)


def test_a_seed_fixes_the_counts_whatever_else_is_in_the_sweep():
    (alone,) = qk.simulate("steane", p=0.02, max_errors=50, seed=3)
    assert alone == qk.simulate(["shor", "steane"], p=[0.1, 0.02], max_errors=50, seed=3)[3]
    (capped,) = qk.simulate("steane", p=0.02, max_shots=alone.shots - 1, seed=3)
    assert (alone.errors, capped.errors) == (50, 49)
    assert_near(alone, qk.simulate("steane", p=0.02)[0].rate)


@pytest.mark.parametrize(("precision", "errors"), [(None, 400), (0.05, 1600)])
def test_sampling_stops_at_the_precision(precision, errors):
    (result,) = qk.simulate("steane", p=0.1, method="sample", precision=precision, seed=1)
    assert (result.errors, result.stopped_by) == (errors, "max_errors")
    assert_near(result, EXACT["steane"][0])


def test_memory_does_not_grow_with_the_shots():
    rate = qk.simulate("steane", p=0.001)[0].rate

    def peak(shots):
        tracemalloc.start()
        (result,) = qk.simulate("steane", p=0.001, max_shots=shots, seed=1)
        top = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert_near(result, rate)
        return top

    assert peak(200_000) + 5e6 > peak(20_000_000)


def test_the_interval_is_clopper_and_pearsons():
    from scipy.stats import binomtest

    for errors in (0, 3, 50):
        interval = binomtest(errors, 50).proportion_ci(method="exact")
        assert binomial_estimate(errors, 50)[1:] == pytest.approx(tuple(interval))


@pytest.mark.parametrize("rate", [0, 1e-6, 0.1, 0.499, 0.5, 0.6, 0.97, 1])
@pytest.mark.parametrize("tracked", [1, 2, 24])
def test_rate_per_round_follows_sinter(rate, tracked):
    expected = sinter.shot_error_rate_to_piece_error_rate(rate, pieces=5, values=tracked)
    assert rate_per_round(rate, 5, tracked) == pytest.approx(expected, rel=1e-6)


def test_tiny_and_saturated_rates_per_round():
    assert rate_per_round(1e-30, 10, 2) == pytest.approx(1e-31, abs=0)
    assert qk.simulate("bit-flip", noise="bit-flip", p=0.5, rounds=3, basis="z")[0].saturated


def test_guessing_fails_more_often_with_more_tracked_operators():
    assert is_saturated(0.5, rounds=3, tracked=1)
    assert not is_saturated(0.74, rounds=3, tracked=2)
    assert is_saturated(0.75, rounds=3, tracked=2)
    assert not is_saturated(0.75, rounds=1, tracked=2)


def test_the_unencoded_line_counts_every_logical_qubit():
    # The rate 10 p² meets 1 - (1 - p)² at p = 2/11, and would meet p itself at 0.1.
    common = {"code": "code", "k": 2, "decoder": "ml", "method": "exact"}
    curve = [
        qk.Result(p=p, rate=10 * p**2, low=10 * p**2, high=10 * p**2, **common)
        for p in np.linspace(0.05, 0.3, 11)
    ]
    assert qk.pseudo_threshold(curve).value == pytest.approx(2 / 11, rel=1e-3)


def test_pseudo_thresholds():
    crossing = qk.pseudo_threshold(qk.simulate("five-qubit"))
    assert crossing.low < 0.137628 < crossing.high < 1.03 * crossing.low
    assert qk.pseudo_threshold(qk.simulate("bit-flip")) is None
    assert qk.pseudo_threshold(qk.simulate("I")) is None


def test_the_plot_shows_codes_bounds_and_the_unencoded_line():
    results = qk.simulate(["five-qubit", "4-2-2"], p=[1e-6, 0.1, 0.2], max_shots=2000, seed=1)
    ax = qk.plot_error_rates(results)
    legend = "\n".join(text.get_text() for text in ax.get_legend().get_texts())
    assert all(word in legend for word in ["[[5,1,3]]", "unencoded, $k$ = 2", "upper bound", "≈"])
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert any(np.array_equal(line.get_ydata(), [results[0].high]) for line in ax.lines)


@pytest.mark.parametrize("cache_bytes", [1, 10**4, 10**8])
@pytest.mark.parametrize(
    ("decoder", "p"), [("matching", 0.003), ("matching-correlated", 0.003), ("matching", 0.6)]
)
def test_the_loop_counts_what_decoding_every_shot_would(monkeypatch, cache_bytes, decoder, p):
    monkeypatch.setattr(syndrome_cache, "CACHE_BYTES", cache_bytes)
    task, expected = Task(qk.Circuit.from_stim(generated(p=p)), DecoderSpec(decoder)), 0
    for _, rows in task.rows(1, range(70_000)):
        detectors, observables = split_shots(task.model, rows)
        expected += (task.decoder.decode(detectors) != observables).any(axis=1).sum()
    assert task.count(1, range(70_000)).errors == expected > 100


def test_postselection_on_the_four_qubit_code(command):
    # With the enumerators A = 1 0 0 0 3 and B = 1 0 18 24 21, B is kept and B - A fails.
    weights = [0.9 ** (4 - weight) * (0.1 / 3) ** weight for weight in range(5)]
    kept, failing = np.dot([1, 0, 18, 24, 21], weights), np.dot([0, 0, 18, 24, 18], weights)
    (exact,) = command.json("simulate", "4-2-2", "-p", "0.1", "--postselect")
    assert (exact["rate"], exact["discard_rate"]) == pytest.approx((failing / kept, 1 - kept))
    options = {"p": 0.1, "postselect": True, "seed": 1}
    for method in ("sample", "tableau"):
        (result,) = qk.simulate("4-2-2", method=method, max_errors=1000, **options)
        assert (
            result.rate
            == 1000 / (result.shots - result.discards)
            == pytest.approx(failing / kept, rel=0.12)
        )
        assert result.discard_rate == pytest.approx(1 - kept, rel=0.03)
        (same,) = qk.simulate("4-2-2", method=method, max_shots=result.shots, **options)
        assert (same.errors, same.discards) == (1000, result.discards)


def test_rates_per_logical_qubit():
    (result,) = qk.simulate("4-2-2", p=0.1, rounds=2)
    assert 1 - (1 - result.rate_per_logical_qubit) ** 2 == pytest.approx(result.rate)
    each = result.rate_per_round_per_logical_qubit
    assert 1 - (1 - each) ** 2 == pytest.approx(result.rate_per_round)
    assert qk.simulate("4-2-2", p=1e-30)[0].rate_per_logical_qubit == pytest.approx(
        1.5e-30, rel=1e-6, abs=0
    )


def test_an_exact_rate_that_cannot_be_had_in_time_is_refused():
    with pytest.raises(qk.QecKitError, match="would take about"):
        qk.simulate(
            "repetition:23",
            noise="bit-flip",
            p=0.1,
            decoder="bposd",
            method="exact",
            time_limit=0.01,
        )


def pymatching_rate(circuit, shots):
    detectors, flips = circuit.compile_detector_sampler(seed=1).sample(
        shots, separate_observables=True
    )
    matching = pymatching.Matching(circuit.detector_error_model(decompose_errors=True))
    return (matching.decode_batch(detectors) != flips).any(axis=1).mean()


def test_circuits_with_their_own_noise(command):
    for distance in (3, 5):
        generated(distance=distance, p=0.005).to_file(f"{distance}.stim")
    flags = ["--decoder", "matching", "--max-shots", "20000", "--seed", "1", "--plot", "d.png"]
    found = command.json("simulate", "3.stim", "5.stim", *flags)
    for result, distance in zip(found, (3, 5), strict=True):
        expected = pymatching_rate(generated(distance=distance, p=0.005), 20_000)
        assert abs(result["rate"] - expected) < 4 * math.sqrt(2 * expected / 20_000)
    assert "Leave them out" in command.error("simulate", "3.stim", "--basis", "x")
    assert "faults of its own" in command.error("polynomial", "3.stim", "--noise", "circuit")


def test_a_polynomial_that_is_cut_short_says_when_that_matters():
    assert qk.failure_polynomial("repetition:19", noise="bit-flip").counts[10] == math.comb(19, 10)
    with pytest.warns(qk.QecKitWarning, match="the rest may matter"):
        qk.failure_polynomial("steane", max_weight=3)(0.6)


def test_extraction_styles_are_told_apart_even_with_perfect_gates():
    options = {"noise": "reset=p,readout=p,data_x=p", "p": 0.02, "rounds": 1, "max_shots": 10}
    found = [qk.simulate("bit-flip", extraction=it, **options)[0] for it in ("bare", "shor")]
    assert [it.extraction for it in found] == [None, "shor"]
