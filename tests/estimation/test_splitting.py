"""None"""

import numpy as np
import pytest
import scipy.stats

import qeckit as qk
from qeckit.collection.estimator import pilot_for
from qeckit.collection.set_up import Profile
from qeckit.decoders.spec import DecoderSpec
from qeckit.estimation.splitting import replica as rare
from qeckit.estimation.splitting.estimate import pool
from qeckit.estimation.splitting.plan import (
    Effort,
    Plan,
    measure_core,
    plan_walk,
    stride_for,
    survival,
)
from qeckit.estimation.splitting.walker import Walker
from qeckit.estimation.task import Task
from qeckit.faults.events import NO_EVENT
from tests.oracles import generated


def walk(task, seed, replicas=16, population=None):
    """With no set summed exactly, so that the walk has to do all the work."""
    (plan,) = plan_walk(task, seed, listing_seconds=0)
    population = population or min(plan.population, 300)
    plan = plan._replace(
        population=population, samples=plan.samples * population // plan.population
    )
    return pool(plan, [rare.run_replica(task, seed, plan, it)[0] for it in range(replicas)])


def assert_agree(first, second):
    """The two are within about 3.5 standard deviations, and precise enough for that to tell."""
    margin = 0.9 * np.hypot(first.high - first.low, second.high - second.low)
    assert abs(first.rate - second.rate) <= margin + 1e-9 * first.rate
    assert margin < 0.45 * first.rate


@pytest.mark.parametrize(
    ("code", "noise", "p", "decoder"),
    [
        ("five-qubit", "depolarizing", 1e-8, "ml"),
        ("shor", "depolarizing", 0.1, "lookup"),
        ("repetition:15", "bit-flip", 4e-3, "matching"),
        ("color:5", "bit-flip", 2e-6, "bposd"),
        ("bit-flip", "data_x=p,data_z=0.001p,readout=30p", 1e-12, "ml"),
        ("repetition:5", "bit-flip", 0.99999, "ml"),
        ("steane", "depolarizing", 0.9, "ml"),
    ],
)
@pytest.mark.slow
def test_rare_agrees_with_exact_rates(code, noise, p, decoder):
    options = {"noise": noise, "p": p, "decoder": decoder, "seed": 1, "workers": 1}
    exact, found = (qk.simulate(code, method=it, **options)[0] for it in ("exact", "rare"))
    assert (found.method, found.converged) == ("rare", True)
    assert_agree(exact, found)
    assert_agree(exact, walk(Task(qk.memory_circuit(code, noise, p), DecoderSpec(decoder)), 1, 200))


@pytest.mark.parametrize(
    ("circuit", "decoder"),
    [
        (lambda: generated(distance=5), "matching"),
        (lambda: generated(distance=7, p=3e-3, rounds=3), "matching"),
        (lambda: qk.memory_circuit("steane", "circuit", 1e-4), "auto"),
        (lambda: qk.memory_circuit("bb:72", "bit-flip", 0.005), "bposd"),
    ],
)
@pytest.mark.slow
def test_rare_agrees_with_sampling(circuit, decoder):
    assert_agree(
        *(
            qk.simulate(circuit(), decoder=decoder, method=it, seed=1)[0]
            for it in ("sample", "rare")
        )
    )


@pytest.mark.slow
def test_intervals_cover_a_known_rate():
    sampled = [qk.simulate("five-qubit", p=0.01, method="sample", seed=it)[0] for it in range(100)]
    assert sum(it.low <= 9.779550815e-4 <= it.high for it in sampled) >= 90
    rate = qk.simulate("repetition:13", noise="bit-flip", p=0.003)[0].rate
    task = Task(qk.memory_circuit("repetition:13", "bit-flip", 0.003), DecoderSpec("ml"))
    walked = [walk(task, seed, population=60) for seed in range(100)]
    assert sum(it.low <= rate <= it.high for it in walked) >= 90
    assert sum(it.converged for it in walked) >= 90


@pytest.mark.slow
def test_a_walk_that_cannot_be_trusted_says_so():
    task = Task(qk.Circuit.from_stim(generated(distance=9, p=1e-4)), DecoderSpec("matching"))
    assert not walk(task, 1, population=3).converged
    with pytest.warns(qk.QecKitWarning, match="not converged"):
        results = qk.simulate(generated(distance=9, p=1e-4), method="rare", time_limit=0.05)
    assert results[0].low < 1e-12 < 1e-10 < results[0].high
    assert "NOT CONVERGED" in str(results)


def test_replicas_that_disagree_widen_the_interval():
    plan = Plan(1, 0.0, 1.0, 5, 1, 1)
    even, skewed, split = (
        pool(plan, [rare.Replica(1e-9 * it, 2, 0.0, n % 2 == 1) for n, it in enumerate(values)])
        for values in ([1, 1.1, 1.1, 1] * 4, [1] * 15 + [30], [1, 2, 1.1, 2.1] * 4)
    )
    assert (even.converged, skewed.converged, split.converged) == (True, False, False)
    assert split.low < 1e-9 < 2.1e-9 < split.high


def test_the_upper_end_allows_for_unseen_failures_of_lower_weight():
    plan = Plan(listed=1, exact=0.0, unlisted=1.0, start=5, samples=1, population=1, mean=0.1)

    def pooled(unseen, rarest):
        replicas = [rare.Replica(1e-9, 4, unseen, rare.mixes_long(n)) for n in range(16)]
        return pool(plan._replace(rarest=rarest), replicas)

    # Sixteen replicas saw no failing triple. A failing pair would have shown in three ways.
    pairs, triples = scipy.stats.poisson.pmf([2, 3], 0.1)
    doubtful = pooled(1e-3, rarest=1e-6)
    assert doubtful.high == pytest.approx(1e-9 + 1e-3 / 16 * (pairs / 3 + triples), rel=1e-9, abs=0)
    assert not doubtful.converged
    assert pooled(1e-7, rarest=1e-6).converged
    # With symptoms this common, even one failing set would have been seen.
    assert pooled(1e-3, rarest=0.1) == (pytest.approx(1e-9, rel=1e-9, abs=0),) * 3 + (True,)


@pytest.mark.parametrize("values", [[1, 1, 2, 2] * 4, [1] * 12 + [2] * 4])
def test_the_interval_is_students_with_johnsons_term_for_skew(values):
    replicas = [rare.Replica(it / 100, 2, 0.0, rare.mixes_long(n)) for n, it in enumerate(values)]
    found = pool(Plan(1, 0.0, 1.0, 5, 1, 1), replicas)
    mean, error = np.mean(values) / 100, scipy.stats.sem(values) / np.mean(values)
    quantile = 2.13145  # Student's 97.5% point for 15 degrees of freedom
    skew = np.mean(scipy.stats.zscore(values, ddof=1) ** 3)
    above = quantile + skew * (2 * quantile**2 + 1) / 24
    assert found.converged
    assert found[:3] == pytest.approx(mean * np.exp([0, -quantile * error, above * error]))


@pytest.mark.slow
def test_auto_takes_each_method_in_its_place():
    results = qk.simulate(
        ["surface:3", "surface:7"],
        noise="bit-flip",
        p=[1e-5, 0.05],
        basis="z",
        decoder="matching",
        seed=1,
    )
    assert [it.method for it in results] == ["exact", "exact", "rare", "sample"]
    assert all(it.high - it.low <= 0.21 * it.rate for it in results)
    for exact, estimated in zip(results[:2], results[2:], strict=True):
        assert 0 < estimated.high < exact.rate  # below the threshold, the larger code is better
    legend = [it.get_text() for it in qk.plot_error_rates(results).get_legend().get_texts()]
    assert {"exact", "sampled", "rare-event estimate"} <= set(legend)


@pytest.mark.parametrize("method", ["auto", "exact", "sample", "rare"])
def test_no_noise_gives_rate_zero(method):
    (result,) = qk.simulate("surface:5", noise="circuit", p=0, method=method)
    assert (result.rate, result.high) == (0, 0)


def test_the_polynomial_of_the_five_qubit_code(command):
    found = qk.failure_polynomial("five-qubit")
    assert found.counts == (0, 0, 90, 210, 270, 198)
    assert [found(0.1), found(1e-6)] == pytest.approx(
        [7.950814815e-2, 9.999977778e-12], rel=1e-9, abs=0
    )
    assert command.json("polynomial", "bit-flip", "--noise", "bit-flip")["coefficients"] == [
        0,
        0,
        3,
        -2,
    ]


def test_a_truncated_polynomial_with_unequal_rates_matches_the_exact_rate():
    options = {"noise": "si1000", "p": 1e-5, "rounds": 2, "basis": "z", "decoder": "matching"}
    found = qk.failure_polynomial("repetition:3", max_weight=4, **options)
    assert str(found).endswith("O(p^5)")
    assert found(1e-5) == pytest.approx(
        qk.simulate("repetition:3", **options)[0].rate, rel=1e-8, abs=0
    )
    with pytest.raises(qk.QecKitError, match="multiple of p"):
        qk.failure_polynomial("steane", noise="data_x=p,readout=0.1")


@pytest.mark.slow
@pytest.mark.parametrize("decoder", ["matching", "relay"])
def test_intervals_cover_the_exact_rate_under_the_stopping_rule(decoder, monkeypatch):
    # Small replicas are skewed, and their number is left to the rule.
    monkeypatch.setattr("qeckit.estimation.splitting.plan.affordable_weight", lambda *_: 1)
    monkeypatch.setattr("qeckit.estimation.splitting.plan._REPLICA_SECONDS", 0)
    circuit = qk.memory_circuit("surface:5", "bit-flip", 0.003, basis="z")
    options = {"decoder": decoder, "workers": 1}
    exact = qk.simulate(circuit, method="exact", **options)[0].rate
    found = [qk.simulate(circuit, method="rare", seed=it, **options)[0] for it in range(12)]
    assert sum(it.low <= exact <= it.high for it in found) >= 10
    assert len({it.replicas for it in found}) > 3


def test_a_set_that_seldom_fails_again_is_waited_for_without_a_cap():
    # Only the rare fault fails, and it comes once in 5,000 events.
    errors = qk.FaultModel.from_dem("error(1e-3) D0\nerror(2e-7) L0")
    walker = Walker(Task(errors, DecoderSpec("ml")), 0, np.uint64(1))
    tries = walker.tries_until_failure(np.full((300, 1), NO_EVENT))
    assert tries.mean() == pytest.approx(5000, rel=0.2)


def test_auto_walks_with_belief_propagation_only_where_it_can_converge():
    def pilot(faults, seconds):
        return pilot_for(Profile("relay", {}, 2e-4, faults, 1), seconds)

    assert pilot(0.6, 60) is not None
    assert pilot(17, 60) is None
    assert pilot(17, 3600).shots > pilot(0.6, 3600).shots


def test_strides_follow_the_size_of_the_core():
    # Three of twelve events must all stay: without two, that is C(10,3) / C(12,3).
    assert survival(12, 3)[:3] == pytest.approx([1, 165 / 220, 120 / 220])
    assert [stride_for(12, 3, fall) for fall in (0.9, 0.5, 0.004)] == [1, 2, 9]
    assert stride_for(12, 0, 0.01) == 1


def test_the_pilot_finds_the_core_among_harmless_faults():
    # A repetition code of five bits fails on three faults, and fifty other faults do no harm.
    chain = ["D0 L0", "D0 D1", "D1 D2", "D2 D3", "D3", *(f"D{it}" for it in range(4, 54))]
    errors = qk.FaultModel.from_dem("\n".join(f"error(1e-3) {it}" for it in chain))
    walker = Walker(Task(errors, DecoderSpec("matching")), 0, np.uint64(1))
    failing, _ = walker.failures_among(np.full(20_000, 10))
    assert measure_core(walker, failing) == 3


def test_levels_whose_probability_all_but_underflows_are_passed_over():
    for p in np.geomspace(1e-20, 1e-18, 12):
        task = Task(qk.memory_circuit("repetition:3", "bit-flip", p), DecoderSpec("ml"))
        plan = Plan(0, 0.0, 1.0, start=24, samples=20, population=5, core=3)
        assert 0 <= rare.run_replica(task, 1, plan, 0)[0].value < p


@pytest.mark.parametrize("core", [0, 1, 3, 30])
def test_any_core_gives_the_rate_without_bias(core, monkeypatch):
    # Long strides pass over the levels that carry the rate, and the last ones end by roulette.
    monkeypatch.setattr(
        "qeckit.estimation.splitting.plan._EVEN_COSTS", Effort(1, 1, 0.03, (1, 3), 1, 0)
    )
    task = Task(qk.memory_circuit("repetition:15", "bit-flip", 0.25), DecoderSpec("ml"))
    plan = Plan(0, 0.0, 1.0, start=20, samples=100, population=20, core=core)
    values = [rare.run_replica(task, 1, plan, number)[0].value for number in range(150)]
    error = scipy.stats.sem(values)
    assert (
        abs(np.mean(values) - scipy.stats.binom.sf(7, 15, 0.25)) < 3 * error < 0.4 * np.mean(values)
    )
