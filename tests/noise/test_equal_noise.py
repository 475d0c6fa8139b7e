"""Equal noise models behave equally, whatever their names."""

import pytest

import qeckit as qk
from qeckit.api.experiments import rates_of
from qeckit.experiments.memory import MemoryExperiment
from qeckit.noise.models import NoiseSpecification
from qeckit.results.curves import curves

THIRD = "0.333333333333333333p"
EQUAL = {
    "bit-flip": "data_x=p",
    "phase-flip": "data_z=p,data_x=0",
    "depolarizing": f"data_x={THIRD},data_y={THIRD},data_z={THIRD}",
    "erasure": "data_erasure=p",
    "phenomenological-bit-flip": "readout=p,data_x=p",
    "circuit": "one_qubit_gate=p,two_qubit_gate=p,idle=p,reset=p,readout=p",
}


def default_curve(noise):
    parsed = NoiseSpecification.parse(noise)
    experiment = MemoryExperiment(qk.load_code("repetition:3"), parsed, basis="z", style="bare")
    return experiment, rates_of(parsed, None)


@pytest.mark.parametrize(("name", "rates"), EQUAL.items())
def test_the_default_rates_rounds_and_circuits_are_the_same(name, rates):
    (named, own), (listed, other) = default_curve(name), default_curve(rates)
    assert own == other
    assert (named.rounds, named.code_labels) == (listed.rounds, listed.code_labels)
    assert str(named.at(own[0])) == str(listed.at(own[0]))


@pytest.mark.parametrize("noise", ["data_x=50p", "data_x=0.9,data_z=p", "data_x=p,readout=40p"])
def test_the_default_rates_are_ones_that_the_noise_can_take(noise):
    rates = default_curve(noise)[1]
    assert len(rates) >= 8
    assert qk.NoiseModel.named(noise, max(rates)).data_x <= 0.9


@pytest.mark.parametrize(
    ("noise", "p"),
    [
        ("phenomenological-bit-flip", 0.01),
        ("data_x=p,readout=p", 0.01),
        (qk.NoiseModel.named("phenomenological-bit-flip", 0.01), None),
    ],
)
def test_cat_states_are_refused_under_any_name(noise, p):
    with pytest.raises(qk.QecKitError, match="flips each syndrome bit once"):
        qk.memory_circuit("steane", noise, p, extraction="shor")


def test_a_seed_draws_the_same_error():
    named, listed = (qk.CorrectionRound("shor", seed=1) for _ in range(2))
    assert named.inject_random(0.4, "bit-flip") == listed.inject_random(0.4, "data_x=p")
    with pytest.raises(qk.QecKitError, match="other than Pauli errors"):
        listed.inject_random(0.4, "data_x=p,readout=p")


def test_trace_tells_the_same_story(command):
    words = ("trace", "steane", "-p", 0.3, "--seed", 1, "--noise")
    assert command.text(*words, "data_x=p") == command.text(*words, "bit-flip")
    assert command.json("trace", "bit-flip", "--noise", "data_x=1")["error"] == "+XXX"


def test_points_under_two_names_make_one_curve_and_one_family():
    def run(code, noise, p):
        return qk.simulate(code, noise=noise, p=p, basis="z")

    small = run("repetition:3", "bit-flip", 0.01) + run("repetition:3", "data_x=p", 0.1)
    assert len(curves(small)) == 1
    assert len(curves(small + run("repetition:3", "data_x=2p", 0.2))) == 2
    factors = qk.suppression_factors(small + run("repetition:5", "data_x=p", 0.01))
    assert factors[0.01].value == pytest.approx(2.98e-4 / 9.8506e-6, rel=1e-4)
