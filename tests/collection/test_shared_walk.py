"""The rare points of a curve share one walk, against exact rates with the same decoder."""

import json
from pathlib import Path

import numpy as np
import pytest

import qeckit as qk
from qeckit.collection import walking
from qeckit.decoders.spec import DecoderSpec
from qeckit.estimation.exact.table import exact_rate
from qeckit.estimation.splitting.estimate import pool
from qeckit.estimation.splitting.plan import plan_walk
from qeckit.estimation.splitting.replica import run_replica
from qeckit.estimation.task import Task

UNEQUAL = "data_x=p,data_z=0.3p,readout=4p"
CURVE = {"noise": "phenomenological-bit-flip", "p": [1e-2, 1e-4, 1e-3], "decoder": "matching"}
CURVE |= {"method": "rare", "basis": "z", "seed": 1, "workers": 1, "precision": 0.2}


@pytest.fixture(autouse=True)
def _little_is_listed(monkeypatch):
    monkeypatch.setattr("qeckit.estimation.splitting.plan.affordable_weight", lambda *_: 1)
    monkeypatch.setattr("qeckit.estimation.splitting.plan._REPLICA_SECONDS", 2e-3)


@pytest.mark.parametrize(
    ("code", "noise", "decoder", "rates"),
    [
        ("repetition:13", "bit-flip", "matching", [1e-7, 1e-3, 0.03, 0.2]),
        ("color:5", "depolarizing", "ml", [1e-5, 1e-2, 0.1]),
        ("five-qubit", UNEQUAL, "ml", [1e-4, 3e-3, 0.05]),
        ("bacon-shor:3", "data_erasure=p,data_x=0.1p", "ml", [1e-3, 1e-2, 0.2]),
    ],
)
def test_one_walk_gives_the_exact_rate_at_every_p(code, noise, decoder, rates):
    models = [qk.FaultModel.from_circuit(qk.memory_circuit(code, noise, p)) for p in rates]
    task = Task(models[1], DecoderSpec(decoder))
    plans = plan_walk(task, 1, tuple(p / rates[1] for p in rates))
    replicas = zip(*(run_replica(task, 1, plans[0], it) for it in range(120)), strict=True)
    fixed = DecoderSpec(decoder, tuned_on=models[1])
    for model, plan, own in zip(models, plans, replicas, strict=True):
        values = np.array([replica.value for replica in own])
        error = values.std(ddof=1) / np.sqrt(len(values))
        exact = exact_rate(model, fixed.build(model)).rate
        assert 0 < error < 0.08 * exact
        assert pool(plan, own).rate == pytest.approx(exact, abs=3.5 * error)


def test_a_curve_is_walked_once_and_says_where_its_decoder_was_tuned(monkeypatch):
    planned = []
    monkeypatch.setattr(walking, "plan_walk", lambda *it: planned.append(it) or plan_walk(*it))
    results = qk.simulate("repetition:5", **CURVE)
    assert len(planned) == 1
    assert [(it.p, it.tuned_at, it.converged) for it in results] == [
        (p, 1e-3, True) for p in CURVE["p"]
    ]
    assert "decoder tuned at p = 0.001" in str(results)
    for result in results:
        (alone,) = qk.simulate("repetition:5", **CURVE | {"p": result.p})
        assert alone.tuned_at is None
        assert alone.low < result.high and result.low < alone.high


@pytest.mark.parametrize(
    "changes", [{"noise": "data_x=p,readout=0.01"}, {"budget": True}, {"p": [1e-3, 0.3]}]
)
def test_what_does_not_scale_with_p_is_never_pooled(changes):
    results = qk.simulate("repetition:5", **CURVE | changes)
    assert {(it.method, it.tuned_at) for it in results} == {("rare", None)}


def test_auto_shares_the_walk_of_its_rare_points_only():
    results = qk.simulate("repetition:7", **CURVE | {"method": "auto", "p": [1e-4, 0.1, 1e-3]})
    assert [(it.method, it.tuned_at) for it in results] == [
        ("rare", 1e-4),
        ("sample", None),
        ("rare", 1e-4),
    ]


def test_a_shared_walk_is_stored_resumed_and_refined(monkeypatch):
    finer = CURVE | {"precision": 0.05}
    fresh = qk.simulate("repetition:5", **finer)
    rough = qk.simulate("repetition:5", out="r.jsonl", **CURVE)
    assert set(qk.load_results("r.jsonl")) == set(rough)
    numbers = []
    monkeypatch.setattr(
        walking, "run_replica", lambda *it: numbers.append(it[3]) or run_replica(*it)
    )
    assert qk.simulate("repetition:5", out="r.jsonl", **CURVE) == rough and not numbers
    assert qk.simulate("repetition:5", out="r.jsonl", **finer) == fresh
    assert numbers[0] == rough[0].replicas < fresh[0].replicas
    assert set(qk.load_results("r.jsonl")) == set(fresh)


def test_replicas_add_up_only_under_one_decoder():
    first = qk.simulate("repetition:5", out="r.jsonl", **CURVE)[0]
    second = qk.simulate("repetition:5", out="r.jsonl", **CURVE | {"seed": 2})[0]
    other = qk.simulate("repetition:5", out="r.jsonl", **CURVE | {"seed": 3, "p": 1e-2})[0]
    (merged,) = qk.select_results(qk.load_results("r.jsonl"), "p=0.01")
    assert (merged.tuned_at, merged.replicas) in [
        (1e-3, first.replicas + second.replicas),
        (None, other.replicas),
    ]


def test_an_interrupt_keeps_every_point_of_the_walk(monkeypatch):
    def interrupted(*arguments):
        if arguments[3] == 6:
            raise KeyboardInterrupt
        return run_replica(*arguments)

    with monkeypatch.context() as patch, pytest.warns(qk.QecKitWarning, match="after 0 of 3"):
        patch.setattr(walking, "run_replica", interrupted)
        results = qk.simulate("repetition:5", out="r.jsonl", **CURVE)
    assert [(it.replicas, it.stopped_by) for it in results] == [(6, "interrupt")] * 3
    assert qk.simulate("repetition:5", out="r.jsonl", **CURVE) == qk.simulate(
        "repetition:5", **CURVE
    )


def test_a_point_that_runs_out_of_time_says_how_long_it_would_need():
    with pytest.warns(qk.QecKitWarning, match=r"only a bound. To sample it to ±10% would take at"):
        qk.simulate("repetition:9", noise="bit-flip", p=1e-5, method="sample", time_limit=0.1)
    with pytest.warns(qk.QecKitWarning, match=r"To converge would take at least"):
        qk.simulate("repetition:9", **CURVE | {"time_limit": 1e-6})


def test_the_sample_of_format_3_opens_whole():
    path = Path(__file__).parents[1] / "results-format-3.jsonl"
    assert {json.loads(line)["format"] for line in path.read_text().splitlines()} == {3}
    results = qk.load_results(path)
    assert [(it.p, it.tuned_at) for it in results] == [(p, 1e-3) for p in sorted(CURVE["p"])]
    assert all(it.low < it.rate < it.high and it.converged for it in results)
