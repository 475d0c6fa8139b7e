"""The unencoded line is the failure rate of k bare qubits in the same experiment."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sinter
from scipy.optimize import brentq

import qeckit as qk
from qeckit.plots.style import offscreen_axes
from qeckit.results.unencoded import Unencoded

# A Pauli is the number x + 2z, so that a product is an exclusive or.
HARMFUL = {"both": (1, 2, 3), "z": (1, 3), "x": (2, 3)}


def brute_force(rates, rounds, basis, k=1):
    """The sum over every history of one qubit. An erasure leaves a random Pauli."""
    paulis = np.array([0, rates.data_x, rates.data_z, rates.data_y])
    paulis[0] = 1 - paulis.sum()
    each = (1 - rates.data_erasure) * paulis + rates.data_erasure / 4
    failing = sum(
        each[list(history)].prod()
        for history in itertools.product(range(4), repeat=rounds)
        if np.bitwise_xor.reduce(history) in HARMFUL[basis]
    )
    return 1 - (1 - failing) ** k


def point(p=0.1, rate=0.01, **labels):
    labels = {"code": "code", "k": 1, "rounds": 1, "basis": "both", "tracked": 2} | labels
    return qk.Result(p=p, rate=rate, low=rate, high=rate, decoder="ml", method="exact", **labels)


def lines(ax):
    return {it.get_label(): it for it in ax.lines if it.get_label().startswith("unencoded")}


@pytest.mark.parametrize(
    ("noise", "bias"),
    [
        ("bit-flip", None),
        ("phase-flip", None),
        ("depolarizing", None),
        ("biased", 10),
        ("erasure", None),
        ("phenomenological", 3),
        ("phenomenological-bit-flip", None),
        ("data_x=0.2p,data_y=0.01,data_z=p,data_erasure=0.5p,readout=p", None),
    ],
)
def test_the_line_is_the_sum_over_a_bare_qubits_histories(noise, bias):
    for basis, rounds, k, p in itertools.product(HARMFUL, (1, 2, 3), (1, 3), (1e-3, 0.2, 0.7)):
        line = Unencoded.beside(point(noise=noise, bias=bias, basis=basis, rounds=rounds, k=k))
        expected = brute_force(qk.NoiseModel.named(noise, p, bias), rounds, basis, k)
        assert line.rate(p) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("postselect", [False, True])
@pytest.mark.parametrize("basis", ["both", "z"])
def test_the_line_is_what_simulating_bare_qubits_gives(basis, postselect):
    noise = "data_x=p,data_z=0.3p,data_erasure=p"
    (bare,) = qk.simulate("II", noise=noise, p=0.1, rounds=2, basis=basis, postselect=postselect)
    line = Unencoded.beside(bare)
    assert line.rate(0.1) == pytest.approx(bare.rate, rel=1e-9)
    assert line.rate(0.1, per_round=True) == pytest.approx(bare.rate_per_round, rel=1e-9)


def test_one_basis_of_a_bare_qubit_fails_at_two_thirds_of_p(command):
    def steane(q):
        counts = {2: 21, 3: 7, 4: 28, 6: 7, 7: 1}
        return sum(count * q**w * (1 - q) ** (7 - w) for w, count in counts.items())

    truth = 1.5 * brentq(lambda q: steane(q) - q, 0.01, 0.3)
    text = command.text("simulate", "steane", "--basis", "z", "-p", "0.1,0.3")
    assert f"pseudo-threshold {truth:.3g}\n" in text
    assert f"{truth:.3g}" == "0.0969"
    qk.simulate("steane", basis="z", p="0.05:0.2:6", out="r.jsonl")
    stored = qk.pseudo_threshold(qk.load_results("r.jsonl"))
    assert stored.low < truth < stored.high < 1.02 * stored.low


def test_a_crossing_far_below_the_points_is_not_guessed():
    results = qk.simulate("five-qubit", p=[0.2, 0.3, 0.35])
    assert qk.pseudo_threshold(results).value == pytest.approx((3 - 6**0.5) / 4, rel=1e-4)
    assert qk.pseudo_threshold(results[1:]) is None
    assert qk.pseudo_threshold(qk.simulate("five-qubit", p=[0.3, 0.35])) is None


def test_three_rates_of_p_are_depolarizing_noise_of_three_p():
    results = qk.simulate("five-qubit", noise="data_x=p,data_y=p,data_z=p")
    assert qk.pseudo_threshold(results).value == pytest.approx((3 - 6**0.5) / 12, rel=1e-4)
    assert "pseudo-threshold 0.0459\n" in f"{results}\n"


def test_an_erased_qubit_is_right_one_time_in_four():
    # The five-qubit code loses its logical qubit just if three or more qubits are erased.
    crossing = qk.pseudo_threshold(qk.simulate("five-qubit", noise="erasure", p=[0.3, 0.6]))
    assert crossing.value == pytest.approx(0.5, rel=1e-4)


def test_a_subsystem_code_is_compared_with_its_logical_qubits_alone():
    (result,) = qk.simulate("bacon-shor:2", basis="x", p=0.06)
    assert Unencoded.beside(result).rate(0.06) == pytest.approx(0.04)


def test_bare_qubits_that_never_fail_have_no_line_and_no_crossing():
    results = [point(p, p**2, noise="bit-flip", basis="x") for p in (0.01, 0.1)]
    assert qk.pseudo_threshold(results) is None
    assert lines(qk.plot_error_rates(results, offscreen_axes())) == {}


def test_noise_that_p_does_not_set_has_no_line():
    (result,) = qk.simulate("steane", noise=qk.NoiseModel(data_x=0.1))
    assert lines(qk.plot_error_rates([replace(result, p=0.3)], offscreen_axes())) == {}


@pytest.mark.parametrize("per_round", [False, True])
def test_the_ring_lies_on_the_curve_and_on_its_line(per_round):
    options = {"noise": "biased", "bias": 2, "rounds": 2, "method": "exact"}
    results = qk.simulate("five-qubit", p=[0.05, 0.25], **options)
    ax = qk.plot_error_rates(results, offscreen_axes(), per_round=per_round)
    (ring,) = (line for line in ax.lines if line.get_markersize() == 11)
    p, height = ring.get_xydata()[0]
    for result in qk.simulate(["five-qubit", "I"], p=p, **options):
        assert height == pytest.approx(result.rate_per_round if per_round else result.rate, 1e-4)


def test_each_experiment_has_its_line_and_equal_ones_share_it():
    settings = [
        {"noise": "depolarizing"},
        {"noise": "depolarizing", "basis": "z", "tracked": 1},
        {"noise": "data_x=p,data_y=p,data_z=p"},
        {"noise": "bit-flip"},
        {"noise": "circuit"},
    ]
    results = [point(p, **own) for own in settings for p in (0.3, 0.5)]
    drawn = lines(qk.plot_error_rates(results, offscreen_axes()))
    assert {label: line.get_ydata()[0] for label, line in drawn.items()} == pytest.approx(
        {
            "unencoded, depolarizing noise or bit-flip noise, both bases": 0.3,
            "unencoded, depolarizing noise, Z basis": 0.2,
            "unencoded, data_x=p,data_y=p,data_z=p noise, both bases": 0.9,
            "unencoded, $p$ per round": 0.3,
        }
    )


def test_a_second_plot_on_the_same_axes_names_its_own_line():
    ax = qk.plot_error_rates([point(0.3, noise="depolarizing")], offscreen_axes())
    qk.plot_error_rates([point(0.3, noise="depolarizing", basis="z")], ax)
    assert list(lines(ax)) == ["unencoded", "unencoded, Z basis"]


@pytest.mark.parametrize("noise", ["circuit", "si1000", "two_qubit_gate=p,data_x=p", "reset=p"])
def test_under_circuit_noise_the_line_is_p_per_round_and_says_so(noise):
    labels = {"noise": noise, "rounds": 3, "basis": "z", "tracked": 1}
    results = [point(p, 300 * p**2, **labels) for p in (0.001, 0.02)]
    p, rate = lines(qk.plot_error_rates(results, offscreen_axes()))[
        "unencoded, $p$ per round, 3 rounds"
    ].get_xydata()[50]
    assert sinter.shot_error_rate_to_piece_error_rate(rate, pieces=3) == pytest.approx(p)
    assert "against p per round" in str(qk.select_results(results, None))


def test_a_name_in_sinters_metadata_is_not_taken_for_our_model():
    foreign = point(noise="depolarizing", basis="z", metadata={"noise": "depolarizing"})
    assert Unencoded.beside(foreign).is_p_per_round


@pytest.mark.parametrize("number", [1, 2])
def test_stored_results_of_each_format_have_their_line(number):
    results = qk.load_results(Path(__file__).parents[1] / f"results-format-{number}.jsonl")
    assert results
    for item in results:
        expected = brute_force(qk.NoiseModel.named(item.noise, item.p), 1, item.basis, item.k)
        assert Unencoded.beside(item).rate(item.p) == pytest.approx(expected)
