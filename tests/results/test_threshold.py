from dataclasses import replace

import numpy as np
import pytest

import qeckit as qk
from qeckit.results.fits import threshold
from qeckit.results.updates import with_counts


def point(d, p, rate, **labels):
    """A result with an interval of ±1%."""
    labels = {"code": f"d={d}", "rounds": 1, "decoder": "none", "method": "sample"} | labels
    return qk.Result(d=d, p=p, rate=rate, low=0.99 * rate, high=1.01 * rate, **labels)


def synthetic(seed, rates, law):
    rng = np.random.default_rng(seed)
    return [
        with_counts(point(d, p, 0.5), 10**5, int(rng.binomial(10**5, law(p, d))), None)
        for d in (7, 11, 15)
        for p in rates
    ]


def scaling_law(p, d):
    return 0.5 / (1 + np.exp(-10 * (p - 0.1) * d ** (1 / 1.5)))


@pytest.mark.slow
def test_the_interval_covers_a_known_threshold(monkeypatch):
    monkeypatch.setattr(threshold, "_RESAMPLES", 80)
    fits = [
        qk.threshold(synthetic(seed, np.linspace(0.09, 0.112, 6), scaling_law))
        for seed in range(20)
    ]
    assert sum(fit.low < 0.1 < fit.high for fit in fits) >= 17
    assert all(fit.high - fit.low < 0.004 for fit in fits)
    assert np.mean([fit.exponent for fit in fits]) == pytest.approx(1.5, abs=0.15)


@pytest.mark.parametrize("law", [scaling_law, lambda p, d: p])
def test_data_with_no_crossing_gives_none(law):
    assert qk.threshold(synthetic(1, np.linspace(0.06, 0.09, 6), law)) is None


def test_a_figure_that_is_not_drawn_is_mentioned(command, tmp_path):
    codes = ["repetition:3", "repetition:5"]
    qk.simulate(codes, noise="bit-flip", p=[0.01, 0.02], out="t.jsonl")
    command.text("threshold", "t.jsonl", "--plot", "t.png")
    assert "t.png was not written" in command.err
    assert not (tmp_path / "t.png").exists()


def test_the_suppression_factor():
    factors = qk.suppression_factors(
        synthetic(1, [0.1, 0.15], lambda p, d: (p / 0.2) ** (d / 2) / 2)
    )
    assert [it.value for it in factors.values()] == pytest.approx([2, 4 / 3], rel=0.02)


def test_the_suppression_factor_is_per_round():
    per_round = {3: 1e-6, 5: 1e-7}
    results = [point(d, 0.001, d * rate, rounds=d) for d, rate in per_round.items()]
    assert qk.suppression_factors(results)[0.001].value == pytest.approx(10, rel=1e-4)


def test_fits_leave_out_points_that_have_not_converged():
    results = [point(3, 0.001, 1e-4), point(5, 0.001, 1e-5), point(7, 0.001, 1e-9, converged=False)]
    assert qk.suppression_factors(results)[0.001].value == pytest.approx(10)


def test_an_open_circuit_distance_is_not_taken_for_the_distance():
    bracket = {"lower": 3, "upper": 7, "exact": False}
    results = [point(3, 0.001, 1e-4), point(5, 0.001, 1e-5, circuit_distance=bracket)]
    assert qk.suppression_factors(results)[0.001].value == pytest.approx(10)


def test_error_bars_that_are_too_small_do_not_narrow_the_interval(monkeypatch):
    monkeypatch.setattr(threshold, "_RESAMPLES", 20)
    results = synthetic(1, np.linspace(0.09, 0.112, 6), scaling_law)

    def fit(error):
        bars = [
            replace(it, low=it.rate / (1 + error), high=it.rate * (1 + error)) for it in results
        ]
        return qk.threshold(bars)

    small, tiny = fit(0.003), fit(0.001)
    assert 1 < small.misfit == pytest.approx(tiny.misfit / 9, rel=0.01)
    assert tiny.high - tiny.low == pytest.approx(small.high - small.low, rel=0.01)


@pytest.mark.slow
def test_the_toric_codes_threshold(command, tmp_path):
    words = (
        "simulate",
        "toric:8",
        "toric:12",
        "toric:16",
        "--noise",
        "bit-flip",
        "--basis",
        "z",
        "--decoder",
        "matching",
        "--max-shots",
        "10000",
        "--seed",
        "1",
        "--out",
        "t.jsonl",
    )
    command.text(*words, "-p", "0.09,0.095")
    assert "no crossing" in command.text("threshold", "t.jsonl")
    assert command.json("threshold", "t.jsonl")["threshold"] is None
    command.text(*words, "-p", "0.1,0.105,0.11,0.115")
    found = command.json("threshold", "t.jsonl", "--plot", "t.png")
    assert found["low"] < found["threshold"] == pytest.approx(0.103, abs=0.003)
    assert (tmp_path / "t.png").exists()


def test_results_of_different_studies_are_not_fitted_together():
    mixed = qk.simulate("surface:3", p=0.1) + qk.simulate("repetition:5", noise="bit-flip", p=0.1)
    for results, words in (
        (mixed, "differ in noise"),
        (mixed[:1], "two sizes"),
        (qk.simulate(["shor", "surface:3"], p=0.1), "differ in distance"),
    ):
        with pytest.raises(qk.QecKitError, match=words):
            qk.threshold(results)


def test_the_distance_is_that_against_the_noise():
    results = qk.simulate(["repetition:3", "repetition:5"], noise="bit-flip", p=0.1)
    assert [(it.d, it.effective_distance) for it in results] == [(1, 3), (1, 5)]
    assert qk.suppression_factors(results)[0.1].value == pytest.approx(0.028 / 0.00856)
    assert list(qk.plot_error_rates(results, against="distance").get_xticks()) == [3, 5]


def test_mixed_families_and_wrong_arguments():
    results = qk.simulate(["steane", "surface:5"], noise="bit-flip", p=[0.05, 0.1])
    with pytest.warns(qk.QecKitWarning, match="different families"):
        qk.threshold(results)
    for function in (qk.threshold, qk.pseudo_threshold, qk.plot_error_rates, qk.plot_collapse):
        with pytest.raises(qk.QecKitError, match="Give what"):
            function("r.jsonl")


def test_the_interval_allows_for_points_that_shared_a_walk(monkeypatch):
    monkeypatch.setattr(threshold, "_RESAMPLES", 100)
    rates = np.linspace(0.09, 0.112, 9)
    apart = [point(d, p, scaling_law(p, d)) for d in (7, 15) for p in rates]
    alone, shared = (
        qk.threshold(it) for it in (apart, [replace(it, tuned_at=0.1) for it in apart])
    )
    # A shift of the whole curve is not averaged over its nine points.
    assert 2 < (shared.high - shared.low) / (alone.high - alone.low) < 4
