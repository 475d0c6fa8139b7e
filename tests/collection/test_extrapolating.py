"""`spectrum` as a method: its labels, its storage, and its place in `auto`."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from scipy.stats import binom

import qeckit as qk
from qeckit.collection import extrapolating, rare_points
from qeckit.estimation.spectrum.counts import count_batch
from qeckit.estimation.splitting import estimate

CURVE = {"noise": "bit-flip", "p": [1e-2, 1e-4, 1e-3], "decoder": "matching", "basis": "z"}
CURVE |= {"method": "spectrum", "seed": 1, "workers": 1, "precision": 0.3}
CODE = "repetition:9"


@pytest.fixture(autouse=True)
def _little_is_listed(monkeypatch):
    for module in "spectrum", "splitting":
        monkeypatch.setattr(f"qeckit.estimation.{module}.plan.affordable_weight", lambda *_: 1)
    monkeypatch.setattr("qeckit.estimation.spectrum.plan._MOST_FAILURES", 200)
    monkeypatch.setattr("qeckit.estimation.spectrum.fit.DRAWS", 300)
    monkeypatch.setattr("qeckit.estimation.spectrum.estimate.DRAWS", 300)
    monkeypatch.setattr("qeckit.collection.point_run.exact_is_practical", lambda _: False)


def assert_right(results):
    for item in results:
        assert item.rate == pytest.approx(binom.sf(4, 9, item.p), rel=0.3)


def test_a_curve_shares_one_spectrum_and_says_that_it_is_extrapolated():
    results = qk.simulate(CODE, **CURVE)
    assert_right(results)
    assert {(it.method, it.extrapolated, it.tuned_at) for it in results} == {
        ("spectrum", True, 1e-3)
    }
    assert str(results).count("extrapolated") == 4
    assert all(row["extrapolated"] for row in qk.result_rows(results))
    legend = [text.get_text() for text in qk.plot_error_rates(results).get_legend().get_texts()]
    assert "extrapolated (fit)" in legend and "rare-event estimate" not in legend
    assert qk.simulate("steane", p=0.1)[0].to_json()["extrapolated"] is False


def test_noise_with_a_fixed_rate_is_never_pooled():
    results = qk.simulate("repetition:3", **CURVE | {"noise": "data_x=p,readout=0.01"})
    assert {(it.method, it.tuned_at) for it in results} == {("spectrum", None)}


def test_it_is_stored_resumed_and_refined(monkeypatch):
    finer = CURVE | {"precision": 0.08}
    fresh, rough = qk.simulate(CODE, **finer), qk.simulate(CODE, out="r.jsonl", **CURVE)
    assert set(qk.load_results("r.jsonl")) == set(rough) != set(fresh)
    numbers = []
    monkeypatch.setattr(
        extrapolating, "count_batch", lambda *it: numbers.append(it[3]) or count_batch(*it)
    )
    monkeypatch.delattr(extrapolating, "measure_onset")
    assert qk.simulate(CODE, out="r.jsonl", **CURVE) == rough and not numbers
    assert qk.simulate(CODE, out="r.jsonl", **finer) == fresh
    assert numbers[0] > 0
    assert set(qk.load_results("r.jsonl")) == set(fresh)


def test_seeds_add_up_and_the_export_says_what_it_leaves_out():
    first = qk.simulate(CODE, out="r.jsonl", **CURVE)[0]
    qk.simulate(CODE, out="r.jsonl", **CURVE | {"seed": 2})
    (merged,) = qk.select_results(qk.load_results("r.jsonl"), "p=0.01")
    assert merged.seed is None and merged.high / merged.low < first.high / first.low
    assert_right([merged])
    qk.simulate("steane", p=0.1, max_shots=10, out="r.jsonl")
    with pytest.warns(qk.QecKitWarning, match="3 exact, rare-event or extrapolated"):
        qk.export_results("r.jsonl", "r.csv")


def test_an_interrupt_keeps_the_batches(monkeypatch):
    def interrupted(*arguments):
        if arguments[3] == 2:
            raise KeyboardInterrupt
        return count_batch(*arguments)

    finer = CURVE | {"precision": 0.08}
    with monkeypatch.context() as patch, pytest.warns(qk.QecKitWarning, match="Interrupted"):
        patch.setattr(extrapolating, "count_batch", interrupted)
        assert {it.stopped_by for it in qk.simulate(CODE, out="r.jsonl", **finer)} == {"interrupt"}
    last = json.loads(Path("r.jsonl").read_text().splitlines()[-1])
    assert last["spectrum"]["counts"]["batches"] == 2
    assert qk.simulate(CODE, out="r.jsonl", **finer) == qk.simulate(CODE, **finer)


def test_too_little_data_gives_a_bound_and_says_why(monkeypatch):
    monkeypatch.setattr("qeckit.estimation.spectrum.estimate.FEWEST_FOUNDERS", 10**9)
    with pytest.warns(qk.QecKitWarning, match="sampled failures.*only a bound.*at least"):
        (result,) = qk.simulate(CODE, **CURVE | {"p": 0.01, "time_limit": 0.5})
    assert result.rate == result.low == 0 and result.high > binom.sf(4, 9, 0.01)
    assert "< " in str(qk.results.tables.Results([result]))


def test_auto_measures_where_a_walk_converges():
    results = qk.simulate(CODE, **CURVE | {"method": "auto"})
    assert [(it.method, it.extrapolated) for it in results] == [("rare", False)] * 3


def test_auto_extrapolates_where_a_walk_does_not_converge(monkeypatch):
    monkeypatch.setattr(estimate, "_has_mixed", lambda *_: False)
    monkeypatch.setattr(rare_points, "_WALK_SHARE", 0.03)
    with pytest.warns(qk.QecKitWarning, match="3 rates, from p = 0.0001 to 0.01, are extrapolated"):
        results = qk.simulate(CODE, out="r.jsonl", **CURVE | {"method": "auto", "time_limit": 20})
    assert_right(results)
    assert all(it.extrapolated for it in results)
    assert set(qk.load_results("r.jsonl")) == set(results)


def test_auto_starts_no_walk_that_cannot_finish(monkeypatch):
    monkeypatch.setattr(rare_points, "has_dear_failures", lambda *_: True)
    monkeypatch.setattr(rare_points, "DEAR_FOUNDERS", 10**12)
    monkeypatch.delattr(rare_points, "CurveWalk")
    with pytest.warns(qk.QecKitWarning, match="the rate at p = 0.001 is extrapolated"):
        assert_right(qk.simulate(CODE, **CURVE | {"method": "auto", "p": 1e-3}))


def test_thresholds_ignore_extrapolations_unless_asked(command):
    measured = qk.simulate(
        ["surface:3", "surface:5"], noise="bit-flip", p=[0.01, 0.02, 0.2], method="exact"
    )
    mixed = [replace(it, extrapolated=it.p == 0.01) for it in measured]
    with pytest.warns(qk.QecKitWarning, match="Left out 2 extrapolated"):
        assert 0.01 not in qk.suppression_factors(mixed)
    assert 0.01 in qk.suppression_factors(mixed, extrapolated=True)
    fitted = [replace(it, extrapolated=True) for it in measured[:3]]
    assert qk.pseudo_threshold(fitted) is None
    assert qk.pseudo_threshold(fitted, extrapolated=True) == qk.pseudo_threshold(measured[:3])
    qk.simulate(["repetition:3", "repetition:5"], out="r.jsonl", **CURVE)
    assert "give --extrapolated" in command.error("threshold", "r.jsonl")
    assert len(command.json("threshold", "r.jsonl", "--extrapolated")["suppression"]) == 3


@pytest.mark.parametrize(
    "keywords",
    [{"budget": True}, {"postselect": True}, {"postselect_detectors": "0"}, {"max_shots": 10}],
)
def test_what_it_cannot_do_is_refused(keywords):
    with pytest.raises(qk.QecKitError, match="spectrum"):
        qk.simulate("steane", p=0.01, method="spectrum", **keywords)


def test_a_stored_spectrum_of_format_3_opens_and_is_fitted_again():
    path = Path(__file__).parents[1] / "results-format-3-spectrum.jsonl"
    results = qk.load_results(path)
    assert [(it.p, it.extrapolated, it.seed) for it in results] == [(0.01, True, None)]
    assert_right(results)


def test_a_point_is_sampled_if_that_is_faster_than_its_nominal_cost(monkeypatch):
    monkeypatch.setattr("qeckit.collection.estimator.has_dear_failures", lambda *_: True)
    monkeypatch.setattr("qeckit.collection.estimator._REPLICA_SHOTS", 10**12)
    monkeypatch.setattr("qeckit.collection.estimator._MOST_PILOT_SHOTS", 1)
    monkeypatch.delattr("qeckit.collection.point_run.estimate_rare_points")
    (found,) = qk.simulate("steane", p=0.01, seed=1, workers=1)
    assert (found.method, found.errors) == ("sample", 400)
    assert found.low < 1.578207e-3 < found.high
